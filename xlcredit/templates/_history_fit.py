"""The Semi-Markov template's sheets for a model fitted to a pasted history."""

from collections.abc import Sequence

from xlcredit.sheets import (
    COUNT,
    GENERAL,
    PERCENT,
    TEXT,
    Book,
    Chart,
    Fact,
    Formula,
    Page,
    Series,
    decimals,
)
from xlcredit.sheets.pages import Content
from xlcredit.sheets.styles import CENTRED, HEADING
from xlcredit.templates import _samples
from xlcredit.templates._entries import (
    amounts,
    choice,
    entry,
    form,
    guard,
    guarded,
    listed_in,
    within,
)
from xlcredit.templates._parts import (
    CUT_SHORT,
    P_VALUE,
    Rows,
    alert,
    either,
    explain,
    first_fault,
    formula,
    grow,
    spill,
    statistics,
)
from xlcredit.templates._pasting import Field, pasted
from xlcredit.templates._reserves import reserves
from xlcredit.templates._standalone import hazards as plain
from xlcredit.templates._standalone.pasted_results import (
    PastedResult,
    named_inputs,
)

SIMULATION_AT = (3, 8)
_GRADES = ("A", "BBB", "BB", "B", "D")
_MONTHS, _LOANS, _HORIZON, _HAZARDS = 24, 400, 12, 41
_ROOM_FOR_HAZARDS, _ROOM_FOR_GRADES = 100_000, 61
_FAULT = "Fit_fault"
_LOAN = (
    entry("Grade now", "Grade_now", "BB", GENERAL, listed_in("History_grades")),
    entry("Periods in the grade", "Time_in_grade", 4, COUNT, within(0, 1200, COUNT, whole=True)),
    entry(
        "Exposure",
        "Fit_exposure",
        1_000_000,
        COUNT,
        amounts(),
        "0 skips the reserve. Its assumptions are on Capital.",
    ),
)


def history_fit(book: Book) -> tuple[Page, list[PastedResult]]:
    """Return the sheet Models, which is free at `SIMULATION_AT`, and the tables on it that need the engine."""
    source = either(book, "of the sheet Past grades", "as pasted on Models")
    note = f"A semi-Markov model {source}, against a Markov matrix, which ignores time in the grade."
    page = book.page(
        "Fit", "Default curves by time in grade", note, widths=(28, 17, 17, 17, 22), one_page=True
    )
    note = "This history is simulated, so that a loan that has just slipped is likelier to slip again."
    sheet = book.page("Past grades", "Past grades", note, widths=(10, *[8.5] * (_MONTHS + 1)), landscape=True)
    centred = CENTRED
    fields = [Field("Loan id", TEXT), *(Field(f"Month {month}", centred) for month in range(_MONTHS + 1))]
    paths = _samples.grade_paths(_LOANS, _MONTHS, len(_GRADES))
    rows = [[f"S{number:03}", *(_GRADES[grade] for grade in path)] for number, path in enumerate(paths, 1)]
    history = pasted(sheet, "Past_grades", fields, rows)
    models = _models(book, f"({history},Grade_order,Period,History_options)")
    _curves(page)
    return models


def _models(book: Book, arguments: str) -> tuple[Page, list[PastedResult]]:
    note = either(
        book,
        "Each table is one call, and grows with the history.",
        "Clear a table, and paste your own over it as values, with its header. Pasted results says how to get one.",
    )
    page = book.page(
        "Models", "Models", note, widths=(12, 12, 10, 10, 3, 32, 12, 3, *[10] * 9), landscape=True
    )
    page.put(3, 0, "Hazards", HEADING, span=4)
    styles = [TEXT, TEXT, COUNT, decimals(4)]
    hazards = spill(page, f"SEMIMARKOV_FIT{arguments}", _HAZARDS, styles, at=(4, 0))
    grow(page, 0, *styles, TEXT, TEXT, GENERAL, TEXT, TEXT, *[decimals(4)] * 8)
    book.define("Hazards", hazards.row(0, _ROOM_FOR_HAZARDS))
    page.put(3, 5, "Tests", HEADING, span=2)
    test = [decimals(1), COUNT, P_VALUE]
    figures = [COUNT, COUNT, *test, *test, COUNT, decimals(4), decimals(4), PERCENT]
    tests = statistics(page, f"SEMIMARKOV_TEST{arguments}", figures, (4, 5))
    book.define("Tests", tests)
    page.put(14, 8, "Markov matrix of the history", HEADING, span=9)
    styles = [TEXT, *[decimals(4)] * len(_GRADES)]
    markov = spill(page, f"TRANSITION_MATRIX{arguments}", len(_GRADES), styles, at=(15, 8))
    book.define("Markov_matrix", markov.row(0, _ROOM_FOR_GRADES).column(0, _ROOM_FOR_GRADES))
    if book.needs_add_in:
        book.define("History_grades", markov.row(1, _ROOM_FOR_GRADES - 1).column(0))
    sizes = [
        Fact(
            label,
            formula(either(book, f"ROWS({function}{arguments})", plain.row_count(book.names[table]))),
            COUNT,
            name,
        )
        for label, function, table, name in (
            ("Rows of hazards", "SEMIMARKOV_FIT", "Hazards", "Hazard_rows"),
            ("Rows of the Markov matrix", "TRANSITION_MATRIX", "Markov_matrix", "Markov_rows"),
        )
    ]
    form(page, "Sizes, with headers", sizes, (18, 5))
    # The sample history has no dates, so the length of a period does not change its fit.
    inputs = named_inputs("Past_grades_table", "Grade_order", "History_options")
    with_hazards = inputs | {"Hazards": hazards}
    return page, [
        PastedResult("Hazards", "Hazards", hazards, f"SEMIMARKOV_FIT{arguments}", inputs, may_shrink=True),
        PastedResult("Tests", "Tests", tests, f"SEMIMARKOV_TEST{arguments}", with_hazards),
        PastedResult("Markov matrix", "Markov_matrix", markov, f"TRANSITION_MATRIX{arguments}", with_hazards),
    ]


def _curves(page: Page) -> None:
    book = page.book
    order = "Only if their names do not tell, such as Good, Late, Bad"
    options = [
        choice(
            "A period is a", "Period", ("month", "quarter", "year"), "month", "The time between two grades"
        ),
        entry("Grades, best first", "Grade_order", None, GENERAL, None, order),
        entry("Options", "History_options", None, GENERAL, None, "Such as unit=days, or duplicates=worst"),
    ]
    form(page, "Fit", options)
    form(page, "A loan", _LOAN)
    guard(page, _FAULT)
    evidence = (
        ("Loans", "loans", COUNT, ""),
        ("p-value for time in grade", "age test p-value", P_VALUE, "Below 0.05, time in the grade matters."),
        (
            "Log-loss, Markov",
            "log-loss, Markov",
            decimals(4),
            "On loans held out of the fit. Lower is better.",
        ),
        ("Log-loss, semi-Markov", "log-loss, semi-Markov", decimals(4), ""),
    )
    look_up = 'VLOOKUP("{}",Tests,2,FALSE)'
    look_up = either(book, look_up, f'IF(Tests_stale="",{look_up},"Not pasted")')
    facts = [
        Fact(label, formula(look_up.format(row)), style, note=note) for label, row, style, note in evidence
    ]
    form(page, "Evidence", facts)
    whole = "AND(COUNTA(INDEX(Hazards,0,1))>=Hazard_rows,COUNTA(INDEX(Markov_matrix,0,1))>=Markov_rows)"
    anchor = page.book.names["Hazards"].cell(0)
    cut_short = f"A table on the sheet Models {CUT_SHORT}"
    fault = f'IF(ISERROR({anchor}),XLCREDIT_WHY({anchor}),IF({whole},{_FAULT},"{cut_short}"))'
    fault = either(book, fault, first_fault("Hazard_fault", _FAULT, "Age_fault"))
    book.define("Model_fault", alert(page, fault, lines=2))
    if not book.needs_add_in:
        alert(page, first_fault("Hazards_leftover", "Markov_fault"), lines=2)

    hazards = "INDEX(Hazards,1,1):INDEX(Hazards,Hazard_rows,4)"
    markov = "INDEX(Markov_matrix,1,1):INDEX(Markov_matrix,Markov_rows,Markov_rows)"
    cases = ((hazards, "0"), (hazards, "Time_in_grade"), (markov, "0"))
    names: list[Content] = ["Just arrived", formula('"After "&Time_in_grade&" periods"'), "Markov"]
    page.put(page.row, 0, "Probability of having defaulted", HEADING, span=0)
    pds = [
        _guarded(
            book,
            case,
            f"1-RELIABILITY({model},A{{r}},Grade_now,{age})",
            plain.figure("default", case, "A{r}"),
        )
        for case, (model, age) in enumerate(cases)
    ]
    rows: Rows = [[t, *pds] for t in range(1, _HORIZON + 1)]
    body = page.table(["Periods ahead", *names], rows, [TEXT, PERCENT.engine])
    page.book.define("Cumulative_PDs", body.column(1, 3))
    series = [
        Series(body.cell(-1, at), body.column(0), body.column(at), colour, dashed=at == 3)
        for at, colour in ((1, 3), (2, 1), (3, 0))
    ]
    page.chart(Chart("line", "Probability of having defaulted", series, "Periods ahead", y_format="0%"))
    _reserve(page, names, cases)


def _guarded(book: Book, case: int, with_add_in: str, standalone: str) -> Formula:
    """Return the formula of one case, which is #N/A while its inputs are at fault.

    The last case reads the Markov matrix, which in the standalone edition may be at fault on its own.
    """
    standalone = guarded("Markov_fault", standalone) if case == 2 else standalone
    return formula(guarded("Model_fault", either(book, with_add_in, standalone)))


def _reserve(page: Page, names: Sequence[Content], cases: Sequence[tuple[str, str]]) -> None:
    """Add the reserves of one loan under each model. `cases` are a model and an age for each of `names`."""
    page.heading(f"Reserve 1 for this loan, {_HORIZON} periods ahead")
    calls = [
        reserves(model, str(_HORIZON), "Grade_now", "Fit_exposure", "Period", age, '"exact"')
        for model, age in cases
    ]
    rows: Rows = []
    for label, column in (("Capital", 1), ("Provisions", 4)):
        rows.append([label])
        for case, call in enumerate(calls):
            figure = guarded(
                "Class_fault", f"Fit_exposure*{plain.figure(label.lower(), case, str(_HORIZON))}"
            )
            texts = (f"IF(Fit_exposure=0,0,{text})" for text in (f"INDEX({call},2,{column})", figure))
            rows[-1].append(_guarded(page.book, case, *texts))
    total = formula("SUM({column})")
    body = page.table(["", *names], rows, [TEXT, COUNT.engine], total=["Together", total, total, total])
    page.book.define("Fitted_reserves", body.row(2).column(1, 3))
    explain(page, body.cell(0, 1).here, guards=["Model_fault"], standalone=["Class_fault", "Capital_fault"])
