"""Exposure as the contract runs. Each expected value is worked out beside its test."""

import numpy as np
import pytest

from tests.portfolio.books import frame, matrix, report, said
from xlcredit.capital import ifrs9_ecl
from xlcredit.errors import RowsError
from xlcredit.migration import SemiMarkov
from xlcredit.udfs import IFRS9_ECL

ROLLS = """From,Current,1-30,31-60,61-90,D
Current,0.90,0.10,0,0,0
1-30,0.20,0,0.80,0,0
31-60,0.10,0,0,0.90,0
61-90,0.05,0,0,0,0.95
D,0,0,0,0,1"""


def test_a_short_loan_is_followed_past_maturity_in_the_report_in_cells_and_in_python(tmp_path):
    through = 0.8 * 0.9 * 0.95
    # A current loan falls behind in one of its months, and then owes what it owed in that month.
    expected = [
        0.1 * through,
        0.1 * through * (1 + 0.9 * 2 / 3 + 0.83 / 3),
        through + 0.2 * 0.1 * through / 2,
        0.855,
        0.855,
    ]
    text = "balance,dpd,remaining_months\n1,0,1\n1,0,3\n1,20,2\n1,45,1\n1,45,0"
    assert report(text, matrix=matrix(tmp_path, ROLLS), period="month", lgd=1).loans[
        "ecl"
    ].tolist() == pytest.approx(expected)
    table, grades, months = frame(ROLLS), ["Current", "Current", "1-30", "31-60", "31-60"], [1, 3, 2, 1, 0]
    cells = [list(table), *table.to_numpy().tolist()]
    assert np.ravel(IFRS9_ECL(grades, 1, 1, 1, months, model=cells, period="month")) == pytest.approx(
        expected
    )
    model = SemiMarkov.from_matrix(table.iloc[:, 1:], table["From"])
    assert ifrs9_ecl(grades, 1, 1, remaining_months=months, model=model, period_months=1) == pytest.approx(
        expected
    )


def test_a_late_loan_under_a_yearly_matrix_loses_its_whole_balance(tmp_path):
    yearly = matrix(tmp_path, "From,Normal,Watch,Loss\nNormal,1,0,0\nWatch,0.4,0,0.6\nLoss,0,0,1")
    assert report("balance,dpd,remaining_months\n100,45,2", matrix=yearly, lgd=1).figures[
        "ecl"
    ] == pytest.approx(60)


def test_kinds_of_repayment():
    text = "balance,dpd,pd,remaining_months,interest_rate,Repayment Type\n" + "\n".join(
        f"1000,45,0.05,24,0.12,{kind}" for kind in ("Interest only", "Straight line", "EMI")
    )
    monthly = 1 - 0.95 ** (1 / 12)
    owed = (lambda m: 1, lambda m: 1 - m / 24, lambda m: (1 - 1.01 ** (m - 24)) / (1 - 1.01**-24))
    expected = [
        sum(500 * monthly * (1 - monthly) ** m * share(m) / 1.01 ** (m + 1) for m in range(24))
        for share in owed
    ]
    assert report(text, lgd=0.5).loans["ecl"].tolist() == pytest.approx(expected)
    assert np.ravel(
        IFRS9_ECL(0.05, 0.5, 1000, 2, 24, 0.12, ["bullet", "equal principal", "annuity"])
    ) == pytest.approx(expected)


def test_ifrs_9_example_8():
    assert report("balance,dpd,pd,lgd,remaining_months,repayment\n1000000,0,0.005,0.25,120,bullet").figures[
        "ecl"
    ] == pytest.approx(1250)


@pytest.mark.parametrize("product", ["Overdraft", "SME O/D", "Revolving credit facility", "سحب على المكشوف"])
def test_an_overdraft_with_an_expiry_date_draws_on_its_limit(product):
    text = f"product,balance,limit,dpd,pd,remaining_months\n{product},100,1000,0,0.05,12\n{product},0,1000,0,0.05,12"
    loans = report(text, lgd=0.5).loans
    assert loans[["ead", "ecl"]].to_numpy().ravel() == pytest.approx([460, 11.5, 400, 10])


def test_a_products_name_yields_to_the_row_and_to_the_settings():
    text = "product,balance,limit,dpd,pd,remaining_months,repayment\n"
    text += "Overdraft,100,1000,0,0.05,12,annuity\nCard instalment plan,100,1000,0,0.05,12,\nKopa,100,1000,0,0.05,12,"
    assert report(text, segments={"kopa": {"repayment": "revolving"}}).loans["ead"].tolist() == [
        100,
        100,
        460,
    ]


def test_a_matured_loan_is_owed_now():
    """At 45 days it is two months from default."""
    result = report("balance,dpd,pd,remaining_months\n1000,45,0.05,0", lgd=1)
    assert result.figures["ecl"] == pytest.approx(1000 * (1 - 0.95 ** (2 / 12)))
    assert "have matured" in said(result)


def test_a_shared_limit_is_drawn_once():
    text = "Limit ID,Limit,balance,dpd,pd\nF,1000,300,0,0.02\nF,,200,0,0.02\nF,1000,400,0,0.02\n"
    text += ",1000,400,0,0.02\nG,50,80,0,0.02"
    ead = report(text).loans["ead"]
    assert [ead[:3].sum(), *ead[3:]] == pytest.approx([940, 640, 80])


def test_one_limit_id_is_not_shared_among_borrowers():
    rows = ["X,1000,300", "X,1000,200", "Y,5000,1000", "Z,2000,0"]
    result = report(
        "limit_id,dpd,pd,borrower_id,limit,balance\n" + "\n".join(f"1,0,0.02,{r}" for r in rows), ccf=0.5
    )
    ead = result.loans["ead"]
    assert [ead[:2].sum(), *ead[2:]] == pytest.approx([750, 3000, 1000])
    assert "a limit of its own: 8,000 in all" in said(result)
    assert "Different limits" not in said(result)


def test_different_limits_under_one_id_are_a_warning_with_the_amounts():
    text = "limit_id,limit,balance,dpd,pd\nG,900,1,0,0.02\nG,900,1,0,0.02\nG,,1,0,0.02\n,50,1,0,0.02"
    assert "limit_id" not in said(report(text))
    warnings = said(report(text + "\nF,1000,1,0,0.02\nF,4000,1,0,0.02"))
    assert "for 2 loans. They add up to 5,000, but only the largest under each id counts: 4,000" in warnings


def test_accrued_interest_is_exposure_at_default_and_suspended_interest_is_not_provided_for_twice():
    loans = report(
        "balance,dpd,pd,Interest in Suspense,Accrued Interest\n1000,200,,-150,\n1000,0,0.02,,50"
    ).loans
    assert loans[["exposure", "provision", "ead"]].to_numpy().tolist() == [[1000, 850, 850], [1000, 10, 1050]]
    assert loans["ecl"].tolist() == pytest.approx([0.45 * 850, 0.45 * 0.02 * 1050])


@pytest.mark.parametrize(
    ("header", "word", "known"),
    [("Repayment Type", "Whenever", "bullet"), ("Restructured", "Maybe", "No"), ("IFRS 9 Stage", "4", "1")],
)
def test_an_unknown_word_is_located(header, word, known):
    with pytest.raises(RowsError, match=f'row 1, "{header}": "{word}" is not a known'):
        report(f"balance,dpd,{header}\n1,0,{word}\n1,0,{known}")


def test_a_column_that_only_shares_a_fields_name_does_not_stop_the_run():
    text = "balance,dpd,Stage,Repayment,Disbursement Date\n100,0,Approved,12.5,01/02/2024"
    assert report(text).figures["provision"] == 1
