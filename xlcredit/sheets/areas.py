"""A rectangle of cells, and how a formula refers to it."""

import re
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Area:
    """A rectangle of cells on a page that is being laid out. A1 is row 0, column 0, as in XlsxWriter.

    In an f-string it is an absolute reference with its sheet.
    """

    sheet: str
    top: int
    left: int
    height: int = 1
    width: int = 1

    def __str__(self) -> str:
        sheet = self.sheet if re.fullmatch(r"[A-Za-z]{4,}", self.sheet) else f"'{self.sheet}'"
        return f"{sheet}!{self._address('$')}"

    @property
    def here(self) -> str:
        """The relative reference without the sheet, such as B7:C9."""
        return self._address("")

    @property
    def fixed(self) -> str:
        """The absolute reference without the sheet, such as $B$7:$C$9."""
        return self._address("$")

    @property
    def corners(self) -> tuple[int, int, int, int]:
        return self.top, self.left, self.top + self.height - 1, self.left + self.width - 1

    def cell(self, row: int, column: int = 0) -> "Area":
        return self.row(row).column(column)

    def row(self, index: int, count: int = 1) -> "Area":
        """Return `count` rows from `index`. No index is clipped, so -1 is the header above a table's body."""
        return replace(self, top=self.top + index, height=count)

    def column(self, index: int, count: int = 1) -> "Area":
        return replace(self, left=self.left + index, width=count)

    @property
    def with_header(self) -> "Area":
        return self.row(-1, self.height + 1)

    def _address(self, fixed: str) -> str:
        top, left, bottom, right = self.corners
        first, last = (f"{fixed}{letters(c)}{fixed}{r + 1}" for r, c in ((top, left), (bottom, right)))
        return first if first == last else f"{first}:{last}"


def letters(column: int) -> str:
    """Return a column's letters: A for column 0, and AA for column 26."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
