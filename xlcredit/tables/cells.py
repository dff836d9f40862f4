"""Defines what one cell can hold, and reads it as a name, a blank or an error."""

import datetime as dt
import re
from decimal import Decimal
from typing import TypeAlias

import numpy as np

from xlcredit._text import INVISIBLE, key
from xlcredit.errors import CellError

Cell: TypeAlias = float | int | bool | str | dt.date | CellError | None
Grid: TypeAlias = list[list[Cell]]

PADDING = "\0 \t\r\n\f\x1a\u00a0\u2007\u2009\u202f\u3000" + INVISIBLE
ERROR_CODES = ("#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A", "#SPILL!", "#CALC!")
_HALF_CHARACTER = re.compile(r"[\ud800-\udfff]")
# How databases and statistics packages export a blank.
MISSING_WORDS = frozenset({"null", "(null)", "<null>", "[null]", "<na>", "na", "n/a", "n.a.", "nan", "\\n"})


def tidy(value: object) -> Cell:
    """Return any Python value as a cell. Text is trimmed, and every form of blank becomes None."""
    if value is None or isinstance(value, bool | CellError):
        return value
    if isinstance(value, str):
        # LEFT can cut an emoji in half, which no file or library accepts.
        whole = value if value.isascii() else _HALF_CHARACTER.sub("\ufffd", value)
        return whole.strip(PADDING) or None
    if isinstance(value, np.floating):
        return tidy(float(str(value)))  # 0.1 in single precision is 0.1, not 0.10000000149
    if isinstance(value, np.generic):
        return tidy(value.astype("M8[D]").item() if isinstance(value, np.datetime64) else value.item())
    if isinstance(value, int):
        return value if abs(value) < 10**300 else float("inf")
    if isinstance(value, float | dt.date):
        return None if value != value else value
    if isinstance(value, Decimal):
        if value.is_nan():
            return None
        return int(value) if abs(value) < 10**40 and value == value.to_integral() else float(value)
    return None if type(value).__name__ == "NAType" else str(value)


def label(cell: Cell) -> str:
    """Return a cell as a name: 3.0 is "3", and a blank is ""."""
    if cell is None:
        return ""
    if isinstance(cell, CellError):
        return cell.code
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e21 else f"{cell:.15g}"
    if isinstance(cell, dt.date):
        return cell.isoformat()[:10]
    return str(cell)


def means_blank(cell: Cell) -> bool:
    """Tell whether a cell is blank, or has a word such as NULL that exports write for a blank."""
    return cell is None or (isinstance(cell, str) and key(cell) in MISSING_WORDS)


def error_in(cell: Cell) -> CellError | None:
    """Return the error that a cell holds, also where a CSV file has it as text."""
    if isinstance(cell, str) and cell in ERROR_CODES:
        cell = CellError(cell)
    if not isinstance(cell, CellError):
        return None
    return CellError(
        cell.code, cell.message or f"the cell holds the error {cell.code}. Mend it at its source."
    )
