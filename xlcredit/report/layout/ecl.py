"""IFRS 9: stages, scenarios, and the excess of regulatory provisions."""

from xlcredit.report.layout.context import SHADED, SUM, Report, Rows, ratio, sum_of
from xlcredit.sheets import COUNT, PERCENT, TEXT, Fact, Formula, decimals

_TITLE = "Expected credit loss (IFRS 9)"
_STAGES = ("1: loss over 12 months", "2: loss over life", "3: in default")


def lay_out(report: Report) -> None:
    outlook, classified, money = report.assessment.outlook, report.assessment.classified, report.money
    if outlook is None:
        report.lacks_pd("ECL", _TITLE)
        return
    page = report.page("ECL", _TITLE, f"{SHADED} {report.amounts}", widths=[30])
    page.heading("By stage")
    sums = ("Loan_Exposure", "Loan_EAD", "Loan_ECL")
    rows: Rows = [
        [
            name,
            report.accounts("Loan_Stage", stage),
            *(sum_of(column, "Loan_Stage", stage) for column in sums),
            ratio("E{r}", "D{r}"),
            sum_of("Loan_Provided", "Loan_Stage", stage),
        ]
        for stage, name in enumerate(_STAGES, 1)
    ]
    page.table(
        [
            "Stage",
            "Accounts",
            "Exposure",
            "Exposure at default",
            "ECL",
            "ECL over exposure at default",
            "Regulatory provision",
        ],
        rows,
        [TEXT, COUNT, money, money, money, PERCENT, money],
        total=["All loans", SUM, SUM, SUM, SUM, ratio("E{r}", "D{r}"), SUM],
        names=["", "Stage_Accounts", "Stage_Exposure", "", "Stage_ECL"],
    )

    risk = outlook.risk
    loss = classified.ead * risk.lgd
    stages = [
        risk.stage,
        *(risk.stage.clip(stage, None) if stage == 2 else 1 + 2 * (risk.stage == 3) for stage in (1, 2)),
    ]
    totals = [(risk.rates.by_scenario(stage) * loss).sum(axis=1) for stage in stages]
    page.heading("By scenario")
    weighted = Formula("=SUMPRODUCT(Scenario_Weight,{column})")
    page.table(
        [
            "Scenario",
            "Weight",
            "Severity",
            "ECL as staged",
            "If all were for 12 months",
            "If all were for life",
        ],
        [
            [s.name, s.weight, s.severity, *(total[row] for total in totals)]
            for row, s in enumerate(risk.scenarios)
        ],
        [TEXT, PERCENT, decimals(2), money.engine],
        total=["Weighted", SUM, None, weighted, weighted, weighted],
        names=["", "Scenario_Weight", "", "Scenario_ECL", "Scenario_12_Months", "Scenario_Lifetime"],
    )

    page.heading("Against regulatory provisions")
    page.facts(
        [
            Fact("Regulatory provision", Formula("=Provision"), money),
            Fact("Expected credit loss", Formula("=ECL"), money),
            Fact(
                "Excess of provision over ECL",
                Formula("=Excess_Provision"),
                money.total,
                note="Nil where ECL is the greater.",
            ),
        ]
    )
    page.heading("Method")
    years = report.book.settings.scenario_years
    source = "the default curve of its grade and age" if outlook.curves else "its one-year PD, held level"
    for paragraph in (
        "Stage 3 is default. Stage 2 is a loan past the days, or the rise in PD, on the Assumptions sheet, or one "
        "that its grade or its borrower's other loans have put in a worse class than the best.",
        "A loan's ECL is its exposure at default, times its LGD, times a loss rate. The rate is 100% in stage 3. "
        f"Otherwise it is the sum over months of the chance of a first default in that month, from {source}, times "
        "the share of today's balance then owed, discounted at the loan's interest rate. A loan with a remaining "
        "term is repaid in equal instalments; any other stays level.",
        f"A scenario moves the PD of each of the first {years} years to N(G(PD) + severity × √(R / (1 − R))), where N "
        "is the normal distribution, G its inverse and R the Basel correlation. Severity is in standard deviations: "
        "0 is a normal year, and 1.28 the worst in ten. The loss rates on the Loans sheet are already weighted.",
    ):
        page.text(paragraph)
