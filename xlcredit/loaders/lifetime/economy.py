"""Dated economic series, and the default rates that are regressed on them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlcredit._arrays import Floats, share
from xlcredit._measures import COUNT, FRACTION, NUMBER
from xlcredit._text import counted, listed, quoted
from xlcredit.errors import InputError, MissingError
from xlcredit.loaders.history.spec import FIELDS
from xlcredit.loaders.lifetime.times import Times, read_times, slot_name
from xlcredit.loaders.training import columns_named
from xlcredit.migration.cycle import CycleFit, regress_cycle
from xlcredit.tables.cells import means_blank
from xlcredit.tables.columns import Column
from xlcredit.tables.period_headers import with_year
from xlcredit.tables.table import Table

DATE = FIELDS["date"]
RATE = ("default_rate", "default rates", "observed default rate", "odr", "dr", "pd")


@dataclass(frozen=True)
class DatedSeries:
    source: str
    times: Times
    values: dict[str, Floats]
    notes: tuple[str, ...]

    def known_at(self, slots: Floats, dated: bool) -> dict[str, Floats]:
        """Return each series' latest figure at each of `slots`. It is NaN before the first, and well after the last."""
        times = self.times
        if times.dated != dated:
            kinds = ("period numbers", "dates")
            raise InputError(
                f"{self.source} has {kinds[times.dated]}, but the loans have {kinds[dated]}. Give both alike."
            )
        found = {}
        for name, values in self.values.items():
            given = np.flatnonzero(~np.isnan(values))
            given = given[np.lexsort((np.nan_to_num(times.days[given]), times.slots[given]))]
            own = times.slots[given]
            spacing = np.median(np.diff(np.unique(own))) if np.ptp(own) else 1
            latest = np.searchsorted(own, slots, "right") - 1
            found[name] = np.where(
                (latest >= 0) & (slots <= own[-1] + spacing), values[given][latest], np.nan
            )
            if np.isnan(found[name]).all():
                spans = (f"{slot_name(s.min(), dated)} to {slot_name(s.max(), dated)}" for s in (own, slots))
                raise MissingError(
                    f"{self.source}: {quoted(name)} runs from {next(spans)}, but it is needed from {next(spans)}."
                )
        return found


def read_series(
    table: Table, names: Sequence[str] = (), without: Sequence[Column] = (), date: str = ""
) -> DatedSeries:
    """Read the named series, or else every column of numbers that has one value at each date."""
    dates = table.column(*([date] if date else DATE))
    times = read_times(table, with_year(table, dates), required=True)
    chosen = columns_named(table, names)
    others = (column for column in table.columns if column not in (dates, table.find("year"), *without))
    when = times.days if times.dated else times.slots
    values, notes = {}, []
    for column in chosen or others:
        numbers = table.try_numbers(column, NUMBER)
        known = ~np.isnan(numbers.values)
        faults = {row: fault for row, fault in numbers.faults.items() if not means_blank(column.cell(row))}
        pairs = np.unique(np.column_stack([when, numbers.values])[known & ~np.isnan(when)], axis=0)
        lack = "it holds no numbers" if known.sum() <= len(faults) else ""
        if not lack and len(np.unique(pairs[:, 0])) < len(pairs):
            lack = "it has more than one value at one date"
        if lack and chosen:
            raise InputError(f"{table.source}: {quoted(column.name)} is no economic series, as {lack}.")
        if lack:
            notes.append(f"{quoted(column.name)} of {table.source} is left out: {lack}.")
        else:
            table.record(column, faults)
            values[column.name] = numbers.values
    table.raise_problems()
    if not values:
        raise MissingError(
            f"{table.source} has no economic series. Give a column of dates, and a column of numbers for each "
            f"series. It has: {listed(table.names, 30)}."
        )
    return DatedSeries(table.source, times, values, tuple(notes))


def cycle_fit(
    table: Table,
    macro: Table | None,
    outcome: str,
    names: Sequence[str],
    period_months: int | None,
    date: str = "",
) -> CycleFit:
    """Regress the default rates in `table` on the series beside them, or on those in `macro`."""
    rates, used = _default_rates(table, outcome)
    times = read_times(table, with_year(table, table.column(*([date] if date else DATE))), required=True)
    table.raise_problems()
    if len(np.unique(times.slots)) < len(times.slots):
        raise InputError(
            f"{table.source} has more than one row for a date. Give one default rate for each date."
        )
    order = np.argsort(times.slots)
    slots = times.slots[order]
    if macro is None:
        economy = {
            name: values[order] for name, values in read_series(table, names, used, date).values.items()
        }
    else:
        economy = read_series(macro, names).known_at(slots, times.dated)
    kept = ~np.isnan([rates[order], *economy.values()]).any(axis=0)
    step = float(np.median(np.diff(slots))) if len(slots) > 1 else 1.0
    months = step if times.dated else step * (period_months or 12)
    dates = [slot_name(slot, times.dated) for slot in slots[kept]]
    fit = regress_cycle(
        dates, rates[order][kept], {n: v[kept] for n, v in economy.items()}, kept.sum() * months / 12
    )
    if not kept.all():
        lost = f"Left out: {counted((~kept).sum(), 'date')} with no default rate, or with a series missing."
        return replace(fit, warnings=(*fit.warnings, lost))
    return fit


def _default_rates(table: Table, outcome: str) -> tuple[Floats, list[Column]]:
    column = table.column(outcome) if outcome else table.find(*RATE)
    counts = [found for found in (table.find("defaults"), table.find("loans", "obligors")) if found]
    if column:
        return table.numbers(column, FRACTION), [column, *counts]
    if len(counts) < 2:
        raise MissingError(
            f"{table.source} has no column default_rate, nor the columns defaults and loans. Name the column as "
            f"the outcome. It has: {listed(table.names, 30)}."
        )
    return share(table.numbers(counts[0], COUNT), table.numbers(counts[1], COUNT), np.nan), counts
