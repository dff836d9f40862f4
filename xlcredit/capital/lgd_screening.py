"""Finds the columns that reveal the LGD, and so cannot predict it."""

from collections.abc import Iterator, Mapping
from itertools import permutations

import numpy as np

from xlcredit._arrays import Floats, share
from xlcredit._text import quoted
from xlcredit.scoring.columns import Categories, Values, as_categories, rows_of

FEWEST_TO_TEST = 30
_TOO_CLOSE, _SAME = 0.98, 1e-4
_ROWS_LOOKED_AT, _MOST_IN_PAIRS = 5000, 40
_MOST_LEVELS, _FEWEST_IN_A_LEVEL = 10, 20


def revealing_columns(predictors: Mapping[str, Values], whole: Floats) -> Iterator[tuple[str, str]]:
    """Name each column that restates the LGD: alone, as a ratio to another column, or by marking the LGDs of 0."""
    rows = np.arange(0, len(whole), max(len(whole) // _ROWS_LOOKED_AT, 1))
    lgd, numbers = whole[rows], {}
    for name, values in rows_of(predictors, rows).items():
        if not isinstance(values, Categories):
            if (near := _closeness(values, lgd)) > _TOO_CLOSE:
                yield name, f"it reveals the outcome: its rank correlation with the LGD is {near:.3f}"
                continue
            numbers[name] = values
        found = as_categories(values)
        for code in range(len(found.labels) if len(found.labels) <= _MOST_LEVELS else 0):
            own, others = lgd[found.codes == code], lgd[found.codes != code]
            alike = np.abs(others - own.mean()) < _SAME if len(own) >= _FEWEST_IN_A_LEVEL else np.ones(1)
            if len(others) and alike.mean() < 0.05 and np.ptp(own) < _SAME:
                yield (
                    name,
                    f"it reveals the outcome: {quoted(found.labels[code])} marks the LGDs of {own[0]:.0%}",
                )
                break
    pairs = permutations(numbers, 2) if len(numbers) <= _MOST_IN_PAIRS else iter(())
    told: set[str] = set()
    for top, bottom in pairs:
        ratio = numbers[top] / np.where(numbers[bottom] == 0, np.nan, numbers[bottom])
        # A loss or a recovery is the smaller part of an exposure.
        if top not in told and _closeness(ratio, lgd) > _TOO_CLOSE and np.nanmean(np.abs(ratio)) < 1:
            told.add(top)
            yield top, f"it reveals the outcome: as a share of {quoted(bottom)} it restates the LGD"


def _closeness(values: Floats, lgd: Floats) -> float:
    """Return the size of the rank correlation, or 0 if too few values are known."""
    known = ~np.isnan(values)
    return abs(rank_correlation(values[known], lgd[known])) if known.sum() >= FEWEST_TO_TEST else 0.0


def _ranks(values: Floats) -> Floats:
    _, place, counts = np.unique(values.round(9), return_inverse=True, return_counts=True)
    ranks: Floats = (counts.cumsum() - counts / 2)[place]
    return ranks


def rank_correlation(values: Floats, others: Floats) -> float:
    """Return Spearman's correlation, or 0 if either side is constant."""
    first, second = (ranks - ranks.mean() for ranks in (_ranks(values), _ranks(others)))
    return float(share(first @ second, np.sqrt((first @ first) * (second @ second))))
