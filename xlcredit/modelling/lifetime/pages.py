"""The pages and blocks that the three workbooks share."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version

from xlcredit import __version__
from xlcredit.loaders.lifetime.models import FORMAT, SHEETS
from xlcredit.sheets import GENERAL, TEXT, Book, Fact, Page, Style
from xlcredit.sheets.pages import Content

ESTIMATE = Style("0.000000", align="right")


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


def sign_off(page: Page) -> None:
    page.heading("Sign-off")
    for label in ("Developed by", "Validated by", "Date", "Decision and conditions"):
        page.put(page.row, 0, label, TEXT)
        page.put(page.row - 1, 1, None, TEXT.input, span=0)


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
    body = page.table(table[0], table[1:], styles)
    page.frozen = (body.top, 0)
    book.define(SHEETS[kind].replace(" m", "_M"), body.with_header)


def audit_page(book: Book, origin: Provenance, notes: Iterable[str]) -> None:
    page = book.page("Audit", "How this model was made", widths=(26, 70))
    page.gap()
    entries: dict[str, str] = {}
    for role, (name, digest) in origin.files.items():
        entries |= {role: name, f"{role}: SHA-256": digest}
    entries |= {
        "Written": dt.datetime.now(dt.UTC).strftime("%Y-%m-%d %H:%M UTC"),
        "xlcredit": __version__,
        "Model format": str(FORMAT),
        **{library: version(library) for library in ("numpy", "scipy", "statsmodels")},
    }
    page.facts(Fact(label, value, TEXT) for label, value in entries.items())
    if origin.command:
        page.heading("Command")
        page.text(origin.command)
    if said := list(notes):
        page.heading("How the data was read")
        for note in said:
            page.text(note)
