"""Adem, Gichuhi and Otieno's logit model: an applicant form, the paper's tables, and a refit on the bank's loans."""

from collections.abc import Sequence

from xlcredit.scoring.kenya_logit import CAUTION, PUBLISHED_MODELS
from xlcredit.sheets import (
    COUNT,
    GENERAL,
    PERCENT,
    TEXT,
    Area,
    Book,
    Chart,
    Fact,
    Page,
    Series,
    Style,
    Styled,
    decimals,
    percent,
)
from xlcredit.sheets.pages import Content
from xlcredit.templates import _samples
from xlcredit.templates._adem import TABLE_1, TABLE_2, TABLE_3, checks, plain_pd
from xlcredit.templates._entries import (
    amounts,
    choice,
    entry,
    form,
    guard,
    guarded,
    restrict,
    within,
)
from xlcredit.templates._paper_check import PAPER_CHECK, paper_check
from xlcredit.templates._parts import (
    P_VALUE,
    Rows,
    applicant_row,
    either,
    explain,
    fitted_terms,
    formula,
    put_sheets_in_order,
    start_page,
    statistics,
)
from xlcredit.templates._pasting import Field, pasted
from xlcredit.templates._sources import ADEM
from xlcredit.templates._standalone.pasted_model import LOGIT_COLUMNS, MODEL_WORKING, score_pasted_model
from xlcredit.templates._standalone.pasted_results import (
    IS_PASTED,
    PASTED_RESULTS,
    PastedResult,
    named_inputs,
    pasted_results,
)

_SHEETS = {
    "Applicant": "Type one applicant, and choose the paper's seven-term equation or its full Table 1.",
    "Table 1": "The published coefficients, with their tests and odds ratios.",
    "Tables 2 and 3": "The paper's examples, live. Change a borrower to see the effect.",
    "Refit": "The same kind of model, fitted to Past loans, and this applicant's result under it.",
    "Past loans": "Paste your own loans, each with its outcome.",
    "Working": "Nothing to type. The applicant as a row, and the points of the two charts.",
    **PAPER_CHECK,
}
_STANDALONE_SHEETS = {
    "Refit": "Paste the same kind of model, fitted to your loans, for this applicant's result under it.",
    "Past loans": "Paste your own loans here to have the model fitted, as Pasted results says.",
    "Working": "The applicant as a row, the points of the two charts, and the pasted statistics of the refit.",
    **PASTED_RESULTS,
    **MODEL_WORKING,
}
_OCCUPATIONS = next(p.levels for p in PUBLISHED_MODELS["kenya-2007"].predictors if p.name == "occupation")
_APPLICANT = (
    entry("Age, in years", "Age", 30, COUNT, within(18, 100, COUNT)),
    choice("Gender", "Gender", ("Female", "Male"), "Female"),
    choice("Occupation", "Occupation", sorted(_OCCUPATIONS), "Finance"),
    choice("Marital status", "Marital_status", ("Married", "Single"), "Single"),
    entry("Term, in months", "Term", 36, COUNT, within(1, 120, COUNT)),
    entry("Amount of loan", "Amount", 500_000, COUNT, amounts(), "KES. Only the full model reads this."),
    entry("Salary", "Salary", 60_000, COUNT, amounts(), "KES. Only the full model reads this."),
)
_HEADERS = [fact.name.replace("_", " ") for fact in _APPLICANT]
_STYLES = [COUNT, GENERAL, GENERAL, GENERAL, COUNT, COUNT, COUNT]
_AGE, _TERM = 0, 4
_FAULT = "Applicant_fault"


def lay_out(book: Book, summary: str) -> None:
    sheets = _SHEETS if book.needs_add_in else _SHEETS | _STANDALONE_SHEETS
    start_page(book, summary, sheets, ADEM, CAUTION)
    note = "The applicant shown is the paper's own example."
    applicant = book.page(
        "Applicant", "Probability of default", note, widths=(26, 18, 14, 14, 30), one_page=True
    )
    table_1 = _table_1(book)
    _tables_2_and_3(book)
    fit, terms = _refit(book)
    by_term, by_age, figures = _working(book, fit)
    _applicant(applicant, table_1, by_term, by_age)
    note = "The paper's data is not public, so its fit cannot be repeated; its arithmetic can."
    paper_check(book, checks(book, table_1), note)
    if not book.needs_add_in:
        inputs = named_inputs("Past_loans_table", "Outcome", "Bad_value", "Fit_options")
        model = PastedResult("The model", "Refitted_model", terms, f"LOGIT_FIT{fit}", inputs, True)
        inputs = inputs | {model.label: terms}
        pasted_results(
            book,
            [model, PastedResult("Its statistics", "Fit_statistics", figures, f"LOGIT_STATS{fit}", inputs)],
        )
        score_pasted_model(book, "Refitted_model", _FAULT, LOGIT_COLUMNS)
    put_sheets_in_order(book, sheets)


def _applicant(page: Page, table_1: Area, by_term: Area, by_age: Area) -> None:
    form(page, "Applicant", _APPLICANT)
    note = "kenya-2007 is the seven-term equation; kenya-2007-full is Table 1."
    form(page, "Model", [choice("Published model", "Model", list(PUBLISHED_MODELS), "kenya-2007", note)])
    form(
        page,
        "Result",
        [
            Fact(
                "Probability of default",
                formula(
                    guarded(_FAULT, either(page.book, "PD_LOGIT(Applicant_row,Model)", "PD_from_Table_1"))
                ),
                PERCENT.result,
                "PD",
                "The paper states no horizon for it.",
            ),
            Fact("Good loans for each bad one", formula("(1-PD)/PD"), decimals(1)),
            Fact(
                "Times the paper's average",
                formula("PD/(1558/15000)"),
                decimals(2),
                note="1,558 of its 15,000 loans defaulted.",
            ),
        ],
    )
    guard(page, _FAULT)
    page.gap()
    page.text(CAUTION, "warning")
    _log_odds(page, table_1)
    charts = [
        Chart(
            "curve",
            f"This applicant at another {what}",
            [
                Series("Probability of default", curve.column(column), curve.column(len(_HEADERS))),
                Series("Now", page.book.names[name], page.book.names["PD"], colour=3, dots=True),
            ],
            x_title=unit,
            y_format="0%",
            x_range=(least, None),
            y_range=(0, None),
        )
        for what, name, unit, least, curve, column in (
            ("term", "Term", "Months", 0, by_term, _TERM),
            ("age", "Age", "Years", 20, by_age, _AGE),
        )
    ]
    page.chart(*charts)


def _log_odds(page: Page, table_1: Area) -> None:
    """Add the same probability by Excel's own arithmetic on Table 1. It stays live in a copy that has no add-in."""
    page.heading("How the figure arises")

    def coefficient(term: str) -> Content:
        found = (
            f'SUMIF({table_1.column(0)},{term},INDEX({table_1},0,IF(Model="kenya-2007",{table_1.width},2)))'
        )
        return formula(guarded(_FAULT, found))

    terms = (
        ("Intercept", "1"),
        ("Age", "Age"),
        ("Gender: female", 'IF(Gender="Female",1,0)'),
        ("Marital status: single", 'IF(Marital_status="Single",1,0)'),
        ("Term of loan", "Term"),
        ("Amount of loan", "Amount"),
        ("Salary", "Salary"),
    )
    product = formula("B{r}*C{r}")
    rows: Rows = [[term, formula(value), coefficient("A{r}"), product] for term, value in terms]
    rows.insert(3, [formula('"Occupation: "&Occupation'), 1, coefficient("Occupation"), product])
    body = page.table(
        ["Term", "Value", "Coefficient", "Log-odds"],
        rows,
        [TEXT, COUNT, Style("0.000########", align="right"), decimals(3)],
        total=["Sum, z", None, None, formula("SUM({column})")],
    )
    row = page.row
    page.put(row, 0, "Probability of default, 1 / (1 + e^-z)", TEXT, span=3)
    by_hand = page.put(row, 3, formula(f"1/(1+EXP(-{body.cell(body.height, 3).here}))"), PERCENT)
    page.book.define("PD_from_Table_1", by_hand)


def _table_1(book: Book) -> Area:
    note = (
        "As published. The reference is a married man whose occupation is Other. The seven-term "
        "equation keeps the terms significant at 5%."
    )
    page = book.page(
        "Table 1",
        "Table 1: the published model",
        note,
        widths=(23, 12, 15, 9, 10, 11, 11, 11, 12),
        one_page=True,
    )
    page.gap()
    tests = formula("B{r}/C{r}"), formula("2*NORMSDIST(-ABS(D{r}))")
    odds = [formula(f"EXP(B{{r}}{side})") for side in ("", "-NORMSINV(0.975)*C{r}", "+NORMSINV(0.975)*C{r}")]

    def shown(figure: float) -> Styled:
        return Styled(figure, decimals(5) if abs(figure) > 1e-3 else Style("0.000E+00", align="right"))

    body = page.table(
        [
            "Term",
            "Estimate",
            "Standard error",
            "z",
            "p-value",
            "Odds ratio",
            "95% low",
            "95% high",
            "Seven-term equation",
        ],
        [
            [term, shown(estimate), shown(error), *tests, *odds, short]
            for term, estimate, error, short in TABLE_1
        ],
        [TEXT, GENERAL, GENERAL, decimals(3), P_VALUE, decimals(3)],
    )
    page.frozen = (body.top, 0)
    if not book.needs_add_in:
        book.define("Table_1_terms", body.column(0))
        book.define("Seven_terms", body.column(body.width - 1))
        book.define_formula("Model_in_use", f'INDEX({body},0,IF(Model="kenya-2007",{body.width},2))')
    page.mark(body.column(4), f"={body.cell(0, 4).here}<0.05", "good")
    groups = body.row(2, 11)
    series = Series("Odds ratio", groups.column(0), groups.column(5))
    page.chart(
        Chart("bar", "Odds of default against the reference, which is 1", [series], y_format="0.0"), rows=20
    )
    return body


def _tables_2_and_3(book: Book) -> None:
    page = book.page(
        "Tables 2 and 3",
        "Tables 2 and 3",
        "From the seven-term equation.",
        widths=(10, 14, 16, 16, 12, 24),
        one_page=True,
    )
    page.heading("Table 2: gender and marital status")
    first = _examples(page, "Table_2", [[30, gender, "Finance", status, 36] for gender, status in TABLE_2])
    page.heading("Table 3: term of the loan")
    body = _examples(page, "Table_3", [[30, "Male", "Finance", "Married", term] for term in TABLE_3])
    cells = [table.column(0, 5) for table in (first, body)]
    filled = "+".join(f"COUNTA({table.here})" for table in cells) + f"={5 * (first.height + body.height)}"
    guard(page, "Tables_fault", [(filled, "A borrower has a blank cell. Fill it in.")])
    series = Series("Probability of default", body.column(_TERM), body.column(5))
    page.chart(
        Chart(
            "curve",
            "Table 3: probability of default by term",
            [series],
            "Months",
            y_format="0%",
            y_range=(0, None),
        )
    )


def _examples(page: Page, name: str, rows: Sequence[Sequence[Content]]) -> Area:
    header = f"A${page.row + 1}:E${page.row + 1}"
    plain = plain_pd("Seven_terms", *(f"{column}{{r}}" for column in "ABCDE"))
    pd = formula(
        guarded("Tables_fault", either(page.book, f'PD_LOGIT(A{{r}}:E{{r}},"kenya-2007",{header})', plain))
    )
    styles = [*(style.input for style in _STYLES[:5]), percent(1).engine]
    body = page.table([*_HEADERS[:5], "Probability of default"], [[*row, pd] for row in rows], styles)
    for column, fact in enumerate(_APPLICANT[:5]):
        restrict(page, body.column(column), fact.valid or {})
    page.book.define(name, body.with_header)
    return body


def _refit(book: Book) -> tuple[str, Area]:
    """Add the sheets Refit and Past loans. Return the arguments of the fit, and its table."""
    note = "A logit model fitted to the Past loans sheet. "
    note += either(book, "Text columns become categories.", IS_PASTED)
    page = book.page(
        "Refit",
        "Refit on your own loans",
        note,
        landscape=True,
        widths=(34, 12, 15, 14, 10, 11, 15, 16, 12, 18, 56),
    )
    note = "These loans are simulated from the seven-term equation."
    loans = book.page("Past loans", "Past loans", note, widths=(10, 10, 14, 18, 16, 10, 12))
    fields = [Field("Loan id", TEXT), *map(Field, _HEADERS[:5], _STYLES), Field("Defaulted", GENERAL)]
    past = pasted(loans, "Past_loans", fields, _samples.kenyan_loans(1200, _OCCUPATIONS))
    settings = [
        entry("Outcome column", "Outcome", "Defaulted", GENERAL, None, "Its header in Past loans"),
        entry("Value that means bad", "Bad_value", 1, GENERAL, None),
        entry(
            "Options",
            "Fit_options",
            None,
            GENERAL,
            None,
            "Such as firth, backward=0.05 or exclude=Gender|Marital status",
        ),
    ]
    form(page, "Fit", settings)
    applicant_row(page, _HEADERS, [guarded(_FAULT, fact.name) for fact in _APPLICANT], _STYLES)
    fit = f"({past},Outcome,Bad_value,,Fit_options)"
    figures = {
        "Observations": COUNT,
        "Bad loans": COUNT,
        "Rows left out": COUNT,
        "Null deviance": decimals(1),
        "Residual deviance": decimals(1),
        "Likelihood-ratio p-value": P_VALUE,
    }
    look_up = 'VLOOKUP("{}",Fit_statistics,2,FALSE)'
    look_up = either(book, look_up, guarded("Fit_statistics_stale", look_up))
    facts = [Fact(name, formula(look_up.format(name)), style) for name, style in figures.items()]
    pd = Fact(
        "The applicant's probability of default",
        formula(either(book, f"PD_LOGIT(Own_applicant,LOGIT_FIT{fit})", "1/(1+EXP(MIN(-Pasted_score,700)))")),
        PERCENT.result,
        "Refitted_PD",
    )
    form(page, "Result", [pd, *facts])
    styles = [decimals(4), decimals(4), decimals(2), P_VALUE, *[decimals(3)] * 3]
    explain(
        page,
        Area(page.name, page.row + 3, 0).here,
        "Refitted_PD",
        guards=[_FAULT],
        standalone=["Pasted_model_fault", "Fit_statistics_stale"],
    )
    return fit, fitted_terms(page, "Refitted_model", f"LOGIT_FIT{fit}", 18, styles)


def _working(book: Book, fit: str) -> tuple[Area, Area, Area]:
    """Add the sheet Working. Return the curves by term and by age, and the statistics of the refit."""
    page = book.page(
        "Working",
        "Working",
        "Other sheets read these figures.",
        widths=(33, 19, 16, 14, 9, 11, 11, 13),
        one_page=True,
    )
    page.heading("The applicant as a row")
    row = page.table(_HEADERS, [[formula(guarded(_FAULT, fact.name)) for fact in _APPLICANT]], _STYLES)
    book.define("Applicant_row", row.with_header)
    curves = []
    for what, varied, values in (("term", _TERM, range(6, 73, 6)), ("age", _AGE, range(20, 66, 5))):
        page.heading(f"At another {what}")
        same = [formula(str(row.cell(0, column))) for column in range(row.width)]
        plain = plain_pd("Model_in_use", *(f"{column}{{r}}" for column in "ABCDEFG"))
        pd = formula(either(book, f"PD_LOGIT(A{{r}}:G{{r}},Model,{row.row(-1)})", plain))
        rows: Rows = [[*same[:varied], value, *same[varied + 1 :], pd] for value in values]
        body = page.table([*_HEADERS, "Probability of default"], rows, [*_STYLES, PERCENT.engine])
        curves.append(body)
    page.heading("Statistics of the refit")
    styles = [*[COUNT] * 5, *[decimals(1)] * 5, COUNT, P_VALUE, decimals(4), GENERAL]
    figures = statistics(page, f"LOGIT_STATS{fit}", styles)
    book.define("Fit_statistics", figures.row(0, 40))
    return curves[0], curves[1], figures
