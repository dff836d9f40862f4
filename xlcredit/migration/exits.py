"""Loans that leave a history without defaulting: repaid on schedule, repaid early, or closed."""

from dataclasses import replace

import numpy as np

from xlcredit._arrays import Bools, Ints
from xlcredit.migration.counts import MoveCounts
from xlcredit.migration.default_grades import named_default
from xlcredit.migration.grades import UNSEEN
from xlcredit.migration.history import History

EXITS = ("(repaid)", "(repaid early)")
"""Two more grades at the end of a history. The first is any repayment, and the second one known to be early."""


def last_dates(history: History) -> Ints:
    """Return the last date at which each loan has a grade, or -1."""
    last = np.full(history.loans, -1, np.int16)
    for date, codes in enumerate(history.panel):
        last[codes >= 0] = date
    return last


def with_exits(history: History, last: Ints, repaid: Bools, early: Bools, vanishing: Bools) -> History:
    """Return the history with a move to one of `EXITS` after each loan's `last` date, where it is known to have left.

    `repaid` and `early` are by loan. A loan that only stops counts as repaid if its last grade is `vanishing`.
    """
    panel, size = history.panel, len(history.grades)
    left = np.flatnonzero((last >= 0) & (last < len(panel) - 1))
    grade, after = panel[last[left], left], panel[last[left] + 1, left]
    # At a date that the whole history lacks, the loans that stayed are not seen either.
    seen = (panel.max(axis=1) >= 0)[last[left] + 1]
    known = repaid[left] | ((after == UNSEEN) & vanishing[grade])
    left = left[known & seen & ~named_default(history.grades, history.default_grades)[grade]]
    if left.size:
        panel = panel.copy()
        panel[last[left] + 1, left] = size + early[left]
    return replace(history, grades=(*history.grades, *EXITS), panel=panel)


def resolved(counts: MoveCounts, late: Bools, *, closing: tuple[bool, bool]) -> MoveCounts:
    """Return counts with one grade Closed in place of the `EXITS`. `closing` says which of them lead to it.

    Any other exit is repayment on schedule, which the loan's own term allows for. It counts as one more period
    without default: a loan keeps its grade or, if that grade is `late`, is current again.
    """
    size = len(counts.grades) - len(EXITS)
    survived = np.where(late, late.argmin(), np.arange(size))[counts.grade]
    closes = np.array([*[False] * size, *closing])[counts.to]
    to = np.where(closes, size, np.where(counts.to >= size, survived, counts.to))
    return replace(counts, grades=(*counts.grades[:size], "Closed"), to=to)
