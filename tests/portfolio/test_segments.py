"""A model for each segment, closure, and a segment's own settings. The histories have exact monthly rates."""

import numpy as np
import pandas as pd
import pytest

from tests.portfolio.books import MONTH_ENDS, cohort, matrix, report, said, survivors
from tests.support.reports import grid
from xlcredit import run_report
from xlcredit.errors import InputError
from xlcredit.udfs import RELIABILITY, SEMIMARKOV_FIT, TRANSITION_MATRIX

TWO = pd.concat([cohort("Homes", 2000, 0.001), cohort("Phones", 2000, 0.03)], ignore_index=True)
YEARLY = {"Homes": 1 - 0.999**12, "Phones": 1 - 0.97**12}


def pds(result):
    return result.loans.groupby("segment")["pd"].mean().to_dict()


def cells(history):
    return [list(history), *history.astype(object).where(history.notna(), None).to_numpy().tolist()]


def test_each_segment_has_its_own_pd_and_the_evidence_is_shown(tmp_path):
    result = run_report(survivors(TWO), TWO, output=tmp_path / "report.xlsx")
    assert pds(result) == pytest.approx(YEARLY, rel=0.02)
    assert [row[4] for row in grid(result.report, "Migration") if row[0] == "All segments are alike"] == [
        "Rejected"
    ]
    assert result.figures["segments"]["Homes"]["ecl"] == pytest.approx(result.loans["ecl"][:1953].sum())
    assert 1 - RELIABILITY(SEMIMARKOV_FIT(cells(TWO), options="segment=homes"), 12, "A") == pytest.approx(
        pds(result)["Homes"]
    )
    long = TWO.melt(["loan_id", "segment"], var_name="date", value_name="grade")
    assert pds(report(survivors(TWO), long)) == pytest.approx(pds(result))


def test_loans_that_left_the_book_are_never_dropped():
    pooled = pds(report(survivors(TWO), TWO, pool_segments=True))
    unknown = report(survivors(TWO), TWO.drop(columns="segment"))
    assert 0.1 < pooled["Homes"] == pytest.approx(pooled["Phones"])
    assert pds(unknown) == pytest.approx(pooled)
    assert "is unknown. So one model serves all segments" in said(unknown)


def test_a_few_loans_of_unknown_segment_are_shared_out():
    history = TWO.assign(segment=TWO["segment"].where(TWO.index % 50 > 0))
    result = report(survivors(TWO), history)
    assert pds(result) == pytest.approx(YEARLY, rel=0.05)
    assert "shared among the segments" in said(result)


def test_a_thin_segment_leans_on_the_whole_book():
    history = pd.concat([TWO, cohort("Boats", 3, 0)], ignore_index=True)
    loans = pd.concat(
        [
            survivors(history),
            pd.DataFrame([["new", "Planes", 1000, 0]], columns=["loan_id", "segment", "balance", "dpd"]),
        ]
    )
    result = report(loans.assign(grade="A"), history)
    whole = pds(report(loans.assign(grade="A"), history, pool_segments=True))["Boats"]
    assert 0.7 * whole < pds(result)["Boats"] < whole == pytest.approx(pds(result)["Planes"])
    assert "lean on the whole book's: Boats, Planes" in said(result)


def lifetime_pd(word, **columns):
    history = cohort("Plastic", 5000, 0.01, 0.05, word)
    return report(survivors(history, stage=2, **columns), history, lgd=1).loans["ecl"].mean() / 1000


def test_closure_competes_with_default_for_revolving_loans_and_for_early_repayment():
    competing = 0.01 / 0.06 * (1 - 0.94**36)
    assert lifetime_pd("Closed", asset_class="qrre") == pytest.approx(competing, rel=0.005)
    assert lifetime_pd("Prepaid", repayment="bullet", remaining_months=36) == pytest.approx(
        competing, rel=0.005
    )


@pytest.mark.parametrize("word", ["Closed", "Matured", "Repaid"])
def test_scheduled_repayment_is_never_counted_twice(word):
    assert lifetime_pd(word, repayment="bullet", remaining_months=36) == pytest.approx(
        1 - 0.99**36, rel=0.005
    )


def test_a_historys_maturity_dates_tell_early_repayment():
    history = cohort("Cars", 5000, 0.01, 0.05).assign(**{"Maturity Date": "2029-06-30"})
    loans = survivors(history, stage=2, repayment="bullet", remaining_months=36)
    assert report(loans, history, lgd=1).loans["ecl"].mean() == pytest.approx(
        1000 / 6 * (1 - 0.94**36), rel=0.005
    )


def test_closures_are_not_credited_to_cards_that_share_a_model_with_term_loans():
    history = cohort("All", 5000, 0.01, 0.05)
    loans = survivors(history, stage=2, remaining_months=36)
    result = report(
        loans.assign(repayment=np.where(loans.index % 2, "", "bullet"), asset_class="qrre"), history, lgd=1
    )
    assert result.loans["ecl"].min() == pytest.approx(1000 * (1 - 0.99**36), rel=0.005)
    assert "Closure does not lower the ECL" in said(result)


def test_in_cells_a_listed_grade_for_repaid_loans_is_absorbing():
    ends = ["Default"] * 5 + ["Repaid"] * 15 + ["Paid off"] * 5 + ["Performing"] * 75
    history = [["Loan No", 2023, 2024], *([number, "Performing", end] for number, end in enumerate(ends))]
    found = TRANSITION_MATRIX(history, "Performing, Repaid, Default")
    assert [1 - RELIABILITY(found, t, "Performing") for t in (1, 10)] == pytest.approx(
        [0.05, 0.2 * (1 - 0.75**10)]
    )


def test_in_cells_every_band_past_90_days_is_default():
    paths = [
        ("0 - 30", "60 - 90"),
        ("60 - 90", "0 - 30"),
        ("60 - 90", "90 - 120"),
        ("90 - 120", "120+"),
        ("120+", "120+"),
    ]
    history = [["id", *MONTH_ENDS[:2]], *([number, *path] for number, path in enumerate(paths))]
    assert 1 - RELIABILITY(TRANSITION_MATRIX(history), 1, "60 - 90") == pytest.approx(0.5)


def test_ifrs_9_example_12_needs_no_model():
    text = "balance,dpd\n15000000,0\n7500000,15\n4000000,45\n2500000,75\n1000000,100"
    rates = {"Current": "0.3%", "1-30": "1.6%", 31: 0.036, 61: 0.066, "91+": 0.106}
    assert report(text, provision_matrix=rates).figures["ecl"] == pytest.approx(580_000)


def test_each_segment_may_have_its_own_source_of_pd_and_its_own_assumptions(tmp_path):
    text = "product,balance,dpd,grade,limit\nShop,1000,10,,\nFarm,1000,0,,2000\nSchool,1000,0,Gold,\nFarm,1000,20,,"
    segments = {
        "shop": {"provision_matrix": {0: 0.01, 1: 0.04}},
        "Farm": {"pd": 0.1, "lgd": 0.2, "ccf": 1, "stage2_days": 15, "life_months": 24},
        "School": {"matrix": matrix(tmp_path, "from,Gold,D\nGold,0.95,0.05\nD,0,1"), "period": "year"},
        "Frm": {"lgd": 1},
    }
    result = report(text, segments=segments)
    assert result.loans["ecl"].tolist() == pytest.approx([40, 2000 * 0.02, 1000 * 0.05 * 0.45, 200 * 0.19])
    assert '"Frm" is not a known segment' in said(result)
    del segments["School"]
    with pytest.raises(InputError, match='"School" has none'):
        report(text, segments=segments)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"segments": {"A": {"lgd": 45}}}, "segments.A.lgd.*above 100%"),
        ({"segments": {"A": {"seed": 4}}}, "whole book"),
        ({"segments": {"A": {"lgb": 0.4}}}, "not a known setting of a segment"),
        ({"haircuts": {"gold": 0.1}}, "not a known kind of collateral"),
        ({"provision_matrix": {31: 0.1}}, "first day 0"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        report("balance,dpd\n1,0", **settings)


def test_a_back_test_groups_by_pd_where_some_loans_have_no_grade(tmp_path):
    loans = pd.DataFrame({"segment": ["Farm", "Staff"] * 4, "grade": ["A", None] * 4})
    loans = loans.assign(balance=1, dpd=0, defaulted=[1, 0, 0, 0, 0, 0, 0, 0])
    settings = {"matrix": matrix(tmp_path, "From,A,D\nA,0.9,0.1\nD,0,1"), "segments": {"Staff": {"pd": 0.02}}}
    run_report(loans, None, settings, tmp_path / "report.xlsx")
    rows = grid(tmp_path / "report.xlsx", "Validation")
    top = [row[0] for row in rows].index("Group, by PD")
    assert [row[1:4] for row in rows[top + 1 : top + 3]] == [
        pytest.approx([4, 0, 0.02]),
        pytest.approx([4, 1, 0.1]),
    ]
