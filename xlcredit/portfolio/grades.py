"""What a loan's grade, and the bank's own classification, say of its class and of default."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xlcredit._arrays import Bools, Ints
from xlcredit.capital.provisions import class_named, class_of_grade, regulatory_default
from xlcredit.migration.default_grades import check_default_is_plain, is_lettered
from xlcredit.migration.grades import DEFAULT_AFTER_DAYS, means_written_off
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.loans import Loans
from xlcredit.portfolio.settings import Settings
from xlcredit.scoring.columns import Categories


def default_grades(grades: Sequence[str], book: LoanBook) -> Bools:
    """Return which of `grades` are default, by the regulatory rule and the book's settings."""
    return regulatory_default(book.regime, book.settings.default_grades, book.settings.grade_classes).of(
        grades
    )


def check_defaults_known(grades: Sequence[str], settings: Settings) -> None:
    if not settings.default_grades:
        check_default_is_plain(grades, 'Name them in the settings, such as default_grades = ["D", "E"].')


def is_opinion(grade: str, book: LoanBook) -> bool:
    """Tell whether a grade is only a rating. It is not if it names a class or a write-off, or is given a class."""
    return class_named(grade, book.regime, book.settings.grade_classes) is None and not means_written_off(
        grade
    )


def past_default_days(loans: Loans) -> Bools:
    return loans.numbers("days_past_due", 0) > DEFAULT_AFTER_DAYS


def defaulted_by_grade(book: LoanBook) -> Bools:
    """Return which loans are in default because of a grade or a PD of 100%, whatever their arrears."""
    loans = book.loans

    def by(words: Categories | None) -> Bools:
        if words is None:
            return np.zeros(len(loans), bool)
        return np.append(default_grades(words.labels, book), False)[words.codes]

    # Past 90 days a model grade only repeats the arrears, which the Loans sheet must be free to follow.
    modelled = by(loans.state) & ~past_default_days(loans)
    default: Bools = (loans.numbers("pd") == 1) | by(loans.grade) | by(loans.loan_class) | modelled
    return default


def own_default(book: LoanBook) -> Bools:
    """Return which loans their own row shows to be in default. Such a loan needs no PD."""
    return past_default_days(book.loans) | defaulted_by_grade(book)


def grade_classes(grades: Sequence[str], book: LoanBook) -> Ints:
    """Return each grade's class, or -1. A default grade that the regime does not know takes the worst class."""
    regime = book.regime
    if is_lettered(grades):
        regime = replace(regime, classes=tuple(replace(c, grades=()) for c in regime.classes))
    classes = [class_of_grade(grade, regime, book.settings.grade_classes) for grade in grades]
    unknown = np.where(default_grades(grades, book), len(regime.classes) - 1, -1)
    return np.array(
        [other if found is None else found for found, other in zip(classes, unknown, strict=True)], int
    )


def deciding_grades(loans: Loans) -> Categories | None:
    """Return the column on which each loan's class rests, if there are no days past due."""
    return None if loans.days_past_due is not None else loans.loan_class or loans.grade or loans.state


def class_by_grade(book: LoanBook) -> Ints:
    """Return each loan's class as its grade or its classification gives it, or -1."""
    loans = book.loans
    classes, deciding = np.full(len(loans), -1, np.int8), deciding_grades(loans)
    for words in (loans.grade, loans.loan_class, loans.state):
        if words is not None and (words is deciding or words is not loans.state):
            found = binding_classes(words.labels, book, deciding=words is deciding)
            classes = np.maximum(classes, np.append(found, -1).astype(np.int8)[words.codes])
    return classes


def binding_classes(grades: Sequence[str], book: LoanBook, *, deciding: bool) -> Ints:
    """Return the class that each grade imposes, or -1. A rating such as BB gives one only if it is `deciding`."""
    classes = grade_classes(grades, book)
    if not deciding:
        classes[[is_opinion(grade, book) for grade in grades]] = -1
    return classes
