"""The ranges that names, tables and runs of sheets stand for."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from xlcredit._text import quoted
from xlcredit.headless._addresses import A1, CellRange, Place
from xlcredit.headless._book import OpenWorkbook
from xlcredit.headless._syntax import (
    Expression,
    Name,
    Node,
    NotCalculated,
    Reference,
    TablePart,
    calls_in,
    parse,
)


class Scope:
    def __init__(self, book: OpenWorkbook) -> None:
        self._book = book

    def resolved(self, node: Node, at: Place) -> Node:
        """The range that a name or a part of a table stands for. Any other node is returned as it is."""
        if isinstance(node, Name):
            if self._book.definition(node, at.sheet) is None:
                return self._table(TablePart(node.name, ""), at, "name")
            meaning = self.meaning(node, at)
            node = meaning[0] if len(meaning) == 1 and isinstance(meaning[0], Reference) else node
        if isinstance(node, TablePart):
            return self._table(node, at, "table")
        if isinstance(node, Reference) and node.sheet and ":" not in node.sheet:
            return replace(node, sheet=self._sheet(node.sheet))
        return node

    def meaning(self, name: Name, at: Place) -> Expression:
        definition = self._book.definition(name, at.sheet)
        return parse(definition.text or "" if definition is not None else "", A1)

    def sheet_number(self, name: str) -> int:
        return list(self._book.sheets).index(self._sheet(name))

    def on_each_sheet(self, reference: Reference) -> list[Reference]:
        """Jan:Dec!A1 as twelve references."""
        first, last = sorted(map(self.sheet_number, reference.sheet.split(":", 1)))
        return [replace(reference, sheet=sheet) for sheet in list(self._book.sheets)[first : last + 1]]

    def subtotalled(self, area: CellRange, skip_hidden: bool) -> Iterator[CellRange]:
        """The parts of `area` that SUBTOTAL counts: not other subtotals, nor rows that a filter hides."""
        sheet = self._book.sheets[area.sheet]
        filtered = sheet.filtered or any(t.filtered for t in self._book.tables if t.area.sheet == area.sheet)
        hidden = sheet.hidden_rows if skip_hidden or filtered else frozenset()
        for column in range(area.left, area.right + 1):
            skipped = hidden | self._subtotal_rows.get((area.sheet, column), set())
            top = area.top
            for row in [*sorted(row for row in skipped if area.top <= row <= area.bottom), area.bottom + 1]:
                if top < row:
                    yield CellRange(area.sheet, top, column, row - 1, column)
                top = row + 1

    @cached_property
    def _subtotal_rows(self) -> dict[tuple[str, int], set[int]]:
        sources = {formula.source for formula in self._book.formulas.values()}
        subtotals = {s for s in sources if any(name == "SUBTOTAL" for name, _ in calls_in(s.text(s.at)))}
        rows: dict[tuple[str, int], set[int]] = {}
        for at, formula in self._book.formulas.items():
            if formula.source in subtotals:
                rows.setdefault((at.sheet, at.column), set()).add(at.row)
        return rows

    def _sheet(self, name: str) -> str:
        if sheet := self._book.sheet_named(name):
            return sheet
        raise NotCalculated(f"there is no sheet {quoted(name)}.", "#REF!")

    def _table(self, part: TablePart, at: Place, what: str) -> Reference:
        for table in self._book.tables:
            around = not part.table and table.area.overlaps(CellRange.starting(at))
            if around or table.name.casefold() == part.table.casefold():
                return table.reference(part.columns)
        raise NotCalculated(f"the workbook has no {what} {quoted(part.table)}.", "#NAME?")
