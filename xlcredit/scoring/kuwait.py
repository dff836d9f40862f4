"""The augmented FICO score of AlAli and AlFadhli, "Proposed Personal Credit Scoring Models ..."."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xlcredit import _limits
from xlcredit._arguments import typed
from xlcredit._arrays import Floats, Ints, checked_count, share
from xlcredit._display import Summarised, frame
from xlcredit._text import counted
from xlcredit.scoring.kuwait_bands import KUWAIT_SCORECARD, Category, Scorecard
from xlcredit.scoring.model import REASONS
from xlcredit.scoring.sheet_checks import above_zero, lined_up

if TYPE_CHECKING:
    from pandas import DataFrame

SALARY_CAP = 0.4
PENSION_CAP = 0.3
# Sums of points such as 6.375 must equal a cut-off typed in decimals.
_DECIMALS = 10


@dataclass(frozen=True)
class KuwaitScore(Summarised):
    """Each applicant's points on the Kuwaiti scorecard, as `kuwait_score` returns them.

    Attributes:
        scorecard: The scorecard that was used.
        bands: The band of each applicant (row) in each category (column).
        points: The points of each applicant in each category.

    Example:
        >>> from xlcredit.scoring import kuwait_score
        >>> kuwait_score(1000, 0, 0, 0, 0, 12, 4, 2, 0, 0, 0).reasons(1)[0, 0]
        'Lawsuits (lawsuits at least 2): 7.5 of 7.5 points lost'
    """

    scorecard: Scorecard
    bands: Ints
    points: Floats

    @property
    def score(self) -> Floats:
        """Each applicant's total, from 0 to 100."""
        total: Floats = self.points.sum(axis=1)
        return total.round(_DECIMALS)

    @property
    def categories(self) -> list[str]:
        """The names of the columns of `points`."""
        return [category.name for category in self.scorecard.categories]

    def reasons(self, count: int = REASONS) -> NDArray[Any]:
        """Return a row of texts for each applicant: the categories that cost most points, worst first.

        Args:
            count: How many reasons to give. Where an applicant has fewer, the rest are "".
        """
        count, categories = checked_count(count, "count", 0, _limits.LEVELS), self.scorecard.categories
        lost = np.round([category.points for category in categories] - self.points, _DECIMALS)
        texts = np.column_stack(
            [_reasons(category)[self.bands[:, index]] for index, category in enumerate(categories)]
        )
        chief = np.take_along_axis(texts, np.argsort(-lost, axis=1, kind="stable")[:, :count], axis=1)
        return np.pad(chief, [(0, 0), (0, count - chief.shape[1])], constant_values="")

    def summary(self) -> "DataFrame":
        """Return a row for each applicant, with the score and the points in each category."""
        return frame({"score": self.score, **dict(zip(self.categories, self.points.T, strict=True))})

    def _headline(self) -> str:
        return counted(len(self.points), "applicant")


@typed
def kuwait_score(
    income: ArrayLike,
    instalments: ArrayLike,
    amount_due: ArrayLike,
    amount_paid: ArrayLike,
    days_late: ArrayLike,
    history_years: ArrayLike,
    loan_types: ArrayLike,
    lawsuits: ArrayLike,
    overdue: ArrayLike,
    inquiries: ArrayLike,
    other_obligations: ArrayLike,
    cap: ArrayLike = SALARY_CAP,
    scorecard: Scorecard = KUWAIT_SCORECARD,
) -> KuwaitScore:
    """Score applicants from 0 to 100 on the scorecard of AlAli and AlFadhli.

    Each figure is one value, or one for each applicant.

    Args:
        income: The monthly income.
        instalments: The monthly instalments on loans.
        amount_due: The amount that fell due.
        amount_paid: How much of that was paid.
        days_late: The days by which payment is late.
        history_years: The length of the credit history.
        loan_types: The number of different kinds of loan held.
        lawsuits: The number of lawsuits.
        overdue: The amount that is overdue.
        inquiries: The number of credit inquiries.
        other_obligations: Other monthly obligations.
        cap: The share of income that may go on instalments.
        scorecard: The categories and their bands.

    Returns:
        Each applicant's points, score and reasons.

    Example:
        >>> from xlcredit.scoring import kuwait_score
        >>> kuwait_score(1000, 0, 0, 0, 0, 12, 4, lawsuits=[0, 2], overdue=0, inquiries=0, other_obligations=0).score
        array([100. ,  92.5])
    """
    given = lined_up(
        income=above_zero(income, "income"),
        instalments=instalments,
        amount_due=amount_due,
        amount_paid=amount_paid,
        days_late=days_late,
        history_years=history_years,
        loan_types=loan_types,
        lawsuits=lawsuits,
        overdue=overdue,
        inquiries=inquiries,
        other_obligations=other_obligations,
        cap=above_zero(cap, "cap", 1),
    )
    earned, owed, other = given["income"], given["instalments"], given["other_obligations"]
    measures = given | {
        "paid_to_due": share(given["amount_paid"], given["amount_due"], otherwise=1.0),
        "utilisation": owed / earned / given["cap"],
        "overdue_to_income": given["overdue"] / earned,
        "instalments_to_income": owed / earned,
        "other_to_income": other / earned,
        "total_to_income": (owed + other) / earned,
    }
    bands = [category.band_of(measures) for category in scorecard.categories]
    points = [c.points * c.weights[band] for c, band in zip(scorecard.categories, bands, strict=True)]
    return KuwaitScore(scorecard, np.column_stack(bands), np.column_stack(points).round(_DECIMALS))


def _reasons(category: Category) -> NDArray[Any]:
    causes = [*(f" ({band})" for band in category.bands), ""]
    losses = category.points * (1 - category.weights)
    texts = [
        f"{category.name}{cause}: {lost:.10g} of {category.points:.10g} points lost" if lost else ""
        for cause, lost in zip(causes, losses, strict=True)
    ]
    return np.array(texts, dtype=object)
