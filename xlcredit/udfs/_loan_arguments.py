"""Arguments that hold one value for each loan: lined up, read cell by cell, and answered row by row."""

import gc
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xlcredit import _limits
from xlcredit._arrays import Bools, Floats, Ints
from xlcredit._measures import Measure
from xlcredit._text import bare_key, listed
from xlcredit.errors import MISSING, OUT_OF_RANGE, CellError, InputError
from xlcredit.tables.cells import Grid
from xlcredit.tables.columns import CellColumn
from xlcredit.tables.reading import Faults, Words, numbers_alone, read_choices, read_words
from xlcredit.udfs._declare import NOT_FINITE, Spill
from xlcredit.udfs._ranges import Range, filled_length

# A reference such as A:A or A2:A1048576 must not spill a million blanks.
WHOLE_COLUMN = 1_040_000


class LoanArguments:
    """Single cells repeat for every loan. A faulty cell fails its own loan alone.

    Where a loan has failed or its row is blank, the readers return a harmless stand-in, so that the engine
    can take whole columns; `spill` then puts the error or the blank in the result's place.
    """

    def __init__(self, *required: Range, optional: Sequence[Range] = ()) -> None:
        many = [r for r in (*required, *optional) if not r.single]
        lines = {r.name: r.line() for r in (*required, *optional)}
        lengths = {len(lines[r.name]) for r in many}
        if len(lengths) > 1:
            sizes = listed(f"{r.name} has {len(lines[r.name]):,}" for r in many)
            raise InputError(f"The columns differ in length: {sizes}. Give each the same rows, or one cell.")
        if len({r.height == 1 for r in many}) > 1:
            raise InputError("Some arguments are rows and some are columns. Give them all as columns.")
        self.size = lengths.pop() if lengths else 1
        if self.size >= WHOLE_COLUMN:
            self.size = max(1, *(filled_length(lines[r.name]) for r in many))
            lines = {name: line[: self.size] for name, line in lines.items()}
        self._across = bool(many) and many[0].height == 1
        self._columns = {name: CellColumn(name, line) for name, line in lines.items()}
        self._faults: Faults = {}
        # A fixed LGD beside columns of PD and exposure does not make an empty row a loan.
        self.blank: Bools = self._all_blank(required)
        if any(not r.single for r in required):
            self.blank = self.blank | self._all_blank(many)

    def numbers(
        self, argument: Range, measure: Measure, default: float | None = None, skip: Bools | None = None
    ) -> Floats:
        """Each loan's number. A blank is an error unless there is a default, which may be NaN.

        Loans in `skip` are not failed for what their cells hold.
        """
        numbers = numbers_alone(self._columns[argument.name], measure)
        faults = {row: fault for row, fault in numbers.faults.items() if skip is None or not skip[row]}
        values, gaps = numbers.values, np.isnan(numbers.values)
        if gaps.any():
            self._note(argument, faults, numbers.blank if default is None else None)
            stand_in = min(max(1.0, measure.low), measure.high)
            values = np.where(gaps, stand_in if default is None else default, values)
        return np.broadcast_to(values, self.size)

    def choices(
        self,
        argument: Range,
        choices: Mapping[str, str],
        what: str,
        default: str | None = None,
        matching: Callable[[str], str] = bare_key,
    ) -> Ints:
        """Each loan's word, as an index into the different values of `choices`, in their order."""
        words = read_choices(self._columns[argument.name], choices, what, matching)
        self._note(argument, words.faults, words.blank if default is None else None)
        usual = 0 if default is None else words.labels.index(default)
        return np.broadcast_to(np.where(words.codes < 0, usual, words.codes), self.size)

    def words(self, argument: Range, *, required: bool = True) -> Words:
        """Each loan's word, whatever it is. The code is -1 for a blank or a fault."""
        words = read_words(self._columns[argument.name])
        self._note(argument, words.faults, words.blank if required else None)
        return Words(np.broadcast_to(words.codes, self.size), words.labels)

    def refuse(self, which: ArrayLike, message: str, code: str = OUT_OF_RANGE) -> None:
        """Fail the loans where `which` is true, unless they have failed already."""
        error = CellError(code, message)
        for index in np.flatnonzero(np.broadcast_to(which, self.size) & ~self.blank).tolist():
            self._faults.setdefault(index, error)

    @property
    def sound(self) -> Bools:
        """The loans that are neither blank nor failed, so far."""
        sound = ~self.blank
        sound[list(self._faults)] = False
        return sound

    def spill(self, *columns: ArrayLike, header: Sequence[str] = ()) -> Spill:
        """A row for each loan, from columns of numbers or of text. A 2-D array counts as several columns."""
        blocks = [np.asarray(column) for column in columns]
        blocks = [b if b.ndim == 2 else np.broadcast_to(b, self.size)[:, None] for b in blocks]
        width = sum(block.shape[1] for block in blocks)
        _limits.check_limit(self.size * width, _limits.RESULT_CELLS, "cells in the result")
        for block in blocks:
            if block.dtype.kind == "f" and not np.isfinite(block).all():
                self.refuse(~np.isfinite(block).all(axis=1), NOT_FINITE.message)
        rows = _as_rows(blocks[0] if len(blocks) == 1 else np.hstack([b.astype(object) for b in blocks]))
        for index, fault in self._faults.items():
            rows[index] = [fault] * width
        for index in np.flatnonzero(self.blank).tolist():
            rows[index] = [None] * width
        if header:
            rows.insert(0, list(header))
        across = self._across and width == 1 and not header
        return Spill([[row[0] for row in rows]] if across else rows)

    def _all_blank(self, arguments: Sequence[Range]) -> Bools:
        blank = np.ones(self.size, bool)
        for argument in arguments:
            if blank.any():
                blank &= self._columns[argument.name].blank()
        return blank

    def _note(self, argument: Range, faults: Faults, missing: Any) -> None:
        for index, fault in faults.items():
            where = argument.name if argument.single else f"{argument.name}, row {index + 1}"
            if argument.single:
                self.refuse(True, f"{where}: {fault.message}", fault.code)
            else:
                self._faults.setdefault(index, CellError(fault.code, f"{where}: {fault.message}"))
                self.blank[index] = False
        if missing is not None:
            self.refuse(missing, f"{argument.name} is blank. Fill it in.", MISSING)


def _as_rows(table: Any) -> Grid:
    """So many new lists would set off collections of all the process's objects, a third of a long call's time."""
    collecting = gc.isenabled()
    try:
        if collecting:
            gc.disable()
        rows: Grid = table.tolist()
        return rows
    finally:
        if collecting:
            gc.enable()
