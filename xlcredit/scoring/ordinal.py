"""The cumulative logit, logit P(grade <= b) = threshold_b - score, as Kurui uses it for transitions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, log_expit, logit

from xlcredit import _limits
from xlcredit._arguments import typed
from xlcredit._arrays import Floats, Ints, checked, sums_by
from xlcredit._display import Summarised
from xlcredit._text import counted, key, quoted, unknown
from xlcredit.errors import InputError, MissingError, RangeError, exception_for
from xlcredit.scoring.columns import Data, as_categories, rows_of
from xlcredit.scoring.design import Term, design_for, gram
from xlcredit.scoring.model import INTERCEPT, LogitModel
from xlcredit.scoring.newton import Likelihood, inverse, maximise, separation_error
from xlcredit.scoring.sample import columns_beside, rows_with_blanks
from xlcredit.scoring.term_tables import plot_terms, term_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


@dataclass(frozen=True)
class OrdinalFit(Summarised):
    """A fitted cumulative logit, as `fit_ordinal` returns it.

    Attributes:
        levels: The outcomes, in order.
        terms: The predictors' terms. A positive coefficient moves a borrower toward the later levels.
        thresholds: The cut between each level and the next.
        observations: The number of rows.
        null_deviance: The deviance of the model that has only thresholds.
        residual_deviance: The deviance of this model.
        left_out: Each predictor that is not in the model, and the reason.
        rows_with_blanks: The number of rows with a blank predictor.

    Example:
        >>> from xlcredit.scoring import fit_ordinal
        >>> fit = fit_ordinal({"x": [0, 0, 0, 1, 1, 1]}, list("AABABB"), ["A", "B"])
        >>> fit.summary()["coefficient"].round(3).to_dict()
        {'x': 1.386, 'A|B': 0.693}
    """

    levels: tuple[str, ...]
    terms: tuple[Term, ...]
    thresholds: tuple[Term, ...]
    observations: int
    null_deviance: float
    residual_deviance: float
    left_out: Mapping[str, str]
    rows_with_blanks: int

    def probabilities(self, borrowers: Data) -> Floats:
        """Return a row of probabilities for each borrower, with a column for each level.

        Args:
            borrowers: A DataFrame, or a dictionary of columns in which a single value repeats.
        """
        terms = {INTERCEPT: 0.0} | {term.name: term.coefficient for term in self.terms}
        scores = LogitModel.from_terms(terms).log_odds(borrowers)
        return ordinal_probabilities([threshold.coefficient for threshold in self.thresholds], scores)

    def summary(self) -> "DataFrame":
        """Return a row for each term and each threshold, with its Wald test."""
        return term_table(self.terms + self.thresholds)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each coefficient with its 95% interval, on `ax` or on a new figure, and return the axes."""
        return plot_terms(self.terms, ax, "Log-odds of a later level")

    def _headline(self) -> str:
        return f"{counted(self.observations, 'row')}, {counted(len(self.levels), 'level')}"


@dataclass(frozen=True)
class OrdinalTransitions(Summarised):
    """A cumulative logit for each starting grade, as `fit_transitions` returns them.

    Attributes:
        grades: The grades, in order.
        rows: Each grade's fit, over the grades that its loans reached. If all went to one grade, its name.

    Example:
        >>> from xlcredit.scoring import fit_transitions
        >>> fit = fit_transitions({"x": [0, 0, 0, 1, 1, 1]}, ["A"] * 6, list("AADADD"), ["A", "D"])
        >>> fit.rows[1]
        'D'
    """

    grades: tuple[str, ...]
    rows: tuple[OrdinalFit | str, ...]

    def matrix(self, borrower: Data) -> Floats:
        """Return one borrower's own transition matrix.

        Args:
            borrower: The borrower's value of each predictor, by name.
        """
        matrix = np.zeros((len(self.grades), len(self.grades)))
        for row, fit in zip(matrix, self.rows, strict=True):
            if isinstance(fit, str):
                row[self.grades.index(fit)] = 1
                continue
            probabilities = fit.probabilities(borrower)
            if len(probabilities) != 1:
                raise InputError(f"A matrix is for one borrower, but {len(probabilities):,} were given.")
            row[[self.grades.index(level) for level in fit.levels]] = probabilities[0]
        return matrix

    def summary(self) -> "DataFrame":
        """Return the terms of each starting grade that has a fit."""
        from pandas import concat

        fits = zip(self.grades, self.rows, strict=True)
        tables = {grade: fit.summary() for grade, fit in fits if not isinstance(fit, str)}
        return concat(tables, names=["from", "term"]) if tables else term_table(())

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each starting grade's coefficients, on `ax` or on a new figure, and return the axes."""
        terms = [
            Term(f"From {grade}: {term.name}", term.coefficient, term.std_error)
            for grade, fit in zip(self.grades, self.rows, strict=True)
            if not isinstance(fit, str)
            for term in fit.terms
        ]
        return plot_terms(terms, ax, "Log-odds of a later grade")

    def _headline(self) -> str:
        return counted(len(self.grades), "grade")


def ordinal_probabilities(thresholds: ArrayLike, scores: ArrayLike) -> Floats:
    """Calculate the probability of each level of a cumulative logit.

    Args:
        thresholds: One rising list, or a row of thresholds for each score.
        scores: Each borrower's score. A higher score means a later level.

    Returns:
        A row for each score, with a column for each level.

    Example:
        >>> from xlcredit.scoring import ordinal_probabilities
        >>> ordinal_probabilities([-1, 1], [0]).round(3)
        array([[0.269, 0.462, 0.269]])
    """
    cuts, points = np.atleast_2d(checked(thresholds, "thresholds")), checked(scores, "scores").reshape(-1, 1)
    if cuts.ndim > 2 or not cuts.size or (len(cuts) != len(points) and 1 not in (len(cuts), len(points))):
        raise InputError("thresholds must be one list, or a row for each score.")
    for row, column in np.argwhere(np.diff(cuts) <= 0)[:1]:
        where = f" in row {row + 1}" if len(cuts) > 1 else ""
        raise RangeError(
            f"The thresholds{where} must rise, but {cuts[row, column]:g} is followed by {cuts[row, column + 1]:g}."
        )
    probabilities: Floats = np.diff(expit(cuts - points), prepend=0, append=1)
    return probabilities


@typed
def fit_ordinal(predictors: Data, outcome: Any, levels: Sequence[Any]) -> OrdinalFit:
    """Fit a cumulative logit to an ordered outcome, such as a grade.

    Args:
        predictors: A DataFrame, or a dictionary of columns. Text columns are categories.
        outcome: Each row's level.
        levels: The levels, in order. Each must occur.

    Returns:
        The fit, which gives the probability of each level.

    Example:
        >>> from xlcredit.scoring import fit_ordinal
        >>> fit = fit_ordinal({"x": [0, 0, 0, 1, 1, 1]}, list("AABABB"), ["A", "B"])
        >>> fit.probabilities({"x": 0}).round(3)
        array([[0.667, 0.333]])
    """
    names = _names(levels)
    ranks = _ranks(outcome, names, "outcome")
    columns = columns_beside(predictors, len(ranks))
    counts = sums_by(ranks, None, len(names))
    if not counts.all():
        raise RangeError(f"No row has the level {quoted(names[counts.argmin()])}. Take it out of the levels.")
    outcomes = [ranks == rank for rank in range(len(names))]
    design = design_for(columns, np.ones(len(ranks)), outcomes)
    cuts, width = len(names) - 1, len(design.features)
    start = np.append(logit(np.cumsum(counts)[:-1] / len(ranks)), np.zeros(width))
    maximum = maximise(partial(_likelihood, design.matrix[:, 1:], ranks), start)
    if maximum.drift is not None:
        advice = "Leave the column out, or group rare levels."
        raise separation_error(design, maximum.drift[cuts:], outcomes, advice)
    covariance = inverse(maximum.likelihood.information)
    # The fit is on centred predictors, so each threshold moves by the score of the origin.
    shifts = np.hstack([np.eye(cuts), np.tile(-design.origin()[1:], (cuts, 1))])
    thresholds = (
        Term(f"{low}|{high}", float(shift @ maximum.estimates), float(np.sqrt(shift @ covariance @ shift)))
        for (low, high), shift in zip(pairwise(names), shifts, strict=True)
    )
    # The last threshold stands in for the design's intercept, which is then discarded.
    _, *terms = design.terms(maximum.estimates[cuts - 1 :], covariance[cuts - 1 :, cuts - 1 :])
    return OrdinalFit(
        levels=names,
        terms=tuple(terms),
        thresholds=tuple(thresholds),
        observations=len(ranks),
        null_deviance=float(-2 * counts @ np.log(counts / len(ranks))),
        residual_deviance=-2 * maximum.likelihood.value,
        left_out=design.left_out,
        rows_with_blanks=int(rows_with_blanks(columns, len(ranks)).sum()),
    )


@typed
def fit_transitions(predictors: Data, start: Any, end: Any, grades: Sequence[Any]) -> OrdinalTransitions:
    """Fit a cumulative logit of the next grade, once for each starting grade.

    Args:
        predictors: A DataFrame, or a dictionary of columns. Text columns are categories.
        start: Each loan's grade at the start of the period.
        end: Its grade at the end.
        grades: The grades, best first. The last is absorbing if no loan starts in it.

    Returns:
        The fits, which give each borrower a transition matrix.

    Example:
        >>> from xlcredit.scoring import fit_transitions
        >>> fit = fit_transitions({"x": [0, 0, 0, 1, 1, 1]}, ["A"] * 6, list("AADADD"), ["A", "D"])
        >>> fit.matrix({"x": 1}).round(3)
        array([[0.333, 0.667],
               [0.   , 1.   ]])
    """
    names = _names(grades)
    origins, ends = _ranks(start, names, "start"), _ranks(end, names, "end")
    if len(origins) != len(ends):
        raise InputError(f"There are {len(origins):,} starting grades but {len(ends):,} next grades.")
    columns = columns_beside(predictors, len(ends))
    rows: list[OrdinalFit | str] = []
    for rank, grade in enumerate(names):
        here = origins == rank
        reached = [names[destination] for destination in np.unique(ends[here])]
        if not reached and grade != names[-1]:
            raise MissingError(
                f"No loan starts in the grade {quoted(grade)}, so its row cannot be estimated."
            )
        if len(reached) < 2:
            rows.append(reached[0] if reached else grade)
            continue
        try:
            rows.append(fit_ordinal(rows_of(columns, here), np.array(names)[ends[here]], reached))
        except InputError as error:
            raise exception_for(error.as_cell(), f"Loans that start in {quoted(grade)}") from None
    return OrdinalTransitions(names, tuple(rows))


def _names(levels: Sequence[Any]) -> tuple[str, ...]:
    names = as_categories(list(levels)).labels
    _limits.check_limit(len(names), _limits.GRADES, "levels", "Check that this is the column of grades.")
    if len(names) != len(levels) or len(names) < 2:
        raise InputError("The levels must be two or more different names, in order.")
    return names


def _ranks(outcome: Any, levels: tuple[str, ...], what: str) -> Ints:
    found = as_categories(outcome)
    if (found.codes < 0).any():
        raise MissingError(f"{what}[{int(found.codes.argmin())}] is blank.")
    known = {key(level): rank for rank, level in enumerate(levels)}
    ranks = np.array([known.get(key(label), -1) for label in found.labels], int)[found.codes]
    for code in found.codes[ranks < 0][:1]:
        raise MissingError(unknown(found.labels[code], levels, "level"))
    return ranks


def _likelihood(matrix: Floats, ranks: Ints, estimates: Floats) -> Likelihood:
    """Return the log-likelihood and its derivatives.

    It uses F(u) - F(l) = F(u) F(-l) (1 - exp(l - u)), which loses no digits in the tails.
    """
    cuts = len(estimates) - matrix.shape[1]
    edges = np.concatenate([[-np.inf], estimates[:cuts], [np.inf]])
    widths = np.diff(edges)
    if (widths <= 0).any():
        return Likelihood(-np.inf, estimates, np.eye(len(estimates)))
    scores = matrix @ estimates[cuts:]
    upper, lower = edges[ranks + 1] - scores, edges[ranks] - scores
    above, below = expit(-upper), expit(lower)
    upper_density, lower_density = above * expit(upper), below * expit(-lower)

    def by_level(values: Floats | None) -> Floats:
        return sums_by(ranks, values, cuts + 1)

    counts, inside = by_level(None), -np.expm1(-widths)
    value = (log_expit(upper) + log_expit(-lower)).sum() + counts @ np.log(inside)
    pull = counts * np.exp(-widths) / inside
    bend = pull / inside
    gradient = np.append(
        (by_level(above) + pull)[:-1] - (by_level(below) + pull)[1:], (below - above) @ matrix
    )
    own = np.diag((by_level(upper_density) + bend)[:-1] + (by_level(lower_density) + bend)[1:])
    own -= np.diag(bend[1:-1], 1) + np.diag(bend[1:-1], -1)
    crossed = np.array(
        [-by_level(upper_density * x)[:-1] - by_level(lower_density * x)[1:] for x in matrix.T]
    ).reshape(-1, cuts)
    information = np.block([[own, crossed.T], [crossed, gram(matrix, upper_density + lower_density)]])
    return Likelihood(float(value), gradient, information)
