"""The calls that filled-down formulas will make, read from the workbook's inputs before it is calculated.

They are answered as whole columns, which spares the engine a round. An answer is used only for a call with
the very same arguments, so a wrong guess costs time and changes no result.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from xlcredit.headless._addresses import Place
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
        self, places: Sequence[Place], book: OpenWorkbook, engine: Engine
    ) -> Iterator[tuple[Cell, ...]]:
        """Return the arguments of the call in each of `places`, or none if it reads a formula's result."""
        references = [argument for argument in self.arguments if isinstance(argument, Reference)]
        if any(reference.first_cell(places[-1]) in book.formulas for reference in references):
            return iter(())
        columns = [
            map(engine.value, map(argument.first_cell, places))
            if isinstance(argument, Reference)
            else [argument] * len(places)
            for argument in self.arguments
        ]
        return zip(*columns, strict=True)


def _simple(node: Node | None) -> Reference | float | str | None:
    if isinstance(node, Reference) and node.single and ":" not in node.sheet:
        return node
    if isinstance(node, str):
        if node.startswith('"'):
            return node[1:-1].replace('""', '"')
        with suppress(ValueError):
            return float(node)
    return None
