"""Each link of the chain from a cell to its answer, checked in turn, with advice for a broken one."""

import contextlib
import importlib
import struct
import sys
import time
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import PureWindowsPath

from xlcredit import __version__
from xlcredit._text import counted, listed
from xlcredit.excel import layout, policies, registration, windows

_LIBRARIES = (
    "numpy",
    "scipy.special",
    "pandas",
    "statsmodels.api",
    "pyarrow",
    "python_calamine",
    "formualizer",
    "lxml.etree",
    "openpyxl",
    "xlsxwriter",
)
_EXCEL_KEY = r"Software\Microsoft\Windows\CurrentVersion\App Paths\excel.exe"
_REGISTER = "Close Excel and run: xlcredit addin install"


@dataclass(frozen=True)
class Finding:
    link: str
    text: str
    advice: str = ""
    """Empty if the link is sound."""


class _Broken(Exception):
    """A check has found a fault. The message describes it."""


def examine() -> Iterator[Finding]:
    reinstall = "Run the set-up program again." if layout.is_bundled() else "Install xlcredit again with pip."
    rebuild = reinstall if layout.is_bundled() else _REGISTER
    yield Finding("Python", f"{sys.version.split()[0]} at {sys.executable}, with xlcredit {__version__}")
    yield _check("Libraries", _libraries, reinstall)
    yield _check("Functions", _functions, reinstall)
    if sys.platform != "win32":
        yield Finding(
            "Add-in", "not checked: it needs Excel for Windows. Here, xlcredit calc calculates workbooks"
        )
        return
    yield _check(
        "Excel", _excel, "Install desktop Excel 2016 or later. Excel for the web cannot run the add-in."
    )
    yield _check("Add-in file", _addin_file, rebuild)
    if (layout.addin_folder() / f"{layout.ADDIN}:Zone.Identifier").exists():
        advice = f"Right-click {layout.ADDIN}, choose Properties and tick Unblock."
        yield Finding(
            "Origin", "the add-in is marked as from the internet, so Excel blocks its macros", advice
        )
    yield _check("Registration", _registration, _REGISTER)
    blocks = list(policies.blocks(windows.read_key, _is_signed()))
    yield from (Finding("Policy", text, advice) for text, advice in blocks)
    if not blocks:
        yield Finding("Policy", "no macro setting or Defender rule that blocks the add-in is in the registry")
    yield _check(
        "xlwings DLL", _dlls, f"{reinstall} If it goes again, ask IT whether the virus scanner took it."
    )
    yield _check("Engine", _engine, f"{reinstall} If that fails, ask IT to allow pythonw.exe in that folder.")


def _check(link: str, check: Callable[[], str], advice: str) -> Finding:
    try:
        return Finding(link, check())
    except _Broken as fault:
        return Finding(link, str(fault), advice)
    except Exception as fault:  # A damaged installation can raise anything.
        return Finding(link, " ".join(f"{type(fault).__name__}: {fault}".split()), advice)


def _libraries() -> str:
    faults = []
    for name in _LIBRARIES:
        try:
            importlib.import_module(name)
        except Exception as fault:
            faults.append(f"{name} does not load ({fault})")
    if faults:
        raise _Broken("; ".join(faults))
    return f"all {len(_LIBRARIES)} load"


def _functions() -> str:
    from xlcredit.udfs._declare import FUNCTIONS

    wrong = []
    for function in FUNCTIONS.values():
        example = function.example
        result = function.call(*example.arguments)
        found = result[example.at[0]][example.at[1]] if isinstance(result, list) else result
        if not _agrees(found, example.expected, example.tolerance):
            wrong.append(f"{function.name} gives {found} instead of {example.expected}")
    if wrong:
        raise _Broken(listed(wrong))
    return f"{counted(len(FUNCTIONS), 'function')} give their known answers"


def _agrees(found: object, expected: float | str, tolerance: float) -> bool:
    if isinstance(found, int | float) and not isinstance(expected, str):
        return abs(found - expected) <= tolerance
    return found == expected


def _excel() -> str:
    for hive in (windows.MACHINE, windows.USER):
        if path := windows.read_key(hive, _EXCEL_KEY).get(""):
            return str(path)
    raise _Broken("no desktop Excel was found")


def _addin_file() -> str:
    from xlcredit.excel.xlam import read_modules
    from xlcredit.udfs._declare import FUNCTIONS

    addin = layout.addin_folder() / layout.ADDIN
    if not addin.exists():
        raise _Broken(f"{addin} is missing")
    # Signing it in Excel may change the case of a name.
    source = "".join(read_modules(addin).values()).upper()
    if f'"{__version__}"'.upper() not in source or any(
        f"FUNCTION {name}(" not in source for name in FUNCTIONS
    ):
        raise _Broken(f"{addin} is from another version of xlcredit")
    return str(addin)


def _is_signed() -> bool:
    try:
        with zipfile.ZipFile(layout.addin_folder() / layout.ADDIN) as addin:
            return any("vbaProjectSignature" in name for name in addin.namelist())
    except (OSError, zipfile.BadZipFile):
        return False


def _registration() -> str:
    registered = registration.registered_path(windows.read_key(windows.USER, registration.OPTIONS_KEY))
    if registered is None:
        raise _Broken("Excel is not set to load the add-in")
    if registered != PureWindowsPath(layout.addin_folder() / layout.ADDIN):
        raise _Broken(f"Excel loads another copy, {registered}")
    return "Excel loads the add-in when it starts"


def _dlls() -> str:
    folder = layout.this_interpreter().dll_folder
    if missing := [name for name in layout.DLLS.values() if not (folder / name).exists()]:
        raise _Broken(f"{folder} lacks {listed(missing)}")
    return f"for 32-bit and 64-bit Excel, in {folder}"


def _engine() -> str:
    """Start it and call it just as the VBA does."""
    interpreter = layout.this_interpreter()
    began = time.perf_counter()
    dll = windows.XlwingsDll(interpreter.dll_folder / layout.DLLS[8 * struct.calcsize("P")])
    try:
        with contextlib.chdir(interpreter.folder):
            server = dll.activate(interpreter.engine_command, windows.START)
        found = dll.call(server, "xlcredit.excel.functions", "BASEL_CAPITAL", ("", 0.01, 0.45, 1250.0))
    except OSError as fault:
        raise _Broken(f"it did not start in {interpreter.folder}. {' '.join(str(fault).split())}") from fault
    finally:
        dll.activate(interpreter.engine_command, windows.STOP)
    # Basel II, Annex 5: other retail at PD 1% and LGD 45% weighs 45.77%.
    if not _agrees(found, 45.77, 0.01):
        raise _Broken(f"it answered {found} instead of 45.77")
    return f"started through the DLL and answered over COM in {time.perf_counter() - began:.1f} s"
