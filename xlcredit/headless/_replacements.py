"""Python replacements for functions that the engine lacks or gets wrong. `_forms` says where each is used."""

import inspect
import math
import re
from collections.abc import Callable
from decimal import ROUND_HALF_UP, Decimal
from functools import wraps
from itertools import pairwise
from typing import Any

import numpy as np

from xlcredit._arrays import Floats
from xlcredit.errors import MISSING, OUT_OF_RANGE, WRONG_KIND, CellError, InputError, exception_for
from xlcredit.headless import _cash_flows, _conditions
from xlcredit.headless._grids import Value, rows_of, turned
from xlcredit.headless._syntax import NotCalculated
from xlcredit.tables.cells import Cell, Grid, label

REPLACEMENTS: dict[str, Callable[..., Value]] = {}

_NOT_FOUND, _WRONG, _EMPTY = CellError(MISSING), CellError(WRONG_KIND), CellError("#CALC!")
_GROUPED = re.compile(r"\s*[-+]?\d{1,3}(,\d{3})+(\.\d*)?\s*")


def _replacement(function: Callable[..., Value], name: str = "") -> Callable[..., Value]:
    """Offer `function` to the engine, as PY_ and its name. An argument declared as a float must be a number."""
    parameters = list(inspect.signature(function).parameters.values())
    most = math.inf if parameters[-1].kind is parameters[-1].VAR_POSITIONAL else len(parameters)
    least = sum(p.default is p.empty and p.kind is not p.VAR_POSITIONAL for p in parameters)
    numeric = [position for position, parameter in enumerate(parameters) if parameter.annotation is float]

    def call(*arguments: Any) -> Value:
        if not least <= len(arguments) <= most:
            return _WRONG
        try:
            if not numeric:
                return function(*arguments)
            given = list(arguments)
            for position in numeric:
                given[position] = _number(given[position])
            with np.errstate(all="ignore"):
                result = function(*given)
        except InputError as error:
            return CellError(error.code)
        return CellError(OUT_OF_RANGE) if isinstance(result, float) and not math.isfinite(result) else result

    REPLACEMENTS[f"PY_{name or function.__name__.lstrip('_').upper()}"] = call
    return function


_ELSEWHERE: dict[str, Callable[..., Value]] = {
    **_cash_flows.FUNCTIONS,
    "CONDITIONAL": _conditions.conditional,
    "CRITERION": _conditions.for_the_engine,
    "LEAVES_OUT_A_NUMBER": _conditions.leaves_out_a_number,
    "TAKE_BLANKS": _conditions.take_blanks,
    "ENGINE_AGREES": _conditions.engine_agrees,
}
for _name, _function in _ELSEWHERE.items():
    _replacement(_function, _name)


def _on_each_cell(function: Callable[[Cell], Cell]) -> Callable[[Value], Value]:
    @wraps(function)
    def apply(value: Value) -> Value:
        return [list(map(function, row)) for row in value] if isinstance(value, list) else function(value)

    return apply


@_replacement
@_on_each_cell
def _digits(cell: Cell) -> Cell:
    """Excel compares numbers at 15 digits, so that 0.1 + 0.2 equals 0.3."""
    return float(f"{cell:.15g}") if isinstance(cell, float) and not cell.is_integer() else cell


@_replacement
def _cancelled(total: Value, last_term: Value) -> Value:
    """Excel gives 0 where a formula's last addition or subtraction leaves only the dust of rounding."""
    dust = isinstance(total, float) and isinstance(last_term, float) and abs(total) < 8 * math.ulp(last_term)
    return 0.0 if dust else total


@_replacement
@_on_each_cell
def _text(cell: Cell) -> Cell:
    """A number becomes text at 15 digits, with an exponent only where it would take over 20 characters."""
    if not isinstance(cell, float):
        return cell
    if cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    rounded = Decimal(f"{cell or 0:.14e}").normalize()
    if len(plain := f"{rounded:f}") <= 20 + (cell < 0):
        return plain
    digits, _, power = f"{rounded:E}".partition("E")
    return f"{digits}E{int(power):+03d}"


@_replacement
@_on_each_cell
def _ungrouped(cell: Cell) -> Cell:
    return cell.replace(",", "") if isinstance(cell, str) and _GROUPED.fullmatch(cell) else cell


@_replacement
def _finite(value: Value) -> Value:
    """The engine can give infinity or NaN. Any value that reaches Python has #NUM! in their place."""
    return value


@_replacement
def _mround(number: float, multiple: float) -> Cell:
    """Unlike CEILING and FLOOR, it takes the quotient with all its binary digits."""
    if number * multiple < 0:
        return CellError(OUT_OF_RANGE)
    return float(Decimal(number / multiple).to_integral(ROUND_HALF_UP)) * multiple if multiple else 0.0


@_replacement
def _failure(array: Value, result: Value) -> Value:
    """Where a whole array has failed, the engine's INDEX gives #REF! for a cell beyond the first."""
    return array if isinstance(array, CellError) else result


@_replacement
def _upper(cell: Cell) -> Cell:
    return cell if isinstance(cell, CellError) else label(cell).upper()


@_replacement
def _lower(cell: Cell) -> Cell:
    return cell if isinstance(cell, CellError) else label(cell).lower()


@_replacement
def _mmult(left: Value, right: Value) -> Value:
    first, second = _matrix(left), _matrix(right)
    with np.errstate(all="ignore"):
        return _numbers(first @ second) if first.shape[1] == second.shape[0] else _WRONG


@_replacement
def _minverse(value: Value) -> Value:
    try:
        return _numbers(np.linalg.inv(_matrix(value, square=True)))
    except np.linalg.LinAlgError:
        return CellError(OUT_OF_RANGE)


@_replacement
def _mdeterm(value: Value) -> Value:
    with np.errstate(all="ignore"):
        return _numbers(np.atleast_2d(np.linalg.det(_matrix(value, square=True))))


@_replacement
def _filter(value: Value, include: Value, if_empty: Value = _EMPTY) -> Value:
    rows, tests = rows_of(value), rows_of(include)
    across = len(tests) == 1 and len(tests[0]) > 1
    lines, wanted = turned(rows) if across else rows, _line(include)
    if len(wanted) != len(lines) or any(isinstance(test, str) for test in wanted):
        return _WRONG
    kept = [line for line, test in zip(lines, wanted, strict=True) if _sound(test)]
    return (turned(kept) if across else kept) or if_empty


@_replacement
def _take(value: Value, height: Cell, width: Cell) -> Value:
    if not isinstance(height := _sound(height), float) or not isinstance(width := _sound(width), float):
        return _WRONG
    rows, columns = (slice(int(size)) if size > -1 else slice(int(size), None) for size in (height, width))
    taken = [row[columns] for row in rows_of(value)[rows]]
    return taken if taken and taken[0] else _EMPTY


@_replacement
def _unique(value: Value, by_column: Cell = False, only_once: Cell = False) -> Value:
    groups: dict[tuple[object, ...], Grid] = {}
    for line in turned(rows_of(value)) if by_column else rows_of(value):
        groups.setdefault(tuple((type(cell), _folded(cell)) for cell in line), []).append(line)
    kept = [lines[0] for lines in groups.values() if len(lines) == 1 or not only_once]
    return (turned(kept) if by_column else kept) or _EMPTY


@_replacement
def _match(sought: Cell, cells: Value, direction: Cell = 1.0) -> Value:
    falling = isinstance(direction, float) and direction < 0
    return float(_binary_search(sought, _line(cells), falling) + 1)


@_replacement
def _vlookup(sought: Cell, table: Value, column: Cell, nearest: Cell = True) -> Value:
    rows = rows_of(table)
    if not isinstance(column := _sound(column), float) or column < 1:
        return _WRONG
    row = rows[_binary_search(sought, [row[0] for row in rows])]
    return row[int(column) - 1] if int(column) <= len(row) else CellError("#REF!")


@_replacement
def _hlookup(sought: Cell, table: Value, row: Cell, nearest: Cell = True) -> Value:
    return _vlookup(sought, turned(rows_of(table)), row)


@_replacement
def _lookup(sought: Cell, cells: Value, results: Value | tuple[()] = ()) -> Value:
    rows = rows_of(cells)
    rows = turned(rows) if len(rows[0]) > len(rows) else rows
    answers = [row[-1] for row in rows] if isinstance(results, tuple) else _line(results)
    position = _binary_search(sought, [row[0] for row in rows])
    return answers[position] if position < len(answers) else _NOT_FOUND


@_replacement
def _sorted(cells: Value, order: float) -> Cell:
    """Only Excel knows which cell its binary search finds among repeated or unsorted ones."""
    if abs(order) != 2:
        return _WRONG
    line = [_folded(cell) for cell in _line(cells) if cell is not None][:: int(order / 2)]
    if not all(type(low) is type(high) in (float, str) and low < high for low, high in pairwise(line)):
        raise NotCalculated("a binary search is given cells that are not sorted. Leave out the search mode.")
    return True


@_replacement
def _xmatch(sought: Cell, cells: Value, mode: Cell, order: Cell) -> Value:
    """The match, or else the next smaller (mode -1) or the next larger (mode 1). The cells need not be sorted."""
    target = _folded(_sound(sought) if sought is not None else 0.0)
    candidates = [
        (_folded(cell), position)
        for position, cell in enumerate(_line(cells), 1)
        if type(_folded(cell)) is type(target)
        and (_folded(cell) >= target if mode == 1 else _folded(cell) <= target)
    ]
    if not candidates:
        return _NOT_FOUND
    best = (min if mode == 1 else max)(
        candidates[::-1] if order == -1 else candidates, key=lambda pair: pair[0]
    )
    return float(best[1])


@_replacement
def _xlookup(sought: Cell, cells: Value, results: Value, if_absent: Value, mode: Cell, order: Cell) -> Value:
    across = len(rows_of(cells)[0]) > 1
    lines = turned(rows_of(results)) if across else rows_of(results)
    if len(lines) != len(_line(cells)):
        return _WRONG
    position = _xmatch(sought, cells, mode, order)
    if not isinstance(position, float):
        return if_absent
    found = [lines[int(position) - 1]]
    return turned(found) if across else found


def _binary_search(sought: Cell, line: list[Cell], falling: bool = False) -> int:
    """The last cell not past `sought`, among those of its own type. Like Excel, it trusts that they are sorted."""
    target = _folded(_sound(sought) if sought is not None else 0.0)
    positions = [position for position, cell in enumerate(line) if type(cell) is type(target)]
    low, high = 0, len(positions) - 1
    while low <= high:
        middle = (low + high) // 2
        cell = _folded(line[positions[middle]])
        low, high = (
            (middle + 1, high) if (cell >= target if falling else cell <= target) else (low, middle - 1)
        )
    if high < 0:
        raise exception_for(_NOT_FOUND)
    return positions[high]


def _sound(cell: Cell) -> Cell:
    if isinstance(cell, CellError):
        raise exception_for(cell)
    return cell


def _number(value: Value) -> float:
    cell = _sound(rows_of(value)[0][0])
    try:
        return 0.0 if cell is None else float(cell)  # type: ignore[arg-type]
    except ValueError:
        raise exception_for(_WRONG) from None


def _folded(cell: Cell) -> Any:
    return cell.casefold() if isinstance(cell, str) else cell


def _line(value: Value) -> list[Cell]:
    rows = rows_of(value)
    if len(rows) > 1 and len(rows[0]) > 1:
        raise exception_for(_WRONG)
    return [cell for row in rows for cell in row]


def _matrix(value: Value, square: bool = False) -> Floats:
    rows = rows_of(value)
    numeric = all(isinstance(_sound(cell), float) for row in rows for cell in row)
    if not numeric or (square and len(rows) != len(rows[0])):
        raise exception_for(_WRONG)
    return np.array(rows, dtype=float)


def _numbers(matrix: np.ndarray[Any, Any]) -> Value:
    rows: Grid = matrix.tolist()
    return rows if np.isfinite(matrix).all() else CellError(OUT_OF_RANGE)
