"""A workbook's saved values, read by a library that shares no code with ours."""

import io
from functools import lru_cache

import openpyxl
from openpyxl.utils import range_boundaries


@lru_cache(maxsize=8)
def _read(content):
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    values = {}
    for sheet in book:
        sheet.reset_dimensions()
        for row, line in enumerate(sheet.values, 1):
            values |= {(sheet.title, row, at): v for at, v in enumerate(line, 1) if v not in (None, "")}
    ranges = {name: defined for name, defined in book.defined_names.items() if "(" not in defined.attr_text}
    return values, {name: next(defined.destinations) for name, defined in ranges.items()}


def cells(content):
    """The cells that are not empty, by sheet, row and column, counted from 1."""
    return _read(content)[0]


def named(content):
    """The value of each defined name's first cell."""
    values, names = _read(content)
    corners = {name: (sheet, *range_boundaries(address)[1::-1]) for name, (sheet, address) in names.items()}
    return {name: values.get(corner) for name, corner in corners.items()}
