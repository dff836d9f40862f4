"""The set-up program: `setup.nsi`, and the list of files that its uninstaller may delete."""

import shutil
import subprocess
from pathlib import Path, PureWindowsPath

from installer.bundle import HERE, PROJECT, BuildError
from xlcredit import __version__
from xlcredit.excel.registration import OPTIONS_KEY


def find_makensis() -> str:
    if program := shutil.which("makensis"):
        return program
    raise BuildError(
        "makensis is not on the PATH. Install NSIS 3 with its 64-bit stubs: on Debian, apt install nsis."
    )


def compile_setup(makensis: str, bundle: Path, setup: Path, *, quick: bool) -> None:
    removals = setup.with_name("removals.nsh")
    removals.write_text("\n".join(_removals(bundle)), "utf-8-sig")
    definitions = {
        "VERSION": __version__,
        "BUNDLE": bundle,
        "LICENCE": PROJECT / "LICENSE",
        "REMOVALS": removals,
        "OUTPUT": setup,
        "EXCEL_OPTIONS": OPTIONS_KEY,
        "KILOBYTES": sum(file.stat().st_size for file in bundle.rglob("*")) // 1024,
        "COMPRESS": "off" if quick else "auto",
    }
    flags = [f"-D{name}={value}" for name, value in definitions.items()]
    done = subprocess.run(
        [makensis, "-V2", "-WX", *flags, str(HERE / "setup.nsi")], capture_output=True, text=True
    )
    if done.returncode:
        raise BuildError(f"makensis failed:\n{done.stdout}{done.stderr}")


def _removals(bundle: Path) -> list[str]:
    """Return the commands that remove each file by name, and each folder only once it is empty.

    Whatever the user put there stays.
    """
    lines = []
    for path in sorted(bundle.rglob("*"), reverse=True):
        installed = "$INSTDIR\\" + str(PureWindowsPath(path.relative_to(bundle))).replace("$", "$$")
        if path.is_file():
            lines.append(f'Delete "{installed}"')
            continue
        if any(path.glob("*.py")):
            # Python keeps its compiled copies of our files here.
            lines += [f'Delete "{installed}\\__pycache__\\*.pyc"', f'RMDir "{installed}\\__pycache__"']
        lines.append(f'RMDir "{installed}"')
    return lines
