"""Reads workbooks in the XML format of Excel 2003, which many banking systems export under the name .xls."""

import datetime as dt
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from xlcredit import _limits
from xlcredit.errors import CellError, InputError
from xlcredit.tables.sheet_details import NO_VALUE, Details, Position, magnification

_NAMESPACE = "urn:schemas-microsoft-com:office:spreadsheet"
_SS = f"{{{_NAMESPACE}}}"
_VISIBLE = "{urn:schemas-microsoft-com:office:excel}Visible"
_OPENING = re.compile(rb"\W*<(\?xml|(\w+:)?Workbook)\b")


@dataclass
class XmlSheet:
    rows: list[list[Any]] = field(default_factory=list)
    details: Details = field(default_factory=Details)
    merged: list[tuple[Position, Position]] = field(default_factory=list)
    magnified: list[tuple[Position, float]] = field(default_factory=list)
    visible: bool = True
    next_row: int = 0
    width: int = 0


def is_xml_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(4096).replace(b"\0", b"")
    return bool(_OPENING.match(start)) and _NAMESPACE.encode() in start and b"<html" not in start.lower()


def xml_sheets(path: Path) -> dict[str, XmlSheet]:
    """Return the sheets by name. No entity is expanded, and no link is followed."""
    from lxml import etree

    size = path.stat().st_size
    _limits.check_limit(size, _limits.UNPACKED_BYTES, f"bytes in {path.name}", "Export it as CSV.")
    sheets: dict[str, XmlSheet] = {}
    sheet, styles = XmlSheet(), dict[str, float]()
    tags = [_VISIBLE, *(_SS + tag for tag in ("Style", "Row", "Worksheet"))]
    try:
        with path.open("rb") as file:
            start = file.read(1024)
            # Exports often print a blank line before the declaration, which XML does not allow.
            file.seek(len(start) - len(start.lstrip()))
            for _, element in etree.iterparse(file, tag=tags, resolve_entities=False, no_network=True):
                if element.tag == _SS + "Row":
                    _add_row(sheet, element, styles, path)
                elif element.tag == _SS + "Style":
                    for number_format in element.iter(_SS + "NumberFormat"):
                        code = _attribute(number_format, "Format").replace("Percent", "0%")
                        styles[_attribute(element, "ID")] = magnification(code)
                elif element.tag == _VISIBLE:
                    sheet.visible = "Hidden" not in (element.text or "")
                else:
                    sheet.details.magnified = sheet.magnified
                    name = _attribute(element, "Name") or "Sheet"
                    sheets[f"{name} ({len(sheets) + 1})" if name in sheets else name] = sheet
                    sheet = XmlSheet()
                element.clear()
    except InputError:
        raise
    except (etree.XMLSyntaxError, ValueError) as error:
        line = f" at line {error.lineno}" if isinstance(error, etree.XMLSyntaxError) else ""
        raise InputError(
            f"{path.name} is an XML workbook that is damaged or cut off{line}. Export it again."
        ) from None
    return sheets


def _attribute(element: Any, name: str) -> str:
    return str(element.get(_SS + name) or element.get(name) or "")


def _count(element: Any, name: str) -> int:
    return max(0, int(_attribute(element, name) or 0))


def _add_row(sheet: XmlSheet, element: Any, styles: dict[str, float], path: Path) -> None:
    """Add one row to a sheet.

    The file leaves out empty rows and cells, and the next one gives its index.
    """
    row = max(sheet.next_row, _count(element, "Index") - 1)
    sheet.next_row = row + 1 + _count(element, "Span")
    sheet.details.hidden_rows += _attribute(element, "Hidden") == "1"
    values, column = {}, 0
    for cell in element.iterchildren(_SS + "Cell"):
        column = max(column, _count(cell, "Index") - 1)
        across, down = _count(cell, "MergeAcross"), _count(cell, "MergeDown")
        if (value := _value(cell)) is not None:
            values[column] = value
            if down:
                sheet.merged.append(((row, column), (row + down, column + across)))
            if (scale := styles.get(_attribute(cell, "StyleID"), 1)) != 1:
                sheet.magnified.append(((row, column), scale))
        column += 1 + across
    if values:
        sheet.width = max(sheet.width, max(values) + 1)
        advice = "Delete the stray cells far from the table, or export it as CSV."
        _limits.check_limit((row + 1) * sheet.width, _limits.SHEET_CELLS, f"cells in {path.name}", advice)
        sheet.rows.extend([[]] * (row - len(sheet.rows)))
        sheet.rows.append([values.get(position) for position in range(max(values) + 1)])


def _value(cell: Any) -> Any:
    data = cell.find(_SS + "Data")
    text = "" if data is None else "".join(data.itertext()).strip()
    if not text:
        return NO_VALUE if data is None and _attribute(cell, "Formula") else None
    kind = _attribute(data, "Type")
    try:
        if kind == "Number":
            return float(text) if len(text) < 16 or not text.isdigit() else int(text)
        if kind == "DateTime":
            return dt.date.fromisoformat(text[:10])
    except ValueError:
        return text
    return CellError(text) if kind == "Error" else text == "1" if kind == "Boolean" else text
