"""The fitted model, and the default curves that it gives to loans."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from xlcredit import _limits
from xlcredit._arguments import typed
from xlcredit._arrays import Bools, Floats, Ints, checked, checked_count
from xlcredit._display import Summarised, frame
from xlcredit._text import counted, key, listed, quoted, unknown
from xlcredit.errors import InputError, MissingError
from xlcredit.migration.covariates.effects import Equation
from xlcredit.migration.covariates.projection import Exits, Projection
from xlcredit.migration.covariates.states import (
    LOAN_AGE,
    PREVIOUS_GRADE,
    TIME_IN_GRADE,
    LoanStates,
    column_or_ratio,
)
from xlcredit.migration.economy import REVERSION_YEARS, EconomicPath, EconomicSeries, yearly_path
from xlcredit.migration.grades import position
from xlcredit.scoring.columns import Categories, Data, Values, as_categories, as_columns, blanks_in
from xlcredit.scoring.model import INTERCEPT

if TYPE_CHECKING:
    from pandas import DataFrame

REPAID_EARLY = "Repaid"
EFFECT_COLUMNS = ("from", "to", "variable", "class", "coefficient", "std_error")


@dataclass(frozen=True)
class Variable:
    """What a model remembers of a predictor, so that it can check the loans to which it is applied."""

    name: str
    unit: str = ""
    lowest: float = -np.inf
    highest: float = np.inf
    levels: tuple[str, ...] = ()
    blanks: bool = False
    """Whether the history had blanks. If it had none, a blank is an error."""

    @classmethod
    def of(cls, name: str, values: Values, unit: str) -> "Variable":
        blank = blanks_in(values)
        if isinstance(values, Categories):
            return cls(name, levels=values.labels, blanks=bool(blank.any()))
        known = np.zeros(1) if blank.all() else values[~blank]
        return cls(name, unit, float(known.min()), float(known.max()), blanks=bool(blank.any()))

    def faults(self, values: Values) -> list[tuple[Ints, str]]:
        """Return the rows to which the model cannot be applied, with the reason."""
        found = []
        if not self.blanks and "/" not in self.name:
            why = "the cell is blank, and the model was fitted with no blanks there. Fill it in."
            found.append((np.flatnonzero(blanks_in(values)), why))
        if isinstance(values, Categories):
            known = set(map(key, self.levels))
            found += [
                (np.flatnonzero(values.codes == code), unknown(text, self.levels, "level"))
                for code, text in enumerate(values.labels)
                if key(text) not in known
            ]
        return [(rows, why) for rows, why in found if rows.size]


@dataclass(frozen=True, eq=False)
class CovariateModel(Summarised):
    """A semi-Markov model whose moves depend on the loan and on the economy. `fit_migration` makes one.

    Attributes:
        grades: The grades, best first.
        default_grades: Those that are default.
        period_months: The length of one period.

    Private attributes, which may change in any release:
        equations: The multinomial logit of each grade. `summary` gives the coefficients.
        variables: The predictors, and loan age if the model uses it.
        series: The economic series, each with its long-run mean and its range.
        headers: The history's headers for the grade and the origination date, which a book may use too.
        merged: The grade that each name or code in the history stands for.
        years: The span of the moves that it was fitted to.

    Example:
        >>> from xlcredit.lifetime import fit_migration
        >>> grades = ["A", "A"] * 270 + ["A", "D"] * 30
        >>> history = {"loan_id": sorted([*range(300)] * 2), "date": [1, 2] * 300, "grade": grades}
        >>> model = fit_migration(history, period="year").model
        >>> model.default_curves({"grade": ["A", "D"]}, years=2).round(2)
        array([[0.  , 0.1 , 0.19],
               [1.  , 1.  , 1.  ]])
    """

    grades: tuple[str, ...]
    default_grades: tuple[str, ...]
    period_months: int
    equations: tuple[Equation, ...]
    variables: tuple[Variable, ...] = ()
    series: tuple[EconomicSeries, ...] = ()
    headers: tuple[tuple[str, str], ...] = ()
    merged: tuple[tuple[str, str], ...] = ()
    years: float = np.inf

    @cached_property
    def default(self) -> Bools:
        return np.isin(self.grades, self.default_grades)

    @property
    def per_year(self) -> int:
        return 12 // self.period_months

    @property
    def outcomes(self) -> tuple[str, ...]:
        return (*self.grades, REPAID_EARLY)

    @property
    def predictors(self) -> tuple[Variable, ...]:
        return tuple(variable for variable in self.variables if variable.name != LOAN_AGE)

    def uses(self, variable: str) -> bool:
        """Tell whether the variable changes the PD of any performing loan."""
        return any(e.effect(variable) for e in self.equations if not self.default[e.grade])

    def grade_named(self, name: str) -> str:
        """Return the grade that a name or a code of the history stands for."""
        return {key(written): grade for written, grade in self.merged}.get(key(name), name)

    @typed
    def default_curves(
        self,
        loans: Data,
        years: int = 1,
        path: EconomicPath | None = None,
        reversion_years: int = REVERSION_YEARS,
    ) -> Floats:
        """Return `[loan, period]`: the chance of a first default by each period's end, starting with 0 for today.

        A loan that is repaid early cannot default. The predictors keep today's values.

        Args:
            loans: The columns `grade` and each predictor, and `loan_age` in months if the model uses it.
                `time_in_grade`, in periods, and `previous_grade` are used where they are given.
            years: How far to look.
            path: By the name of an economic series, its figure in each coming year. By default each series
                keeps its latest value for one year.
            reversion_years: The years in which a series returns to its long-run mean after its path ends.
        """
        states = self._states_in(loans)
        periods = checked_count(years, "years", 1, 100) * self.per_year
        _limits.check_limit(len(states) * periods, 20 * _limits.RESULT_CELLS, "loans times periods")
        economy = self.economy(path or {}, periods, checked_count(reversion_years, "reversion_years", 0, 100))
        defaulted = self.exits(states, economy).default.cumsum(axis=1)
        return np.column_stack([self.default[states.grade], np.minimum(defaulted, 1)])

    def economy(self, path: EconomicPath, periods: int, reversion_years: int = REVERSION_YEARS) -> Floats:
        """Return `[period, series]`. A year's figure holds for each move that begins in that year."""
        years = yearly_path(self.series, path, -(-periods // self.per_year), reversion_years)
        return np.repeat(years, self.per_year, axis=0)[:periods]

    def exits(self, loans: LoanStates, economy: Floats) -> Exits:
        """Follow the loans through as many periods as `economy` has rows."""
        return self.projection(loans, economy).exits()

    def pds(self, loans: LoanStates, economy: Floats) -> Floats:
        """Return each loan's chance of default within as many periods as `economy` has rows."""
        pds: Floats = self.exits(loans, economy).default.sum(axis=1)
        return pds

    def projection(self, loans: LoanStates, economy: Floats) -> Projection:
        age = next((v for v in self.variables if v.name == LOAN_AGE), Variable(LOAN_AGE, "", 0, 0))
        today = np.append(np.arange(np.ceil(np.clip(age.highest, 0, _limits.HORIZON)) + 1), np.nan)
        ages = np.clip(today + self.period_months * np.arange(len(economy))[:, None], age.lowest, age.highest)
        series = {one.name: values for one, values in zip(self.series, economy.T, strict=True)}
        held = replace(loans, predictors=self.within_range(loans.predictors))
        moving = [equation for equation in self.equations if not self.default[equation.grade]]
        return Projection(moving, self.grades, self.default, held, series, ages)

    def probabilities(self, grade: Ints, columns: Mapping[str, Values]) -> Floats:
        """Return `[loan, outcome]` for one period. `columns` holds every variable, the economy too."""
        found, held = np.eye(len(self.outcomes))[grade], self.within_range(columns)
        for equation in self.equations:
            rows = np.flatnonzero(grade == equation.grade)
            own = {name: values[rows] for name, values in held.items()}
            found[rows] = equation.probabilities(own, len(rows), len(self.outcomes))
        return found

    def within_range(self, columns: Mapping[str, Values]) -> dict[str, Values]:
        """Return the columns with each predictor held to the range that the model has seen."""
        held = dict(columns)
        for variable in self.variables:
            if isinstance(values := held.get(variable.name), np.ndarray):
                held[variable.name] = np.clip(values, variable.lowest, variable.highest)
        return held

    def effect_rows(self) -> list[tuple[str, str, str, str, float, float]]:
        """Return a row for each estimate, with the `EFFECT_COLUMNS`."""
        rows = []
        for equation in self.equations:
            for move, to in enumerate(equation.to):
                ends = self.grades[equation.grade], self.outcomes[to]
                rows.append((*ends, INTERCEPT, "", equation.constants[move], equation.std_errors[move]))
                for effect in equation.effects:
                    own = zip(
                        effect.labels, effect.coefficients[:, move], effect.std_errors[:, move], strict=True
                    )
                    rows += [(*ends, effect.variable, *row) for row in own if row[1] or row[2] > 0]
        return rows

    def summary(self) -> "DataFrame":
        """Return each coefficient: the change in the log-odds of a move, against staying in the grade."""
        return frame(dict(zip(EFFECT_COLUMNS, zip(*self.effect_rows(), strict=True), strict=True)))

    def _headline(self) -> str:
        sizes = counted(len(self.grades), "grade"), counted(len(self.predictors), "predictor")
        return f"{sizes[0]}, {sizes[1]}, {len(self.series)} economic series"

    def _states_in(self, data: Any) -> LoanStates:
        own = ("grade", PREVIOUS_GRADE, TIME_IN_GRADE, *dict(self.headers).values())
        names = [*own, *(part for v in self.variables for part in (v.name, *v.name.split("/")))]
        wanted = set(map(key, names))
        given = as_columns({name: values for name, values in data.items() if key(str(name)) in wanted})
        columns = {key(name): values for name, values in given.items()}
        size = max(map(len, columns.values()), default=1)
        values = {
            v.name: self._checked(v, columns)
            for v in self.variables
            if v.name != LOAN_AGE or self.uses(v.name)
        }
        grades = columns.get("grade", columns.get(key(dict(self.headers).get("grade", ""))))
        if grades is None and (~self.default).sum() > 1:
            raise MissingError(f"The loans need a column grade, with one of: {listed(self.grades)}.")
        grade = np.full(size, self.default.argmin()) if grades is None else self._positions(grades)
        if grade.size and grade.min() < 0:
            raise MissingError(f"grade[{grade.argmin()}] is blank. Fill it in.")
        blank = np.full(size, np.nan)
        watched = checked(columns.get(key(TIME_IN_GRADE), blank), TIME_IN_GRADE, 0, 1e4, blanks=True)  # type: ignore[arg-type]
        previous = self._positions(columns.get(key(PREVIOUS_GRADE), blank))
        age = np.asarray(values.pop(LOAN_AGE, blank))
        return LoanStates(
            grade, previous, np.nan_to_num(watched).astype(int), ~np.isnan(watched), age, values
        )

    def _checked(self, variable: Variable, columns: Mapping[str, Values]) -> Values:
        values = column_or_ratio(variable.name, lambda name: columns.get(key(name)))
        if values is None:
            raise MissingError(f"The loans have no column {quoted(variable.name)}, which the model needs.")
        if variable.levels:
            values = as_categories(values)
        elif isinstance(values, Categories):
            raise InputError(f"{variable.name} must hold numbers.")
        for rows, why in variable.faults(values):
            raise MissingError(f"{variable.name}[{rows[0]}]: {why}")
        return values

    def _positions(self, names: Values) -> Ints:
        found = as_categories(names)
        return np.array([*(position(self.grades, self.grade_named(n)) for n in found.labels), -1])[
            found.codes
        ]
