"""Reads the tables of a web page, which is what many banking systems export under the name .xls."""

import re
from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path

from xlcredit import _limits
from xlcredit.errors import InputError
from xlcredit.tables.cells import Grid
from xlcredit.tables.text_files import encoding_of, refusing_bad_text

_OPENING = re.compile(rb"\W*<(!doctype html|html|head|meta|body|style|table|div)\b", re.IGNORECASE)
_UNSHOWN = {"script", "style", "title", "xml"}
_LINES = {"table", "tr", "caption", "p", "div", "br", "h1", "h2", "h3", "h4", "h5", "h6"}
_BLOCK = 1 << 20


def is_web_page(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(_OPENING.match(file.read(1024).replace(b"\0", b"")))


def page_grid(path: Path, encoding: str = "") -> Grid:
    """Return all of a page's tables under each other, with a row for each line of text between them."""
    page, encoding = _TableParser(path.name), encoding or encoding_of(path)
    damaged = InputError(f"{path.name} is a web page that is cut off or has no table. Export it again.")
    try:
        with refusing_bad_text(path, encoding), path.open(encoding=encoding) as file:
            for block in iter(lambda: file.read(_BLOCK), ""):
                page.feed(block)
        page.close()
    except AssertionError:  # How Python's parser reports a broken declaration.
        raise damaged from None
    page.end_row()
    if page.open_tables or page.unshown or not page.cells:
        raise damaged
    return page.rows


class _TableParser(HTMLParser):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.rows: Grid = []
        self.open_tables = self.cells = 0
        self._name, self.unshown = name, ""
        self._row: dict[int, str] = {}
        self._column: int | None = None
        self._covered: dict[int, int] = {}
        """For each column, the first row that no merged cell covers."""

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in _UNSHOWN:
            self.unshown = tag
        elif tag in ("td", "th"):
            self._start_cell(*_spans(dict(attrs)))
        else:
            self.open_tables += tag == "table"
            self._break(tag)

    def handle_endtag(self, tag: str) -> None:
        if tag == self.unshown:
            self.unshown = ""
        self._break(tag)
        if tag == "table":
            self.open_tables, self._covered = max(0, self.open_tables - 1), {}

    def handle_data(self, data: str) -> None:
        if not self.unshown and (self._row or data.strip("\ufeff \t\n")):
            column = self._column or 0
            self._row[column] = self._row.get(column, "") + data

    def end_row(self) -> None:
        if self._row:
            texts = (" ".join(self._row.get(column, "").split()) for column in range(max(self._row) + 1))
            self.rows.append([text or None for text in texts])
            self.cells += len(self.rows[-1]) * (self._column is not None)
            _limits.check_limit(
                self.cells, _limits.SHEET_CELLS, f"cells in {self._name}", "Export it as CSV."
            )
        self._row, self._column = {}, None

    def _break(self, tag: str) -> None:
        if tag in ("table", "tr") or (tag in _LINES and self._column is None):
            self.end_row()
        elif tag in _LINES:
            self.handle_data(" ")

    def _start_cell(self, across: int, down: int) -> None:
        column = self._column or 0
        while self._covered.get(column, 0) > len(self.rows):
            column += 1
        _limits.check_limit(column + across, _limits.COLUMNS, f"columns in {self._name}")
        self._covered |= dict.fromkeys(range(column, column + across), len(self.rows) + down)
        self._column, self._row[column] = column, ""


def _spans(attributes: dict[str, str | None]) -> Iterator[int]:
    for name in ("colspan", "rowspan"):
        found = re.match(r"\s*0*([1-9][0-9]{0,5})", attributes.get(name) or "")
        yield int(found[1]) if found else 1
