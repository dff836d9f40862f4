"""The discriminant model of AlAli and AlFadhli: least squares, rescaled to the posterior log-odds."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr

from xlcredit._arguments import typed
from xlcredit._display import Summarised
from xlcredit._text import counted, listed, quoted
from xlcredit.errors import RangeError
from xlcredit.scoring.columns import Data
from xlcredit.scoring.design import Term, design_for
from xlcredit.scoring.model import LogitModel
from xlcredit.scoring.sample import sample_of
from xlcredit.scoring.term_tables import plot_terms, term_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_NO_SPREAD = 1e-10


@dataclass(frozen=True)
class DiscriminantFit(Summarised):
    """A fitted linear discriminant and its statistics, as `fit_discriminant` returns them.

    Attributes:
        terms: The terms of CR, the log-odds of being good. The intercept has no standard error.
        ols_terms: The regression of 1 for good and 0 for bad, from which `terms` are rescaled.
        observations: The number of loans.
        defaults: The number of bad loans.
        residual_freedom: The residual degrees of freedom.
        wilks_lambda: The share of the outcome's variance that the model leaves unexplained.
        f_statistic: The F statistic of the whole model.
        f_p_value: Its p-value.
        left_out: Each predictor that is not in the model, and the reason.
        rows_with_blanks: The number of rows with a blank predictor.
        rows_dropped: How many of those were left out.

    Example:
        >>> from xlcredit.scoring import fit_discriminant
        >>> fit = fit_discriminant({"x": [1, 2, 3, 3, 4, 5]}, [1, 1, 1, 0, 0, 0])
        >>> round(fit.wilks_lambda, 2)
        0.4
    """

    terms: tuple[Term, ...]
    ols_terms: tuple[Term, ...]
    observations: int
    defaults: int
    residual_freedom: int
    wilks_lambda: float
    f_statistic: float
    f_p_value: float
    left_out: Mapping[str, str]
    rows_with_blanks: int
    rows_dropped: int

    @property
    def model(self) -> LogitModel:
        """The same model as the log-odds of default, so that its `pd` is the paper's equation 12."""
        return LogitModel.from_terms((term.name, term.coefficient) for term in self.terms).negated()

    @typed
    def p_value(self, term: Term) -> float:
        """Return the p-value of a two-sided t test. It is exact where the groups are normal with one covariance.

        Args:
            term: One of `terms`.
        """
        return float(2 * stdtr(self.residual_freedom, -abs(term.z)))

    @typed
    def partial_lambda(self, term: Term) -> float:
        """Return Wilks' lambda with a term, as a share of what it is without that term.

        Args:
            term: One of `terms`.
        """
        return self.residual_freedom / (self.residual_freedom + term.z**2)

    def summary(self) -> "DataFrame":
        """Return a row for each term, with its t test."""
        table = term_table(self.terms).rename(columns={"z": "t"})
        return table.assign(p_value=[self.p_value(term) for term in self.terms])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each coefficient with its 95% interval, on `ax` or on a new figure, and return the axes."""
        return plot_terms(self.terms[1:], ax, "Log-odds of being good")

    def _headline(self) -> str:
        return f"{counted(self.observations, 'loan')}, Wilks' lambda {self.wilks_lambda:.3f}"


@typed
def fit_discriminant(
    predictors: Data,
    defaulted: ArrayLike,
    *,
    blanks: str = "term",
    references: Mapping[str, str] | None = None,
) -> DiscriminantFit:
    """Fit Fisher's linear discriminant, with the pooled covariance and the sample's own shares as priors.

    Args:
        predictors: A DataFrame, or a dictionary of columns. Text columns are categories.
        defaulted: 1 for a bad loan and 0 for a good one.
        blanks: "term" gives blanks a coefficient, and "drop" leaves their rows out.
        references: The reference level of each category, by column. By default it is the commonest level.

    Returns:
        The fit. Its `model` scores applicants.

    Example:
        >>> from xlcredit.scoring import fit_discriminant
        >>> fit = fit_discriminant({"x": [1, 2, 3, 3, 4, 5]}, [1, 1, 1, 0, 0, 0])
        >>> fit.model.pd({"x": 3}).round(2)
        array([0.5])
    """
    from statsmodels.regression.linear_model import OLS

    sample = sample_of(predictors, defaulted, None, blanks)
    if (sample.defaulted % 1).any() or not sample.columns:
        raise RangeError("A discriminant needs a predictor, and outcomes of 1 (defaulted) or 0.")
    design = design_for(sample.columns, sample.weights, sample.outcomes, references)
    good, bad = sample.outcomes
    ols = OLS(good.astype(float), design.matrix, hasconst=True).fit()
    wilks_lambda = float(ols.ssr / ols.centered_tss)
    if wilks_lambda < _NO_SPREAD:
        used = np.abs(ols.params[1:]) > 1e-6
        names = dict.fromkeys(
            quoted(name) for (name, _), use in zip(design.features, used, strict=True) if use
        )
        raise RangeError(
            f"The outcome follows exactly from {listed(names)}, so there is no finite estimate. "
            "Leave out what restates the outcome, or add more loans."
        )
    # Least squares finds Fisher's direction; this factor gives it the length of the posterior log-odds.
    scale = (len(good) - 2) / ols.ssr
    estimates = scale * ols.params
    scores = design.matrix @ estimates
    estimates[0] += np.log(good.sum() / bad.sum()) - (scores[good].mean() + scores[bad].mean()) / 2
    intercept, *others = design.terms(estimates, scale**2 * ols.cov_params())
    return DiscriminantFit(
        terms=(replace(intercept, std_error=np.nan), *others),
        ols_terms=design.terms(ols.params, ols.cov_params()),
        observations=len(good),
        defaults=int(bad.sum()),
        residual_freedom=int(ols.df_resid),
        wilks_lambda=wilks_lambda,
        f_statistic=float(ols.fvalue),
        f_p_value=float(ols.f_pvalue),
        left_out=design.left_out,
        rows_with_blanks=sample.rows_with_blanks,
        rows_dropped=sample.rows_dropped,
    )
