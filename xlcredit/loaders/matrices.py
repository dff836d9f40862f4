"""Reads a transition matrix as people lay it out: labelled or not, in fractions or percent, with NR or totals."""

from dataclasses import dataclass

import numpy as np

from xlcredit import _limits
from xlcredit._arrays import Floats, share
from xlcredit._measures import Measure
from xlcredit._text import bare_key, key, listed
from xlcredit.errors import InputError, MissingError, RangeError, exception_for
from xlcredit.migration.default_grades import in_default
from xlcredit.migration.grades import checked_grades, means_withdrawn, usual_name
from xlcredit.migration.semimarkov import stochastic
from xlcredit.tables.cells import Cell, Grid, error_in, label
from xlcredit.tables.columns import CellColumn
from xlcredit.tables.numbers import spell
from xlcredit.tables.reading import Conventions, numbers_together

_TOTALS = frozenset({"total", "totals", "sum", "rowsum", "rowtotal", "grandtotal", "check"})
# Percent or fraction is told from the row sums, so a cell cannot be judged alone.
_ENTRY = Measure(0, 1e9)


@dataclass(frozen=True)
class Matrix:
    grades: tuple[str, ...]
    probabilities: Floats
    labelled: bool
    notes: tuple[str, ...]


def matrix_from_grid(grid: Grid, source: str, conventions: Conventions | None = None) -> Matrix:
    """Return the square matrix in `grid`, with rows that sum to 1. Bare grades are numbered from 1."""
    rows, columns, body = _labels_and_body(_block(grid), source)
    labelled = bool(rows or columns)
    _limits.check_limit(max(len(body), len(body[0])), _limits.GRADES + 2, f"rows or columns in {source}")
    if not columns:
        spare = len(body[0]) - len(rows)
        columns = rows + ["D"] * spare if rows else [str(n + 1) for n in range(len(body[0]))]
    rows = rows or columns[: len(body)]
    if (len(rows), len(columns)) != (len(body), len(body[0])) or len(columns) > len(rows) + 4:
        raise InputError(
            f"{source} has {len(body)} rows and {len(body[0])} columns of figures. Give a square matrix, or a "
            "table headed from, to, duration and hazard."
        )
    kept_rows = [i for i, name in enumerate(rows) if not (_is_total(name) or means_withdrawn(name))]
    kept_columns = [j for j, name in enumerate(columns) if not _is_total(name)]
    body = [[body[i][j] for j in kept_columns] for i in kept_rows]
    rows, columns = [rows[i] for i in kept_rows], [columns[j] for j in kept_columns]
    if not rows or len(columns) < 2:
        raise InputError(f"{source} must be a matrix of two grades or more, or a table of hazards.")
    values = _numbers(body, rows, columns, source, conventions or Conventions())
    notes = []
    usual_sum = np.median(values.sum(axis=1))
    if usual_sum > 2 and abs(usual_sum - 100) > 5 and not (values % 1).any():
        raise RangeError(f"{source} looks like counts of moves. Divide each row by its total.")
    if usual_sum > 10:
        values = values / 100
        notes.append("The matrix is in percent.")
    try:
        rescaled = stochastic(values, rows)
        if (gap := np.abs(values.sum(axis=1) - 1).max()) > 1e-9:
            notes.append(f"Rows were rescaled to sum to 1; the largest gap was {gap:.3%}.")
        grades, square = _squared(rescaled, rows, columns, notes)
    except InputError as error:
        raise exception_for(error.as_cell(), source) from None
    return Matrix(grades, square, labelled, tuple(notes))


def _is_total(name: str) -> bool:
    return bare_key(name) in _TOTALS


def _is_name(cell: Cell) -> bool:
    return isinstance(cell, str) and spell(cell) is None and not error_in(cell)


def _block(grid: Grid) -> Grid:
    """Return the grid without blank rows and columns, and without the titles above and the notes below."""
    rows = [row for row in grid if any(cell is not None for cell in row)]

    def is_remark(row: list[Cell]) -> bool:
        filled = [cell for cell in row if cell is not None]
        return len(filled) == 1 and _is_name(filled[0])

    def is_heading(row: list[Cell], below: list[Cell]) -> bool:
        filled = [cell for cell in row if cell is not None]
        return all(map(_is_name, filled)) and sum(map(_is_name, below)) > max(2, len(filled))

    while len(rows) > 1 and (is_remark(rows[0]) or is_heading(rows[0], rows[1])):
        rows = rows[1:]
    while len(rows) > 1 and is_remark(rows[-1]) and len(label(next(filter(None, rows[-1]))).split()) > 1:
        rows = rows[:-1]
    used = sorted({j for row in rows for j, cell in enumerate(row) if cell is not None})
    block = [[row[j] if j < len(row) else None for j in used] for row in rows]
    # "From" may stand once to the left of the grades, merged down their side.
    margin = [bare_key(label(row[0])) for row in block if row[0] is not None]
    side = len(used) > 2 and margin == ["from"] and all(_is_name(row[1]) for row in block[1:])
    return [row[1:] for row in block] if side else block


def _labels_and_body(block: Grid, source: str) -> tuple[list[str], list[str], Grid]:
    for row in block[:1]:
        if error := error_in(row[0]):
            raise exception_for(error, source)
    if len(block) < 2 and (not block or len(block[0]) < 2):
        raise InputError(f"{source} must be a matrix, or a table headed from, to, duration and hazard.")
    corner, top, side = block[0][0], block[0][1:], [row[0] for row in block[1:]]
    names_on_top = 2 * sum(map(_is_name, top)) > len(top)
    names_at_side = 2 * sum(map(_is_name, side)) > len(side)
    # Grades may be numbers. They are then told from figures by standing both on top and at the side.
    repeated = len(side) > 0 and {key(label(cell)) for cell in side} <= {key(label(cell)) for cell in top}
    if (names_on_top and names_at_side) or (repeated and (corner is None or _is_name(corner))):
        rows, columns, body = side, top, [row[1:] for row in block[1:]]
    elif names_on_top:
        rows, columns, body = [], block[0], block[1:]
    elif names_at_side:
        rows, columns, body = [corner, *side], [], [row[1:] for row in block]
    else:
        rows, columns, body = [], [], block
    if None in rows or None in columns or not body or not body[0]:
        raise MissingError(f"{source}: each row and column of the matrix needs its grade and its figures.")
    return [usual_name(label(c)) for c in rows], [usual_name(label(c)) for c in columns], body


def _numbers(
    body: Grid, rows: list[str], columns: list[str], source: str, conventions: Conventions
) -> Floats:
    cells = CellColumn("", [cell for row in body for cell in row])
    # No probability has a thousands mark.
    numbers = numbers_together(cells, _ENTRY, conventions, lambda text, _: "," if "," in text else ".")
    for index in np.flatnonzero(np.isnan(numbers.values)).tolist():
        where = f"{source}, row {rows[index // len(columns)]}, column {columns[index % len(columns)]}"
        if index in numbers.faults:
            raise exception_for(numbers.faults[index], where)
        raise MissingError(f"{where} is blank. Write 0 for a move that never happens.")
    return numbers.values.reshape(len(rows), len(columns))


def _squared(
    values: Floats, rows: list[str], columns: list[str], notes: list[str]
) -> tuple[tuple[str, ...], Floats]:
    """Return the grades and a square matrix.

    Withdrawals are removed, a missing default row is added, and rows and columns are put in one order.
    """
    rated = [not means_withdrawn(name) for name in columns]
    if not all(rated):
        values, columns = values[:, rated], [name for name in columns if not means_withdrawn(name)]
        for row in np.flatnonzero(values.sum(axis=1) == 0):
            raise RangeError(f"all of row {rows[row]} is withdrawn, so nothing is known of its moves.")
        values = share(values, values.sum(axis=1, keepdims=True))
        notes.append("Withdrawn ratings were removed, and each row scaled up in proportion.")
    row_of = {key(name): i for i, name in enumerate(checked_grades(rows))}
    column_of = {key(name): j for j, name in enumerate(checked_grades(columns))}
    if strays := [name for name in rows if key(name) not in column_of]:
        raise MissingError(f"there is a row but no column for {listed(strays)}. Name both alike.")
    added = [name for name in columns if key(name) not in row_of]
    if lacking := [name for name in added if not in_default(columns)[column_of[key(name)]]]:
        raise MissingError(f"there is no row for {listed(lacking)}. Only the default row may be left out.")
    notes += [f"Row {name} was added: a loan in default stays there." for name in added]
    grades = columns if added else rows
    square = np.eye(len(grades))
    for i, name in enumerate(grades):
        if key(name) in row_of:
            square[i] = values[row_of[key(name)], [column_of[key(to)] for to in grades]]
    return tuple(grades), square
