"""The Classification sheet shows accounts, exposure and provision, by class and by segment."""

from collections.abc import Callable

from xlcredit.report.layout.context import SUM, Report, Rows, ratio, sum_of
from xlcredit.sheets import COUNT, GENERAL, PERCENT, TEXT, Formula, Page, Style
from xlcredit.sheets.areas import letters


def lay_out(report: Report) -> None:
    regime, money = report.book.regime, report.money
    about = f"Every figure is a formula over the Loans and Assumptions sheets. {report.amounts}"
    page = report.page("Classification", "Classification and provisions", about, widths=[22])
    count = len(regime.classes)
    page.heading("By class")
    rows: Rows = []
    for number, name in enumerate(regime.names, 1):
        last = f'&" to "&(INDEX(Class_From_Days,{number + 1})-1)' if number < count else '&" or more"'
        rows.append(
            [
                name,
                Formula(f"=INDEX(Class_From_Days,{number}){last}"),
                report.accounts("Loan_Class_No", number),
                sum_of("Loan_Exposure", "Loan_Class_No", number),
                ratio("D{r}", "Exposure"),
                Formula(f"=INDEX(Class_Rate,{number})"),
                sum_of("Loan_Provided", "Loan_Class_No", number),
                ratio("G{r}", "D{r}"),
            ]
        )
    page.table(
        [
            "Class",
            "Days past due",
            "Accounts",
            "Exposure",
            "Share",
            "Provision rate",
            "Provision",
            "Provision over exposure",
        ],
        rows,
        [TEXT, GENERAL, COUNT, money, PERCENT, PERCENT, money, PERCENT],
        total=["All loans", None, SUM, SUM, SUM, None, SUM, ratio("G{r}", "D{r}")],
        names=["Class_Labels", "", "Class_Accounts", "Class_Exposure", "", "", "Class_Provision"],
    )
    page.text(
        "Where a class is provided for net of security, its provision is less than its rate times its exposure. "
        "A grade, a default or contagion can put a loan in a worse class than its days past due would.",
        "note",
    )
    if report.book.loans.segment:
        _by_segment(report, page, "Exposure", money, lambda *pairs: sum_of("Loan_Exposure", *pairs))
        _by_segment(report, page, "Provision", money, lambda *pairs: sum_of("Loan_Provided", *pairs))
        _by_segment(report, page, "Accounts", COUNT, report.accounts)


def _by_segment(report: Report, page: Page, what: str, style: Style, cell: Callable[..., Formula]) -> None:
    regime = report.book.regime
    count = len(regime.classes)
    whole = f"{letters(count + 1)}{{r}}"
    troubled = (
        "+".join(f"{letters(n)}{{r}}" for n, c in enumerate(regime.classes, 1) if c.non_performing) or "0"
    )
    ends = [Formula(f"=SUM(B{{r}}:{letters(count)}{{r}})"), ratio(f"({troubled})", whole)]
    rows: Rows = [
        [
            name,
            *(cell("Loan_Segment", segment, "Loan_Class_No", number) for number in range(1, count + 1)),
            *ends,
        ]
        for segment, name in enumerate(report.book.segment.labels, 1)
    ]
    page.heading(f"{what} by segment")
    body = page.table(
        ["Segment", *regime.names, "Total", f"Non-performing share of {what.lower()}"],
        rows,
        [TEXT, *[style] * (count + 1), PERCENT],
        total=["All loans", *[SUM] * (count + 1), ends[1]],
    )
    report.workbook.define(f"Segment_{what}", body.column(count + 1))
