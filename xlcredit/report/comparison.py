"""Compares the cells of a report, as it is now, with what they should be."""

import io
import math
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl
from openpyxl.utils.escape import unescape

from xlcredit._progress import progress
from xlcredit._text import quoted
from xlcredit.errors import CellError
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.loans import Loans
from xlcredit.report.appearance import Change, DrawnParts, format_change, is_illegible
from xlcredit.report.detail import HEADERS
from xlcredit.report.layout.context import LOANS
from xlcredit.report.seal import SHEET, Layout, SealedCell
from xlcredit.sheets import Area
from xlcredit.sheets.pages import Value
from xlcredit.tables.cells import label, tidy
from xlcredit.tables.workbooks import Workbook, refusing_damage

# Spreadsheets keep 15 digits of what is typed, and another machine's arithmetic differs in the last few.
_TYPED, COMPUTED = 1e-13, 1e-9
_NUMBER_OR_TEXT = re.compile(r'"[^"]*"|(?<![\w.])\d+\.?\d*(?:E[-+]?\d+)?|[$\s\']', re.IGNORECASE)


@dataclass(frozen=True)
class Difference:
    kind: str
    """`input`, `formula`, `look`, `result` or `other`."""
    place: str
    message: str

    def __str__(self) -> str:
        return f"{self.place}: {self.message}"


Figures = dict[tuple[str, int, int], Value]
"""Values by sheet, row and column."""
LongValues = dict[str, dict[str, Any]]
"""The columns of the long tables, by sheet and header."""


def compare(
    path: Path, workbook: Workbook, layout: Layout, book: LoanBook, columns: LongValues, figures: Figures
) -> tuple[int, list[Difference]]:
    """Return the number of cells checked, and the differences.

    Each cell should be as it was sealed in `layout`. The long tables should hold `columns`,
    and the cells in `figures` should have those values.
    """
    grids = {sheet: workbook.grid(sheet) for sheet in workbook.sheets if sheet in layout.cells}
    moved = _moved_loans(layout, book.loans, grids.get(LOANS, []))
    differences = list(_missing_loans(book.loans, moved))
    added = [sheet for sheet in workbook.sheets if sheet not in grids and sheet != SHEET]
    differences += [Difference("other", sheet, "the sheet is not part of the report.") for sheet in added]
    noise = 1e-11 * float(np.abs(book.loans.balance).sum() + book.loans.numbers("limit", 0).sum())
    with refusing_damage(path):
        formulas = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True)
    expected = _expected(layout, columns, figures, moved)
    with refusing_damage(path), zipfile.ZipFile(path) as file:
        package = DrawnParts(file)
        for sheet, cells in expected.items():
            progress(f"Checking the sheet {sheet}")
            if sheet not in grids:
                differences.append(Difference("other", sheet, "the sheet is missing or renamed."))
                continue
            written, changes = _formulas_and_looks(sheet, formulas[sheet], cells)
            differences += _compare(sheet, cells, grids[sheet], written, noise, _free(layout, sheet))
            changes += package.changes(sheet, cells, None if layout.charts is None else layout.charts[sheet])
            differences += [Difference("look", *change) for change in changes]
    return sum(map(len, expected.values())), [*differences, *_repointed_names(layout, formulas)]


def _repointed_names(layout: Layout, formulas: Any) -> Iterator[Difference]:
    for name, area in layout.names.items():
        scopes = (scope for scope in (formulas, *formulas) if name in getattr(scope, "defined_names", ()))
        if {_canonical(scope.defined_names[name].attr_text) for scope in scopes} != {_canonical(str(area))}:
            yield Difference("formula", f"Name {name}", f"it no longer points at {area}.")


def _moved_loans(layout: Layout, loans: Loans, grid: list[list[Any]]) -> dict[int, int | None]:
    """Map each loan's row as written to its row now, or to None if it is gone. Sorting changes no figure."""
    key = next((column for column in layout.columns[LOANS] if column.header == HEADERS["row"]), None)
    if key is None:
        return {}
    written = dict(enumerate(loans.row.tolist(), key.top))
    now = {
        cells[key.column]: row for row, cells in enumerate(grid) if row >= key.top and len(cells) > key.column
    }
    if 2 * sum(number in now for number in written.values()) < len(written):
        return {}
    return {row: now.get(number) for row, number in written.items()}


def _missing_loans(loans: Loans, moved: dict[int, int | None]) -> Iterator[Difference]:
    for index in (index for index, row in enumerate(moved.values()) if row is None):
        name = "the loan" if loans.loan_id is None else f"loan {quoted(loans.loan_id[index].as_py())}"
        balance = shown(loans.balance[index])
        message = f"{name} from row {loans.row[index]} of the file is missing. Its balance is {balance}."
        yield Difference("input", LOANS, message)


def _expected(
    layout: Layout, columns: LongValues, figures: Figures, moved: dict[int, int | None]
) -> dict[str, dict[tuple[int, int], tuple[SealedCell, str]]]:
    """Return each cell as it should be, with what to call it."""
    expected: dict[str, dict[tuple[int, int], tuple[SealedCell, str]]] = {}
    for sheet, cells in layout.cells.items():
        captions = {cell.row: label(cell.value) for cell in cells if cell.column == 0}
        expected[sheet] = {
            (cell.row, cell.column): (
                cell._replace(value=figures.get((sheet, cell.row, cell.column), cell.value)),
                captions.get(cell.row, "") if cell.column else "",
            )
            for cell in cells
        }
        for top, left, header, formula, role, form in layout.columns[sheet]:
            for written, value in enumerate(columns[sheet][header], top):
                row = moved.get(written, written) if sheet == LOANS else written
                if row is not None and (formula or (value not in (None, "") and value == value)):
                    cell = SealedCell(row, left, formula.replace("{r}", str(row + 1)), value, role, form)
                    expected[sheet][row, left] = cell, header
    return expected


def _free(layout: Layout, sheet: str) -> set[tuple[int, int]]:
    areas = (layout.names[name] for name in layout.free if layout.names[name].sheet == sheet)
    return {(area.top + r, area.left + c) for area in areas for r, c in np.ndindex(area.height, area.width)}


def _formulas_and_looks(
    name: str, sheet: Any, expected: dict[tuple[int, int], tuple[SealedCell, str]]
) -> tuple[dict[tuple[int, int], str], list[Change]]:
    """Return a sheet's formulas, and the cells whose format changes what a reader sees."""
    sheet.reset_dimensions()
    formulas, changes = {}, []
    faults: dict[tuple[Any, str | None, bool], str] = {}
    for cell in (cell for row in sheet.iter_rows() for cell in row if cell.value is not None):
        at = cell.row - 1, cell.column - 1
        if cell.data_type == "f":
            formulas[at] = getattr(cell.value, "text", cell.value)
        if found := expected.get(at):
            sealed, caption = found
            look = cell._style_id, sealed.format, isinstance(sealed.value, str | None)
            if look not in faults:
                illegible = "its type is too small or too faint to read." * is_illegible(cell)
                faults[look] = illegible or format_change(cell.number_format, sealed.format, is_text=look[2])
            if faults[look]:
                changes.append((_place(name, at, caption), faults[look]))
    return formulas, changes


def _place(sheet: str, at: tuple[int, int], caption: str) -> str:
    return f"{sheet}!{Area(sheet, *at).here}" + (f" {quoted(caption)}" if caption else "")


def _compare(
    sheet: str,
    expected: dict[tuple[int, int], tuple[SealedCell, str]],
    grid: list[list[Any]],
    formulas: dict[tuple[int, int], str],
    noise: float,
    free: set[tuple[int, int]],
) -> Iterator[Difference]:
    values = {
        (r, c): value for r, row in enumerate(grid) for c, value in enumerate(row) if value not in ("", None)
    }
    # A reader who picks another loan changes the results on its sheet, but none of the formulas.
    picked = any(not _alike(values.get(at), expected[at][0], 0) for at in free & expected.keys())
    for at in sorted((expected.keys() | values.keys() | formulas.keys()) - free):
        cell, caption = expected.get(at) or (SealedCell(*at, "", None, "plain"), "")
        formula, value = formulas.get(at, ""), values.get(at)
        if formula != cell.formula and _canonical(formula) != _canonical(cell.formula):
            kind = "formula" if cell.formula else "input" if cell.role == "input" else "other"
            now = f"it is now {formula or shown(value)}"
            message = (
                f"the formula was {cell.formula}; {now}."
                if cell.formula
                else f"it was {shown(cell.value)}; {now}."
            )
        elif (picked and cell.formula) or _alike(value, cell, noise):
            continue
        elif cell.formula or cell.role == "engine":
            kind, message = (
                "result",
                f"it shows {shown(value)}, but the report's own inputs give {shown(cell.value)}.",
            )
        else:
            kind = "other" if isinstance(cell.value, str) and not caption else "input"
            message = f"changed from {shown(cell.value)} to {shown(value)}."
        yield Difference(kind, _place(sheet, at, caption), message)


def _alike(value: Any, cell: SealedCell, noise: float) -> bool:
    if cell.formula and (value is None or (isinstance(value, CellError) and value.message)):
        return True  # Some programs save formulas without their results, and the formula is right.
    if isinstance(cell.value, int | float):
        if not isinstance(value, int | float):
            return False
        if not cell.formula and cell.role != "engine":
            return math.isclose(value, cell.value, rel_tol=_TYPED)
        # The difference of two equal totals is rounding noise, and depends on who adds them up.
        is_difference = bool(re.search(r"[\w)]-[A-Z(]", cell.formula))
        return math.isclose(value, cell.value, rel_tol=COMPUTED, abs_tol=max(1e-12, noise * is_difference))
    written = label(tidy(cell.value))
    return not isinstance(value, int | float) and written in (
        label(tidy(value)),
        unescape(label(tidy(value))),
    )


def _canonical(formula: str) -> str:
    """Return a formula without what saving may change: quotes round sheets, spaces, case and the form of numbers."""

    def respelt(found: re.Match[str]) -> str:
        return found[0] if found[0][0] == '"' else repr(float(found[0])) if found[0][0].isdigit() else ""

    return _NUMBER_OR_TEXT.sub(respelt, (formula or "").replace("$", "")).upper()


def shown(value: Any) -> str:
    if isinstance(value, int | float):
        return f"{value:,.15g}"
    return "blank" if value in (None, "") else quoted(label(value))
