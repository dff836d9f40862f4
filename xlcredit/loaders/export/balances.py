"""Reads the amount owed on each row, and settles its columns, its sign and its unit."""

import re
from dataclasses import replace

import numpy as np

from xlcredit._arrays import Floats
from xlcredit._measures import AMOUNT, Measure
from xlcredit._text import quoted
from xlcredit.errors import InputError
from xlcredit.loaders.export import headers
from xlcredit.loaders.export.content import figures
from xlcredit.loaders.export.reading import Reading, money, toml_text
from xlcredit.tables.columns import Column
from xlcredit.tables.currencies import currencies_in_cells
from xlcredit.tables.reading import Faults, Numbers, header_scale
from xlcredit.tables.table import Table
from xlcredit.tables.units import scale_in_titles, strange_unit


def read_amounts(reading: Reading, column: Column, measure: Measure) -> Numbers:
    """Read a column of money. With exchange rates, each cell may name a currency of its own."""
    table = reading.table
    numbers = table.try_numbers(column, measure)
    if not (numbers.faults and reading.settings.exchange_rates):
        return numbers
    named = currencies_in_cells(column)
    if len(named.labels) < 2:
        return numbers
    values, faults = np.full(len(column), np.nan), Faults()
    for code in np.unique(named.codes):
        rows = np.flatnonzero(named.codes == code)
        part = replace(table, settled={}).try_numbers(column.take(rows), measure)
        values[rows] = part.values
        faults |= {int(rows[index]): fault for index, fault in part.faults.items()}
    return replace(numbers, values=values, faults=faults)


def read_parts(reading: Reading) -> list[Numbers]:
    """Return each column of the balance as it is written. Its faults join the table's problems."""
    table, columns = reading.table, [reading.mapping["balance"], *reading.added]
    parts = [read_amounts(reading, column, AMOUNT) for column in columns]
    blank = np.logical_and.reduce([part.blank for part in parts])
    for column, part in zip(columns, parts, strict=True):
        table.notes += [f"{quoted(column.name)}: {note}." for note in part.notes]
        table.record(column, part.faults, blank if column is columns[0] else None)
        part.values = np.where(part.blank & ~blank, 0, part.values)
    return parts


def as_owed(reading: Reading) -> Floats:
    """Return the balances with the amount owed above zero. A ledger that shows loans below zero is asked about."""
    balance, sign = reading.balance, reading.settings.balance_sign
    owed = 0.0 - balance if sign == "negative" else balance
    below, above = owed[owed < 0], owed[owed > 0]
    where = f"{reading.table.source}, {quoted(reading.mapping['balance'].name)}"
    if len(below) > max(1, len(above)) and -below.sum() > above.sum():
        found = f"{len(below):,} of {len(owed):,} balances are below zero, with {money(below.sum())} in all"
        if not sign:
            raise InputError(
                f'{where}: {found}. If that is how the file shows a loan, set balance_sign = "negative". If they are '
                'accounts in credit, set balance_sign = "positive".'
            )
        if sign == "negative" or not above.size:
            raise InputError(f'{where}: with balance_sign = "{sign}", {found}. Check that setting.')
    return owed


def check_whole(reading: Reading) -> None:
    """Ask where the column that was taken for the balance says that it is only a part of it."""
    column = reading.mapping["balance"]
    if "balance" in reading.chosen or not headers.PART_OF_BALANCE(column):
        return
    rest = [other for other in reading.unread if headers.ARREARS(other) and not headers.DAYS(other)]
    sums = [
        (other, values) for other in rest if (values := figures(reading.table, other, AMOUNT)) is not None
    ]
    names = ", ".join(toml_text(c.name) for c in (column, *(other for other, _ in sums)))
    held = "".join(f" {quoted(other.name)} holds {money(np.nansum(values))} more." for other, values in sums)
    advice = (
        f"To add columns, set balance_columns = [{names}]. To take this one alone, "
        f"add --map balance={quoted(column.name)}."
    )
    message = f"{quoted(column.name)} seems to be only a part of the balance.{held} {advice}"
    if any(np.nansum(values) for _, values in sums):
        raise InputError(f"{reading.table.source}: {message}")
    if not sums:
        reading.doubt(message, column=column, of_total=True)


def apply_unit(table: Table, unit: float | None) -> None:
    """Give every column the unit that the settings state."""
    if unit is None:
        return
    if (stated := table.columns[0].title_scale) not in (1, unit):
        raise InputError(
            f"{table.source}: the title gives amounts in units of {stated:,.10g}, but amount_unit is {unit:,.10g}. "
            "Correct one of them."
        )
    for column in table.columns:
        column.title_scale = unit


def check_unit(reading: Reading) -> None:
    """Refuse a note that gives the amounts another unit, and add a doubt for a unit that is not understood.

    A title gives the unit of all that is under it. A footnote may be about anything.
    """
    table, column = reading.table, reading.mapping["balance"]
    if reading.settings.amount_unit is not None:
        return
    scale = header_scale(column, AMOUNT, table.conventions)
    about_all = {
        row: line
        for row, line in table.lines("note").items()
        if re.search(r"amounts|figures|balances|values|المبالغ|الأرقام", line, re.IGNORECASE)
    }
    for row, line in about_all.items():
        if scale_in_titles([line]) not in (1, scale):
            raise InputError(
                f"{table.source}, row {row}: this note gives the amounts a unit. If it holds for the loans, move it "
                "above the header or set amount_unit. If not, set amount_unit = 1."
            )
    lines = {f"Row {row}": line for row, line in (table.lines("title") | about_all).items()}
    for place, text in ({"The header of the balance": column.name} | lines).items():
        if scale == 1 and (words := strange_unit(text)):
            message = (
                f"{place} says {quoted(words)}, which may be a unit that was not understood. The balances are read as "
                f"written, and add up to {money(np.nansum(reading.balance))}. Set amount_unit, such as 1000 for "
                "thousands, or 1."
            )
            reading.doubt(message, "amount_unit = 1", of_total=True)
            return
