"""A formula's value: one cell, or rows of cells."""

from typing import Any, TypeAlias

from xlcredit.errors import MISSING, WRONG_KIND, CellError, exception_for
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


def unless_error(cell: Cell) -> Cell:
    """Return the cell, or raise the error that it holds."""
    if isinstance(cell, CellError):
        raise exception_for(cell)
    return cell


def folded(cell: Cell) -> Any:
    """Return the cell as it is compared: Excel ignores the case of text."""
    return cell.casefold() if isinstance(cell, str) else cell


def line_of(value: Value) -> list[Cell]:
    """Return the cells of one row or one column."""
    rows = rows_of(value)
    if len(rows) > 1 and len(rows[0]) > 1:
        raise exception_for(CellError(WRONG_KIND))
    return [cell for row in rows for cell in row]
