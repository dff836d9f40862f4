"""What a caller is told about a calculated workbook: its named ranges, its errors and our notes."""

from collections.abc import Iterator
from itertools import chain

from xlcredit.errors import CellError
from xlcredit.headless._addresses import A1, CellRange, Place
from xlcredit.headless._calculation import ErrorCell
from xlcredit.headless._evaluation import Evaluation
from xlcredit.headless._inputs import named_cell
from xlcredit.headless._package import is_on
from xlcredit.headless._reasons import reason_for
from xlcredit.headless._syntax import Call, NotCalculated, Reference, parse
from xlcredit.tables.cells import Cell


def named_ranges(evaluation: Evaluation) -> Iterator[tuple[str, CellRange]]:
    """Yield each visible name that stands for cells. A sheet's own name is led by its sheet, as in Loans!Rate."""
    book = evaluation.book
    for (scope, word), definition in book.names.items():
        if word.startswith("_xl") or is_on(definition, "hidden"):
            continue
        try:
            nodes = parse(definition.text or "", A1)
        except NotCalculated:
            continue
        node = nodes[0] if len(nodes) == 1 else None
        spills = isinstance(node, Call) and node.name == "ANCHORARRAY"
        if isinstance(node, Call) and spills:
            node = next(iter(chain(*node.arguments)), None)
        if isinstance(node, Reference) and (area := book.area_of(node)):
            name = (f"{book.sheet_named(scope)}!" if scope else "") + definition.get("name", "")
            yield name, (evaluation.spill_of(area.corner) if spills else None) or area


def error_cells(evaluation: Evaluation) -> Iterator[ErrorCell]:
    book = evaluation.book
    cells: dict[Place, Cell] = {
        sheet.place_of(cell): CellError(cell.findtext("{*}v") or "", "The error was saved here as a value.")
        for sheet in book.sheets.values()
        for cell in sheet.saved_errors()
    }
    cells.update(evaluation.values)
    cells.update(evaluation.spills.cells)
    errors = {at: cell for at, cell in cells.items() if isinstance(cell, CellError)}
    tabs = {name: tab for tab, name in enumerate(book.sheets)}
    for at in sorted(errors, key=lambda at: (tabs[at.sheet], at)):
        yield ErrorCell(str(at), errors[at].code, reason_for(errors[at]))


def notes_on(evaluation: Evaluation) -> Iterator[str]:
    book = evaluation.book
    for at, rows in evaluation.arrays.items():
        area = evaluation.spills.areas.get(at)
        if area and (len(rows) > area.height or len(rows[0]) > area.width):
            yield (
                f"{at}: the array formula shows {area.height:,} x {area.width:,} cells of a result that has "
                f"{len(rows):,} x {len(rows[0]):,}. Enter it as an ordinary formula to let it spill."
            )
    for (_, name), definition in book.names.items():
        # A template says which input is at fault in a cell with such a name.
        if name.endswith("_fault") and (cell := named_cell(book, definition.text or "")):
            message = evaluation.values.get(cell)
            if message and isinstance(message, str):
                yield f"{cell} says: {message}"
    if book.package.links(book.part, "pivotCacheDefinition"):
        yield "Pivot tables were not refreshed. Refresh them in Excel."
    if book.package.links(book.part, "connections"):
        yield "Queries and data connections were not refreshed."
    if book.package.links(book.part, "vbaProject"):
        yield "Macros were kept, and were not run."
