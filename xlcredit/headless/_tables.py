"""Excel tables, and the ranges that references such as Loans[Balance] stand for."""

import re
from dataclasses import dataclass

from xlcredit._text import quoted
from xlcredit.headless._addresses import CellRange
from xlcredit.headless._package import Element
from xlcredit.headless._syntax import Edge, NotCalculated, Reference

_BRACKETED = re.compile(r"\[((?:[^\]']|'.)*)\]", re.DOTALL)
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")


@dataclass(frozen=True)
class ExcelTable:
    name: str
    part: str
    area: CellRange
    columns: list[str]
    header_rows: int
    total_rows: int
    filtered: bool

    @classmethod
    def read(cls, sheet: str, part: str, root: Element) -> "ExcelTable":
        columns = root.iterfind("{*}tableColumns/{*}tableColumn")
        return cls(
            root.get("displayName", ""),
            part,
            CellRange.parse(sheet, root.get("ref", "")),
            [_ESCAPE.sub(lambda code: chr(int(code[1], 16)), c.get("name", "")).casefold() for c in columns],
            int(root.get("headerRowCount", 1)),
            int(root.get("totalsRowCount", 0)),
            root.find("{*}autoFilter/{*}filterColumn/*") is not None,
        )

    def reference(self, inside: str) -> Reference:
        """The range for what stands between the outer brackets."""
        bare = inside.strip().removeprefix("@")
        items = _BRACKETED.findall(bare) if bare.startswith("[") else [bare] if bare else []
        words = [item.lower() for item in items if item.startswith("#")]
        columns = [self._column(item) for item in items if not item.startswith("#")]
        left, right = (min(columns), max(columns)) if columns else (self.area.left, self.area.right)
        if inside.lstrip().startswith("@") or words == ["#this row"]:
            top = bottom = Edge(0, False)
        else:
            rows = [row for word in words or ["#data"] for row in self._rows(word)]
            top, bottom = Edge(min(rows), True), Edge(max(rows), True)
        return Reference(self.area.sheet, top, Edge(left, True), bottom, Edge(right, True))

    def _column(self, written: str) -> int:
        name = re.sub(r"'(.)", r"\1", written)
        if name.casefold() not in self.columns:
            raise NotCalculated(f"the table {self.name} has no column {quoted(name)}.", "#REF!")
        return self.area.left + self.columns.index(name.casefold())

    def _rows(self, word: str) -> tuple[int, int]:
        top, bottom = self.area.top, self.area.bottom
        first, last = {
            "#all": (top, bottom),
            "#headers": (top, top + self.header_rows - 1),
            "#data": (top + self.header_rows, bottom - self.total_rows),
            "#totals": (bottom - self.total_rows + 1, bottom),
        }.get(word, (1, 0))
        if first > last:
            raise NotCalculated(f"the table {self.name} has no {word} row.", "#REF!")
        return first, last
