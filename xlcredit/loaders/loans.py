"""Turns a table of loans into typed columns, by running the steps of `export` in order."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from xlcredit._arrays import Bools, Ints
from xlcredit._measures import Measure
from xlcredit._text import listed, quoted
from xlcredit.capital import Regime, regime_named
from xlcredit.capital.basel import NO_SALES, SME
from xlcredit.errors import MISSING, OUT_OF_RANGE
from xlcredit.loaders.export import balances, headers
from xlcredit.loaders.export.completeness import judge_completeness
from xlcredit.loaders.export.content import figures
from xlcredit.loaders.export.currencies import convert
from xlcredit.loaders.export.currency_signs import judge_currency_signs
from xlcredit.loaders.export.fields import find_fields, is_optional, require_fields
from xlcredit.loaders.export.periods import months_from_periods, named_grades, without_repaid
from xlcredit.loaders.export.rates import read_rates
from xlcredit.loaders.export.reading import Reading, sampled
from xlcredit.loaders.export.sections import judge_sections
from xlcredit.loaders.export.sides import with_sides
from xlcredit.loaders.export.snapshots import Latest, OwnHistory, date_in_titles, latest_rows
from xlcredit.loaders.export.statuses import read_statuses
from xlcredit.loaders.export.subtotals import without_subtotals
from xlcredit.loaders.export.terms import settle_terms
from xlcredit.loaders.export.unread_columns import judge_columns
from xlcredit.loaders.loan_checks import check_totals, read_ids
from xlcredit.loaders.loan_words import KNOWN_WORDS, read_field
from xlcredit.portfolio.asset_classes import MOST_SALES, NOT_MILLIONS
from xlcredit.portfolio.kinds import Plain
from xlcredit.portfolio.loans import FIELDS, HEADERS, Loans
from xlcredit.portfolio.settings import Settings
from xlcredit.tables.columns import Column
from xlcredit.tables.reading import Numbers
from xlcredit.tables.table import PassedOver, Table

EXPECTED = [spelling for spellings in HEADERS.values() for spelling in spellings]
_READ_APART = ("balance", "currency", "status", "debit_credit", "reporting_date")


@dataclass
class LoansRead:
    """Holds the loans of one table, and how they were read.

    `loans` has a row for every row of `table`, sound or not. The faults are in the table's `problems`.
    """

    loans: Loans
    mapping: dict[str, Column]
    table: Table
    """The rows that are loans of the book: no totals, no other dates and no loans that are written off."""
    currency: str = ""
    stated_totals: list[tuple[int, float]] = field(default_factory=list)
    """The total rows that agree with the loans: the row, and its balance."""
    added: list[Column] = field(default_factory=list)
    """The further columns that are added to the balance."""
    written_off: Loans | None = None
    as_of: str = ""
    """The reporting date that the file itself gives."""
    history: OwnHistory | None = None
    rows_of_other_dates: int = 0
    harmless: dict[str, str] = field(default_factory=dict)
    """What each unread column holds, by its header, unless there is a doubt about it."""
    names_currency: bool = True

    @property
    def headers(self) -> dict[str, str]:
        """Return the header that each field is read from."""
        summed = " + ".join(column.name for column in (self.mapping["balance"], *self.added))
        return {name: summed if name == "balance" else column.name for name, column in self.mapping.items()}

    @property
    def unread(self) -> list[Column]:
        return [
            column for column in self.table.columns if column not in (*self.mapping.values(), *self.added)
        ]

    def verdict(self, header: str) -> str:
        """Return why an unread column is or is not harmless."""
        if any(doubt.column == header for doubt in self.table.doubts):
            return "It may matter. See the warning."
        if header not in self.harmless:
            return "The settings set it aside, or use it as history."
        return f"It holds {self.harmless[header]}."


def read_loans(
    table: Table, settings: Settings, regime: Regime | None = None, used: Collection[str] = ()
) -> LoansRead:
    """Read a table of loans. `used` are the headers that a scoring model reads."""
    regime = regime or regime_named(settings.regime)
    balances.apply_unit(table, settings.amount_unit)
    reading = find_fields(table, settings)
    require_fields(reading)
    balances.check_whole(reading)
    balance, totals = _balance(reading)
    balances.check_unit(reading)
    judge_completeness(reading)
    every, latest = len(reading.table), latest_rows(reading)
    if latest and len(latest.rows) < every:
        reading.keep(latest.rows)
    without_repaid(reading)
    as_of = _reporting_date(reading, latest)
    balance.values = reading.balance = balances.as_owed(reading)

    _check_interest_apart(reading)
    columns, amounts = _fields(reading)
    converted = convert(reading, {"balance": balance, **amounts}, regime.currency)
    columns |= {**converted.amounts, "currency": converted.lent_in}
    settle_terms(reading, columns, settings.as_of or as_of, regime)
    loans, others = Loans(row=reading.table.rows, **columns), every - len(reading.table)
    loans, written_off = _without_written_off(reading, loans, read_statuses(reading, loans.days_past_due))
    _check_sales(reading, loans)
    harmless = (
        _judge_unread(reading, loans, regime, converted.currency or regime.currency, used)
        if len(loans)
        else {}
    )
    return LoansRead(
        loans,
        reading.mapping,
        reading.table,
        converted.currency,
        totals,
        reading.added,
        written_off,
        as_of,
        latest.history if latest else None,
        others,
        harmless,
        converted.named or "currency" in reading.chosen - reading.mapping.keys(),
    )


def _judge_unread(
    reading: Reading, loans: Loans, regime: Regime, currency: str, used: Collection[str]
) -> dict[str, str]:
    judge_sections(reading, loans, regime)
    judge_currency_signs(reading, loans, currency)
    return judge_columns(reading, loans, currency, used)


def _balance(reading: Reading) -> tuple[Numbers, list[tuple[int, float]]]:
    """Read the balance, and pass over totals that have no label. Return it with the totals that agree with it."""
    parts = balances.read_parts(reading)
    written = [part.values for part in parts]
    reading.balance = sum(written[1:], written[0])
    if (kept := without_subtotals(reading)) is not None:
        written = [values[kept] for values in written]
    signed = with_sides(reading, reading.balance)
    # A file with a column of Dr and Cr may add its balances with their signs, or without them.
    also = [signed, -signed] if signed is not reading.balance and not reading.added else []
    columns = [reading.mapping["balance"], *reading.added]
    totals = [
        check_totals(reading.table, c, values, *also) for c, values in zip(columns, written, strict=True)
    ]
    reading.balance = signed
    return parts[0], totals[0]


def _reporting_date(reading: Reading, latest: Latest | None) -> str:
    """Return the date that the file gives itself. Last month's file under this month's settings is a doubt."""
    own, given = (latest.date if latest else "") or date_in_titles(reading.table), reading.settings.as_of
    if own and given and own[:7] != given[:7]:
        reading.doubt(
            f"The file is dated {own}, but the setting as_of is {given}. Check that it is the right file, or correct "
            "the setting.",
            f"as_of = {own}",
        )
    return own


def _check_interest_apart(reading: Reading) -> None:
    """Leave the accrued interest unread if the balance is already the principal plus that interest."""
    if "accrued_interest" not in reading.mapping.keys() - reading.chosen:
        return
    table, column = reading.table, reading.mapping["accrued_interest"]
    own, interest = (figures(table, sampled(each)) for each in (reading.mapping["balance"], column))
    if own is None or interest is None or not np.nansum(interest):
        return
    for other in reading.unread:
        principal = None if headers.OTHER_TIME(other) else figures(table, sampled(other))
        if principal is not None and np.allclose(
            np.nan_to_num(own - principal), np.nan_to_num(interest), 0, 0.011
        ):
            table.notes.append(f"{quoted(column.name)} is not added, because the balance holds it already.")
            del reading.mapping["accrued_interest"]
            return


def _fields(reading: Reading) -> tuple[dict[str, Any], dict[str, Numbers]]:
    """Return the fields that are not money, and those that are, each in its own currency."""
    table, columns, amounts = reading.table, dict[str, Any](), dict[str, Numbers]()
    periods = months_from_periods(reading)
    for name, column in reading.mapping.items():
        if name in _READ_APART or name in periods:
            continue
        kind, known = FIELDS[name].kind, len(table.problems)
        if isinstance(kind, Measure):
            numbers = _numbers(reading, name, kind)
            columns[name] = numbers.values
            if kind.kind == "money":
                amounts[name] = numbers
        elif kind is Plain.ID:
            columns[name] = read_ids(table, column, unique=name == "loan_id")
        else:
            columns[name] = read_field(table, column, kind)
        if name in KNOWN_WORDS:
            advice = f"To leave the column unread, add --map {name}=none."
            table.problems[known:] = [
                replace(p, message=f"{p.message} {advice}") for p in table.problems[known:]
            ]
        if len(table.problems) > known and is_optional(reading, name):
            _forgive(reading, name, known)
            if name == "days_past_due":
                del columns[name]
    if columns.get("grade"):
        columns["grade"] = named_grades(reading, columns["grade"])
    return dict(periods.values()) | columns, amounts


def _forgive(reading: Reading, name: str, known: int) -> None:
    """Turn the faults of a column that nobody asked for into one doubt."""
    table, column = reading.table, reading.mapping[name]
    faults, table.problems[known:] = table.problems[known:], []
    rows: Ints = np.searchsorted(table.rows, [fault.row for fault in faults])
    done = {"loan_id": "Each row counts as a loan", "days_past_due": "The column is not used"}
    reading.doubt(
        f"{quoted(column.name)} cannot be read as {name} in row {listed(table.rows[rows], 5)}: {faults[0].message} "
        f"{done.get(name, 'These cells are taken as blank')}. At stake: {reading.stake(rows)}. "
        "If the column does not matter, list it in ignore_columns.",
        column=column,
    )


def _numbers(reading: Reading, name: str, measure: Measure) -> Numbers:
    table, column = reading.table, reading.mapping[name]
    if measure.kind == "rate":
        numbers = read_rates(reading, name, measure)
    elif measure.kind == "money":
        numbers = balances.read_amounts(reading, column, measure)
    else:
        numbers = table.try_numbers(column, measure)
    table.notes += [f"{quoted(column.name)}: {note}." for note in numbers.notes]
    table.record(column, numbers.faults)
    if name.endswith("past_due") and numbers.blank.any():
        if reading.settings.blank_days_are_zero:
            table.notes.append(f"{quoted(column.name)}: blanks are read as 0, as the settings say.")
            return replace(numbers, values=np.where(numbers.blank, 0, numbers.values))
        advice = (
            "the cell is blank. Fill it in or, if blank means not past due, set blank_days_are_zero = true."
        )
        table.complain(np.flatnonzero(numbers.blank), column, advice, MISSING)
    return numbers


def _without_written_off(reading: Reading, loans: Loans, written_off: Bools) -> tuple[Loans, Loans | None]:
    """Return the loans that stay in the book, and those that are written off.

    A written-off loan needs only an id and a balance. One whose row may be misread stays, as a bad row.
    """
    if not written_off.any():
        return loans, None
    table = reading.table
    vital = {"", *(reading.mapping[name].name for name in ("loan_id", "balance") if name in reading.mapping)}
    written_off = written_off & ~np.isin(table.rows, [p.row for p in table.problems if p.column in vital])
    table.passed_over += [PassedOver(row, "written off") for row in table.rows[written_off].tolist()]
    gone, kept = loans.take(np.flatnonzero(written_off)), np.flatnonzero(~written_off)
    reading.keep(kept)
    return loans.take(kept), gone if len(gone) else None


def _check_sales(reading: Reading, loans: Loans) -> None:
    table, mapping = reading.table, reading.mapping
    sme = loans.codes("asset_class", SME if reading.settings.asset_class == "sme" else 0) == SME
    sales, column = loans.numbers("sales"), mapping.get("sales") or mapping.get("asset_class")
    table.complain(np.flatnonzero(sme & np.isnan(sales)), column, NO_SALES, MISSING)
    table.complain(np.flatnonzero(sme & (sales > MOST_SALES)), column, NOT_MILLIONS, OUT_OF_RANGE)
