"""The LGD of each default, from what was recovered and spent afterwards."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints, share, sums_by
from xlcredit._display import Summarised, frame
from xlcredit._text import counted
from xlcredit.errors import RangeError

if TYPE_CHECKING:
    from pandas import DataFrame

OPEN, CLOSED, CURED = STATUSES = ("open", "closed", "cured")
_FEWEST_ENDED = 5


@dataclass(frozen=True, eq=False)
class Workouts(Summarised):
    """The LGD of each default, as `workout_lgd` returns it. Shares are of the exposure, discounted to the default.

    Attributes:
        warnings: What a validator should know.

    Private attributes, which `summary` shows:
        loan_id: The id of each default.
        status: `open`, `closed` or `cured`.
        exposure: The exposure at default.
        recovered: The share recovered so far. A cured loan has recovered all of it.
        costs: The share spent so far.
        projected: The share that an open workout is expected to recover yet, less its costs to come.

    Example:
        >>> from xlcredit.lifetime import workout_lgd
        >>> defaults = {"loan_id": ["A"], "default_date": ["2023-01-01"], "exposure": [1000], "status": ["closed"]}
        >>> flows = {"loan_id": ["A"], "date": ["2024-01-01"], "recovery": [660], "cost": [110]}
        >>> workout_lgd(defaults, flows, discount_rate=0.1).lgd.round(4)
        array([0.5])
    """

    loan_id: tuple[str, ...]
    status: tuple[str, ...]
    exposure: Floats
    recovered: Floats
    costs: Floats
    projected: Floats
    warnings: tuple[str, ...] = ()

    @property
    def lgd(self) -> Floats:
        """Each default's LGD. Costs can take it above 100%, and late interest below 0."""
        return 1 - self.recovered + self.costs - self.projected

    @property
    def columns(self) -> dict[str, Floats | tuple[str, ...]]:
        shares = {"recovered": self.recovered, "costs": self.costs, "projected": self.projected}
        return {"status": self.status, "exposure": self.exposure, **shares, "lgd": self.lgd}

    def summary(self) -> "DataFrame":
        """Return a row for each default."""
        return frame(self.columns, self.loan_id, "loan_id")

    def _headline(self) -> str:
        size = counted(len(self.status), "default")
        return f"{size}, {self.status.count(OPEN):,} open, mean LGD {self.lgd.mean():.1%}"


@dataclass(frozen=True)
class CashFlows:
    loan: Ints
    """The position of each flow's default."""
    years: Floats
    """The time since that default."""
    recovery: Floats
    cost: Floats


def settle(
    ids: tuple[str, ...],
    status: tuple[str, ...],
    exposure: Floats,
    rate: Floats,
    years: Floats,
    flows: CashFlows,
) -> Workouts:
    """Discount each flow at its loan's yearly `rate`. `years` runs to a workout's end, or to today if it is open."""
    size, kinds = len(ids), np.array(status)
    worth = (1 + rate[flows.loan]) ** -flows.years / exposure[flows.loan]
    last = _month(years)
    month = np.minimum(_month(flows.years), last[flows.loan])
    shape = size, int(last.max()) + 1
    recovered, costs = (
        sums_by(flows.loan * shape[1] + month, amounts * worth, size * shape[1]).reshape(shape)
        for amounts in (flows.recovery, flows.cost)
    )
    # A cured borrower pays the rest with interest, which is worth the rest of the exposure.
    cured = np.flatnonzero(kinds == CURED)
    recovered[cured, last[cured]] += np.maximum(1 - recovered[cured].sum(axis=1), 0)
    running = kinds == OPEN
    projected, warnings = np.zeros(size), []
    if running.any():
        if (~running).sum() < _FEWEST_ENDED:
            raise RangeError(
                f"Only {counted((~running).sum(), 'workout')} ended, and at least {_FEWEST_ENDED} are needed to "
                "project the open ones. Add older defaults."
            )
        projected = _still_to_come(recovered, costs, last, running) * running
        if old := int((running & (last >= last[~running].max())).sum()):
            warnings.append(
                f"{counted(old, 'open workout')} lasted longer than any that has ended. Little or no further "
                "recovery is projected there."
            )
    return Workouts(
        ids, status, exposure, recovered.sum(axis=1), costs.sum(axis=1), projected, tuple(warnings)
    )


def _month(years: Floats) -> Ints:
    """Return the nearest whole month, so that month ends 28 to 31 days apart are one month apart."""
    return np.round(years * 12).astype(np.intp)


def _still_to_come(recovered: Floats, costs: Floats, last: Ints, running: Bools) -> Floats:
    """Return each workout's net recovery after its `last` month, if it goes on as others did at the same age.

    In each month, the workouts still running recover a share of what they are owed, and some end. Open workouts
    count for as long as they were seen.
    """
    months = np.arange(recovered.shape[1])
    owed_after = np.maximum(1 - recovered.cumsum(axis=1), 0)
    owed_before = np.column_stack([np.ones(len(last)), owed_after[:, :-1]])
    seen = months <= last[:, None]
    goes_on = (months < last[:, None]) | (seen & running[:, None])
    owed, workouts = (owed_before * seen).sum(axis=0), seen.sum(axis=0)
    rates = share([recovered.sum(axis=0), (owed_after * goes_on).sum(axis=0)], owed)
    spent = share([costs.sum(axis=0), goes_on.sum(axis=0)], workouts)
    recovery, cost = np.zeros((2, len(months) + 1))
    for month in months[::-1]:
        recovery[month] = rates[0, month] + rates[1, month] * recovery[month + 1]
        cost[month] = spent[0, month] + spent[1, month] * cost[month + 1]
    net: Floats = owed_after[np.arange(len(last)), last] * recovery[last + 1] - cost[last + 1]
    return net
