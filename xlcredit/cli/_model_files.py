"""Reads the input file of `fit`, `score` and `sql`, and checks the name of their output."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from xlcredit._files import check_output
from xlcredit._text import choose
from xlcredit.errors import InputError

if TYPE_CHECKING:
    from xlcredit.tables.reading import Conventions

FILE_PANEL = "How to read the file"
Decimal = Annotated[
    str, typer.Option(metavar="MARK", help="The decimal mark: . or ,", rich_help_panel=FILE_PANEL)
]
Encoding = Annotated[
    str, typer.Option(metavar="NAME", help="A code page, such as windows-1256.", rich_help_panel=FILE_PANEL)
]
Sheet = Annotated[
    str, typer.Option(metavar="NAME", help="The sheet with the table.", rich_help_panel=FILE_PANEL)
]


def check_output_name(output: Path, suffixes: tuple[str, ...], *inputs: Path | None) -> None:
    check_output(output, inputs)
    if output.suffix.lower() not in suffixes:
        raise InputError(f"The name of the output, {output.name}, must end in {' or '.join(suffixes)}.")


def conventions_from(decimal: str, encoding: str, sheet: str, date_order: str = "") -> "Conventions":
    from xlcredit.tables.reading import Conventions

    if decimal not in ("", ".", ","):
        raise InputError('--decimal must be "." or ",".')
    order = date_order and choose(date_order, ("dmy", "mdy", "ymd"), "order of dates")
    return Conventions(decimal=decimal, date_order=order, encoding=encoding, sheet=sheet)
