"""The Capital sheet shows IRB and standardised RWA, the output floor, and the ratios against the regime's minima."""

import numpy as np

from xlcredit._text import listed
from xlcredit.capital import ASSET_CLASSES
from xlcredit.capital.adequacy import BELOW, IN_BUFFER, MET
from xlcredit.capital.regimes import TIERS
from xlcredit.portfolio.adequacy import other_minima_of
from xlcredit.portfolio.warnings import NO_PD
from xlcredit.report.layout.context import SUM, Report, Rows, in_words, ratio, sum_of
from xlcredit.sheets import COUNT, GENERAL, PERCENT, TEXT, Fact, Formula, Page, Styled
from xlcredit.sheets.pages import Content


def lay_out(report: Report) -> None:
    assessment, money = report.assessment, report.money
    about = f"Every figure is a formula over the Loans and Assumptions sheets. {report.amounts}"
    page = report.page("Capital", "Capital", about, widths=[34])
    headers = ["Asset class", "Accounts", "Exposure at default", "Standardised RWA", "Mean weight"]
    irb = [Formula("=F{r}*RWA_Per_Capital"), ratio("G{r}", "C{r}")] if assessment.outlook else []
    rows: Rows = []
    shown = np.take(ASSET_CLASSES, np.flatnonzero(np.bincount(assessment.classified.contracts.asset_class)))
    for name in shown:
        mine = "Loan_Asset_Class", ASSET_CLASSES.index(name) + 1
        sums = [sum_of(column, *mine) for column in ("Loan_EAD", "Loan_Standardised")]
        rows.append(
            [
                in_words(name),
                report.accounts(*mine),
                *sums,
                ratio("D{r}", "C{r}"),
                sum_of("Loan_Capital", *mine),
                *irb,
            ]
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
        "Standardised weights are on the exposure at default, less the provision of a non-performing loan. A loan in "
        "default needs IRB capital only if its irb_lgd is above the loss that is provided for.",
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
    page.heading("Expected loss against provisions")
    page.facts(
        [
            Fact(
                "Basel expected loss", Formula("=SUM(Loan_Basel_Loss)"), money, "Basel_Loss", "Over one year."
            ),
            Fact(
                "Less the allowance and any reserve",
                Formula("=Allowance+Loan_Loss_Reserve"),
                money,
                "Loss_Cover",
            ),
            Fact(
                "Shortfall",
                Formula("=MAX(0,Basel_Loss-Loss_Cover)"),
                money.total,
                "Shortfall",
                "It is deducted below.",
            ),
            Fact(
                "Shortfall of the regulatory provision alone",
                Formula("=MAX(0,Basel_Loss-Provision)"),
                money,
                note="For information.",
            ),
        ]
    )
    page.heading("Ratios on IRB risk weights, after the floor and the shortfall")
    ratios(report, page, "Floored_RWA", "-Shortfall")


def ratios(report: Report, page: Page, rwa: str, deduction: str = "") -> None:
    """Add a row for each minimum that the bank's capital can be compared with, or say what is needed for one."""
    minima, settings = report.book.regime.minima, report.book.settings
    tiers = [tier for tier in minima if tier in settings.capital]
    rows = [
        _row(TIERS[tier], f"(Capital_{tier}{deduction})", f"({rwa}+Other_RWA)", tier, "+Buffer")
        for tier in tiers
    ]
    rows = rows if settings.other_rwa is not None else []
    for found in () if deduction else other_minima_of(report.book):
        capital, by_amount = f"Capital_{found.tier.partition('_')[0]}", found.tier.endswith("amount")
        row = _row(found.title, capital, "1" if by_amount else "Bank_Deposits", found.tier, "")
        if by_amount:
            row[1:4] = (Styled(cell, report.money) for cell in row[1:4] if isinstance(cell, Formula))
        rows.append(row)
    if rows:
        headers = ["Capital", "The bank's", "Minimum", "With buffer", "Surplus", "Verdict"]
        verdicts = page.table(headers, rows, [TEXT, PERCENT, PERCENT, PERCENT, report.money, GENERAL]).column(
            5
        )
        for text, colour in ((MET, "good"), (IN_BUFFER, "doubt"), (BELOW, "bad")):
            page.mark(verdicts, f'={verdicts.cell(0).here}="{text}"', colour)
    if not minima:
        page.text("This regime sets no capital ratios.", "note")
    elif not tiers or settings.other_rwa is None:
        wanted = [f"{tier}_capital" for tier in minima if not tiers] + ["other_rwa"] * (
            settings.other_rwa is None
        )
        page.text(f"Not available: the settings must give the bank's {listed(wanted)}.", "note")


def _row(title: str, capital: str, base: str, minimum: str, buffer: str) -> list[Content]:
    return [
        title,
        Formula(f"={capital}") if base == "1" else ratio(capital, base),
        Formula(f"=Minimum_{minimum}"),
        Formula(f"=C{{r}}{buffer}"),
        Formula(f"={capital}-D{{r}}*{base}"),
        Formula(
            f'=IF(ROUND(B{{r}}-D{{r}},10)>=0,"{MET}",IF(ROUND(B{{r}}-C{{r}},10)>=0,"{IN_BUFFER}","{BELOW}"))'
        ),
    ]
