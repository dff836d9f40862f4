"""Finds the currency of each amount, and converts it to the currency of the report."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from xlcredit._arrays import Floats
from xlcredit._text import key, listed, quoted
from xlcredit.errors import InputError
from xlcredit.loaders.export.content import few_words
from xlcredit.loaders.export.reading import Reading, money, toml_text
from xlcredit.scoring.columns import Categories
from xlcredit.tables.columns import Column
from xlcredit.tables.currencies import currencies_in_cells, currency_code, means_home
from xlcredit.tables.reading import Numbers, Words
from xlcredit.tables.units import currency_in, currency_in_titles

CONVERTED = re.compile(r"(?<![a-z])(?:lcy|local|equiv|eqv)|محلي|معادل|مقابل", re.IGNORECASE)


@dataclass(frozen=True)
class Converted:
    currency: str
    """That of the report, or "" if neither the file nor the settings name one."""
    amounts: dict[str, Floats]
    lent_in: Categories | None
    """Each loan's own currency, if any differs from the report's."""
    named: bool
    """Whether the table names any currency, or says that its balance is converted."""


def code_of(word: str, home: str = "") -> str:
    """Return the code of a currency as a file writes it. One that we do not know stands for itself."""
    return home if means_home(word, home) else currency_code(word, by_number=True) or word.upper()


def convert(reading: Reading, amounts: Mapping[str, Numbers], home: str) -> Converted:
    """Return the fields of money in one currency. `home` is the regime's."""
    settings, column = reading.settings, reading.mapping.get("currency")
    rates = {code_of(name): rate for name, rate in settings.exchange_rates.items()}
    lent_in = None if column is None else _lent_in(reading, column, settings.currency or home)
    own = {
        name: _own_currencies(reading, reading.mapping[name], numbers) for name, numbers in amounts.items()
    }
    title = currency_in_titles(reading.table.lines("title").values()) if own["balance"] is None else ""
    # A header that names a currency holds converted amounts, whatever each loan was lent in.
    by_row = (
        lent_in if own["balance"] is None and not CONVERTED.search(reading.mapping["balance"].name) else None
    )
    usual = own["balance"] if own["balance"] and len(own["balance"].labels) > 1 else by_row
    usual = usual or own["balance"] or _all(reading, title)
    held = {
        name: found or (None if CONVERTED.search(reading.mapping[name].name) else usual)
        for name, found in own.items()
    }
    named = {code for words in held.values() if words for code in words.labels} | {title} - {""}
    currency = _report_currency(reading, named, rates, home, held["balance"])
    factors = {name: _factors(words, rates) for name, words in held.items()}
    if used := sorted(named & rates.keys() - {currency}):
        shown = listed(f"{code} at {rates[code]:.10g}" for code in used)
        reading.table.notes.append(f"Amounts are converted to {currency}: {shown}.")
    converted = {name: numbers.values * factors[name] for name, numbers in amounts.items()}
    reading.balance = converted["balance"]
    lent_in = lent_in or held["balance"]
    names_any = bool(
        named or (column and not column.blank().all()) or CONVERTED.search(reading.mapping["balance"].name)
    )
    if lent_in is None or not set(lent_in.labels) - {currency or home}:
        return Converted(currency, converted, None, names_any)
    _check_unnamed(
        reading, lent_in, currency or home, [n for n in amounts if by_row is None and own[n] is None]
    )
    labels = tuple(dict.fromkeys([currency or home or "Local", *sorted(lent_in.labels)]))
    codes = np.array([*map(labels.index, lent_in.labels), 0], np.int32)[lent_in.codes]
    return Converted(currency, converted, Categories(codes, labels), names_any)


def _lent_in(reading: Reading, column: Column, home: str) -> Words | None:
    """Return the currency code of each loan, or None if no loan has one.

    LCY is the report's own currency, and so has no code here.
    """
    words = few_words(column) or reading.table.words(column)
    codes = ["" if key(word) in ("lcy", "local") else code_of(word, home) for word in words.labels]
    labels = list(dict.fromkeys(filter(None, codes)))
    recoded = np.array([*(labels.index(code) if code else -1 for code in codes), -1], np.int32)
    return Words(recoded[words.codes], labels) if labels else None


def _all(reading: Reading, code: str) -> Words | None:
    return Words(np.zeros(len(reading.table), np.int8), [code]) if code else None


def _own_currencies(reading: Reading, column: Column, numbers: Numbers) -> Words | None:
    """Return the currencies that a column's own cells or header name, or None."""
    header = currency_in(column.name)
    others = {currency_in(other.name) for other in reading.added if column is reading.mapping["balance"]}
    if len(named := {header, numbers.currency, *others} - {""}) > 1:
        raise InputError(
            f"{reading.table.source}: {quoted(column.name)} has more than one currency: {listed(sorted(named))}. "
            "Correct its header, or convert its amounts."
        )
    if numbers.currency and reading.settings.exchange_rates:
        cells = currencies_in_cells(column)
        if len(cells.labels) > 1 or not header:
            return cells
    return _all(reading, next(iter(named), ""))


def _report_currency(
    reading: Reading, named: set[str], rates: dict[str, float], home: str, of: Words | None
) -> str:
    settings = reading.settings
    alone = next(iter(named)) if len(named) == 1 else ""
    currency = settings.currency or (home if rates or len(named) > 1 else alone)
    if rates and not currency:
        raise InputError(
            'The setting exchange_rates needs the currency of the report. Set it, as in currency = "KES".'
        )
    if rates.get(currency, 1) != 1:
        raise InputError(
            f"exchange_rates gives {currency} a rate of {rates[currency]:.10g}, "
            f"but the report is in {currency}. Give the "
            f"units of {currency} for one of each other currency, or name the report's with the setting currency."
        )
    if lacking := sorted(named - rates.keys() - {currency}):
        sums = [
            f" {money(np.nansum(reading.balance[of.codes == of.labels.index(code)]))} of the balance is in {code}."
            for code in lacking[:5]
            if of and code in of.labels
        ]
        name = lacking[0] if re.fullmatch("[A-Z]+", lacking[0]) else toml_text(lacking[0])
        header = quoted(f"{reading.mapping['balance'].name} ({currency or 'LCY'})")
        raise InputError(
            f"{reading.table.source} and its settings name more than one currency: "
            f"{listed(sorted((named | {currency}) - {''}))}.{''.join(sums)} Set exchange_rates.{name} to the units of "
            f"{currency or 'the setting currency'} for one {lacking[0]}. "
            "If the amounts are converted already, say so in "
            f"the header, as in {header}, or add --map currency=none."
        )
    return currency if re.fullmatch("[A-Z]{3}", currency) else ""


def _factors(words: Words | None, rates: Mapping[str, float]) -> Floats | float:
    if words is None or not rates:
        return 1.0
    factors: Floats = np.array([*(rates.get(code, 1.0) for code in words.labels), 1.0])[words.codes]
    return factors


def _check_unnamed(reading: Reading, lent_in: Words, currency: str, unmarked: list[str]) -> None:
    """Add a doubt for the amounts that name no currency, in a book that has several."""
    column = reading.mapping.get("currency")
    blank = lent_in.codes < 0 if column is None else (lent_in.codes < 0) & ~column.matching("^(lcy|local)$")
    source = column or reading.mapping["balance"]
    converted = CONVERTED.search(reading.mapping["balance"].name) or currency_in(
        reading.mapping["balance"].name
    )
    if not converted and (rows := blank & (reading.balance != 0)).any():
        message = (
            f"{quoted(source.name)} names no currency for {reading.stake(rows)}. {currency} is assumed. "
            f"Fill in each row's currency, such as {currency or 'LCY'}."
        )
        reading.doubt(message, column=source)
    foreign = np.array([*(code != currency for code in lent_in.labels), False])[lent_in.codes]
    for other in (reading.mapping[name] for name in unmarked if converted and name != "balance"):
        if (
            not CONVERTED.search(other.name)
            and (rows := foreign & ~other.blank() & ~other.matching("^[0.,]+$")).any()
        ):
            reading.doubt(
                f"The balance is converted, but the header {quoted(other.name)} does not say whether it is too. It is "
                f"taken to be, for {reading.stake(rows)} in other currencies. Add (LCY) to that header, or add "
                "--map currency=none.",
                'columns.currency = "none"',
                other,
            )
