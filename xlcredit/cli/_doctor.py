"""`xlcredit doctor` finds out why the add-in does not work."""

from contextlib import suppress
from typing import Annotated

import typer

from xlcredit._text import counted
from xlcredit.cli._app import app, say


@app.command("doctor", short_help="Find out why the add-in does not work.")
def doctor(
    wait: Annotated[
        bool, typer.Option("--wait", help="Keep the window open until Enter is pressed.")
    ] = False,
) -> None:
    """Check each link from Excel to the engine, and say how to fix a broken one."""
    from xlcredit.excel.doctor import examine

    faults = 0
    for finding in examine():
        say(f"{'FAULT' if finding.advice else 'ok':<6}{finding.link:<14}{finding.text}")
        if finding.advice:
            say(f"{'':<6}{'':<14}{finding.advice}")
            faults += 1
    say(
        f"\n{counted(faults, 'fault')}. Fix the first, then run this again."
        if faults
        else "\nNo fault found."
    )
    if wait:
        with suppress(EOFError):
            input("Press Enter to close.")
    raise typer.Exit(1 if faults else 0)
