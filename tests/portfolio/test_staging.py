"""Stages as a bank gives them. Expected values are the rules themselves, and arithmetic beside each test."""

import pandas as pd
import pytest

from tests.portfolio.books import MONTH_ENDS, matrix, report, said
from xlcredit.errors import InputError
from xlcredit.udfs import IFRS9_STAGE

SEASONING = "From,Good,New,Weak,D\nGood,0.99,0,0,0.01\nNew,0.85,0,0.05,0.10\nWeak,0,0,0.92,0.08\nD,0,0,0,1"
SEASONED = "balance,dpd,grade,origination_grade,origination_date,remaining_months\n"


def test_the_banks_stage_binds_where_it_is_worse_and_flags_give_stage_2():
    rows = ["0,N,N,1", "0,Y,N,1", "0,no,TRUE,", "0,,,Stage 2", "0,Y,Y,3", "45,N,N,1", "95,N,N,2"]
    result = report(
        "balance,pd,dpd,Restructured,Watch List,IFRS9 Stage\n" + "\n".join(f"100,0.02,{row}" for row in rows)
    )
    assert result.loans["stage"].tolist() == [1, 2, 2, 2, 3, 2, 3]
    assert result.loans["stage_reason"][1:3].tolist() == ["Restructured", "On the watch list"]
    assert result.figures["stages"]["3"] == {"loans": 2, "exposure": 200, "ecl": 90}
    assert "arrears alone" not in said(result)
    assert "arrears alone for all loans" in said(report("balance,pd,dpd\n1,0.02,0"))
    in_cells = IFRS9_STAGE(
        [0] * 4,
        restructured=["Y", "N", None, None],
        given_stage=[1, 3, None, 1],
        months_cured=[None, None, 5, 6],
    )
    assert in_cells == [[2], [3], [3], [1]]


@pytest.mark.parametrize(
    ("days", "settings", "stage"),
    [
        ([115, 0], {}, 3),
        ([115, 0, 0, 0, 0, 0], {}, 3),
        ([115, 0, 0, 0, 0, 0, 0], {}, 1),
        ([115, 0, 0, 0, 20, 0, 0, 0], {}, 3),
        ([115, 0, 0, 0, 0, 0, 0, 20, 0], {}, 1),
        ([115, 0, 0, 0, 0, 0, 0, 95, 0], {}, 3),
        ([115, 0], {"cure_months": 0}, 1),
        ([115, 0], {"regime": "kuwait"}, 1),
        ([115, 60], {"regime": "kuwait"}, 3),
        ([115, 0], {"as_of": "2026-07-31"}, 1),
    ],
)
def test_a_cured_loan_serves_its_probation(days, settings, stage):
    history = pd.DataFrame({"loan_id": "a", "date": MONTH_ENDS[-len(days) :], "dpd": days})
    loan = report(f"loan_id,balance,pd,dpd\na,1000,0.02,{days[-1]}", history, **settings).loans.iloc[0]
    assert (loan["stage"], loan["provision"]) == (stage, 200 if stage == 3 else 10)


def test_only_retail_defaults_loan_by_loan():
    rows = [
        "X,corporate,900,400",
        "X,corporate,100,0",
        "X,qrre,100,0",
        "Y,corporate,0,400",
        "Y,corporate,100,0",
    ]
    loans = report(
        "borrower_id,asset_class,balance,dpd,pd\n" + "\n".join(f"{row},0.02" for row in rows)
    ).loans
    assert loans["stage"].tolist() == [3, 3, 1, 3, 1]
    assert loans["ecl"][1] == 45


def test_the_remaining_life_pd_is_set_against_what_was_expected_for_the_same_years(tmp_path):
    text = SEASONED + "1000000,0,Weak,New,2023-12-31,60\n1000000,0,Good,New,2023-12-31,60"
    result = report(text, matrix=matrix(tmp_path, SEASONING), as_of="2025-12-31", lgd=0.5)
    good, weak = 0.85 * 0.99, 0.05 * 0.92
    expected = (good * (1 - 0.99**5) + weak * (1 - 0.92**5)) / (good + weak)
    risk = result._findings.assessment.outlook.risk
    assert [risk.lifetime_pd[0], risk.expected_lifetime_pd[0]] == pytest.approx([1 - 0.92**5, expected])
    assert result.loans["stage"].tolist() == [2, 1]
    monthly = 1 - 0.92 ** (1 / 12)
    assert result.loans["ecl"][0] == pytest.approx(
        sum(5e5 * monthly * (1 - monthly) ** m * (1 - m / 60) for m in range(60))
    )


def test_a_bad_outlook_alone_can_raise_the_stage(tmp_path):
    settings = {"matrix": matrix(tmp_path, SEASONING), "as_of": "2025-12-31"}
    text, slump = SEASONED + "1000,0,Good,Good,2024-12-31,36", {"Slump": {"weight": 1, "severity": 1.5}}
    assert [report(text, **settings, **more).loans["stage"][0] for more in ({}, {"scenarios": slump})] == [
        1,
        2,
    ]


def test_a_history_shows_the_origination_of_the_loans_that_began_within_it(tmp_path):
    history = pd.DataFrame(
        [["old", "New", "Weak", "Weak"], ["new", None, "Good", "Weak"]], columns=["id", 2023, 2024, 2025]
    )
    result = report(
        "id,balance,dpd,remaining_months\nold,1,0,36\nnew,1,0,36",
        history,
        matrix=matrix(tmp_path, SEASONING),
        period="year",
    )
    assert result.loans["stage"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("row", "as_of", "message"),
    [
        ("Nw,2023-12-31", "2025-12-31", '"Nw" is not a known grade'),
        ("New,2027-01-31", "2025-12-31", "after the report's date"),
        ("New,2023-12-31", None, "Set as_of"),
    ],
)
def test_an_origination_that_cannot_be_used_is_refused(tmp_path, row, as_of, message):
    with pytest.raises(InputError, match=message):
        report(f"{SEASONED}1,0,Weak,{row},60", matrix=matrix(tmp_path, SEASONING), as_of=as_of)


def test_a_loan_made_on_the_reporting_date_is_in_stage_1_under_any_outlook(tmp_path):
    text = SEASONED + "1000,0,Good,Good,2025-12-31,36\n1000,0,Good,Good,2024-12-31,36"
    slump = {"Slump": {"weight": 1, "severity": 2.5}}
    result = report(text, matrix=matrix(tmp_path, SEASONING), as_of="2025-12-31", scenarios=slump)
    assert result.loans["stage"].tolist() == [1, 2]
    assert "arrears alone" not in said(result)


def test_the_summary_says_which_loans_the_scenarios_alone_put_in_stage_2(tmp_path):
    rows = ["Good,Good,2025-11-30", "Good,Good,2020-12-31", "Weak,Good,2024-12-31", "Good,Good,2025-12-31"]
    text = SEASONED + "\n".join(f"1000000,0,{row},60" for row in rows)
    settings = {"matrix": matrix(tmp_path, SEASONING), "as_of": "2025-12-31"}
    slump = {"Slump": {"weight": 1, "severity": 2.5}}
    calm, bad = report(text, **settings), report(text, **settings, scenarios=slump)
    assert [found.loans["stage"].tolist() for found in (calm, bad)] == [[1, 1, 2, 1], [2, 2, 2, 1]]
    # The last loan is like the first two, but stays in stage 1.
    added = 2 * (bad.loans["ecl"][0] - bad.loans["ecl"][3])
    assert f"alone put 2 loans in stage 2, which adds {added:,.2f} to the ECL. This includes 1 loan" in said(
        bad
    )
    mild = report(text, **settings, scenarios={"Slow": {"weight": 1, "severity": 0.1}})
    assert "scenarios alone" not in said(calm) + said(mild)
