"""Files as each release stored them, all simulated. Never make one again: a new format adds a folder.

The expected values are those that the release saved in the files.
"""

from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

from tests.support.reports import HEADLINES, named
from xlcredit.headless import calculate
from xlcredit.loaders.sources import Request
from xlcredit.report.job import make_report
from xlcredit.report.verify import verify

FIRST = Path(__file__).with_name("format-1")
TEMPLATES = [
    "kenya-pd",
    "kuwait-scorecard",
    "kenya-score-sheet",
    "semi-markov",
    "multivariate-chain",
    "loan-book",
]


@pytest.mark.parametrize("name", ["settings", "large"])
def test_a_report_verifies_and_its_settings_regime_and_model_give_it_again(tmp_path, name):
    stored = FIRST / f"{name}-report.xlsx"
    found = verify(stored)
    assert (found.loans, found.differences) == (30, [])
    again = make_report(
        Request(FIRST / "loans.csv", settings=FIRST / f"{name}.toml"), tmp_path / "again.xlsx"
    )
    assert named(again.report, *HEADLINES) == pytest.approx(named(stored, *HEADLINES))


@pytest.mark.parametrize("name", TEMPLATES)
def test_a_template_calculates_to_what_it_saved(tmp_path, name):
    stored, calculation = FIRST / f"{name}.xlsx", calculate(FIRST / f"{name}.xlsx")
    assert calculation.errors == ()
    (tmp_path / "again.xlsx").write_bytes(calculation.content)
    assert numbers(tmp_path / "again.xlsx") == pytest.approx(numbers(stored), rel=1e-4, abs=1e-4)


def test_the_report_reads_a_filled_loan_book(tmp_path):
    figures = make_report(Request(FIRST / "loan-book.xlsx"), tmp_path / "report.xlsx").figures
    previewed = named(FIRST / "loan-book.xlsx", "Total_balance", "Provision")
    assert [figures["exposure"], figures["provision"]] == pytest.approx(previewed)


def numbers(path):
    book = CalamineWorkbook.from_path(str(path))
    rows = (row for sheet in book.sheet_names for row in book.get_sheet_by_name(sheet).to_python())
    return [cell for row in rows for cell in row if isinstance(cell, float)]
