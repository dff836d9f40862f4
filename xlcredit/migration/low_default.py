"""Upper bounds on the PDs of grades that have few defaults, or none."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaincinv, ndtr, ndtri

from xlcredit._arguments import typed
from xlcredit._arrays import Bools, Floats, checked, share
from xlcredit.errors import InputError, RangeError

USUAL_CONFIDENCE = 0.9
_FACTOR = np.linspace(-8, 8, 1601)
_HALVINGS = 50


@typed
def pluto_tasche(
    loans: ArrayLike, defaults: ArrayLike = 0, confidence: float = USUAL_CONFIDENCE, correlation: float = 0.0
) -> Floats:
    """Return the most prudent PD of each grade, by Pluto and Tasche's method.

    A grade is no riskier than the grades below it. So its bound is the upper confidence limit of the default
    rate of that grade and all worse grades together.

    Args:
        loans: The loans in each grade at the start of the period, with the best grade first.
        defaults: How many of them defaulted in the period.
        confidence: The confidence of the bounds.
        correlation: The asset correlation of the one-factor model. With 0, defaults are independent.

    Example:
        >>> from xlcredit.lifetime import pluto_tasche
        >>> pluto_tasche([100, 400, 300]).round(4)
        array([0.0029, 0.0033, 0.0076])
    """
    size, bad = checked(loans, "loans", 0, 1e12), checked(defaults, "defaults", 0, 1e12)
    size = np.atleast_1d(size)
    if size.ndim != 1 or not size.size or (bad.shape != size.shape and (bad.ndim or bad.any())):
        raise InputError("loans and defaults must each hold one number for each grade.")
    if (bad > size).any():
        raise RangeError(f"Grade {np.argmax(bad > size) + 1} has more defaults than loans.")
    if not size[-1]:
        raise RangeError("The worst grade has no loans, so nothing bounds its PD. Leave it out.")
    level = float(checked(confidence, "confidence", 1e-6, 1 - 1e-9))
    rho = float(checked(correlation, "correlation", 0, 0.99))
    pooled, failed = (np.cumsum(counts[::-1])[::-1] for counts in (size, bad + 0 * size))
    good = np.maximum(pooled - failed, 1e-300)
    bounds = _correlated(failed, good, level, rho) if rho else betaincinv(failed + 1, good, level)
    return np.where(failed < pooled, bounds, 1.0)


def prudent_matrix(moves: Floats, default: Bools, confidence: float) -> Floats:
    """Return the matrix of the counted `moves`, in which each performing grade defaults at its bound.

    A grade that was never seen takes the bound of the grades below it. The last grades must have been seen.
    """
    performing = np.flatnonzero(~default)
    rows = moves[performing]
    bounds = pluto_tasche(rows.sum(axis=1), rows[:, default].sum(axis=1), confidence)
    # Where a better grade had the defaults, its bound can be the higher one. The order of the grades must hold.
    bounds = np.maximum.accumulate(bounds)
    among = rows[:, performing] + np.diag(rows[:, performing].sum(axis=1) == 0)
    matrix = np.eye(len(default))
    matrix[np.ix_(performing, performing)] = share(among, among.sum(axis=1)[:, None]) * (1 - bounds[:, None])
    matrix[performing, default.argmax()] = bounds
    return matrix


def _correlated(failed: Floats, good: Floats, confidence: float, correlation: float) -> Floats:
    """Find the PD at which more defaults than were seen have the chance `confidence`."""
    weights = np.exp(-(_FACTOR**2) / 2)
    low, high = np.full(len(failed), ndtri(1e-16)), np.full(len(failed), 8.0)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        rates = ndtr((middle[:, None] + np.sqrt(correlation) * _FACTOR) / np.sqrt(1 - correlation))
        enough = betainc(failed[:, None] + 1, good[:, None], rates) @ weights >= confidence * weights.sum()
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    bounds: Floats = ndtr(high)
    return bounds
