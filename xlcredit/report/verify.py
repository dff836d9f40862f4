"""Checks a report against the inputs that it carries, and names each cell that differs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from xlcredit._files import sha256
from xlcredit._text import counted, listed, quoted
from xlcredit.errors import InputError, MissingError
from xlcredit.portfolio.assessment import METHOD, Assessment, assess
from xlcredit.portfolio.book import LoanBook
from xlcredit.report import format_1, seal
from xlcredit.report.annex import is_annex_name, read_annex
from xlcredit.report.comparison import COMPUTED, Difference, Figures, compare, shown
from xlcredit.report.detail import HEADERS, input_columns, result_columns
from xlcredit.report.layout import lay_out
from xlcredit.report.layout.context import LOANS, Report
from xlcredit.report.seal import Seal
from xlcredit.tables.cells import label
from xlcredit.tables.files import is_workbook
from xlcredit.tables.workbooks import Workbook

_ORDER = ("input", "formula", "other", "result")


@dataclass(frozen=True)
class Verification:
    cells: int
    loans: int
    differences: list[Difference]
    """Edited inputs come first, since the results that differ mostly follow from them."""
    release: str
    """The release that wrote the report."""
    corrections: list[str] | None = None
    """If the report was made by an earlier method, the figures that today's method would change."""


def verify(path: Path) -> Verification:
    """Check a report.

    One of today's method is computed again. One of an earlier method is compared with what was sealed in it.
    """
    workbook = Workbook(path) if is_workbook(path) else None
    if workbook is None or seal.SHEET not in workbook.sheets:
        raise InputError(
            f"{path.name} is not an xlcredit report, or its hidden sheet {seal.SHEET} has been deleted."
        )
    sealed = seal.unseal(workbook.grid(seal.SHEET), path.name)
    release, current = (
        sealed.record.versions.get("xlcredit", ""),
        sealed.format > 1 and sealed.method == METHOD,
    )
    annex, cells = _annex_of(path, sealed), 0
    differences = list(_changed_annex(annex, sealed))
    try:
        columns = read_annex(annex) if annex else {}
        book = sealed.book({name: columns[header] for name, header in HEADERS.items() if header in columns})
        assessment = assess(book)
        if annex and current:
            differences += _changed_results(annex.name, columns, assessment)
            cells = len(book.loans) * len(result_columns(assessment))
    except (pa.ArrowException, ValueError, LookupError, TypeError):
        if not (annex and differences):
            raise
        unreadable = Difference("input", annex.name, "its columns can no longer be read as loans.")
        return Verification(0, 0, [*differences, unreadable], release)

    today = lay_out(assessment, sealed.record, sealed.annex)
    figures = _named_figures(sealed, today)
    values = {column.header: column.values for _, column in today.sheet(LOANS).long}
    checked, found = compare(
        path,
        workbook,
        sealed.layout,
        book,
        values if current else _as_sealed(sealed, book),
        figures if current else {},
    )
    differences = sorted([*differences, *found], key=lambda difference: _ORDER.index(difference.kind))
    corrections = None if current else list(_corrections(sealed, figures))
    return Verification(cells + checked, len(book.loans), differences, release, corrections)


def _annex_of(report: Path, sealed: Seal) -> Path | None:
    if not sealed.annex:
        return None
    name = sealed.annex.name
    if not is_annex_name(name) or not report.with_name(name).is_file():
        raise MissingError(
            f"The loans of {report.name} are in its annex, {name}. Put that file in the same folder."
        )
    return report.with_name(name)


def _changed_annex(annex: Path | None, sealed: Seal) -> Iterator[Difference]:
    if annex and sealed.annex and sha256(annex) != sealed.annex.sha256:
        yield Difference("input", annex.name, "the file has been changed: its hash is not the report's.")


def _changed_results(name: str, columns: dict[str, Any], assessment: Assessment) -> Iterator[Difference]:
    for header, computed in result_columns(assessment).items():
        stated = columns[header]
        if pa.types.is_dictionary(computed.type):
            alike = pc.equal(stated, computed.cast(pa.string())).to_numpy()
        else:
            tolerance = 1e-9 if header in ("PD", "LGD") else 10.0 ** -(assessment.book.decimals + 1)
            alike = np.isclose(stated.cast(pa.float64()).to_numpy(), computed.to_numpy(), COMPUTED, tolerance)
        for row in np.flatnonzero(~alike).tolist():
            message = f"it is {shown(stated[row].as_py())}, but that row's inputs give {shown(computed[row].as_py())}."
            yield Difference("input", f"{name}, row {row + 2}, {quoted(header)}", message)


def _as_sealed(sealed: Seal, book: LoanBook) -> dict[str, Any]:
    """Return the values of the Loans sheet's columns as they were written, by header."""
    inputs = (
        {} if sealed.annex else {HEADERS[name]: column for name, column in input_columns(book.loans).items()}
    )
    values = {header: column.to_pylist() for header, column in (inputs | sealed.results).items()}
    if sealed.format == 1:
        computed = format_1.loans_sheet(book, pooled=bool(sealed.annex))
        values |= {header: column.tolist() for header, column in computed.items()}
    return values


def _named_figures(sealed: Seal, today: Report) -> Figures:
    """Return today's value for each sealed cell that has a defined name."""
    figures: Figures = {}
    for name, area in sealed.layout.names.items():
        twin = today.workbook.names.get(name)
        if twin and twin.sheet != LOANS and (twin.height, twin.width) == (area.height, area.width):
            cells = today.sheet(twin.sheet).cells
            for row, column in np.ndindex(area.height, area.width):
                if cell := cells.get((twin.top + row, twin.left + column)):
                    figures[area.sheet, area.top + row, area.left + column] = cell.value
    return figures


def _corrections(sealed: Seal, figures: Figures) -> Iterator[str]:
    """List each headline figure that today's method would change, and then count the others."""
    others = []
    for sheet, cells in sealed.layout.cells.items():
        captions = {cell.row: label(cell.value) for cell in cells if cell.column == 0}
        for cell in cells:
            now = figures.get((sheet, cell.row, cell.column))
            if not (isinstance(now, int | float) and isinstance(cell.value, int | float)) or sheet == "Audit":
                continue
            if math.isclose(now, cell.value, rel_tol=COMPUTED, abs_tol=1e-9):
                continue
            if sheet == "Summary":
                form = ",.2f" if max(abs(now), abs(cell.value)) > 1 else ".2%"
                yield f"{captions[cell.row]}: {cell.value:{form}} would now be {now:{form}}."
            else:
                others.append(sheet)
    if others:
        yield f"{counted(len(others), 'figure')} on {listed(dict.fromkeys(others))} would change."
