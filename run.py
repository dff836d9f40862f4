"""Run xlcredit or its tests from a clone. The first use makes a private environment in .venv.

python run.py demo        or any other xlcredit command
python run.py installer   build the Windows set-up program; --help says how
python run.py lint        ruff, mypy and import-linter
python run.py test        the same, and then pytest; further arguments go to pytest
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = PROGRAMS / ("python.exe" if os.name == "nt" else "python")
LINTERS = [["ruff", "check", "."], ["ruff", "format", "--check", "."], ["mypy"], ["lint-imports"]]


def set_up(extra: str) -> None:
    """Install the project, unless this very list of dependencies is installed already."""
    stamp = ENVIRONMENT / f"installed{extra}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print("Setting up .venv; this takes a minute or two, once.", file=sys.stderr)
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    install = [
        str(PYTHON),
        "-m",
        "pip",
        "install",
        "--quiet",
        "--disable-pip-version-check",
        "-e",
        f".{extra}",
    ]
    if subprocess.call(install, cwd=ROOT, stdout=sys.stderr):
        sys.exit("The set-up failed. Check that pip can reach your package index, then run this again.")
    stamp.write_text(wanted)


def check(commands: list[list[str]]) -> int:
    """Run every command, even after one has failed. Return 1 if any did."""
    set_up("[dev]")
    codes = [subprocess.call([str(PROGRAMS / program), *rest], cwd=ROOT) for program, *rest in commands]
    return int(any(codes))


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this is the one file that an older Python may start
        sys.exit("xlcredit needs Python 3.11 or later.")
    if arguments in (["test", "--help"], ["test", "-h"]):
        print(__doc__)
        return 0
    if arguments[:1] == ["test"]:
        return check([*LINTERS, ["pytest", "-n", "auto", *arguments[1:]]])
    if arguments == ["lint"]:
        return check(LINTERS)
    set_up("")
    if arguments[:1] == ["installer"]:
        return subprocess.call([str(PYTHON), "-m", *arguments], env={**os.environ, "PYTHONPATH": str(ROOT)})
    return subprocess.call([str(PYTHON), "-m", "xlcredit", *arguments])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
