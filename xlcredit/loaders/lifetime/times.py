"""Columns of dates or period numbers, as positions in time."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from xlcredit._arrays import Floats
from xlcredit._text import quoted
from xlcredit.errors import CellError, InputError
from xlcredit.loaders.history.panel import slot_of
from xlcredit.tables.cells import means_blank
from xlcredit.tables.columns import Column
from xlcredit.tables.dates import read_dates
from xlcredit.tables.table import Table


@dataclass(frozen=True)
class Times:
    """NaN stands for a blank and for a fault."""

    slots: Floats
    """Months since the year 0, or period numbers."""
    days: Floats
    """Days since the year 1. They are NaN for period numbers."""
    dated: bool


def read_times(table: Table, column: Column, *, required: bool = False) -> Times:
    """Read a column of dates or period numbers. Faults join the table's problems."""
    codes, cells = column.distinct()
    cells = [None if means_blank(cell) else cell for cell in cells]
    # A loan may have begun before period 0.
    negative = [_negative(cell) for cell in cells]
    others = [None if number is not None else cell for cell, number in zip(cells, negative, strict=True)]
    dates = read_dates(others, table.conventions.date_order, table.system_1904).values
    read = [when if number is None else number for when, number in zip(dates, negative, strict=True)]
    dated = any(isinstance(when, dt.date) for when in read)
    if dated and any(isinstance(when, int) for when in read):
        raise InputError(
            f"{table.source}, {quoted(column.name)}: give dates throughout, or period numbers throughout."
        )
    faulty = {code: when for code, when in enumerate(read) if isinstance(when, CellError)}
    blank = np.array([when is None for when in read], bool)[codes]
    rows = np.flatnonzero(np.isin(codes, list(faulty))).tolist()
    table.record(column, {row: faulty[codes[row]] for row in rows}, blank if required else None)
    slots = np.array([slot_of(when) if isinstance(when, dt.date | int) else np.nan for when in read], float)
    days = np.array([when.toordinal() if isinstance(when, dt.date) else np.nan for when in read], float)
    return Times(slots[codes], days[codes], dated)


def slot_name(slot: float, dated: bool) -> str:
    year, month = divmod(int(slot), 12)
    return f"{year}-{month + 1:02}" if dated else str(int(slot))


def _negative(cell: object) -> int | None:
    try:
        number = float(str(cell))
    except ValueError:
        return None
    return int(number) if -1e6 < number <= 0 and number.is_integer() else None
