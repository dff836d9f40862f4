"""What a loan's grade, and the bank's own classification, say of its class and of default."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xlcredit._arrays import Bools, Ints
from xlcredit._text import key
from xlcredit.capital import Regime
from xlcredit.capital.provisions import DEFAULT_AFTER_DAYS, class_named, class_of_grade, grade_in_default
from xlcredit.loaders.loans import Loans
from xlcredit.loaders.settings import Settings
from xlcredit.migration.grades import check_default_is_plain, is_lettered, means_written_off
from xlcredit.tables.reading import Words


def is_default(grade: str, regime: Regime, settings: Settings) -> bool:
    """A class or a band past 90 days always is. `default_grades` settles the letter D and the bank's own grades."""
    if key(grade) in map(key, settings.default_grades):
        return True
    own = None if settings.default_grades else settings.grade_classes
    named = class_named(grade, regime, own)
    if named is not None and regime.classes[named].from_days > DEFAULT_AFTER_DAYS:
        return True
    if key(grade) == "d" and (settings.default_grades or named is not None):
        return False
    return grade_in_default(grade, regime)


def is_opinion(grade: str, regime: Regime, settings: Settings) -> bool:
    """True unless the grade is the name of a class or a write-off, or the settings give it a class."""
    return class_named(grade, regime, settings.grade_classes) is None and not means_written_off(grade)


def _defaults(grades: Sequence[str], regime: Regime, settings: Settings) -> list[bool]:
    """On a scale that goes on past D, that letter is default only if the settings say so."""
    unsettled = is_lettered(grades) and not settings.default_grades
    return [
        is_default(grade, regime, settings)
        and not (unsettled and key(grade) == "d" and is_opinion(grade, regime, settings))
        for grade in grades
    ]


def check_defaults_known(grades: Sequence[str], settings: Settings) -> None:
    if not settings.default_grades:
        check_default_is_plain(grades, 'Name them in the settings, such as default_grades = ["D", "E"].')


def grade_classes(grades: Sequence[str], regime: Regime, settings: Settings) -> Ints:
    """Each grade's class, or -1. A default grade that the regime does not know takes the worst."""
    if is_lettered(grades):
        regime = replace(regime, classes=tuple(replace(c, grades=()) for c in regime.classes))
    classes = [class_of_grade(grade, regime, settings.grade_classes) for grade in grades]
    unknown = [len(regime.classes) - 1 if default else -1 for default in _defaults(grades, regime, settings)]
    return np.array(
        [other if found is None else found for found, other in zip(classes, unknown, strict=True)], int
    )


def defaulted_by_grade(loans: Loans, regime: Regime, settings: Settings) -> Bools:
    """The loans that are in default on account of a grade or a PD of 100%, whatever their arrears."""

    def by(words: Words | None) -> Bools:
        if words is None:
            return np.zeros(len(loans), bool)
        return np.array([*_defaults(words.labels, regime, settings), False])[words.codes]

    # Past 90 days a model grade only repeats the arrears, which the Loans sheet must be free to follow.
    modelled = by(loans.state) & ~(loans.numbers("days_past_due", 0) > DEFAULT_AFTER_DAYS)
    default: Bools = (loans.numbers("pd") == 1) | by(loans.grade) | by(loans.loan_class) | modelled
    return default


def deciding_grades(loans: Loans) -> Words | None:
    """The column on which each loan's class rests, if there are no days past due."""
    return None if loans.days_past_due is not None else loans.loan_class or loans.grade or loans.state


def class_by_grade(loans: Loans, regime: Regime, settings: Settings) -> Ints:
    """Each loan's class as its grade or its classification gives it, or -1."""
    classes = np.full(len(loans), -1, np.int8)
    deciding = deciding_grades(loans)
    for words in (loans.grade, loans.loan_class, loans.state):
        if words is not None and (words is deciding or words is not loans.state):
            found = binding_classes(words.labels, regime, settings, deciding=words is deciding)
            classes = np.maximum(classes, np.append(found, -1).astype(np.int8)[words.codes])
    return classes


def binding_classes(grades: Sequence[str], regime: Regime, settings: Settings, *, deciding: bool) -> Ints:
    """A rating such as BB is only an opinion. It gives a class only where nothing else does."""
    classes = grade_classes(grades, regime, settings)
    if not deciding:
        classes[[is_opinion(grade, regime, settings) for grade in grades]] = -1
    return classes
