"""Defines a table that remembers where each row came from, what was wrong with it and what was inferred."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints
from xlcredit._measures import THREE_DECIMALS, Measure
from xlcredit._text import bare_key, key, listed, quoted
from xlcredit.errors import MISSING, InputError, MissingError, Problem, RowsError
from xlcredit.tables.cells import Cell, label, means_blank
from xlcredit.tables.columns import Column
from xlcredit.tables.number_style import UsualMark
from xlcredit.tables.numbers import spell
from xlcredit.tables.reading import (
    Conventions,
    Faults,
    Numbers,
    Words,
    numbers_together,
    read_choices,
    read_words,
)
from xlcredit.tables.units import currency_in, without_units


@dataclass(frozen=True)
class PassedOver:
    """Records a row that is not data: a `title`, `note`, `repeated header`, `total`, `summary` or `empty` row."""

    row: int
    kind: str
    cells: tuple[Cell, ...] = ()


@dataclass(frozen=True)
class Doubt:
    """Describes something that may have been misread or left out. It is a warning, or an error in a strict run."""

    message: str
    fix: str = ""
    """A line of TOML that may settle it."""
    column: str = ""
    of_total: bool = False
    """Whether a control total that agrees settles it."""


@dataclass(frozen=True)
class Surroundings:
    """Holds what stands beside a table's headed columns, so that a reader can check that it is harmless."""

    unnamed: Sequence[Column] = ()
    """The columns that have cells but no header. Each has every row under the header."""
    first_row: int = 1
    """The number of the first of those rows."""
    apart: Sequence[str] = ()
    """The names of all columns to the right of an empty one. They may be a second table."""


@dataclass
class Table:
    source: str
    """The file and sheet, or the argument, as messages name it."""
    columns: list[Column]
    rows: Ints
    """The number that the user sees beside each row."""
    conventions: Conventions = field(default_factory=Conventions)
    separator: str = ""
    encoding: str = ""
    sheet: str = ""
    file_title: str = ""
    """The file's name without its ending, where that may say how it differs from the other files of a book."""
    system_1904: bool = False
    notes: list[str] = field(default_factory=list)
    passed_over: list[PassedOver] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    settled: dict[tuple[str, str], str] = field(default_factory=dict)
    """Each column's decimal mark and currency so far. The pieces of one file share it, so that they agree."""
    number_formats: Callable[[str, Callable[[str], bool]], dict[str, list[int]]] = lambda header, wanted: {}
    """For a header, the rows of its column by their number format. Only the wanted formats are looked for."""
    surroundings: Surroundings = Surroundings()

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def unnamed_columns(self) -> list[Column]:
        """Return the columns that have no header, with the rows of this table."""
        around = self.surroundings
        return [column.take(self.rows - around.first_row) for column in around.unnamed]

    def lines(self, kind: str) -> dict[int, str]:
        """Return the text of each row passed over as `kind`, by its number."""
        rows = (row for row in self.passed_over if row.kind == kind)
        return {row.row: " ".join(filter(None, map(label, row.cells))) for row in rows}

    def take(self, indices: Ints) -> "Table":
        """Return a table of some of the rows. It shares the notes, doubts and problems with this table."""
        return replace(
            self, columns=[column.take(indices) for column in self.columns], rows=self.rows[indices]
        )

    def matches(self, spelling: str) -> list[Column]:
        """Return the columns headed `spelling`.

        An exact match comes first, then one that ignores punctuation, and then one that also ignores a unit.
        """
        for matching in (key, bare_key, header_key):
            wanted = matching(spelling)
            found = [c for c in self.columns if wanted and wanted in map(matching, (c.name, *c.aliases))]
            if found:
                return found
        return []

    def find(self, *spellings: str) -> Column | None:
        """Return the column with the first of these headers that the table has."""
        for spelling in spellings:
            found = self.matches(spelling)
            if len(found) > 1:
                names = listed(quoted(column.name) for column in found)
                raise InputError(
                    f"{self.source} has more than one {quoted(spelling)} column: {names}. Rename one."
                )
            if found:
                return found[0]
        return None

    def column(self, *spellings: str) -> Column:
        found = self.find(*spellings)
        if found is None:
            raise MissingError(
                f"{self.source} has no column {quoted(spellings[0])}. It has: {listed(self.names, 30)}."
            )
        return found

    def numbers(self, column: Column, measure: Measure, *, required: bool = False) -> Floats:
        """Return a column's numbers, with NaN for a blank or a fault. Faults are added to `problems`."""
        numbers = self.try_numbers(column, measure)
        self.notes += [f"{quoted(column.name)}: {note}." for note in numbers.notes]
        self.record(column, numbers.faults, numbers.blank if required else None)
        return numbers.values

    def try_numbers(self, column: Column, measure: Measure) -> Numbers:
        """Return a column's numbers and record nothing, because the column may turn out to be words."""
        numbers = numbers_together(column, measure, self.conventions, self._usual_mark(column, measure))
        if not self.conventions.decimal:
            self._settle(column, "decimal mark", numbers.decimal, 'Use one, or set decimal = "." or ",".')
        self._settle(column, "currency", numbers.currency, "Convert all to one currency.")
        return numbers

    def words(self, column: Column, *, required: bool = False) -> Words:
        words = read_words(column)
        self.record(column, words.faults, words.blank if required else None)
        return words

    def choices(
        self, column: Column, choices: Mapping[str, str], what: str, matching: Callable[[str], str] = bare_key
    ) -> Words:
        words = read_choices(column, choices, what, matching)
        words.faults = {
            row: fault for row, fault in words.faults.items() if not means_blank(column.cell(row))
        }
        self.record(column, words.faults)
        return words

    def record(self, column: Column, faults: Faults, missing: Bools | None = None) -> None:
        for index, fault in faults.items():
            self.complain([index], column, fault.message, fault.code)
        if missing is not None:
            self.complain(np.flatnonzero(missing), column, "the cell is blank. Fill it in.", MISSING)

    def complain(
        self, indices: Iterable[int], column: Column | None, message: str, code: str = "#VALUE!"
    ) -> None:
        name = "" if column is None else column.name
        self.problems.extend(Problem(self.source, int(self.rows[i]), name, message, code) for i in indices)

    def warn(self, doubt: Doubt) -> None:
        """Record a doubt about the file itself. It is a note too, for the commands that have no warnings."""
        self.doubts.append(doubt)
        self.notes.append(doubt.message)

    def sound(self) -> Bools:
        """Return the rows with no problem so far."""
        return ~np.isin(self.rows, np.array([problem.row for problem in self.problems], int), kind="table")

    def raise_problems(self, advice: str = "") -> None:
        if self.problems:
            raise RowsError(self.problems, advice)

    @cached_property
    def _marks(self) -> set[str]:
        """Return the decimal marks that the table's clear numbers use."""
        cells = (cell for column in self.columns for cell in column.sample() if isinstance(cell, str))
        return {spelling.mark for cell in cells if (spelling := spell(cell))} - {""}

    def _settle(self, column: Column, what: str, found: str, advice: str) -> None:
        if found and (earlier := self.settled.setdefault((column.name, what), found)) != found:
            raise InputError(
                f"{self.source}, {quoted(column.name)}: the {what} is {quoted(earlier)} at first, "
                f"but {quoted(found)} somewhere from row {self.rows[0]} on. {advice}"
            )

    def _usual_mark(self, column: Column, measure: Measure) -> UsualMark:
        def usual_mark(text: str, currency: str) -> str:
            if earlier := self.settled.get((column.name, "decimal mark")):
                return earlier
            if len(self._marks) == 1:
                return next(iter(self._marks))
            if self._marks or self.separator == ";":
                return ""
            if measure.kind == "any":
                return "."
            # Three digits are natural after the point of a rate or of dinars, and after the comma of the rest.
            currency = currency or currency_in(column.name) or self.conventions.currency
            fine = measure.kind in ("rate", "years") or (
                measure.kind == "money" and currency in THREE_DECIMALS
            )
            return "." if fine == ("," not in text) else ""

        return usual_mark


@lru_cache(maxsize=8192)
def header_key(header: str) -> str:
    """Return a header as it is compared: without case, spacing, punctuation, unit or currency."""
    return without_units(header)
