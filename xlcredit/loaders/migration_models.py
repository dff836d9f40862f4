"""Reads a migration model from cells or a file. It may be a matrix, a kernel or a table of hazards."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from xlcredit import _limits
from xlcredit._arrays import Floats, Ints
from xlcredit._measures import FRACTION, Measure
from xlcredit._text import key, listed
from xlcredit.errors import InputError, MissingError, RangeError, exception_for
from xlcredit.loaders import move_counts
from xlcredit.loaders.matrices import matrix_from_grid
from xlcredit.migration.semimarkov import ROW_TOLERANCE, SemiMarkov
from xlcredit.tables.cells import Grid, tidy
from xlcredit.tables.files import is_workbook, read_head, read_table
from xlcredit.tables.layout import HEAD_ROWS, table_from_grid
from xlcredit.tables.reading import Conventions
from xlcredit.tables.table import Table, header_key
from xlcredit.tables.workbooks import Workbook

_FROM, _TO = ("from", "from_grade"), ("to", "to_grade")
_VALUES = ("hazard", "probability")
_HEADERS = (*_FROM, *_TO, "duration", "period", *_VALUES)
_SHEET = "Matrix"


@dataclass(frozen=True)
class ReadModel:
    model: SemiMarkov
    form: str
    """`matrix`, `kernel` or `hazards`."""
    notes: tuple[str, ...]
    """What was inferred or repaired."""


def model_from_grid(grid: Grid, source: str, conventions: Conventions | None = None) -> ReadModel:
    if _is_table(grid):
        return _from_table(table_from_grid(grid, source, _HEADERS, conventions))
    if _has_counts(grid):
        table = table_from_grid(grid, source, move_counts.HEADERS, conventions)
        if columns := move_counts.count_columns(table):
            grid = move_counts.as_matrix(table, columns)
    matrix = matrix_from_grid(grid, source, conventions)
    return ReadModel(SemiMarkov.from_matrix(matrix.probabilities, matrix.grades), "matrix", matrix.notes)


def read_model(path: Path, conventions: Conventions | None = None) -> ReadModel:
    """Read the model in a CSV or Parquet file, or on a workbook's only sheet or its sheet named Matrix."""
    conventions = conventions or Conventions()
    if is_workbook(path):
        return model_from_grid(_sheet(path, conventions), path.name, conventions)
    table = read_table(path, _HEADERS, conventions)
    if _is_table([list(table.names)]):
        return _from_table(table)
    if columns := move_counts.count_columns(table):
        return model_from_grid(move_counts.as_matrix(table, columns), path.name, conventions)
    return model_from_grid(read_head(path, conventions), path.name, conventions)


def _sheet(path: Path, conventions: Conventions) -> Grid:
    book = Workbook(path)
    named = book.sheet_named(conventions.sheet or _SHEET) or book.sheet_named(_SHEET)
    grids = {
        sheet: [[tidy(cell) for cell in row] for row in book.grid(sheet)]
        for sheet in ([named] if named else book.sheets)
    }
    filled = [sheet for sheet, grid in grids.items() if any(cell is not None for row in grid for cell in row)]
    if len(filled) != 1:
        raise InputError(f'{path.name} must have the model on its only sheet, or on one named "{_SHEET}".')
    return grids[filled[0]]


def _is_table(grid: Grid) -> bool:
    marks = {"duration", *_VALUES}
    heads = ({header_key(cell) for cell in row if isinstance(cell, str)} for row in grid[:HEAD_ROWS])
    return any(len(words) > 2 and words & marks for words in heads)


def _has_counts(grid: Grid) -> bool:
    marks = set(map(header_key, move_counts.HEADERS))
    return any(
        len({header_key(c) for c in row if isinstance(c, str)} & marks) > 2 for row in grid[:HEAD_ROWS]
    )


def _from_table(table: Table) -> ReadModel:
    given = [name for name in _VALUES if table.find(name)]
    if len(given) != 1:
        raise InputError(f'{table.source} needs either a "hazard" or a "probability" column, and not both.')
    is_kernel, period_column = given == ["probability"], table.find("period")
    if is_kernel and period_column is not None:
        raise InputError(f'{table.source}: a model that changes by period needs a "hazard" column.')
    if not len(table):
        raise MissingError(f"{table.source} has no rows under its header.")
    origins = table.words(table.column(*_FROM), required=True)
    targets = table.words(table.column(*_TO), required=True)
    duration = table.numbers(table.column("duration"), Measure(1, 1e6, "count", whole=True), required=True)
    period = np.ones(len(table))
    if period_column is not None:
        period = table.numbers(period_column, Measure(1, _limits.HORIZON, "count", whole=True), required=True)
    values = table.numbers(table.column(given[0]), FRACTION, required=True)
    table.raise_problems()

    positions = {key(name): i for i, name in enumerate(origins.labels)}
    grades = origins.labels + [name for name in targets.labels if key(name) not in positions]
    _limits.check_limit(len(grades), _limits.GRADES, f"grades in {table.source}")
    positions = {key(name): i for i, name in enumerate(grades)}
    to = np.array([positions[key(name)] for name in targets.labels])[targets.codes]
    index = (period.astype(int) - 1, origins.codes, duration.astype(int) - 1, to)
    shape = (int(period.max()), len(grades), int(duration.max()), len(grades))
    _limits.check_limit(np.prod(shape, dtype=float), _limits.HAZARDS, f"hazards in {table.source}")
    _refuse_repeats(table, np.ravel_multi_index(index, shape))
    array = np.zeros(shape)
    array[index] = values
    try:
        if is_kernel:
            return ReadModel(SemiMarkov.from_kernel(array[0], grades), "kernel", tuple(table.notes))
        model = SemiMarkov(tuple(grades), _carried_on(_rescaled(array, grades), *index[:3]))
    except InputError as error:
        raise exception_for(error.as_cell(), table.source) from None
    return ReadModel(model, "hazards", tuple(table.notes))


def _refuse_repeats(table: Table, cells: Ints) -> None:
    _, first, which = np.unique(cells, return_index=True, return_inverse=True)
    for row in np.flatnonzero(first[which] != np.arange(len(cells))).tolist():
        table.complain(
            [row], None, f"it gives the same move as row {table.rows[first[which[row]]]}. Keep one."
        )
    table.raise_problems()


def _rescaled(hazard: Floats, grades: list[str]) -> Floats:
    sums = hazard.sum(axis=3, keepdims=True)
    for period, grade, age, _ in np.argwhere(sums > 1 + ROW_TOLERANCE):
        when = f" in period {period + 1}" if len(hazard) > 1 else ""
        raise RangeError(
            f"the hazards from {grades[grade]} at duration {age + 1}{when} sum to "
            f"{sums[period, grade, age, 0]:.6g}, and cannot exceed 1."
        )
    rescaled: Floats = hazard / np.maximum(sums, 1)
    return rescaled


def _carried_on(hazard: Floats, period: Ints, grade: Ints, age: Ints) -> Floats:
    """Return the hazards with each grade's last duration and last period repeated for all later ones."""
    periods, grades, ages, _ = hazard.shape
    if absent := sorted(set(range(periods)) - set(period.tolist())):
        raise MissingError(
            f"there is no row for period {listed(p + 1 for p in absent)}. Periods count from 1."
        )
    last_age, last_period = np.zeros((periods, grades), int), np.zeros(grades, int)
    np.maximum.at(last_age, (period, grade), age)
    np.maximum.at(last_period, grade, period)
    held_age = np.minimum(np.arange(ages), last_age[:, :, None])
    held_period = np.minimum(np.arange(periods)[:, None], last_period)
    return np.take_along_axis(hazard, held_age[..., None], axis=2)[held_period, np.arange(grades)]
