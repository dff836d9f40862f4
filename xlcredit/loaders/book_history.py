"""The history of a loan book: reads it as the settings say, and finds the book's loans in it."""

import datetime as dt
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from xlcredit._arrays import Ints
from xlcredit.errors import InputError
from xlcredit.loaders.history.reader import ReadHistory, history_from_table, read_history
from xlcredit.loaders.history.spec import Bands, HistorySpec
from xlcredit.loaders.settings import conventions_of
from xlcredit.loaders.sources import Sources
from xlcredit.migration.grades import DEFAULT_AFTER_DAYS, means_repaid
from xlcredit.portfolio.book import LoanBook
from xlcredit.tables.arrow import ArrowColumn
from xlcredit.tables.frames import table_from_frame
from xlcredit.tables.table import Table

_ROW = "row of the loans file"


def read_book_history(sources: Sources, loans: Table) -> ReadHistory | None:
    """Read the history from its own source, or from columns of the loans table. Return None if there is none."""
    settings = sources.settings
    if sources.history is None and not settings.history_columns:
        return None
    spec = HistorySpec(
        columns=settings.history_fields,
        wide_columns=settings.history_columns,
        unit="" if settings.history_unit == "grades" else settings.history_unit,
        bands=_bands(settings.bands),
        # A loan that is repaid leaves the history. Its segment's model decides what that means.
        grades=tuple(grade for grade in settings.grades if not means_repaid(grade)),
        default_grades=settings.default_grades,
        period=settings.period,
        layout=settings.layout,
        duplicates=settings.duplicates,
        until=dt.date.fromisoformat(settings.as_of) if settings.as_of else None,
        skip_bad_rows=sources.skip_bad_rows,
    )
    conventions = replace(conventions_of(settings), sheet=settings.history_sheet)
    if isinstance(sources.history, Path):
        return read_history(sources.history, spec, conventions)
    if sources.history is not None:
        return history_from_table(table_from_frame(sources.history, "history", conventions), spec)
    columns = [ArrowColumn(_ROW, _row_ids(loans.rows)), *map(loans.column, settings.history_columns)]
    own = replace(loans, columns=columns, notes=[], passed_over=[], problems=[])
    return history_from_table(own, replace(spec, columns={"loan_id": _ROW}))


def positions_in(history: ReadHistory, book: LoanBook) -> Ints | None:
    """Return each loan's position in the history, or -1. Return None if the loans have no ids."""
    in_own_columns = book.settings.history_columns and not book.settings.history
    ids = _row_ids(book.loans.row) if in_own_columns else book.loans.loan_id
    if ids is None:
        return None
    found: Ints = pc.fill_null(pc.index_in(ids, value_set=history.ids), -1).to_numpy()
    return found


def _bands(edges: tuple[float, ...]) -> Bands:
    if max(edges) > DEFAULT_AFTER_DAYS or any(edge % 1 for edge in edges):
        raise InputError(
            f"The setting bands must hold whole days up to {DEFAULT_AFTER_DAYS}, such as [0, 30, 60, 90]."
        )
    labels = [f"{low + 1:.0f}-{high:.0f} days" if high else "Current" for low, high in pairwise((-1, *edges))]
    return Bands(edges, (*labels, "Default"))


def _row_ids(rows: Ints) -> Any:
    return pa.array(rows).cast(pa.string())
