"""Merges the loans that share a borrower, because they default together."""

import numpy as np

from xlcredit._arrays import Floats, Ints, share, sums_by


def by_borrower(
    pd: Floats, loss: Floats, correlation: Floats, segment: Ints, borrower: Ints | None
) -> tuple[Floats, Floats, Floats, Ints]:
    """Return the same book, with each borrower's performing loans merged into the largest of them.

    PDs and correlations are weighted by loss, which leaves the expected loss as it was.
    """
    if borrower is None:
        return pd, loss, correlation, segment
    linked = np.flatnonzero((borrower >= 0) & (pd < 1) & (loss > 0))
    linked = linked[np.bincount(borrower[linked])[borrower[linked]] > 1]
    if not linked.size:
        return pd, loss, correlation, segment
    # The segment breaks ties, so that the order of the rows never counts.
    linked = linked[np.lexsort((segment[linked], -loss[linked], borrower[linked]))]
    first = np.diff(borrower[linked], prepend=-1) > 0
    group, largest = first.cumsum() - 1, linked[first]
    whole = sums_by(group, loss[linked], len(largest))
    merged = pd.copy(), loss.copy(), correlation.copy()
    for values in (merged[0], merged[2]):
        values[largest] = share(sums_by(group, values[linked] * loss[linked], len(largest)), whole)
    merged[1][linked] = 0
    merged[1][largest] = whole
    return *merged, segment
