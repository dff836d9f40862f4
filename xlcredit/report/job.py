"""The month-end job: files in, and a sealed workbook and perhaps an annex out, all or nothing."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from xlcredit._files import check_output, draft_for, publish
from xlcredit._progress import progress
from xlcredit.errors import InputError, OutputError
from xlcredit.loaders.book import load_book
from xlcredit.loaders.sources import PREVIOUS_ROLE, Request, Source, locate
from xlcredit.portfolio.assessment import assess
from xlcredit.report.annex import write_annex
from xlcredit.report.findings import Findings
from xlcredit.report.layout import lay_out
from xlcredit.report.result import ReportResult
from xlcredit.report.seal import seal
from xlcredit.report.self_check import check_against_engine
from xlcredit.sheets import to_bytes

if TYPE_CHECKING:
    from pandas import DataFrame


def run_report(
    loans: "str | os.PathLike[str] | DataFrame",
    history: "str | os.PathLike[str] | DataFrame | None" = None,
    settings: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    output: str | os.PathLike[str] | None = None,
    previous: str | os.PathLike[str] | None = None,
    *,
    skip_bad_rows: bool = False,
) -> ReportResult:
    """Run the month-end report, as `xlcredit report` does.

    Args:
        loans: A file or a DataFrame with a row for each loan. Messages number a DataFrame's rows from 1.
        history: Past grades or arrears, as a file, a folder or a DataFrame.
        settings: A settings file, or a dictionary that is laid out as that file is.
        output: The workbook to write. Without it, nothing is written.
        previous: The report of the previous period. With it, the figures have a `movement`.
        skip_bad_rows: Leave bad rows out and warn of them. By default they raise a `RowsError`.

    Returns:
        The headline `figures`, and the figures of all `loans` as a DataFrame.

    Example:
        >>> import pandas as pd
        >>> loans = pd.DataFrame({"balance": [1000, 500], "days_past_due": [0, 120], "pd": [0.02, None]})
        >>> figures = run_report(loans, settings={"lgd": 0.5}).figures
        >>> figures["provision"], round(figures["ecl"], 2)
        (110.0, 260.0)
    """
    if not (settings is None or isinstance(settings, Mapping)):
        settings = _path(settings, "settings", "a path or a dictionary")
    request = Request(
        _source(loans, "loans"),
        None if history is None else _source(history, "history"),
        settings,
        skip_bad_rows=skip_bad_rows,
        previous=None if previous is None else _path(previous, "previous", "the path of a report"),
    )
    return make_report(request, None if output is None else _path(output, "output", "a path"))


def make_report(request: Request, output: Path | None) -> ReportResult:
    """Load the book, assess it and, if there is an `output`, write the report."""
    if output and output.suffix.lower() != ".xlsx":
        raise OutputError(
            f"The report is an Excel workbook, so its name must end in .xlsx. {output.name} does not."
        )
    sources = locate(request)
    if output:
        check_output(output, [file for _, file in sources.files])
    loaded = load_book(sources)
    book = loaded.book
    if previous := sources.paths.get(PREVIOUS_ROLE):
        from xlcredit.report.previous import with_previous

        book = with_previous(book, previous, loaded.record.rows_skipped)
    findings = Findings(assess(book), loaded.record)
    annex = _write(findings, output) if output else None
    return ReportResult(findings, output, annex, _index=getattr(request.loans, "index", None))


def _write(findings: Findings, output: Path) -> Path | None:
    """Write the report. Return its annex, if it has one."""
    assessment = findings.assessment
    with draft_for(output) as draft, draft_for(output) as annex_draft:
        large = len(assessment.book.loans) > assessment.book.settings.detail_limit
        annex = write_annex(assessment, annex_draft, output) if large else None
        progress("Laying out the report")
        report = lay_out(findings, annex)
        check_against_engine(report)
        seal(report)
        draft.write_bytes(to_bytes(report.workbook))
        check_output(output)
        annex_path = output.with_name(annex.name) if annex else None
        # An earlier annex is never removed: a saved copy of its report needs it.
        is_new = annex_path is not None and not annex_path.exists()
        # The annex goes first: whenever this stops, the report in place has its own annex beside it.
        if annex_path:
            publish(annex_draft, annex_path, like=output)
        try:
            publish(draft, output)
        except OSError:
            if annex_path and is_new:
                annex_path.unlink()
            raise
    return annex_path


def _source(given: object, name: str) -> Source:
    from pandas import DataFrame

    return given if isinstance(given, DataFrame) else _path(given, name, "a path or a pandas DataFrame")


def _path(given: object, name: str, wanted: str) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"{name} must be {wanted}, but it is of type {type(given).__name__}.")
    return Path(given)
