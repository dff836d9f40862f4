"""Logistic regression of default, by maximum likelihood or by Firth's method."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, logit

from xlcredit._arguments import typed
from xlcredit._arrays import Floats, checked
from xlcredit._display import Summarised
from xlcredit._progress import progress
from xlcredit._text import counted, listed, quoted
from xlcredit.scoring.cautions import code_warnings
from xlcredit.scoring.columns import Data
from xlcredit.scoring.design import Design, Term, design_for, gram
from xlcredit.scoring.model import LogitModel
from xlcredit.scoring.newton import Likelihood, inverse, maximise, separation_error
from xlcredit.scoring.sample import Sample, sample_of, special_codes
from xlcredit.scoring.term_tables import plot_terms, term_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_FEW_PER_TERM = 10
_NEAR_CERTAIN_LOG_ODDS = 20
_PILOT_ROWS = 40_000
_FIRTH_ADVICE = "Leave the column out, group its rare levels, or use the option firth."


@dataclass(frozen=True)
class LogitFit(Summarised):
    """A fitted logit model and its statistics, as `fit_logit` returns them.

    Counts and deviances are those of one row for each loan, however the data was grouped.

    Attributes:
        terms: The intercept and the other terms, each with its standard error.
        observations: The number of loans.
        defaults: The number of bad loans.
        parameters: The number of estimated coefficients.
        null_deviance: The deviance of the model that has only an intercept.
        residual_deviance: The deviance of this model.
        likelihood_ratio: The test statistic against the intercept alone. Firth's method uses penalised
            likelihoods.
        left_out: Each predictor that is not in the model, and the reason.
        rows_with_blanks: The number of rows with a blank predictor.
        rows_dropped: How many of those were left out.
        firth: Whether Firth's method was used.
        warnings: Reasons to doubt the fit.

    Example:
        >>> from xlcredit.scoring import fit_logit
        >>> fit = fit_logit({"x": [0, 0, 0, 1, 1, 1]}, [0, 0, 1, 0, 1, 1])
        >>> fit
        <LogitFit: 6 loans, 2 terms, deviance 7.64>
        >>> fit.summary()["odds_ratio"].round(2).to_dict()
        {'Intercept': 0.5, 'x': 4.0}
    """

    terms: tuple[Term, ...]
    observations: float
    defaults: float
    parameters: int
    null_deviance: float
    residual_deviance: float
    likelihood_ratio: float
    left_out: Mapping[str, str]
    rows_with_blanks: int
    rows_dropped: int
    firth: bool
    warnings: tuple[str, ...]

    @property
    def model(self) -> LogitModel:
        """The model, which scores applicants."""
        return LogitModel.from_terms((term.name, term.coefficient) for term in self.terms)

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return self.residual_deviance + 2 * self.parameters

    @property
    def bic(self) -> float:
        """The Bayesian information criterion."""
        return float(self.residual_deviance + np.log(self.observations) * self.parameters)

    @property
    def likelihood_ratio_p(self) -> float:
        """The p-value of the likelihood-ratio test against the intercept alone."""
        return float(chdtrc(self.parameters - 1, self.likelihood_ratio)) if self.parameters > 1 else 1.0

    @property
    def mcfadden_r2(self) -> float:
        """McFadden's R-squared: the share of the null deviance that the model removes."""
        return 1 - self.residual_deviance / self.null_deviance

    def summary(self) -> "DataFrame":
        """Return a row for each term, with its Wald test and its odds ratio."""
        table = term_table(self.terms)
        table[["odds_ratio", "odds_ratio_low", "odds_ratio_high"]] = [t.odds_ratios for t in self.terms]
        return table

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each coefficient with its 95% interval, on `ax` or on a new figure, and return the axes."""
        return plot_terms(self.terms[1:], ax, "Log-odds of default")

    def _headline(self) -> str:
        size = f"{counted(self.observations, 'loan')}, {counted(self.parameters, 'term')}"
        return f"{size}, deviance {self.residual_deviance:,.2f}"


@typed
def fit_logit(
    predictors: Data,
    defaulted: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    firth: bool = False,
    backward: float | None = None,
    blanks: str = "term",
    references: Mapping[str, str] | None = None,
    special: Any = (),
) -> LogitFit:
    """Fit a logistic regression of default to past loans.

    Args:
        predictors: A DataFrame, or a dictionary of columns. Text columns are categories.
        defaulted: 1 for a bad loan and 0 for a good one. For grouped data, the share that defaulted.
        weights: The number of loans that each row stands for.
        firth: Use Firth's method. Without it, a predictor that separates the outcomes is an error,
            unless only rare levels do: those are grouped.
        backward: Drop the weakest predictor until no Wald test has a p-value above this.
        blanks: "term" gives blanks a coefficient, and "drop" leaves their rows out.
        references: The reference level of each category, by column. By default it is the commonest level.
        special: Numbers that are codes and get terms of their own: a list for all columns, or lists by column.

    Returns:
        The fit. Its `model` scores applicants.

    Example:
        >>> from xlcredit.scoring import fit_logit
        >>> fit = fit_logit({"x": [0, 0, 0, 1, 1, 1]}, [0, 0, 1, 0, 1, 1])
        >>> fit.model.pd({"x": [0, 1]}).round(3)
        array([0.333, 0.667])
    """
    sample = sample_of(predictors, defaulted, weights, blanks)
    level = 1.0 if backward is None else float(checked(backward, "backward", 0, 1))
    codes = special_codes(special, sample.columns)
    design = design_for(
        sample.columns, sample.weights, sample.outcomes, references, codes, group_rare=not firth
    )
    while True:
        progress("Fitting the model")
        estimates, covariance, value = _estimate(design, sample, firth)
        tests = {c.name: _wald_p(estimates, covariance, design.positions(c.name)) for c in design.codings}
        weakest = max(tests, key=tests.__getitem__, default=None)
        if weakest is None or tests[weakest] <= level:
            break
        design = design.without(weakest, f"backward elimination dropped it at p = {tests[weakest]:.3g}")
    loans, bad = float(sample.weights.sum()), float(sample.weights @ sample.defaulted)
    null = -2 * (bad * np.log(bad / loans) + (loans - bad) * np.log1p(-bad / loans))
    null_value = _firth_null(design, sample) if firth else -null / 2
    log_odds = design.matrix @ estimates
    return LogitFit(
        terms=design.terms(estimates, covariance),
        observations=loans,
        defaults=bad,
        parameters=len(estimates),
        null_deviance=float(null),
        residual_deviance=-2 * _likelihood(log_odds, sample.defaulted, sample.weights)[0],
        likelihood_ratio=max(0.0, float(2 * (value - null_value))),
        left_out=design.left_out,
        rows_with_blanks=sample.rows_with_blanks,
        rows_dropped=sample.rows_dropped,
        firth=firth,
        warnings=(
            *_grouping(design),
            *_warnings(min(bad, loans - bad), len(estimates) - 1, log_odds),
            *code_warnings({c.name: sample.columns[c.name] for c in design.codings}, codes),
        ),
    )


def _estimate(design: Design, sample: Sample, firth: bool) -> tuple[Floats, Floats, float]:
    """Return the estimates, their covariance, and the (penalised) log-likelihood that they reach."""
    data = design.matrix, sample.defaulted, sample.weights
    maximum = maximise(partial(_penalised if firth else _plain, *data), _start(*data))
    if maximum.drift is not None:
        advice = "Leave the column out." if firth else _FIRTH_ADVICE
        raise separation_error(design, maximum.drift[1:], sample.outcomes, advice)
    information = (_plain(*data, maximum.estimates) if firth else maximum.likelihood).information
    return maximum.estimates, inverse(information), maximum.likelihood.value


def _start(matrix: Floats, defaulted: Floats, weights: Floats) -> Floats:
    """Return the first estimates: the intercept alone, or for a large book a fit to a part of it.

    That fit saves about half of the passes over the rows.
    """
    start = np.zeros(matrix.shape[1])
    start[0] = logit(weights @ defaulted / weights.sum())
    if (stride := len(matrix) // _PILOT_ROWS) < 4:
        return start
    some = (np.asfortranarray(part[::stride]) for part in (matrix, defaulted, weights))
    pilot = maximise(partial(_plain, *some), start)
    if pilot.drift is not None:
        return start
    values = [_likelihood(matrix @ guess, defaulted, weights)[0] for guess in (start, pilot.estimates)]
    return pilot.estimates if values[1] > values[0] else start


def _likelihood(log_odds: Floats, defaulted: Floats, weights: Floats) -> tuple[float, Floats, Floats]:
    """Return the log-likelihood, and each row's y - p and p(1 - p), all accurate however near p is to 0 or 1."""
    tail = np.exp(-np.abs(log_odds))
    smaller = tail / (1 + tail)
    surprise = defaulted - (log_odds > 0)
    value = float(weights @ (surprise * log_odds - np.log1p(tail)))
    return value, surprise + np.where(log_odds > 0, smaller, -smaller), smaller * (1 - smaller)


def _plain(matrix: Floats, defaulted: Floats, weights: Floats, estimates: Floats) -> Likelihood:
    value, residuals, variances = _likelihood(matrix @ estimates, defaulted, weights)
    return Likelihood(value, (weights * residuals) @ matrix, gram(matrix, weights * variances))


def _penalised(matrix: Floats, defaulted: Floats, weights: Floats, estimates: Floats) -> Likelihood:
    """Return Firth's penalised likelihood.

    Firth adds half the log-determinant of the information: each row gains its leverage in half-defaults.
    """
    value, residuals, variances = _likelihood(matrix @ estimates, defaulted, weights)
    information = gram(matrix, weights * variances)
    try:
        leverage = weights * variances * np.einsum("ij,ij->i", matrix @ inverse(information), matrix)
    except np.linalg.LinAlgError:
        return Likelihood(-np.inf, estimates, information)
    gradient = (weights * residuals + leverage * (0.5 - defaulted + residuals)) @ matrix
    penalty = np.linalg.slogdet(information)[1] / 2
    return Likelihood(value + penalty, gradient, gram(matrix, (weights + leverage) * variances))


def _firth_null(design: Design, sample: Sample) -> float:
    """Return the highest penalised likelihood with every slope at 0, where each term adds half a default."""
    terms = design.matrix.shape[1]
    estimates = np.zeros(terms)
    estimates[0] = logit((sample.weights @ sample.defaulted + terms / 2) / (sample.weights.sum() + terms))
    return _penalised(design.matrix, sample.defaulted, sample.weights, estimates).value


def _wald_p(estimates: Floats, covariance: Floats, positions: list[int]) -> float:
    own = estimates[positions]
    statistic = own @ np.linalg.solve(covariance[np.ix_(positions, positions)], own)
    return float(chdtrc(len(positions), statistic))


def _grouping(design: Design) -> Iterator[str]:
    for coding in design.codings:
        for host in dict.fromkeys(coding.grouped.values()):
            yield (
                f"Rare levels of {quoted(coding.name)} are grouped, because the loans of each all have one outcome: "
                f"{listed(map(quoted, coding.grouped))} with {quoted(host)}."
            )


def _warnings(rarer: float, slopes: int, log_odds: Floats) -> tuple[str, ...]:
    warnings = []
    if rarer < _FEW_PER_TERM * slopes:
        warnings.append(
            f"The rarer outcome has {counted(rarer, 'loan')} for {counted(slopes, 'term')}. With under "
            f"{_FEW_PER_TERM} for each, a model tends to fit noise: use fewer predictors or more loans."
        )
    if certain := int((np.abs(log_odds) > _NEAR_CERTAIN_LOG_ODDS).sum()):
        warnings.append(
            f"The PD is all but 0 or 1 in {counted(certain, 'row')}. Look for extreme values, and for a "
            "predictor that was recorded after the outcome."
        )
    return tuple(warnings)
