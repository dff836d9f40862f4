"""Shows each unread sheet of a workbook to be harmless, or makes it a doubt."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from xlcredit._arrays import Bools
from xlcredit._measures import AMOUNT
from xlcredit._text import counted, key, quoted
from xlcredit.errors import InputError, RangeError
from xlcredit.loaders.export import headers
from xlcredit.loaders.export.content import figures, holds_ids, largest_amount
from xlcredit.loaders.export.fields import find_fields
from xlcredit.loaders.export.reading import money, sampled, toml_text
from xlcredit.loaders.export.statuses import meaning_of
from xlcredit.loaders.loans import LoansRead
from xlcredit.migration.grades import band_days
from xlcredit.portfolio.settings import Settings
from xlcredit.tables.cells import label
from xlcredit.tables.columns import Column
from xlcredit.tables.table import Doubt, Table, header_key
from xlcredit.tables.workbooks import Workbook

_DIGEST = headers.Hint(
    "summar*, analys*, by, top, total*, pivot, trend*, movement*, product*, recon*, ageing, aging"
)
_OTHER_BUSINESS = headers.Hint(
    "deposit*, saving*, share*, collateral*, securit*, guarant*, customer*, member*, gl, ledger"
)


def judge_sheets(
    workbook: Workbook, parts: Sequence[LoansRead], settings: Settings, expected: Collection[str]
) -> dict[str, str]:
    """Add a doubt for each other sheet with rows like the book's. Return what each other sheet holds, by name."""
    read = [part.table.sheet for part in parts]
    found = {}
    for sheet in workbook.others(read):
        if key(sheet) in map(key, (*settings.ignore_sheets, settings.history_sheet)):
            found[sheet] = "The settings set it aside."
            continue
        try:
            table = workbook.next_table(sheet, parts[-1].table, expected)
            found[sheet], stake = _verdict(table, parts, settings)
        except RangeError:
            found[sheet], stake = "It is too large to look at.", "a sheet that is too large to look at"
        except InputError:
            found[sheet], stake = "It holds no table.", ""
        if stake:
            fix = f"sheets = [{', '.join(map(toml_text, [*read, sheet]))}]"
            name = f"{'The sheet' if sheet in workbook.visible else 'The hidden sheet'} {quoted(sheet)}"
            message = (
                f"{name} was not read, but may hold loans. At stake: {stake}. To read it too, set {fix}. If it is no "
                "part of the book, list it in ignore_sheets."
            )
            parts[0].table.doubts.append(Doubt(message, fix))
    return found


def _verdict(table: Table, parts: Sequence[LoansRead], settings: Settings) -> tuple[str, str]:
    """Return what a sheet holds and, if that may be other loans, the amount at stake."""
    if not len(table):
        return "It has no rows under a header.", ""
    own = {
        name: column.name for name, column in parts[0].mapping.items() if len(table.matches(column.name)) == 1
    }
    try:
        mapping = find_fields(table, replace(Settings(), columns=own, statuses=settings.statuses)).mapping
    except InputError:
        mapping = {name: table.column(header) for name, header in own.items()}
    codes = [
        column
        for column in table.columns
        if holds_ids(table, column) and column is not mapping.get("balance")
    ]
    ids = mapping.get("loan_id") or next(iter(codes), None)
    balance = mapping.get("balance") or largest_amount(
        table, [c for c in table.columns if c not in (*codes, *mapping.values())]
    )
    values = None if balance is None else figures(table, balance, AMOUNT)
    if balance is None or values is None:
        return "It has no column of amounts.", ""
    same_headers = _shared_headers(table, parts[0].table) >= 0.6
    links = [_in_book(column, parts) for column in dict.fromkeys(filter(None, (ids, *codes)))]
    new = ~max(links, key=np.count_nonzero) if links else np.ones(len(table), bool)
    known = np.concatenate([part.loans.balance for part in parts])
    if "balance" in mapping and same_headers:
        # Each sheet may number its loans from 1, so a known id is not enough.
        new |= ~np.isin(np.abs(values), np.abs(known))
    elif 2 * new.sum() <= len(new):
        return "It gives details of loans that are in the book.", ""
    if not (new & (np.nan_to_num(values) != 0)).any():
        return "Its loans are all in the book.", ""
    if (
        np.isclose(np.nansum(values), np.nansum(known))
        and len(table) < len(known)
        and "loan_id" not in mapping
    ):
        return "It sums up the book.", ""
    classed = bool({"days_past_due", "months_past_due", "grade", "pd", "limit"} & mapping.keys())
    like_loans = headers.LOAN_SHEET(table.sheet) or classed or any(map(headers.ARREARS, table.columns))
    like_loans |= not _OTHER_BUSINESS(table.sheet) and ("balance" in mapping or len(table.columns) > 2)
    has_ids = ids is not None or not any(part.loans.loan_id is not None for part in parts)
    # A few loans to staff or directors may be listed by name alone.
    by_name = "balance" in mapping and headers.LOAN_SHEET(table.sheet) and not _DIGEST(table.sheet)
    by_name = by_name and not np.isin(values, known).any() and not _is_grouped(table, parts[0].table)
    if by_name or (ids is not None and like_loans) or (same_headers and "balance" in mapping and has_ids):
        stake = (
            f"{counted(new.sum(), 'row')}, with {money(np.nansum(values[new]))} under {quoted(balance.name)}"
        )
        return "It may hold other loans. See the warning.", stake
    return "Its rows are not like the loans.", ""


def _is_grouped(table: Table, book: Table) -> bool:
    """Tell whether a sheet's rows are named after groups of the book's loans, such as products or classes."""
    names = [label(cell) for cell in table.columns[0].sample()]
    groups = {key(label(cell)) for column in book.columns for cell in sampled(column).distinct()[1]}
    return any(key(name) in groups or meaning_of(name, {}) or band_days(name) for name in names)


def _shared_headers(table: Table, book: Table) -> float:
    own, theirs = ({header_key(name) for name in each.names} for each in (table, book))
    return len(own & theirs) / max(len(own), len(theirs))


def _in_book(column: Column, parts: Sequence[LoansRead]) -> Bools:
    """Return which cells are the id of a loan of the book."""
    books = [loans for part in parts for loans in (part.loans, part.written_off) if loans is not None]
    ids = [loans.loan_id for loans in books if loans.loan_id is not None]
    if not ids:
        return np.zeros(len(column), bool)
    found: Bools = pc.is_in(column.texts(), pa.concat_arrays(ids)).to_numpy(zero_copy_only=False)
    return found
