"""Checks that an export has each loan once, and that its totals agree with its loans."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from xlcredit._arrays import Floats, Ints
from xlcredit._ids import all_different
from xlcredit._measures import AMOUNT
from xlcredit._text import quoted
from xlcredit.errors import Problem
from xlcredit.tables.arrow import encode
from xlcredit.tables.cells import ERROR_CODES, MISSING_WORDS, error_in
from xlcredit.tables.columns import LARGEST_EXACT, CellColumn, Column
from xlcredit.tables.reading import header_scale
from xlcredit.tables.table import Table

_EXPONENT = r"^\d([.,]\d+)?e\+\d+$"
# Were these kept, all the loans that have one would belong to one borrower.
_NO_ID = [case(word) for word in (*MISSING_WORDS, "-", "none") for case in (str.lower, str.upper, str.title)]


def read_ids(table: Table, column: Column, *, unique: bool) -> Any:
    """Return a column's ids as Arrow text, with "" for none."""
    texts = column.texts()
    odd = np.flatnonzero(pc.is_in(texts, pa.array([*_NO_ID, *ERROR_CODES])).to_numpy(zero_copy_only=False))
    if odd.size:
        errors = {row: error for row in odd.tolist() if (error := error_in(column.cell(row)))}
        table.record(column, errors)
        texts = pc.if_else(np.bincount(odd, minlength=len(texts)) > 0, "", texts)
    table.complain(_rounded(column), column, "Excel has rounded this id. Export the column as text.")
    if unique:
        _check_unique(table, column, texts)
    return texts


def _rounded(column: Column) -> Ints:
    """Return the rows whose id Excel has rounded.

    Excel keeps 15 digits of a number, and writes a long one to CSV as 1.23457E+17.
    """
    if any(isinstance(cell, float) for cell in column.sample()) and (numbers := column.plain()) is not None:
        return np.flatnonzero(numbers > LARGEST_EXACT)
    rows = column.containing("e+")
    return rows[column.take(rows).matching(_EXPONENT)]


def _check_unique(table: Table, column: Column, texts: Any) -> None:
    if all_different(texts):
        return
    codes, different = encode(texts)
    first = np.unique(codes, return_index=True)[1][codes]
    repeated = (first != np.arange(len(codes))) & (codes != pc.index(different, "").as_py())
    for index in np.flatnonzero(repeated).tolist():
        name, row = quoted(texts[index].as_py()), table.rows[first[index]]
        table.complain([index], column, f"{name} is also in row {row}. Give each loan one row.")


def check_totals(table: Table, column: Column, balance: Floats, *others: Floats) -> list[tuple[int, float]]:
    """Return the row and amount of each total that agrees with the loans. The others join the table's problems.

    A total covers the loans back to the top or to any earlier total, or on to a later total, or the whole book. It
    may also be that of `others`, which are the same balances with other signs.
    """
    position = table.columns.index(column)
    totals = sorted((row for row in table.passed_over if row.kind == "total"), key=lambda row: row.row)
    if not totals or np.isnan(balance).any():
        return []
    cells = CellColumn(column.name, [row.cells[position] for row in totals] + column.sample())
    cells.title_scale = column.title_scale
    stated = table.try_numbers(cells, AMOUNT).values[: len(totals)]
    running = np.concatenate(
        [np.zeros((1, 1 + len(others))), np.column_stack([balance, *others]).cumsum(axis=0)]
    )
    marks = running[[0, *np.searchsorted(table.rows, [row.row for row in totals]), -1]]
    # Each row may have been rounded for display, and the total not.
    unit = header_scale(column, AMOUNT, table.conventions)
    unit *= 1 if (balance / unit == np.round(balance / unit)).all() else 0.01
    slack = unit * (0.5 + np.sqrt(len(balance))) + 1e-12 * np.abs(balance).sum()
    agreed = []
    for index, (row, amount) in enumerate(zip(totals, stated.tolist(), strict=True), 1):
        above = marks[index] - marks[:index]
        below = marks[index + 1 :] - marks[index]
        if np.abs(np.concatenate([above, below, marks[-1:]]) - amount).min() <= slack:
            agreed.append((row.row, amount))
        elif not np.isnan(amount):
            nearest = above.flat[np.abs(above - amount).argmin()]
            message = (
                f"this total is {amount:,.2f}, but the loans above it add up to {nearest:,.2f}. "
                "Look for missing rows, or delete the total."
            )
            table.problems.append(Problem(table.source, row.row, column.name, message))
    return agreed
