"""The first sheet: one printed page."""

from xlcredit._text import listed
from xlcredit.report.layout import accounting, capital
from xlcredit.report.layout.context import NOT_AVAILABLE, Report, Rows, ratio
from xlcredit.report.layout.ecl import booking_rule
from xlcredit.report.layout.forecast import BASES
from xlcredit.report.result import summary_warnings
from xlcredit.sheets import COUNT, GENERAL, PERCENT, TEXT, Chart, Fact, Formula, Page, Series, Style

AXIS = '[>=1000000000]#,##0.0,,," bn";[>=1000000]#,##0.0,," m";#,##0'


def lay_out(report: Report) -> None:
    assessment, money, names = report.assessment, report.money, report.workbook.names
    book, outlook = assessment.book, assessment.outlook
    settings = book.settings
    dated = f"As of {settings.as_of}. " if settings.as_of else ""
    live = "Figures on lilac were computed by xlcredit; the rest are live."
    about = f"{dated}Regime: {book.regime.title}. {report.amounts} {live}"
    page = report.page(
        "Summary", report.workbook.title, about, widths=[34, 19, 14, 14, 14, 18], one_page=True
    )

    def with_pd(label: str, formula: str, name: str, note: str, style: Style = money) -> Fact:
        return (
            Fact(label, Formula(formula), style, name, note)
            if outlook
            else Fact(label, NOT_AVAILABLE, GENERAL, name)
        )

    level = f"{100 * settings.confidence:.6g}%"
    changed = '=IF(Differences=0,"All agree",Differences&" differ")'
    page.heading("Headline figures")
    page.facts(
        [
            Fact(
                "Loans",
                Formula("=SUM(Class_Accounts)"),
                COUNT,
                "Loan_Count",
                "Each is on the Loans sheet." if not report.annex else f"Each is in {report.annex.name}.",
            ),
            Fact(
                "Exposure",
                Formula("=SUM(Class_Exposure)"),
                money.result,
                "Exposure",
                "Balances above zero. See Classification.",
            ),
            *accounting.written_off(report),
            Fact(
                "Non-performing loans",
                Formula("=SUMPRODUCT(Class_Exposure,Class_Non_Performing)"),
                money,
                "NPL",
                _non_performing(report),
            ),
            Fact("Non-performing share of exposure", ratio("NPL", "Exposure"), PERCENT.result, "NPL_Ratio"),
            Fact(
                "Regulatory provision",
                Formula("=SUM(Class_Provision)"),
                money.result,
                "Provision",
                "At the regime's rates. See Classification.",
            ),
            with_pd(
                "Expected credit loss (IFRS 9)",
                "=SUM(Stage_ECL)",
                "ECL",
                f"PDs from {report.record.pd_source or 'the arrears'}. See ECL.",
                money.result,
            ),
            with_pd("Excess of provision over ECL", "=MAX(0,Provision-ECL)", "Excess_Provision", ""),
            with_pd(
                "Allowance to book", "=Allowance_Booked", "Allowance", booking_rule(report), money.result
            ),
            with_pd(
                "IRB capital",
                "=SUM(Asset_Capital)",
                "IRB_Capital",
                "For unexpected loss, before the output floor. See Capital.",
                money.result,
            ),
            Fact(
                "Standardised risk-weighted assets",
                Formula("=SUM(Asset_Standardised)"),
                money,
                "Standardised_RWA",
                "See Capital.",
            ),
            with_pd(
                f"Value at risk, {level}",
                "=Tail_VaR",
                "Value_At_Risk",
                "One year, expected loss included. See Loss.",
                money.engine,
            ),
            with_pd(
                f"Expected shortfall, {level}",
                "=Tail_ES",
                "Expected_Shortfall",
                "The mean loss in the years beyond that.",
                money.engine,
            ),
            Fact(
                "Reconciliation checks",
                Formula(changed),
                GENERAL,
                "Reconciled",
                "They differ once a change moves a figure. See Audit.",
            ),
        ]
    )
    page.mark(names["Reconciled"], f'={names["Reconciled"].here}<>"All agree"', "bad")
    _by_class(report, page)
    accounting.by_currency(report, page)
    page.heading("Capital, with standardised risk weights")
    capital.ratios(report, page, "Standardised_RWA")

    by_class = Series("Provision", names["Class_Labels"], names["Class_Provision"])
    charts = [Chart("column", "Provision by class", [by_class], y_format=AXIS)]
    if outlook:
        lines = [
            Series(case, names["Plan_Years"], names[f"{case}_Reserve_1"], colour)
            for case, colour in (("Base", 0), ("Stressed", 3))
        ]
        charts.append(
            Chart(
                "line",
                f"Capital and provisions: {BASES[settings.forecast_basis]}",
                lines,
                y_format=AXIS,
                y_range=(0, None),
            )
        )
    page.chart(*charts, rows=14)
    if warnings := summary_warnings(assessment, report.record):
        page.heading("Read with care")
        for warning in warnings:
            page.text(warning, "warning")


def _by_class(report: Report, page: Page) -> None:
    rows: Rows = [
        [
            name,
            Formula(f"=INDEX(Class_Exposure,{number})"),
            ratio("B{r}", "Exposure"),
            Formula(f"=INDEX(Class_Accounts,{number})"),
            Formula(f"=INDEX(Class_Rate,{number})"),
            Formula(f"=INDEX(Class_Provision,{number})"),
        ]
        for number, name in enumerate(report.book.regime.names, 1)
    ]
    page.heading("By class")
    styles = [TEXT, report.money, PERCENT, COUNT, PERCENT, report.money]
    page.table(["Class", "Exposure", "Share", "Accounts", "Provision rate", "Provision"], rows, styles)
    netted = [c.name for c in report.book.regime.classes if c.net_of_security]
    if netted and report.assessment.classified.security.any():
        page.text(f"The rate is on exposure less realisable security for {listed(netted)}.", "note")


def _non_performing(report: Report) -> str:
    troubled = [c.name for c in report.book.regime.classes if c.non_performing]
    return f"{troubled[0]} and worse." if troubled else ""
