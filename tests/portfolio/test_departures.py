"""Histories whose departures cannot be believed. They have exact monthly rates of default and of leaving."""

import pandas as pd
import pytest

from tests.portfolio.books import MONTH_ENDS, cohort, report, said, survivors

WHOLE = cohort("Loans", 2000, 0.01, 0.02, None)


def test_a_history_of_survivors_is_a_warning_where_loans_are_shorter_than_it():
    closed_group = WHOLE.dropna()
    stayed = closed_group.copy()
    stayed.loc[stayed.index[-300:], MONTH_ENDS[:20]] = None
    assert "No loan ever leaves" in said(report(survivors(WHOLE, remaining_months=12), stayed))
    for history, months in ((WHOLE, 12), (stayed, 120), (closed_group, 12)):
        assert "No loan ever leaves" not in said(report(survivors(WHOLE, remaining_months=months), history))


def test_a_period_as_long_as_the_loans_is_a_warning():
    quarterly = WHOLE[["loan_id", "segment", *MONTH_ENDS[::3]]]
    warnings = said(report(survivors(WHOLE, remaining_months=2), quarterly))
    assert "period is 3 months, and most of the exposure in Loans" in warnings
    assert "the setting departures" in warnings
    for history, months in ((WHOLE, 1), (quarterly, 24)):
        assert "within one period" not in said(report(survivors(WHOLE, remaining_months=months), history))


def test_new_ids_are_not_read_as_closures():
    history = cohort("Cards", 3000, 0.01)
    loans = survivors(history, stage=2, asset_class="qrre")
    history = history.replace({"A": "Current", "D": "Default"})
    old = history.assign(loan_id="old" + history["loan_id"], **dict.fromkeys(MONTH_ENDS[12:]))
    renumbered = pd.concat([old, history.assign(**dict.fromkeys(MONTH_ENDS[:12]))])
    result = report(loans, renumbered, lgd=1)
    assert result.loans["ecl"].mean() == pytest.approx(1000 * (1 - 0.99**36), rel=0.01)
    assert f"vanish from the history at once after {MONTH_ENDS[11]}" in said(result)
    assert "They count as repaid" in said(report(loans, renumbered, departures="repaid"))


def test_short_loans_that_always_leave_fast_are_no_mass_exit():
    history = cohort("Phones", 3000, 0.02, 0.6, None)[["loan_id", "segment", *MONTH_ENDS[:5]]]
    loans = pd.DataFrame({"balance": [1000], "dpd": 0, "grade": "A"})
    assert "vanish" not in said(report(loans, history))


def test_zeros_before_a_loan_began_do_not_hide_a_history_of_survivors():
    def warnings(history):
        loans = history[["loan_id"]].assign(balance=1000, grade=history[MONTH_ENDS[-1]], remaining_months=12)
        return said(report(loans, history, grade_classes={"A": "Normal"}))

    old, new = cohort("Old", 1000, 0.01), cohort("New", 2000, 0.01)
    # The new loans begin 12 months later, and the months before that are filled with the best grade.
    new[MONTH_ENDS] = new[MONTH_ENDS].shift(12, axis=1, fill_value="A")
    assert "No loan ever leaves" in warnings(pd.concat([old, new]))
    assert "No loan ever leaves" not in warnings(old)


def test_a_grade_before_the_loan_was_made_is_a_warning():
    loans = survivors(WHOLE, origination_date="2025-03-10")
    assert f"{len(loans):,} loans as A at {MONTH_ENDS[0]}, before they were made" in said(
        report(loans, WHOLE)
    )
    assert "before they were made" not in said(report(loans.assign(origination_date="2023-03-10"), WHOLE))
