"""Counts of moves by segment: whether segments differ, and how a thin one borrows from the whole book."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from xlcredit._arrays import Bools, Floats, share
from xlcredit.errors import InputError
from xlcredit.migration.counts import MoveCounts

FULL_CREDIBILITY = 30
"""A grade stands on its own data once this many of its loans were seen, or were expected, to get worse."""
_COLUMNS = ("period", "grade", "age", "age_known", "to", "count")


def joined(parts: Sequence[MoveCounts]) -> MoveCounts:
    """Return the counts of all `parts` together. They must have the same grades."""
    columns: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS
    }
    return replace(parts[0], **columns)


def kept(counts: MoveCounts, rows: Bools) -> MoveCounts:
    return replace(counts, **{name: getattr(counts, name)[rows] for name in _COLUMNS})


def credibility(own: MoveCounts, whole: MoveCounts) -> Floats:
    """Return the weight of a segment's own moves from each grade, by the square-root rule of limited fluctuation."""
    mine, everyone = own.pooled(), whole.pooled()
    worse = np.triu(np.ones_like(mine), 1) * ~(own.absorbing & ~own.default)
    # From the worst grade a loan can only get better, so there any move counts.
    telling = np.where((everyone * worse).any(axis=1, keepdims=True), worse, 1 - np.eye(len(mine)))
    seen = (mine * telling).sum(axis=1)
    expected = mine.sum(axis=1) * share((everyone * telling).sum(axis=1), everyone.sum(axis=1))
    weight = np.minimum(np.sqrt(np.maximum(seen, expected) / FULL_CREDIBILITY), 1)
    # A segment that shows no such move keeps half of one, so that its PD is not 0 for lack of data.
    weight = np.where(seen == 0, np.minimum(weight, np.maximum(1 - share(0.5, expected), 0)), weight)
    return np.where((expected == 0) & (mine.sum(axis=1) > 0), 1.0, weight)


def shrunk(own: MoveCounts, whole: MoveCounts) -> MoveCounts:
    """Return a segment's counts, blended grade by grade with those of the `whole` book."""
    if own.grades != whole.grades:
        raise InputError("The counts of a segment and of the whole book must have the same grades.")
    weight, mine, everyone = credibility(own, whole), own.pooled().sum(axis=1), whole.pooled().sum(axis=1)
    # The blend must not seem to rest on more loans than the whole book has.
    size = np.minimum(share(mine, weight, np.inf), np.maximum(everyone, mine))
    both = joined(
        [
            replace(own, count=own.count * share(size * weight, mine)[own.grade]),
            replace(whole, count=whole.count * share(size * (1 - weight), everyone)[whole.grade]),
        ]
    )
    return kept(both, both.count > 0)


def shared_out(unknown: MoveCounts, segments: Sequence[MoveCounts]) -> list[MoveCounts]:
    """Share the moves of loans with no segment among the `segments`, as those share the same kind of move."""
    moves = np.array([segment.pooled() for segment in segments])
    by_grade = share(moves.sum(axis=2, keepdims=True), moves.sum(axis=(0, 2))[:, None], 1 / len(segments))
    parts = np.where(moves.sum(axis=0) > 0, share(moves, moves.sum(axis=0)), by_grade)
    return [
        joined([segment, replace(unknown, count=unknown.count * part[unknown.grade, unknown.to])])
        for segment, part in zip(segments, parts, strict=True)
    ]
