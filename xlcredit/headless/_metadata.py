"""The records by which Excel knows a dynamic array formula, and the errors that only such a formula can have."""

from lxml import etree

from xlcredit.headless._book import OpenWorkbook
from xlcredit.headless._package import Element, append, kind_of

NEW_ERRORS = {"#SPILL!": 8, "#CALC!": 13}
"""The file holds #VALUE! for these, and a rich value of this error type says which is meant."""
OBSTRUCTED, EMPTY_ARRAY, BEYOND_THE_EDGE, IN_A_TABLE, MERGED = 1, 3, 3, 5, 6

_METADATA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheetMetadata+xml"
_SCHEMAS = "http://schemas.microsoft.com/office/spreadsheetml/2017"
_RICH_LINKS = "http://schemas.microsoft.com/office/2017/06/relationships"
_DYNAMIC, _RICH = "XLDAPR", "XLRICHVALUE"
_TRAITS = "copy pasteAll pasteValues merge splitFirst rowColShift clearFormats clearComments assign coerce"
_ORDER = "metadataTypes metadataStrings mdxMetadata futureMetadata cellMetadata valueMetadata extLst"


def dynamic_array_mark(book: OpenWorkbook) -> str:
    """Return the `cm` that tells Excel that an array formula may grow and shrink. Its record is added if need be."""
    part = _metadata(book)
    root = book.package.read(part)
    if known := next(iter(_marks(root, "cellMetadata", _DYNAMIC)), None):
        return known
    book.package.edit(part)
    extension = _new_block(root, _DYNAMIC, "{bdbb8cdc-fa1e-496e-a857-3c3f30c029c3}")
    schema = f"{_SCHEMAS}/dynamicarray"
    flags = {"fDynamic": "1", "fCollapsed": "0"}
    etree.SubElement(extension, f"{{{schema}}}dynamicArrayProperties", flags, {"xda": schema})
    return _new_mark(root, "cellMetadata", _DYNAMIC)


def error_mark(book: OpenWorkbook, fields: dict[str, int]) -> str:
    """Return the `vm` of a cell whose error has these fields. The same error again takes the same records."""
    structures = _rich_part(book, "rdRichValueStructure", "rvStructures")
    shapes = [(shape.get("t"), [key.get("n") for key in shape]) for shape in structures]
    if (shape := ("_error", list(fields))) not in shapes:
        structure = _counted(structures, "s", t="_error")
        for name in fields:
            append(structure, "k", n=name, t="i")
    shape_number = str([*shapes, shape].index(shape))
    values, numbers = _rich_part(book, "rdRichValue", "rvData"), list(map(str, fields.values()))
    root = book.package.edit(_metadata(book))
    for mark, index in _rich_value_of_each_mark(root).items():
        if index < len(values) and [values[index].get("s"), *(v.text for v in values[index])] == [
            shape_number,
            *numbers,
        ]:
            return mark
    value = _counted(values, "rv", s=shape_number)
    for number in numbers:
        append(value, "v").text = number
    extension = _new_block(root, _RICH, "{3e2802c4-a4d2-4d8b-9148-e3be6c30e623}")
    schema = f"{_SCHEMAS}/richdata"
    etree.SubElement(extension, f"{{{schema}}}rvb", {"i": str(len(values) - 1)}, {"xlrd": schema})
    return _new_mark(root, "valueMetadata", _RICH)


def _metadata(book: OpenWorkbook) -> str:
    """Return the name of the part, which is added if need be."""
    package = book.package
    if not package.links(book.part, "sheetMetadata"):
        empty = f'<metadata xmlns="{etree.QName(book.root).namespace}"/>'.encode()
        package.add(book.part, "sheetMetadata", "xl/metadata.xml", _METADATA_TYPE, empty)
    (part,) = package.links(book.part, "sheetMetadata").values()
    return part


def _rich_part(book: OpenWorkbook, kind: str, tag: str) -> Element:
    package = book.package
    if not package.links(book.part, kind):
        empty = f'<{tag} xmlns="{_SCHEMAS}/richdata" count="0"/>'.encode()
        content_type = f"application/vnd.ms-excel.{kind.lower()}+xml"
        package.add(book.part, kind, f"xl/richData/{kind.lower()}.xml", content_type, empty, _RICH_LINKS)
    return package.edit(next(iter(package.links(book.part, kind).values())))


def _kinds(root: Element) -> list[str | None]:
    return [kind.get("name") for kind in root.iterfind("{*}metadataTypes/*")]


def _marks(root: Element, section: str, kind: str) -> dict[str, int]:
    """Return, for each mark of this kind, the place of its block among the kind's own."""
    wanted = str(_kinds(root).index(kind) + 1) if kind in _kinds(root) else None
    blocks = enumerate(root.iterfind(f"{{*}}{section}/*"), 1)
    return {str(mark): int(block[0].get("v", 0)) for mark, block in blocks if block[0].get("t") == wanted}


def _rich_value_of_each_mark(root: Element) -> dict[str, int]:
    links = root.findall(f"{{*}}futureMetadata[@name='{_RICH}']//{{*}}rvb")
    marks = _marks(root, "valueMetadata", _RICH)
    return {mark: int(links[place].get("i", 0)) for mark, place in marks.items() if place < len(links)}


def _new_block(root: Element, kind: str, uri: str) -> Element:
    """Add a block of this kind, and return the extension that is to hold its content."""
    if kind not in _kinds(root):
        traits = dict.fromkeys(_TRAITS.split() + ["cellMeta"] * (kind == _DYNAMIC), "1")
        _counted(
            _section(root, "metadataTypes"), "metadataType", name=kind, minSupportedVersion="120000", **traits
        )
    blocks = root.find(f"{{*}}futureMetadata[@name='{kind}']")
    block = _counted(append(root, "futureMetadata", name=kind) if blocks is None else blocks, "bk")
    return append(append(block, "extLst"), "ext", uri=uri)


def _new_mark(root: Element, section: str, kind: str) -> str:
    """Add a mark for the last block of this kind, and return its number."""
    place = len(root.findall(f"{{*}}futureMetadata[@name='{kind}']/{{*}}bk")) - 1
    marks = _section(root, section)
    append(_counted(marks, "bk"), "rc", t=str(_kinds(root).index(kind) + 1), v=str(place))
    root[:] = sorted(root, key=lambda part: _ORDER.split().index(kind_of(part)))
    return str(len(marks))


def _section(root: Element, name: str) -> Element:
    found = root.find(f"{{*}}{name}")
    return append(root, name) if found is None else found


def _counted(listing: Element, kind: str, /, **attributes: str) -> Element:
    listing.set("count", str(len(listing) + 1))
    return append(listing, kind, **attributes)
