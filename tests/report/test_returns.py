"""Overlays, Form 4 and a regulator's own form. The expected amounts are worked out in each test."""

import openpyxl
import pytest
from openpyxl.styles import Font

from tests.portfolio.books import frame, report
from tests.report.test_recalculation import assert_recalculates
from tests.stored.test_stored import FIRST
from tests.support.reports import edited, grid, loan_cell, named, table
from xlcredit import run_report
from xlcredit.errors import InputError

LOANS = """loan_id, sector, balance, days_past_due, pd, restructured, remaining_months, repayment
1, Tea, 1000, 0, 0.02, N, 12, Bullet
2, Tea, 2000, 0, 0.1, Y, 12, Bullet
3, Trade, 400, 20, 0.3, N, 12, Bullet
4, Trade, 600, 200, 1, Y, 12, Bullet
"""
OVERLAYS = {
    "Frost": {"sector": "Tea", "rate": 0.5, "reason": "Frost has cut the crop."},
    "Data": {"amount": 7, "reason": "=One branch is late."},
}


@pytest.fixture(scope="module")
def sacco(tmp_path_factory):
    settings = {"regime": "kenya-sacco", "bank": "=Umoja", "lgd": 0.5, "overlays": OVERLAYS}
    return run_report(
        frame(LOANS), settings=settings, output=tmp_path_factory.mktemp("sacco") / "report.xlsx"
    )


def test_overlays_are_booked_and_shown_apart_from_the_model(sacco, tmp_path):
    model, overlay = 10 + 100 + 60 + 300, 0.5 * (10 + 100) + 7
    assert [sacco.figures[key] for key in ("ecl", "overlay", "allowance")] == pytest.approx(
        [model, overlay, model + overlay]
    )
    assert "Frost has cut the crop." in str(grid(sacco.report, "ECL"))
    assert_recalculates(sacco.report, sacco.figures, tmp_path)


@pytest.mark.parametrize(
    ("overlay", "words"),
    [
        ({"amount": 5}, "reason"),
        ({"amount": 5, "rate": 0.1, "reason": "x"}, "amount"),
        ({"amount": 5, "sector": "Tee", "reason": "x"}, "Tea"),
        ({"amount": -5000, "reason": "x"}, "below zero"),
    ],
)
def test_an_overlay_that_is_unclear_is_refused(overlay, words):
    with pytest.raises(InputError, match=words):
        report(LOANS, overlays={"Odd": overlay})


def test_overlays_cannot_together_take_the_ecl_below_zero():
    with pytest.raises(InputError, match="below zero"):
        report(LOANS, overlays={name: {"rate": -0.8, "reason": "x"} for name in "AB"})


def test_form_4_shows_rescheduled_loans_apart_and_is_marked_second_hand(sacco):
    rows = grid(sacco.report, "Form 4")
    totals = [[row[1], row[2], row[4]] for row in rows if row[0] in ("Sub-total", "Grand total")]
    assert totals == [[2, 1400, 10 + 20], [2, 2600, 20 + 300], [4, 4000, 350]]
    assert "second-hand" in str(rows)


@pytest.fixture
def blank(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title, sheet["B4"], sheet["B2"].font, sheet["B2"].number_format = (
        "Return",
        "=B2+B3",
        Font(bold=True),
        "0.0",
    )
    book.save(tmp_path / "blank.xlsx")
    return tmp_path / "blank.xlsx"


def fill(run, report, blank, *rows):
    cells = table(blank.with_name("cells.csv"), [["cell", "figure", "divide_by"], *rows])
    return run("fill", report, blank, "--cells", cells, "-o", blank.with_name("filled.xlsx"))


def test_a_regulators_form_is_filled_and_keeps_its_formulas_and_formats(sacco, blank, run):
    rows = (
        ["Return!B1", "bank", ""],
        ["Return!B2", "exposure", 1000],
        ["Return!B3", "provision + overlay", ""],
    )
    assert fill(run, sacco.report, blank, *rows)[0] == 0
    filled = blank.with_name("filled.xlsx")
    assert [row[1] for row in grid(filled, "Return")] == ["=Umoja", 4, pytest.approx(412), pytest.approx(416)]
    sheet = openpyxl.load_workbook(filled)["Return"]
    assert (sheet["B4"].value, sheet["B2"].font.bold, sheet["B2"].number_format) == ("=B2+B3", True, "0.0")
    assert "stages.3.ecl = 300" in run("fill", sacco.report, "--list")[1]


def test_an_unknown_figure_or_an_edited_report_fills_nothing(sacco, blank, run):
    code, _, error = fill(run, sacco.report, blank, ["Return!B2", "exposures", ""])
    assert (code, "row 2" in error, "--list" in error) == (2, True, True)
    changed = edited(sacco.report, lambda book: setattr(loan_cell(book, "Balance"), "value", 1))
    assert "has been edited" in fill(run, changed, blank, ["Return!B2", "exposure", ""])[2]
    assert not blank.with_name("filled.xlsx").exists()


def test_losses_in_default_are_kept_apart_from_value_at_risk(sacco):
    apart = named(sacco.report, "Loss_In_Default", "Performing_VaR", "Value_At_Risk")
    assert apart == pytest.approx([300, sacco.figures["var"] - 300, sacco.figures["var"]])


def test_a_workbook_that_links_to_the_names_of_release_1_0_0_still_finds_them(tmp_path):
    path = tmp_path / "report.xlsx"
    figures = run_report(FIRST / "loans.csv", None, FIRST / "settings.toml", path).figures
    old, new = (openpyxl.load_workbook(p).defined_names for p in (FIRST / "settings-report.xlsx", path))
    # These three hid worksheet functions. docs/upgrading.md gives their new names.
    assert old.keys() - new.keys() == {"Loan_Class", "Loan_Provision", "Transition_Matrix"}
    sheet = openpyxl.load_workbook(path, data_only=True)["Loss"]
    for name, key in (("Tails_VaR", "var"), ("Tails_ES", "es")):
        ((_, cells),) = new[name].destinations
        low, middle, high = (cell.value for (cell,) in sheet[cells])
        assert 0 < figures["loss_in_default"] <= low <= middle <= high == pytest.approx(figures[key])
