"""Checks an unread column of figures for exchange rates, arrears and a second balance."""

import re
from collections.abc import Iterator

import numpy as np

from xlcredit._arrays import Floats
from xlcredit._measures import AMOUNT, Measure
from xlcredit._text import bare_key, quoted
from xlcredit.loaders.export import headers
from xlcredit.loaders.export.content import figures
from xlcredit.loaders.export.currencies import CONVERTED
from xlcredit.loaders.export.reading import (
    mapped,
    money,
    sampled,
    spread_rows,
    toml_text,
)
from xlcredit.loaders.export.unread_column import UnreadColumn
from xlcredit.migration.grades import band_days
from xlcredit.portfolio.loans import DAYS_PER_MONTH
from xlcredit.tables.columns import Column
from xlcredit.tables.table import Doubt
from xlcredit.tables.units import currency_in

_DAYS = Measure(-36_500, 36_500, "count")
_LONGEST_ARREARS = 7_300


def figure_doubts(
    unread: UnreadColumn, sample: Floats, amounts: list[tuple[Column, Floats]]
) -> Iterator[Doubt]:
    """Yield the doubts about a column's figures. `amounts` are the samples of all unread columns of figures."""
    yield from _exchange_rates(unread)
    yield from _ageing(unread, sample)
    yield from _arrears(unread, sample)
    yield from _balances(unread, sample, amounts)


def _exchange_rates(unread: UnreadColumn) -> Iterator[Doubt]:
    balance = unread.reading.mapping["balance"].name
    settled = "currency" in unread.reading.mapping or CONVERTED.search(balance) or currency_in(balance)
    if headers.EXCHANGE_RATE(unread.column) and not settled:
        rates = figures(unread.reading.table, unread.column)
        advice = "Add a column of currencies and set exchange_rates, or list this one in ignore_columns."
        if rates is not None:
            yield from unread.doubt("rates of exchange", (rates > 0) & (rates != 1), "currency", advice)


def _ageing(unread: UnreadColumn, sample: Floats) -> Iterator[Doubt]:
    """Yield a doubt if a column such as "Over 90 days" has amounts for loans with fewer days past due."""
    band = band_days(unread.column.name)
    # Bands of time to maturity have amounts for most loans, and a count of late payments is small.
    if not band or band[0] < DAYS_PER_MONTH or np.mean(sample > 0) > 0.5 or not (sample > 100).any():
        return
    if (
        unread.loans.days_past_due is not None
        and (values := figures(unread.reading.table, unread.column)) is not None
    ):
        advice = "Correct their days past due, or list this column in ignore_columns."
        rows = (values > 0) & (unread.days + 1 < band[0])
        yield from unread.doubt("arrears that are older than the days past due", rows, "", advice)


def _arrears(unread: UnreadColumn, sample: Floats) -> Iterator[Doubt]:
    column, known = unread.column, unread.loans.days_past_due is not None
    hinted, in_days, in_counts = headers.ARREARS(column), headers.DAYS(column), headers.COUNTS(column)
    amount = headers.BALANCE(column) or headers.OTHER_AMOUNT(column) or headers.AMOUNTS(_without_due(column))
    if re.search(r"\d", column.name) and (known or hinted):
        return
    if hinted and in_days and not amount:
        if (days := figures(unread.reading.table, column, _DAYS)) is not None:
            holds = "more days past due than were read" if known else "days past due"
            yield from unread.doubt(
                holds, np.abs(days) > unread.days + DAYS_PER_MONTH * known, "days_past_due"
            )
    elif known and unread.days.any():
        return
    elif _looks_like_days(sample) and not amount and not in_counts and not unread.names_other_figure:
        if (days := figures(unread.reading.table, column, _DAYS)) is not None:
            yield from unread.doubt("days past due", days > 0, "days_past_due")
    elif hinted and (in_counts or amount or bare_key(column.name) in ("arrears", "overdue", "pastdue")):
        values = figures(unread.reading.table, column)
        unseen = (
            None
            if values is None
            else (values > 0) & (known or not (unread.loans.grade or unread.loans.loan_class))
        )
        advice = "Add a column of days past due, or list this one in ignore_columns."
        if unseen is not None:
            holds = "arrears, though no loan is read as past due"
            yield from unread.doubt(
                holds, unseen, "months_past_due", "" if in_counts and not amount else advice
            )


def _balances(unread: UnreadColumn, sample: Floats, amounts: list[tuple[Column, Floats]]) -> Iterator[Doubt]:
    reading, column = unread.reading, unread.column
    if "balance" in reading.chosen or headers.DAYS(column) or headers.OTHER_FIGURE(column):
        return
    own = figures(reading.table, sampled(reading.mapping["balance"]))
    if own is None or currency_in(column.name) not in (
        "",
        currency_in(reading.mapping["balance"].name),
        unread.currency,
    ):
        return
    other, late = headers.OTHER_AMOUNT(column), headers.ARREARS(column)
    if (
        late
        and not other
        and not headers.COUNTS(column)
        and (headers.AMOUNTS(column) or headers.BALANCE(column))
    ):
        # Arrears that are a part of the balance cannot be larger than it.
        if 10 * np.count_nonzero((sample > np.abs(own)) & (own != 0)) > np.count_nonzero(sample > 0):
            names = f"{toml_text(reading.mapping['balance'].name)}, {toml_text(column.name)}"
            yield from _second_balance(
                unread, "arrears that are not in the balance", f"balance_columns = [{names}]"
            )
        return
    parts = [part for c, part in amounts if c is not column]
    parts.append(unread.loans.numbers("accrued_interest", 0)[spread_rows(len(column))])
    total = any(part.any() and _equal(sample, own + np.nan_to_num(part)) for part in parts)
    above = np.nanmean(np.abs(sample) >= np.abs(own)) == 1 and not headers.AMOUNTS(column)
    alike = above and np.nansum(np.abs(sample)) <= 1.25 * np.nansum(np.abs(own)) and len(np.unique(own)) > 2
    if (
        not other
        and not late
        and (headers.BALANCE(column) or total or alike)
        and not _is_own_currency(unread)
    ):
        yield from _second_balance(unread, "another balance", mapped("balance", column))


def _is_own_currency(unread: UnreadColumn) -> bool:
    """Tell whether the balance that was read is a converted one, in a book of several currencies.

    A second balance is then the same loan in its own currency.
    """
    balance = unread.reading.mapping["balance"].name
    return unread.loans.currency is not None and bool(CONVERTED.search(balance) or currency_in(balance))


def _second_balance(unread: UnreadColumn, holds: str, fix: str) -> Iterator[Doubt]:
    reading, taken = unread.reading, unread.reading.mapping["balance"]
    values = figures(reading.table, unread.column, AMOUNT)
    if values is None or (own := figures(reading.table, taken, AMOUNT)) is None:
        return
    if np.nansum(np.abs(values)) and not any(
        _equal(np.abs(values), np.abs(same)) for same in (own, reading.balance)
    ):
        yield Doubt(
            f"The balance is read from {quoted(taken.name)}, which adds up to {money(np.nansum(own))}. The column "
            f"{quoted(unread.column.name)} seems to hold {holds}, and adds up to {money(np.nansum(values))}. Confirm "
            f"the choice with --map balance={quoted(taken.name)}, or set {fix}.",
            fix,
            unread.column.name,
            of_total=True,
        )


def _without_due(column: Column) -> str:
    return re.sub("due", "", column.name, flags=re.IGNORECASE)


def _looks_like_days(sample: Floats) -> bool:
    """Tell whether figures look like days past due.

    Such figures are whole, their commonest value is 0, and some are more than a month.
    """
    days = np.nan_to_num(sample)
    values, counts = np.unique(days, return_counts=True)
    if values[0] != 0 or (values % 1).any() or not DAYS_PER_MONTH < values[-1] <= _LONGEST_ARREARS:
        return False
    in_fifties = len(values) > 3 and not (values % 50).any()
    return bool(counts[0] == counts.max() and counts[0] >= 0.1 * len(days) and not in_fifties)


def _equal(left: Floats, right: Floats) -> bool:
    return bool(np.allclose(np.nan_to_num(left), np.nan_to_num(right), rtol=1e-9, atol=0.011))
