"""The fields of a loan, each declared once.

The readers, the Loans sheet, the annex, the loan-book template, the help and docs/inputs.md follow from these
declarations. Stored reports hold the names and the headers, so neither may change.
"""

# ruff: noqa: RUF009 - `_field` returns a dataclass field, and not a shared default.
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints
from xlcredit._measures import AMOUNT, COUNT, FRACTION, INTEREST, MONEY, MONTHS, SIGNED_MONTHS, Measure
from xlcredit.capital.repayment import REPAYMENT_SPELLINGS
from xlcredit.portfolio.asset_classes import ASSET_CLASS_SPELLINGS, COLLATERAL_SPELLINGS
from xlcredit.portfolio.kinds import Choice, Kind, Plain
from xlcredit.scoring.columns import Categories

DAYS_PER_MONTH = 30


@dataclass(frozen=True)
class LoanField:
    header: str
    """Its header on the Loans sheet and in the annex. A field with none becomes another field when it is read."""
    kind: Kind
    help: str = ""
    """Its help text. A field with none is calculated by xlcredit, and is never read from a file."""
    spellings: str = ""
    """The headers that banks give it, the likeliest first, with commas. The field's name is one too."""
    live: bool = False
    """Whether the formulas of the Loans sheet follow a change to it."""
    other_meanings: str = ""
    """A pattern for the words that, in a header's brackets, mean another column and not a unit."""

    @property
    def is_text(self) -> bool:
        """Whether reports hold it as text."""
        return self.kind in (Plain.ID, Plain.DATE) or self.is_category

    @property
    def is_category(self) -> bool:
        return self.kind is Plain.WORD or isinstance(self.kind, Choice)


def _field(header: str, kind: Kind, help: str = "", spellings: str = "", **details: Any) -> Any:
    return field(default=None, metadata={"field": LoanField(header, kind, help, spellings, **details)})


@dataclass(frozen=True, kw_only=True)
class Loans:
    """A column for each field. A column that the file lacks is None, and a blank is NaN, "" or the code -1.

    Ids are Arrow arrays of text. A date is its number of days since 1970.
    """

    loan_id: Any = _field(
        "Loan",
        Plain.ID,
        "The loan's id. It is text, so 00123 is not 123. An id that is repeated, or that Excel has rounded, is an "
        "error.",
        "loan no, loan number, loan ref, loan account no, loan account number, loan account, loan a/c no, "
        "account no, account number, account id, acct no, acc no, a/c no, contract no, contract number, "
        "contract id, facility id, facility no, id, loan, account, رقم القرض",
    )
    row: Ints = _field("Row in file", COUNT)
    """The loan's own row number. In a book of several files or sheets, it runs on from one to the next."""
    source: Categories | None = _field("File or sheet", Plain.WORD)
    source_row: Floats | None = _field("Row there", COUNT)
    borrower_id: Any = _field(
        "Borrower",
        Plain.ID,
        "The borrower's id. It links the loans of one borrower.",
        "customer id, customer no, customer number, client id, client no, cif, cif no, member no, member id, "
        "borrower no, obligor id, borrower, customer, رقم العميل",
    )
    segment: Categories | None = _field(
        "Segment",
        Plain.WORD,
        "The product, or any other group of loans. Case and spacing do not matter.",
        "product, product type, portfolio, loan type",
    )
    sector: Categories | None = _field(
        "Sector",
        Plain.WORD,
        "The borrower's sector of the economy. The report shows the exposure by sector.",
        "economic sector, industry, industry sector, sector code",
    )
    grade: Categories | None = _field(
        "Grade",
        Plain.WORD,
        "A class of the regime, or a grade of the history or the matrix.",
        "rating, risk grade, risk rating, credit grade, credit rating, internal rating",
    )
    loan_class: Categories | None = _field(
        "Class given",
        Plain.WORD,
        "The bank's own class. It applies if it is worse than the class by arrears. If the file has no grade, it is "
        "also the grade.",
        "classification, loan classification, cbk classification, asset classification, risk classification, "
        "sasra classification, cbk class",
    )
    days_past_due: Floats | None = _field(
        "Days past due",
        Measure(-36_500, 36_500, "days"),
        "The days since the oldest unpaid instalment fell due. A figure below zero counts as 0. A blank is an "
        "error, unless `blank_days_are_zero` is set.",
        "dpd, days in arrears, arrears days, days overdue, overdue days, days late, past due days, "
        "days delinquent, no of days in arrears, no of days past due, days past due dpd, أيام التأخير",
        live=True,
    )
    months_past_due: Floats | None = _field(
        "",
        SIGNED_MONTHS,
        f"The months in arrears, for a file with no days past due. A month counts as {DAYS_PER_MONTH} days.",
        "months in arrears, arrears months, months overdue, months late",
    )
    arrears_since: Floats | None = _field(
        "",
        Plain.DATE,
        "The due date of the oldest unpaid instalment, for a file with no days past due. A blank means no arrears. "
        "It needs a reporting date.",
        "in arrears since, overdue since, past due since, delinquent since, arrears date, arrears start date, "
        "date in arrears, date of arrears, delinquency date, oldest due date, oldest unpaid due date, overdue date, "
        "first unpaid date, تاريخ بداية التأخير",
    )
    missed_instalments: Floats | None = _field(
        "Missed instalments",
        Measure(0, 36_500, "count"),
        "The number of instalments that are due and unpaid. The SACCO regime uses this or the days past due, "
        "whichever gives the worse class.",
        "instalments in arrears, instalments missed, instalments overdue, overdue instalments, unpaid instalments, "
        "no of instalments in arrears, missed installments, installments in arrears, installments missed, "
        "installments overdue, overdue installments, unpaid installments, no of installments in arrears, "
        "missed payments, payments missed, payments in arrears, الأقساط المتأخرة, عدد الأقساط المتأخرة",
        live=True,
    )
    balance: Floats = _field(
        "Balance",
        AMOUNT,
        "The amount owed. A balance below zero counts as no exposure.",
        "outstanding balance, balance outstanding, loan balance, current balance, outstanding, "
        "outstanding amount, amount outstanding, total outstanding, outstanding principal, "
        "outstanding loan balance, principal outstanding, principal balance, os balance, outstanding bal, "
        "loan bal, gross balance, closing balance, exposure, ead, bal, الرصيد, الرصيد القائم",
        live=True,
        other_meanings="arrears|overdue|past due|opening|original|undrawn|interest|fcy|foreign",
    )
    accrued_interest: Floats | None = _field(
        "Accrued interest",
        AMOUNT,
        "Interest that is earned but is not in the balance. It is part of the exposure at default.",
        "interest accrued, interest receivable, accrued int, accrued interest receivable",
        live=True,
    )
    suspended_interest: Floats | None = _field(
        "Suspended interest",
        AMOUNT,
        "Interest that is in the balance but was not counted as income. It gets no provision. Its sign does not "
        "matter.",
        "interest in suspense, interest suspended, suspense interest, int in suspense, iis",
        live=True,
    )
    debit_credit: Categories | None = _field(
        "",
        Plain.WORD,
        "Dr or Cr, if the balance has no sign. Cr means a balance below zero.",
        "dr/cr, cr/dr, d/c, dr cr indicator, balance type",
    )
    currency: Categories | None = _field(
        "Currency",
        Plain.WORD,
        "The currency of the loan's amounts. If it is not the report's currency, set `exchange_rates`.",
        "ccy, currency code",
    )
    status: Categories | None = _field(
        "",
        Plain.WORD,
        "Whether the loan is active, closed or written off. Written-off loans are not exposure, and are shown "
        "separately.",
        "loan status, account status, facility status, contract status, الحالة, حالة القرض",
    )
    reporting_date: Floats | None = _field(
        "",
        Plain.DATE,
        "The date of the row, for a file that has a row for each loan and date.",
        "report date, as of date, as of, as at, as at date, snapshot date, position date, month end, month end date, "
        "period end, reporting period, reporting month, business date, extract date, تاريخ التقرير",
    )
    limit: Floats | None = _field(
        "Limit",
        MONEY,
        "The most that the borrower may draw.",
        "credit limit, card limit, overdraft limit",
        live=True,
    )
    limit_id: Any = _field(
        "Shared limit",
        Plain.ID,
        "The id of a limit that several accounts share. Its undrawn part counts once.",
        "limit no, limit number, limit ref, limit reference, credit line id, line id",
    )
    collateral_value: Floats | None = _field(
        "Security value",
        MONEY,
        "The stated value of the security.",
        "security value, value of security, realisable security, collateral amount, security amount",
        live=True,
    )
    collateral: Categories | None = _field(
        "Security kind",
        # Banks name security in too many ways to refuse the ones that we do not know.
        Choice("kind of collateral", COLLATERAL_SPELLINGS, strict=False),
        "The kind of security. Usual words such as `logbook` are understood. An unknown word counts as a blank.",
        "collateral type, security type",
    )
    asset_class: Categories | None = _field(
        "Asset class",
        Choice("asset class", ASSET_CLASS_SPELLINGS),
        "The Basel asset class. Usual words such as `credit card` are understood.",
        "basel class, exposure class",
    )
    sales: Floats | None = _field(
        "Sales (EUR m)",
        Measure(0, 1e9),  # Not money, so that a title's unit for the amounts does not scale it.
        "The borrower's yearly turnover, in EUR millions. The asset class `sme` requires it.",
        "sales eur m",
    )
    remaining_months: Floats | None = _field(
        "Remaining months",
        SIGNED_MONTHS,
        "The months to maturity. It may be in years or weeks, if the header says so.",
        "remaining term, months remaining, months to maturity, remaining tenor, residual term",
    )
    repayment: Categories | None = _field(
        "Repayment given",
        Choice("kind of repayment", REPAYMENT_SPELLINGS),
        "How the balance is repaid. If it is blank, the product's name may decide.",
        "repayment type, repayment method, repayment profile, amortisation type, amortization type, amortisation, "
        "amortization",
    )
    maturity_date: Floats | None = _field(
        "",
        Plain.DATE,
        "The date of the last instalment, for a file with no remaining months. It needs a reporting date.",
        "date of maturity, final maturity date, expiry date, loan end date, تاريخ الاستحقاق النهائي",
    )
    interest_rate: Floats | None = _field(
        "Interest rate",
        INTEREST,
        "The yearly rate, or a monthly rate if the header says so. If all values are above 1, they are read as "
        "percentages.",
        "int rate, rate, eir, effective interest rate, annual rate, annual interest rate, interest rate pa",
        other_meanings=r"month|p\.? ?m\b|week|da[iy]|quarter|penalty",
    )
    lgd: Floats | None = _field(
        "LGD given", FRACTION, "The loss given default, from 0 to 100%.", "loss given default", live=True
    )
    # A PD also sets the loss rates, which the sheet cannot recalculate, so it is not live.
    pd: Floats | None = _field(
        "PD given",
        FRACTION,
        "The probability of default over one year. It may be blank for a loan in default.",
        "probability of default, pd 12m, 12m pd, one year pd",
        other_meanings="life ?time|cumulative|month|quarter",
    )
    origination_pd: Floats | None = _field(
        "PD at origination",
        FRACTION,
        "The one-year PD when the loan was made. A large rise since then puts the loan in stage 2.",
        "pd at origination, original pd, initial pd",
        live=True,
    )
    origination_grade: Categories | None = _field(
        "Grade at origination",
        Plain.WORD,
        "The loan's grade in the migration model when it was made. It also needs `origination_date`.",
        "grade at origination, original grade, initial grade, rating at origination, origination rating, "
        "original rating, initial rating",
    )
    origination_date: Floats | None = _field(
        "Origination date",
        Plain.DATE,
        "The date on which the loan was made.",
        "date of origination, disbursement date, date disbursed, date of disbursement, date granted, booking date, "
        "loan date, issue date",
    )
    irb_pd: Floats | None = _field(
        "IRB PD given",
        FRACTION,
        "The long-run PD for IRB capital, if it differs from the PD for IFRS 9.",
        "basel pd, regulatory pd, ttc pd",
        live=True,
    )
    irb_lgd: Floats | None = _field(
        "IRB LGD given",
        FRACTION,
        "The downturn LGD for IRB capital, if it differs from the LGD for IFRS 9.",
        "basel lgd, regulatory lgd, downturn lgd",
        live=True,
    )
    stage: Floats | None = _field(
        "Stage given",
        Plain.STAGE,
        "The bank's own IFRS 9 stage: 1, 2 or 3. It applies if it is worse than xlcredit's.",
        "ifrs9 stage, ifrs stage, ecl stage, impairment stage, ifrs9 staging, staging",
        live=True,
    )
    restructured: Floats | None = _field(
        "Restructured",
        Plain.FLAG,
        "Yes or no. A restructured loan is at least in stage 2.",
        "restructured flag, is restructured, restructured y/n, restructure flag, rescheduled, rescheduled flag, "
        "forborne, forbearance, forbearance flag",
        live=True,
    )
    watchlist: Floats | None = _field(
        "Watch list",
        Plain.FLAG,
        "Yes or no. A loan on the watch list is at least in stage 2.",
        "watchlist flag, on watchlist, watchlist y/n, watchlisted",
        live=True,
    )
    months_cured: Floats | None = _field(
        "Months cured",
        MONTHS,
        "For a loan that was in default, how many months it has since paid on time. If it is blank, it comes from "
        "the history.",
        "months since cure, probation months served",
        live=True,
    )
    defaulted: Floats | None = _field(
        "Later defaulted",
        Plain.OUTCOME,
        "The loan's later outcome, for a back-test: 1 or 0, yes or no, bad or good.",
        "outcome, later default",
    )
    months_on_book: Floats | None = _field("Months on book", COUNT)
    """The months since origination, from its date or from the history."""
    state: Categories | None = _field("Model grade", Plain.WORD)
    """The grade in the migration model."""
    age: Floats | None = _field("Age in grade", COUNT)
    """The periods spent in that grade so far, where a history tells."""
    pool: Floats | None = _field("Model pool no.", COUNT)
    """The loan's pool in a migration model that sees the borrower."""
    first_pool: Floats | None = _field("Model pool no. at origination", COUNT)
    opening_class: Categories | None = _field("Opening class", Plain.WORD)
    """This field and those below hold what the previous report said. They are blank for a new loan."""
    opening_days: Floats | None = _field("Opening days past due", Measure(0, kind="days"))
    opening_exposure: Floats | None = _field("Opening exposure", AMOUNT)
    opening_stage: Floats | None = _field("Opening stage", COUNT)
    """The stage in the previous report, or 0 for a new loan."""
    opening_ecl: Floats | None = _field("Opening ECL", AMOUNT)
    opening_pd: Floats | None = _field("Opening PD for the period", FRACTION)

    def __len__(self) -> int:
        return len(self.row)

    @property
    def columns(self) -> dict[str, Any]:
        """The columns that are present, by field."""
        return {name: column for name in FIELDS if (column := getattr(self, name)) is not None}

    def take(self, indices: Ints) -> "Loans":
        """Return some of the loans."""
        some: dict[str, Any] = {
            n: c[indices] if isinstance(c, Categories) else c.take(indices) for n, c in self.columns.items()
        }
        return replace(self, **some)

    def numbers(self, name: str, otherwise: float | Floats = np.nan) -> Floats:
        """Return a column of numbers, with `otherwise` for its blanks or for all of it."""
        column = getattr(self, name)
        if column is None:
            # A column that the book lacks takes no memory. It cannot be written to.
            return np.broadcast_to(np.asarray(otherwise, float), len(self))
        return np.where(np.isnan(column), otherwise, column)

    def given(self, name: str) -> Bools:
        """Return which loans have a number in a column."""
        column = getattr(self, name)
        return np.zeros(len(self), bool) if column is None else ~np.isnan(column)

    def groups(self, name: str) -> Ints | None:
        """Return a number for each different id in a column, and -1 for a blank."""
        if (ids := getattr(self, name)) is None:
            return None
        encoded = ids.dictionary_encode()
        codes = encoded.indices.to_numpy()
        return np.where(codes == encoded.dictionary.index("").as_py(), -1, codes)

    def codes(self, name: str, otherwise: int | Ints) -> Ints:
        """Return the codes of a column of categories, with `otherwise` for its blanks or for all of it."""
        words = getattr(self, name)
        if words is None:
            return np.full(len(self), otherwise, np.int8)
        return np.where(words.codes < 0, otherwise, words.codes)


FIELDS: Mapping[str, LoanField] = {declared.name: declared.metadata["field"] for declared in fields(Loans)}
HEADERS = {
    name: (name, *filter(None, declared.spellings.split(", ")))
    for name, declared in FIELDS.items()
    if declared.help
}
"""The fields that a file may give, each with the headers by which it is recognised."""
