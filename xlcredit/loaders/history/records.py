"""Gathers the rows of a history as small codes. It works piece by piece, so that the text need not be held."""

import datetime as dt
import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from itertools import islice
from typing import Any

import numpy as np

from xlcredit import _limits
from xlcredit._arrays import Bools, Ints
from xlcredit._measures import DAYS, MONTHS
from xlcredit._text import key, quoted
from xlcredit.errors import MISSING, WRONG_KIND, CellError, InputError, MissingError, Problem
from xlcredit.loaders import move_counts
from xlcredit.loaders.history.grade_words import means_unobserved, misspellings
from xlcredit.loaders.history.loan_facts import FactRows, LoanFacts
from xlcredit.loaders.history.spec import Bands, HistorySpec, find_columns
from xlcredit.loaders.history.unread import with_statuses
from xlcredit.migration.grades import REPAID, UNSEEN, GradeScale, means_no_grade
from xlcredit.tables.cells import Cell, error_in, label, means_blank
from xlcredit.tables.columns import Column
from xlcredit.tables.dates import read_dates
from xlcredit.tables.numbers import read_number
from xlcredit.tables.table import PassedOver, Table

BLANK = -4
"""The code of a row that is there but has no grade, while a history is being put together."""
_PROBLEMS_KEPT = 10_000
_CELLS_REMEMBERED = 50_000
_BLANK_CELL = CellError(MISSING, "the cell is blank. Fill it in.")
# Paying ahead shows as negative arrears.
_ARREARS = {"days": replace(DAYS, low=-DAYS.high), "months": replace(MONTHS, low=-MONTHS.high)}

_NEAR_A_PERIOD = 0.2

When = dt.date | int


class Elapsed(int):
    """Stands for the period that is nearest to a time since some start.

    Of two times in one period, the later counts.
    """

    time: float

    def __new__(cls, time: float) -> "Elapsed":
        period = super().__new__(cls, int(time + 0.5))
        period.time = time
        return period


@dataclass
class Batch:
    """Records from one column of one piece. `date` and `grade` are codes into the lists of `Records`."""

    source: str
    rows: Ints | range
    headers: tuple[str, str]
    """Of the dates and of the grades."""
    piece: int
    date: Ints
    grade: Ints
    loan: Ints = field(default_factory=lambda: np.zeros(0, np.int32))

    def keep(self, which: Bools) -> None:
        self.rows = np.asarray(self.rows)[which]
        self.date, self.grade, self.loan = self.date[which], self.grade[which], self.loan[which]


class Records:
    """Gathers the records of a history. Call `add` with each piece, and then `finish`."""

    def __init__(self, spec: HistorySpec) -> None:
        # Arrow is imported on use, so that other worksheet functions do not wait for it.
        from xlcredit.loaders.history.ids import LoanIds

        self.spec = spec
        self.batches: list[Batch] = []
        self.notes: dict[str, None] = {}
        self.doubts: dict[str, None] = {}
        self.passed_over: list[tuple[str, PassedOver]] = []
        self.problems: list[Problem] = []
        self.bad_rows = 0
        self.wide = False
        self.in_arrears = False
        self.ids: Any = None
        self.dates: list[When | None] = []
        self.grades: tuple[str, ...] = ()
        self._date_cells: dict[Cell, int] = {}
        self._names: dict[str, int] = {}
        self._loan_ids = LoanIds()
        self._facts = FactRows()
        # Every piece has much the same figures of arrears. Types count, because True equals 1.
        self._name = lru_cache(_CELLS_REMEMBERED, typed=True)(partial(_grade_name, spec.bands))
        self._date_order, self._system_1904 = "", False
        self._far_below_zero = False

    def add(self, table: Table, file_date: str = "") -> None:
        spec = self.spec
        if not spec.wide_columns and (counts := move_counts.count_columns(table)):
            table, spec = move_counts.as_history(table, counts), replace(spec, wide_columns=("from", "to"))
        columns = with_statuses(table, find_columns(table, spec, file_date), spec)
        if self.batches and self.in_arrears != bool(columns.unit):
            raise InputError(
                f"{table.source}: some files have grades and some days past due. Give all alike."
            )
        self.wide, self.in_arrears = len(columns.values) > 1, bool(columns.unit)
        self._date_order, self._system_1904 = table.conventions.date_order, table.system_1904
        ids = self._read_ids(table, columns.ids)
        grades = [self._read_grades(table, column, columns.unit) for column in columns.values]
        if columns.dates is None:
            dates = [np.broadcast_to(self._date_codes([cell]), len(table)) for cell in columns.headings]
        else:
            codes, cells = columns.dates.distinct()
            dates = [self._date_codes(cells).take(codes)]
        segment, maturity = self._facts.read(table, columns)
        rows: Ints | range = table.rows
        if table.problems:
            sound = table.sound()
            self.complain(iter(table.problems), len({problem.row for problem in table.problems}))
            ids, rows = ids.filter(sound), table.rows[sound]
            dates, grades = [codes[sound] for codes in dates], [codes[sound] for codes in grades]
            segment = None if segment is None else segment[sound]
            maturity = None if maturity is None else maturity[sound]
        if len(rows) and rows[-1] - rows[0] == len(rows) - 1:
            rows = range(rows[0], rows[-1] + 1)
        piece = self._loan_ids.add(ids)
        # A wide history's months to maturity count from its last date.
        self._facts.add(segment, maturity, None if columns.remaining_months is None else dates[-1])
        for column, date, grade in zip(columns.values, dates, grades, strict=True):
            headers = (column.name if columns.dates is None else columns.dates.name, column.name)
            self.batches.append(Batch(table.source, rows, headers, piece, date, grade))
        self.notes.update(dict.fromkeys([*table.notes, columns.note]))
        self.doubts.update(dict.fromkeys(f"{table.source}: {doubt.message}" for doubt in table.doubts))
        self.passed_over += [(table.source, row) for row in table.passed_over]

    def finish(self) -> LoanFacts:
        """Settle which loan is which, the dates and the grades. Return what else is known of each loan."""
        loans, self.ids = self._loan_ids.numbered()
        dates, codes = self._settle_dates(), self._settle_grades()
        lookup = np.array([BLANK if isinstance(c, CellError) or c == UNSEEN else c for c in codes], np.int8)
        faults: Sequence[Sequence[object]] = (dates, codes)
        faulty = [np.array([isinstance(value, CellError) for value in side], bool) for side in faults]
        exits = [
            (name, loans[batch.piece][batch.grade == code])
            for name, code in self._names.items()
            if codes[code] == REPAID
            for batch in self.batches
        ]
        for batch in self.batches:
            batch.loan = loans[batch.piece]
            for side in (0, 1):
                if faulty[side].any():
                    self._drop(batch, side, faulty[side], faults[side])
            batch.grade = lookup.take(batch.grade)
        self.dates = [None if isinstance(when, CellError) else when for when in dates]
        months = [when.year * 12 + when.month - 1 if isinstance(when, dt.date) else np.nan for when in dates]
        return self._facts.facts(loans, len(self.ids), np.array(months), exits)

    def complain(self, problems: Iterator[Problem], rows: int) -> None:
        """Count so many bad rows, and keep their problems while there is room."""
        self.bad_rows += rows
        self.problems += islice(problems, _PROBLEMS_KEPT - len(self.problems))

    def _drop(self, batch: Batch, side: int, faulty: Bools, faults: Sequence[Any]) -> None:
        codes = (batch.date, batch.grade)[side]
        bad = np.flatnonzero(faulty[codes])
        problems = (
            Problem(batch.source, int(batch.rows[i]), batch.headers[side], fault.message, fault.code)
            for i in bad
            for fault in [faults[codes[i]]]
        )
        self.complain(problems, len(bad))
        if bad.size:
            batch.keep(~faulty[codes])

    def _read_ids(self, table: Table, column: Column | None) -> Any:
        import pyarrow as pa
        import pyarrow.compute as pc

        if column is None:
            return pa.array(table.rows).cast(pa.string())
        ids = column.texts()
        table.complain(np.flatnonzero(column.blank()), column, _BLANK_CELL.message, MISSING)
        if b"#" in bytes(ids.buffers()[2] or b""):
            marked = np.flatnonzero(pc.starts_with(ids, "#").to_numpy(zero_copy_only=False)).tolist()
            table.record(column, {row: error for row in marked if (error := error_in(column.cell(row)))})
        return ids

    def _read_grades(self, table: Table, column: Column, unit: str) -> Ints:
        codes, cells = column.distinct()
        names = [self._name(cell, unit, table.conventions.decimal) for cell in cells]
        if unit == "days" and self.spec.bands.labels[0] in names:
            self._far_below_zero |= any(
                re.fullmatch(r"-(9[1-9]|[1-9]\d\d+)(\.0*)?", label(cell)) for cell in cells
            )
        known = [self._names.setdefault(n if isinstance(n, str) else "", len(self._names)) for n in names]
        if errors := {code: name for code, name in enumerate(names) if isinstance(name, CellError)}:
            rows = np.flatnonzero(np.isin(codes, list(errors))).tolist()
            table.record(column, {row: errors[codes[row]] for row in rows})
        return np.array(known, np.min_scalar_type(len(self._names))).take(codes)

    def _date_codes(self, cells: list[Cell]) -> Ints:
        days = (
            c.date() if isinstance(c, dt.datetime) else label(c) if c is True or c is False else c
            for c in cells
        )
        codes = [self._date_cells.setdefault(day, len(self._date_cells)) for day in days]
        return np.array(codes, np.min_scalar_type(len(self._date_cells)))

    def _settle_dates(self) -> list[When | CellError]:
        if elapsed := self._elapsed():
            return elapsed
        read = read_dates(list(self._date_cells), self._date_order, self._system_1904)
        if read.note:
            self.notes[f"{read.note.capitalize()}."] = None
        kinds = Counter(type(when) for when in read.values)
        odd = int if kinds[dt.date] >= kinds[int] else dt.date
        message = "{} is not like the others. Give dates throughout, or period numbers throughout."
        return [
            CellError(WRONG_KIND, message.format(quoted(label(cell))))
            if isinstance(when, odd)
            else _BLANK_CELL
            if when is None
            else when
            for cell, when in zip(self._date_cells, read.values, strict=True)
        ]

    def _elapsed(self) -> list[When | CellError]:
        """Return the nearest period of each time, if the dates are times since a start, such as 1.02 years."""
        texts = [label(cell).replace(",", ".") for cell in self._date_cells]
        if not all(re.fullmatch(r"(\d{0,3}(\.\d+)?)", text) for text in texts) or "." not in "".join(texts):
            return []
        times = [float(text) if text else None for text in texts]
        gaps = [abs(time - round(time)) for time in times if time is not None]
        if not any(gaps):
            return []
        if not self.spec.period:
            raise MissingError(
                f"{self.batches[0].source} gives times with decimals, and no dates. "
                "If they are the time since a start, "
                "give their unit as the period: month, quarter or year."
            )
        rounded = (
            f"The times count {self.spec.period}s since a start, and each is taken to the nearest whole one."
        )
        self.notes[rounded] = None
        if np.median(gaps) > _NEAR_A_PERIOD:
            self.doubts[
                f"{self.batches[0].source}: {rounded} Many are far from it. Give dates, or round the times yourself."
            ] = None
        return [_BLANK_CELL if time is None else Elapsed(time) for time in times]

    def _no_grades(self) -> dict[str, int | CellError]:
        """Return the code or the fault of each name that is no grade, unless the user lists it as one."""
        spec = self.spec
        own = set(map(key, (*spec.grades, *spec.merged, *spec.default_grades)))
        names = [name for name in self._names if name and key(name) not in own]
        found: dict[str, int | CellError] = {n: UNSEEN for n in names if means_unobserved(n, self._names)}
        if found:
            self.notes[f"Read as not observed, and so as no grade: {', '.join(map(quoted, found))}."] = None

        def count(name: str) -> int:
            return sum(int(np.count_nonzero(batch.grade == self._names[name])) for batch in self.batches)

        if not (self.in_arrears or spec.grades or spec.merged or len(names) > _limits.GRADES):
            for name, likely in misspellings(list(self._names), count).items():
                message = (
                    f"{quoted(name)} may be a misspelling of {quoted(likely)}. Correct it, "
                    "or list all the grades."
                )
                found |= {name: CellError(MISSING, message)} if name in names else {}
        return found

    def _settle_grades(self) -> list[int | CellError]:
        spec, no_grades = self.spec, self._no_grades()
        if self._far_below_zero and not self._names.keys() & set(spec.bands.labels[1:]):
            raise InputError(
                f"{self.batches[0].source} shows no loan as past due, but has days far below zero. "
                "If they are arrears, "
                "export them above zero."
            )
        listed = spec.grades
        if self.in_arrears and not listed and not spec.merged:
            worst = spec.bands.labels[-1]
            kept = {*self._names, *spec.default_grades, worst}
            listed = tuple(dict.fromkeys(name for name in spec.bands.labels if name in kept))
            for name in set(spec.bands.labels) - kept:
                self.notes[f"No loan is ever in the band {quoted(name)}, so it is left out."] = None
        scale = GradeScale.of(self._names.keys() - no_grades.keys(), listed, spec.merged)
        self.grades = scale.grades

        def code(name: str) -> int | CellError:
            try:
                return scale.code(name)
            except InputError as error:
                return error.as_cell()

        return [no_grades[name] if name in no_grades else code(name) for name in self._names]


def _grade_name(bands: Bands, cell: Cell, unit: str, decimal: str) -> str | CellError:
    """Return a cell's grade, or "" for none. Arrears give their band. A word such as Closed or NR stands for itself."""
    name = "" if means_blank(cell) or (cell == "-" and not unit) else error_in(cell) or label(cell)
    if not (unit and name and isinstance(name, str)):
        return name
    # Arrears are never given to a thousandth of a day, so three digits after a mark are thousands.
    decimal = decimal or ("," if re.search(r"[1-9]\d*\.\d{3}$", name) else ".")
    arrears = read_number(cell, _ARREARS[unit], decimal)
    if isinstance(arrears, CellError):
        return name if means_no_grade(name) or means_unobserved(name) else arrears
    return bands.labels[bisect_left(bands.edges, arrears * (30 if unit == "months" else 1))]
