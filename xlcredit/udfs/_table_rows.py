"""A range of loans under its header row, and the results that spill beside them."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlcredit import _limits
from xlcredit._arrays import Bools
from xlcredit.errors import CellError, MissingError
from xlcredit.tables.cells import label, tidy
from xlcredit.tables.columns import CellColumn, Column
from xlcredit.tables.layout import HEAD_ROWS, find_header
from xlcredit.tables.table import Table
from xlcredit.udfs._declare import NOT_FINITE, Spill
from xlcredit.udfs._ranges import Range


def rows_under_header(cells: Range, expected: Collection[str]) -> tuple[Table, Bools]:
    """Return every row under the header, so that results line up with them, and which rows are blank."""
    rows = cells.require_table().filled_rows
    header = find_header([[tidy(cell) for cell in row] for row in rows[:HEAD_ROWS]], expected)
    start = 1
    names = {place: label(tidy(cell)) for place, cell in enumerate(rows[0]) if tidy(cell) is not None}
    if header and header.known:
        start, names = header.body, {place: readings[0] for place, readings in header.names.items()}
    if start >= len(rows) or not names:
        raise MissingError(f"{cells.name} needs a header row, and a row for each loan under it.")
    columns = columns_of(rows[start:], names)
    blank = np.logical_and.reduce([column.blank() for column in columns])
    return Table(cells.name, columns, np.arange(start, len(rows)) + 1), blank


def columns_of(rows: Sequence[Sequence[Any]], names: Mapping[int, str]) -> list[Column]:
    """Return the columns that `names` gives by their positions."""
    return [CellColumn(name, [row[position] for row in rows]) for position, name in names.items()]


def beside(table: Table, blank: Bools, results: NDArray[Any], undefined: Bools | None = None) -> Spill:
    """Return a row of results for each loan: a blank for a blank row, and an error for a faulty or undefined one."""
    _limits.check_limit(results.size, _limits.RESULT_CELLS, "cells in the result")
    rows: list[Any] = results.tolist()
    width, first = results.shape[1], int(table.rows[0])
    for index in [] if undefined is None else np.flatnonzero(undefined).tolist():
        rows[index] = [NOT_FINITE] * width
    for problem in reversed(table.problems):
        rows[problem.row - first] = [CellError(problem.code, str(problem))] * width
    for index in np.flatnonzero(blank).tolist():
        rows[index] = [None] * width
    return Spill(rows)
