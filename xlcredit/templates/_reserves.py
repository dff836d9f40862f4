"""The Semi-Markov template's sheet for classes, Basel capital and the three reserves."""

from xlcredit.sheets import COUNT, GENERAL, PERCENT, TEXT, Area, Book, Chart, Page, Series, percent
from xlcredit.sheets.pages import Content
from xlcredit.sheets.styles import NOTE
from xlcredit.templates import _migration_formulas as figures
from xlcredit.templates._entries import (
    amounts,
    choice,
    entry,
    form,
    guard,
    guarded,
    listed_in,
    restrict,
    whole_rows,
    within,
)
from xlcredit.templates._parts import (
    Rows,
    either,
    explain,
    formula,
    grid,
)
from xlcredit.templates._sources import CONSUMERS, GRADES
from xlcredit.templates._standalone import grade_names, table_one

_FAULT = "Capital_fault"
ASSET_CLASSES = ("other_retail", "mortgage", "qrre", "corporate")
_ASSUMPTIONS = (
    entry("Years ahead", "Horizon", 3, COUNT, within(0, 1200, COUNT, whole=True), "For the reserves"),
    entry("Loss given default", "LGD", 0.45, percent(0), within(0, 1, PERCENT), "Assumed"),
    choice("Asset class", "Asset_class", ASSET_CLASSES, "other_retail"),
    choice(
        "Rules", "Rules", ("basel3", "basel2", "paper"), "basel3", "paper is Appendix III, with no floors."
    ),
    choice(
        "Keeping a grade", "Stay_method", ("exact", "paper"), "exact", "paper takes reserve 2 from Table VII."
    ),
)
_MEANINGS = (
    "Wherever the loans have moved",
    "Only as far as they keep their grades",
    "As reserve 1, for loans unmoved after a year",
)
_EXPOSURES = (1_000_000, 1_500_000, 500_000)


def reserves(
    model: str, t: str, grade: str | Area, ead: str | Area, period: str, age: str, method: str
) -> str:
    """Return a call of CAPITAL_RESERVES on this sheet's assumptions."""
    return f"CAPITAL_RESERVES({model},{t},{grade},{ead},LGD,{period},{age},Asset_class,,Rules,{method})"


def capital(page: Page) -> None:
    form(page, "Assumptions", _ASSUMPTIONS)
    loans = _loans(page, _needs(page))
    _reserves(page, loans)
    checks = [
        (whole_rows(loans.column(1, 2)), "Each loan needs both a grade and an exposure."),
        (
            f'OR(Stay_method="exact",Horizon<={table_one.LONGEST_TABLE_VII})',
            f"Keeping a grade: in this edition the paper's method goes up to {table_one.LONGEST_TABLE_VII} years.",
        ),
    ]
    guard(page, _FAULT, checks)


def _capital(book: Book, pd: str, exposure: str, grade: str) -> str:
    call = f"BASEL_CAPITAL({pd},LGD,{exposure},Asset_class,,Rules)"
    return guarded(
        _FAULT, either(book, call, f"{exposure}*INDEX(Capital_rates_today,{table_one.place(grade)})")
    )


def _needs(page: Page) -> Area:
    page.heading("Grades and Central Bank of Kenya classes")
    book = page.book
    need = [
        formula(figures.loan_class(book, "A{r}")),
        formula(f"1-{figures.reliability(book, '1', 'A{r}')}"),
        formula(either(book, "LOAN_PROVISION(1,A{r})", grade_names.provision_rate("B{r}"))),
        formula(_capital(book, "C{r}", "1", "A{r}")),
    ]
    needs = page.table(
        ["Grade", "Class", "One-year PD", "Provision rate", "Capital rate"],
        [[grade, *need] for grade in GRADES],
        [TEXT, GENERAL.engine, percent(3).engine, PERCENT.engine],
    )
    note = (
        "The provision rates were not checked against the regulator's own text. Confirm them before you file."
    )
    page.text(note, "note")
    return needs


def _loans(page: Page, needs: Area) -> Area:
    page.heading("Loans")
    note = "For a whole book, enter each grade's total. For more rows, copy one and insert it above the last."
    page.text(note, "note")

    def if_filled(text: str) -> Content:
        return formula(f'IF(B{{r}}&C{{r}}="","",{text})')

    provision = guarded(_FAULT, f"C{{r}}*{grade_names.provision_rate('D{r}')}")
    working = [
        if_filled(figures.loan_class(page.book, "B{r}")),
        if_filled(f"VLOOKUP(B{{r}},{needs},3,FALSE)"),
        if_filled(_capital(page.book, "E{r}", "C{r}", "B{r}")),
        if_filled(either(page.book, "LOAN_PROVISION(C{r},B{r})", provision)),
    ]
    rows: Rows = [
        [f"Consumer {name}", consumer.grade, exposure, *working]
        for (name, consumer), exposure in zip(CONSUMERS.items(), _EXPOSURES, strict=True)
    ]
    rows += [[None, None, None, *working]] * (len(GRADES) - len(rows))
    exposures = Area(page.name, page.row + 1, 2, len(rows)).here
    # An inserted row that lacks the formulas must not drop out of a total.
    total = formula(f"IF(COUNT({{column}})=COUNTA({exposures}),SUM({{column}}),NA())")
    body = page.table(
        ["Loan", "Grade", "Exposure", "Class", "One-year PD", "Basel capital", "Provision"],
        rows,
        [TEXT.input, GENERAL.input, COUNT.input, GENERAL.engine, percent(3), COUNT.engine],
        total=["Today", None, total, None, None, total, total],
    )
    restrict(page, body.column(1), listed_in("Grades"))
    restrict(page, body.column(2), amounts())
    for row, name in enumerate(CONSUMERS):
        page.book.define(f"Grade_{name}", body.cell(row, 1))
        page.book.define(f"Exposure_{name}", body.cell(row, 2))
    page.book.define("Loans", body.with_header.column(0, 3))
    page.book.define("Basel_capital_today", body.cell(body.height, 5))
    return body


def _reserves(page: Page, loans: Area) -> None:
    def summed(years: str, column: int | str, plain: str) -> str:
        call = reserves("Matrix", years, loans.column(1), loans.column(2), '"year"', "0", "Stay_method")
        return guarded(_FAULT, either(page.book, f"SUM(INDEX({call},0,{column}))", plain))

    def at_horizon(number: int) -> list[Content]:
        columns = {"Capital": number, "Provisions": number + 3}
        return [
            formula(summed("Horizon", at, table_one.reserve(number, need))) for need, at in columns.items()
        ]

    page.heading("The three reserves")
    rows: Rows = [[f"Reserve {n}", *at_horizon(n), formula("B{r}+C{r}")] for n in (1, 2, 3)]
    headers: list[Content] = [formula('"In year "&Horizon'), "Capital", "Provisions", "Together"]
    body = page.table(headers, rows, [TEXT, COUNT.engine, COUNT.engine, COUNT.result])
    for row, meaning in enumerate(_MEANINGS):
        page.put(body.top + row, 4, meaning, NOTE, span=0)
        page.book.define(f"Reserve_{row + 1}", body.cell(row, 3))
    explain(page, *(body.cell(row, 3).here for row in (0, 2)), guards=[_FAULT], standalone=[table_one.FAULT])
    in_year = (table_one.reserve(1, need, "{across}") for need in ("Capital", "Provisions"))
    path = summed("{across}", 'IF({down}="Capital",1,4)', f'IF({{down}}="Capital",{",".join(in_year)})')
    plan = grid(page, "Reserve 1, in year", range(6), ["Capital", "Provisions"], path, COUNT.engine)
    series = [Series(plan.cell(row, -1), plan.row(-1), plan.row(row)) for row in range(2)]
    page.chart(Chart("stacked", "Reserve 1, by year", series, y_format="#,##0"), rows=13)
