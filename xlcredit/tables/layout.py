"""Finds the table in a sheet that is laid out for people, with its header under any titles."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from xlcredit import _limits
from xlcredit.errors import InputError, MissingError
from xlcredit.tables.cell_kinds import is_number, is_word
from xlcredit.tables.cells import Cell, Grid, label, tidy
from xlcredit.tables.columns import CellColumn, Column
from xlcredit.tables.non_data_rows import without_non_data_rows
from xlcredit.tables.reading import Conventions
from xlcredit.tables.table import PassedOver, Surroundings, Table, header_key
from xlcredit.tables.units import is_unit, scale_in_titles

HEAD_ROWS = 200
_MOST_UNNAMED = 20
Rows = Sequence[Sequence[Cell]]


@dataclass(frozen=True)
class Header:
    first: int
    """The index of the header's first row."""
    body: int
    """The index of the first row under it."""
    names: dict[int, tuple[str, ...]]
    """For each column that has a header, its full name and then other readings of it."""
    known: int
    """How many of the names the caller expects."""
    title_scale: float = 1.0

    def name(self, column: Column, position: int) -> Column:
        column.name, *aliases = self.names[position]
        column.aliases, column.title_scale = tuple(aliases), self.title_scale
        return column


def find_header(rows: Rows, expected: Collection[str] = ()) -> Header | None:
    """Find the header among the first rows of a sheet. `expected` are headers that the caller would recognise."""
    vocabulary = {header_key(spelling) for spelling in expected} - {""}
    head = rows[:HEAD_ROWS]
    if not any(map(_width, head)):
        return None
    first = _header_row(head, vocabulary)
    single = _header(head, first, 1, vocabulary)
    if first and _could_be_upper_half(head[first - 1]):
        double = _header(head, first - 1, 2, vocabulary)
        if double.known > single.known or (
            double.known == single.known and _leans_on(*head[first - 1 : first + 1])
        ):
            return double
    if first + 1 < len(head):
        double = _header(head, first, 2, vocabulary)
        if _is_lower_half(head[first:], double.known > single.known, bool(single.known)):
            return double
    return single


def _width(row: Sequence[Cell]) -> int:
    return sum(cell is not None for cell in row)


def _all_text(row: Sequence[Cell]) -> bool:
    filled = [cell for cell in row if cell is not None]
    return bool(filled) and all(isinstance(c, str) and (is_unit(c) or not is_number(c)) for c in filled)


def _header_row(head: Rows, vocabulary: set[str]) -> int:
    widths = list(map(_width, head))
    wide = Counter(width for width in widths if width > 1)
    usual = max(wide, key=lambda width: (wide[width], width), default=1)
    candidates = [i for i, width in enumerate(widths) if width >= min(usual, max(2, 0.6 * usual))]
    known = {
        i: len(vocabulary & {header_key(cell) for cell in row if isinstance(cell, str)}) if vocabulary else 0
        for i, row in enumerate(head)
    }
    first = candidates[0]
    # "Branch: | Nairobi" above the table is as wide as a narrow table, but the real header knows more words.
    best = max(
        (i for i in known if i in candidates or known[i] > 1), key=lambda i: (known[i], i in candidates)
    )
    above_table = widths[first] < usual or any(label(cell).endswith(":") for cell in head[first])
    if known[best] > known[first] and (known[best] > 1 or above_table):
        return best
    if above_table and not known[first]:
        full = next(
            (i for i in candidates[1:] if widths[i] >= usual and _could_be_upper_half(head[i])), first
        )
        beneath = head[full + 1 : full + 2]
        if beneath and not _all_text(beneath[0]) and not any(w >= usual for w in widths[first + 1 : full]):
            return full
    return first


def _could_be_upper_half(row: Sequence[Cell]) -> bool:
    """Tell whether a row could be the first of a header's two rows.

    A title cannot: it starts at the left and stands alone. Nor can "Branch:", which introduces a value.
    """
    alone = _width(row) == 1 and row[0] is not None
    return _all_text(row) and not alone and not any(":" in label(cell) for cell in row)


def _leans_on(upper: Sequence[Cell], lower: Sequence[Cell]) -> bool:
    """Tell whether the lower row needs the upper one: it has gaps or repeated names, or the upper row completes it."""
    names = [cell for cell in lower if cell is not None]
    gaps = any(above is not None and below is None for above, below in zip(upper, lower, strict=False))
    units = any(is_unit(label(cell)) for cell in upper if cell is not None)
    return (_width(upper) > 1 and (gaps or units or _width(upper) >= len(names))) or len(set(names)) < len(
        names
    )


def _is_lower_half(rows: Rows, gains: bool, recognised: bool) -> bool:
    """Tell whether `rows[1]` continues the header above it. A first loan must never be taken for that."""
    upper, lower, *rest = rows
    if not _all_text(lower):
        return False
    if all(is_unit(label(cell)) for cell in lower if cell is not None):
        return True
    if _width(lower) < 2 or not all(is_word(c) or is_unit(label(c)) for c in lower if c is not None):
        return False
    body = [row for row in rest[:6] if _width(row) > 1]
    over_figures = [
        cell
        for position, cell in enumerate(lower)
        if body and cell is not None and all(_is_figure(row, position) for row in body)
    ]
    start = next(position for position, cell in enumerate(upper) if cell is not None)
    fills = any(a is None and b is not None for a, b in zip(upper[start:], lower[start:], strict=False))
    if gains or (fills and (over_figures or lower[start:][:1] == [None])):
        return True
    return not recognised and len(set(over_figures)) > 1 and not re.search(r"\d", "".join(map(label, lower)))


def _is_figure(row: Sequence[Cell], position: int) -> bool:
    return position < len(row) and row[position] is not None and not is_word(row[position])


def _header(rows: Rows, first: int, height: int, vocabulary: set[str]) -> Header:
    upper = [" ".join(label(cell).split()) for cell in rows[first]]
    lower = [" ".join(label(cell).split()) for cell in rows[first + 1]] if height == 2 else []
    names: dict[int, tuple[str, ...]] = {}
    group = ""
    for position in range(max(len(upper), len(lower))):
        above, below = (row[position] if position < len(row) else "" for row in (upper, lower))
        group = above or group
        if below:
            readings = (f"{group} {below}".strip(), below, above)
            names[position] = tuple(dict.fromkeys(filter(None, readings)))
        elif above:
            names[position] = (above,)
    known = {
        key
        for readings in names.values()
        for key in [k for k in map(header_key, readings) if k in vocabulary][:1]
    }
    scale = scale_in_titles(cell for row in rows[:first] for cell in row if isinstance(cell, str))
    return Header(first, first + height, names, len(known), scale)


def head_of(rows: Sequence[Sequence[object]]) -> tuple[int, Grid]:
    """Return the index of a grid's first row that is not blank, and the rows from there that may hold a header."""
    start = next((i for i, row in enumerate(rows) if any(tidy(cell) is not None for cell in row)), 0)
    return start, [[tidy(cell) for cell in row] for row in rows[start : start + HEAD_ROWS]]


def header_in(head: Rows, source: str, expected: Collection[str]) -> Header:
    """Return the header that `find_header` finds. Raise an error if there is none."""
    _limits.check_limit(max(map(_width, head), default=0), _limits.COLUMNS, f"columns in {source}")
    header = find_header(head, expected)
    if header is None:
        raise MissingError(f"{source} is empty. It needs a header row, with a row of data under it.")
    vocabulary = set(map(header_key, expected)) - {""}
    for row in () if header.known else head:
        words = re.split(r"[,;|\t]|  +", next(filter(None, map(label, row)), ""))
        if len(vocabulary & set(map(header_key, words))) > 1:
            raise InputError(
                f"{source} has each row in one cell, or in columns of fixed width. Split it in Excel with "
                "Data > Text to Columns, and save it again."
            )
    return header


def table_from_grid(
    rows: Sequence[Sequence[object]],
    source: str,
    expected: Collection[str] = (),
    conventions: Conventions | None = None,
) -> Table:
    """Return the table in a grid of cells, without its titles, totals and notes."""
    header = header_in(head_of(rows)[1], source, expected)
    return table_under(header, rows, source, conventions or Conventions())


def table_under(
    header: Header, rows: Sequence[Sequence[object]], source: str, conventions: Conventions
) -> Table:
    """Return the table under a known header, without its titles, totals and notes."""
    start, head = head_of(rows)
    body = rows[start + header.body :]

    def column(position: int) -> Column:
        return CellColumn("", [row[position] if position < len(row) else None for row in body])

    columns = [header.name(column(position), position) for position in header.names]
    numbers = np.arange(len(body)) + start + header.body + 1
    table = Table(source, columns, numbers, conventions, passed_over=titles(head, header, start))
    glance = body[:: max(1, len(body) // HEAD_ROWS)]
    others = {
        p for row in glance for p, cell in enumerate(row) if p not in header.names and tidy(cell) is not None
    }
    unnamed = {position: column(position) for position in sorted(others)[:_MOST_UNNAMED]}
    table.surroundings = surroundings_of(header, unnamed, start + header.body + 1)
    # A total's label may stand to the left of the table, in a column that has no header.
    margin = [column(position) for position in range(min(header.names))[-2:]]
    return without_non_data_rows(table, head[header.first : header.body], margin)


def surroundings_of(header: Header, unnamed: dict[int, Column], first_row: int) -> Surroundings:
    """Name the columns that have no header, which are given by position, and find those that stand apart."""
    for position, column in unnamed.items():
        column.name = f"Unnamed column {position + 1}"
    names = {p: column.name for p, column in unnamed.items()} | {p: own[0] for p, own in header.names.items()}
    gap = next(position for position in count(min(header.names)) if position not in names)
    return Surroundings(list(unnamed.values()), first_row, [names[p] for p in sorted(names) if p > gap])


def titles(head: Rows, header: Header, offset: int = 0) -> list[PassedOver]:
    rows = enumerate(head[: header.first], offset + 1)
    return [PassedOver(number, "title", tuple(row)) for number, row in rows if _width(row)]
