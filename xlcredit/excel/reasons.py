"""An Excel error carries no message, so the engine keeps each one by its cell, for `XLCREDIT_WHY`."""

import re
from collections import deque
from typing import NamedTuple

from xlcredit.errors import WRONG_KIND, CellError
from xlcredit.tables.cells import Cell, Grid
from xlcredit.udfs._declare import FUNCTIONS

NOT_OURS = "This error does not come from an xlcredit function in this cell. Look at the cells that it reads."
NOT_KNOWN = (
    "No reason is on record. Press Ctrl+Alt+F9 to calculate again; if this stays, the error comes from "
    "another part of the formula."
)
_MOST_CELLS = 1_000_000
_MOST_CALLS_IN_A_FORMULA = 8
_CALL = re.compile(r"(\w+)\(")

_Errors = dict[tuple[int, int], CellError]
"""The errors of one result, by their row and column in it."""


class CallingCell(NamedTuple):
    row: int
    column: int
    sheet: str

    @classmethod
    def parse(cls, text: str) -> "CallingCell":
        """From "row,column,[workbook]sheet", as the VBA writes it."""
        row, column, sheet = text.split(",", 2)
        return cls(int(row), int(column), sheet)

    def offset(self, rows: int, columns: int) -> "CallingCell":
        return CallingCell(self.row + rows, self.column + columns, self.sheet)


class Reasons:
    def __init__(self) -> None:
        self._calls: dict[CallingCell, deque[_Errors]] = {}
        self._spilled_from: dict[CallingCell, CallingCell] = {}

    def record(self, formula_cell: CallingCell, result: Cell | Grid) -> None:
        rows = result if isinstance(result, list) else [[result]]
        errors = {
            (down, across): cell
            for down, row in enumerate(rows)
            for across, cell in enumerate(row)
            if isinstance(cell, CellError)
        }
        if not errors and formula_cell not in self._calls:
            return
        if len(self._spilled_from) > _MOST_CELLS:
            self._calls.clear()
            self._spilled_from.clear()
        self._calls.setdefault(formula_cell, deque(maxlen=_MOST_CALLS_IN_A_FORMULA)).append(errors)
        self._spilled_from.update((formula_cell.offset(*offset), formula_cell) for offset in errors)

    def explain(self, place: CallingCell, shown: Cell, formula: str, engine_failure: str) -> str:
        """Why the cell at `place` shows `shown`. A cell that a result spilled into has no formula."""
        if not isinstance(shown, CellError):
            return ""
        calls = sum(name.upper() in FUNCTIONS for name in _CALL.findall(formula))
        if formula.startswith("=") and not calls:
            return NOT_OURS
        candidates = self._spilled_into(place)
        if calls:
            # The formula may sum a result, or call several functions: any error of its last calls can surface.
            recent = list(self._calls.get(place, ()))[-calls:]
            candidates += [error for errors in recent for error in errors.values()]
        otherwise = engine_failure if engine_failure and calls and shown.code == WRONG_KIND else NOT_KNOWN
        return next((error.message for error in candidates if error.code == shown.code), otherwise)

    def _spilled_into(self, place: CallingCell) -> list[CellError]:
        origin = self._spilled_from.get(place)
        if origin is None:
            return []
        error = self._calls[origin][-1].get((place.row - origin.row, place.column - origin.column))
        return [error] if error else []
