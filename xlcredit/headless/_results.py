"""Writing what was calculated into the workbook, as Excel would have saved it."""

from functools import cache, partial

from lxml import etree

from xlcredit.headless._addresses import CellRange
from xlcredit.headless._book import EntryMode, FormulaCell, OpenWorkbook
from xlcredit.headless._evaluation import Evaluation
from xlcredit.headless._package import Element, append, kind_of
from xlcredit.headless._sheet import write
from xlcredit.headless._syntax import with_spills_replaced

_METADATA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheetMetadata+xml"
_DYNAMIC = "XLDAPR"
_DYNAMIC_SCHEMA = "http://schemas.microsoft.com/office/spreadsheetml/2017/dynamicarray"
_DYNAMIC_EXTENSION = "{bdbb8cdc-fa1e-496e-a857-3c3f30c029c3}"
_DYNAMIC_TRAITS = (
    "copy pasteAll pasteValues merge splitFirst rowColShift clearFormats clearComments assign coerce cellMeta"
)
_METADATA_ORDER = [
    "metadataTypes",
    "metadataStrings",
    "mdxMetadata",
    "futureMetadata",
    "cellMetadata",
    "valueMetadata",
    "extLst",
]


def write_results(evaluation: Evaluation) -> None:
    book, spills = evaluation.book, evaluation.spills
    dynamic_mark = cache(partial(_mark_for_dynamic_arrays, book))
    reworded = []
    for at, formula in book.formulas.items():
        book.package.edit(book.sheets[at.sheet].part)
        write(formula.cell, evaluation.values[at], calculated=True)
        entry, translation = formula.source.entry, evaluation.translations[formula.source]
        if entry is EntryMode.TYPED and (at in evaluation.arrays or translation.needs_array):
            formula.cell.set("cm", dynamic_mark())
            reworded.append(formula)
        elif translation.reads_spills and "#" in (formula.element.text or ""):
            reworded.append(formula)
    write_out(book, reworded)
    for formula in reworded:
        formula.element.text = with_spills_replaced(
            formula.source.text(formula.at), formula.at, lambda _: None
        )
    for at, formula in book.formulas.items():
        if formula.cell.get("cm"):
            formula.element.set("t", "array")
            formula.element.set("ref", spills.areas.get(at, CellRange.starting(at)).address())
    for at, value in spills.cells.items():
        write(book.sheets[at.sheet].cell(at.row, at.column), value, calculated=True)


def write_out(book: OpenWorkbook, changing: list[FormulaCell]) -> None:
    """Before formulas change, give each cell that shares one of them a text of its own."""
    sources = {formula.source for formula in changing}
    for formula in book.formulas.values():
        if formula.source in sources and formula.element.get("t") == "shared":
            formula.element.attrib.clear()
            formula.element.text = formula.source.text(formula.at)
    if changing:
        # Excel builds the order of calculation again, but takes a wrong one for damage.
        for part in book.package.links(book.part, "calcChain").values():
            book.package.drop(book.part, part)


def _mark_for_dynamic_arrays(book: OpenWorkbook) -> str:
    """The `cm` that tells Excel that an array formula may grow and shrink. Its record is added if need be."""
    package = book.package
    if not package.links(book.part, "sheetMetadata"):
        empty = f'<metadata xmlns="{etree.QName(book.root).namespace}"/>'.encode()
        package.add(book.part, "sheetMetadata", "xl/metadata.xml", _METADATA_TYPE, empty)
    (part,) = package.links(book.part, "sheetMetadata").values()
    root = package.read(part)
    kinds = [kind.get("name") for kind in root.iterfind("{*}metadataTypes/*")]
    for mark, block in enumerate(root.iterfind("{*}cellMetadata/*"), 1):
        if _DYNAMIC in kinds and block[0].get("t") == str(kinds.index(_DYNAMIC) + 1):
            return str(mark)
    package.edit(part)
    traits = dict.fromkeys(_DYNAMIC_TRAITS.split(), "1")
    _add_to(root, "metadataTypes", "metadataType", name=_DYNAMIC, minSupportedVersion="120000", **traits)
    block = append(append(root, "futureMetadata", name=_DYNAMIC, count="1"), "bk")
    extension = append(append(block, "extLst"), "ext", uri=_DYNAMIC_EXTENSION)
    properties = f"{{{_DYNAMIC_SCHEMA}}}dynamicArrayProperties"
    etree.SubElement(extension, properties, {"fDynamic": "1", "fCollapsed": "0"}, {"xda": _DYNAMIC_SCHEMA})
    append(_add_to(root, "cellMetadata", "bk"), "rc", t=str(len(kinds) + 1), v="0")
    root[:] = sorted(root, key=lambda section: _METADATA_ORDER.index(kind_of(section)))
    return str(len(root.findall("{*}cellMetadata/*")))


def _add_to(root: Element, section: str, kind: str, /, **attributes: str) -> Element:
    found = root.find(f"{{*}}{section}")
    listing = append(root, section) if found is None else found
    listing.set("count", str(len(listing) + 1))
    return append(listing, kind, **attributes)
