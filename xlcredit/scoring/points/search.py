"""Finding the best bins of one variable."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xlcredit import _limits
from xlcredit._arguments import typed
from xlcredit._arrays import Floats, checked, checked_count, sums_by
from xlcredit._text import choose, key, quoted
from xlcredit.errors import InputError
from xlcredit.scoring.columns import Categories, Values, as_categories
from xlcredit.scoring.points.binning import Binning, counted_into, with_own_bins
from xlcredit.scoring.points.edges import band_order, candidate_edges
from xlcredit.scoring.points.merging import TRENDS, best_merge
from xlcredit.scoring.points.rules import BLANK, FROM, LEVEL, LOWEST, OTHER, SPECIAL, Rule, Rules, written
from xlcredit.scoring.sample import Sample, sample_of

MAX_BINS = 10
RARE_LEVEL = 10
"""Levels with fewer loans than this are pooled before the search, because their own bad rates are noise."""
_MOST_BINS = 30
_SMALL_BOOK_SHARE, _ENOUGH_LOANS, _LARGE_BOOK_SHARE = 0.05, 50, 0.01


@dataclass(frozen=True)
class BinLimits:
    """What the search may choose. Blanks and special codes are outside these limits."""

    max_bins: int = MAX_BINS
    min_share: float | None = None
    trend: str = "auto"

    def __post_init__(self) -> None:
        object.__setattr__(self, "max_bins", checked_count(self.max_bins, "max_bins", 2, _MOST_BINS))
        object.__setattr__(self, "trend", choose(self.trend, TRENDS, "trend"))
        checked(self.min_share or 0, "min_share", 0, 0.5)

    def fewest_loans(self, loans: float) -> float:
        """Return the size of the smallest bin. By default it is 50 loans, but from 1% to 5% of the book."""
        if self.min_share is not None:
            return self.min_share * loans
        return float(np.clip(_ENOUGH_LOANS, _LARGE_BOOK_SHARE * loans, _SMALL_BOOK_SHARE * loans))


class Outcomes:
    """The good and the bad loans in each row of a sample."""

    def __init__(self, sample: Sample) -> None:
        self.loans = sample.weights
        self.bad = sample.weights * sample.defaulted
        self.good = sample.weights - self.bad
        self.totals = float(self.good.sum()), float(self.bad.sum())
        one_each = (self.loans == 1).all() and not (self.good * self.bad).any()
        self._bad_rows = np.flatnonzero(self.bad) if one_each else None

    def tally(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the different numbers in rising order, with the good and the bad loans of each."""
        if self._bad_rows is None:
            known = ~np.isnan(values)
            distinct, places = np.unique(values[known], return_inverse=True)
            good, bad = (sums_by(places, loans[known], len(distinct)) for loans in (self.good, self.bad))
            return distinct, good, bad
        # Two plain sorts are several times as quick as one that also says where each loan went.
        every, bad = (_sorted_numbers(part) for part in (values, values[self._bad_rows]))
        starts = np.flatnonzero(np.append(len(every) > 0, every[1:] != every[:-1]))
        distinct = every[starts]
        bads = sums_by(np.searchsorted(distinct, bad), None, len(distinct))
        return distinct, np.diff(starts, append=len(every)) - bads, bads


@typed
def woe_bins(
    values: Any,
    defaulted: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    special: ArrayLike = (),
    edges: Sequence[Any] | None = None,
    max_bins: int = MAX_BINS,
    min_share: float | None = None,
    trend: str = "auto",
    name: str = "",
) -> Binning:
    """Cut one variable into the bins that best tell good loans from bad.

    Numbers are cut at round edges, and text is grouped. Blanks and special codes get bins of their own.

    Args:
        values: One column of numbers or text.
        defaulted: 1 for a bad loan and 0 for a good one.
        weights: The number of loans that each row stands for.
        special: Numbers that are codes and not quantities, such as -999.
        edges: Your own edges, or your own groups of levels as a list of lists. They are used as they are.
        max_bins: The most bins, besides those of blanks and special codes.
        min_share: The least share of the loans in a bin. By default 50 loans, but from 1% to 5%.
        trend: How the bad rate may move as a number rises: rising, falling, monotone (either), peak or valley.
            "auto" is monotone, unless a peak or a valley is too clear to be chance.
        name: The variable's name. By default, that of the Series.

    Returns:
        The bins, with their weights of evidence and the information value.

    Example:
        >>> from xlcredit.scoring import woe_bins
        >>> woe_bins([21, 24, 28, 33, 37, 45], [1, 1, 0, 1, 0, 0], min_share=0.5).labels
        ['under 30', '30 or more']
    """
    name = name or str(getattr(values, "name", None) or "variable")
    sample = sample_of({name: values}, defaulted, weights, "term")
    column, outcomes, codes = (
        sample.columns[name],
        Outcomes(sample),
        checked(special, "special").ravel().tolist(),
    )
    if edges is not None:
        return counted_into(name, given_rules(name, edges, codes), column, outcomes.good, outcomes.bad)
    return best_bins(name, column, outcomes, codes, BinLimits(max_bins, min_share, trend))


def best_bins(
    name: str, values: Values, outcomes: Outcomes, special: Sequence[float], limits: BinLimits
) -> Binning:
    """Return the bins of greatest information value."""
    if isinstance(values, Categories):
        rules, good, bad, classes = _groups(name, values, outcomes, special, limits)
    else:
        rules, good, bad, classes = _ranges(values, outcomes, sorted(set(special)), limits)
    blank = values.codes < 0 if isinstance(values, Categories) else np.isnan(values)
    good, bad = np.append(good, outcomes.good[blank].sum()), np.append(bad, outcomes.bad[blank].sum())
    return with_own_bins(Binning(name, (*rules, Rule(BLANK)), good, bad, classes))


def given_rules(name: str, given: Any, special: Sequence[float]) -> Rules:
    """Return the rules for a user's own edges, or groups of levels."""
    if not np.iterable(given) or isinstance(given, str):
        raise InputError(
            f"The bins of {quoted(name)} must be a list of edges, or a list of groups of levels."
        )
    parts = list(given)
    if not any(np.iterable(part) for part in parts):
        edges = checked(parts, f"The edges of {quoted(name)}")
        if (np.diff(edges) <= 0).any():
            raise InputError(f"The edges of {quoted(name)} must rise.")
        ranges = (Rule(FROM, edge) for edge in [LOWEST, *edges.tolist()])
        return (*ranges, *(Rule(SPECIAL, code) for code in sorted(set(special))), Rule(BLANK))
    groups = [as_categories(part if np.iterable(part) else [part]).labels for part in parts]
    levels = [Rule(LEVEL, level, number) for number, group in enumerate(groups, 1) for level in group]
    if not levels or len({key(str(rule.value)) for rule in levels}) < len(levels):
        raise InputError(f"Each level of {quoted(name)} must be in exactly one group.")
    return (*levels, Rule(OTHER), Rule(BLANK))


def _ranges(
    values: Floats, outcomes: Outcomes, special: list[float], limits: BinLimits
) -> tuple[list[Rule], Floats, Floats, int]:
    distinct, good, bad = outcomes.tally(values)
    coded = [np.array([loans[distinct == code].sum() for code in special]) for loans in (good, bad)]
    if special:
        ordinary = ~np.isin(distinct, special)
        distinct, good, bad = distinct[ordinary], good[ordinary], bad[ordinary]
    edges = candidate_edges(distinct, good + bad)
    starts = np.append(0, np.searchsorted(distinct, edges))
    good, bad = (np.add.reduceat(loans, starts) if len(distinct) else np.zeros(1) for loans in (good, bad))
    fewest = limits.fewest_loans(sum(outcomes.totals))
    chosen = [0, *best_merge(good, bad, outcomes.totals, fewest, limits.max_bins, limits.trend).starts]
    rules = [Rule(FROM, edge) for edge in np.append(LOWEST, edges)[chosen].tolist()]
    good, bad = (
        np.append(np.add.reduceat(n, chosen), own) for n, own in zip((good, bad), coded, strict=True)
    )
    return [*rules, *(Rule(SPECIAL, code) for code in special)], good, bad, len(starts)


def _groups(
    name: str, values: Categories, outcomes: Outcomes, special: Sequence[float], limits: BinLimits
) -> tuple[list[Rule], Floats, Floats, int]:
    """Put the levels in order, and merge neighbours."""
    good, bad = (
        sums_by(values.codes + 1, n, len(values.labels) + 1)[1:] for n in (outcomes.good, outcomes.bad)
    )
    loans, fewest = good + bad, limits.fewest_loans(sum(outcomes.totals))
    seen = sorted(np.flatnonzero(loans).tolist(), key=lambda level: key(values.labels[level]))
    _limits.check_limit(
        len(seen), _limits.LEVELS, f"levels of {quoted(name)}", "Group them, or leave it out."
    )
    coded = [level for level in seen if values.labels[level] in map(written, special)]
    classes, trend = _classes(
        [level for level in seen if level not in coded], values.labels, loans, bad, fewest
    )
    goods, bads = (np.array([n[levels].sum() for levels in classes] or [0.0]) for n in (good, bad))
    starts = best_merge(goods, bads, outcomes.totals, fewest, limits.max_bins, trend or limits.trend).starts
    bins = {
        level: 1 + sum(s <= place for s in starts) for place, levels in enumerate(classes) for level in levels
    }
    order = [*bins, *coded]
    rules = [Rule(LEVEL, values.labels[level], bins.get(level)) for level in order]
    return [*rules, Rule(OTHER)], np.append(good[order], 0), np.append(bad[order], 0), len(classes)


def _classes(
    levels: list[int], labels: Sequence[str], loans: Floats, bad: Floats, fewest: float
) -> tuple[list[list[int]], str]:
    """Return the levels in the order in which they may be merged, and the trend if that order fixes it."""
    if (places := band_order([labels[level] for level in levels])) is not None:
        return [[levels[place]] for place in places], ""
    rare = [level for level in levels if loans[level] < min(RARE_LEVEL, fewest)]
    classes = [[level] for level in levels if level not in rare] + [rare] * bool(rare)
    return sorted(classes, key=lambda own: bad[own].sum() / loans[own].sum()), "rising"


def _sorted_numbers(values: Floats) -> Floats:
    ordered = np.sort(values)
    return ordered[: np.searchsorted(ordered, np.nan)]
