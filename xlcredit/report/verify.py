"""Checks a report against the inputs that it carries, and names each cell that differs."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from xlcredit._files import sha256
from xlcredit._text import counted, listed, quoted
from xlcredit.portfolio.assessment import METHOD, Assessment, assess
from xlcredit.report.comparison import COMPUTED, Difference, Figures, shown
from xlcredit.report.detail import result_columns
from xlcredit.report.findings import Findings
from xlcredit.report.layout import lay_out
from xlcredit.report.layout.context import Report
from xlcredit.report.seal import Seal
from xlcredit.report.source_check import differences_from_source
from xlcredit.report.stored import StoredReport
from xlcredit.tables.cells import label
from xlcredit.tables.files import files_in

_ORDER = ("source", "input", "formula", "look", "other", "result")


@dataclass(frozen=True)
class Verification:
    cells: int
    loans: int
    differences: list[Difference]
    """The differences that were found. Edited inputs come first, because most other differences follow from them."""
    release: str
    """The release that wrote the report."""
    corrections: list[str] | None = None
    """If the report was made by an earlier method, the figures that today's method would change."""
    unchecked: Sequence[str] = ()
    """What this check does not show, as sentences."""


def verify(path: Path, loans: Sequence[Path] = ()) -> Verification:
    """Check a report, and compare its loans with the export in `loans` if that is given.

    One of today's method is computed again. One of an earlier method is compared with what was sealed in it.
    """
    stored = StoredReport(path)
    sealed, annex, differences, cells = stored.seal, stored.annex, list(stored.annex_changes), 0
    release, current = (
        sealed.record.versions.get("xlcredit", ""),
        sealed.format > 1 and sealed.method == METHOD,
    )
    try:
        assessment = assess(stored.book)
        if annex and current:
            differences += _changed_results(annex.name, stored.annex_columns, assessment)
            cells = len(stored.book.loans) * len(result_columns(assessment))
    except (pa.ArrowException, ValueError, LookupError, TypeError):
        if not (annex and differences):
            raise
        unreadable = Difference("input", annex.name, "its columns can no longer be read as loans.")
        return Verification(0, 0, [*differences, unreadable], release)

    today = lay_out(Findings(assessment, sealed.record), sealed.annex)
    figures = _named_figures(sealed, today)
    if current:
        values = {
            page.name: {column.header: column.values for _, column in page.long}
            for page in today.workbook.pages
        }
        checked, found = stored.compare(values, figures)
    else:
        checked, found = stored.compare(stored.long_columns, {})
    differences += [*found, *(differences_from_source(stored, loans) if loans else ())]
    differences.sort(key=lambda difference: _ORDER.index(difference.kind))
    corrections = None if current else list(_corrections(sealed, figures))
    unchecked = list(_unchecked(stored, loans))
    return Verification(cells + checked, len(stored.book.loans), differences, release, corrections, unchecked)


def _unchecked(stored: StoredReport, loans: Sequence[Path]) -> Iterator[str]:
    files = stored.seal.record.files
    if not loans:
        yield "This does not show that the loans are the bank's own. To compare them with its export, add --loans FILE."
    elif not {sha256(file) for path in loans for file in files_in(path)} <= {digest for *_, digest in files}:
        yield "The export has the report's loans, but it is not the very file whose hash the report gives."
    if others := [role.lower() for role, *_ in files if role not in ("Loans", "Settings", "Regime")]:
        yield f"These files were not checked, as the report holds only a part: {listed(dict.fromkeys(others))}."
    if stored.seal.format == 1:
        yield "Its release sealed no charts or formats. Charts were not checked, and formats only in part."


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


def _named_figures(sealed: Seal, today: Report) -> Figures:
    """Return today's value for each sealed cell that has a defined name."""
    figures: Figures = {}
    for name, area in sealed.layout.names.items():
        twin = today.workbook.names.get(name)
        if (
            twin
            and not today.sheet(twin.sheet).long
            and (twin.height, twin.width) == (area.height, area.width)
        ):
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
            if not (isinstance(now, int | float) and isinstance(cell.value, int | float)) or sheet in (
                "Audit",
                "One loan",
            ):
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
