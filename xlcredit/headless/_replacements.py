"""Python replacements for functions that the engine lacks or gets wrong. `_forms` says where each is used."""

import inspect
import math
import re
from collections.abc import Callable
from decimal import ROUND_HALF_UP, Decimal
from functools import wraps
from typing import Any

import numpy as np

from xlcredit._arrays import Floats
from xlcredit.errors import OUT_OF_RANGE, WRONG_KIND, CellError, InputError, exception_for
from xlcredit.headless import _cash_flows, _conditions, _lookups
from xlcredit.headless._grids import Value, folded, line_of, rows_of, turned, unless_error
from xlcredit.tables.cells import Cell, Grid, label

REPLACEMENTS: dict[str, Callable[..., Value]] = {}

_WRONG, _EMPTY = CellError(WRONG_KIND), CellError("#CALC!")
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


for _name, _function in (_cash_flows.FUNCTIONS | _conditions.FUNCTIONS | _lookups.FUNCTIONS).items():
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
    """Return 0, as Excel does, where a formula's last addition or subtraction leaves only a rounding error."""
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
    """Return #NUM! for the engine's infinity or NaN. The conversion on the way to Python does that."""
    return value


@_replacement
def _mround(number: float, multiple: float) -> Cell:
    """Calculate MROUND. Unlike CEILING and FLOOR, it does not first round the quotient to 15 digits."""
    if number * multiple < 0:
        return CellError(OUT_OF_RANGE)
    return float(Decimal(number / multiple).to_integral(ROUND_HALF_UP)) * multiple if multiple else 0.0


@_replacement
def _failure(array: Value, result: Value) -> Value:
    """Return a failed array's own error. The engine's INDEX gives #REF! for any of its cells but the first."""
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
    lines, wanted = turned(rows) if across else rows, line_of(include)
    if len(wanted) != len(lines) or any(isinstance(test, str) for test in wanted):
        return _WRONG
    kept = [line for line, test in zip(lines, wanted, strict=True) if unless_error(test)]
    return (turned(kept) if across else kept) or if_empty


@_replacement
def _take(value: Value, height: Cell, width: Cell) -> Value:
    if not isinstance(height := unless_error(height), float) or not isinstance(
        width := unless_error(width), float
    ):
        return _WRONG
    rows, columns = (slice(int(size)) if size > -1 else slice(int(size), None) for size in (height, width))
    taken = [row[columns] for row in rows_of(value)[rows]]
    return taken if taken and taken[0] else _EMPTY


@_replacement
def _unique(value: Value, by_column: Cell = False, only_once: Cell = False) -> Value:
    groups: dict[tuple[object, ...], Grid] = {}
    for line in turned(rows_of(value)) if by_column else rows_of(value):
        groups.setdefault(tuple((type(cell), folded(cell)) for cell in line), []).append(line)
    kept = [lines[0] for lines in groups.values() if len(lines) == 1 or not only_once]
    return (turned(kept) if by_column else kept) or _EMPTY


def _number(value: Value) -> float:
    cell = unless_error(rows_of(value)[0][0])
    try:
        return 0.0 if cell is None else float(cell)  # type: ignore[arg-type]
    except ValueError:
        raise exception_for(_WRONG) from None


def _matrix(value: Value, square: bool = False) -> Floats:
    rows = rows_of(value)
    numeric = all(isinstance(unless_error(cell), float) for row in rows for cell in row)
    if not numeric or (square and len(rows) != len(rows[0])):
        raise exception_for(_WRONG)
    return np.array(rows, dtype=float)


def _numbers(matrix: np.ndarray[Any, Any]) -> Value:
    rows: Grid = matrix.tolist()
    return rows if np.isfinite(matrix).all() else CellError(OUT_OF_RANGE)
