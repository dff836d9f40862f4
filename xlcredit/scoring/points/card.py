"""A points scorecard: what it gives an applicant."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from xlcredit._arguments import typed
from xlcredit._arrays import Floats, checked_count
from xlcredit._display import Summarised, axes, frame, plain
from xlcredit._text import counted
from xlcredit.scoring.columns import Data
from xlcredit.scoring.model import REASONS, YEAR, contributions_of
from xlcredit.scoring.points.characteristic import Characteristic
from xlcredit.scoring.points.rules import written
from xlcredit.scoring.points.scaling import ACCEPT, DECIMALS, DECLINE, PointScale
from xlcredit.scoring.points.sql import query
from xlcredit.scoring.points.table import HEADER, read_rows, rows_of_card

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


@dataclass(frozen=True)
class PointsScorecard(Summarised):
    """A table of points, whose total gives a PD, a grade and a decision. More points are safer.

    Attributes:
        grades: Each grade's name and lowest total, worst first.
        cutoff: The lowest total that is accepted.
        horizon_months: The time that the PD covers.
        long_run_rate: The default rate that the points were calibrated to, if any.

    Private attributes, which may change in any release:
        predictors: Each variable's rules and points.
        scale: The base score, the odds at that score, and the points that double the odds.

    Example:
        >>> from xlcredit.scoring import fit_scorecard
        >>> loans = {"job": ["clerk"] * 100 + ["trader"] * 100}
        >>> card = fit_scorecard(loans, [1] * 10 + [0] * 90 + [1] * 40 + [0] * 60).model
        >>> card.score({"job": ["clerk", "trader"]})["decision"].tolist()
        ['Accept', 'Decline']
    """

    predictors: tuple[Characteristic, ...]
    scale: PointScale = field(default_factory=PointScale)
    grades: tuple[tuple[str, float], ...] = ()
    cutoff: float | None = None
    horizon_months: float = YEAR
    long_run_rate: float | None = None

    @classmethod
    def from_table(cls, table: Any) -> "PointsScorecard":
        """Return the scorecard in a table such as `summary()` gives.

        Args:
            table: A DataFrame, or a list of rows under their header.
        """
        return cls(**read_rows(table))

    def points(self, applicants: Data) -> Floats:
        """Return each applicant's total. A row that cannot be scored raises an error that names it.

        Args:
            applicants: A DataFrame, or a dictionary of columns in which a single value repeats.
        """
        return total_of(contributions_of(self.predictors, applicants))

    def pd(self, applicants: Data) -> Floats:
        """Return each applicant's probability of default within `horizon_months`.

        Args:
            applicants: A DataFrame, or a dictionary of columns in which a single value repeats.
        """
        return self.scale.pd(self.points(applicants))

    def score(self, applicants: Data, reasons: int = REASONS) -> "DataFrame":
        """Return each applicant's points, PD, grade, decision and chief reasons, and the points of each variable.

        Args:
            applicants: A DataFrame, whose index is kept, or a dictionary of columns.
            reasons: How many of the variables that cost most points to name.
        """
        parts = contributions_of(self.predictors, applicants)
        table = frame(self.results(parts, checked_count(reasons, "reasons", 0, 100)))
        return table.set_axis(applicants.index) if hasattr(applicants, "index") else table

    @typed
    def to_sql(self, table: str = "applicants") -> str:
        """Return a query that adds the points, PD, grade and decision to the rows of a database table.

        Args:
            table: The table's name, with its schema before a dot if need be.
        """
        return query(self, table)

    def results(self, parts: Sequence[Floats], reasons: int = REASONS) -> dict[str, NDArray[Any]]:
        """Return the columns of `score`, given each variable's points. Every row must have them all."""
        total = total_of(parts)
        results: dict[str, NDArray[Any]] = {"points": total, "pd": self.scale.pd(total)}
        if self.grades:
            names, lowest = zip(*self.grades, strict=True)
            results["grade"] = np.array(names, object)[np.searchsorted(lowest, total, side="right") - 1]
        if self.cutoff is not None:
            results["decision"] = np.array([DECLINE, ACCEPT], object)[(total >= self.cutoff).astype(int)]
        results |= {f"reason {rank}": texts for rank, texts in enumerate(self._reasons(parts, reasons), 1)}
        return results | {f"{p.name} points": part for p, part in zip(self.predictors, parts, strict=True)}

    def summary(self) -> "DataFrame":
        """Return the whole scorecard as a table, which `from_table` reads and `fit_scorecard` takes as `bins`."""
        from pandas import DataFrame

        return DataFrame(rows_of_card(self), columns=list(HEADER))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the range of each variable's points, on `ax` or on a new figure, and return the axes."""
        ax, places = axes(ax, "Points by variable", "Points", ""), range(len(self.predictors))
        least = np.array([np.nanmin(p.points) for p in self.predictors])
        ax.barh(places, np.array([p.most for p in self.predictors]) - least, left=least)
        ax.set_yticks(places, [plain(p.name) for p in self.predictors])
        ax.invert_yaxis()
        return ax

    def _headline(self) -> str:
        least, most = (sum(end(p.points) for p in self.predictors) for end in (np.nanmin, np.nanmax))
        return f"{counted(len(self.predictors), 'variable')}, {least:g} to {most:g} points"

    def _reasons(self, parts: Sequence[Floats], count: int) -> list[NDArray[Any]]:
        """Name the variables on which each applicant is furthest below the best bin. A tie goes to the first."""
        lost = np.column_stack([p.most - part for p, part in zip(self.predictors, parts, strict=True)])
        lost, rows, columns = lost.round(2), np.arange(len(lost)), []
        for _ in range(count):
            worst = lost.argmax(axis=1)
            amounts, which = np.unique(lost[rows, worst], return_inverse=True)
            texts = [
                [f"{p.name}: {written(amount)} below the best" if amount > 0 else "" for amount in amounts]
                for p in self.predictors
            ]
            columns.append(np.array(texts, object)[worst, which])
            lost[rows, worst] = 0
        return columns


def total_of(parts: Sequence[Floats]) -> Floats:
    """Return each row's total, given each variable's points."""
    return np.round(np.asarray(sum(parts), float), DECIMALS)
