"""The blocks that show what became of an export: its currencies, and the loans that are written off."""

from xlcredit._text import counted
from xlcredit.portfolio.currencies import exposure_by_currency
from xlcredit.report.layout.context import SUM, Report, Rows, ratio
from xlcredit.sheets import COUNT, GENERAL, PERCENT, TEXT, Fact, Formula, Page


def written_off(report: Report) -> list[Fact]:
    """Return the Summary's line for written-off loans, if the file has any."""
    record = report.record
    note = f"{counted(record.rows_written_off, 'loan')}. See Data quality."
    fact = Fact(
        "Written off, and not in the exposure",
        record.balance_written_off,
        report.money.engine,
        "Written_Off",
        note,
    )
    return [fact] if record.rows_written_off else []


def rows_set_apart(report: Report) -> list[Fact]:
    """Return the Audit's lines for the rows that are data, but are no loans of the book."""
    record = report.record
    counts = {
        "of which loans that are written off": record.rows_written_off,
        "of which rows of other dates": record.rows_of_other_dates,
    }
    return [Fact(label, count, COUNT.engine) for label, count in counts.items() if count]


def by_currency(report: Report, page: Page) -> None:
    """Add the table of exposure by currency, if any loan is in another currency than the report."""
    if report.book.loans.currency is None:
        return
    rows: Rows = [
        [
            line.currency,
            line.exposure,
            ratio("B{r}", "Exposure"),
            line.loans,
            line.rate,
            None if line.rate is None else Formula("=B{r}/E{r}"),
        ]
        for line in exposure_by_currency(report.book)
    ]
    page.heading("By currency")
    page.table(
        ["Currency", "Exposure", "Share", "Accounts", "Exchange rate", "In its own currency"],
        rows,
        [TEXT, report.money.engine, PERCENT, COUNT.engine, GENERAL.engine, report.money],
        total=["All", SUM, SUM, SUM, None, None],
    )
