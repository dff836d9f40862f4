"""The Forecast sheet shows three to five years, base and stressed, with the three reserves."""

from collections.abc import Iterable

from xlcredit.portfolio.forecast import Plan
from xlcredit.portfolio.run_off import FLOWS
from xlcredit.report.layout.context import SHADED, Report, Rows, ratio
from xlcredit.sheets import PERCENT, TEXT, Area, Formula, Page, Style
from xlcredit.sheets.pages import Content

_TITLE = "Forecast of provisions and capital"
BASES = {"static": "static book", "run_off": "run-off"}
_RESERVES = (
    "Reserve 1: wherever loans move",
    "Reserve 2: loans that keep their grade",
    "Reserve 3: in their grade at time 1",
)


def lay_out(report: Report) -> None:
    outlook, settings = report.assessment.outlook, report.book.settings
    if outlook is None:
        return
    page = report.page(
        "Forecast", f"{_TITLE}: {BASES[settings.forecast_basis]}", f"{SHADED} {report.amounts}", widths=[36]
    )
    base, stressed = outlook.forecast.base, outlook.forecast.stressed
    _plan(report, page, "Base", base)
    _method(report, page, modelled=bool(outlook.risk.models))
    _plan(report, page, "Stressed", stressed)
    page.heading("The stress")
    page.text(
        f"For {settings.stress_years} years the economy is {settings.stress:g} standard deviations worse than normal. "
        "Every move is tilted towards worse grades, by just enough to raise the first year's mean PD as the "
        f"one-factor model does: from {base.first_year_pd:.2%} to {stressed.first_year_pd:.2%}. Capital stays on each "
        "grade's unstressed PD, so it can fall as loans default and their losses pass to provisions."
    )


def _method(report: Report, page: Page, *, modelled: bool) -> None:
    settings = report.book.settings
    moves = (
        "Loans move between grades as the migration model says, and may cure."
        if modelled
        else "With no migration model, a loan either keeps its PD and class or defaults for good."
    )
    basis = (
        "The book is static: today's loans keep today's exposures, with no instalments, new lending or write-offs. So "
        "defaults pile up, and most of all for short loans. The setting forecast_basis gives a run-off instead."
        if settings.forecast_basis == "static"
        else "The book is in run-off. Loans are repaid as their contracts say, and are written off after "
        f"{settings.write_off_days} days past due. Where the setting growth is given, new loans like today's paying "
        "ones keep the performing book on that path."
    )
    page.heading("Method")
    page.text(
        f"{basis} {moves} A default sinks through the classes as it ages. A loan needs the provision of its class and "
        "the IRB capital of its one-year PD."
    )
    if settings.forecast_basis == "static":
        page.text(
            "The reserves are those of Wagacha and Othieno. Reserve 1, the forecast itself, is the expected need "
            "wherever a loan has moved. Reserve 2 is today's need times the chance of never leaving today's grade. "
            "Reserve 3 is reserve 1 for a loan known to be still in its grade after one period."
        )


def _plan(report: Report, page: Page, case: str, plan: Plan) -> None:
    regime, money, years = report.book.regime, report.money, len(plan.exposure)

    def block(title: str, rows: Iterable[list[Content]]) -> Area:
        headers = [title, "Today", *(f"Year {year}" for year in range(1, years + 1))]
        return page.table(headers, rows, [TEXT, money, money.engine]).column(1, years + 1)

    def across(label: str, formulas: Iterable[Formula], style: Style) -> Area:
        row = page.row
        page.put(row, 0, label, TEXT.total if style.role == "total" else TEXT)
        for column, formula in enumerate(formulas, 1):
            page.put(row, column, formula, style)
        return Area(page.name, row, 1, 1, years + 1)

    page.heading(f"{case} case")
    mix = block(
        "Exposure by class",
        (
            [name, Formula(f"=INDEX(Class_Exposure,{c + 1})"), *plan.exposure[:, c]]
            for c, name in enumerate(regime.names)
        ),
    )
    columns = [mix.column(year).here for year in range(years + 1)]
    across(
        "Non-performing share",
        (ratio(f"SUMPRODUCT({c},Class_Non_Performing)", f"SUM({c})") for c in columns),
        PERCENT.total,
    )
    report.workbook.define(f"{case}_Classes", mix)
    if case == "Base":
        report.workbook.define("Plan_Years", mix.row(-1))
    static = report.book.settings.forecast_basis == "static"
    if not static:
        flows = block("During the year", ([name, None, *plan.flows[:, n]] for n, name in enumerate(FLOWS)))
        report.workbook.define(f"{case}_Flows", flows)
    for number, title in enumerate(_RESERVES if static else ["What the loans need"]):
        parts: Rows = [
            ["Provision", Formula("=Provision"), *plan.provision[:, number]],
            ["IRB capital", Formula("=IRB_Capital"), *plan.capital[:, number]],
        ]
        body = block(title, parts)
        sums = (Formula(f"=SUM({body.column(year).here})") for year in range(years + 1))
        report.workbook.define(f"{case}_Reserve_{number + 1}", across("Together", sums, money.total))
        report.workbook.define(f"{case}_Reserve_{number + 1}_Parts", body)
