"""The copy of a workbook that the engine is given."""

import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from xml.sax.saxutils import escape, quoteattr

from lxml import etree

from xlcredit.headless._addresses import Place
from xlcredit.headless._book import OpenWorkbook
from xlcredit.headless._package import zipped
from xlcredit.headless._sheet import Sheet

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f"{_SCHEMAS}/spreadsheetml/2006/main"
_LINKS = f"{_SCHEMAS}/officeDocument/2006/relationships"


def bare_copy(book: OpenWorkbook, formulas: Mapping[Place, str]) -> bytes:
    """A workbook of cells alone: no macro, link or query, and no style that would turn a number into a date."""
    with _formulas_replaced(book, formulas):
        parts = {f"xl/{n}.xml": _cells_of(sheet) for n, sheet in enumerate(book.sheets.values(), 1)}
    links = [("worksheet", part) for part in parts]
    for part in book.package.links(book.part, "sharedStrings").values():
        parts["xl/sharedStrings.xml"] = book.package.parts[part]
        links.append(("sharedStrings", "xl/sharedStrings.xml"))
    tabs = "".join(
        f'<sheet name={quoteattr(name)} sheetId="{n}" r:id="rId{n}"/>'
        for n, name in enumerate(book.sheets, 1)
    )
    parts["xl/workbook.xml"] = (
        f'<workbook xmlns="{_MAIN}" xmlns:r="{_LINKS}"><workbookPr date1904="{int(book.uses_1904)}"/>'
        f"<sheets>{tabs}</sheets><definedNames>{_names_for_indirect(book)}</definedNames></workbook>"
    ).encode()
    parts["xl/_rels/workbook.xml.rels"] = _links(links)
    parts["_rels/.rels"] = _links([("officeDocument", "xl/workbook.xml")])
    parts["[Content_Types].xml"] = f'<Types xmlns="{_SCHEMAS}/package/2006/content-types"/>'.encode()
    return zipped(parts, zipfile.ZIP_STORED)


def _names_for_indirect(book: OpenWorkbook) -> str:
    scopes = {"": ""} | {name.casefold(): f' localSheetId="{n}"' for n, name in enumerate(book.sheets)}
    return "".join(
        f"<definedName name={quoteattr(word)}{scopes[sheet]}>{escape(name.text)}</definedName>"
        for (sheet, word), name in book.names.items()
        if sheet in scopes and name.text and not word.startswith("_xl") and not set("[(#") & set(name.text)
    )


def _links(links: list[tuple[str, str]]) -> bytes:
    listed = "".join(
        f'<Relationship Id="rId{n}" Type="{_LINKS}/{kind}" Target="/{part}"/>'
        for n, (kind, part) in enumerate(links, 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{listed}</Relationships>'.encode()


@contextmanager
def _formulas_replaced(book: OpenWorkbook, formulas: Mapping[Place, str]) -> Iterator[None]:
    """Let the sheets hold `formulas` for a moment, none of them shared or an array. A copy would cost much memory."""
    cells = book.formulas.values()
    texts = [formula.element.text for formula in cells]
    marked = [formula.element for formula in cells if formula.element.keys()]
    attributes = [element.items() for element in marked]
    for formula in cells:
        formula.element.text = formulas[formula.at]
    for element in marked:
        element.attrib.clear()
    yield
    for formula, text in zip(cells, texts, strict=True):
        formula.element.text = text
    for element, own in zip(marked, attributes, strict=True):
        element.attrib.update(own)


def _cells_of(sheet: Sheet) -> bytes:
    cells = etree.tostring(sheet.data, encoding="UTF-8", xml_declaration=False, with_tail=False)
    return b'<worksheet xmlns="%s">%s</worksheet>' % (_MAIN.encode(), cells)
