"""The pages and blocks that the three workbooks share."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from xlcredit.loaders.lifetime.models import FORMAT, SHEETS
from xlcredit.modelling.blocks import ESTIMATE, legible, versions
from xlcredit.modelling.common_pages import WHERE_TO_RUN
from xlcredit.sheets import GENERAL, TEXT, Book, Fact, Page, Style
from xlcredit.sheets.pages import Content


@dataclass(frozen=True)
class Provenance:
    """Where a model came from."""

    files: Mapping[str, tuple[str, str]]
    """By its role, each input's name and SHA-256. The first is the data."""
    command: str = ""

    @property
    def data(self) -> str:
        return next(iter(self.files.values()))[0]


def begin(kind: str, title: str, origin: Provenance, warnings: Iterable[str]) -> tuple[Book, Page]:
    """Return a new workbook and its Summary."""
    book = Book(f"{SHEETS[kind]} from {origin.data}", f"{kind} model", FORMAT)
    page = book.page(
        "Summary", title, f"Fitted to {origin.data}.", widths=(34, 14, 14, 14, 24), one_page=True
    )
    for warning in warnings:
        page.text(warning, "warning")
    return book, page


def model_page(
    book: Book,
    kind: str,
    about: str,
    table: Sequence[Sequence[Content]],
    styles: Sequence[Style] = (TEXT, GENERAL),
) -> None:
    """Add the table that the report and the cells read, under a defined name such as LGD_Model."""
    page = book.page(SHEETS[kind], "The model", about, landscape=True, widths=[18] * len(table[0]))
    page.gap()
    estimates = {place for place, style in enumerate(styles) if style is ESTIMATE}
    rows = [
        [
            legible(c, ESTIMATE) if place in estimates and isinstance(c, float) else c
            for place, c in enumerate(row)
        ]
        for row in table[1:]
    ]
    body = page.table(table[0], rows, styles)
    page.frozen = (body.top, 0)
    book.define(SHEETS[kind].replace(" m", "_M"), body.with_header)


def audit_page(book: Book, origin: Provenance, notes: Iterable[str]) -> None:
    page = book.page("Audit", "How this model was made", widths=(26, 70))
    page.gap()
    entries: dict[str, str] = {}
    for role, (name, digest) in origin.files.items():
        entries |= {role: name, f"{role}: SHA-256": digest}
    entries |= versions(book, "statsmodels")
    page.facts(Fact(label, value, TEXT) for label, value in entries.items())
    if origin.command:
        page.heading("Command")
        page.text(WHERE_TO_RUN, "note")
        page.text(origin.command)
    if said := list(notes):
        page.heading("How the data was read")
        for note in said:
            page.text(note)
