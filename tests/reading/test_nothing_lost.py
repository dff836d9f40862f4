"""A kill, a full disk or a locked file, during the write of each command, leaves the earlier output whole."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT
from tests.support.reports import table
from tests.support.workbooks import book
from xlcredit._files import write_whole
from xlcredit.errors import OutputError
from xlcredit.report.verify import verify

ANNEXED = "report loans.csv --settings annex.toml -o out.xlsx"
COMMANDS = [
    "report loans.csv -o out.xlsx",
    ANNEXED,
    "fit loans.csv --outcome defaulted --predictors balance -o out.xlsx",
    "score loans.csv --model model.csv -o out.xlsx",
    "score loans.csv --model model.csv -o out.csv",
    "calc in.xlsx -o out.xlsx",
    "template loan-book -o out.xlsx",
]
EARLIER = b"last month's"


def write_loans(folder, balance):
    rows = [[f"L{n}", balance + n, 0, int(n % 3 == 0)] for n in range(30)]
    table(folder / "loans.csv", [["loan_id", "balance", "dpd", "defaulted"], *rows])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    folder = tmp_path / "work"
    folder.mkdir()
    write_loans(folder, 100)
    table(folder / "model.csv", [["term", "coefficient"], ["Intercept", -2], ["balance", 0.001]])
    (folder / "annex.toml").write_text("detail_limit = 1")
    book({"A1": "=1+1"}).save(folder / "in.xlsx")
    for name in ("out.xlsx", "out.csv"):
        (folder / name).write_bytes(EARLIER)
    monkeypatch.chdir(folder)
    return folder


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def failing(number):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    return fail


@pytest.mark.parametrize("command", COMMANDS)
def test_a_disk_that_fills_during_the_write(folder, command):
    """The system's own cap on a file's size cuts the write short, as a full disk does."""
    resource = pytest.importorskip("resource")
    before = contents(folder)
    done = subprocess.run(
        [sys.executable, "-B", "-m", "xlcredit", *command.split()],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500)),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "the disk is full" in done.stderr) == (2, True), done.stderr
    assert contents(folder) == before


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("step", "number", "words"),
    [("fsync", errno.ENOSPC, "the disk is full"), ("replace", errno.EACCES, "open in another program")],
)
def test_a_failure_at_the_last_moment(folder, run, monkeypatch, command, step, number, words):
    """A network drive may report a full disk only on flushing; Windows refuses to replace a file in use."""
    before = contents(folder)
    monkeypatch.setattr(os, step, failing(number))
    code, _, message = run(*command.split())
    assert (code, words in message) == (2, True), message
    assert contents(folder) == before


@pytest.mark.parametrize("command", COMMANDS)
def test_an_output_that_is_open_in_excel_or_read_only(folder, run, command):
    output = folder / command.split()[-1]
    marker = output.with_name(f"~${output.name}")
    marker.touch()
    assert "is open in Excel" in run(*command.split())[2]
    marker.unlink()
    output.chmod(0o444)
    assert "is read-only" in run(*command.split())[2]
    assert output.read_bytes() == EARLIER


def test_wherever_the_run_stops_the_report_has_its_own_annex(folder, run, monkeypatch):
    """A copy of the folder before each change to it is what a kill at that moment would leave."""
    assert run(*ANNEXED.split())[0] == 0
    earlier, moments = contents(folder)["out.xlsx"], []

    def copying_first(step):
        def call(*arguments, **options):
            moments.append(shutil.copytree(folder, folder.with_name(f"moment{len(moments)}")))
            return step(*arguments, **options)

        return call

    write_loans(folder, 200)
    with monkeypatch.context() as patch:
        for name in ("fsync", "replace", "unlink"):
            patch.setattr(os, name, copying_first(getattr(os, name)))
        assert run(*ANNEXED.split())[0] == 0
    assert {contents(moment)["out.xlsx"] for moment in moments} == {earlier, contents(folder)["out.xlsx"]}
    assert not any(verify(moment / "out.xlsx").differences for moment in (*moments, folder))


def test_a_report_that_cannot_be_replaced_leaves_no_second_annex(folder, run, monkeypatch):
    assert run(*ANNEXED.split())[0] == 0
    write_loans(folder, 200)
    before, replace = contents(folder), os.replace
    monkeypatch.setattr(
        os,
        "replace",
        lambda *names: (failing(errno.EACCES) if names[1] == Path("out.xlsx") else replace)(*names),
    )
    assert run(*ANNEXED.split())[0] == 2
    assert contents(folder) == before


def test_a_real_kill_leaves_a_draft_that_a_later_run_clears_away(folder):
    script = (
        "import os, pathlib, signal, xlcredit._files as files\n"
        "os.fsync = lambda _: os.kill(os.getpid(), signal.SIGKILL)\n"
        "files.write_whole(pathlib.Path('out.csv'), b'new')"
    )
    done = subprocess.run([sys.executable, "-c", script], env=os.environ | {"PYTHONPATH": str(ROOT)})
    assert (done.returncode, contents(folder)["out.csv"]) == (-signal.SIGKILL, EARLIER)
    (draft,) = folder.glob(".xlcredit-*")
    write_whole(folder / "out.csv", b"new")
    assert draft.exists(), "a fresh draft may be another run's"
    for path in folder.iterdir():
        os.utime(path, (0, 0))
    kept = contents(folder).keys() - {draft.name}
    write_whole(folder / "out.csv", b"new")
    assert contents(folder).keys() == kept


def test_an_output_that_can_be_no_file(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, words in (("pipe", "pipe or a device"), ("x" * 300, "too long"), ("a/b", "no folder")):
        with pytest.raises(OutputError, match=words):
            write_whole(tmp_path / name, b"")
