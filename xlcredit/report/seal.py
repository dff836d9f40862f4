"""The hidden sheet in which a report carries its evidence, and a record of every cell as it was written.

Row 2 gives the format. Further rows hold two parts in base64: `contents`, which is deflated JSON, and `loans`, a
Parquet table of each loan's inputs. A report with an annex has no `loans`. docs/formats.md describes both.
"""

import base64
import io
import json
import zlib
from collections import defaultdict
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from xlcredit import _limits
from xlcredit.capital import Scenario
from xlcredit.errors import InputError
from xlcredit.loaders.settings import Settings
from xlcredit.migration import MoveCounts, SemiMarkov
from xlcredit.report.annex import Annex
from xlcredit.report.detail import input_columns, labels_of, loans_from
from xlcredit.report.evidence import Chain, Evidence, Record
from xlcredit.report.layout import FORMAT
from xlcredit.sheets import TEXT, Area, Book, Formula, Page
from xlcredit.sheets.pages import Value
from xlcredit.tables.cells import label

SHEET = "Seal"
_CHUNK = 30_000


class SealedCell(NamedTuple):
    row: int
    column: int
    formula: str
    value: Value
    role: str


class SealedColumn(NamedTuple):
    """A column of a long table. Its values are not kept, as they can be computed again."""

    top: int
    column: int
    header: str
    formula: str
    role: str


@dataclass(frozen=True)
class Layout:
    """Kept so that a later release can check this report without having to lay it out alike."""

    cells: dict[str, list[SealedCell]]
    columns: dict[str, list[SealedColumn]]
    names: dict[str, Area]


@dataclass(frozen=True)
class Seal:
    layout: Layout
    annex: Annex | None
    _contents: dict[str, Any]
    _loans: dict[str, Any]

    def evidence(self, inputs: dict[str, Any] | None = None) -> Evidence:
        """`inputs` are the annex's, by field."""
        kept = self._contents
        settings: dict[str, Any] = {
            name: tuple(value) if isinstance(value, list) else value
            for name, value in kept["settings"].items()
        }
        settings["scenarios"] = tuple(Scenario(**scenario) for scenario in settings["scenarios"])
        return Evidence(
            loans_from(inputs or self._loans, kept["labels"]),
            Settings(**settings),
            kept["regime"],
            kept["currency"],
            Record(**kept["record"]),
            _chain_from(kept["history"]),
            _chain_from(kept["matrix"]),
        )


def seal(book: Book, evidence: Evidence, annex: Annex | None) -> None:
    """Add the sheet to a finished book."""
    contents = {
        "settings": asdict(evidence.settings),
        "regime": evidence.regime_text,
        "currency": evidence.currency,
        "record": asdict(evidence.record),
        "history": _plain_chain(evidence.history),
        "matrix": _plain_chain(evidence.matrix),
        "labels": labels_of(evidence.loans),
        "annex": annex and asdict(annex),
        "cells": {page.name: sealed_cells(page) for page in book.pages},
        "columns": {
            page.name: [SealedColumn(a.top, a.left, c.header, c.formula, c.style.role) for a, c in page.long]
            for page in book.pages
        },
        "names": {name: asdict(area) for name, area in book.names.items()},
    }
    parts = {"contents": zlib.compress(json.dumps(contents).encode())}
    if not annex:
        file = io.BytesIO()
        pyarrow.parquet.write_table(pa.table(input_columns(evidence.loans)), file, compression="zstd")
        parts["loans"] = file.getvalue()
    page = book.page(SHEET, hidden=True)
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


def sealed_cells(page: Page) -> list[SealedCell]:
    return [
        SealedCell(
            *at,
            placed.content.text if isinstance(placed.content, Formula) else "",
            placed.value,
            placed.style.role,
        )
        for at, placed in page.cells.items()
        if placed.content not in (None, "")
    ]


def unseal(grid: list[list[Any]], source: str) -> Seal:
    parts = defaultdict(list)
    for row in grid[1:]:
        if len(row) > 1:
            parts[label(row[0])].append(label(row[1]))
    try:
        if float("".join(parts["format"])) > FORMAT:
            raise InputError(f"{source} was written by a later xlcredit. Install the latest release.")
        packed, loans = (
            base64.b64decode("".join(parts[name]), validate=True) for name in ("contents", "loans")
        )
        kept = json.loads(zlib.decompressobj().decompress(packed, _limits.UNPACKED_BYTES))
        table = pyarrow.parquet.read_table(pa.BufferReader(loans)) if not kept["annex"] else pa.table({})
        layout = Layout(
            {sheet: [SealedCell(*cell) for cell in cells] for sheet, cells in kept["cells"].items()},
            {
                sheet: [SealedColumn(*column) for column in columns]
                for sheet, columns in kept["columns"].items()
            },
            {name: Area(**area) for name, area in kept["names"].items()},
        )
        return Seal(
            layout, kept["annex"] and Annex(**kept["annex"]), kept, {n: table[n] for n in table.column_names}
        )
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, OSError, zlib.error, pa.ArrowException):
        raise InputError(
            f"The sheet {SHEET} of {source} is damaged, so nothing can be checked. Ask for a fresh copy."
        ) from None


def _plain_chain(chain: Chain | None) -> dict[str, Any] | None:
    if chain is None:
        return None
    moves = chain.moves
    figures = {"counts": moves.rows()} if isinstance(moves, MoveCounts) else {"hazard": moves.hazard.tolist()}
    return {
        "grades": moves.grades,
        "period_months": chain.period_months,
        "default": chain.default_grades,
        **figures,
    }


def _chain_from(kept: dict[str, Any] | None) -> Chain | None:
    if kept is None:
        return None
    grades, default = tuple(kept["grades"]), tuple(kept["default"])
    if "counts" in kept:
        return Chain(MoveCounts.from_rows(grades, kept["counts"], default), kept["period_months"], default)
    return Chain(SemiMarkov(grades, np.array(kept["hazard"])), kept["period_months"], default)
