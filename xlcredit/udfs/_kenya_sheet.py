"""The Kenyan score sheet and its rating scale in cells."""

from collections.abc import Mapping

from xlcredit._measures import COUNT, DAYS, FRACTION, INCOME, MONEY, Measure
from xlcredit.scoring import kenya_sheet
from xlcredit.scoring.kenya_rating import KENYA_SCALE, RatingStep, kenya_rating
from xlcredit.scoring.kenya_sheet import Account, Delinquency, kenya_score
from xlcredit.tables.table import Table
from xlcredit.udfs._caches import remembered
from xlcredit.udfs._declare import Example, Result, worksheet_function
from xlcredit.udfs._loan_arguments import LoanArguments
from xlcredit.udfs._options import wants_header
from xlcredit.udfs._ranges import OMITTED, Range
from xlcredit.udfs._typed_table import typed_table

_TOPIC = "Scoring"
_LOG_ODDS = Measure(-50, 50, "count")
_ACCOUNT_SPELLINGS = (
    {kind: kind for kind in kenya_sheet.ACCOUNT_TYPES}
    | {f"{kind} account": kind for kind in kenya_sheet.ACCOUNT_TYPES}
    | dict.fromkeys(("installment", "installment loan", "instalment loan"), "instalment")
    | {"credit card": "credit", "finance co account": "finance company"}
)


@worksheet_function(
    _TOPIC,
    Example(
        (50_000, [["type", "initial_amount", "repayment", "payments_made"], ["retail", 300_000, 5_000, 30]]),
        0.735,
        "35% + 35% x 600,000 / 750,000 + 15% x 30 / 60 + 15% x 1 / 5",
        at=(5, 3),
    ),
)
def SCORE_KE(
    income: Range,
    accounts: Range = OMITTED,
    delinquencies: Range = OMITTED,
    records: Range = OMITTED,
    method: Range = OMITTED,
) -> Result:
    """Scores one applicant on the Kenyan score sheet (Wagacha and Othieno, Appendix IV). It returns each section's
    weight, share earned and points, and then the overall percentage.

    Each table has a header row. If there is nothing to list, leave the table out or give only its header.

    Args:
        income: Monthly income.
        accounts: A table of other accounts: type (credit, retail, instalment, finance company or mortgage),
            initial_amount, repayment (monthly) and payments_made.
        delinquencies: A table of late payments: days_late, owed, initial_amount (of that loan) and days_ago.
        records: A table of public records and collection items, with days_ago. Other columns are ignored.
        method: sound (default) gives 0 to 100%, and bad conduct never raises it. paper follows the printed sheet,
            which adds points for delinquencies and can leave that range.
    """
    scored = kenya_score(
        income.number(INCOME),
        [] if accounts.omitted else _accounts(typed_table(accounts)),
        [] if delinquencies.omitted else _delinquencies(typed_table(delinquencies)),
        [] if records.omitted else [days for (days,) in _rows(typed_table(records), {"days_ago": DAYS})],
        method.word(kenya_sheet.METHODS, "method", "sound"),
    )
    return [
        ["section", "weight", "share", "points"],
        *(
            [name, weight, scored.sections[name], scored.points[name]]
            for name, weight in kenya_sheet.SECTION_WEIGHTS.items()
        ),
        ["Overall", 1.0, scored.overall, scored.overall],
    ]


@worksheet_function(
    _TOPIC,
    Example((0.83,), 0.0474, "Wagacha and Othieno, Appendix I: consumer A", at=(1, 3), tolerance=5e-5),
)
def RATING_KE(overall: Range, scale: Range = OMITTED, header: Range = OMITTED) -> Result:
    """Converts an overall percentage from the Kenyan score sheet to its implied value, logit score, grade and PD.

    The standard scale fits the paper's three consumers. Its other steps are not based on data.

    Args:
        overall: The overall percentage from SCORE_KE, from 0 to 100%.
        scale: Your own scale: at_least (the overall percentage where a step begins), score (the log-odds of default)
            and grade.
        header: FALSE leaves out the header row, so that the formula can be filled down.
    """
    loans = LoanArguments(overall)
    rating = kenya_rating(loans.numbers(overall, FRACTION), KENYA_SCALE if scale.omitted else _scale(scale))
    names = ("implied_value", "score", "grade", "pd") if wants_header(header) else ()
    return loans.spill(rating.implied_value, rating.score, rating.grade, rating.pd, header=names)


def _rows(table: Table, measures: Mapping[str, Measure]) -> list[tuple[float, ...]]:
    """The figures of each row. Every fault found in the table so far is raised."""
    columns = [table.numbers(table.column(name), kind, required=True) for name, kind in measures.items()]
    table.raise_problems()
    return list(zip(*(column.tolist() for column in columns), strict=True))


def _accounts(table: Table) -> list[Account]:
    column = table.column("type", "account type")
    kinds = table.choices(column, _ACCOUNT_SPELLINGS, "type of account")
    table.record(column, {}, kinds.blank)
    rows = _rows(table, {"initial_amount": INCOME, "repayment": MONEY, "payments_made": COUNT})
    return [Account(kinds.labels[code], *row) for code, row in zip(kinds.codes, rows, strict=True)]


def _delinquencies(table: Table) -> list[Delinquency]:
    rows = _rows(table, {"days_late": DAYS, "owed": MONEY, "initial_amount": INCOME, "days_ago": DAYS})
    return [Delinquency(*row) for row in rows]


@remembered
def _scale(scale: Range) -> list[RatingStep]:
    table = typed_table(scale)
    grades = table.words(table.column("grade"), required=True)
    rows = _rows(table, {"at_least": FRACTION, "score": _LOG_ODDS})
    return [
        RatingStep(edge, score, grades.labels[code])
        for code, (edge, score) in zip(grades.codes, rows, strict=True)
    ]
