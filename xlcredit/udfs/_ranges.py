"""One argument of a worksheet function, read as a value, a list, a grid or a table."""

import datetime as dt
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property, lru_cache
from itertools import chain
from typing import Any

import numpy as np

from xlcredit import _limits
from xlcredit._arrays import Floats
from xlcredit._measures import Measure
from xlcredit._text import choose
from xlcredit.errors import CellError, InputError, MissingError, exception_for
from xlcredit.tables.cells import Cell, Grid, error_in, label, tidy
from xlcredit.tables.columns import CellColumn
from xlcredit.tables.layout import table_from_grid
from xlcredit.tables.numbers import read_number
from xlcredit.tables.reading import Conventions, numbers_alone
from xlcredit.tables.table import Table

_MOST_KEYED_CELLS = 200_000
# These cannot change, and two equal values of one such type read alike.
_KEYED_TYPES = frozenset(
    {type(None), bool, int, float, str, dt.date, CellError, np.float64, np.int64, np.str_}
)
_SCALARS = frozenset({type(None), bool, int, float, str})


class Range:
    """A rectangle of cells. A scalar is one cell, and a flat list is a column."""

    def __init__(self, name: str, value: Any = None) -> None:
        self.name = name
        self.rows: Sequence[Sequence[Any]] = _rows(value)
        self.height, self.width = len(self.rows), len(self.rows[0])
        self.single = self.height == 1 == self.width

    @cached_property
    def omitted(self) -> bool:
        """True if the argument was left out, or all its cells are blank."""
        return all(cell is None or tidy(cell) is None for cell in chain.from_iterable(self.rows))

    def require(self) -> "Range":
        if self.omitted:
            raise MissingError(f"{self.name} is blank. Fill it in.")
        return self

    def require_table(self) -> "Range":
        """Refuse a blank range, and pass on the error of a formula that failed to give its table."""
        if self.require().single:
            self.cell()
        return self

    def cell(self) -> Cell:
        """The one cell. An error in it is raised."""
        if not self.single and not self.omitted:
            raise InputError(
                f"{self.name} must be a single cell, but {self.height} x {self.width} were given."
            )
        cell = tidy(self.rows[0][0])
        if error := error_in(cell):
            raise exception_for(error, self.name)
        return cell

    def number(self, measure: Measure, default: float | None = None) -> float:
        """The one number. It is required unless there is a default."""
        if default is not None and self.omitted:
            return default
        number = read_number(self.require().cell(), measure)
        if isinstance(number, CellError):
            raise exception_for(number, self.name)
        return number

    def text(self, default: str | None = None) -> str:
        return default if default is not None and self.omitted else label(self.require().cell())

    def word(self, choices: Iterable[str], what: str, default: str | None = None) -> str:
        """The one of `choices` that the cell names."""
        return choose(self.text(default), choices, what)

    def line(self) -> Sequence[Any]:
        """The raw cells of one row or one column."""
        if self.height > 1 and self.width > 1:
            raise InputError(
                f"{self.name} must be one cell, one column or one row, but {self.height} x {self.width} were given."
            )
        return self.rows[0] if self.height == 1 else [row[0] for row in self.rows]

    def cells(self) -> list[Cell]:
        """One row or column, without the blanks at its end. An error in it is raised."""
        line = self.line()
        cells = [tidy(cell) for cell in line[: filled_length(line)]]
        for position, cell in enumerate(cells, 1):
            if error := error_in(cell):
                raise exception_for(error, f"{self.name}, cell {position}")
        return cells

    def labels(self) -> list[str]:
        """The names in one row or column. Blank cells are skipped."""
        return [label(cell) for cell in self.cells() if cell is not None]

    def column(self) -> CellColumn:
        """One row or column, which must not be blank, without the blanks at its end."""
        line = self.require().line()
        return CellColumn(self.name, line[: filled_length(line)])

    def numbers(self, measure: Measure) -> Floats:
        """One row or column of numbers that belong together, so that any fault or gap fails them all."""
        numbers = numbers_alone(self.column(), measure)
        for index, fault in sorted(numbers.faults.items()):
            raise exception_for(fault, f"{self.name}, cell {index + 1}")
        if numbers.blank.any():
            raise MissingError(f"{self.name}, cell {int(numbers.blank.argmax()) + 1} is blank. Fill it in.")
        return numbers.values

    def grid(self) -> Grid:
        """All cells, without blank rows at the bottom or blank columns at the right. Errors stay in place."""
        rows = self.require().filled_rows
        width = max(map(filled_length, rows))
        return [[tidy(cell) for cell in row[:width]] for row in rows]

    def table(self, expected: Collection[str] = (), conventions: Conventions | None = None) -> Table:
        """The table under its header row, read as a file's would be."""
        return table_from_grid(self.require_table().filled_rows, self.name, expected, conventions)

    @cached_property
    def filled_rows(self) -> Sequence[Sequence[Any]]:
        height, rows = self.height, self.rows
        blank = [None] * self.width, (None,) * self.width
        while height > 1 and (_all_none(rows[height - 1], blank) or not filled_length(rows[height - 1])):
            height -= 1
        return rows[:height]

    @cached_property
    def key(self) -> tuple[object, ...] | None:
        """A value that is equal only for ranges that read alike, or None if this range is not to be cached.

        Types count, because Python takes True for 1 and Excel does not.
        """
        if self.single:
            cell = self.rows[0][0]
            return (self.name, cell, type(cell)) if type(cell) in _KEYED_TYPES else None
        if len(self.filled_rows) * self.width > _MOST_KEYED_CELLS:
            return None
        cells = tuple(chain.from_iterable(self.filled_rows))
        types = tuple(map(type, cells))
        keyed = _KEYED_TYPES.issuperset(types)
        return (self.name, self.height, self.width, _token(cells, types)) if keyed else None


def filled_length(line: Sequence[Any]) -> int:
    """The length of `line` without the blanks at its end."""
    length = len(line)
    while length and (line[length - 1] is None or tidy(line[length - 1]) is None):
        length -= 1
    return length


@lru_cache(maxsize=64)
def _token(cells: tuple[object, ...], types: tuple[type, ...]) -> object:
    """Return one small object for equal cells, so that many keys can share one copy of a large model."""
    return object()


def _all_none(row: Sequence[Any], blank: tuple[list[None], tuple[None, ...]]) -> bool:
    try:
        return row in blank
    except (TypeError, ValueError):  # pandas' NA and arrays refuse to be compared
        return False


def _rows(value: Any) -> Sequence[Sequence[Any]]:
    if type(value) in _SCALARS:
        return [[value]]
    if hasattr(value, "columns") and hasattr(value, "to_numpy"):
        value = [list(value.columns), *value.to_numpy(dtype=object).tolist()]
    elif isinstance(value, np.ndarray | range) or hasattr(value, "to_list"):
        array = np.asarray(value)
        value = (array.astype("M8[D]") if array.dtype.kind == "M" else array).tolist()
    if not isinstance(value, list | tuple):
        return [[value]]
    _limits.check_limit(len(value), _limits.ROWS, "rows")
    if not set(map(type, value)) <= {list, tuple}:
        value = [list(row) if _is_row(row) else [row] for row in value]
    widths = set(map(len, value))
    width = max(widths, default=0)
    if not width:
        return [[None]]
    rows: Sequence[Sequence[Any]] = value
    return rows if len(widths) == 1 else [[*row, *[None] * (width - len(row))] for row in rows]


def _is_row(value: Any) -> bool:
    return type(value) not in _SCALARS and (isinstance(value, list | tuple) or np.ndim(value) > 0)


OMITTED = Range("")
