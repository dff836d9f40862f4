"""Tells a text file's encoding and separator from its content."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from xlcredit.errors import InputError
from xlcredit.tables.cells import Grid, tidy
from xlcredit.tables.layout import HEAD_ROWS
from xlcredit.tables.spaced_text import Spacing, find_spacing, lines_of
from xlcredit.tables.table import header_key

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", "~": "tildes", "^": "carets"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLOCK = 1 << 22
_GLANCE = 1 << 17
_FEW_STRAY_BYTES = 3
STRAY = "\ufffd"
"""What a byte that is no letter is read as."""
# Exports pad text with NUL, so that alone does not mark a binary file.
_BINARY = re.compile(r"[\x01-\x08\x0e-\x19]")
_PREAMBLE = re.compile('^((?:\ufeff|ï»¿)*(?:"?sep=([\t!#-~])"?[,;]*\r?\n)?)')
_MARKUP = re.compile(
    r"\s*(<(\?xml|!doctype|html|head|meta|body|style|table|div)\b|mime-version:)", re.IGNORECASE
)


@dataclass(frozen=True)
class TextFile:
    path: Path
    encoding: str
    separator: str
    preamble: int
    """The bytes of UTF-8 before the first row: a byte-order mark, and a "sep=" line, which Excel does not show."""
    head: Grid
    spacing: Spacing | None = None
    """Where the file has no separator of its own, its blocks are given with tabs."""
    has_stray_bytes: bool = False

    def blocks(self, size: int) -> Iterator[tuple[bytes, float]]:
        """Yield the rows as UTF-8, in blocks of about `size` bytes, each with the share of the file read so far."""
        for block, done in self._blocks(size):
            yield _with_tabs(block.decode(), self.spacing).encode() if self.spacing else block, done

    def _blocks(self, size: int) -> Iterator[tuple[bytes, float]]:
        as_it_is = self.encoding == "utf-8" and not self.has_stray_bytes
        errors = "replace" if self.has_stray_bytes else "strict"
        decoder = None if as_it_is else codecs.getincrementaldecoder(self.encoding)(errors)
        length, rest, skip = max(1, self.path.stat().st_size), b"", self.preamble
        with self.path.open("rb") as file:
            while True:
                raw = file.read(max(size, 4 * skip + 4, len(rest)))
                last = not file.peek(1)
                block = rest + (decoder.decode(raw, last).encode() if decoder else raw)[skip:]
                if last:
                    yield block.rstrip(b"\0\x1a"), 1.0
                    return
                end = block.rfind(b"\n") + 1 if self.spacing else _last_row_end(block)
                rest, skip = block[end:], 0
                if end:
                    yield block[:end], file.tell() / length


def open_text(
    path: Path, encoding: str = "", expected: Collection[str] = (), rows: int = HEAD_ROWS
) -> TextFile:
    with refusing_bad_text(path, encoding):
        found, stray = (
            _encoding(path) if not encoding or codecs.lookup(encoding).name == "utf-8" else ("", False)
        )
    encoding = "utf-8" if stray else encoding or found
    with refusing_bad_text(path, encoding):
        with path.open(encoding=encoding, errors="replace" if stray else "strict", newline="") as file:
            text = file.read(_BLOCK)
        if ("\0" in text and _BINARY.search(text)) or text.startswith("%PDF"):
            raise InputError(
                f"{path.name} is not a table that can be read. Save it as CSV or as an .xlsx workbook."
            )
        _, skipped, declared, text = _PREAMBLE.split(text, 1)
        if _MARKUP.match(text):
            raise InputError(
                f"{path.name} is a web page or XML. Open it in Excel and save it as an .xlsx workbook."
            )
        vocabulary = set(map(header_key, expected))
        separator = declared or max(SEPARATORS, key=lambda mark: _fitness(text, mark, vocabulary))
        spacing = None if declared else _spacing(text, separator, vocabulary)
        if spacing:
            separator, text = "\t", _with_tabs("\n".join(lines_of(text)[:rows]), spacing)
        head = _split(text, separator, rows)
        return TextFile(path, encoding, separator, len(skipped.encode()), head, spacing, stray)


def _spacing(text: str, separator: str, vocabulary: set[str]) -> Spacing | None:
    """Return how to split the lines at spaces, or None if the separator splits them.

    A printed listing has commas in its amounts, but none in its header.
    """
    if _fitness(text, separator, vocabulary)[0]:
        return None
    lines = [line for line in lines_of(text[:_GLANCE])[:HEAD_ROWS] if line.strip()]
    in_figures = re.compile(rf"(?<=\d){re.escape(separator)}(?=\d)")
    separates = any(separator in in_figures.sub("", line) for line in lines)
    if separates and 2 * sum("  " in line.strip() for line in lines) <= len(lines):
        return None
    spacing = find_spacing(text, vocabulary)
    return spacing if spacing and (spacing.known > 1 or not separates) else None


def _with_tabs(text: str, spacing: Spacing) -> str:
    rows = io.StringIO()
    csv.writer(rows, delimiter="\t", lineterminator="\n").writerows(map(spacing.cells, lines_of(text)))
    return rows.getvalue()


@contextmanager
def refusing_bad_text(path: Path, encoding: str) -> Iterator[None]:
    try:
        yield
    except (UnicodeError, LookupError):
        raise InputError(
            f'{path.name} is not {encoding} text. Save it as "CSV UTF-8", or name its code page with the setting '
            'encoding, such as encoding = "windows-1256".'
        ) from None
    except csv.Error:
        raise unreadable(path) from None


def unreadable(path: Path) -> InputError:
    return InputError(
        f'{path.name} cannot be read as a table. Look for a quote (") that is never closed, or save it again '
        'as "CSV UTF-8".'
    )


def _code_page(content: bytes) -> str:
    """Return the code page of text that is not UTF-8.

    Arabic words are runs of high bytes, while accents in Western text stand alone.
    """
    runs = [len(run) for run in re.findall(rb"[\xc1-\xed]+", content)]
    return "windows-1256" if sum(run for run in runs if run > 2) > sum(runs) / 2 else "windows-1252"


def encoding_of(path: Path) -> str:
    return _encoding(path)[0]


def _encoding(path: Path) -> tuple[str, bool]:
    """Return the encoding, and whether it is UTF-8 but for some stray bytes."""
    with path.open("rb") as file:
        block = file.read(_BLOCK)
        if marked := next((name for mark, name in _MARKS if block.startswith(mark)), None):
            return marked, False
        start = block[:4096].rstrip(b"\0")
        odd, even = start[1::2].count(0), start[::2].count(0)
        if abs(odd - even) > len(start) / 10:
            return "utf-16-le" if odd > even else "utf-16-be", False
        decoder = codecs.getincrementaldecoder("utf-8")()
        while block:
            try:
                if not block.isascii() or decoder.getstate()[0]:
                    decoder.decode(block, final=not file.peek(1))
            except UnicodeDecodeError:
                return ("utf-8", True) if _is_mostly_utf8(path) else (_code_page(block), False)
            block = file.read(_BLOCK)
    return "utf-8", False


def _is_mostly_utf8(path: Path) -> bool:
    """Tell whether a file is UTF-8 apart from a few stray bytes.

    A name cut off in the middle of a letter leaves a stray byte. Text in a code page is nearly all stray.
    """
    decoder, letters, stray, no_code_page = codecs.getincrementaldecoder("utf-8")("replace"), 0, 0, False
    with path.open("rb") as file:
        while block := file.read(_BLOCK):
            text = decoder.decode(block, not file.peek(1))
            broken = text.count(STRAY)
            letters += len(text) - len(text.encode("ascii", "ignore")) - broken
            stray += broken
            no_code_page |= bool(broken and re.search(rb"[\x81\x8d\x8f\x90\x9d]", block))
    return letters >= stray or (no_code_page and stray <= _FEW_STRAY_BYTES)


def _last_row_end(block: bytes) -> int:
    """Return where the last whole row ends, which is after a line break outside quotes. Return 0 if none has ended."""
    end = block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -1) + 1
    if b'"' not in block or block.count(b'"', 0, end) % 2 == 0:
        return end
    # A quote in the middle of a cell, as in 5" pipe, opens nothing, so the count alone does not tell.
    opening = block.rfind(b'"', 0, end)
    while opening > 0 and block[opening - 1] == block[opening]:
        opening = block.rfind(b'"', 0, opening - 1)
    if opening > 0 and block[opening - 1] not in b",;\t|~^\r\n":
        return end
    return _last_row_end_before(block, opening)


def _last_row_end_before(block: bytes, position: int) -> int:
    """Return the start of the row in which a quote opens at `position`, past any earlier cells of several lines."""
    while (start := block.rfind(b"\n", 0, max(position, 0)) + 1) and block.count(b'"', start, position) % 2:
        position = block.rfind(b'"', 0, start)
    return start


def _split(text: str, separator: str, most: int = HEAD_ROWS) -> Grid:
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
    return [[tidy(cell) for cell in row] for row in islice(rows, most)]


def _fitness(text: str, separator: str, vocabulary: set[str]) -> tuple[int, float, int]:
    """Return a separator's score: the headers that it reveals, the rows that it splits alike, and their width."""
    if separator not in text:
        return 0, 0, 0
    try:
        rows = [row for row in _split(text, separator) if len(row) > 1]
    except csv.Error:
        return 0, 0, 0
    if not rows:
        return 0, 0, 0
    width, alike = Counter(map(len, rows)).most_common(1)[0]
    known = max(len(vocabulary & {header_key(c) for c in row if isinstance(c, str)}) for row in rows[:20])
    # A comma must win clearly, being a decimal mark and a mark of prose as well.
    return known if known > 1 else 0, alike * (0.8 if separator == "," else 1), width
