"""Tests whether a row's figure is the sum of the rows above or below it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlcredit._arrays import Floats
from xlcredit._measures import NUMBER
from xlcredit.tables.columns import Column
from xlcredit.tables.reading import Conventions, numbers_together

_LEVELS_BACK = 500


@dataclass
class RowSums:
    """Keeps the running sums of a table's columns of figures. They are read only when first needed."""

    columns: Sequence[Column]
    decimal: str

    @cached_property
    def _amounts(self) -> list[tuple[Floats, Floats]]:
        """Return the figures of each column, with their running sum."""
        conventions = Conventions(self.decimal)
        read = (numbers_together(column, NUMBER, conventions, _mark_for_sums) for column in self.columns)
        figures = (np.nan_to_num(numbers.values) for numbers in read)
        return [(values, np.concatenate([[0], np.cumsum(values)])) for values in figures]

    def rows_summed(self, index: int, breaks: list[int], end: int | None) -> int:
        """Return how many rows add up to the largest figure of a row, or 0 if it is no such sum.

        Args:
            index: The row.
            breaks: 0, and then the row after each earlier row that is not data. A sum may start at any of them.
            end: Where the rows below it end, if it may also be their total.
        """
        if not self._amounts:
            return 0
        values, running = max(self._amounts, key=lambda column: abs(column[0][index]))
        figure = values[index]
        starts = np.array([0, *breaks[1:][-_LEVELS_BACK:]])
        # Earlier totals and notes are no part of the sum.
        skipped = np.concatenate([[0], np.cumsum(values[starts[1:] - 1])])
        if len(breaks) > _LEVELS_BACK + 1:
            skipped[0] = -values[np.array(breaks[1:-_LEVELS_BACK]) - 1].sum()
        sums = running[index] - running[starts] - (skipped[-1] - skipped)
        sizes = index - starts - np.arange(len(starts))[::-1]
        if end is not None:
            sums = np.append(sums, running[end] - running[index + 1])
            sizes = np.append(sizes, end - index - 1)
        rounding = np.minimum(0.5 + 0.5 * np.sqrt(np.abs(sizes)), 1e-3 * abs(figure)) + 1e-12 * abs(figure)
        return int(sizes[np.abs(sums - figure) < rounding].max(initial=0))


def _mark_for_sums(text: str, currency: str) -> str:
    return "." if "," in text else ","
