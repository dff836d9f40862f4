"""A migration model in cells: parsed once and solved once, however many cells ask about it."""

import re
from collections.abc import Callable, Hashable

import numpy as np

from xlcredit import _limits
from xlcredit._arrays import Bools, Floats, Ints
from xlcredit._measures import Measure
from xlcredit._text import key
from xlcredit.capital.curves import Curves
from xlcredit.capital.provisions import regulatory_default
from xlcredit.errors import MissingError
from xlcredit.loaders.history.spec import PERIOD_MONTHS, period_named
from xlcredit.loaders.migration_models import model_from_grid
from xlcredit.migration.default_grades import check_default_is_plain, in_default, is_lettered
from xlcredit.migration.semimarkov import SemiMarkov
from xlcredit.udfs._caches import remembered
from xlcredit.udfs._loan_arguments import LoanArguments
from xlcredit.udfs._provisions import read_regime
from xlcredit.udfs._ranges import Range

PERIODS = Measure(0, _limits.HORIZON, "count", whole=True)
ELAPSED = Measure(0, 1e6, "count", whole=True)
_KEPT_FIGURES = 2_000_000
_FEW_STATES = 32
_MOST_PERIODS = 200_000
NO_SUCH_AGE = "Under this model no loan stays so long in that grade. Check the age."

Solver = Callable[[Floats, int, int], Floats]
"""From placed loans, a horizon and a start, to figures by loan and t."""


class Solved:
    """A model with the curves asked of it so far, so that a formula filled down only looks its answer up."""

    def __init__(self, model: SemiMarkov) -> None:
        self.model = model
        self.choices = {name: name for name in model.grades}
        self._solutions: dict[Hashable, Floats] = {}
        self._figures = 0
        self.key = object()
        """It stands for this model in the caches of the methods."""

    @remembered
    def default(self, default_grades: Range) -> Bools:
        """Return which grades are default, from a range of names or one cell such as "Doubtful, Loss"."""
        names = [] if default_grades.omitted else default_grades.labels()
        if len(names) == 1 and key(names[0]) not in map(key, self.model.grades):
            names = [name.strip() for name in re.split("[,;]", names[0]) if name.strip()]
        if not names:
            # A D that is never left is default, whatever follows it.
            left = self.model.hazard.max(axis=(0, 2, 3)) > 0
            grades = [
                name for name, moves in zip(self.model.grades, left, strict=True) if moves or key(name) != "d"
            ]
            check_default_is_plain(grades, "Give default_grades.")
        return in_default(self.model.grades, names)

    @remembered
    def curves(self, regime_cells: Range, default_grades: Range, period: Range) -> Curves:
        """Return the model's default curves under the regulatory rule of default."""
        regime = read_regime(regime_cells)
        default, past_due = self.default(default_grades), regulatory_default(regime).of(self.model.grades)
        if default_grades.omitted and past_due.any():
            # `default` has refused a lettered scale, unless its D is never left.
            default = past_due | default if is_lettered(self.model.grades) else past_due
        return Curves(
            self.model, months_in(period), tuple(np.array(self.model.grades)[default].tolist()), regime
        )

    def states(self, loans: LoanArguments, grade: Range, age: Range, curves: Curves) -> Ints:
        """Return each loan's grade and age as one number, which `curves` takes."""
        own, ages = loans.choices(grade, self.choices, "grade", matching=key), loans.numbers(age, ELAPSED, 0)
        loans.refuse(ages > self.model.oldest[own], NO_SUCH_AGE)
        return curves.state(own, ages)

    def look_up(self, name: Hashable, solve: Solver, grade: Ints, age: Ints, start: Ints, t: Ints) -> Floats:
        """Return each loan's figures at its own t, solving only what is new. `name` is the cache key of `solve`."""
        model = self.model
        shape = (model.periods, len(model.grades), model.ages)
        states = np.ravel_multi_index((start, grade, age), shape, mode="clip")
        distinct, which = np.unique(states, return_inverse=True) if len(states) > 1 else (states, 0)
        if self._figures > _KEPT_FIGURES:
            self._solutions, self._figures = {}, 0
        curves, furthest = self._solutions, int(t.max())
        wanted = [state for state in distinct.tolist() if len(curves.get((name, state), ())) <= furthest]
        if wanted:
            if (size := len(model.grades) * model.ages) <= _FEW_STATES and model.periods == 1:
                # A small model is solved for every grade and age at once, at hardly more cost than for one.
                wanted = list(range(size))
            # Solving ahead by doubling spares a column of rising t from solving again in each cell.
            horizon = min(_limits.HORIZON, 1 << furthest.bit_length())
            starts, grades, ages = np.unravel_index(wanted, shape)
            firsts = np.unique(starts).tolist()
            _limits.check_limit(len(firsts) * horizon, _MOST_PERIODS, "periods to solve", "Use fewer starts.")
            model.check_work(len(wanted), horizon)
            for first in firsts:
                group = np.flatnonzero(starts == first)
                solved = solve(model.place(grades[group], ages[group]), horizon, first)
                curves.update(zip(((name, wanted[i]) for i in group), solved, strict=True))
                self._figures += solved.size
        found: Floats = np.array([curves[name, state][: furthest + 1] for state in distinct.tolist()])[
            which, t
        ]
        return found


@remembered
def solved_model(model: Range) -> Solved:
    return Solved(model_from_grid(model.require_table().grid(), model.name).model)


def months_in(period: Range) -> int:
    if period.omitted:
        raise MissingError(
            f"{period.name} is blank. Say whether the model's period is a month, quarter or year."
        )
    return PERIOD_MONTHS[period_named(period.text())]
