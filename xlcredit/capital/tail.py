"""Value at risk and expected shortfall of a discrete distribution of losses."""

import numpy as np
from numpy.typing import ArrayLike

from xlcredit._arguments import typed
from xlcredit._arrays import Floats, checked
from xlcredit.errors import InputError, RangeError
from xlcredit.migration.semimarkov import ROW_TOLERANCE

# 0.9 + 0.05 must reach 0.95, and 0.1 + 0.2 must be the same loss as 0.3, in spite of binary rounding.
_SAME_PROBABILITY = 1e-9
_SAME_LOSS = 1e-12


@typed
def value_at_risk(losses: ArrayLike, probabilities: ArrayLike, confidence: float) -> float:
    """Calculate the value at risk of a discrete distribution of losses.

    Args:
        losses: The possible losses, in any order.
        probabilities: The probability of each.
        confidence: The level, such as 0.99.

    Returns:
        The smallest loss whose cumulative probability reaches `confidence`.

    Example:
        >>> from xlcredit.capital import value_at_risk
        >>> value_at_risk([0, 100, 200], [0.81, 0.18, 0.01], 0.95)
        100.0
    """
    return _tail(losses, probabilities).value_at_risk(checked_confidence(confidence))


@typed
def expected_shortfall(losses: ArrayLike, probabilities: ArrayLike, confidence: float) -> float:
    """Calculate the expected shortfall of a discrete distribution of losses.

    Args:
        losses: The possible losses, in any order.
        probabilities: The probability of each.
        confidence: The level, such as 0.99.

    Returns:
        The mean loss in the worst 1 - `confidence` of outcomes. The outcome at the value at risk counts in
        part.

    Example:
        >>> from xlcredit.capital import expected_shortfall
        >>> round(expected_shortfall([0, 100, 200], [0.81, 0.18, 0.01], 0.95), 6)
        120.0
    """
    return _tail(losses, probabilities).expected_shortfall(checked_confidence(confidence))


def checked_confidence(confidence: float, highest: float = 1 - 1e-12) -> float:
    level = float(checked(confidence, "confidence"))
    if not 0 < level <= highest:
        most = f"at most {highest:.3%}" if highest < 1 - 1e-9 else "below 100%"
        raise RangeError(f"The confidence is {level:g}; it must be above 0 and {most}, such as 0.99.")
    return level


def rescaled(probabilities: Floats) -> Floats:
    """Return a list of probabilities, or rows of them, adding up to exactly 1. More than rounding is refused."""
    sums = probabilities.sum(axis=-1, keepdims=True)
    for row in np.flatnonzero(np.abs(sums - 1) > ROW_TOLERANCE):
        where = f" in row {row + 1}" if sums.size > 1 else ""
        raise RangeError(f"The probabilities{where} add up to {sums.flat[row]:.6g}. They must add up to 1.")
    scaled: Floats = probabilities / sums
    return scaled


class Tail:
    """Probabilities are summed from the worst loss down, so that sampling noise in the body stays out."""

    def __init__(self, losses: Floats, probabilities: Floats) -> None:
        self._losses, self._probabilities = losses, probabilities
        worst_first = np.argsort(-losses, kind="stable")
        worst_first = worst_first[probabilities[worst_first] > 0]
        self._descending = losses[worst_first]
        self._worse = np.append(0.0, np.cumsum(probabilities[worst_first]))

    def exceedance(self, losses: Floats) -> Floats:
        """Return the probability of losing more than each of `losses`."""
        return self._worse[np.searchsorted(-self._descending, -losses - _SAME_LOSS * np.abs(losses))]

    def value_at_risk(self, confidence: float) -> float:
        allowed = (1 - confidence) * (1 + _SAME_PROBABILITY) + np.finfo(float).eps
        return float(self._descending[np.searchsorted(self._worse[:-1], allowed, side="right") - 1])

    def expected_shortfall(self, confidence: float) -> float:
        var = self.value_at_risk(confidence)
        return var + float((self._probabilities * np.maximum(self._losses - var, 0)).sum()) / (1 - confidence)

    def shortfall_weights(self, confidence: float) -> Floats:
        """Return each outcome's weight in the expected shortfall. They add up to 1."""
        var = self.value_at_risk(confidence)
        at_var = self._probabilities * (np.abs(self._losses - var) <= _SAME_LOSS * abs(var))
        beyond = self._probabilities * ((self._losses > var) & (at_var == 0)) / (1 - confidence)
        weights: Floats = beyond + max(1 - beyond.sum(), 0) * (at_var / at_var.sum())
        return weights


def _tail(losses: ArrayLike, probabilities: ArrayLike) -> Tail:
    amounts, chances = checked(losses, "losses"), checked(probabilities, "probabilities", 0, 1)
    if amounts.ndim != 1 or amounts.shape != chances.shape:
        raise InputError(
            f"There are {amounts.size:,} losses and {chances.size:,} probabilities. "
            "Give two lists with one probability for each loss."
        )
    return Tail(amounts, rescaled(chances))
