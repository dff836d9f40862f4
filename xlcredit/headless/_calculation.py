"""The result of calculating a workbook, and how its values are read back."""

import io
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from xlcredit._display import Summarised
from xlcredit._text import counted, unknown
from xlcredit.errors import CellError, InputError, MissingError
from xlcredit.headless._addresses import (
    A1,
    LAST_COLUMN,
    LAST_ROW,
    CellRange,
    Place,
    sheet_prefix,
    split_at_sheet,
)
from xlcredit.headless._syntax import NOT_CALCULATED, NotCalculated, Reference, parse

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class ErrorCell:
    """A cell that is left with an error, such as `Loans!D7`, `#NUM!` and the reason."""

    cell: str
    code: str
    reason: str

    @property
    def calculated(self) -> bool:
        """False if the error is ours, for a formula that we cannot calculate, and Excel may do better."""
        return not self.reason.startswith(NOT_CALCULATED)

    def __str__(self) -> str:
        return f"{self.cell}: {self.code} {self.reason}"


@dataclass(frozen=True, repr=False)
class Calculation(Summarised):
    """A calculated workbook. Read a value by its name or address, as in `result["PD"]` or `result["Loans!B2"]`.

    Attributes:
        content: The calculated workbook, as the bytes of its file.
        formulas: How many formulas it has.
        frozen: How many of them were turned into values.
        errors: The cells that hold an error, each with its reason.
        notes: Warnings about what is not an error, but could mislead.
    """

    content: bytes
    formulas: int
    frozen: int
    errors: tuple[ErrorCell, ...]
    notes: tuple[str, ...]
    _names: Mapping[str, CellRange] = field(default_factory=dict, compare=False)

    def __getitem__(self, name: str) -> Any:
        """Return one cell's value, a list for one row or column, or else a list of rows.

        An empty cell is None, and a cell with an error is a `CellError`.
        """
        if not isinstance(name, str):
            raise InputError(f'Ask for a name such as "PD", or an address such as "Sheet1!B2", not {name!r}.')
        named = (area for known, area in self._names.items() if known.casefold() == name.casefold())
        return self._read(next(named, None) or self._address(name))

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name.casefold() in map(str.casefold, self._names)

    @property
    def values(self) -> dict[str, Any]:
        """The value of each named cell and range, by its name."""
        return {name: self._read(area) for name, area in self._names.items()}

    def summary(self) -> "pd.DataFrame":
        """Return the named single cells in the workbook's order, with the columns `value` and `cell`."""
        import pandas as pd

        tabs = list(self._sheets)
        cells = sorted(
            (tabs.index(area.sheet), area, name) for name, area in self._names.items() if area.size == 1
        )
        return pd.DataFrame(
            [(self._read(area), str(area.corner)) for _, area, _ in cells],
            index=pd.Index([name for *_, name in cells], name="name"),
            columns=["value", "cell"],
            dtype=object,
        )

    def _headline(self) -> str:
        counts = (self.formulas, "formula"), (len(self.errors), "error"), (len(self.notes), "note")
        return ", ".join(counted(*count) for count in counts)

    @cached_property
    def _sheets(self) -> dict[str, list[tuple[Any, ...]]]:
        """Each sheet's rows. They are read only on first use, because `xlcredit calc` needs none of them."""
        import openpyxl

        with warnings.catch_warnings(action="ignore"):
            workbook = openpyxl.load_workbook(io.BytesIO(self.content), read_only=True, data_only=True)
            for sheet in workbook.worksheets:
                sheet.reset_dimensions()
            return {sheet.title: list(sheet.iter_rows(values_only=True)) for sheet in workbook.worksheets}

    @cached_property
    def _errors_by_cell(self) -> dict[str, CellError]:
        return {error.cell: CellError(error.code, error.reason) for error in self.errors}

    def _address(self, written: str) -> CellRange:
        sheet, address = split_at_sheet(written)
        if not sheet:
            advice = "For a cell with no name, write its sheet and address, as in Sheet1!B2."
            raise MissingError(f"{unknown(written, self._names, 'named cell or range')} {advice}")
        known = next((name for name in self._sheets if name.casefold() == sheet.casefold()), None)
        if known is None:
            raise MissingError(unknown(sheet, self._sheets, "sheet"))
        try:
            nodes = parse(sheet_prefix(known) + address, A1)
        except NotCalculated:
            nodes = []
        if len(nodes) != 1 or not isinstance(nodes[0], Reference):
            raise MissingError(f"{written} is neither a name nor an address such as {known}!B2.")
        return nodes[0].area(A1)

    def _read(self, area: CellRange) -> Any:
        rows = self._sheets[area.sheet]

        def value(row: int, column: int) -> Any:
            if error := self._errors_by_cell.get(str(Place(area.sheet, row, column))):
                return error
            return rows[row - 1][column - 1] if row <= len(rows) and column <= len(rows[row - 1]) else None

        # A whole column or row ends where the sheet's cells do.
        bottom = max(len(rows), area.top) if area.bottom == LAST_ROW else area.bottom
        right = max([area.left, *map(len, rows)]) if area.right == LAST_COLUMN else area.right
        grid = [[value(r, c) for c in range(area.left, right + 1)] for r in range(area.top, bottom + 1)]
        if area.size == 1:
            return grid[0][0]
        return [cell for row in grid for cell in row] if 1 in (area.height, area.width) else grid
