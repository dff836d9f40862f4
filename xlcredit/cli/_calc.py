"""`xlcredit calc` calculates a workbook without Excel."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from xlcredit._text import counted, listed
from xlcredit.cli._app import app, assignments, complain, progress_bar, say

if TYPE_CHECKING:
    from xlcredit.headless import Calculation, ErrorCell

_REASONS_SHOWN = 200


@app.command("calc")
def calc(
    workbook: Annotated[Path, typer.Argument(metavar="IN.xlsx", help="The workbook. It is not changed.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT.xlsx", help="The copy to write.")],
    inputs: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Fill a named cell, or Sheet!A1. May be repeated."),
    ] = None,
    freeze: Annotated[
        bool, typer.Option("--freeze", help="Turn xlcredit's functions into values, so no add-in is needed.")
    ] = False,
) -> None:
    """Calculate a workbook without Excel. Exit 1 if any cell is left with an error."""
    from xlcredit.headless import calculate

    with progress_bar():
        result = calculate(workbook, assignments(inputs, "--set", "NAME=VALUE"), output, freeze=freeze)
    frozen = f", {result.frozen:,} frozen" if freeze else ""
    say(f"Wrote {output}: {counted(result.formulas, 'formula')}{frozen}.")
    report_errors(result)


def report_errors(result: "Calculation") -> None:
    """List a calculation's errors and notes, and exit with 1 if it has an error."""
    if result.errors:
        _list_errors(result.errors)
    # Last, where a long list of errors cannot push them off the screen: a note may be the cause of them all.
    for note in result.notes:
        complain(note)
    if result.errors:
        raise typer.Exit(1)


def _list_errors(errors: Sequence["ErrorCell"]) -> None:
    """Print a line for each cause of errors. Cells that were not calculated come first, as they may explain others."""
    cells: dict[str, list[str]] = {}
    for error in sorted(errors, key=lambda error: error.calculated):
        cells.setdefault(f"{error.code} {error.reason}", []).append(error.cell)
    complain(f"{counted(len(errors), 'cell')} with an error:")
    for reason in list(cells)[:_REASONS_SHOWN]:
        complain(f"  {listed(cells[reason])}: {reason}")
    if len(cells) > _REASONS_SHOWN:
        complain(f"  ... and {counted(len(cells) - _REASONS_SHOWN, 'more reason')}.")
    if not all(error.calculated for error in errors):
        complain("Do not rely on cells that read one that was not calculated: IFERROR can hide its error.")
