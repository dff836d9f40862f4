"""Finds totals that have no label by adding up the rows. An example is a branch's name and sum above its loans."""

from collections.abc import Iterator

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints
from xlcredit._text import listed
from xlcredit.loaders.export.reading import Reading, money
from xlcredit.tables.table import PassedOver

_CENT = 0.011
_LEAST_GROUP = 3


def without_subtotals(reading: Reading) -> Ints | None:
    """Pass over the rows that both stand out and add up, and return the rows that are left.

    Round amounts often add up by chance, so a row that only adds up stays a loan, and is a doubt.
    """
    table, balance = reading.table, np.nan_to_num(reading.balance)
    if len(table) < _LEAST_GROUP or reading.settings.unlabelled_totals == "none":
        return None
    suspects = None
    for odd, by_id in _odd_rows(reading):
        rows, sizes = _adding_up(balance, odd)
        groups = np.count_nonzero(sizes > 1)
        if (
            len(rows) == np.count_nonzero(odd & (balance != 0))
            and by_id
            and (groups > 1 or sizes.max(initial=0) > 2)
        ):
            return _pass_over(reading, np.flatnonzero(odd & ~np.isnan(reading.balance)))
        telling = groups > 1 or (groups and (by_id or sizes.max() >= _LEAST_GROUP))
        if suspects is None and telling and 2 * len(rows) > np.count_nonzero(odd):
            suspects = rows
    if suspects is None:
        suspects = _chain(balance)
    if suspects is not None and reading.settings.unlabelled_totals == "skip":
        return _pass_over(reading, suspects)
    if suspects is not None:
        reading.doubt(
            f"Row {listed(table.rows[suspects])} may be a total, because its balance is the sum of the rows next to "
            f"it. It is counted as a loan, with {money(balance[suspects].sum())} at stake. Set unlabelled_totals to "
            '"skip" if it is a total, or to "none" if it is a loan.',
            'unlabelled_totals = "skip"',
            of_total=True,
        )
    return None


def _pass_over(reading: Reading, rows: Ints) -> Ints:
    table = reading.table
    table.passed_over += [
        PassedOver(int(table.rows[row]), "total", tuple(column.cell(row) for column in table.columns))
        for row in rows.tolist()
    ]
    kept = np.delete(np.arange(len(table)), rows)
    reading.keep(kept)
    return kept


def _odd_rows(reading: Reading) -> Iterator[tuple[Bools, bool]]:
    """Yield each set of rows that differs from most, and whether it is their id that differs."""
    ids = reading.mapping.get("loan_id") or reading.table.columns[0]
    marks = []
    if ids is not reading.mapping["balance"]:
        unlike = ids.blank() | ids.wordy()
        unlike[ids.containing(" ")] = True
        marks.append((unlike, "loan_id" in reading.mapping))
    marks += [(column.blank(), False) for column in reading.table.columns if column is not ids]
    return ((odd, by_id) for odd, by_id in marks if 0 < 2 * np.count_nonzero(odd) <= len(odd))


def _adding_up(balance: Floats, odd: Bools) -> tuple[Ints, Ints]:
    """Return the odd rows that equal the other rows below them, above them or in all, and how many those are."""
    rows = np.flatnonzero(odd)
    running = np.concatenate([[0], np.cumsum(np.where(odd, 0, balance))])
    edges = np.concatenate([[-1], rows, [len(balance)]])
    sums, sizes = running[edges[1:]] - running[edges[:-1] + 1], np.diff(edges) - 1
    figures, everything = balance[rows], len(balance) - len(rows)
    whole = np.where(_agree(figures, running[-1], everything), everything, 0)
    ways = [
        np.maximum(np.where(_agree(figures, sums[side], sizes[side]), sizes[side], 0), whole)
        for side in (slice(1, None), slice(-1))
    ]
    found = max(ways, key=np.count_nonzero)
    return rows[found > 0], found[found > 0]


def _agree(figures: Floats, sums: Floats | float, sizes: Ints | int) -> Bools:
    """Tell which figures equal their sums, apart from rounding.

    Each row may have been rounded for display, while the total was not.
    """
    slack = np.minimum(0.5 + 0.5 * np.sqrt(sizes), 1e-4 * np.abs(figures))
    agree: Bools = (np.abs(figures - sums) <= slack) & (figures != 0)
    return agree


def _chain(balance: Floats) -> Ints | None:
    """Return the totals, if the whole table falls into groups that each open or each close with their own sum."""
    for step in (1, -1):
        values = balance[::step]
        running = np.cumsum(values)
        slack = _CENT + 1e-12 * abs(running[-1])
        rising = np.maximum.accumulate(running)
        totals, at = [], 0
        while at < len(values) - 1 and values[at] > 0:
            end = int(np.searchsorted(rising, running[at] + values[at] + slack, "right")) - 1
            if abs(running[-1] - running[at] - values[at]) <= slack:
                end = len(values) - 1
            if end <= at or abs(running[end] - running[at] - values[at]) > slack:
                break
            totals.append(at)
            at = end + 1
        if at == len(values) and len(values) >= 2 * len(totals) + 2:
            return np.sort(np.arange(len(values))[::step][totals])
    return None
