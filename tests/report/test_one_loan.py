"""The sheet One loan, recalculated by LibreOffice for several picks, against the engine's ECL of each loan."""

import random

import pandas as pd
import pytest

from tests.portfolio.books import MONTH_ENDS
from tests.report.test_verify import differences, overwrite
from tests.support.libreoffice import recalculated
from tests.support.reports import edited, named
from xlcredit import run_report

LOANS = pd.DataFrame(
    [
        ("own PD, for life", 45, "Own", 40, "Annuity"),
        ("own*", 0, "Own", 7, "Equal principal"),
        ("short", 0, "Model", 2, "Annuity"),
        ("late", 45, "Model", 30, "Equal principal"),
        ("card", 20, "Model", None, "Revolving"),
        ("in default", 120, "Model", 9, "Bullet"),
    ],
    columns=["loan_id", "days_past_due", "segment", "remaining_months", "repayment"],
).assign(balance=10_000, interest_rate=0.15)
SCENARIOS = {"Good": {"weight": 0.6, "severity": -0.5}, "Bad": {"weight": 0.4, "severity": 1.5}}


def simulated_history():
    draw, rows = random.Random(5), []
    for loan in range(300):
        days = 0
        for date in MONTH_ENDS:
            rows.append((loan, date, days))
            days = days + 30 if days > 90 or draw.random() < (0.6 if days else 0.05) else 0
    return pd.DataFrame(rows, columns=["loan_id", "date", "days_past_due"])


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    output = tmp_path_factory.mktemp("one-loan") / "report.xlsx"
    return run_report(
        LOANS, simulated_history(), {"scenarios": SCENARIOS, "segments": {"Own": {"pd": 0.2}}}, output
    )


@pytest.mark.parametrize("index", LOANS.index, ids=LOANS.loan_id)
def test_the_months_of_a_picked_loan_add_up_to_its_ecl(result, tmp_path, index):
    picked = recalculated(edited(result.report, overwrite("Pick", LOANS.loan_id[index])), tmp_path)
    assert named(picked, "Its_Sum", "Its_Verdict") == [
        pytest.approx(result.loans.ecl[index], rel=1e-9),
        "Agrees",
    ]
    assert differences(picked) == []
