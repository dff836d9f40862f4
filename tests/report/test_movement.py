"""The movement between two reports. Every loan has a PD of its own and a year to run, so its ECL is PD x LGD x EAD."""

import json
import random
import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.portfolio.books import MONTH_ENDS, frame, said
from tests.report.test_recalculation import assert_recalculates
from tests.stored.test_stored import RELEASED
from tests.support.reports import edited, grid, loan_cell, loan_rows, named, shown_sheets
from xlcredit import run_report
from xlcredit.errors import InputError
from xlcredit.report.verify import verify

NOVEMBER = """loan_id, balance, days_past_due, pd
stays, 1000, 0, 0.02
slips, 2000, 0, 0.02
cures, 400, 45, 0.3
defaults, 600, 80, 0.5
repaid, 5000, 0, 0.02
lost, 300, 400, 1
"""
DECEMBER = """loan_id, balance, days_past_due, pd, status
new, 700, 0, 0.04, Active
defaults, 600, 111, 0.5, Active
cures, 300, 0, 0.1, Active
slips, 2000, 31, 0.2, Active
stays, 900, 5, 0.02, Active
lost, 300, 431, 1, Written off
"""
# Worked out from the two books above, with an LGD of 50%.
ECL = {
    "opening": [10 + 20 + 50, 60 + 150, 150],
    "new": [14, 0, 0],
    "repaid": [-50, 0, 0],
    "written_off": [0, 0, -150],
    "to_stage_1": [60, -60, 0],
    "to_stage_2": [-20, 20, 0],
    "to_stage_3": [0, -150, 150],
    "remeasured": [(9 - 10) + (15 - 60), 200 - 20, 300 - 150],
    "closing": [14 + 15 + 9, 200, 300],
}
EXPOSURE = {
    "opening": [8000, 1000, 300],
    "new": [700, 0, 0],
    "repaid": [-5000, 0, 0],
    "written_off": [0, 0, -300],
    "to_stage_1": [400, -400, 0],
    "to_stage_2": [-2000, 2000, 0],
    "to_stage_3": [0, -600, 600],
    "remeasured": [-200, 0, 0],
    "closing": [1900, 2000, 600],
}


def month(folder, loans, date, previous=None, **settings):
    loans = (frame(loans) if isinstance(loans, str) else loans).assign(
        remaining_months=12, repayment="Bullet"
    )
    settings = {"as_of": date, "lgd": 0.5, "currency": "KES", **settings}
    return run_report(loans, settings=settings, output=folder / f"{date}.xlsx", previous=previous)


@pytest.fixture(scope="module")
def november(tmp_path_factory):
    return month(tmp_path_factory.mktemp("november"), NOVEMBER, "2025-11-30").report


@pytest.mark.parametrize(
    "limits", [(100, 100), (2, 100), (2, 2)], ids=["live", "from an annex", "to an annex"]
)
def test_a_small_book_moves_as_written_out(tmp_path, limits):
    first = month(tmp_path, NOVEMBER, "2025-11-30", detail_limit=limits[0])
    second = month(tmp_path, DECEMBER, "2025-12-31", first.report, detail_limit=limits[1])
    for name, lines in (("ecl", ECL), ("exposure", EXPOSURE)):
        assert second.figures["movement"][name] == {
            line: pytest.approx(three) for line, three in lines.items()
        }
    assert named(second.report, "Charge") == pytest.approx([538 - 440 + 300])
    assert second.figures["par"] == pytest.approx({"1": 35 / 45, "30": 26 / 45, "60": 6 / 45, "90": 6 / 45})
    assert verify(second.report).differences == []
    assert_recalculates(second.report, second.figures, tmp_path)


def test_twelve_simulated_month_ends_chain_together(tmp_path):
    draw, book, previous, last, seen = random.Random(3), {}, None, None, set()
    for number, date in enumerate(MONTH_ENDS[-12:]):
        book = {
            name: (round(balance * 0.95, 2), days + 30 if draw.random() < (0.7 if days else 0.15) else 0)
            for name, (balance, days) in book.items()
            if days <= 150 and (days or draw.random() > 0.1)
        }
        book |= {f"{number}-{n}": (draw.randrange(100, 9000), 0) for n in range(12 if number else 60)}
        rows = [
            (name, balance, days, 0.03 + days / 400, "Written off" if days > 150 else "Active")
            for name, (balance, days) in draw.sample(sorted(book.items()), len(book))
        ]
        loans = pd.DataFrame(rows, columns=["loan_id", "balance", "days_past_due", "pd", "status"])
        result = month(tmp_path, loans, date, previous, detail_limit=10 if number % 3 == 1 else 1000)
        for amount in ("ecl", "exposure") if last else ():
            lines = dict(result.figures["movement"][amount])
            closing = lines.pop("closing")
            assert lines["opening"] == [stage[amount] for stage in last["stages"].values()]
            assert closing == pytest.approx([stage[amount] for stage in result.figures["stages"].values()])
            assert np.sum(list(lines.values()), axis=0) == pytest.approx(closing, abs=1e-6)
            seen |= {line for line, three in lines.items() if any(three)}
        previous, last = result.report, result.figures
    assert seen == set(ECL) - {"closing"}


def test_the_opening_is_what_a_report_of_release_1_said(tmp_path):
    old = shutil.copy(RELEASED / "varied.xlsx", tmp_path)
    rows = loan_rows(old)
    loans = pd.DataFrame(
        {"loan_id": [row["Loan"] for row in rows[5:]], "balance": 100, "days_past_due": 0, "pd": 0.1}
    )
    lines = month(tmp_path, loans, "2030-12-31", old).figures["movement"]["ecl"]
    assert [sum(lines["opening"])] == pytest.approx(named(old, "ECL"))
    assert -sum(lines["repaid"]) == pytest.approx(sum(row["ECL"] for row in rows[:5]))


def test_the_summary_shows_last_period_and_the_changed_assumptions(november, tmp_path):
    report = month(tmp_path, DECEMBER, "2025-12-31", november, lgd=0.6).report
    rows = {row[0]: row[1:3] for row in grid(report, "Summary")}
    assert rows["Exposure"] == [4500, 9300]
    assert "lgd: it was 0.5, and is now 0.6." in rows
    assert list(rows).index("Read with care") < list(rows).index("By class")
    shaded = {row[0].value: row[2].fill.fill_type for row in openpyxl.load_workbook(report)["Summary"]}
    assert shaded["Exposure"] and not shaded["Reconciliation checks"]


def test_roll_rates_and_the_test_of_last_periods_pds(november, tmp_path):
    report = month(tmp_path, DECEMBER, "2025-12-31", november).report
    rows = [[cell for cell in row if cell != ""] for row in grid(report, "Monitoring")]
    assert ["Current", 0, 1000, 2000, 0, 0, 5000, 0, 8000] in rows
    loans, expected, defaults = next(row for row in rows if row[:1] == ["All"])[1:4]
    monthly = sum(1 - (1 - year) ** (1 / 12) for year in (0.02, 0.02, 0.3, 0.5, 0.02))
    assert (loans, expected, defaults) == (5, pytest.approx(monthly), 1)


@pytest.mark.parametrize(
    ("loans", "date", "settings", "words"),
    [
        (DECEMBER, "2025-10-31", {}, "later than this report's 2025-10-31"),
        (DECEMBER, "2025-12-31", {"currency": "USD"}, "is in KES, but this book is in USD"),
        (frame(DECEMBER).drop(columns="loan_id"), "2025-12-31", {}, "have no ids"),
    ],
    ids=["later", "currency", "no ids"],
)
def test_a_previous_report_that_does_not_fit_is_refused(november, tmp_path, loans, date, settings, words):
    with pytest.raises(InputError, match=words):
        month(tmp_path, loans, date, november, **settings)
    assert not list(tmp_path.iterdir())


def test_an_edited_previous_report_is_refused(november, tmp_path):
    changed = edited(november, lambda book: setattr(loan_cell(book, "Balance"), "value", 1))
    with pytest.raises(InputError, match=r'has been edited.*"Balance"'):
        month(tmp_path, DECEMBER, "2025-12-31", changed)


def test_few_ids_in_common_is_a_warning(november, tmp_path):
    assert "ids" not in said(month(tmp_path, DECEMBER, "2025-12-31", november))
    renumbered = frame(DECEMBER).assign(loan_id=range(6))
    assert "ids" in said(month(tmp_path, renumbered, "2025-12-31", november))


def test_a_loan_that_stays_with_nothing_owed_is_repaid(november, tmp_path):
    result = month(tmp_path, DECEMBER + "repaid, 0, 0, 0.02, Closed", "2025-12-31", november)
    assert result.figures["movement"]["exposure"] == EXPOSURE


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("REPAID, 4900, 0, 0.02, Active", "leading zeros: 1 loan with 4,900"),
        ("unknown, 80, 0, 1, Written off", "not in the charge: 1 loan with 80"),
    ],
)
def test_loans_that_do_not_match_are_warned_of(november, tmp_path, row, words):
    assert words in said(month(tmp_path, DECEMBER + row, "2025-12-31", november))


def test_written_off_loans_are_compared_with_the_export(tmp_path):
    (tmp_path / "loans.csv").write_text(DECEMBER)
    report = run_report(tmp_path / "loans.csv", output=tmp_path / "report.xlsx").report
    (tmp_path / "loans.csv").write_text(DECEMBER.replace("lost, 300", "lost, 950"))
    (found,) = verify(report, [tmp_path / "loans.csv"]).differences
    assert "add up to 950, but the report's to 300" in found.message


def test_the_command_takes_a_previous_report_and_one_without_it_has_no_such_sheet(november, tmp_path, run):
    (tmp_path / "loans.csv").write_text(DECEMBER)
    code, out, _ = run(
        "report", tmp_path / "loans.csv", "--previous", november, "-o", tmp_path / "r.xlsx", "--json"
    )
    assert (code, json.loads(out)["movement"]["exposure"]["opening"]) == (0, EXPOSURE["opening"])
    assert {"Movement", "Migration", "Validation", "Form 4"}.isdisjoint(shown_sheets(november))
