"""Reads dates and period numbers as banks write them. The order of day and month is decided for a whole column."""

import calendar
import datetime as dt
import re
from dataclasses import dataclass

from xlcredit._text import DIGITS, INVISIBLE, quoted
from xlcredit.errors import WRONG_KIND, CellError
from xlcredit.tables.cells import Cell, error_in, label, means_blank

DATE_ORDERS = ("dmy", "mdy", "ymd")
_MONTH_NAMES = "january february march april may june july august september october november december"
_ARABIC_MONTHS = "يناير فبراير مارس [أاإ]بريل مايو يوني[وه] يولي[وه] [أا]غسطس سبتمبر [أا]كتوبر نوفمبر ديسمبر"
_TIME = re.compile(
    r"(,? |[t:])\d\d?(:\d\d(:\d\d([.:]\d+)?)?|\.\d\d\.\d\d(\.\d+)?(?= [ap]m))"
    r" ?([ap]m)? ?(z|utc|gmt|[-+]\d\d(:?\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?,? ")
_QUARTER = re.compile(r"(\d{4})[- /]?q([1-4])|q([1-4])[- /]?(\d{4})")
_PARTS = re.compile(r"\d+|[a-z]+")
_NO_DATE = re.compile(r"[-0/. :]+|.*\b(?:9999|1899)\b.*|9999\d{4}|1900-?01-?01.*|0?1[-/.]0?1[-/.]1900.*")
_FIRST_SERIAL, _LAST_SERIAL = 10_000, 80_000
_HIJRI_YEAR = re.compile(r"^14[0-9]{2}[-/. ]\d|[-/. ]14[0-9]{2}(?: ?(?:a?h|هـ?))?$|^14[0-9]{2}[01]\d[0-3]\d$")
_HIJRI = (
    "seems to be a date of the Hijri calendar, which is not read. Export Gregorian dates, such as 2025-01-31."
)
_SWAPPED = (
    "is a date among dates that are text, so Excel may have swapped its day and month. Export the column again; "
    "or, if the dates are right, give the order of the others with the setting date_order."
)


@dataclass(frozen=True)
class Dates:
    """Holds for each cell a date, a period number, None for a blank, or the reason why it is none of them."""

    values: list[dt.date | int | CellError | None]
    note: str = ""


def read_dates(cells: list[Cell], order: str = "", system_1904: bool = False) -> Dates:
    """Read the different cells of one column. A month or a quarter stands for its last day."""
    texts = [_plain(cell) for cell in cells]
    triples = [parts for text in texts if (parts := _triple(text))]
    swapped = not order and _half_converted(cells, triples)
    order, doubt = (order, "") if order or not triples else _decide_order(triples)

    def read(cell: Cell, text: str) -> dt.date | int | CellError | None:
        if swapped and isinstance(cell, dt.date):
            return CellError(WRONG_KIND, f"{label(cell)} {_SWAPPED}")
        if cell is None or isinstance(cell, dt.date):
            return cell.date() if isinstance(cell, dt.datetime) else cell
        parts = _triple(text)
        if parts and doubt:
            return CellError(WRONG_KIND, f"{quoted(cell)} {doubt}")
        found = _from_triple(parts, order) if parts else _from_text(text, system_1904)
        if found is not None:
            return found
        if _HIJRI_YEAR.search(text):
            return CellError(WRONG_KIND, f"{quoted(label(cell))} {_HIJRI}")
        return error_in(cell) or CellError(
            WRONG_KIND, f"{quoted(label(cell))} is not a date. Write it as 2025-01-31."
        )

    first = {"dmy": "day", "mdy": "month", "ymd": "year"}.get(order)
    return Dates(list(map(read, cells, texts)), f"dates read {first} first" if triples and not doubt else "")


def means_no_date(cell: Cell) -> bool:
    """Tell whether a cell is blank, or has the zeros or the far-away date that systems write for no date."""
    return means_blank(cell) or bool(_NO_DATE.fullmatch(label(cell)))


def _plain(cell: Cell) -> str:
    text = label(cell).translate(DIGITS | dict.fromkeys(map(ord, INVISIBLE), "")).lower()
    if not text.isascii():
        for arabic, english in zip(_ARABIC_MONTHS.split(), _MONTH_NAMES.split(), strict=True):
            text = re.sub(arabic, english, text)
    return _WEEKDAY.sub("", _TIME.sub("", " ".join(text.split())))


def _half_converted(cells: list[Cell], triples: list[tuple[int, int, int]]) -> bool:
    """Tell whether Excel has swapped day and month in some of the cells.

    If it expects the other order, Excel turns 01/02/2025 into the wrong date and leaves 31/01/2025 as text.
    """
    days = [cell for cell in cells if isinstance(cell, dt.date)]
    return (
        bool(triples)
        and all(max(parts[:2]) > 12 for parts in triples)
        and all(day.day <= 12 for day in days)
        and any(day.day != day.month for day in days)
    )


def _triple(text: str) -> tuple[int, int, int] | None:
    """Return the numbers of a date such as 01/02/2025, whose order the text does not tell."""
    found = re.fullmatch(r"(\d\d?)[-/. ](\d\d?)[-/. ](\d\d|\d{4})", text, re.ASCII)
    found = found or re.fullmatch(r"(\d\d?)(\d\d)((?:19|20)\d\d)", text, re.ASCII)
    return (int(found[1]), int(found[2]), int(found[3])) if found else None


def _decide_order(triples: list[tuple[int, int, int]]) -> tuple[str, str]:
    readings = {order: [_from_triple(parts, order) for parts in triples] for order in DATE_ORDERS}
    fits = {order: sum(day is not None for day in days) for order, days in readings.items()}
    # Year first is rare, so it is a rival only where the first number varies less than the last.
    if len({parts[0] for parts in triples}) >= len({parts[2] for parts in triples}) or all(
        parts[0] in (1, 30, 31) for parts in triples
    ):
        del fits["ymd"]
    best = [order for order, fit in fits.items() if fit == max(fits.values())]
    if all(readings[order] == readings[best[0]] for order in best):
        return best[0], ""
    settings = " or ".join(f'"{order}"' for order in best)
    return "", f"can be read in more than one order. Settle it with the setting date_order = {settings}."


def _from_triple(parts: tuple[int, int, int], order: str) -> dt.date | None:
    named = dict(zip(order, parts, strict=True))
    return _date(named["y"], named["m"], named["d"])


def _from_text(text: str, system_1904: bool) -> dt.date | int | None:
    if month := re.fullmatch(r"(0\d|1[0-2])\.?((?:19|20)\d\d)", text, re.ASCII):
        return _date(int(month[2]), int(month[1]))
    if re.fullmatch(r"-?\d{1,9}(\.\d+)?", text, re.ASCII):
        return _from_number(float(text), system_1904)
    if quarter := _QUARTER.fullmatch(text):
        return _date(int(quarter[1] or quarter[4]), 3 * int(quarter[2] or quarter[3]))
    if len(text) > 40 or not re.fullmatch(r"[-/., 'a-z0-9]+", text):
        return None
    parts = [part for part in _PARTS.findall(text) if part not in ("st", "nd", "rd", "th", "of", "m")]
    digits = [part for part in parts if part.isdigit()]
    numbers = [int(part) for part in digits]
    if len(digits) == len(parts):
        if len(digits) in (2, 3) and len(digits[0]) == 4:
            return _date(*numbers)
        return _date(numbers[1], numbers[0]) if len(digits) == 2 and len(digits[1]) == 4 else None
    words = [part for part in parts if not part.isdigit()]
    months = [n for n, name in enumerate(_MONTH_NAMES.split(), 1) if name.startswith(words[0])]
    if len(words) > 1 or len(words[0]) < 3 or not months or len(digits) not in (1, 2):
        return None
    if len(digits) == 1 and len(digits[0]) != 4 and (parts[0] == digits[0] or len(digits[0]) != 2):
        return None  # 31-Jan has no year
    year, *day = numbers if len(digits[0]) == 4 else numbers[::-1]
    return _date(year, months[0], *day)


def _from_number(number: float, system_1904: bool) -> dt.date | int | None:
    whole = int(number)
    if _FIRST_SERIAL <= whole <= _LAST_SERIAL:
        return (dt.date(1904, 1, 1) if system_1904 else dt.date(1899, 12, 30)) + dt.timedelta(whole)
    if whole != number:
        return None
    if whole >= 10**7:
        return _date(whole // 10**4, whole // 100 % 100, whole % 100)
    if whole >= 10**5:
        return _date(whole // 100, whole % 100)
    if 1900 <= whole <= 2200:
        return dt.date(whole, 12, 31)
    return whole if abs(whole) < _FIRST_SERIAL else None


def _date(year: int, month: int, day: int | None = None) -> dt.date | None:
    if year < 100:
        year += 2000 if year < 50 else 1900
    if not (1900 <= year <= 2200 and 1 <= month <= 12):
        return None
    last = calendar.monthrange(year, month)[1]
    if day is None:
        return dt.date(year, month, last)
    return dt.date(year, month, day) if 1 <= day <= last else None
