"""One variable of a scorecard: its rules, and the points that each gives."""

from dataclasses import dataclass, field

import numpy as np

from xlcredit._arrays import Floats
from xlcredit._text import unknown
from xlcredit.scoring.columns import Values
from xlcredit.scoring.model import Predictor
from xlcredit.scoring.points.rules import LEVEL, SPECIAL, Rules, matching, numeric


@dataclass(frozen=True)
class Characteristic(Predictor):
    """A predictor that adds points. With no rules, it stands for a variable whose bins a refit is to find."""

    rules: Rules = ()
    points: tuple[float, ...] = ()
    """For each rule. NaN where the rule's values cannot be scored."""
    figures: tuple[tuple[float, float, float], ...] = field(default=(), compare=False)
    """For each rule, the loans and the bad loans that it took in the fit, and its bin's weight of evidence."""

    def __post_init__(self) -> None:
        pairs = zip(self.rules, self.points, strict=True)
        object.__setattr__(
            self, "levels", {str(rule.value): own for rule, own in pairs if rule.kind == LEVEL}
        )
        codes = zip(self.rules, self.points, strict=True)
        object.__setattr__(self, "special", {rule.value: own for rule, own in codes if rule.kind == SPECIAL})

    @property
    def categorical(self) -> bool:
        return bool(self.rules) and not numeric(self.rules)

    @property
    def most(self) -> float:
        """The points of the best bin."""
        return float(np.nanmax(self.points))

    def contributions(self, values: Values) -> Floats:
        """Return each row's points, or NaN where its rule gives none."""
        return np.array(self.points)[matching(self.rules, values, self.name)]

    def why_unscored(self, level: str = "") -> str:
        if level and self.categorical:
            return unknown(level, self.levels, f"level of {self.name} in the scorecard")
        if level:
            return f"{level} is a special code that no past loan had here, so the scorecard has no points for it."
        return "the cell is blank, and the scorecard has no points for a blank here. Fill it in."
