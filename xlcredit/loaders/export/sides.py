"""Reads a column that says whether each balance is a debit or a credit."""

import re

import numpy as np

from xlcredit._arrays import Bools, Floats
from xlcredit._text import counted, key, quoted
from xlcredit.loaders.export import headers
from xlcredit.loaders.export.content import few_words, mostly, rows_with
from xlcredit.loaders.export.reading import Reading
from xlcredit.tables.cells import label
from xlcredit.tables.columns import Column
from xlcredit.tables.reading import Words

_PLAIN_SIDES = {"dr": "debit", "dr.": "debit", "db": "debit", "cr": "credit", "cr.": "credit"}
_PLAIN_SIDES |= {"مدين": "debit", "دائن": "credit"}
_SIDES = _PLAIN_SIDES | {
    "d": "debit",
    "debit": "debit",
    "+": "debit",
    "c": "credit",
    "credit": "credit",
    "-": "credit",
}
"""The marks by which a column is read without the user naming it."""
_OVERPAID = "overpaid, over paid, overpayment, in credit, credit balance, cr balance, cr bal, refund due"
_WORDS = {
    "debit": "owing, owes, owed, in debit, debit balance, dr balance, dr bal, overdrawn, asset, receivable, "
    "debtor, loan, overdraft",
    "credit": f"{_OVERPAID}, liability, payable, creditor, deposit, savings",
}
_SIGNS = {"debit": "positive, pos, p, plus, 1, +1", "credit": "negative, neg, n, minus, -1"}
"""These have many other uses, so they count only under a header that names a sign."""
_SIGN = headers.Hint("sign")
_SOURCE = headers.Hint("secured, backed, source, purpose, repay*, pay*, linked")
"""Under such a header, Asset and Deposit say how a loan is secured or paid."""


def _by_word(words: dict[str, str]) -> dict[str, str]:
    return {key(word): side for side, listing in words.items() for word in listing.split(", ")}


_SIDES_IN_WORDS = _SIDES | _by_word(_WORDS)
_ALL_SIDES = _SIDES_IN_WORDS | _by_word(_SIGNS)
_PLAIN_CREDITS = _by_word({"credit": _OVERPAID})


def seeming_credits(column: Column, words: Words) -> Bools | None:
    """Return the rows that an unread column seems to mark as credits, or None if it holds no such marks."""
    keys = set(map(key, words.labels))
    if keys & _PLAIN_CREDITS.keys():
        return rows_with(
            words, lambda word: key(word) in _PLAIN_CREDITS or _PLAIN_SIDES.get(key(word)) == "credit"
        )
    if headers.SIDE(column) and "cr" in keys:
        return rows_with(words, lambda word: key(word) == "cr")
    if _SOURCE(column) or headers.SECURITY(column):
        return None
    known = _ALL_SIDES if _SIGN(column) else _SIDES_IN_WORDS
    sides = {known.get(word) for word in keys}
    # C and D may be two of several grades, and a dash may stand for a blank.
    weak = {word for word in keys if word in known} <= {"c", "d", "-"}
    if weak and (None in sides or re.search("grade|rat|class", column.name.lower())):
        return None
    if ({"debit", "credit"} <= sides and mostly(words, lambda word: key(word) in known, 0.75)) or (
        keys == {"cr"} and (words.codes < 0).any()
    ):
        return rows_with(words, lambda word: known.get(key(word)) == "credit")
    return None


def holds_sides(column: Column) -> bool:
    """Tell whether a column marks debits and credits. D and C may be grades, and Credit a product."""
    glance = {key(label(cell)) for cell in column.sample(20)}
    if not glance & _SIDES.keys() or (words := few_words(column)) is None:
        return False
    if headers.SIDE(column):
        return mostly(words, lambda word: key(word) in _SIDES)
    sides = {_PLAIN_SIDES.get(key(word)) for word in words.labels}
    return sides == {"debit", "credit"}


def credit_rows(reading: Reading) -> Bools | None:
    """Return which rows are marked as credits, or None if the table has no such column."""
    if (column := reading.mapping.get("debit_credit")) is None:
        return None
    sides = reading.table.choices(column, _ALL_SIDES, "mark of a debit or a credit", key)
    credit: Bools = sides.codes == sides.labels.index("credit")
    return credit


def with_sides(reading: Reading, written: Floats) -> Floats:
    """Return the balances with a credit below zero. A row with no mark keeps the sign that it has."""
    if (credit := credit_rows(reading)) is None:
        return written
    column = reading.mapping["debit_credit"]
    reading.table.notes.append(
        f"{quoted(column.name)}: a credit is below zero: {counted(credit.sum(), 'row')}."
    )
    if reading.settings.balance_sign == "negative" and (written < 0).any():
        # The file shows each debit below zero, and the setting will turn it.
        credit = ~credit
    return np.where(column.blank(), written, np.where(credit, -1, 1) * np.abs(written))
