"""The points and weights of the Kuwaiti scorecard, as data that a bank can replace."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from xlcredit._arguments import typed
from xlcredit._arrays import Bools, Floats, Ints, checked
from xlcredit._display import Summarised, frame
from xlcredit._text import quoted, unknown
from xlcredit.errors import InputError, MissingError, RangeError

if TYPE_CHECKING:
    from pandas import DataFrame

FULL_MARKS = 100.0
BELOW, AT_MOST, AT_LEAST, ABOVE = TESTS = ("below", "at most", "at least", "above")
# 100.1 / (0.4 x 1001) is 25% on paper, and a few units of the last binary digit away from it here.
ON_THE_EDGE = 1e-13

COUNTS = {
    "days_late": "days late",
    "history_years": "years of history",
    "loan_types": "loan types",
    "lawsuits": "lawsuits",
    "inquiries": "inquiries",
}
RATIOS = {
    "paid_to_due": "share of the amount due that was paid",
    "utilisation": "share of the instalment cap used",
    "overdue_to_income": "overdue to income",
    "instalments_to_income": "instalments to income",
    "other_to_income": "other obligations to income",
    "total_to_income": "all obligations to income",
}
MEASURES = COUNTS | RATIOS
"""What a band may test, and the words for it in a reason."""


def on_side(values: Floats, test: str, limit: Floats | float) -> Bools:
    """Mark the `values` that are below, at most, at least or above `limit`, allowing for binary rounding."""
    on_edge = np.abs(values - limit) <= ON_THE_EDGE * np.abs(limit)
    past = values < limit if test in (BELOW, AT_MOST) else values > limit
    return np.asarray(past | on_edge if test in (AT_MOST, AT_LEAST) else past & ~on_edge)


@typed
@dataclass(frozen=True)
class Band:
    """One band of a category on the Kuwaiti scorecard.

    Attributes:
        measure: What is tested, such as `days_late` or `utilisation`.
        test: below, at most, at least or above.
        limit: The figure that the measure is compared with.
        weight: The share of the category's points that an applicant in this band earns.

    Example:
        >>> from xlcredit.scoring import Band
        >>> print(Band("days_late", "at least", 90, weight=0.15))
        days late at least 90
    """

    measure: str
    test: str
    limit: float
    weight: float

    def __post_init__(self) -> None:
        if self.measure not in MEASURES:
            raise MissingError(unknown(self.measure, MEASURES, "measure"))
        if self.test not in TESTS:
            raise MissingError(unknown(self.test, TESTS, "test"))
        checked(self.limit, "limit", 0)
        checked(self.weight, "weight", 0, 1)

    def __str__(self) -> str:
        if self.limit == 0 and self.test == AT_MOST:
            return f"{MEASURES[self.measure]}: none"
        limit = f"{self.limit * 100:.10g}%" if self.measure in RATIOS else f"{self.limit:.10g}"
        return f"{MEASURES[self.measure]} {self.test} {limit}"


@typed
@dataclass(frozen=True)
class Category:
    """One category of the Kuwaiti scorecard.

    Attributes:
        name: The name that reasons give.
        points: The most that the category can earn.
        bands: The first of these that holds gives the weight.
        otherwise: The weight where no band holds.

    Example:
        >>> from xlcredit.scoring import Band, Category
        >>> Category("Lawsuits", 100, (Band("lawsuits", "at least", 1, 0.5),)).weights
        array([0.5, 1. ])
    """

    name: str
    points: float
    bands: tuple[Band, ...]
    otherwise: float = 1.0

    def __post_init__(self) -> None:
        checked(self.points, "points", 0, FULL_MARKS)
        checked(self.otherwise, "otherwise", 0, 1)
        for measure in {band.measure for band in self.bands}:
            self._check_order([band for band in self.bands if band.measure == measure])

    @property
    def weights(self) -> Floats:
        return np.array([*(band.weight for band in self.bands), self.otherwise])

    def band_of(self, measures: Mapping[str, Floats]) -> Ints:
        """Return each applicant's place in `weights`."""
        place = np.full(len(measures["days_late"]), len(self.bands))
        for index, band in reversed(list(enumerate(self.bands))):
            place[on_side(measures[band.measure], band.test, band.limit)] = index
        return place

    def _check_order(self, bands: list[Band]) -> None:
        """Refuse a band that earlier ones hide. It is a typing mistake, and would change scores with no warning."""
        edges = np.unique([0.0, *(band.limit for band in bands)])
        unclaimed = np.concatenate([edges, (edges[1:] + edges[:-1]) / 2, [2 * edges[-1] + 1]])
        for band in bands:
            claimed = on_side(unclaimed, band.test, band.limit)
            if not claimed.any():
                raise InputError(
                    f"In {quoted(self.name)}, no applicant can reach the band {quoted(band)}. "
                    "The first band that holds counts, so check the limits and their order."
                )
            unclaimed = unclaimed[~claimed]


@typed
@dataclass(frozen=True)
class Scorecard(Summarised):
    """A bank's own form of the Kuwaiti scorecard. For a scorecard fitted to loans, see `PointsScorecard`.

    Attributes:
        categories: The categories, whose points must add up to 100.

    Example:
        >>> from xlcredit.scoring import Band, Category, Scorecard, kuwait_score
        >>> card = Scorecard((Category("Lawsuits", 100, (Band("lawsuits", "at least", 1, 0.5),)),))
        >>> kuwait_score(1000, 0, 0, 0, 0, 12, 4, 2, 0, 0, 0, scorecard=card).score
        array([50.])
    """

    categories: tuple[Category, ...]

    def __post_init__(self) -> None:
        total = math.fsum(category.points for category in self.categories)
        if not math.isclose(total, FULL_MARKS, abs_tol=1e-9):
            raise RangeError(f"The categories' points add up to {total:.10g}. Make them add up to 100.")

    def summary(self) -> "DataFrame":
        """Return a row for each band, with the points that it earns."""
        names, bands, points = [], [], []
        for category in self.categories:
            names += [category.name] * len(category.weights)
            bands += [*map(str, category.bands), "otherwise"]
            points += list(category.points * category.weights)
        return frame({"band": bands, "points": points}, names, "category")

    def _headline(self) -> str:
        return f"{len(self.categories)} categories"


def _bands(measure: str, *bands: tuple[str, float, float]) -> tuple[Band, ...]:
    return tuple(Band(measure, *band) for band in bands)


def _rising(measure: str, *bands: tuple[float, float]) -> tuple[Band, ...]:
    """Return bands that each begin at their limit."""
    return tuple(Band(measure, AT_LEAST, *band) for band in bands)


# AlAli and AlFadhli, Table 2, with its gaps and overlaps closed. The worst band comes first, so that the
# test that holds is also the reason for the points lost.
KUWAIT_SCORECARD = Scorecard(
    (
        Category(
            "Payment timing",
            25,
            _bands("days_late", (AT_LEAST, 180, 0), (AT_LEAST, 90, 0.15), (ABOVE, 0, 0.4))
            + _bands("paid_to_due", (BELOW, 0.5, 0.7), (BELOW, 1, 0.85)),
        ),
        Category("Utilisation", 17.5, _rising("utilisation", (1, 0), (0.75, 0.25), (0.5, 0.5), (0.25, 0.75))),
        Category(
            "History",
            7.5,
            _bands("history_years", (AT_MOST, 0, 0), (BELOW, 1, 0.25), (BELOW, 4, 0.5), (BELOW, 7, 0.7))
            + _bands("history_years", (AT_MOST, 10, 0.85)),
        ),
        Category(
            "Diversification",
            7.5,
            _bands("loan_types", (AT_MOST, 0, 0), (AT_MOST, 1, 0.25), (AT_MOST, 2, 0.5), (AT_MOST, 3, 0.75)),
        ),
        Category("Lawsuits", 7.5, _rising("lawsuits", (2, 0), (1, 0.5))),
        Category(
            "Delayed payments",
            5,
            _rising("overdue_to_income", (0.5, 0), (0.25, 0.25), (0.1, 0.5), (0.05, 0.75))
            + _bands("overdue_to_income", (ABOVE, 0, 0.9)),
        ),
        Category(
            "Debt",
            7.5,
            _bands("instalments_to_income", (ABOVE, 0.4, 0))
            + _rising("instalments_to_income", (0.3, 0.25), (0.2, 0.5), (0.1, 0.75)),
        ),
        Category("Inquiries", 5, _rising("inquiries", (11, 0), (7, 0.25), (4, 0.5), (2, 0.75))),
        Category(
            "Other obligations",
            5,
            _bands("other_to_income", (ABOVE, 0.5, 0), (AT_LEAST, 0.25, 0.5), (ABOVE, 0, 0.75)),
        ),
        Category("Total obligations", 12.5, _rising("total_to_income", (0.5, 0), (0.35, 0.25), (0.25, 0.5))),
    )
)
