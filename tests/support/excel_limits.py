"""What Excel refuses although the Open XML schema allows it. The limits are Microsoft's "Excel specifications and
limits", and the VBA reference for Range.FormulaArray.
"""

import re

from lxml import etree

from tests.support.workbooks import parts
from xlcredit.udfs._declare import FUNCTIONS

_TEXT = re.compile(r'"((?:[^"]|"")*)"')
_CALL = re.compile(r"([\w.]+)\(")
_LIKE_A_CELL = re.compile(r"[A-Z]{1,3}\d+|R\d*(C\d*)?|C\d*")
_OURS = {*FUNCTIONS, "XLCREDIT_WHY"}
_NEEDS_A_PREFIX = re.compile(
    r"(?!ERROR\.TYPE|XC\.)[A-Z]+\..*|LET|LAMBDA|XLOOKUP|XMATCH|IFS|IFNA|FILTER|SORT|SEQUENCE"
)
_SEVEN_ERRORS = {"#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A"}
_LONGEST = {"errorTitle": 32, "promptTitle": 32, "error": 255, "prompt": 255}


def broken_limits(content):
    """A line for each limit that the workbook breaks."""
    trees = {name: etree.fromstring(part) for name, part in parts(content).items() if name.endswith(".xml")}
    faults = list(_of_the_workbook(trees["xl/workbook.xml"]))
    for name, tree in trees.items():
        faults += [
            f"{name}: a text is too long" for text in tree.iter("{*}t") if len(text.text or "") > 32_767
        ]
        if name.startswith("xl/worksheets/"):
            faults += [f"{name}: {fault}" for fault in _of_a_sheet(tree)]
    return faults


def _of_the_workbook(tree):
    for name in (sheet.get("name") for sheet in tree.iter("{*}sheet")):
        if len(name) > 31 or set(name) & set("[]:*?/\\") or "'" in (name[0], name[-1]):
            yield f"the sheet name {name} is not allowed"
    seen = set()
    for defined in tree.iter("{*}definedName"):
        name = defined.get("name").upper()
        if (
            len(name) > 255
            or _LIKE_A_CELL.fullmatch(name)
            or (key := (name, defined.get("localSheetId"))) in seen
        ):
            yield f"the name {name} is not allowed"
            continue
        seen.add(key)
        if name in _OURS:
            yield f"the name {name} hides a function"
        yield from (f"{name}: {fault}" for fault in _of_a_formula(defined.text))


def _of_a_sheet(tree):
    if tree.find("{*}ignoredErrors") is not None:
        yield "ignoredErrors can make Text to Columns crash"
    for element in tree.iter("{*}f", "{*}formula", "{*}formula1", "{*}formula2"):
        text, where = element.text or "", element.getparent().get("r", "a rule")
        yield from (f"{where}: {fault}" for fault in _of_a_formula(text))
        calls_us = _OURS & set(_CALL.findall(_TEXT.sub("", text)))
        if element.get("t") == "array" and calls_us and len(f"={text}") > 255:
            yield f"{where}: the add-in cannot enter an array formula of over 255 characters again"
        if not element.tag.endswith("}f") and (calls_us or "{" in _TEXT.sub("", text)):
            yield "a rule may not call an add-in or hold an array constant"
    for rule in tree.iter("{*}dataValidation"):
        if any(len(rule.get(field, "")) > most for field, most in _LONGEST.items()):
            yield "a validation's message is too long"
    for cell in tree.iterfind("{*}sheetData/*/*[@t='e']"):
        if cell.findtext("{*}v") not in _SEVEN_ERRORS:
            yield f"{cell.get('r')}: a file cannot hold the error {cell.findtext('{*}v')}"
    for cell in tree.iterfind("{*}sheetData/*/*/{*}v"):
        if cell.text in ("nan", "inf", "-inf") and cell.getparent().get("t") is None:
            yield f"a file cannot hold the number {cell.text}"


def _of_a_formula(text):
    bare = _TEXT.sub("", text)
    if len(text) > 8192:
        yield "a formula has over 8,192 characters"
    if any(len(literal.replace('""', '"')) > 255 for literal in _TEXT.findall(text)):
        yield "a text in a formula has over 255 characters"
    yield from (f"{name} lacks its prefix" for name in _CALL.findall(bare) if _NEEDS_A_PREFIX.fullmatch(name))
    for local in re.findall(r"_xl(?:pm|op)\.(\w+)", bare):
        if _LIKE_A_CELL.fullmatch(local.upper()):
            yield f"the local name {local} is not allowed"
    commas = []
    for sign in re.findall(r"[(),]", re.sub(r"\{[^}]*\}|'[^']*'", "", bare)):
        if sign == "(":
            commas.append(0)
        elif sign == ")":
            commas.pop()
        elif commas:
            commas[-1] += 1
        if len(commas) > 64 or commas[-1:] == [255]:
            yield "a formula has over 64 levels or over 255 arguments"
            return
