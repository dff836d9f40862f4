"""The xlwings module: every declared function as a UDF, and `XLCREDIT_WHY`.

Each takes the calling cell first, as text. Passing the cell itself would cost a call back to Excel.
"""

import inspect
from collections.abc import Callable
from typing import Any

import xlwings
from xlwings.conversion import Converter

import xlcredit.udfs  # noqa: F401 - importing it fills FUNCTIONS
from xlcredit.errors import OUT_OF_RANGE, WRONG_KIND, CellError
from xlcredit.excel import wire
from xlcredit.excel.reasons import CallingCell, Reasons
from xlcredit.excel.watchdog import watchdog
from xlcredit.tables.cells import Cell, Grid, label
from xlcredit.udfs._declare import FUNCTIONS, Function

_reasons = Reasons()


class Cells(Converter):  # type: ignore[misc]
    """An xlwings converter that keeps a range's shape, and errors apart from blanks."""

    @classmethod
    def base_reader(cls, options: dict[str, Any]) -> Any:
        return super().base_reader({**options, "ndim": 2, "err_to_str": True})

    @classmethod
    def read_value(cls, value: list[list[Any]], options: dict[str, Any]) -> Grid:
        return wire.from_excel(value)

    @classmethod
    def write_value(cls, value: Cell | Grid, options: dict[str, Any]) -> list[list[Any]]:
        return wire.to_excel(value)


def _register(name: str, body: Callable[..., Cell | Grid], ranges: list[str]) -> None:
    """Make `body` the UDF `name`, which takes the calling cell and then `ranges`."""

    def udf(*arguments: object) -> Cell | Grid:
        return body(*arguments)

    udf.__name__ = name
    udf.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [
            inspect.Parameter(argument, inspect.Parameter.POSITIONAL_OR_KEYWORD, default=None)
            for argument in ("calling_cell", *ranges)
        ]
    )
    for argument in ranges:
        xlwings.arg(argument, Cells)(udf)
    globals()[name] = xlwings.func(xlwings.ret(Cells)(udf), category="xlcredit", call_in_wizard=False)


def _recording(function: Function) -> Callable[..., Cell | Grid]:
    def call(place: str | None, *ranges: Grid | None) -> Cell | Grid:
        result: Cell | Grid
        try:
            with watchdog.timing():
                result = function.call(*ranges)
        except MemoryError:
            result = CellError(OUT_OF_RANGE, "There is not enough memory for this input. Use fewer rows.")
        except Exception as fault:
            # The engine must live on for the other cells.
            result = CellError(
                WRONG_KIND, f"{function.name} failed ({type(fault).__name__}: {fault}). Run xlcredit doctor."
            )
        if place:
            _reasons.record(CallingCell.parse(place), result)
        return result

    return call


def _why(place: str, values: Grid, formulas: Grid, engine_failure: Grid | None) -> Cell | Grid:
    """The reason for each error of the range whose first cell is at `place`.

    The VBA adds why the last engine failed, as what that one knew is gone with it.
    """
    corner = CallingCell.parse(place)
    failure = label(engine_failure[0][0]) if engine_failure else ""
    written = {(r, c): label(formula) for r, row in enumerate(formulas) for c, formula in enumerate(row)}
    reasons: Grid = [
        [
            _reasons.explain(corner.offset(r, c), value, written.get((r, c), ""), failure)
            for c, value in enumerate(row)
        ]
        for r, row in enumerate(values)
    ]
    return reasons[0][0] if len(reasons) == 1 == len(reasons[0]) else reasons


for _function in FUNCTIONS.values():
    _register(_function.name, _recording(_function), [argument.name for argument in _function.arguments])
_register("XLCREDIT_WHY", _why, ["values", "formulas", "engine_failure"])
