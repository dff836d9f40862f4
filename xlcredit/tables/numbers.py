"""Parses numbers as people and banks spell them. Cells and files both use this one parser."""

import math
import re
from typing import NamedTuple

from xlcredit._measures import THREE_DECIMALS, Measure
from xlcredit._text import DIGITS, INVISIBLE, quoted
from xlcredit.errors import OUT_OF_RANGE, WRONG_KIND, CellError
from xlcredit.tables.cells import Cell, error_in, label

_CURRENCIES = {
    **dict.fromkeys(("ksh", "kshs", "kes", "sh", "shs", "/=", "/-"), "KES"),
    **dict.fromkeys(("kd", "k.d", "kwd", "د.ك", "دك"), "KWD"),
    **dict.fromkeys(("$", "us$", "usd"), "USD"),
    **dict.fromkeys(("€", "eur"), "EUR"),
    **dict.fromkeys(("£", "gbp"), "GBP"),
    **{code.lower(): code for code in ("AED", "BHD", "JOD", "OMR", "QAR", "SAR", "TZS", "UGX", "RWF", "ZAR")},
}
UNITS = {
    **dict.fromkeys(("day", "days"), "days"),
    **dict.fromkeys(("month", "months", "mth", "mths", "mo", "mos"), "months"),
    **dict.fromkeys(("year", "years", "yr", "yrs"), "years"),
}
_CONVERSIONS = {("years", "months"): 12.0, ("months", "years"): 1 / 12}
_PLAIN_SIGNS = (
    DIGITS
    | dict.fromkeys(map(ord, INVISIBLE), "")
    | dict.fromkeys(map(ord, "\u00a0\u202f\u2009"), " ")
    | dict.fromkeys(map(ord, "−–—"), "-")
    | {ord("٫"): ".", ord("٬"): "'", ord("’"): "'", ord("٪"): "%", ord("،"): ","}
    | {ord("．"): ".", ord("，"): ",", ord("％"): "%", ord("－"): "-"}
)
CURRENCY = "|".join(map(re.escape, sorted(_CURRENCIES, key=len, reverse=True)))
_SPELLING = re.compile(
    rf"""'?(?P<before>[-+(]?)\ *(?:(?P<lead>{CURRENCY})(?:\.(?!\d{{1,2}}$))?\ *)?(?P<inner>[-+(]?)\ *
    (?P<percent_first>%\ *)?(?P<digits>[.,]?[0-9](?:[0-9.,'\ ]*[0-9])?\.?|-)(?P<power>e[-+]?[0-9]{{1,3}})?\ *
    (?P<close>\)?)\ *(?:(?P<percent>%)(?:\ *p\.?a\.?)?)?\ *(?:(?P<trail>{CURRENCY})\.?|(?P<unit>{"|".join(UNITS)}))?\ *
    (?P<after>[-)]|cr|dr)?""",
    re.VERBOSE,
)


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    grouped = (
        rf"[1-9][0-9]{{0,2}}(?P<gap>[{other}' ])(?:[0-9]{{2}}(?P=gap))*[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*"
    )
    return re.compile(rf"(?:{grouped}|[0-9]*)(?:[{mark}][0-9]*)?")


_WITH_POINT, _WITH_COMMA = _grammar(".", ","), _grammar(",", ".")
_DROP_FOR_POINT = str.maketrans("", "", ",' ")
_DROP_FOR_COMMA = str.maketrans(",", ".", ".' ")


class Spelling(NamedTuple):
    """Holds a text's value under each decimal mark, and what is written around it.

    A value is None where that mark cannot read the text.
    """

    point: float | None
    comma: float | None
    percent: bool = False
    currency: str = ""
    unit: str = ""

    @property
    def two_ways(self) -> bool:
        return self.point is not None and self.comma is not None and self.point != self.comma

    @property
    def mark(self) -> str:
        """Return the decimal mark that this text proves, if it proves one."""
        return "." if self.comma is None else "," if self.point is None else ""

    def value(self, decimal: str) -> float:
        first, second = (self.comma, self.point) if decimal == "," else (self.point, self.comma)
        return first if first is not None else second if second is not None else math.nan


def spell(text: str) -> Spelling | None:
    """Take a written number apart, or return None if it is not one."""
    plain = (text if text.isascii() else text.translate(_PLAIN_SIGNS)).strip().lower()
    found = _SPELLING.fullmatch(plain) if len(plain) < 80 else None
    if not found:
        return None
    before, lead, inner, first, digits, power, close, percent, trail, unit, after = found.groups("")
    signs = before + inner + close + after
    if signs not in ("", "+", "dr", "-", "()", "cr") or (first and percent):
        return None
    currencies = {_CURRENCIES[word] for word in (lead, trail) if word}
    if len(currencies) > 1 or (digits == "-" and (signs or power)):
        return None
    point: float | None = 0.0
    comma: float | None = 0.0
    if digits != "-":
        sign = "-" if signs in ("-", "()", "cr") else ""
        point = comma = None
        if _WITH_POINT.fullmatch(digits):
            point = float(sign + digits.translate(_DROP_FOR_POINT) + power)
        if _WITH_COMMA.fullmatch(digits) and "٫" not in text and not (power and "." in digits):
            comma = float(sign + digits.translate(_DROP_FOR_COMMA) + power)
        if point is None and comma is None:
            return None
    return Spelling(point, comma, bool(percent or first), "".join(currencies), UNITS.get(unit, ""))


def read_number(cell: Cell, measure: Measure, decimal: str = ".", scale: float = 1.0) -> float | CellError:
    """Return the number in a cell that is not blank. `scale` is what its header implies, such as 0.01 for "%"."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return in_range(scaled(float(cell), scale), measure, scale != 1)
    spelling = spell(cell) if isinstance(cell, str) else None
    if spelling is None:
        if label(cell).lower() == "nil":
            return in_range(0.0, measure)
        return error_in(cell) or CellError(
            WRONG_KIND, f"{quoted(label(cell))} is not a number. Write digits, such as 1200.50."
        )
    text = str(cell)
    if spelling.two_ways and spelling.currency not in ("", *THREE_DECIMALS) and re.search(r"\d\.\d", text):
        return two_ways(text, spelling, "Write it as a plain number.")
    return read_spelling(text, spelling, measure, decimal, scale)


def two_ways(text: str, spelling: Spelling, advice: str) -> CellError:
    return CellError(
        WRONG_KIND, f"{quoted(text)} could be {spelling.point:.15g} or {spelling.comma:.15g}. {advice}"
    )


def read_spelling(
    text: str, spelling: Spelling, measure: Measure, decimal: str, scale: float, *, checked: bool = True
) -> float | CellError:
    """Return the number in text that `spell` has already taken apart, as `read_number` does."""
    written = "rate" if spelling.percent else "money" if spelling.currency else spelling.unit
    value = scaled(spelling.value(decimal), 0.01 if spelling.percent else 1.0 if spelling.unit else scale)
    if written and measure.kind not in ("any", written):
        if (written, measure.kind) not in _CONVERSIONS:
            wanted = {"rate": "a rate", "money": "an amount", "count": "a plain number"}
            needed = wanted.get(measure.kind, f"a number of {measure.kind}")
            return CellError(WRONG_KIND, f"{quoted(text)} is not {needed}. Check the unit, and the column.")
        value *= _CONVERSIONS[written, measure.kind]
    return in_range(value, measure, spelling.percent or scale != 1) if checked else value


def scaled(value: float, scale: float) -> float:
    """Return `value` times `scale`, rounded so that 13.5% is exactly the same float as 0.135."""
    return value if scale == 1 else float(f"{value * scale:.15g}")


def in_range(value: float, measure: Measure, as_percent: bool = False) -> float | CellError:
    """Return `value`, or the reason why it cannot be right. A rate above 100% must be written as a percentage."""
    rate = measure.kind == "rate"
    shown = f"{value * 100:.10g}%" if rate and as_percent else f"{value:.15g}"
    if rate and not as_percent and 1 < value <= 100:
        message = f"{shown} is above 100%. For {shown} percent, write {value / 100:.10g} or {shown}%."
    elif value > measure.high or value == math.inf or (rate and not as_percent and value > 1):
        most = f"{measure.high:.0%}" if rate else f"{measure.high:,.15g}"
        near = rate and value <= 1
        message = f"{shown} is too high. It must be {'below' if near else 'at most'} {most}."
    elif value < measure.low or (measure.above_low and value == measure.low):
        least = f"above {measure.low:g}" if measure.above_low else f"{measure.low:g} or more"
        message = f"{shown} is too low. It must be {least}."
    elif measure.whole and not value.is_integer():
        message = f"{shown} is not a whole number."
    else:
        return value
    return CellError(OUT_OF_RANGE, message)


def currency_named(word: str) -> str:
    """Return the ISO code for a currency as written, or "" if it is not one we know."""
    return _CURRENCIES.get(word.strip(" .").lower(), "")
