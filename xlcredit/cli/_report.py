"""`xlcredit demo`, `report` and `verify` write and check month-end reports."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from xlcredit._text import counted, listed, quoted
from xlcredit.cli._app import app, assignments, complain, progress_bar, say, say_json
from xlcredit.errors import OutputError

if TYPE_CHECKING:
    from xlcredit.report.result import ReportResult

_DIFFERENCES_SHOWN = 200
_NOTES_SHOWN = 12


class _ReportCommand(TyperCommand):
    """Lists the declared regimes, fields and settings in the help. They are imported only when help is asked for."""

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        from xlcredit.capital.regimes import REGIMES
        from xlcredit.portfolio.loans import HEADERS
        from xlcredit.portfolio.settings import SETTINGS, TABLES

        lists = {"Regimes": REGIMES, "Fields of a loan": tuple(HEADERS), "Settings": (*SETTINGS, *TABLES)}
        for title, names in lists.items():
            with formatter.section(title):
                formatter.write_text(", ".join(names))


@app.command("demo", short_help="Write a simulated loan book, its reports and the templates.")
def demo(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where to write.")] = Path(
        "xlcredit-demo"
    ),
) -> None:
    """Simulate a loan book, report on two month ends, and write the filled templates."""
    from xlcredit.report.job import make_report
    from xlcredit.templates import TEMPLATES, write_template
    from xlcredit.templates.demo_book import REPORTS, write_demo_inputs

    _prepare(output)
    with progress_bar():
        for request, name in zip(write_demo_inputs(output), REPORTS, strict=True):
            written = make_report(request, output / name)
    for template in TEMPLATES.values():
        # One that is there already may hold the user's own figures by now.
        if not (output / template.file_name).exists():
            write_template(template.name, output / template.file_name)
    _describe(written)
    say(
        f"Last month's report, the simulated loans, their history, the settings and the templates are in {output}."
    )


@app.command("report", cls=_ReportCommand)
def report(
    loans: Annotated[
        list[Path],
        typer.Argument(
            help="The export: text, Parquet, a workbook, an archive or a folder. Several make one book."
        ),
    ],
    history: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Past grades or arrears: a file or a folder.")
    ] = None,
    settings: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A TOML file, or a workbook with a Settings sheet.")
    ] = None,
    regime: Annotated[
        str, typer.Option(metavar="NAME", help="A regime listed below, or your own file. By default, kenya.")
    ] = "",
    mapping: Annotated[
        list[str] | None,
        typer.Option("--map", metavar="FIELD=COLUMN", help="Say which column holds a field."),
    ] = None,
    skip_bad_rows: Annotated[
        bool, typer.Option("--skip-bad-rows", help="Go on without bad rows, and list them in the report.")
    ] = False,
    previous: Annotated[
        Path | None,
        typer.Option(metavar="REPORT.xlsx", help="The previous period's report, for the movement."),
    ] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Stop at any warning about the input.")] = False,
    control_total: Annotated[
        str, typer.Option(metavar="AMOUNT", help="The ledger's total. Stop if the exposure differs.")
    ] = "",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="OUT.xlsx", help="By default, LOANS-report.xlsx.")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the headline figures as JSON, and nothing else.")
    ] = False,
) -> None:
    """Turn a loan export into the regulator's workbook.

    Exit 0 when it is written. On bad input, write nothing and exit 2. For a new export, run inspect first.
    """
    # The report has threads of its own, and those of NumPy's linear algebra would only compete with them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from xlcredit.loaders.settings import settings_from
    from xlcredit.loaders.sources import Request
    from xlcredit.report.job import make_report

    fields = assignments(mapping, "--map", "FIELD=COLUMN")
    ledger = settings_from(
        [("control_total", control_total, "--control-total")] if control_total else []
    ).control_total
    request = Request(
        loans[0], history, settings, regime, fields, skip_bad_rows, tuple(loans[1:]), strict, ledger, previous
    )
    with progress_bar():
        written = make_report(request, output or Path(f"{loans[0].stem}-report.xlsx"))
    if as_json:
        say_json(written.figures)
    else:
        _describe(written)


@app.command("verify", short_help="Check that a report has not been changed.")
def verify(
    report: Annotated[Path, typer.Argument(help="A workbook from xlcredit report.")],
    loans: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="The bank's export, to compare the report's loans with. May be repeated."
        ),
    ] = None,
) -> None:
    """Compute a report again from the inputs it carries, and name each cell that differs.

    Exit 0 if nothing differs, 1 if something does, and 2 if the file cannot be checked.
    """
    from xlcredit.report.verify import verify

    with progress_bar():
        found = verify(report, loans or ())
    if not found.differences:
        cells, book = counted(found.cells, "cell"), counted(found.loans, "loan")
        say(f"{report.name} verifies: {cells} agree with its {book}, and nothing is hidden or covered.")
        if loans:
            say(f"Its loans agree with {listed(path.name for path in loans)}.")
        for sentence in found.unchecked:
            say(sentence)
        if found.corrections:
            say(f"It was made by xlcredit {found.release}. Today's method would change these figures:")
            for correction in found.corrections:
                say(f"  {correction}")
        elif found.corrections is not None:
            say(f"It was made by xlcredit {found.release}. Today's method gives the same figures.")
        return
    for difference in found.differences[:_DIFFERENCES_SHOWN]:
        say(str(difference))
    hidden = " The first are listed, inputs before results." * (len(found.differences) > _DIFFERENCES_SHOWN)
    say(f"{report.name} does not verify: {counted(len(found.differences), 'difference')}.{hidden}")
    raise typer.Exit(1)


def _prepare(folder: Path) -> None:
    """Create the demo's folder. Refuse one in which the demo would replace a user's files of the same names."""
    from xlcredit.templates.demo_book import FILES, MARK, REPORTS

    settings = folder / "settings.toml"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        ours = settings.is_file() and settings.read_bytes().startswith(MARK.encode())
    except OSError as error:
        raise OutputError(
            f"Cannot use the folder {folder}: {error.strerror}. Choose another with -o."
        ) from None
    taken = [name for name in (*FILES, *REPORTS) if (folder / name).exists()]
    if taken and not ours:
        raise OutputError(f"{folder} already holds {listed(taken)}. Choose an empty folder with -o.")


def _describe(written: "ReportResult") -> None:
    from xlcredit.report.result import HEADLINES

    record, figures, decimals = (
        written._findings.record,
        written.figures,
        written._findings.assessment.book.decimals,
    )
    mapped = (n if n == header else f"{n} = {quoted(header)}" for n, header in record.mapping)
    say("Columns: " + ", ".join(mapped))
    notes = [f"{source}: {note}" for source, note in record.notes]
    notes += [f"{source}: passed over, as {kind}: row {rows}" for source, kind, rows in record.passed_over]
    for note in notes[:_NOTES_SHOWN]:
        say(note)
    if len(notes) > _NOTES_SHOWN:
        say("The sheet Data quality has more.")
    say()
    totals = {title: figures[name] for name, title in HEADLINES.items()}
    totals["Written off, not in the exposure"] = figures["written_off"] or None
    width = max(map(len, totals))
    say(f"{'Loans':<{width}}{figures['loans']:>24,}")
    say(f"{'Non-performing':<{width}}{figures['npl_ratio']:>24.2%}")
    for title, amount in totals.items():
        if amount is not None:
            say(f"{title:<{width}}{amount:>24,.{decimals}f} {figures['currency']}")
    say()
    for warning in figures["warnings"]:
        complain(f"Warning: {warning}")
    say(f"Wrote {written.report}" + (f" and {written.annex}. Keep them together." if written.annex else ""))
