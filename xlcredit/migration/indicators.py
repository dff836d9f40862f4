"""The reliability indicators of a semi-Markov model, for loans placed with `SemiMarkov.place`.

A curve has a row for each loan and a column for each t from 0 to the horizon.
"""

import numpy as np

from xlcredit._arrays import Bools, Floats, share
from xlcredit.migration.semimarkov import SemiMarkov


def reliability(model: SemiMarkov, mass: Floats, default: Bools, horizon: int, start: int) -> Floats:
    """Return the chance of never having been in default."""
    return 1 - model.first_entry(mass, default, horizon, start)


def availability(model: SemiMarkov, mass: Floats, default: Bools, horizon: int, start: int) -> Floats:
    """Return the chance of being out of default at t, whatever happened before."""
    performing: Floats = (model.forecast(mass, horizon, start) * ~default).sum(axis=2)
    return np.minimum(performing, 1)


def maintainability(model: SemiMarkov, mass: Floats, default: Bools, horizon: int, start: int) -> Floats:
    """Return the chance of having been out of default by t: for a defaulted loan, of having cured."""
    return model.first_entry(mass, ~default, horizon, start)


def stay_probability(model: SemiMarkov, mass: Floats, horizon: int, start: int) -> Floats:
    """Return the chance of never having left the grade. A review that confirms the grade is no departure."""
    return 1 - model.first_entry(mass, ~_own_grade(mass), horizon, start)


def stay_as_printed(model: SemiMarkov, mass: Floats, horizon: int, start: int) -> Floats:
    """Return Wagacha and Othieno's Table VII: the running product of the chances of being in the first grade."""
    there = model.forecast(mass, horizon, start) * _own_grade(mass)[:, None, :]
    return np.cumprod(there.sum(axis=2), axis=1)


def next_default(model: SemiMarkov, mass: Floats, default: Bools, horizon: int, start: int) -> Floats:
    """Return the chance that a loan which has kept its grade until t leaves it for default.

    It is NaN if no loan can leave.
    """
    chances = _leaving_for(model, default)
    own = _own_grade(mass)[:, :, None]
    curve = np.empty((len(mass), horizon + 1))
    for t in range(horizon + 1):
        curve[:, t] = (mass * chances[min(start + t, model.periods - 1)]).sum(axis=(1, 2))
        mass = model.step(mass, start + t) * own
        mass = share(mass, mass.sum(axis=(1, 2), keepdims=True), np.nan)
    return np.minimum(curve, 1)


def mean_time_to_default(model: SemiMarkov, mass: Floats, default: Bools, start: int) -> Floats:
    """Return each loan's expected number of periods until its first default; infinite if it may never default."""
    performing = ~default[:, None]
    mass, elapsed = mass * performing, np.zeros(len(mass))
    model.check_work(len(mass), model.periods)
    for time in range(start, model.periods - 1):
        elapsed += mass.sum(axis=(1, 2))
        mass = model.step(mass, time) * performing
    ends, length, endless = _rest_of_stay(model)
    ends = ends * ~default
    # From a grade that can lead to one with no way to default, the mean is infinite.
    leads = _closure((ends[:, 0] > 0) & performing)
    defaults_next = ((model.hazard[-1][:, :, default].sum(axis=2) > 0) & _reachable(model)).any(axis=1)
    trap = ~default & (endless[:, 0] | ~(leads & defaults_next).any(axis=1))
    infinite = (leads & trap).any(axis=1)
    finite = ~default & ~infinite
    fresh = np.zeros(len(default))
    system = np.eye(finite.sum()) - ends[:, 0][np.ix_(finite, finite)]
    fresh[finite] = np.linalg.lstsq(system, length[finite, 0], rcond=1e-300)[0]
    never = endless | (ends[:, :, infinite] > 0).any(axis=2)
    mean = elapsed + (mass * (length + ends @ fresh)).sum(axis=(1, 2))
    return np.where((mass * never).any(axis=(1, 2)), np.inf, mean)


def _own_grade(mass: Floats) -> Bools:
    return np.asarray(mass.any(axis=2))


def _reachable(model: SemiMarkov) -> Bools:
    """Return `[grade, age]`: the ages that a stay begun in the last period can reach."""
    ended = np.cumsum(model.staying[-1] == 0, axis=1) > 0
    return ~np.pad(ended[:, :-1], ((0, 0), (1, 0)))


def _closure(leads: Bools) -> Bools:
    """Return which grades lead to which, in any number of moves or none."""
    leads = leads | np.eye(len(leads), dtype=bool)
    for _ in range(len(leads).bit_length()):
        leads = leads @ leads
    return leads


def _rest_of_stay(model: SemiMarkov) -> tuple[Floats, Floats, Bools]:
    """Return where a stay ends, how soon, and whether it may never end.

    Each is by grade and age, under the last period's hazards.
    """
    hazard, staying = model.hazard[-1], model.staying[-1]
    ends, length, endless = hazard.copy(), np.ones_like(staying), np.zeros(staying.shape, bool)
    leaving = hazard[:, -1].sum(axis=1)
    ends[:, -1], length[:, -1] = share(hazard[:, -1], leaving[:, None]), share(1, leaving)
    endless[:, -1] = leaving == 0
    for age in reversed(range(model.ages - 1)):
        ends[:, age] += staying[:, age, None] * ends[:, age + 1]
        length[:, age] += staying[:, age] * length[:, age + 1]
        endless[:, age] = (staying[:, age] > 0) & endless[:, age + 1]
    return ends, length, endless


def _leaving_for(model: SemiMarkov, default: Bools) -> Floats:
    """Return `[period, grade, age]`: the chance that the first move to another grade is to default."""
    own = np.eye(len(default))[:, None, :]
    target = (1 - own) * default
    ends = _rest_of_stay(model)[0]
    direct, reviewed = (ends * target).sum(axis=2), (ends * own).sum(axis=2)
    chances = np.empty_like(model.staying)
    chances[-1] = direct + reviewed * share(direct[:, :1], 1 - reviewed[:, :1])
    older = np.minimum(np.arange(model.ages) + 1, model.ages - 1)
    for period in reversed(range(model.periods - 1)):
        hazard, later = model.hazard[period], chances[period + 1]
        chances[period] = (
            (hazard * target).sum(axis=2)
            + (hazard * own).sum(axis=2) * later[:, :1]
            + model.staying[period] * later[:, older]
        )
    return chances
