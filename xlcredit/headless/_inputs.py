"""Filling a workbook's inputs, by defined name or by address."""

import datetime as dt
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np

from xlcredit._measures import NUMBER
from xlcredit._text import LONGEST_TEXT, quoted, unknown
from xlcredit.errors import CellError, InputError, MissingError, exception_for
from xlcredit.headless._addresses import A1, CellRange, Place, sheet_prefix, split_at_sheet
from xlcredit.headless._book import FormulaCell, OpenWorkbook
from xlcredit.headless._package import Element
from xlcredit.headless._sheet import write
from xlcredit.headless._syntax import Expression, Name, NotCalculated, Reference, parse
from xlcredit.tables.cells import Cell, label, tidy
from xlcredit.tables.numbers import read_number, spell

# As a number, 00123 would lose its zeros, and an 18-digit id its last digits.
_IDENTIFIER = re.compile(r"0\d+|\d{16,}")
_ONE_CELL = (float, int, str, Decimal, dt.date, np.generic, CellError, type(None))


def checked_inputs(inputs: Any) -> dict[str, Cell]:
    """Return a caller's inputs as a dict. A pandas Series, such as one row of a DataFrame, will do for one."""
    if inputs is None:
        return {}
    if not hasattr(inputs, "items"):
        raise InputError(
            f'inputs must be a dict such as {{"PD": 0.02}}, but it is of type {type(inputs).__name__}. '
            "To name the file to write, use output=."
        )
    for name, value in inputs.items():
        if not isinstance(name, str):
            raise InputError(f'The input {name!r} must be named by text, such as "PD" or "Sheet1!B2".')
        if not isinstance(value, _ONE_CELL) and type(value).__name__ != "NAType":
            raise InputError(
                f"{name} must be one number, text, date, True, False or None, but it is of type "
                f"{type(value).__name__}. Set one cell at a time."
            )
    return dict(inputs.items())


def fill(book: OpenWorkbook, inputs: Mapping[str, Cell]) -> None:
    given: dict[Place, str] = {}
    arrays = [formula for formula in book.formulas.values() if formula.saved_area]
    for name, written in inputs.items():
        value = _value(book, name, written)
        sheet, word = split_at_sheet(name)
        definition = _definition(book, sheet, word)
        meaning = _parsed(sheet_prefix(sheet) + word if definition is None else definition.text or "")
        if (
            definition is not None
            and all(isinstance(node, str) for node in meaning)
            and "#REF!" not in meaning
        ):
            book.package.edit(book.part)
            definition.text = _constant(value)
            continue
        at = _input_cell(book, name, meaning, arrays)
        if given.setdefault(at, name) != name:
            raise InputError(f"{given[at]} and {name} are the same cell, {at}. Set it once.")
        write(book.sheets[at.sheet].cell(at.row, at.column), value, calculated=False)


def named_cell(book: OpenWorkbook, meaning: str) -> Place | None:
    """The first cell of the range that a defined name stands for."""
    reference = next(iter(_parsed(meaning)), None)
    if isinstance(reference, Reference) and (area := book.area_of(reference)):
        return area.corner
    return None


def _parsed(text: str) -> Expression:
    try:
        return parse(text, A1)
    except NotCalculated:
        return ["#REF!"]


def _definition(book: OpenWorkbook, sheet: str, word: str) -> Element | None:
    """The name that is meant, or None for an address."""
    if sheet and not book.sheet_named(sheet):
        raise MissingError(unknown(sheet, book.sheets, "sheet"))
    if (definition := book.definition(Name(sheet, word), "")) is not None:
        return definition
    local = [name for (_, known), name in book.names.items() if known == word.casefold() and not sheet]
    if len(local) > 1:
        raise InputError(f"Several sheets have a name {word}. Say which, as in Sheet1!{word}.")
    if local:
        return local[0]
    if sheet and re.fullmatch(r"\$?[A-Za-z]{1,3}\$?[1-9]\d*(:.*)?", word):
        return None
    names = [name.get("name", "") for (_, known), name in book.names.items() if not known.startswith("_xl")]
    advice = (
        unknown(word, names, "name in this workbook")
        if names
        else f"This workbook has no name {quoted(word)}."
    )
    raise MissingError(f"{advice} For a cell with no name, write its sheet and address, as in Sheet1!B2.")


def _input_cell(book: OpenWorkbook, name: str, meaning: Expression, arrays: list[FormulaCell]) -> Place:
    reference = meaning[0] if len(meaning) == 1 else None
    if not isinstance(reference, Reference) or not (area := book.area_of(reference)):
        raise InputError(f"{name} does not stand for a cell of this workbook, so it cannot be set.")
    merges = book.sheets[area.sheet].merged
    merged = next((m for m in merges if m.overlaps(area)), area)
    if (area.size > 1 and area not in merges) or merged.corner != area.corner:
        raise InputError(f"{name} is not a single cell. Set one cell at a time, such as {merged.corner}.")
    filling = (array for array in arrays if array.saved_area and array.saved_area.overlaps(area))
    if formula := book.formulas.get(area.corner) or next(filling, None):
        raise InputError(f"{name} is calculated by the formula in {formula.at}. Set its inputs instead.")
    for table in book.tables:
        if table.header_rows and CellRange(*table.area.corner, table.area.top, table.area.right).overlaps(
            area
        ):
            raise InputError(f"{name} is a header of the table {table.name}. Rename it in Excel.")
    return area.corner


def _value(book: OpenWorkbook, name: str, written: Cell) -> Cell:
    value = tidy(written)
    if isinstance(value, str):
        value = _read(value)
    if isinstance(value, dt.date):
        return value.toordinal() - book.day_zero.toordinal()
    if isinstance(value, CellError):
        raise exception_for(value, name)
    if (isinstance(value, float) and math.isinf(value)) or len(label(value)) > LONGEST_TEXT:
        raise InputError(f"{name}: the value is more than a cell can hold.")
    return value


def _read(text: str) -> Cell:
    if text.startswith("'"):
        return text[1:]
    if text.upper() in ("TRUE", "FALSE"):
        return text.upper() == "TRUE"
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        with suppress(ValueError):
            return dt.date.fromisoformat(text)
    spelling = spell(text)
    # "3 years" stays text, because only the function that reads the cell knows whether it wants months.
    if spelling is None or spelling.unit or _IDENTIFIER.fullmatch(text):
        return text
    return read_number(text, NUMBER)


def _constant(value: Cell) -> str:
    if value is None or isinstance(value, str):
        return '"' + re.sub(r"[\x00-\x1f]", " ", value or "").replace('"', '""') + '"'
    return str(value).upper()
