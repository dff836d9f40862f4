"""The blocks of the Assumptions sheet for segments, security, provision matrices and the reasons for a stage."""

from xlcredit.capital.security import BASEL_HAIRCUTS, COLLATERAL
from xlcredit.capital.staging import REASONS
from xlcredit.portfolio.loss_rates import provision_bands
from xlcredit.portfolio.security import NO_RELIEF
from xlcredit.portfolio.settings import SETTINGS
from xlcredit.report.layout.context import Report, Rows, in_words, style_of
from xlcredit.sheets import COUNT, GENERAL, PERCENT, TEXT, Fact, Formula, Page, Styled

MATRIX_KEY = 100_000
"""A band's key is its segment's number times this, plus its first day, so that one MATCH finds a loan's rate."""


def reason_texts() -> list[str]:
    return [text for _, text in REASONS.values()]


def lay_out(report: Report, page: Page) -> None:
    _segments(report, page)
    if report.assessment.outlook:
        _security(report, page)
        _provision_matrices(report, page)
        _floors(report, page)
        page.heading("Reasons for a stage: a loan takes the first that holds")
        rows: Rows = [[text, number, stage] for number, (stage, text) in enumerate(REASONS.values(), 1)]
        page.table(
            ["Reason", "No.", "Stage"], rows, [TEXT, GENERAL], names=["Reason_Text", "", "Reason_Stage"]
        )


def _segments(report: Report, page: Page) -> None:
    book = report.book
    own = [book.settings.segments.get(name, {}) for name in book.segment_names]
    if not any(own):
        return
    page.heading("Settings of the segments")
    if live := [
        name for name, setting in SETTINGS.items() if setting.cell and any(name in given for given in own)
    ]:
        styles = [style_of(SETTINGS[name].kind, report.money) for name in live]
        rows: Rows = [
            [
                label,
                *(
                    Styled(given[name], report.per_loan(style))
                    if name in given
                    else Formula(f"={SETTINGS[name].cell}")
                    for name, style in zip(live, styles, strict=True)
                ),
            ]
            for label, given in zip(book.segment.labels, own, strict=True)
        ]
        names = ["", *(f"Segment_{SETTINGS[name].cell}" for name in live)]
        page.table(["Segment", *(SETTINGS[name].label for name in live)], rows, [TEXT, *styles], names=names)
    for label, given in zip(book.segment.labels, own, strict=True):
        others = [
            f"{name} = {value}" for name, value in given.items() if name in SETTINGS and name not in live
        ]
        if others:
            page.text(f"{label}: {'; '.join(others)}.", "note")


def _security(report: Report, page: Page) -> None:
    assert report.assessment.outlook
    book, security = report.book, report.assessment.outlook.risk.security
    if book.loans.collateral_value is None:
        return
    page.heading("Security")
    rate, rows = report.per_loan(PERCENT), Rows()
    for number, haircuts in enumerate(security.haircuts):
        whose = "" if len(security.haircuts) == 1 else f"Set {number + 1}: "
        figures = zip(haircuts.haircut, haircuts.cost, haircuts.months, haircuts.secured_lgd, strict=True)
        for kind, row, basel in zip(COLLATERAL, figures, BASEL_HAIRCUTS.haircut, strict=True):
            rows.append(
                [whose + in_words(kind), *row, Formula("=(1-B{r})*(1-C{r})"), None if number else basel]
            )
    headers = [
        "Kind",
        "Haircut †",
        "Cost of a sale",
        "Months to sell",
        "LGD of the secured part †",
        "Proceeds",
    ]
    body = page.table(
        [*headers, "Basel's haircut, for the LGD floor †"],
        rows,
        [TEXT, rate, rate, COUNT, rate, PERCENT, PERCENT],
        names=["", "", "", "Security_Months", "Secured_LGD", "Security_Proceeds"],
    )
    report.workbook.define("Basel_Haircut", body.column(6).row(0, len(COLLATERAL)))
    note = "† Basel's foundation figures are second-hand. The settings' haircuts replace them for the LGD."
    if NO_RELIEF in security.haircuts:
        note += " Haircuts of 100% stand where the settings give an LGD that allows for the security."
    page.text(note, "note")


def _provision_matrices(report: Report, page: Page) -> None:
    book = report.book
    rows: Rows = [
        [label, number, first, rate, Formula(f"=B{{r}}*{MATRIX_KEY}+C{{r}}")]
        for number, (label, settings) in enumerate(
            zip(book.segment.labels, book.segment_settings, strict=True), 1
        )
        for first, rate in provision_bands(settings)
    ]
    if rows:
        page.heading("Provision matrix")
        page.table(
            ["Segment", "Segment no.", "From days past due", "Lifetime loss rate", "Key"],
            rows,
            [TEXT, GENERAL, report.per_loan(COUNT), report.per_loan(PERCENT), GENERAL],
            names=["", "Matrix_Segment", "", "Matrix_Rate", "Matrix_Key"],
        )


def _floors(report: Report, page: Page) -> None:
    looks = {
        "pd": ("Least one-year PD", PERCENT, ""),
        "lgd": ("Least LGD", report.per_loan(PERCENT), "Least_LGD"),
        "life_months": ("Least life in stage 2, in months", COUNT, ""),
    }
    if floors := report.book.regime.ecl_floors:
        page.heading("The regime's floors for ECL")
        page.facts(
            Fact(looks[name][0], value, *looks[name][1:], report.caveat(f"ecl_floors.{name}"))
            for name, value in floors.items()
        )
