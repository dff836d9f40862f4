"""A history reduced to counts of moves. Every estimate is made from these alone."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from xlcredit import _limits
from xlcredit._arguments import typed
from xlcredit._arrays import Bools, Floats, Ints, checked, sums_by
from xlcredit._display import Summarised, frame
from xlcredit._text import counted
from xlcredit.errors import InputError
from xlcredit.migration.default_grades import absorbing_if_unobserved, named_default
from xlcredit.migration.grades import checked_grades

if TYPE_CHECKING:
    from pandas import DataFrame

OLDEST = 60
"""Greater ages are counted as this one."""


@typed
@dataclass(frozen=True, eq=False)
class MoveCounts(Summarised):
    """A history reduced to counts of moves, in parallel columns. `History.counts` returns it.

    The counts of several parts of a book may be joined.

    Attributes:
        grades: The names of the grades.
        period: The period of the move, counted from 0.
        grade: The position in `grades` at the start of the period.
        age: The periods already spent in that grade.
        age_known: 0 where the stay began before the history, so that `age` is only the time observed.
        to: The position in `grades` at the end of the period.
        count: The number of loans that made this move.
        default_grades: The default grades, where they are not called D, Default or Loss.

    Example:
        >>> from xlcredit.migration import MoveCounts
        >>> MoveCounts.from_rows(["A", "D"], [[0, 0, 0, 1, 0, 9], [0, 0, 0, 1, 1, 1]]).pooled()
        array([[9., 1.],
               [0., 0.]])
    """

    grades: tuple[str, ...]
    period: Ints
    grade: Ints
    age: Ints
    age_known: Ints
    to: Ints
    count: Floats
    default_grades: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "grades", checked_grades(self.grades))
        object.__setattr__(self, "count", checked(self.count, "count", 0))
        last = len(self.grades) - 1
        tops = {"period": _limits.HORIZON, "grade": last, "age": OLDEST, "age_known": 1, "to": last}
        for name, top in tops.items():
            column = checked(getattr(self, name), name, 0, top)
            if column.ndim != 1 or column.shape != self.count.shape or (column % 1).any():
                raise InputError(f"{name} must hold a whole number for each count.")
            object.__setattr__(self, name, column.astype(np.intp))

    @classmethod
    @typed
    def from_rows(
        cls, grades: Sequence[str], rows: Iterable[Sequence[float]], default_grades: Sequence[str] = ()
    ) -> "MoveCounts":
        """Return the counts that `rows()` gave.

        Args:
            grades: The names of the grades.
            rows: Rows of period, grade, age, age_known, to and count.
            default_grades: The default grades, where they are not called D, Default or Loss.
        """
        columns: Any = checked(list(rows), "rows")
        if columns.size and columns.shape[1:] != (6,):
            raise InputError("Each row must hold period, grade, age, age_known, to and count.")
        period, grade, age, age_known, to, count = columns.reshape(-1, 6).T
        return cls(tuple(grades), period, grade, age, age_known, to, count, tuple(default_grades))

    def rows(self) -> list[list[float]]:
        """Return a row of period, grade, age, age_known, to and count for each kind of move seen."""
        table = np.column_stack([self.period, self.grade, self.age, self.age_known, self.to, self.count])
        rows: list[list[float]] = table.tolist()
        return rows

    @property
    def periods(self) -> int:
        return int(self.period.max(initial=0)) + 1

    @property
    def default(self) -> Bools:
        """The grades that are default."""
        return named_default(self.grades, self.default_grades)

    @property
    def absorbing(self) -> Bools:
        """The grades that are taken to be absorbing if no move from them is seen."""
        return absorbing_if_unobserved(self.grades, self.default_grades)

    def table(self, strata: Ints, size: int) -> Floats:
        """Return `[stratum, grade, to]`: the counts, split by a number from 0 to `size` - 1 for each row."""
        grades = len(self.grades)
        cells = (strata * grades + self.grade) * grades + self.to
        return sums_by(cells, self.count, size * grades * grades).reshape(size, grades, grades)

    def pooled(self) -> Floats:
        """Return the counts from each grade (row) to each grade (column), over all periods and ages."""
        pooled: Floats = self.table(np.zeros_like(self.grade), 1)[0]
        return pooled

    def summary(self) -> "DataFrame":
        """Return the counts from each grade (row) to each grade (column)."""
        return frame(dict(zip(self.grades, self.pooled().T, strict=True)), self.grades, "from")

    def _headline(self) -> str:
        return f"{counted(self.count.sum(), 'move')} in {counted(self.periods, 'period')}"
