"""Shows each column that no field reads to be harmless, or makes it a doubt with the amount at stake."""

from collections.abc import Collection, Iterator
from itertools import chain

import numpy as np

from xlcredit._arrays import Floats
from xlcredit._text import quoted
from xlcredit.loaders.export import headers
from xlcredit.loaders.export.content import holds_codes, holds_dates, rows_with
from xlcredit.loaders.export.fields import ARREARS, is_new
from xlcredit.loaders.export.reading import (
    Reading,
    mapped,
)
from xlcredit.loaders.export.stages import RESTRUCTURED_ADVICE, means_restructured, stages_read
from xlcredit.loaders.export.statuses import WRITTEN_OFF, rows_meaning
from xlcredit.loaders.export.unread_column import UnreadColumn
from xlcredit.loaders.export.unread_figures import figure_doubts
from xlcredit.loaders.export.unread_words import currency_doubts, word_doubts
from xlcredit.portfolio.loans import Loans
from xlcredit.tables.arrow import encode
from xlcredit.tables.cell_kinds import is_number
from xlcredit.tables.cells import label
from xlcredit.tables.columns import Column
from xlcredit.tables.reading import Words
from xlcredit.tables.table import Doubt


def judge_columns(reading: Reading, loans: Loans, currency: str, used: Collection[str]) -> dict[str, str]:
    """Add a doubt for each unread column that may matter. Return what each of the others holds, by its header.

    `used` are the headers that a scoring model reads.
    """
    predictors = {column for header in used for column in reading.table.matches(header)}
    unread = [
        UnreadColumn(reading, loans, currency, column)
        for column in reading.unread
        if column not in predictors
    ]
    amounts = [(c.column, c.sample) for c in unread if c.sample is not None and np.nansum(np.abs(c.sample))]
    harmless = dict.fromkeys((column.name for column in predictors), "a predictor of the scoring model")
    for column in unread:
        if doubt := next(_doubts(column, amounts), None):
            reading.table.doubts.append(doubt)
        else:
            harmless[column.column.name] = column.kind
    _judge_unnamed(reading, loans, currency)
    _check_grades_for_write_offs(reading, loans)
    _check_statuses_for_restructurings(reading, loans)
    return harmless


def _judge_unnamed(reading: Reading, loans: Loans, currency: str) -> None:
    """Add a doubt for each column with no header whose words may matter."""
    advice = "To read it, give it a header. If it does not matter, list it in ignore_columns."
    for column in reading.unnamed:
        unread = UnreadColumn(reading, loans, currency, column, advice)
        if doubt := next(chain(currency_doubts(unread), word_doubts(unread)), None):
            reading.table.doubts.append(doubt)


def _check_grades_for_write_offs(reading: Reading, loans: Loans) -> None:
    for name in ("grade", "loan_class") if reading.lacks("status") else ():
        if (grades := getattr(loans, name)) is not None:
            rows = rows_meaning(
                Words(grades.codes, list(grades.labels)), WRITTEN_OFF, reading.settings.statuses
            )
            if (rows := rows & (loans.balance > 0)).any():
                column = reading.mapping[name]
                reading.doubt(
                    f"{quoted(column.name)} shows {reading.stake(rows)} as written off, "
                    "but they stay in the exposure. To "
                    f"take them out, add --map {name}={quoted(column.name)} --map "
                    f"status={quoted(column.name)}. To keep "
                    "them, add --map status=none.",
                    mapped("status", column),
                    column,
                )


def _check_statuses_for_restructurings(reading: Reading, loans: Loans) -> None:
    """Add a doubt for the status Restructured, which is read only as meaning that the loan is active."""
    column = reading.mapping.get("status")
    if (
        column is None
        or not reading.lacks("restructured")
        or not any(map(means_restructured, reading.statuses))
    ):
        return
    rows = rows_with(reading.table.words(column), means_restructured) & (loans.balance > 0)
    if (rows := rows & (stages_read(loans, reading.settings) < 2)).any():
        reading.doubt(
            f"{quoted(column.name)} shows {reading.stake(rows)} as restructured, but a status does not raise the "
            f"stage. {RESTRUCTURED_ADVICE}",
            'columns.restructured = "none"',
        )


def _doubts(unread: UnreadColumn, amounts: list[tuple[Column, Floats]]) -> Iterator[Doubt]:
    """Yield what may be lost by leaving the column unread, the most serious first."""
    column = unread.column
    yield from currency_doubts(unread)
    if not headers.OTHER_TIME(column):
        yield from word_doubts(unread)
        if unread.sample is not None:
            yield from figure_doubts(unread, unread.sample, amounts)
        else:
            yield from _dates(unread)
            yield from _repeated_ids(unread)
    if is_new(column, unread.reading.settings):
        yield Doubt(
            f"The column {quoted(column.name)} is not among the known_columns of the settings, so it is not read. "
            "Map it, or add it to that list.",
            column=column.name,
        )


def _dates(unread: UnreadColumn) -> Iterator[Doubt]:
    column, reading = unread.column, unread.reading
    if headers.ARREARS(column) and reading.lacks(*ARREARS) and holds_dates(reading.table, column):
        yield from unread.doubt("the dates on which arrears began", ~column.blank(), "arrears_since")
    elif (
        headers.MATURITY(column)
        and not (headers.OTHER_AMOUNT(column) or headers.IDENTIFIER(column))
        and reading.lacks("remaining_months", "maturity_date")
        and holds_dates(reading.table, column)
    ):
        yield from unread.doubt("dates of maturity", ~column.blank(), "maturity_date")


def _repeated_ids(unread: UnreadColumn) -> Iterator[Doubt]:
    """Yield a doubt if the table has no id, and this column shows that some loans are listed again.

    A loan that is listed once for each of its guarantors would otherwise count each time.
    """
    column = unread.column
    if not unread.reading.lacks("loan_id") or headers.OTHER_OWNER(column) or not holds_codes(column):
        return
    if any(is_number(label(cell)) for cell in column.sample(1)) or holds_dates(unread.reading.table, column):
        return
    codes, different = encode(column.texts())
    first = np.unique(codes, return_index=True)[1][codes]
    again = (first != np.arange(len(codes))) & ~column.blank()
    same = again & (unread.loans.balance == unread.loans.balance[first])
    if (
        4 * len(different) > len(codes)
        and same.sum() == again.sum()
        and len(np.unique(unread.loans.balance)) > 1
    ):
        yield from unread.doubt("ids of loans that are listed more than once", same, "loan_id")
