"""From the Kenyan score sheet's overall percentage to an implied value, a logit score, a grade and a PD."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit

from xlcredit._arguments import typed
from xlcredit._arrays import Floats, checked
from xlcredit._display import Summarised, frame
from xlcredit._text import counted, quoted
from xlcredit.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

VALUE_PER_OVERALL = 200


@typed
@dataclass(frozen=True)
class RatingStep:
    """One step of the scale that `kenya_rating` uses.

    Attributes:
        at_least: The lowest overall percentage that earns the grade, as a fraction.
        score: The grade's log-odds of default.
        grade: The grade's name.

    Example:
        >>> from xlcredit.scoring import RatingStep, kenya_rating
        >>> kenya_rating(0.7, [RatingStep(0.6, -3, "Good"), RatingStep(0, 0, "Poor")]).grade[0]
        'Good'
    """

    at_least: float
    score: float
    grade: str


# Wagacha and Othieno print three points of the scale: 91% is -7 and AA, 83% -3 and BBB, 76% -2 and BB.
KENYA_SCALE = (
    RatingStep(0.95, -9, "AAA"),
    RatingStep(0.90, -7, "AA"),
    RatingStep(0.85, -5, "A"),
    RatingStep(0.80, -3, "BBB"),
    RatingStep(0.75, -2, "BB"),
    RatingStep(0.65, -1, "B"),
    RatingStep(0.00, 0, "CCC"),
)


@dataclass(frozen=True)
class KenyaRating(Summarised):
    """Each applicant's rating, as `kenya_rating` returns it.

    Attributes:
        implied_value: The overall percentage on the paper's scale of 0 to 200.
        score: The log-odds of default.
        grade: The grade.
        pd: The probability of default.

    Example:
        >>> from xlcredit.scoring import kenya_rating
        >>> kenya_rating(0.91).implied_value
        array([182.])
    """

    implied_value: Floats
    score: Floats
    grade: NDArray[Any]
    pd: Floats

    def summary(self) -> "DataFrame":
        """Return a row for each applicant."""
        return frame({name: values.ravel() for name, values in vars(self).items()})

    def _headline(self) -> str:
        return counted(self.pd.size, "applicant")


@typed
def kenya_rating(overall: ArrayLike, scale: Sequence[RatingStep] = KENYA_SCALE) -> KenyaRating:
    """Turn the Kenyan score sheet's overall percentage into a grade and a PD.

    Args:
        overall: Each applicant's overall percentage, as a fraction.
        scale: The steps of the scale, in any order.

    Returns:
        Each applicant's implied value, score, grade and PD.

    Example:
        >>> from xlcredit.scoring import kenya_rating
        >>> kenya_rating([0.91, 0.83, 0.76]).grade.tolist()
        ['AA', 'BBB', 'BB']
    """
    shares = np.atleast_1d(checked(overall, "overall", 0, 1))
    steps = sorted(scale, key=lambda step: step.at_least)
    edges = checked([step.at_least for step in steps], "at_least", 0, 1)
    scores = checked([step.score for step in steps], "score")
    _check_steps(steps)
    place = np.searchsorted(edges.round(12), shares.round(12), side="right") - 1
    grades = np.array([step.grade for step in steps], dtype=object)
    implied = np.round(VALUE_PER_OVERALL * shares, 10)
    return KenyaRating(implied, scores[place], grades[place], expit(scores[place]))


def _check_steps(rising: Sequence[RatingStep]) -> None:
    if not rising or rising[0].at_least != 0:
        raise InputError("The scale's lowest step must begin at 0%, so that every applicant gets a grade.")
    for lower, upper in pairwise(rising):
        pair = f"{quoted(lower.grade)} and {quoted(upper.grade)}"
        if lower.at_least == upper.at_least:
            raise InputError(f"In the scale, {pair} both begin at {lower.at_least:.0%}. Change one.")
        if upper.score > lower.score:
            raise InputError(
                f"In the scale, the better of {pair} has the higher score, and so the higher PD. "
                "A score is the log-odds of default: the paper's (3) is -3."
            )
