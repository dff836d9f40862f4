"""One grid of cells, saved in each form that we read. The xlsb and ods writers follow the formats' own texts."""

import csv
import datetime as dt
import struct
import zipfile
from dataclasses import dataclass
from xml.sax.saxutils import escape, quoteattr

import pyarrow as pa
import pyarrow.parquet
import xlsxwriter
import xlwt

from xlcredit.errors import CellError

WORKBOOKS = ("xlsx", "xlsm", "xls", "xlsb", "ods")
ERROR_NUMBERS = {"#DIV/0!": 7, "#VALUE!": 15, "#REF!": 23, "#N/A": 42}


@dataclass(frozen=True)
class Shown:
    """A number with a number format."""

    value: float
    format: str


def save_csv(path, rows, separator=",", encoding="utf-8", ending="\r\n", quoting=csv.QUOTE_MINIMAL):
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file, delimiter=separator, lineterminator=ending, quoting=quoting)
        writer.writerows([c.code if isinstance(c, CellError) else c for c in row] for row in rows)
    return path


def save_parquet(path, rows):
    header, *body = rows
    pyarrow.parquet.write_table(pa.table([list(column) for column in zip(*body, strict=True)], header), path)
    return path


def save(folder, kind, rows=None, *, sheets=None, hidden=(), system_1904=False):
    """`rows` on one sheet, or `sheets` by name. `hidden` are row indices."""
    path = folder / f"book.{kind}"
    if kind in ("csv", "parquet"):
        return {"csv": save_csv, "parquet": save_parquet}[kind](path, rows)
    writer = {"xlsx": _xlsx, "xlsm": _xlsx, "xls": _xls, "xlsb": _xlsb, "ods": _ods}[kind]
    writer(path, sheets or {"Sheet1": rows}, hidden, system_1904)
    return path


def _cells(rows, system_1904):
    epoch = dt.date(1904, 1, 1) if system_1904 else dt.date(1899, 12, 30)
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            if isinstance(cell, dt.date):
                yield r, c, (cell - epoch).days, "yyyy-mm-dd"
            elif isinstance(cell, Shown):
                yield r, c, cell.value, cell.format
            elif cell is not None:
                yield r, c, cell, "General"


def _xlsx(path, sheets, hidden, system_1904):
    options = {"date_1904": system_1904, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(path, options) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for r, c, value, code in _cells(rows, system_1904):
                if isinstance(value, CellError):
                    sheet.write_formula(r, c, "=1/0", None, value.code)
                else:
                    sheet.write(
                        r, c, value, None if code == "General" else book.add_format({"num_format": code})
                    )
            for row in hidden:
                sheet.set_row(row, None, None, {"hidden": True})


def _xls(path, sheets, hidden, system_1904):
    book, styles = xlwt.Workbook(), {}
    book.dates_1904 = system_1904
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for r, c, value, code in _cells(rows, system_1904):
            if isinstance(value, CellError):
                sheet.row(r).set_cell_error(c, ERROR_NUMBERS[value.code])
            else:
                sheet.write(r, c, value, styles.setdefault(code, xlwt.easyxf(num_format_str=code)))
        for row in hidden:
            sheet.row(row).hidden = True
    book.save(str(path))


def _record(kind, *parts):
    def seven_bits(number):
        return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + seven_bits(number >> 7)

    return seven_bits(kind) + seven_bits(len(content := b"".join(parts))) + content


def _wide(text):
    return struct.pack("<I", len(text.encode("utf-16-le")) // 2) + text.encode("utf-16-le")


def _xlsb_sheet(rows, codes, hidden, system_1904):
    size = struct.pack(
        "<4I", 0, max(len(rows), 1) - 1, 0, max(map(len, rows), default=1) - 1 if any(rows) else 0
    )
    records, last = [_record(129), _record(148, size), _record(145)], None
    for r, c, value, code in _cells(rows, system_1904):
        if r != last:
            records.append(_record(0, struct.pack("<IIHBBBI", r, 0, 300, 0, 16 * (r in hidden), 0, 0)))
        last, place = r, struct.pack("<II", c, codes.setdefault(code, len(codes)))
        if isinstance(value, CellError):
            records.append(_record(3, place, bytes([ERROR_NUMBERS[value.code]])))
        elif isinstance(value, str):
            records.append(_record(6, place, _wide(value)))
        else:
            records.append(_record(5, place, struct.pack("<d", value)))
    return b"".join([*records, _record(146), _record(130)])


def _xlsb(path, sheets, hidden, system_1904):
    schemas, codes = "http://schemas.openxmlformats.org", {"General": 0}

    def links(*targets):
        each = (
            f'<Relationship Id="{name}" Type="{schemas}/officeDocument/2006/relationships/{kind}" Target="{part}"/>'
            for name, kind, part in targets
        )
        return f'<Relationships xmlns="{schemas}/package/2006/relationships">{"".join(each)}</Relationships>'

    with zipfile.ZipFile(path, "w") as package:
        tabs = [(f"rId{n}", "worksheet", f"worksheets/sheet{n}.bin") for n in range(1, len(sheets) + 1)]
        for (_, _, part), rows in zip(tabs, sheets.values(), strict=True):
            package.writestr(f"xl/{part}", _xlsb_sheet(rows, codes, hidden, system_1904))
        main = "application/vnd.ms-excel.sheet.binary.macroEnabled.main"
        types = f'<Types xmlns="{schemas}/package/2006/content-types"><Default Extension="bin" ContentType="{main}"/>'
        package.writestr("[Content_Types].xml", types + "</Types>")
        package.writestr("_rels/.rels", links(("rId1", "officeDocument", "xl/workbook.bin")))
        package.writestr("xl/_rels/workbook.bin.rels", links(*tabs, ("rId99", "styles", "styles.bin")))
        names = [
            _record(156, struct.pack("<II", 0, n), _wide(f"rId{n}"), _wide(name))
            for n, name in enumerate(sheets, 1)
        ]
        properties = _record(153, struct.pack("<II", system_1904, 0), _wide(""))
        book = [
            _record(131),
            properties,
            _record(143),
            *names,
            _record(144),
            _record(157, bytes(26)),
            _record(132),
        ]
        package.writestr("xl/workbook.bin", b"".join(book))
        count = struct.pack("<I", len(codes))
        formats = [_record(44, struct.pack("<H", 164 + n), _wide(code)) for code, n in codes.items()]
        styles = [_record(47, struct.pack("<HH10xH", 0, 164 + n, 1)) for n in codes.values()]
        parts = [_record(278), _record(615, count), *formats, _record(616), _record(617, count), *styles]
        package.writestr("xl/styles.bin", b"".join([*parts, _record(618), _record(279)]))


def _ods_cell(cell):
    if cell is None:
        return "<table:table-cell/>"
    if isinstance(cell, CellError):
        facts, text = 'table:formula="of:=1/0" office:value-type="string" office:string-value=""', cell.code
        facts += ' calcext:value-type="error"'
    elif isinstance(cell, str):
        facts, text = 'office:value-type="string"', escape(cell)
    elif isinstance(cell, dt.date):
        facts, text = f'office:value-type="date" office:date-value="{cell}"', cell
    else:
        kind = "percentage" if isinstance(cell, Shown) and "%" in cell.format else "float"
        text = getattr(cell, "value", cell)
        facts = f'office:value-type="{kind}" office:value="{text!r}"'
    return f"<table:table-cell {facts}><text:p>{text}</text:p></table:table-cell>"


def _ods(path, sheets, hidden, system_1904):
    oasis, kind = "urn:oasis:names:tc:opendocument:xmlns", "application/vnd.oasis.opendocument.spreadsheet"
    spaces = " ".join(f'xmlns:{name}="{oasis}:{name}:1.0"' for name in ("office", "table", "text"))
    spaces += ' xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"'
    tables = ""
    for name, rows in sheets.items():
        tables += f"<table:table table:name={quoteattr(name)}>"
        for r, row in enumerate(rows):
            tables += '<table:table-row table:visibility="filter">' if r in hidden else "<table:table-row>"
            tables += "".join(map(_ods_cell, row or [None])) + "</table:table-row>"
        tables += "</table:table>"
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    with zipfile.ZipFile(path, "w") as package:
        package.writestr("mimetype", kind)
        package.writestr(
            "META-INF/manifest.xml", f'<manifest:manifest xmlns:manifest="{oasis}:manifest:1.0"/>'
        )
        package.writestr("content.xml", f"<office:document-content {spaces}>{body}</office:document-content>")
