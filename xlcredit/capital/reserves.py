"""Wagacha and Othieno's three reserves: what today's loans are expected to need at a later time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from xlcredit import _limits
from xlcredit._arguments import typed
from xlcredit._arrays import Floats, checked, checked_count, share
from xlcredit._display import Summarised, figures
from xlcredit.errors import InputError, RangeError
from xlcredit.migration.grades import position
from xlcredit.migration.indicators import stay_as_printed, stay_probability
from xlcredit.migration.semimarkov import SemiMarkov

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class ReserveWeights:
    """What each reserve weighs the needs by."""

    anywhere: Floats
    """`[loan, time, grade, age]`, for reserve 1."""
    staying: Floats
    """`[loan, time]`, for reserve 2: the chance of never leaving today's grade."""
    settled: Floats
    """As `anywhere`, for reserve 3: given that the loan is in its grade at time 1. NaN if it cannot be."""


def reserve_weights(
    model: SemiMarkov, mass: Floats, times: Sequence[int], *, as_printed: bool = False
) -> ReserveWeights:
    """Follow loans, placed as `SemiMarkov.place` does, to each of `times`."""
    horizon = checked_count(max(times), "t", 0, _limits.HORIZON)
    model.check_work(2 * len(mass), horizon)
    _limits.check_limit(
        mass.size * len(times), _limits.SIMULATION, "figures", "Use fewer grades or horizons."
    )
    staying = (stay_as_printed if as_printed else stay_probability)(model, mass, horizon, 0)
    own_grade = mass.sum(axis=2, keepdims=True) > 0
    now, kept = np.stack([mass, mass]), {}
    for time in range(horizon + 1):
        if time in times:
            kept[time] = now
        now = model.step(now, time)
        if time == 0:
            still_there = now[1] * own_grade
            now[1] = share(still_there, still_there.sum(axis=(1, 2), keepdims=True), np.nan)
    anywhere, settled = np.stack([kept[time] for time in times], axis=2)
    return ReserveWeights(anywhere, staying[:, list(times)], settled)


@dataclass(frozen=True)
class Reserves(Summarised):
    """Wagacha and Othieno's three reserves for one loan. `capital_reserves` returns them.

    Attributes:
        first: The expected need at time t, wherever the loan has moved.
        second: Today's need, times the chance of keeping the grade until t.
        third: As the first, for a loan that is known to be still in its grade at time 1.

    Example:
        >>> Reserves(30.0, 9.0, 10.0).summary()["value"].tolist()
        [30.0, 9.0, 10.0]
    """

    first: float
    second: float
    third: float

    def summary(self) -> "DataFrame":
        """Return the three reserves."""
        return figures(vars(self))

    def _headline(self) -> str:
        return ", ".join(f"{reserve:,.2f}" for reserve in vars(self).values())


@typed
def capital_reserves(model: SemiMarkov, t: int, grade: str | int, need: ArrayLike, age: int = 0) -> Reserves:
    """Return what one loan is expected to need at a later time.

    Args:
        model: The migration model.
        t: The periods ahead.
        grade: The loan's grade now.
        need: The capital or provision that the loan would need in each of the model's grades.
        age: The periods that it has spent in its grade.

    Returns:
        The three reserves.

    Example:
        >>> model = SemiMarkov.from_matrix([[0.9, 0.1], [0, 1]], ["A", "D"])
        >>> capital_reserves(model, 1, "A", [10, 1000])
        <Reserves: 109.00, 9.00, 10.00>
    """
    needs, own = checked(need, "need"), position(model.grades, grade)
    if needs.shape != (len(model.grades),):
        raise InputError("need must have one figure for each grade of the model.")
    found = reserve_weights(
        model, model.place(np.array([own]), checked_count(age, "age")), [checked_count(t, "t")]
    )
    first, third = (float(where[0, 0].sum(axis=1) @ needs) for where in (found.anywhere, found.settled))
    if np.isnan(third) or age > model.oldest[own]:
        raise RangeError(f"Under this model no loan of that age is still in {grade} at time 1.")
    return Reserves(first, float(found.staying[0, 0] * needs[own]), third)
