"""Reads the unit that a header or a title gives the numbers below it: percent, thousands, years or dinars."""

import re
from collections.abc import Iterable

from xlcredit._text import bare_key, quoted
from xlcredit.errors import InputError
from xlcredit.tables.numbers import CURRENCY, UNITS, currency_named

_PERCENT = r"%|٪|(?<![a-z])(?:per ?cent|percentage|pct)(?![a-z])"
# A short sign counts only after a currency or alone in brackets, as in "KSh M" and "(K)".
_SIGN = rf"(?:(?<![a-z])(?:{CURRENCY})[ ._'’]*|\()(?:{{}})(?:\)|$)"
_NO_NUMBER = r"(?<!\d)(?<!\d[ '’,.])"
_THOUSANDS = r"thousands?|elfu|maelfu|(?:بال|ال|ب)?(?:[أا]لف|[آا]لاف|[أا]لوف)"
_MILLIONS = r"millions?|mn|mln|mio|milioni|mamilioni|(?:بال|ال|ب)?(?:مليون|ملايين)"
_BILLIONS = r"billions?|bn|bilioni|(?:بال|ال|ب)?مليار(?:ات)?"
_WORD = r"(?<![^\W\d_])(?:{})(?![^\W\d_])"
_SCALES = {
    "rate": {0.01: _PERCENT, 1e-4: r"(?<![a-z])(?:bps?|basis points)(?![a-z])"},
    "money": {
        1e9: rf"{_NO_NUMBER}{_WORD.format(_BILLIONS)}",
        1e6: rf"{_NO_NUMBER}(?:{_WORD.format(_MILLIONS)}|000[,']000)|{_SIGN.format('mm?')}",
        1e3: rf"{_NO_NUMBER}(?:{_WORD.format(_THOUSANDS)}|000s?(?![\d,.]))|{_SIGN.format('k')}",
        0.01: r"(?:\(|\bin |_)cents\)?$",
        1e-3: r"(?:\(|\bin |_)fils\)?$|\((?:بال)?فلس\)",
    },
}
_SCALE_IN_TITLE = re.compile(
    rf"(?:(?<![a-z])(?:in|{CURRENCY})|(?:^|\()(?!000\b))[ .'’‘]*"
    r"(?:000(?:[,']000)?s?(?![\d,.])|(?:thousand|[mb]illion)s?\b(?! [^o])|(?:mn|mln|mio|bn)\b(?! ?[\w.]))"
    rf"|\bin (?:cents|fils)\b|(?<![a-z])(?:{CURRENCY})[ .'’]+[mk](?:\)|$)|\bkwa (?:maelfu|mamilioni)\b"
    rf"|(?:\(|\b(?=ب))(?:{_THOUSANDS}|{_MILLIONS}|{_BILLIONS})(?<![a-z])\b",
    re.IGNORECASE,
)
_CURRENCY_IN_TITLE = re.compile(
    rf"(?:(?:^|\bin |\(|\b(?:currency|ccy)\W+)(?:\w+s of )?)({CURRENCY})"
    r"(?:\W*$|\)|\W*000| (?:thousand|[mb]illion|(?:mn|mln|mio|bn|m|k)\b))",
    re.IGNORECASE,
)
_STRANGE_UNIT = re.compile(
    rf"{_NO_NUMBER}(?:"
    + _WORD.format(
        f"{_THOUSANDS}|{_MILLIONS}|{_BILLIONS}|hundreds?|lakhs?|lacs?|crores?|trillions?|tsd|ths|thou|thsd|mil"
        "|mns|mlns|bln|mrd|milliers|tausend|millionen|millones|minor units?|[tkm](?:eur|usd|kes|kwd)"
    )
    + r"|['’‘]00+s?\b)(?! (?:bank|sacco|ltd|limited|hills|branch|club)\b)"
    r"|(?:\bx|[×*÷/]|\b(?:units?|multiples?|scale|factor)(?: of|:)?) ?1[,. ]?0[0,. ]*0\b|\b10 ?\^ ?\d|\b1e\d"
    rf"|\((?:in )?(?:{CURRENCY})[ .'’]+(?!(?:eq|lcy|net|dr|cr|amt|only))[a-z]{{1,4}}\.?\)"
    rf"|\b(?:amounts|figures|values|balances)(?: are)?(?: stated| shown| expressed)? in (?!{CURRENCY}|full|arrears"
    r"|local|actual|whole|units|default|credit|debit|the |this |bracket|parenth|red|bold|\w{3}\b)"
    r"\w+\W*$(?<!ings)(?<!ars)",
    re.IGNORECASE,
)
_TIME = re.compile(r"(?:\(|(?<!\d)[ _.])(days|weeks|months|mths|years|yrs)\)?$", re.IGNORECASE)
_DAYS_IN = {"days": 1.0, "weeks": 7.0, "months": 365 / 12, "years": 365.0}
_TRAPPINGS = re.compile(
    r"[(\[][^()\[\]]*[)\]]|[%٪]|['’‘]?(?<!\d)000s?\b|(?:^|[ _])(?:in[ _])?(?:percent|pct|bps|thousands|millions)$",
    re.IGNORECASE,
)


def stated_scale(header: str, kind: str) -> float:
    """Return what a bare number under `header` is worth, where numbers of this `kind` are wanted."""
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
    """Return the factor that a line such as "Amounts in KSh '000" gives all the amounts under it."""
    found = next(filter(None, map(_SCALE_IN_TITLE.search, titles)), None)
    return stated_scale(found[0], "money") if found else 1.0


def strange_unit(text: str) -> str:
    """Return the words of a title or header that seem to give the amounts a unit, or "" if there are none."""
    found = _STRANGE_UNIT.search(text)
    return found[0].strip() if found else ""


def currency_in_titles(titles: Iterable[str]) -> str:
    """Return the currency that a line such as "Amounts in KD" or "Currency: USD" names, or ""."""
    found = next(filter(None, map(_CURRENCY_IN_TITLE.search, titles)), None)
    return currency_named(found[1]) if found else ""


def currency_in(header: str) -> str:
    """Return the currency that a header such as "Balance (KD)" names, or ""."""
    return next(filter(None, map(currency_named, re.split(r"[\s_()\[\],'’]+", header))), "")


def without_units(header: str) -> str:
    """Return a header's key without its unit: "Balance (KSh '000)" and "balance_kes" are both "balance"."""
    words = re.split(r"[\s_]+", _TRAPPINGS.sub(" ", header))
    return bare_key("".join(word for word in words if not currency_named(word)))


def is_unit(text: str) -> bool:
    """Tell whether text could stand in a row of units under a header, such as "KSh '000", "%" or "days"."""
    plain = text.strip("()[] ").lower().removeprefix("in ")
    return plain in UNITS or (
        not without_units(plain) and bool(currency_in(plain) or _TRAPPINGS.search(plain))
    )
