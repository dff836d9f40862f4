"""Stops a report whose formulas disagree with the engine from being written."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from xlcredit.errors import XlcreditError
from xlcredit.report.layout.audit import AGREES
from xlcredit.report.layout.context import LOANS, Report
from xlcredit.sheets.calculating import recalculate_rows

_MOST_COMBINATIONS = 120
_MOST_CODES = 24
_ADVICE = "This is a fault in xlcredit, and not in your files. No report was written. Please report it."


def check_against_engine(report: Report) -> None:
    """Raise an error unless a sample of loan rows recalculates to the engine's figures, and all totals reconcile."""
    page = report.sheet(LOANS)
    columns = [column for _, column in page.long]
    rows = sample_rows([column.values for column in columns])
    noise = 1e-12 * max(1.0, float(report.assessment.classified.ead.max()))
    for column, results in zip(columns, recalculate_rows(report.workbook, page, rows), strict=True):
        for row, result in zip(rows, results, strict=False):
            if not _alike(
                result, column.values[row], noise if column.style.format == report.money.format else 1e-12
            ):
                raise XlcreditError(
                    f'The formula for "{column.header}" in row {page.long[0][0].top + row + 1} of the Loans sheet '
                    f"disagrees with the engine. {_ADVICE}"
                )
    verdicts = report.workbook.names["Verdicts"]
    cells = report.sheet(verdicts.sheet).cells
    for row in range(verdicts.top, verdicts.top + verdicts.height):
        if cells[row, verdicts.left].value != AGREES:
            raise XlcreditError(f"The report does not reconcile: {cells[row, 0].value}. {_ADVICE}")


def sample_rows(columns: Sequence[Sequence[Any]]) -> list[int]:
    """Choose rows that cover each kind of loan.

    They hold each value of every column of codes. They hold a blank, a zero, the least and the greatest of every
    other column of numbers. They also hold as many combinations of all these as is cheap.
    """
    chosen: set[int] = set()
    combination = np.zeros(len(columns[0]), np.uint64)
    for values in columns:
        if isinstance(next((value for value in values if value is not None), ""), str):
            continue
        numbers = np.array(values, float)
        known = np.nan_to_num(numbers, nan=-1)
        is_code = (known == known.round()).all() and np.ptp(known) < _MOST_CODES
        kind = known if is_code else np.nan_to_num(np.sign(numbers), nan=2)
        _, first, code = np.unique(kind, return_index=True, return_inverse=True)
        chosen |= {*first.tolist(), int(known.argmin()), int(known.argmax())}
        combination = combination * np.uint64(31) + code.astype(np.uint64)
    return sorted(chosen | {*np.unique(combination, return_index=True)[1][:_MOST_COMBINATIONS].tolist()})


def _alike(result: Any, expected: Any, noise: float) -> bool:
    if isinstance(result, int | float) and isinstance(expected, int | float):
        return math.isclose(result, expected, rel_tol=1e-8, abs_tol=noise)
    return bool((result or "") == (expected or ""))
