"""The calls that filled-down formulas will make, read from the workbook's inputs before it is calculated.

They are answered as whole columns, which spares the engine a round. An answer is used only for a call with
the very same arguments, so a wrong guess costs time and changes no result.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from xlcredit.headless._addresses import LAST_ROW, Place, runs_down
from xlcredit.headless._book import OpenWorkbook
from xlcredit.headless._engine import Engine
from xlcredit.headless._syntax import Node, Reference
from xlcredit.tables.cells import Cell


@dataclass(frozen=True)
class SimpleCall:
    """A call whose arguments are all constants or single cells."""

    name: str
    arguments: tuple[Reference | float | str, ...]

    @classmethod
    def of(cls, name: str, nodes: Sequence[Node | None]) -> "SimpleCall | None":
        """Return the call with these arguments, or None if one of them is not simple."""
        arguments = tuple(simple for node in nodes if (simple := _simple(node)) is not None)
        return cls(name, arguments) if arguments and len(arguments) == len(nodes) else None

    def made_from(
        self, places: Iterable[Place], book: OpenWorkbook, engine: Engine
    ) -> Iterator[tuple[Cell, ...]]:
        """Yield the call's arguments in each of `places`. Runs of cells that read a formula's result are skipped."""
        references = [argument for argument in self.arguments if isinstance(argument, Reference)]
        for run in runs_down(places):
            if not any(reference.area(run[-1]).corner in book.formulas for reference in references):
                yield from zip(*(_column(argument, run, engine) for argument in self.arguments), strict=False)


def _column(argument: Reference | float | str, run: list[Place], engine: Engine) -> Sequence[Cell]:
    """Return an argument's value in each of some cells that stand one under another."""
    if not isinstance(argument, Reference):
        return [argument] * len(run)
    first = argument.area(run[0])
    if argument.top.fixed:
        return [engine.value(first.corner)] * len(run)
    return engine.column(first._replace(bottom=min(first.top + len(run) - 1, LAST_ROW)))


def _simple(node: Node | None) -> Reference | float | str | None:
    if isinstance(node, Reference) and node.single and ":" not in node.sheet:
        return node
    if isinstance(node, str):
        if node.startswith('"'):
            return node[1:-1].replace('""', '"')
        with suppress(ValueError):
            return float(node)
    return None
