"""What many tests need: public data, other programs, and the command line as a user runs it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
NO_DATA_FOLDER = "XLCREDIT_DATA names no folder of public data sets. See CONTRIBUTING.md."


def public_data(name):
    """The path of a data set that we may not redistribute. The test skips where it is absent."""
    folder = Path(os.environ.get("XLCREDIT_DATA") or ROOT.parent / "shared" / "data")
    if not folder.is_dir():
        pytest.skip(NO_DATA_FOLDER)
    if not (folder / name).exists():
        pytest.skip(f"{name} is not in {folder}")
    return folder / name


def program(name):
    """The path of another program. The test skips where it is not installed."""
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def xlcredit(*arguments, **options):
    """Run the command in a new process. No run may end in a traceback."""
    command = [sys.executable, "-m", "xlcredit", *map(str, arguments)]
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"}
    done = subprocess.run(
        command, capture_output=True, encoding="utf-8", env=environment, timeout=600, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done
