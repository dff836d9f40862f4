"""Follows loans period by period until they default or are repaid.

A loan's chance is spread over its grade, its previous grade and its time in grade. The odds of a move are a product
of a part that belongs to that state and a part that belongs to the loan, so a period takes two matrix products.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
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


@dataclass(frozen=True)
class Projection:
    """`economy` has each series as each period begins. `ages` is `[period, month]`: what each age today will be."""

    moving: Sequence[Equation]
    """The equations of the performing grades."""
    grades: tuple[str, ...]
    default: Bools
    loans: LoanStates
    economy: Mapping[str, Floats]
    ages: Floats

    def exits(self) -> Exits:
        exits = np.zeros((2, len(self.ages), len(self.loans)))
        for rows, period, _, flows in self._periods():
            for equation, flow in zip(self.moving, flows, strict=True):
                for to, chance in zip(equation.to, flow, strict=True):
                    if (repaid := to == len(self.grades)) or self.default[to]:
                        exits[int(repaid), period, rows] += chance
        exits[0, :1, self.default[self.loans.grade]] = 1
        return Exits(*exits.transpose(0, 2, 1))

    def moves(self, weights: Floats) -> Floats:
        """Return `[period, grade, outcome]`: the weight of loans that is expected to make each move, or to stay."""
        moves = np.zeros((len(self.ages), len(self.grades), len(self.grades) + 1))
        for rows, period, chains, flows in self._periods():
            for equation, chain, flow in zip(self.moving, chains, flows, strict=True):
                moves[period, equation.grade, list(equation.to)] += flow @ weights[rows]
                moves[period, equation.grade, equation.grade] += (chain.mass @ weights[rows]).sum()
        return moves

    def _periods(self) -> Iterator[tuple[slice, int, list["_Chain"], list[Floats]]]:
        """Yield some of the loans, a period, the chances that stay in each grade, and those that leave it."""
        loans, oldest = self.loans, self.ages.shape[1] - 2
        chains = [_Chain(e, self.moving, self.grades, loans, self.economy, self.ages) for e in self.moving]
        for first in range(0, len(loans), _LOANS_AT_ONCE):
            rows = slice(first, min(first + _LOANS_AT_ONCE, len(loans)))
            part = loans.take(np.arange(rows.start, rows.stop))
            age = np.where(np.isnan(part.age), -1, np.clip(part.age, 0, oldest).round()).astype(np.intp)
            for chain in chains:
                chain.begin(part)
            for period in range(len(self.ages)):
                flows = [chain.step(period, age) for chain in chains]
                yield rows, period, chains, flows
                for chain in chains:
                    for source, move, lane in chain.arrivals:
                        chain.mass[0, lane] += flows[source][move]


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
