"""Checks what a history leaves unread: a column of statuses, and other sheets with rows like its own."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from xlcredit._arrays import Bools, Ints
from xlcredit._text import bare_key, counted, key, quoted
from xlcredit.errors import InputError
from xlcredit.loaders.export import headers
from xlcredit.loaders.export.content import few_words, mostly
from xlcredit.loaders.export.statuses import CLOSED, WRITTEN_OFF, meaning_of, rows_meaning
from xlcredit.loaders.history.spec import HistoryColumns, HistorySpec
from xlcredit.migration.grades import DEFAULT_AFTER_DAYS
from xlcredit.portfolio.loans import DAYS_PER_MONTH
from xlcredit.tables.columns import CellColumn, Column
from xlcredit.tables.table import Doubt, Table, header_key
from xlcredit.tables.workbooks import Workbook


def with_statuses(table: Table, columns: HistoryColumns, spec: HistorySpec) -> HistoryColumns:
    """Return the columns, in which a write-off is a default and a closed loan has left, if a status is mapped.

    A status that is not mapped is a doubt, because the arrears of such a loan are often written as 0.
    """
    header = spec.columns.get("status", "")
    if len(columns.values) > 1 or bare_key(header) == "none":
        return columns
    value = columns.values[0]
    if header:
        gone, closed = _exits(table.column(header), spec)
        default = str(DEFAULT_AFTER_DAYS + DAYS_PER_MONTH) if columns.unit else "Written off"
        codes, cells = value.distinct()
        codes = np.where(gone, len(cells), np.where(closed, len(cells) + 1, codes))
        return replace(columns, values=[_recoded(value.name, [*cells, default, "Closed"], codes)])
    unnamed = table.unnamed_columns()
    for column in (*table.columns, *unnamed):
        if column not in (columns.ids, columns.dates, value, columns.segment) and not headers.OTHER_TIME(
            column
        ):
            gone, closed = _exits(column, spec)
            if gone.any() or (closed.any() and not headers.OTHER_STATUS(column)):
                how = (
                    "give it a header"
                    if column in unnamed
                    else f"add --map history.status={quoted(column.name)}"
                )
                message = (
                    f"The column {quoted(column.name)} was not read, but shows loans as written off or closed. If such "
                    f"rows count as performing, the PDs are too low. To read it, {how}. "
                    "If it does not matter, add --map history.status=none."
                )
                table.doubts.append(Doubt(message))
    return columns


def _recoded(name: str, cells: list[object], codes: Ints) -> Column:
    from xlcredit.tables.arrow import ArrowColumn

    return ArrowColumn(name, CellColumn(name, cells).texts().take(codes))


def _exits(column: Column, spec: HistorySpec) -> tuple[Bools, Bools]:
    words = (
        few_words(column)
        if any(isinstance(cell, str) for cell in column.sample(5)) or spec.statuses
        else None
    )
    if words is None or not mostly(words, lambda word: meaning_of(word, spec.statuses), 0.5):
        return np.zeros(len(column), bool), np.zeros(len(column), bool)
    return rows_meaning(words, WRITTEN_OFF, spec.statuses), rows_meaning(words, CLOSED, spec.statuses)


def other_sheets(
    workbook: Workbook, table: Table, expected: Collection[str], aside: Collection[str]
) -> Iterator[Doubt]:
    """Yield a doubt for each other sheet that has the history's header, or that goes on under it."""
    for sheet in workbook.others([table.sheet]):
        if key(sheet) in map(key, aside):
            continue
        try:
            other = workbook.next_table(sheet, table, expected)
        except InputError:
            continue
        if len(other) and set(map(header_key, other.names)) == set(map(header_key, table.names)):
            yield Doubt(
                f"The sheet {quoted(sheet)} was not read, "
                f"but has {counted(len(other), 'row')} like those of the history. "
                "Put them on one sheet, or save each sheet as a file in one folder. If it is no part of the history, "
                "list it in ignore_sheets."
            )
