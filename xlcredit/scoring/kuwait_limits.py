"""The Central Bank of Kuwait's limits on personal loans, as a check of affordability."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from xlcredit._arguments import typed
from xlcredit._arrays import Bools, Floats
from xlcredit._display import Summarised, frame
from xlcredit._text import choose, counted
from xlcredit.scoring.kuwait import SALARY_CAP
from xlcredit.scoring.kuwait_bands import ABOVE, on_side
from xlcredit.scoring.sheet_checks import above_zero, lined_up

if TYPE_CHECKING:
    from pandas import DataFrame

_FILS_PER_DINAR = 1000


@dataclass(frozen=True)
class LendingLimit:
    """The most that one customer may owe on a kind of loan, and the longest term."""

    dinars: float
    months: int
    salaries: float = np.inf


LENDING_LIMITS = {"consumer": LendingLimit(25_000, 60, salaries=25), "housing": LendingLimit(70_000, 180)}


@dataclass(frozen=True)
class Affordability(Summarised):
    """How each application stands against Kuwait's limits, as `kuwait_affordability` returns it.

    Attributes:
        instalment: The new loan's monthly instalment.
        burden: All instalments as a share of income.
        largest_loan: The most that can be lent at this rate, over the term asked for or the longest allowed.
        over_cap: Whether the instalments pass the cap.
        over_amount: Whether the amount passes its limit.
        over_term: Whether the term passes its limit.

    Example:
        >>> from xlcredit.scoring import kuwait_affordability
        >>> kuwait_affordability(1000, 0, 6000, 60, 0).instalment
        array([100.])
    """

    instalment: Floats
    burden: Floats
    largest_loan: Floats
    over_cap: Bools
    over_amount: Bools
    over_term: Bools

    @property
    def affordable(self) -> Bools:
        """Whether each application is within all three limits."""
        return ~(self.over_cap | self.over_amount | self.over_term)

    def summary(self) -> "DataFrame":
        """Return a row for each application."""
        return frame({"affordable": self.affordable, **vars(self)})

    def _headline(self) -> str:
        return f"{self.affordable.sum():,} of {counted(len(self.burden), 'application')} affordable"


@typed
def kuwait_affordability(
    income: ArrayLike,
    instalments: ArrayLike,
    amount: ArrayLike,
    months: ArrayLike,
    interest_rate: ArrayLike,
    loan_kind: str = "consumer",
    cap: ArrayLike = SALARY_CAP,
    outstanding: ArrayLike = 0.0,
) -> Affordability:
    """Check new loans against the Central Bank of Kuwait's limits.

    Args:
        income: The monthly income, in dinars.
        instalments: The monthly instalments that are already being paid.
        amount: The new loan, which is repaid in equal monthly instalments.
        months: Its term.
        interest_rate: Its yearly rate, as a fraction.
        loan_kind: "consumer" or "housing".
        cap: The share of income that may go on instalments.
        outstanding: What is still owed on loans of the same kind.

    Returns:
        Each application's instalment, the limits that it breaks, and the largest loan allowed.

    Example:
        >>> from xlcredit.scoring import kuwait_affordability
        >>> kuwait_affordability(1000, instalments=[0, 350], amount=6000, months=60, interest_rate=0).affordable
        array([ True, False])
    """
    limit = LENDING_LIMITS[choose(loan_kind, LENDING_LIMITS, "kind of loan")]
    earned, paying, asked, term, rate, allowed, owed = lined_up(
        income=above_zero(income, "income"),
        instalments=instalments,
        amount=amount,
        months=above_zero(months, "months"),
        interest_rate=interest_rate,
        cap=above_zero(cap, "cap", 1),
        outstanding=outstanding,
    ).values()
    instalment = asked / _annuity(rate, term)
    burden = (paying + instalment) / earned
    ceiling = np.minimum(limit.dinars, limit.salaries * earned)
    repayable = (allowed * earned - paying) * _annuity(rate, np.minimum(term, limit.months))
    largest = np.maximum(np.minimum(repayable, ceiling - owed), 0)
    return Affordability(
        instalment,
        burden,
        # Round down to the fils (0.001 dinar), so that the figure shown is itself affordable.
        np.floor(np.round(largest * _FILS_PER_DINAR, 6)) / _FILS_PER_DINAR,
        over_cap=on_side(burden, ABOVE, allowed),
        over_amount=on_side(asked + owed, ABOVE, ceiling),
        over_term=term > limit.months,
    )


def _annuity(yearly_rate: Floats, months: Floats) -> Floats:
    """Return the present value of a payment of 1 a month."""
    rate = yearly_rate / 12
    worth: Floats = np.divide(-np.expm1(-months * np.log1p(rate)), rate, out=months.copy(), where=rate > 0)
    return worth
