"""The Typer application, and what all commands share."""

import json
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated

import typer

from xlcredit import __version__
from xlcredit._progress import listening
from xlcredit._text import quoted
from xlcredit.errors import InputError

# Typer's own tracebacks can show local variables, which would be borrowers' data.
app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"xlcredit {__version__}")
        raise typer.Exit


@app.callback(epilog="Start with xlcredit demo. Add --help to any command to see its options.")
def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Credit risk in Excel: scoring, migration, provisions and Basel capital."""


def say(text: str = "") -> None:
    """Print a result. A file's control characters never reach the terminal."""
    print(_CONTROL.sub(" ", text))


def complain(text: str) -> None:
    """Print a fault or a note, apart from the result."""
    print(_CONTROL.sub(" ", text), file=sys.stderr)


def say_json(figures: Mapping[str, object]) -> None:
    print(json.dumps(figures, indent=2, allow_nan=False))


def assignments(texts: Iterable[str] | None, flag: str, form: str) -> dict[str, str]:
    """Return the values of a flag such as `--set NAME=VALUE`, by name."""
    pairs: dict[str, str] = {}
    for text in texts or ():
        name, sign, value = text.partition("=")
        if not sign or not name.strip():
            raise InputError(f"{flag} {quoted(text)} must be written {flag} {form}.")
        if pairs.setdefault(name.strip(), value) != value:
            raise InputError(f"{flag} gives {quoted(name)} two different values. Keep one.")
    return pairs


@contextmanager
def progress_bar() -> Iterator[None]:
    """Show the engine's progress on a terminal, and nothing in a pipe."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=1)
        with listening(lambda step, done: bar.update(task, description=step, completed=min(done, 0.99))):
            yield
