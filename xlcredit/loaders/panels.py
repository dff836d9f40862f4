"""Past loans that come with a row for each loan and month, and so are no list of separate loans."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints, sums_by
from xlcredit._text import counted, quoted
from xlcredit.errors import CellError, InputError
from xlcredit.loaders.predictors import NAMES_A_ROW, header_words, is_date
from xlcredit.scoring.model import YEAR
from xlcredit.tables.columns import Column
from xlcredit.tables.dates import read_dates
from xlcredit.tables.table import Table

_NAMES_A_LOAN = {"loan", "facility", "contract", "borrower", "obligor"}
_NAMES_A_BORROWER = {
    "customer",
    "customerid",
    "custid",
    "client",
    "member",
    "borrower",
    "obligor",
    "cif",
    "phone",
}
_MONTHS_IN = {"month": 1, "mth": 1, "mob": 1, "yearmonth": 1, "yyyymm": 1, "quarter": 3, "qtr": 3}
_NAMES_A_PERIOD = {*_MONTHS_IN, "months", "date", "dt", "period", "time", "snapshot", "as", "asof"}
_MOST_DATES = 20_000
_FEWEST_LOANS, _FEWEST_ROWS_EACH, _REGULAR, _NEARLY_ALL = 5, 1.5, 0.8, 0.95


@dataclass(frozen=True)
class LoanPanel:
    """The rows of a table as loans observed over time."""

    id_column: Column
    date_column: Column
    loans: Ints
    periods: Ints
    """Counted from 0. It is -1 where the id or the date is blank."""
    months: int | None
    """The length of a period, where the table tells it."""

    @property
    def description(self) -> str:
        period = {1: "month", 3: "quarter", 6: "half-year"}.get(self.months or 0, "period")
        return f"a row for each {quoted(self.id_column.name)} and {period} ({quoted(self.date_column.name)})"


@dataclass(frozen=True)
class FollowedLoans:
    """A panel's loans, each followed for a year at a time."""

    defaulted: Floats
    """In the first row of each year, whether the loan defaulted in that year. It is NaN in all other rows."""
    horizon_months: float
    warning: str


def find_panel(table: Table, others: Sequence[Column], named: Sequence[Column] = ()) -> LoanPanel | None:
    """Return the panel in which most ids recur at even steps of under a year, or that of the `named` id and date."""
    columns = [column for column in table.columns if column not in others]
    ids = named[:1] or [c for c in columns if (NAMES_A_ROW | _NAMES_A_LOAN) & set(header_words(c.name)[-1:])]
    for id_column in ids:
        loans, distinct = id_column.distinct()
        if not named and not _FEWEST_LOANS <= len(distinct) <= len(table) / _FEWEST_ROWS_EACH:
            continue
        for date_column, units, months in _timelines(
            table, named[1:] or [c for c in columns if _may_be_dates(c)]
        ):
            known = ~np.isnan(units) & ~id_column.blank()
            order = np.flatnonzero(known)[np.lexsort((units[known], loans[known]))]
            gaps = np.diff(units[order])[np.diff(loans[order]) == 0].astype(int)
            if not len(gaps):
                continue
            steps, counts = np.unique(gaps, return_counts=True)
            step = int(steps[counts.argmax()])
            regular = step and (named or counts.max() >= _REGULAR * len(gaps))
            if regular and (step == 1 or months) and step * (months or 0) in (0, 1, 2, 3, 4, 6):
                periods = np.where(known, (np.nan_to_num(units) - units[known].min()) // step, -1).astype(int)
                return LoanPanel(id_column, date_column, loans, periods, months and months * step)
    if named:
        raise InputError(
            f"{table.source} is not a panel: {quoted(named[0].name)} does not recur at monthly, quarterly or "
            f"half-yearly steps of {quoted(named[1].name)}. Check the two names, and give the id first."
        )
    return None


def follow_loans(
    table: Table, panel: LoanPanel, defaulted: Floats, *, certain: bool, how: str
) -> FollowedLoans:
    """Turn a flag for each period into a flag for each year. Unless that is `certain` to be right, it is checked.

    `how` is what comes before the name of an option, for messages.
    """
    for column in (panel.id_column, panel.date_column):
        table.record(column, {}, column.blank() & ~np.isnan(defaulted))
    rows = np.flatnonzero((panel.periods >= 0) & ~np.isnan(defaulted))
    rows = rows[np.lexsort((panel.periods[rows], panel.loans[rows]))]
    loans, periods, bad = panel.loans[rows], panel.periods[rows], defaulted[rows] > 0
    first = np.append(True, np.diff(loans) != 0)
    if not panel.months or not (certain or _marks_events(panel, first, bad)):
        raise InputError(_question(table, panel, how))
    size, loan = min(int(YEAR) // panel.months, int(np.ptp(periods)) + 1), first.cumsum() - 1
    year = (periods - periods[first][loan]) // size
    opens = first | np.append(True, np.diff(year) != 0)
    earlier_defaults = bad.cumsum() - bad
    at_risk = earlier_defaults == earlier_defaults[first][loan]
    # A year that the table does not cover to its end is left out whatever happened, or it would count only defaults.
    whole = periods[first][loan] + (year + 1) * size - 1 <= periods.max()
    outcomes = np.full(len(table), np.nan)
    outcomes[rows[opens]] = np.where(
        (at_risk & whole)[opens], sums_by(opens.cumsum() - 1, bad, 0) > 0, np.nan
    )
    months, used = size * panel.months, int((~np.isnan(outcomes)).sum())
    warning = (
        f"The table has {panel.description}, for {counted(first.sum(), 'loan')}. Each loan is followed for "
        f"{counted(months, 'month')} at a time from its first row, which gives {counted(used, 'observation')}. "
        "A loan that leaves the table without a default counts as good."
    )
    if short := int((opens & at_risk & ~whole).sum()):
        warning += f" Left out, because the table ends too soon: {short:,} more."
    return FollowedLoans(outcomes, float(months), warning)


def dates_in(table: Table, column: Column) -> tuple[Floats, bool]:
    """Return each row's day number, or its period number, and whether they are days. Faults join the problems."""
    codes, cells = column.distinct()
    values = read_dates(cells, table.conventions.date_order, table.system_1904).values
    days = any(isinstance(value, dt.date) for value in values)
    numbers = np.array([_day_or_period(value, days) for value in values])[codes]
    for row in np.flatnonzero(np.isnan(numbers)).tolist():
        fault = values[codes[row]]
        message = fault.message if isinstance(fault, CellError) else "the cell holds no date. Fill it in."
        table.complain([row], column, message.replace("the setting date_order =", "--date-order"))
    return numbers, days


def _day_or_period(value: object, days: bool) -> float:
    if isinstance(value, dt.date):
        return value.toordinal()
    return value if isinstance(value, int) and not days else np.nan


def _may_be_dates(column: Column) -> bool:
    sample = column.sample(20)
    return bool(_NAMES_A_PERIOD & set(header_words(column.name))) or (
        bool(sample) and all(map(is_date, sample))
    )


def _timelines(table: Table, columns: Sequence[Column]) -> Iterator[tuple[Column, Floats, int | None]]:
    """Yield each column of dates as month numbers, and each of period numbers as it is, with their unit in months."""
    for column in columns:
        codes, cells = column.distinct()
        if len(cells) > _MOST_DATES:
            continue
        # 01/02/2025 could be either order. Only the right one gives even steps of a month or more.
        for order in dict.fromkeys([table.conventions.date_order or order for order in ("", "dmy", "mdy")]):
            values = read_dates(cells, order, table.system_1904).values
            if any(isinstance(value, CellError) for value in values):
                continue
            if any(isinstance(value, dt.date) for value in values):
                months = [12 * v.year + v.month if isinstance(v, dt.date) else np.nan for v in values]
                yield column, np.array(months, float)[codes], 1
            else:
                unit = next(filter(None, map(_MONTHS_IN.get, header_words(column.name))), None)
                yield column, np.array([_day_or_period(value, False) for value in values])[codes], unit


def _marks_events(panel: LoanPanel, first: Bools, bad: Bools) -> bool:
    """Whether the flag plainly says "defaulted in this period": it stands only in the last row of a loan."""
    last = np.append(first[1:], True)
    by_borrower = _NAMES_A_BORROWER & set(header_words(panel.id_column.name))
    return bool(not by_borrower and (bad & last).sum() >= _NEARLY_ALL * bad.sum() and (bad & ~first).any())


def _question(table: Table, panel: LoanPanel, how: str) -> str:
    joined = " " if how else "="
    names = (
        f'"{panel.id_column.name}|{panel.date_column.name}"'
        if how
        else f"{panel.id_column.name}|{panel.date_column.name}"
    )
    as_event = (
        f"give {how}panel{joined}{names}"
        if panel.months
        else f"give the months in a period, as in {how}horizon{joined}3"
    )
    return (
        f"{table.source} has {panel.description}, and the time that each row's outcome covers cannot be told. "
        f"If it says that the loan was in default in that period, {as_event}. "
        f"If it looks ahead, give the months that it covers, as in {how}horizon{joined}12."
    )
