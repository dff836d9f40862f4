"""Recognises a table that continues on another sheet, which has no header of its own."""

import datetime as dt
from collections import Counter
from collections.abc import Collection, Iterable, Sequence

from xlcredit.tables.cell_kinds import is_number
from xlcredit.tables.cells import Cell
from xlcredit.tables.layout import Header, find_header, head_of
from xlcredit.tables.table import Table

Rows = Sequence[Sequence[object]]


def continues(rows: Rows, table: Table, expected: Collection[str]) -> bool:
    """Tell whether a sheet has no header, and opens with rows whose cells are of the same kinds as the table's."""
    head = head_of(rows)[1]
    header = find_header(head, [*expected, *table.names])
    if header is None or header.known > 1:
        return False
    usual = [_usual_kind(column.sample()) for column in table.columns]
    first = next((row for row in head if sum(cell is not None for cell in row) > 1), [])
    left = _margin(head)
    if "number" not in map(_kind, first) or any(cell is not None for cell in first[left + len(usual) :]):
        return False
    pairs = [(_kind(cell), kind) for cell, kind in zip(first[left:], usual, strict=False) if cell is not None]
    return 2 * len(pairs) > len(usual) and sum(found == kind for found, kind in pairs) >= 0.8 * len(pairs)


def header_of(table: Table, rows: Rows) -> Header:
    """Return the table's header, as if it stood above the first of `rows`."""
    columns = enumerate(table.columns, _margin(head_of(rows)[1]))
    names = {position: (column.name, *column.aliases) for position, column in columns}
    return Header(0, 0, names, 0, table.columns[0].title_scale)


def _margin(head: Sequence[Sequence[Cell]]) -> int:
    return min((p for row in head for p, cell in enumerate(row) if cell is not None), default=0)


def _kind(cell: Cell) -> str:
    return "date" if isinstance(cell, dt.date) else "number" if is_number(cell) else "text"


def _usual_kind(cells: Iterable[Cell]) -> str:
    return next(iter(Counter(map(_kind, cells)).most_common(1)), ("", 0))[0]
