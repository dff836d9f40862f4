"""The Loss sheet shows the distribution of one year's losses."""

from xlcredit.report.layout.context import SHADED, SUM, Report, ratio
from xlcredit.report.layout.summary import AXIS
from xlcredit.sheets import PERCENT, TEXT, Area, Chart, Fact, Formula, Series, percent

_TITLE = "Loss distribution over one year"


def lay_out(report: Report) -> None:
    assessment, money, names = report.assessment, report.money, report.workbook
    if assessment.outlook is None:
        return
    loss, tail = assessment.outlook.loss, assessment.outlook.tail
    page = report.page("Loss", _TITLE, f"{SHADED} {report.amounts}", widths=[22, 20, 20, 20, 20, 20])
    page.heading("Loans that are in default already")
    note = "It is certain, so it is kept apart from the risk below."
    page.facts(
        [
            Fact(
                "Their loss",
                certain := assessment.outlook.loss_in_default,
                money.engine,
                "Default_Loss",
                note,
            )
        ]
    )
    page.heading("Value at risk and expected shortfall of the performing loans")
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
                max(t.var - certain, 0),
                t.var_error,
                max(t.es - certain, 0),
                t.es_error,
                Formula("=B{r}-(Expected_Loss-Default_Loss)"),
            ]
            for t in loss.tails
        ],
        [TEXT, *[money.engine] * 4, money],
        names=["", "Performing_VaRs", "", "Performing_ESs"],
    )
    headline = [t.confidence for t in loss.tails].index(tail.confidence)
    names.define("Performing_Tail_VaR", body.cell(headline, 1))
    names.define("Performing_Tail_ES", body.cell(headline, 3))
    page.heading("The same, with the loans in default")
    body = page.table(
        ["Confidence", "Value at risk", "Expected shortfall"],
        [[f"{100 * t.confidence:.6g}%", t.var, t.es] for t in loss.tails],
        [TEXT, money.engine, money.engine],
        names=["", "Tails_VaR", "Tails_ES"],
    )
    names.define("Tail_VaR", body.cell(headline, 1))
    names.define("Tail_ES", body.cell(headline, 2))
    # Workbooks that link to a report of release 1.0.0 use these names.
    names.define("Value_At_Risk", names.names["Tail_VaR"])
    names.define("Expected_Shortfall", names.names["Tail_ES"])

    page.heading("Contribution by segment, with the loans in default")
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
    # The chart stands above the long table that it draws, which is not printed.
    charts_at, page.row = page.row, page.row + 17
    page.heading("The distribution")
    points = page.table(
        ["Loss", "Chance of a loss up to this, and above the last", "Chance of a greater loss"],
        list(zip(loss.losses, loss.probabilities, loss.exceedance, strict=True)),
        [money.engine, percent(4).engine],
        names=["Loss_Points", "", "Loss_Exceedance"],
    )
    page.print_area = Area(page.name, 0, 0, charts_at + 17, len(page.widths))
    end, page.row = page.row, charts_at
    density = Series("Chance", points.column(0), points.column(1))
    page.chart(
        Chart(
            "curve",
            "How likely each loss is, with the loans in default",
            [density],
            "Loss",
            x_format=AXIS,
            y_format="0%",
            y_range=(0, None),
        )
    )
    page.row = end
