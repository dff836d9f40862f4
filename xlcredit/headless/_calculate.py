"""From a workbook to the same workbook with every value up to date."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from xlcredit._files import check_output, write_whole
from xlcredit._progress import progress
from xlcredit.errors import CellError, InputError, MissingError, OutputError
from xlcredit.headless import _freeze
from xlcredit.headless._addresses import Place
from xlcredit.headless._book import Book
from xlcredit.headless._charts import refresh_charts
from xlcredit.headless._evaluation import Evaluation
from xlcredit.headless._inputs import fill, named_cell
from xlcredit.headless._reasons import reason_for
from xlcredit.headless._results import write_results
from xlcredit.headless._syntax import NOT_CALCULATED
from xlcredit.tables.cells import Cell
from xlcredit.tables.workbooks import refusing_damage

_SUFFIXES = {
    "spreadsheetml.sheet.main+xml": ".xlsx",
    "spreadsheetml.template.main+xml": ".xltx",
    "sheet.macroEnabled.main+xml": ".xlsm",
    "template.macroEnabled.main+xml": ".xltm",
}


@dataclass(frozen=True)
class ErrorCell:
    """A cell that is left with an error, such as `Loans!D7`, `#NUM!` and the reason."""

    cell: str
    code: str
    reason: str

    @property
    def calculated(self) -> bool:
        """False if the error is ours, for a formula that we cannot calculate, and Excel may do better."""
        return not self.reason.startswith(NOT_CALCULATED)

    def __str__(self) -> str:
        return f"{self.cell}: {self.code} {self.reason}"


@dataclass(frozen=True)
class Calculation:
    content: bytes = field(repr=False)
    """The calculated workbook."""
    formulas: int
    frozen: int
    errors: tuple[ErrorCell, ...]
    notes: tuple[str, ...]
    """What is not an error, but could mislead."""


def calculate(
    workbook: bytes | Path | str, inputs: Mapping[str, Cell] | None = None, *, freeze: bool = False
) -> Calculation:
    """Calculate a workbook, given as its bytes or its path. No file is written.

    `inputs` are values by defined name or by address, such as `Inputs!B2`. `freeze` turns each formula that calls
    one of our functions into its value.
    """
    path = Path("The workbook" if isinstance(workbook, bytes) else workbook)
    book = Book(path, workbook if isinstance(workbook, bytes) else _read(path))
    return _calculated(book, path, inputs or {}, freeze)


def calculate_file(
    source: Path, output: Path, inputs: Mapping[str, Cell] | None = None, *, freeze: bool = False
) -> Calculation:
    """As `calculate`, and write the result to `output`, all or nothing."""
    check_output(output, [source])
    book = Book(source, _read(source))
    kind = book.package.content_type(book.part)
    suffix = next((suffix for ending, suffix in _SUFFIXES.items() if kind.endswith(ending)), source.suffix)
    if output.suffix.lower() != suffix.lower():
        raise OutputError(
            f"Excel would not open this workbook as {output.name}. Name it {output.stem}{suffix}."
        )
    calculation = _calculated(book, source, inputs or {}, freeze)
    write_whole(output, calculation.content)
    return calculation


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError as error:
        raise MissingError(f"There is no file {path}. Check its name and folder.") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error


def _calculated(book: Book, path: Path, inputs: Mapping[str, Cell], freeze: bool) -> Calculation:
    progress("Reading formulas")
    with refusing_damage(path):
        fill(book, inputs)
        book.clear_old_results()
        book.put_in_order()
        evaluation = Evaluation(book)
        with closing(evaluation.engine):
            evaluation.run()
            progress("Writing the workbook")
            refresh_charts(evaluation)
        errors, notes = tuple(_error_cells(evaluation)), tuple(_notes(evaluation))
        write_results(evaluation)
        if not all(error.calculated for error in errors):
            book.ask_excel_to_calculate()
        frozen = _freeze.freeze(evaluation) if freeze else 0
        book.put_in_order()
    return Calculation(book.package.content(), len(book.formulas), frozen, errors, notes)


def _error_cells(evaluation: Evaluation) -> Iterator[ErrorCell]:
    book = evaluation.book
    cells: dict[Place, Cell] = {
        sheet.place_of(cell): CellError(cell.findtext("{*}v") or "", "The error was saved here as a value.")
        for sheet in book.sheets.values()
        for cell in sheet.data.iterfind("*/*[@t='e']")
    }
    cells |= evaluation.values | evaluation.spills.cells
    errors = {at: cell for at, cell in cells.items() if isinstance(cell, CellError)}
    tabs = {name: tab for tab, name in enumerate(book.sheets)}
    for at in sorted(errors, key=lambda at: (tabs[at.sheet], at)):
        yield ErrorCell(str(at), errors[at].code, reason_for(errors[at]))


def _notes(evaluation: Evaluation) -> Iterator[str]:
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
