"""The files of a release besides the Windows program: the workbooks and the wheel."""

import shutil
import subprocess
import sys
from pathlib import Path

from installer.bundle import PROJECT, BuildError
from xlcredit import __version__
from xlcredit.templates import FOLDER, FUNCTIONS_WORKBOOK, STANDALONE


def check_tag(tag: str) -> None:
    if tag != f"v{__version__}":
        raise BuildError(f"The tag is {tag}, but xlcredit/__init__.py has the version {__version__}.")


def write_workbooks(folder: Path) -> list[Path]:
    """Write a zip of all the workbooks, and a file for each that needs no add-in."""
    singles = {f"{name}-standalone.xlsx": template for name, template in STANDALONE.items()}
    singles["xlcredit-functions.xlsx"] = FUNCTIONS_WORKBOOK
    archive = shutil.make_archive(str(folder / f"xlcredit-{__version__}-workbooks"), "zip", FOLDER)
    return [
        Path(archive),
        *(Path(shutil.copy(template.path, folder / name)) for name, template in singles.items()),
    ]


def build_wheel(folder: Path) -> Path:
    command = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", folder, PROJECT]
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if done.returncode:
        raise BuildError(f"pip could not build the wheel:\n{done.stderr}")
    return next(folder.glob(f"xlcredit-{__version__}-*.whl"))
