"""Writing what was calculated into the workbook, as Excel would have saved it."""

from functools import cache, partial

from xlcredit.errors import WRONG_KIND, CellError
from xlcredit.headless import _metadata
from xlcredit.headless._addresses import CellRange, Place
from xlcredit.headless._book import EntryMode, FormulaCell, OpenWorkbook, Source
from xlcredit.headless._evaluation import Evaluation
from xlcredit.headless._natives import CHANGE_BY_THEMSELVES
from xlcredit.headless._package import Element
from xlcredit.headless._prefixes import with_prefixes
from xlcredit.headless._rewriting import with_spills_replaced
from xlcredit.headless._sheet import write
from xlcredit.headless._syntax import calls_in
from xlcredit.sheets.writing import NEWEST_CALCULATION_ENGINE
from xlcredit.tables.cells import Cell

_ALWAYS_CALCULATE = frozenset({"ca", "aca"})


def write_results(evaluation: Evaluation) -> None:
    book, spills = evaluation.book, evaluation.spills
    dynamic_mark = cache(partial(_metadata.dynamic_array_mark, book))
    reworded = []
    for sheet in {at.sheet for at in book.formulas}:
        book.package.edit(book.sheets[sheet].part)
    for at, formula in book.formulas.items():
        write_value(evaluation, at, formula.cell, evaluation.values[at], calculated=True)
        entry, translation = formula.source.entry, evaluation.translations[formula.source]
        if (at in evaluation.arrays or translation.needs_array) and entry is EntryMode.TYPED:
            formula.cell.set("cm", dynamic_mark())
            reworded.append(formula)
        elif translation.reads_spills and "#" in (formula.element.text or ""):
            reworded.append(formula)
    write_out(book, reworded)
    for formula in reworded:
        formula.element.text = with_spills_replaced(
            formula.source.text(formula.at), formula.at, lambda _: None
        )
    for at, formula in book.formulas.items():
        if formula.cell.get("cm"):
            formula.element.set("t", "array")
            formula.element.set("ref", spills.areas.get(at, CellRange.starting(at)).address())
    for at, value in spills.cells.items():
        write_value(evaluation, at, book.sheets[at.sheet].cell(at.row, at.column), value, calculated=True)


def write_value(evaluation: Evaluation, at: Place, cell: Element, value: Cell, *, calculated: bool) -> None:
    """Put a result in its cell. #SPILL! and #CALC! are stored as #VALUE!, with a record of what is meant."""
    if not isinstance(value, CellError) or value.code not in _metadata.NEW_ERRORS:
        write(cell, value, calculated=calculated)
        return
    fields = {"errorType": _metadata.NEW_ERRORS[value.code], "subType": _metadata.EMPTY_ARRAY}
    if value.code == "#SPILL!":
        rows = evaluation.arrays.get(at, [[value]])
        cause = evaluation.spills.causes.get(at, _metadata.OBSTRUCTED)
        fields = {"colOffset": len(rows[0]) - 1, "errorType": fields["errorType"], "rwOffset": len(rows) - 1}
        fields["subType"] = cause
    write(cell, CellError(WRONG_KIND), calculated=calculated)
    key = tuple(fields.items())
    if key not in evaluation.book.error_marks:
        evaluation.book.error_marks[key] = _metadata.error_mark(evaluation.book, fields)
    cell.set("vm", evaluation.book.error_marks[key])


def add_prefixes(book: OpenWorkbook) -> None:
    """Give newer functions their prefix. In a file, Excel knows XLOOKUP only as _xlfn.XLOOKUP."""
    needs = cache(lambda source: with_prefixes(text := source.text(source.at)) != text)
    for formula in book.formulas.values():
        if needs(formula.source) and formula.element.text:
            formula.element.text = with_prefixes(formula.element.text)
    for name in book.names.values():
        if name.text and (text := with_prefixes(name.text)) != name.text:
            book.package.edit(book.part)
            name.text = text


def keep_saved_values(book: OpenWorkbook) -> None:
    """Ask Excel not to calculate on opening: without the add-in, that would turn our functions into #NAME?."""

    @cache
    def changes(source: Source) -> bool:
        return any(name in CHANGE_BY_THEMSELVES for name, _ in calls_in(source.text(source.at)))

    for formula in book.formulas.values():
        if not _ALWAYS_CALCULATE.isdisjoint(formula.element.keys()) and not changes(formula.source):
            for flag in _ALWAYS_CALCULATE:
                formula.element.attrib.pop(flag, "")
    settings = book.calculation_settings()
    for flag in ("fullCalcOnLoad", "forceFullCalc", "calcCompleted"):
        settings.attrib.pop(flag, "")
    # Excel also calculates a file that was last calculated by an older version.
    saved = settings.get("calcId", "")
    settings.set("calcId", str(max(int(saved) if saved.isdigit() else 0, NEWEST_CALCULATION_ENGINE)))


def write_out(book: OpenWorkbook, changing: list[FormulaCell]) -> None:
    """Before formulas change, give each cell that shares one of them a text of its own."""
    sources = {formula.source for formula in changing}
    for formula in book.formulas.values():
        if formula.source in sources and formula.element.get("t") == "shared":
            formula.element.attrib.clear()
            formula.element.text = formula.source.text(formula.at)
    if changing:
        # Excel builds the order of calculation again, but takes a wrong one for damage.
        for part in book.package.links(book.part, "calcChain").values():
            book.package.drop(book.part, part)
