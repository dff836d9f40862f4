"""The merge of neighbouring classes into bins that has the greatest information value.

Dynamic programming finds it exactly. The state is the last bin, the number of bins, and whether the trend in
the bad rate has turned.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import xlog1py, xlogy

from xlcredit._arrays import Floats, share
from xlcredit.scoring.points.woe import information

TRENDS = ("auto", "monotone", "rising", "falling", "peak", "valley")
_PRICE_OF_SEARCH = 4.0
"""Under `auto`, the evidence for a peak or a valley must exceed this times the log of the number of classes."""
_ROUNDING = 1e-9


class Merge(NamedTuple):
    value: float
    starts: list[int]
    """The first class of each bin but the first."""


def best_merge(
    good: Floats, bad: Floats, totals: tuple[float, float], fewest_loans: float, most_bins: int, trend: str
) -> Merge:
    """Merge classes, given in order with their good and bad loans, into bins whose bad rates follow `trend`."""
    goods, bads = (np.append(0, np.cumsum(counts)) for counts in (good, bad))
    # [i, j] is the bin that holds the classes from i up to, but without, j.
    good_in, bad_in = (np.maximum(counts - counts[:, None], 0) for counts in (goods, bads))
    loans = good_in + bad_in
    allowed = (loans > 0) & (loans >= fewest_loans - _ROUNDING)
    allowed[0, -1] = True
    values = np.where(allowed, information(good_in, bad_in, totals), -np.inf)
    rates = share(bad_in, loans).round(12)
    found: dict[str, Merge] = {}
    if trend not in ("falling", "valley"):
        found["rising"], found["peak"] = _rise_and_fall(values, rates, most_bins)
    if trend not in ("rising", "peak"):
        found["falling"], found["valley"] = _rise_and_fall(values, -rates, most_bins)
    if trend in found:
        return found[trend]
    monotone, turning = max(found["rising"], found["falling"]), max(found["peak"], found["valley"])
    if trend == "monotone" or turning.value <= monotone.value + _ROUNDING:
        return monotone
    bins = [0, *turning.starts], [*turning.starts, len(good)]
    # The more places the search could try, the better the turn that it finds in pure noise.
    needed = _PRICE_OF_SEARCH * np.log(len(good))
    return turning if _evidence_of_turn(good_in[bins], bad_in[bins]) > needed else monotone


def _evidence_of_turn(good: Floats, bad: Floats) -> float:
    """Return the likelihood-ratio statistic of some bins' bad rates, against the nearest that never turn."""
    from scipy.optimize import isotonic_regression

    rates = bad / (good + bad)
    monotone = (isotonic_regression(rates, weights=good + bad, increasing=way).x for way in (True, False))
    own, *others = ((xlogy(bad, fit) + xlog1py(good, -fit)).sum() for fit in (rates, *monotone))
    return float(2 * (own - max(others)))


def _rise_and_fall(values: Floats, rates: Floats, most_bins: int) -> tuple[Merge, Merge]:
    """Return the best merge whose rates rise, and the best whose rates rise and then fall. A part may be empty."""
    size = len(values) - 1
    # best[turned, bins - 1, i, j] is the greatest value of the classes before j, where the last bin starts at i.
    best = np.full((2, most_bins, size + 1, size + 1), -np.inf)
    best[:, 0, 0] = values[0]
    for start in range(1, size):
        order = np.argsort(rates[:start, start])
        earlier, later = rates[order, start], rates[start, start + 1 :]
        before = np.full((2, most_bins - 1, start + 2), -np.inf)
        before[:, :, 1:-1] = best[:, :-1, order, start]
        lower = np.maximum.accumulate(before[0], axis=1)[:, np.searchsorted(earlier, later, "left")]
        higher = np.maximum.accumulate(before[1, :, ::-1], axis=1)[:, ::-1]
        higher = higher[:, np.searchsorted(earlier, later, "right") + 1]
        best[0, 1:, start, start + 1 :] = lower + values[start, start + 1 :]
        best[1, 1:, start, start + 1 :] = np.maximum(lower, higher) + values[start, start + 1 :]
    return _traced(best, rates, 0), _traced(best, rates, 1)


def _traced(best: Floats, rates: Floats, turned: int) -> Merge:
    """Follow the best merge back from the last class. Of equal merges, the one with fewest bins is taken."""
    end = len(rates) - 1
    last = best[turned, :, :, end]
    bins, start = map(int, np.unravel_index(np.argmax(last), last.shape))
    merge = Merge(float(last[bins, start]), [])
    while bins:
        merge.starts.insert(0, start)
        step = rates[start, end] - rates[:start, start]
        possible = np.array([step > 0, (step < 0) & bool(turned)])
        before = np.where(possible, best[:, bins - 1, :start, start], -np.inf)
        end = start
        turned, start = map(int, np.unravel_index(np.argmax(before), before.shape))
        bins -= 1
    return merge
