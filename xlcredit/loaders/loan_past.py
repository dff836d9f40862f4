"""Adds to a book's loans what their dates and their history tell: months cured, and origination."""

import datetime as dt
from dataclasses import replace

import numpy as np

from xlcredit._arrays import Floats, Ints
from xlcredit._measures import DAYS_A_YEAR
from xlcredit._text import counted, unknown
from xlcredit.capital.provisions import grade_spans
from xlcredit.errors import MISSING, OUT_OF_RANGE, MissingError
from xlcredit.loaders.history.panel import slot_of
from xlcredit.loaders.history.reader import ReadHistory
from xlcredit.loaders.loans import LoansRead
from xlcredit.loaders.record import Remarks
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.classification import in_default
from xlcredit.portfolio.grades import default_grades, own_default
from xlcredit.portfolio.loan_past import Past
from xlcredit.portfolio.models import migrations_in_use
from xlcredit.portfolio.placement import positions_among
from xlcredit.scoring.columns import Categories
from xlcredit.tables.table import Table

_DAYS_PER_CALENDAR_MONTH = DAYS_A_YEAR / 12


def past_of(book: LoanBook, history: ReadHistory, found: Ints) -> Past:
    """Return the history as the book's loans see it. `found` is each loan's position in it."""
    finest, end = history.finest, history.dates[-1]
    default = default_grades(finest.grades, book)
    gap = slot_of(dt.date.fromisoformat(book.date)) - slot_of(end) if isinstance(end, dt.date) else 0
    step = (history.months or 1) // history.step
    spans = grade_spans(finest.grades, default, book.regime) or {}
    late = np.array([spans.get(grade, (0, 0))[0] > 0 for grade in finest.grades]) & ~default
    return Past(finest, found, default, late, step, max(gap, 0))


def with_months_cured(book: LoanBook, past: Past) -> LoanBook:
    """Return the book with the months since each loan cured, taken from the history.

    A loan that its own row shows in default has not cured, so it gets no figure.
    """
    loans, spans = book.loans, grade_spans(past.history.grades, past.default, book.regime) or {}
    allowed = max((last for first, last in spans.values() if first == 0), default=0 if spans else np.inf)
    from_history = past.months_cured(loans.numbers("days_past_due", 0) <= allowed)
    months = loans.numbers("months_cured", np.where(own_default(book), np.nan, from_history))
    return book if np.isnan(months).all() else replace(book, loans=replace(loans, months_cured=months))


def with_origination(
    book: LoanBook, read: LoansRead, table: Table, past: Past | None
) -> tuple[LoanBook, Remarks]:
    """Give the loans their months on book and, where a history shows it, their grade at origination."""
    loans, modelled, months = book.loans, book.loans.state is not None, _months_on_book(book)
    first = loans.origination_grade
    if first and modelled:
        if loans.origination_date is not None and not book.date:
            raise MissingError(
                "The loans have origination dates, but the report has no date to count from. Set as_of, such as "
                "as_of = 2025-12-31."
            )
        _check_origination(book, read, table, first, months)
    if past and modelled:
        grade, months = past.origination(months)
        if (grade >= 0).any():
            labels = tuple(dict.fromkeys([*(first.labels if first else ()), *past.history.grades]))
            codes = np.array([*map(labels.index, past.history.grades), -1])[grade]
            first = Categories(loans.codes("origination_grade", codes), labels)
    loans = replace(
        loans, origination_grade=first, months_on_book=None if np.isnan(months).all() else months.clip(0)
    )
    warnings = []
    if "origination_grade" in read.mapping and first:
        undated = (first.codes >= 0) & np.isnan(months) & ~in_default(book)
        if not modelled:
            warnings.append(
                "The grades at origination are not used, as the PDs do not come from a matrix or a history. "
                "To leave them out, add --map origination_grade=none."
            )
        elif undated.any():
            warnings.append(
                f"The grade at origination is not used for {counted(undated.sum(), 'loan')} with no origination_date. "
                "Give those dates, or add --map origination_grade=none."
            )
    return replace(book, loans=loans), Remarks(warnings)


def _months_on_book(book: LoanBook) -> Floats:
    today = float(np.datetime64(book.date, "D").astype(int)) if book.date else np.nan
    months: Floats = np.rint((today - book.loans.numbers("origination_date")) / _DAYS_PER_CALENDAR_MONTH)
    return book.loans.numbers("months_on_book", months)


def _check_origination(
    book: LoanBook, read: LoansRead, table: Table, first: Categories, months: Floats
) -> None:
    performing = ~in_default(book)
    for _, migration, mine in migrations_in_use(book):
        grades = migration.moves.grades
        strange = (positions_among(first.labels, grades, book.regime)[first.codes] < 0) & (first.codes >= 0)
        for code in np.unique(first.codes[strange & mine & performing]).tolist():
            rows = np.flatnonzero((first.codes == code) & mine & performing)
            message = unknown(first.labels[code], grades, "grade of the model")
            table.complain(rows, read.mapping["origination_grade"], message, MISSING)
    message = (
        f"it is after the report's date, {book.date}, or over 100 years before it. Check the date and as_of."
    )
    wrong = np.flatnonzero(((months < 0) | (months > 1_200)) & (first.codes >= 0))
    table.complain(wrong, read.mapping.get("origination_date"), message, OUT_OF_RANGE)
