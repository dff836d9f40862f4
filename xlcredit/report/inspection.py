"""What `xlcredit inspect` shows: as lines of text, and as a workbook for the ribbon."""

from collections.abc import Iterator

from xlcredit._text import counted
from xlcredit.loaders.draft import draft_settings
from xlcredit.loaders.inspection import Inspection, TableRead
from xlcredit.sheets import COUNT, TEXT, Book, Fact, Page, decimals, to_bytes
from xlcredit.sheets.paging import paginate
from xlcredit.sheets.styles import WRAPPED

_FORMAT = 1
_NOT_READ = "not read"


def verdict(found: Inspection) -> str:
    if found.refusal:
        return "The report would stop."
    if found.warnings:
        return f"The report would run, with {counted(len(found.warnings), 'warning')} about its input."
    return "The report would run, with no doubt about its input."


def inspection_lines(found: Inspection) -> Iterator[str]:
    for each in found.tables:
        yield f"{each.table.source}: {counted(len(each.table), 'row')}"
        width = min(40, max(len("Column"), *(len(column.header) for column in each.columns)))
        yield f"  {'Column':<{width}}  {'Read as':<18}  {'Sum':>20}"
        for column in each.columns:
            total = "" if column.total is None else f"{column.total:,.2f}"
            yield f"  {column.header:<{width}}  {column.field or _NOT_READ:<18}  {total:>20}  {column.remark}".rstrip()
        yield from (f"  {line}" for line in _remarks(each))
        yield ""
    if found.sheets:
        yield from (*(f"{sheet}: {_NOT_READ}. {why}" for sheet, why in found.sheets), "")
    if found.totals:
        for name, figure in found.totals.items():
            yield f"{name:<28} {figure:>22,.{0 if isinstance(figure, int) else 2}f}"
        yield ""
    yield verdict(found)
    yield from found.refusal.splitlines()
    yield from (f"Warning: {warning}" for warning in found.warnings)


def inspection_workbook(found: Inspection) -> bytes:
    """Return a workbook with the findings on one sheet, and the draft of the settings on another."""
    book = Book("How the loans would be read", "inspection", _FORMAT)
    page = book.page("Inspection", book.title, verdict(found), widths=[32, 20, 20, 52])
    if found.refusal or found.warnings:
        page.heading("To settle")
        for line in (*found.refusal.splitlines(), *found.warnings):
            page.text(line, "warning")
        page.text(
            "Put each setting on a sheet named Settings, with the columns Setting and Value. Write --map "
            "balance=COLUMN there as the setting columns.balance.",
            "note",
        )
    if found.totals:
        page.heading("Totals")
        page.facts(
            Fact(name, n, COUNT if isinstance(n, int) else decimals(2)) for name, n in found.totals.items()
        )
    for each in found.tables:
        _table(page, each)
    if found.sheets:
        page.heading("Sheets that are not read")
        for sheet, why in found.sheets:
            page.text(f"{sheet}: {why}")
    paginate(page)
    about = "For the command line. Copy column A, from row 4 down, into settings.toml, beside the loans."
    draft = book.page("Draft", "Draft of the settings", about, widths=[124])
    for row, line in enumerate(draft_settings(found).splitlines(), 3):
        draft.put(row, 0, line, TEXT)
    return to_bytes(book)


def _table(page: Page, each: TableRead) -> None:
    page.heading(f"{each.table.source}: {counted(len(each.table), 'row')}")
    rows = [[c.header, c.field or _NOT_READ, c.total, c.remark] for c in each.columns]
    page.table(["Column", "Read as", "Sum", "Remark"], rows, [WRAPPED, TEXT, decimals(2), WRAPPED])
    for line in _remarks(each):
        page.text(line, "note")


def _remarks(each: TableRead) -> list[str]:
    passed_over = [f"Passed over, as {kind}: row {rows}." for kind, rows in each.passed_over]
    return [*dict.fromkeys(each.table.notes), *passed_over]
