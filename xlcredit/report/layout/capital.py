"""IRB beside standardised, the output floor, and ratios against the regime's minima."""

import numpy as np

from xlcredit._text import listed
from xlcredit.capital import ASSET_CLASSES
from xlcredit.capital.adequacy import BELOW, IN_BUFFER, MET
from xlcredit.capital.regimes import TIERS
from xlcredit.portfolio.warnings import NO_PD
from xlcredit.report.layout.context import SUM, Report, Rows, ratio, sum_of
from xlcredit.sheets import COUNT, GENERAL, PERCENT, TEXT, Fact, Formula, Page


def lay_out(report: Report) -> None:
    assessment, money = report.assessment, report.money
    about = f"Every figure is a formula over the Loans and Assumptions sheets. {report.amounts}"
    page = report.page("Capital", "Capital", about, widths=[34])
    headers = ["Asset class", "Accounts", "Exposure at default", "Standardised RWA", "Mean weight"]
    irb = [Formula("=F{r}*RWA_Per_Capital"), ratio("G{r}", "C{r}")] if assessment.outlook else []
    rows: Rows = []
    shown = (
        ASSET_CLASSES
        if assessment.book.loans.asset_class
        else [ASSET_CLASSES[int(np.max(assessment.classified.asset_class))]]
    )
    for name in shown:
        mine = "Loan_Asset_Class", ASSET_CLASSES.index(name) + 1
        sums = [sum_of(column, *mine) for column in ("Loan_EAD", "Loan_Standardised")]
        rows.append(
            [name, report.accounts(*mine), *sums, ratio("D{r}", "C{r}"), sum_of("Loan_Capital", *mine), *irb]
        )
    page.heading("By asset class")
    page.table(
        headers + (["IRB capital", "IRB RWA", "Mean weight"] if irb else []),
        rows,
        [TEXT, COUNT, money, money, PERCENT, money, money, PERCENT][: len(headers) + 3 * bool(irb)],
        total=["All loans", SUM, SUM, SUM, ratio("D{r}", "C{r}"), *([SUM, SUM, irb[1]] if irb else [])],
        names=["", "", "Asset_EAD", "Asset_Standardised", "", *(["Asset_Capital"] if irb else [])],
    )
    page.text(
        "Standardised weights are on exposure before provisions and security. A loan in default has no IRB capital: "
        "its whole loss is expected, and belongs in provisions.",
        "note",
    )
    page.heading("Ratios on standardised risk weights")
    ratios(report, page, "Standardised_RWA")
    if not irb:
        page.gap()
        page.text(NO_PD, "warning")
        return
    page.heading("Output floor")
    page.facts(
        [
            Fact("IRB risk-weighted assets", Formula("=IRB_Capital*RWA_Per_Capital"), money, "IRB_RWA"),
            Fact(
                "Floor",
                Formula("=Output_Floor*Standardised_RWA"),
                money,
                "Floor_RWA",
                "A share of standardised RWA, for this book alone.",
            ),
            Fact("IRB RWA after the floor", Formula("=MAX(IRB_RWA,Floor_RWA)"), money.total, "Floored_RWA"),
        ]
    )
    page.heading("Ratios on IRB risk weights, after the floor")
    ratios(report, page, "Floored_RWA")


def ratios(report: Report, page: Page, rwa: str) -> None:
    """A row for each tier that has both a minimum and an amount, or what is needed for one."""
    book = report.book
    minima, settings = book.regime.minima, book.settings
    tiers = [tier for tier in minima if tier in settings.capital]
    if not minima:
        page.text("This regime sets no capital minima.", "note")
        return
    if not tiers or settings.other_rwa is None:
        wanted = [f"{tier}_capital" for tier in minima if not tiers] + ["other_rwa"] * (
            settings.other_rwa is None
        )
        page.text(f"Not available: the settings must give the bank's {listed(wanted)}.", "note")
        return
    whole = f"({rwa}+Other_RWA)"
    verdict = (
        f'=IF(ROUND(B{{r}}-D{{r}},10)>=0,"{MET}",IF(ROUND(B{{r}}-C{{r}},10)>=0,"{IN_BUFFER}","{BELOW}"))'
    )
    rows: Rows = [
        [
            TIERS[tier],
            ratio(f"Capital_{tier}", whole),
            Formula(f"=Minimum_{tier}"),
            Formula("=C{r}+Buffer"),
            Formula(f"=Capital_{tier}-D{{r}}*{whole}"),
            Formula(verdict),
        ]
        for tier in tiers
    ]
    headers = ["Capital", "Ratio", "Minimum", "With buffer", "Surplus", "Verdict"]
    verdicts = page.table(headers, rows, [TEXT, PERCENT, PERCENT, PERCENT, report.money, GENERAL]).column(5)
    for text, colour in ((MET, "good"), (IN_BUFFER, "doubt"), (BELOW, "bad")):
        page.mark(verdicts, f'={verdicts.cell(0).here}="{text}"', colour)
