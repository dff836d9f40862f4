"""Works out each loan's days past due and remaining months from the counts or dates that the file gives."""

import datetime as dt
from typing import Any

import numpy as np

from xlcredit._arrays import Floats
from xlcredit._text import counted, quoted
from xlcredit.capital import Regime, classify
from xlcredit.errors import InputError, MissingError
from xlcredit.loaders.export.reading import Reading
from xlcredit.migration.grades import DEFAULT_AFTER_DAYS
from xlcredit.portfolio.loans import DAYS_PER_MONTH

_CENTURY = 36_525
_NO_DATE = "needs the reporting date. Set as_of, such as as_of = 2025-12-31."


def settle_terms(reading: Reading, columns: dict[str, Any], as_of: str, regime: Regime) -> None:
    """Turn the fields of `columns` that have no place in a book into `days_past_due` and `remaining_months`."""
    today = np.datetime64(dt.date.fromisoformat(as_of), "D") if as_of else None
    source = next(
        (name for name in ("days_past_due", "months_past_due", "arrears_since") if name in columns), ""
    )
    days, months, since = (
        columns.pop(name, None) for name in ("days_past_due", "months_past_due", "arrears_since")
    )
    if source == "months_past_due":
        days = months * DAYS_PER_MONTH
        reading.table.notes.append(f"A month past due counts as {DAYS_PER_MONTH} days.")
    if source == "arrears_since":
        days = _days_since(reading, since, today)
    elif source:
        days = _whole_days(reading, _late(reading, days, source), regime)
    elif "missed_instalments" in columns:
        days = _from_instalments(reading, columns["missed_instalments"], regime)
    if days is not None:
        columns["days_past_due"] = days
    if (maturity := columns.pop("maturity_date", None)) is not None:
        left = _months_to(reading, maturity, today)
        if left is not None:
            given = columns.get("remaining_months", left)
            columns["remaining_months"] = np.where(np.isnan(given), left, given)


def _late(reading: Reading, days: Floats, source: str) -> Floats:
    """Return the days past due with none below zero. Refuse or doubt a column whose sign seems reversed.

    A figure below zero is mostly a payment in advance, but some systems count arrears downwards.
    """
    column, sign = reading.mapping[source], reading.settings.arrears_sign
    days = -days if sign == "negative" else days
    ahead = days < 0
    if not ahead.any():
        return days
    # Card systems write -1 and -2 months for an account that is paid in full or not used.
    deep = days < (-2 * DAYS_PER_MONTH if source == "months_past_due" else 0)
    if not (days > 0).any() and deep.any() and sign != "positive":
        fix = 'arrears_sign = "negative"'
        advice = (
            f'If they are arrears, set {fix}. If they are paid in advance, set arrears_sign = "positive".'
        )
        message = (
            f"{quoted(column.name)} shows no loan as past due, but has figures on the other side of zero for "
            f"{reading.stake(ahead)}. {'Check the setting arrears_sign.' if sign else advice}"
        )
        if sign or (days < -DEFAULT_AFTER_DAYS).any():
            raise InputError(f"{reading.table.source}: {message}")
        reading.doubt(message, fix, column)
    elif not sign and (far := days < -DEFAULT_AFTER_DAYS).sum() > (days > 0).sum():
        reading.doubt(
            f"{quoted(column.name)} is more than {DEFAULT_AFTER_DAYS} days below zero for "
            f"{reading.stake(far)}. They are "
            'taken as paid in advance. Set arrears_sign to "negative" if they are arrears, or else to "positive".',
            'arrears_sign = "negative"',
            column,
        )
    reading.table.notes.append(
        f"Arrears below zero are read as not past due: {counted(ahead.sum(), 'loan')}."
    )
    return np.maximum(days, 0)


def _whole_days(reading: Reading, days: Floats, regime: Regime) -> Floats:
    down, up = np.floor(days) + 0.0, np.ceil(days) + 0.0
    if reading.settings.part_days:
        return down if reading.settings.part_days == "down" else up
    part = np.flatnonzero(up > down)
    edges = (DEFAULT_AFTER_DAYS, reading.settings.stage2_days)
    moved = part[(classify(up[part], regime) != classify(down[part], regime)) | np.isin(down[part], edges)]
    if moved.size:
        reading.doubt(
            "Part of a day past due counts as a whole day, "
            f"which gives a worse class or stage to {reading.stake(moved)}. "
            'Set part_days to "up" to confirm that, or to "down".',
            'part_days = "up"',
            reading.mapping.get("days_past_due"),
        )
    return up


def _days_since(reading: Reading, since: Floats, today: np.datetime64 | None) -> Floats | None:
    column = reading.mapping["arrears_since"]
    if today is None:
        if not {"grade", "pd"} & reading.mapping.keys() or "arrears_since" in reading.chosen:
            raise MissingError(f"{reading.table.source}: {quoted(column.name)} {_NO_DATE}")
        _doubt_undated(reading, "arrears_since", since)
        return None
    reading.table.notes.append(
        f"Days past due run from {quoted(column.name)} to {today}. A blank is not past due."
    )
    days: Floats = today.astype(int) - since
    if (later := days < 0).any():
        message = (
            f"{quoted(column.name)} is after {today} for {reading.stake(later)}, which count as not past due."
        )
        reading.doubt(f"{message} Correct the setting as_of, or clear those dates.", column=column)
    return np.maximum(np.nan_to_num(days), 0)


def _from_instalments(reading: Reading, missed: Floats, regime: Regime) -> Floats | None:
    """Return days past due from missed instalments, each of which counts as a month.

    Return None if the regime ignores instalments and the file has grades or PDs.
    """
    column = reading.mapping["missed_instalments"]
    counts = any(loan_class.from_instalments for loan_class in regime.classes)
    if not counts and "missed_instalments" not in reading.chosen and {"grade", "pd"} & reading.mapping.keys():
        if (missed > 0).any():
            reading.doubt(
                f"{quoted(column.name)} shows missed instalments for {reading.stake(missed > 0)}, "
                "but the regime classes "
                f"by days. If instalments are monthly, add --map months_past_due={quoted(column.name)}. "
                "If they do not matter, add --map missed_instalments=none.",
                column=column,
            )
        return None
    found = f"The file has no days past due, so each missed instalment counts as {DAYS_PER_MONTH} days."
    if counts or "missed_instalments" in reading.chosen or not (missed > 0).any():
        reading.table.notes.append(found)
    else:
        advice = f"If instalments are monthly, confirm it with --map months_past_due={quoted(column.name)}."
        reading.doubt(f"{found} At stake: {reading.stake(missed > 0)}. {advice}", column=column)
    return np.ceil(np.nan_to_num(missed)) * DAYS_PER_MONTH


def _months_to(reading: Reading, maturity: Floats, today: np.datetime64 | None) -> Floats | None:
    """Count calendar months. Part of a month is a whole one, because an instalment still falls in it."""
    if today is None:
        if "maturity_date" in reading.chosen:
            raise MissingError(
                f"{reading.table.source}: {quoted(reading.mapping['maturity_date'].name)} {_NO_DATE}"
            )
        _doubt_undated(reading, "maturity_date", maturity)
        return None
    # A year written as 55 is 2055 here, and not 1955.
    days = np.nan_to_num(np.where(maturity < 0, maturity + _CENTURY, maturity)).astype("M8[D]")
    months, month = days.astype("M8[M]"), today.astype("M8[M]")
    at_month_end = (today + 1).astype("M8[M]") > month
    later_in_month = (days - months > today - month) & ~at_month_end
    left = np.clip((months - month).astype(int) + later_in_month, -1_200, 1_200)
    reading.table.notes.append(
        f"Remaining months run from {today} to {quoted(reading.mapping['maturity_date'].name)}."
    )
    return np.where(np.isnan(maturity), np.nan, left)


def _doubt_undated(reading: Reading, name: str, dates: Floats) -> None:
    column = reading.mapping[name]
    if (given := ~np.isnan(dates)).any():
        message = f"{quoted(column.name)} is not used for {reading.stake(given)}, because it {_NO_DATE}"
        reading.doubt(message, "as_of = 2025-12-31", column)
