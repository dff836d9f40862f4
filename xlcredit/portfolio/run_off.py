"""The forecast in run-off: loans are repaid as their contracts say, old defaults are written off, and new loans may
replace them.
"""

from functools import cached_property

import numpy as np

from xlcredit._arrays import Floats, share, sums_by
from xlcredit.migration import SemiMarkov
from xlcredit.portfolio.holdings import Holdings

FLOWS = ("New defaults", "Written off", "New lending")
_LOANS_AT_ONCE = 20_000


class RunOff:
    """Forecasts a group of loans in run-off.

    Each row of its arrays is a starting state of today's loans or, after those, one period's new lending.
    """

    def __init__(self, holdings: Holdings) -> None:
        self._holdings, self._curves, self._settings = holdings, holdings.curves, holdings.settings
        self._periods = self._settings.forecast_years * self._curves.per_year
        self._starts = len(holdings.mass)
        self._paying = ~self._curves.default & ~self._curves.late & ~self._curves.closed
        self._lends = self._settings.growth is not None
        # New loans are like today's paying loans: they have the same grades, terms, security and needs.
        self._like = holdings.exposure * holdings.mass[:, self._paying].sum(axis=(1, 2)) > 0

    def follow(self, model: SemiMarkov) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the exposure by class, the capital, the provision and the flows of each year."""
        holdings, curves, months = self._holdings, self._curves, self._curves.period_months
        chance = np.concatenate(
            [holdings.mass, np.zeros((self._periods * self._lends, *holdings.mass.shape[1:]))]
        )
        # `owed` is a share of each row's first exposure. It stays as it is for a loan in arrears or in default.
        owed, size = chance.copy(), self._per_row(holdings.exposure, 0)
        capital, provided = self._per_unit(holdings.capital), self._per_unit(holdings.provided)
        performing = (~curves.default & ~curves.closed)[:, None]
        today = float(size @ (owed * performing).sum(axis=(1, 2)))
        years, flows = [], np.zeros((self._periods, len(FLOWS)))
        for time in range(self._periods):
            schedule = self._schedules[:, time * months : (time + 1) * months + 1]
            owed[:, self._paying] = chance[:, self._paying] * schedule[:, :-1].mean(axis=1)[:, None, None]
            defaulting = model.step(owed * performing, time)[:, curves.default]
            chance, owed = model.step(chance, time), model.step(owed, time)
            owed[:, self._paying] = chance[:, self._paying] * schedule[:, -1, None, None]
            flows[time, :2] = (
                size @ defaulting.sum(axis=(1, 2)),
                size @ (owed * self._written_off).sum(axis=(1, 2)),
            )
            chance, owed = chance * (1 - self._written_off), owed * (1 - self._written_off)
            if self._settings.growth is not None and self._like.any():
                target, row = (
                    today * (1 + self._settings.growth) ** ((time + 1) / curves.per_year),
                    self._starts + time,
                )
                size[row] = flows[time, 2] = max(target - size @ (owed * performing).sum(axis=(1, 2)), 0)
                chance[row] = owed[row] = self._new_loans
            if (time + 1) % curves.per_year == 0:
                in_class, units = np.tensordot(owed, holdings.in_class, 2), np.where(self._is_new, size, 1)
                needs = (
                    np.einsum("s,sga,sga->", units, owed, capital),
                    np.einsum("s,sc,sc->", units, in_class, provided),
                )
                years.append([*(size @ in_class), *needs])
        figures = np.array(years)
        return (
            figures[:, :-2],
            figures[:, -2:-1],
            figures[:, -1:],
            flows.reshape(len(years), -1, len(FLOWS)).sum(axis=1),
        )

    @cached_property
    def _is_new(self) -> Floats:
        return self._per_row(np.zeros(self._starts), 1)

    @cached_property
    def _schedules(self) -> Floats:
        """`[row, month]`: the share of the first balance that the contracts leave owed as each month starts."""
        holdings, months = self._holdings, self._periods * self._curves.period_months + 1
        terms = holdings.classified.contracts.terms.take(holdings.loans)
        # Loans with nothing drawn yet need capital too, so they must have a schedule.
        weight = holdings.classified.exposure[holdings.loans] + 1e-9
        owed = np.zeros((self._starts, months))
        for first in range(0, len(weight), _LOANS_AT_ONCE):
            some = slice(first, first + _LOANS_AT_ONCE)
            amounts = terms.take(some).owed(months).T * weight[some]
            owed += np.column_stack([sums_by(holdings.start[some], month, self._starts) for month in amounts])
        new = share(owed[self._like].sum(axis=0), owed[self._like, 0].sum())
        delays = range(self._curves.period_months, months, self._curves.period_months) if self._lends else ()
        return np.vstack([share(owed, owed[:, :1]), *(np.pad(new, (delay, 0))[:months] for delay in delays)])

    @cached_property
    def _written_off(self) -> Floats:
        """`[grade, age]`: 1 where a default is past the days for its write-off."""
        holdings, regime = self._holdings, self._curves.regime
        first_day = np.maximum(
            [regime.classes[c].from_days for c in holdings.classes], holdings.days_in_default[0, 0]
        )
        days = first_day[:, None] + holdings.days_in_default[:, 0] - holdings.days_in_default[0, 0]
        written_off: Floats = self._curves.default[:, None] * (days > self._settings.write_off_days) * 1.0
        return written_off

    @cached_property
    def _new_loans(self) -> Floats:
        holdings, placed = self._holdings, np.zeros(self._holdings.mass.shape[1:])
        placed[:, 0] = holdings.exposure[self._like] @ holdings.mass[self._like].sum(axis=2)
        return share(placed, placed.sum())

    def _per_row(self, today: Floats, new: Floats | float) -> Floats:
        return np.concatenate([today, np.broadcast_to(new, (self._periods * self._lends, *today.shape[1:]))])

    def _per_unit(self, today: Floats) -> Floats:
        """Return today's needs, and after them those of one unit of new lending."""
        return self._per_row(
            today, share(today[self._like].sum(axis=0), self._holdings.exposure[self._like].sum())
        )
