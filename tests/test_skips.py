"""In CI, only a machine with no folder of public data sets may skip a test."""

import os
import subprocess
import sys

import pytest

from tests.support import ROOT


@pytest.mark.parametrize(("folder", "outcome"), [("absent", "1 failed, 1 skipped"), (".", "2 failed")])
def test_a_missing_data_set_fails_only_where_the_folder_exists(tmp_path, folder, outcome):
    (tmp_path / "test_it.py").write_text(
        "from tests.support import program, public_data\n"
        "def test_data(): public_data('loans.csv')\n"
        "def test_program(): program('no-such-program')\n"
    )
    environment = {**os.environ, "CI": "true", "PYTHONPATH": str(ROOT), "XLCREDIT_DATA": folder}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "tests.conftest"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.stdout.splitlines()[-1].startswith(f"{outcome} in ")
