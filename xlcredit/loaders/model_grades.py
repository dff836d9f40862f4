"""Gives each loan its grade and age in the migration model, and reports the rows that fit no grade."""

from dataclasses import replace

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints
from xlcredit._text import counted, listed, unknown
from xlcredit.errors import MISSING, MissingError
from xlcredit.loaders.history.reader import ReadHistory
from xlcredit.loaders.loans import LoansRead
from xlcredit.loaders.record import Remarks
from xlcredit.migration import UNKNOWN_AGE, MoveCounts, Smoothing
from xlcredit.migration.fitting import tail_ages
from xlcredit.migration.grades import DEFAULT_AFTER_DAYS, means_no_grade
from xlcredit.portfolio.book import LoanBook, Migration
from xlcredit.portfolio.classification import in_default
from xlcredit.portfolio.grades import own_default
from xlcredit.portfolio.models import migrations_in_use
from xlcredit.portfolio.placement import Placement, place, positions_among
from xlcredit.scoring.columns import Categories
from xlcredit.tables.table import Table


def with_model_grades(
    book: LoanBook, read: LoansRead, table: Table, history: ReadHistory | None, found: Ints | None
) -> tuple[LoanBook, Remarks]:
    """Return the book with its loans' `state` and `age`. `found` is each loan's position in the history."""
    labels: dict[str, int] = {}
    state, ages, remarks = np.full(len(book.loans), -1, np.int16), np.full(len(book.loans), np.nan), Remarks()
    for _, migration, mine in migrations_in_use(book):
        grade, age, of_model = _grades_in(migration, mine, book, read, table, history, found)
        codes = np.array([*(labels.setdefault(name, len(labels)) for name in migration.moves.grades), -1])
        state, ages, remarks = (
            np.where(mine, codes[grade], state),
            np.where(mine, age, ages),
            remarks + of_model,
        )
    if labels:
        book = replace(
            book, loans=replace(book.loans, state=Categories(state.astype(np.int16), tuple(labels)), age=ages)
        )
    return book, Remarks(list(dict.fromkeys(remarks.warnings)), list(dict.fromkeys(remarks.notes)))


def _grades_in(
    migration: Migration,
    mine: Bools,
    book: LoanBook,
    read: LoansRead,
    table: Table,
    history: ReadHistory | None,
    found: Ints | None,
) -> tuple[Ints, Floats, Remarks]:
    """Return each loan's grade in one model, and its age. Only the loans that are `mine` must have one."""
    loans, grades = book.loans, migration.moves.grades
    last, age, remarks = np.full(len(loans), -1), np.full(len(loans), np.nan), Remarks()
    if history is not None and found is not None:
        last, age, remarks = _latest(book, migration, history, found)
    living = [
        at
        for at, name in enumerate(grades)
        if name not in migration.default_grades and not means_no_grade(name)
    ]
    # A model with one performing grade needs no column to tell it.
    placed = place(book, migration, np.where(last < 0, living[0], last) if len(living) == 1 else last)
    # A loan in default needs no PD, and so no grade of the model.
    performing = mine & ~in_default(book) & table.sound()
    lost = (placed.grade < 0) & performing
    if lost.any() and (placed.grade < 0).all() and not placed.own and not placed.by_days:
        advice = "Add a grade column"
        if history:
            advice += ", or a loan_id column" if loans.loan_id is None else ", or match the history's ids"
        raise MissingError(
            f"The loans in {table.source} cannot be given the model's grades ({listed(grades)}). {advice}."
        )
    _complain(read, table, placed, lost, grades)

    modelled = np.append(np.isin(grades, migration.default_grades), False)[placed.grade]
    if early := int(
        (modelled & mine & ~own_default(book) & table.sound() & loans.given("days_past_due")).sum()
    ):
        check = (
            "its bands are meant" if placed.by_days else "the history ends on the report's date, or set as_of"
        )
        warning = (
            f"In default by their grade in the model, though not past {DEFAULT_AFTER_DAYS} days: "
            f"{counted(early, 'loan')}. Check that {check}."
        )
        remarks += Remarks([warning])
    return placed.grade, np.where((last >= 0) & (last != placed.grade), 0, age), remarks


def _complain(read: LoansRead, table: Table, placed: Placement, lost: Bools, grades: tuple[str, ...]) -> None:
    message = f"it fits none of the model's grades ({listed(grades)}). Give it a grade, or use wider bands."
    column = read.mapping.get("days_past_due" if placed.by_days else "grade")
    table.complain(np.flatnonzero(lost & ~placed.graded), column, message, MISSING)
    if own := placed.own:
        for code in np.unique(own.codes[lost & placed.graded]).tolist():
            message = unknown(own.labels[code], grades, "grade of the model")
            table.complain(
                np.flatnonzero(lost & (own.codes == code)), read.mapping[placed.field], message, MISSING
            )


def _latest(
    book: LoanBook, migration: Migration, history: ReadHistory, found: Ints
) -> tuple[Ints, Floats, Remarks]:
    """Return each loan's grade at the history's last date, or -1, and its age then, or NaN."""
    moves, absent = migration.moves, found < 0
    codes, ages = history.history.latest(
        tail_ages(moves, Smoothing()) if isinstance(moves, MoveCounts) else None
    )
    remarks, mostly_absent = Remarks(), absent.mean() > 0.5
    if mostly_absent:
        warning = (
            f"{counted(absent.sum(), 'loan')} of {len(found):,} are not in the history, so their time in grade is "
            "unknown. Check that both files write the ids alike."
        )
        remarks = Remarks([warning])
    elif absent.any():
        note = f"Not in the history, and so taken as new: {counted(absent.sum(), 'loan')}."
        remarks = Remarks(notes=[("History", note)])
    age = np.where(absent, UNKNOWN_AGE if mostly_absent else 0, ages[found])
    periods = age * (history.months or migration.period_months) // migration.period_months
    last = positions_among(history.history.grades, moves.grades, book.regime)[codes[found]]
    return np.where(absent, -1, last), np.where(age == UNKNOWN_AGE, np.nan, periods), remarks
