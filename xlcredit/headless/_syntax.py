"""Formulas as a workbook stores them, taken apart into calls, references and names."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

from xlcredit.errors import MISSING, CellError
from xlcredit.headless._addresses import LAST_COLUMN, LAST_ROW, CellRange, Place, column_number, letters

_STRING = r'"(?:[^"]|"")*"'
_PREFIX = r"(?:'(?:[^']|'')+'|(?:\[[^\[\]]+\])?[\w.]+(?::[\w.]+)?|\[\d+\])!"
_COLUMN = r"\$?(?:[A-W][A-Z]{2}|X[A-E][A-Z]|XF[A-D]|[A-Z]{1,2})"
_ROW = (
    r"\$?(?:10[0-3][0-9]{4}|104[0-7][0-9]{3}|1048[0-4][0-9]{2}|10485[0-6][0-9]|104857[0-6]|[1-9][0-9]{0,5})"
)
_NAME = r"(?:[^\W\d]|\\)[\w.\\?]*"
TOKEN = re.compile(
    rf"""(?P<constant>{_STRING}|\{{(?:{_STRING}|[^}}"])*\}})
    |(?P<prefix>{_PREFIX})?(?:
        (?P<error>\#(?:NULL!|DIV/0!|VALUE!|REF!|NAME\?|NUM!|N/A|SPILL!|CALC!)(?:{_COLUMN}{_ROW})?)
        |(?P<call>{_NAME})\(
        |(?P<area>{_COLUMN}{_ROW}(?::{_COLUMN}{_ROW})?|{_COLUMN}:{_COLUMN}|{_ROW}:{_ROW})(?![\w.(\[])(?P<spill>\#)?
        |(?P<table>{_NAME})?\[(?P<columns>(?:[^\[\]']|'.|\[(?:[^\]']|'.)*\])*)\]
        |(?P<name>{_NAME}))
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:E[-+]?[0-9]+)?)
    |(?P<space>\s+)
    |(?P<sign><>|<=|>=|.)""",
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)
EDGE = re.compile(r"(\$?)([A-Za-z]+|[0-9]+)")
_STORAGE_PREFIX = re.compile(r"^(?:_XLFN\.|_XLWS\.|_XLUDF\.|_XLL\.)+")
_DEEPEST = 100
NOT_CALCULATED = "Not calculated:"


class NotCalculated(Exception):
    """A formula that we cannot calculate rightly. Its cell gets an error, with the reason."""

    def __init__(self, reason: str, code: str = MISSING) -> None:
        self.error = CellError(code, f"{NOT_CALCULATED} {reason}")


class Edge(NamedTuple):
    """A row or a column: fixed by $, or else counted from the formula's own."""

    number: int
    fixed: bool

    def at(self, own: int, last: int) -> int:
        # A relative name is stored as seen from A1, and wraps round the sheet.
        return self.number if self.fixed else (own + self.number - 1) % last + 1


@dataclass(frozen=True)
class Reference:
    sheet: str
    """Empty for the formula's own sheet."""
    top: Edge
    left: Edge
    bottom: Edge
    right: Edge

    @cached_property
    def single(self) -> bool:
        return self.top == self.bottom and self.left == self.right

    @property
    def fixed(self) -> bool:
        """True if it names the same cells wherever the formula is filled to."""
        return self.top.fixed and self.left.fixed and self.bottom.fixed and self.right.fixed

    @property
    def two_way(self) -> bool:
        return self.top != self.bottom and self.left != self.right

    @property
    def open_ended(self) -> bool:
        """True for A:A, and for A2:A$1048576."""
        return self.bottom == Edge(LAST_ROW, True) and self.top != self.bottom

    def area(self, at: Place) -> CellRange:
        top, bottom = self.top.at(at.row, LAST_ROW), self.bottom.at(at.row, LAST_ROW)
        left, right = self.left.at(at.column, LAST_COLUMN), self.right.at(at.column, LAST_COLUMN)
        sheet = self.sheet or at.sheet
        return CellRange(sheet, min(top, bottom), min(left, right), max(top, bottom), max(left, right))

    def shaped_like(self, other: "Reference", at: Place) -> "Reference":
        """Return the range with this one's corner and the size of `other`, as SUMIF reads its last range."""
        own, wanted = self.area(at), other.area(at)
        # A range with one end fixed changes its size as the formula is filled.
        stretches = other.top.fixed != other.bottom.fixed or other.left.fixed != other.right.fixed
        if stretches or (own.height, own.width) == (wanted.height, wanted.width):
            return self
        bottom = Edge(self.top.number + wanted.height - 1, self.top.fixed)
        bottom = Edge(LAST_ROW, True) if own.top + wanted.height > LAST_ROW else bottom
        return replace(self, bottom=bottom, right=Edge(self.left.number + wanted.width - 1, self.left.fixed))

    def written(self, at: Place) -> str:
        if self.single and not self.sheet:
            return f"{letters(self.left.at(at.column, LAST_COLUMN))}{self.top.at(at.row, LAST_ROW)}"
        return self.area(at).seen_from(at)


@dataclass(frozen=True)
class Name:
    sheet: str
    name: str


@dataclass(frozen=True)
class TablePart:
    """Such as Loans[Balance]."""

    table: str
    columns: str


@dataclass(frozen=True)
class Call:
    """A function, by its name in capitals. Plain brackets are a call with no name."""

    name: str
    arguments: list["Expression"]


Node: TypeAlias = str | Reference | Name | TablePart | Call
Expression: TypeAlias = list[Node]
"""Operands and operators in their written order: precedence is the engine's business."""


def parse(text: str, at: Place) -> Expression:
    """The formula `text`, as written in the cell `at`."""
    open_calls = [Call("", [[]])]
    spaced = False
    for token in TOKEN.finditer(text.removeprefix("=")):
        call, sign = open_calls[-1], token["sign"]
        nodes = call.arguments[-1]
        if spaced and nodes and not isinstance(nodes[-1], str) and not sign:
            raise NotCalculated("it has a space between two ranges, which means their intersection.")
        if spaced := bool(token["space"]):
            continue
        if token["call"] or sign == "(":
            open_calls.append(Call(function_name(token["call"] or ""), [[]]))
            nodes.append(open_calls[-1])
        elif sign == ")" and len(open_calls) > 1:
            if open_calls.pop().arguments == [[]]:
                call.arguments.clear()
        elif sign == ",":
            if not call.name:
                raise NotCalculated("it has a comma outside a function, which joins ranges.")
            call.arguments.append([])
        elif sign == ";":
            raise NotCalculated("a saved formula has commas between its arguments, not semicolons.", "#NAME?")
        else:
            nodes.append(_operand(token, at))
        if len(open_calls) > _DEEPEST:
            raise NotCalculated("its brackets are nested too deeply.")
    if len(open_calls) > 1:
        raise NotCalculated("a bracket is not closed.", "#NAME?")
    return open_calls[0].arguments[0]


def function_name(written: str) -> str:
    return _STORAGE_PREFIX.sub("", written.upper())


def calls_in(text: str) -> Iterator[tuple[str, str]]:
    """The name of each function called, with the link written before it, such as "[1]!"."""
    return ((function_name(t["call"]), t["prefix"] or "") for t in TOKEN.finditer(text) if t["call"])


def names_in(text: str) -> Iterator[Name]:
    return (Name(sheet_of(t), t["name"]) for t in TOKEN.finditer(text) if t["name"])


def sheet_of(token: re.Match[str]) -> str:
    sheet = (token["prefix"] or "").removesuffix("!")
    return sheet[1:-1].replace("''", "'") if sheet.startswith("'") else sheet


def _operand(token: re.Match[str], at: Place) -> Node:
    sheet = sheet_of(token).removeprefix("[0]")
    if "[" in sheet or sheet.lower().endswith((".xlsx", ".xlsm", ".xls")):
        raise NotCalculated(
            "it reads another workbook, and links are never followed. Copy the cells in.", "#REF!"
        )
    if token["error"]:
        return "#REF!" if token["error"].upper().startswith("#REF!") else token["error"].upper()
    if token["area"]:
        reference = reference_to(sheet, token["area"], at)
        return Call("ANCHORARRAY", [[reference]]) if token["spill"] else reference
    if token["columns"] is not None:
        return TablePart(token["table"] or "", token["columns"])
    if token["name"] and token["name"].upper() not in ("TRUE", "FALSE"):
        return Name(sheet, token["name"])
    return token[0]


def reference_to(sheet: str, address: str, at: Place) -> Reference:
    rows, columns = [], []
    for dollar, edge in EDGE.findall(address):
        if edge.isdigit():
            fixed = bool(dollar) or (int(edge) == LAST_ROW and ":" in address)
            rows.append(Edge(int(edge) - (0 if fixed else at.row), fixed))
        else:
            columns.append(Edge(column_number(edge) - (0 if dollar else at.column), bool(dollar)))
    rows = rows or [Edge(1, True), Edge(LAST_ROW, True)]
    columns = columns or [Edge(1, True), Edge(LAST_COLUMN, True)]
    return Reference(sheet, rows[0], columns[0], rows[-1], columns[-1])
