"""The first sheet: the headline figures, what to read with care, and the sign-off."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from xlcredit._text import listed
from xlcredit.report.layout import accounting, capital
from xlcredit.report.layout.context import NOT_AVAILABLE, Report, Rows, ratio
from xlcredit.report.layout.ecl import booking_rule
from xlcredit.report.layout.forecast import BASES
from xlcredit.report.layout.sign_off import add_signatures
from xlcredit.sheets import COUNT, GENERAL, PERCENT, TEXT, Chart, Fact, Formula, Page, Series, Style
from xlcredit.sheets.styles import NOTE

AXIS = '[>=1000000000]#,##0.0,,," bn";[>=1000000]#,##0.0,," m";#,##0'


def lay_out(report: Report) -> None:
    assessment, names = report.assessment, report.workbook.names
    book, outlook = assessment.book, assessment.outlook
    settings = book.settings
    dated = f"As of {settings.as_of}. " if settings.as_of else ""
    live = "Figures on lilac were computed by xlcredit; the rest are live."
    about = f"{dated}Regime: {book.regime.title}. {report.amounts} {live}"
    page = report.page("Summary", report.workbook.title, about, widths=[34, 19, 14, 14, 14, 18])

    page.heading("Headline figures")
    _headlines(report, page)
    if warnings := report.findings.warnings:
        page.heading("Read with care")
        for warning in warnings:
            page.text(warning, "warning")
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
    if book.opening:
        page.heading("Assumptions that have changed since the previous report")
        for name, was, now in book.opening.changes:
            page.text(f"{name}: it was {was}, and is now {now}".removesuffix(".") + ".")
        if not book.opening.changes:
            page.text("None.")
    page.heading("Sign-off")
    add_signatures(report, page, ("Prepared by", "Reviewed by", "Approved by"), "Signatures")


def _headlines(report: Report, page: Page) -> None:
    """Add the headline figures, with last period's beside them if there is a previous report."""
    opening = report.book.opening
    if opening:
        page.table(
            ["Figure", report.book.date or "This period", opening.date or "Last period"], [], [TEXT, GENERAL]
        )
    last = _last_period(opening.figures) if opening else {}
    for fact in _facts(report):
        row = page.facts([replace(fact, note="") if opening else fact]).top
        if opening:
            was = last.get(fact.name)
            # An amount that is "not available" in this period may have been available in the last.
            style = report.money if fact.content == NOT_AVAILABLE else fact.style
            cell = page.put(row, 2, was, GENERAL if was is None else style.engine)
            page.put(row, 3, fact.note, NOTE, span=0)
            if fact.name == "Allowance":
                report.workbook.define("Last_Allowance", cell)
    cell = report.workbook.names["Reconciled"]
    page.mark(cell, f'={cell.here}<>"All agree"', "bad")


def _last_period(figures: Mapping[str, Any]) -> dict[str, float | None]:
    """Return the previous report's figures by the names that the Summary gives them."""
    keys = {"Loan_Count": "loans", "Exposure": "exposure", "NPL_Ratio": "npl_ratio", "Provision": "provision"}
    keys |= {"ECL": "ecl", "Overlays": "overlay", "Allowance": "allowance", "IRB_Capital": "irb_capital"}
    keys |= {"Standardised_RWA": "standardised_rwa", "Loss_In_Default": "loss_in_default"}
    keys |= {"Performing_VaR": "performing_var", "Performing_ES": "performing_es"}
    last = {name: figures.get(key) for name, key in keys.items()}
    return last | {"NPL": figures["npl_ratio"] * figures["exposure"]}


def _facts(report: Report) -> Iterator[Fact]:
    assessment, money, level = (
        report.assessment,
        report.money,
        f"{100 * report.book.settings.confidence:.6g}%",
    )

    def fact(label: str, formula: str, style: Style, name: str, note: str = "") -> Fact:
        return Fact(label, Formula(f"={formula}"), style, name, note)

    def with_pd(label: str, formula: str, style: Style, name: str, note: str = "") -> Fact:
        return (
            fact(label, formula, style, name, note)
            if assessment.outlook
            else Fact(label, NOT_AVAILABLE, GENERAL, name)
        )

    where = f"Each is in {report.annex.name}." if report.annex else "Each is on the Loans sheet."
    yield fact("Loans", "SUM(Class_Accounts)", COUNT, "Loan_Count", where)
    yield fact(
        "Exposure",
        "SUM(Class_Exposure)",
        money.result,
        "Exposure",
        "Balances above zero. See Classification.",
    )
    yield from accounting.written_off(report)
    troubled = "SUMPRODUCT(Class_Exposure,Class_Non_Performing)"
    yield fact("Non-performing loans", troubled, money, "NPL", _non_performing(report))
    yield Fact("Non-performing share of exposure", ratio("NPL", "Exposure"), PERCENT.result, "NPL_Ratio")
    yield fact(
        "Regulatory provision", "SUM(Class_Provision)", money.result, "Provision", "At the regime's rates."
    )
    source = f"PDs from {report.record.pd_source or 'the arrears'}. See ECL."
    yield with_pd("Expected credit loss (IFRS 9)", "SUM(Stage_ECL)", money.result, "ECL", source)
    if assessment.overlays:
        yield fact("Management overlays", "Overlay", money, "Overlays", "Added to the model's ECL. See ECL.")
    if assessment.outlook:
        yield fact("Excess of provision over ECL", "MAX(0,Provision-ECL-Overlay)", money, "Excess_Provision")
        yield fact("Allowance to book", "Allowance_Booked", money.result, "Allowance", booking_rule(report))
    if assessment.movement:
        yield fact("Charge for the period", "Period_Charge", money, "Charge", "See Movement.")
    yield with_pd(
        "IRB capital", "SUM(Asset_Capital)", money.result, "IRB_Capital", "For unexpected loss. See Capital."
    )
    yield fact(
        "Standardised risk-weighted assets",
        "SUM(Asset_Standardised)",
        money,
        "Standardised_RWA",
        "See Capital.",
    )
    if assessment.outlook:
        yield fact(
            "Loss on loans already in default",
            "Default_Loss",
            money.engine,
            "Loss_In_Default",
            "It is not in the next two.",
        )
        note = "Of performing loans, over one year. See Loss."
        yield fact(f"Value at risk, {level}", "Performing_Tail_VaR", money.engine, "Performing_VaR", note)
        note = "The mean loss in the years beyond that."
        yield fact(f"Expected shortfall, {level}", "Performing_Tail_ES", money.engine, "Performing_ES", note)
    verdict = 'IF(Differences=0,"All agree",Differences&" differ")'
    yield fact(
        "Reconciliation checks", verdict, GENERAL, "Reconciled", "They differ once a change moves a figure."
    )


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
