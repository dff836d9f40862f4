"""The other columns of a history, as they were known at each date for each loan."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from xlcredit._arrays import Floats, Ints
from xlcredit._measures import SIGNED_MONTHS
from xlcredit._text import bare_key, listed, quoted
from xlcredit.errors import InputError
from xlcredit.loaders.history.panel import slot_of
from xlcredit.loaders.history.reader import ReadHistory
from xlcredit.loaders.history.spec import HistoryColumns
from xlcredit.loaders.lifetime.times import Times, read_times
from xlcredit.loaders.predictors import read_predictors
from xlcredit.loaders.training import columns_named
from xlcredit.migration.covariates.states import (
    column_or_ratio,
)
from xlcredit.scoring.columns import Categories, Values
from xlcredit.tables.columns import CellColumn, Column
from xlcredit.tables.period_headers import MONTH_NAME
from xlcredit.tables.table import Table


def ratio_parts(table: Table, name: str) -> list[str]:
    """Return the two headers of a ratio such as "balance/limit", or else the name itself."""
    return (
        [name] if table.matches(name) or name.count("/") != 1 else [part.strip() for part in name.split("/")]
    )


def column_span(table: Table, name: str) -> list[Column]:
    """Return one column, or for FIRST:LAST all the columns from one to the other."""
    if table.matches(name) or name.count(":") != 1:
        return [table.column(name)]
    first, last = (table.columns.index(table.column(end.strip())) for end in name.split(":"))
    return table.columns[first : last + 1] if first <= last else table.columns[last : first + 1][::-1]


@dataclass
class HistoryGrid:
    """Puts the rows of the table at their dates and loans. A value holds until the loan's next row."""

    table: Table
    columns: HistoryColumns
    read: ReadHistory
    dated: bool = field(init=False)
    slots: Floats = field(init=False)
    _cell: Ints = field(init=False)
    """`[date, loan]`: the place of its value among the table's rows, or in a wide table's columns end to end."""

    def __post_init__(self) -> None:
        import pyarrow as pa
        import pyarrow.compute as pc

        table, ids = replace(self.table, problems=[]), self.columns.ids
        self.dated = isinstance(self.read.dates[0], dt.date)
        self.slots = np.array([slot_of(when) for when in self.read.dates], float)
        texts = pa.array(table.rows).cast(pa.string()) if ids is None else ids.texts()
        loan = pc.fill_null(pc.index_in(texts, value_set=self.read.ids), -1).to_numpy()
        if self.columns.dates is None:
            heads = CellColumn("", self.columns.headings)
            times = read_times(replace(table, rows=np.arange(len(heads))), heads)
            times = Times(np.repeat(times.slots, len(table)), np.repeat(times.days, len(table)), times.dated)
            loan = np.tile(loan, len(heads))
        else:
            times = read_times(table, self.columns.dates)
        date = np.searchsorted(self.slots, times.slots)
        rows = np.flatnonzero((loan >= 0) & (date < len(self.slots)))
        rows = rows[np.argsort((times.days if times.dated else times.slots)[rows], kind="stable")]
        self._cell = np.full(self.read.history.panel.shape, -1, np.int32)
        self._cell[date[rows], loan[rows]] = rows
        for before, now in zip(self._cell, self._cell[1:], strict=False):
            np.copyto(now, before, where=now < 0)

    def position(self, date: str) -> int:
        asked = Table("split", [CellColumn("split", [date])], np.ones(1, int), self.table.conventions)
        times = read_times(asked, asked.columns[0])
        if times.dated != self.dated or not self.slots[0] < times.slots[0] < self.slots[-1]:
            first, last = self.read.dates[0], self.read.dates[-1]
            raise InputError(f"The split is {quoted(date)}. Give a date between {first} and {last}.")
        return int(np.searchsorted(self.slots, times.slots[0], "right")) - 1

    def placed(self, values: Floats) -> Floats:
        """Return the values as `[date, loan]`.

        There is one for each row, or for each row of each column of a wide series.
        """
        place = self._cell if len(values) > len(self.table) else self._cell % len(self.table)
        return np.where(self._cell < 0, np.nan, values[place])

    def predictors(
        self, names: list[str], categories: Sequence[str]
    ) -> tuple[dict[str, Values], dict[str, str], dict[str, str]]:
        """Return the values and the units by name, and why the others are no predictors."""
        table = self.table
        coded = columns_named(table, categories)
        values: dict[str, Values] = {}
        units, refused = {}, {}
        for name in names:
            spans = [self._checked(column_span(table, part)) for part in ratio_parts(table, name)]
            found = read_predictors(table, [c for span in spans for c in span], coded, chosen=True)
            if found.left_out:
                refused[name] = next(iter(found.left_out.values()))
                continue
            parts = {
                span[-1].name: self._joined([found.values[c.name] for c in span], name) for span in spans
            }
            known_as = "/".join(span[-1].name for span in spans)
            if (joined := column_or_ratio(known_as, parts.get)) is not None:
                values[known_as], units[known_as] = joined, found.units.get(known_as, "")
        return values, units, refused

    def months(
        self, count: Column | None, date: Column | None, period_months: int, sign: int
    ) -> Floats | None:
        """Return the months since a date (`sign` 1) or until it (-1), from a column that counts them or gives it."""
        elapsed = self.slots[:, None] * (1 if self.dated else period_months)
        if count is not None:
            months = self.placed(self.table.numbers(count, SIGNED_MONTHS))
            # A wide history has one figure for each loan, which is that of its last date.
            return months if self.columns.dates is not None else months + sign * (elapsed - elapsed[-1])
        if date is None:
            return None
        times = read_times(self.table, date)
        if np.isnan(times.slots).all():
            return None
        if times.dated != self.dated:
            raise InputError(
                f"{self.table.source}: {quoted(date.name)} and the history's dates must both be dates, or both be "
                'period numbers. To leave the column out, map its field to "none".'
            )
        return sign * (elapsed - self.placed(times.slots) * (1 if self.dated else period_months))

    def _checked(self, span: list[Column]) -> list[Column]:
        """Refuse the columns of a wide history that would let a move see a later date."""
        dates, name = self.columns.values, quoted(span[0].name)
        if self.columns.dates is not None:
            if len(span) > 1:
                raise InputError(
                    f"The history has a row for each date, so name single columns, not a range from {name}."
                )
            return span
        stem = _stem(span[0].name)
        series = [column for column in self.table.columns if _stem(column.name) == stem]
        if len(span) == 1 and (span[0] in dates or len(series) >= len(dates)):
            raise InputError(
                f"{name} is one date of a series, so it reveals the outcome of earlier moves. Give the whole series "
                f"as FIRST:LAST, oldest first. Its columns are {listed(column.name for column in series)}."
            )
        if len(span) not in (1, len(dates)):
            raise InputError(
                f"The range from {name} has {len(span)} columns, but the history has {len(dates)} dates."
            )
        numbers = [[_number_in(column.name) for column in (ends[0], ends[-1])] for ends in (span, dates)]
        if len(span) > 1 and (numbers[0][1] - numbers[0][0]) * (numbers[1][1] - numbers[1][0]) < 0:
            raise InputError(
                f"The range from {name} runs the other way from the history's columns, so it would reveal the "
                f"outcome. Give it oldest first: {span[-1].name}:{span[0].name}."
            )
        return span

    def _joined(self, columns: list[Values], name: str) -> Values:
        first = columns[0]
        if len(columns) == 1 and isinstance(first, Categories):
            return Categories(
                np.nan_to_num(self.placed(first.codes.astype(float)), nan=-1).astype(np.int16), first.labels
            )
        numbers = [values for values in columns if not isinstance(values, Categories)]
        if len(numbers) < len(columns):
            raise InputError(f"The columns of {quoted(name)} must hold numbers.")
        return self.placed(np.concatenate(numbers))


def _stem(header: str) -> str:
    return re.sub(r"\d", "", bare_key(MONTH_NAME.sub("", header)))


def _number_in(header: str) -> float:
    """Return the number that ends a header such as BILL_AMT6, or NaN if it has none or may be a date."""
    numbers = re.findall(r"\d+", header)
    return float(numbers[0]) if len(numbers) == 1 and len(numbers[0]) < 3 else np.nan
