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
