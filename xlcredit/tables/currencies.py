"""Recognises currencies as an export names them: by code, by number or in words."""

import re

import numpy as np

from xlcredit._text import bare_key, plain_words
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

_SHARED_NAMES = {
    "shilling": "KES UGX TZS SOS",
    "dinar": "KWD BHD JOD IQD LYD TND DZD RSD",
    "دينار": "KWD BHD JOD IQD LYD TND DZD",
    "dollar": "USD AUD CAD NZD SGD HKD NAD JMD LRD",
    "pound": "GBP EGP SSP SDG LBP SYP",
    "franc": "CHF RWF BIF CDF XAF XOF DJF GNF",
    "riyal": "SAR QAR OMR YER",
    "dirham": "AED MAD",
    "rupee": "INR PKR LKR NPR MUR SCR",
    "rand": "ZAR",
    "naira": "NGN",
    "yen": "JPY",
    "yuan": "CNY",
}
# Codes that are also words, or short forms in banking.
_ALSO_WORDS = "ALL AMD BAM BOB CAD CDF COP CRC DOP GEL MAD PEN PHP RON SDG SOS TRY"
FOREIGN = "a foreign currency"


def shared_name(word: str) -> str:
    """Return "shilling" for "Shillings", and so for each name that does not give the country. Else ""."""
    name = bare_key(word).removesuffix("s")
    return name if name in _SHARED_NAMES else ""


def means_home(word: str, home: str) -> bool:
    """Tell whether a word such as "Shillings" is the name of the currency `home`."""
    name = "shilling" if bare_key(word) in ("sh", "shs") else shared_name(word)
    return home in _SHARED_NAMES.get(name, "").split()


def currencies_in_text(text: str, home: str, *, by_name: bool) -> set[str]:
    """Return the currencies that words such as "Term loan USD" name. That of a sum, as in "USD 500", is left out."""
    text = re.sub(r"(?:\b[A-Za-z]{2,4}\.? |[$€£] ?|\b[A-Z]{3})(?!000\b)\d[\d,.]*(?![\d-])", " ", text)
    found = {currency_named(sign) for sign in re.findall("[$€£]", text)}
    for word in re.findall(r"[^\W\d_]{3,4}(?![^\W\d_])(?<![^\W\d_]{5})", text):
        if means_home(word, home):
            found.add(home)
        elif word.upper() == "FCY":
            found.add(FOREIGN)
        elif word.isupper() and word in _CODES.split() and word not in _ALSO_WORDS:
            found.add(word)
        elif word.lower() not in ("sar", "bhd", "zar"):
            found.add(currency_named(word))
    words = plain_words(text).split() if by_name else []
    while words:
        pair = " ".join(words[:2])
        code = FOREIGN if pair.startswith("foreign currenc") else _NAMES.get(bare_key(pair).removesuffix("s"))
        if code and len(words) > 1:
            del words[:2]
        else:
            word = words.pop(0)
            known = _NAMES.get(bare_key(word).removesuffix("s")) or (shared_name(word) and word.upper())
            code = home if means_home(word, home) else "KWD" if word == "kd" else known
        found.add(code)
    return found - {""}


def currency_in_format(number_format: str, home: str) -> str:
    """Return the currency that a number format such as [$USD] #,##0 or "KSh" 0.00 shows, or ""."""
    shown = re.sub(r"\[\$([^]-]*)[^]]*]|\[[^]]*]|[_*].", r" \1 ", number_format.partition(";")[0])
    shown = re.sub(r'[0#?,"]', " ", shown.replace("\\", "")).strip(" .()")
    return home if means_home(shown, home) else currency_code(shown)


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
    """Tell whether a word is a currency code, alone or followed by its name, as in "USD - US Dollar"."""
    return (
        len(code) == 3
        and code.isalpha()
        and code in _CODES
        and (len(bare_key(word)) == 3 or word[3:].lstrip()[:1] in ("-", "("))
    )


def is_usual_currency(word: str) -> bool:
    return len(word) < 40 and (
        bool(currency_named(currency_code(word))) or shared_name(word) in ("shilling", "dinar")
    )


def currencies_in_cells(column: Column) -> Words:
    """Return the currency that each amount of a column is written with, as in USD 1,200."""
    patterns = column.patterns()
    codes, cells = (patterns.codes, patterns.cells) if patterns else column.distinct()
    found = [spelling.currency if isinstance(c, str) and (spelling := spell(c)) else "" for c in cells]
    labels = sorted(set(found) - {""})
    return Words(np.array([labels.index(code) if code else -1 for code in found], np.int32)[codes], labels)
