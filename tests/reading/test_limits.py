"""The limits are those in the docs, and going far past one costs little."""

import json
import os
import re
import subprocess
import sys

import pytest

from tests.reading.forms import save
from tests.support import ROOT
from tests.support.reports import table
from tests.support.workbooks import book
from xlcredit import _limits
from xlcredit.errors import RangeError
from xlcredit.headless._book import MOST_CELLS
from xlcredit.loaders import settings
from xlcredit.scoring import design
from xlcredit.tables import layout
from xlcredit.tables.files import read_table
from xlcredit.udfs import LOAN_PROVISION

STATED = {
    "Rows in a table": _limits.ROWS,
    "Columns": _limits.COLUMNS,
    "Bytes that a workbook": _limits.UNPACKED_BYTES,
    "Files in a zip": _limits.ARCHIVE_FILES,
    "Cells in a sheet": _limits.SHEET_CELLS,
    "Loans times dates": _limits.HISTORY_CELLS,
    "Cells in a workbook": MOST_CELLS,
    "Bytes in a settings": settings.LARGEST_TEXT,
    "Rows above": layout.HEAD_ROWS,
    "Grades": _limits.GRADES,
    "Periods": _limits.HORIZON,
    "Hazards": _limits.HAZARDS,
    "Levels": _limits.LEVELS,
    "Terms": design.MOST_TERMS,
    "Rows times terms": design.MOST_CELLS,
    "Simulated": _limits.SIMULATION,
    "Cells in a function": _limits.RESULT_CELLS,
}
CAPPED = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
from xlcredit.cli import main
for command in json.loads(sys.argv[1]):
    sys.argv = ["xlcredit", *command.split(), "-o", "out.xlsx"]
    try:
        main()
    except SystemExit as stop:
        print("exit", stop.code, file=sys.stderr)
"""


def test_the_docs_state_every_limit():
    rows = re.findall(
        r"^\| (.+) \| ([\d,]+) \|$", (ROOT / "docs" / "limits.md").read_text("utf-8"), re.MULTILINE
    )
    for (what, figure), (opening, limit) in zip(rows, STATED.items(), strict=True):
        assert (what[: len(opening)], figure) == (opening, f"{limit:,}")
    source = (ROOT / "tests" / "reading" / "test_limits.py").read_text("utf-8")
    assert [name for name in vars(_limits) if name.isupper() and f": _limits.{name}," not in source] == []


def test_far_past_a_limit_is_refused_under_a_cap_on_memory_and_time(tmp_path):
    table(tmp_path / "loans.csv", [["id", "balance", "dpd"], ["L1", 5, 0]])
    table(tmp_path / "wide.csv", [["balance", "dpd", *(f"c{n}" for n in range(9998))], [1] * 10_000])
    table(tmp_path / "grades.csv", [["id", "date", "grade"], *([n, 2025, f"G{n}"] for n in range(5000))])
    table(tmp_path / "dates.csv", [["id", "1900-01-31", "2200-01-31", "2200-02-28"], ["L1", "A", "A", "D"]])
    table(tmp_path / "levels.csv", [["x", "y"], *([n // 2, n % 2] for n in range(10_000))])
    book({"A1": "balance", "XFD1048576": 1}).save(tmp_path / "far.xlsx")
    matrix = {"A1": 0.9, "B1": 0.1, "A2": 0, "B2": 1}
    book(matrix | {"D1": "=SEMIMARKOV_PHI(A1:B2,1E9)"}).save(tmp_path / "horizon.xlsx")
    book({"A1": "=MERTON_SIMULATE(1E7,100,0.1,0.2)"}).save(tmp_path / "simulation.xlsx")
    limits = {
        "report wide.csv": _limits.COLUMNS,
        "report far.xlsx": _limits.SHEET_CELLS,
        "report loans.csv --history grades.csv": _limits.GRADES,
        "report loans.csv --history dates.csv": _limits.HORIZON,
        "fit levels.csv --outcome y --categories x": _limits.LEVELS,
        "calc horizon.xlsx": _limits.HORIZON,
        "calc simulation.xlsx": _limits.RESULT_CELLS,
    }
    # Each thread's stack counts against the cap, and their number follows the machine's cores.
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"), "2")
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, json.dumps(list(limits))],
        cwd=tmp_path,
        env=os.environ | threads | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    answers = re.findall(r"(.*?)exit (\d)\n", done.stderr, re.DOTALL)
    for (command, limit), (message, code) in zip(limits.items(), answers, strict=True):
        assert re.search(rf"(limit of|at most) {limit:,}\.", message), message
        assert code == ("1" if command.startswith("calc") else "2")


@pytest.mark.parametrize("kind", ["csv", "parquet", "xlsx"])
def test_a_table_past_the_limit_is_never_cut_short(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(_limits, "ROWS", 10)
    loans = [["id", "balance"], *([f"L{n}", 5] for n in range(30))]
    assert len(read_table(save(tmp_path, kind, loans[:11]))) == 10
    with pytest.raises(RangeError, match="more rows than the limit of 10"):
        read_table(save(tmp_path, kind, [*loans[:4], *[[None, None]] * 100, *loans[4:]]))


def test_a_workbook_that_unpacks_to_too_much(tmp_path, monkeypatch):
    monkeypatch.setattr(_limits, "UNPACKED_BYTES", 1000)
    with pytest.raises(RangeError, match="bytes unpacked"):
        read_table(save(tmp_path, "xlsx", [["balance"], [5]]))


def test_a_whole_column_gives_as_many_results_as_it_has_loans():
    empty = [[None]] * (2**20 - 2)
    assert LOAN_PROVISION([[100], [200], *empty], [[0], [400], *empty]) == [[1], [200]]
