"""Which grades are default. There are two rules, and this is the one place that decides either.

- The rule of names is the papers'. The grades called D, Default or Loss are default, and so are bands past 90 days,
  such as 91-180. If there is none, the last grade is. RELIABILITY, the other migration functions and the fits use it.
- The regulatory rule is that of Basel and IFRS 9. A loan class past 90 days is default too, and so is NPL.
  The report, IFRS9_ECL and CAPITAL_RESERVES use it.

So in a matrix that runs from Normal to Loss, Substandard is default under the second rule only.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from xlcredit._arrays import Bools
from xlcredit._text import key
from xlcredit.errors import MissingError
from xlcredit.migration.grades import (
    DEFAULT_AFTER_DAYS,
    Days,
    band_days,
    means_default,
    means_no_grade,
    means_non_performing,
    means_repaid,
    means_written_off,
    position,
    usual_name,
)

ClassDays = Callable[[str], Days | None]
"""Gives the days past due of the loan class that a grade names, or None if it names no class."""


def named_default(grades: Sequence[str], named: Iterable[str] = ()) -> Bools:
    """Return which grades are default by the rule of names: those `named`, or else those whose name says so."""
    names = [named] if isinstance(named, str) else list(named)
    chosen = [position(grades, name) for name in names or _default_by_name(grades)]
    return np.isin(np.arange(len(grades)), chosen)


def in_default(grades: Sequence[str], named: Iterable[str] = ()) -> Bools:
    """Return `named_default`, or if it finds none, the last grade that is not Repaid or NR."""
    default = named_default(grades, named)
    last = max((place for place, name in enumerate(grades) if not means_no_grade(name)), default=-1)
    default[last] |= not default.any()
    return default


def absorbing_if_unobserved(grades: Sequence[str], named: Iterable[str] = ()) -> Bools:
    """Return the grades that a loan is taken never to leave, where a history shows no move from them."""
    gone: Bools = np.array([means_written_off(grade) or means_repaid(grade) for grade in grades])
    return named_default(grades, named) | gone


def is_lettered(grades: Sequence[str]) -> bool:
    """Tell whether the grades go on past D, as A to E do. On such a scale D need not mean default."""
    letters = set(map(key, grades))
    return "d" in letters and not letters.isdisjoint("efgh")


def check_default_is_plain(grades: Sequence[str], advice: str) -> None:
    if is_lettered(grades):
        raise MissingError(f"The grades go on past D, so which of them is default cannot be told. {advice}")


@dataclass(frozen=True)
class RegulatoryDefault:
    """The regulatory rule, with what a bank says of its own grades."""

    class_days: ClassDays
    named: Sequence[str] = ()
    """The grades that the bank calls default. They settle the letter D, and outrank `own_class_days`."""
    own_class_days: ClassDays | None = None
    """As `class_days`, but it also knows the classes that the bank gives its grades."""

    def of(self, grades: Sequence[str]) -> Bools:
        """Return which grades of one scale are default."""
        lettered = is_lettered(grades)
        return np.array([self._is_default(grade, lettered) for grade in grades], bool)

    def _is_default(self, grade: str, lettered: bool) -> bool:
        if key(grade) in map(key, self.named):
            return True
        days = (self.class_days if self.named else self.own_class_days or self.class_days)(grade)
        if days and days[0] > DEFAULT_AFTER_DAYS:
            return True
        if key(grade) == "d" and (self.named or days or lettered):
            return False
        past_due = _is_past_due(self.class_days(grade) or band_days(grade))
        return past_due or means_default(usual_name(grade)) or means_non_performing(grade)


def _default_by_name(grades: Sequence[str]) -> list[str]:
    """Return the grades whose names say that they are default.

    Bands are days past due only if one of them starts near 0. Bands of a credit score do not.
    """
    in_days = any(days[0] <= 1 for days in map(band_days, grades) if days)
    return [grade for grade in grades if means_default(grade) or (in_days and _is_past_due(band_days(grade)))]


def _is_past_due(days: Days | None) -> bool:
    """Tell whether a band of days is past 90 days. Both 90+ and 90-179 are."""
    return days is not None and days[0] >= DEFAULT_AFTER_DAYS < days[1]
