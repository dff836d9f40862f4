"""Reads a file with a row for each loan and month. Its last date is the book, and all its dates are the history."""

import calendar
import datetime as dt
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from xlcredit._arrays import Ints
from xlcredit._text import counted, listed, quoted
from xlcredit.errors import InputError
from xlcredit.loaders.export import headers
from xlcredit.loaders.export.content import holds_codes, holds_dates, on_trial
from xlcredit.loaders.export.reading import Reading, mapped, money, sampled
from xlcredit.tables.arrow import ArrowColumn, encode
from xlcredit.tables.columns import Column
from xlcredit.tables.dates import read_dates
from xlcredit.tables.table import Table

_VALUES = {"days_past_due": "days", "months_past_due": "months", "grade": "", "missed_instalments": "months"}
_MOST_DATES = 600
_MOST_GONE = 0.25
_AS_OF = re.compile(r"\b(?:as (?:at|of|on)|ended|ending|كما في)\W+(\S+(?: \S+){0,2})", re.IGNORECASE)


@dataclass(frozen=True)
class OwnHistory:
    """Holds the rows of all dates of a loans table, as the history reader takes them."""

    table: Table
    columns: dict[str, str]
    unit: str


@dataclass(frozen=True)
class Latest:
    rows: Ints
    date: str
    """Empty where the periods are only numbers."""
    history: OwnHistory | None


@dataclass(frozen=True)
class _RowDates:
    codes: Ints
    """Each row's place among `days`, or -1."""
    days: list[dt.date] | list[int]


def date_in_titles(table: Table) -> str:
    """Return the date of a title such as "Loans as at 31 Dec 2025", or ""."""
    return next(dates_in_lines(table, "title"), "")


def dates_in_lines(table: Table, kind: str) -> Iterator[str]:
    """Yield the date of each row of this kind that was passed over and says "as at" a date."""
    for found in filter(None, map(_AS_OF.search, table.lines(kind).values())):
        words = found[1].split()
        for count in range(len(words), 0, -1):
            text = " ".join(words[:count]).strip(".,;)")
            day = read_dates([text], table.conventions.date_order).values[0]
            if isinstance(day, dt.date) and not text.isdigit():
                yield day.isoformat()
                break


def latest_rows(reading: Reading) -> Latest | None:
    """Return the rows of the reporting date, or None if the table has no column of reporting dates."""
    column = reading.mapping.get("reporting_date") or _repeating_dates(reading)
    if column is None:
        _doubt_unnamed(reading)
        return None
    dates = _read(reading.table, column)
    ids = reading.mapping.get("loan_id")
    chosen = "reporting_date" in reading.chosen
    if dates is None or (len(dates.days) > 1 and not chosen and not (ids and _is_panel(ids, dates))):
        _refuse_or_doubt(reading, column, dates)
        del reading.mapping["reporting_date"]
        return None
    reading.mapping["reporting_date"] = column
    last = _last(reading, dates)
    day = dates.days[last]
    date = day.isoformat() if isinstance(day, dt.date) else ""
    if len(dates.days) == 1:
        return Latest(np.arange(len(reading.table)), date, None)
    reading.table.complain(
        np.flatnonzero(dates.codes < 0), column, "the cell is not a date. Write it as 2025-01-31."
    )
    rows: Ints = np.flatnonzero((dates.codes == last) | (dates.codes < 0))
    reading.table.notes.append(
        f"{quoted(column.name)} has {len(dates.days):,} dates. The book is the {counted(len(rows), 'row')} of {day}."
    )
    if ids is not None:
        rows = _without_repeats(reading, ids, rows)
    if ids is not None and last:
        _check_complete(reading, ids, dates, last)
    return Latest(rows, date, None if ids is None else _history(reading, ids, column))


def _read(table: Table, column: Column) -> _RowDates | None:
    codes, cells = column.distinct()
    values = read_dates(cells, table.conventions.date_order, table.system_1904).values
    dated = sorted({day for day in values if isinstance(day, dt.date)})
    numbered = sorted({day for day in values if isinstance(day, int)})
    days = dated or numbered
    places = {day: place for place, day in enumerate(days)}
    found = np.array([places.get(day, -1) for day in values], np.int32)[codes]
    return _RowDates(found, days) if np.count_nonzero(found >= 0) > len(found) / 2 else None


def _date_columns(reading: Reading) -> list[tuple[Column, _RowDates]]:
    """Return the unread columns that could be the reporting date.

    Such a column has few dates, and its header names no event in a loan's life.
    """
    found = []
    for column in reading.unread if reading.lacks("reporting_date") else ():
        if (
            not headers.EVENT(column)
            and holds_dates(reading.table, column, or_numbers=headers.SNAPSHOT(column))
            and len(sampled(column).distinct()[1]) <= _MOST_DATES
            and (dates := _read(reading.table, column))
            and len(dates.days) > 1
        ):
            found.append((column, dates))
    return found


def _repeating_dates(reading: Reading) -> Column | None:
    if (ids := reading.mapping.get("loan_id")) is None:
        return None
    return next((column for column, dates in _date_columns(reading) if _is_panel(ids, dates)), None)


def _is_panel(ids: Column, dates: _RowDates) -> bool:
    """Tell whether most rows follow a row of the same loan at the date before. A few repeated ids do not."""
    loans, different = encode(ids.texts())
    if len(different) == len(loans):
        return False
    cells = np.unique(loans.astype(np.int64) * (len(dates.days) + 2) + dates.codes + 1)
    following = np.count_nonzero(np.diff(cells) == 1)
    later = np.count_nonzero(dates.codes > 0)
    return bool(
        len(cells) > 0.8 * len(loans) and following > 0 and 2 * following >= later and 5 * later > len(loans)
    )


def _doubt_unnamed(reading: Reading) -> None:
    """Refuse a table with no known id, if some column of codes repeats across its dates."""
    if not reading.lacks("loan_id"):
        return
    for column, dates in _date_columns(reading):
        # In a small book, a few terms or branches follow each other through scattered dates by chance.
        if len(dates.codes) < 2 * len(dates.days) and not headers.SNAPSHOT(column):
            continue
        for ids in (*reading.unread, *filter(None, [reading.mapping.get("borrower_id")])):
            if ids is not column and holds_codes(ids) and _is_panel(ids, dates):
                raise InputError(
                    f"{reading.table.source}: each {quoted(ids.name)} comes back at the dates of "
                    f"{quoted(column.name)}, "
                    f"so the same loans may be counted many times. {_sums(reading, dates)} If there is a row for each "
                    f"loan and date, add --map loan_id={quoted(ids.name)} --map reporting_date={quoted(column.name)}. "
                    "If each row is a different loan, add --map reporting_date=none."
                )


def _sums(reading: Reading, dates: _RowDates) -> str:
    last = np.nansum(reading.balance[dates.codes == len(dates.days) - 1])
    return f"All rows add up to {money(np.nansum(reading.balance))}, and those of {dates.days[-1]} to {money(last)}."


def _refuse_or_doubt(reading: Reading, column: Column, dates: _RowDates | None) -> None:
    if dates is None:
        cells = column.distinct()[1]
        faults = [
            day
            for day in read_dates(cells, reading.table.conventions.date_order).values
            if hasattr(day, "code")
        ]
        reason = f"{quoted(column.name)} cannot be read as dates. {getattr(next(iter(faults), None), 'message', '')}"
        ids = reading.mapping.get("loan_id")
        if "reporting_date" in reading.chosen or (ids and 2 * len(encode(ids.texts())[1]) <= len(ids)):
            raise InputError(f"{reading.table.source}: {reason}")
        if len(cells) > 1:
            reading.doubt(
                f"{reason} All rows are taken as one book, of {money(np.nansum(reading.balance))}. Correct the "
                "dates or, if they do not matter, add --map reporting_date=none.",
                'columns.reporting_date = "none"',
                column,
            )
        return
    reading.doubt(
        f"{quoted(column.name)} has {len(dates.days):,} dates, but all rows are taken as one book. "
        f"{_sums(reading, dates)} "
        f"To take the last date alone, add --map reporting_date={quoted(column.name)}. "
        "If the dates do not matter, list "
        "the column in ignore_columns.",
        mapped("reporting_date", column),
        column,
        of_total=True,
    )


def _last(reading: Reading, dates: _RowDates) -> int:
    """Return the position of the last date that is not after the month of the setting as_of."""
    if not reading.settings.as_of or len(dates.days) == 1:
        return len(dates.days) - 1
    as_of = dt.date.fromisoformat(reading.settings.as_of)
    if as_of in dates.days:
        return dates.days.index(as_of)  # type: ignore[arg-type]
    end = as_of.replace(day=calendar.monthrange(as_of.year, as_of.month)[1])
    last = sum(isinstance(day, int) or day <= end for day in dates.days) - 1
    if last < 0:
        raise InputError(
            f"{reading.table.source} begins on {dates.days[0]}, after the setting as_of, {as_of}. Correct it."
        )
    return last


def _without_repeats(reading: Reading, ids: Column, rows: Ints) -> Ints:
    """Return `rows` without those that repeat another in every cell.

    Rows that share only an id stay, and become faults. A history is read in the same way.
    """
    loans = encode(ids.take(rows).texts())[0]
    first = rows[np.unique(loans, return_index=True)[1][loans]]
    again, first = rows[first != rows], first[first != rows]
    same = ~ids.take(again).blank() if again.size else np.zeros(0, bool)
    for column in reading.table.columns if again.size else ():
        same &= pc.equal(column.take(again).texts(), column.take(first).texts()).to_numpy(
            zero_copy_only=False
        )
    if same.any():
        reading.table.notes.append(
            f"Counted once, being an exact repeat: row {listed(reading.table.rows[again[same]])}."
        )
    return np.setdiff1d(rows, again[same], assume_unique=True)


def _check_complete(reading: Reading, ids: Column, dates: _RowDates, last: int) -> None:
    """Report the loans that are gone at the last date. It is a doubt if they owed much of the book.

    An export made in the middle of a month may have only some loans at its last date.
    """
    loans = encode(ids.texts())[0]
    before = (dates.codes == last - 1) & (reading.balance > 0)
    gone = before & ~np.isin(loans, loans[dates.codes == last])
    if not gone.any():
        return
    found = (
        f"Not in the book, being there at {dates.days[last - 1]} but not at {dates.days[last]}: "
        f"{reading.stake(gone)}."
    )
    if reading.balance[gone].sum() > _MOST_GONE * reading.balance[before].sum():
        reading.doubt(
            f"{found} If the last date is not complete, set as_of to an earlier one. If it is, set control_total.",
            of_total=True,
        )
    else:
        reading.table.notes.append(found)


def _history(reading: Reading, ids: Column, dates: Column) -> OwnHistory | None:
    name = next((name for name in _VALUES if name in reading.mapping), None)
    if name is None:
        reading.table.notes.append(
            f"The other dates give no history, because they have none of {listed(_VALUES)}."
        )
        return None
    column, unit = reading.mapping[name], _VALUES[name]
    texts = column.texts()
    if unit and reading.settings.arrears_sign == "negative":
        texts = pc.if_else(
            pc.starts_with(texts, "-"), pc.utf8_ltrim(texts, "-"), pc.if_else(column.blank(), "", "0")
        )
    if unit and reading.settings.blank_days_are_zero:
        texts = pc.if_else(column.blank(), "0", texts)
    columns = [
        ArrowColumn(column.name, texts) if other is column else other for other in reading.table.columns
    ]
    fields = {"loan_id": ids.name, "date": dates.name, "days_past_due" if unit else "grade": column.name}
    fields["status"] = reading.mapping["status"].name if "status" in reading.mapping else "none"
    return OwnHistory(replace(on_trial(reading.table), columns=columns, passed_over=[]), fields, unit)
