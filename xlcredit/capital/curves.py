"""A migration model in use: its default curves for each grade and age."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints
from xlcredit.capital.ecl import Hazards, model_hazards
from xlcredit.migration import UNKNOWN_AGE, SemiMarkov
from xlcredit.migration.default_grades import in_default


@dataclass(frozen=True)
class Curves:
    model: SemiMarkov
    period_months: int
    default_grades: tuple[str, ...]
    ageless: SemiMarkov | None = None
    """The Markov chain that was fitted with the model, if there is one."""

    @cached_property
    def markov(self) -> "Curves | None":
        """The curves that ignore age. They predict best for a loan whose age is unknown."""
        return Curves(self.ageless, self.period_months, self.default_grades) if self.ageless else None

    @property
    def per_year(self) -> int:
        return 12 // self.period_months

    @cached_property
    def default(self) -> Bools:
        return in_default(self.model.grades, self.default_grades)

    @cached_property
    def one_year_pd(self) -> Floats:
        """`[grade, age index]`, the last index being an unknown age."""
        return np.where(self.default[:, None], 1.0, self.cumulative(1)[:, :, -1])

    def cumulative(self, years: int) -> Floats:
        """`[grade, age index, period]`: the chance of a first default by then."""
        curves = self.model.default_curves(years * self.per_year, self.default_grades)
        if self.markov:
            curves[:, -1] = self.markov.cumulative(years)[:, 0]
        return curves

    def state(self, grade: Ints, age: Floats) -> Ints:
        """Each loan's position among the grades and age indices, taken as one list. NaN is an unknown age."""
        width = self.model.ages + 1
        return (
            grade.astype(np.intp) * width + self.model.age_index(np.nan_to_num(age, nan=UNKNOWN_AGE)) % width
        )

    def state_of(self, grade: Ints, age: Floats, default: Bools) -> Ints:
        """Return `state`, with each loan that is in `default` put in a default grade whatever grade it was given."""
        misplaced = default & ~self.default[grade]
        return self.state(np.where(misplaced, self.default.argmax(), grade), np.where(misplaced, 0, age))

    def placed(self, states: Ints) -> Floats:
        grade, index = np.divmod(states, self.model.ages + 1)
        return self.model.place(grade, np.where(index == self.model.ages, UNKNOWN_AGE, index))

    def hazards(self, states: Ints, months: int) -> Hazards:
        """A curve for each of `states`, reaching to the end of the year in which `months` fall."""
        years = -(-months // 12)
        defaulted = self.model.first_entry(self.placed(states), self.default, years * self.per_year)
        if self.markov:
            grade, index = np.divmod(states, self.model.ages + 1)
            unknown = index == self.model.ages
            defaulted[unknown] = self.markov.cumulative(years)[grade[unknown], 0]
        return model_hazards(1 - defaulted, self.period_months)
