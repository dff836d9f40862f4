"""`xlcredit.run_report`. Expected values are the command's own, and arithmetic on the Kenyan rates."""

import datetime as dt
import doctest
import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest

import xlcredit
from tests.support import ROOT, public_data
from tests.support.reports import table, varied_loans
from xlcredit.errors import InputError, RowsError

LOANS = pd.DataFrame({"Balance": [1000, 500.5], "DPD": [0, 120], "PD": [0.02, None]}, index=["x", "y"])


def test_the_quick_start_ends_with_a_verified_workbook(tmp_path, monkeypatch, run):
    shutil.copy(public_data("taiwan_credit_card.csv"), tmp_path)
    monkeypatch.chdir(tmp_path)
    page = ROOT / "docs" / "python-quick-start.md"
    failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert (failed, attempted > 8) == (0, True)
    (command,) = re.findall(r"^xlcredit (verify .*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    assert run(*command.split())[0] == 0


def test_a_frame_and_a_dictionary_give_what_the_command_gives(tmp_path, monkeypatch, run):
    monkeypatch.chdir(tmp_path)
    path = table(tmp_path / "loans.csv", varied_loans())
    (tmp_path / "s.toml").write_text('rules = "Basel III"\nas_of = 2025-12-31\nccf = 0.5')
    printed = json.loads(run("report", path, "--settings", "s.toml", "--json")[1]) | {"report": None}
    settings = {
        "rules": "Basel III",
        "as_of": pd.Timestamp("2025-12-31"),
        "ccf": np.float64(0.5),
        "bank": None,
    }
    before = set(tmp_path.iterdir())
    frame = pd.read_csv(path, dtype={"loan_id": str})
    assert xlcredit.run_report(frame, settings=settings).figures == printed
    assert xlcredit.run_report("loans.csv", settings="s.toml").figures == printed
    assert set(tmp_path.iterdir()) == before


def test_the_loans_keep_the_frames_index():
    result = xlcredit.run_report(LOANS)
    assert result.loans.loc["y", ["class", "stage", "provision"]].tolist() == [
        "Substandard",
        3,
        pytest.approx(100.1),
    ]
    assert result.loans["ecl"].sum() == pytest.approx(0.45 * (20 + 500.5))
    assert result.summary().loc["Provision", "KES"] == pytest.approx(110.1)
    assert "<table" in result._repr_html_()
    assert len(repr(result)) < 100
    assert xlcredit.run_report(LOANS.drop(columns="PD")).loans["ecl"].isna().all()


def test_the_loans_can_be_edited_and_the_figures_stay():
    """Columns that hold one value throughout are read-only inside the engine."""
    result = xlcredit.run_report(pd.DataFrame({"balance": [100, 100], "days_past_due": 0, "pd": 0.02}))
    amounts = ["pd", "lgd", "exposure", "ead", "provision", "ecl", "irb_capital"]
    result.loans.loc[0, amounts] = 0.5
    assert result.loans["lgd"].tolist() == [0.5, 0.45]
    assert (result.figures["exposure"], result.figures["ecl"]) == pytest.approx((200, 200 * 0.02 * 0.45))


def test_a_bad_row_is_located_or_skipped():
    loans = LOANS.assign(Balance=["lots", 500])
    with pytest.raises(RowsError, match='loans, row 1, "Balance"'):
        xlcredit.run_report(loans)
    assert xlcredit.run_report(loans, skip_bad_rows=True).loans.index.tolist() == ["y"]


@pytest.mark.parametrize(
    "dates",
    [
        pd.to_datetime(["2024-12-31", "2025-12-31"]),
        [dt.date(2024, 12, 31), dt.date(2025, 12, 31)],
        pd.PeriodIndex(["2024-12", "2025-12"], freq="M"),
    ],
)
def test_a_history_in_a_frame(dates):
    rows = [
        (loan, date, "D" if loan == 3 and n else "A") for loan in range(4) for n, date in enumerate(dates)
    ]
    history = pd.DataFrame(rows, columns=["loan_id", "date", "grade"]).astype({"grade": "category"})
    loans = pd.DataFrame({"loan_id": [0, 1], "balance": [100, 100]}).set_index("loan_id")
    assert xlcredit.run_report(loans, history).loans["pd"].tolist() == [0.25, 0.25]
    wide = history.pivot(index="loan_id", columns="date", values="grade")
    assert xlcredit.run_report(loans, wide).loans["pd"].tolist() == [0.25, 0.25]


@pytest.mark.parametrize(
    "arguments",
    [
        {"loans": [1, 2]},
        {"loans": None},
        {"history": 3},
        {"settings": ["lgd"]},
        {"settings": {"matrix": LOANS}},
        {"settings": {"lgd": [0.4]}},
        {"settings": {"scenarios": [{"weight": 1}]}},
        {"settings": {3: 4}},
        {"output": 5},
    ],
    ids=str,
)
def test_a_wrong_type_is_an_input_error(arguments):
    with pytest.raises(InputError):
        xlcredit.run_report(**{"loans": LOANS} | arguments)
