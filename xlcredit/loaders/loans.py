"""A loan export to typed columns: which column is which, and what is wrong with any row."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from xlcredit._arrays import Floats
from xlcredit._measures import AMOUNT, FRACTION, MONEY, Measure
from xlcredit._text import bare_key, choose, counted, listed, quoted
from xlcredit.capital.basel import NO_SALES, SME
from xlcredit.errors import MISSING, OUT_OF_RANGE, InputError, MissingError
from xlcredit.loaders.loan_checks import check_totals, read_ids
from xlcredit.loaders.loan_words import holds_something_else, read_field
from xlcredit.portfolio.asset_classes import (
    MOST_SALES,
    NOT_MILLIONS,
)
from xlcredit.portfolio.kinds import Plain
from xlcredit.portfolio.loans import DAYS_PER_MONTH, FIELDS, HEADERS, Loans
from xlcredit.portfolio.settings import Settings
from xlcredit.tables.cells import means_blank
from xlcredit.tables.columns import Column
from xlcredit.tables.numbers import currency_named
from xlcredit.tables.reading import Numbers, header_scale
from xlcredit.tables.table import Table
from xlcredit.tables.units import currency_in, currency_in_titles, scale_in_titles

EXPECTED = [spelling for spellings in HEADERS.values() for spelling in spellings]
_CONVERTED = re.compile(r"(?<![a-z])(?:lcy|local|equiv)", re.IGNORECASE)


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
        kind = FIELDS[name].kind
        if isinstance(kind, Measure):
            numbers = _numbers(table, column, name, kind, settings)
            columns[name] = numbers.values
            if kind.kind == "money":
                currencies[name] = {numbers.currency, currency_in(column.name)} - {""}
        elif kind is Plain.ID:
            columns[name] = read_ids(table, column, unique=name == "loan_id")
        else:
            columns[name] = read_field(table, column, kind)
    if "months_past_due" in columns:
        columns["days_past_due"] = columns.pop("months_past_due") * DAYS_PER_MONTH
        table.notes.append(f"A month past due counts as {DAYS_PER_MONTH} days.")
    if "days_past_due" in columns:
        if ahead := int((columns["days_past_due"] < 0).sum()):
            table.notes.append(f"Arrears below zero are read as not past due: {counted(ahead, 'loan')}.")
        columns["days_past_due"] = np.ceil(np.maximum(columns["days_past_due"], 0)) + 0.0
    loans = Loans(row=table.rows, **columns)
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
            and not holds_something_else(table, column, name)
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
    other = re.compile(rf"[(\[]\W*(?:in |per )?(?:{FIELDS[name].other_meanings or '(?!)'})", re.IGNORECASE)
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


def _numbers(table: Table, column: Column, name: str, measure: Measure, settings: Settings) -> Numbers:
    arrears = name.endswith("past_due")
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
