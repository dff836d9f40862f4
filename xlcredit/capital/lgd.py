"""A model of LGD, and the result of fitting one."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from scipy.special import expit

from xlcredit._arguments import typed
from xlcredit._arrays import Floats
from xlcredit._display import Summarised, axes, figures
from xlcredit._text import counted
from xlcredit.scoring.columns import Data
from xlcredit.scoring.design import Term
from xlcredit.scoring.model import LogitModel
from xlcredit.scoring.term_tables import term_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

DOWNTURN_FLOOR = 0.08
"""Without dates, the downturn LGD is this plus the rest times the LGD, as the US agencies proposed in 2006."""


@dataclass(frozen=True)
class LgdModel(Summarised):
    """A model in which the log-odds of the LGD are a straight line in the predictors.

    Private attributes, which may change in any release:
        log_odds: The intercept, and what each predictor adds.
        downturn_shift: What the worst year added to the log-odds. Where it is None, the downturn LGD is
            8% + 92% of the LGD.

    Example:
        >>> from xlcredit.lifetime import fit_lgd
        >>> model = fit_lgd({"secured": [0, 1] * 4, "lgd": [0.9, 0.1, 0.7, 0, 0.2, 0.5, 0.6, 0.2]}).model
        >>> model.lgd({"secured": 1}).round(3), model.lgd({"secured": 1}, downturn=True).round(3)
        (array([0.2]), array([0.264]))
    """

    log_odds: LogitModel
    downturn_shift: float | None = None

    @typed
    def lgd(self, loans: Data, downturn: bool = False) -> Floats:
        """Return the expected LGD of each of the `loans`, or its `downturn` LGD."""
        return self.of_log_odds(self.log_odds.log_odds(loans), downturn)

    def of_log_odds(self, log_odds: Floats, downturn: bool = False) -> Floats:
        usual: Floats = expit(log_odds + (self.downturn_shift or 0.0) * downturn)
        return (
            DOWNTURN_FLOOR + (1 - DOWNTURN_FLOOR) * usual
            if downturn and self.downturn_shift is None
            else usual
        )

    def summary(self) -> "DataFrame":
        """Return the coefficient of each term."""
        return self.log_odds.summary()

    def _headline(self) -> str:
        return counted(len(self.log_odds.predictors), "predictor")


@dataclass(frozen=True, eq=False)
class LgdFit(Summarised):
    """An LGD model with its tests, as `fit_lgd` returns it.

    Attributes:
        model: The model, fitted to all defaults.
        observations: The number of defaults.
        mean_lgd: Their mean LGD.
        downturn_lgd: Their mean downturn LGD under the model.
        left_out: The columns that the model does not use, each with the reason.
        warnings: What a validator should know.

    Private attributes, which may change in any release:
        terms: Each coefficient with its robust standard error.
        below_zero, above_one: How many LGDs were outside 0 to 100%.
        capped: Whether those were moved to 0 and to 100%.
        held_out: The tests of a refit on every third default, by name. It is empty with under 30 defaults.
        bands: `[band, figure]`: for each tenth by predicted LGD, the defaults, the predicted and the actual LGD.
            They are the held-out defaults, if there are any.
        years: `[year, figure]`: the year, its defaults, the predicted and the actual LGD. It is empty without dates.

    Example:
        >>> from xlcredit.lifetime import fit_lgd
        >>> fit = fit_lgd({"secured": [0, 1] * 4, "lgd": [0.9, 0.1, 0.7, 0, 0.2, 0.5, 0.6, 0.2]})
        >>> fit.model.lgd({"secured": [0, 1]}).round(3)
        array([0.6, 0.2])
    """

    model: LgdModel
    terms: tuple[Term, ...]
    observations: int
    mean_lgd: float
    downturn_lgd: float
    below_zero: int
    above_one: int
    capped: bool
    held_out: dict[str, float]
    bands: Floats
    years: Floats
    left_out: dict[str, str]
    warnings: tuple[str, ...]

    def summary(self) -> "DataFrame":
        """Return a row for each term, with its Wald test."""
        return term_table(self.terms)

    def validation(self) -> "DataFrame":
        """Return the tests on the held-out defaults."""
        return figures(self.held_out)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the actual against the predicted LGD, on `ax` or on a new figure, and return the axes."""
        ax = axes(ax, "Calibration", "Predicted LGD", "Actual LGD")
        ax.plot(self.bands[:, 1], self.bands[:, 2], "o", self.bands[:, 1], self.bands[:, 1], "--")
        return ax

    def _headline(self) -> str:
        return f"{counted(self.observations, 'default')}, mean LGD {self.mean_lgd:.1%}"
