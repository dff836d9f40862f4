"""When a loan that defaults fell behind, in a model whose grades are arrears.

A spell of arrears starts when a loan leaves the current grades. It ends in a cure, which returns the loan to its
schedule, or in a default, which loses what was owed when the spell began.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlcredit._arrays import Bools, Floats, share
from xlcredit.migration import SemiMarkov

_NEGLIGIBLE = 1e-7
_LONGEST_SPELL_MONTHS = 120
MONTHS_TO_DEFAULT = 3


class SpellParts(NamedTuple):
    """What `Spells.slips` is made of, for a spreadsheet. Each array is by period."""

    total: Floats
    """The chance of a first default."""
    already: Floats
    """Its part from a spell that has begun already."""
    direct: Floats
    """Its part from loans that were current as the period began."""
    entries: list[Floats]
    """For each late grade that a current loan can enter, the chance that it does."""
    ends: list[Floats]
    """For each of those grades, the chance that such a spell ends in default 1, 2, ... periods later."""


class Spells:
    """The spells of arrears of loans that start as `mass`, which is `[curve, grade, age]`."""

    def __init__(
        self, model: SemiMarkov, period_months: int, late: Bools, default: Bools, mass: Floats
    ) -> None:
        self._model, self._period, self._late, self._default, self._mass = (
            model,
            period_months,
            late,
            default,
            mass,
        )
        self._entering = np.zeros((len(mass), 0, len(late)))
        self._after = mass * ~default[:, None]

    @cached_property
    def overrun(self) -> int:
        """The months within which every spell has ended."""
        # A loan may mature early in a long period, so the rest of that period counts too.
        return self._period * int(max(self._fresh.shape[2], self._running.shape[1] + 1)) - 1

    def slips(self, curve: int, months: int) -> Floats:
        """Return `[month, month of default]`: the chance that a default's spell began in each of the first `months`."""
        period, fresh, running = self._period, self._fresh, self._running[curve]
        periods = -(-(months + self.overrun) // period)
        by_lag = np.einsum(
            "tg,tgk->tk", self._entries(periods)[curve], fresh[np.minimum(range(periods), len(fresh) - 1)]
        )
        start, lag = np.indices(by_lag.shape)
        joint = np.zeros((periods, periods + by_lag.shape[1]))
        joint[start, start + lag] = by_lag
        joint, already = joint[:, :periods], np.pad(running, (0, periods))[:periods]
        total = joint.sum(axis=0) + already
        # Within a long period, a spell that also ends there began early in it, and any other began late.
        month = np.arange(period)
        early, late = month < max(1, period - MONTHS_TO_DEFAULT), month >= period - MONTHS_TO_DEFAULT
        within = np.diag(np.diag(joint))
        by_month = np.kron(within, early[:, None] / early.sum()) + np.kron(
            joint - within, late[:, None] / late.sum()
        )
        by_month[0] += already
        slips: Floats = np.repeat(share(by_month[:months], total), period, axis=1)[:, : months + self.overrun]
        return slips

    def parts(self, curve: int, months: int) -> SpellParts | None:
        """Return the parts for the defaults of `months`, or None if the model changes from period to period."""
        if self._model.periods > 1:
            return None
        periods = -(-months // self._period)
        entries, fresh = self._entries(periods)[curve], self._fresh[0]
        already, direct = (
            np.pad(self._running[curve], (0, periods))[:periods],
            entries[:, self._default].sum(axis=1),
        )
        late = np.flatnonzero(self._late & entries.any(axis=0))
        total = (
            already + direct + sum(np.convolve(entries[:, grade], fresh[grade])[:periods] for grade in late)
        )
        return SpellParts(total, already, direct, list(entries.T[late]), list(fresh[late, 1:]))

    @cached_property
    def _fresh(self) -> Floats:
        """`[period, grade, lag]`: the chance that a spell which begins in that grade defaults so many periods later."""
        model = self._model
        entrants = model.place(np.arange(len(model.grades)), 0)
        later = [self._defaults_in_spell(entrants, start + 1) for start in range(max(1, model.periods - 1))]
        fresh = np.zeros((len(later), len(model.grades), 1 + max(found.shape[1] for found in later)))
        fresh[:, :, 0] = self._default
        for start, found in enumerate(later):
            fresh[start, :, 1 : 1 + found.shape[1]] = found
        return fresh

    @cached_property
    def _running(self) -> Floats:
        """`[curve, period]`: the chance that a spell which has begun already ends in default then."""
        return self._defaults_in_spell(self._mass, 0)

    def _defaults_in_spell(self, mass: Floats, start: int) -> Floats:
        late, defaults = self._late[:, None], []
        for time in range(start, start + _LONGEST_SPELL_MONTHS // self._period):
            mass = self._model.step(mass * late, time)
            defaults.append(mass[:, self._default].sum(axis=(1, 2)))
            if (mass * late).sum(axis=(1, 2)).max() < _NEGLIGIBLE:
                break
        return np.column_stack(defaults)

    def _entries(self, periods: int) -> Floats:
        """Return `[curve, period, grade]`: the chance of leaving the current grades for that one."""
        model, current, found = self._model, (~self._late & ~self._default)[:, None], []
        for time in range(self._entering.shape[1], periods):
            found.append(
                np.einsum("cga,gah->ch", self._after * current, model.hazard[min(time, model.periods - 1)])
            )
            self._after = model.step(self._after, time) * ~self._default[:, None]
        if found:
            self._entering = np.concatenate([self._entering, np.stack(found, axis=1)], axis=1)
        return self._entering[:, :periods]
