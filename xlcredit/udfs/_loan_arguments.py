"""Arguments that hold one value for each loan: lined up, read cell by cell, and answered row by row."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xlcredit import _limits
from xlcredit._arrays import Bools, Floats, Ints
from xlcredit._measures import Measure
from xlcredit._text import bare_key, listed
from xlcredit.errors import MISSING, OUT_OF_RANGE, CellError, InputError
from xlcredit.tables.cells import Cell, Grid
from xlcredit.tables.columns import CellColumn
from xlcredit.tables.reading import Faults, Words, numbers_alone, read_choices, read_words
from xlcredit.udfs._collector import collecting_seldom
from xlcredit.udfs._declare import NOT_FINITE, Spill
from xlcredit.udfs._ranges import Range, filled_length

T = TypeVar("T")
# A reference such as A:A or A2:A1048576 must not spill a million blanks.
WHOLE_COLUMN = 1_040_000


class LoanArguments:
    """The arguments of a call, lined up by loan. A single cell applies to every loan.

    A faulty cell fails only its own loan. For a failed loan or a blank row, the readers return a harmless
    stand-in, so that the engine can take whole columns. `spill` then puts the error or the blank in the
    result's place.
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
        self._lines = lines
        self._columns: dict[str, CellColumn] = {}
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
        if default is not None and argument.single and argument.omitted:
            return self._for_each_loan(np.array([default], float))
        numbers = self._read(numbers_alone, argument, measure)
        values, gaps = numbers.values, np.isnan(numbers.values)
        if np.count_nonzero(gaps):
            faults = {row: fault for row, fault in numbers.faults.items() if skip is None or not skip[row]}
            self._note(argument, faults, numbers.blank if default is None else None)
            stand_in = min(max(1.0, measure.low), measure.high)
            values = np.where(gaps, stand_in if default is None else default, values)
        return self._for_each_loan(values)

    def choices(
        self,
        argument: Range,
        choices: Mapping[str, str],
        what: str,
        default: str | None = None,
        matching: Callable[[str], str] = bare_key,
    ) -> Ints:
        """Each loan's word, as an index into the different values of `choices`, in their order."""
        words = self._read(_read_choices, argument, tuple(choices.items()), what, matching)
        self._note(argument, words.faults, words.blank if default is None else None)
        usual = 0 if default is None else words.labels.index(default)
        return self._for_each_loan(np.where(words.codes < 0, usual, words.codes))

    def words(self, argument: Range, *, required: bool = True) -> Words:
        """Each loan's word, whatever it is. The code is -1 for a blank or a fault."""
        words = read_words(self._column(argument))
        self._note(argument, words.faults, words.blank if required else None)
        return Words(self._for_each_loan(words.codes), words.labels)

    def refuse(self, which: ArrayLike, message: str, code: str = OUT_OF_RANGE) -> None:
        """Fail the loans where `which` is true, unless they have failed already."""
        if not np.count_nonzero(which):
            return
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
        blocks = [b if b.ndim == 2 else self._for_each_loan(b)[:, None] for b in blocks]
        width = sum(block.shape[1] for block in blocks)
        _limits.check_limit(self.size * width, _limits.RESULT_CELLS, "cells in the result")
        for block in blocks:
            if block.dtype.kind == "f" and not np.isfinite(block).all():
                self.refuse(~np.isfinite(block).all(axis=1), NOT_FINITE.message)
        rows = _as_rows(blocks[0] if len(blocks) == 1 else np.hstack([b.astype(object) for b in blocks]))
        for index, fault in self._faults.items():
            rows[index] = [fault] * width
        for index in self.blank.nonzero()[0].tolist():
            rows[index] = [None] * width
        if header:
            rows.insert(0, list(header))
        across = self._across and width == 1 and not header
        return Spill([[row[0] for row in rows]] if across else rows)

    def _column(self, argument: Range) -> CellColumn:
        if argument.name not in self._columns:
            self._columns[argument.name] = CellColumn(argument.name, self._lines[argument.name])
        return self._columns[argument.name]

    def _read(self, reader: Callable[..., T], argument: Range, *rules: Hashable) -> T:
        """Apply `reader` to an argument's column. The result may be shared, so it must not be altered."""
        if argument.single and argument.key:
            reading: T = _read_one_cell(reader, argument.rows[0][0], *rules)
            return reading
        return reader(self._column(argument), *rules)

    def _for_each_loan(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return a read-only array with a value for each loan. A single value is repeated."""
        if values.shape != (self.size,):
            return np.broadcast_to(values, self.size)
        view = values.view()
        view.setflags(write=False)
        return view

    def _all_blank(self, arguments: Sequence[Range]) -> Bools:
        blank = np.ones(self.size, bool)
        for argument in arguments:
            if np.count_nonzero(blank):
                blank &= self._read(CellColumn.blank, argument)
        return blank

    def _note(self, argument: Range, faults: Faults, missing: Any) -> None:
        """Fail the loans whose cell has a fault, and those in `missing`, whose cell must not be blank."""
        for index, fault in faults.items():
            where = argument.name if argument.single else f"{argument.name}, row {index + 1}"
            if argument.single:
                self.refuse(True, f"{where}: {fault.message}", fault.code)
            else:
                self._faults.setdefault(index, CellError(fault.code, f"{where}: {fault.message}"))
                self.blank[index] = False
        if missing is not None:
            self.refuse(missing, f"{argument.name} is blank. Fill it in.", MISSING)


@lru_cache(maxsize=1024, typed=True)
def _read_one_cell(reader: Callable[..., Any], cell: Cell, *rules: Hashable) -> Any:
    """Most arguments of a formula that is filled down are omitted, or are the same in each row."""
    return reader(CellColumn("", [cell]), *rules)


def _read_choices(
    column: CellColumn, choices: tuple[tuple[str, str], ...], what: str, matching: Callable[[str], str]
) -> Words:
    return read_choices(column, dict(choices), what, matching)


def _as_rows(table: NDArray[Any]) -> Grid:
    with collecting_seldom():
        rows: Grid = table.tolist()
    return rows
