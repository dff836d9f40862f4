"""Follows loans period by period until they default or are repaid.

A loan's chance is spread over its grade, its previous grade and its time in grade. The odds of a move are a product
of a part that belongs to that state and a part that belongs to the loan, so a period takes two matrix products.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints
from xlcredit.migration.covariates.effects import Equation, odds_of
from xlcredit.migration.covariates.states import LOAN_AGE, PREVIOUS_GRADE, TIME_IN_GRADE, LoanStates

_LOANS_AT_ONCE = 2048


class Exits(NamedTuple):
    """`[loan, period]`: the chance of a first default in that period, and that of early repayment."""

    default: Floats
    repaid: Floats


def project(
    equations: Sequence[Equation],
    grades: tuple[str, ...],
    default: Bools,
    loans: LoanStates,
    economy: Mapping[str, Floats],
    ages: Floats,
) -> Exits:
    """`economy` has each series as each period begins. `ages` is `[period, month]`: what each age today will be."""
    periods = len(ages)
    moving = [equation for equation in equations if not default[equation.grade]]
    chains = [_Chain(equation, moving, grades, loans, economy, ages) for equation in moving]
    exits = np.zeros((2, len(loans), periods))
    for first in range(0, len(loans), _LOANS_AT_ONCE):
        part = loans.take(np.arange(first, min(first + _LOANS_AT_ONCE, len(loans))))
        age = np.where(np.isnan(part.age), -1, np.clip(part.age, 0, ages.shape[1] - 2).round()).astype(
            np.intp
        )
        for chain in chains:
            chain.begin(part)
        ends = np.zeros((2, periods, len(part)))
        for period in range(periods):
            flows = [chain.step(period, age) for chain in chains]
            for equation, flow in zip(moving, flows, strict=True):
                for to, chance in zip(equation.to, flow, strict=True):
                    if to == len(grades) or default[to]:
                        ends[int(to == len(grades)), period] += chance
            for chain in chains:
                for source, move, lane in chain.arrivals:
                    chain.mass[0, lane] += flows[source][move]
        exits[:, first : first + len(part)] = ends.transpose(0, 2, 1)
    exits[0, default[loans.grade], :1] = 1
    return Exits(*exits)


def count_states(equations: Sequence[Equation]) -> int:
    """Return about how many states a projection keeps for each loan, as a measure of its work."""
    lanes = (2 + len(equations) * (e.effect(PREVIOUS_GRADE) is not None) for e in equations)
    return sum(own * (_cap(e) + 1) + 3 * len(e.to) for e, own in zip(equations, lanes, strict=True))


def _cap(equation: Equation) -> int:
    """Return the time in grade beyond which more time changes nothing."""
    time = equation.effect(TIME_IN_GRADE)
    return int(np.ceil(time.edges[-1])) if time else 0


class _Chain:
    """The chances within one grade: `mass[time in grade, lane, loan]`.

    A lane is a previous grade, together with whether the stay was seen from its beginning.
    """

    def __init__(
        self,
        equation: Equation,
        moving: Sequence[Equation],
        grades: tuple[str, ...],
        loans: LoanStates,
        economy: Mapping[str, Floats],
        ages: Floats,
    ) -> None:
        self._equation, self._cap = equation, _cap(equation)
        sources = [(place, e) for place, e in enumerate(moving) if equation.grade in e.to]
        entered = self._lane(np.array([e.grade for _, e in sources], int), np.ones(len(sources), bool))
        own = loans.grade == equation.grade
        self._lanes = np.unique([*entered, *np.unique(self._lane(loans.previous[own], loans.known[own]))])
        self.arrivals = [
            (place, e.to.index(equation.grade), int(np.searchsorted(self._lanes, lane)))
            for (place, e), lane in zip(sources, entered, strict=True)
        ]
        watched, lane = (grid.ravel() for grid in np.indices((self._cap + 1, len(self._lanes))))
        previous, known = np.divmod(self._lanes[lane].astype(int), 2)
        states = LoanStates(
            watched, previous - 1, watched, known > 0, np.full(len(lane), np.nan), {}
        ).columns(grades)
        del states[LOAN_AGE]
        self._of_state = odds_of(equation.added(states, len(lane)))
        self._of_period = odds_of(equation.added(economy, len(ages)))[:, :, None]
        self._of_age: Floats | None = None
        if equation.effect(LOAN_AGE):
            of_age = odds_of(equation.added({LOAN_AGE: ages.ravel()}, ages.size)).reshape(*ages.shape, -1)
            self._of_age = np.ascontiguousarray(of_age.transpose(0, 2, 1)) * self._of_period

    def _lane(self, previous: Ints, known: Bools) -> Ints:
        remembered = self._equation.effect(PREVIOUS_GRADE) is not None
        lanes: Ints = (previous.astype(int) + 1) * remembered * 2 + (known | (self._cap == 0))
        return lanes

    def begin(self, loans: LoanStates) -> None:
        equation = self._equation
        self._of_loan = odds_of(equation.constants + equation.added(loans.predictors, len(loans))).T.copy()
        self.mass = np.zeros((self._cap + 1, len(self._lanes), len(loans)))
        own = np.flatnonzero(loans.grade == equation.grade)
        lanes = np.searchsorted(self._lanes, self._lane(loans.previous[own], loans.known[own]))
        self.mass[np.minimum(loans.watched[own], self._cap), lanes, own] = 1

    def step(self, period: int, age: Ints) -> Floats:
        """Move on by one period, and return `[move, loan]`: the chance that leaves by each move."""
        now = self._of_period[period] if self._of_age is None else self._of_age[period].take(age, axis=1)
        odds: Floats = self._of_loan * now
        staying = self._of_state @ odds
        staying += 1
        np.divide(self.mass.reshape(staying.shape), staying, out=staying)
        odds *= self._of_state.T @ staying
        stayed = staying.reshape(self.mass.shape)
        self.mass[0], self.mass[1:] = 0, stayed[:-1]
        self.mass[-1] += stayed[-1]
        return odds
