"""The first format of the migration, cycle and LGD models, and a report that was made with all three. All simulated."""

from pathlib import Path

import pytest

from tests.support.reports import HEADLINES, named
from xlcredit import run_report
from xlcredit.report.verify import verify

STORED = Path(__file__).with_name("format-2")


def test_the_report_verifies_and_its_models_give_it_again(tmp_path):
    stored = STORED / "lifetime-report.xlsx"
    assert verify(stored).differences == []
    run_report(STORED / "lifetime-loans.csv", None, STORED / "lifetime.toml", tmp_path / "again.xlsx")
    assert named(tmp_path / "again.xlsx", *HEADLINES) == pytest.approx(named(stored, *HEADLINES))
