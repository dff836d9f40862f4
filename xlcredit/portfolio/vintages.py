"""Vintage curves: the share of each period's new loans that has defaulted, by months on book."""

import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlcredit._arrays import Bools
from xlcredit.migration import History
from xlcredit.migration.grades import UNSEEN

AGES = (3, 6, 9, 12, 18, 24, 36, 48, 60)
_MOST_VINTAGES = 8
_FEWEST_LOANS = 20


class Vintage(NamedTuple):
    name: str
    loans: int
    defaults: Sequence[int]
    """The number of defaults by each of the `AGES` that all its loans have reached."""


def vintages_of(history: History, default: Bools, end: dt.date, step_months: int) -> list[Vintage]:
    """Return the latest vintages. A loan belongs to the period in which it first appears, after the history's start."""
    panel, never = history.panel, len(history.panel)
    late_comers = np.flatnonzero(panel[0] == UNSEEN)
    first, failed = np.full((2, len(late_comers)), never)
    defaulted = np.pad(default, (0, 3))
    for date in reversed(range(never)):
        codes = panel[date, late_comers]
        first[codes >= 0], failed[defaulted[codes]] = date, date
    new = first < failed
    month = end.year * 12 + end.month - 1 - (never - 1 - first[new]) * step_months
    age = np.where(failed[new] < never, (failed[new] - first[new]) * step_months, np.inf)
    watched = (never - 1 - first[new]) * step_months
    length = next(
        (months for months in (3, 6) if step_months <= months and never * step_months <= 10 * months), 12
    )
    vintages = []
    for cohort in np.unique(month // length).tolist():
        mine = month // length == cohort
        year, part = divmod(cohort, 12 // length)
        name = {3: f"{year} Q{part + 1}", 6: f"{year} H{part + 1}", 12: f"{year} "}[length].strip()
        defaults = [int((age[mine] <= months).sum()) for months in AGES if months <= watched[mine].min()]
        if defaults and mine.sum() >= _FEWEST_LOANS:
            vintages.append(Vintage(name, int(mine.sum()), defaults))
    return vintages[-_MOST_VINTAGES:]
