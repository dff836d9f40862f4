"""The score sheet of Wagacha and Othieno, "Semi-Markov Credit Risk Modeling ...", Appendix IV.

Letters in the comments are the paper's. docs/methods/score-sheets.md sets the two methods side by side.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from xlcredit._arguments import typed
from xlcredit._arrays import checked
from xlcredit._display import Summarised, frame
from xlcredit._text import choose, unknown
from xlcredit.errors import MissingError
from xlcredit.scoring.sheet_checks import above_zero

if TYPE_CHECKING:
    from pandas import DataFrame

ACCOUNT_TYPES = ("credit", "retail", "instalment", "finance company", "mortgage")
METHODS = ("sound", "paper")
SECTION_WEIGHTS = {
    "Payment history": 0.35,
    "Amounts owed": 0.35,
    "Length of credit history": 0.15,
    "Types of credit in use": 0.15,
}
FULL_HISTORY_MONTHS = 60
LATENESS_EDGES = (30, 60, 90)
RECENCY_EDGES = (360, 720, 1080)
BAND_STEP = 0.25
"""What each edge adds to the lateness d, or takes from the recency t."""
RECORDS_DIVISOR, TYPES_DIVISOR = 5, 6
"""The paper divides the number of public records by the first, and the types of account by the second."""
BURDEN_EDGE = 0.3
_LIGHT_BURDEN, _EDGE_BURDEN, _HEAVY_BURDEN = BURDEN_BANDS = (0.25, 0.5, 0.75)
BURDEN_SCALE = 1 + _LIGHT_BURDEN
"""It gives an applicant with a light burden the full marks."""


@typed
@dataclass(frozen=True)
class Account:
    """One of the applicant's other accounts, for `kenya_score`.

    Attributes:
        kind: credit, retail, instalment, finance company or mortgage.
        initial_amount: The amount that was borrowed.
        repayment: The monthly repayment.
        payments_made: The number of repayments so far.

    Example:
        >>> from xlcredit.scoring import Account
        >>> Account("retail", initial_amount=1000, repayment=100, payments_made=4).balance
        600
    """

    kind: str
    initial_amount: float
    repayment: float
    payments_made: float

    def __post_init__(self) -> None:
        if self.kind not in ACCOUNT_TYPES:
            raise MissingError(unknown(self.kind, ACCOUNT_TYPES, "type of account"))
        above_zero(self.initial_amount, "initial_amount")
        checked(self.repayment, "repayment", 0)
        checked(self.payments_made, "payments_made", 0)

    @property
    def balance(self) -> float:
        repaid = self.payments_made * self.repayment
        return 0.0 if math.isclose(repaid, self.initial_amount) else max(self.initial_amount - repaid, 0.0)


@typed
@dataclass(frozen=True)
class Delinquency:
    """One late payment of the applicant, for `kenya_score`.

    Attributes:
        days_late: How late the payment was.
        owed: The amount that was late.
        initial_amount: The amount that was borrowed.
        days_ago: The days since it happened.

    Example:
        >>> from xlcredit.scoring import Delinquency, kenya_score
        >>> late = Delinquency(days_late=45, owed=100, initial_amount=100, days_ago=10)
        >>> kenya_score(50_000, delinquencies=[late]).sections["Payment history"]
        0.5
    """

    days_late: float
    owed: float
    initial_amount: float
    days_ago: float

    def __post_init__(self) -> None:
        above_zero(self.initial_amount, "initial_amount")
        for name in ("days_late", "owed", "days_ago"):
            checked(getattr(self, name), name, 0)

    @property
    def lateness(self) -> float:
        """d: 25% up to 30 days, then 25% more for each 30."""
        return BAND_STEP * (1 + sum(self.days_late > edge for edge in LATENESS_EDGES))


@dataclass(frozen=True)
class KenyaScore(Summarised):
    """One applicant's marks on the Kenyan score sheet, as `kenya_score` returns them.

    Attributes:
        sections: Each section's share of its own marks. Under the paper's method it may lie outside 0 to 1.

    Example:
        >>> from xlcredit.scoring import kenya_score
        >>> kenya_score(50_000).points["Payment history"]
        0.35
    """

    sections: Mapping[str, float]

    @property
    def points(self) -> dict[str, float]:
        """What each section adds to the overall percentage."""
        return {name: SECTION_WEIGHTS[name] * share for name, share in self.sections.items()}

    @property
    def overall(self) -> float:
        """The overall percentage, as a fraction."""
        return round(sum(self.points.values()), 12)

    def summary(self) -> "DataFrame":
        """Return a row for each section."""
        columns = {"share": list(self.sections.values()), "points": list(self.points.values())}
        return frame(columns, self.sections, "section")

    def _headline(self) -> str:
        return f"overall {self.overall:.1%}"


@typed
def kenya_score(
    income: float,
    accounts: Sequence[Account] = (),
    delinquencies: Sequence[Delinquency] = (),
    records: Sequence[float] = (),
    method: str = "sound",
) -> KenyaScore:
    """Score one applicant on the sheet of Wagacha and Othieno.

    Args:
        income: The monthly income.
        accounts: The applicant's other accounts.
        delinquencies: The applicant's late payments.
        records: The days since each public record or collection.
        method: "sound", or "paper" for the formulas as they are printed.

    Returns:
        The marks of each section, and the overall percentage.

    Example:
        >>> from xlcredit.scoring import kenya_score
        >>> kenya_score(50_000).overall
        0.7
    """
    above_zero(income, "income")
    checked(records, "records", 0)
    burden = _burden(sum(account.repayment for account in accounts) / income)
    on_record = len(records) / RECORDS_DIVISOR * sum(1 + _recency(days) for days in records)
    if choose(method, METHODS, "method") == "paper":
        held = len({account.kind for account in accounts}) / TYPES_DIVISOR * (1 + burden)
        history = held + _printed_delinquencies(delinquencies) - on_record
        owed = _printed_amounts_owed(accounts)
    else:
        clean = math.prod(1 - _harm(case) for case in delinquencies)
        history = BURDEN_SCALE / (1 + burden) * clean * max(1 - on_record, 0)
        owed = 12 * income / (12 * income + sum(account.balance for account in accounts))
    # The paper gives no formula for these two. A loan with no payment yet is debt, and not history.
    proven = [account for account in accounts if account.payments_made > 0]
    length = min(max((account.payments_made for account in proven), default=0) / FULL_HISTORY_MONTHS, 1)
    types = len({account.kind for account in proven}) / len(ACCOUNT_TYPES)
    return KenyaScore(dict(zip(SECTION_WEIGHTS, (history, owed, float(length), types), strict=True)))


def _burden(repayments_to_income: float) -> float:
    """Return q, the band of the repayments as a share of income."""
    if math.isclose(repayments_to_income, BURDEN_EDGE, rel_tol=1e-13):
        return _EDGE_BURDEN
    return _HEAVY_BURDEN if repayments_to_income > BURDEN_EDGE else _LIGHT_BURDEN


def _recency(days_ago: float) -> float:
    """Return t: 100% up to 360 days ago, then 25% less for each 360 days, down to 25%."""
    return 1 - BAND_STEP * sum(days_ago > edge for edge in RECENCY_EDGES)


def _printed_delinquencies(cases: Sequence[Delinquency]) -> float:
    terms = [(1 + c.lateness) * c.owed / c.initial_amount * (1 + _recency(c.days_ago)) for c in cases]
    return sum(terms) / len(terms) if terms else 0.0


def _printed_amounts_owed(accounts: Sequence[Account]) -> float:
    outstanding = [account.balance / account.initial_amount for account in accounts if account.balance]
    return (1 - sum(outstanding)) / max(len(outstanding), 1)


def _harm(case: Delinquency) -> float:
    """Return the share of payment history that a delinquency takes. Half is for being late, half for the amount."""
    return case.lateness * _recency(case.days_ago) * (1 + min(case.owed / case.initial_amount, 1)) / 2
