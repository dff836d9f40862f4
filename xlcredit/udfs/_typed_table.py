"""A short table typed by hand, in which every row counts."""

import numpy as np

from xlcredit import _limits
from xlcredit.tables.cells import label
from xlcredit.tables.columns import CellColumn, Column
from xlcredit.tables.table import Table
from xlcredit.udfs._ranges import Range

_MOST_ROWS = 1_000


def typed_table(argument: Range) -> Table:
    """The rows under the first. Unlike `Range.table`, this never takes a half-filled row for a heading or a total."""
    if argument.single:
        argument.cell()
    rows = {at: row for at, row in enumerate(argument.grid(), 1) if any(cell is not None for cell in row)}
    _limits.check_limit(len(rows), _MOST_ROWS, f"rows in {argument.name}")
    header, *body = rows.values()
    columns: list[Column] = [
        CellColumn(label(name), [row[position] for row in body]) for position, name in enumerate(header)
    ]
    return Table(argument.name, columns, np.array(list(rows)[1:], dtype=int))


def wants_header(argument: Range) -> bool:
    """Whether a result that spills should have its header row, as it does by default."""
    return argument.word(("TRUE", "FALSE", "1", "0"), f"value for {argument.name}", "TRUE") in ("TRUE", "1")
