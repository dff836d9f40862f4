"""From log-odds to whole points, and from points to grades and a cut-off."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from xlcredit._arrays import Floats, checked
from xlcredit.errors import RangeError
from xlcredit.scoring.points.merging import best_merge
from xlcredit.scoring.points.regression import BinnedRows
from xlcredit.scoring.points.rules import LOWEST

GRADES = 7
ACCEPT, DECLINE = "Accept", "Decline"
DECIMALS = 6
"""Points that were edited to fractions are added to this many decimals, so that every system agrees."""
_MOST_CLASSES = 120
_LEAST_IN_A_GRADE = 0.3
"""As a share of the loans that each grade would hold if all were equal."""


@dataclass(frozen=True)
class PointScale:
    """At `base_score` points there are `base_odds` good loans for each bad one. `pdo` more points double that."""

    base_score: float = 600.0
    base_odds: float = 50.0
    pdo: float = 20.0

    def __post_init__(self) -> None:
        checked(self.base_score, "The base score", -1e5, 1e5)
        checked(self.base_odds, "The base odds", 1e-4, 1e6)
        checked(self.pdo, "The points to double the odds", 1, 1e3)

    @property
    def factor(self) -> float:
        """The points for one unit of log-odds."""
        return float(self.pdo / np.log(2))

    def points(self, log_odds: float) -> float:
        """Return the points for the log-odds of being good."""
        return float(self.base_score + self.factor * (log_odds - np.log(self.base_odds)))

    def pd(self, points: ArrayLike) -> Floats:
        pds: Floats = expit(
            (self.base_score - np.asarray(points, float)) / self.factor - np.log(self.base_odds)
        )
        return pds


def whole_points(
    rows: BinnedRows, intercept: float, effects: Floats, rate: float, scale: PointScale
) -> Floats:
    """Return each bin's points, such that the loans' mean PD is `rate`.

    Each variable carries an equal share of the mean score. It is rounded with a small shift of its own, chosen
    to cancel the rounding errors so far, so that whole points keep both the mean PD and the order of the bins.
    """
    log_odds = rows.total(effects) + intercept
    shift = _shift_to(rate, log_odds, rows.loans)
    pds = expit(-log_odds - shift)
    influence, loans = (
        rows.split(rows.sums(w) / w.sum()) for w in (rows.loans * pds * (1 - pds), rows.loans)
    )
    means = [own @ shares for own, shares in zip(rows.split(effects), loans, strict=True)]
    each = scale.points(intercept + shift + float(np.sum(means))) / len(means)
    nudges = np.array(sorted(np.linspace(-1, 1, 81), key=abs))[:, None]
    points, error = [], 0.0
    for own, mean, weights in zip(rows.split(effects), means, influence, strict=True):
        exact = each + scale.factor * (own - mean)
        rounded = np.floor(exact + nudges + 0.5)
        errors = error + (rounded - exact) @ weights
        best = int(np.abs(errors).argmin())
        points.append(rounded[best])
        error = errors[best]
    return np.concatenate(points)


def rating_scale(points: Floats, good: Floats, bad: Floats, grades: int) -> tuple[tuple[str, float], ...]:
    """Return each grade's name and lowest points, worst first. The bad rate falls from each grade to the next.

    `points` are the different scores in rising order, with the good and the bad loans at each.
    """
    widths = (unit * 10**power for power in range(9) for unit in (1, 2, 5))
    width = next(width for width in widths if np.ptp(points) / width < _MOST_CLASSES)
    edges, starts = np.unique(points // width * width, return_index=True)
    totals = float(good.sum()), float(bad.sum())
    fewest = _LEAST_IN_A_GRADE * sum(totals) / grades
    merge = best_merge(
        np.add.reduceat(good, starts), np.add.reduceat(bad, starts), totals, fewest, grades, "falling"
    )
    lowest: Sequence[float] = [LOWEST, *edges[merge.starts].tolist()]
    return tuple((f"R{len(lowest) - place}", edge) for place, edge in enumerate(lowest))


def separating_cutoff(points: Floats, good: Floats, bad: Floats) -> float:
    """Return the cut-off that declines the greatest share of bad loans less that of good loans (the KS point)."""
    gain = np.cumsum(bad) / bad.sum() - np.cumsum(good) / good.sum()
    return float(points[min(int(gain.argmax()) + 1, len(points) - 1)])


def _shift_to(rate: float, log_odds: Floats, loans: Floats) -> float:
    """Return what must be added to every loan's log-odds of being good, for the mean PD to be `rate`."""
    shift = 0.0
    for _ in range(200):
        pds = expit(-log_odds - shift)
        step = np.clip((loans * (pds - rate)).sum() / (loans * pds * (1 - pds)).sum(), -1, 1)
        shift += float(step)
        if abs(step) < 1e-4:
            return shift
    raise RangeError(f"The scorecard cannot be calibrated to a default rate of {rate:g}.")
