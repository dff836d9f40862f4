"""How cells cross between VBA and the engine.

Excel holds every number as a double, so a whole-number type is free to mean an error. COM hands us an error
as one already, and we send one back for the VBA to turn into `CVErr`. No text can be mistaken for it.
"""

import datetime as dt
from typing import Any

from xlcredit._text import LONGEST_TEXT
from xlcredit.errors import WRONG_KIND, CellError
from xlcredit.tables.cells import Cell, Grid

# Excel's XlCVError numbers.
ERROR_NUMBERS = {
    "#NULL!": 2000,
    "#DIV/0!": 2007,
    "#VALUE!": 2015,
    "#REF!": 2023,
    "#NAME?": 2029,
    "#NUM!": 2036,
    "#N/A": 2042,
    "#GETTING_DATA": 2043,
    "#SPILL!": 2045,
    "#CONNECT!": 2046,
    "#BLOCKED!": 2047,
    "#UNKNOWN!": 2048,
    "#FIELD!": 2049,
    "#CALC!": 2050,
}
# COM adds this to an error's number: 0x800A0000, as a signed 32-bit integer.
COM_ERROR_BASE = -2146828288
# Longer text makes Excel show #VALUE! for the whole array that holds it.
LONGEST_TEXT_IN_ARRAY = 255

_CODES = {number: code for code, number in ERROR_NUMBERS.items()}
_DAY_ZERO = dt.date(1899, 12, 30)


def from_excel(rows: list[list[Any]]) -> Grid:
    """Cells as xlwings reads them with `err_to_str`, which names the old errors and leaves the new as integers."""
    return [[cell if type(cell) is float else _received(cell) for cell in row] for row in rows]


def to_excel(result: Cell | Grid) -> list[list[Any]]:
    if not isinstance(result, list):
        return [[_sent(result, LONGEST_TEXT)]]
    return [
        [cell if type(cell) is float else _sent(cell, LONGEST_TEXT_IN_ARRAY) for cell in row]
        for row in result
    ]


def _received(cell: Cell) -> Cell:
    if isinstance(cell, str) and cell in ERROR_NUMBERS:
        return CellError(cell)
    if type(cell) is int and 0 <= cell - COM_ERROR_BASE <= 0xFFFF:
        return CellError(_CODES.get(cell - COM_ERROR_BASE, WRONG_KIND))
    return cell


def _sent(cell: Cell, longest: int) -> float | int | str | None:
    if isinstance(cell, CellError):
        return ERROR_NUMBERS.get(cell.code, ERROR_NUMBERS[WRONG_KIND])
    if isinstance(cell, str):
        return cell if len(cell) <= longest else f"{cell[: longest - 3]}..."
    if isinstance(cell, dt.date):
        return float(cell.toordinal() - _DAY_ZERO.toordinal())
    return cell if cell is None or isinstance(cell, bool) else float(cell)
