"""The Data quality sheet says what was read, inferred, passed over and skipped."""

from xlcredit._text import listed
from xlcredit.report.layout.context import Report
from xlcredit.sheets import GENERAL, TEXT, Page, Style
from xlcredit.sheets.pages import Value
from xlcredit.sheets.styles import WRAPPED

_MOST_UNREAD = 60


def lay_out(report: Report) -> None:
    record = report.record
    about = "Row numbers are those that you see on opening the file."
    page = report.page("Data quality", "Data quality", about, widths=[26, 9, 18, 62])
    page.heading("Columns")
    _pairs(page, ("Field", "Read from the column"), list(record.mapping))
    page.heading("Columns and sheets that were not read")
    _pairs(page, ("Name", "Why it is or is not harmless"), list(record.unread[:_MOST_UNREAD]))
    if rest := record.unread[_MOST_UNREAD:]:
        page.text(f"Also not read: {listed((name for name, _ in rest), 60)}.", "note")
    page.heading("Formats and repairs")
    _pairs(page, ("File", "What was done"), list(record.notes))
    page.heading("Rows that are not loans of the book")
    _pairs(
        page,
        ("File", "Passed over"),
        [(source, f"{kind.capitalize()}: row {rows}") for source, kind, rows in record.passed_over],
    )
    page.heading("Bad rows, skipped")
    if record.faults:
        page.table(["File", "Row", "Column", "Fault"], record.faults, [WRAPPED, GENERAL, WRAPPED])
    else:
        page.text("None.")


def _pairs(page: Page, headers: tuple[str, str], rows: list[tuple[Value, Value]]) -> None:
    if not rows:
        page.text("None.")
        return
    header = Style(role="header", align="left")
    for (left, right), look in ((headers, header), *((row, TEXT) for row in rows)):
        page.put(page.row, 0, left, look)
        page.put(page.row - 1, 1, right, look, span=0)
