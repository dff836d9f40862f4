"""Whether time in a grade matters: two likelihood-ratio tests, and a trial on loans held out of the fit."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import chdtrc, xlogy

from xlcredit._arguments import typed
from xlcredit._arrays import Bools, Floats, share, sums_by
from xlcredit._display import Summarised, figures
from xlcredit.errors import InputError, MissingError
from xlcredit.migration.counts import MoveCounts
from xlcredit.migration.fitting import Smoothing, age_classes, next_grades, tail_ages
from xlcredit.migration.history import History, counts_of

if TYPE_CHECKING:
    from pandas import DataFrame

_LEAST_EXPECTED = 5


@dataclass(frozen=True)
class LikelihoodRatio(Summarised):
    """A likelihood-ratio test, as `age_test` and `period_test` return it.

    Attributes:
        statistic: The test statistic.
        degrees_of_freedom: Its degrees of freedom.
        p_value: The p-value, or None where the history has too few moves to compare.

    Example:
        >>> from xlcredit.migration import History, age_test
        >>> age_test(History.from_wide([["A", "A"], ["A", "D"]]))
        <LikelihoodRatio: too few moves to compare>
    """

    statistic: float
    degrees_of_freedom: int
    p_value: float | None

    def summary(self) -> "DataFrame":
        """Return the statistic, its degrees of freedom and its p-value."""
        return figures(vars(self))

    def _headline(self) -> str:
        return "too few moves to compare" if self.p_value is None else f"p = {self.p_value:.3g}"


@dataclass(frozen=True)
class HeldOut(Summarised):
    """How well two models predicted moves that the fit never saw. `held_out_loss` returns it.

    Attributes:
        moves: The number of moves that were held out.
        markov: The mean log-loss of the Markov chain. Lower is better.
        semi_markov: The mean log-loss of the semi-Markov model.

    Example:
        >>> from xlcredit.migration import HeldOut
        >>> HeldOut(moves=100, markov=0.5, semi_markov=0.25).improvement
        0.5
    """

    moves: float
    markov: float
    semi_markov: float

    @property
    def improvement(self) -> float:
        """The share of the Markov chain's log-loss that the semi-Markov model removes."""
        return float(share(self.markov - self.semi_markov, self.markov))

    def summary(self) -> "DataFrame":
        """Return the number of moves, each model's log-loss and the improvement."""
        return figures({**vars(self), "improvement": self.improvement})

    def _headline(self) -> str:
        return f"log-loss {self.markov:.4f} Markov, {self.semi_markov:.4f} semi-Markov"


@typed
def age_test(counts: MoveCounts | History, smoothing: Smoothing | None = None) -> LikelihoodRatio:
    """Test whether a grade's moves are the same at every age, as a Markov chain assumes.

    Args:
        counts: A history, or its counts of moves.
        smoothing: Says from which age the ages are pooled.

    Returns:
        The test. A small p-value says that the time in a grade matters.

    Example:
        >>> from xlcredit.migration import History, age_test
        >>> paths = [list("ABDD")] * 60 + [list("ABBB")] * 60
        >>> age_test(History.from_wide(paths)).p_value < 0.001
        True
    """
    counts = counts_of(counts)
    tail = tail_ages(counts, smoothing or Smoothing())
    moves = counts.table(age_classes(counts, tail), int(tail.max()) + 2)[:-1]
    return _rows_alike(moves.transpose(1, 0, 2))


@typed
def period_test(counts: MoveCounts | History, smoothing: Smoothing | None = None) -> LikelihoodRatio:
    """Test whether the moves from each grade and age are the same in every period.

    Args:
        counts: A history, or its counts of moves.
        smoothing: Says from which age the ages are pooled.

    Returns:
        The test. A small p-value says that the periods differ.

    Example:
        >>> from xlcredit.migration import History, period_test
        >>> paths = [list("AAD")] * 60 + [list("AAA")] * 60
        >>> period_test(History.from_wide(paths)).p_value < 0.001
        True
    """
    counts = counts_of(counts)
    tail = tail_ages(counts, smoothing or Smoothing())
    classes, size = age_classes(counts, tail), len(counts.grades)

    def by_period(grade: int, age: int) -> Floats:
        rows = (counts.grade == grade) & (classes == age)
        cells = counts.period[rows] * size + counts.to[rows]
        return sums_by(cells, counts.count[rows], counts.periods * size).reshape(-1, size)

    return _rows_alike(by_period(grade, age) for grade in range(size) for age in range(tail[grade] + 1))


@typed
def held_out_loss(
    fitted: MoveCounts | History, held_out: MoveCounts | History, smoothing: Smoothing | None = None
) -> HeldOut:
    """Fit a Markov chain and a semi-Markov model to some loans, and test both on others.

    Args:
        fitted: The history to fit, or its counts of moves.
        held_out: The history to predict, or its counts. It must have the same grades.
        smoothing: How ages with few loans are treated.

    Returns:
        Each model's log-loss.

    Example:
        >>> from xlcredit.migration import History, held_out_loss
        >>> history = History.from_wide([list("ABDD"), list("ABBB")] * 100)
        >>> fitted, held_out = history.take(range(150)), history.take(range(150, 200))
        >>> held_out_loss(fitted, held_out).improvement > 0
        True
    """
    fitted, held_out = counts_of(fitted), counts_of(held_out)
    if fitted.grades != held_out.grades:
        raise InputError("fitted and held_out have different grades. Give both the same list of grades.")
    if not (fitted.count.sum() and held_out.count.sum()):
        raise MissingError("There are too few loans to hold some out. Add history.")
    smoothing, moves = smoothing or Smoothing(), fitted.pooled()
    totals = moves.sum(axis=1, keepdims=True)
    pooled, tail = share(moves, totals), tail_ages(fitted, smoothing)
    rows = next_grades(fitted, tail, pooled, smoothing.shrink)
    outcomes = held_out.table(age_classes(held_out, tail), len(rows))

    def loss(chances: Floats) -> float:
        # One loan is added and spread over all grades, so that a move that the fit never saw has a finite log-loss.
        softened = (chances * totals + 1 / len(moves)) / (totals + 1)
        return float(-(outcomes * np.log(softened)).sum() / outcomes.sum())

    return HeldOut(float(outcomes.sum()), loss(pooled), loss(rows))


def held_out_trial(history: History, held: Bools, smoothing: Smoothing | None = None) -> HeldOut | None:
    """Return `held_out_loss` for the loans marked in `held`, or None if either part of the history has no move."""
    if not held.any() or held.all():
        return None
    fitted, held_out = (history.take(loans).counts() for loans in (~held, held))
    return held_out_loss(fitted, held_out, smoothing) if fitted.count.size and held_out.count.size else None


def every_third_loan(ids: Any) -> Bools:
    """Mark every third loan in order of id, given an Arrow array of ids as text.

    Sorting the history therefore changes nothing. Shorter ids come first, so 9 comes before 10.
    """
    import pyarrow as pa
    import pyarrow.compute as pc

    table = pa.table({"length": pc.binary_length(ids), "id": ids})
    order = pc.sort_indices(table, [("length", "ascending"), ("id", "ascending")]).to_numpy()
    held = np.zeros(len(order), bool)
    held[order[2::3]] = True
    return held


def segment_test(segments: Sequence[MoveCounts]) -> LikelihoodRatio:
    """Test whether the moves from each grade are the same in all segments."""
    return _rows_alike(np.stack([counts.pooled() for counts in segments], axis=1))


def _rows_alike(tables: Iterable[Floats]) -> LikelihoodRatio:
    """Test whether the strata are alike within each table of counts `[stratum, to]`.

    Each destination, rarest first, is set against the commoner ones. These comparisons are independent, and
    each can merge its own thin strata, so that a rare move does not cost the common ones their detail.
    """
    statistic, freedom = 0.0, 0
    for table in tables:
        ranked = table[:, np.argsort(table.sum(axis=0), kind="stable")]
        remaining = ranked[:, ::-1].cumsum(axis=1)[:, ::-1]
        for column in np.flatnonzero(ranked.sum(axis=0)[:-1] >= 2 * _LEAST_EXPECTED):
            rate = ranked[:, column].sum() / remaining[:, column].sum()
            firsts = _merged(remaining[:, column] * rate)
            events, trials = (np.add.reduceat(counts[:, column], firsts) for counts in (ranked, remaining))
            statistic += _deviance(events, trials, rate)
            freedom += len(firsts) - 1
    statistic = max(statistic, 0.0)
    return LikelihoodRatio(statistic, freedom, float(chdtrc(freedom, statistic)) if freedom else None)


def _deviance(events: Floats, trials: Floats, rate: float) -> float:
    """Return G squared for one rate in all strata, with Williams's correction for small counts."""
    seen, expected = np.array([events, trials - events]), np.outer([rate, 1 - rate], trials)
    total, freedom = trials.sum(), max(1, len(trials) - 1)
    excess = (total * (1 / trials).sum() - 1) * (1 / rate + 1 / (1 - rate) - 1) / (6 * total * freedom)
    return float(2 * xlogy(seen, seen / expected).sum() / (1 + excess))


def _merged(expected: Floats) -> list[int]:
    """Return where each run of neighbouring strata starts, so that every run expects enough events."""
    firsts, gathered = [0], 0.0
    for index, events in enumerate(expected.tolist(), 1):
        gathered += events
        if gathered >= _LEAST_EXPECTED:
            firsts.append(index)
            gathered = 0.0
    return firsts[:-1]
