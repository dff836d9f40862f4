"""How a call of one of Excel's functions is put to the engine, where its own version would differ from Excel's.

A form is a formula with {0}, {1} and so on for the arguments. Functions named PY_ are ours, in Python.
"""

import re
from collections.abc import Sequence

from xlcredit._text import quoted
from xlcredit.errors import WRONG_KIND
from xlcredit.headless._conditions import EPOCH
from xlcredit.headless._syntax import NotCalculated

FEW_CELLS = 200
"""A conditional function on a range of up to this size is always calculated in Python."""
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
            raise NotCalculated(f"{name} has the wrong number of arguments.", WRONG_KIND)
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


def conditional_form(name: str, arguments: Sequence[str], size: str, *, quick: bool, complete: bool) -> str:
    """Return the form for COUNTIF, SUMIFS and the like. It chooses between the engine and `_conditions`.

    `size` gives the first range's number of cells, before a whole column is cut short. `complete` says that it
    is never cut short. If `quick` is false, the engine is not tried.
    """
    plural, counts = name.endswith("S"), name.startswith("COUNT")
    if counts or plural:
        added, pairs = ("", arguments) if counts else (arguments[0], arguments[1:])
    else:
        added, pairs = "".join(arguments[2:]) or "".join(arguments[:1]), arguments[:2]
    if not pairs or len(pairs) % 2 or len(arguments) > (255 if plural else 2 if counts else 3):
        raise NotCalculated(f"{name} has the wrong number of arguments.", WRONG_KIND)
    ranges, criteria = pairs[::2], [criterion or "0" for criterion in pairs[1::2]]
    given = ",".join(f"{cells},{criterion}" for cells, criterion in zip(ranges, criteria, strict=True))
    exact = f'PY_CONDITIONAL("{name}",{EPOCH},{size},{added or 0},{given})'
    if not quick:
        return exact
    read = ",".join(f"{cells},PY_CRITERION({c},{EPOCH})" for cells, c in zip(ranges, criteria, strict=True))
    engines = f"{name}({read if counts else f'{added},{read}' if plural else f'{read},{added}'})"
    others = [cells for cells in (*ranges[1:], added) if cells and cells != ranges[0]]
    blanks = f"PY_TAKE_BLANKS({EPOCH},{','.join(criteria)})"
    # The engine's COUNTIFS stops at the sheet's last row in use, but its COUNTIF does not.
    if counts and len(ranges) == 1:
        unseen = f"({size}-ROWS({ranges[0]})*COLUMNS({ranges[0]}))"
        engines = f"COUNTIF({read})" if complete else f"COUNTIF({read})+{unseen}*{blanks}"
    agrees = [
        f"PY_ENGINE_AGREES({EPOCH},{','.join(criteria)})",
        # "<>7" keeps the text 7, and the engine does not. Text that begins with a digit sorts before A.
        *(
            f'IF(PY_LEAVES_OUT_A_NUMBER({EPOCH},{c}),COUNTIFS({cells},"<A",{cells},"?*")=0,TRUE)'
            for cells, c in zip(ranges, criteria, strict=True)
        ),
        *(f"{side}({cells})={side}({ranges[0]})" for cells in others for side in ("ROWS", "COLUMNS")),
        # The engine passes over an error in the rows that it adds.
        *([] if counts else [f"NOT(ISERROR(SUM({added})))"]),
        *([f"NOT({blanks})"] if counts and len(ranges) > 1 else []),
    ]
    # The engine calculates an IF twice where it is an argument, in case it gives a range. A sum cannot.
    return f"(0+IF(IF({size}>{FEW_CELLS},AND({','.join(agrees)}),FALSE),{engines},{exact}))"


def _refuse_doubtful(name: str, written: Sequence[str | None]) -> None:
    if name == "TEXT" and len(written) == 2:
        if written[1] is None:
            raise NotCalculated("the format of TEXT must be written in the formula itself.")
        if _HARD_FORMAT.search(re.sub(r'"".*?""', "", written[1][1:-1])):
            raise NotCalculated(f"only Excel knows the format {quoted(written[1][1:-1])} of TEXT.")
    if name == "INDIRECT" and len(written) > 1 and written[1] not in ("TRUE", "1"):
        raise NotCalculated("INDIRECT is given an address of the R1C1 kind.")


def _look_up(name: str, call: str, arguments: list[str], written: Sequence[str | None]) -> str:
    """Return a form that leaves an exact match to the engine, and takes a nearest match to `_lookups`."""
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
