"""Finds each loan's grade in a migration model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlcredit._arrays import Bools, Ints
from xlcredit._text import key
from xlcredit.capital import Regime
from xlcredit.capital.provisions import class_named, grade_spans
from xlcredit.migration.grades import usual_name
from xlcredit.portfolio.book import LoanBook, Migration
from xlcredit.portfolio.grades import is_opinion
from xlcredit.scoring.columns import Categories


@dataclass(frozen=True)
class Placement:
    grade: Ints
    """Each loan's position among the model's grades, or -1."""
    by_days: bool
    """Whether the model's grades follow from the days past due."""
    field: str
    own: Categories | None
    """The column of that field, if it holds the model's grades."""

    @property
    def graded(self) -> Bools:
        """The loans whose own row gives their grade."""
        return np.zeros(len(self.grade), bool) if self.own is None else self.own.codes >= 0


def place(book: LoanBook, migration: Migration, last: Ints) -> Placement:
    """Give each loan the grade in its own row, or else that of its arrears, or else its `last` in the history."""
    grades, by_days = migration.moves.grades, _by_days(book, migration)
    grade = last if by_days is None else by_days
    field, own = _own_grades(book, grades, needed=by_days is None)
    if own:
        grade = np.where(own.codes >= 0, positions_among(own.labels, grades, book.regime)[own.codes], grade)
    return Placement(grade, by_days is not None, field, own)


def positions_among(names: Sequence[str], grades: Sequence[str], regime: Regime) -> Ints:
    """Return where each name stands among `grades`, or -1. Three more -1 follow, for the codes that are no grade."""
    known = {key(grade): position for position, grade in enumerate(grades)}
    classes = {
        named: at for at, grade in enumerate(grades) if (named := class_named(grade, regime)) is not None
    }

    def position(name: str) -> int:
        named = class_named(name, regime)
        by_class = -1 if named is None else classes.get(named, -1)
        return known.get(key(name), known.get(key(usual_name(name)), by_class))

    return np.array([*map(position, names), -1, -1, -1])


def _own_grades(book: LoanBook, grades: Sequence[str], *, needed: bool) -> tuple[str, Categories | None]:
    """Find the field that holds the model's grades. A column of classes beside a model of ratings does not."""
    loans = book.loans
    for field, words in (("grade", loans.grade), ("loan_class", loans.loan_class)):
        if words and (positions_among(words.labels, grades, book.regime) >= 0).any():
            return field, words
    rated = loans.grade and all(is_opinion(label, book) for label in loans.grade.labels)
    return "grade", loans.grade if needed and rated else None


def _by_days(book: LoanBook, migration: Migration) -> Ints | None:
    """Return each loan's grade, where the model's grades are bands of days or classes."""
    grades, days = migration.moves.grades, book.loans.days_past_due
    spans = grade_spans(grades, np.isin(grades, migration.default_grades), book.regime)
    if days is None or spans is None:
        return None
    grade = np.where(days > max(book.settings.bands), grades.index(migration.default_grades[0]), -1)
    # A day on the edge of two bands, as 90 is of 61-90 and 90+, belongs to the earlier.
    for (first, last), name in sorted(((span, name) for name, span in spans.items()), reverse=True):
        grade[(days >= first) & (days <= last)] = grades.index(name)
    return grade
