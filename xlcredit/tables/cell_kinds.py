"""Tells whether a cell looks like a number, a word or a code."""

import re

from xlcredit.tables.cells import Cell, error_in, means_blank
from xlcredit.tables.numbers import spell


def is_number(cell: Cell) -> bool:
    return isinstance(cell, int | float) or (isinstance(cell, str) and spell(cell) is not None)


def is_word(cell: Cell) -> bool:
    """Tell whether a cell is text that is not a number, a date, a code such as LN-0042, an error or NULL."""
    if not isinstance(cell, str) or is_number(cell) or means_blank(cell) or error_in(cell):
        return False
    return not re.search(r"\d", cell) or (" " in cell and not cell[0].isdigit())


def is_code(cell: Cell) -> bool:
    """Tell whether a cell is an id such as LN-0042."""
    return isinstance(cell, str) and bool(re.fullmatch(r"(?=.*\d)[^\W\d]\S*", cell)) and not is_number(cell)
