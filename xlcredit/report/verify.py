"""Compute a report again from the inputs that it carries, and name each cell that differs."""

import io
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.compute as pc
from openpyxl.utils.escape import unescape

from xlcredit._files import sha256
from xlcredit._progress import progress
from xlcredit._text import quoted
from xlcredit.errors import CellError, InputError, MissingError
from xlcredit.report import seal
from xlcredit.report.analysis import Analysis, analyse
from xlcredit.report.annex import is_annex_name, read_annex
from xlcredit.report.detail import HEADERS, result_columns
from xlcredit.report.layout import lay_out
from xlcredit.report.seal import Layout, Seal, SealedCell
from xlcredit.sheets import Area, Book
from xlcredit.tables.cells import label, tidy
from xlcredit.tables.files import is_workbook
from xlcredit.tables.workbooks import Workbook, refusing_damage

# Spreadsheets keep 15 digits of what is typed, and another machine's arithmetic differs in the last few.
_TYPED, _COMPUTED = 1e-13, 1e-9
_LOANS = "Loans"
_NUMBER_OR_TEXT = re.compile(r'"[^"]*"|(?<![\w.])\d+\.?\d*(?:E[-+]?\d+)?|[$\s\']', re.IGNORECASE)


@dataclass(frozen=True)
class Difference:
    kind: str
    """`input`, `formula`, `result` or `other`."""
    place: str
    message: str

    def __str__(self) -> str:
        return f"{self.place}: {self.message}"


@dataclass
class Verification:
    cells: int = 0
    loans: int = 0
    differences: list[Difference] = field(default_factory=list)
    """Edited inputs first, since the results that differ mostly follow from them."""


def verify(path: Path) -> Verification:
    workbook = Workbook(path) if is_workbook(path) else None
    if workbook is None or seal.SHEET not in workbook.sheets:
        raise InputError(
            f"{path.name} is not an xlcredit report, or its hidden sheet {seal.SHEET} has been deleted."
        )
    sealed, found = seal.unseal(workbook.grid(seal.SHEET), path.name), Verification()
    analysis = _from_annex(path, sealed, found) if sealed.annex else analyse(sealed.evidence())
    if analysis is None:
        return found
    found.loans = len(analysis.evidence.loans)
    grids = {sheet: workbook.grid(sheet) for sheet in workbook.sheets if sheet in sealed.layout.cells}
    moved = _moved_loans(sealed.layout, analysis, grids.get(_LOANS, []), found)
    expected = _expected(sealed.layout, lay_out(analysis, sealed.annex), moved)
    for sheet in workbook.sheets:
        if sheet not in grids and sheet != seal.SHEET:
            found.differences.append(Difference("other", sheet, "the sheet is not part of the report."))
    noise = 1e-11 * float(analysis.book.ead.sum())
    with refusing_damage(path):
        formulas = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True)
    for sheet, cells in expected.items():
        progress(f"Checking the sheet {sheet}")
        found.cells += len(cells)
        if sheet in grids:
            written = _formulas(formulas[sheet])
            found.differences += _compare(sheet, cells, grids[sheet], written, noise)
        else:
            found.differences.append(Difference("other", sheet, "the sheet is missing or renamed."))
    for name, area in sealed.layout.names.items():
        meanings = [
            book.defined_names[name].attr_text
            for book in (formulas, *formulas)
            if name in getattr(book, "defined_names", ())
        ]
        if {_canonical(meaning) for meaning in meanings} != {_canonical(str(area))}:
            found.differences.append(Difference("formula", f"Name {name}", f"it no longer points at {area}."))
    found.differences.sort(
        key=lambda difference: ("input", "formula", "other", "result").index(difference.kind)
    )
    return found


def _from_annex(report: Path, sealed: Seal, found: Verification) -> Analysis | None:
    assert sealed.annex
    name = sealed.annex.name
    if not is_annex_name(name) or not report.with_name(name).is_file():
        raise MissingError(
            f"The loans of {report.name} are in its annex, {name}. Put that file in the same folder."
        )
    if sha256(report.with_name(name)) != sealed.annex.sha256:
        found.differences.append(
            Difference("input", name, "the file has been changed: its hash is not the report's.")
        )
    try:
        columns = read_annex(report.with_name(name))
        analysis = analyse(
            sealed.evidence({key: columns[header] for key, header in HEADERS.items() if header in columns})
        )
        for header, computed in result_columns(analysis).items():
            found.cells += len(computed)
            for index in _unlike(
                columns[header],
                computed,
                10.0 ** -(analysis.evidence.decimals + 1) if header != "PD" else 1e-9,
            ):
                stated, due = _shown(columns[header][index].as_py()), _shown(computed[index].as_py())
                message = f"it is {stated}, but that row's inputs give {due}."
                found.differences.append(
                    Difference("input", f"{name}, row {index + 2}, {quoted(header)}", message)
                )
    except (pa.ArrowException, ValueError, LookupError, TypeError):
        if not found.differences:
            raise
        found.differences.append(Difference("input", name, "its columns can no longer be read as loans."))
        return None
    return analysis


def _unlike(stated: Any, computed: Any, tolerance: float) -> list[int]:
    if pa.types.is_dictionary(computed.type):
        alike = pc.equal(stated, computed.cast(pa.string())).to_numpy()
    else:
        alike = np.isclose(stated.cast(pa.float64()).to_numpy(), computed.to_numpy(), _COMPUTED, tolerance)
    rows: list[int] = np.flatnonzero(~alike).tolist()
    return rows


def _moved_loans(
    layout: Layout, analysis: Analysis, grid: list[list[Any]], found: Verification
) -> dict[int, int | None]:
    """By a loan's row as written, its row now, or None if it is gone. To sort the sheet changes no figure."""
    key = next((column for column in layout.columns[_LOANS] if column.header == HEADERS["row"]), None)
    if key is None:
        return {}
    loans = analysis.evidence.loans
    written = dict(enumerate(loans.row.tolist(), key.top))
    now = {
        cells[key.column]: row for row, cells in enumerate(grid) if row >= key.top and len(cells) > key.column
    }
    if 2 * sum(number in now for number in written.values()) < len(written):
        return {}
    for index, number in enumerate(written.values()):
        if number not in now:
            name = f"loan {quoted(loans.loan_id[index].as_py())}" if loans.loan_id is not None else "the loan"
            message = f"{name} from row {number} of the file is missing. Its balance is {_shown(loans.balance[index])}."
            found.differences.append(Difference("input", _LOANS, message))
    return {row: now.get(number) for row, number in written.items()}


def _expected(
    layout: Layout, fresh: Book, moved: dict[int, int | None]
) -> dict[str, dict[tuple[int, int], tuple[SealedCell, str]]]:
    """Each cell as sealed, with what to call it. Named figures and long tables take their recomputed values."""
    pages = {page.name: page for page in fresh.pages}
    expected: dict[str, dict[tuple[int, int], tuple[SealedCell, str]]] = {}
    for sheet, cells in layout.cells.items():
        captions = {cell.row: label(cell.value) for cell in cells if cell.column == 0}
        expected[sheet] = {(c.row, c.column): (c, captions.get(c.row, "") if c.column else "") for c in cells}
        recomputed = {column.header: column.values for _, column in pages[sheet].long}
        for top, left, header, formula, role in layout.columns[sheet]:
            for written, value in enumerate(recomputed[header], top):
                row = moved.get(written, written)
                if row is not None and value not in (None, ""):
                    cell = SealedCell(row, left, formula.replace("{r}", str(row + 1)), value, role)
                    expected[sheet][row, left] = cell, header
    for name, area in layout.names.items():
        if (twin := fresh.names.get(name)) and not pages[twin.sheet].long:
            for here, there in zip(_positions(area), _positions(twin), strict=False):
                if here in expected[area.sheet] and there in pages[twin.sheet].cells:
                    cell, caption = expected[area.sheet][here]
                    expected[area.sheet][here] = (
                        cell._replace(value=pages[twin.sheet].cells[there].value),
                        caption,
                    )
    return expected


def _positions(area: Area) -> Iterator[tuple[int, int]]:
    return (
        (area.top + row, area.left + column) for row in range(area.height) for column in range(area.width)
    )


def _formulas(sheet: Any) -> dict[tuple[int, int], str]:
    sheet.reset_dimensions()
    return {
        (cell.row - 1, cell.column - 1): getattr(cell.value, "text", cell.value)
        for row in sheet.iter_rows()
        for cell in row
        if cell.data_type == "f"
    }


def _compare(
    sheet: str,
    expected: dict[tuple[int, int], tuple[SealedCell, str]],
    grid: list[list[Any]],
    formulas: dict[tuple[int, int], str],
    noise: float,
) -> Iterator[Difference]:
    values = {
        (r, c): value for r, row in enumerate(grid) for c, value in enumerate(row) if value not in ("", None)
    }
    for at in sorted(expected.keys() | values.keys() | formulas.keys()):
        cell, caption = expected.get(at) or (SealedCell(*at, "", None, "plain"), "")
        formula, value = formulas.get(at, ""), values.get(at)
        if formula != cell.formula and _canonical(formula) != _canonical(cell.formula):
            kind = "formula" if cell.formula else "input" if cell.role == "input" else "other"
            now = f"it is now {formula or _shown(value)}"
            message = (
                f"the formula was {cell.formula}; {now}."
                if cell.formula
                else f"it was {_shown(cell.value)}; {now}."
            )
        elif _alike(value, cell, noise):
            continue
        elif cell.formula or cell.role == "engine":
            kind, message = (
                "result",
                f"it shows {_shown(value)}, but the report's own inputs give {_shown(cell.value)}.",
            )
        else:
            kind = "other" if isinstance(cell.value, str) and not caption else "input"
            message = f"changed from {_shown(cell.value)} to {_shown(value)}."
        place = f"{sheet}!{Area(sheet, *at).here}" + (f" {quoted(caption)}" if caption else "")
        yield Difference(kind, place, message)


def _alike(value: Any, cell: SealedCell, noise: float) -> bool:
    if cell.formula and (value is None or (isinstance(value, CellError) and value.message)):
        return True  # Some programs save formulas without their results, and the formula is right.
    if isinstance(cell.value, int | float):
        if not isinstance(value, int | float):
            return False
        if not cell.formula and cell.role != "engine":
            return math.isclose(value, cell.value, rel_tol=_TYPED)
        # The difference of two equal totals is rounding noise, and depends on who adds them up.
        is_difference = bool(re.fullmatch(r"=\w+-\w+", cell.formula))
        return math.isclose(value, cell.value, rel_tol=_COMPUTED, abs_tol=max(1e-12, noise * is_difference))
    written = label(tidy(cell.value))
    return not isinstance(value, int | float) and written in (
        label(tidy(value)),
        unescape(label(tidy(value))),
    )


def _canonical(formula: str) -> str:
    """Without what a spreadsheet may respell on saving: quotes round sheets, spaces, case, the form of numbers."""

    def respelt(found: re.Match[str]) -> str:
        return found[0] if found[0][0] == '"' else repr(float(found[0])) if found[0][0].isdigit() else ""

    return _NUMBER_OR_TEXT.sub(respelt, (formula or "").replace("$", "")).upper()


def _shown(value: Any) -> str:
    if isinstance(value, int | float):
        return f"{value:,.15g}"
    return "blank" if value in (None, "") else quoted(label(value))
