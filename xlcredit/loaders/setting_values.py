"""Readers of one setting's value, as TOML or a cell gives it. Each raises InputError for a bad one."""

import datetime as dt
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from xlcredit._measures import Measure
from xlcredit._text import bare_key, choose, quoted
from xlcredit.errors import CellError, InputError, exception_for
from xlcredit.tables.cells import error_in, label, tidy
from xlcredit.tables.dates import read_dates
from xlcredit.tables.numbers import currency_named, read_number

Reader = Callable[[Any], Any]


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


def as_whole(low: int, high: int, kind: str = "count") -> Reader:
    return as_number(Measure(low, high, kind, whole=True))


def as_word(choices: Iterable[str] | Mapping[str, str], what: str) -> Reader:
    names = choices if isinstance(choices, Mapping) else {name: name for name in choices}
    return lambda value: names[choose(as_text(value), names, what)]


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
