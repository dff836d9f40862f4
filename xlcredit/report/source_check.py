"""Compares a report's loans with the export that it claims to come from.

The hash in a report proves nothing by itself, since whoever makes a report can write any hash into it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from xlcredit._arrays import Ints
from xlcredit._text import quoted
from xlcredit.loaders.book import load_loans
from xlcredit.portfolio.loans import FIELDS, Loans
from xlcredit.report import format_1
from xlcredit.report.comparison import Difference, shown
from xlcredit.report.detail import input_columns
from xlcredit.report.stored import StoredReport

# A model or a history may fill these in where the export leaves them blank.
_FILLED_IN = ("pd", "lgd", "irb_lgd", "months_cured", "origination_grade")


def differences_from_source(stored: StoredReport, paths: Sequence[Path]) -> Iterator[Difference]:
    """Read the export as the report's own settings say, and name each loan and field that differs."""
    book, name = stored.book, paths[0].name
    source, written_off = load_loans(paths, replace(book.settings, control_total=None), book.regime)
    lost, said = (float(loans.balance.sum()) if loans else 0.0 for loans in (written_off, book.written_off))
    if not np.isclose(lost, said, rtol=1e-12):
        message = f"its written-off loans add up to {shown(lost)}, but the report's to {shown(said)}."
        yield Difference("source", name, message)
    at = _matched(source, book.loans)
    for index in np.flatnonzero(at < 0).tolist():
        message = (
            f"{_called(source, index)} is not in the report. Its balance is {shown(source.balance[index])}."
        )
        yield Difference("source", f"{name}, row {source.row[index]}", message)
    for index in np.setdiff1d(np.arange(len(book.loans)), at).tolist():
        balance = shown(book.loans.balance[index])
        message = f"it lacks the report's {_called(book.loans, index)}, whose balance is {balance}."
        yield Difference("source", name, message)
    both, mapped = np.flatnonzero(at >= 0), dict(stored.seal.record.mapping)
    theirs, ours = input_columns(source.take(both)), input_columns(book.loans.take(at[both]))
    for field in (field for field in {**theirs, **ours} if FIELDS[field].help):
        # A report of format 1 could not read the fields that have been added since.
        if field not in ours and stored.seal.format == 1 and field not in format_1.FIELDS:
            continue
        given, reported = (
            _plain(side.get(field), len(both), FIELDS[field].is_text) for side in (theirs, ours)
        )
        differs = _differs(given, reported)
        if field in _FILLED_IN and (field != "pd" or field not in mapped):
            differs &= pc.is_valid(given).to_numpy(zero_copy_only=False)
        for index in np.flatnonzero(differs).tolist():
            place = f"{name}, row {source.row[both[index]]}, {quoted(mapped.get(field, field))}"
            there, here = (shown(values[index].as_py()) for values in (given, reported))
            message = f"the file has {there}, but the report has {here}."
            yield Difference("source", place, message)


def _matched(source: Loans, reported: Loans) -> Ints:
    """Return the position in the report of each loan of the export, or -1. Loans match by id, or else by row."""
    ids = source.loan_id, reported.loan_id
    by_id = all(column is not None and pc.index(column, "").as_py() < 0 for column in ids)
    theirs, ours = ids if by_id else (pa.array(source.row), pa.array(reported.row))
    found: Ints = pc.fill_null(pc.index_in(theirs, value_set=ours), -1).to_numpy()
    return found


def _called(loans: Loans, index: int) -> str:
    return (
        f"loan of row {loans.row[index]}"
        if loans.loan_id is None
        else f"loan {quoted(loans.loan_id[index].as_py())}"
    )


def _plain(column: Any, size: int, is_text: bool) -> Any:
    kind = pa.string() if is_text else pa.float64()
    return pa.nulls(size, kind) if column is None else column.cast(kind)


def _differs(given: Any, reported: Any) -> Any:
    if given.type == pa.string():
        return pc.not_equal(pc.fill_null(given, ""), pc.fill_null(reported, "")).to_numpy(
            zero_copy_only=False
        )
    numbers = (column.to_numpy(zero_copy_only=False) for column in (given, reported))
    return ~np.isclose(*numbers, rtol=1e-12, atol=0, equal_nan=True)  # type: ignore[call-overload]
