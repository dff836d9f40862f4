"""The Audit sheet reconciles the figures, and says what made the report."""

from itertools import product

from xlcredit.capital.adequacy import OUTPUT_FLOOR
from xlcredit.capital.basel import RWA_PER_CAPITAL
from xlcredit.capital.regimes import TIERS
from xlcredit.portfolio.movement import LINES
from xlcredit.report.layout.accounting import rows_set_apart
from xlcredit.report.layout.context import SHADED, Report, Rows
from xlcredit.sheets import COUNT, GENERAL, TEXT, Fact, Formula, Page, Style, Styled

AGREES = "Agrees"
# Half the smallest coin, or what adding a million large floats in another order can lose.
_VERDICT = Formula(f'=IF(ABS(D{{r}})<=MAX(0.0005,(ABS(B{{r}})+Exposure)*1E-11),"{AGREES}","Differs")')


def lay_out(report: Report) -> None:
    record, money = report.record, report.money
    page = report.page("Audit", "Audit trail", f"{SHADED} {report.amounts}", widths=[52, 20, 20, 16, 11])
    page.heading("From the file to the report")
    page.facts(
        [
            Fact("Rows under the header", record.rows_read, COUNT.engine, "Rows_Read"),
            Fact(
                "Less rows that are not loans of the book",
                record.rows_passed_over,
                COUNT.engine,
                "Rows_Passed_Over",
                "Totals, notes, empty rows. See Data quality.",
            ),
            *rows_set_apart(report),
            Fact("Less bad rows, skipped", record.rows_skipped, COUNT.engine, "Rows_Skipped"),
            Fact("Balance of the book, with any bad rows", record.balance_read, money.engine, "Balance_Read"),
            Fact(
                "Less the balance of bad rows, where it could be read",
                record.balance_skipped,
                money.engine,
                "Balance_Skipped",
            ),
        ]
    )
    _reconciliation(report, page)
    page.heading("Inputs")
    files = [*record.files, *([("Annex", report.annex.name, report.annex.sha256)] if report.annex else [])]
    _beside(page, [("File", "SHA-256")], Style(role="header", align="left"))
    _beside(page, [(f"{role}: {name}", digest) for role, name, digest in files], TEXT)
    page.heading("This run")
    run = {
        "Made": record.made,
        "Report format": report.workbook.version,
        "Seed": report.book.settings.seed,
    }
    _beside(page, [(name, str(value)) for name, value in (run | record.versions).items()], TEXT)
    page.heading("Checking this report")
    page.text(
        "It needs no add-in and no macro. Follow any headline figure through its formula to the Loans sheet, and "
        "press Ctrl+Alt+F9 to have Excel calculate them all afresh. To check the figures on lilac too, run xlcredit "
        "verify on this file. It computes the report again from the inputs kept in the hidden sheet Seal, and names "
        "each cell that differs. The Seal shows edits; it is not a signature. To tie its loans to the bank's own "
        "export, add --loans with that file."
    )


def _reconciliation(report: Report, page: Page) -> None:
    assessment, money = report.assessment, report.money
    figures = report.findings.figures
    rows: Rows = []

    def tie(label: str, left: str, right: str | float, style: Style = money) -> None:
        other = Styled(Formula(f"={right}"), style) if isinstance(right, str) else Styled(right, style.engine)
        rows.append(
            [label, Styled(Formula(f"={left}"), style), other, Styled(Formula("=B{r}-C{r}"), style), _VERDICT]
        )

    in_credit = "SUM(Loan_In_Credit)" if report.annex else 'SUMIF(Loan_Balance,"<0")'
    tie("Loans reported, against rows read", "Loan_Count", "Rows_Read-Rows_Passed_Over-Rows_Skipped", COUNT)
    tie(
        "Balances on the Loans sheet, against the file's", "SUM(Loan_Balance)", "Balance_Read-Balance_Skipped"
    )
    tie("Exposure, against balances above zero", "Exposure", f"SUM(Loan_Balance)-{in_credit}")
    if assessment.book.loans.segment:
        tie("Exposure, against its sum by segment", "Exposure", "SUM(Segment_Exposure)")
    totals = [
        ("Provision", "Provision", "Loan_Provided"),
        ("Standardised RWA", "Standardised_RWA", "Loan_Standardised"),
    ]
    if assessment.outlook:
        tie("Exposure, against its sum by stage", "Exposure", "SUM(Stage_Exposure)")
        totals += [("ECL", "ECL", "Loan_ECL"), ("IRB capital", "IRB_Capital", "Loan_Capital")]
    for label, name, column in totals:
        tie(f"{label}, against the Loans sheet", name, f"SUM({column})")
    for label, name, _ in [("Exposure", "Exposure", ""), *totals]:
        tie(f"{label}, against xlcredit's figure", name, figures[name.lower()])

    classified, book = assessment.classified, assessment.book
    tie(
        "Non-performing loans, against xlcredit's figure",
        "NPL",
        float(classified.exposure[classified.non_performing].sum()),
    )
    if assessment.outlook:
        floored = max(RWA_PER_CAPITAL * figures["irb_capital"], OUTPUT_FLOOR * figures["standardised_rwa"])
        tie("Allowance, against xlcredit's figure", "Allowance", figures["allowance"])
        tie("Shortfall, against xlcredit's figure", "Shortfall", figures["shortfall"])
        tie("IRB RWA after the floor, against xlcredit's figure", "Floored_RWA", floored)
    if assessment.movement:
        for amount, stage in product(("ECL", "Exposure"), (1, 2, 3)):
            closing = f"INDEX(Movement_{amount},{len(LINES)},{stage})"
            tie(
                f"{amount} in stage {stage}, against the movement's closing",
                f"INDEX(Stage_{amount},{stage})",
                closing,
            )
        tie("The period's charge, against xlcredit's figure", "Period_Charge", assessment.movement.charge)
    for tier, minimum in book.regime.minima.items():
        if tier in book.settings.capital and book.settings.other_rwa is not None:
            needed = (minimum + book.regime.buffer) * (figures["standardised_rwa"] + book.settings.other_rwa)
            formula = f"Capital_{tier}-(Minimum_{tier}+Buffer)*(Standardised_RWA+Other_RWA)"
            tie(
                f"{TIERS[tier]} surplus, against xlcredit's figure",
                formula,
                book.settings.capital[tier] - needed,
            )

    page.heading("Reconciliation")
    headers = ["Check", "This figure", "The other", "Difference", "Verdict"]
    verdicts = page.table(
        headers,
        rows,
        [TEXT, money, money, money, GENERAL],
        names=["", "", "Reconciled_Against", "", "Verdicts"],
    ).column(4)
    page.mark(verdicts, f'={verdicts.cell(0).here}="{AGREES}"', "good")
    page.mark(verdicts, f'={verdicts.cell(0).here}<>"{AGREES}"', "bad")
    page.facts(
        [
            Fact(
                "Checks that differ",
                Formula(f'=ROWS(Verdicts)-COUNTIF(Verdicts,"{AGREES}")'),
                COUNT.total,
                "Differences",
            )
        ]
    )


def _beside(page: Page, rows: list[tuple[str, str]], style: Style) -> None:
    for label, text in rows:
        page.put(page.row, 0, label, style)
        page.put(page.row - 1, 1, text, style, span=0)
