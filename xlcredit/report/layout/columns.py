"""The columns of the Loans sheet, whose formulas refer to one another by key."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from xlcredit.report.layout.context import LOANS, Report
from xlcredit.sheets import LongColumn, Style, percent
from xlcredit.sheets.areas import letters

RATE = percent(4)
_PRINTED_ROWS, _COLUMNS_A_PAGE = 25, 14


class Columns:
    """A long table whose formulas write `[key]` for the same row's cell in an earlier column."""

    def __init__(self) -> None:
        self.columns: list[LongColumn] = []
        self._cells: dict[str, str] = {}
        self._positions: dict[str, int] = {}

    def __contains__(self, key: str) -> bool:
        return key in self._cells

    def add(
        self, key: str, header: str, values: Any, style: Style, formula: str = "", name: str = ""
    ) -> None:
        text = re.sub(r"\[(\w+)\]", lambda found: self._cells[found[1]], formula)
        self._positions[key] = len(self.columns)
        self._cells[key] = f"{letters(len(self.columns))}{{r}}"
        listed = values.tolist() if isinstance(values, np.ndarray) else values
        self.columns.append(LongColumn(header, listed, style, text and f"={text}", name))

    def name(self, **names: str) -> None:
        """Give a defined name to each of these columns that the table has."""
        for key, name in names.items():
            if (at := self._positions.get(key)) is not None:
                self.columns[at] = replace(self.columns[at], name=name)

    def constant(self, key: str, value: float) -> None:
        """Say what `[key]` stands for where there is no such column."""
        self._cells.setdefault(key, f"{value:g}")

    def place(self, report: Report, about: str) -> None:
        page = report.page(LOANS, "Loans", f"{about} {report.amounts}", landscape=True)
        page.pages_wide = -(-page.long_table(self.columns, _PRINTED_ROWS).width // _COLUMNS_A_PAGE)


def joined(function: str, arguments: list[str]) -> str:
    return arguments[0] if len(arguments) == 1 else f"{function}({','.join(arguments)})"
