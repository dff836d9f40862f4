"""The benchmarks still run, and judge rightly. Nothing here depends on how long anything takes."""

import subprocess
import sys

import pytest

import xlcredit
from benchmarks import harness
from benchmarks.harness import Bench, Failure, Timing
from benchmarks.rows import agree, at_most, faster_by
from tests.support import ROOT


def test_a_target_is_met_only_within_both_its_time_and_its_memory():
    def met(seconds, gib):
        return at_most(2, "", Timing(seconds, peak_gib=gib), "", Timing(1), gib=2).met

    assert [met(2, 2), met(2.1, 1), met(1, 2.1), met(1, None)] == [True, False, False, False]
    assert [faster_by(3, "", Timing(1), "", Timing(seconds)).met for seconds in (3, 2.9)] == [True, False]


@pytest.mark.parametrize("ours", [[1.001], ["#NUM!"], [], [float("nan")]])
def test_a_fast_wrong_answer_fails(ours):
    with pytest.raises(Failure):
        agree("The total", ours, [1.0])


def test_a_small_run_prints_a_table():
    command = [sys.executable, "-m", "benchmarks", "reliability", "--scale", "0.001", "--repeats", "1"]
    done = subprocess.run(command, cwd=ROOT, text=True, capture_output=True, check=False)
    lines = done.stdout.splitlines()[2:]
    assert {line.count("|") for line in lines} == {8}
    assert ("release 1.0.0" in lines[-1]) == (done.returncode == 0) == harness.has_release()


def test_each_side_runs_its_own_release(tmp_path):
    bench, program = Bench(tmp_path, 1, 1, cpu=False), "import xlcredit; print(xlcredit.__version__)"
    assert bench.process("-c", program).answer.strip() == xlcredit.__version__
    if harness.has_release():
        assert bench.process("-c", program, release=True).answer.strip() == "1.0.0"


def test_a_clone_without_the_release_is_told_how_to_fetch_it(tmp_path, monkeypatch):
    monkeypatch.setattr(harness, "RELEASE", "1" * 40)
    with pytest.raises(Failure, match="git fetch --unshallow"):
        Bench(tmp_path, 1, 1, cpu=False).process("-c", "", release=True)
