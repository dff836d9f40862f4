"""Transition matrices: estimated from counts of moves, and converted from one length of period to another."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from xlcredit import _limits
from xlcredit._arguments import typed
from xlcredit._arrays import Floats, checked, checked_count, share
from xlcredit._display import Summarised, frame
from xlcredit._text import counted, listed
from xlcredit.errors import InputError, MissingError
from xlcredit.migration.counts import MoveCounts
from xlcredit.migration.default_grades import named_default
from xlcredit.migration.history import History, counts_of
from xlcredit.migration.semimarkov import ROW_TOLERANCE, SemiMarkov, stochastic

if TYPE_CHECKING:
    from pandas import DataFrame

_EXACT = 1e-9
_REFINEMENTS = 500


@dataclass(frozen=True, eq=False)
class TransitionMatrix(Summarised):
    """A one-period transition matrix, as `transition_matrix` returns it.

    Attributes:
        grades: The names of the rows and of the columns.
        probabilities: From the grade of the row to that of the column. A row is NaN where no move from it was
            seen.

    Example:
        >>> from xlcredit.migration import History, transition_matrix
        >>> transition_matrix(History.from_wide([["A", "A"], ["A", "D"]])).summary().loc["A"].to_dict()
        {'A': 0.5, 'D': 0.5}
    """

    grades: tuple[str, ...]
    probabilities: Floats

    def model(self) -> SemiMarkov:
        """Return the Markov chain that has this matrix. It needs every row."""
        empty = np.isnan(self.probabilities).any(axis=1)
        if empty.any():
            raise MissingError(no_row(listed(np.array(self.grades)[empty])))
        return SemiMarkov.from_matrix(self.probabilities, self.grades)

    def summary(self) -> "DataFrame":
        """Return the matrix with its labels."""
        return frame(dict(zip(self.grades, self.probabilities.T, strict=True)), self.grades, "from")

    def _headline(self) -> str:
        return counted(len(self.grades), "grade")


@dataclass(frozen=True, eq=False)
class ConvertedMatrix(Summarised):
    """A transition matrix for another length of period, as `convert_matrix` returns it.

    Attributes:
        probabilities: The new matrix.
        error: The largest gap between the matrix given and this one, compounded to the same period.
        grades: The names of the rows and of the columns.

    Example:
        >>> from xlcredit.migration import convert_matrix
        >>> convert_matrix([[0.81, 0.19], [0, 1]], 12, 6).exact
        True
    """

    probabilities: Floats
    error: float
    grades: tuple[str, ...] = ()

    @property
    def exact(self) -> bool:
        """Whether the new matrix compounds back to the one given."""
        return self.error <= _EXACT

    def summary(self) -> "DataFrame":
        """Return the matrix with its labels."""
        names = self.grades or tuple(str(row + 1) for row in range(len(self.probabilities)))
        return TransitionMatrix(names, self.probabilities).summary()

    def _headline(self) -> str:
        return "exact" if self.exact else f"not exact, out by {self.error:.2g}"


def no_row(grades: str) -> str:
    return (
        f"No loan is seen in grade {grades} and again one period later, so nothing is known of its moves. "
        "Add history, merge it with another grade, or name it with the option default if it is default."
    )


@typed
def transition_matrix(counts: MoveCounts | History) -> TransitionMatrix:
    """Estimate the transition matrix: of a grade's loans that are seen a period later, the share in each grade.

    Args:
        counts: A history, or its counts of moves.

    Returns:
        The cohort estimate.

    Example:
        >>> from xlcredit.migration import History, transition_matrix
        >>> transition_matrix(History.from_wide([["A", "A"], ["A", "D"]])).probabilities
        array([[0.5, 0.5],
               [0. , 1. ]])
    """
    counts = counts_of(counts)
    return _matrix(counts, counts.pooled())


def aalen_johansen(counts: MoveCounts, step: int, periods: int) -> TransitionMatrix:
    """Return the matrix for `step` periods of a history of `periods`, using each loan for as long as it is seen.

    It is the product of each period's own matrix, averaged over windows that count back from the last date.
    """
    step, periods = checked_count(step, "step", 1), checked_count(periods, "periods", counts.periods - 1)
    size = len(counts.grades)
    moves = counts.table(counts.period, max(periods, counts.periods))[periods % step : periods]
    moves = moves.reshape(-1, step, size, size)
    at_risk = moves.sum(axis=3, keepdims=True)
    free = np.where(at_risk > 0, share(moves, at_risk), np.eye(size))
    # As in the cohort estimate, a loan that defaults within a window is in default at its end.
    default = named_default(counts.grades, counts.default_grades)[:, None]
    held = np.where(default, np.eye(size), free)
    products = np.broadcast_to(np.eye(size), (len(moves), size, size))
    for period in range(step):
        products = np.where(default, products @ free[:, period], products @ held[:, period])
    weighted = (products * at_risk[:, 0]).sum(axis=0)
    # A grade that loans only pass through starts no window. Its row compounds the matrix of all periods.
    pooled = transition_matrix(counts).probabilities
    usual = np.where(np.isnan(pooled) | default, np.eye(size), pooled)
    passing = (weighted.sum(axis=1) == 0) & (counts.pooled().sum(axis=1) > 0)
    weighted[passing] = np.linalg.matrix_power(usual, step)[passing]
    return _matrix(counts, weighted)


def aalen_johansen_intervals(
    history: History, step: int, confidence: float, samples: int, seed: int
) -> tuple[Floats, Floats]:
    """Return lower and upper bounds for each cell of `aalen_johansen`, from bootstrap samples of the loans."""
    cells = samples * len(history.panel) * len(history.grades) ** 2
    _limits.check_limit(cells, 10 * _limits.SIMULATION, "cells to resample", "Ask for fewer samples.")
    periods = len(history.panel) - 1
    drawn = np.array(
        [aalen_johansen(counts, step, periods).probabilities for counts in history.resampled(samples, seed)]
    )
    # A rare grade is missing from some samples, and an unseen one from all.
    seen = ~np.isnan(drawn).all(axis=0)
    bounds = np.full((2, *seen.shape), np.nan)
    bounds[:, seen] = np.nanquantile(drawn[:, seen], [(1 - confidence) / 2, (1 + confidence) / 2], axis=0)
    return bounds[0], bounds[1]


@typed
def wilson_intervals(counts: MoveCounts | History, confidence: float = 0.95) -> tuple[Floats, Floats]:
    """Calculate Wilson's interval for each cell of the transition matrix.

    Args:
        counts: A history, or its counts of moves.
        confidence: The level of the intervals.

    Returns:
        The matrix of lower bounds, and that of upper bounds. A move never seen has an upper bound above 0.

    Example:
        >>> from xlcredit.migration import History, wilson_intervals
        >>> lower, upper = wilson_intervals(History.from_wide([["A", "A"]] * 10, ["A", "D"]))
        >>> upper[0].round(3)
        array([1.   , 0.278])
    """
    counts = counts_of(counts)
    z = ndtri(0.5 + checked(confidence, "confidence", 0, 1 - 1e-12) / 2)
    moves = counts.pooled()
    n = moves.sum(axis=1, keepdims=True)
    centre = share(moves + z**2 / 2, n + z**2)
    half = share(z * np.sqrt(share(moves * (n - moves), n) + z**2 / 4), n + z**2)
    lower, upper = np.where(moves > 0, centre - half, 0), np.where(moves < n, centre + half, 1)
    by_rule = transition_matrix(counts).probabilities
    return np.where(n > 0, lower, by_rule), np.where(n > 0, upper, by_rule)


@typed
def convert_matrix(
    matrix: ArrayLike, from_months: int, to_months: int, grades: Sequence[str] = ()
) -> ConvertedMatrix:
    """Convert a transition matrix to another length of period.

    Args:
        matrix: A square matrix whose rows add up to 1.
        from_months: The length of its period.
        to_months: The length wanted.
        grades: The names of the rows.

    Returns:
        The new matrix. Where the exact root is no transition matrix, it is the nearest one found.

    Example:
        >>> from xlcredit.migration import convert_matrix
        >>> convert_matrix([[0.81, 0.19], [0, 1]], 12, 6).probabilities[0].round(6)
        array([0.9, 0.1])
    """
    grades = grades or _labels(matrix)
    given = checked(matrix, "matrix", 0, 1 + ROW_TOLERANCE)
    if given.ndim != 2 or given.shape[0] != given.shape[1] or not given.size:
        raise InputError("matrix must be square.")
    given = stochastic(given, grades or [str(row + 1) for row in range(len(given))])
    old, new = (checked_count(months, "months", 1, _limits.HORIZON) for months in (from_months, to_months))
    common = int(np.gcd(old, new))
    root = given if old == common else _root(given, old // common)
    error = float(np.abs(np.linalg.matrix_power(root, old // common) - given).max())
    return ConvertedMatrix(np.linalg.matrix_power(root, new // common), error, tuple(map(str, grades)))


def _labels(matrix: ArrayLike) -> tuple[str, ...]:
    """Return the grades of a matrix that is a labelled DataFrame."""
    labels = tuple(getattr(matrix, "columns", ()))
    return labels if all(isinstance(label, str) for label in labels) else ()


def _matrix(counts: MoveCounts, moves: Floats) -> TransitionMatrix:
    totals = moves.sum(axis=1, keepdims=True)
    by_rule = np.where(counts.absorbing[:, None], np.eye(len(moves)), np.nan)
    return TransitionMatrix(counts.grades, np.where(totals > 0, share(moves, totals), by_rule))


def _root(matrix: Floats, order: int) -> Floats:
    """Return the principal root, made into a valid matrix.

    Projected gradient descent then moves it so that it compounds closer to `matrix`.
    """
    from scipy.linalg import fractional_matrix_power

    def miss(root: Floats) -> float:
        return float(np.square(np.linalg.matrix_power(root, order) - matrix).sum())

    identity = np.eye(len(matrix))
    absorbing = np.diag(matrix)[:, None] == 1
    starts = [identity + (matrix - identity) / order, matrix]
    if np.linalg.matrix_rank(matrix) == len(matrix):
        starts.append(np.nan_to_num(np.real(fractional_matrix_power(matrix, 1 / order))))
    root = min((np.where(absorbing, identity, _nearest_rows(start)) for start in starts), key=miss)
    rate = 1 / order**2
    for _ in range(_REFINEMENTS):
        if miss(root) < _EXACT**2:
            break
        powers = [np.linalg.matrix_power(root, n) for n in range(order + 1)]
        gradient = sum(powers[n].T @ (powers[-1] - matrix) @ powers[order - 1 - n].T for n in range(order))
        trial = np.where(absorbing, identity, _nearest_rows(root - rate * gradient))
        root, rate = (trial, rate * 1.2) if miss(trial) < miss(root) else (root, rate / 2)
    return root


def _nearest_rows(matrix: Floats) -> Floats:
    """Return, for each row, the nearest probabilities that add up to 1."""
    falling = -np.sort(-matrix, axis=1)
    shifts = (falling.cumsum(axis=1) - 1) / np.arange(1, len(matrix) + 1)
    rows: Floats = np.maximum(matrix - shifts.max(axis=1, keepdims=True), 0)
    return rows
