"""Provision matrices. Each expected ECL is a balance times a rate of the matrix."""

import pytest

from tests.portfolio.books import frame, matrix, report
from tests.support import xlcredit
from tests.support.reports import loan_rows
from xlcredit import run_report

RATES = {0: 0.003, 31: 0.05, 91: 0.6, 181: 0.9}


@pytest.mark.parametrize(
    ("rates", "expected"),
    [(RATES, [3, 600, 600, 900, 600]), ({0: 0.003, 31: 0.7, 61: 0.5, 181: 0.4}, [3, 500, 700, 500, 500])],
)
def test_a_loan_in_default_takes_at_least_the_rate_of_91_days(tmp_path, rates, expected):
    loans = frame("balance,dpd,stage,months_cured\n1000,0,1,\n1000,0,3,\n1000,45,3,\n1000,200,3,\n1000,0,,1")
    result = run_report(loans, None, {"provision_matrix": rates}, tmp_path / "report.xlsx")
    assert result.loans["ecl"].tolist() == pytest.approx(expected)
    assert [row["ECL"] for row in loan_rows(result.report)] == pytest.approx(expected)


def test_a_segments_own_pds_come_before_the_matrix_of_the_whole_book(tmp_path):
    segments = {
        "Farm": {"pd": 0.2},
        "School": {"matrix": matrix(tmp_path, "from,Gold,D\nGold,0.95,0.05\nD,0,1"), "period": "year"},
        "Trade": {"pd": 0.2, "provision_matrix": {0: 0.01}},
    }
    text = "product,balance,dpd,grade\nShop,1000,0,\nFarm,1000,0,\nSchool,1000,0,Gold\nTrade,1000,0,"
    result = report(text, provision_matrix=RATES, segments=segments, lgd=0.5)
    assert result.loans["ecl"].tolist() == pytest.approx([3, 100, 25, 10])


@pytest.mark.parametrize(
    "settings",
    [
        {"pd": 0.02, "segments": {"Shop": {"provision_matrix": RATES}}},
        {"provision_matrix": RATES, "segments": {"Farm": {"pd": 0.02}}},
    ],
)
def test_a_report_in_which_only_some_segments_have_a_matrix_is_verified(tmp_path, settings):
    loans = frame("product,balance,dpd,stage\nShop,1000,0,1\nShop,1000,0,3\nFarm,1000,0,1\nFarm,1000,0,3")
    result = run_report(loans, None, settings, tmp_path / "report.xlsx")
    assert result.loans["ecl"].tolist() == pytest.approx([3, 600, 9, 450])
    assert xlcredit("verify", result.report).returncode == 0
