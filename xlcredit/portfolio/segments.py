"""The segments of a book, as its figures are reported."""

import numpy as np

from xlcredit import _limits
from xlcredit._arrays import sums_by
from xlcredit.migration.grades import best_first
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


def reported_grades(loans: Loans) -> Categories | None:
    """Return the grade under which each loan is reported: its own, or else the model's. A blank is a grade too."""
    if not (grades := loans.grade or loans.state) or len(grades.labels) > _limits.GRADES:
        return None
    labels = grades.labels if grades is loans.state else tuple(best_first(grades.labels))
    codes = np.array([*map(labels.index, grades.labels), len(labels)], np.int16)[grades.codes]
    return Categories(codes, (*labels, "(none)"))
