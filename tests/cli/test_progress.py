"""Long work shows a bar on a terminal, and nothing in a pipe."""

import json
import os
import subprocess
import sys
from contextlib import suppress

import pytest

from tests.support import ROOT, xlcredit
from tests.support.workbooks import book
from xlcredit._progress import listening
from xlcredit.headless import calculate
from xlcredit.loaders.history.reader import read_history

REPORT = ("report", "loans.csv", "--json")
CALC = ("calc", "in.xlsx", "-o", "out.xlsx")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "loans.csv").write_text("loan_id,balance,pd\nL1,100,0.02\n")
    book({"A1": "=1+1"}).save(tmp_path / "in.xlsx")
    return tmp_path


def on_a_terminal(arguments, folder):
    """Standard output, which is a pipe, and what was drawn on standard error, which is a terminal."""
    screen, terminal = os.openpty()
    environment = {
        **os.environ,
        "PYTHONPATH": str(ROOT),
        "PYTHONUTF8": "1",
        "TERM": "xterm",
        "COLUMNS": "100",
    }
    command, drawn = [sys.executable, "-m", "xlcredit", *arguments], b""
    with subprocess.Popen(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=terminal
    ) as run:
        os.close(terminal)
        # Linux ends a terminal's output with an error.
        with suppress(OSError):
            while more := os.read(screen, 4096):
                drawn += more
        os.close(screen)
        return run.stdout.read().decode(), drawn.decode()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminal of this kind")
def test_a_terminal_gets_a_bar_that_stays_out_of_the_result(folder):
    printed, drawn = on_a_terminal(REPORT, folder)
    assert json.loads(printed)["loans"] == 1
    # The bar is redrawn on a timer, so only its first and last frames are certain.
    first, *_, last = (frame for frame in drawn.split("\r") if "━" in frame)
    assert ("Starting" in first, "Starting" in last) == (True, False)
    printed, drawn = on_a_terminal(CALC, folder)
    assert printed == "Wrote out.xlsx: 1 formula.\n"
    assert "Writing the workbook" in drawn


@pytest.mark.parametrize("arguments", [REPORT, CALC])
def test_a_pipe_gets_nothing_even_where_colour_is_forced(arguments, folder, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    done = xlcredit(*arguments, cwd=folder)
    assert (done.returncode, done.stderr) == (0, "")
    assert "\x1b" not in done.stdout


def test_the_bar_moves_through_a_folder(tmp_path):
    for month in ("2025-01", "2025-02"):
        (tmp_path / f"{month}.csv").write_text("loan_id,grade\nL1,A\nL2,B\n")
    heard = []
    with listening(lambda *step: heard.append(step)):
        read_history(tmp_path)
    assert heard.index(("Reading 2025-01.csv", 0)) < heard.index(("Reading 2025-02.csv", 0.5))


def test_the_bar_moves_through_a_workbook(tmp_path):
    book({f"A{row}": "=1+1" for row in range(1, 2001)}).save(tmp_path / "in.xlsx")
    heard = []
    with listening(lambda *step: heard.append(step)):
        calculate(tmp_path / "in.xlsx")
    assert ("Calculating", 0.5) in heard
