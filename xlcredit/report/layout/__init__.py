"""The report's sheets. They refer to one another by defined names alone, so each is laid out by itself."""

from xlcredit.loaders.record import Record
from xlcredit.portfolio.assessment import Assessment
from xlcredit.report.annex import Annex
from xlcredit.report.layout import (
    assumptions,
    audit,
    capital,
    classification,
    ecl,
    forecast,
    loans,
    loss,
    migration,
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


def lay_out(assessment: Assessment, record: Record, annex: Annex | None) -> Report:
    """With an annex, the Loans sheet holds pools of loans."""
    bank = assessment.book.settings.bank
    report = Report(
        Book(f"Credit risk report{': ' if bank else ''}{bank}", "report", FORMAT), assessment, record, annex
    )
    for sheet in (
        classification,
        migration,
        ecl,
        capital,
        forecast,
        loss,
        validation,
        quality,
        assumptions,
        audit,
    ):
        sheet.lay_out(report)
    (pools if annex else loans).lay_out(report)
    # The summary charts other sheets' cells, so it is laid out last and then moved to the front.
    summary.lay_out(report)
    report.workbook.pages.insert(0, report.workbook.pages.pop())
    calculate(report.workbook)
    for page in report.workbook.pages[1:-1]:
        paginate(page)
    return report
