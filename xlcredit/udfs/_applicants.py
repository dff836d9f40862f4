"""A range of applicants: a table under its header row, or bare rows with the header given apart."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlcredit._text import listed
from xlcredit.errors import InputError, MissingError, exception_for
from xlcredit.loaders.applicants import (
    ScoringModel,
    column_for,
    expected_headers,
    table_contributions,
    total_score,
)
from xlcredit.tables.cells import error_in, label, tidy
from xlcredit.tables.columns import Column
from xlcredit.tables.layout import HEAD_ROWS, find_header
from xlcredit.tables.non_data_rows import without_non_data_rows
from xlcredit.tables.numbers import spell
from xlcredit.tables.table import Table, header_key
from xlcredit.udfs._declare import Spill
from xlcredit.udfs._loan_arguments import WHOLE_COLUMN
from xlcredit.udfs._ranges import Range
from xlcredit.udfs._table_rows import beside, columns_of

Rows = Sequence[Sequence[Any]]


class Applicants:
    """Scores for a range, to spill beside it: a blank for a blank row or a total, an error for a faulty row.

    A `bare` model has no names, and reads the columns in their order.
    """

    def __init__(self, cells: Range, headers: Range, model: ScoringModel, *, bare: bool = False) -> None:
        rows = cells.filled_rows if cells.height >= WHOLE_COLUMN else cells.rows
        if bare:
            start, columns = _by_position(cells, rows, model)
        elif headers.omitted:
            start, columns = _under_header(cells, rows, model)
        else:
            start, columns = _with_headers(cells, rows, headers)
        self._table = Table(cells.name, columns, np.arange(len(columns[0])) + start + 1)
        self._skipped = np.logical_and.reduce([column.blank() for column in columns])
        # In a first column of levels, "Total" is an employer if the model knows it, and otherwise an error.
        opens_with_levels = any(
            p.categorical and column_for(p, self._table) is columns[0] for p in model.predictors
        )
        if len(self._table) > 1 and not opens_with_levels:
            without_non_data_rows(self._table, [[column.name for column in columns]])
            totals = [row.row for row in self._table.passed_over if row.kind in ("total", "repeated header")]
            self._skipped |= np.isin(self._table.rows, totals)
        self.parts = table_contributions(model, self._table, alone=True)
        self.scores = total_score(model, self.parts, len(self._table))

    def spill(self, results: NDArray[Any]) -> Spill:
        rows = results.reshape(len(self._table), -1)
        return beside(self._table, self._skipped, rows, ~np.isfinite(self.scores))


def _under_header(cells: Range, rows: Rows, model: ScoringModel) -> tuple[int, list[Column]]:
    cells.require_table()
    expected = expected_headers(model)
    top = [tidy(cell) for cell in rows[0]]
    names = {position: label(cell) for position, cell in enumerate(top) if cell is not None}
    present = set(map(header_key, names.values()))
    start, aliases = 1, {}
    if not names or not all(
        present & set(map(header_key, (p.name, *p.other_names))) for p in model.predictors
    ):
        header = find_header([[tidy(cell) for cell in row] for row in rows[:HEAD_ROWS]], expected)
        if header is None or (expected and not header.known):
            for error in filter(None, map(error_in, top)):
                raise exception_for(error, cells.name)
            raise MissingError(
                f"{cells.name} has no header row that names the model's columns "
                f"({listed(p.name for p in model.predictors)}). Include it in the range, or give it as headers."
            )
        start, names = header.body, {position: readings[0] for position, readings in header.names.items()}
        aliases = {position: readings[1:] for position, readings in header.names.items()}
    if start >= len(rows):
        raise MissingError(f"{cells.name} has a header row but no applicant under it.")
    columns = columns_of(rows[start:], names)
    for position, column in zip(names, columns, strict=True):
        column.aliases = aliases.get(position, ())
    return start, columns


def _with_headers(cells: Range, rows: Rows, headers: Range) -> tuple[int, list[Column]]:
    names = [label(cell) for cell in headers.cells()]
    given = len(headers.line())
    if cells.width == 1 < given == cells.height:
        rows = [cells.line()]
    if len(rows[0]) != given:
        raise InputError(
            f"{cells.name} has {len(rows[0])} columns but headers has {given}. Give both the same columns."
        )
    return 0, columns_of(rows, dict(enumerate(names)))


def _by_position(cells: Range, rows: Rows, model: ScoringModel) -> tuple[int, list[Column]]:
    names = [predictor.name for predictor in model.predictors]
    if cells.width == 1 < len(names) == cells.height:
        rows = [cells.line()]
    if len(rows[0]) != len(names):
        raise InputError(
            f"{cells.name} has {len(rows[0])} columns, so the model needs {len(rows[0]) + 1} coefficients, "
            f"the intercept first. It has {len(names) + 1}."
        )
    top = [tidy(cell) for cell in rows[0]]
    headed = len(rows) > 1 and all(isinstance(c, str) and not spell(c) and not error_in(c) for c in top)
    return int(headed), columns_of(rows[headed:], dict(enumerate(names)))
