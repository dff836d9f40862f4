"""A workbook that calls every function against a known answer, and shows one PASS or FAIL."""

from dataclasses import dataclass

import xlcredit.udfs  # noqa: F401 - importing it fills FUNCTIONS
from xlcredit import __version__
from xlcredit.sheets import GENERAL, TEXT, Area, Book, Fact, Formula, Page, to_bytes
from xlcredit.sheets.pages import Content
from xlcredit.sheets.styles import WRAPPED
from xlcredit.udfs._declare import FUNCTIONS, Function
from xlcredit.udfs._ranges import Range

_NOT_CALCULATED = "Not calculated yet. Click Enable Editing, or press Ctrl+Alt+F9."
_NOT_LOADED = "The add-in is not loaded. Run xlcredit doctor."
_NUM_ERROR_TYPE, _NA_ERROR_TYPE = 6, 7
_LONG_COLUMN_ROWS = 70_000


@dataclass(frozen=True)
class _Case:
    name: str
    expression: str
    expected: float | str
    source: str
    tolerance: float = 0


def build_self_test() -> bytes:
    """Its stored results all say FAIL, so only a real calculation can show PASS."""
    book = Book("xlcredit self-test", "self-test", 1)
    subtitle = f"Each function of xlcredit {__version__} is called, and compared with a known answer."
    page = book.page("Self-test", book.title, subtitle, widths=(26, 9, 18, 18, 14, 34, 54), landscape=True)
    inputs = book.page("Inputs", "Inputs", "The arguments of each call.", landscape=True)
    checks = [_example(FUNCTIONS[name], inputs) for name in sorted(FUNCTIONS)] + _error_checks(inputs)
    checks.append(_long_result_check(book))

    page.gap()
    count = len(checks)
    verdict = Formula(f'=IF(COUNTIF(Checks,"PASS")={count},"PASS","FAIL")', "FAIL")
    passed = Formula(f'=COUNTIF(Checks,"PASS")&" of {count} checks pass."', _NOT_CALCULATED)
    result = page.facts([Fact("Result", verdict, TEXT.result, "Result", passed)])
    page.heights[result.top] = 24
    page.gap()
    body = page.table(
        ["Check", "Result", "Expected", "Found", "Within", "Why it fails", "Source of the answer"],
        map(_row, checks),
        [TEXT, TEXT, GENERAL, GENERAL, GENERAL, WRAPPED],
        names=["", "Checks"],
    )
    page.frozen = (body.top, 0)
    for area in (result, body.column(1)):
        page.mark(area, f'={area.cell(0).here}="PASS"', "good")
        page.mark(area, f'={area.cell(0).here}<>"PASS"', "bad")
    return to_bytes(book)


def _row(check: _Case) -> list[Content]:
    is_text = isinstance(check.expected, str)
    agrees = "EXACT(D{r},C{r})" if is_text else "AND(ISNUMBER(D{r}),ABS(D{r}-C{r})<=E{r})"
    why = f'IF(ISERROR(D{{r}}),IFERROR(XLCREDIT_WHY(D{{r}}),"{_NOT_LOADED}"),"The answer differs.")'
    return [
        check.name,
        Formula(f'=IF(IFERROR({agrees},FALSE),"PASS","FAIL")', "FAIL"),
        check.expected,
        # NOW makes Excel call the function at each opening, so a PASS saved on another day does not last.
        Formula(f"=IF(NOW()>0,{check.expression})", spills=True),
        check.tolerance,
        Formula(f'=IF(B{{r}}="PASS","",{why})', spills=True),
        check.source,
    ]


def _example(function: Function, inputs: Page) -> _Case:
    example = function.example
    inputs.heading(function.name)
    references = [
        str(_argument(inputs, argument.name, value))
        for argument, value in zip(function.arguments, example.arguments, strict=False)
    ]
    call = f"{function.name}({','.join(references)})"
    if isinstance(function.call(*example.arguments), list):
        call = f"INDEX({call},{example.at[0] + 1},{example.at[1] + 1})"
    return _Case(function.name, call, example.expected, example.source, example.tolerance)


def _argument(inputs: Page, name: str, value: object) -> Area:
    cells = Range(name, value)
    area = Area(inputs.name, inputs.row, 1, cells.height, cells.width)
    inputs.put(area.top, 0, name, TEXT)
    for down, row in enumerate(cells.rows):
        for across, cell in enumerate(row):
            inputs.put(area.top + down, area.left + across, cell)
    return area


def _long_result_check(book: Book) -> _Case:
    """Some versions of Excel are said to cut a VBA function's result at 65,536 rows."""
    page = book.page("Long column", hidden=True)
    exposures = Area(page.name, 0, 0, _LONG_COLUMN_ROWS)
    page.put(0, 0, 1)
    page.put(_LONG_COLUMN_ROWS - 1, 0, 1250)
    return _Case(
        f"A result of {_LONG_COLUMN_ROWS:,} rows",
        f"INDEX(BASEL_CAPITAL(0.01,0.45,{exposures}),{_LONG_COLUMN_ROWS},1)",
        45.77,
        "Basel II, Annex 5. If only this fails, give a function at most 65,536 rows at a time",
        0.01,
    )


def _error_checks(inputs: Page) -> list[_Case]:
    """What only a real Excel can confirm of the VBA."""
    inputs.heading("Errors, on purpose")
    pds = _argument(inputs, "pd", [0.01, 2.5])
    impossible = f"BASEL_CAPITAL({pds.cell(1)},0.45,100)"
    error = inputs.facts([Fact("capital", Formula(f"=IF(NOW()>0,{impossible})", spills=True))])
    source = "A PD of 2.5 is out of range, which is #NUM!"
    return [
        _Case("An error is a real error", f"ERROR.TYPE({impossible})", _NUM_ERROR_TYPE, source),
        _Case(
            "An error in a column",
            f"ERROR.TYPE(INDEX(BASEL_CAPITAL({pds},0.45,100),2,1))",
            _NUM_ERROR_TYPE,
            source,
        ),
        _Case(
            "An error passed in",
            # Without the first call, this could pass where the function is unknown.
            f"IF(BASEL_CAPITAL({pds.cell(0)},0.45,100)>0,ERROR.TYPE(BASEL_CAPITAL(NA(),0.45,100)))",
            _NA_ERROR_TYPE,
            "#N/A stays #N/A",
        ),
        _Case(
            "XLCREDIT_WHY",
            f'IF(ISNUMBER(FIND("2.5",XLCREDIT_WHY({error}))),1,0)',
            1,
            "The reason quotes the PD of 2.5",
        ),
    ]
