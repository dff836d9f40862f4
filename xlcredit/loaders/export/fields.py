"""Finds the column of each field: by the user's choice, by a usual header, or by header and content."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from xlcredit._measures import MONEY
from xlcredit._text import bare_key, choose, key, listed, quoted
from xlcredit.errors import InputError, MissingError
from xlcredit.loaders.export import headers
from xlcredit.loaders.export.content import few_words, figures, holds_codes, holds_dates, mostly
from xlcredit.loaders.export.reading import Reading, sampled
from xlcredit.loaders.export.sides import holds_sides
from xlcredit.loaders.export.statuses import holds_statuses
from xlcredit.loaders.loan_words import KNOWN_WORDS, holds_something_else
from xlcredit.portfolio.loans import FIELDS, HEADERS
from xlcredit.portfolio.settings import Settings
from xlcredit.tables.columns import Column
from xlcredit.tables.currencies import currency_code, is_usual_currency, shared_name
from xlcredit.tables.table import Table, header_key

ARREARS = ("days_past_due", "months_past_due", "arrears_since")
_REPLACED_BY = dict.fromkeys(ARREARS, ARREARS) | {"maturity_date": ("remaining_months",)}
_MOST_INSTALMENTS = 400
_OPTIONAL = (
    "arrears_since",
    "missed_instalments",
    "maturity_date",
    "status",
    "debit_credit",
    "reporting_date",
)
"""Release 1.0.0 passed over these columns, so a fault in one must not now stop a run."""


def find_fields(table: Table, settings: Settings) -> Reading:
    """Return the table with its fields. The user's choices come first, and "none" leaves a field out."""
    chosen = {choose(name, HEADERS, "field of a loan"): header for name, header in settings.columns.items()}
    reading = Reading(table, settings, chosen=frozenset(chosen))
    mapping = reading.mapping
    mapping |= {
        name: table.column(header) for name, header in chosen.items() if bare_key(header) not in ("", "none")
    }
    if settings.balance_columns:
        _choose_summed(reading)
    _by_header(reading)
    # A column headed Collateral holds either a kind or an amount.
    if (
        "collateral" in mapping.keys() - chosen.keys()
        and not table.try_numbers(mapping["collateral"], MONEY).faults
    ):
        mapping.setdefault("collateral_value", mapping.pop("collateral"))
    if "loan_class" in mapping and "grade" not in mapping:
        mapping["grade"] = mapping.pop("loan_class")
    _by_content(reading)
    reading.mapping = {name: mapping[name] for name in HEADERS if name in mapping}
    return reading


def require_fields(reading: Reading) -> None:
    """Refuse a table that gives no balance, or no way to class its loans."""
    table, settings = reading.table, reading.settings
    has_status = {*ARREARS, "missed_instalments", "grade", "pd"} & reading.mapping.keys()
    sourced = any((settings.model, settings.history, settings.history_columns, settings.pd is not None))
    for name, found in (("balance", "balance" in reading.mapping), ("days_past_due", has_status or sourced)):
        if not found:
            wanted = name if name == "balance" else "days_past_due, grade or pd"
            hint = headers.BALANCE if name == "balance" else headers.ARREARS
            likely = [
                quoted(c.name) + ", which is blank" * bool(c.blank().all())
                for c in reading.unread
                if hint(c) and not headers.OTHER_AMOUNT(c)
            ]
            perhaps = f"It may be {' or '.join(likely[:3])}. " * bool(likely)
            raise MissingError(
                f"{table.source} has no column for {wanted}. Name it with --map {name}=COLUMN. {perhaps}"
                f"Its columns are: {listed(table.names, 40)}."
            )


def is_optional(reading: Reading, name: str) -> bool:
    """Tell whether a fault in a field's column is only a doubt, because nobody asked for the column to be read."""
    sole = name in (*ARREARS, "missed_instalments") and not {"grade", "pd"} & reading.mapping.keys()
    sole &= name in ARREARS or not reading.mapping.keys() & ARREARS
    return name not in reading.chosen and not sole and (name in reading.guessed or name in _OPTIONAL)


def is_new(column: Column, settings: Settings) -> bool:
    """Tell whether the settings list the file's columns, and this is none of them."""
    return bool(settings.known_columns) and key(column.name) not in map(key, settings.known_columns)


def _choose_summed(reading: Reading) -> None:
    columns = [reading.table.column(name) for name in reading.settings.balance_columns]
    if len(set(columns)) < len(columns) or reading.mapping.get("balance", columns[0]) not in columns:
        raise InputError(
            "The setting balance_columns must name each part of the balance once, and no other column may be "
            "mapped to balance."
        )
    reading.mapping["balance"], *reading.added = columns
    reading.chosen |= {"balance"}


def _open_columns(reading: Reading) -> list[Column]:
    """Return the columns that may be recognised. A history's columns may also be today's arrears."""
    aside = set(map(key, reading.settings.ignore_columns))
    return [c for c in reading.table.columns if key(c.name) not in aside and not is_new(c, reading.settings)]


def _by_header(reading: Reading) -> None:
    table, mapping = replace(reading.table, columns=_open_columns(reading)), reading.mapping
    for name, spellings in HEADERS.items():
        if name in reading.chosen or mapping.keys() & _REPLACED_BY.get(name, ()):
            continue
        column = _recognised(table, name, spellings)
        if (
            column is not None
            and column not in (*mapping.values(), *reading.added)
            and (name in ("balance", "arrears_since") or not column.blank().all())
            and _AGREES.get(name, lambda *_: True)(reading, column)
        ):
            if not holds_something_else(table, column, name):
                mapping[name] = column
            elif name in KNOWN_WORDS:
                known = listed(dict.fromkeys(KNOWN_WORDS[name].values()))
                table.notes.append(
                    f"{quoted(column.name)} is not read as {name}, because it holds other values than {known}."
                )


def _recognised(table: Table, name: str, spellings: tuple[str, ...]) -> Column | None:
    meanings = FIELDS[name].other_meanings or "(?!)"
    other = re.compile(rf"[(\[]\W*(?:in |per )?(?:{meanings})", re.IGNORECASE)
    for spelling in spellings:
        matches = table.matches(spelling)
        found = [column for column in matches if not other.search(column.name)]
        if name == "balance":
            # Under a header of two rows, Arrears / Balance is no balance.
            found = [
                c for c in found if header_key(c.name) == header_key(spelling) or not _is_other_balance(c)
            ]
        table.notes += [
            f"{quoted(column.name)} is not read as {name}, because of the other words in its header."
            for column in matches
            if column not in found and not (name == "interest_rate" and headers.MONTHLY(column))
        ]
        if len(found) > 1 and name not in _OPTIONAL:
            raise InputError(
                f"{table.source} has more than one column for {name}: {listed(quoted(c.name) for c in found)}. "
                f"Rename one, or choose with --map {name}=COLUMN."
            )
        if found:
            return found[0]
    return None


def _is_other_balance(column: Column) -> bool:
    return bool(re.search(FIELDS["balance"].other_meanings, column.name, re.IGNORECASE)) or headers.ARREARS(
        column
    )


def _by_content(reading: Reading) -> None:
    """Map the fields that no usual header gave, by the words of a header and the cells under it.

    A field is taken only where a single column fits it. Where several do, each is reported as unread.
    """
    candidates = _open_columns(reading)
    for name, fits in _GUESSES.items():
        if reading.lacks(name, *_REPLACED_BY.get(name, ())):
            found = [column for column in reading.unread if column in candidates and fits(reading, column)]
            if len(found) == 1:
                reading.mapping[name] = found[0]
                reading.guessed.add(name)
                reading.table.notes.append(
                    f"{quoted(found[0].name)} is read as {name}, by its header and content."
                )


def _is_loan_id(reading: Reading, column: Column) -> bool:
    hinted = headers.LOAN(column) and headers.IDENTIFIER(column) and not headers.OTHER_OWNER(column)
    return hinted and holds_codes(column)


def _is_days(reading: Reading, column: Column) -> bool:
    if not (headers.DAYS(column) and headers.ARREARS(column)) or any(_other_senses(column)):
        return False
    return figures(reading.table, sampled(column), FIELDS["days_past_due"].kind) is not None  # type: ignore[arg-type]


def _other_senses(column: Column) -> Iterator[bool]:
    yield from (headers.OTHER_TIME(column), headers.AMOUNTS(column.name.lower().replace("due", "")))
    yield from (headers.BALANCE(column), headers.OTHER_AMOUNT(column), bool(re.search(r"\d", column.name)))


def holds_currencies(column: Column) -> bool:
    """Tell whether a column holds currency codes. A branch may well be called ALL or TOP, so one must be usual."""
    hinted = headers.CURRENCY(column)
    if not hinted and not any(isinstance(cell, str) and is_usual_currency(cell) for cell in column.sample()):
        return False
    words = few_words(column)
    if words is None or hinted:
        return words is not None and any(
            currency_code(word, by_number=True) or shared_name(word) for word in words.labels
        )
    return mostly(words, lambda word: currency_code(word) or shared_name(word))


def _is_currency(reading: Reading, column: Column) -> bool:
    other = headers.OTHER_CURRENCY(column) or headers.SECURITY(column)
    return not other and not headers.OTHER_TIME(column) and holds_currencies(column)


def _is_status(reading: Reading, column: Column) -> bool:
    hinted = headers.STATUS(column) and not headers.OTHER_STATUS(column) and not headers.OTHER_TIME(column)
    return hinted and holds_statuses(reading, column)


def _counts_instalments(reading: Reading, column: Column) -> bool:
    """Tell whether a column holds counts of instalments, and not their amounts."""
    counts = figures(reading.table, sampled(column))
    return counts is not None and bool(np.nanmax(counts) <= _MOST_INSTALMENTS)


def _is_instalments(reading: Reading, column: Column) -> bool:
    other = (
        headers.OTHER_TIME(column)
        or headers.DAYS(column)
        or headers.AMOUNTS(column.name.lower().replace("due", ""))
    )
    return (
        headers.INSTALMENTS(column)
        and headers.ARREARS(column)
        and not other
        and _counts_instalments(reading, column)
    )


def _is_maturity(reading: Reading, column: Column) -> bool:
    other = headers.OTHER_TIME(column) or headers.OTHER_AMOUNT(column) or headers.IDENTIFIER(column)
    return headers.MATURITY(column) and not other and holds_dates(reading.table, column)


def _is_monthly_rate(reading: Reading, column: Column) -> bool:
    rate = re.search(r"rate|%|معدل|سعر|نسبة", column.name, re.IGNORECASE) and headers.INTEREST_RATE(column)
    other = re.search(r"penal|default|fee|insur|exch|loss|pay|\bpd\b", column.name, re.IGNORECASE)
    return (
        bool(rate and not other)
        and headers.MONTHLY(column)
        and figures(reading.table, sampled(column)) is not None
    )


def _has_dates(reading: Reading, column: Column) -> bool:
    return holds_dates(reading.table, column, or_numbers=True)


def _has_arrears_dates(reading: Reading, column: Column) -> bool:
    """Tell whether a column headed as the start of arrears is to be read.

    A blank column may mean that no loan is in arrears. Where there are grades, it says nothing.
    """
    return not column.blank().all() or reading.lacks("grade", "loan_class")


Test = Callable[[Reading, Column], bool]
_AGREES: dict[str, Test] = {
    "status": holds_statuses,
    "debit_credit": lambda reading, column: holds_sides(column),
    "reporting_date": _has_dates,
    "arrears_since": _has_arrears_dates,
    "missed_instalments": _counts_instalments,
}
"""The fields whose usual headers also have other uses."""
_GUESSES: dict[str, Test] = {
    "loan_id": _is_loan_id,
    "days_past_due": _is_days,
    "missed_instalments": _is_instalments,
    "currency": _is_currency,
    "debit_credit": lambda reading, column: holds_sides(column),
    "status": _is_status,
    "maturity_date": _is_maturity,
    "interest_rate": _is_monthly_rate,
}
