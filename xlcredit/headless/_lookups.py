"""The look-up functions where they seek the nearest match, in which the engine differs from Excel."""

from collections.abc import Callable
from itertools import pairwise

from xlcredit.errors import MISSING, WRONG_KIND, CellError, exception_for
from xlcredit.headless._grids import Value, folded, line_of, rows_of, turned, unless_error
from xlcredit.headless._syntax import NotCalculated
from xlcredit.tables.cells import Cell

_NOT_FOUND, _WRONG = CellError(MISSING), CellError(WRONG_KIND)


def _match(sought: Cell, cells: Value, direction: Cell = 1.0) -> Value:
    falling = isinstance(direction, float) and direction < 0
    return float(_binary_search(sought, line_of(cells), falling) + 1)


def _vlookup(sought: Cell, table: Value, column: Cell, nearest: Cell = True) -> Value:
    rows = rows_of(table)
    if not isinstance(column := unless_error(column), float) or column < 1:
        return _WRONG
    row = rows[_binary_search(sought, [row[0] for row in rows])]
    return row[int(column) - 1] if int(column) <= len(row) else CellError("#REF!")


def _hlookup(sought: Cell, table: Value, row: Cell, nearest: Cell = True) -> Value:
    return _vlookup(sought, turned(rows_of(table)), row)


def _lookup(sought: Cell, cells: Value, results: Value | tuple[()] = ()) -> Value:
    rows = rows_of(cells)
    rows = turned(rows) if len(rows[0]) > len(rows) else rows
    answers = [row[-1] for row in rows] if isinstance(results, tuple) else line_of(results)
    position = _binary_search(sought, [row[0] for row in rows])
    return answers[position] if position < len(answers) else _NOT_FOUND


def _sorted(cells: Value, order: float) -> Cell:
    """Refuse a binary search of unsorted or repeated cells, because only Excel knows which it would find."""
    if abs(order) != 2:
        return _WRONG
    line = [folded(cell) for cell in line_of(cells) if cell is not None][:: int(order / 2)]
    if not all(type(low) is type(high) in (float, str) and low < high for low, high in pairwise(line)):
        raise NotCalculated("a binary search is given cells that are not sorted. Leave out the search mode.")
    return True


def _xmatch(sought: Cell, cells: Value, mode: Cell, order: Cell) -> Value:
    """The match, or else the next smaller (mode -1) or the next larger (mode 1). The cells need not be sorted."""
    target = folded(unless_error(sought) if sought is not None else 0.0)
    candidates = [
        (folded(cell), position)
        for position, cell in enumerate(line_of(cells), 1)
        if type(folded(cell)) is type(target)
        and (folded(cell) >= target if mode == 1 else folded(cell) <= target)
    ]
    if not candidates:
        return _NOT_FOUND
    best = (min if mode == 1 else max)(
        candidates[::-1] if order == -1 else candidates, key=lambda pair: pair[0]
    )
    return float(best[1])


def _xlookup(sought: Cell, cells: Value, results: Value, if_absent: Value, mode: Cell, order: Cell) -> Value:
    across = len(rows_of(cells)[0]) > 1
    lines = turned(rows_of(results)) if across else rows_of(results)
    if len(lines) != len(line_of(cells)):
        return _WRONG
    position = _xmatch(sought, cells, mode, order)
    if not isinstance(position, float):
        return if_absent
    found = [lines[int(position) - 1]]
    return turned(found) if across else found


def _binary_search(sought: Cell, line: list[Cell], falling: bool = False) -> int:
    """The last cell not past `sought`, among those of its own type. Like Excel, it trusts that they are sorted."""
    target = folded(unless_error(sought) if sought is not None else 0.0)
    positions = [position for position, cell in enumerate(line) if type(cell) is type(target)]
    low, high = 0, len(positions) - 1
    while low <= high:
        middle = (low + high) // 2
        cell = folded(line[positions[middle]])
        low, high = (
            (middle + 1, high) if (cell >= target if falling else cell <= target) else (low, middle - 1)
        )
    if high < 0:
        raise exception_for(_NOT_FOUND)
    return positions[high]


FUNCTIONS: dict[str, Callable[..., Value]] = {
    "HLOOKUP": _hlookup,
    "LOOKUP": _lookup,
    "MATCH": _match,
    "SORTED": _sorted,
    "VLOOKUP": _vlookup,
    "XLOOKUP": _xlookup,
    "XMATCH": _xmatch,
}
