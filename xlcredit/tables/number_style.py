"""Decides how one column writes its numbers. Its clear cells settle those that could be read in two ways."""

import math
import re
from collections.abc import Callable

from xlcredit._measures import THREE_DECIMALS, Measure
from xlcredit._text import quoted
from xlcredit.errors import WRONG_KIND, CellError
from xlcredit.tables.cells import Cell, means_blank
from xlcredit.tables.numbers import Spelling, read_number, read_spelling, spell, two_ways

UsualMark = Callable[[str, str], str]
"""The last resort, from a text and its column's currency: the decimal mark to take, or "" to ask."""
_BARE = re.compile(r"-?[0-9]*[.,]?[0-9]+")
_EXPONENT = re.compile(r"[0-9.]e[-+−–—]?[0-9]", re.IGNORECASE)


class NumberStyle:
    def __init__(
        self, cells: list[Cell], measure: Measure, scale: float, decimal: str, usual_mark: UsualMark
    ) -> None:
        """Learn the style from a column's different `cells` or their patterns.

        `decimal` is the user's choice, if any.
        """
        self._measure, self._scale, self._usual_mark = measure, scale, usual_mark
        self._spellings = {cell: spell(cell) for cell in cells if isinstance(cell, str)}
        written = [spelling for spelling in self._spellings.values() if spelling]
        marks = {spelling.mark for spelling in written} - {""}
        self._mixed = len(marks) > 1
        self._decimal = decimal or ("" if self._mixed else "".join(marks))
        self._unit = next((spelling.unit for spelling in written if spelling.unit), "")
        self.currency = next((spelling.currency for spelling in written if spelling.currency), "")

    @property
    def decimal(self) -> str:
        """Return the decimal mark that the column proves or is taken to have, or "" if it needs none."""
        marks = (self._mark(text, s) for text, s in self._spellings.items() if s and s.two_ways)
        return self._decimal or next(marks, "")

    @property
    def notes(self) -> list[str]:
        dressed = next((text for text, s in self._spellings.items() if s and not _BARE.fullmatch(text)), "")
        masked = re.sub(r"\d", "9", dressed)
        found = {
            "decimal comma": self._decimal == ",",
            "some decimal points and some decimal commas": self._mixed,
            f"numbers written like {quoted(masked)}": dressed,
            "NIL read as 0": "nil" in map(str.lower, self._spellings),
            "NULL or N/A read as blank": any(means_blank(t) for t, s in self._spellings.items() if not s),
        }
        return [note for note, holds in found.items() if holds]

    def read(self, cell: Cell, *, checked: bool = True) -> float | CellError | None:
        """Return one cell's number, or None for a blank. Unless `checked`, it may be out of range."""
        spelling = (self._spellings.get(cell) or spell(cell)) if isinstance(cell, str) else None
        if spelling is None:
            return None if means_blank(cell) else read_number(cell, self._measure, ".", self._scale)
        text = str(cell)
        if spelling.currency not in ("", self.currency):
            message = f"{quoted(text)} is not in {self.currency}, as others are. Convert all to one currency."
            return CellError(WRONG_KIND, message)
        if self._measure.kind == "any" and spelling.unit not in ("", self._unit):
            return CellError(
                WRONG_KIND, f"{quoted(text)} is not in {self._unit}, as others are. Use one unit."
            )
        mark = self._mark(text, spelling) if spelling.two_ways else "."
        if not mark:
            advice = 'Say which mark is the decimal one, with the setting decimal = "." or decimal = ",".'
            return two_ways(text, spelling, advice)
        return read_spelling(text, spelling, self._measure, mark, self._scale, checked=checked)

    def last_digit(self, pattern: Cell) -> tuple[float, float]:
        """Return what the last digit of cells like "(9,999.99)" is worth, as a fraction: -1 over 100.

        Return NaN where the cells must be read one by one. Dividing by a power of ten rounds as reading the text
        does.
        """
        value = self.read(pattern, checked=False)
        digits = float("0" + re.sub("[^0-9]", "", str(pattern)))
        if isinstance(value, float) and 0 < abs(value) < math.inf and not _EXPONENT.search(str(pattern)):
            power = round(math.log10(abs(value) / digits))
            if math.isclose(abs(value) / digits, 10.0**power) and abs(power) <= 22:
                return math.copysign(10.0 ** max(power, 0), value), 10.0 ** max(-power, 0)
        return math.nan, math.nan

    def _mark(self, text: str, spelling: Spelling) -> str:
        if self._decimal:
            return self._decimal
        # Shillings have two decimals and dinars three, so KSh 1,200 and KD 12.500 each have one reading.
        point = bool(re.search(r"\d\.\d", text))
        if spelling.currency and point == (spelling.currency in THREE_DECIMALS):
            return "."
        return "" if self._mixed else self._usual_mark(text, self.currency)
