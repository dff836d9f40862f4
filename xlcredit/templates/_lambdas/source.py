"""How a LAMBDA is written here, and the parts that all five share. A word in small letters is a local name."""

import re
from collections.abc import Iterable, Sequence

from xlcredit._measures import Measure
from xlcredit.templates._standalone.steps import number
from xlcredit.udfs import _declare

PREFIX = "XC."
MOST_LOANS = 100_000
_NEW_FUNCTIONS = """
    CHOOSECOLS DROP ISOMITTED LAMBDA LET MAKEARRAY REDUCE SEQUENCE TAKE UNIQUE VSTACK XMATCH
"""
_PREFIXES = dict.fromkeys(_NEW_FUNCTIONS.split(), "_xlfn.") | dict.fromkeys(
    ("FILTER", "SORT"), "_xlfn._xlws."
)
_TOKEN = re.compile(r'"[^"]*"|\'[^\']*\'|#[A-Z/]+!?|\d[\d.]*(?:E[-+]?\d+)?|\[\w+\]|[A-Za-z_][\w.]*|\s+')


def stored(text: str) -> str:
    """Return a formula as the file holds it, with the prefixes of new functions and local names."""

    def token(found: re.Match[str]) -> str:
        word = found[0].strip()
        if word.startswith("["):
            return f"_xlop.{word[1:-1]}"
        return f"_xlpm.{word}" if word[:1].islower() else _PREFIXES.get(word, "") + word

    return _TOKEN.sub(token, text)


def constant(rows: Iterable[Sequence[object]]) -> str:
    """Return an array constant."""

    def cell(value: object) -> str:
        return f'"{value}"' if isinstance(value, str) else number(float(value))  # type: ignore[arg-type]

    return "{" + ";".join(",".join(map(cell, row)) for row in rows) + "}"


def words(values: Iterable[str]) -> str:
    return constant([sorted(values)])


def checked(value: str, measure: Measure) -> str:
    """Return the formula that gives `value` if it is a number that `measure` allows, and otherwise an error."""
    kind = "WHOLE" if measure.whole else "NUMBER"
    text = f"XC.Z_{kind}({value},{number(measure.low)},{number(measure.high)})"
    return f"IF({value}={number(measure.low)},#NUM!,{text})" if measure.above_low else text


def optional(value: str, measure: Measure, otherwise: float = -1) -> str:
    return f'IF({value}="",{otherwise},{checked(value, measure)})'


def declared(name: str, body: str, supported: Sequence[str]) -> str:
    """Return a LAMBDA with the add-in function's arguments. `body` reads each as `in_` and its name.

    There a blank is empty text. An argument that is not `supported` must be left out or blank.
    """
    arguments = _declare.FUNCTIONS[name].arguments
    parameters = ",".join(f"[{a.name}]" if a.optional else a.name for a in arguments)
    values = ",".join(f"in_{a.name},{_cells(a.name, a.optional)}" for a in arguments)
    unsupported = "+".join(f'SUM(IF(in_{a.name}="",0,1))' for a in arguments if a.name not in supported)
    return (
        f"LAMBDA({parameters},LET({values},{f'IF({unsupported}>0,#VALUE!,{body})' if unsupported else body}))"
    )


def _cells(name: str, may_be_omitted: bool) -> str:
    cells = f"XC.Z_CELLS({name})"
    return f'IF(ISOMITTED({name}),"",{cells})' if may_be_omitted else cells


def lined_up(arguments: Sequence[str], body: str) -> str:
    """Return `body` for arguments that are each one cell, or rows or columns of one length.

    It may read `down`, `over` and `loans`, which are the shape and the length.
    """
    names = [f"in_{name}" for name in arguments]
    down, over = (",".join(f"{size}({name})" for name in names) for size in ("ROWS", "COLUMNS"))
    fits = ",".join(f"XC.Z_FITS({name},down,over)" for name in names)
    return f"""LET(down,MAX({down}),over,MAX({over}),loans,down*over,
        IF(AND(MIN(down,over)=1,{fits}),IF(loans>{MOST_LOANS},#NUM!,{body}),#VALUE!))"""


def each_loan(arguments: Sequence[str], required: Sequence[str], helper: str) -> str:
    """Return a spill of `helper`, which takes one loan's `arguments`. A blank row gives a blank."""
    cells = ",".join(f"XC.Z_AT(in_{name},i+j-1)" for name in arguments)
    single = {name: f"ROWS(in_{name})*COLUMNS(in_{name})=1" for name in arguments}
    # A fixed LGD beside columns of PD and exposure does not make an empty row a loan.
    columns = "&".join(f"XC.Z_IN_COLUMN(in_{name},i+j-1)" for name in arguments)
    needed = "&".join(f"XC.Z_AT(in_{name},i+j-1)" for name in required)
    fixed = ",".join(single[name] for name in required)
    blank = f'OR({needed}="",AND(NOT(AND({fixed})),{columns}=""))'
    return lined_up(arguments, f'MAKEARRAY(down,over,LAMBDA(i,j,IF({blank},"",{helper}({cells}))))')


DEFINITIONS = {
    "XC.Z_CELLS": 'LAMBDA(x,IF(x="","",x))',
    "XC.Z_FITS": "LAMBDA(x,down,over,OR(ROWS(x)*COLUMNS(x)=1,AND(ROWS(x)=down,COLUMNS(x)=over)))",
    "XC.Z_AT": """LAMBDA(x,k,IF(ROWS(x)*COLUMNS(x)=1,IFERROR(INDEX(x,1,1),x),
        IF(COLUMNS(x)=1,INDEX(x,k,1),INDEX(x,1,k))))""",
    "XC.Z_IN_COLUMN": 'LAMBDA(x,k,IF(ROWS(x)*COLUMNS(x)=1,"",XC.Z_AT(x,k)))',
    "XC.Z_NUMBER": """LAMBDA(x,low,high,
        IF(x="",NA(),IF(ISNUMBER(x),IF(OR(x<low,x>high),#NUM!,x),#VALUE!)))""",
    "XC.Z_WHOLE": "LAMBDA(x,low,high,LET(y,XC.Z_NUMBER(x,low,high),IF(y=INT(y),y,#NUM!)))",
    "XC.Z_KEY": 'LAMBDA(x,LOWER(SUBSTITUTE(SUBSTITUTE(x&""," ",""),"_","")))',
    "XC.Z_WORD": 'LAMBDA(x,SUBSTITUTE(SUBSTITUTE(SUBSTITUTE(XC.Z_KEY(x),"-",""),".",""),"/",""))',
    "XC.Z_AMONG": "LAMBDA(x,list,SUM(IF(list=x,1,0))>0)",
    "XC.Z_PLACE": """LAMBDA(x,list,IF(ISERROR(x),x,
        IF(ROWS(list)*COLUMNS(list)=1,IF(XC.Z_AT(list,1)=x,1,NA()),XMATCH(x,list))))""",
}
