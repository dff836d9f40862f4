"""A history takes dates, Series and arrays as users hold them."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from xlcredit import InputError
from xlcredit.migration import History, SemiMarkov, default_bands, held_out_loss, transition_matrix

QUARTERS = ["2024-03-31", "2024-06-28", "2024-12-31"]


@pytest.mark.parametrize(
    "period",
    [
        QUARTERS,
        pd.Series(pd.to_datetime(QUARTERS), index=[5, 3, 9]),
        pd.to_datetime(QUARTERS).tz_localize("Africa/Nairobi"),
        pd.Categorical(QUARTERS),
        np.array(QUARTERS, "M8[D]"),
        [dt.date.fromisoformat(day) for day in QUARTERS],
        pd.PeriodIndex(["2024Q1", "2024Q2", "2024Q4"], freq="Q"),
        ["2024-01", "2024-02", "2024-04"],
        ["2021-12-31", "2022-12-30", "2024-12-31"],
        ["2024-01-05", "2024-01-12", "2024-01-26"],
        ["2023-01-31", "2023-02-28", "2023-04-30"],
        ["7", "8", "10"],
    ],
)
def test_a_date_that_is_skipped_is_a_gap_and_no_move(period):
    history = History.from_long([1, 1, 1], period, ["A", "B", "D"])
    assert history.panel.ravel().tolist() == [0, 1, -1, 2]


def test_loans_that_are_reviewed_in_different_months_of_the_year():
    dates = ["2023-02-10", "2024-02-12", "2023-09-01", "2024-09-30"]
    assert transition_matrix(History.from_long([1, 1, 2, 2], dates, list("AAAD"))).probabilities[0, 1] == 0.5


@pytest.mark.parametrize(
    ("period", "message"),
    [
        (["01/02/2024", "01/03/2024", "01/04/2024"], "2025-03-31"),
        (["2022-12-31", "2024-01-02", "2024-12-31"], "not evenly spaced"),
        (["2024-01-03", "2024-01-20", "2024-02-29"], "not evenly spaced"),
        (["2024-01-31", None, "2024-03-31"], r"period\[1\] is blank"),
    ],
)
def test_dates_that_would_need_a_guess_are_refused(period, message):
    with pytest.raises(InputError, match=message):
        History.from_long([1, 1, 1], period, ["A", "B", "D"])


def test_grades_may_be_a_series_or_an_index_and_one_default_grade_a_word():
    matrix = pd.DataFrame([[0.9, 0.1], [0, 1]], ["A", "Bad"], ["A", "Bad"])
    assert SemiMarkov.from_matrix(matrix, matrix.index).grades == ("A", "Bad")
    history = History.from_wide([["A", "A"], ["A", "Loss"]] * 5, pd.Series(["A", "Loss"]))
    assert default_bands(history, 1, default_grades="Loss").estimate[0, 1] == 0.5


def test_histories_with_different_grades_are_not_compared():
    with pytest.raises(InputError, match="different grades"):
        held_out_loss(History.from_wide([["A", "D"]]), History.from_wide([["B", "D"]]))
