"""How a call of one of Excel's functions is put to the engine, where its own version would differ from Excel's.

A form is a formula with {0}, {1} and so on for the arguments. Functions named PY_ are ours, in Python.
"""

import re
from collections.abc import Sequence

from xlcredit._text import quoted
from xlcredit.headless._syntax import NotCalculated

_REPLACED = frozenset(
    """CUMIPMT CUMPRINC FILTER IRR LOOKUP LOWER MDETERM MINVERSE MIRR MMULT MROUND PMT TAKE UNIQUE UPPER XIRR
    XNPV""".split()  # noqa: SIM905
)
_MAY_OVERFLOW = frozenset({"COSH", "EFFECT", "FV", "NPER", "NPV", "PV", "RRI", "SINH"})
_READERS = {
    "t": "PY_TEXT({})",
    "j": "PY_TEXT({})",
    "n": 'LET(n_,{},IF(n_<"",n_,0))',
}
# What a skipped or absent argument means, where the engine would take it for 0 or a form needs it.
_DEFAULTS = {
    "CEILING.MATH": ("", "1", "0"),
    "FLOOR.MATH": ("", "1", "0"),
    "IPMT": ("", "", "", "", "0", "0"),
    "IRR": ("", "0.1"),
    "PMT": ("", "", "", "0", "0"),
    "XIRR": ("", "", "0.1"),
    "PPMT": ("", "", "", "", "0", "0"),
    "SEQUENCE": ("1", "1", "1", "1"),
    "TAKE": ("", "1048576", "16384"),
    "XLOOKUP": ("", "", "", "NA()", "0", "1"),
    "XMATCH": ("", "", "0", "1"),
}
_INTEREST = "(IPMT({0},{1},{2},{3},{4},0)*IF({5},({1}<>1)/(1+{0}),1))"
# 0.07 / 0.01 is a hair above 7 in binary, and Excel looks at 15 digits only.
_UP = "IF({1}=0,0,IF(({0}>0)*({1}<0),#NUM!,PY_DIGITS(-INT(-PY_DIGITS({0}/{1}))*{1})))"
_DOWN = "IF(({0}>0)*({1}<0),#NUM!,PY_DIGITS(INT(PY_DIGITS({0}/{1}))*{1}))"
_STEP = "(ABS({1})*IF(({0}<0)*({2}*1<>0),-1,1))"
_FORMS = {
    "CEILING": _UP,
    "FLOOR": _DOWN,
    "CEILING.MATH": _UP.format("{0}", _STEP),
    "FLOOR.MATH": "IF({1}=0,0," + _DOWN.format("{0}", _STEP) + ")",
    # Some of the engine's errors fly past all but IFERROR and ISERROR.
    **{test: f"IFERROR({test}({{0}}),FALSE)" for test in ("ISBLANK", "ISLOGICAL", "ISNUMBER", "ISTEXT")},
    "ISNONTEXT": "IFERROR(ISNONTEXT({0}),TRUE)",
    "INT": "INT(PY_DIGITS({0}))",
    "IPMT": _INTEREST,
    "POWER": "IF(({0}=0)*({1}=0),#NUM!,POWER({0},{1}))",
    "PPMT": "(PY_PMT({0},{2},{3},{4},{5})-" + _INTEREST + ")",
    "ROW": "SEQUENCE(ROWS({0}),1,ROW({0}))",
    "COLUMN": "SEQUENCE(1,COLUMNS({0}),COLUMN({0}))",
    "VALUE": "VALUE(PY_UNGROUPED({0}))",
}
# The argument that asks for the nearest match.
_MATCH_MODES = {"HLOOKUP": 3, "MATCH": 2, "VLOOKUP": 3, "XLOOKUP": 4, "XMATCH": 2}
_HARD_FORMAT = re.compile(r"[?\[*]|E[-+]|[0#][-/ :]+[0#]", re.IGNORECASE)


def form_of(name: str, letters: str, written: Sequence[str | None]) -> str:
    """The form for a call. `written` has each argument that is a constant, "" if skipped, and otherwise None."""
    _refuse_doubtful(name, written)
    arguments = [
        "" if text == "" else _READERS.get(letter, "{}").format(f"{{{position}}}")
        for position, (letter, text) in enumerate(zip(letters, written, strict=True))
    ]
    defaults = _DEFAULTS.get(name, ())
    arguments += [""] * (len(defaults) - len(arguments))
    arguments[: len(defaults)] = [
        given or default for given, default in zip(arguments, defaults, strict=False)
    ]
    if name in _FORMS and arguments:
        if max(map(int, re.findall(r"\{(\d)\}", _FORMS[name]))) + 1 != len(arguments):
            raise NotCalculated(f"{name} has the wrong number of arguments.", "#VALUE!")
        return _FORMS[name].format(*(f"({argument or 0})" for argument in arguments))
    if name in _REPLACED:
        return f"PY_{name}({','.join(argument or '0' for argument in arguments)})"
    call = f"{name}({','.join(arguments)})"
    if name in _MATCH_MODES:
        found, order = _look_up(name, call, arguments, written), _MATCH_MODES[name] + 1
        if name.startswith("X") and order < len(written) and written[order] not in ("", "1"):
            return f"IF(IF(ABS({arguments[order]})=1,TRUE,PY_SORTED({arguments[1] or 0},{arguments[order]})),{found})"
        return found
    return f"PY_FINITE({call})" if name in _MAY_OVERFLOW else call


def _refuse_doubtful(name: str, written: Sequence[str | None]) -> None:
    if name == "TEXT" and len(written) == 2:
        if written[1] is None:
            raise NotCalculated("the format of TEXT must be written in the formula itself.")
        if _HARD_FORMAT.search(re.sub(r'"".*?""', "", written[1][1:-1])):
            raise NotCalculated(f"only Excel knows the format {quoted(written[1][1:-1])} of TEXT.")
    if name == "INDIRECT" and len(written) > 1 and written[1] not in ("TRUE", "1"):
        raise NotCalculated("INDIRECT is given an address of the R1C1 kind.")


def _look_up(name: str, call: str, arguments: list[str], written: Sequence[str | None]) -> str:
    """The engine's exact matches are right, and quick. Its nearest matches are not always Excel's."""
    position = _MATCH_MODES[name]
    if name in ("HLOOKUP", "VLOOKUP") and arguments:
        # The error of a value sought would fly past IFNA.
        call = f"IF(ISERROR({arguments[0] or 0}),{arguments[0] or 0},{call})"
    replacement = f"PY_{name}({','.join(argument or '0' for argument in arguments)})"
    if position >= len(arguments):
        return replacement
    mode = written[position] if position < len(written) else ""
    if mode in ("", "0", "FALSE"):
        return call
    if mode in ("1", "TRUE"):
        return replacement
    if name.startswith("X"):
        return f"IF(ABS({arguments[position]})=1,{replacement},{call})"
    return f"IF({arguments[position]},{replacement},{call})"
