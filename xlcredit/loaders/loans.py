"""A loan export to typed columns: which column is which, and what is wrong with any row."""

import re
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from xlcredit._arrays import Floats, Ints
from xlcredit._measures import AMOUNT, FRACTION, INTEREST, MONEY, Measure
from xlcredit._text import bare_key, choose, counted, listed, quoted
from xlcredit.capital.basel import NO_SALES, SME
from xlcredit.errors import MISSING, OUT_OF_RANGE, InputError, MissingError
from xlcredit.loaders.asset_classes import (
    ASSET_CLASS_SPELLINGS,
    COLLATERAL_SPELLINGS,
    MOST_SALES,
    NOT_MILLIONS,
)
from xlcredit.loaders.loan_checks import check_totals, read_ids
from xlcredit.loaders.outcomes import default_flags
from xlcredit.loaders.settings import Settings
from xlcredit.tables.cells import means_blank
from xlcredit.tables.columns import Column
from xlcredit.tables.numbers import currency_named
from xlcredit.tables.reading import Numbers, Words, header_scale, read_choices
from xlcredit.tables.table import Table
from xlcredit.tables.units import currency_in, currency_in_titles, scale_in_titles

SPELLINGS = {
    "loan_id": "loan no, loan number, loan ref, loan account no, loan account number, loan account, loan a/c no, "
    "account no, account number, account id, acct no, acc no, a/c no, contract no, contract number, contract id, "
    "facility id, facility no, id, loan, account, رقم القرض",
    "borrower_id": "customer id, customer no, customer number, client id, client no, cif, cif no, member no, "
    "member id, borrower no, obligor id, borrower, customer, رقم العميل",
    "balance": "outstanding balance, balance outstanding, loan balance, current balance, outstanding, "
    "outstanding amount, amount outstanding, total outstanding, outstanding principal, "
    "outstanding loan balance, principal outstanding, principal balance, os balance, outstanding bal, "
    "loan bal, gross balance, closing balance, exposure, ead, bal, الرصيد, الرصيد القائم",
    "days_past_due": "dpd, days in arrears, arrears days, days overdue, overdue days, days late, past due days, "
    "days delinquent, no of days in arrears, no of days past due, days past due dpd, أيام التأخير",
    "months_past_due": "months in arrears, arrears months, months overdue, months late",
    "grade": "rating, risk grade, risk rating, credit grade, credit rating, internal rating",
    "loan_class": "classification, loan classification, cbk classification, asset classification, "
    "risk classification, sasra classification, cbk class",
    "pd": "probability of default, pd 12m, 12m pd, one year pd",
    "lgd": "loss given default",
    "asset_class": "basel class, exposure class",
    "collateral": "collateral type, security type",
    "collateral_value": "security value, value of security, realisable security, collateral amount, security amount",
    "sales": "sales eur m",
    "remaining_months": "remaining term, months remaining, months to maturity, remaining tenor, residual term",
    "interest_rate": "int rate, rate, eir, effective interest rate, annual rate, annual interest rate, "
    "interest rate pa",
    "limit": "credit limit, card limit, overdraft limit",
    "origination_pd": "pd at origination, original pd, initial pd",
    "defaulted": "outcome, later default",
    "segment": "product, product type, portfolio, loan type",
}
HEADERS = {name: (name, *others.split(", ")) for name, others in SPELLINGS.items()}
EXPECTED = [spelling for spellings in HEADERS.values() for spelling in spellings]
DAYS_PER_MONTH = 30
# Brackets mostly hold a unit, but these words in them make a column something else than its field.
_OTHER_MEANINGS = {
    "balance": "arrears|overdue|past due|opening|original|undrawn|interest|fcy|foreign",
    "pd": "life ?time|cumulative|month|quarter",
    "interest_rate": r"month|p\.? ?m\b|week|da[iy]|quarter|penalty",
}
_CONVERTED = re.compile(r"(?<![a-z])(?:lcy|local|equiv)", re.IGNORECASE)
_MEASURES = {
    "balance": AMOUNT,
    "days_past_due": Measure(-36_500, 36_500, "days"),
    "months_past_due": Measure(-1_200, 1_200, "months"),
    "pd": FRACTION,
    "lgd": FRACTION,
    "collateral_value": MONEY,
    "sales": Measure(0, 1e9),  # In EUR millions, whatever the header or a title says of amounts.
    "remaining_months": Measure(-1_200, 1_200, "months"),
    "interest_rate": INTEREST,
    "limit": MONEY,
    "origination_pd": FRACTION,
}


@dataclass(frozen=True)
class Loans:
    """A row per loan. A column that the file lacks is None; a blank is NaN, "" or the code -1."""

    row: Ints
    balance: Floats
    loan_id: Any = None
    """Arrow text, as is `borrower_id`."""
    borrower_id: Any = None
    segment: Words | None = None
    grade: Words | None = None
    loan_class: Words | None = None
    """The bank's own classification, where the file has one beside a grade."""
    asset_class: Words | None = None
    collateral: Words | None = None
    days_past_due: Floats | None = None
    pd: Floats | None = None
    lgd: Floats | None = None
    collateral_value: Floats | None = None
    sales: Floats | None = None
    remaining_months: Floats | None = None
    interest_rate: Floats | None = None
    limit: Floats | None = None
    origination_pd: Floats | None = None
    defaulted: Floats | None = None
    state: Words | None = None
    """The grade in the migration model, whose grades are the labels."""
    age: Floats | None = None
    """Periods spent in that grade so far, where a history tells."""

    def __len__(self) -> int:
        return len(self.row)

    def take(self, indices: Ints) -> "Loans":
        def some(column: Any) -> Any:
            return (
                Words(column.codes[indices], column.labels)
                if isinstance(column, Words)
                else column.take(indices)
            )

        return replace(self, **{name: some(column) for name, column in self.columns.items()})

    @property
    def columns(self) -> dict[str, Any]:
        return {f.name: column for f in fields(self) if (column := getattr(self, f.name)) is not None}

    def numbers(self, name: str, otherwise: float = np.nan) -> Floats:
        """A column of numbers, with `otherwise` for its blanks or for all of it."""
        column = getattr(self, name)
        return (
            np.full(len(self), otherwise) if column is None else np.where(np.isnan(column), otherwise, column)
        )

    def codes(self, name: str, otherwise: int) -> Ints:
        words = getattr(self, name)
        return (
            np.full(len(self), otherwise, np.int8)
            if words is None
            else np.where(words.codes < 0, otherwise, words.codes)
        )


@dataclass
class LoansRead:
    """`loans` has a row for every row of the table, sound or not. The faults are in the table's `problems`."""

    loans: Loans
    mapping: dict[str, Column]
    currency: str = ""
    stated_totals: list[tuple[int, float]] = field(default_factory=list)
    """The total rows that agree with the loans: the row, and its balance."""


def read_loans(table: Table, settings: Settings) -> LoansRead:
    mapping = _mapping(table, settings)
    columns: dict[str, Any] = {}
    currencies: dict[str, set[str]] = {}
    for name, column in mapping.items():
        if name in _MEASURES:
            numbers = _numbers(table, column, name, settings)
            columns[name] = numbers.values
            if _MEASURES[name].kind == "money":
                currencies[name] = {numbers.currency, currency_in(column.name)} - {""}
        elif name in ("loan_id", "borrower_id"):
            columns[name] = read_ids(table, column, unique=name == "loan_id")
        elif name in ("segment", "grade", "loan_class"):
            columns[name] = table.words(column)
        elif name == "defaulted":
            columns[name] = _outcomes(table, column)
        elif name == "collateral":
            columns[name] = _collateral(table, column)
        else:
            columns[name] = table.choices(column, ASSET_CLASS_SPELLINGS, "asset class")
    if "months_past_due" in columns:
        columns["days_past_due"] = columns.pop("months_past_due") * DAYS_PER_MONTH
        table.notes.append(f"A month past due counts as {DAYS_PER_MONTH} days.")
    if "days_past_due" in columns:
        if ahead := int((columns["days_past_due"] < 0).sum()):
            table.notes.append(f"Arrears below zero are read as not past due: {counted(ahead, 'loan')}.")
        columns["days_past_due"] = np.ceil(np.maximum(columns["days_past_due"], 0)) + 0.0
    loans = Loans(table.rows, **columns)
    _check_signs(table, mapping["balance"], loans.balance)
    _check_footnotes(table, mapping["balance"])
    _check_sales(table, mapping, loans, settings)
    currency = _currency(table, mapping["balance"], currencies, settings)
    return LoansRead(loans, mapping, currency, check_totals(table, mapping["balance"], loans.balance))


def _mapping(table: Table, settings: Settings) -> dict[str, Column]:
    """The user's choices first. A field mapped to "none" is left out."""
    chosen = {choose(name, HEADERS, "field of a loan"): header for name, header in settings.columns.items()}
    mapping = {
        name: table.column(header) for name, header in chosen.items() if bare_key(header) not in ("", "none")
    }
    for name, spellings in HEADERS.items():
        arrears_known = name.endswith("past_due") and {"days_past_due", "months_past_due"} & mapping.keys()
        column = None if name in chosen or arrears_known else _recognised(table, name, spellings)
        if (
            column is not None
            and column not in mapping.values()
            and (name == "balance" or not column.blank().all())
        ):
            mapping[name] = column
    # A column headed Collateral holds either a kind or an amount.
    if (
        "collateral" in mapping.keys() - chosen.keys()
        and not table.try_numbers(mapping["collateral"], MONEY).faults
    ):
        mapping.setdefault("collateral_value", mapping.pop("collateral"))
    if "loan_class" in mapping and "grade" not in mapping:
        mapping["grade"] = mapping.pop("loan_class")
    has_status = {"days_past_due", "months_past_due", "grade", "pd"} & mapping.keys()
    sourced = settings.model or settings.history or settings.history_columns
    for name, found in (("balance", "balance" in mapping), ("days_past_due", has_status or sourced)):
        if not found:
            wanted = name if name == "balance" else "days_past_due, grade or pd"
            raise MissingError(
                f"{table.source} has no column for {wanted}. Name it with --map {name}=COLUMN. "
                f"Its columns are: {listed(table.names, 40)}."
            )
    return {name: mapping[name] for name in HEADERS if name in mapping}


def _recognised(table: Table, name: str, spellings: tuple[str, ...]) -> Column | None:
    other = re.compile(rf"[(\[]\W*(?:in |per )?(?:{_OTHER_MEANINGS.get(name, '(?!)')})", re.IGNORECASE)
    for spelling in spellings:
        matches = table.matches(spelling)
        found = [column for column in matches if not other.search(column.name)]
        table.notes += [
            f"{quoted(column.name)} is not read as {name}, because of the words in its brackets."
            for column in matches
            if column not in found
        ]
        if len(found) > 1:
            raise InputError(
                f"{table.source} has more than one column for {name}: {listed(quoted(c.name) for c in found)}. "
                f"Rename one, or choose with --map {name}=COLUMN."
            )
        if found:
            return found[0]
    return None


def _outcomes(table: Table, column: Column) -> Floats | None:
    """Under 1 and 2, or Default and Active, the loans of known outcome would all be defaults."""
    words = table.words(column)
    flags = default_flags(words)
    unknown = [words.labels[code] for code in np.unique(words.codes[np.isnan(flags) & (words.codes >= 0)])]
    if unknown := [quoted(word) for word in unknown if not means_blank(word)]:
        usable = (flags == 0).any()
        done = "read as blank" if usable else "not understood, so the column is not used"
        table.notes.append(
            f"{quoted(column.name)}: {listed(unknown, 5)} {done}. Write 1 for a default, else 0."
        )
        return flags if usable else None
    return flags


def _numbers(table: Table, column: Column, name: str, settings: Settings) -> Numbers:
    measure, arrears = _MEASURES[name], name.endswith("past_due")
    if measure.kind == "rate":
        _settle_percent(table, column, name)
    numbers = table.try_numbers(column, measure)
    table.notes += [f"{quoted(column.name)}: {note}." for note in numbers.notes]
    faults = numbers.faults
    if measure.kind == "rate":
        whole = f" If the whole column is in percent, set percent_columns = [{quoted(column.name)}]."
        faults = {
            index: replace(fault, message=fault.message + whole * ("percent, write" in fault.message))
            for index, fault in faults.items()
        }
    table.record(column, faults, numbers.blank if name == "balance" else None)
    if arrears and numbers.blank.any():
        if settings.blank_days_are_zero:
            table.notes.append(f"{quoted(column.name)}: blanks are read as 0, as the settings say.")
            return replace(numbers, values=np.where(numbers.blank, 0, numbers.values))
        cure = (
            "the cell is blank. Fill it in or, if blank means not past due, set blank_days_are_zero = true."
        )
        table.complain(np.flatnonzero(numbers.blank), column, cure, MISSING)
    return numbers


def _settle_percent(table: Table, column: Column, name: str) -> None:
    """Infer or ask where a column of rates may be in percent, though its header says otherwise."""
    conventions = table.conventions
    stated = bare_key(column.name) in map(
        bare_key, conventions.percent_columns + conventions.fraction_columns
    )
    if stated or column.containing("%", "٪").size:
        return
    bare = table.try_numbers(column, Measure(0, 1e6)).values
    bare = bare[bare > 0]
    in_percent = header_scale(column, FRACTION, conventions) != 1
    if bare.size and in_percent and bare.max() <= 1:
        doubt = (
            f"{quoted(column.name)}: the header says percent, but no value is above 1. If 0.45 means 45%, set "
            f"fraction_columns = [{quoted(column.name)}]; if it means 0.45%, set percent_columns."
        )
        if name in ("lgd", "interest_rate"):
            raise InputError(f"{table.source}, {doubt}")
        table.notes.insert(0, doubt)  # A book of the best grades may well have no PD above 1%.
    if not bare.size or in_percent or name != "interest_rate":
        return
    if np.median(bare) == 1:
        raise InputError(
            f"{table.source}, {quoted(column.name)}: a rate of 1 could be 1% or 100% a year. Write yearly rates such "
            "as 12% or, if this is not the interest rate, add --map interest_rate=none."
        )
    if bare.min() > 1:
        table.conventions = replace(conventions, percent_columns=(*conventions.percent_columns, column.name))


def _collateral(table: Table, column: Column) -> Words:
    """Banks name security in too many ways to refuse the ones we do not know, which only lose a lower LGD floor."""
    kinds = read_choices(column, COLLATERAL_SPELLINGS, "kind of collateral", bare_key)
    words = table.words(column)
    unknown = np.unique(words.codes[(kinds.codes < 0) & (words.codes >= 0)])
    if unknown.size:
        names = listed((quoted(words.labels[code]) for code in unknown), 5)
        table.notes.append(
            f"{quoted(column.name)}: {names} read as blank, being none of {listed(kinds.labels)}."
        )
    return Words(kinds.codes, kinds.labels)


def _check_signs(table: Table, column: Column, balance: Floats) -> None:
    """A ledger that shows loans as debits below zero would otherwise report almost no exposure."""
    negative = int((balance < 0).sum())
    if negative > max(4, 0.8 * len(balance)):
        raise InputError(
            f"{table.source}, {quoted(column.name)}: {negative:,} of {len(balance):,} balances are below zero. "
            "Export the amount owed as a positive number."
        )


def _check_sales(table: Table, mapping: dict[str, Column], loans: Loans, settings: Settings) -> None:
    sme = loans.codes("asset_class", SME if settings.asset_class == "sme" else 0) == SME
    sales, column = loans.numbers("sales"), mapping.get("sales") or mapping.get("asset_class")
    table.complain(np.flatnonzero(sme & np.isnan(sales)), column, NO_SALES, MISSING)
    table.complain(np.flatnonzero(sme & (sales > MOST_SALES)), column, NOT_MILLIONS, OUT_OF_RANGE)


def _check_footnotes(table: Table, column: Column) -> None:
    """A title gives the unit of all that is under it. A footnote may be about anything."""
    for row, line in table.lines("note").items():
        about_all = re.search(r"amounts|figures|balances|values", line, re.IGNORECASE)
        if about_all and scale_in_titles([line]) not in (1, header_scale(column, AMOUNT, table.conventions)):
            raise InputError(
                f"{table.source}, row {row}: this note gives the amounts a unit. If it holds for the loans, move it "
                "above the header. If not, delete it."
            )


def _currency(table: Table, balance: Column, currencies: dict[str, set[str]], settings: Settings) -> str:
    """`currencies` are those that the cells and header of each column of amounts name."""
    named = set[str]().union(*currencies.values())
    # A header that names a currency holds converted amounts, whatever each loan was lent in.
    converted = currencies["balance"] or _CONVERTED.search(balance.name)
    if not currencies["balance"]:
        named.add(currency_in_titles(table.lines("title").values()))
    if not converted and (column := table.find("currency", "ccy", "currency code")) is not None:
        words = (word for word in table.words(column).labels if not means_blank(word))
        named |= {currency_named(word) or word.upper() for word in words}
    named = (named | {settings.currency}) - {""}
    if len(named) > 1:
        raise InputError(
            f"{table.source} and its settings name more than one currency: {listed(sorted(named))}. Convert all "
            f"amounts to one, and name it in the header, such as {quoted(balance.name + ' (KES)')}."
        )
    code = next(iter(named), "")
    return code if re.fullmatch("[A-Z]{3}", code) else ""
