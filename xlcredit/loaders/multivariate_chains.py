"""Reads and writes the tables of a multivariate chain: series of grades side by side, and matrices stacked by pair."""

import datetime as dt
import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from xlcredit import _limits
from xlcredit._arrays import Floats, Ints
from xlcredit._measures import FRACTION, Measure
from xlcredit._text import bare_key, choose, key, listed, quoted
from xlcredit.errors import CellError, InputError, MissingError, RangeError
from xlcredit.migration.multivariate import HIGHEST_ORDER, ChainTerm, MultivariateChain
from xlcredit.migration.multivariate_fit import checked_matrix
from xlcredit.migration.semimarkov import ROW_TOLERANCE
from xlcredit.tables.cells import Grid, label, means_blank
from xlcredit.tables.columns import CellColumn, Column
from xlcredit.tables.dates import read_dates
from xlcredit.tables.table import Table

if TYPE_CHECKING:
    import pandas as pd

Key = TypeVar("Key", bound=Hashable)
MODEL_HEADER = ("series", "source", "lag", "matrix", "weight", "from")
PRIORS_HEADER = ("series", "source", "from")
MATRIX_KINDS = ("empirical", "prior")
_IDS = ("loan_id", "loan_no", "loan_number", "borrower_id", "customer_id", "account_id", "account_no", "id")
_TIMES = ("date", "period", "month", "quarter", "year", "time", "t")
_LAG = Measure(1, HIGHEST_ORDER, "count", whole=True)


@dataclass(frozen=True)
class SeriesHistory:
    grades: "pd.DataFrame"
    """A column for each series, oldest row first."""
    runs: Ints
    """The same for rows that follow each other without a gap or a change of borrower."""
    borrowers: int


def read_series(table: Table) -> SeriesHistory:
    """Read each column as a series, except an id and a date. Without a date, the rows are taken as oldest first."""
    import pandas as pd

    id_column, time_column = table.find(*_IDS), table.find(*_TIMES)
    series = [column for column in table.columns if column is not id_column and column is not time_column]
    if not series or not len(table):
        raise MissingError(
            f"{table.source} needs a header row, and under it a column of grades for each series."
        )
    words = [table.words(column) for column in series]
    ids = np.zeros(len(table), int) if id_column is None else _ids(table, id_column)
    times = table.rows if time_column is None else _times(table, time_column)
    table.raise_problems()
    order = np.lexsort((times, ids))
    same, steps = np.diff(ids[order]) == 0, np.diff(times[order])
    table.complain(order[1:][same & (steps == 0)], time_column, "this period is there twice. Keep one row.")
    table.raise_problems()
    usual = np.quantile(steps[same], 0.5, method="lower") if same.any() and time_column is not None else 1
    runs = np.cumsum(np.append(False, ~same | (steps > 1.5 * usual)))
    labels = [
        np.array([None if means_blank(text) else text for text in (*w.labels, None)], object) for w in words
    ]
    grades = np.column_stack([names[w.codes[order]] for names, w in zip(labels, words, strict=True)])
    return SeriesHistory(pd.DataFrame(grades, columns=[c.name for c in series]), runs, int(ids.max()) + 1)


def chain_table(chain: MultivariateChain) -> Grid:
    """Return a table with a row for each row of each matrix. The probabilities from a grade never seen are blank."""
    rows: Grid = [[*MODEL_HEADER, *chain.grades]]
    for term in chain.terms:
        for grade, row in zip(chain.grades, term.matrix.tolist(), strict=True):
            chances = [None if math.isnan(chance) else chance for chance in row]
            rows.append(
                [term.series, term.source, term.lag, MATRIX_KINDS[term.prior], term.weight, grade, *chances]
            )
    return rows


def read_chain(grid: Grid, source: str) -> MultivariateChain:
    """Read a model that `chain_table` wrote, and that the user may have edited since."""
    table, grades = _stacked(grid, source, MODEL_HEADER)
    names, sources = _pairs(table)
    lags = table.numbers(table.columns[2], _LAG, required=True).tolist()
    weights = table.numbers(table.columns[4], FRACTION, required=True).tolist()
    kinds = [choose(label(row[3]), MATRIX_KINDS, "kind of matrix") for row in grid[1:]]
    keys = list(zip(names, sources, lags, kinds, weights, strict=True))
    terms = tuple(
        ChainTerm(name, origin, int(lag), kind == "prior", weight, matrix)
        for (name, origin, lag, kind, weight), matrix in _matrices(table, grades, keys).items()
    )
    series = tuple(dict.fromkeys([*names, *sources]))
    _limits.check_limit(len(series), _limits.LEVELS, "series")
    for name in series:
        total = sum(term.weight for term in terms if term.series == name)
        if abs(total - 1) > ROW_TOLERANCE:
            raise RangeError(
                f"{source}: the weights of {quoted(name)} add up to {total:.4g}. They must add up to 1."
            )
    return MultivariateChain(series, grades, terms)


def read_priors(grid: Grid, source: str) -> tuple[tuple[str, ...], dict[tuple[str, str], Floats]]:
    """Return the grades, and the matrix of each (series, source)."""
    table, grades = _stacked(grid, source, PRIORS_HEADER)
    return grades, _matrices(table, grades, list(zip(*_pairs(table), strict=True)))


def is_headed(grid: Grid, header: Sequence[str]) -> bool:
    return [bare_key(label(cell)) for cell in grid[0][: len(header)]] == list(header)


def _stacked(grid: Grid, source: str, header: Sequence[str]) -> tuple[Table, tuple[str, ...]]:
    """Return the table of stacked matrices, and their grades.

    Columns are taken by position, because a grade may have any name.
    """
    grades = tuple(map(label, grid[0][len(header) :]))
    if not (is_headed(grid, header) and grades and all(grades) and len(grid) > 1):
        raise InputError(f"{source} must be a table headed {listed(header)} and then the grades.")
    _limits.check_limit(len(grades), _limits.GRADES, "grades")
    _limits.check_limit(len(grid) * len(grades), _limits.HAZARDS + len(grades), "probabilities")
    columns: list[Column] = [CellColumn(label(name), cells) for name, *cells in zip(*grid, strict=True)]
    return Table(source, columns, np.arange(2, len(grid) + 1)), grades


def _pairs(table: Table) -> list[list[str]]:
    """Return each row's series and each row's source, with one spelling for each name."""
    spellings: dict[str, str] = {}
    found = [table.words(column, required=True) for column in table.columns[:2]]
    table.raise_problems()
    return [[spellings.setdefault(key(w.labels[c]), w.labels[c]) for c in w.codes.tolist()] for w in found]


def _matrices(table: Table, grades: tuple[str, ...], keys: Sequence[Key]) -> dict[Key, Floats]:
    """Gather the rows that share a key into one matrix."""
    origin, *destinations = table.columns[-len(grades) - 1 :]
    origins = table.choices(origin, {grade: grade for grade in grades}, "grade", key).codes
    values = np.column_stack([table.numbers(column, FRACTION) for column in destinations])
    table.raise_problems()
    groups: dict[Key, list[int]] = {}
    for index, group in enumerate(keys):
        groups.setdefault(group, []).append(index)
    matrices = {}
    for group, rows in groups.items():
        what = f"{table.source}, the matrix from row {table.rows[rows[0]]}"
        if sorted(origins[rows].tolist()) != list(range(len(grades))):
            raise InputError(
                f"{what}: it needs one row from each grade, all alike in the columns before from."
            )
        matrices[group] = checked_matrix(values[rows][np.argsort(origins[rows])], grades, what, blanks=True)
    return matrices


def _ids(table: Table, column: Column) -> Ints:
    """Return a number for each row's id.

    The ids are numbered in the order of their names, so that the order of the rows cannot matter.
    """
    words = table.words(column, required=True)
    ranks: Ints = np.append(np.argsort(np.argsort(words.labels)), 0)[words.codes]
    return ranks


def _times(table: Table, column: Column) -> Ints:
    """Return each row's date as a number of days, or its period number."""
    codes, cells = column.distinct()
    times = []
    for code, time in enumerate(read_dates(cells).values):
        if time is None or isinstance(time, CellError):
            reason = "the cell is blank. Fill it in." if time is None else time.message
            table.complain(np.flatnonzero(codes == code)[:1], column, reason)
            table.raise_problems()
        times.append(time.toordinal() if isinstance(time, dt.date) else time if isinstance(time, int) else 0)
    return np.array(times)[codes]
