"""formualizer, behind the few calls that we need. It sees only a copy of the cells, held in memory."""

import datetime as dt
import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, TypeAlias

import formualizer

from xlcredit import _limits
from xlcredit.errors import MISSING, OUT_OF_RANGE, WRONG_KIND, CellError
from xlcredit.headless._addresses import CellRange, Place, runs_down
from xlcredit.headless._bare_copy import bare_copy
from xlcredit.headless._book import OpenWorkbook
from xlcredit.headless._grids import Value, fitted, rows_of
from xlcredit.headless._replacements import REPLACEMENTS
from xlcredit.headless._syntax import NotCalculated
from xlcredit.tables.cells import Cell, Grid

_PLAIN = frozenset({float, str, bool, type(None)})
_CODES = {
    "Null": "#NULL!",
    "Div": "#DIV/0!",
    "Value": WRONG_KIND,
    "Ref": "#REF!",
    "Name": "#NAME?",
    "Num": OUT_OF_RANGE,
    "Na": MISSING,
    "Spill": "#SPILL!",
    "Calc": "#CALC!",
}
_KINDS = {code: kind for kind, code in _CODES.items()}
_ERRORS = {kind: CellError(code) for kind, code in _CODES.items()}
CIRCULAR = NotCalculated("it is part of a circular reference, or reads one.", "#REF!").error
_BEYOND = NotCalculated("it uses a form of formula that only Excel knows.").error
EACH = "PY_EACH"
_Callbacks: TypeAlias = Mapping[str, Callable[..., Any]]


def calling_place(sheet_number: int) -> str:
    """Return the arguments by which a located callback learns the cell that called it."""
    return f"{sheet_number},ROW(),COLUMN()"


def readable(formula: str) -> bool:
    """Return whether the engine can parse the formula."""
    try:
        formualizer.parse(f"={formula}")
    except (formualizer.ParserError, formualizer.TokenizerError):
        return False
    return True


class Engine:
    """A workbook in the engine. Its formulas may call `callbacks` and `located`, which take and give our own cells.

    A `located` callback gets the calling cell first. The formula must give it `calling_place` for that.
    """

    def __init__(
        self, book: OpenWorkbook, formulas: Mapping[Place, str], callbacks: _Callbacks, located: _Callbacks
    ) -> None:
        settings = formualizer.EvaluationConfig()
        # The worksheet functions' caches are not meant for threads.
        settings.enable_parallel = False
        # As in Excel, a circle in a branch of IF that is not taken does no harm.
        settings.cycle_detection = "runtime"
        settings.date_system = "1904" if book.uses_1904 else "1900"
        self._settings = formualizer.WorkbookConfig(eval_config=settings, enable_changelog=False)
        self._day_zero, self._sheets = book.day_zero, list(book.sheets)
        self._refusal: CellError | None = None
        self._failure: BaseException | None = None
        sizes = ("max_input_bytes", "max_expanded_bytes", "max_part_bytes")
        self._workbook = formualizer.Workbook.from_bytes(
            bare_copy(book, formulas),
            config=self._settings,
            load_limits=dict.fromkeys(sizes, 4 * _limits.UNPACKED_BYTES),
        )
        self._prepare(self._workbook, {**REPLACEMENTS, **callbacks, EACH: self._each})
        for name, callback in located.items():
            self._workbook.register_function(name, partial(self._guarded, callback, True))
        # TODAY() is the local day, and NOW() must not move between rounds.
        self._workbook.set_deterministic_clock(dt.datetime.now().replace(tzinfo=dt.UTC))

    def calculate(self) -> None:
        """Calculate whatever has changed."""
        try:
            self._workbook.evaluate_all()
        finally:
            if self._failure:
                raise self._failure

    def value(self, at: Place) -> Cell:
        cell: Cell = _from_engine(self._workbook.get_value(*at))
        return cell

    def column(self, cells: CellRange) -> list[Cell]:
        """Return the values of a range that is one column wide."""
        rows = self._workbook.sheet(cells.sheet).get_values(formualizer.RangeAddress(*cells))
        return _from_engine_each(cell for (cell,) in rows)

    def take_refusal(self) -> CellError | None:
        """Return why a function of the formula in hand could not be calculated, if one could not, and forget it."""
        refusal, self._refusal = self._refusal, None
        return refusal

    def set_values(self, cells: Mapping[Place, Cell]) -> None:
        for run in runs_down(cells):
            self._workbook.set_values_batch(*run[0], [[self._to_engine(cells[at])] for at in run])

    def set_formulas(self, formulas: Mapping[Place, str]) -> None:
        """Enter formulas, so that they and the cells that read them are calculated again."""
        for run in runs_down(formulas):
            self._workbook.set_formulas_batch(*run[0], [[f"={formulas[at]}"] for at in run])

    def close(self) -> None:
        """Free the engine's workbook. It and our callbacks hold each other, which Python's collector cannot see."""
        del self._workbook

    def _prepare(self, workbook: formualizer.Workbook, callbacks: _Callbacks) -> None:
        workbook.set_temporal_egress("serial")
        for name, callback in callbacks.items():
            workbook.register_function(name, partial(self._guarded, callback, False))

    def _guarded(self, callback: Callable[..., Any], located: bool, *arguments: Any) -> Any:
        """Run a callback for the engine, and convert the values each way."""
        try:
            if located:
                at = Place(self._sheets[int(arguments[0])], int(arguments[1]), int(arguments[2]))
                result = callback(at, *_from_engine_each(arguments[3:]))
            else:
                result = callback(*_from_engine_each(arguments))
            return result if type(result) in _PLAIN else self._to_engine(result)
        except NotCalculated as refusal:
            self._refusal = refusal.error
            return self._to_engine(refusal.error)
        except BaseException as failure:
            # The engine would turn Ctrl+C or a lack of memory into #VALUE!, and carry on.
            self._failure = self._failure or failure
            self._workbook.cancel()
            raise

    def _each(self, form: str, spread: str, *arguments: Value) -> Value:
        """Apply a form to each cell of some arguments. The engine itself does that only for operators.

        `spread` has a letter for each argument: "v" to take it cell by cell, and "r" to take it whole.
        """
        grids = [rows_of(argument) for argument in arguments]
        varying = [n for n, mark in enumerate(spread) if mark == "v"]
        height, width = max(len(grids[n]) for n in varying), max(len(grids[n][0]) for n in varying)
        _limits.check_limit(height * width, _limits.RESULT_CELLS, "cells in one array")
        # Types are part of a case, because True equals 1.
        columns = [
            [(cell, type(cell)) for row in fitted(grids[n], height, width) for cell in row] for n in varying
        ]
        cases = list(zip(*columns, strict=True))
        different = list(dict.fromkeys(cases))
        for position, n in enumerate(varying):
            grids[n] = [[case[position][0]] for case in different]
        results = self._filled_down(form, spread, grids, len(different))
        if len(cases) == 1:
            return results[0]
        answers = {case: rows_of(result)[0][0] for case, result in zip(different, results, strict=True)}
        return [[answers[case] for case in cases[n : n + width]] for n in range(0, len(cases), width)]

    def _filled_down(self, form: str, spread: str, grids: list[Grid], height: int) -> list[Value]:
        """Calculate a column of formulas in a scratch workbook, in which each argument has a sheet."""
        results: dict[float, Value] = {}
        scratch = formualizer.Workbook(config=self._settings)
        needed = {name: function for name, function in REPLACEMENTS.items() if name in form}
        self._prepare(scratch, {**needed, "PY_RESULT": results.__setitem__})
        addresses = []
        for number, (rows, mark) in enumerate(zip(grids, spread, strict=True)):
            sheet = f"in_{number}"
            scratch.add_sheet(sheet)
            scratch.set_values_batch(sheet, 1, 1, self._to_engine(rows))
            whole = CellRange(sheet, 1, 1, len(rows), len(rows[0])).address("$")
            addresses.append(f"{sheet}!{'A{0}' if mark == 'v' else whole}")
        formula, numbers = f"=PY_RESULT(ROW(),{form.format(*addresses)})", range(1, height + 1)
        scratch.add_sheet("out")
        scratch.set_formulas_batch("out", 1, 1, [[formula.format(row)] for row in numbers])
        scratch.evaluate_all()
        return [
            results[row] if row in results else _from_engine(scratch.get_value("out", row, 1))
            for row in numbers
        ]

    def _to_engine(self, value: Any) -> Any:
        if type(value) in _PLAIN:
            return value
        if isinstance(value, list):
            return [
                [cell if type(cell) in _PLAIN else self._to_engine(cell) for cell in row] for row in value
            ]
        if isinstance(value, CellError):
            return {"type": "Error", "kind": _KINDS.get(value.code, "Value")}
        return float(value.toordinal() - self._day_zero.toordinal()) if isinstance(value, dt.date) else value


def _from_engine_each(values: Iterable[Any]) -> list[Any]:
    # Text and finite numbers need no change. Only a finite number is 0 when taken from itself.
    return [v if (type(v) is float and not v - v) or type(v) is str else _from_engine(v) for v in values]


def _from_engine(value: Any) -> Any:
    kind = type(value)
    if kind is list:
        rows = list(map(_from_engine_each, value))
        return rows if rows and rows[0] else _ERRORS["Calc"]
    if kind is dict:
        return CIRCULAR if value.get("kind") == "Circ" else _ERRORS.get(value.get("kind"), _BEYOND)
    if kind is float and not math.isfinite(value):
        return _ERRORS["Num"]
    return float(value) if kind is int else value
