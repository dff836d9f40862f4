"""The hidden sheet in which a report carries its loan book, and a record of every cell as it was written.

Row 2 gives the format. Further rows hold the parts, in base64. docs/formats.md describes them.
"""

import base64
import io
import json
import zlib
from collections import defaultdict
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet

from xlcredit import _limits
from xlcredit._text import from_later_release
from xlcredit.errors import InputError
from xlcredit.loaders.record import Record
from xlcredit.portfolio.assessment import METHOD
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.kinds import Choice
from xlcredit.portfolio.loans import FIELDS
from xlcredit.report.annex import Annex
from xlcredit.report.appearance import SealedChart, sealed_charts
from xlcredit.report.detail import HEADERS, input_columns
from xlcredit.report.layout import FORMAT
from xlcredit.report.layout.context import Report
from xlcredit.report.stored_book import book_from, plain_book
from xlcredit.sheets import TEXT, Area, Formula, Page
from xlcredit.sheets.pages import Value
from xlcredit.tables.cells import label

SHEET = "Seal"
_RESULTS = "results of "
_CHUNK = 30_000


class SealedCell(NamedTuple):
    row: int
    column: int
    formula: str
    value: Value
    role: str
    format: str | None = None
    """Its number format. Format 1 sealed none."""


class SealedColumn(NamedTuple):
    """A column of a long table. Its values are in the parts `loans` and `results`."""

    top: int
    column: int
    header: str
    formula: str
    role: str
    format: str | None = None
    """Its number format. Format 1 sealed none."""


@dataclass(frozen=True)
class Layout:
    """Records a report's cells, names and charts, so that a later release with another layout can still check it."""

    cells: dict[str, list[SealedCell]]
    columns: dict[str, list[SealedColumn]]
    names: dict[str, Area]
    charts: dict[str, list[SealedChart]] | None
    """The charts of each sheet. Format 1 sealed none."""
    free: list[str]
    """The names of the cells that a reader may fill in."""


@dataclass(frozen=True)
class Seal:
    format: int
    method: int
    layout: Layout
    annex: Annex | None
    record: Record
    inputs: dict[str, Any]
    """The loans' columns, by field. It is empty where they are in the annex."""
    results: dict[str, dict[str, Any]]
    """The other columns of the long tables, by sheet and header. It is empty in format 1."""
    _contents: dict[str, Any]

    @property
    def figures(self) -> dict[str, Any] | None:
        """The report's totals, by their keys in the JSON. Format 1 lacks them."""
        return self._contents.get("figures")

    def named_values(self, name: str) -> list[Any]:
        """Return the values that were written in the cells of a defined name."""
        area = self.layout.names[name]
        top, left, bottom, right = area.corners
        cells = sorted(
            cell
            for cell in self.layout.cells[area.sheet]
            if top <= cell.row <= bottom and left <= cell.column <= right
        )
        return [cell.value for cell in cells]

    def book(self, inputs: dict[str, Any] | None = None) -> LoanBook:
        """Return the book that the report was made from. `inputs` are the annex's columns, by field."""
        return book_from(self._contents, inputs or self.inputs)


def seal(report: Report) -> None:
    """Add the sheet to a finished report."""
    workbook = report.workbook
    contents = plain_book(report.book) | {
        "method": METHOD,
        "record": asdict(report.record),
        "annex": report.annex and asdict(report.annex),
        "cells": {page.name: _sealed_cells(page) for page in workbook.pages},
        "columns": {
            page.name: [
                SealedColumn(a.top, a.left, c.header, c.formula, c.style.role, c.style.format)
                for a, c in page.long
            ]
            for page in workbook.pages
        },
        "figures": report.findings.figures,
        "charts": {page.name: sealed_charts(page) for page in workbook.pages},
        "free": report.free,
        "names": {name: asdict(area) for name, area in workbook.names.items()},
    }
    inputs = {} if report.annex else input_columns(report.book.loans)
    # The sheet shows a choice in words, so its column is sealed as a result too.
    given = {HEADERS[name] for name in inputs if not isinstance(FIELDS[name].kind, Choice)}
    tables = {"loans": inputs} | {
        f"{_RESULTS}{page.name}": {
            column.header: column.values for _, column in page.long if column.header not in given
        }
        for page in workbook.pages
    }
    parts = {"contents": zlib.compress(json.dumps(contents).encode())}
    parts |= {name: _parquet(columns) for name, columns in tables.items() if columns}
    page = workbook.page(SHEET, hidden=True)
    page.put(
        0, 0, "A packed copy of this report's inputs, borrowers' ids included, for xlcredit verify.", TEXT
    )
    rows: list[tuple[str, str | int]] = [("format", FORMAT)]
    for name, content in parts.items():
        text = base64.b64encode(content).decode()
        rows += [(name, text[start : start + _CHUNK]) for start in range(0, len(text), _CHUNK)]
    for number, row in enumerate(rows, 1):
        page.heights[number] = 15
        for column, value in enumerate(row):
            page.put(number, column, value, TEXT)


def unseal(grid: list[list[Any]], source: str) -> Seal:
    """Read the cells of the sheet Seal. Messages call the report `source`."""
    parts = defaultdict(list)
    for row in grid[1:]:
        if len(row) > 1:
            parts[label(row[0])].append(label(row[1]))
    try:
        if (written := float("".join(parts["format"]))) > FORMAT:
            raise InputError(from_later_release(source))
        packed = {
            name: base64.b64decode("".join(texts), validate=True)
            for name, texts in parts.items()
            if name != "format"
        }
        kept = json.loads(zlib.decompressobj().decompress(packed["contents"], _limits.UNPACKED_BYTES))
        layout = Layout(
            {sheet: [SealedCell(*cell) for cell in cells] for sheet, cells in kept["cells"].items()},
            {
                sheet: [SealedColumn(*column) for column in columns]
                for sheet, columns in kept["columns"].items()
            },
            {name: Area(**area) for name, area in kept["names"].items()},
            {sheet: [SealedChart(*c) for c in charts] for sheet, charts in kept["charts"].items()}
            if "charts" in kept
            else None,
            kept.get("free", []),
        )
        # Format 1 has no method, so its format cannot be changed to that of a seal which has one, or the reverse.
        if ("method" in kept) != (written > 1):
            raise ValueError
        return Seal(
            int(written),
            kept.get("method", 1),
            layout,
            kept["annex"] and Annex(**kept["annex"]),
            Record(**kept["record"]),
            {} if kept["annex"] else _columns(packed["loans"]),
            {
                sheet: _columns(packed[_RESULTS + sheet])
                for sheet, long in layout.columns.items()
                if long and _RESULTS + sheet in packed
            },
            kept,
        )
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, OSError, zlib.error, pa.ArrowException):
        raise InputError(
            f"The sheet {SHEET} of {source} is damaged, so nothing can be checked. Ask for a fresh copy."
        ) from None


def _sealed_cells(page: Page) -> list[SealedCell]:
    return [
        SealedCell(
            *at,
            cell.content.text if isinstance(cell.content, Formula) else "",
            cell.value,
            cell.style.role,
            cell.style.format,
        )
        for at, cell in page.cells.items()
        if cell.content not in (None, "")
    ]


def _parquet(columns: dict[str, Any]) -> bytes:
    file = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(columns), file, compression="zstd")
    return file.getvalue()


def _columns(parquet: bytes) -> dict[str, Any]:
    table = pyarrow.parquet.read_table(pa.BufferReader(parquet))
    return {name: table[name] for name in table.column_names}
