"""How each variable of a model differs between two parts of the loans."""

from dataclasses import dataclass

import numpy as np

from xlcredit._arrays import Bools, Floats, sums_by
from xlcredit.modelling.trials import LoanRows
from xlcredit.scoring.columns import Values
from xlcredit.scoring.points.binning import Binning
from xlcredit.scoring.points.rules import matching
from xlcredit.scoring.points.woe import information
from xlcredit.scoring.stability import Stability, population_stability, stability_of


@dataclass(frozen=True)
class VariableShift:
    name: str
    stability: Stability
    bins: tuple[str, ...] = ()
    """Only for a scorecard. `loans` and `bad` then have a row for each part and a column for each bin."""
    loans: Floats | None = None
    bad: Floats | None = None

    @property
    def information_values(self) -> list[float | None]:
        """The information value of the bins in each part."""
        if self.loans is None or self.bad is None:
            return [None, None]
        return [
            float(information(good, bad, (good.sum(), bad.sum())).sum()) if good.any() and bad.any() else None
            for good, bad in zip(self.loans - self.bad, self.bad, strict=True)
        ]


def shift_of_values(name: str, values: Values, second: Bools) -> VariableShift:
    """Compare the tenths or the levels of a variable, between the loans marked `second` and the others."""
    return VariableShift(name, population_stability(values[~second], values[second]))


def shift_of_bins(binning: Binning, loans: LoanRows, second: Bools) -> VariableShift:
    """Compare a scorecard's own bins, between the loans marked `second` and the others."""
    size = len(binning.woe)
    cells = (
        binning.bin_of_rule[matching(binning.rules, loans.column(binning.name), binning.name)] + size * second
    )
    weights = np.ones(len(cells)) if loans.weights is None else loans.weights
    counts, bad = (
        sums_by(cells, own, 2 * size).reshape(2, size) for own in (weights, weights * loans.defaulted)
    )
    return VariableShift(
        binning.name, stability_of(binning.labels, counts), tuple(binning.labels), counts, bad
    )
