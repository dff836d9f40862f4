"""Reads the sheets of xlsx, xlsm, xls, xlsb and ods workbooks, as grids of the values last saved."""

import io
import re
from collections.abc import Callable, Collection, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from xlcredit import _limits
from xlcredit._progress import progress
from xlcredit._text import key, listed, quoted
from xlcredit.errors import InputError, MissingError
from xlcredit.tables.cell_kinds import is_number
from xlcredit.tables.continued import continues, header_of
from xlcredit.tables.layout import Header, find_header, head_of, table_from_grid, table_under
from xlcredit.tables.numbers import scaled
from xlcredit.tables.packages import OLE as OLE
from xlcredit.tables.packages import check_package as check_package
from xlcredit.tables.packages import position_of as position_of
from xlcredit.tables.packages import refusing_damage as refusing_damage
from xlcredit.tables.reading import Conventions
from xlcredit.tables.sheet_details import PERCENT, Details, details_reader
from xlcredit.tables.table import Doubt, Table
from xlcredit.tables.units import stated_scale
from xlcredit.tables.xml_workbooks import is_xml_workbook, xml_sheets

_FULL_SHEETS = (65_536, 1_048_576)
_OWN_ROLES = ("loans", "history", "loanhistory", "settings", "matrix")
Rows = list[list[Any]]


class SeveralSheetsError(InputError):
    """Says that more than one sheet could hold the table."""

    def __init__(self, message: str, sheets: list[str]) -> None:
        super().__init__(message)
        self.sheets = sheets


class Workbook:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._merged: dict[str, Any] = {}
        self._xml = xml_sheets(path) if is_xml_workbook(path) else None
        if self._xml is not None:
            shown = {name: sheet.visible for name, sheet in self._xml.items()}
            self._details: Callable[[str], Details] = {n: s.details for n, s in self._xml.items()}.__getitem__
        else:
            shown = self._open_package()
        self.sheets = list(shown)
        self.visible = [name for name in shown if shown[name]]

    def _open_package(self) -> dict[str, bool]:
        """Return whether each sheet is visible."""
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        content = self._path.read_bytes()
        check_package(self._path, content)
        with refusing_damage(self._path):
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
            self._details = details_reader(content)
        tabs = [tab for tab in self._book.sheets_metadata if tab.typ == SheetTypeEnum.WorkSheet]
        return {tab.name: tab.visible == SheetVisibleEnum.Visible for tab in tabs}

    def sheet_named(self, name: str) -> str | None:
        # English Excel does not let a user name a sheet History.
        names = (key(name), "loanhistory") if key(name) == "history" else (key(name),)
        return next((sheet for wanted in names for sheet in self.sheets if key(sheet) == wanted), None)

    def grid(self, sheet: str) -> Rows:
        """Return a sheet's cells from A1, with its errors in place."""
        if self._xml is not None:
            found = self._xml[sheet]
            self._merged[sheet] = found.merged
            return [row + [None] * (found.width - len(row)) for row in found.rows]
        # A reading in the background can stop only where it reports its progress.
        step = f"Reading {self._source(sheet)}"
        progress(step)
        with refusing_damage(self._path):
            details = self._details(sheet)
            advice = "Delete the stray cells far from the table, or export it as CSV."
            _limits.check_limit(
                details.extent, _limits.SHEET_CELLS, f"cells in {self._source(sheet)}", advice
            )
        progress(step, 0.2)
        with refusing_damage(self._path):
            cells = self._book.get_sheet_by_name(sheet)
            rows: Rows = cells.to_python(skip_empty_area=False)
            self._merged[sheet] = cells.merged_cell_ranges or []
        progress(step, 0.6)
        for (row, column), error in details.errors.items():
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([None] * (column + 1 - len(rows[row])))
            rows[row][column] = error
        return rows

    def table(self, usual_sheet: str, expected: Collection[str], conventions: Conventions) -> Table:
        """Return the table on the sheet that the user names, or on `usual_sheet`, or on the only one that fits."""
        sheet, rows = self.choose(usual_sheet, expected, conventions.sheet)
        table = self._table(sheet, rows, expected, conventions)
        others = [other for other in self.others([sheet]) if other in self.visible and not conventions.sheet]
        table.notes.insert(
            0, f"Read from sheet {quoted(sheet)}" + (f", and not from {listed(others)}." if others else ".")
        )
        return table

    def others(self, sheets: Collection[str]) -> list[str]:
        """Return the sheets that are none of `sheets`, and that have no use of their own such as Settings."""
        return [other for other in self.sheets if other not in sheets and key(other) not in _OWN_ROLES]

    def next_table(self, name: str, before: Table, expected: Collection[str]) -> Table:
        """Return the table on a further sheet. If the sheet has no header, it is read with that of `before`."""
        sheet, rows = self.choose("", expected, name)
        if not continues(rows, before, expected):
            return self._table(sheet, rows, expected, before.conventions)
        magnified = ((row, column, scale) for (row, column), scale in self._details(sheet).magnified)
        header = header_of(before, rows)
        with refusing_damage(self._path):
            _read_as_shown(rows, header, before.conventions, magnified)
        table = table_under(header, rows, self._source(sheet), before.conventions)
        table.passed_over += [row for row in before.passed_over if row.kind == "title"]
        table.sheet, table.system_1904 = sheet, before.system_1904
        table.number_formats = partial(self._number_formats, sheet, header)
        table.notes.append(f"It has no header, so it is read with that of sheet {quoted(before.sheet)}.")
        return table

    def _table(self, sheet: str, rows: Rows, expected: Collection[str], conventions: Conventions) -> Table:
        details, (start, head) = self._details(sheet), head_of(rows)
        merged = 0
        if header := find_header(head, expected):
            with refusing_damage(self._path):
                _read_as_shown(
                    rows[start:], header, conventions, ((r - start, c, s) for (r, c), s in details.magnified)
                )
            merged = _fill_merged(rows, start + header.body, self._merged[sheet])
        table = table_from_grid(rows, self._source(sheet), expected, conventions)
        progress(f"Reading {table.source}", 1)
        table.sheet, table.system_1904 = sheet, details.system_1904
        if header:
            table.number_formats = partial(self._number_formats, sheet, header)
        notes = {
            f"Hidden or filtered rows are read like any other: {details.hidden_rows:,}.": details.hidden_rows,
            f"Text in cells merged downwards is read for each of their rows: {merged:,}.": merged,
        }
        table.notes += [note for note, holds in notes.items() if holds]
        if len(rows) in _FULL_SHEETS:
            message = (
                "The sheet is full to its last row, so the export may have been cut off. Set control_total."
            )
            table.warn(Doubt(message, of_total=True))
        return table

    def _number_formats(
        self, sheet: str, header: Header, name: str, wanted: Callable[[str], bool]
    ) -> dict[str, list[int]]:
        rows: dict[str, list[int]] = {}
        for column in (position for position, names in header.names.items() if names[0] == name):
            with refusing_damage(self._path):
                for row, code in self._details(sheet).formats(column, wanted):
                    rows.setdefault(code, []).append(row + 1)
        return rows

    def choose(self, usual_sheet: str, expected: Collection[str], named: str = "") -> tuple[str, Rows]:
        """Return the sheet to read, and its grid."""
        if named:
            sheet = self.sheet_named(named)
            if not sheet:
                raise MissingError(
                    f"{self._path.name} has no sheet {quoted(named)}. It has: {listed(self.sheets)}."
                )
            return sheet, self.grid(sheet)
        usual = self.sheet_named(usual_sheet)
        # A long export may run on from "Loans" to "Loans (2)".
        sequels = [
            sheet for sheet in self.visible if usual and sheet != usual and key(sheet).startswith(key(usual))
        ]
        grids = {
            sheet: self.grid(sheet) for sheet in ([usual, *sequels] if usual else self.visible or self.sheets)
        }
        fits = {sheet: _fit(rows, expected) for sheet, rows in grids.items()}
        if not fits:
            raise MissingError(f"{self._path.name} has no sheet of cells.")
        best = usual or max(fits, key=fits.__getitem__)
        filled, known, _ = fits[best]
        # One sheet for each branch would leave the total short if we took the first.
        rivals = [
            s
            for s, fit in fits.items()
            if filled
            and (
                fit == fits[best]
                or (fit[:2] == (filled, known) and known > 1)
                or (fit[1] > max(2, 0.7 * known) and key(s) not in _OWN_ROLES)
            )
        ]
        if len(rivals) > 1:
            together = f"To read them as one book, set sheets = [{listed(map(quoted, rivals), len(rivals))}]"
            raise SeveralSheetsError(
                f"{self._path.name} has more than one sheet that could hold the table: {listed(rivals)}. "
                f"{together if usual_sheet == 'Loans' else 'Put all rows on one sheet'}, or name one with the "
                f'setting {"history_" * (usual_sheet == "History")}sheet = "{best}".',
                rivals,
            )
        return best, grids[best]

    def _source(self, sheet: str) -> str:
        return f"{self._path.name}, sheet {sheet}" if len(self.sheets) > 1 else self._path.name


def _fit(rows: Rows, expected: Collection[str]) -> tuple[int, int, int]:
    """Return a score for how well a sheet fits the `expected` headers.

    It is first 2 for rows under a header, or 1 for a header alone. Then come the numbers of known headers and of all
    headers.
    """
    _, head = head_of(rows)
    header = find_header([row[: _limits.COLUMNS] for row in head], expected)
    if header is None:
        return 0, 0, 0
    has_rows = any(cell is not None for row in head[header.body :] for cell in row)
    return 1 + (has_rows or header.known > 1), header.known if has_rows else 0, len(header.names)


def _read_as_shown(
    rows: Rows, header: Header, conventions: Conventions, magnified: Iterable[tuple[int, int, float]]
) -> None:
    """Replace a cell's value by what it shows, where its format and its header give the same unit.

    Under "LGD %", a cell that shows 45% holds 0.45, and must not be divided by 100 again. The same holds for
    thousands.
    """
    stated, names = set(map(key, conventions.percent_columns)), header.names.items()
    rates = {p for p, name in names if stated_scale(name[0], "rate") != 1 or stated & set(map(key, name))}
    amounts = {p for p, name in names if stated_scale(name[0], "money") != 1 or header.title_scale != 1}
    for row, column, scale in magnified if rates or amounts else ():
        value = rows[row][column] if header.body <= row < len(rows) and column < len(rows[row]) else None
        if type(value) in (int, float) and column in (rates if scale == PERCENT else amounts):
            shown = scaled(rows[row][column], scale)
            rows[row][column] = _as_percent(shown) if scale == PERCENT else shown


def _as_percent(shown: float) -> str:
    """Return a figure as a percentage. 12.125% gains a zero, so that its point is not taken for a thousands mark."""
    return re.sub(r"\.\d{3}$", r"\g<0>0", f"{shown:.15g}") + "%"


def _is_name(cell: Any) -> bool:
    return isinstance(cell, str) and bool(cell.strip()) and not is_number(cell)


def _fill_merged(rows: Rows, body: int, merged: list[tuple[tuple[int, int], tuple[int, int]]]) -> int:
    """Copy text that is merged downwards into each of its rows, and return how many cells were filled.

    A branch's name beside its loans belongs to each of them. A merged amount is not copied, because it would count
    twice.
    """
    filled = 0
    for (top, column), (bottom, right) in merged:
        if (
            body <= top < min(bottom, len(rows))
            and column == right < len(rows[top])
            and _is_name(rows[top][column])
        ):
            for row in rows[top + 1 : bottom + 1]:
                if column < len(row) and any(cell not in ("", None) for cell in row):
                    row[column] = rows[top][column]
                    filled += 1
    return filled
