"""Files as each release stored them, all simulated. Never make one again: a new format adds a folder.

The expected values are those that the release saved in the files.
"""

import json
import shutil
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

from tests.support.reports import HEADLINES, edited, grid, loan_cell, named, reported, varied_loans
from xlcredit.headless import calculate
from xlcredit.loaders.sources import Request
from xlcredit.report.job import make_report
from xlcredit.report.verify import verify

FIRST = Path(__file__).with_name("format-1")
SECOND = Path(__file__).with_name("format-2")
RELEASED = Path(__file__).with_name("format-1-corrected")
"""Reports from release 1.0.0 on a simulated book whose figures have since been corrected."""
PAPERS = ["kenya-pd", "kuwait-scorecard", "kenya-score-sheet", "semi-markov", "multivariate-chain"]
TEMPLATES = [
    *(f"format-1/{name}" for name in (*PAPERS, "loan-book")),
    *(f"format-2/standalone-{name}" for name in PAPERS),
    "format-2/loan-book",
]


@pytest.mark.parametrize("name", ["settings", "large"])
def test_a_report_verifies_and_its_settings_regime_and_model_run_again(tmp_path, name):
    stored = FIRST / f"{name}-report.xlsx"
    found = verify(stored)
    assert (found.loans, found.differences) == (30, [])
    again = make_report(
        Request(FIRST / "loans.csv", settings=FIRST / f"{name}.toml"), tmp_path / "again.xlsx"
    )
    # Some results have since been corrected, and verify lists each with the figure that a new run gives.
    assert named(again.report, "Exposure") == pytest.approx(named(stored, "Exposure"))
    for old, new in zip(named(stored, "IRB_Capital"), named(again.report, "IRB_Capital"), strict=True):
        assert f"IRB capital: {old:,.2f} would now be" in "\n".join(found.corrections)
        assert name == "settings" or f"would now be {new:,.2f}." in "\n".join(found.corrections)


@pytest.mark.parametrize("name", ["varied", "varied-pooled"])
def test_a_report_of_an_earlier_method_passes_and_lists_what_would_change(run, name):
    code, said, _ = run("verify", RELEASED / f"{name}.xlsx")
    assert (code, "made by xlcredit 1.0.0" in said, "Expected credit loss (IFRS 9): " in said) == (
        0,
        True,
        True,
    )


@pytest.mark.parametrize(
    "header", ["Balance", "Loss rate, lifetime", "PD of grade and age", "Revolving", "ECL"]
)
def test_an_edit_to_a_report_of_an_earlier_method_still_fails(tmp_path, header):
    def change(book):
        loan_cell(book, header, 2).value = 0.123

    (found,) = verify(edited(Path(shutil.copy(RELEASED / "varied.xlsx", tmp_path)), change)).differences
    assert f'"{header}"' in found.place


@pytest.mark.parametrize("name", ["november", "december"])
def test_a_report_of_format_2_verifies_and_opens_the_next_period(name):
    stored = SECOND / f"{name}-report.xlsx"
    assert verify(stored).differences == []
    request = Request(SECOND / "december-loans.csv", settings=SECOND / "december.toml", previous=stored)
    opening = make_report(request, None).figures["movement"]["ecl"]["opening"]
    assert [sum(opening)] == pytest.approx(named(stored, "ECL"))


def test_a_later_method_can_verify_todays_reports_from_their_sealed_results(tmp_path, monkeypatch):
    report = reported(tmp_path, varied_loans(40)).report
    monkeypatch.setattr("xlcredit.report.verify.METHOD", 99)
    monkeypatch.setattr("xlcredit.portfolio.risk.maturity", lambda loans: 5.0)
    found = verify(report)
    assert (found.differences, found.corrections[0][:12]) == ([], "IRB capital:")

    def change(book):
        loan_cell(book, "Loss rate, lifetime").value = 0.123

    assert len(verify(edited(report, change)).differences) == 1


@pytest.mark.parametrize("name", TEMPLATES)
def test_a_template_calculates_to_what_it_saved(tmp_path, name):
    stored = FIRST.parent / f"{name}.xlsx"
    calculation = calculate(stored)
    assert calculation.errors == ()
    (tmp_path / "again.xlsx").write_bytes(calculation.content)
    assert numbers(tmp_path / "again.xlsx") == pytest.approx(numbers(stored), rel=1e-4, abs=1e-4)


def test_the_report_reads_a_filled_loan_book(tmp_path):
    figures = make_report(Request(FIRST / "loan-book.xlsx"), tmp_path / "report.xlsx").figures
    previewed = named(FIRST / "loan-book.xlsx", "Total_balance", "Provision")
    assert [figures["exposure"], figures["provision"]] == pytest.approx(previewed)


def test_a_loan_book_with_the_new_settings_gives_the_json_that_it_gave():
    stored = json.loads((SECOND / "loan-book-figures.json").read_text(encoding="utf-8"))
    figures = make_report(Request(SECOND / "loan-book.xlsx"), None).figures
    assert stored.keys() <= figures.keys()
    for name in HEADLINES.values():
        assert figures[name] == pytest.approx(stored[name]), name


def test_settings_and_a_regime_with_the_new_keys_give_their_report_again(tmp_path):
    stored, again = SECOND / "export-report.xlsx", tmp_path / "again.xlsx"
    assert verify(stored).differences == []
    make_report(Request(SECOND / "export.csv", settings=SECOND / "export.toml"), again)
    assert named(again, *HEADLINES) == pytest.approx(named(stored, *HEADLINES))


def test_a_draft_from_inspect_reads_its_export_with_no_doubt(run, tmp_path):
    output, draft = tmp_path / "report.xlsx", SECOND / "export-draft.toml"
    assert run("report", SECOND / "export.csv", "--settings", draft, "--strict", "-o", output)[0] == 0
    assert named(output, "Exposure") == pytest.approx(named(SECOND / "export-report.xlsx", "Exposure"))


def test_a_table_of_cells_fills_its_return(run, tmp_path):
    files, output = (SECOND / "export-report.xlsx", SECOND / "return-blank.xlsx"), tmp_path / "return.xlsx"
    assert run("fill", *files, "--cells", SECOND / "return-cells.csv", "-o", output)[0] == 0
    bank, date, _, *figures = (row[1] for row in grid(output, "Return"))
    assert (bank, str(date)[:10]) == ("Simulated book", "2025-12-31")
    assert figures == pytest.approx([14_057.3, 849 + 1_017.1, 10, 1_866.1 / 14_057.3])


def numbers(path):
    book = CalamineWorkbook.from_path(str(path))
    rows = (row for sheet in book.sheet_names for row in book.get_sheet_by_name(sheet).to_python())
    return [cell for row in rows for cell in row if isinstance(cell, float)]
