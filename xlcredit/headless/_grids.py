"""A formula's value: one cell, or rows of cells."""

from typing import TypeAlias

from xlcredit.errors import MISSING, CellError
from xlcredit.tables.cells import Cell, Grid

Value: TypeAlias = Cell | Grid

_TOO_SMALL = CellError(MISSING, "The array formula covers more cells than its result has.")


def rows_of(value: Value) -> Grid:
    return value if isinstance(value, list) else [[value]]


def turned(rows: Grid) -> Grid:
    return [list(column) for column in zip(*rows, strict=True)]


def fitted(rows: Grid, height: int, width: int) -> Grid:
    """As in Excel, one row or column repeats to fill a larger array, and other spare cells are #N/A."""
    rows = [row * width if len(row) == 1 else row for row in rows[:height]]
    rows = rows * height if len(rows) == 1 else rows + [[]] * (height - len(rows))
    return [row[:width] + [_TOO_SMALL] * (width - len(row)) for row in rows]
