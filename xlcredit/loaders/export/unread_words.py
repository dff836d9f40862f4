"""Checks an unread column for words or marks that would change a balance, a class or a stage."""

import re
from collections.abc import Iterator

import numpy as np

from xlcredit._arrays import Bools
from xlcredit._text import key, listed, quoted
from xlcredit.loaders.export import headers
from xlcredit.loaders.export.content import mostly, rows_with
from xlcredit.loaders.export.currencies import CONVERTED, code_of
from xlcredit.loaders.export.fields import holds_currencies
from xlcredit.loaders.export.reading import (
    toml_text,
)
from xlcredit.loaders.export.sides import seeming_credits
from xlcredit.loaders.export.stages import RESTRUCTURED_ADVICE, means_restructured, stage_named, stages_read
from xlcredit.loaders.export.statuses import ACTIVE, CLOSED, TROUBLED, WRITTEN_OFF, meaning_of, rows_meaning
from xlcredit.loaders.export.unread_column import UnreadColumn
from xlcredit.migration.grades import DEFAULT_AFTER_DAYS, band_days
from xlcredit.portfolio.loans import HEADERS
from xlcredit.tables.reading import Words
from xlcredit.tables.table import Doubt
from xlcredit.tables.units import currency_in, scale_in_titles

_UNIT = headers.Hint("unit, units, scale, multiplier, denomination")
_POWER_OF_1000 = re.compile(r"1(,?000)+")
_CLASS = headers.Hint(
    "asset quality, prudential, regulatory class*, provision class*, provision categ*, classif*"
)
_OTHER_CLASS = headers.Hint(
    "sector*, industr*, economic, customer, client, borrower, collateral, security, purpose, product, size, "
    "exposure, basel, job, gl"
)
_PERSONAL = headers.Hint(
    "single, married, divorced, widow*, employed, unemployed, retired, male, female, staff"
)
_WRITTEN_OFF = (
    "written off",
    "written-off",
    "write off",
    "write-off",
    "writeoff",
    "charged off",
    "charge off",
    "مشطوب",
)


def word_doubts(unread: UnreadColumn) -> Iterator[Doubt]:
    """Yield the doubts about a column's words and marks, the most serious first."""
    yield from _write_offs(unread)
    yield from _marks(unread)
    if unread.words is not None:
        for check in (_sides, _units, _stages, _statuses, _defaults, _bands, _restructurings, _class_codes):
            yield from check(unread, unread.words)


def currency_doubts(unread: UnreadColumn) -> Iterator[Doubt]:
    if headers.OTHER_CURRENCY(unread.column) or not holds_currencies(unread.column) or unread.words is None:
        return
    held = unread.loans.currency
    codes = np.array([*(code_of(word, unread.currency) for word in unread.words.labels), ""])[
        unread.words.codes
    ]
    differs = (codes != "") & (
        codes != (unread.currency if held is None else np.array(held.labels)[held.codes])
    )
    balance = unread.reading.mapping["balance"].name
    if headers.SECURITY(unread.column):
        advice = (
            "Give each security's value in the currency of its loan, and list this column in ignore_columns."
        )
        yield from unread.doubt(
            "other currencies", differs & (unread.loans.numbers("collateral_value") > 0), "", advice
        )
    elif not (CONVERTED.search(balance) or currency_in(balance)):
        yield from unread.doubt("other currencies", differs, "currency")


def _write_offs(unread: UnreadColumn) -> Iterator[Doubt]:
    column, settings = unread.column, unread.reading.settings
    if headers.WRITE_OFF(column):
        how = f'add --map status={quoted(column.name)} and name its words, as in statuses.Y = "{WRITTEN_OFF}"'
        advice = f"To take them out of the exposure, {how}. If it does not matter, list it in ignore_columns."
        yield from unread.doubt("write-offs", unread.marked, "status", advice)
    elif unread.words is not None:
        yield from unread.doubt(
            "write-offs", rows_meaning(unread.words, WRITTEN_OFF, settings.statuses), "status"
        )
    elif unread.sample is None and (found := column.containing(*_WRITTEN_OFF)).size:
        yield from unread.doubt("write-offs", np.bincount(found, minlength=len(column)) > 0, "status")


def _marks(unread: UnreadColumn) -> Iterator[Doubt]:
    """Yield a doubt about marks that would raise a loan's stage, if they could be read."""
    column, reading = unread.column, unread.reading

    def headed(name: str) -> bool:
        return reading.lacks(name) and any(column in reading.table.matches(h) for h in HEADERS[name])

    advice = "To read it, write {} in it. If it does not matter, list it in ignore_columns."
    if headed("restructured"):
        yield from unread.doubt(
            "marks of restructured loans", unread.marked, "restructured", advice.format("yes or no")
        )
    elif headers.RESTRUCTURED(column) and reading.lacks("restructured"):
        yield from unread.doubt("marks of restructured loans", unread.marked, "restructured")
    elif headed("watchlist"):
        yield from unread.doubt(
            "marks of the watch list", unread.marked, "watchlist", advice.format("yes or no")
        )
    elif re.search("ifrs|ecl|impair", key(column.name)) and headed("stage"):
        yield from unread.doubt("IFRS 9 stages", unread.marked, "stage", advice.format("1, 2 or 3"))


def _sides(unread: UnreadColumn, words: Words) -> Iterator[Doubt]:
    if (credit := seeming_credits(unread.column, words)) is not None:
        yield from unread.doubt("marks of debit and credit", credit, "debit_credit")


def _units(unread: UnreadColumn, words: Words) -> Iterator[Doubt]:
    if _UNIT(unread.column) and unread.reading.settings.amount_unit is None:
        scaled = rows_with(words, lambda word: _POWER_OF_1000.fullmatch(word) or scale_in_titles([word]) != 1)
        advice = "Give all amounts one unit, and state it with the setting amount_unit."
        yield from unread.doubt("a unit for the amounts", scaled, "", advice)


def _restructurings(unread: UnreadColumn, words: Words) -> Iterator[Doubt]:
    if unread.reading.lacks("restructured"):
        rows = rows_with(words, means_restructured) & (stages_read(unread.loans, unread.reading.settings) < 2)
        yield from unread.doubt("marks of restructured loans", rows, "restructured", RESTRUCTURED_ADVICE)


def _class_codes(unread: UnreadColumn, words: Words) -> Iterator[Doubt]:
    """Yield a doubt if a column headed as the bank's classes has several codes for loans with no arrears."""
    column, loans = unread.column, unread.loans
    if not _CLASS(column) or _OTHER_CLASS(column) or loans.days_past_due is None or loans.loan_class:
        return
    current = (unread.days == 0) & (words.codes >= 0)
    # A column of classes in words is judged against the regime, in grade_checks.
    in_words = mostly(words, lambda word: meaning_of(word, {}), 0.5)
    if unread.reading.lacks("loan_class") and current.any() and not in_words:
        rows = current & (words.codes != np.bincount(words.codes[current]).argmax())
        advice = (
            f"To read it, add --map loan_class={quoted(column.name)} and explain its codes in grade_classes. "
            "If it does not matter, list it in ignore_columns."
        )
        yield from unread.doubt("classes that the arrears do not show", rows, "loan_class", advice)


def _stages(unread: UnreadColumn, words: Words) -> Iterator[Doubt]:
    bare = set(words.labels) <= {"1", "2", "3"}
    if not words.labels or not (bare or mostly(words, stage_named)):
        return
    given = np.array([*(int(word) if bare else stage_named(word) for word in words.labels), 0])[words.codes]
    by_days = 1 + (unread.days > unread.reading.settings.stage2_days) + (unread.days > DEFAULT_AFTER_DAYS)
    # Many things are coded 1, 2 and 3. Stages are never better than the arrears allow, and mostly equal them.
    follows = (given >= by_days).all() and (by_days == 3).any() and (given == by_days).mean() >= 0.6
    if not bare or follows or headers.STAGE(unread.column):
        worse = given > np.maximum(by_days, unread.loans.numbers("stage", 1))
        yield from unread.doubt("IFRS 9 stages that are worse than the arrears show", worse, "stage")


def _statuses(unread: UnreadColumn, words: Words) -> Iterator[Doubt]:
    settings = unread.reading.settings
    if headers.OTHER_STATUS(unread.column):
        return
    meanings = {meaning_of(word, settings.statuses) for word in words.labels}
    if ACTIVE in meanings and mostly(words, lambda word: meaning_of(word, settings.statuses)):
        troubled = rows_meaning(words, TROUBLED, settings.statuses) & (unread.days <= DEFAULT_AFTER_DAYS)
        troubled &= unread.loans.days_past_due is not None
        yield from unread.doubt(
            "statuses", rows_meaning(words, CLOSED, settings.statuses) | troubled, "status"
        )
    elif (
        re.search("status|حال", key(unread.column.name))
        and unread.reading.lacks("status")
        and len(words.labels) > 1
        and not any(map(_PERSONAL, words.labels))
        and not mostly(words, stage_named)
    ):
        usual = np.bincount(words.codes[words.codes >= 0]).argmax()
        names = listed(map(quoted, words.labels), 6)
        advice = (
            f"Add --map status={quoted(unread.column.name)} and say what each means, as in "
            f'statuses.{toml_text(words.labels[usual])} = "{ACTIVE}". If it does not matter, '
            "list it in ignore_columns."
        )
        rows = (words.codes >= 0) & (words.codes != usual)
        yield from unread.doubt(f"statuses that are not known: {names}", rows, "status", advice)


def _defaults(unread: UnreadColumn, words: Words) -> Iterator[Doubt]:
    if headers.TROUBLE(unread.column) and len(words.labels) <= 3 and unread.loans.days_past_due is not None:
        advice = (
            "Give these loans their class in a column Classification, or list this one in ignore_columns."
        )
        yield from unread.doubt(
            "defaults that the arrears do not show", unread.marked & ~_troubled(unread), "", advice
        )


def _troubled(unread: UnreadColumn) -> Bools:
    troubled: Bools = (unread.days >= DEFAULT_AFTER_DAYS) | (unread.loans.numbers("stage") == 3)
    return troubled


def _bands(unread: UnreadColumn, words: Words) -> Iterator[Doubt]:
    bands = [band_days(word) for word in words.labels]
    edges = {band[0] for band in bands if band} & {1, 30, 31, 60, 61, 90, 91, 180, 181}
    if (
        mostly(words, band_days)
        and (headers.ARREARS(unread.column) or len(edges) > 1)
        and not unread.names_other_figure
    ):
        first = np.array([*(band[0] if band else 0 for band in bands), 0])[words.codes]
        yield from unread.doubt("bands of days past due", first > unread.days + 1, "loan_class")
