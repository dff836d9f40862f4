"""Parses commands, calls the engine and prints the results. Each module here adds its commands to the one `app`."""

import atexit
import gc
import importlib
import pkgutil
import sys

from xlcredit.cli._app import app, complain
from xlcredit.errors import XlcreditError

_ORDER = ("demo", "inspect", "report", "verify", "fill", "calc", "fit", "score", "sql", "template", "doctor")
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def main() -> None:
    """Run the command line. Exit 0 on success, 1 when a check finds a fault, and 2 on bad input."""
    # Imports and workbooks make many objects and little garbage, and looking for it costs a second of a short run.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    app.registered_commands.sort(key=lambda command: _ORDER.index(str(command.name)))
    for stream in (sys.stdout, sys.stderr):
        # A Windows console or pipe may lack the letters of a file's name.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="xlcredit")
    except XlcreditError as error:
        complain(str(error))
        sys.exit(2)
    except MemoryError:
        complain("There is not enough memory for this input. Split it, or use a larger machine.")
        sys.exit(2)
