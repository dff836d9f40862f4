"""The results that only the engine can give: how to get each one, and a check that the sample's is not misused."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from xlcredit.sheets import GENERAL, TEXT, Area, Book, Formula, Page
from xlcredit.sheets.styles import WRAPPED
from xlcredit.templates._parts import alert, formula

SHEET = "Pasted results"
PASTED_RESULTS = {SHEET: "How to get the results that need xlcredit's engine, and where to paste them."}
IS_PASTED = f"The yellow table is pasted. The sheet {SHEET} says how to get your own."
_HOW = (
    "1. Fill in the inputs of this workbook, such as your past loans, and save it.",
    "2. Add an empty sheet, and type the table's formula in its cell A1. Without xlcredit it shows #NAME?.",
    "3. Have the file calculated, on a PC that has the xlcredit add-in or with the command "
    "xlcredit calc THIS.xlsx -o RESULT.xlsx. Before Excel 2021, enter the formula over enough cells with "
    "Ctrl+Shift+Enter.",
    "4. Clear the old table, and paste the result in its place as values. Then delete the extra sheet.",
)


@dataclass(frozen=True)
class PastedResult:
    """A table of values. The cell `{name}_stale` has a message while it is the sample's, but its inputs are not."""

    label: str
    name: str
    sample: Area
    call: str
    inputs: Mapping[str, str | Area]
    """What the call reads, by label: a name, or cells."""
    may_shrink: bool = False
    """If so, the cell `{name}_leftover` warns when a shorter table was pasted over the sample."""


def named_inputs(*names: str) -> dict[str, str | Area]:
    return {name.removesuffix("_table").replace("_", " "): name for name in names}


def pasted_results(book: Book, results: Sequence[PastedResult]) -> None:
    note = "Fitting, optimising and simulating need xlcredit's engine. This edition holds their results as values."
    page = book.page(SHEET, SHEET, note, widths=(34, 20, 20, 12, 30), one_page=True)
    page.heading("How to get a new result")
    for line in _HOW:
        page.text(line)
    page.heading("The tables")
    lines = {}
    for result in results:
        page.put(page.row, 0, result.label, TEXT.total)
        page.put(
            page.row - 1,
            1,
            f"Paste at {result.sample.sheet}, cell {result.sample.cell(0).here}",
            TEXT.total,
            0,
        )
        page.put(page.row, 0, f"={result.call}", WRAPPED, span=0)
        lines[result.name] = page.row
        page.row += 1 + result.may_shrink
    page.heading("Changes since the sample")
    page.text(
        "A sample's result is flagged once its inputs change. A result that you have pasted is not: get it again "
        "whenever you change them. A table is watched by a checksum of its cells.",
        "note",
    )
    changed = _changes(
        page, {label: cells for result in results for label, cells in _watched(result).items()}
    )
    for result in results:
        any_input = ",".join(changed[label] for label in result.inputs)
        message = (
            f"{result.label}: this is still the sample's result, but its inputs have changed. "
            f"Paste a new one, as the sheet {SHEET} says."
        )
        stale = f'IF(AND(NOT({changed[result.label]}),OR({any_input})),"{message}","")'
        book.define(f"{result.name}_stale", alert(page, stale, row=lines[result.name]))
        if result.may_shrink:
            first, last = (changed[f"{result.label}, {end} row"] for end in ("first", "last"))
            message = f"{result.label}: the last row is still the sample's. If you pasted fewer rows, clear the rest."
            leftover = f'IF(AND({first},NOT({last})),"{message}","")'
            book.define(f"{result.name}_leftover", alert(page, leftover, row=lines[result.name] + 1))


def _watched(result: PastedResult) -> dict[str, str | Area]:
    ends = {"first": 1, "last": result.sample.height - 1} if result.may_shrink else {}
    rows = {f"{result.label}, {end} row": result.sample.row(row) for end, row in ends.items()}
    return {**result.inputs, result.label: result.sample, **rows}


def _changes(page: Page, watched: Mapping[str, str | Area]) -> dict[str, str]:
    """Return, by label, the cell that is TRUE once something differs from the sample."""

    def now(cells: str | Area) -> Formula:
        area = cells if isinstance(cells, Area) else page.book.names.get(cells)
        if area and area.height * area.width == 1:
            return formula(f'IFERROR(IF({cells}="","",{cells}),"error")')
        numbers = f"SUMPRODUCT({cells},ROW({cells})+SQRT(COLUMN({cells})))"
        return formula(f'IFERROR({numbers}+SUMPRODUCT(ISTEXT({cells})*LEN({cells})*ROW({cells})),"error")')

    # It calls an xlcredit function only so that building the workbook freezes it.
    then = formula('IF(XLCREDIT_WHY(B{r})="",B{r})')
    differs = formula('IF(COUNT(B{r}:C{r})=2,ABS(B{r}-C{r})>1E-11*ABS(C{r}),B{r}&""<>C{r}&"")')
    body = page.table(
        ["Input or table", "Now", "In the sample", "Changed"],
        [[label, now(cells), then, differs] for label, cells in watched.items()],
        [TEXT, GENERAL, GENERAL, replace(GENERAL, align="center")],
    )
    return {label: body.cell(row, 3).here for row, label in enumerate(watched)}
