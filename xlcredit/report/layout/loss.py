"""The distribution of one year's losses."""

from xlcredit.report.layout.context import SHADED, SUM, Report, ratio
from xlcredit.report.layout.summary import AXIS
from xlcredit.sheets import PERCENT, TEXT, Chart, Formula, Series, percent

_TITLE = "Loss distribution over one year"


def lay_out(report: Report) -> None:
    assessment, money, names = report.assessment, report.money, report.workbook
    if assessment.outlook is None:
        report.lacks_pd("Loss", _TITLE)
        return
    loss, tail = assessment.outlook.loss, assessment.outlook.tail
    page = report.page("Loss", _TITLE, f"{SHADED} {report.amounts}", widths=[22, 20, 20, 20, 20, 20])
    page.heading("Value at risk and expected shortfall")
    body = page.table(
        [
            "Confidence",
            "Value at risk",
            "Its standard error",
            "Expected shortfall",
            "Its standard error",
            "VaR less expected loss",
        ],
        [
            [
                f"{100 * t.confidence:.6g}%",
                t.var,
                t.var_error,
                t.es,
                t.es_error,
                Formula("=B{r}-Expected_Loss"),
            ]
            for t in loss.tails
        ],
        [TEXT, *[money.engine] * 4, money],
        names=["", "Tails_VaR", "", "Tails_ES"],
    )
    headline = [t.confidence for t in loss.tails].index(tail.confidence)
    names.define("Tail_VaR", body.cell(headline, 1))
    names.define("Tail_ES", body.cell(headline, 3))

    page.heading("Contribution by segment")
    shares = ratio("B{r}", "Expected_Loss"), ratio("D{r}", "Tail_ES")
    segments = zip(report.book.segment.labels, loss.expected_loss_by_segment, tail.es_by_segment, strict=True)
    body = page.table(
        ["Segment", "Expected loss", "Share", f"Expected shortfall, {100 * tail.confidence:.6g}%", "Share"],
        [[name, expected, shares[0], shortfall, shares[1]] for name, expected, shortfall in segments],
        [TEXT, money.engine, PERCENT, money.engine, PERCENT],
        total=["Total", SUM, SUM, SUM, SUM],
        names=["", "Segment_Expected_Loss", "", "Segment_ES"],
    )
    names.define("Expected_Loss", body.cell(body.height, 1))
    page.heading("Method")
    page.text(
        "One economy moves all loans together, at Basel's asset correlations (the one-factor model). A loan that "
        "defaults loses its exposure at default times its LGD; one already in default is a certain loss. The largest "
        "loans are simulated one by one, so concentration shows. The standard errors are those of the simulation "
        "alone, not of the PDs. For a book of many small loans, the 99.9% VaR less the expected loss is close to the "
        "IRB capital, apart from Basel's floors and maturity adjustment."
    )
    page.text(
        "The file names no borrowers, so each loan is taken to have its own. Shared ones would add to the risk."
        if assessment.book.borrower is None
        else "A borrower's performing loans default together, and count in the segment of the largest."
    )
    if len(loss.losses) == 1:
        return
    # The chart stands above the long table that it draws.
    charts_at, page.row = page.row, page.row + 17
    page.heading("The distribution")
    points = page.table(
        ["Loss", "Chance of a loss up to this, and above the last", "Chance of a greater loss"],
        list(zip(loss.losses, loss.probabilities, loss.exceedance, strict=True)),
        [money.engine, percent(4).engine],
        names=["Loss_Points", "", "Loss_Exceedance"],
    )
    end, page.row = page.row, charts_at
    density = Series("Chance", points.column(0), points.column(1))
    page.chart(
        Chart(
            "curve",
            "How likely each loss is",
            [density],
            "Loss",
            x_format=AXIS,
            y_format="0%",
            y_range=(0, None),
        )
    )
    page.row = end
