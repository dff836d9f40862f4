"""`xlcredit template` writes one of the ready-built workbooks."""

from pathlib import Path
from typing import Annotated

import typer

from xlcredit.cli._app import app, say
from xlcredit.errors import MissingError, OutputError
from xlcredit.templates import FUNCTIONS_WORKBOOK, STANDALONE, TEMPLATES, template_named, write_template


@app.command("template")
def template(
    name: Annotated[
        str | None, typer.Argument(help="The template to write. Leave it out to list them.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The file to write; NAME.xlsx by default.")
    ] = None,
    standalone: Annotated[
        bool, typer.Option("--standalone", help="The edition in plain formulas, which needs no add-in.")
    ] = False,
) -> None:
    """List the template workbooks, or write one."""
    if name is None:
        names = (STANDALONE if standalone else TEMPLATES) | {FUNCTIONS_WORKBOOK.name: FUNCTIONS_WORKBOOK}
        if output is not None:
            raise MissingError(f"Say which template to write: {', '.join(names)}.")
        width = max(map(len, names))
        for listed in names.values():
            say(f"{listed.name:{width}}  {listed.summary}")
        return
    chosen = template_named(name, standalone=standalone)
    path = output or Path(chosen.file_name)
    # A file of the default name is most likely this template, filled in.
    if output is None and path.exists():
        raise OutputError(f"{path} already exists. Choose a name with -o, or give -o {path} to replace it.")
    write_template(chosen.name, path, standalone=standalone)
    say(f"Wrote {path}")
