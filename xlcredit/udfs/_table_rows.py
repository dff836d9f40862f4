"""A range of loans under its header row, and the results that spill beside them."""

from collections.abc import Collection
from typing import Any

import numpy as np

from xlcredit import _limits
from xlcredit._arrays import Bools, Floats
from xlcredit.errors import CellError, MissingError
from xlcredit.loaders.training import split_names
from xlcredit.tables.cells import label, tidy
from xlcredit.tables.columns import CellColumn, Column
from xlcredit.tables.layout import HEAD_ROWS, find_header
from xlcredit.tables.table import Table
from xlcredit.udfs._declare import Spill
from xlcredit.udfs._ranges import Range


def rows_under_header(cells: Range, expected: Collection[str]) -> tuple[Table, Bools]:
    """Return every row under the header, so that results line up with them, and which rows are blank."""
    if cells.require().single:
        cells.cell()
    rows = cells.filled_rows
    header = find_header([[tidy(cell) for cell in row] for row in rows[:HEAD_ROWS]], expected)
    start, names = (
        1,
        {place: label(tidy(cell)) for place, cell in enumerate(rows[0]) if tidy(cell) is not None},
    )
    if header and header.known:
        start, names = header.body, {place: readings[0] for place, readings in header.names.items()}
    if start >= len(rows) or not names:
        raise MissingError(f"{cells.name} needs a header row, and a row for each loan under it.")
    columns: list[Column] = [
        CellColumn(name, [row[place] for row in rows[start:]]) for place, name in names.items()
    ]
    blank = np.logical_and.reduce([column.blank() for column in columns])
    return Table(cells.name, columns, np.arange(start, len(rows)) + 1), blank


def beside(table: Table, blank: Bools, results: Floats) -> Spill:
    """Return a row of results for each loan: a blank for a blank row, and an error for a faulty one."""
    _limits.check_limit(results.size, _limits.RESULT_CELLS, "cells in the result")
    rows: list[Any] = results.tolist()
    for problem in reversed(table.problems):
        rows[problem.row - int(table.rows[0])] = [CellError(problem.code, str(problem))] * results.shape[1]
    for index in np.flatnonzero(blank).tolist():
        rows[index] = [None] * results.shape[1]
    return Spill(rows)


def names_in(cells: Range) -> list[str]:
    """Return the names in a line of cells, or in one text between bars or commas."""
    if cells.omitted:
        return []
    return (
        split_names(cells.text())
        if cells.single
        else [label(cell) for cell in cells.cells() if cell is not None]
    )
