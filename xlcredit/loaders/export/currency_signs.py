"""Looks for signs of another currency in headings, number formats and names of products.

No such sign is proof, because the amount may have been converted. So each is a doubt.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xlcredit._arrays import Bools
from xlcredit._text import key, listed, quoted
from xlcredit.loaders.export import headers
from xlcredit.loaders.export.content import few_words, rows_with
from xlcredit.loaders.export.currencies import CONVERTED
from xlcredit.loaders.export.fields import holds_currencies
from xlcredit.loaders.export.reading import Reading
from xlcredit.loaders.export.sections import Line, lines_of, sections
from xlcredit.portfolio.loans import Loans
from xlcredit.tables.columns import Column
from xlcredit.tables.currencies import FOREIGN, currencies_in_text, currency_in_format
from xlcredit.tables.reading import Words, read_words
from xlcredit.tables.units import currency_in

_PRODUCT = headers.Hint("product*, prod, facility, scheme, segment, loan type, account type, منتج*")
_OF_CONVERSION = headers.Hint("convert*, translated, equiv*, eqv, exchange, rate, rates, excl*, معادل*")
_WORLD_CURRENCIES = {"USD", "EUR", "GBP"}


def judge_currency_signs(reading: Reading, loans: Loans, currency: str) -> None:
    """Add one doubt, for the first sign that some balances are not in the currency that they were read in."""
    column = reading.mapping.get("currency")
    if column is None and "currency" in reading.chosen:
        return
    unnamed = (loans.balance != 0) & (True if column is None else column.blank())
    if unnamed.any():
        signs = _Signs(reading, loans, currency, unnamed)
        for place, said, rows, source in signs.found():
            names = listed(sorted({said.labels[code] for code in np.unique(said.codes[rows]).tolist()}))
            reading.doubt(
                f"By {place}, some balances may be in {names}, but they are added to the others as they stand. At "
                f"stake: {reading.stake(rows)}. Give each loan its currency in a column Currency, and set "
                "exchange_rates. If the amounts are converted already, add --map currency=none.",
                'columns.currency = "none"',
                source,
            )
            return


@dataclass
class _Signs:
    reading: Reading
    loans: Loans
    currency: str
    unnamed: Bools
    """The loans that owe something, and that no column gives a currency."""

    def found(self) -> Iterator[tuple[str, Words, Bools, Column | None]]:
        reading, balance = self.reading, self.reading.mapping["balance"]
        shown = self._in_formats()
        if (rows := self._differing(shown)).any():
            yield f"the number formats of {quoted(balance.name)}", shown, rows, None
        if CONVERTED.search(balance.name) or currency_in(balance.name):
            return
        found = sections(reading.table, lines_of(reading.table), self._in_line)
        if (rows := self._differing(found.said)).any():
            yield found.places(rows), found.said, rows, None
        aside = set(map(key, reading.settings.ignore_columns))
        for column in reading.table.columns:
            if key(column.name) in aside or holds_currencies(column):
                continue
            if (said := self._in_words(column)) and (rows := self._differing(said)).any():
                yield f"the words in {quoted(column.name)}", said, rows, column

    def _differing(self, said: Words) -> Bools:
        """Return the loans that are said to be in another currency than they were read in."""
        named = self.unnamed & rows_with(said, bool)
        if not named.any():
            return named
        if (held := self.loans.currency) is not None:
            places = [held.labels.index(code) if code in held.labels else -2 for code in said.labels]
            differs: Bools = named & (np.array([*places, -2])[said.codes] != held.codes)
            return differs
        usual = self.currency
        if not usual:
            # The report names no currency, so only a mixture matters.
            codes = [said.labels[code] for code in np.unique(said.codes[named]).tolist()]
            usual = codes[0] if len(set(codes)) > 1 or (named == self.unnamed).all() else ""
        return named & rows_with(said, lambda code: code != usual)

    def _foremost(self, codes: set[str]) -> str:
        return min(codes, key=lambda code: (code == self.currency, code), default="")

    def _in_line(self, line: Line) -> str:
        # A title may hold the name of the lender, such as Sterling Bank.
        codes = currencies_in_text(line.text, self.currency, by_name=not line.is_title)
        return "" if _OF_CONVERSION(line.text) else self._foremost(codes)

    def _in_words(self, column: Column) -> Words | None:
        if column is self.reading.mapping.get("currency") or column is self.reading.mapping["balance"]:
            return None
        if headers.OTHER_CURRENCY(column) or headers.SECURITY(column) or headers.OTHER_TIME(column):
            return None
        product = _PRODUCT(column) and not headers.IDENTIFIER(column)
        if (words := read_words(column) if product else few_words(column)) is None:
            return None
        found = [currencies_in_text(word, self.currency, by_name=product) for word in words.labels]
        named = set[str]().union(*found)
        # One code alone may be that of a branch or an officer.
        telling = (
            product or named & {*_WORLD_CURRENCIES, FOREIGN} or (len(named) > 1 and self.currency in named)
        )
        return Words(words.codes, list(map(self._foremost, found))) if telling else None

    def _in_formats(self) -> Words:
        table, codes = self.reading.table, np.full(len(self.reading.table), -1, np.int32)
        own = self.currency if self.loans.currency is None else ""

        def is_other(number_format: str) -> bool:
            return currency_in_format(number_format, self.currency) not in ("", own)

        formats = table.number_formats(self.reading.mapping["balance"].name, is_other)
        for number, rows in enumerate(formats.values()):
            codes[np.isin(table.rows, rows)] = number
        labels = [currency_in_format(code, self.currency) for code in formats]
        # Excel's own currency format shows the sign of the PC's country, whatever the money is.
        by_sign = not any(re.search("[A-Z]{3}", code.replace("\\", "")) for code in formats)
        if by_sign and len(set(labels)) == 1 and (codes[self.unnamed] >= 0).all():
            codes[:] = -1
        return Words(codes, labels)
