"""Histories whose dates are spread over two columns, or are only hinted at by their headers."""

import pytest

from xlcredit.udfs import TRANSITION_MATRIX

FORWARD = [["x", *"ABD"], ["y", *"AAA"]]
BACKWARD = [["x", *"DBA"], ["y", *"AAA"]]


def long(headers, *dates):
    rows = (
        [loan, *date, grade] for loan, *grades in FORWARD for date, grade in zip(dates, grades, strict=True)
    )
    return [["id", *headers, "grade"], *rows]


@pytest.mark.parametrize(
    "history",
    [
        [["id", "Jan", "Dec", "Nov"], *BACKWARD],
        [["id", "Nov", "Dec", "Jan"], *FORWARD],
        [["id", "Month 3", "Month 2", "Month 1"], *BACKWARD],
        [["id", "M-2", "M-1", "M-0"], *FORWARD],
        [
            ["id", *(f"{what} {month} 2025" for month in ("Jan", "Feb", "Mar") for what in ("Bal", "Grade"))],
            ["x", 9, "A", 8, "B", 7, "D"],
            ["y", 5, "A", 5, "A", 5, "A"],
        ],
        long(["Year", "Month"], (2024, 11), (2024, 12), (2025, 1)),
        long(["Year", "Month"], (2024, "Nov"), (2024, "December"), (2025, "Jan")),
        long(["Year", "Month"], (2024, "Nov-24"), (2024, "Dec-24"), (2025, "Jan-25")),
        long(["Year", "Quarter"], (2024, 3), (2024, "Q4"), (2025, 1)),
    ],
)
def test_time_runs_forward(history):
    """Of three moves from A, two stay and one goes to B; the one move from B goes to D."""
    _, a, b, _ = TRANSITION_MATRIX(history)
    assert (a[1:], b[1:]) == (pytest.approx([2 / 3, 1 / 3, 0]), [0, 0, 1])


@pytest.mark.parametrize(
    ("history", "words"),
    [
        ([["id", "M-0", "M-1", "M-2"], *BACKWARD], "may run backwards"),
        ([["id", "Bal 1", "Due 1", "Bal 2", "Due 2"], ["x", 9, 0, 8, 5]], "more than one series"),
        (long(["Year", "Period"], (2024, 3), (2024, 4), (2025, 1)), "Month or Quarter"),
    ],
)
def test_what_cannot_be_told_is_asked_for(history, words):
    assert words in TRANSITION_MATRIX(history).message
