"""The migration model that the settings call for: a history's counts, or a given table."""

import datetime as dt
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from xlcredit._arrays import Ints
from xlcredit._text import listed
from xlcredit.capital import Regime
from xlcredit.capital.provisions import DEFAULT_AFTER_DAYS
from xlcredit.errors import InputError, MissingError
from xlcredit.loaders.history.reader import ReadHistory, history_from_table, read_history
from xlcredit.loaders.history.spec import PERIOD_MONTHS, Bands, HistorySpec
from xlcredit.loaders.loans import Loans
from xlcredit.loaders.migration_models import read_model
from xlcredit.loaders.settings import Settings
from xlcredit.migration.grades import in_default
from xlcredit.report.evidence import Chain, Record
from xlcredit.report.grading import check_defaults_known, is_default
from xlcredit.report.history_checks import doubts
from xlcredit.tables.arrow import ArrowColumn
from xlcredit.tables.cells import tidy
from xlcredit.tables.layout import HEAD_ROWS, find_header
from xlcredit.tables.table import Table

_ROW = "row of the loans file"


def has_rows(grid: list[list[Any]]) -> bool:
    """False for a template's History sheet that was left empty."""
    header = find_header([[tidy(cell) for cell in row] for row in grid[:HEAD_ROWS]], HistorySpec().headers)
    return header is not None and any(tidy(cell) is not None for row in grid[header.body :] for cell in row)


def read(
    path: Path | None, loans: Table, settings: Settings, regime: Regime, skip: bool
) -> ReadHistory | None:
    if not path and not settings.history_columns:
        return None
    spec = HistorySpec(
        columns=settings.history_fields,
        wide_columns=settings.history_columns,
        unit="" if settings.history_unit == "grades" else settings.history_unit,
        bands=_bands(settings.bands),
        grades=settings.grades,
        default_grades=settings.default_grades,
        period=settings.period,
        layout=settings.layout,
        duplicates=settings.duplicates,
        until=dt.date.fromisoformat(settings.as_of) if settings.as_of else None,
        skip_bad_rows=skip,
    )
    if path:
        conventions = replace(settings.conventions, sheet=settings.history_sheet)
        return read_history(path, spec, conventions)
    columns = [ArrowColumn(_ROW, row_ids(loans.rows)), *map(loans.column, settings.history_columns)]
    own = replace(loans, columns=columns, notes=[], passed_over=[], problems=[])
    return history_from_table(own, replace(spec, columns={"loan_id": _ROW}))


def check_same_book(read: ReadHistory, loans: Loans) -> None:
    """A History sheet that knows none of the loans beside it is a template's sample, or was left from another book."""
    if loans.loan_id is not None and not pc.any(pc.is_in(loans.loan_id, value_set=read.ids)).as_py():
        raise InputError(
            "No loan on the Loans sheet is on the History sheet. Clear that sheet if it is the template's sample, or "
            "write the ids alike. To fit PDs to other loans, save their history as a file of its own."
        )


def fitted(
    read: ReadHistory, settings: Settings, regime: Regime, record: Record, *, needed: bool
) -> Chain | None:
    """The history's counts. If they cannot support a model, that is an error only where the PDs need one."""
    counts = read.history.counts()
    check_defaults_known(counts.grades, settings)
    defaults = tuple(grade for grade in counts.grades if is_default(grade, regime, settings))
    default, moves = np.isin(counts.grades, defaults), counts.pooled()
    unseen = np.array(counts.grades)[(moves.sum(axis=1) == 0) & ~default & ~counts.absorbing]
    if not moves.any():
        lack = "no loan has a grade at two successive dates. Check its dates, its ids and the setting as_of"
    elif not moves[~default][:, default].any():
        lack = (
            f"no loan in it ever defaults. Add history, or say which of its grades ({listed(counts.grades)}) are "
            "default with the setting default_grades"
        )
    elif unseen.size:
        lack = f"no loan is seen in {listed(unseen)} and again a period later. Add history, or merge grades or bands"
    else:
        record.warnings += doubts(read, settings.as_of, moves, default, regime)
        return Chain(replace(counts, default_grades=defaults), read.months or 1, defaults)
    if needed:
        raise MissingError(f"The history cannot give PDs: {lack}.")
    record.warnings.append(f"The history gives no migration model: {lack}.")
    return None


def given(path: Path, settings: Settings, regime: Regime, record: Record) -> Chain:
    found = read_model(path, replace(settings.conventions, sheet=""))
    if found.form != "matrix" and not settings.period:
        raise MissingError(
            f'{path.name} does not say how long its period is. Set period, such as period = "month".'
        )
    if not settings.period:
        record.warnings.append(
            f"The matrix in {path.name} is assumed to be for one year. If it is not, set period."
        )
    record.notes += [(path.name, note) for note in found.notes]
    grades = found.model.grades
    check_defaults_known(grades, settings)
    named = [grade for grade in grades if is_default(grade, regime, settings)]
    defaults = tuple(np.array(grades)[in_default(grades, named or settings.default_grades)].tolist())
    if not named:
        record.warnings.append(f"The last grade in {path.name}, {defaults[0]}, is taken as default.")
    return Chain(found.model, PERIOD_MONTHS[settings.period or "year"], defaults)


def _bands(edges: tuple[float, ...]) -> Bands:
    if max(edges) > DEFAULT_AFTER_DAYS or any(edge % 1 for edge in edges):
        raise InputError(
            f"The setting bands must hold whole days up to {DEFAULT_AFTER_DAYS}, such as [0, 30, 60, 90]."
        )
    labels = [f"{low + 1:.0f}-{high:.0f} days" if high else "Current" for low, high in pairwise((-1, *edges))]
    return Bands(edges, (*labels, "Default"))


def row_ids(rows: Ints) -> Any:
    return pa.array(rows).cast(pa.string())
