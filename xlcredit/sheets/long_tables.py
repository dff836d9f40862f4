"""The rows of long tables, spliced into a finished file. XlsxWriter takes five times as long over each cell.

It is given a table's first and last rows as formatted blanks, which settles the styles and the sheet's extent.
"""

import io
import math
import re
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any
from xml.sax.saxutils import escape

from xlcredit._progress import progress
from xlcredit._text import LONGEST_TEXT
from xlcredit.sheets.areas import letters
from xlcredit.sheets.pages import Book, LongColumn, Page

_PIECE_ROWS = 5_000
_ROW = "\0"
_UNFIT_FOR_XML = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)|[\x00-\x08\x0b-\x1f\ufffe\uffff]")
_END = "</sheetData>"


def with_long_tables(content: bytes, book: Book) -> bytes:
    pages = {
        f"xl/worksheets/sheet{number}.xml": page
        for number, page in enumerate(book.pages, 1)
        if page.long and page.long[0][0].height
    }
    if not pages:
        return content
    result = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as source,
        zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as target,
    ):
        for entry in source.infolist():
            if entry.filename not in pages:
                target.writestr(entry, source.read(entry))
                continue
            with target.open(entry.filename, "w") as part:
                for piece in _spliced(source.read(entry).decode(), pages[entry.filename]):
                    part.write(piece.encode(errors="replace"))
    return result.getvalue()


def _spliced(sheet: str, page: Page) -> Iterator[str]:
    body = page.long[0][0]
    start, end = sheet.index(f'<row r="{body.top + 1}"'), sheet.rindex(_END)
    styles = dict(re.findall(rf'<c r="([A-Z]+){body.top + 1}" s="(\d+)"', sheet[start:end]))
    yield sheet[:start]
    for first in range(0, body.height, _PIECE_ROWS):
        progress(f"Writing the sheet {page.name}", first / body.height)
        cells = [
            _cells(column, letters(area.left), styles, column.values[first : first + _PIECE_ROWS])
            for area, column in page.long
        ]
        yield "".join(
            f'<row r="{_ROW}">{"".join(row)}</row>'.replace(_ROW, str(number))
            for number, row in enumerate(zip(*cells, strict=True), body.top + first + 1)
        )
    yield sheet[end:]


def _cells(column: LongColumn, letter: str, styles: dict[str, str], values: Sequence[Any]) -> list[str]:
    """Each cell's XML, with a mark wherever its row number belongs."""
    tag = f'<c r="{letter}{_ROW}" s="{styles[letter]}"'
    formula = column.formula and f"<f>{escape(column.formula[1:]).replace('{r}', _ROW)}</f>"
    number, blank = f"{tag}>{formula}<v>", f'{tag} t="str">{formula}<v></v></c>' if formula else f"{tag}/>"

    def other(value: Any) -> str:
        if value is None or value == "" or value != value:
            return blank
        if not isinstance(value, str):
            if not math.isfinite(value):
                raise ArithmeticError(f"The column {column.header} holds an infinite number")
            return f"{number}{float(value)!r}</v></c>"
        text = escape(_UNFIT_FOR_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", value[:LONGEST_TEXT]))
        if formula:
            return f'{tag} t="str">{formula}<v>{text}</v></c>'
        return f'{tag} t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'

    # Only a finite number leaves 0 when taken from itself.
    return [
        f"{number}{value!r}</v></c>" if type(value) in (float, int) and value - value == 0 else other(value)
        for value in values
    ]
