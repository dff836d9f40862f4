"""The workbook of named LAMBDAs: how to copy them, their help, examples, and a check that they work here."""

from dataclasses import dataclass

from xlcredit.sheets import GENERAL, TEXT, Area, Book, Fact, Formula, Page, Style, decimals
from xlcredit.sheets.pages import Content, Value
from xlcredit.sheets.paging import paginate
from xlcredit.sheets.styles import WRAPPED
from xlcredit.templates._lambdas import LAMBDAS, basel, kuwait, logit, migration
from xlcredit.templates._lambdas.source import MOST_LOANS, PREFIX, stored
from xlcredit.templates._parts import Rows
from xlcredit.udfs._declare import FUNCTIONS, Function
from xlcredit.udfs._ranges import Range

_SUPPORTED = {
    "PD_LOGIT": logit.ARGUMENTS,
    "FICO_KW": kuwait.ARGUMENTS,
    "SEMIMARKOV_PHI": migration.PHI_ARGUMENTS,
    "RELIABILITY": migration.RELIABILITY_ARGUMENTS,
    "BASEL_CAPITAL": basel.ARGUMENTS,
}
_MODELS = (
    "Here the model is a square matrix, bare or with the same grades above and beside it, or a table headed from, to, "
    f"duration and hazard. Its grades times its longest duration may be up to {migration.MOST_STATES}. A matrix with "
    "totals or an NR column, a table of probabilities, and hazards by period give #VALUE!."
)
_DIFFERENCES = {
    "PD_LOGIT": "Here the header is the first row of applicants, and a table's first two columns are term and "
    "coefficient. Scorecards give an error.",
    "FICO_KW": "For your own points and weights, use the standalone Kuwait scorecard.",
    "SEMIMARKOV_PHI": _MODELS,
    "RELIABILITY": _MODELS,
}
_COPYING = (
    "1. Open this workbook and your own, in the same Excel.",
    "2. Right-click the tab Copy me, choose Move or Copy, choose your workbook, tick Create a copy, and click OK.",
    "3. Delete that sheet from your workbook. The functions stay, and travel with the file.",
    "4. Type =XC.BASEL_CAPITAL(1%, 45%, 100000) in a cell. It shows 3,661.82.",
)
_USING = (
    "They need Excel 365 or 2024, on Windows, a Mac or the web, and no macro. In an older Excel or in LibreOffice, "
    "use the standalone templates.",
    "They take the add-in's arguments, in the same order. Give a column in place of a cell, of up to "
    f"{MOST_LOANS:,} rows, and the results fill the cells below. A blank row gives a blank.",
    "Numbers must be numbers: text such as KSh 1,200 gives #VALUE!. So does anything else that only the add-in can "
    "read. #NUM! is a number out of range, and #N/A is a blank that is needed or a name that is not known.",
    "With some regional formats, such as Arabic (Kuwait), Excel wants semicolons between arguments. The names that "
    "begin with XC.Z_ serve the five functions, so do not delete them.",
)
_NOT_CALCULATED = "Not calculated"
_LOANS = [[0.01, 0.45, 100_000], [0.05, 0.45, 100_000], [0.2, 0.45, 100_000]]
# Basel II, Annex 5: the risk weights of other retail at these PDs, of which capital is 8%.
_RISK_WEIGHTS = (0.4577, 0.6642, 1.0028)


@dataclass(frozen=True)
class _KnownAnswer:
    label: str
    call: str
    expected: float
    tolerance: float
    source: str


def lay_out(book: Book, summary: str) -> None:
    for name, text in LAMBDAS.items():
        book.define_formula(name, text)
    start = book.page("Start", book.title, widths=(24, 84), one_page=True)
    examples = book.page(
        "Examples", "Examples", "Change the yellow cells.", widths=(22, *[14] * 9), landscape=True
    )
    _help(book.page("Help", "The functions and their arguments", widths=(24, 84)))
    checks = book.page(
        "Self-check", "Self-check", widths=(36, 14, 16, 16, 12, 60), landscape=True, one_page=True
    )
    # The check has inputs of its own, so that trying the examples cannot fail it.
    inputs = book.page(
        "Check inputs", "The self-check's inputs", "Do not change them.", widths=(22,), landscape=True
    )
    book.page(
        "Copy me", "Copy this sheet into your workbook", "The five functions come with it. Then delete it."
    )
    for name in _SUPPORTED:
        _example(examples, FUNCTIONS[name])
    _column_example(examples)
    for page in book.pages[1:3]:
        paginate(page)
    _start(start, summary, _self_check(checks, inputs))


def _start(page: Page, summary: str, verdict: Area) -> None:
    page.text(summary)
    page.gap()
    shown = page.facts([Fact("Self-check", Formula(f"={verdict}", _NOT_CALCULATED), TEXT.result)])
    _colour(page, shown)
    page.text(
        "These functions have not been run in desktop Excel. Use them only if the self-check says PASS. "
        "If it still does not after you click Enable Editing, this program has no LAMBDA.",
        "note",
    )
    page.heading("The functions")
    rows = [[PREFIX + name, FUNCTIONS[name].summary] for name in _SUPPORTED]
    page.table(["Function", "Returns"], rows, [TEXT.result, WRAPPED])
    for heading, lines in (("Copy them into your own workbook", _COPYING), ("Using them", _USING)):
        page.heading(heading)
        for line in lines:
            page.text(line)
    page.gap()
    page.text(f"xlcredit template, format {page.book.version}.", "note")


def _help(page: Page) -> None:
    for name, supported in _SUPPORTED.items():
        function = FUNCTIONS[name]
        page.heading(PREFIX + name)
        for paragraph in (f"={PREFIX}{function.syntax}", function.summary, *function.details.split("\n\n")):
            if paragraph.strip():
                page.text(" ".join(paragraph.replace("`", "").split()))
        rows = [
            [a.name, a.help if a.name in supported else "Only the add-in takes this. Here it gives #VALUE!."]
            for a in function.arguments
        ]
        page.table(["Argument", "Meaning"], rows, [TEXT, WRAPPED])
        if name in _DIFFERENCES:
            page.text(_DIFFERENCES[name], "warning")


def _call(page: Page, function: Function, style: Style) -> str:
    """Lay out the arguments of the function's example, and return the call."""
    page.heading(PREFIX + function.name)
    areas = []
    for argument, value in zip(function.arguments, function.example.arguments, strict=False):
        cells = Range(argument.name, value)
        area = Area(page.name, page.row, 1, cells.height, cells.width)
        page.put(area.top, 0, argument.name, TEXT)
        for down, row in enumerate(cells.rows):
            for across, cell in enumerate(row):
                page.put(area.top + down, area.left + across, cell, style)
        areas.append(area)
    return f"{PREFIX}{function.name}({','.join(area.here if style.role == 'input' else str(area) for area in areas)})"


def _result(call: str, value: Value) -> Formula:
    return Formula(f"={stored(call)}", value, spills=True)


def _example(page: Page, function: Function) -> None:
    call = _call(page, function, GENERAL.input)
    result = function.call(*function.example.arguments)
    value = result[0][0] if isinstance(result, list) else result
    page.facts([Fact("Result", _result(call, value), decimals(4).result, note=f"={call}")])


def _column_example(page: Page) -> None:
    page.heading("One formula for a column of loans")
    body = page.table(
        ["PD", "LGD", "Exposure", "Capital"], _LOANS, [*[GENERAL.input] * 3, decimals(2).result]
    )
    call = f"{PREFIX}BASEL_CAPITAL({','.join(body.column(column).here for column in range(3))})"
    page.put(body.top, 3, _result(call, FUNCTIONS["BASEL_CAPITAL"].call(*_LOANS[0])), decimals(2).result)
    page.put(body.top, 4, f"={call}", Style(role="note", indent=True), span=0)


def _known_answers(inputs: Page) -> list[_KnownAnswer]:
    answers = [
        _KnownAnswer(
            PREFIX + name,
            _call(inputs, function, GENERAL),
            float(example.expected),
            example.tolerance,
            example.source,
        )
        for name in _SUPPORTED
        for function, example in [(FUNCTIONS[name], FUNCTIONS[name].example)]
    ]
    inputs.heading("A column, with a bad row and a blank row")
    loans = inputs.table(["PD", "LGD", "Exposure"], [*_LOANS, [2.5, 0.45, 1], [None] * 3], [GENERAL])
    column = f"{PREFIX}BASEL_CAPITAL({','.join(str(loans.column(at)) for at in range(3))})"
    inputs.heading("Hazards")
    hazards: Rows = [["A", "B", 1, 0.2], ["A", "B", 2, 0.1], ["B", "D", 1, 0.5], ["B", "D", 2, 0.25]]
    model = inputs.table(["from", "to", "duration", "hazard"], hazards, [GENERAL]).with_header
    return [
        *answers,
        _KnownAnswer(
            "A column spills", f"INDEX({column},3,1)", 8000 * _RISK_WEIGHTS[2], 0.8, "Basel II, Annex 5"
        ),
        _KnownAnswer(
            "A bad row is an error", f"ERROR.TYPE(INDEX({column},4,1))", 6, 0, "A PD of 2.5 is #NUM!"
        ),
        _KnownAnswer("A blank row is blank", f"LEN(INDEX({column},5,1))", 0, 0, "No text and no number"),
        _KnownAnswer(
            "An argument may be skipped",
            f'{PREFIX}BASEL_CAPITAL(0.01,0.45,100,,,"basel2")',
            8 * 1.06 * _RISK_WEIGHTS[0],
            0.001,
            "Basel II, Annex 5, times 1.06",
        ),
        _KnownAnswer(
            "Time in grade counts",
            f'{PREFIX}RELIABILITY({model},3,"A")',
            1 - 0.2 * (0.5 + 0.5 * 0.25) - 0.8 * 0.1 * 0.5,
            1e-9,
            "1 - 0.2 x (0.5 + 0.5 x 0.25) - 0.8 x 0.1 x 0.5",
        ),
    ]


def _self_check(page: Page, inputs: Page) -> Area:
    """Return the cell of the verdict. No PASS is saved in the file, so only a real calculation can show one."""
    answers = _known_answers(inputs)
    page.gap()
    results = Area(page.name, page.row + 3, 1, len(answers))
    whole = Formula(f'=IF(COUNTIF({results.here},"PASS")={len(answers)},"PASS","FAIL")', _NOT_CALCULATED)
    note = "Click Enable Editing first. If none then passes, this program has no LAMBDA."
    verdict = page.facts([Fact("Result", whole, TEXT.result, note=note)])
    page.gap()
    agrees = Formula('=IF(IFERROR(ABS(D{r}-C{r})<=E{r},FALSE),"PASS","FAIL")', _NOT_CALCULATED)
    rows: list[list[Content]] = [
        [a.label, agrees, a.expected, _result(f"SUM({a.call})", None), a.tolerance, a.source] for a in answers
    ]
    headers = ["Check", "Result", "Expected", "Found", "Within", "Source of the answer"]
    page.table(headers, rows, [TEXT, TEXT, GENERAL, GENERAL, GENERAL, WRAPPED])
    _colour(page, verdict)
    _colour(page, results)
    return verdict


def _colour(page: Page, area: Area) -> None:
    page.mark(area, f'={area.cell(0).here}="PASS"', "good")
    page.mark(area, f'={area.cell(0).here}<>"PASS"', "bad")
