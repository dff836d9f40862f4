"""The cells of one worksheet, read and changed in place in its XML."""

import re
from functools import cached_property
from typing import cast

from xlcredit.errors import CellError
from xlcredit.headless._addresses import LAST_COLUMN, CellRange, Place, letters, row_and_column
from xlcredit.headless._package import Element, Package, append, is_on, kind_of
from xlcredit.tables.cells import Cell

# XML cannot hold these characters, so the format spells them _x0001_, and escapes that spelling in turn.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_XML_SPACE = "{http://www.w3.org/XML/1998/namespace}space"


def escaped(text: str) -> str:
    return _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


class Sheet:
    def __init__(self, package: Package, name: str, part: str) -> None:
        self.name, self.part = name, part
        self._package = package
        self.root = package.read(part)
        self.data = next(self.root.iterfind("{*}sheetData"))
        self._rows: dict[int, Element] = {}
        self._cells: dict[int, dict[int, Element]] = {}
        self._last_filled: dict[tuple[int, int], int] = {}
        self._grown: set[int] = set()
        number = 0
        for row in self.data:
            written = row.get("r")
            number = int(written or number + 1)
            if written != str(number):
                row.set("r", str(number))
            self._rows[number] = row
        # Addresses are optional in the format, and some exporters leave them out.
        for row in self._select("*[*[not(@r)]]"):
            self._address_cells(row)

    def place_of(self, cell: Element) -> Place:
        return Place(self.name, *row_and_column(cell.get("r", "")))

    def find(self, row: int, column: int) -> Element | None:
        return self._cells_in(row).get(column)

    def cell(self, row: int, column: int) -> Element:
        """The cell to write in. A new one takes the style of its row or column, as in Excel."""
        self._package.edit(self.part)
        cells = self._cells_in(row)
        if column not in cells:
            if row not in self._rows:
                self._rows[row] = append(self.data, "row", r=str(row))
            line = self._rows[row]
            cells[column] = append(line, "c", r=f"{letters(column)}{row}")
            if style := line.get("s") if is_on(line, "customFormat") else self._column_styles.get(column):
                cells[column].set("s", style)
            self._grown.add(row)
        return cells[column]

    def filled(self, row: int, column: int) -> bool:
        """True if the cell holds a value or a formula, and not just a style."""
        cell = self.find(row, column)
        return cell is not None and any(part.text or len(part) or kind_of(part) == "f" for part in cell)

    def filled_in(self, area: CellRange) -> list[Place]:
        rows = range(area.top, area.bottom + 1)
        return [
            Place(self.name, row, column)
            for row in rows
            if row in self._rows
            for column in self._cells_in(row)
            if area.left <= column <= area.right and self.filled(row, column)
        ]

    def last_filled(self, left: int, right: int) -> int:
        """The last row with anything in these columns, or 0."""
        if (left, right) not in self._last_filled:
            rows = sorted(self._rows, reverse=True)
            found = (row for row in rows if self.filled_in(CellRange(self.name, row, left, row, right)))
            self._last_filled[left, right] = next(found, 0)
        return self._last_filled[left, right]

    def saved_errors(self) -> list[Element]:
        """The cells that hold an error as their value."""
        return self._select("*/*/@t[.='e']/..")

    def clear(self, at: Place) -> None:
        cell = self.cell(at.row, at.column)
        del cell[:]
        for attribute in ("t", "cm", "vm"):
            cell.attrib.pop(attribute, "")

    @cached_property
    def merged(self) -> list[CellRange]:
        merges = self.root.iterfind("{*}mergeCells/{*}mergeCell")
        return [CellRange.parse(self.name, merge.get("ref", "")) for merge in merges]

    @cached_property
    def hidden_rows(self) -> frozenset[int]:
        return frozenset(number for number, row in self._rows.items() if is_on(row, "hidden"))

    @cached_property
    def filtered(self) -> bool:
        return self.root.find("{*}autoFilter/{*}filterColumn/*") is not None

    def put_in_order(self) -> None:
        """Sort new rows and cells into place, as Excel demands, and update the sheet's stated dimension."""
        if not self._grown:
            return
        for number in self._grown:
            row, cells = self._rows[number], self._cells[number]
            row.attrib.pop("spans", "")
            if list(cells) != sorted(cells):
                row[:] = [cells[column] for column in sorted(cells)]
        if list(self._rows) != sorted(self._rows):
            self.data[:] = [self._rows[number] for number in sorted(self._rows)]
        for dimension in self.root.iterfind("{*}dimension"):
            right = max(self.place_of(row[-1]).column for row in self.data if len(row))
            dimension.set("ref", CellRange(self.name, 1, 1, max(self._rows), right).address())

    @cached_property
    def _column_styles(self) -> dict[int, str | None]:
        return {
            number: column.get("style")
            for column in self.root.iterfind("{*}cols/{*}col")
            for number in range(int(column.get("min", 1)), min(int(column.get("max", 1)), LAST_COLUMN) + 1)
        }

    def _select(self, path: str) -> list[Element]:
        return cast(list[Element], self.data.xpath(path))

    def _cells_in(self, row: int) -> dict[int, Element]:
        if row not in self._cells:
            cells = self._rows.get(row, ())
            self._cells[row] = {row_and_column(cell.get("r", ""))[1]: cell for cell in cells}
        return self._cells[row]

    def _address_cells(self, row: Element) -> None:
        column = 0
        for cell in row:
            column = self.place_of(cell).column if cell.get("r") else column + 1
            cell.set("r", f"{letters(column)}{row.get('r')}")


def drop_value(cell: Element) -> None:
    """Take the value out of a cell, and leave its formula and style."""
    for part in list(cell):
        if kind_of(part) != "f":
            cell.remove(part)
    for attribute in ("t", "vm"):
        if cell.get(attribute) is not None:
            del cell.attrib[attribute]


def write(cell: Element, value: Cell, *, calculated: bool) -> None:
    """Put a value in a cell, beside any formula there. Text stays text, whatever it looks like."""
    drop_value(cell)
    if isinstance(value, str) and not calculated:
        cell.set("t", "inlineStr")
        holder, text = append(append(cell, "is"), "t"), escaped(value)
    elif value is not None:
        kind, text = _stored(value)
        holder = append(cell, "v")
        if kind:
            cell.set("t", kind)
    else:
        return
    holder.text = text
    if text != text.strip():
        holder.set(_XML_SPACE, "preserve")


def _stored(value: Cell) -> tuple[str, str]:
    """Return a value's type and text, as a file has them. A number has no type."""
    if isinstance(value, bool):
        return "b", str(int(value))
    if isinstance(value, CellError):
        return "e", value.code
    if isinstance(value, str):
        return "str", escaped(value)
    return "", repr(value).removesuffix(".0") if value else "0"
