"""Putting the add-in and its workbooks in a folder, and telling Excel of it."""

import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from xlcredit._files import write_whole
from xlcredit.errors import OutputError
from xlcredit.excel import layout, registration, windows
from xlcredit.excel.help_book import build_help
from xlcredit.excel.self_test import build_self_test
from xlcredit.excel.xlam import build_xlam
from xlcredit.templates import TEMPLATES


def write_addin_folder(folder: Path, interpreter: layout.Interpreter) -> None:
    """The add-in, and the workbooks that its ribbon opens."""
    (folder / layout.TEMPLATES_FOLDER).mkdir(parents=True, exist_ok=True)
    for name, build in _files(interpreter).items():
        write_whole(folder / name, build())


def install() -> Path:
    """Install and register the add-in, and return its path. A bundle has its files already, perhaps signed."""
    _require_windows_without_excel_open()
    folder = layout.addin_folder()
    addin = folder / layout.ADDIN
    try:
        if not layout.is_bundled():
            write_addin_folder(folder, layout.this_interpreter())
        elif not addin.exists():
            raise OutputError(f"{addin} is missing. Run the set-up program again, or unpack the whole zip.")
        windows.change_user_key(registration.OPTIONS_KEY, registration.changes_to_add(_options(), addin))
    except OSError as error:
        raise OutputError(
            f"Cannot install the add-in: {error}. Ask IT whether a policy forbids it."
        ) from error
    return addin


def remove() -> bool:
    """Unregister the add-in, and return whether it was registered. A bundle's uninstaller deletes its files."""
    _require_windows_without_excel_open()
    folder = layout.addin_folder()
    changes = registration.changes_to_remove(_options(), folder / layout.ADDIN)
    try:
        windows.change_user_key(registration.OPTIONS_KEY, changes)
        if not layout.is_bundled():
            _delete_addin_folder(folder)
    except OSError as error:
        raise OutputError(f"Cannot remove the add-in: {error}.") from error
    return bool(changes)


def _files(interpreter: layout.Interpreter) -> dict[str, Callable[[], bytes]]:
    return {
        layout.ADDIN: lambda: build_xlam(interpreter),
        layout.SELF_TEST: build_self_test,
        layout.HELP: build_help,
        **{
            f"{layout.TEMPLATES_FOLDER}/{name}.xlsx": template.content for name, template in TEMPLATES.items()
        },
    }


def _delete_addin_folder(folder: Path) -> None:
    for name in _files(layout.BUNDLED):
        (folder / name).unlink(missing_ok=True)
    for emptied in (folder / layout.TEMPLATES_FOLDER, folder):
        with suppress(OSError):  # It holds the user's own files.
            emptied.rmdir()


def _options() -> dict[str, object]:
    return windows.read_key(windows.USER, registration.OPTIONS_KEY)


def _require_windows_without_excel_open() -> None:
    if sys.platform != "win32":
        raise OutputError(
            "The add-in needs Excel for Windows. Here, calculate a workbook with: xlcredit calc IN.xlsx -o OUT.xlsx"
        )
    if windows.excel_is_open():
        raise OutputError("Close Excel first: as it closes, it writes its own list of add-ins over ours.")
