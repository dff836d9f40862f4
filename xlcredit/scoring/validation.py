"""How well PDs rank loans: the AUC, KS and ROC curve. Loans with equal PDs are never split."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from xlcredit._arguments import typed
from xlcredit._arrays import Floats, checked, share
from xlcredit._display import Summarised, axes, figures
from xlcredit._text import counted
from xlcredit.errors import RangeError
from xlcredit.scoring.calibration_tests import Calibration, by_quantile
from xlcredit.scoring.tally import tally_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_ROC_POINTS = 200


@dataclass(frozen=True)
class Validation(Summarised):
    """How well PDs predicted defaults, as `validate` returns it.

    Attributes:
        observations: The number of loans.
        defaults: The number of defaults.
        mean_pd: The mean PD.
        auc: The chance that a bad loan has a higher PD than a good one.
        auc_std_error: By DeLong's method. It and the interval are NaN without two loans of each outcome.
        auc_low: The lower end of the AUC's interval.
        auc_high: The upper end.
        ks: The Kolmogorov-Smirnov statistic.
        brier: The mean squared difference between PD and outcome.
        deciles: The calibration of each tenth of the loans.
        false_positive_rate: The ROC curve's x values, about 200 at most, from 0 to 1.
        true_positive_rate: Its y values.

    Example:
        >>> from xlcredit.scoring import validate
        >>> validate([0.1, 0.2, 0.2, 0.6], [0, 0, 1, 1])
        <Validation: 4 loans, AUC 0.875>
    """

    observations: int
    defaults: int
    mean_pd: float
    auc: float
    auc_std_error: float
    auc_low: float
    auc_high: float
    ks: float
    brier: float
    deciles: Calibration
    false_positive_rate: Floats
    true_positive_rate: Floats

    @property
    def gini(self) -> float:
        """The Gini coefficient, which is twice the AUC less 1."""
        return 2 * self.auc - 1

    @property
    def default_rate(self) -> float:
        """The share of the loans that defaulted."""
        return self.defaults / self.observations

    def summary(self) -> "DataFrame":
        """Return a row for each measure."""
        names = ("observations", "defaults", "default_rate", "mean_pd", "auc", "auc_low", "auc_high")
        return figures({name: getattr(self, name) for name in (*names, "gini", "ks", "brier")})

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the ROC curve, on `ax` or on a new figure, and return the axes."""
        ax = axes(ax, f"ROC curve, AUC {self.auc:.3f}", "Good loans declined", "Bad loans declined")
        ax.plot(self.false_positive_rate, self.true_positive_rate)
        ax.plot([0, 1], [0, 1], color="grey", linestyle="--")
        return ax

    def _headline(self) -> str:
        return f"{counted(self.observations, 'loan')}, AUC {self.auc:.3f}"


@typed
def validate(
    pd: ArrayLike, defaulted: ArrayLike, confidence: float = 0.95, *, weights: ArrayLike | None = None
) -> Validation:
    """Measure how well PDs ranked loans, and how well they matched the defaults.

    Args:
        pd: Each loan's probability of default.
        defaulted: 1 for a loan that defaulted and 0 for one that did not. Both must occur.
        confidence: The level of the AUC's interval.
        weights: The number of loans that each row stands for.

    Returns:
        The AUC, Gini, KS, Brier score, ROC curve and calibration.

    Example:
        >>> from xlcredit.scoring import validate
        >>> validate([0.1, 0.2, 0.2, 0.6], [0, 0, 1, 1]).gini
        0.75
    """
    tally = tally_of(pd, defaulted, weights)
    bad, good = tally.defaults, tally.loans - tally.defaults
    bads, goods = bad.sum(), good.sum()
    if not bads or not goods:
        raise RangeError(
            f"{'Every' if bads else 'No'} loan defaulted, so there is nothing to rank. Give loans of both outcomes."
        )
    bad_so_far, good_so_far = np.cumsum(bad) / bads, np.cumsum(good) / goods
    # DeLong's placements: the share of the other outcome that a loan outranks, a tie counting half.
    of_bad, of_good = good_so_far - good / goods / 2, 1 - bad_so_far + bad / bads / 2
    auc = float(bad @ of_bad / bads)
    variance = share(bad @ (of_bad - auc) ** 2, bads * (bads - 1), np.nan) + share(
        good @ (of_good - auc) ** 2, goods * (goods - 1), np.nan
    )
    error = float(np.sqrt(variance))
    margin = error * ndtri((1 + float(checked(confidence, "confidence", 0, 1 - 1e-12))) / 2)
    false_rate, true_rate = (np.append(1 - so_far[::-1], 1.0) for so_far in (good_so_far, bad_so_far))
    drawn = np.unique(np.searchsorted(false_rate + true_rate, np.linspace(0, 2, _ROC_POINTS + 1)))
    drawn = drawn if len(false_rate) > _ROC_POINTS else np.arange(len(false_rate))
    return Validation(
        observations=round(bads + goods),
        defaults=round(bads),
        mean_pd=float(tally.loans @ tally.pd / (bads + goods)),
        auc=auc,
        auc_std_error=error,
        auc_low=float(np.clip(auc - margin, 0, 1)),
        auc_high=float(np.clip(auc + margin, 0, 1)),
        ks=float(np.abs(good_so_far - bad_so_far).max()),
        brier=float((bad @ (1 - tally.pd) ** 2 + good @ tally.pd**2) / (bads + goods)),
        deciles=by_quantile(tally, 10),
        false_positive_rate=false_rate[drawn],
        true_positive_rate=true_rate[drawn],
    )


def ranks_of_risk(scores: Floats, higher_is_better: bool) -> Floats:
    """Return figures from 0 to 1 that rank loans as their scores do, for the measures that need only a ranking."""
    distinct, places = np.unique(-scores if higher_is_better else scores, return_inverse=True)
    return np.asarray((places + 0.5) / len(distinct), float)
