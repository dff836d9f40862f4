"""The month-end job: files in, a sealed workbook and perhaps an annex out, all or nothing."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from xlcredit._files import check_output, draft_for, publish
from xlcredit._progress import progress
from xlcredit.errors import OutputError, XlcreditError
from xlcredit.report.analysis import Analysis, analyse
from xlcredit.report.annex import is_annex_name, write_annex
from xlcredit.report.gathering import Request, gather, locate
from xlcredit.report.layout import lay_out
from xlcredit.report.layout.audit import check_reconciled
from xlcredit.report.seal import seal
from xlcredit.sheets import to_bytes
from xlcredit.tables.workbooks import Workbook


@dataclass(frozen=True)
class Written:
    analysis: Analysis
    report: Path
    annex: Path | None


def make_report(request: Request, output: Path) -> Written:
    if output.suffix.lower() != ".xlsx":
        raise OutputError(
            f"The report is an Excel workbook, so its name must end in .xlsx, which {output.name} does not."
        )
    sources = locate(request)
    check_output(output, [file for _, file in sources.files])
    evidence = gather(sources, skip_bad_rows=request.skip_bad_rows)
    analysis = analyse(evidence)
    with draft_for(output) as draft, draft_for(output) as annex_draft:
        large = len(evidence.loans) > evidence.settings.detail_limit
        annex = write_annex(analysis, annex_draft, output) if large else None
        progress("Laying out the report")
        book = lay_out(analysis, annex)
        check_reconciled(book)
        seal(book, evidence, annex)
        draft.write_bytes(to_bytes(book))
        check_output(output)
        earlier, annex_path = _annex_of(output), output.with_name(annex.name) if annex else None
        # The annex goes first: whenever this stops, the report in place has its own annex beside it.
        if annex_path:
            publish(annex_draft, annex_path)
        try:
            publish(draft, output)
        except OSError:
            if annex_path and annex_path != earlier:
                annex_path.unlink()
            raise
    if earlier and earlier != annex_path:
        with suppress(OSError):
            earlier.unlink()
    return Written(analysis, output, annex_path)


def _annex_of(report: Path) -> Path | None:
    """The annex of the report that is about to be replaced, if it was written under this very name."""
    with suppress(XlcreditError, OSError):
        for row in Workbook(report).grid("Audit"):
            role, _, name = str(row[0]).partition(": ")
            if role == "Annex" and is_annex_name(name) and name.rpartition("-annex-")[0] == report.stem:
                return report.with_name(name)
    return None
