"""The Kuwaiti scorecard and lending limits in cells."""

from collections.abc import Sequence

import numpy as np

from xlcredit._measures import INCOME, INTEREST, MONEY, Measure
from xlcredit.loaders.kuwait import APPLICANT_FIELDS, CAP, read_bands, scorecard_rows
from xlcredit.scoring.kuwait import SALARY_CAP, KuwaitScore, kuwait_score
from xlcredit.scoring.kuwait_bands import KUWAIT_SCORECARD, Scorecard
from xlcredit.scoring.kuwait_limits import LENDING_LIMITS, kuwait_affordability
from xlcredit.scoring.model import REASONS
from xlcredit.udfs._caches import remembered
from xlcredit.udfs._declare import Example, Result, worksheet_function
from xlcredit.udfs._loan_arguments import LoanArguments
from xlcredit.udfs._options import wants_header
from xlcredit.udfs._ranges import OMITTED, Range
from xlcredit.udfs._typed_table import typed_table

_TOPIC = "Scoring"
_TERM = Measure(1, 1_200, "months", whole=True)
_APPLICANT = (1500, 330, 330, 330, 0, 8, 3, 0, 0, 2, 250)
VERDICTS = np.array(
    [
        "Affordable",
        "Over the instalment cap",
        "Over the amount limit",
        "Over the cap and the amount limit",
        "Over the longest term",
        "Over the cap and the longest term",
        "Over the amount and term limits",
        "Over all three limits",
    ],
    dtype=object,
)


@worksheet_function(
    _TOPIC,
    Example(
        _APPLICANT,
        72.625,
        "AlAli and AlFadhli, Table 2: 25 + 8.75 + 6.375 + 5.625 + 7.5 + 5 + 3.75 + 3.75 + 3.75 + 3.125",
    ),
)
def FICO_KW(
    income: Range,
    instalments: Range,
    amount_due: Range,
    amount_paid: Range,
    days_late: Range,
    history_years: Range,
    loan_types: Range,
    lawsuits: Range,
    overdue: Range,
    inquiries: Range,
    other_obligations: Range,
    cap: Range = OMITTED,
    bands: Range = OMITTED,
) -> Result:
    """Returns each applicant's Kuwaiti credit score (AlAli and AlFadhli), from 0 to 100. Higher is better.

    The score only ranks applicants. It is not a probability or log-odds.

    Args:
        income: Net monthly income.
        instalments: Monthly instalments on all loans.
        amount_due: The latest monthly amount due.
        amount_paid: How much of the amount due was paid.
        days_late: Days past the due date, or 0 if on time.
        history_years: Years since the first credit, or 0 for no history.
        loan_types: How many different types of loan the applicant has had.
        lawsuits: The number of financial lawsuits.
        overdue: The total of delayed and unpaid payments.
        inquiries: Credit inquiries in the past 12 months.
        other_obligations: Monthly obligations that are not credit, such as rent or alimony.
        cap: The share of income allowed for instalments: 40% by default, 30% for pensioners.
        bands: Your own points and weights, laid out as FICO_KW_BANDS() shows.
    """
    record = (amount_due, amount_paid, days_late, history_years, loan_types, lawsuits, overdue, inquiries)
    loans, scored = _scored((income, instalments, *record, other_obligations), cap, bands)
    return loans.spill(scored.score)


@worksheet_function(
    _TOPIC,
    Example(_APPLICANT, 8.75, "330 is 55% of the cap of 600, which earns half of 17.5 points", at=(1, 1)),
)
def FICO_KW_DETAIL(
    income: Range,
    instalments: Range,
    amount_due: Range,
    amount_paid: Range,
    days_late: Range,
    history_years: Range,
    loan_types: Range,
    lawsuits: Range,
    overdue: Range,
    inquiries: Range,
    other_obligations: Range,
    cap: Range = OMITTED,
    bands: Range = OMITTED,
    header: Range = OMITTED,
) -> Result:
    """Returns a row for each applicant: the points in each category of FICO_KW, and then the three main reasons for
    lost points.

    Args:
        income: Net monthly income.
        instalments: Monthly instalments on all loans.
        amount_due: The latest monthly amount due.
        amount_paid: How much of the amount due was paid.
        days_late: Days past the due date, or 0 if on time.
        history_years: Years since the first credit, or 0 for no history.
        loan_types: How many different types of loan the applicant has had.
        lawsuits: The number of financial lawsuits.
        overdue: The total of delayed and unpaid payments.
        inquiries: Credit inquiries in the past 12 months.
        other_obligations: Monthly obligations that are not credit, such as rent or alimony.
        cap: The share of income allowed for instalments: 40% by default, 30% for pensioners.
        bands: Your own points and weights, laid out as FICO_KW_BANDS() shows.
        header: FALSE leaves out the header row, so that the formula can be filled down.
    """
    record = (amount_due, amount_paid, days_late, history_years, loan_types, lawsuits, overdue, inquiries)
    loans, scored = _scored((income, instalments, *record, other_obligations), cap, bands)
    names = [*scored.categories, *(f"Reason {rank + 1}" for rank in range(REASONS))]
    reasons = scored.reasons(REASONS)
    reasons[reasons == ""] = None
    return loans.spill(scored.points, reasons, header=names if wants_header(header) else ())


@worksheet_function(_TOPIC, Example((), 25, "AlAli and AlFadhli, Table 2: payment timing", at=(1, 1)))
def FICO_KW_BANDS() -> Result:
    """Returns the standard points and weights of FICO_KW. Paste them as values, edit them, and pass them as its
    bands.

    In each category, the first row whose test is true gives the weight. The last row's test must be `otherwise`, and
    the categories' points must add up to 100.
    """
    return scorecard_rows(KUWAIT_SCORECARD)


@worksheet_function(
    _TOPIC,
    Example((1000, 100, 12_000, 60, 0), 18_000, "40% of 1,000, less 100, for 60 months", at=(1, 3)),
)
def AFFORDABILITY_KW(
    income: Range,
    instalments: Range,
    amount: Range,
    months: Range,
    interest_rate: Range,
    loan_kind: Range = OMITTED,
    cap: Range = OMITTED,
    outstanding: Range = OMITTED,
    header: Range = OMITTED,
) -> Result:
    """Checks each new loan against Kuwait's lending limits. It returns a verdict, the loan's instalment, all
    instalments as a share of income, and the largest loan allowed.

    A consumer loan is limited to 25 monthly salaries, KD 25,000 and 60 months. A housing loan is limited to KD 70,000
    and 180 months.

    Args:
        income: Net monthly income, in dinars.
        instalments: Monthly instalments already being paid, without the new loan.
        amount: The new loan, in dinars.
        months: The new loan's term.
        interest_rate: Its yearly interest or profit rate, on the reducing balance.
        loan_kind: consumer (default) or housing.
        cap: The share of income allowed for instalments: 40% by default, 30% for pensioners.
        outstanding: The amount still owed on loans of the same kind, 0 by default. It counts towards the limit.
        header: FALSE leaves out the header row, so that the formula can be filled down.
    """
    loans = LoanArguments(
        income, instalments, amount, months, interest_rate, optional=(loan_kind, cap, outstanding)
    )
    asked = (
        loans.numbers(income, INCOME),
        loans.numbers(instalments, MONEY),
        loans.numbers(amount, MONEY),
        loans.numbers(months, _TERM),
        loans.numbers(interest_rate, INTEREST),
    )
    kinds = loans.choices(loan_kind, {kind: kind for kind in LENDING_LIMITS}, "kind of loan", "consumer")
    allowed, owed = loans.numbers(cap, CAP, SALARY_CAP), loans.numbers(outstanding, MONEY, 0)
    checks = [kuwait_affordability(*asked, kind, allowed, owed) for kind in LENDING_LIMITS]
    broken = np.choose(kinds, [c.over_cap + 2 * c.over_amount + 4 * c.over_term for c in checks])
    largest = np.choose(kinds, [check.largest_loan for check in checks])
    names = ("verdict", "instalment", "share_of_income", "largest_loan") if wants_header(header) else ()
    return loans.spill(VERDICTS[broken], checks[0].instalment, checks[0].burden, largest, header=names)


def _scored(applicant: Sequence[Range], cap: Range, bands: Range) -> tuple[LoanArguments, KuwaitScore]:
    scorecard = KUWAIT_SCORECARD if bands.omitted else _scorecard(bands)
    loans = LoanArguments(*applicant, optional=[cap])
    figures = {field.name: loans.numbers(field, APPLICANT_FIELDS[field.name]) for field in applicant}
    return loans, kuwait_score(**figures, cap=loans.numbers(cap, CAP, SALARY_CAP), scorecard=scorecard)


@remembered
def _scorecard(bands: Range) -> Scorecard:
    return read_bands(typed_table(bands))
