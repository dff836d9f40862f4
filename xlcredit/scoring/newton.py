"""Newton's method for a concave likelihood, which also tells when there is no finite maximum."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xlcredit._arrays import Bools, Floats
from xlcredit._text import listed, quoted
from xlcredit.errors import RangeError
from xlcredit.scoring.coding import Coding
from xlcredit.scoring.columns import Categories, blanks_in
from xlcredit.scoring.design import Design
from xlcredit.scoring.model import BLANK

# Steps are measured as a share of the estimate, or of 1 if it is smaller. Under separation they stay near 1/30.
_SETTLED_STEP = 1e-9
_DRIFTING_STEP = 1e-3
# These three are shares of the log-likelihood at the start.
_FLAT_GAIN = 1e-14
_NOISE_GAIN = 1e-21
_ROUNDING = 1e-12
_MOST_STEPS = 300


class SeparationError(RangeError):
    """The likelihood has no finite maximum."""


class Likelihood(NamedTuple):
    """The log-likelihood at some estimates, its gradient, and minus its second derivatives."""

    value: float
    gradient: Floats
    information: Floats


@dataclass(frozen=True)
class Maximum:
    """Where Newton's method stopped."""

    estimates: Floats
    likelihood: Likelihood
    drift: Floats | None = None
    """The direction in which the estimates run off, if there is no finite maximum."""


def maximise(evaluate: Callable[[Floats], Likelihood], start: Floats) -> Maximum:
    """Find the estimates of greatest likelihood, by Newton's method with step halving.

    Steps that stay long while they gain nothing mean that the maximum lies at infinity.
    """
    estimates, likelihood, step = start, evaluate(start), np.ones_like(start)
    scale = abs(likelihood.value)
    for _ in range(_MOST_STEPS):
        try:
            step = inverse(likelihood.information) @ likelihood.gradient
        except np.linalg.LinAlgError:
            break
        length, gain = np.abs(step / np.maximum(1, np.abs(estimates))).max(), step @ likelihood.gradient
        if gain < _FLAT_GAIN * scale and length > _DRIFTING_STEP:
            break
        # Nearly collinear columns leave rounding noise in the step, which no further step removes.
        if length < _SETTLED_STEP or gain < _NOISE_GAIN * scale:
            return Maximum(estimates + step, likelihood)
        move = step
        for _ in range(60):
            reached = evaluate(estimates + move)
            if reached.value >= likelihood.value - _ROUNDING * scale:
                break
            move = move / 2
        else:
            break
        estimates, likelihood = estimates + move, reached
    return Maximum(estimates, likelihood, step)


def inverse(information: Floats) -> Floats:
    """Return the inverse of the matrix. Raise LinAlgError unless it is positive definite."""
    diagonal = np.diag(information)
    if not (np.isfinite(information).all() and (diagonal > 1e-150).all()):
        raise np.linalg.LinAlgError
    size = np.sqrt(diagonal)
    root = np.linalg.inv(np.linalg.cholesky(information / np.outer(size, size))) / size
    return np.asarray(root.T @ root, float)


def separation_error(design: Design, drift: Floats, outcomes: list[Bools], advice: str) -> SeparationError:
    """Name what predicts the outcome perfectly. `drift` has an entry for each of the design's features."""
    causes = [cause for coding in design.codings if (cause := _cause(coding, outcomes))]
    if not causes:
        moving = np.abs(drift) >= 0.01 * np.abs(drift).max()
        names = [quoted(name) for (name, _), moves in zip(design.features, moving, strict=True) if moves]
        names = list(dict.fromkeys(names))
        causes = [
            f"{listed(names)} together predict the outcome perfectly for some loans"
            if len(names) > 1
            else f"{listed(names)} has extreme values that predict the outcome perfectly, and need capping"
        ]
    more = f" (and so on for {len(causes) - 4} more columns)" if len(causes) > 4 else ""
    return SeparationError(
        f"There is no finite estimate (separation): {'; '.join(causes[:4])}{more}. {advice}"
    )


def _cause(coding: Coding, outcomes: list[Bools]) -> str:
    values, name = coding.values, quoted(coding.name)
    known = ~blanks_in(values)
    for marker in coding.markers:
        if marker.own_term and not any(rows[marker.rows].any() for rows in outcomes[:-1]):
            return f"in {name}, all loans with {'a blank' if marker.level == BLANK else marker.level} have one outcome"
    if isinstance(values, Categories):
        seen = np.array([np.isin(np.arange(len(values.labels)), values.codes[rows]) for rows in outcomes])
        pure = seen.any(axis=0) & ~(seen[1:].any(axis=0) & seen[:-1].any(axis=0))
        levels = [quoted(values.labels[code]) for code in np.flatnonzero(pure)]
        return f"in {name}, all loans with {listed(levels, 5)} have one outcome" if levels else ""
    groups = [values[rows & known] for rows in outcomes if (rows & known).any()]
    lows, highs = (np.array([extreme(group) for group in groups]) for extreme in (np.min, np.max))
    apart = (highs[:-1] <= lows[1:]).all() or (lows[:-1] >= highs[1:]).all()
    return f"{name} divides the outcomes perfectly" if apart and coding.reach else ""
