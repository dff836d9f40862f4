"""Estimating a multivariate chain, and judging its two kinds of weights on periods held out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from xlcredit import _limits
from xlcredit._arguments import typed
from xlcredit._arrays import Floats, Ints, checked, checked_count, shape_of, share, sums_by
from xlcredit._text import choose, counted, key, quoted
from xlcredit.errors import InputError, MissingError, RangeError, exception_for
from xlcredit.migration.credibility import credibility_weights, likeliest_weights
from xlcredit.migration.grades import best_first
from xlcredit.migration.multivariate import (
    HIGHEST_ORDER,
    ChainTerm,
    MultivariateChain,
    grade_codes,
    grades_seen,
)
from xlcredit.migration.semimarkov import stochastic

if TYPE_CHECKING:
    import pandas as pd

METHODS = ("likelihood", "minimax")
HOLDOUT = 0.3
Priors: TypeAlias = ArrayLike | Mapping[tuple[str, str], ArrayLike] | None
_MOST_TERMS = 10_000
_MOST_FORECASTS = 50_000_000


@typed
def fit_multivariate_chain(
    history: "pd.DataFrame",
    grades: Sequence[str] | None = None,
    *,
    order: int = 1,
    method: str = "likelihood",
    priors: Priors = None,
    runs: ArrayLike = 0,
) -> MultivariateChain:
    """Fit a multivariate Markov chain to several series of grades.

    Args:
        history: A column of grades for each series, and a row for each period, oldest first.
        grades: The grades, best first. By default, those that occur.
        order: How many earlier periods to use.
        method: How the weights are found: "likelihood" or "minimax".
        priors: One matrix for every pair of series, or a dictionary of matrices by (series, source).
        runs: Each row's borrower, if there are several. No move is counted across a change.

    Returns:
        The chain.

    Example:
        >>> from xlcredit.migration import fit_multivariate_chain
        >>> chain = fit_multivariate_chain({"shop": list("ABABAB")})
        >>> chain.predict({"shop": ["B"]}).loc["shop"].to_dict()
        {'A': 1.0, 'B': 0.0}
    """
    panel = _Panel(history, grades, order, priors, runs)
    method = choose(method, METHODS, "method")
    terms = [term for name in panel.series for term in panel.fit(name, method, slice(None))]
    return MultivariateChain(panel.series, panel.grades, tuple(terms))


@typed
def compare_multivariate_chains(
    history: "pd.DataFrame",
    grades: Sequence[str] | None = None,
    *,
    order: int = 1,
    priors: Priors = None,
    runs: ArrayLike = 0,
    holdout: float = HOLDOUT,
) -> "pd.DataFrame":
    """Compare the two kinds of weights, and a plain Markov chain, on the last periods of a history.

    Args:
        history: A column of grades for each series, and a row for each period, oldest first.
        grades: The grades, best first. By default, those that occur.
        order: How many earlier periods to use.
        priors: One matrix for every pair of series, or a dictionary of matrices by (series, source).
        runs: Each row's borrower, if there are several. No move is counted across a change.
        holdout: The share of the rows that is kept out of the fits.

    Returns:
        A row for each series: the number of periods predicted, and each model's one-step log-loss.

    Example:
        >>> from xlcredit.migration import compare_multivariate_chains
        >>> compare_multivariate_chains({"shop": list("AB" * 10)}).columns.tolist()
        ['observations', 'likelihood', 'minimax', 'markov']
    """
    import pandas as pd

    panel = _Panel(history, grades, order, priors, runs)
    cut = round(len(history) * (1 - float(checked(holdout, "holdout", 0, 1))))
    earlier, later = slice(cut), slice(cut, None)
    rows = []
    for name in panel.series:
        models = [panel.fit(name, method, earlier) for method in METHODS]
        markov = [replace(term, weight=float(place == 0)) for place, term in enumerate(models[0])]
        chances = panel.chances(markov, later)
        if not len(chances):
            raise RangeError(f"No period of {quoted(name)} is held out. Give more rows, or a larger holdout.")
        weights = np.array([[term.weight for term in terms] for terms in (*models, markov)]).T
        even = 1 / len(panel.grades)
        forecasts = share(np.nan_to_num(chances) @ weights, ~np.isnan(chances) @ weights, otherwise=even)
        # One observation is added and shared equally, so that a move that was never seen has a finite log-loss.
        log_loss = -np.log((cut * forecasts + even) / (cut + 1)).mean(axis=0)
        rows.append([len(chances), *log_loss])
    return pd.DataFrame(rows, index=list(panel.series), columns=["observations", *METHODS, "markov"])


class _Panel:
    """A history as grade codes, beside the codes of each earlier period of the same run."""

    def __init__(
        self,
        history: "pd.DataFrame",
        grades: Sequence[str] | None,
        order: int,
        priors: Priors,
        runs: ArrayLike,
    ) -> None:
        if history.empty:
            raise MissingError(
                "The history is empty. Give a column for each series and a row for each period."
            )
        self.order = checked_count(order, "order", 1, HIGHEST_ORDER)
        self.series = tuple(map(str, history.columns))
        self.grades = _grades_in(history) if grades is None else tuple(map(str, grades))
        terms = len(self.series) ** 2 * (self.order + (priors is not None))
        advice = "Use fewer series or a lower order."
        _limits.check_limit(
            len(self.grades), _limits.GRADES, "grades", "Leave out columns that are not grades."
        )
        _limits.check_limit(terms, _MOST_TERMS, "matrices", advice)
        _limits.check_limit(terms * len(self.grades) ** 2, _limits.HAZARDS, "probabilities", advice)
        _limits.check_limit(terms * len(history), _MOST_FORECASTS, "matrices times rows", advice)
        if shape_of(runs, "runs") not in ((), (len(history),)):
            raise InputError("runs must have one value for each row of the history.")
        codes = grade_codes(history, self.series, self.grades)
        names = np.broadcast_to(runs, len(history))
        row = np.arange(len(history))
        age = row - np.maximum.accumulate(np.where(names != np.roll(names, 1), row, 0))
        self._codes: dict[tuple[str, int], Ints] = {
            (name, lag): np.where(age >= lag, np.roll(column, lag), -1)
            for name, column in zip(self.series, codes.T, strict=True)
            for lag in range(self.order + 1)
        }
        self._priors = self._checked_priors(priors)

    def fit(self, name: str, method: str, rows: slice) -> list[ChainTerm]:
        """Return the terms of one series: its own first lag comes first, and priors come last."""
        sources = sorted(self.series, key=lambda source: source != name)
        terms = [
            ChainTerm(name, source, lag, False, 0, self._matrix(name, source, lag, rows))
            for lag in range(1, self.order + 1)
            for source in sources
        ]
        terms += [
            ChainTerm(name, s, 1, True, 0, self._priors[name, s])
            for s in sources
            if (name, s) in self._priors
        ]
        chances = self.chances(terms, rows)
        if not len(chances):
            raise RangeError(
                f"{quoted(name)} never has a grade after {counted(self.order, 'period')} in which every series "
                "has one. Give a longer history, fill its blanks, or lower the order."
            )
        if method == "likelihood":
            weights = likeliest_weights(chances)
        else:
            forecasts = np.array([self._frequencies(t.source, rows) @ np.nan_to_num(t.matrix) for t in terms])
            weights = credibility_weights(
                forecasts.T / forecasts.sum(axis=1), self._frequencies(name, rows)
            ).weights
        return [replace(term, weight=weight) for term, weight in zip(terms, weights.tolist(), strict=True)]

    def chances(self, terms: Sequence[ChainTerm], rows: slice) -> Floats:
        """Return the probability that each term (column) gave to what came next, in each period with no blank."""
        outcome = self._codes[terms[0].series, 0][rows]
        origins = [self._codes[term.source, term.lag][rows] for term in terms]
        whole = np.logical_and.reduce([codes >= 0 for codes in (outcome, *origins)])
        return np.column_stack(
            [t.matrix[o[whole], outcome[whole]] for t, o in zip(terms, origins, strict=True)]
        )

    def _matrix(self, name: str, source: str, lag: int, rows: slice) -> Floats:
        before, after, size = self._codes[source, lag][rows], self._codes[name, 0][rows], len(self.grades)
        counts = sums_by((before * size + after)[(before >= 0) & (after >= 0)], None, size**2).reshape(
            size, size
        )
        return share(counts, counts.sum(axis=1, keepdims=True), otherwise=np.nan)

    def _frequencies(self, name: str, rows: slice) -> Floats:
        codes = self._codes[name, 0][rows]
        return share(sums_by(codes[codes >= 0], None, len(self.grades)), (codes >= 0).sum())

    def _checked_priors(self, priors: Priors) -> dict[tuple[str, str], Floats]:
        if priors is None:
            return {}
        if not isinstance(priors, Mapping):
            matrix = checked_matrix(priors, self.grades, "The prior")
            return {(name, source): matrix for name in self.series for source in self.series}
        names = {key(name): name for name in self.series}
        for name in (name for pair in priors for name in pair if key(name) not in names):
            raise MissingError(f"There is a prior for {quoted(name)}, but no such series in the history.")
        return {
            (names[key(name)], names[key(source)]): checked_matrix(
                matrix, self.grades, f"The prior of {quoted(name)}"
            )
            for (name, source), matrix in priors.items()
        }


def checked_matrix(matrix: ArrayLike, grades: Sequence[str], what: str, *, blanks: bool = False) -> Floats:
    """Return a square matrix whose rows add up to 1, once rescaled for rounding. With `blanks`, a row may be NaN."""
    values = checked(matrix, what, 0, 1, blanks=blanks)
    if values.shape != (len(grades),) * 2:
        raise InputError(f"{what} must have a row and a column for each of the {len(grades)} grades.")
    seen = ~np.isnan(values).all(axis=1)
    rescaled = np.full(values.shape, np.nan)
    try:
        rescaled[seen] = stochastic(np.nan_to_num(values[seen]), np.array(grades)[seen].tolist())
    except InputError as error:
        raise exception_for(error.as_cell(), what) from None
    return rescaled


def _grades_in(history: "pd.DataFrame") -> tuple[str, ...]:
    seen = [grade for _, column in history.items() for grade in grades_seen(column)[1]]
    return tuple(best_first({key(grade): grade for grade in reversed(seen)}.values()))
