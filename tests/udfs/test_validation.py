import math

import pytest

from xlcredit.errors import CellError
from xlcredit.udfs import MODEL_CALIBRATION, MODEL_CUTOFFS, MODEL_PSI, MODEL_VALIDATION

PDS, BAD = [0.1, 0.2, 0.2, 0.6], [0, 0, 1, 1]


def test_the_figures_by_hand():
    found = dict(MODEL_VALIDATION(PDS, BAD))
    assert [found[name] for name in ("AUC", "Gini", "KS", "Brier")] == pytest.approx(
        [0.875, 0.75, 0.5, 0.2125]
    )


def test_headers_blank_rows_and_words_change_nothing():
    pds, bad = ["PD", "10%", 0.2, None, 0.2, 0.6, None], ["Outcome", "No", False, None, "Bad", "1.0", None]
    assert MODEL_VALIDATION(pds, bad) == MODEL_VALIDATION(PDS, BAD)


@pytest.mark.parametrize(
    ("pds", "bad", "code", "words"),
    [
        (PDS, [1, 1, 2, 2], "#VALUE!", "row 3"),
        (PDS, [0, None, 1, 1], "#N/A", "row 2"),
        (PDS, [0, 0, 1], "#VALUE!", "same rows"),
        (PDS, [0, 0, 0, 0], "#NUM!", "No loan defaulted"),
        ([0.1, 2.5, 0.2, 0.6], BAD, "#NUM!", "2.5%"),
        (["low", 0.2, 0.2, 0.6], BAD, "#VALUE!", "row 1"),
        ([0.1, CellError("#N/A"), 0.2, 0.6], BAD, "#N/A", "row 2"),
    ],
)
def test_any_fault_fails_the_whole_test(pds, bad, code, words):
    error = MODEL_VALIDATION(pds, bad)
    assert error.code == code
    assert words in error.message


def test_calibration_by_grade_and_by_pd():
    by_grade = MODEL_CALIBRATION(PDS, BAD, ["A", "a", "B", "B"])
    assert [row[:3] for row in by_grade[1:]] == [["A", 2, 0], ["B", 2, 2]]
    assert by_grade[2][5] == pytest.approx(0.4**2)
    assert [row[1] for row in MODEL_CALIBRATION(PDS, BAD)[1:]] == [1, 2, 1]


def test_a_cut_off_that_approves_nobody_has_no_bad_rate():
    assert MODEL_CUTOFFS(PDS, BAD, [0.05, 1])[1:] == [[0.05, 0, 0, None, 1], [1, 4, 1, 0.5, 0]]


def test_psi_of_shares_by_band():
    assert MODEL_PSI([0.5, 0.5], ["25%", "75%"])[0][1] == pytest.approx(0.25 * math.log(3))
    assert "counts by band" in MODEL_PSI([500, 500], [250, 750])[1][1]


def test_psi_of_numbers_under_a_header_with_stated_edges():
    found = MODEL_PSI(["score", 1, 2, 3, 4], [2, 3, 4, 9, None], [2, 10])
    assert found[0][1] == pytest.approx(MODEL_PSI(list("aabb"), list("abbb"))[0][1])
    assert "row 2" in MODEL_PSI([1, "two", 3], [1, 2]).message


def test_psi_does_not_count_headers_as_grades():
    before, after = ["A"] * 30 + ["B"] * 10, ["A"] * 20 + ["B"] * 20
    assert MODEL_PSI(["grade", *before], ["grade now", *after]) == MODEL_PSI(before, after)


@pytest.mark.parametrize("blank", [None, "NULL", "#NULL!"])
@pytest.mark.parametrize("values", [[1, 2], ["A", "B"]])
def test_psi_counts_blanks_as_a_band(values, blank):
    found = MODEL_PSI([blank] * 5 + values * 20 + [blank] * 5 + values * 25, [blank] * 50 + values * 25)
    assert found[0][1] == pytest.approx(0.4 * math.log(5) - 0.4 * math.log(5 / 9))
    assert found[-1][:3] == ["(blank)", 0.1, 0.5]


def test_scores_are_ranked_with_higher_being_better():
    scores, bad = ["Score", 820, 710, 710, 455, 300], ["Bad", 0, 0, 1, 0, 1]
    found = dict(MODEL_VALIDATION(scores, bad))
    assert (found["AUC"], found["Brier"]) == (pytest.approx(4.5 / 6), None)
    assert dict(MODEL_VALIDATION(scores, bad, "worse"))["AUC"] == pytest.approx(1.5 / 6)


def test_pds_in_percent_do_not_pass_for_scores():
    assert "divide them by 100" in MODEL_VALIDATION([2, 5, 20, 60], BAD).message
