"""The prefixes that a file gives to the functions that came after Excel 2007, and to the variables of LET."""

from collections.abc import Iterator

from xlcredit.headless._addresses import A1
from xlcredit.headless._natives import SIGNATURES
from xlcredit.headless._rewriting import reworded
from xlcredit.headless._syntax import Call, Expression, Name, NotCalculated, parse

_NEWER_WITHOUT_A_DOT = """
    AGGREGATE ARABIC ARRAYTOTEXT BASE BYCOL BYROW CHOOSECOLS CHOOSEROWS CONCAT DAYS DECIMAL DROP EXPAND FORMULATEXT
    GAMMA GAUSS GROUPBY HSTACK IFNA IFS ISFORMULA ISOMITTED ISOWEEKNUM LAMBDA LET MAKEARRAY MAP MAXIFS MINIFS MUNIT
    NUMBERVALUE PDURATION PHI PIVOTBY RANDARRAY REDUCE RRI SCAN SEQUENCE SHEET SHEETS SINGLE SORTBY SWITCH TAKE
    TEXTAFTER TEXTBEFORE TEXTJOIN TEXTSPLIT TOCOL TOROW UNICHAR UNICODE UNIQUE VSTACK WRAPCOLS WRAPROWS XLOOKUP XMATCH
    XOR
"""
_NEWER = {*_NEWER_WITHOUT_A_DOT.split(), *(name for name in SIGNATURES if "." in name)} - {"ERROR.TYPE"}
_PREFIXES = dict.fromkeys(_NEWER, "_xlfn.") | dict.fromkeys(("FILTER", "SORT"), "_xlfn._xlws.")
_VARIABLE = "_xlpm."


def with_prefixes(text: str) -> str:
    """Return a formula as Excel stores it. One that cannot be read is left as it is."""
    try:
        variables = (
            set(_variables(parse(text, A1))) if "LET(" in text.upper() or "LAMBDA(" in text.upper() else set()
        )
    except NotCalculated:
        return text

    def name(word: str) -> str:
        return _VARIABLE + word if word.casefold() in variables else word

    def call(word: str) -> str:
        return _PREFIXES[word.upper()] + word.upper() if word.upper() in _PREFIXES else word

    return reworded(text, call, name)


def _variables(nodes: Expression) -> Iterator[str]:
    for call in (node for node in nodes if isinstance(node, Call)):
        declared = {"LET": call.arguments[:-1:2], "LAMBDA": call.arguments[:-1]}.get(call.name, [])
        names = (node.name.casefold() for nodes in declared for node in nodes if isinstance(node, Name))
        yield from (name for name in names if not name.startswith("_xl"))
        for argument in call.arguments:
            yield from _variables(argument)
