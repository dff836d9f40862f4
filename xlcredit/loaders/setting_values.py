"""Reads one setting's value, as TOML or a cell gives it. Each reader raises InputError for a bad value."""

import datetime as dt
import re
from collections.abc import Callable
from typing import Any

from xlcredit._measures import Measure
from xlcredit._text import bare_key, choose, quoted
from xlcredit.errors import CellError, InputError, exception_for
from xlcredit.portfolio.kinds import YES_OR_NO, Choice, Kind, ListOf, Plain
from xlcredit.tables.cells import error_in, label, tidy
from xlcredit.tables.dates import read_dates
from xlcredit.tables.numbers import currency_named, read_number

Reader = Callable[[Any], Any]


def reader_of(kind: Kind) -> Reader:
    """Return the reader for a kind of value."""
    if isinstance(kind, Measure):
        return as_number(kind)
    if isinstance(kind, Choice):
        return as_word(kind)
    if isinstance(kind, ListOf):
        return as_list(reader_of(kind.item))
    readers: dict[Plain, Reader] = {
        Plain.FLAG: as_flag,
        Plain.DATE: as_date,
        Plain.CURRENCY: as_currency,
        Plain.DECIMAL_MARK: as_decimal_mark,
    }
    return readers.get(kind, as_text)


def as_text(value: Any) -> str:
    if isinstance(value, list | dict):
        raise InputError("it must be a single value, not a list.")
    if error := error_in(tidy(value)):
        raise exception_for(error)
    return label(tidy(value))


def as_number(measure: Measure) -> Reader:
    def read(value: Any) -> float:
        cell = tidy(value)
        if measure.kind == "money" and isinstance(cell, str) and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell):
            raise InputError(
                f"the point in {quoted(cell)} may mark decimals or thousands. Give a number, not text."
            )
        number = read_number(cell, measure)
        if isinstance(number, CellError):
            raise exception_for(number)
        return int(number) if measure.whole else number

    return read


def as_word(choice: Choice) -> Reader:
    return lambda value: choice.spellings[choose(as_text(value), choice.spellings, choice.what)]


def as_flag(value: Any) -> bool:
    return bool(as_word(Choice("answer", YES_OR_NO))(value) == "yes")


def as_list(read: Reader) -> Reader:
    return lambda value: tuple(
        map(read, value if isinstance(value, list) else re.split("[,;]", as_text(value)))
    )


def as_date(value: Any) -> str:
    day = read_dates([tidy(value)]).values[0]
    if not isinstance(day, dt.date):
        raise InputError(
            f"{quoted(value)} is not a date that can be read one way only. Write it as 2025-01-31."
        )
    return day.isoformat()


def as_decimal_mark(value: Any) -> str:
    mark = {"point": ".", "dot": ".", "comma": ","}.get(bare_key(as_text(value)), as_text(value))
    if mark not in (".", ","):
        raise InputError('it must be "." or ",".')
    return mark


def as_currency(value: Any) -> str:
    code = currency_named(as_text(value)) or as_text(value).upper()
    if not re.fullmatch("[A-Z]{3}", code):
        raise InputError(f"{quoted(value)} is not a currency. Use its three letters, such as KES or KWD.")
    return code
