"""What is known of loans at one moment, and over a whole history."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints
from xlcredit._text import quoted
from xlcredit.errors import InputError
from xlcredit.migration.grades import REPAID, UNSEEN
from xlcredit.migration.history import History
from xlcredit.scoring.columns import Categories, Values

TIME_IN_GRADE, PREVIOUS_GRADE, LOAN_AGE = "time_in_grade", "previous_grade", "loan_age"
NO_GRADE = "(none)"


@dataclass(frozen=True)
class LoanStates:
    """A row for each loan, with all that a move may depend on except the economy."""

    grade: Ints
    previous: Ints
    """The grade before this one, or -1."""
    watched: Ints
    """The periods for which the loan has been seen in its grade. It is 0 on arrival."""
    known: Bools
    """Whether that is from the beginning of the stay."""
    age: Floats
    """Months since origination, or NaN."""
    predictors: Mapping[str, Values]

    def __len__(self) -> int:
        return len(self.grade)

    def take(self, rows: Ints | Bools) -> "LoanStates":
        grade, previous, watched = (values[rows] for values in (self.grade, self.previous, self.watched))
        chosen = {name: values[rows] for name, values in self.predictors.items()}
        return LoanStates(grade, previous, watched, self.known[rows], self.age[rows], chosen)

    def columns(self, grades: tuple[str, ...]) -> dict[str, Values]:
        """Return the variables by name. The time of a stay that began out of sight is written as -1 - watched."""
        return {
            TIME_IN_GRADE: np.where(self.known, self.watched, -1.0 - self.watched),
            PREVIOUS_GRADE: Categories(self.previous + 1, (NO_GRADE, *grades)),
            LOAN_AGE: self.age,
            **self.predictors,
        }


class Moves(NamedTuple):
    """The start of each move, and the grade in which it ends. Early repayment is one past the last grade."""

    date: Ints
    loan: Ints
    to: Ints

    def take(self, rows: Ints | Bools) -> "Moves":
        return Moves(self.date[rows], self.loan[rows], self.to[rows])


@dataclass(frozen=True)
class CovariateHistory:
    """A history of grades, with what else was known at each date. Each array is `[date, loan]`."""

    history: History
    default: Bools
    """Which grades are default."""
    dates: tuple[str, ...]
    period_months: int
    predictors: Mapping[str, Values] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    economy: Mapping[str, Floats] = field(default_factory=dict)
    """Each series at each date. It is NaN before the series begins."""
    age: Floats | None = None
    months_left: Floats | None = None

    @property
    def grades(self) -> tuple[str, ...]:
        return self.history.grades

    @cached_property
    def moves(self) -> Moves:
        """Every move at whose start the economy is known. A loan that is repaid at maturity counts as staying."""
        panel = self.history.panel
        seen = (panel[:-1] >= 0) & ((panel[1:] >= 0) | (panel[1:] == REPAID))
        for values in self.economy.values():
            seen[np.isnan(values[:-1])] = False
        date, loan = (index.astype(np.int32) for index in np.nonzero(seen))
        to = panel[date + 1, loan]
        repaid = to == REPAID
        to[repaid] = len(self.grades)
        if self.months_left is not None:
            due = repaid & (self.months_left[date, loan] <= self.period_months)
            to[due] = panel[date[due], loan[due]]
        return Moves(date, loan, to)

    @cached_property
    def _clocks(self) -> tuple[Ints, Ints, Bools]:
        return stays(self.history, None if self.age is None else ~(self.age > self.period_months))

    def states(self, date: Ints, loan: Ints) -> LoanStates:
        """Return each `loan` as it stood at its `date`. Nothing later can enter."""
        previous, watched, known = self._clocks
        values = {
            name: Categories(v.codes[date, loan], v.labels) if isinstance(v, Categories) else v[date, loan]
            for name, v in self.predictors.items()
        }
        age = np.full(len(loan), np.nan) if self.age is None else self.age[date, loan]
        at = date, loan
        return LoanStates(self.history.panel[at], previous[at], watched[at], known[at], age, values)

    def columns(self, moves: Moves) -> dict[str, Values]:
        """Return every variable as it stood when each of the `moves` began."""
        economy = {name: values[moves.date] for name, values in self.economy.items()}
        return self.states(moves.date, moves.loan).columns(self.grades) | economy

    def without(self, names: Mapping[str, str]) -> "CovariateHistory":
        return replace(
            self,
            predictors={name: v for name, v in self.predictors.items() if name not in names},
            economy={name: v for name, v in self.economy.items() if name not in names},
        )


def stays(history: History, young: Bools | None = None) -> tuple[Ints, Ints, Bools]:
    """Return `[date, loan]`: the previous grade, the periods watched in this one, and whether that is all of the stay.

    A loan that appears after the first date begins its stay there, unless it is not `young`.
    """
    panel = history.panel
    previous, watched = np.full(panel.shape, -1, np.int8), np.zeros(panel.shape, np.int16)
    known, new = np.zeros(panel.shape, bool), np.ones(panel.shape[1], bool)
    for date in range(1, len(panel)):
        before, same = panel[date - 1], panel[date] == panel[date - 1]
        new &= before == UNSEEN
        previous[date] = np.where(same, previous[date - 1], np.maximum(before, -1))
        watched[date] = (watched[date - 1] + 1) * same
        begun = (before >= 0) | (new if young is None else new & young[date])
        known[date] = np.where(same, known[date - 1], begun)
    return previous, watched, known


def column_or_ratio(name: str, find: Callable[[str], Values | None]) -> Values | None:
    """Return the column `name`, or for a name such as "balance/limit" the ratio of two. A ratio to 0 is blank."""
    if (values := find(name)) is not None or name.count("/") != 1:
        return values
    top, bottom = (find(part.strip()) for part in name.split("/"))
    if top is None or bottom is None:
        return None
    if isinstance(top, Categories) or isinstance(bottom, Categories):
        raise InputError(f"{quoted(name)} is a ratio, so both of its columns must hold numbers.")
    ratio: Floats = top / np.where(bottom == 0, np.nan, bottom)
    return ratio
