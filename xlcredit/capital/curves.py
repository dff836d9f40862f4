"""A migration model in use: its default curves for each grade and age, and the losses along them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlcredit import _limits
from xlcredit._arrays import Bools, Floats, Ints, share
from xlcredit.capital.arrears import Spells
from xlcredit.capital.economy import Economy
from xlcredit.capital.loss_rates import LossRates, Paths, loss_rates, model_hazards
from xlcredit.capital.provisions import late_grades
from xlcredit.capital.regimes import Regime
from xlcredit.capital.repayment import Terms
from xlcredit.migration import UNKNOWN_AGE, SemiMarkov
from xlcredit.migration.default_grades import in_default
from xlcredit.migration.grades import means_no_grade


@dataclass(frozen=True)
class Curves:
    """A loan's state is its position among the grades and age indices, taken as one list."""

    model: SemiMarkov
    period_months: int
    default_grades: tuple[str, ...]
    regime: Regime
    """It tells which grades are arrears."""
    ageless: SemiMarkov | None = None
    """The Markov chain that was fitted with the model, if there is one."""

    @cached_property
    def markov(self) -> "Curves | None":
        """The curves that ignore age. They predict best for a loan whose age is unknown."""
        return replace(self, model=self.ageless, ageless=None) if self.ageless else None

    @property
    def per_year(self) -> int:
        return 12 // self.period_months

    @cached_property
    def default(self) -> Bools:
        return in_default(self.model.grades, self.default_grades)

    @cached_property
    def late(self) -> Bools:
        """The performing grades that are arrears."""
        return late_grades(self.model.grades, self.default, self.regime)

    @cached_property
    def closed(self) -> Bools:
        """The grades of loans that have left the book."""
        gone: Bools = np.array(list(map(means_no_grade, self.model.grades)))
        return gone & ~self.default

    @cached_property
    def one_year_pd(self) -> Floats:
        """`[grade, age index]`. The last index is an unknown age."""
        return np.where(self.default[:, None], 1.0, self.cumulative(1)[:, :, -1])

    def cumulative(self, years: int) -> Floats:
        """Return `[grade, age index, period]`: the chance of a first default by then."""
        curves = self.model.default_curves(years * self.per_year, self.default_grades)
        if self.markov:
            curves[:, -1] = self.markov.cumulative(years)[:, 0]
        return curves

    def state(self, grade: Ints, age: Floats) -> Ints:
        """Return each loan's state. NaN is an unknown age."""
        width = self.model.ages + 1
        return (
            grade.astype(np.intp) * width + self.model.age_index(np.nan_to_num(age, nan=UNKNOWN_AGE)) % width
        )

    def state_of(self, grade: Ints, age: Floats, default: Bools) -> Ints:
        """Return `state`, with each loan that is in `default` put in a default grade whatever grade it was given."""
        misplaced = default & ~self.default[grade]
        return self.state(np.where(misplaced, self.default.argmax(), grade), np.where(misplaced, 0, age))

    def placed(self, states: Ints) -> Floats:
        """Return `[state, grade, age]`: where loans in these states are, as `SemiMarkov.place` gives it."""
        grade, index = np.divmod(states, self.model.ages + 1)
        return self.model.place(grade, np.where(index == self.model.ages, UNKNOWN_AGE, index))

    def loss_rates(self, state: Ints, correlation: Floats, terms: Terms, economy: Economy) -> LossRates:
        """Return the loss rates of loans in these states."""
        parts = (
            (loans, loss_rates(paths, curve, terms.take(loans), economy))
            for loans, paths, curve in self.paths(state, correlation, int(terms.months.max(initial=1)))
        )
        return LossRates.joined(parts, len(state), economy.weights)

    def paths(self, state: Ints, correlation: Floats, months: int) -> Iterator[tuple[Ints, Paths, Ints]]:
        """Yield some of the loans, their paths to default over `months`, and each one's curve among those."""
        grade, index = np.divmod(state, self.model.ages + 1)
        unknown = (index == self.model.ages) & (self.markov is not None)
        if self.markov and (loans := np.flatnonzero(unknown)).size:
            ageless = self.markov.state(grade[loans], np.zeros(len(loans)))
            for _, paths, curve in self.markov.paths(ageless, correlation[loans], months):
                yield loans, paths, curve
        if (loans := np.flatnonzero(~unknown)).size:
            curve, member = numbered(state[loans])
            if (correlation[loans] != correlation[loans[member]][curve]).any():
                kind = np.unique(correlation[loans], return_inverse=True)[1]
                curve, member = numbered(curve * (kind.max() + 1) + kind)
            states, start = np.unique(state[loans[member]], return_inverse=True)
            yield loans, self._paths(self.placed(states), start, correlation[loans[member]], months), curve

    def expected_lifetime_pd(self, grade: Ints, elapsed: Ints, terms: Terms) -> Floats:
        """Return the remaining-life PD that was expected of loans made in `grade`, `elapsed` periods ago.

        It is the mean over the loans of that grade that were expected to be still on the book and not in default.
        """
        span = int(elapsed.max()) + 1
        curve, member = numbered(grade.astype(np.intp) * span + elapsed)
        now, living = (
            self.model.place(np.arange(len(self.default)), 0),
            (~self.default & ~self.closed)[:, None],
        )
        mass = np.zeros((len(member), *now.shape[1:]))
        for time in range(span):
            now = share(now * living, (now * living).sum(axis=(1, 2), keepdims=True))
            mass[elapsed[member] == time] = now[grade[member][elapsed[member] == time]]
            now = self.model.step(now, time)
        longest = int(terms.months.max())
        paths = self._paths(mass, np.arange(len(mass)), np.zeros(len(mass)), longest)
        kind, first = numbered((curve * (longest + 1) + terms.months) * 2 + terms.matures)
        expected: Floats = loss_rates(paths, curve[first], terms.take(first), Economy()).lifetime_pd[kind]
        return expected

    def _paths(self, mass: Floats, start: Ints, correlation: Floats, months: int) -> Paths:
        """Return a curve for each entry of `start`, which says where in `mass` its loans begin."""
        spells = (
            Spells(self.model, self.period_months, self.late, self.default, mass) if self.late.any() else None
        )
        overrun = spells.overrun if spells else 0
        periods = -(-(months + overrun) // 12) * self.per_year
        defaulted = self.model.first_entry(mass, self.default, min(periods, _limits.HORIZON))
        survival = 1 - np.pad(defaulted, ((0, 0), (0, periods + 1 - defaulted.shape[1])), mode="edge")
        shared = model_hazards(survival, self.period_months)
        return Paths(
            lambda curves, length: shared(start[curves], length),
            correlation,
            (lambda curve, length: spells.slips(int(start[curve]), length)) if spells else None,
            overrun,
            spell_parts=(lambda curve, length: spells.parts(int(start[curve]), length)) if spells else None,
        )


def numbered(keys: Ints) -> tuple[Ints, Ints]:
    """Number the different keys from 0. Return each entry's number, and one entry for each number."""
    if keys.max(initial=0) > 4 * len(keys) + 100_000:
        number = np.unique(keys, return_inverse=True)[1]
    else:
        number = ((np.bincount(keys) > 0).cumsum() - 1)[keys]
    member = np.zeros(number.max(initial=-1) + 1, np.intp)
    member[number] = np.arange(len(keys))
    return number, member
