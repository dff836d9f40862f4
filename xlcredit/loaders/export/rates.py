"""Reads a column of rates, and decides whether it is in percent and for which period."""

import re
from dataclasses import replace

import numpy as np

from xlcredit._measures import FRACTION, Measure
from xlcredit._text import bare_key, quoted
from xlcredit.errors import InputError
from xlcredit.loaders.export import headers
from xlcredit.loaders.export.reading import Reading, toml_text
from xlcredit.tables.columns import Column
from xlcredit.tables.reading import Numbers, header_scale

PERIODS_IN_YEAR = {"year": 1, "quarter": 4, "month": 12, "week": 52, "day": 365}
_PERIODS = {"quarter": "quarterly|per quarter", "week": r"weekly|per week|\bp\.?w\b", "day": "daily|per day"}
_YEARLY = re.compile(r"annual|year|\bp\.?a\b|\bapr\b", re.IGNORECASE)
_LEAST_PERCENT = 0.25
"""No bank lends at 25% a month, so 0.25 or more is a percentage."""


def read_rates(reading: Reading, name: str, measure: Measure) -> Numbers:
    """Read a field of rates. An interest rate comes back as a yearly one."""
    table, column = reading.table, reading.mapping[name]
    period = _period(reading, column) if name == "interest_rate" else "year"
    _settle_percent(reading, column, name, period)
    numbers = table.try_numbers(column, measure)
    whole = f" If the whole column is in percent, set percent_columns = [{quoted(column.name)}]."
    numbers.faults = {
        index: replace(fault, message=fault.message + whole * ("percent, write" in fault.message))
        for index, fault in numbers.faults.items()
    }
    if period != "year":
        numbers.values = np.round(numbers.values * PERIODS_IN_YEAR[period], 15)
        numbers.notes.append(f"a rate for one {period}, multiplied by {PERIODS_IN_YEAR[period]}")
        high = np.flatnonzero(numbers.values > measure.high)
        table.complain(
            high, column, f"this is over {measure.high:.0%} a year. Check the setting interest_period."
        )
    return numbers


def _period(reading: Reading, column: Column) -> str:
    if reading.settings.interest_period or _YEARLY.search(column.name):
        return reading.settings.interest_period or "year"
    named = (period for period, words in _PERIODS.items() if re.search(words, column.name, re.IGNORECASE))
    return next(named, "month" if headers.MONTHLY(column) else "year")


def _settle_percent(reading: Reading, column: Column, name: str, period: str) -> None:
    """Infer or ask where a column of rates may be in percent, though its header says otherwise."""
    table, conventions = reading.table, reading.table.conventions
    stated = bare_key(column.name) in map(
        bare_key, conventions.percent_columns + conventions.fraction_columns
    )
    if stated or column.containing("%", "٪").size:
        return
    written = table.try_numbers(column, Measure(0, 1e6)).values
    bare = written[written > 0]
    in_percent = header_scale(column, FRACTION, conventions) != 1
    short = (
        period != "year"
        and bare.size > 0
        and np.median(bare) * PERIODS_IN_YEAR[period] >= 12 * _LEAST_PERCENT
    )
    if bare.size and in_percent and bare.max() <= 1 and not short:
        doubt = (
            f"{quoted(column.name)}: the header says percent, but no value is above 1. If 0.45 means 45%, set "
            f"fraction_columns = [{quoted(column.name)}]; if it means 0.45%, set percent_columns."
        )
        if name in ("lgd", "interest_rate") and name not in reading.guessed:
            raise InputError(f"{table.source}, {doubt}")
        # A book of the best grades may well have no PD above 1%.
        fix = f"fraction_columns = [{toml_text(column.name)}]"
        reading.doubt(f"{doubt} It is read as percent for {reading.stake(written > 0)}.", fix, column)
    if not bare.size or in_percent or name != "interest_rate":
        return
    if np.median(bare) == 1 and period == "year":
        raise InputError(
            f"{table.source}, {quoted(column.name)}: a rate of 1 could be 1% or 100% a year. Write yearly rates such "
            'as 12%, or set interest_period = "month". If this is not the interest rate, add --map interest_rate=none.'
        )
    if bare.min() > 1 or short:
        table.conventions = replace(conventions, percent_columns=(*conventions.percent_columns, column.name))
