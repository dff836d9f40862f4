"""Columns that have the header of a field, but other words. Release 1.0.0 ran all of these files."""

import pandas as pd
import pytest

from tests.portfolio.books import report, said
from tests.support.reports import grid
from xlcredit import run_report
from xlcredit.errors import InputError

LOANS = pd.DataFrame({"balance": [1000, 2000, 3000], "dpd": 0, "pd": 0.02, "remaining_months": 24})


@pytest.mark.parametrize(
    ("header", "values", "stake"),
    [
        ("Repayment Method", ["Check-off", "M-Pesa", "-"], ""),
        ("Repayment Type", ["Monthly", "Quarterly", "Monthly"], ""),
        ("Watchlist", ["-", "-", "-"], ""),
        ("Watchlist", ["W", None, "-"], "1 loan with a balance of 1,000.00"),
        ("Restructured", ["2024-03-01", "-", None], "1 loan with a balance of 1,000.00"),
        ("Restructured", [0, 2, 1], "2 loans with a balance of 5,000.00"),
        ("IFRS9 Stage", ["Good", "Weak", "Good"], "3 loans with a balance of 6,000.00"),
    ],
)
def test_a_column_of_other_words_is_left_unread_and_is_a_warning_if_it_may_raise_a_stage(
    header, values, stake
):
    result = report(LOANS.assign(**{header: values}))
    assert result.figures["ecl"] == report(LOANS).figures["ecl"]
    assert (f'"{header}" was not read' in said(result)) == bool(stake)
    assert stake in said(result)


def test_the_report_says_why_a_column_is_not_read(tmp_path):
    result = run_report(LOANS.assign(Repayment="Check-off"), output=tmp_path / "report.xlsx")
    assert '"Repayment" is not read as repayment' in str(grid(result.report, "Data quality"))


def test_a_dash_is_a_blank():
    loans = LOANS.assign(Watchlist=["Y", "-", "--"], Stage=["-", "-", "3"], Repayment=["-", "bullet", "-"])
    assert report(loans).loans["stage"].tolist() == [2, 1, 3]


@pytest.mark.parametrize(
    ("field", "values"),
    [("repayment", ["EMI", "Flat", "EMI"]), ("stage", ["1", "2a", "3"]), ("watchlist", ["N", "*", "Y"])],
)
def test_an_unknown_word_among_known_ones_is_located_and_the_cure_works(field, values):
    loans = LOANS.assign(**{field: values})
    with pytest.raises(InputError, match=rf'row \d, "{field}".*--map {field}=none'):
        report(loans)
    assert report(loans, columns={field: "none"}).figures["ecl"] == report(LOANS).figures["ecl"]
