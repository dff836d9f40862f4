"""Reads a table headed From, To and Count, which may stand for a history or for a matrix."""

from dataclasses import replace

import numpy as np

from xlcredit import _limits
from xlcredit._arrays import Ints
from xlcredit._measures import COUNT
from xlcredit._text import key, quoted
from xlcredit.errors import InputError
from xlcredit.tables.cell_kinds import is_number
from xlcredit.tables.cells import Grid
from xlcredit.tables.columns import CellColumn, Column
from xlcredit.tables.table import Table

_FROM = ("from", "from grade", "from state", "from rating", "from class", "previous grade", "opening grade")
_TO = ("to", "to grade", "to state", "to rating", "to class", "current grade", "closing grade")
_COUNT = (
    "count",
    "counts",
    "n",
    "number",
    "loans",
    "accounts",
    "moves",
    "frequency",
    "freq",
    "no of loans",
    "number of loans",
    "no of accounts",
    "number of accounts",
)
HEADERS = (*_FROM, *_TO, *_COUNT)


def count_columns(table: Table) -> tuple[Column, Column, Column] | None:
    """Return the columns From, To and Count, if the table has them."""
    origin, target, count = (
        next((c for name in names for c in table.matches(name)), None) for names in (_FROM, _TO, _COUNT)
    )
    if list(map(key, table.names[:-1])) == ["from", "to"] and all(map(is_number, table.columns[2].sample())):
        count = table.columns[2]
    return (origin, target, count) if origin and target and count else None


def as_history(table: Table, columns: tuple[Column, Column, Column]) -> Table:
    """Return a wide history of two periods, with a row for each move that was counted."""
    import pyarrow as pa
    import pyarrow.compute as pc

    from xlcredit.tables.arrow import ArrowColumn

    counts = _counts(table, columns)
    _limits.check_limit(counts.sum(), _limits.ROWS, f"moves in {table.source}")
    moves = np.repeat(np.arange(len(table)), counts)
    ids = pc.binary_join_element_wise("move", pa.array(np.arange(len(moves))).cast(pa.string()), " ")
    grades = [
        ArrowColumn(name, c.texts().take(moves)) for name, c in zip(("from", "to"), columns, strict=False)
    ]
    table.notes.append(f"Read as counts of moves over one period: {counts.sum():,} in all.")
    return replace(table, columns=[ArrowColumn("loan_id", ids), *grades], rows=table.rows[moves])


def as_matrix(table: Table, columns: tuple[Column, Column, Column]) -> Grid:
    """Return a labelled matrix, with each count as a share of its row."""
    counts, size = _counts(table, columns), len(table)
    words = table.words(CellColumn("", [column.cell(row) for column in columns[:2] for row in range(size)]))
    _limits.check_limit(len(words.labels), _limits.GRADES, f"grades in {table.source}")
    moves = np.zeros((len(words.labels),) * 2)
    np.add.at(moves, (words.codes[:size], words.codes[size:]), counts)
    rows = [
        [name, *(row / row.sum()).tolist()]
        for name, row in zip(words.labels, moves, strict=True)
        if row.any()
    ]
    return [["From", *words.labels], *rows]


def _counts(table: Table, columns: tuple[Column, Column, Column]) -> Ints:
    if timed := [c for c in table.columns if key(c.name) in ("duration", "age")]:
        raise InputError(
            f"{table.source} has counts by {quoted(timed[0].name)}. Give hazards, or leave that column out."
        )
    for column in columns[:2]:
        table.words(column, required=True)
    counts = table.numbers(columns[2], COUNT, required=True)
    table.raise_problems()
    return counts.astype(np.int64)
