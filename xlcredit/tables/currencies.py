"""Currencies as a column of an export names them: by code, by number or in words."""

import numpy as np

from xlcredit._text import bare_key
from xlcredit.tables.columns import Column
from xlcredit.tables.numbers import currency_named, spell
from xlcredit.tables.reading import Words

# From ISO 4217.
_CODES = (
    "AED AFN ALL AMD AOA ARS AUD AZN BAM BBD BDT BGN BHD BIF BND BOB BRL BWP BYN CAD CDF CHF CLP CNH CNY "
    "COP CRC CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD GBP GEL GHS GMD GNF GTQ HKD HNL HUF IDR ILS INR "
    "IQD IRR ISK JMD JOD JPY KES KGS KHR KMF KRW KWD KZT LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT "
    "MRU MUR MVR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RON RSD RUB "
    "RWF SAR SCR SDG SEK SGD SLE SOS SSP SYP SZL THB TJS TND TRY TTD TWD TZS UAH UGX USD UYU UZS VND XAF "
    "XCD XOF YER ZAR ZMW ZWG "
)
_NUMBERS = {"404": "KES", "414": "KWD", "840": "USD", "978": "EUR", "826": "GBP", "800": "UGX", "834": "TZS"}
_NUMBERS |= {"646": "RWF", "710": "ZAR", "682": "SAR", "784": "AED", "48": "BHD", "512": "OMR", "634": "QAR"}
_NAMES = {
    bare_key(name): code
    for code, names in {
        "KES": "kenya shilling, kenyan shilling, shilingi",
        "KWD": "kuwaiti dinar, دينار كويتي",
        "USD": "us dollar, dollar, united states dollar, دولار, دولار أمريكي, dola",
        "EUR": "euro, يورو",
        "GBP": "pound sterling, sterling, british pound, جنيه إسترليني",
        "UGX": "uganda shilling, ugandan shilling, ush",
        "TZS": "tanzania shilling, tanzanian shilling, tsh",
        "SAR": "saudi riyal, ريال سعودي",
        "AED": "uae dirham, درهم إماراتي",
    }.items()
    for name in names.split(", ")
}


def currency_code(word: str, *, by_number: bool = False) -> str:
    """Return the ISO code that a cell stands for, or "". A number counts only with `by_number`."""
    bare = bare_key(word)
    named = (
        currency_named(word)
        or _NAMES.get(bare.removesuffix("s"))
        or (by_number and _NUMBERS.get(bare.lstrip("0")))
    )
    return named or next((code for code in (bare.upper(), word[:3]) if _is_code(code, word)), "")


def _is_code(code: str, word: str) -> bool:
    """A code may be followed by its name, as in "USD - US Dollar"."""
    return (
        len(code) == 3
        and code.isalpha()
        and code in _CODES
        and (len(bare_key(word)) == 3 or word[3:].lstrip()[:1] in ("-", "("))
    )


def is_usual_currency(word: str) -> bool:
    return len(word) < 40 and bool(currency_named(currency_code(word)))


def currencies_in_cells(column: Column) -> Words:
    """Return the currency that each amount of a column is written with, as in USD 1,200."""
    patterns = column.patterns()
    codes, cells = (patterns.codes, patterns.cells) if patterns else column.distinct()
    found = [spelling.currency if isinstance(c, str) and (spelling := spell(c)) else "" for c in cells]
    labels = sorted(set(found) - {""})
    return Words(np.array([labels.index(code) if code else -1 for code in found], np.int32)[codes], labels)
