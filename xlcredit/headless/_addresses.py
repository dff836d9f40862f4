"""Places on a sheet. Rows and columns count from 1, as Excel's do."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import product
from operator import itemgetter
from typing import NamedTuple

from xlcredit.tables.workbooks import position_of

LAST_ROW, LAST_COLUMN = 1_048_576, 16_384


@cache
def letters(column: int) -> str:
    higher, last = divmod(column - 1, 26)
    return (letters(higher) if higher else "") + chr(ord("A") + last)


@cache
def column_number(name: str) -> int:
    return position_of(f"{name.upper()}1")[1] + 1


def row_and_column(address: str) -> tuple[int, int]:
    name = address.rstrip("0123456789")
    return int(address[len(name) :]), column_number(name)


def sheet_prefix(sheet: str) -> str:
    return "'" + sheet.replace("'", "''") + "'!"


def split_at_sheet(written: str) -> tuple[str, str]:
    """Return the sheet and the name or address after it, from what a user typed. The quotes are optional."""
    sheet, _, rest = written.rpartition("!")
    return sheet.removeprefix("'").removesuffix("'").replace("''", "'"), rest


class Place(NamedTuple):
    """One cell of a workbook."""

    sheet: str
    row: int
    column: int

    def __str__(self) -> str:
        prefix = f"{self.sheet}!" if self.sheet.isidentifier() else sheet_prefix(self.sheet)
        return f"{prefix}{letters(self.column)}{self.row}"


A1 = Place("", 1, 1)
"""Where names and charts write their references from."""


class CellRange(NamedTuple):
    """A rectangle of cells in a workbook that is being calculated. A1 is row 1, column 1."""

    sheet: str
    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def parse(cls, sheet: str, address: str) -> "CellRange":
        corners = address.replace("$", "").split(":")
        return cls(sheet, *row_and_column(corners[0]), *row_and_column(corners[-1]))

    @classmethod
    def starting(cls, at: Place, height: int = 1, width: int = 1) -> "CellRange":
        return cls(*at, at.row + height - 1, at.column + width - 1)

    @property
    def corner(self) -> Place:
        return Place(self.sheet, self.top, self.left)

    @property
    def height(self) -> int:
        return self.bottom - self.top + 1

    @property
    def width(self) -> int:
        return self.right - self.left + 1

    @property
    def size(self) -> int:
        return self.height * self.width

    def address(self, dollar: str = "") -> str:
        first = f"{dollar}{letters(self.left)}{dollar}{self.top}"
        last = f"{dollar}{letters(self.right)}{dollar}{self.bottom}"
        return first if first == last else f"{first}:{last}"

    def places(self) -> Iterator[Place]:
        """Each cell, row by row."""
        rows, columns = range(self.top, self.bottom + 1), range(self.left, self.right + 1)
        return map(Place._make, product([self.sheet], rows, columns))

    def overlaps(self, other: "CellRange") -> bool:
        rows = self.top <= other.bottom and other.top <= self.bottom
        return rows and self.left <= other.right and other.left <= self.right and self.sheet == other.sheet

    def seen_from(self, at: Place) -> str:
        """The area as a formula in the cell `at` writes it."""
        return self.address() if at.sheet == self.sheet else sheet_prefix(self.sheet) + self.address()


def runs_down(places: Iterable[Place]) -> list[list[Place]]:
    """Group cells that stand one under another, so that the engine can take each run in one call."""
    runs: list[list[Place]] = []
    following = None
    for at in sorted(places, key=itemgetter(0, 2, 1)):
        if at != following:
            runs.append([])
        runs[-1].append(at)
        following = at.sheet, at.row + 1, at.column
    return runs
