"""The Kuwait template's sheet for a pasted list of applicants."""

from collections.abc import Sequence

from xlcredit.scoring.kuwait import SALARY_CAP
from xlcredit.sheets import COUNT, TEXT, Area, Book, Fact, Page, decimals, percent
from xlcredit.sheets.areas import letters
from xlcredit.sheets.pages import Validation
from xlcredit.sheets.styles import CENTRED, NOTE
from xlcredit.templates import _samples
from xlcredit.templates._entries import first_failure, is_valid
from xlcredit.templates._parts import either, first_fault, formula, grow, spilling
from xlcredit.templates._pasting import ROWS, Field, Pasted, fill_in, measured
from xlcredit.templates._standalone import kuwait
from xlcredit.templates._standalone.steps import Step, steps_table

STANDALONE_ROWS = 200
_SAMPLE_ROWS = 30
_HEADERS = ("Score", "Cut-off", "Chief reason")
_STYLES = (decimals(3).engine, CENTRED, TEXT.engine)
_CUT_OFF = "IF(ISNUMBER(Cut_off),IF(AND(Cut_off>=0,Cut_off<=100),Cut_off,NA()),NA())"


def batch(book: Book, applicant: Sequence[Fact], cap: Validation) -> None:
    """Add the sheet Batch. `applicant` has the form's inputs, in the order of FICO_KW's arguments."""
    note = (
        "These applicants are simulated. A faulty row shows an error in that row alone. A blank cap is 40%."
    )
    page = book.page("Batch", "Batch of applicants", note, widths=(*[12] * 12, 7, 9, 9, 74), landscape=True)
    figures = [Field(fact.name.replace("_", " "), fact.style, fact.valid) for fact in applicant]
    fields = [Field("Applicant", TEXT), *figures, Field("Cap", percent(0), cap)]
    top = page.row
    page.row += 3
    rows = _samples.kuwaiti_applicants(_SAMPLE_ROWS)
    sample = fill_in(page, fields, rows + [[]] * (0 if book.needs_add_in else STANDALONE_ROWS - len(rows)))
    table = measured(page, top, "Applicants", sample, own_columns=False)
    results = sample.column(len(fields), len(_HEADERS))
    grow(page, results.left, *_STYLES)
    if book.needs_add_in:
        _spilled_results(page, table, results, [fact.name for fact in applicant], cap["minimum"])
    else:
        _results_by_row(page, results, fields)
    verdicts = results.row(0, ROWS).column(1)
    page.mark(verdicts, f'={verdicts.cell(0).here}="Pass"', "good")
    page.mark(verdicts, f'={verdicts.cell(0).here}="Fail"', "bad")

    # A row beyond the end of a table that cannot grow would otherwise be blank, and look like no applicant.
    unscored = f"COUNTA({table.column(1)})-COUNT({verdicts.column(-1).here})"
    page.put(top + 1, 0, "Not scored", TEXT)
    count = page.put(top + 1, 1, formula(f"MAX({unscored},0)"), COUNT)
    book.define("Not_scored", count)
    page.mark(count, f"={count.here}>0", "bad")
    advice = either(
        book,
        "Before Excel 2021, enter each result over more rows.",
        f"For more than {STANDALONE_ROWS} applicants, first copy the whole of the last row down.",
    )
    page.put(top + 1, 2, f"Faulty rows, and any beyond the last score. {advice}", NOTE, span=0)


def _spilled_results(
    page: Page, table: Pasted, results: Area, names: Sequence[str], least_cap: float
) -> None:
    """Add the results as spilled calls.

    Every range has a name, because VBA cannot enter an array formula of more than 255 characters.
    """
    book = page.book
    # Excel 2016 and 2019 would repeat a single applicant's result in every row, so no range is shorter than the sample.
    last = f"MAX({table.name}_rows,{results.height})"
    for column, name in enumerate([*names, "Cap"], 2):
        cells = f"INDEX({table.name},2,{column}):INDEX({table.name},{last}+1,{column})"
        book.define_formula(f"All_{name.lower()}", cells)
    scores = results.row(0, ROWS).column(0)
    book.define_formula("All_scores", f"{scores.cell(0)}:INDEX({scores},{last})")
    # 0.4 pasted as a percentage is a cap that the function would accept.
    book.define_formula("All_caps", f'IF(All_cap="","",IF(All_cap<{least_cap},NA(),All_cap))')
    arguments = ",".join([*(f"All_{name.lower()}" for name in names), "All_caps", "Bands"])
    page.table(_HEADERS, [[]] * results.height, _STYLES, at=(results.top - 1, results.left))
    texts = (
        f"FICO_KW({arguments})",
        f'IF(All_scores="","",IF(All_scores>={_CUT_OFF},"Pass","Fail"))',
        f'INDEX(FICO_KW_DETAIL({arguments},FALSE),0,Categories+1)&""',
    )
    for column, (text, style) in enumerate(zip(texts, _STYLES, strict=True), results.left):
        page.put(results.top, column, spilling(text), style)
    # Where a user has entered the formulas over more rows than are filled, those rows hold #N/A.
    first = results.cell(0).here
    surplus = f"=IFERROR(AND(ISNA({first}),ROW({first})-{results.top}>{table.name}_rows),FALSE)"
    page.hide(results.row(0, ROWS), surplus)


def _results_by_row(page: Page, results: Area, fields: Sequence[Field]) -> None:
    """Add the results as plain formulas.

    Each row has all its own working to the right, so that copying a row down makes the table longer.
    """
    cells = [f"${letters(column)}{{r}}" for column in range(1, len(fields))]
    checks = [
        (is_valid(cell, field.valid), f"{field.header}: {field.valid['error_message']}")
        for cell, field in zip(cells, fields[1:], strict=True)
        if field.valid
    ]
    cap, (cap_is_valid, message) = cells[-1], checks.pop()
    checks.append((f"IF(ISBLANK({cap}),TRUE,{cap_is_valid})", message))
    # A space marks an empty row: it is no fault, and the row still looks empty to xlcredit score.
    fault = (
        f'IF(COUNTA({cells[0]}:{cap})=0," ",{first_fault("Bands_fault", otherwise=first_failure(checks))})'
    )
    texts = (
        f'IF([fault]="",{kuwait.score(kuwait.BANDS)},IF([fault]=" ","",NA()))',
        f'IF([score]="","",IF([score]>={_CUT_OFF},"Pass","Fail"))',
        f'IF([fault]="",{kuwait.reason(kuwait.BANDS, 1)},IF([fault]=" ","",[fault]))',
    )
    steps = {
        key: Step(header, text, style)
        for key, header, text, style in zip(
            ("score", "verdict", "reason"), _HEADERS, texts, _STYLES, strict=True
        )
    }
    steps["fault"] = Step("Fault", fault, TEXT)
    figures = dict(zip(kuwait.FIGURES, [*cells[:-1], f"IF(ISBLANK({cap}),{SALARY_CAP},{cap})"], strict=True))
    steps |= kuwait.scoring_steps(results.top - 1, results.left + len(steps), figures, '[fault]=""')
    steps_table(page, steps, results.height, at=(results.top - 1, results.left))
    reasons = results.row(0, ROWS).column(2)
    page.mark(reasons, f"=ISNA({results.cell(0).here})", "bad")
    page.print_area = Area(page.name, 0, 0, results.top + results.height, results.left + results.width)
