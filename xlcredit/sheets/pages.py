"""A workbook in memory. Each block goes under the last one, so no chart can cover a table."""

import datetime as dt
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from xlcredit.sheets.areas import Area
from xlcredit.sheets.charts import Chart
from xlcredit.sheets.styles import GENERAL, HEADING, NOTE, TEXT, Style, spaced

Value: TypeAlias = float | int | bool | str | dt.date | None
Validation: TypeAlias = Mapping[str, Any]


@dataclass(frozen=True)
class Formula:
    """The only way to write a formula: a plain string is always text. `{r}` stands for the cell's own row."""

    text: str
    value: Value = None
    """The cached result, if it is known."""
    spills: bool = False
    """Store it as a dynamic array, as every call of an xlcredit function that may spill must be."""


@dataclass(frozen=True)
class Styled:
    """A table's cell that differs from its column."""

    content: Value | Formula
    style: Style


Content: TypeAlias = Value | Formula | Styled


@dataclass(frozen=True)
class Fact:
    """A label with one value beside it."""

    label: str
    content: Value | Formula
    style: Style = GENERAL
    name: str = ""
    note: str | Formula = ""
    valid: Validation | None = None


@dataclass(frozen=True)
class LongColumn:
    """A column of a table too long to hold cell by cell. With a `formula`, `values` are its cached results.

    The formula is stored as written, so it may use only functions that Excel 2007 had.
    """

    header: str
    values: Sequence[Any]
    style: Style = GENERAL
    formula: str = ""
    name: str = ""


@dataclass
class Placed:
    content: Value | Formula
    style: Style
    span: int = 1
    """How many columns it is merged over; 0 for all the way to the page's right edge."""

    @property
    def value(self) -> Value:
        return self.content.value if isinstance(self.content, Formula) else self.content


def between(low: float, high: float, message: str, *, whole: bool = False) -> Validation:
    kind = "integer" if whole else "decimal"
    return {
        "validate": kind,
        "criteria": "between",
        "minimum": low,
        "maximum": high,
        "error_message": message,
    }


def one_of(choices: Iterable[str] | Area) -> Validation:
    """Return a drop-down list."""
    source = f"={choices}" if isinstance(choices, Area) else list(choices)
    return {"validate": "list", "source": source, "error_message": "Choose from the list."}


@dataclass
class Page:
    """One sheet. `row` is where the next block starts."""

    book: "Book"
    name: str
    widths: Sequence[float] = ()
    """The least width of each column, in characters. Columns widen to fit the values known in them."""
    landscape: bool = False
    one_page: bool = False
    pages_wide: int = 1
    hidden: bool = False
    row: int = 0
    cells: dict[tuple[int, int], Placed] = field(default_factory=dict)
    long: list[tuple[Area, LongColumn]] = field(default_factory=list)
    charts: list[tuple[Area, Sequence[Chart]]] = field(default_factory=list)
    validations: list[tuple[Area, Validation]] = field(default_factory=list)
    verdicts: list[tuple[Area, str, str]] = field(default_factory=list)
    heat_maps: list[Area] = field(default_factory=list)
    heights: dict[int, float] = field(default_factory=dict)
    """Row heights in points, where wrapped text comes from a formula whose result is not known yet."""
    breaks: list[int] = field(default_factory=list)
    frozen: tuple[int, int] = (0, 0)
    """The rows and columns that stay in view. The last such row is repeated on each printed page."""
    filtered: Area | None = None
    print_area: Area | None = None
    growing: dict[int, Style] = field(default_factory=dict)
    """For a table that users lengthen: the style of whole columns. Such a page prints as far as it is filled."""

    def put(self, row: int, column: int, content: Content, style: Style = GENERAL, span: int = 1) -> Area:
        if isinstance(content, Styled):
            return self.put(row, column, content.content, content.style, span)
        if isinstance(content, Formula):
            content = replace(content, text=content.text.replace("{r}", str(row + 1)))
        else:
            content = plain(content)
        self.cells[row, column] = Placed(content, style, span)
        self.row = max(self.row, row + 1)
        return Area(self.name, row, column)

    def gap(self) -> None:
        self.row += 1

    def new_page(self) -> None:
        """Print what follows on a fresh page."""
        self.breaks.append(self.row)

    def heading(self, text: str) -> None:
        self.gap()
        self.put(self.row, 0, text, HEADING, span=0)

    def text(self, text: str | Formula, role: str = "prose") -> Area:
        """Add a paragraph across the page, as `prose`, a `note` or a `warning`."""
        return self.put(self.row, 0, text, Style(role=role, wrap=True), span=0)

    def facts(self, facts: Iterable[Fact]) -> Area:
        """Add labels in column A, values in B, and notes from C on. Return the values."""
        top = self.row
        for fact in facts:
            row = self.row
            self.put(row, 0, fact.label, TEXT.total if fact.style.role == "total" else TEXT)
            cell = self.put(row, 1, fact.content, fact.style)
            if fact.note:
                self.put(row, 2, fact.note, NOTE, span=0)
            if fact.name:
                self.book.define(fact.name, cell)
            if fact.valid:
                self.validations.append((cell, fact.valid))
        return Area(self.name, top, 1, self.row - top)

    def table(
        self,
        headers: Sequence[Content],
        rows: Iterable[Sequence[Content]],
        styles: Sequence[Style],
        *,
        total: Sequence[Content] = (),
        names: Sequence[str] = (),
        at: tuple[int, int] | None = None,
    ) -> Area:
        """Add a table, and return its body.

        The last style serves all further columns, and `names` name columns from the left.

        In the `total` row, a formula may write `{column}` for the cells of the body above it.
        """
        top, left = at or (self.row, 0)
        looks = spaced([*styles, *[styles[-1]] * (len(headers) - len(styles))])
        self._header(top, left, headers, looks)
        height = 0
        for height, cells in enumerate(rows, 1):
            for position, look in enumerate(looks):
                self.put(
                    top + height, left + position, cells[position] if position < len(cells) else None, look
                )
        body = Area(self.name, top + 1, left, height, len(headers))
        for position, content in enumerate(total):
            if isinstance(content, Formula):
                content = replace(content, text=content.text.replace("{column}", body.column(position).here))
            self.put(top + height + 1, left + position, content, looks[position].total)
        for position, name in enumerate(names):
            if name:
                self.book.define(name, body.column(position))
        return body

    def long_table(self, columns: Sequence[LongColumn], printed: int | None = None) -> Area:
        """Add the page's last block, with a frozen header and a filter. Return the body.

        Where all its rows would print as hundreds of pages, give the number to be `printed`.
        """
        if printed and len(columns[0].values) > printed:
            self.text(f"Only the first {printed} rows are set to print.", "note")
            self.print_area = Area(self.name, 0, 0, self.row + 1 + printed, len(columns))
        looks = spaced([column.style for column in columns])
        self._header(self.row, 0, [column.header for column in columns], looks)
        body = Area(self.name, self.row, 0, len(columns[0].values), len(columns))
        for position, column in enumerate(columns):
            self.long.append((body.column(position), replace(column, style=looks[position])))
            if column.name:
                self.book.define(column.name, body.column(position))
        self.frozen, self.filtered = (body.top, 1), body.with_header
        self.row += body.height
        return body

    def chart(self, *charts: Chart, rows: int = 16) -> None:
        """Add charts side by side, across the page."""
        self.gap()
        self.charts.append((Area(self.name, self.row, 0, rows), charts))
        self.row += rows

    def mark(self, area: Area, condition: str, verdict: str) -> None:
        """Colour cells `good`, `doubt` or `bad` while `condition`, a formula for the top left cell, holds."""
        self.verdicts.append((area, condition, verdict))

    def hide(self, area: Area, condition: str) -> None:
        """Show cells as empty while `condition` holds, whatever colour `mark` gives them."""
        self.verdicts.insert(0, (area, condition, "hidden"))

    def _header(self, row: int, left: int, headers: Sequence[Content], styles: Sequence[Style]) -> None:
        for position, (header, style) in enumerate(zip(headers, styles, strict=True)):
            look = Style(role="header", align=style.align, wrap=True, indent=style.indent)
            self.put(row, left + position, header, look)


@dataclass
class Book:
    title: str
    kind: str
    """`report`, `model` or `template`: stamped in the file's properties, with the format's `version`."""
    version: int
    pages: list[Page] = field(default_factory=list)
    names: dict[str, Area] = field(default_factory=dict)
    needs_add_in: bool = False
    """Ask Excel to keep the cached values on opening: to recalculate without the add-in would give #NAME?."""
    named_formulas: dict[str, str] = field(default_factory=dict)
    """The names that stand for a formula and not for fixed cells."""

    def page(self, name: str, title: str = "", subtitle: str = "", **layout: Any) -> Page:
        """Add a new last sheet. `layout` sets fields of `Page`, such as `widths` and `landscape`."""
        page = Page(self, name, **layout)
        self.pages.append(page)
        if title:
            page.put(0, 0, title, Style(role="title"), span=0)
        if subtitle:
            page.text(subtitle, "note")
        return page

    def define(self, name: str, area: Area) -> None:
        if name in self.named_formulas or self.names.setdefault(name, area) != area:
            raise ValueError(f"{name} is defined twice")

    def define_formula(self, name: str, text: str) -> None:
        """Name a formula, such as a range that ends where a table does. `text` is stored as it is written."""
        if name in self.names or self.named_formulas.setdefault(name, text) != text:
            raise ValueError(f"{name} is defined twice")


def plain(value: Any) -> Value:
    """Return a Python value for a cell. NaN is a blank, and a number too small for Excel is 0."""
    cell: Value = value.item() if isinstance(value, np.generic) else value
    if isinstance(cell, float) and not abs(cell) > 1e-307:
        return None if math.isnan(cell) else 0.0
    return cell
