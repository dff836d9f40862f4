"""Reads each loan's status, which says whether it is on the book, closed or written off."""

from collections.abc import Mapping

import numpy as np

from xlcredit._arrays import Bools, Floats
from xlcredit._text import bare_key, key, listed, plain_words, quoted
from xlcredit.loaders.export.content import carried_down, few_words, mostly, rows_with
from xlcredit.loaders.export.headers import WRITE_OFF, Hint
from xlcredit.loaders.export.reading import Reading, toml_text
from xlcredit.migration.grades import DEFAULT_AFTER_DAYS, REPAID_WORDS, band_days
from xlcredit.tables.columns import Column
from xlcredit.tables.reading import Words

ACTIVE, CLOSED, WRITTEN_OFF = "active", "closed", "written_off"
TROUBLED, UNDRAWN = "troubled", "undrawn"
_NOT_YET = Hint(
    "not, no, non, partial*, partly, part, pending, propos*, recommend*, for, to, awaiting, due, غير, جزئي*"
)
_MEANINGS = {
    TROUBLED: Hint(
        "default*, npl, npls, npa, non performing, nonperforming, non accrual, nonaccrual, impaired, legal, "
        "litigation, recovery, recoveries, foreclos*, repossess*, bankrupt*, insolven*, bad, متعثر*"
    ),
    UNDRAWN: Hint(
        "pending, approved, applied, rejected, declined, cancel*, undisbursed, reversed, sold, ملغ*"
    ),
    CLOSED: Hint(
        "closed, repaid, prepaid, paid off, paid up, fully paid, paid in full, settled, liquidated, cleared, "
        "complete*, redeemed, مغلق*, مسدد*, imefungwa"
    ),
    ACTIVE: Hint(
        "active, open, live, current, running, performing, regular, disbursed, outstanding, ongoing, good, ok, "
        "arrears, overdue, late, past due, delinquent, grace, dormant, inactive, frozen, blocked, matured, expired, "
        "restructured, rescheduled, new, normal, standard, pass, watch, special mention, substandard, sub standard, "
        "doubtful, loss, نشط*, قائم*, منتظم*, فعال, ساري, متأخر*, hai"
    ),
}


def meaning_of(word: str, own: Mapping[str, str]) -> str:
    """Return what a status word says of a loan, or "" if it is not known. `own` is the setting statuses."""
    for status, meaning in own.items():
        if key(status) == key(word):
            return meaning
    if WRITE_OFF(word) or bare_key(word) == "wo" or plain_words(word) in ("معدوم", "imefutwa"):
        return TROUBLED if _NOT_YET(word) else WRITTEN_OFF
    found = next((meaning for meaning, hint in _MEANINGS.items() if hint(word)), "")
    if found == CLOSED and _NOT_YET(word):
        return ACTIVE
    return found or (CLOSED if bare_key(word) in REPAID_WORDS else ACTIVE if band_days(word) else "")


def holds_statuses(reading: Reading, column: Column) -> bool:
    words = few_words(column)
    return words is not None and mostly(words, lambda word: meaning_of(word, reading.settings.statuses), 0.5)


def rows_meaning(words: Words, meaning: str, own: Mapping[str, str]) -> Bools:
    return rows_with(words, lambda word: meaning_of(word, own) == meaning)


def read_statuses(reading: Reading, days: Floats | None) -> Bools:
    """Return which loans are written off. A status that is at odds with a loan's figures becomes a doubt."""
    column = reading.mapping.get("status")
    if column is None:
        return np.zeros(len(reading.table), bool)
    words, settings = few_words(column) or reading.table.words(column), reading.settings
    reading.statuses = list(words.labels)
    owing = reading.balance > 0
    performing = owing if days is None else owing & ~(days > DEFAULT_AFTER_DAYS)
    counted = "They stay in the exposure."
    for meaning, among, found in (
        (CLOSED, owing, f"are closed, but something is still owed. {counted}"),
        (UNDRAWN, owing, f"may not be on the book. {counted}"),
        (
            TROUBLED,
            performing & (days is not None),
            "may be in default, though their arrears do not show it.",
        ),
        ("", owing, f"have a status that is not known. {counted}"),
    ):
        rows = rows_meaning(words, meaning, settings.statuses) & among
        if rows.any():
            names = [words.labels[code] for code in np.unique(words.codes[rows])]
            fix = f'statuses.{toml_text(names[0])} = "{ACTIVE}"'
            reading.doubt(
                f"By {quoted(column.name)} ({listed(map(quoted, names), 5)}), some loans {found} At stake: "
                f'{reading.stake(rows)}. Correct the file, or set {fix} or "{WRITTEN_OFF}".',
                fix,
                column,
            )
    _check_blanks_below(reading, column, words)
    return rows_meaning(words, WRITTEN_OFF, settings.statuses)


def _check_blanks_below(reading: Reading, column: Column, words: Words) -> None:
    """Add a doubt if each status is written only on the first row of its group, as in a pivot table."""
    own = reading.settings.statuses
    if (carried := carried_down(words)) and rows_meaning(words, ACTIVE, own).any():
        rows = rows_meaning(carried, WRITTEN_OFF, own) & (words.codes < 0) & (reading.balance > 0)
        if rows.any():
            reading.doubt(
                f"{quoted(column.name)} seems to give a status only on the first row of each group. The blank rows "
                f"under a write-off stay in the exposure. At stake: {reading.stake(rows)}. Fill in every row.",
                column=column,
            )
