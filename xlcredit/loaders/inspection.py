"""Finds how each column, sheet and skipped row of an export would be read, with the totals or the refusal."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from xlcredit._measures import AMOUNT
from xlcredit._text import listed
from xlcredit.capital import Regime
from xlcredit.errors import InputError, RowsError
from xlcredit.loaders.book import load_book, regime_in
from xlcredit.loaders.export.content import figures, on_trial
from xlcredit.loaders.export.fields import find_fields
from xlcredit.loaders.export.parts import Export, expected_in, open_exports
from xlcredit.loaders.export.unread_sheets import judge_sheets
from xlcredit.loaders.loans import LoansRead, read_loans
from xlcredit.loaders.pd_sources import pd_model
from xlcredit.loaders.record import rows_by_kind
from xlcredit.loaders.sources import Request, Sources, locate
from xlcredit.portfolio.currencies import exposure_by_currency
from xlcredit.portfolio.loans import FIELDS
from xlcredit.portfolio.settings import Settings
from xlcredit.tables.columns import Column
from xlcredit.tables.table import Table
from xlcredit.tables.workbooks import SeveralSheetsError

_FAULTS_SHOWN = 20


@dataclass(frozen=True)
class ColumnRead:
    header: str
    field: str
    """Empty if the column is not read."""
    remark: str
    total: float | None
    """The sum as it is written, for a column of amounts that is read or is in doubt."""


@dataclass(frozen=True)
class TableRead:
    table: Table
    columns: list[ColumnRead]
    read: LoansRead | None
    """None if the table is refused."""

    @property
    def passed_over(self) -> list[tuple[str, str]]:
        """Return each kind of row that is no loan of the book, and the numbers of such rows."""
        return [(kind, rows) for _, kind, rows in rows_by_kind(("", row) for row in self.table.passed_over)]


@dataclass
class Inspection:
    sources: Sources
    tables: list[TableRead] = field(default_factory=list)
    sheets: list[tuple[str, str]] = field(default_factory=list)
    """Each sheet that is not read, and why it is or is not harmless."""
    rivals: list[str] = field(default_factory=list)
    """The sheets among which the user must choose."""
    totals: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    refusal: str = ""
    """Why `xlcredit report` would stop, or "" if it would not."""


def inspect_book(request: Request) -> Inspection:
    """Read the export as far as it can be read. Only a file that holds no table at all is an error."""
    sources = locate(request)
    found = Inspection(sources)
    regime, predictors = regime_in(sources)[0], pd_model(sources.settings, sources.paths)[1]
    expected = expected_in(sources.settings, predictors)
    try:
        exports = open_exports(sources, expected)
    except SeveralSheetsError as error:
        found.rivals = error.sheets
        exports = open_exports(
            replace(sources, settings=replace(sources.settings, sheets=tuple(error.sheets))), expected
        )
    for export in exports:
        _inspect_export(found, export, regime, predictors)
    _try_the_report(found)
    return found


def _inspect_export(found: Inspection, export: Export, regime: Regime, predictors: Collection[str]) -> None:
    settings = found.sources.settings
    tables = [_inspect_table(table, settings, regime, predictors) for table in export.tables]
    found.tables += tables
    if export.workbook:
        read = [table.table.sheet for table in tables]
        parts = [table.read for table in tables if table.read]
        verdicts = dict.fromkeys(export.workbook.sheets, "It has a use of its own.")
        verdicts |= dict.fromkeys(export.workbook.others(read), "It is judged once the loans can be read.")
        if len(parts) == len(tables):
            verdicts |= judge_sheets(export.workbook, parts, settings, expected_in(settings, predictors))
        found.sheets += [
            (f"{export.name}, sheet {s}", verdict) for s, verdict in verdicts.items() if s not in read
        ]


def _inspect_table(
    table: Table, settings: Settings, regime: Regime, predictors: Collection[str]
) -> TableRead:
    try:
        read = read_loans(table, settings, regime, predictors)
    except InputError:
        fields: dict[str, Column] = {}
        # A column that the settings name may be the very thing that is missing.
        for tried in (Settings(), settings):
            with suppress(InputError):
                fields = find_fields(on_trial(table), tried).mapping
        return TableRead(
            table, [_column(table, column, fields, (), "", True) for column in table.columns], None
        )
    doubted = {doubt.column for doubt in table.doubts}
    columns = [
        _column(read.table, c, read.mapping, read.added, read.verdict(c.name), c.name in doubted)
        for c in read.table.columns
    ]
    return TableRead(read.table, columns, read)


def _column(
    table: Table,
    column: Column,
    fields: dict[str, Column],
    added: Sequence[Column],
    verdict: str,
    doubted: bool,
) -> ColumnRead:
    names = [name for name, mapped in fields.items() if mapped is column] + ["balance"] * (column in added)
    is_money = any(getattr(FIELDS[name].kind, "kind", "") == "money" for name in names)
    values = figures(table, column, AMOUNT) if is_money or (doubted and not names) else None
    total = None if values is None else float(np.nansum(values))
    return ColumnRead(column.name, listed(names), "" if names else verdict, total)


def _try_the_report(found: Inspection) -> None:
    try:
        loaded = load_book(found.sources)
    except InputError as error:
        lines = str(error).splitlines()
        if isinstance(error, RowsError) and len(error.problems) > _FAULTS_SHOWN:
            lines = [*lines[:_FAULTS_SHOWN], f"... and {len(error.problems) - _FAULTS_SHOWN:,} more."]
        found.refusal = "\n".join(lines)
        found.warnings = [
            f"{t.table.source}: {doubt.message}" for t in found.tables for doubt in t.table.doubts
        ]
        for part in filter(None, (table.read for table in found.tables)):
            found.totals[f"Balance that could be read in {part.table.source}"] = float(
                np.nansum(part.loans.balance)
            )
        return
    book, record = loaded.book, loaded.record
    balance = book.loans.balance
    found.warnings = record.warnings
    found.totals = {
        "Loans": len(balance),
        f"Exposure in {book.currency or 'all'}": float(np.maximum(balance, 0).sum()),
    }
    if book.loans.currency is not None:
        found.totals |= {f"  of which lent in {c.currency}": c.exposure for c in exposure_by_currency(book)}
    apart = {
        "Balances below zero": float(np.minimum(balance, 0).sum()),
        "Written off": record.balance_written_off,
        "Rows of other dates": record.rows_of_other_dates,
    }
    found.totals |= {name: figure for name, figure in apart.items() if figure}
