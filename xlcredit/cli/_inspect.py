"""`xlcredit inspect` shows how an export would be read."""

from pathlib import Path
from typing import Annotated

import typer

from xlcredit._files import check_output, write_whole
from xlcredit.cli._app import app, assignments, progress_bar, say
from xlcredit.errors import OutputError


@app.command("inspect", short_help="Show how an export would be read, before you report on it.")
def inspect(
    loans: Annotated[list[Path], typer.Argument(help="The export, as you would give it to xlcredit report.")],
    history: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Past grades or arrears, to check too.")
    ] = None,
    settings: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Settings that you have already.")
    ] = None,
    regime: Annotated[
        str, typer.Option(metavar="NAME", help="A regime, or your own file. By default, kenya.")
    ] = "",
    mapping: Annotated[
        list[str] | None,
        typer.Option("--map", metavar="FIELD=COLUMN", help="Say which column holds a field."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write a draft of settings (.toml), or these findings (.xlsx).",
        ),
    ] = None,
) -> None:
    """Show how each column, sheet and row of an export would be read, even if the report would refuse it."""
    from xlcredit.loaders.draft import draft_settings, is_untouched_draft
    from xlcredit.loaders.inspection import inspect_book
    from xlcredit.loaders.sources import Request
    from xlcredit.report.inspection import inspection_lines, inspection_workbook

    kind = output.suffix.lower() if output else ""
    if output and kind not in (".toml", ".xlsx"):
        raise OutputError(
            f"{output.name} must end in .toml for a draft of settings, or in .xlsx for a workbook."
        )
    fields = assignments(mapping, "--map", "FIELD=COLUMN")
    with progress_bar():
        found = inspect_book(
            Request(loans[0], history, settings, regime, fields, more_loans=tuple(loans[1:]))
        )
    if output:
        check_output(output, [file for _, file in found.sources.files])
        if kind == ".toml" and output.exists() and not is_untouched_draft(output.read_bytes()):
            raise OutputError(f"{output} holds settings of your own. Choose another name with -o.")
        content = (
            draft_settings(found, output.parent).encode() if kind == ".toml" else inspection_workbook(found)
        )
        write_whole(output, content)
    for line in inspection_lines(found):
        say(line)
    if output:
        say(f"Wrote {output}.")
