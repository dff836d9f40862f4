"""Past loans and applicants whose numbers may not be what a model takes them for."""

import pytest

from tests.support.reports import table


@pytest.fixture
def score(tmp_path, run):
    model = table(tmp_path / "model.csv", [["term", "coefficient"], ["Intercept", -2], ["Income", -1e-5]])
    return lambda *rows: run(
        "score", table(tmp_path / "new.csv", rows), "--model", model, "-o", tmp_path / "out.csv"
    )


def test_a_row_of_units_counts_as_part_of_the_header(score):
    assert score(["ID", "Income"], [None, "KSh"], ["A1", 40_000])[0] == 0
    code, _, message = score(["ID", "Income"], [None, "KSh '000"], ["A1", 40])
    assert (code, "may be in another unit" in message) == (2, True)


def test_a_unit_in_a_title_is_pointed_out(score):
    _, _, message = score(["Amounts in KSh '000"], ["ID", "Income"], ["A1", 40])
    assert '"Income": read as written, though the title gives amounts a unit' in message


def test_dates_that_lost_their_format_are_pointed_out(tmp_path, run):
    rows = [[45_300 + 7 * n, 40_000 + 100 * (n % 7), int(n % 3 == 0)] for n in range(30)]
    past = table(tmp_path / "past.csv", [["Applied", "Income", "bad"], *rows])
    message = run("fit", past, "--outcome", "bad", "-o", tmp_path / "model.xlsx")[2]
    assert ('"Applied" is a predictor, but looks' in message, '"Income" is a' in message) == (True, False)
