"""The folder that gets installed: the add-in, its workbooks, and a Python of its own."""

import importlib.metadata
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from xlcredit._files import sha256
from xlcredit.errors import XlcreditError
from xlcredit.excel import layout
from xlcredit.excel.install import write_addin_folder

HERE = Path(__file__).resolve().parent
PROJECT = HERE.parent
PYTHON_VERSION = "3.11"
_PYTHON_STEM = f"python{PYTHON_VERSION.replace('.', '')}"
_SEARCH_PATH = f"{_PYTHON_STEM}.zip\n.\nLib\\site-packages\nimport site\n"
_LAUNCHER = '@"%~dp0python\\python.exe" -I -m xlcredit %*\r\n'
_LEFT_OUT = (
    # These need a paid licence, or serve only what does.
    "xlwings/pro",
    "xlwings/xlwingslib*",
    "xlwings-*.dist-info/LICENSE_PRO.txt",
    # xlwings' own VBA lets a workbook choose what runs.
    "xlwings/addin",
    "xlwings/*.bas",
    "xlwings/*.xl?m",
    # Never used, and only more for IT to review.
    "*.chm",
    "*.whl",
    "*/**/__pycache__",
    "*/**/tests",
    "adodbapi",
    "benchmarks",
    "bin",
    "cmake_modules",
    "examples",
    "isapi",
    "pyarrow/include",
    "pyarrow/src",
    "pythonwin",
    "scripts",
    "win32/Demos",
    "win32/test",
    "win32com/demos",
    "win32com/test",
)
_LICENCE_FILE = re.compile(r"licen[cs]e|copying|notice", re.IGNORECASE)


class BuildError(XlcreditError):
    """The bundle or the set-up program could not be built."""


def assemble(bundle: Path, python_zip: Path, python_sha256: str) -> None:
    python = bundle / layout.BUNDLED_PYTHON
    packages = python / "Lib" / "site-packages"
    _unpack_python(python_zip, python_sha256, python)
    _install_wheels(packages)
    for dll in layout.DLLS.values():
        (packages / dll).replace(python / dll)
    for pattern in _LEFT_OUT:
        for path in list(packages.glob(pattern)):
            _delete(path)
    _write_licences(bundle / "licences.txt", python, packages)
    _install_xlcredit(packages)
    write_addin_folder(bundle, layout.BUNDLED)
    (bundle / "xlcredit.cmd").write_bytes(_LAUNCHER.encode())
    shutil.copyfile(HERE / "for-bank-it.md", bundle / "for-bank-it.md")


def _unpack_python(archive: Path, expected_sha256: str, folder: Path) -> None:
    if not archive.is_file():
        raise BuildError(f"There is no file {archive}. Download the embeddable package from python.org.")
    if sha256(archive) != expected_sha256.strip().lower():
        raise BuildError(
            f"{archive} does not have the SHA-256 that was given. Download it again from python.org."
        )
    if not zipfile.is_zipfile(archive):
        raise BuildError(f"{archive} is not a zip. Give the embeddable package, not the installer.")
    with zipfile.ZipFile(archive) as package:
        if f"{_PYTHON_STEM}._pth" not in package.namelist() or not _is_amd64(package.read("python.exe")):
            raise BuildError(f"{archive} is not the 64-bit embeddable package of Python {PYTHON_VERSION}.")
        package.extractall(folder)
    (folder / f"{_PYTHON_STEM}._pth").write_text(_SEARCH_PATH)


def _is_amd64(program: bytes) -> bool:
    header = int.from_bytes(program[0x3C:0x40], "little")
    return program[header : header + 6] == b"PE\0\0\x64\x86"


def _install_wheels(packages: Path) -> None:
    command = [
        *(sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile"),
        *("--platform", "win_amd64", "--python-version", PYTHON_VERSION, "--only-binary", ":all:"),
        *(
            "--no-deps",
            "--require-hashes",
            "--requirement",
            str(HERE / "wheels.txt"),
            "--target",
            str(packages),
        ),
    ]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise BuildError(f"pip could not fetch the wheels of installer/wheels.txt:\n{done.stderr}")


def _install_xlcredit(packages: Path) -> None:
    """Install the same files that the project's wheel has."""
    shutil.copytree(PROJECT / "xlcredit", packages / "xlcredit", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(PROJECT / "workbooks", packages / "xlcredit" / "templates" / "workbooks")


def _write_licences(path: Path, python: Path, packages: Path) -> None:
    licences = {"xlcredit": [PROJECT / "LICENSE"], f"Python {PYTHON_VERSION}": [python / "LICENSE.txt"]}
    for folder in sorted(packages.glob("*.dist-info")):
        wheel = importlib.metadata.Distribution.at(folder)
        files = [
            file for file in sorted(folder.rglob("*")) if file.is_file() and _LICENCE_FILE.search(file.name)
        ]
        if not files:
            raise BuildError(f"{wheel.name} comes without a licence, so it may not be passed on.")
        licences[f"{wheel.name} {wheel.version}"] = files
    parts = ["This folder holds the following, each under the licence given below.", "\n".join(licences)]
    for name, files in licences.items():
        parts += [f"{'=' * 80}\n{name}\n{'=' * 80}", *(file.read_text("utf-8", "replace") for file in files)]
    path.write_text("\n\n".join(parts), "utf-8", newline="\r\n")


def _delete(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
