"""The report's sheets. They refer to one another by defined names alone, so each is laid out by itself."""

from dataclasses import replace

from xlcredit.portfolio.assessment import Assessment
from xlcredit.portfolio.working import working_of
from xlcredit.report.annex import Annex
from xlcredit.report.findings import Findings
from xlcredit.report.layout import (
    assumptions,
    audit,
    capital,
    classification,
    ecl,
    forecast,
    form_4,
    loans,
    loss,
    migration,
    monitoring,
    movement,
    one_loan,
    pools,
    quality,
    summary,
    validation,
)
from xlcredit.report.layout.context import Report
from xlcredit.sheets import Book
from xlcredit.sheets.calculating import calculate
from xlcredit.sheets.paging import paginate

FORMAT = 2
_ORDER = [
    "Summary",
    "Movement",
    "Classification",
    "Form 4",
    "Monitoring",
    "Migration",
    "ECL",
    "One loan",
    "Capital",
    "Forecast",
    "Loss",
    "Validation",
    "Data quality",
    "Assumptions",
    "Audit",
    "Loans",
    "Curves",
]


def lay_out(findings: Findings, annex: Annex | None) -> Report:
    """Return the report's sheets. A sheet with nothing to show is left out. With an annex, Loans holds pools."""
    assessment = findings.assessment
    book, outlook, bank = assessment.book, assessment.outlook, assessment.book.settings.bank
    in_full = Report(
        Book(f"Credit risk report{': ' if bank else ''}{bank}", "report", FORMAT), findings, annex
    )
    scaled = replace(in_full, unit=_unit(assessment))
    working = (
        working_of(book, assessment.classified, outlook.risk, one_loan.offered(in_full)) if outlook else None
    )
    # Later sheets choose their formulas by the names that these two define.
    assumptions.lay_out(in_full)
    if annex:
        pools.lay_out(in_full)
    else:
        loans.lay_out(in_full, working)
    for sheet in (
        movement,
        classification,
        monitoring,
        migration,
        ecl,
        capital,
        forecast,
        loss,
        validation,
        summary,
    ):
        sheet.lay_out(scaled)
    for sheet in (form_4, quality, audit):
        sheet.lay_out(in_full)
    if working:
        one_loan.lay_out(in_full, working)
    in_full.workbook.pages.sort(key=lambda page: _ORDER.index(page.name))
    calculate(in_full.workbook)
    for page in in_full.workbook.pages:
        if not (page.long or page.one_page):
            paginate(page)
    return in_full


def _unit(assessment: Assessment) -> str:
    exposure = assessment.classified.exposure.sum()
    return assessment.book.settings.amounts_in or (
        "millions" if exposure >= 1e9 else "thousands" if exposure >= 1e7 else "units"
    )
