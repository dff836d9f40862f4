"""Weight of evidence and information value."""

import numpy as np

from xlcredit._arrays import Floats

_ADDED_LOANS = 0.5
_STRENGTHS = ((0.5, "very strong"), (0.3, "strong"), (0.1, "medium"), (0.02, "weak"))


def weight_of_evidence(good: Floats, bad: Floats, totals: tuple[float, float]) -> Floats:
    """Return the log of each bin's share of the good loans over its share of the bad loans.

    `totals` counts all good and all bad loans. A bin that lacks one outcome would have an infinite weight, so it
    gains half a loan of the rarer outcome, and loans of the other in the proportion of the whole book.
    """
    added = np.where((good > 0) & (bad > 0), 0, _ADDED_LOANS / min(totals))
    weights: Floats = np.log((good / totals[0] + added) / (bad / totals[1] + added))
    return weights


def information(good: Floats, bad: Floats, totals: tuple[float, float]) -> Floats:
    """Return what each bin adds to the information value."""
    return (good / totals[0] - bad / totals[1]) * weight_of_evidence(good, bad, totals)


def strength(information_value: float) -> str:
    """Return the usual word for an information value."""
    return next((word for least, word in _STRENGTHS if information_value >= least), "very weak")
