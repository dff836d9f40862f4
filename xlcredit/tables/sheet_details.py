"""Reads from each kind of workbook the details of a sheet that calamine leaves out.

Calamine gives a blank for an error and for a formula with no saved value. It says nothing of formats or hidden rows.
"""

import io
import re
import struct
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

from xlcredit import _limits
from xlcredit.errors import WRONG_KIND, CellError
from xlcredit.tables.packages import OLE, linked_parts, position_of, xml_part

Position = tuple[int, int]
PERCENT = 100.0
NO_VALUE = CellError(
    WRONG_KIND,
    "its formula has no saved value. Open the workbook in Excel and save it, or run xlcredit calc.",
)
_BUILT_IN_FORMATS = {9: "0%", 10: "0.00%"}
_ERROR_CODES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}


@dataclass
class Details:
    errors: dict[Position, CellError] = field(default_factory=dict)
    magnified: Iterable[tuple[Position, float]] = ()
    """The cells whose format shows them multiplied: by 100 for 0%, by 0.001 for #,##0, ."""
    hidden_rows: int = 0
    system_1904: bool = False
    extent: int = 0
    """The cells in the rectangle from A1 to the farthest value, all of which calamine would fill."""
    formats: Callable[[int, Callable[[str], bool]], Iterable[tuple[int, str]]] = lambda column, wanted: ()
    """For a column, the row and the number format of each cell whose format is wanted."""


def details_reader(content: bytes) -> Callable[[str], Details]:
    """Return a function from a sheet's name to its details."""
    if content.startswith(OLE):
        return _xls(content)
    package = zipfile.ZipFile(io.BytesIO(content))
    parts = set(package.namelist())
    for part, reader in (("xl/workbook.xml", _xlsx), ("xl/workbook.bin", _xlsb)):
        if part in parts:
            return cache(reader(package))
    return _ods(package)


def _magnifications(format_ids: Iterable[int], formats: Mapping[int, str]) -> dict[int, float]:
    """Return the factor of each style that shows a number multiplied, by the style's index."""
    codes = (formats.get(format_id) or _BUILT_IN_FORMATS.get(format_id, "") for format_id in format_ids)
    return {style: scale for style, code in enumerate(codes) if (scale := magnification(code)) != 1}


def _wanted_formats(
    format_ids: Iterable[int], formats: Mapping[int, str], wanted: Callable[[str], bool]
) -> dict[int, str]:
    """Return each number format that is wanted, by the index of its style."""
    codes = {number: code for number, code in formats.items() if code and wanted(code)}
    return {style: codes[number] for style, number in enumerate(format_ids) if number in codes}


def magnification(number_format: str) -> float:
    """Return the factor by which a format multiplies the number that it shows."""
    bare = re.sub(r'"[^"]*"|[\\_*].|\[[^]]*]', "", number_format).partition(";")[0]
    commas = re.search(r"[0#](,+)(?![,0#?])", bare)
    return PERCENT if "%" in bare else 1000.0 ** -len(commas[1]) if commas else 1.0


def _xls(content: bytes) -> Callable[[str], Details]:
    @cache
    def opened() -> Any:
        import xlrd

        options = {"on_demand": True, "formatting_info": True, "ignore_workbook_corruption": True}
        return xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), **options)

    @cache
    def read(name: str) -> Details:
        book, error_type = opened(), 5
        sheet = book.sheet_by_name(name)
        formats = {number: found.format_str for number, found in book.format_map.items()}
        scales = _magnifications((style.format_key for style in book.xf_list), formats)
        errors = {
            (row, column): CellError(_ERROR_CODES.get(sheet.cell_value(row, column), "#N/A"))
            for row in range(sheet.nrows)
            for column, kind in enumerate(sheet.row_types(row))
            if kind == error_type
        }
        cells = ((row, column) for row in range(sheet.nrows) for column in range(sheet.row_len(row)))
        magnified = ((cell, scale) for cell in cells if (scale := scales.get(sheet.cell_xf_index(*cell))))
        hidden = sum(row.hidden for row in sheet.rowinfo_map.values())

        def formatted(column: int, wanted: Callable[[str], bool]) -> Iterator[tuple[int, str]]:
            codes = _wanted_formats((style.format_key for style in book.xf_list), formats, wanted)
            for row in range(sheet.nrows if codes else 0):
                if column < sheet.row_len(row) and (code := codes.get(sheet.cell_xf_index(row, column))):
                    yield row, code

        return Details(errors, magnified, hidden, bool(book.datemode), formats=formatted)

    return read


_ERROR_CELL = re.compile(
    rb'<(?:\w+:)?c\b([^>]*\bt="e"[^>]*)(?<!/)>(?:\s*<(?:\w+:)?f\b[^<]*(?:</[^>]*>)?)?\s*<(?:\w+:)?v>([^<]*)<'
)
_FORMULA_CELL = re.compile(
    rb"<(?:\w+:)?c\b([^>]*)>\s*<(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*</[^>]*>)\s*(?:<(?:\w+:)?v\b[^>]*>([^<]*))?"
)
_ADDRESS = re.compile(rb' r="([A-Z]{1,3}\d+)"')
_SHEET_COLUMNS = 16_384
_HARMLESS_EXTENT = 1_000_000


def _xlsx(package: zipfile.ZipFile) -> Callable[[str], Details]:
    workbook, targets = xml_part(package, "xl/workbook.xml"), linked_parts(package, "workbook.xml")
    parts = {
        sheet.get("name"): targets.get(next(link for name, link in sheet.items() if name.endswith("}id")))
        for sheet in workbook.iterfind("{*}sheets/{*}sheet")
    }

    def flag(element: str, name: str) -> bool:
        return any(found.get(name) in ("1", "true") for found in workbook.iterfind("{*}" + element))

    def read(name: str) -> Details:
        xml = package.read(parts[name] or "")
        errors = (
            [(found[0], CellError(found[1].decode())) for found in _ERROR_CELL.findall(xml)]
            if b't="e"' in xml
            else []
        )
        formulas = _FORMULA_CELL.findall(xml) if re.search(rb"f[ >](?<=[<:]f.)", xml) else []
        # A library that cannot calculate may save 0 for every formula, and ask Excel to calculate on opening.
        unworked = flag("calcPr", "fullCalcOnLoad") and all(value in (b"", b"0") for _, value in formulas)
        errors += [
            (tag, NO_VALUE) for tag, value in formulas if (unworked if value else b't="str"' not in tag)
        ]
        return Details(
            {
                position_of(address[1].decode()): error
                for tag, error in errors
                if (address := _ADDRESS.search(tag))
            },
            _xlsx_magnified(package, parts[name] or ""),
            len(re.findall(rb' hidden="(?:1|true)"', xml[xml.find(b"sheetData") : xml.rfind(b"sheetData")])),
            flag("workbookPr", "date1904"),
            _xlsx_extent(xml),
            partial(_xlsx_formats, package, parts[name] or ""),
        )

    return read


def _xlsx_styles(package: zipfile.ZipFile) -> tuple[list[int], dict[int, str]]:
    """Return the id of each style's number format, and the formats by their id."""
    if "xl/styles.xml" not in package.namelist():
        return [], {}
    styles = xml_part(package, "xl/styles.xml")
    formats = {int(f.get("numFmtId")): f.get("formatCode") for f in styles.iterfind("{*}numFmts/{*}numFmt")}
    return [int(xf.get("numFmtId", 0)) for xf in styles.iterfind("{*}cellXfs/{*}xf")], formats


def _xlsx_formats(
    package: zipfile.ZipFile, part: str, column: int, wanted: Callable[[str], bool]
) -> Iterator[tuple[int, str]]:
    """Yield the row and the format of each cell of a column that has a wanted number format.

    The sheet is not opened again unless some style has a wanted format.
    """
    if codes := _wanted_formats(*_xlsx_styles(package), wanted):
        letters, number = "", column + 1
        while number:
            number, letter = divmod(number - 1, 26)
            letters = chr(ord("A") + letter) + letters
        styles = "|".join(map(str, codes))
        for row, style in re.findall(
            rf' r="{letters}(\d+)"[^>]*? s="({styles})"'.encode(), package.read(part)
        ):
            yield int(row) - 1, codes[int(style)]


def _xlsx_magnified(package: zipfile.ZipFile, part: str) -> Iterator[tuple[Position, float]]:
    if scales := _magnifications(*_xlsx_styles(package)):
        xml = package.read(part)
        for found in re.finditer(rb' s="(%s)"[^>]*' % "|".join(map(str, scales)).encode(), xml):
            if address := _ADDRESS.search(xml, xml.rfind(b"<", 0, found.start()), found.end()):
                yield position_of(address[1].decode()), scales[int(found[1])]


def _xlsx_extent(xml: bytes) -> int:
    last_value = max(xml.rfind(b"v>"), xml.rfind(b"is>"), 0)
    last = _ADDRESS.match(xml, max(0, xml.rfind(b' r="', 0, last_value)))
    if not last:
        return 0
    row, column = position_of(last[1].decode())
    if (row + 1) * _SHEET_COLUMNS > _HARMLESS_EXTENT:
        far = set(re.findall(rb' r="([A-Z]{2,3})\d+"[^>]*(?<!/)>', xml))
        column = max([column, *(position_of(f"{letters.decode()}1")[1] for letters in far)])
    return (row + 1) * (column + 1)


# The types of record that we need, as [MS-XLSB] 2.3 numbers them.
_ROW, _CELL_ERROR, _FORMULA_ERROR, _FORMAT, _STYLE, _BOOK, _SHEET, _CELL_STYLES = (
    0,
    3,
    11,
    44,
    47,
    153,
    156,
    617,
)
_CELL_VALUES = range(2, 12)


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield the type and the content of each record of an xlsb part.

    Each record opens with its type and its size, seven bits to a byte.
    """
    position = 0
    while position < len(content):
        numbers = [0, 0]
        for which in (0, 1):
            for shift in (0, 7, 14, 21):
                numbers[which] |= (content[position] & 0x7F) << shift
                position += 1
                if content[position - 1] < 0x80:
                    break
        kind, size = numbers
        yield kind, content[position : position + size]
        position += size


def _wide_text(record: bytes, start: int) -> tuple[str, int]:
    end = start + 4 + 2 * max(0, struct.unpack_from("<i", record, start)[0])
    return record[start + 4 : end].decode("utf-16-le"), end


def _xlsb(package: zipfile.ZipFile) -> Callable[[str], Details]:
    targets = linked_parts(package, "workbook.bin")
    parts, system_1904 = {}, False
    for kind, record in _records(package.read("xl/workbook.bin")):
        if kind == _BOOK:
            system_1904 = bool(record[0] & 1)
        elif kind == _SHEET:
            link, end = _wide_text(record, 8)
            parts[_wide_text(record, end)[0]] = targets.get(link, "")
    formats, format_ids = {}, list[int]()
    for kind, record in _records(
        package.read("xl/styles.bin") if "xl/styles.bin" in package.namelist() else b""
    ):
        if kind == _FORMAT:
            formats[int.from_bytes(record[:2], "little")] = _wide_text(record, 2)[0]
        elif kind == _CELL_STYLES:
            format_ids.clear()
        elif kind == _STYLE:
            format_ids.append(int.from_bytes(record[2:4], "little"))
    scales = _magnifications(format_ids, formats)

    def formatted(name: str, column: int, wanted: Callable[[str], bool]) -> Iterator[tuple[int, str]]:
        codes, row = _wanted_formats(format_ids, formats, wanted), 0
        for kind, record in _records(package.read(parts[name]) if codes else b""):
            if kind == _ROW:
                row = int.from_bytes(record[:4], "little")
            elif kind in _CELL_VALUES:
                at, style = struct.unpack_from("<II", record)
                if at == column and (code := codes.get(style & 0xFFFFFF)):
                    yield row, code

    def read(name: str) -> Details:
        details, magnified = Details(system_1904=system_1904, formats=partial(formatted, name)), []
        row = height = width = 0
        for kind, record in _records(package.read(parts[name])):
            if kind == _ROW:
                row = int.from_bytes(record[:4], "little")
                details.hidden_rows += bool(record[11] & 0x10)
            elif kind in _CELL_VALUES:
                column, style = struct.unpack_from("<II", record)
                height, width = max(height, row + 1), max(width, column + 1)
                if kind in (_CELL_ERROR, _FORMULA_ERROR):
                    details.errors[row, column] = CellError(_ERROR_CODES.get(record[8], "#N/A"))
                elif scale := scales.get(style & 0xFFFFFF):
                    magnified.append(((row, column), scale))
        details.magnified, details.extent = magnified, height * width
        return details

    return read


_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


def _ods(package: zipfile.ZipFile) -> Callable[[str], Details]:
    from lxml import etree

    sheets: dict[str, Details] = {}
    details, magnified, row, width = Details(), list[tuple[Position, float]](), 0, 0
    tags = (_TABLE + "table", _TABLE + "table-row")
    for _, element in etree.iterparse(package.open("content.xml"), tag=tags, resolve_entities=False):
        if element.tag == tags[0]:
            details.magnified = magnified
            sheets[element.get(_TABLE + "name")] = details
            details, magnified, row, width = Details(), [], 0, 0
            continue
        rows = range(row, row + int(element.get(_TABLE + "number-rows-repeated", 1)))
        filled = list(_ods_cells(element))
        for columns, cell in filled:
            width = max(width, columns.stop)
            details.extent = rows.stop * width
            error, percent = _ods_error(cell), cell.get(_VALUE_TYPE) == "percentage"
            if (error or percent) and details.extent <= _limits.SHEET_CELLS:
                positions = [(r, c) for r in rows for c in columns]
                details.errors |= dict.fromkeys(positions, error) if error else {}
                magnified += [(position, PERCENT) for position in positions if percent]
        details.hidden_rows += (
            len(rows) if filled and element.get(_TABLE + "visibility", "visible") != "visible" else 0
        )
        row = rows.stop
        element.clear()
    return sheets.__getitem__


def _ods_cells(row: Any) -> Iterator[tuple[range, Any]]:
    """Yield the cells that are not empty, each with the columns that it stands for."""
    column = 0
    for cell in row:
        columns = range(column, column + int(cell.get(_TABLE + "number-columns-repeated", 1)))
        column = columns.stop
        if cell.get(_VALUE_TYPE) or cell.get(_TABLE + "formula"):
            yield columns, cell


def _ods_error(cell: Any) -> CellError | None:
    if cell.get(_CALC_TYPE) == "error":
        shown = "".join(cell.itertext()).strip()
        return CellError(shown if shown.startswith("#") else WRONG_KIND)
    return None if cell.get(_VALUE_TYPE) or len(cell) else NO_VALUE
