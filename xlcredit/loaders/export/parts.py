"""Reads each sheet and file of a book by itself, and then joins them."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from xlcredit import _limits
from xlcredit._text import key, listed, quoted
from xlcredit.capital import Regime
from xlcredit.errors import InputError, MissingError
from xlcredit.loaders.export.unread_sheets import judge_sheets
from xlcredit.loaders.history.spec import date_in_name
from xlcredit.loaders.loans import EXPECTED, LoansRead, read_loans
from xlcredit.loaders.settings import SHEET, conventions_of
from xlcredit.loaders.sources import Sources
from xlcredit.portfolio.loans import FIELDS, Loans
from xlcredit.portfolio.settings import Settings
from xlcredit.scoring.columns import Categories
from xlcredit.tables.arrow import encode
from xlcredit.tables.dates import read_dates
from xlcredit.tables.files import files_in, is_workbook, left_in, may_hold_data, opened, read_table
from xlcredit.tables.frames import table_from_frame
from xlcredit.tables.joined import JoinedTable, join_columns, join_tables
from xlcredit.tables.table import Doubt, Table
from xlcredit.tables.workbooks import Workbook


@dataclass
class Export:
    """Holds one file, with the tables that are read from it."""

    name: str
    tables: list[Table] = field(default_factory=list)
    workbook: Workbook | None = None


def read_parts(
    sources: Sources, regime: Regime, predictors: Collection[str]
) -> tuple[list[LoansRead], list[tuple[str, str]]]:
    """Return the loans of each table, and a verdict on each sheet that was not read."""
    settings, expected = sources.settings, expected_in(sources.settings, predictors)
    parts, verdicts = [], []
    exports = open_exports(sources, expected)
    if not any(len(table) for export in exports for table in export.tables):
        raise MissingError(f"{exports[0].tables[0].source} has no loans under its header.")
    for export in exports:
        own = [read_loans(table, settings, regime, predictors) for table in export.tables if len(table)]
        verdicts += [
            (table.source, "It has no rows under its header.") for table in export.tables if not len(table)
        ]
        if export.workbook and own:
            found = judge_sheets(export.workbook, own, settings, expected)
            verdicts += [(f"{export.name}, sheet {sheet}", verdict) for sheet, verdict in found.items()]
        parts += own
    if not any(len(part.loans) for part in parts):
        raise MissingError(
            f"Every loan in {parts[0].table.source} is written off. To count them, add --map status=none."
        )
    if settings.exchange_rates and not any(part.names_currency for part in parts):
        message = (
            "The settings give exchange_rates, but no loan names its currency, so nothing is converted. Fill in a "
            "column Currency or, if all amounts are in the report's currency, add --map currency=none."
        )
        parts[0].table.doubts.append(Doubt(message, 'columns.currency = "none"'))
    return parts, verdicts


def expected_in(settings: Settings, predictors: Collection[str]) -> list[str]:
    """Return the headers that help to find a table of loans."""
    return [*EXPECTED, *settings.columns.values(), *settings.balance_columns, *predictors]


def open_exports(sources: Sources, expected: Collection[str]) -> list[Export]:
    """Return the tables of the loans: a DataFrame, or every file that is named or is in a folder or an archive."""
    settings = sources.settings
    if not isinstance(sources.loans, Path):
        return [Export("loans", [table_from_frame(sources.loans, "loans", conventions_of(settings))])]
    exports, named = [], (sources.loans, *sources.more_loans)
    left_out = [name for given in named for name in left_in(given)]
    for path in (file for given in named for file in files_in(given)):
        with opened(path) as (files, others):
            left_out += filter(may_hold_data, others)
            for file in files:
                exports.append(export := _open(file, settings, expected))
                if file != sources.loans:
                    export.tables[0].doubts += _unused_sheets(export, sources)
                if file != path:
                    left = f" Not read from it: {listed(others)}." * bool(others)
                    export.tables[0].notes.insert(0, f"Unpacked from {path.name}.{left}")
                rows = sum(len(table) for each in exports for table in each.tables)
                _limits.check_limit(rows, _limits.ROWS, "rows in the files of loans")
    _name_apart([table for export in exports for table in export.tables])
    for export in exports if len(exports) > 1 else ():
        for table in export.tables:
            table.file_title = Path(export.name).stem
    if left_out:
        message = (
            f"Beside it, these were not read, but may hold loans: {listed(left_out)}. Name each file or folder of the "
            "book by itself. If they hold no loans, move them away or set control_total."
        )
        exports[0].tables[0].doubts.append(Doubt(message, of_total=True))
    return exports


def _open(path: Path, settings: Settings, expected: Collection[str]) -> Export:
    conventions = conventions_of(settings)
    if not is_workbook(path):
        return Export(path.name, [read_table(path, expected, conventions)])
    if settings.sheet and settings.sheets:
        raise InputError("The settings give both sheet and sheets. Keep one of them.")
    if len(set(map(key, settings.sheets))) < len(settings.sheets):
        raise InputError(
            "The setting sheets names one sheet twice, which would count its loans twice. Keep one."
        )
    workbook, (first, *rest) = Workbook(path), settings.sheets or [settings.sheet]
    tables = [workbook.table("Loans", expected, replace(conventions, sheet=first))]
    for sheet in rest:
        tables.append(workbook.next_table(sheet, tables[-1], expected))
    return Export(path.name, tables, workbook)


def _unused_sheets(export: Export, sources: Sources) -> Iterator[Doubt]:
    """Yield a doubt for each sheet of settings or history that is not used.

    Only a workbook that is named first, and is not packed, gives the settings and the history.
    """
    for role, flag in ((SHEET, "--settings"), ("History", "--history")):
        aside = role in sources.paths or key(role) in map(key, sources.settings.ignore_sheets)
        if export.workbook and export.workbook.sheet_named(role) and not aside:
            yield Doubt(
                f"Its sheet {role} is not used. Name the workbook with {flag}, or list the sheet in ignore_sheets."
            )


def _name_apart(tables: Sequence[Table]) -> None:
    """Add a number to the name of each table that has the name of an earlier one.

    Each branch's folder may hold a file of the same name.
    """
    seen: set[str] = set()
    for number, table in enumerate(tables, 1):
        if table.source in seen:
            table.source = f"{table.source} (no. {number})"
            table.problems[:] = [replace(problem, source=table.source) for problem in table.problems]
        seen.add(table.source)


def as_one_book(parts: Sequence[LoansRead], home: str) -> LoansRead:
    """Return the parts under each other. `home` is the currency of a part that names none."""
    if len(parts) == 1:
        return parts[0]
    _check_alike(parts, home)
    tables = [part.table for part in parts]
    table = join_tables(tables)
    mapping = {}
    for name in (name for name in FIELDS if any(name in part.mapping for part in parts)):
        columns = [part.mapping.get(name) for part in parts]
        mapping[name] = join_columns(next(c.name for c in columns if c is not None), columns, tables)
    taken = {key(column.name) for part in parts for column in part.mapping.values()}
    table.columns = [
        *mapping.values(),
        *(column for column in table.columns if key(column.name) not in taken),
    ]
    currency = next(filter(None, (part.currency for part in parts)), "")
    loans = replace(_joined([part.loans for part in parts], currency or home), row=table.rows)
    _check_once(table, loans, parts)
    gone = [part.written_off for part in parts if part.written_off is not None]
    written_off = _joined(gone, currency or home) if gone else None
    as_of = next(filter(None, (part.as_of for part in parts)), "")
    return LoansRead(loans, mapping, table, currency, written_off=written_off, as_of=as_of)


def with_own_rows(loans: Loans, table: Table) -> Loans:
    """Return the loans of a joined table with the sheet or file of each, and its row there."""
    if not isinstance(table, JoinedTable):
        return loans
    parts, rows = table.places(loans.row)
    return replace(loans, source=Categories(parts, tuple(table.starts)), source_row=rows.astype(float))


def _check_alike(parts: Sequence[LoansRead], home: str) -> None:
    currencies = {part.currency or home: part.table.source for part in parts if part.currency or home}
    if len(currencies) > 1:
        raise InputError(
            f"The book is in more than one currency: {listed(f'{c} in {source}' for c, source in currencies.items())}. "
            "Set exchange_rates, with the units of the report's currency for one of each other currency."
        )
    if len(dates := {part.as_of[:7]: part for part in parts if part.as_of}) > 1:
        raise InputError(
            "The parts of the book have different dates: "
            f"{listed(f'{p.as_of} in {p.table.source}' for p in dates.values())}. "
            "Give the loans of one date, and name the other files with --history."
        )
    lacking = [part.table.source for part in parts if part.loans.days_past_due is None]
    if 0 < len(lacking) < len(parts):
        raise MissingError(
            f"{listed(lacking)} has no column for days_past_due, as the rest of the book has. Add one, or give it the "
            "same header."
        )
    for part in parts:
        if part.history is not None:
            part.table.notes.append(
                "Its other dates are not used as a history, because the book has several parts."
            )


def _check_once(table: JoinedTable, loans: Loans, parts: Sequence[LoansRead]) -> None:
    if loans.loan_id is None:
        dates = {date_in_name(part.table.file_title) for part in parts} - {""}
        if len(months := {str(day)[:7] for day in read_dates([*dates], "dmy").values}) > 1:
            message = (
                f"The names of the files give several months ({listed(sorted(months), 4)}), but all are taken as one "
                "book. Name the files of one date or, if they hold different loans, set control_total."
            )
            parts[0].table.doubts.append(Doubt(message, of_total=True))
        for number, part in enumerate(parts):
            for earlier in parts[:number]:
                if np.array_equal(part.loans.balance, earlier.loans.balance):
                    message = (
                        f"It has the same balances as {earlier.table.source}, so its loans may be counted twice. "
                        "Leave one of them out or, if they are different loans, set control_total."
                    )
                    part.table.doubts.append(Doubt(message, of_total=True))
        return
    codes, different = encode(loans.loan_id)
    if len(different) == len(codes):
        return
    first = np.unique(codes, return_index=True)[1][codes]
    (places, rows), sources = table.places(table.rows), list(table.starts)
    column = table.columns[0]
    for index in np.flatnonzero((places[first] != places) & ~column.blank()).tolist():
        name, earlier = quoted(loans.loan_id[index].as_py()), first[index]
        message = (
            f"{name} is also in {sources[places[earlier]]}, row {rows[earlier]}. Give each loan one row."
        )
        table.complain([index], column, message)


def _joined(parts: Sequence[Loans], currency: str) -> Loans:
    columns: dict[str, Any] = {}
    for name in dict.fromkeys(name for part in parts for name in part.columns):
        pieces = [(getattr(part, name), len(part)) for part in parts]
        given = next(piece for piece, _ in pieces if piece is not None)
        if isinstance(given, Categories):
            blank = (currency or "Local",) if name == "currency" else ()
            columns[name] = _joined_words(
                [Categories(np.full(size, len(blank) - 1), blank) if p is None else p for p, size in pieces]
            )
        elif isinstance(given, np.ndarray):
            columns[name] = np.concatenate([np.full(size, np.nan) if p is None else p for p, size in pieces])
        else:
            columns[name] = pa.concat_arrays([pa.repeat("", size) if p is None else p for p, size in pieces])
    return Loans(**columns)


def _joined_words(pieces: Sequence[Categories]) -> Categories:
    labels: dict[str, str] = {}
    for label in (label for piece in pieces for label in piece.labels):
        labels.setdefault(key(label), label)
    places = {known: place for place, known in enumerate(labels)}
    codes = [
        np.array([*(places[key(label)] for label in piece.labels), -1], np.int32)[piece.codes]
        for piece in pieces
    ]
    return Categories(np.concatenate(codes), tuple(labels.values()))
