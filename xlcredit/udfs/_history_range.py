"""The arguments that all functions of a history share: history, grades, period and options."""

import re
from dataclasses import replace

from xlcredit._measures import COUNT, DAYS, Measure
from xlcredit._text import bare_key, key, quoted
from xlcredit.errors import CellError, InputError, exception_for
from xlcredit.loaders.history.reader import ReadHistory, history_from_table
from xlcredit.loaders.history.spec import FIELDS, Bands, HistorySpec, find_columns
from xlcredit.migration.counts import OLDEST
from xlcredit.migration.fitting import Smoothing
from xlcredit.tables.cells import Cell, Grid, error_in, label, tidy
from xlcredit.tables.dates import DATE_ORDERS
from xlcredit.tables.numbers import read_number
from xlcredit.tables.reading import Conventions
from xlcredit.udfs._options import Options
from xlcredit.udfs._ranges import Range

READING = (*FIELDS, "unit", "layout", "end", "duplicates", "default", "date_order", "status", "strict")
SMOOTHING = ("min_count", "shrink", "max_age")
_HEADERS = {"grade", "grades", "rating", "class", "band", "countedas", "to", "group"}


def read_range(history: Range, grades: Range, period: Range, options: Options) -> ReadHistory:
    spec = HistorySpec(
        columns={name: options[name].text() for name in (*FIELDS, "status") if name in options},
        unit=options["unit"].text(""),
        default_grades=_names(options["default"].text("")),
        period=period.text(""),
        layout=options["layout"].text(""),
        end=options["end"].cell(),
        duplicates=options["duplicates"].text(""),
    )
    order = options["date_order"].word(DATE_ORDERS, "order of dates") if "date_order" in options else ""
    table = _with_corner(history).table(spec.headers, Conventions(date_order=order))
    if not grades.omitted:
        spec = _with_grades(spec, grades, in_arrears=bool(find_columns(table, spec).unit))
    read = history_from_table(table, spec)
    doubts = [_in_cells(doubt) for doubt in read.doubts]
    if doubts and options.flag("strict"):
        raise InputError(" ".join(doubts))
    return replace(read, notes=(*doubts, *read.notes))


def _in_cells(doubt: str) -> str:
    return doubt.replace("--map history.", "the option ")


def read_smoothing(options: Options) -> Smoothing:
    return Smoothing(
        options["min_count"].number(replace(COUNT, low=1), Smoothing.min_count),
        options["shrink"].number(Measure(0, 1e9, "count"), Smoothing.shrink),
        int(options["max_age"].number(replace(COUNT, high=OLDEST), Smoothing.max_age)),
    )


def _names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in re.split("[,;|]", text) if name.strip())


def _with_corner(history: Range) -> Range:
    """Return the history with a header above its ids, where a wide layout has left that cell blank."""
    corner, *headers = map(tidy, history.rows[0])
    over_ids = history.height > 1 and tidy(history.rows[1][0]) is not None
    if corner is None and over_ids and len(headers) > 1 and None not in headers[:2]:
        return Range(history.name, [["loan_id", *headers], *history.rows[1:]])
    return history


def _with_grades(spec: HistorySpec, grades: Range, *, in_arrears: bool) -> HistorySpec:
    """Apply the argument `grades`. A list orders the grades; two columns merge them or define bands of arrears."""
    if grades.single:
        return replace(spec, grades=_names(grades.text()))
    if grades.width != 2 or grades.height == 1:
        names = grades.labels()
        return replace(spec, grades=tuple(names[bare_key(names[0]) in _HEADERS :]))
    pairs = _pairs(grades)
    if in_arrears:
        firsts = [_first_day(day) for day, _ in pairs]
        if firsts[0] != 0:
            raise InputError(
                "grades: give the first day past due of each band, rising from 0, and then its name."
            )
        return replace(
            spec, bands=Bands(tuple(day - 1 for day in firsts[1:]), tuple(label(n) for _, n in pairs))
        )
    merged: dict[str, str] = {}
    for name, grade in pairs:
        if key(merged.setdefault(key(label(name)), label(grade))) != key(label(grade)):
            raise InputError(f"grades: {quoted(label(name))} is counted as two different grades. Keep one.")
    return replace(spec, merged=merged)


def _pairs(grades: Range) -> Grid:
    pairs = [row for row in grades.grid() if any(cell is not None for cell in row)]
    for row in pairs:
        for error in filter(None, map(error_in, row)):
            raise exception_for(error, grades.name)
        if len(row) < 2 or None in row:
            raise InputError(
                "grades: with two columns, each row needs both a value and the grade that it becomes."
            )
    headed = len(pairs) > 1 and bare_key(label(pairs[0][1])) in _HEADERS
    return pairs[headed:]


def _first_day(cell: Cell) -> float:
    day = read_number(cell, DAYS)
    if isinstance(day, CellError):
        raise exception_for(day, "grades, first day of a band")
    return day
