"""A short table typed by hand, in which every row counts."""

import numpy as np

from xlcredit import _limits
from xlcredit.tables.cells import label
from xlcredit.tables.table import Table
from xlcredit.udfs._ranges import Range
from xlcredit.udfs._table_rows import columns_of

_MOST_ROWS = 1_000


def typed_table(argument: Range) -> Table:
    """The rows under the first. Unlike `Range.table`, this never takes a half-filled row for a heading or a total."""
    grid = argument.require_table().grid()
    rows = {at: row for at, row in enumerate(grid, 1) if any(cell is not None for cell in row)}
    _limits.check_limit(len(rows), _MOST_ROWS, f"rows in {argument.name}")
    header, *body = rows.values()
    columns = columns_of(body, dict(enumerate(map(label, header))))
    return Table(argument.name, columns, np.array(list(rows)[1:], dtype=int))
