"""Dates as the whole numbers that count a history's periods."""

from typing import Any

import numpy as np

from xlcredit._arrays import Ints, checked, shape_of
from xlcredit.errors import InputError

_ADVICE = "Give evenly spaced dates, such as month ends, or number the periods 1, 2, 3 and so on."
_STEPS_IN_DAYS = (1, 7, 14, 28)


def period_numbers(period: Any, loans: Ints) -> Ints:
    """Return each row's period, counted from 0. `period` holds whole numbers or dates, one for each of `loans`."""
    if shape_of(period, "period") != loans.shape:
        raise InputError("loan_id, period and grade must be columns of one length.")
    days = _days(period)
    if days is not None:
        return _spaced(days, loans)
    numbers = checked(period, "period", -1e9, 1e9)
    if (numbers != np.floor(numbers)).any():
        raise InputError("Each row needs a date or a whole number for its period.")
    return np.asarray(numbers - numbers.min(), np.intp)


def _days(period: Any) -> Any:
    """Return the dates as NumPy days, or None if they are numbers."""
    import pandas as pd

    codes, distinct = pd.factorize(pd.Series(period))
    values = pd.Series(list(distinct))
    if codes.min() < 0:
        raise InputError(f"period[{codes.argmin()}] is blank. Fill it in, or leave the row out.")
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.start_time
    if values.dtype.kind != "M" and pd.to_numeric(values, errors="coerce").notna().all():
        return None
    # 03/04/2025 could be read two ways, so only the year may come first.
    dates = pd.to_datetime(values, format="ISO8601", errors="coerce")
    for place in np.flatnonzero(dates.isna()):
        raise InputError(f"The period {values[place]} is not a date written like 2025-03-31. {_ADVICE}")
    return dates.dt.tz_localize(None).to_numpy().astype("M8[D]")[codes]


def _spaced(dates: Any, loans: Ints) -> Ints:
    """Count in the step that most loans take from one row to the next: some months, weeks or one day."""
    order = np.lexsort((dates, loans))
    days, months = dates.astype(np.intp), dates.astype("M8[M]").astype(np.intp)
    moved = (np.diff(loans[order]) == 0) & (np.diff(days[order]) > 0)
    if not moved.any():
        return np.asarray(np.unique(dates, return_inverse=True)[1], np.intp)
    day_gaps, month_gaps = np.diff(days[order])[moved], np.diff(months[order])[moved]
    step = int(np.gcd.reduce(day_gaps))
    in_days = step in _STEPS_IN_DAYS and step == np.bincount(day_gaps).argmax()
    units = days if in_days else months
    if not in_days:
        step = int(np.gcd.reduce(month_gaps))
        # Gaps of 11 and 13 months are years with late dates. As months, they would hide nearly every move.
        if month_gaps.min() == 0 or (month_gaps == step).mean() < 0.2:
            raise InputError(f"The dates are not evenly spaced. {_ADVICE}")
    return np.asarray((units - units.min()) // step, np.intp)
