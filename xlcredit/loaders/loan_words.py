"""Reads the fields of a loan that are not numbers or ids: words, choices, flags, outcomes and dates."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from xlcredit._arrays import Floats, Ints
from xlcredit._text import bare_key, listed, quoted
from xlcredit.capital.repayment import REPAYMENT_SPELLINGS
from xlcredit.errors import WRONG_KIND, CellError
from xlcredit.loaders.outcomes import default_flags
from xlcredit.portfolio.kinds import FLAG_SPELLINGS, STAGE_SPELLINGS, Choice, Kind, Plain
from xlcredit.portfolio.loans import HEADERS
from xlcredit.scoring.columns import Categories
from xlcredit.tables.cell_kinds import is_number
from xlcredit.tables.cells import label, means_blank
from xlcredit.tables.columns import Column
from xlcredit.tables.dates import means_no_date, read_dates
from xlcredit.tables.reading import Words, read_choices
from xlcredit.tables.table import Table

KNOWN_WORDS = {
    "repayment": REPAYMENT_SPELLINGS,
    "stage": STAGE_SPELLINGS,
    "restructured": FLAG_SPELLINGS,
    "watchlist": FLAG_SPELLINGS,
}
"""The fields of fixed words whose usual headers also stand over other things."""
_EPOCH = dt.date(1970, 1, 1)
_DASHES = "-\N{EN DASH}\N{EM DASH} "


def holds_something_else(table: Table, column: Column, name: str) -> bool:
    """Tell whether a column has the header of a field, but plainly holds something else. It is then left unread.

    Stage may be a step of the loan's approval, and Repayment may be an instalment or a way to pay it.
    Restructured may be a date, a count or an amount.
    """
    if name in KNOWN_WORDS:
        words = _read_known(column, KNOWN_WORDS[name], name)
        # Restructured may count the times. Its 0 and 1 are then no answers, and 2 may even be a code for no.
        counts = name == "restructured" and words.faults and all(map(is_number, table.words(column).labels))
        return bool(counts or (words.codes < 0).all())
    if name == "origination_date" and not any(map(table.matches, HEADERS["origination_grade"])):
        # With no grade beside it the date changes no amount, so a fault in it must not stop the run.
        trial = replace(table, problems=[], notes=[])
        read_days(trial, column)
        return bool(trial.problems)
    return False


def read_field(table: Table, column: Column, kind: Kind) -> Categories | Floats | None:
    """Return the column as `Loans` holds it. Its faults join the table's problems."""
    if kind is Plain.OUTCOME:
        return _outcomes(table, column)
    if kind is Plain.DATE:
        return read_days(table, column)
    if kind is Plain.FLAG:
        return np.array([0, 1, np.nan])[_known(table, column, FLAG_SPELLINGS, "answer")]
    if kind is Plain.STAGE:
        return np.array([1, 2, 3, np.nan])[_known(table, column, STAGE_SPELLINGS, "stage")]
    if isinstance(kind, Choice):
        return _choices(table, column, kind)
    words = table.words(column)
    return Categories(words.codes, tuple(words.labels))


def read_days(table: Table, column: Column) -> Floats:
    """Return a column of dates as days since 1970, with NaN for a blank or a fault."""
    codes, cells = column.distinct()
    cells = [None if means_no_date(cell) else cell for cell in cells]
    read = read_dates(cells, table.conventions.date_order, table.system_1904)
    if read.note:
        table.notes.append(f"{quoted(column.name)}: {read.note}.")
    faults = {
        code: day
        if isinstance(day, CellError)
        else CellError(WRONG_KIND, f"{quoted(label(cells[code]))} is not a date. Write it as 2025-01-31.")
        for code, day in enumerate(read.values)
        if isinstance(day, CellError | int)
    }
    table.record(
        column, {row: faults[codes[row]] for row in np.flatnonzero(np.isin(codes, list(faults))).tolist()}
    )
    days = [(day - _EPOCH).days if isinstance(day, dt.date) else np.nan for day in read.values]
    return np.array(days, float)[codes]


def _read_known(column: Column, spellings: Mapping[str, str], what: str) -> Words:
    """Read a column of words from a fixed list. A dash, or a word such as NULL, is a blank."""
    words = read_choices(column, spellings, what, bare_key)
    words.faults = {
        row: fault
        for row, fault in words.faults.items()
        if not (means_blank(cell := column.cell(row)) or (isinstance(cell, str) and not cell.strip(_DASHES)))
    }
    return words


def _known(table: Table, column: Column, spellings: Mapping[str, str], what: str) -> Ints:
    words = _read_known(column, spellings, what)
    table.record(column, words.faults)
    return words.codes


def _choices(table: Table, column: Column, choice: Choice) -> Categories:
    if choice.strict:
        return Categories(_known(table, column, choice.spellings, choice.what), choice.names)
    codes, words = read_choices(column, choice.spellings, choice.what, bare_key).codes, table.words(column)
    unknown = np.unique(words.codes[(codes < 0) & (words.codes >= 0)])
    if unknown.size:
        names = listed((quoted(words.labels[code]) for code in unknown), 5)
        table.notes.append(
            f"{quoted(column.name)}: {names} read as blank, being none of {listed(choice.names)}."
        )
    return Categories(codes, choice.names)


def _outcomes(table: Table, column: Column) -> Floats | None:
    """Return the outcomes for a back-test, or None if the column's words cannot be used.

    Under 1 and 2, or Default and Active, the loans of known outcome would all be defaults.
    """
    words = table.words(column)
    flags = default_flags(words)
    unknown = [words.labels[code] for code in np.unique(words.codes[np.isnan(flags) & (words.codes >= 0)])]
    if unknown := [quoted(word) for word in unknown if not means_blank(word)]:
        usable = (flags == 0).any()
        done = "read as blank" if usable else "not understood, so the column is not used"
        table.notes.append(
            f"{quoted(column.name)}: {listed(unknown, 5)} {done}. Write 1 for a default, else 0."
        )
        return flags if usable else None
    return flags
