"""Splits text that has no separator: columns of fixed width, or values with spaces between them."""

import re
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from xlcredit.tables.cell_kinds import is_number
from xlcredit.tables.table import header_key

_SAMPLE_LINES = 2_000
_HEADER_LINES = 40
_TITLES_WITH_FIGURES = 5
_LONGEST_LINE = 10_000
_RULER = re.compile(r" *[-=_]{2,}(?: +[-=_]{2,})+ *")
_VALUE = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_FIGURE = re.compile(r"(?<!\S)[-(]?[\d.,]*\d\S*")
Span = tuple[int, int]
Split = Callable[[str], list[str]]


@dataclass(frozen=True)
class Spacing:
    """Says how to split each line into cells."""

    name: str
    aligned: bool
    """Whether a blank cell keeps its place. If not, a row with too few values cannot be read."""
    known: int
    """How many of the headers the caller expects."""
    _split: Split
    _titles: frozenset[str]

    def cells(self, line: str) -> list[str]:
        line = _plain(line)
        return [line.strip()] if self._titles and _masked(line) in self._titles else self._split(line)


def lines_of(text: str) -> list[str]:
    lines = re.split("\r\n|\r|\n", text)
    return lines if lines[-1] else lines[:-1]


def find_spacing(text: str, vocabulary: Collection[str]) -> Spacing | None:
    """Return the way to split `text` that reveals most headers, or None if its lines show no columns."""
    lines = [_plain(line) for line in lines_of(text[: 200 * _SAMPLE_LINES])[:_SAMPLE_LINES]]
    if len(text) > 200 * _SAMPLE_LINES:
        lines.pop()
    if max(map(len, lines), default=0) > _LONGEST_LINE:
        return None
    found: list[tuple[int, bool, int, Spacing]] = []
    rows_seen = 0
    for top, header in enumerate(lines[:_HEADER_LINES]):
        titles = frozenset(_masked(line) for line in lines[:top] if any(map(str.isalnum, line)))
        skipped = {*titles, _masked(header)}
        body = [line for line in lines[top + 1 :] if re.search(r"\w", line) and _masked(line) not in skipped]
        words = header.split()
        if (
            len(words) < 2
            or not body
            or _RULER.fullmatch(header)
            or 2 * sum(map(is_number, words)) > len(words)
        ):
            continue
        ruler = next((line for line in lines[top + 1 : top + 3] if _RULER.fullmatch(line)), "")
        ways: list[tuple[str, bool, Split | None]] = [
            ("columns of fixed width", True, _fixed_width(header, ruler, body)),
            *(("spaces", False, _alike(split, header, body)) for split in (_at_wide_gaps, _at_spaces)),
        ]
        # Under a line that could be the header, one with figures is a row, unless its words say otherwise.
        is_row = bool(found) and any(map(is_number, words))
        for name, aligned, split in ways:
            if split and len(names := split(header)) > 1:
                known = len(set(vocabulary) & set(map(header_key, names)) - {""})
                spacing = Spacing(name, aligned, known, split, titles)
                found += [(known if known > 1 else 0, bool(ruler), len(names), spacing)] * (
                    known > 1 or not is_row
                )
        rows_seen += is_row
        if rows_seen > _TITLES_WITH_FIGURES or any(way[0] or way[1] for way in found):
            break
    return max(found, key=lambda way: way[:3])[3] if found else None


def _plain(line: str) -> str:
    return line.replace("\f", "").replace("\u00a0", " ").expandtabs().rstrip()


def _masked(line: str) -> str:
    """Return a line with its numbers masked, so that a page's title is the same on every page."""
    return re.sub(r"\d+", "9", " ".join(line.split()))


def _at_spaces(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [bare or quoted.replace('""', '"') for quoted, bare in _VALUE.findall(line)]


def _at_wide_gaps(line: str) -> list[str]:
    return re.split("  +", line.strip())


def _alike(split: Split, header: str, body: list[str]) -> Split | None:
    width = len(split(header))
    return split if sum(len(split(line)) == width for line in body) > len(body) / 2 else None


def _fixed_width(header: str, ruler: str, body: list[str]) -> Split | None:
    figures = [len(_FIGURE.findall(line)) for line in body]
    usual = Counter(figures).most_common(1)[0][0]
    # Headings, notes and the labels of totals run across the columns.
    rows = [
        line
        for line, count in zip(body, figures, strict=True)
        if count >= min(usual, 2) and not re.search(r"total|page\b|:\s", line, re.IGNORECASE)
    ]
    if not rows or not (ruler or any("  " in line.strip() for line in (header, *rows))):
        return None
    spans = [found.span() for found in re.finditer(r"\S+", ruler)] or _spans(header, rows)
    gutters = [(left[1], right[0]) for left, right in pairwise(spans)]
    # Figures grow to the left and names to the right, so a cut is tried first on the side that does not grow.
    cuts = [
        tuple(range(start, end)) if _holds_figures(rows, span) else tuple(range(end - 1, start - 1, -1))
        for (start, end), span in zip(gutters, spans[1:], strict=True)
    ]

    def split(line: str) -> list[str]:
        """Return the cells of a line.

        A value that fills the whole gap between two columns is never cut. It stays whole, and the next cell is blank.
        """
        cells, start, owed = [], 0, 0
        for gutter in cuts:
            cut = next((at for at in gutter if line[at : at + 1] in " "), None)
            if cut is None:
                owed += 1
            else:
                cells += [line[start:cut].strip(), *[""] * owed]
                start, owed = cut, 0
        return [*cells, line[start:].strip(), *[""] * owed]

    whole = all(split(header)) and sum(all(split(line)[-1:]) or len(line) < spans[-1][0] for line in rows)
    return split if whole > len(rows) / 2 and not _has_joined_figures(rows, split) else None


def _holds_figures(rows: list[str], span: Span) -> bool:
    return any(is_number(line[span[0] : span[1]].strip()) for line in rows[:20])


def _has_joined_figures(rows: list[str], split: Split) -> bool:
    """Tell whether many lines leave several values in one cell, which shows that they are not aligned."""
    joined = (any(re.fullmatch(r"\S*\d\S*(?:  +\S*\d\S*)+", cell) for cell in split(line)) for line in rows)
    return sum(joined) > len(rows) / 4


def _spans(header: str, rows: list[str]) -> list[Span]:
    """Return the runs of positions that lines fill. A run needs both a header and values, or it joins its neighbour."""
    width = max(map(len, (header, *rows)))
    letters = np.array([line.ljust(width) for line in (header, *rows)]).view(np.uint32).reshape(-1, width)
    named, counts = letters[0] != ord(" "), (letters[1:] != ord(" ")).sum(axis=0)
    filled = counts > len(rows) // 50
    edges = np.flatnonzero(np.diff(named | filled, prepend=False, append=False)).reshape(-1, 2).tolist()
    spans: list[Span] = []
    for start, end in edges:
        if spans:
            before = slice(*spans[-1])
            one_header = start - before.stop == 1 and named[before.stop - 1] and named[start]
            lacks_values = not (filled[before].any() and filled[start:end].any())
            if (one_header and lacks_values) or not (named[before].any() and named[start:end].any()):
                start = spans.pop()[0]
        spans.append((start, end))
    return spans
