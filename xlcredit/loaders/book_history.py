"""Reads the history of a loan book as the settings say, and finds the book's loans in it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from xlcredit._arrays import Ints
from xlcredit._ids import positions_of
from xlcredit.loaders.history.from_settings import history_spec
from xlcredit.loaders.history.reader import ReadHistory, history_from_table, read_history
from xlcredit.loaders.history.spec import HistorySpec
from xlcredit.loaders.settings import conventions_of
from xlcredit.loaders.sources import Sources
from xlcredit.migration.grades import means_repaid
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.settings import Settings
from xlcredit.tables.arrow import ArrowColumn
from xlcredit.tables.frames import table_from_frame
from xlcredit.tables.table import Table

_ROW = "row of the loans file"


def read_history_source(sources: Sources) -> ReadHistory | None:
    """Read a history that is a file, a folder or a DataFrame of its own. Return None if there is none."""
    if sources.history is None:
        return None
    settings = sources.settings
    spec = book_history_spec(settings, sources.skip_bad_rows)
    conventions = replace(conventions_of(settings), sheet=settings.history_sheet)
    if isinstance(sources.history, Path):
        return read_history(sources.history, spec, conventions)
    return history_from_table(table_from_frame(sources.history, "history", conventions), spec)


def read_history_columns(sources: Sources, loans: Table) -> ReadHistory | None:
    """Read a history from columns of the loans table. Return None if the settings name none."""
    settings = sources.settings
    if not settings.history_columns:
        return None
    spec = book_history_spec(settings, sources.skip_bad_rows)
    columns = [ArrowColumn(_ROW, _row_ids(loans.rows)), *map(loans.column, settings.history_columns)]
    own = replace(loans, columns=columns, notes=[], passed_over=[], problems=[], doubts=[])
    return history_from_table(own, replace(spec, columns={"loan_id": _ROW}))


def book_history_spec(settings: Settings, skip_bad_rows: bool) -> HistorySpec:
    """Return how to read a book's history, with Repaid left out of the grades.

    A loan that is repaid leaves the history. Its segment's model decides what that means.
    """
    spec = history_spec(settings, skip_bad_rows)
    return replace(spec, grades=tuple(grade for grade in spec.grades if not means_repaid(grade)))


def positions_in(history: ReadHistory, book: LoanBook) -> Ints | None:
    """Return each loan's position in the history, or -1. Return None if the loans have no ids."""
    in_own_columns = book.settings.history_columns and not book.settings.history
    ids = _row_ids(book.loans.row) if in_own_columns else book.loans.loan_id
    return None if ids is None else positions_of(ids, history.ids)


def _row_ids(rows: Ints) -> Any:
    return pa.array(rows).cast(pa.string())
