"""Finds the names and values on a Settings sheet, wherever on it they stand."""

import re
from collections.abc import Collection, Iterator
from typing import Any

from xlcredit._text import bare_key
from xlcredit.errors import WRONG_KIND, CellError
from xlcredit.tables.cell_kinds import is_number
from xlcredit.tables.cells import Cell, Grid, label, tidy
from xlcredit.tables.layout import HEAD_ROWS
from xlcredit.tables.table import header_key
from xlcredit.tables.units import scale_in_titles

Entry = tuple[str, Any, str]
"""A dotted name, its value, and where the user finds it."""
_NAME_HEADERS = ("setting", "name", "key", "parameter")
_RUNS_ON = CellError(
    WRONG_KIND, "its value runs on into the next cell. Put all of it in one cell; in a CSV file, in quotes."
)
_IN_ONE_CELL = CellError(WRONG_KIND, "its name and value are in one cell. Put the value in the next.")
_SCALED = CellError(WRONG_KIND, "the sheet gives this amount a unit. Write it in full, and remove the unit.")


def sheet_entries(
    grid: list[list[Any]], source: str, lists: Collection[str], amounts: Collection[str]
) -> Iterator[Entry]:
    """Yield the name, value and place of each setting on a sheet.

    A blank value is no setting. `lists` and `amounts` name the settings that take those.
    """
    rows = [[tidy(cell) for cell in row] for row in grid]
    top, left, right = _place(rows)
    above = [label(cell) for row in rows[:top] for cell in row]
    headed = top > 0 and _at(rows[top - 1], right + 1) is not None
    for number, row in enumerate(rows[top:], top + 1):
        name, value, beside = label(_at(row, left)), _at(row, right), _at(row, right + 1)
        if value is None and re.fullmatch(r"[\w.]+ ?=.+", name):
            name, value = name.partition("=")[0].strip(), _IN_ONE_CELL
        if value is None or (bare_key(name), header_key(label(value))) == ("setting", "value"):
            continue
        lone_item = bare_key(name) in map(bare_key, lists) and not re.search("[,;]", label(value))
        if not headed and beside is not None and (is_number(beside) or lone_item):
            value = _RUNS_ON
        elif bare_key(name) in map(bare_key, amounts) and scale_in_titles([*above, *map(label, row)]) != 1:
            value = _SCALED
        yield name, value, f"{source}, row {number}"


def is_headed(grid: list[list[Any]]) -> bool:
    return any(
        {"setting", "value"} <= {bare_key(label(tidy(cell))) for cell in row} for row in grid[:HEAD_ROWS]
    )


def _place(rows: Grid) -> tuple[int, int, int]:
    """Return the first row of settings, the column of their names, and that of their values."""
    filled = [(r, c) for r, row in enumerate(rows) for c, cell in enumerate(row) if cell is not None]
    for r, left in filled:
        if bare_key(label(rows[r][left])) in _NAME_HEADERS:
            values = (c for c, cell in enumerate(rows[r]) if header_key(label(cell)) == "value")
            return r + 1, left, next(values, left + 1)
    left = min((c for _, c in filled), default=0)
    return 0, left, left + 1


def _at(row: list[Cell], column: int) -> Cell:
    return row[column] if column < len(row) else None
