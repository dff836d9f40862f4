"""Loan classes and regulatory provisions. A class is its position in the regime, 0 for the best."""

import re
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from xlcredit._arguments import typed
from xlcredit._arrays import Bools, Floats, Ints, checked, same_length
from xlcredit._text import bare_key, key
from xlcredit.capital.basel import positions
from xlcredit.capital.regimes import Regime, regime_of
from xlcredit.migration.default_grades import RegulatoryDefault
from xlcredit.migration.grades import (
    DEFAULT_AFTER_DAYS,
    Days,
    band_days,
    means_default,
    means_no_grade,
    means_non_performing,
    usual_name,
)

_OTHER_NAMES = {"performing": "normal", "pass": "normal", "specialmention": "watch", "watchlist": "watch"}


@typed
def classify(days_past_due: ArrayLike, regime: Regime | str) -> Ints:
    """Return each loan's class by its arrears.

    Args:
        days_past_due: The days since the oldest unpaid instalment fell due. Part of a day counts as a day.
        regime: A regime, or the name of a built-in one.

    Returns:
        Each loan's position in the regime's classes, where 0 is the best.

    Example:
        >>> classify([0, 45, 120], "kenya")
        array([0, 1, 2])
    """
    starts = [loan_class.from_days for loan_class in regime_of(regime).classes]
    return np.searchsorted(starts, np.ceil(checked(days_past_due, "days_past_due", 0)), side="right") - 1


@typed
def provision(
    balance: ArrayLike,
    loan_class: ArrayLike,
    regime: Regime | str,
    security: ArrayLike = 0.0,
    suspended_interest: ArrayLike = 0.0,
) -> Floats:
    """Return each loan's regulatory provision: its class's rate on its exposure.

    Args:
        balance: The amount owed. A balance below zero is no exposure.
        loan_class: The name of the loan's class, or its position as `classify` gives it.
        regime: A regime, or the name of a built-in one.
        security: The realisable value of the security. It comes off first where the class allows that.
        suspended_interest: Interest in the balance that was not taken to income. It is not provided for again.

    Returns:
        The provisions.

    Example:
        >>> provision([1000, 1000], ["Normal", "Substandard"], "kenya", security=400)
        array([ 10., 120.])
    """
    regime = regime_of(regime)
    owed, classes, secured, suspended = same_length(
        checked(balance, "balance"),
        positions(loan_class, regime.names, "class"),
        checked(security, "security", 0),
        checked(suspended_interest, "suspended_interest", 0),
    )
    rates, nets = np.array([(c.provision, c.net_of_security) for c in regime.classes]).T[:, classes]
    provided: Floats = rates * np.maximum(owed - suspended - nets * secured, 0)
    return provided


def class_named(word: str, regime: Regime, own: Mapping[str, str] | None = None) -> int | None:
    """Return the class that `own` gives a word, or that the word names, as in "4 - Doubtful" or "Special mention"."""
    for grade, name in (own or {}).items():
        if key(grade) == key(word):
            return int(positions(name, regime.names, "class"))
    names, bare = [bare_key(name) for name in regime.names], bare_key(word)
    letters = bare.strip("0123456789")
    if means_non_performing(word) and bare not in names:
        return next((position for position, c in enumerate(regime.classes) if c.non_performing), None)
    return next(
        (names.index(n) for n in (bare, letters, _OTHER_NAMES.get(letters)) if n and n in names), None
    )


def class_of_grade(grade: str, regime: Regime, own: Mapping[str, str] | None = None) -> int | None:
    """Return the class of a grade, or None. A class's name is a grade too, and A+ or A- counts as A.

    A band of days, such as 31-60, takes the class of its last day, and 90+ that of day 91. `own` maps a
    bank's grades to the names of classes, ahead of all that.
    """
    if (named := class_named(grade, regime, own)) is not None:
        return named
    known = {key(g): position for position, c in enumerate(regime.classes) for g in c.grades}
    known |= {key(g): int(positions(name, regime.names, "class")) for g, name in (own or {}).items()}
    word = key(grade)
    usual = "d" if means_default(usual_name(grade)) else word.replace("ccc/c", "ccc")
    for reading in (word, usual, re.sub(r"[-+]", "", word)):
        if reading in known:
            return known[reading]
    days = days_of_grade(grade, regime)
    if days is None:
        return None
    first, last = days
    return int(classify(last if last < np.inf else first + 1, regime))


def regulatory_default(
    regime: Regime, named: Sequence[str] = (), own: Mapping[str, str] | None = None
) -> RegulatoryDefault:
    """Return the regulatory rule of default for the regime's classes. `own` gives the bank's grades their classes."""
    return RegulatoryDefault(partial(_class_days, regime, None), named, partial(_class_days, regime, own))


def days_of_grade(grade: str, regime: Regime) -> Days | None:
    """Return the days past due of a grade that is a class or a band."""
    return _class_days(regime, None, grade) or band_days(grade)


def grade_spans(grades: Sequence[str], default: Bools, regime: Regime) -> dict[str, Days] | None:
    """Return the days past due of a model's grades, or None unless every performing grade is a class or a band."""
    spans = {grade: (0, 0) if bare_key(grade) == "0" else days_of_grade(grade, regime) for grade in grades}
    performing = [g for g, bad in zip(grades, default, strict=True) if not bad and not means_no_grade(g)]
    if not all(spans[grade] for grade in performing):
        return None
    if [bare_key(grade) for grade in performing] == ["performing"]:
        spans[performing[0]] = 0, DEFAULT_AFTER_DAYS
    return {grade: span for grade, span in spans.items() if span}


def late_grades(grades: Sequence[str], default: Bools, regime: Regime) -> Bools:
    """Return the performing grades that are arrears. There are none unless one of the grades is current."""
    spans = grade_spans(grades, default, regime) or {}
    late: Bools = np.array([spans.get(grade, (0, 0))[0] > 0 for grade in grades]) & ~default
    return late & any(first == 0 for first, _ in spans.values())


def _class_days(regime: Regime, own: Mapping[str, str] | None, grade: str) -> Days | None:
    starts = [*(loan_class.from_days for loan_class in regime.classes), np.inf]
    named = class_named(grade, regime, own)
    return None if named is None else (starts[named], starts[named + 1] - 1)


def worst_performing(regime: Regime) -> int:
    return max((position for position, c in enumerate(regime.classes) if not c.non_performing), default=0)


def borrowers_worst(classes: Ints, borrowers: Ints, regime: Regime) -> Ints:
    """Return, for each loan, the worst non-performing class among its borrower's loans, or 0.

    A borrower of -1 is unknown.
    """
    troubled = np.take([c.non_performing for c in regime.classes], classes) & (borrowers >= 0)
    worst = np.zeros(borrowers.max(initial=0) + 2, np.int8)
    np.maximum.at(worst, borrowers[troubled], classes[troubled].astype(np.int8))
    return worst[borrowers]
