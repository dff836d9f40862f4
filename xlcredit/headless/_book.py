"""A workbook opened for calculation: its sheets, names, tables and formulas."""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path

from xlcredit import _limits
from xlcredit.errors import InputError
from xlcredit.headless._addresses import A1, CellRange, Place
from xlcredit.headless._package import Element, Package, append, is_on, kind_of, link_id, parent_of, remove
from xlcredit.headless._rewriting import mover
from xlcredit.headless._sheet import Sheet, drop_value
from xlcredit.headless._syntax import Name, Reference
from xlcredit.headless._tables import ExcelTable
from xlcredit.tables.workbooks import OLE, check_package, refusing_damage

# A cell takes about 3 kB while it is being calculated.
MOST_CELLS = 5_000_000
_XLSXWRITER_BUILD = "4505"
_BEFORE_CALCULATION_SETTINGS = ("sheets", "functionGroups", "externalReferences", "definedNames")


class EntryMode(Enum):
    """How a formula was entered, which decides what becomes of a result of many cells."""

    PLAIN = auto()
    """Saved by a spreadsheet as an ordinary formula: it gives one value."""
    TYPED = auto()
    """Written by a program as an ordinary formula: it spills, as if typed in today's Excel."""
    DYNAMIC = auto()
    FIXED = auto()
    """An array formula of a set size, as Ctrl+Shift+Enter makes."""
    DATA_TABLE = auto()


SET_SIZE = (EntryMode.FIXED, EntryMode.DATA_TABLE)
"""These fill the cells that they were entered in, whatever the size of the result."""


@dataclass(eq=False, slots=True)
class Source:
    """A formula as first written. The cells filled from it share it, so it is taken apart only once."""

    at: Place
    entry: EntryMode
    moved: Callable[[int, int], str]

    def text(self, at: Place) -> str:
        return self.moved(at.row - self.at.row, at.column - self.at.column)


@dataclass(eq=False, slots=True)
class FormulaCell:
    at: Place
    source: Source
    cell: Element
    element: Element
    saved_area: CellRange | None
    """The cells that an array formula filled when the file was saved."""


class OpenWorkbook:
    def __init__(self, path: Path, content: bytes) -> None:
        self.error_marks: dict[object, str] = {}
        """The records of #SPILL! and #CALC! that were written so far."""
        check_package(path, content)
        if content.startswith(OLE):
            raise _not_xlsx(path)
        with refusing_damage(path):
            self.package = Package(content)
            self.part = next(iter(self.package.links("", "officeDocument").values()), "")
            if not self.part.endswith(".xml"):
                raise _not_xlsx(path)
            self.root = self.package.read(self.part)
            if self.root.find("{*}sheets") is None:
                raise _not_xlsx(path)
            self._read_sheets(path)
            self.names = {self._name_key(name): name for name in self.root.iterfind("{*}definedNames/*")}
            self.tables = [
                ExcelTable.read(sheet.name, part, self.package.read(part))
                for sheet in self.sheets.values()
                for part in self.package.links(sheet.part, "table").values()
            ]
            self.formulas = {f.at: f for sheet in self.sheets.values() for f in self._formulas_of(sheet)}
        if any(c.get("fullPrecision") in ("0", "false") for c in self.root.iterfind("{*}calcPr")):
            raise InputError(
                f'{path.name} is set to "precision as displayed", which only Excel can follow. '
                "Turn that off under File, Options, Advanced, and use ROUND."
            )

    @property
    def uses_1904(self) -> bool:
        return is_on(self.root.find("{*}workbookPr"), "date1904")

    @property
    def day_zero(self) -> dt.date:
        return dt.date(1904, 1, 1) if self.uses_1904 else dt.date(1899, 12, 30)

    def sheet_named(self, name: str) -> str | None:
        return next((sheet for sheet in self.sheets if sheet.casefold() == name.casefold()), None)

    def area_of(self, reference: Reference) -> CellRange | None:
        """The cells that a reference in a name or a chart stands for, or None if its sheet does not exist."""
        sheet = self.sheet_named(reference.sheet)
        return reference.area(A1)._replace(sheet=sheet) if sheet else None

    def definition(self, name: Name, sheet: str) -> Element | None:
        """What a name means on a sheet: the sheet's own name comes before the workbook's."""
        word = name.name.casefold()
        return self.names.get(((name.sheet or sheet).casefold(), word), self.names.get(("", word)))

    def clear_old_results(self) -> None:
        """Remove what an earlier calculation saved, so that it is not read as an input and blocks no spill."""
        for formula in self.formulas.values():
            drop_value(formula.cell)
            if formula.saved_area:
                sheet = self.sheets[formula.at.sheet]
                for at in sheet.filled_in(formula.saved_area):
                    if at not in self.formulas:
                        sheet.clear(at)

    def ask_excel_to_calculate(self) -> None:
        """Have Excel calculate on opening. It would otherwise show our errors for formulas that only it knows."""
        self.calculation_settings().set("fullCalcOnLoad", "1")

    def calculation_settings(self) -> Element:
        """Return the element calcPr, to be changed. A workbook that has none gets one, in its proper place."""
        root = self.package.edit(self.part)
        settings = root.find("{*}calcPr")
        if settings is None:
            before = [part for part in root if kind_of(part) in _BEFORE_CALCULATION_SETTINGS]
            before[-1].addnext(settings := append(root, "calcPr"))
        return settings

    def put_in_order(self) -> None:
        for sheet in self.sheets.values():
            sheet.put_in_order()

    def _read_sheets(self, path: Path) -> None:
        parts = self.package.links(self.part, "worksheet")
        cells = sum(self.package.parts[part].count(b"<c ") for part in parts.values())
        _limits.check_limit(cells, MOST_CELLS, f"cells in {path.name}", "Split it, or use xlcredit report.")
        tabs = self.root.findall("{*}sheets/{*}sheet")
        self._tabs = [tab.get("name", "") for tab in tabs]
        self.sheets = {
            name: Sheet(self.package, name, parts[link_id(tab)])
            for name, tab in zip(self._tabs, tabs, strict=True)
            if link_id(tab) in parts
        }

    def _name_key(self, name: Element) -> tuple[str, str]:
        tab = name.get("localSheetId")
        return self._tabs[int(tab)].casefold() if tab else "", name.get("name", "").casefold()

    def _formulas_of(self, sheet: Sheet) -> Iterator[FormulaCell]:
        version = self.root.find("{*}fileVersion")
        by_program = version is None or version.get("rupBuild") == _XLSXWRITER_BUILD
        ordinary = EntryMode.TYPED if by_program else EntryMode.PLAIN
        shared: dict[str | None, Source] = {}
        above: dict[int, Source] = {}
        for element in list(sheet.data.iter("{*}f")):
            cell, kind, text = parent_of(element), element.get("t"), element.text
            at, area, entry = sheet.place_of(cell), None, ordinary
            if kind in ("array", "dataTable"):
                area = CellRange.parse(sheet.name, element.get("ref") or cell.get("r", ""))
                area = CellRange.starting(at, area.height, area.width)
                _limits.check_limit(area.size, _limits.RESULT_CELLS, f"cells in the array formula at {at}")
                entry = (
                    EntryMode.DATA_TABLE
                    if kind == "dataTable"
                    else EntryMode.DYNAMIC
                    if cell.get("cm")
                    else EntryMode.FIXED
                )
            if not text and kind == "shared":
                source = shared[element.get("si")]
            elif text or area:
                known = above.get(at.column)
                same = known and known.entry is entry and known.text(at) == text
                source = above[at.column] = known if known and same else Source(at, entry, mover(text or ""))
                if kind == "shared":
                    shared[element.get("si")] = source
            else:
                # Excel marks the cells of a volatile spill with an empty formula.
                remove(element)
                continue
            yield FormulaCell(at, source, cell, element, area)


def _not_xlsx(path: Path) -> InputError:
    return InputError(f"{path.name} is not an .xlsx or .xlsm workbook. Open it in Excel and save it as one.")
