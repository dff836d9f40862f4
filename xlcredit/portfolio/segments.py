"""The segments of a book, as its figures are reported."""

import numpy as np

from xlcredit import _limits
from xlcredit._arrays import sums_by
from xlcredit.portfolio.loans import Loans
from xlcredit.scoring.columns import Categories


def ranked_segments(loans: Loans) -> Categories:
    """Return each loan's segment, numbered from the largest. Past the limit, the smallest are taken together."""
    if loans.segment is None:
        return Categories(np.zeros(len(loans), np.int16), ("All loans",))
    labels = [*loans.segment.labels, "(none)"]
    codes = loans.codes("segment", len(labels) - 1)
    sizes = sums_by(codes, np.maximum(loans.balance, 0), len(labels)).round(3).tolist()
    order = sorted(np.flatnonzero(np.bincount(codes)).tolist(), key=lambda code: (-sizes[code], labels[code]))
    rank = np.zeros(len(labels), np.int16)
    rank[order] = np.minimum(np.arange(len(order)), _limits.LEVELS)
    names = [labels[code] for code in order[: _limits.LEVELS]]
    return Categories(rank[codes], (*names, *["(all others)"] * (len(order) > _limits.LEVELS)))
