"""A SACCO's quarterly return of risk classification and provisioning, laid out as SASRA's Form 4."""

from xlcredit.report.layout.context import SUM, Report, Rows, sum_of
from xlcredit.report.layout.sign_off import add_signatures
from xlcredit.sheets import COUNT, PERCENT, TEXT, Area, Formula, Page


def lay_out(report: Report) -> None:
    book = report.book
    if book.regime.return_form != "sasra-form-4":
        return
    whose = " ".join(
        filter(None, (book.settings.bank and f"{book.settings.bank}.", book.date and f"As of {book.date}."))
    )
    title = "Form 4: risk classification of assets and provisioning"
    page = report.page(
        "Form 4", title, f"{whose} {report.amounts}".strip(), widths=[30, 14, 20, 14, 20], one_page=True
    )
    page.text(
        "† This layout is second-hand: it follows two software vendors' descriptions, and not SASRA's own form. "
        "Compare it with the current form before you file it. xlcredit fill writes the figures into that form.",
        "warning",
    )
    if not (book.settings.bank and book.date):
        page.text("To show the SACCO's name and the date here, give the settings bank and as_of.", "note")
    known = "Loan_Restructured" in report.workbook.names
    first = _block(report, page, "Loans", ("Loan_Restructured", 0) if known else ())
    second = _block(
        report, page, "Rescheduled or renegotiated loans", ("Loan_Restructured", 1) if known else None
    )
    if not known:
        page.text("The export has no column restructured, so no loan is shown as rescheduled.", "note")
    page.gap()
    row = page.row
    page.put(row, 0, "Grand total", TEXT.total)
    for column, style in ((1, COUNT), (2, report.money), (3, None), (4, report.money)):
        total = Formula(f"={first.cell(0, column).here}+{second.cell(0, column).here}") if style else None
        cell = page.put(row, column, total, (style or PERCENT).total)
    report.workbook.define("Form_4_Provision", cell)
    page.heading("Declaration")
    page.text("We declare that this return is correct, to the best of our knowledge and belief.")
    add_signatures(report, page, ("Authorising officer", "Countersigning officer"), "Form_4_Signatures")


def _block(report: Report, page: Page, title: str, criteria: tuple[object, ...] | None) -> Area:
    """Add a table of the classes, and return its sub-total. With no `criteria` it holds no loan."""
    rows: Rows = []
    for number, name in enumerate(report.book.regime.names, 1):
        mine, rate = ("Loan_Class_No", number, *(criteria or ())), Formula(f"=INDEX(Class_Rate,{number})")
        filled = [
            report.accounts(*mine),
            sum_of("Loan_Exposure", *mine),
            rate,
            sum_of("Loan_Provided", *mine),
        ]
        rows.append([name, 0, 0, rate, 0] if criteria is None else [name, *filled])
    page.heading(title)
    body = page.table(
        ["Classification", "Number of accounts", "Outstanding amount", "Required rate", "Required provision"],
        rows,
        [TEXT, COUNT, report.money, PERCENT, report.money],
        total=["Sub-total", SUM, SUM, None, SUM],
    )
    return body.row(body.height)
