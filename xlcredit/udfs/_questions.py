"""What a function asks of a migration model: for each loan a grade, an age, a start and a horizon."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlcredit import _limits
from xlcredit._arrays import Floats, Ints
from xlcredit._text import key
from xlcredit.errors import OUT_OF_RANGE, CellError
from xlcredit.udfs._loan_arguments import LoanArguments
from xlcredit.udfs._ranges import Range
from xlcredit.udfs._solved import ELAPSED, NO_SUCH_AGE, PERIODS, Solved, Solver, solved_model


@dataclass
class Question:
    """The loans that a function is asked about. With no grade given, each row asks about every grade."""

    solved: Solved
    loans: LoanArguments
    every_grade: bool
    grade: Ints
    """`[row, grade asked about]`, as are `age`, `start` and `t`."""
    age: Ints
    start: Ints
    t: Ints

    def figures(self, name: Hashable, solve: Solver) -> Floats:
        columns = (array.ravel() for array in (self.grade, self.age, self.start, self.t))
        found = self.solved.look_up(name, solve, *columns)
        return found.reshape(*self.grade.shape, *found.shape[1:])

    def cells(self, figures: Floats, undefined: str = "") -> np.ndarray[Any, Any]:
        """Return `figures`, with an error for each that has no meaning. `undefined` is that error's message."""
        too_old = self.age > self.solved.model.oldest[self.grade]
        if not too_old.any() and np.isfinite(figures).all():
            return figures
        cells = figures.astype(object)
        cells[~np.isfinite(figures)] = CellError(OUT_OF_RANGE, undefined)
        cells[too_old] = CellError(OUT_OF_RANGE, NO_SUCH_AGE)
        return cells


def given(argument: Range) -> bool:
    """Return whether an argument was given. A column of grades counts as given even while it is empty."""
    return not (argument.single and argument.omitted)


def ask(model: Range, t: Range, from_grade: Range, age: Range, start: Range, *others: Range) -> Question:
    """Line up the arguments. `others` are further ones that each loan must have."""
    solved, every_grade = solved_model(model), not given(from_grade)
    size = len(solved.model.grades)
    loans = LoanArguments(t, *([] if every_grade else [from_grade]), *others, optional=(age, start))
    _limits.check_limit(loans.size * size, _limits.RESULT_CELLS * (1 if every_grade else 4), "figures")
    times = loans.numbers(t, PERIODS)
    grade: Ints = np.arange(size)[None, :]
    if not every_grade:
        grade = loans.choices(from_grade, solved.choices, "grade", matching=key)[:, None]
    columns = (loans.numbers(age, ELAPSED, 0), loans.numbers(start, ELAPSED, 0), times)
    lined_up: Sequence[Ints] = [grade, *(column.astype(int)[:, None] for column in columns)]
    if every_grade:
        lined_up = np.broadcast_arrays(*lined_up)
    return Question(solved, loans, every_grade, *lined_up)
