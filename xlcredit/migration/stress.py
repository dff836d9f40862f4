"""A migration model under stress: every move is tilted towards worse grades."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from xlcredit._arrays import Ints, share
from xlcredit.migration.semimarkov import SemiMarkov

_HALVINGS, _LARGEST_TILT = 40, 5.0


def stressed(
    model: SemiMarkov, worst_first: Ints, pd_of: Callable[[SemiMarkov], float], worsening: float, periods: int
) -> SemiMarkov:
    """Return the model with its first `periods` tilted just enough to multiply `pd_of(model)` by `worsening`.

    `worst_first` lists the positions of the grades, from the worst to the best.
    """
    target, low, high = worsening * pd_of(model), 0.0, _LARGEST_TILT
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        enough = pd_of(_tilted(model, worst_first, middle)) >= target
        low, high = (low, middle) if enough else (middle, high)
    early = _tilted(model, worst_first, low).hazard[np.minimum(np.arange(periods), model.periods - 1)]
    later = model.hazard[np.minimum(range(periods, max(periods + 1, model.periods)), model.periods - 1)]
    return SemiMarkov(model.grades, np.concatenate([early, later]))


def _tilted(model: SemiMarkov, worst_first: Ints, shift: float) -> SemiMarkov:
    """Add `shift` to the probit of the chance of ending in each grade or a worse one."""
    own = np.eye(len(model.grades))[None, :, None, :]
    moves = model.hazard + own * model.staying[..., None]
    reached = moves[..., worst_first].cumsum(axis=3).clip(0, 1)
    reached[reached > 1 - 1e-12] = 1
    tilted = np.empty_like(moves)
    tilted[..., worst_first] = np.diff(ndtr(ndtri(reached) + shift), axis=3, prepend=0).clip(0)
    # Of the loans that keep their grade, the same share as before is reviewed.
    return SemiMarkov(model.grades, tilted * np.where(own, share(model.hazard, moves), 1))
