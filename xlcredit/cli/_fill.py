"""`xlcredit fill` puts a report's figures into a regulator's form."""

from pathlib import Path
from typing import Annotated

import typer

from xlcredit._text import counted
from xlcredit.cli._app import app, progress_bar, say
from xlcredit.cli._calc import report_errors
from xlcredit.errors import MissingError


@app.command("fill")
def fill(
    report: Annotated[Path, typer.Argument(help="A workbook from xlcredit report.")],
    blank: Annotated[
        Path | None, typer.Argument(help="The regulator's blank workbook. It is not changed.")
    ] = None,
    cells: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table with the columns cell, figure and perhaps divide_by."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="OUT.xlsx", help="The copy to write.")
    ] = None,
    names: Annotated[
        bool, typer.Option("--list", help="List the report's figures by name, and write nothing.")
    ] = False,
) -> None:
    """Fill a regulator's own form with a report's figures. Exit 1 if any of its formulas gives an error."""
    from xlcredit.templates.returns import fill_return, report_figures

    if names:
        for name, value in report_figures(report).items():
            say(f"{name} = {value}")
        return
    if not (blank and cells and output):
        raise MissingError(
            "Give the blank workbook, --cells and -o, as in: fill report.xlsx form.xlsx --cells cells.csv -o out.xlsx"
        )
    with progress_bar():
        count, calculation = fill_return(report, blank, cells, output)
    say(
        f"Wrote {output}: {counted(count, 'cell')} filled, and {counted(calculation.formulas, 'formula')} calculated."
    )
    report_errors(calculation)
