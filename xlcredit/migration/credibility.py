"""Weights, none negative and adding up to 1, that blend several forecasts into one."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from xlcredit import _limits
from xlcredit._arrays import Floats, checked
from xlcredit._display import Summarised, frame
from xlcredit._text import counted
from xlcredit.errors import InputError, RangeError

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_FIGURES = 200_000
_TOLERANCE = 1e-10
_NEGLIGIBLE_WEIGHT = 1e-8


@dataclass(frozen=True)
class CredibilityWeights(Summarised):
    """The best blend of several forecasts, as `credibility_weights` returns it.

    Attributes:
        weights: Each candidate's weight. None is negative, and they add up to 1.
        error: The largest gap between the blend and the target.

    Example:
        >>> from xlcredit.migration import credibility_weights
        >>> round(credibility_weights([[1, 2]], [3]).error, 6)
        1.0
    """

    weights: Floats
    error: float

    def summary(self) -> "DataFrame":
        """Return the weight of each candidate."""
        return frame({"weight": self.weights})

    def _headline(self) -> str:
        return f"{counted(len(self.weights), 'weight')}, largest gap {self.error:.3g}"


def credibility_weights(candidates: ArrayLike, target: ArrayLike) -> CredibilityWeights:
    """Find the blend of several forecasts whose largest gap from a target is least.

    There are often many such blends. The one that gives most weight to the earlier columns is taken.

    Args:
        candidates: A column for each forecast.
        target: The figures to match, one for each row.

    Returns:
        The weights, and the gap that is left.

    Example:
        >>> from xlcredit.migration import credibility_weights
        >>> credibility_weights([[1, 0], [0, 1]], [0.25, 0.75]).weights.round(2)
        array([0.25, 0.75])
    """
    from scipy.optimize import linprog

    columns, aim = checked(candidates, "candidates", -1e100, 1e100), checked(target, "target", -1e100, 1e100)
    if columns.ndim != 2 or not columns.size or aim.shape != columns.shape[:1]:
        raise InputError(
            f"candidates is {' x '.join(map(str, columns.shape))} and target has {aim.size:,} values. "
            "Give a column for each candidate, as long as the target."
        )
    _limits.check_limit(columns.size, _MOST_FIGURES, "figures among the candidates")
    gaps = columns - aim[:, None]
    scaled = gaps / (np.abs(gaps).max() or 1)
    count = gaps.shape[1]

    def solve(costs: Floats, worst_allowed: float | None) -> Floats | None:
        """Solve the linear programme. The unknowns are the weights and then the largest gap."""
        solution = linprog(
            costs,
            A_ub=np.column_stack([np.vstack([scaled, -scaled]), -np.ones(2 * len(scaled))]),
            b_ub=np.zeros(2 * len(scaled)),
            A_eq=np.append(np.ones(count), 0)[None, :],
            b_eq=np.ones(1),
            bounds=[*[(0, None)] * count, (0, worst_allowed)],
            method="highs",
            options={"primal_feasibility_tolerance": _TOLERANCE, "dual_feasibility_tolerance": _TOLERANCE},
        )
        return solution.x if solution.success else None

    best = solve(np.append(np.zeros(count), 1), None)
    if best is None:
        raise RangeError("No weights were found. Check that the candidates and the target are on one scale.")
    # Square roots, because evenly spaced costs would leave ties of their own.
    earliest = solve(np.append(np.sqrt(np.arange(count)), 0), max(best[-1], 0))
    weights = _normalised((best if earliest is None else earliest)[:-1])
    return CredibilityWeights(weights, float(np.abs(gaps @ weights).max()))


def likeliest_weights(chances: Floats) -> Floats:
    """Return the blend of greatest likelihood.

    `chances` is what each forecast (column) gave to each outcome seen (row).
    """
    from scipy.optimize import minimize

    # With the sum of the weights added to the cost, the optimum has a sum of 1 and needs no constraint for it.
    def cost(weights: Floats) -> tuple[float, Floats]:
        blend = chances @ weights + _TOLERANCE
        return weights.sum() - np.log(blend).mean(), 1 - (1 / blend) @ chances / len(chances)

    count = chances.shape[1]
    fit = minimize(
        cost,
        np.full(count, 1 / count),
        jac=True,
        method="L-BFGS-B",
        bounds=[(0, None)] * count,
        options={"ftol": 1e-15, "gtol": 1e-9, "maxiter": 2000},
    )
    return _normalised(fit.x)


def _normalised(weights: Floats) -> Floats:
    kept = np.where(weights > _NEGLIGIBLE_WEIGHT, weights, 0)
    normalised: Floats = kept / kept.sum()
    return normalised
