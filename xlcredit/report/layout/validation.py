"""The Validation sheet compares the PDs with what later happened."""

from xlcredit.report.layout.context import SHADED, SUM, Report, ratio
from xlcredit.sheets import COUNT, GENERAL, PERCENT, TEXT, Chart, Fact, Formula, Series, decimals

_TITLE = "Validation of the PDs"


def lay_out(report: Report) -> None:
    test = report.assessment.back_test
    if test is None:
        return
    about = f"Loans that were not in default, against the column of later outcomes. {SHADED}"
    page = report.page("Validation", _TITLE, about, widths=[28, 12, 12, 12, 12, 12, 12, 14])
    found, groups, figure = test.discrimination, test.calibration, decimals(3).engine
    interval = (
        f"95% interval {found.auc_low:.3f} to {found.auc_high:.3f} (DeLong). " if found.defaults > 1 else ""
    )
    page.heading("Do the PDs rank the loans?")
    page.facts(
        [
            Fact(
                "Area under the ROC curve",
                found.auc,
                figure,
                "Back_Test_AUC",
                f"{interval}0.5 is no better than chance.",
            ),
            Fact("Gini", Formula("=2*Back_Test_AUC-1"), decimals(3)),
            Fact(
                "Kolmogorov-Smirnov",
                found.ks,
                figure,
                "Back_Test_KS",
                "The widest gap between the good and the bad loans.",
            ),
            Fact(
                "Brier score",
                found.brier,
                figure,
                "Back_Test_Brier",
                "The mean squared error of the PDs. Lower is better.",
            ),
        ]
    )
    page.heading("Are the PDs at the right level?")
    verdict = Formula('=IF(G{r}<0.05,"PD too low",IF(G{r}>0.95,"PD too high","In line"))')
    columns = (
        groups.grades,
        groups.loans,
        groups.defaults,
        groups.mean_pd,
        groups.binomial_p,
        groups.jeffreys_p,
    )
    body = page.table(
        [
            "Grade" if test.by_grade else "Group, by PD",
            "Loans",
            "Defaults",
            "Mean PD",
            "Default rate",
            "Binomial p-value",
            "Jeffreys p-value",
            "Verdict",
        ],
        [[*row[:4], ratio("C{r}", "B{r}"), *row[4:], verdict] for row in zip(*columns, strict=True)],
        [TEXT, COUNT.engine, COUNT.engine, PERCENT.engine, PERCENT, figure, figure, GENERAL],
        total=[
            "All",
            SUM,
            SUM,
            ratio("SUMPRODUCT(Back_Test_Loans,Back_Test_PD)", "B{r}"),
            ratio("C{r}", "B{r}"),
            None,
            None,
            None,
        ],
        names=["", "Back_Test_Loans", "Back_Test_Defaults", "Back_Test_PD"],
    )
    page.mark(body.column(7), f'={body.cell(0, 7).here}="PD too low"', "bad")
    page.text(
        "The tests take the outcome to be default within one year, and defaults to be independent. If the column "
        "records another event or horizon, only the ranking means anything.",
        "note",
    )
    levels = [
        Series("Mean PD", body.column(0), body.column(3)),
        Series("Default rate", body.column(0), body.column(4), 3),
    ]
    page.chart(Chart("column", "Predicted and actual", levels, y_format="0%"))
