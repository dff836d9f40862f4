"""Hazards by grade and age, estimated from counts of moves."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from xlcredit import _limits
from xlcredit._arguments import typed
from xlcredit._arrays import Floats, Ints, checked, checked_count, share
from xlcredit._display import Summarised, frame
from xlcredit._text import counted
from xlcredit.errors import MissingError
from xlcredit.migration.charts import plot_default_curves
from xlcredit.migration.counts import OLDEST, MoveCounts
from xlcredit.migration.default_grades import in_default
from xlcredit.migration.grades import means_repaid
from xlcredit.migration.history import History, counts_of
from xlcredit.migration.markov import transition_matrix
from xlcredit.migration.semimarkov import SemiMarkov

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

NO_MOVES = (
    "No loan has a grade at two successive dates, so no move can be counted. Check the dates and the ids."
)


@typed
@dataclass(frozen=True)
class Smoothing:
    """How a semi-Markov fit treats ages at which few loans are seen.

    Attributes:
        min_count: An age has hazards of its own only if this many loans are seen at it.
        shrink: Each age is blended with this many loans' worth of its grade's pooled row.
        max_age: This age and all greater ones share one set of hazards.

    Example:
        >>> from xlcredit.migration import History, Smoothing, fit_semi_markov
        >>> history = History.from_wide([list("ABDD"), list("ABBB")] * 100)
        >>> fit_semi_markov(history, Smoothing(max_age=0)).tail
        array([0, 0, 0])
    """

    min_count: float = 50
    shrink: float = 10
    max_age: int = OLDEST

    def __post_init__(self) -> None:
        checked(self.min_count, "min_count", 1)
        checked(self.shrink, "shrink", 0)
        checked_count(self.max_age, "max_age", 0, OLDEST)


@dataclass(frozen=True, eq=False)
class SemiMarkovFit(Summarised):
    """A fitted semi-Markov model, as `fit_semi_markov` returns it.

    Attributes:
        model: The model.
        markov: The chain that ignores age. It is the better guide for a loan whose age is unknown.
        tail: For each grade, the age from which its hazards no longer change.
        cautions: Where the history has too few loans for the figures to be trusted.
        default_grades: The default grades, where they are not called D, Default or Loss.

    Example:
        >>> from xlcredit.migration import History, fit_semi_markov
        >>> fit_semi_markov(History.from_wide([["A", "A"], ["A", "D"]])).cautions
        ('Grade A rests on only 2 observations. Merge it with a neighbour.',)
    """

    model: SemiMarkov
    markov: SemiMarkov
    tail: Ints
    cautions: tuple[str, ...]
    default_grades: tuple[str, ...] = ()

    def summary(self) -> "DataFrame":
        """Return the chance of each next grade, by grade and age."""
        return self.model.summary()

    def plot(self, horizon: int = 12, ax: "Axes | None" = None) -> "Axes":
        """Draw each grade's default curve up to `horizon`, on `ax` or on a new figure, and return the axes."""
        return self.model.plot(horizon, ax, self.default_grades)

    def _headline(self) -> str:
        return f"{self.model._headline()}, {counted(len(self.cautions), 'caution')}"


@dataclass(frozen=True, eq=False)
class DefaultBands(Summarised):
    """Default curves with their bootstrap bounds, as `default_bands` returns them.

    Attributes:
        estimate: The chance of a first default, with a row for each grade and a column for each t from 0.
        lower: The lower bounds.
        upper: The upper bounds.
        grades: The name of each row.

    Example:
        >>> from xlcredit.migration import History, default_bands
        >>> bands = default_bands(History.from_wide([["A", "A"], ["A", "D"]] * 50), 1)
        >>> bands.summary()["pd"].tolist()
        [0.5]
    """

    estimate: Floats
    lower: Floats
    upper: Floats
    grades: tuple[str, ...] = ()

    def summary(self) -> "DataFrame":
        """Return a row for each performing grade and each t from 1."""
        rows, times = np.nonzero((self.estimate[:, :1] < 1) & (np.arange(self.estimate.shape[1]) > 0))
        curves = {"pd": self.estimate, "lower": self.lower, "upper": self.upper}
        names = np.array(self.grades or range(len(self.estimate)))
        return frame({"grade": names[rows], "t": times, **{n: c[rows, times] for n, c in curves.items()}})

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each performing grade's curve and band, on `ax` or on a new figure, and return the axes."""
        return plot_default_curves(self.grades, self.estimate, ax, (self.lower, self.upper))

    def _headline(self) -> str:
        return f"{counted(len(self.estimate), 'grade')}, {counted(self.estimate.shape[1] - 1, 'period')}"


@typed
def fit_semi_markov(
    counts: MoveCounts | History, smoothing: Smoothing | None = None, *, by_period: bool = False
) -> SemiMarkovFit:
    """Fit a semi-Markov model: of the loans that reach an age in a grade, the share that next moves to each grade.

    Args:
        counts: A history, or its counts of moves.
        smoothing: How ages with few loans are treated.
        by_period: Give each period its own hazards.

    Returns:
        The model, the Markov chain beside it, and cautions.

    Example:
        >>> from xlcredit.migration import History, fit_semi_markov
        >>> fit = fit_semi_markov(History.from_wide([["A", "A"], ["A", "D"]]))
        >>> fit.model.phi(2)[0]
        array([0.25, 0.75])
    """
    counts = counts_of(counts)
    if not counts.count.sum():
        raise MissingError(NO_MOVES)
    smoothing = smoothing or Smoothing()
    matrix = transition_matrix(counts)
    markov, tail = matrix.model(), tail_ages(counts, smoothing)
    rows = next_grades(counts, tail, matrix.probabilities, smoothing.shrink)
    by_time = _by_period(counts, tail, rows, smoothing.shrink) if by_period else rows[None]
    cautions = tuple(_cautions(counts, markov, smoothing))
    return SemiMarkovFit(_model(counts.grades, by_time, tail), markov, tail, cautions, counts.default_grades)


@typed
def default_bands(
    history: History,
    horizon: int,
    smoothing: Smoothing | None = None,
    *,
    age: int = 0,
    samples: int = 200,
    confidence: float = 0.95,
    seed: int = 1,
    default_grades: Iterable[str] = (),
) -> DefaultBands:
    """Estimate default curves, with percentile bands from refitting the model to resampled loans.

    Args:
        history: The loans' grades over time.
        horizon: The last period of the curves.
        smoothing: How ages with few loans are treated.
        age: The periods that a loan has already spent in its grade.
        samples: The number of bootstrap samples.
        confidence: The share of the samples that the band covers.
        seed: Seeds the samples.
        default_grades: The default grades, where they are not called D, Default or Loss.

    Returns:
        Each grade's curve and its bounds.

    Example:
        >>> from xlcredit.migration import History, default_bands
        >>> default_bands(History.from_wide([["A", "A"], ["A", "D"]] * 50), 2).estimate[0]
        array([0.  , 0.5 , 0.75])
    """
    smoothing, counts = smoothing or Smoothing(), history.counts()
    samples, level = checked_count(samples, "samples", 2), float(checked(confidence, "confidence", 0, 1))
    default = in_default(history.grades, default_grades or history.default_grades)

    def curves(model: SemiMarkov) -> Floats:
        return model.first_entry(model.place(np.arange(len(default)), age), default, horizon)

    model = fit_semi_markov(counts, smoothing).model
    estimate, whole = curves(model), transition_matrix(counts).probabilities
    _limits.check_limit(samples * (horizon + 50), 500_000, "periods to solve", "Ask for fewer samples.")
    model.check_work(samples * len(default), horizon)
    drawn = []
    for sample in history.resampled(samples, checked_count(seed, "seed")):
        # A rare grade may be missing from a sample. It then keeps its row from the whole history.
        pooled = transition_matrix(sample).probabilities
        tail = tail_ages(sample, smoothing)
        rows = next_grades(sample, tail, np.where(np.isnan(pooled), whole, pooled), smoothing.shrink)
        drawn.append(curves(_model(history.grades, rows[None], tail)))
    lower, upper = np.quantile(drawn, [(1 - level) / 2, (1 + level) / 2], axis=0)
    return DefaultBands(estimate, lower, upper, history.grades)


def tail_ages(counts: MoveCounts, smoothing: Smoothing) -> Ints:
    """Return, for each grade, the last age that is well observed. All later ages are pooled with it."""
    known = replace(counts, count=counts.count * counts.age_known)
    enough = known.table(counts.age, OLDEST + 1).sum(axis=2) >= smoothing.min_count
    tail: Ints = (enough.cumprod(axis=0).sum(axis=0) - 1).clip(0, int(smoothing.max_age))
    return tail


def age_classes(counts: MoveCounts, tail: Ints) -> Ints:
    """Return each row's age, up to its grade's tail.

    One more class, the last, holds the stays that were watched too briefly for their age to be known.

    A stay of unknown age is at least as old as it has been watched, so in time it is known to be in the tail.
    """
    placed = (counts.age_known == 1) | (counts.age >= tail[counts.grade])
    return np.where(placed, np.minimum(counts.age, tail[counts.grade]), tail.max() + 1)


def next_grades(counts: MoveCounts, tail: Ints, pooled: Floats, shrink: float) -> Floats:
    """Return `[age class, grade, to]`: the chance of each next grade, staying included.

    Stays of unknown age get `pooled`.
    """
    moves = counts.table(age_classes(counts, tail), int(tail.max()) + 2)
    moves[-1] = 0
    return _blended(moves, pooled, shrink)


def _cautions(counts: MoveCounts, markov: SemiMarkov, smoothing: Smoothing) -> Iterator[str]:
    default = in_default(counts.grades, counts.default_grades)
    size = len(default)
    can_default = markov.first_entry(markov.place(np.arange(size), 0), default, size)[:, -1] > 0
    for position, (grade, seen) in enumerate(zip(counts.grades, counts.pooled().sum(axis=1), strict=True)):
        if means_repaid(grade):
            continue
        if not default[position] and seen < smoothing.min_count:
            yield f"Grade {grade} rests on only {counted(seen, 'observation')}. Merge it with a neighbour."
        if not can_default[position]:
            yield f"No path from grade {grade} to default was seen, so its PD is 0 for want of data."


def _blended(moves: Floats, prior: Floats, weight: float) -> Floats:
    totals = moves.sum(axis=-1, keepdims=True)
    return np.where(totals > 0, share(moves + weight * prior, totals + weight), prior)


def _by_period(counts: MoveCounts, tail: Ints, rows: Floats, shrink: float) -> Floats:
    """Return each period's own shares, shrunk toward the usual ones.

    The usual ones are first scaled by how that period went at all ages.
    """
    _limits.check_limit(counts.periods * rows[1:].size, _limits.HAZARDS, "hazards", "Lower max_age.")
    strata = counts.period * len(rows) + age_classes(counts, tail)
    moves = counts.table(strata, counts.periods * len(rows)).reshape(-1, *rows.shape)
    expected = (moves.sum(axis=3, keepdims=True) * rows).sum(axis=1, keepdims=True)
    added = shrink * rows[-1]
    scaled = rows * share(moves.sum(axis=1, keepdims=True) + added, expected + added, 1)
    return _blended(moves, _blended(scaled, rows, 0), shrink)


def _model(grades: tuple[str, ...], rows: Floats, tail: Ints) -> SemiMarkov:
    """Return the model whose chances are `rows`, as `[period, age class, grade, to]`."""
    held = np.minimum(np.arange(tail.max() + 1), tail[:, None])
    hazard = rows[:, held, np.arange(len(grades))[:, None]]
    return SemiMarkov(grades, hazard * (1 - np.eye(len(grades)))[:, None, :])
