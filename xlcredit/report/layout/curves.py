"""The Curves sheet: the default curves that the sheet One loan reads."""

from collections.abc import Iterable

import numpy as np

from xlcredit._arrays import Floats, Ints
from xlcredit.capital.arrears import SpellParts
from xlcredit.portfolio.working import Working
from xlcredit.report.layout.context import SHADED, Report, Rows, repayment_words
from xlcredit.sheets import GENERAL, PERCENT, TEXT, LongColumn, Page, percent

SHEET = "Curves"
_PRINTED_ROWS = 20
_FINE = percent(5).engine


def late_grades(working: Working) -> int:
    """Return the most grades of arrears that a loan can enter on any curve, or -1 if no loan is followed."""
    return max((len(curve.spells.entries) for curve in working.curves if curve.spells), default=-1)


def lay_out(report: Report, working: Working) -> None:
    if not (curves := working.curves):
        return
    about = (
        "A curve serves the loans with one model, grade, age and asset class. Where its loans are followed past "
        f"maturity, the columns after the fifth are by period, and say when a default's arrears began. {SHADED}"
    )
    page = report.page(SHEET, "Default curves", about, landscape=True)

    lengths, none = [len(curve.defaults) for curve in curves], np.zeros(0)
    spells = [curve.spells or SpellParts(none, none, none, [], []) for curve in curves]

    def whole(header: str, name: str, values: Iterable[int]) -> LongColumn:
        return LongColumn(header, np.repeat(list(values), lengths).tolist(), GENERAL.engine, name=name)

    def series(header: str, name: str, values: Iterable[Floats]) -> LongColumn:
        padded = [np.pad(own, (0, length))[:length] for own, length in zip(values, lengths, strict=True)]
        return LongColumn(header, np.concatenate(padded).tolist(), _FINE, name=f"Curve_{name}")

    columns = [
        whole("Curve no.", "Curve_No", range(1, len(curves) + 1)),
        LongColumn("Month or period", [number for length in lengths for number in range(1, length + 1)]),
        series("Chance of a first default in the month", "Default", (curve.defaults for curve in curves)),
        whole("Months in a period", "Curve_Period", (curve.period_months for curve in curves)),
        whole("Followed past maturity", "Curve_Followed", (int(bool(curve.spells)) for curve in curves)),
    ]
    if (grades := late_grades(working)) >= 0:
        columns += [
            series("Defaults in the period, with no scenario", "Total", (own.total for own in spells)),
            series("Of those, in arrears already", "Already", (own.already for own in spells)),
            series("Of those, current as it began", "Direct", (own.direct for own in spells)),
        ]
    for at in range(grades):
        entries = [own.entries[at] if at < len(own.entries) else none for own in spells]
        ends = [own.ends[at] if at < len(own.ends) else none for own in spells]
        columns += [
            series(f"Falls into late grade {at + 1}", f"Entry_{at + 1}", entries),
            series(f"Defaults so many periods after entering late grade {at + 1}", f"Spell_{at + 1}", ends),
        ]
    page.long_table(columns, _PRINTED_ROWS)


def add_sample(report: Report, page: Page, loans: Ints, working: Working) -> None:
    """List some loans of an annex, under the names that the Loans sheet would give its columns."""
    assert report.assessment.outlook
    book, classified, risk = report.book, report.assessment.classified, report.assessment.outlook.risk
    ids = book.loans.loan_id
    columns = {
        "Id": ("Loan", [None] * len(loans) if ids is None else ids.take(loans).to_pylist(), TEXT),
        "Row": ("Row in file", book.loans.row[loans], GENERAL),
        "Stage": ("Stage", risk.stage[loans], GENERAL),
        "EAD": ("EAD", classified.ead[loans], report.money),
        "LGD": ("LGD", risk.lgd[loans], PERCENT),
        "PD": ("PD", risk.pd[loans], PERCENT),
        "Asset_Class": ("Asset class no.", classified.contracts.asset_class[loans] + 1, GENERAL),
        "Repayment": ("Repayment", repayment_words(classified.contracts)[loans], TEXT),
        "Months": ("Months to run", working.months, GENERAL),
        "Rate": ("Discount rate", classified.contracts.terms.interest_rate[loans], PERCENT),
        "Curve": ("Curve no.", working.curve, GENERAL),
        "ECL": ("ECL", risk.ecl[loans], report.money),
    }
    if not np.isnan(risk.matrix_rate[loans]).all():
        columns["Matrix"] = "Rate of the provision matrix", risk.matrix_rate[loans], percent(4)
    headers, values, styles = zip(*columns.values(), strict=True)
    rows: Rows = [list(row) for row in zip(*values, strict=True)]
    page.heading("The loans to pick from: the performing loans of the annex with the largest ECL")
    page.table(
        headers, rows, [style.engine for style in styles], names=[f"Sample_{name}" for name in columns]
    )
