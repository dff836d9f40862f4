"""COUNTIF, SUMIFS and the other conditional functions.

The engine is quick, but it differs from Excel on blanks, errors and text that looks like a number. So it gets only
long ranges with criteria on which it agrees, and the rest is done here.
"""

import datetime as dt
import math
import operator
import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import lru_cache
from typing import Any

from xlcredit.errors import WRONG_KIND, CellError
from xlcredit.headless._grids import Value, fitted, rows_of
from xlcredit.headless._syntax import NotCalculated
from xlcredit.tables.cells import ERROR_CODES, Cell, Grid

_SIGNS: dict[str, Callable[[Any, Any], bool]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
}
_CRITERION = re.compile(r"(<=|>=|<>|<|>|=|)(.*)", re.DOTALL)
_NUMBER = re.compile(r" *([-+]?)\$?((?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d*)?|\.\d+)(E[-+]?\d+)? *(%?) *", re.I)
_DATE_FORMATS = (
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%m/%d/%Y",
    "%d-%b-%Y",
    "%d-%b-%y",
    "%d %b %Y",
    "%d %B %Y",
    "%b %d, %Y",
)
_LIKE_A_DATE = re.compile(r"\w+[-/ ]\w+,?[-/ ]\d+")
_WILDCARD = re.compile(r"~([~*?])|(.)", re.DOTALL)
EPOCH = "DATE(2000,1,1)"
"""Each function here gets this date's number as `epoch`, and so learns the workbook's date system."""
_EPOCH_ORDINAL = dt.date(2000, 1, 1).toordinal()


class _Criterion:
    """A sign, which is empty for the criterion "", and the value to compare with."""

    def __init__(self, written: Cell, epoch: float) -> None:
        self.sign = "="
        self.value: Cell = 0.0 if written is None else written
        if isinstance(written, str):
            sign, text = _CRITERION.fullmatch(written).groups()  # type: ignore[union-attr]
            self.sign = sign or ("=" if text else "")
            self.value = _value(text, epoch)

    @property
    def pattern(self) -> re.Pattern[str] | None:
        wild = isinstance(self.value, str) and self.sign in ("=", "<>") and set(self.value) & set("*?~")
        return _pattern(str(self.value)) if wild else None

    def test(self) -> Callable[[Cell], bool]:
        sign, value, pattern = self.sign, _comparable(self.value), self.pattern
        if value is None:
            return lambda cell: cell in (None, "") if not sign else (cell is None) != (sign == "<>")
        if sign in _SIGNS:
            alike = not isinstance(value, CellError)
            return lambda cell: (
                alike and type(cell) is type(value) and _SIGNS[sign](_in_order(cell), _in_order(value))
            )
        if pattern:
            return lambda cell: (isinstance(cell, str) and bool(pattern.fullmatch(cell))) == (sign == "=")
        return lambda cell: (type(cell) is type(value) and cell == value) == (sign == "=")


class _IndexedRange:
    """A range, with the positions of each different value."""

    def __init__(self, rows: Grid, epoch: float) -> None:
        self._epoch = epoch
        self._places: dict[tuple[type, Cell], list[int]] = {}
        for place, cell in enumerate(cell for row in rows for cell in row):
            self._places.setdefault((type(cell), _comparable(cell)), []).append(place)
        self._as_numbers: dict[float, list[int]] | None = None

    def meeting(self, criterion: _Criterion) -> set[int]:
        value = _comparable(criterion.value)
        if criterion.sign != "=" or value is None or criterion.pattern:
            test = criterion.test()
            return {place for (_, cell), places in self._places.items() if test(cell) for place in places}
        found = set(self._places.get((type(value), value), ()))
        # "=7" takes the text 7 too, although "<>7" does not leave it out.
        return found.union(self._texts_as_numbers().get(value, ())) if type(value) is float else found

    def _texts_as_numbers(self) -> dict[float, list[int]]:
        if self._as_numbers is None:
            self._as_numbers = {}
            for (_, cell), places in self._places.items():
                if isinstance(cell, str) and (number := _number(cell, self._epoch)) is not None:
                    self._as_numbers.setdefault(number, []).extend(places)
        return self._as_numbers


def conditional(name: str, epoch: float, size: Value, added: Value, *pairs: Value) -> Value:
    """Calculate one of the functions. A criterion that is an array gives an array."""
    if isinstance(size, CellError):
        return size
    grids, counts = [rows_of(cells) for cells in pairs[::2]], name.startswith("COUNT")
    height, width = len(grids[0]), len(grids[0][0])
    amounts = rows_of(added)
    if not counts and not name.endswith("S"):
        if len(amounts) < height or len(amounts[0]) < width:
            raise NotCalculated(
                f"the last range of {name} is smaller than the first. Give both the same size."
            )
        amounts = [row[:width] for row in amounts[:height]]
    if any((len(rows), len(rows[0])) != (height, width) for rows in (*grids, *[amounts] * (not counts))):
        return CellError(WRONG_KIND)
    ranges, figures = (
        [_IndexedRange(rows, epoch) for rows in grids],
        [cell for row in amounts for cell in row],
    )
    unseen = float(size) - height * width  # type: ignore[arg-type]

    @lru_cache(maxsize=None, typed=True)
    def result(*written: Cell) -> Cell:
        criteria = [_Criterion(cell, epoch) for cell in written]
        places = set.intersection(*(cells.meeting(c) for cells, c in zip(ranges, criteria, strict=True)))
        if counts:
            return len(places) + unseen * take_blanks(epoch, *written)
        return _summary(name, (figures[place] for place in sorted(places)))

    if not any(isinstance(criterion, list) for criterion in pairs[1::2]):
        return result(*pairs[1::2])  # type: ignore[arg-type]
    arrays = [rows_of(criterion) for criterion in pairs[1::2]]
    down, across = max(map(len, arrays)), max(len(rows[0]) for rows in arrays)
    lines = zip(*(fitted(rows, down, across) for rows in arrays), strict=True)
    return [[result(*cells) for cells in zip(*rows, strict=True)] for rows in lines]


def engine_agrees(epoch: float, *criteria: Value) -> bool:
    """True unless a criterion is an array, or is hard for the engine."""
    return not any(isinstance(written, list) or _is_hard(_Criterion(written, epoch)) for written in criteria)


def take_blanks(epoch: float, *criteria: Cell) -> bool:
    """Return whether a blank cell meets all the criteria."""
    return all(_Criterion(written, epoch).test()(None) for written in criteria)


def leaves_out_a_number(epoch: float, written: Value) -> bool:
    """Return whether the criterion is of the kind "<>7"."""
    criterion = _Criterion(rows_of(written)[0][0], epoch)
    return criterion.sign == "<>" and type(criterion.value) is float


def _is_hard(criterion: _Criterion) -> bool:
    """Return whether the engine may get it wrong. It counts an accented letter as two, and sorts it after Z."""
    if type(criterion.value) is float:
        return False
    return isinstance(criterion.value, CellError) or criterion.sign in _SIGNS or "?" in str(criterion.value)


def for_the_engine(written: Cell, epoch: float) -> Cell:
    """Return a criterion with its number written plainly. The engine would misread ">5%", ">1,000" and "7"."""
    criterion = _Criterion(written, epoch)
    return f"{criterion.sign}{criterion.value!r}" if type(criterion.value) is float else written


def _summary(name: str, cells: Iterable[Cell]) -> Cell:
    numbers = []
    for cell in cells:
        if isinstance(cell, CellError):
            return cell
        if type(cell) is float:
            numbers.append(cell)
    if name.startswith("AVERAGE"):
        return sum(numbers) / len(numbers) if numbers else CellError("#DIV/0!")
    return (
        sum(numbers, 0.0) if name.startswith("SUM") else (max if "MAX" in name else min)(numbers, default=0.0)
    )


def _comparable(cell: Cell) -> Cell:
    """Excel ignores case, and compares numbers at 15 digits."""
    if isinstance(cell, float):
        return cell if cell.is_integer() and abs(cell) < 1e15 else float(f"{cell:.15g}")
    return (
        cell.lower()
        if isinstance(cell, str)
        else CellError(cell.code)
        if isinstance(cell, CellError)
        else cell
    )


def _in_order(cell: Cell) -> Any:
    """An accented letter sorts with its plain one."""
    return unicodedata.normalize("NFD", cell) if isinstance(cell, str) else cell


def _value(text: str, epoch: float) -> Cell:
    if (number := _number(text, epoch)) is not None:
        return number
    if text.upper() in ("TRUE", "FALSE"):
        return text.upper() == "TRUE"
    return CellError(text.upper()) if text.upper() in ERROR_CODES else text or None


@lru_cache(maxsize=4096)
def _number(text: str, epoch: float) -> float | None:
    if found := _NUMBER.fullmatch(text):
        number = float(found[1] + found[2].replace(",", "") + (found[3] or "")) / (100 if found[4] else 1)
        return float(f"{number:.15g}") if math.isfinite(number) else None
    for layout in _DATE_FORMATS if _LIKE_A_DATE.fullmatch(text) else ():
        with suppress(ValueError):
            return dt.datetime.strptime(text, layout).toordinal() - _EPOCH_ORDINAL + epoch
    return None


def _pattern(text: str) -> re.Pattern[str]:
    def piece(found: re.Match[str]) -> str:
        return {"*": ".*", "?": "."}.get(found[2]) or re.escape(found[1] or found[2])

    return re.compile(_WILDCARD.sub(piece, re.sub(r"(?<!~)\*+", "*", text.lower())), re.DOTALL)


FUNCTIONS: dict[str, Callable[..., Value]] = {
    "CONDITIONAL": conditional,
    "CRITERION": for_the_engine,
    "ENGINE_AGREES": engine_agrees,
    "LEAVES_OUT_A_NUMBER": leaves_out_a_number,
    "TAKE_BLANKS": take_blanks,
}
