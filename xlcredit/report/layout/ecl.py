"""The ECL sheet shows the IFRS 9 stages, the scenarios, and the excess of regulatory provisions."""

from xlcredit.capital.economy import path_of
from xlcredit.capital.staging import REASONS
from xlcredit.report.layout import lifetime
from xlcredit.report.layout.context import SHADED, SUM, Report, Rows, ratio, sum_of
from xlcredit.sheets import COUNT, GENERAL, PERCENT, TEXT, Fact, Formula, Page, Style, decimals

_TITLE = "Expected credit loss (IFRS 9)"
_BOOKED = {
    "ecl": "The ECL.",
    "ecl_and_reserve": "The ECL. A provision above it goes to a reserve.",
    "higher": "The higher of the ECL and the provision.",
}
_STAGES = ("1: loss over 12 months", "2: loss over life", "3: in default")


def lay_out(report: Report) -> None:
    outlook, money = report.assessment.outlook, report.money
    if outlook is None:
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
    page.heading("Why loans are in their stage")
    reasons: Rows = [
        [
            text,
            report.accounts("Loan_Reason", number),
            *(sum_of(column, "Loan_Reason", number) for column in sums),
            Formula(f"=INDEX(Reason_Stage,{number})"),
        ]
        for number, (_, text) in reversed(list(enumerate(REASONS.values(), 1)))
        if (risk.reason == number - 1).any()
    ]
    headers = ["Reason", "Accounts", "Exposure", "Exposure at default", "ECL", "Stage"]
    page.table(headers, reasons, [TEXT, COUNT, money, money, money, GENERAL])

    totals = [
        risk.ecl_by_scenario(stage) for stage in (risk.stage, 1 + 2 * (risk.stage == 3), risk.stage.clip(2))
    ]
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
            [s.name, s.weight, "A path" if path_of(s) else s.severity, *(total[row] for total in totals)]
            for row, s in enumerate(risk.scenarios)
        ],
        [TEXT, PERCENT, decimals(2), money.engine],
        total=["Weighted", SUM, None, weighted, weighted, weighted],
        names=["", "Scenario_Weight", "", "Scenario_ECL", "Scenario_12_Months", "Scenario_Lifetime"],
    )

    lifetime.economic_paths(report, page)
    _allowance(report, page)
    _method(report, page)


def _allowance(report: Report, page: Page) -> None:
    rule, money = report.book.regime.booked, report.money
    booked = "=MAX(ECL+Overlay,Provision)" if rule == "higher" else "=ECL+Overlay"
    reserve = "=Excess_Provision" if rule == "ecl_and_reserve" else "=0"
    if overlays := report.assessment.overlays:
        page.heading("Management overlays")
        rows: Rows = [
            [overlay.name, overlay.scope, overlay.model_ecl, overlay.amount] for overlay in overlays
        ]
        styles = [TEXT, Style(align="left", wrap=True), money.engine, money.engine]
        page.table(
            ["Overlay", "Scope", "The model's ECL", "Adjustment"],
            rows,
            styles,
            names=["", "", "", "Overlay_Amounts"],
        )
        for overlay in overlays:
            page.text(f"{overlay.name}: {overlay.reason}", "note")
    page.heading("What is booked")
    page.facts(
        [
            Fact("Expected credit loss", Formula("=ECL"), money, note="The model's figure."),
            Fact(
                "Management overlays",
                Formula("=SUM(Overlay_Amounts)" if overlays else "=0"),
                money,
                "Overlay",
            ),
            Fact("Regulatory provision", Formula("=Provision"), money),
            Fact("Allowance to book", Formula(booked), money.total, "Allowance_Booked", booking_rule(report)),
            Fact(
                "Loan loss reserve",
                Formula(reserve),
                money,
                "Loan_Loss_Reserve",
                "It is set aside within equity.",
            ),
        ]
    )


def booking_rule(report: Report) -> str:
    return f"{_BOOKED[report.book.regime.booked]} {report.caveat('booked')}".strip()


def _method(report: Report, page: Page) -> None:
    settings = report.book.settings
    moved = "N(G(PD) + severity × √(R / (1 − R)))"
    if settings.pd_basis == "long_run":
        moved = "N((G(PD) + severity × √R) / √(1 − R)), as the PDs are long-run means"
    page.heading("Method")
    for paragraph in (
        "A loan's ECL is its exposure at default, times its LGD, times a loss rate. The rate is 100% in stage 3. "
        "Otherwise it is a sum over months: the chance of a first default in that month, times the share of today's "
        "balance that is then owed, discounted at the loan's interest rate. A provision matrix gives its own rate.",
        "The Summary says where the PDs come from. The balance runs down as the kind of repayment says. Where the "
        "model's grades are arrears, a late loan repays nothing, and is followed past maturity until it cures or "
        "defaults.",
        f"A severity moves the PD of each of the first {settings.scenario_years} years to {moved}. N is the normal "
        "distribution, G its inverse and R the Basel correlation. Severity is in standard deviations: 0 is a normal "
        "year, and 1.28 the worst in ten. The loss rates on the Loans sheet are already weighted.",
    ):
        page.text(paragraph)
    if settings.lgd_model:
        page.text(
            f"Where a loan has no LGD of its own, the model in {settings.lgd_model} gives it, and a downturn LGD "
            "for capital. The Loans sheet shows them as LGD given and IRB LGD given."
        )
