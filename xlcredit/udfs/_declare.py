"""A worksheet function is declared once. Excel, headless mode and the reference page all read `FUNCTIONS`."""

import functools
import inspect
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from xlcredit import _limits
from xlcredit.errors import OUT_OF_RANGE, CellError, InputError
from xlcredit.tables.cells import Cell, Grid
from xlcredit.udfs._caches import remembered_answers
from xlcredit.udfs._ranges import Range

NOT_FINITE = CellError(OUT_OF_RANGE, "The result is too large or is not defined for these inputs.")


@dataclass(frozen=True)
class Spill:
    """A result whose rows hold only valid cells, so that they need not be checked again."""

    rows: Grid


Result: TypeAlias = Cell | Spill | np.ndarray[Any, Any] | Sequence[Sequence[object]]
"""What a function's body may return. An array of one dimension spills down; short rows end in blanks."""


@dataclass(frozen=True)
class Example:
    """A call with a known answer: shown in the reference, tested, and run by the self-test workbook."""

    arguments: tuple[Any, ...]
    expected: float | str
    source: str
    """Where the answer comes from: a paper, a published table, or the arithmetic."""
    at: tuple[int, int] = (0, 0)
    """The row and column of the answer in a result that spills."""
    tolerance: float = 1e-9


@dataclass(frozen=True)
class Argument:
    name: str
    help: str
    optional: bool


@dataclass(frozen=True)
class Function:
    name: str
    topic: str
    summary: str
    details: str
    arguments: tuple[Argument, ...]
    example: Example
    call: Callable[..., Any]

    @property
    def syntax(self) -> str:
        return f"{self.name}({', '.join(f'[{a.name}]' if a.optional else a.name for a in self.arguments)})"


FUNCTIONS: dict[str, Function] = {}


def worksheet_function(topic: str, example: Example) -> Callable[[Callable[..., Result]], Callable[..., Any]]:
    """Declare a function whose arguments are all `Range`s, optional ones defaulting to `OMITTED`.

    The docstring's first paragraph and its `Args:` are the Function Wizard's help, so each must fit in 255
    characters. Paragraphs between them go to the reference page. An `InputError` becomes the cell's error.
    The result must depend on the arguments alone, because small results are cached.
    """

    def declare(body: Callable[..., Result]) -> Callable[..., Any]:
        parameters = inspect.signature(body).parameters
        # An empty cell and an omitted argument look alike in Excel, so the body decides what is missing.
        signature = inspect.Signature(
            [p.replace(default=None, annotation=inspect.Parameter.empty) for p in parameters.values()]
        )

        omitted = [Range(name) for name in parameters]

        @remembered_answers
        def answer(ranges: list[Range]) -> Cell | Grid:
            with np.errstate(all="ignore"):
                return _cells(body(*ranges))

        @functools.wraps(body)
        def call(*values: object, **named: object) -> Any:
            if named or len(values) > len(parameters):
                values = tuple(map(signature.bind(*values, **named).arguments.get, parameters))
            try:
                return answer([*map(Range, parameters, values), *omitted[len(values) :]])
            except InputError as error:
                return error.as_cell()

        call.__signature__ = signature  # type: ignore[attr-defined]
        text, _, listed = inspect.cleandoc(body.__doc__ or "").partition("\nArgs:\n")
        summary, _, details = text.strip().partition("\n\n")
        helps = dict(re.findall(r"^    (\w+): (.*(?:\n {8}.*)*)", listed, re.MULTILINE))
        arguments = tuple(
            Argument(name, " ".join(helps[name].split()), parameter.default is not parameter.empty)
            for name, parameter in parameters.items()
        )
        name = body.__name__
        FUNCTIONS[name] = Function(name, topic, " ".join(summary.split()), details, arguments, example, call)
        return call

    return declare


def _cells(result: Result) -> Cell | Grid:
    """Return a body's result as one cell or a rectangle of cells."""
    if isinstance(result, Spill):
        rows = result.rows
    elif isinstance(result, np.ndarray):
        _limits.check_limit(result.size, _limits.RESULT_CELLS, "cells in the result")
        table = result if result.ndim == 2 else result.reshape(-1, 1)
        sound = table.dtype.kind in "fi" and np.isfinite(table).all()
        rows = table.tolist() if sound else _rectangle(table.tolist())
    elif isinstance(result, Sequence) and not isinstance(result, str):
        rows = _rectangle(result)
    else:
        return _cell(result)
    if not rows or not rows[0]:
        return None
    return rows[0][0] if len(rows) == 1 == len(rows[0]) else rows


def _rectangle(rows: Sequence[Sequence[object]]) -> Grid:
    width = max(map(len, rows), default=0)
    _limits.check_limit(width * len(rows), _limits.RESULT_CELLS, "cells in the result")
    return [[*map(_cell, row), *[None] * (width - len(row))] for row in rows]


def _cell(value: Any) -> Cell:
    """Return a value as a cell. NaN and infinity become an error, and a NumPy scalar becomes Python's."""
    cell: Cell = value.item() if isinstance(value, np.generic) else value
    return NOT_FINITE if isinstance(cell, float) and not math.isfinite(cell) else cell
