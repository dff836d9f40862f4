"""The discrete-time semi-Markov model: a loan's next grade depends on its grade and its age in that grade."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from xlcredit import _limits
from xlcredit._arguments import typed
from xlcredit._arrays import Bools, Floats, Ints, checked, checked_count, shape_of, share
from xlcredit._display import Summarised
from xlcredit._text import counted
from xlcredit.errors import InputError, RangeError
from xlcredit.migration.charts import plot_default_curves
from xlcredit.migration.default_grades import in_default
from xlcredit.migration.grades import checked_grades

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

UNKNOWN_AGE = -1
ROW_TOLERANCE = 0.005 + 1e-12
"""How far from 1 a row of printed, and so rounded, probabilities may sum."""
_ROUNDING = 1e-12
_NO_MASS = 1e-9
_MOST_STEPS = 10_000_000_000


@typed
@dataclass(frozen=True, eq=False)
class SemiMarkov(Summarised):
    """A model in which a loan's next grade depends on its grade and on its age in that grade.

    Attributes:
        grades: The names of the grades.
        hazard: By period, grade, age and next grade, the chance that a stay ends this period in that next
            grade. All four count from 0. The last period and the last age hold for all later ones. A move to
            the same grade is a review, which restarts the age.

    Example:
        >>> from xlcredit.migration import SemiMarkov
        >>> SemiMarkov.from_matrix([[0.9, 0.1], [0, 1]], ["A", "D"]).default_curves(2)[0, 0]
        array([0.  , 0.1 , 0.19])
    """

    grades: tuple[str, ...]
    hazard: Floats

    def __post_init__(self) -> None:
        _limits.check_limit(len(self.grades), _limits.GRADES, "grades")
        grades, hazard = checked_grades(self.grades), checked(self.hazard, "hazard", 0, 1 + _ROUNDING).copy()
        if hazard.ndim != 4 or hazard.shape[1::2] != (len(grades),) * 2 or not hazard.size:
            raise InputError("hazard must have the shape (periods, grades, ages, grades).")
        _limits.check_limit(hazard.size, _limits.HAZARDS, "hazards")
        for _, grade, age in np.argwhere(hazard.sum(axis=3) > 1 + _NO_MASS):
            raise RangeError(f"The hazards of {grades[grade]} at duration {age + 1} sum to more than 1.")
        hazard.flags.writeable = False
        object.__setattr__(self, "grades", grades)
        object.__setattr__(self, "hazard", hazard)

    @classmethod
    @typed
    def from_matrix(cls, matrix: ArrayLike, grades: Sequence[str]) -> "SemiMarkov":
        """Return the Markov chain that has a one-period matrix.

        Args:
            matrix: The matrix. Rows that add up to within 0.5% of 1 are rescaled.
            grades: The names of its rows.
        """
        moves = stochastic(checked(matrix, "matrix", 0, 1 + ROW_TOLERANCE), grades)
        if moves.shape != (len(grades),) * 2:
            raise InputError("matrix must have a row and a column for each grade.")
        np.fill_diagonal(moves, 0)
        return cls(tuple(grades), moves[None, :, None, :])

    @classmethod
    @typed
    def from_kernel(cls, kernel: ArrayLike, grades: Sequence[str]) -> "SemiMarkov":
        """Return the model that has a semi-Markov kernel.

        Args:
            kernel: `kernel[grade, d, to]` is the chance that a stay ends after d + 1 periods, in the grade
                `to`. Any chance that is left over is that of staying for ever.
            grades: The names of the grades.
        """
        ends = checked(kernel, "kernel", 0, 1)
        if ends.ndim != 3 or len(ends) != len(grades):
            raise InputError("kernel must have the shape (grades, durations, grades).")
        totals = ends.sum(axis=(1, 2))
        for grade in np.flatnonzero(totals > 1 + ROW_TOLERANCE).tolist():
            raise RangeError(
                f"The probabilities from {grades[grade]} sum to {totals[grade]:.6g}, and cannot exceed 1. "
                'If each is conditional on the stay having lasted so far, head the column "hazard".'
            )
        ends = np.pad(ends, ((0, 0), (0, 1), (0, 0)))
        left_over = np.where(totals < 1 - _NO_MASS, 1 - totals, 0)
        # Summing from the far end keeps the precision of a thin tail.
        lasting = np.cumsum(ends.sum(axis=2)[:, ::-1], axis=1)[:, ::-1] + left_over[:, None]
        return cls(tuple(grades), share(ends, lasting[:, :, None])[None])

    @property
    def periods(self) -> int:
        return int(self.hazard.shape[0])

    @property
    def ages(self) -> int:
        return int(self.hazard.shape[2])

    @cached_property
    def staying(self) -> Floats:
        """`[period, grade, age]`: the chance that the stay goes on."""
        staying = 1 - self.hazard.sum(axis=3)
        return np.where(staying < _ROUNDING, 0, staying)

    @cached_property
    def oldest(self) -> Floats:
        """The greatest age that a loan can reach in each grade, which is mostly infinite."""
        certain_end = self.staying.max(axis=0) == 0
        return np.where(certain_end.any(axis=1), certain_end.argmax(axis=1), np.inf)

    def age_index(self, age: ArrayLike) -> Ints:
        """Return the positions of some ages on the second axis of `default_curves`.

        Args:
            age: The periods spent in the grade, or UNKNOWN_AGE.
        """
        return np.minimum(checked(age, "age", UNKNOWN_AGE), self.ages - 1).astype(np.intp)

    def age_mix(self, start: int = 0) -> Floats:
        """Return `[grade, age]`: the ages of a grade's loans in a steady book, which stand in for an unknown age."""
        staying = self.staying[min(checked_count(start, "start"), self.periods - 1)]
        reaching = np.ones_like(staying)
        reaching[:, 1:] = np.cumprod(staying[:, :-1], axis=1)
        reaching[:, -1] /= np.maximum(1 - staying[:, -1], _ROUNDING)
        return share(reaching, reaching.sum(axis=1, keepdims=True))

    def place(self, grade: Ints, age: ArrayLike, start: int = 0) -> Floats:
        """Return `[loan, grade, age]`: the distribution of each loan, given its grade's position and its age."""
        _limits.check_limit(len(grade) * self.staying[0].size, _limits.SIMULATION, "states to follow")
        if shape_of(age, "age") not in ((), (1,), (len(grade),)):
            raise InputError("age must be one number, or one for each row of the result.")
        ages = np.broadcast_to(self.age_index(age), len(grade))
        mass = np.zeros((len(grade), len(self.grades), self.ages))
        mass[np.arange(len(grade)), grade, ages] = 1
        unknown = np.flatnonzero(ages == UNKNOWN_AGE)
        mass[unknown, grade[unknown]] = self.age_mix(start)[grade[unknown]]
        return mass

    def step(self, mass: Floats, time: int = 0) -> Floats:
        """Return a distribution `[..., grade, age]` at `time`, moved on by one period."""
        period = min(time, self.periods - 1)
        stayed = mass * self.staying[period]
        after: Floats = np.empty_like(stayed)
        # One product for each loan, so that its result does not depend on the others even in the last bit.
        moved = mass.reshape(*mass.shape[:-2], 1, -1) @ self.hazard[period].reshape(-1, len(self.grades))
        after[..., 0] = moved[..., 0, :]
        after[..., 1:] = stayed[..., :-1]
        after[..., -1] += stayed[..., -1]
        return after

    def forecast(self, mass: Floats, horizon: int, start: int = 0) -> Floats:
        """Return `[loan, t, grade]`: where loans placed as `mass` are at each t from 0 to `horizon`."""
        times = self._times(mass, horizon, start)
        found = np.empty((len(mass), len(times) + 1, len(self.grades)))
        found[:, 0] = mass.sum(axis=2)
        for t, time in enumerate(times, 1):
            mass = self.step(mass, time)
            found[:, t] = mass.sum(axis=2)
        return found.clip(max=1, out=found)

    def first_entry(self, mass: Floats, target: Bools, horizon: int, start: int = 0) -> Floats:
        """Return `[loan, t]`: the chance of having been in a `target` grade by t.

        Each loan may have its own targets.
        """
        times = self._times(mass, horizon, start)
        entering = np.empty((len(mass), len(times) + 1))
        entering[:, 0] = (mass.sum(axis=2) * target).sum(axis=1)
        for t, time in enumerate(times, 1):
            mass = self.step(mass * ~target[..., None], time)
            entering[:, t] = (mass.sum(axis=2) * target).sum(axis=1)
        return entering.cumsum(axis=1).clip(max=1)

    def check_work(self, loans: int, horizon: int) -> None:
        """Refuse to follow so many different loans so far that the user would be left waiting."""
        advice = "Ask for fewer ages or a nearer horizon."
        _limits.check_limit(loans * horizon * self.hazard[0].size, _MOST_STEPS, "steps to calculate", advice)
        _limits.check_limit(loans * horizon * len(self.grades), _limits.SIMULATION, "figures", advice)

    def _times(self, mass: Floats, horizon: int, start: int) -> range:
        horizon, start = checked_count(horizon, "horizon", 0, _limits.HORIZON), checked_count(start, "start")
        self.check_work(len(mass), horizon)
        return range(start, start + horizon)

    def phi(self, t: int, age: int = 0, start: int = 0) -> Floats:
        """Return the chance of being in each grade (column) later on, from each grade (row).

        Args:
            t: The number of periods ahead.
            age: The periods already spent in the first grade.
            start: The period to start from, where the hazards differ by period.
        """
        return self.forecast(self.place(np.arange(len(self.grades)), age, start), t, start)[:, -1]

    @typed
    def default_curves(self, horizon: int, default_grades: Iterable[str] = (), start: int = 0) -> Floats:
        """Return the chance of having defaulted at least once, by grade, `age_index` and t.

        Args:
            horizon: The last t.
            default_grades: The default grades, where they are not called D, Default or Loss.
            start: The period to start from, where the hazards differ by period.
        """
        default = in_default(self.grades, default_grades)
        grade = np.repeat(np.arange(len(self.grades)), self.ages + 1)
        every_state = self.place(grade, np.tile([*range(self.ages), UNKNOWN_AGE], len(self.grades)), start)
        curves = self.first_entry(every_state, default, horizon, start)
        return curves.reshape(len(self.grades), self.ages + 1, -1)

    def summary(self) -> "DataFrame":
        """Return the chance of each next grade in the last period. A grade's last age holds for all later ones."""
        from pandas import DataFrame, MultiIndex

        rows = self.hazard[-1] + self.staying[-1][:, :, None] * np.eye(len(self.grades))[:, None, :]
        changes = np.diff(rows, axis=1, prepend=np.nan).any(axis=2)
        grade, age = np.nonzero(changes[:, ::-1].cumsum(axis=1)[:, ::-1])
        index = MultiIndex.from_arrays([np.array(self.grades)[grade], age], names=["from", "age"])
        return DataFrame(rows[grade, age], index, list(self.grades))

    @typed
    def plot(self, horizon: int = 12, ax: "Axes | None" = None, default_grades: Iterable[str] = ()) -> "Axes":
        """Draw the default curve of a loan that has just entered each grade, and return the axes.

        Args:
            horizon: The last period of the curves.
            ax: The Matplotlib axes to draw on. By default a new figure is made.
            default_grades: The default grades, where they are not called D, Default or Loss.
        """
        return plot_default_curves(self.grades, self.default_curves(horizon, default_grades)[:, 0], ax)

    def _headline(self) -> str:
        return f"{counted(len(self.grades), 'grade')}, {counted(self.ages, 'age')}"


def stochastic(matrix: Floats, rows: Sequence[str]) -> Floats:
    """Return `matrix` with its rows rescaled to sum to 1. A row that is out by more than rounding is refused."""
    if matrix.ndim != 2 or len(matrix) != len(rows):
        raise InputError("matrix must have a row for each grade.")
    sums = matrix.sum(axis=1)
    wrong = np.flatnonzero(np.abs(sums - 1) > ROW_TOLERANCE)
    if wrong.size and (np.abs(matrix.sum(axis=0) - 1) <= ROW_TOLERANCE).all():
        raise RangeError(
            "The matrix looks transposed: its columns sum to 1 and its rows do not. "
            "Each row must be the grade moved from; in Excel, wrap it in TRANSPOSE."
        )
    if wrong.size:
        faults = "; ".join(f"row {rows[row]} sums to {sums[row]:.6g}" for row in wrong.tolist())
        raise RangeError(f"Each row of the matrix must sum to 1, or 100%, within 0.5%, but {faults}.")
    return share(matrix, sums[:, None])
