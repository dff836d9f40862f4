"""The Monitoring sheet shows arrears, roll rates, last period's PDs, vintages, ECL by group, and concentration."""

from itertools import pairwise

import numpy as np

from xlcredit._arrays import sums_by
from xlcredit._text import counted
from xlcredit.portfolio import monitoring
from xlcredit.portfolio.movement import cross_table
from xlcredit.portfolio.opening import ARREARS_BANDS, ARREARS_EDGES, PD_BANDS
from xlcredit.portfolio.segments import reported_grades
from xlcredit.portfolio.vintages import AGES
from xlcredit.report.layout.context import SHADED, SUM, Report, Rows, ratio
from xlcredit.scoring.columns import Categories
from xlcredit.sheets import (
    COUNT,
    GENERAL,
    PERCENT,
    TEXT,
    Chart,
    Formula,
    Page,
    Series,
    Styled,
    decimals,
    percent,
)

_MOST_ROWS = 40


def lay_out(report: Report) -> None:
    page = report.page("Monitoring", "Monitoring", f"{SHADED} {report.amounts}", widths=[24, *[12] * 8])
    for block in (_at_risk, _roll_rates, _last_pds, _vintages, _ecl, _borrowers, _sectors):
        block(report, page)


def _at_risk(report: Report, page: Page) -> None:
    days, exposure = report.book.loans.days_past_due, report.assessment.classified.exposure
    if days is None:
        return
    rows: Rows = [
        [
            f"PAR {name}: " + (f"over {most} days" if most else "any arrears"),
            report.summed(float(exposure @ (days > most)), "Loan_Exposure", "Loan_Days", f'">{most}"'),
            ratio("B{r}", "Exposure"),
        ]
        for name, most in monitoring.PAR_DAYS.items()
    ]
    page.heading("Portfolio at risk")
    page.table(
        ["Days past due", "Exposure", "Share"], rows, [TEXT, report.money, PERCENT], names=["", "", "At_Risk"]
    )


def _roll_rates(report: Report, page: Page) -> None:
    if (rolls := monitoring.roll_rates(report.book)) is None:
        return
    edges = list(pairwise((-1, *ARREARS_EDGES, 10**6)))

    def within(column: str, band: int) -> tuple[str, ...]:
        return column, f'">{edges[band][0]}"', column, f'"<={edges[band][1]}"'

    headers, bands = ["From \\ to", *ARREARS_BANDS, "Repaid", "Written off"], range(len(ARREARS_BANDS))
    rows: Rows = [
        [
            name,
            *(
                report.summed(
                    rolls[was, now],
                    "Loan_Opening_Exposure",
                    *within("Loan_Opening_Days", was),
                    *within("Loan_Days", now),
                )
                for now in bands
            ),
            *(Styled(amount, report.money.engine) for amount in rolls[was, -2:]),
            Formula("=SUM(B{r}:H{r})"),
        ]
        for was, name in enumerate(ARREARS_BANDS)
    ]
    page.heading("Where the opening exposure has rolled")
    amounts = page.table([*headers, "Opening"], rows, [TEXT, report.money])
    shares: Rows = [
        [name, *(ratio(amounts.cell(was, now).here, amounts.cell(was, 8).here) for now in range(1, 8))]
        for was, name in enumerate(ARREARS_BANDS)
    ]
    page.heading("Roll rates, by balance")
    body = page.table(headers, shares, [TEXT, percent(1)]).column(1, 7)
    report.workbook.define("Roll_Rates", body)
    page.heat_maps.append(body)


def _last_pds(report: Report, page: Page) -> None:
    opening, test = report.book.opening, monitoring.pd_test(report.book, report.assessment.classified)
    if opening is None or test is None:
        return
    verdict = Formula('=IF(E{r}<0.025,"PD too low",IF(F{r}<0.025,"PD too high","In line"))')
    columns = PD_BANDS, test.loans, test.expected, test.defaults, test.p_too_low, test.p_too_high
    rows: Rows = [[*row, verdict] for row in zip(*columns, strict=True) if row[1]]
    page.heading(f"Last period's PDs, against the {counted(opening.months, 'month')} since")
    body = page.table(
        [
            "PD for the period",
            "Loans",
            "Defaults expected",
            "Defaults seen",
            "Chance of so many",
            "Chance of so few",
            "Verdict",
        ],
        rows,
        [
            TEXT,
            COUNT.engine,
            decimals(1).engine,
            COUNT.engine,
            decimals(3).engine,
            decimals(3).engine,
            GENERAL,
        ],
        total=["All", SUM, SUM, SUM, None, None, None],
        names=["", "", "Defaults_Expected", "Defaults_Seen"],
    )
    page.mark(body.column(6), f'={body.cell(0, 6).here}="PD too low"', "bad")
    page.text(
        "These are the loans that were performing at the opening. A write-off counts as a default. The test takes "
        "defaults to be independent, so a bad month for the whole economy can fail it.",
        "note",
    )


def _vintages(report: Report, page: Page) -> None:
    if not (vintages := report.book.vintages):
        return
    ages = AGES[: max(len(vintage.defaults) for vintage in vintages)]
    rows: Rows = [[name, loans, *(count / loans for count in defaults)] for name, loans, defaults in vintages]
    page.heading("Vintages: the share of new loans that has defaulted, by months on book")
    body = page.table(["Made in", "Loans", *ages], rows, [TEXT, COUNT.engine, PERCENT.engine])
    page.text("A loan counts from the date at which it first appears in the history.", "note")
    lines = [
        Series(
            body.cell(row),
            body.row(-1).column(2, len(vintage.defaults)),
            body.row(row).column(2, len(vintage.defaults)),
        )
        for row, vintage in enumerate(vintages)
        if len(vintage.defaults) > 1
    ]
    if lines:
        page.chart(
            Chart("curve", "Vintage curves", lines, "Months on book", y_format="0%", y_range=(0, None)),
            rows=14,
        )


def _ecl(report: Report, page: Page) -> None:
    if report.assessment.outlook:
        if len(report.book.segment.labels) > 1:
            _by_stage(report, page, "Segment", report.book.segment, "Loan_Segment")
        grades = reported_grades(report.book.loans)
        by_class = Categories(report.assessment.classified.loan_class, report.book.regime.names)
        _by_stage(
            report,
            page,
            *(("Grade", grades, "Loan_Grade") if grades else ("Class", by_class, "Loan_Class_No")),
        )


def _by_stage(report: Report, page: Page, title: str, groups: Categories, numbered_in: str) -> None:
    assert report.assessment.outlook
    risk, shape = report.assessment.outlook.risk, (len(groups.labels), 3)
    amounts = {"Loan_Exposure": report.assessment.classified.exposure, "Loan_ECL": risk.ecl}
    tables = {
        name: cross_table(groups.codes, risk.stage - 1, values, shape) for name, values in amounts.items()
    }
    cover = ratio("SUM(E{r}:G{r})", "SUM(B{r}:D{r})")
    rows: Rows = [
        [
            groups.labels[code],
            *(
                report.summed(table[code, stage - 1], column, numbered_in, code + 1, "Loan_Stage", stage)
                for column, table in tables.items()
                for stage in (1, 2, 3)
            ),
            cover,
        ]
        for code in np.flatnonzero(np.bincount(groups.codes)).tolist()
    ]
    page.heading(f"Exposure and ECL by {title.lower()} and stage")
    headers = [
        title,
        *(f"{what}, stage {stage}" for what in ("Exposure", "ECL") for stage in (1, 2, 3)),
        "ECL over exposure",
    ]
    page.table(headers, rows, [TEXT, *[report.money] * 6, PERCENT], total=["All loans", *[SUM] * 6, cover])


def _borrowers(report: Report, page: Page) -> None:
    book = report.book
    borrowers, over = monitoring.largest_borrowers(book, report.assessment.classified)
    if not borrowers:
        return
    headers, limited = (
        ["Borrower", "Loans", "Exposure", "Share of the book"],
        monitoring.borrower_limit(book) is not None,
    )
    ends: list[Formula] = [ratio("C{r}", "Exposure")]
    if limited:
        headers += ["Share of core capital", "Verdict"]
        ends += [
            ratio("C{r}", "Capital_tier1"),
            Formula('=IF(C{r}>Borrower_Limit*Capital_tier1,"Over the limit","Within")'),
        ]
    page.heading("The largest borrowers" if book.borrower is not None else "The largest loans")
    styles = [TEXT, COUNT.engine, report.money.engine, PERCENT, PERCENT, GENERAL][: len(headers)]
    body = page.table(headers, [[*borrower, *ends] for borrower in borrowers], styles)
    if limited:
        page.mark(body.column(5), f'={body.cell(0, 5).here}="Over the limit"', "bad")
        note = f"The limit is {book.regime.borrower_limit:.0%} of core capital. {over:,} in all are over it."
    else:
        note = (
            "The limit needs the setting tier1_capital."
            if book.regime.borrower_limit
            else "The regime sets no limit."
        )
    page.text(f"{note} A borrower's associates count with it only if they share its borrower_id.", "note")


def _sectors(report: Report, page: Page) -> None:
    if not (sector := report.book.loans.sector):
        return
    classified, labels = report.assessment.classified, ("(none)", *sector.labels)
    exposure, troubled = (
        sums_by(sector.codes + 1, values, len(labels))
        for values in (classified.exposure, classified.exposure * classified.non_performing)
    )
    order = [code for code in np.argsort(-exposure, kind="stable").tolist() if exposure[code]]
    rows: Rows = [
        [
            labels[code],
            report.summed(exposure[code], "Loan_Exposure", "Loan_Sector", code),
            ratio("B{r}", "Exposure"),
            troubled[code],
            ratio("D{r}", "B{r}"),
        ]
        for code in order[:_MOST_ROWS]
    ]
    if rows:
        page.heading("By sector" if len(order) <= _MOST_ROWS else f"The {_MOST_ROWS} largest sectors")
        headers = ["Sector", "Exposure", "Share of the book", "Non-performing", "Non-performing share"]
        page.table(headers, rows, [TEXT, report.money, PERCENT, report.money.engine, PERCENT])
