"""AlAli and AlFadhli's two models: the scorecard as an application form and a batch, and the discriminant."""

from xlcredit.loaders.kuwait import OTHERWISE, scorecard_rows
from xlcredit.scoring import kuwait_bands
from xlcredit.scoring.kuwait import PENSION_CAP, SALARY_CAP
from xlcredit.scoring.kuwait_limits import LENDING_LIMITS
from xlcredit.scoring.model import REASONS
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
    one_of,
    percent,
)
from xlcredit.sheets.pages import Content, plain
from xlcredit.sheets.styles import CENTRED, HEADING
from xlcredit.templates import _samples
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
from xlcredit.templates._kuwait_batch import batch
from xlcredit.templates._kuwait_checks import checks, discriminant_pd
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
)
from xlcredit.templates._pasting import Field, pasted
from xlcredit.templates._sources import ALALI
from xlcredit.templates._standalone import kuwait
from xlcredit.templates._standalone.pasted_model import (
    DISCRIMINANT_COLUMNS,
    MODEL_WORKING,
    score_pasted_model,
)
from xlcredit.templates._standalone.pasted_results import (
    IS_PASTED,
    PASTED_RESULTS,
    PastedResult,
    named_inputs,
    pasted_results,
)

_SHEETS = {
    "Application": "Type one application on the left. The score, the reasons and the decision are on the right.",
    "Table 2": "The points and weights. Edit them, and every score follows.",
    "Batch": "Paste many applicants, and read each one's score and chief reason.",
    "Discriminant": "The paper's second model, fitted to Past loans, and this applicant's probability of default.",
    "Past loans": "Paste your own loans, each with its outcome.",
    **PAPER_CHECK,
}
_STANDALONE_SHEETS = {
    "Discriminant": "Paste the paper's second model, fitted to your loans, for this applicant's PD.",
    "Past loans": "Paste your own loans here to have the model fitted, as Pasted results says.",
    **PASTED_RESULTS,
    **kuwait.SHEETS,
    **MODEL_WORKING,
}
_CAUTION = (
    "The points are the opinion of credit officers, and the cut-off is only an example. Test both on your own "
    "outcomes, and confirm the lending limits against the Central Bank of Kuwait's instructions in force."
)
_DINARS, _POINTS = decimals(3), decimals(3)
_WHOLE = within(0, 1e9, COUNT, whole=True)
_CAP = within(0.01, 1, PERCENT)
_APPLICANT = (
    entry("Net monthly income", "Income", 1500, _DINARS, amounts(0.001)),
    entry("Monthly instalments now", "Instalments", 330, _DINARS, amounts()),
    entry("Latest amount due", "Amount_due", 330, _DINARS, amounts()),
    entry("Of that, paid", "Amount_paid", 330, _DINARS, amounts()),
    entry("Days late", "Days_late", 0, COUNT, within(0, 36_500, COUNT)),
    entry("Years of credit history", "History_years", 8, decimals(1), within(0, 100, COUNT)),
    entry("Types of loan held", "Loan_types", 3, COUNT, _WHOLE),
    entry("Financial lawsuits", "Lawsuits", 0, COUNT, _WHOLE),
    entry("Total overdue", "Overdue", 0, _DINARS, amounts()),
    entry("Inquiries in 12 months", "Inquiries", 2, COUNT, _WHOLE),
    entry("Other monthly obligations", "Other_obligations", 250, _DINARS, amounts()),
)
_PENSIONER = choice("Pensioner", "Pensioner", ("No", "Yes"), "No")
_LOAN = (
    choice("Kind", "Loan_kind", list(LENDING_LIMITS), "consumer"),
    entry("Amount", "Loan_amount", 10_000, _DINARS, amounts()),
    entry("Term, in months", "Loan_months", 60, COUNT, within(1, 1200, COUNT, whole=True)),
    entry("Yearly rate", "Interest_rate", 0.06, PERCENT, within(0, 1, PERCENT)),
    entry("Still owed on this kind", "Outstanding", 9000, _DINARS, amounts()),
)
_POLICY = (
    entry("Cut-off score", "Cut_off", 60, decimals(1), within(0, 100, COUNT)),
    entry("Instalment cap, salary", "Salary_cap", SALARY_CAP, percent(0), _CAP),
    entry("Instalment cap, pension", "Pension_cap", PENSION_CAP, percent(0), _CAP),
)
_ARGUMENTS = ",".join(fact.name for fact in _APPLICANT) + ",Cap,Bands"
_DETAIL = f"FICO_KW_DETAIL({_ARGUMENTS})"
_CATEGORIES = len(kuwait_bands.KUWAIT_SCORECARD.categories)
_FAULT = "Application_fault"


def lay_out(book: Book, summary: str) -> None:
    sheets = _SHEETS if book.needs_add_in else _SHEETS | _STANDALONE_SHEETS
    start_page(book, summary, sheets, ALALI, _CAUTION)
    note = "The applicant shown is simulated. Amounts are in Kuwaiti dinars."
    application = book.page(
        "Application", "Loan application", note, widths=(26, 13, 3, 25, 12, 12, 12), one_page=True
    )
    scored = kuwait.ScoredApplicants()
    figures = [formula(guarded(_FAULT, name)) for name in (*(fact.name for fact in _APPLICANT), "Cap")]
    _application(application, scored.add("The application", figures))
    _table_2(book)
    batch(book, _APPLICANT, _CAP)
    _discriminant(book)
    note = "Each band is tried with an applicant inside it, on the Table 2 sheet as it now stands."
    paper_check(book, checks(book, scored), note)
    if not book.needs_add_in:
        kuwait.lending_limits(book, _FAULT)
        kuwait.bands_working(book)
        scored.lay_out(book)
    put_sheets_in_order(book, sheets)


def _application(page: Page, bands: str) -> None:
    """Lay out the application form. `bands` is the applicant's row of band numbers in the standalone edition."""
    book = page.book
    row = form(page, "Applicant", [*_APPLICANT, _PENSIONER], (3, 0))
    row = form(page, "New loan", _LOAN, (row + 1, 0))
    cap = formula(guarded(_FAULT, 'IF(Pensioner="Yes",Pension_cap,Salary_cap)'))
    form(
        page,
        "The bank's policy",
        [*_POLICY, Fact("Cap for this applicant", cap, percent(0), "Cap")],
        (row + 1, 0),
    )

    guard(page, _FAULT)

    # Every result reads Cap, and so the guard. Multiplying the two tests lets an error in either reach the decision.
    passes = '(Score>=Cut_off)*(Affordability="Affordable")'
    loan = "Income,Instalments,Loan_amount,Loan_months,Interest_rate,Loan_kind,Cap,Outstanding"
    verdict, instalment, burden, largest = (
        formula(either(book, f"INDEX(AFFORDABILITY_KW({loan}),2,{n})", f"Limits_{name}"))
        for n, name in enumerate(("verdict", "instalment", "burden", "largest"), 1)
    )
    score = either(book, f"FICO_KW({_ARGUMENTS})", guarded(f"{_FAULT}&Bands_fault", kuwait.score(bands)))
    outcome = [
        Fact("Decision", formula(f'IF({passes}=1,"Accept","Decline")'), GENERAL.result, "Decision"),
        Fact("Score, out of 100", formula(score), _POINTS.result, "Score"),
        Fact("Lending limits", verdict, GENERAL.engine, "Affordability"),
        Fact("New instalment", instalment, _DINARS.engine, "New_instalment"),
        Fact("All instalments to income", burden, percent(1).engine, "Share_of_income"),
        Fact("Largest loan allowed", largest, _DINARS.engine, "Largest_loan"),
    ]
    row = form(page, "Result", outcome, (3, 3), span=3)
    decision, limits = page.book.names["Decision"], page.book.names["Affordability"]
    page.mark(decision, f'={decision.here}="Accept"', "good")
    page.mark(decision, f'={decision.here}="Decline"', "bad")
    page.mark(limits, f'={limits.here}<>"Affordable"', "bad")
    points = _points(page, row + 1, bands)
    explain(page, "Score", "Affordability", guards=[_FAULT], standalone=["Bands_fault"])
    page.put(page.row, 0, "Chief reasons for points lost", HEADING, span=0)
    for rank in range(1, REASONS + 1):
        reason = either(book, f'HLOOKUP("Reason {rank}",{_DETAIL},2,FALSE)&""', kuwait.reason(bands, rank))
        page.text(formula(f'IF(ISERROR(Score),"",{reason})'))
    series = [
        Series(name, points.column(0), points.column(at), colour)
        for name, at, colour in (("Earned", 1, 0), ("Lost", 3, 2))
    ]
    page.chart(Chart("stacked", "Points by category", series, y_format="0"), rows=15)


def _points(page: Page, top: int, bands: str) -> Area:
    def detail(row: int, column: str, rank: int) -> str:
        return either(page.book, f"INDEX({_DETAIL},{row},{rank})", f"INDEX({column},INDEX({bands},1,{rank}))")

    page.put(top, 3, "Points by category", HEADING, span=4)
    rows = [
        [
            formula(f'IF(ISERROR(Score),"",IF({rank}>Categories,"",{detail(1, "Band_names", rank)}))'),
            formula(f'IF(D{{r}}="","",{detail(2, "Band_points", rank)})'),
            formula('IF(D{r}="","",VLOOKUP(D{r},Bands,2,FALSE))'),
            formula('IF(D{r}="","",F{r}-E{r})'),
        ]
        for rank in range(1, _CATEGORIES + 1)
    ]
    label = formula(
        f'IF(Categories>{_CATEGORIES},"All, with "&(Categories-{_CATEGORIES})&" not shown","All")'
    )
    total: list[Content] = [label, formula("Score"), 100, formula("100-Score")]
    return page.table(
        ["Category", "Earned", "Out of", "Lost"],
        rows,
        [TEXT, _POINTS.engine, _POINTS],
        total=total,
        at=(top + 1, 3),
    )


def _table_2(book: Book) -> None:
    note = (
        "In each category the first row whose test holds gives the weight, and the last row's test is otherwise. "
        "The paper's bands have gaps and overlaps, so the exact edges are ours. To add a band, insert a row."
    )
    page = book.page(
        "Table 2", "Table 2: points and weights", note, widths=(22, 10, 24, 12, 10, 10, 14), one_page=True
    )
    total = page.facts(
        [
            Fact(
                "Points in all",
                formula("SUM(INDEX(Bands,0,2))"),
                decimals(1).result,
                note="They must add up to 100.",
            )
        ]
    )
    page.mark(total, f"=ABS({total.here}-100)>0.000001", "bad")
    count = formula(f'COUNTIF(INDEX(Bands,0,4),"{OTHERWISE}")')
    page.facts([Fact("Categories", count, COUNT, "Categories")])
    explain(page, "Score", guards=[_FAULT], standalone=["Bands_fault"])
    header, *rows = scorecard_rows(kuwait_bands.KUWAIT_SCORECARD)
    cells: Rows = []
    for category, points, measure, test, limit, weight in (map(plain, row) for row in rows):
        look = percent(0) if measure in kuwait_bands.RATIOS else GENERAL
        earned = formula("F{r}*VLOOKUP(A{r},Bands,2,FALSE)")
        cells.append(
            [
                category if points is None else Styled(category, TEXT.total),
                None if points is None else Styled(points, Style("0.0", align="center").input),
                measure,
                test,
                None if limit is None else Styled(limit, look.input),
                weight,
                earned,
            ]
        )
    styles = [TEXT, CENTRED, TEXT, TEXT, GENERAL, percent(0).input, _POINTS]
    body = page.table([*(str(name).capitalize() for name in header), "Points earned"], cells, styles)
    book.define("Bands", body.with_header.column(0, len(header)))
    page.frozen = (body.top, 0)
    restrict(page, body.column(1), within(0, 100, COUNT))
    restrict(page, body.column(2), one_of(kuwait_bands.MEASURES))
    restrict(page, body.column(3), one_of([*kuwait_bands.TESTS, OTHERWISE]))
    restrict(page, body.column(4), amounts())
    restrict(page, body.column(5), within(0, 1, PERCENT))


def _discriminant(book: Book) -> None:
    note = "Equation 11, fitted by least squares and rescaled so that CR is the log-odds of being good."
    note += either(book, "", f" {IS_PASTED}")
    page = book.page(
        "Discriminant",
        "Discriminant model",
        note,
        landscape=True,
        widths=(24, 14, 12, 10, 14, 14, 16, 12, 22, 46),
    )
    loans = book.page(
        "Past loans",
        "Past loans",
        "These loans are simulated, so the model fitted to them is only an example.",
        widths=(10, *[14] * 6),
    )
    fields = [
        Field("Loan id", TEXT),
        Field("Days late", COUNT),
        Field("History years", decimals(1)),
        Field("Lawsuits", COUNT),
        Field("Inquiries", COUNT),
        Field("Instalments to income", percent(0)),
        Field("Outcome", GENERAL),
    ]
    past = pasted(loans, "Past_loans", fields, _samples.kuwaiti_loans(300))
    outcome = entry("Outcome column", "Outcome", "Outcome", GENERAL, None, "Its header in Past loans")
    form(page, "Fit", [outcome, entry("Value that means bad", "Bad_value", "Bad", GENERAL, None)])
    figures = ("Days_late", "History_years", "Lawsuits", "Inquiries", "Instalments/Income")
    values = [guarded(_FAULT, figure) for figure in figures]
    applicant_row(
        page, [field.header for field in fields[1:-1]], values, [field.style for field in fields[1:-1]]
    )
    fit = f"MDA_FIT({past},Outcome,Bad_value)"
    pd = formula(either(book, f"PD_MDA(Own_applicant,{fit})", discriminant_pd("Pasted_score")))
    form(
        page,
        "Result",
        [
            Fact("Probability of default", pd, PERCENT.result, "PD", "Equation 12: 1 - e^CR / (1 + e^CR)"),
            Fact("CR", formula("LN((1-PD)/PD)"), decimals(3), note="Not the score out of 100"),
        ],
    )
    styles = [decimals(4), decimals(4), decimals(2), P_VALUE, decimals(4), decimals(4)]
    anchor = Area(page.name, page.row + 3, 0).here
    explain(page, anchor, "PD", guards=[_FAULT], standalone=["Pasted_model_fault"])
    terms = fitted_terms(page, "Discriminant_model", fit, 6, styles)
    if not book.needs_add_in:
        inputs = named_inputs(past, "Outcome", "Bad_value")
        pasted_results(book, [PastedResult("The model", "Discriminant_model", terms, fit, inputs, True)])
        score_pasted_model(book, "Discriminant_model", _FAULT, DISCRIMINANT_COLUMNS)
