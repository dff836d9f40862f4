import math

import pytest

from xlcredit.udfs import WOE_BINS

VALUES, BAD = [1, 1, 1, 9, 9, 9, -7, -7, None, None], [0, 0, 1, 0, 1, 1, 0, 1, 0, 1]


def test_the_table_by_hand():
    header, *rows, total = WOE_BINS(VALUES, BAD, None, "special=-7")
    assert header == ["bin", "loans", "share", "bad_loans", "bad_rate", "woe", "iv"]
    assert [row[0] for row in rows] == ["under 5", "5 or more", "code -7", "(blank)"]
    assert rows[0][1:] == pytest.approx([3, 0.3, 1, 1 / 3, math.log(2), 0.2 * math.log(2)])
    assert total[-1] == pytest.approx(0.4 * math.log(2))


def test_headers_words_and_rows_with_no_outcome_change_nothing():
    words = ["Status", *(["Good", "Bad"][bad] for bad in BAD), None]
    assert WOE_BINS(["months", *VALUES, 4], words) == WOE_BINS(VALUES, BAD)


def test_numbers_may_be_categories_and_the_bad_value_may_be_stated():
    rows = WOE_BINS(VALUES, [1 + bad for bad in BAD], None, "category, bad=2")
    assert [row[0] for row in rows[1:-1]] == ["1", "-7", "9", "(blank)"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((VALUES, BAD[1:]), "same rows"),
        ((VALUES, BAD, [5, 3]), "must rise"),
        ((VALUES, [0] * 10), "both good and bad"),
        (([*VALUES[:4], "nine", *VALUES[5:]], BAD), "row 5"),
        ((list("aabbaabbab"), BAD, 3), "must hold numbers"),
    ],
)
def test_bad_input(arguments, words):
    assert words in WOE_BINS(*arguments).message
