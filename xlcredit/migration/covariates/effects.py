"""How one variable changes the log-odds of each move from a grade."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from xlcredit._arrays import Floats, Ints
from xlcredit._text import key, range_names
from xlcredit.migration.covariates.states import TIME_IN_GRADE
from xlcredit.scoring.columns import Categories, Values

SLOPE, BIN, LEVEL, BLANK = "slope", "from", "level", "blank"


@dataclass(frozen=True, eq=False)
class Effect:
    """A slope from `centre`, or a step for each bin, or a step for each level. The last row is for a blank."""

    variable: str
    centre: float = 0.0
    edges: tuple[float, ...] = ()
    """The lowest value of each bin but the first."""
    levels: tuple[str, ...] = ()
    coefficients: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    """`[row, move]`."""
    std_errors: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    """NaN for a row that was not estimated: the reference, or a class with too few loans."""

    @property
    def is_slope(self) -> bool:
        return not self.edges and not self.levels

    @property
    def rows(self) -> list[tuple[str, float | str | None]]:
        """The kind of each row, with its centre, its lowest value or its level."""
        if self.levels:
            return [*((LEVEL, level) for level in self.levels), (BLANK, None)]
        if self.edges:
            return [(BIN, None), *((BIN, edge) for edge in self.edges), (BLANK, None)]
        return [(SLOPE, self.centre), (BLANK, None)]

    @property
    def labels(self) -> list[str]:
        """Each row in words."""
        if self.levels or not self.edges:
            return [*(self.levels or ["each unit more"]), "blank"]
        blank = "not known" if self.variable == TIME_IN_GRADE else "blank"
        return [*range_names([f"{edge:,.6g}" for edge in self.edges]), blank]

    def classes(self, values: Values) -> Ints:
        """Return the row of each value. A level that the effect does not list takes the row of a blank."""
        blank = len(self.rows) - 1
        if isinstance(values, Categories):
            places = {key(level): place for place, level in enumerate(self.levels)}
            return np.array([*(places.get(key(text), blank) for text in values.labels), blank])[values.codes]
        if self.variable == TIME_IN_GRADE:
            # A stay that began out of sight is in the last bin once it has been watched for that long.
            values = np.where(values >= 0, values, np.where(-1 - values >= self.edges[-1], np.inf, np.nan))
        return np.where(np.isnan(values), blank, np.searchsorted(self.edges, values, "right"))

    def of(self, values: Values) -> Floats:
        """Return `[loan, move]`: what the variable adds to the log-odds."""
        if not self.is_slope or isinstance(values, Categories):
            return self.coefficients[self.classes(values)]
        added: Floats = (values - self.centre)[:, None] * self.coefficients[0]
        added[np.isnan(values)] = self.coefficients[1]
        return added


@dataclass(frozen=True, eq=False)
class Equation:
    """The multinomial logit of one grade. Each log-odds is that of a move, against staying in the grade."""

    grade: int
    to: tuple[int, ...]
    constants: Floats
    std_errors: Floats
    effects: tuple[Effect, ...] = ()

    def effect(self, variable: str) -> Effect | None:
        return next((effect for effect in self.effects if effect.variable == variable), None)

    def added(self, columns: Mapping[str, Values], loans: int) -> Floats:
        """Return `[loan, move]`: the sum of the effects of the variables in `columns`."""
        total = np.zeros((loans, len(self.to)))
        for effect in self.effects:
            if effect.variable in columns:
                total += effect.of(columns[effect.variable])
        return total

    def probabilities(self, columns: Mapping[str, Values], loans: int, outcomes: int) -> Floats:
        """Return `[loan, outcome]`: the chance of each grade after one period, and last of early repayment."""
        found = np.zeros((loans, outcomes))
        found[:, self.grade] = 1
        found[:, list(self.to)] = odds_of(self.constants + self.added(columns, loans))
        found /= found.sum(axis=1, keepdims=True)
        return found


def odds_of(log_odds: Floats) -> Floats:
    """Return the odds, kept small enough that a few of them can be multiplied."""
    odds: Floats = np.exp(np.clip(log_odds, -100, 100))
    return odds
