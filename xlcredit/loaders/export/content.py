"""Tells from its cells what a column holds. A long column is judged on a sample before all of it is read."""

import datetime as dt
import re
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from xlcredit._arrays import Bools, Floats
from xlcredit._measures import AMOUNT, NUMBER, Measure
from xlcredit.errors import InputError
from xlcredit.loaders.export import headers
from xlcredit.loaders.export.reading import sampled
from xlcredit.tables.cell_kinds import is_number
from xlcredit.tables.cells import label, means_blank
from xlcredit.tables.columns import Column
from xlcredit.tables.dates import means_no_date, read_dates
from xlcredit.tables.reading import Words, numbers_together, read_words
from xlcredit.tables.table import Table

_MOST_WORDS = 60
_GLANCE = 20
_MOSTLY = 0.9


def few_words(column: Column) -> Words | None:
    """Return the whole column as words, if it has few different ones. NULL and the like are blanks."""
    if len(sampled(column).distinct()[1]) > _MOST_WORDS:
        return None
    words = read_words(column)
    blank = np.array([*(means_blank(word) for word in words.labels), True])
    recoded = np.where(blank, -1, np.cumsum(~blank) - 1).astype(np.int32)
    return Words(recoded[words.codes], [word for word in words.labels if not means_blank(word)])


def rows_with(words: Words, test: Callable[[str], object]) -> Bools:
    found: Bools = np.array([*(bool(test(word)) for word in words.labels), False])[words.codes]
    return found


def mostly(words: Words, test: Callable[[str], object], share: float = _MOSTLY) -> bool:
    """Tell whether at least this share of the cells that are not blank pass a test."""
    filled = np.count_nonzero(words.codes >= 0)
    return any(map(test, words.labels)) and bool(np.count_nonzero(rows_with(words, test)) >= share * filled)


def carried_down(words: Words) -> Words | None:
    """Return the words with each blank filled from above, if they are written only where they change."""
    filled = words.codes >= 0
    if not filled[:1].any() or 2 * np.count_nonzero(filled) > len(filled):
        return None
    written = words.codes[filled]
    return Words(written[filled.cumsum() - 1], words.labels) if np.diff(written).all() else None


def figures(table: Table, column: Column, measure: Measure = NUMBER) -> Floats | None:
    """Return the numbers of a column that mostly holds numbers. Nothing is recorded."""
    cells = [cell for cell in column.sample(_GLANCE) if not means_blank(cell)]
    if 2 * sum(map(is_number, cells)) < len(cells):
        return None
    try:
        numbers = numbers_together(column, measure, table.conventions, _thousands)
    except InputError:
        return None
    read = np.count_nonzero(~np.isnan(numbers.values))
    return numbers.values if read and read >= _MOSTLY * (read + len(numbers.faults)) else None


def holds_dates(table: Table, column: Column, *, or_numbers: bool = False) -> bool:
    """Tell whether a column holds dates.

    A plain number could be any figure, so it counts as a date or a period only with `or_numbers`.
    """
    cells = [cell for cell in sampled(column).distinct()[1][: 2 * _GLANCE] if not means_no_date(cell)][
        :_GLANCE
    ]
    if not cells or (not or_numbers and any(map(is_number, cells))):
        return False
    readings = (read_dates(cells, order, table.system_1904).values for order in ("dmy", "mdy"))
    return any(
        sum(isinstance(day, dt.date | int) for day in days) >= _MOSTLY * len(cells) for days in readings
    )


def holds_codes(column: Column) -> bool:
    """Tell whether a column holds ids, such as LN-0042 or 100234."""
    cells = [label(cell) for cell in column.sample(_GLANCE)]
    codes = sum(bool(re.fullmatch(r"(?=.*\d)[\w/-]+", cell)) for cell in cells)
    return bool(cells) and codes >= _MOSTLY * len(cells)


def holds_ids(table: Table, column: Column) -> bool:
    """Tell whether a column holds a different id in each row."""
    cells = column.sample()
    if not holds_codes(column) or len(set(cells)) < 0.9 * len(cells) or holds_dates(table, column):
        return False
    if (numbers := figures(table, column)) is None:
        return not column.matching(r"^\d+-\d+$").any()
    # Plain numbers are ids where they are long, and alike in length.
    lengths = {len(f"{number:.0f}") for number in numbers[~np.isnan(numbers)].tolist()}
    return (
        column is table.columns[0] and len(lengths) == 1 and (min(lengths) > 4 or headers.IDENTIFIER(column))
    )


def largest_amount(table: Table, columns: Iterable[Column]) -> Column | None:
    """Return the column that is most likely a balance: by its header, and then by its sum."""
    sums = {
        column: np.nansum(np.abs(values))
        for column in columns
        if not headers.OTHER_FIGURE(column) and (values := figures(table, column, AMOUNT)) is not None
    }
    return max(sums, key=lambda column: (headers.BALANCE(column), sums[column]), default=None)


def on_trial(table: Table) -> Table:
    """Return the table with nothing shared, so that a reading can be tried and then dropped."""
    return replace(table, problems=[], notes=[], doubts=[], settled={})


def _thousands(text: str, currency: str) -> str:
    return "."
