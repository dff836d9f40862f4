"""The multivariate Markov chain of Ching, Ng and Fung, with Kurui's prior matrices.

A series' next grade is a blend of forecasts, each made from one earlier grade of one series.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from xlcredit import _limits
from xlcredit._arguments import typed
from xlcredit._arrays import Floats, Ints, checked_count
from xlcredit._display import Summarised, axes, frame, plain
from xlcredit._text import as_text, counted, key, quoted, unknown
from xlcredit.errors import InputError, MissingError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

HIGHEST_ORDER = 60
_LAST_RESORT = 1e-100


@dataclass(frozen=True)
class ChainTerm:
    """What an earlier grade of one series says about the next grade of another.

    Attributes:
        series: The series that is predicted.
        source: The series whose earlier grade is used.
        lag: How many periods earlier that grade is.
        prior: Whether the matrix was given, and not estimated.
        weight: The term's weight in the prediction of `series`.
        matrix: From the source's grade (row) to the series' grade (column). A grade never seen has a row of
            NaN.

    Example:
        >>> from xlcredit.migration import fit_multivariate_chain
        >>> fit_multivariate_chain({"shop": list("ABABAB")}).terms[0].matrix
        array([[0., 1.],
               [1., 0.]])
    """

    series: str
    source: str
    lag: int
    prior: bool
    weight: float
    matrix: Floats


@dataclass(frozen=True)
class MultivariateChain(Summarised):
    """A fitted multivariate Markov chain, as `fit_multivariate_chain` returns it.

    Attributes:
        series: The names of the series.
        grades: The names of the grades.
        terms: The weighted matrices that predict each series.

    Example:
        >>> from xlcredit.migration import fit_multivariate_chain
        >>> fit_multivariate_chain({"shop": list("ABABAB")}).summary()["weight"].tolist()
        [1.0]
    """

    series: tuple[str, ...]
    grades: tuple[str, ...]
    terms: tuple[ChainTerm, ...]

    @typed
    def predict(self, recent: "pd.DataFrame", steps: int = 1) -> "pd.DataFrame":
        """Return a row of grade probabilities for each series.

        A term that starts from a blank, or from a grade that it never saw, leaves its weight to the others.
        If none of them has any weight, the priors decide.

        Args:
            recent: The latest grades, with a column for each series and the oldest row first.
            steps: How many periods after the last row to predict.
        """
        import pandas as pd

        steps = checked_count(steps, "steps", 1, _limits.HORIZON)
        terms = [term for term in self.terms if term.weight > 0 or term.prior]
        lags = np.array([term.lag for term in terms])
        if len(recent) < lags.max():
            needed = counted(lags.max(), "period")
            raise MissingError(
                f"The model looks {needed} back, but has {len(recent):,} to go on. Give more rows."
            )
        codes = grade_codes(recent.tail(lags.max()), self.series, self.grades)
        known = np.equal.outer(codes, np.arange(len(self.grades))).astype(float)
        sources = [self.series.index(term.source) for term in terms]
        targets = [self.series.index(term.series) for term in terms]
        matrices = np.nan_to_num([(term.weight or _LAST_RESORT) * term.matrix for term in terms])
        for _ in range(steps):
            blend = np.zeros(known.shape[1:])
            np.add.at(blend, targets, np.einsum("ti,tij->tj", known[-lags, sources], matrices))
            for silent in np.flatnonzero(blend.sum(axis=1) == 0).tolist():
                raise MissingError(
                    f"The model cannot forecast {quoted(self.series[silent])}: the grades it relies on are blank, "
                    "or had no later period in its history. Fit it on a longer history, or with a prior."
                )
            known = np.concatenate([known[1:], [blend / blend.sum(axis=1, keepdims=True)]])
        return pd.DataFrame(known[-1], index=list(self.series), columns=list(self.grades))

    def summary(self) -> "pd.DataFrame":
        """Return a row for each term, with its weight."""
        names = ("series", "source", "lag", "prior", "weight")
        return frame({name: [getattr(term, name) for term in self.terms] for name in names})

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the weight that each series gives to each source, on `ax` or a new figure, and return the axes."""
        ax, names = axes(ax, "Weights of the sources", "Weight", ""), [plain(name) for name in self.series]
        weights = np.zeros((len(names), len(names)))
        for term in self.terms:
            weights[self.series.index(term.source), self.series.index(term.series)] += term.weight
        for name, own, before in zip(names, weights, weights.cumsum(axis=0) - weights, strict=True):
            ax.barh(names, own, left=before, label=name)
        ax.legend()
        return ax

    def _headline(self) -> str:
        return f"{len(self.series)} series, {counted(len(self.terms), 'term')}"


def grade_codes(history: "pd.DataFrame", series: Sequence[str], grades: Sequence[str]) -> Ints:
    """Return positions in `grades`, a column for each of `series`, with -1 for a blank."""
    columns = _places(map(str, history.columns), "series")
    known = _places(grades, "grade")
    coded = []
    for name in series:
        if key(name) not in columns:
            raise MissingError(f"There is no column for the series {quoted(name)}.")
        codes, seen = grades_seen(history.iloc[:, columns[key(name)]])
        for grade in seen:
            if key(grade) not in known:
                raise MissingError(f"{quoted(name)}: {unknown(grade, grades, 'grade')}")
        coded.append(np.array([*(known[key(grade)] for grade in seen), -1])[codes])
    return np.column_stack(coded)


def grades_seen(column: "pd.Series[str]") -> tuple[Ints, list[str]]:
    """Return each row's position among a column's different grades, and those grades.

    A column with blanks holds 3 as 3.0, which is changed back.
    """
    import pandas as pd

    codes, seen = pd.factorize(column)
    return codes, list(map(as_text, seen))


def _places(names: Iterable[str], what: str) -> dict[str, int]:
    found: dict[str, int] = {}
    for place, name in enumerate(names):
        if found.setdefault(key(name), place) != place:
            raise InputError(f"The {what} {quoted(name)} is there twice. Keep one.")
    return found
