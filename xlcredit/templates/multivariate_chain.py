"""Kurui's worked example step by step, and the same chain fitted to the user's own series."""

from dataclasses import dataclass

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
    decimals,
)
from xlcredit.sheets.styles import HEADING
from xlcredit.templates import _kurui
from xlcredit.templates._entries import (
    amounts,
    entry,
    form,
    guard,
    guarded,
    probabilities,
    restrict,
    within,
)
from xlcredit.templates._paper_check import PAPER_CHECK, paper_check
from xlcredit.templates._parts import (
    Rows,
    alert,
    either,
    explain,
    formula,
    grid,
    put_sheets_in_order,
    start_page,
)
from xlcredit.templates._sources import KURUI
from xlcredit.templates._standalone import loss
from xlcredit.templates._standalone.pasted_results import (
    PASTED_RESULTS,
    PastedResult,
    named_inputs,
    pasted_results,
)
from xlcredit.templates._user_series import user_series

_SHEETS = {
    "1 Logit": "A borrower's value and the thresholds of each grade give a prior transition matrix.",
    "2 Matrices": "The observed transition matrices, and the share of time that each asset spends in each grade.",
    "3 Weights": "The blend of prior and observed matrices that best keeps those shares. Type each asset's grade now.",
    "4 Loss": "Type the loss in each grade and the confidence, for value at risk and expected shortfall.",
    "As printed": "Steps 3 and 4 on the paper's own forecasts and losses, which do not follow from steps 1 and 2.",
    "Own fit": "The chain fitted to Own series: its weights, a test of the methods, and next period's grades.",
    "Own series": "Paste a column of grades for each of a borrower's accounts, oldest period first.",
    **PAPER_CHECK,
}
_STANDALONE_SHEETS = {
    "3 Weights": "Paste the weights that blend the prior and observed matrices. Type each asset's grade now.",
    "Own fit": "The pasted fit to Own series: its weights, a test of the methods, and next period's grades.",
    "Own series": "Paste a column of grades for each account here to have the chain fitted, as Pasted results says.",
    **PASTED_RESULTS,
}
_CAUTION = (
    "The paper's matrices have columns that add up to 1. Here each row does: a row is the grade now, a "
    "column the grade next."
)
_GRADES = [f"Grade {grade}" for grade in range(1, 5)]
_PROBABILITY, _LOSS = decimals(4), decimals(4)
_GUARDS = ("Logit_fault", "Matrices_fault", "Weights_fault")
_NOW = [
    entry(f"Asset {asset}", f"Asset_{asset}_grade", grade, COUNT, within(1, 4, COUNT, whole=True))
    for asset, grade in ((1, 2), (2, 3))
]


@dataclass(frozen=True)
class _SourceMatrix:
    """A matrix that forecasts an asset from the grade of the asset `follows`."""

    label: str
    matrix: str
    follows: int


_SOURCES = {
    1: (
        _SourceMatrix("Observed, from 1", "Observed_1_from_1", 1),
        _SourceMatrix("Prior, from 1", "Prior", 1),
        _SourceMatrix("Observed, from 2", "Observed_1_from_2", 2),
        _SourceMatrix("Prior, from 2", "Prior", 2),
    ),
    # The paper prints no observed matrix for asset 2 from asset 1.
    2: (
        _SourceMatrix("Observed, from 2", "Observed_2_from_2", 2),
        _SourceMatrix("Prior, from 2", "Prior", 2),
        _SourceMatrix("Prior, from 1", "Prior", 1),
    ),
}


def lay_out(book: Book, summary: str) -> None:
    sheets = _SHEETS if book.needs_add_in else _SHEETS | _STANDALONE_SHEETS
    start_page(book, summary, sheets, KURUI, _CAUTION)
    _logit(book)
    _matrices(book)
    tables = _weights(book)
    _loss(book)
    _as_printed(book)
    fitted = user_series(book)
    note = (
        "The logit and the forecasts come from sheets 1 to 3. The weights and the tail come from As printed."
    )
    paper_check(book, _kurui.checks(book, tables[1]), note)
    if not book.needs_add_in:
        weights = [
            PastedResult(
                f"Weights of asset {asset}",
                f"Weights_{asset}",
                table.row(len(_GRADES)),
                f"TRANSPOSE(CREDIBILITY_WEIGHTS({table},Long_run_{asset}))",
                {f"Forecasts of asset {asset}": table, **named_inputs(f"Long_run_{asset}")},
            )
            for asset, table in tables.items()
        ]
        pasted_results(book, [*weights, *fitted])
    put_sheets_in_order(book, sheets)


def _logit(book: Book) -> None:
    note = "For a borrower now in a grade, the log-odds of ending in grade b or better are threshold b less beta x."
    page = book.page("1 Logit", "Step 1: cumulative logit", note, widths=(18, *[14] * 5), one_page=True)
    value = entry("Value, x", "Borrower_value", 1, decimals(2), within(-100, 100, COUNT), "The paper uses 1.")
    form(page, "Borrower", [value])
    page.heading("Fitted model")
    rows: Rows = [
        [grade, *row, formula(guarded("Logit_fault", 'Borrower_value*IF(E{r}="",NA(),E{r})'))]
        for grade, row in zip(_GRADES, _kurui.LOGIT, strict=True)
    ]
    model = page.table(
        ["Now in", "Threshold 1", "Threshold 2", "Threshold 3", "Beta", "Beta x"],
        rows,
        [TEXT, *[decimals(4).input] * 4, decimals(4)],
    )
    book.define("Logit_model", model.column(1, 4))
    restrict(page, model.column(1, 4), within(-100, 100, COUNT))
    first, second, third = (model.column(column).here for column in (1, 2, 3))
    checks = [
        (f"COUNT({model.column(1, 4).here})=16", "Fitted model: a cell is blank. Fill it in."),
        (
            f"SUMPRODUCT(({first}>={second})+({second}>={third}))=0",
            "Fitted model: each row's thresholds must rise.",
        ),
    ]
    guard(page, "Logit_fault", checks)
    page.text(
        "The paper prints grade 4's first two thresholds out of order, which gives a negative "
        "probability. We swap them.",
        "note",
    )
    page.heading("Prior matrix")

    def probability(now: int, to: int) -> str:
        thresholds, score = model.row(now).column(1, 3), model.cell(now, 5).here
        plain = loss.ordinal_probability([thresholds.column(at).here for at in range(3)], score, to)
        return either(
            book, f"INDEX(ORDINAL_PROBS({thresholds.here},{score}),1,{to})", guarded("Logit_fault", plain)
        )

    rows = [
        [grade, *(formula(probability(now, to)) for to in range(1, 5)), formula("SUM(B{r}:E{r})")]
        for now, grade in enumerate(_GRADES)
    ]
    prior = page.table(["Now in", *_GRADES, "Sum"], rows, [TEXT, *[_PROBABILITY.engine] * 4, _PROBABILITY])
    book.define("Prior", prior.column(1, 4))
    page.heat_maps.append(prior.column(1, 4))
    explain(page, *(prior.cell(row, 1).here for row in range(4)), guards=["Logit_fault"])
    series = [Series(grade, prior.column(0), prior.column(at)) for at, grade in enumerate(_GRADES, 1)]
    page.chart(Chart("stacked", "Next grade, by the grade now", series, y_format="0%", y_range=(0, 1)))


def _matrices(book: Book) -> None:
    note = "As printed, transposed. Each row must add up to 1."
    page = book.page("2 Matrices", "Step 2: observed matrices", note, widths=(18, *[14] * 5), one_page=True)
    observed = []
    for (asset, source), printed in _kurui.OBSERVED.items():
        page.heading(f"Asset {asset} next, from the grade of asset {source} now")
        observed.append(probabilities(page, "Now in", _GRADES, printed, _PROBABILITY))
        book.define(f"Observed_{asset}_from_{source}", observed[-1])
    page.heading("Long-run share of time in each grade")
    total = formula("SUM({column})")
    rows: Rows = [[grade, *row] for grade, *row in zip(_GRADES, *_kurui.LONG_RUN, strict=True)]
    shares = page.table(
        ["", "Asset 1", "Asset 2"],
        rows,
        [TEXT, _PROBABILITY.input],
        total=["Sum", total, total],
        names=["", "Long_run_1", "Long_run_2"],
    ).column(1, 2)
    restrict(page, shares, within(0, 1, _PROBABILITY))
    # Only Excel's own arithmetic reads these, and it would accept any numbers.
    blocks = [(block, block.column(4)) for block in observed] + [(shares, shares.row(4))]
    tests = ",".join(
        f"COUNT({block.here})={block.height * block.width},MIN({block.here})>=0,"
        f"MIN({sums.here})>=0.995,MAX({sums.here})<=1.005"
        for block, sums in blocks
    )
    fault = "A probability on the sheet 2 Matrices is blank or negative, or a sum is not 1."
    book.define("Matrices_fault", alert(page, f'IF(AND({tests}),"","{fault}")', row=2))


def _weights(book: Book) -> dict[int, Area]:
    """Add the sheet of the weights, and return the forecasts of each asset."""
    note = (
        "Each matrix forecasts the long-run shares. The weights make the blend's largest gap from them least."
    )
    note += either(book, "", " They are pasted: the sheet Pasted results says how to get new ones.")
    page = book.page(
        "3 Weights", "Step 3: credibility weights", note, widths=(16, *[17] * 4, 10, 10, 10), one_page=True
    )
    tables = {}
    for asset, sources in _SOURCES.items():
        page.heading(f"Asset {asset}")
        shares = "SUMPRODUCT(Long_run_{0.follows},INDEX({0.matrix},0,{1}))"
        forecasts: Rows = [
            [formula(guarded("Matrices_fault", shares.format(source, grade))) for source in sources]
            for grade in range(1, 5)
        ]
        tables[asset] = _blend(page, asset, forecasts, f"Gap_{asset}")
        if not book.needs_add_in:
            alert(page, f"Weights_{asset}_stale", lines=2)
    form(page, "Grade now", _NOW)
    checks = [
        (
            f"IF(COUNT({row.here})={row.width},AND(MIN({row.here})>=0,ABS(SUM({row.here})-1)<=1E-6),FALSE)",
            f"Asset {asset}: the weights must be numbers, none negative, that add up to 1.",
        )
        for asset, table in tables.items()
        for row in [table.row(len(_GRADES))]
    ]
    guard(page, "Weights_fault", checks)
    page.heading("Next period")
    rows: Rows = []
    for asset, table in tables.items():
        rows.append([f"Asset {asset}"])
        for grade in range(1, 5):
            terms = (
                f"{table.cell(4, at).here}*INDEX({source.matrix},{_NOW[source.follows - 1].name},{grade})"
                for at, source in enumerate(_SOURCES[asset])
            )
            rows[-1].append(formula(guarded("Weights_fault", "+".join(terms))))
        rows[-1].append(formula("SUM(B{r}:E{r})"))
    following = page.table(["", *_GRADES, "Sum"], rows, [TEXT, *[_PROBABILITY.result] * 4, _PROBABILITY])
    book.define("Next_grades", following.column(1, 4))
    explain(page, *(table.cell(4).here for table in tables.values()), guards=_GUARDS)
    series = [
        Series(f"Asset {at + 1}", following.row(-1).column(1, 4), following.row(at).column(1, 4))
        for at in range(2)
    ]
    page.chart(Chart("column", "Probability of each grade next period", series, y_format="0%"), rows=14)
    return tables


def _blend(page: Page, asset: int, shares: Rows, gap_name: str) -> Area:
    """Add the forecasts with their blend, and return them.

    Their weights are just below. `shares` has a row for each grade and a column for each source.
    """
    sources = _SOURCES[asset]
    forecasts = Area(page.name, page.row + 1, 1, len(_GRADES), len(sources))
    blend, target, gap = (forecasts.column(len(sources) + at) for at in range(3))
    rows: Rows = [
        [
            grade,
            *shares[at],
            formula(f"SUMPRODUCT({forecasts.row(at).here},{forecasts.row(4).here})"),
            formula(f"INDEX(Long_run_{asset},{at + 1})"),
            formula(f"ROUND(ABS({blend.cell(at).here}-{target.cell(at).here}),12)"),
        ]
        for at, grade in enumerate(_GRADES)
    ]
    page.table(
        ["", *(source.label for source in sources), "Blend", "Long run", "Gap"], rows, [TEXT, _PROBABILITY]
    )
    row = page.row
    page.put(row, 0, "Weight", TEXT.result)
    for at in range(1, len(sources) + 1):
        weight = formula(f"INDEX(CREDIBILITY_WEIGHTS({forecasts.here},Long_run_{asset}),{at},1)")
        page.put(row, at, weight, _PROBABILITY.result if page.book.needs_add_in else _PROBABILITY.input)
    page.put(row, target.left, "Largest", GENERAL.total)
    page.book.define(gap_name, page.put(row, gap.left, formula(f"MAX({gap.here})"), _PROBABILITY.total))
    return forecasts


def _loss(book: Book) -> None:
    note = "Given the grades now, the two assets move independently, so there are 16 outcomes."
    title = "Step 4: value at risk and expected shortfall"
    page = book.page("4 Loss", title, note, widths=(30, *[18] * 4), one_page=True)
    page.heading("Loss in each grade")
    rows: Rows = [[f"Asset {asset}", *row] for asset, row in enumerate(_kurui.LOSSES, 1)]
    losses = page.table(["", *_GRADES], rows, [TEXT, _LOSS.input]).column(1, 4)
    book.define("Losses", losses)
    restrict(page, losses, amounts())
    outcomes = "LOSS_DISTRIBUTION(Next_grades,Losses)"
    _risk(page, f"INDEX({outcomes},0,1),INDEX({outcomes},0,2)", "Outcome", "", "Loss_fault")
    explain(page, "Value_at_risk", guards=[*_GUARDS, "Loss_fault"])
    for heading, name, text, style in (
        ("Total loss", "Outcome_losses", "INDEX(Losses,1,{down})+INDEX(Losses,2,{across})", _LOSS),
        (
            "Probability",
            "Outcome_chances",
            "INDEX(Next_grades,1,{down})*INDEX(Next_grades,2,{across})",
            PERCENT,
        ),
    ):
        page.put(page.row, 0, f"{heading}, by the next grades", HEADING, span=0)
        cell = either(book, f"IF(ISERROR(Value_at_risk),Value_at_risk,{text})", guarded("Loss_fault", text))
        book.define(name, grid(page, "Asset 1 down, asset 2 across", range(1, 5), range(1, 5), cell, style))
        page.gap()
    page.put(page.row, 0, "Loss distribution", HEADING, span=0)
    top = page.row + 2
    rows = [
        [
            rank,
            formula("SMALL(Outcome_losses,A{r})"),
            formula(f"D{{r}}-D{top + rank - 2}" if rank > 1 else "D{r}"),
            formula("SUMPRODUCT((Outcome_losses<=B{r})*Outcome_chances)"),
        ]
        for rank in range(1, 17)
    ]
    _distribution(page, rows, "Outcome", "Value_at_risk")
    guard(page, "Loss_fault", [("COUNT(Losses)=8", "Loss in each grade: a cell is blank. Fill it in.")])


def _risk(page: Page, outcomes: str, table: str, prefix: str, fault: str) -> None:
    """Add the expected loss, the value at risk and the expected shortfall.

    `outcomes` are the losses and probabilities for our functions. `table` begins the names of the same figures in
    cells.
    """

    def result(label: str, text: str) -> Fact:
        name = (prefix + label.replace(" ", "_")).capitalize()
        return Fact(label, formula(guarded(fault, text)), _LOSS.result, name)

    confidence = f"{prefix}confidence".capitalize()
    value_at_risk = loss.value_at_risk(table, confidence)
    shortfall = loss.expected_shortfall(table, confidence, f"{prefix}value_at_risk".capitalize())
    facts = [
        entry("Confidence", confidence, 0.95, PERCENT, within(0.5, 0.9999, PERCENT)),
        result("Expected loss", f"SUMPRODUCT({table}_losses,{table}_chances)"),
        result("Value at risk", either(page.book, f"CREDIT_VAR({outcomes},{confidence})", value_at_risk)),
        result("Expected shortfall", either(page.book, f"CREDIT_ES({outcomes},{confidence})", shortfall)),
    ]
    form(page, "Risk", facts)


def _distribution(page: Page, rows: Rows, table: str, value_at_risk: str) -> Area:
    body = page.table(
        ["Outcome", "Total loss", "Probability", "This loss or less"], rows, [TEXT, _LOSS, PERCENT]
    )
    if not page.book.needs_add_in:
        page.book.define(f"{table}_rising", body.column(1))
        page.book.define(f"{table}_cumulative", body.column(3))
    page.mark(body, f"=$B{body.top + 1}>={value_at_risk}-1E-9", "doubt")
    page.text("The shaded outcomes are the value at risk and the losses beyond it.", "note")
    series = Series("Probability", body.column(1), body.column(2))
    chart = Chart("column", "Probability of each total loss", [series], x_format="0.00", y_format="0%")
    page.chart(chart, rows=13)
    return body


def _as_printed(book: Book) -> None:
    note = "The paper's third forecast does not follow from its matrices, nor its total losses from those by grade."
    title = "Steps 3 and 4 on the printed figures"
    page = book.page("As printed", title, note, widths=(20, *[17] * 4, 10, 10, 10), one_page=True)
    page.heading("Weights of asset 1")
    forecasts = _blend(page, 1, [list(row) for row in zip(*_kurui.FORECASTS, strict=True)], "Best_gap")
    book.define("Best_weights", forecasts.row(4))
    printed = forecasts.row(5)
    page.put(printed.top, 0, "The paper's weight", TEXT)
    for column, weight in enumerate(_kurui.WEIGHTS, printed.left):
        page.put(printed.top, column, weight, decimals(5))
    gaps = (
        f"ABS(SUMPRODUCT({forecasts.row(at).here},{printed.here})-{forecasts.cell(at, 5).here})"
        for at in range(4)
    )
    page.put(printed.top, 6, "Largest", GENERAL)
    book.define("Printed_gap", page.put(printed.top, 7, formula(f"MAX({','.join(gaps)})"), _PROBABILITY))
    _risk(page, "Printed_losses,Printed_chances", "Printed", "Printed_", "Printed_fault")
    explain(page, "Printed_value_at_risk", guards=["Printed_fault"])
    page.put(page.row, 0, "Loss distribution", HEADING, span=0)
    page.text(
        "Seventeen losses are printed for sixteen probabilities. We leave out 1.4346, which is out of order.",
        "note",
    )
    cumulative = formula(f"SUM(C${page.row + 2}:C{{r}})")
    outcomes = zip(_kurui.TOTALS, _kurui.CHANCES, strict=True)
    rows: Rows = [[rank, *outcome, cumulative] for rank, outcome in enumerate(outcomes, 1)]
    body = _distribution(page, rows, "Printed", "Printed_value_at_risk")
    book.define("Printed_losses", body.column(1))
    book.define("Printed_chances", body.column(2))
    guard(page, "Printed_fault")
