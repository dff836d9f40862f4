"""What a header, or a title above it, says about the numbers below: percent, thousands, years, dinars."""

import re
from collections.abc import Iterable

from xlcredit._text import bare_key, quoted
from xlcredit.errors import InputError
from xlcredit.tables.numbers import CURRENCY, UNITS, currency_named

_PERCENT = r"%|٪|(?<![a-z])(?:per ?cent|percentage|pct)(?![a-z])"
# A short sign counts only after a currency or alone in brackets, as in "KSh M" and "(K)".
_SIGN = rf"(?:(?<![a-z])(?:{CURRENCY})[ ._'’]*|\()(?:{{}})(?:\)|$)"
_NO_NUMBER = r"(?<!\d)(?<!\d[ '’,.])"
_SCALES = {
    "rate": {0.01: _PERCENT, 1e-4: r"(?<![a-z])(?:bps?|basis points)(?![a-z])"},
    "money": {
        1e9: rf"{_NO_NUMBER}(?<![a-z])(?:billions?|bn)(?![a-z])",
        1e6: rf"{_NO_NUMBER}(?:(?<![a-z])(?:millions?|mn|mln)(?![a-z])|000[,']000)|{_SIGN.format('mm?')}",
        1e3: rf"{_NO_NUMBER}(?:(?<![a-z])thousands?(?![a-z])|000s?(?![\d,.]))|{_SIGN.format('k')}",
        0.01: r"(?:\(|\bin |_)cents\)?$",
        1e-3: r"(?:\(|\bin |_)fils\)?$",
    },
}
_SCALE_IN_TITLE = re.compile(
    rf"(?:(?<![a-z])(?:in|{CURRENCY})|(?:^|\()(?!000\b))[ .'’‘]*"
    r"(?:000(?:[,']000)?s?(?![\d,.])|(?:thousand|[mb]illion)s?\b(?! [^o]))|\bin (?:cents|fils)\b",
    re.IGNORECASE,
)
_CURRENCY_IN_TITLE = re.compile(
    rf"(?:(?:^|\bin |\(|\b(?:currency|ccy)\W+)(?:\w+s of )?)({CURRENCY})(?:\W*$|\)|\W*000| (?:thousand|[mb]illion))",
    re.IGNORECASE,
)
_TIME = re.compile(r"(?:\(|(?<!\d)[ _.])(days|weeks|months|mths|years|yrs)\)?$", re.IGNORECASE)
_DAYS_IN = {"days": 1.0, "weeks": 7.0, "months": 365 / 12, "years": 365.0}
_TRAPPINGS = re.compile(
    r"[(\[][^()\[\]]*[)\]]|[%٪]|['’‘]?(?<!\d)000s?\b|(?:^|[ _])(?:in[ _])?(?:percent|pct|bps|thousands|millions)$",
    re.IGNORECASE,
)


def stated_scale(header: str, kind: str) -> float:
    """What a bare number under `header` is worth, where numbers of this `kind` are wanted."""
    for scale, pattern in _SCALES.get(kind, {}).items():
        if re.search(pattern, header, re.IGNORECASE):
            return scale
    found = _TIME.search(header)
    unit = UNITS.get(found[1].casefold(), "weeks") if found and found[1].isascii() else kind
    if kind not in _DAYS_IN or unit == kind or kind in header.lower():
        return 1.0
    if kind == "days":
        # Three months may or may not be "more than 90 days", and the provision turns on that.
        raise InputError(
            f"The column {quoted(header)} counts {unit}, but days are needed. Export it in days."
        )
    return float(f"{_DAYS_IN[unit] / _DAYS_IN[kind]:.15g}")


def scale_in_titles(titles: Iterable[str]) -> float:
    """What a line such as "Amounts in KSh '000" says of all the amounts under it."""
    found = next(filter(None, map(_SCALE_IN_TITLE.search, titles)), None)
    return stated_scale(found[0], "money") if found else 1.0


def currency_in_titles(titles: Iterable[str]) -> str:
    """The currency that a line such as "Amounts in KD" or "Currency: USD" names, or ""."""
    found = next(filter(None, map(_CURRENCY_IN_TITLE.search, titles)), None)
    return currency_named(found[1]) if found else ""


def currency_in(header: str) -> str:
    """The currency that a header such as "Balance (KD)" names, or ""."""
    return next(filter(None, map(currency_named, re.split(r"[\s_()\[\],'’]+", header))), "")


def without_units(header: str) -> str:
    """ "Balance (KSh '000)" and "balance_kes" are both "balance"."""
    words = re.split(r"[\s_]+", _TRAPPINGS.sub(" ", header))
    return bare_key("".join(word for word in words if not currency_named(word)))


def is_unit(text: str) -> bool:
    """True for what stands in a row of units under a header, such as "KSh '000", "%" or "days"."""
    plain = text.strip("()[] ").lower().removeprefix("in ")
    return plain in UNITS or (
        not without_units(plain) and bool(currency_in(plain) or _TRAPPINGS.search(plain))
    )
