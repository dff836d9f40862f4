"""Checks that a table's rows are the whole book, and the book only once."""

import re
from dataclasses import replace

import numpy as np

from xlcredit._measures import AMOUNT
from xlcredit._text import counted, key, listed, quoted
from xlcredit.loaders.export.content import figures, holds_ids, largest_amount
from xlcredit.loaders.export.headers import Hint
from xlcredit.loaders.export.reading import Reading, money, sampled
from xlcredit.loaders.export.snapshots import dates_in_lines
from xlcredit.loaders.export.stages import stage_named
from xlcredit.loaders.export.statuses import meaning_of
from xlcredit.tables.cell_kinds import is_number
from xlcredit.tables.cells import label
from xlcredit.tables.columns import CellColumn
from xlcredit.tables.table import PassedOver

_COUNTED = "(?:loans|accounts|facilities|contracts|records|rows)"
_COUNT = re.compile(
    rf"(?:(?:total )?(?:number|no\.?|count) of {_COUNTED}|total (?:records|rows)"
    r"|(?:record|row|loan|account|facility|contract) count)\W*(\d[\d,]*)"
    r"|\(?(\d[\d,]*) (?:rows|records)(?: selected| affected| exported| listed)?\W*",
    re.IGNORECASE,
)
_SUMMARY = Hint(
    "total*, provision*, allowance*, ecl, net, gross, less, add, ledger, gl, differen*, variance, ratio, par, "
    "average, number, count, balance*, interest, exposure, portfolio, coverage, loans, limit*, rate, largest, per"
)
_LEAST_HALF = 3


def judge_completeness(reading: Reading) -> None:
    """Add a doubt if rows seem to be missing, passed over or listed twice. A control total settles each."""
    _check_count(reading)
    _check_rows_below(reading)
    _check_table_beside(reading)
    _check_pasted_twice(reading)
    _check_one_date(reading)


def _check_count(reading: Reading) -> None:
    """Add a doubt if the foot of the table counts more rows than the table has."""
    table = reading.table
    # The foot of the last sheet may count the rows of all sheets.
    if reading.settings.sheets:
        return
    for row, line in (table.lines("note") | table.lines("summary")).items():
        if row > table.rows[-1] and (found := _COUNT.fullmatch(line)):
            stated = int((found[1] or found[2]).replace(",", ""))
            # A trailer record may count the header, the totals and itself.
            if stated > len(table) + len(table.passed_over) + 1:
                reading.doubt(
                    f"Row {row} counts {stated:,} loans, but the table has {len(table):,}, with a balance of "
                    f"{money(np.nansum(reading.balance))}. Export all the rows or, if none is missing, set "
                    "control_total.",
                    of_total=True,
                )


def _check_rows_below(reading: Reading) -> None:
    """Add a doubt for rows under the last total that were taken for a summary, but may be more loans."""
    table, column = reading.table, reading.mapping["balance"]
    position = table.columns.index(column)
    below = [
        row
        for row in table.passed_over
        if row.kind == "note" and row.row > table.rows[-1] and position < len(row.cells)
        if is_number(row.cells[position])
    ]
    if not below:
        return
    groups = {key(label(cell)) for other in table.columns for cell in sampled(other).distinct()[1]}
    rows = [row for row in below if not _sums_up(row, groups)]
    cells = CellColumn(column.name, [row.cells[position] for row in rows] + column.sample())
    cells.title_scale = column.title_scale
    amounts, book = table.try_numbers(cells, AMOUNT).values[: len(rows)], np.nansum(reading.balance)
    # Rows that add up to the book, once or several times, only divide it in other ways.
    times = np.nansum(amounts) / book if book else 0.5
    if np.nansum(amounts) and not (round(times) and abs(times - round(times)) < 1e-4):
        reading.doubt(
            f"Row {listed(row.row for row in rows)}, under the last total, is not read, but may hold more loans. At "
            f"stake: {counted(len(rows), 'row')} with {money(np.nansum(amounts))}. Move any loans above the total, "
            "and give each an id. If these rows are no loans, delete them or set control_total.",
            of_total=True,
        )


def _sums_up(row: PassedOver, groups: set[str]) -> bool:
    """Tell whether a row's label names a figure of the book, or a group of its loans."""
    name = next(label(cell) for cell in row.cells if cell is not None)
    return bool(
        name.endswith(":")
        or key(name) in groups
        or _SUMMARY(name)
        or meaning_of(name, {})
        or stage_named(name)
    )


def _check_table_beside(reading: Reading) -> None:
    """Add a doubt if the columns beyond an empty one have ids and amounts of their own."""
    table = reading.table
    if not (apart := table.surroundings.apart) or reading.mapping["balance"].name in apart:
        return
    # The first table's ids may stand under a header that was not recognised.
    unread_ids = (
        column for column in reading.unread if column.name not in apart and holds_ids(table, column)
    )
    if (ids := reading.mapping.get("loan_id", next(unread_ids, None))) is None:
        return
    columns = [column for column in reading.unread + reading.unnamed if column.name in apart]
    codes = next((column for column in columns[:1] if holds_ids(table, column)), None)
    amounts = None if codes is None else largest_amount(table, columns[1:])
    if codes is None or amounts is None or set(codes.sample()) & set(ids.sample()):
        return
    if (values := figures(table, amounts, AMOUNT)) is not None:
        reading.doubt(
            f"The columns from {quoted(codes.name)} on were not read, but may be a second table of loans. At stake: "
            f"{money(np.nansum(values))} under {quoted(amounts.name)}. Move such loans under "
            "the others. If these are no loans, list the columns in ignore_columns.",
            column=codes,
            of_total=True,
        )


def _check_pasted_twice(reading: Reading) -> None:
    """Add a doubt if a table with no ids has a second half that repeats the first."""
    half, odd = divmod(len(reading.balance), 2)
    if not reading.lacks("loan_id") or odd or half < _LEAST_HALF:
        return
    first, second = reading.balance[:half], reading.balance[half:]
    # A book of a few standard amounts may repeat itself by design.
    if first[0] == second[0] and np.array_equal(first, second) and len(np.unique(first)) > max(2, 0.9 * half):
        reading.doubt(
            f"From row {reading.table.rows[half]} on, the balances repeat those above, so the loans may be listed "
            f"twice. At stake: {reading.stake(np.arange(half))}. Delete the repeats or, if they are different loans, "
            "add a column of ids or set control_total.",
            of_total=True,
        )


def _check_one_date(reading: Reading) -> None:
    """Add a doubt if a table with no ids has headings of several months, such as "As at 30 Nov 2025"."""
    if not reading.lacks("loan_id") or not reading.lacks("reporting_date"):
        return
    table = reading.table
    first = min([int(table.rows[0]), *(row.row for row in table.passed_over if row.kind != "title")])
    headings = replace(table, passed_over=[row for row in table.passed_over if row.row < table.rows[-1]])
    dates = sorted({day for kind in ("title", "note") for day in dates_in_lines(headings, kind)})
    inside = any(first < row.row for row in headings.passed_over if row.kind in ("title", "note"))
    if inside and len({day[:7] for day in dates}) > 1:
        reading.doubt(
            f"Its headings give several dates ({listed(dates, 4)}), but all rows are taken as one book, of "
            f"{money(np.nansum(reading.balance))}. Keep the rows of one date or, if they are different loans, set "
            "control_total.",
            of_total=True,
        )
