"""From a workbook to the same workbook with every value up to date."""

import os
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

from xlcredit._files import check_output, write_whole
from xlcredit._progress import progress
from xlcredit.errors import InputError, MissingError, OutputError
from xlcredit.headless import _freeze
from xlcredit.headless._book import OpenWorkbook
from xlcredit.headless._calculation import Calculation
from xlcredit.headless._charts import refresh_charts
from xlcredit.headless._evaluation import Evaluation
from xlcredit.headless._findings import error_cells, named_ranges, notes_on
from xlcredit.headless._inputs import checked_inputs, fill
from xlcredit.headless._results import add_prefixes, keep_saved_values, write_results
from xlcredit.tables.cells import Cell
from xlcredit.tables.workbooks import refusing_damage
from xlcredit.udfs._collector import collecting_seldom

_SUFFIXES = {
    "spreadsheetml.sheet.main+xml": ".xlsx",
    "spreadsheetml.template.main+xml": ".xltx",
    "sheet.macroEnabled.main+xml": ".xlsm",
    "template.macroEnabled.main+xml": ".xltm",
}


@collecting_seldom()
def calculate(
    workbook: str | os.PathLike[str] | bytes,
    inputs: Mapping[str, Cell] | None = None,
    output: str | os.PathLike[str] | None = None,
    *,
    freeze: bool = False,
) -> Calculation:
    """Calculate every formula of a workbook without Excel. The workbook itself is never changed.

    Args:
        workbook: The path of an .xlsx or .xlsm file, or the file's bytes.
        inputs: Values to put in first, by defined name or by address, such as `{"PD": 0.02, "Loans!B2": 5}`.
        output: Where to write the calculated copy. Without it, nothing is written.
        freeze: Turn each formula that calls an xlcredit function into its value, so that the copy needs
            no add-in.

    Returns:
        A `Calculation`. Read a result by its name or address, as in `result["PD"]`. A formula that fails
        raises nothing: its cell is listed in `errors`.

    Raises:
        InputError: The workbook cannot be read, or an input is unknown or of the wrong type.
        OutputError: The copy cannot be written. Any earlier file is intact.

    Example:
        >>> import io, xlsxwriter
        >>> file = io.BytesIO()
        >>> with xlsxwriter.Workbook(file) as book:
        ...     _ = book.add_worksheet("Loan").write_row("A1", [0.02, "=BASEL_CAPITAL(A1, 45%, 100000)"])
        ...     _ = book.define_name("PD", "=Loan!$A$1"), book.define_name("Capital", "=Loan!$B$1")
        >>> result = calculate(file.getvalue(), {"PD": "1%"})
        >>> round(result["Capital"], 2)
        3661.82
    """
    values = checked_inputs(inputs)
    if isinstance(workbook, bytes | bytearray):
        source, path = None, Path("The workbook")
    else:
        source = path = _path(workbook, "workbook", "the path of an .xlsx file, or the file's bytes")
    target = None if output is None else _path(output, "output", "the path of the file to write")
    if target:
        check_output(target, [source])
    book = OpenWorkbook(path, bytes(workbook) if isinstance(workbook, bytes | bytearray) else _read(path))
    if target:
        _check_suffix(book, path, target)
    calculation = _calculated(book, path, values, freeze)
    if target:
        write_whole(target, calculation.content)
    return calculation


def calculate_file(
    source: Path, output: Path, inputs: Mapping[str, Cell] | None = None, *, freeze: bool = False
) -> Calculation:
    """Calculate `source` and write the copy to `output`. It is `calculate` with the arguments in another order."""
    return calculate(source, inputs, output, freeze=freeze)


def _path(value: object, argument: str, wanted: str) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{argument} must be {wanted}, but it is of type {type(value).__name__}.")
    return Path(value).expanduser()


def _check_suffix(book: OpenWorkbook, source: Path, output: Path) -> None:
    kind = book.package.content_type(book.part)
    suffix = next((suffix for ending, suffix in _SUFFIXES.items() if kind.endswith(ending)), source.suffix)
    if output.suffix.lower() != suffix.lower():
        raise OutputError(
            f"Excel would not open this workbook as {output.name}. Name it {output.stem}{suffix}."
        )


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError as error:
        raise MissingError(f"There is no file {path}. Check its name and folder.") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error


def _calculated(book: OpenWorkbook, path: Path, inputs: Mapping[str, Cell], freeze: bool) -> Calculation:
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
        errors, notes = tuple(error_cells(evaluation)), tuple(notes_on(evaluation))
        names = dict(named_ranges(evaluation))
        write_results(evaluation)
        if all(error.calculated for error in errors):
            keep_saved_values(book)
        else:
            book.ask_excel_to_calculate()
        frozen = _freeze.freeze(evaluation) if freeze else 0
        add_prefixes(book)
        book.put_in_order()
    return Calculation(book.package.content(), len(book.formulas), frozen, errors, notes, names)
