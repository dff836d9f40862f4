"""Reads CSV and similar text in pieces, and gives each row the number that Excel would show beside it."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from xlcredit._progress import progress
from xlcredit._text import counted, listed
from xlcredit._threads import side_by_side
from xlcredit.errors import InputError, Problem
from xlcredit.tables.arrow import ArrowColumn
from xlcredit.tables.cells import tidy
from xlcredit.tables.layout import header_in, surroundings_of, titles
from xlcredit.tables.non_data_rows import without_non_data_rows
from xlcredit.tables.reading import Conventions
from xlcredit.tables.table import Doubt, Table
from xlcredit.tables.text_files import SEPARATORS, STRAY, TextFile, open_text, refusing_bad_text, unreadable

_LARGEST_BLOCK = 1 << 22
_BYTES_PER_ROW = 16
_BARE_FIGURE = re.compile(r"\S*\d\S*")


def read_delimited(
    path: Path, expected: Collection[str], conventions: Conventions, rows: int
) -> Iterator[Table]:
    """Return the file's table in pieces of about `rows` rows. There is always at least one piece."""
    file = open_text(path, conventions.encoding, expected)
    return _Reader(file, expected, conventions).pieces(rows)


@dataclass
class _Rows:
    """Holds rows of text, each cut or filled to the usual width."""

    cells: Any
    ragged: dict[int, list[str]]
    """The rows that had another width, by their number."""


class _Reader:
    def __init__(self, file: TextFile, expected: Collection[str], conventions: Conventions) -> None:
        self._file, self._conventions = file, conventions
        self._header = header = header_in(file.head, file.path.name, expected)
        self._named = max(header.names) + 1
        self._header_width = max(map(len, file.head[header.first : header.body]))
        lengths = Counter(len(row) for row in file.head[header.first :] if len(row) >= self._named)
        self._names = [str(position) for position in range(lengths.most_common(1)[0][0])]
        self._settled: dict[tuple[str, str], str] = {}

    def pieces(self, rows: int) -> Iterator[Table]:
        parts: list[_Rows] = []
        first = following = 1
        blocks = self._blocks(min(rows * _BYTES_PER_ROW, _LARGEST_BLOCK))
        for block, done, cells in side_by_side(lambda part: (*part, self._regular(part[0])), blocks):
            progress(f"Reading {self._file.path.name}", done)
            parts.append(self._with_ragged(block, following) if cells is None else _Rows(cells, {}))
            following += len(parts[-1].cells)
            if done == 1 or following - max(first, self._header.body + 1) >= rows:
                cut_off = done == 1 and not block.endswith((b"\n", b"\r"))
                piece = self._piece(parts, first, cut_off)
                parts, first = [], following
                yield piece

    def _blocks(self, size: int) -> Iterator[tuple[bytes, float]]:
        with refusing_bad_text(self._file.path, self._file.encoding):
            yield from self._file.blocks(size)

    def _regular(self, block: bytes) -> Any:
        """Return a block's cells if its rows are all alike, which is the quick way. Otherwise return None."""
        try:
            return self._split(block)
        except pa.ArrowInvalid:
            return None

    def _with_ragged(self, block: bytes, first: int) -> _Rows:
        """Split a block that has titles or other ragged rows. `first` is the number of its first row."""
        texts: dict[int, str] = {}

        def set_aside(row: Any) -> str:
            texts[first + row.number - 1] = row.text
            return "skip"

        with refusing_bad_text(self._file.path, self._file.encoding):
            block.decode()
            try:
                regular = self._split(block, set_aside) if block else self._table([])
            except pa.ArrowInvalid:
                raise unreadable(self._file.path) from None
            ragged = {
                number: next(csv.reader(io.StringIO(text, newline=""), delimiter=self._file.separator), [])
                for number, text in texts.items()
            }
        is_ragged = np.zeros(len(regular) + len(ragged), bool)
        is_ragged[np.array(list(ragged), int) - first] = True
        order = np.where(is_ragged, len(regular) + is_ragged.cumsum(), (~is_ragged).cumsum()) - 1
        return _Rows(pa.concat_tables([regular, self._table(list(ragged.values()))]).take(order), ragged)

    def _split(self, block: bytes, set_aside: Any = None) -> Any:
        return pyarrow.csv.read_csv(
            pa.BufferReader(block),
            # Only a single thread tells the numbers of ragged rows. Blocks are split side by side instead.
            pyarrow.csv.ReadOptions(use_threads=False, block_size=len(block) + 1, column_names=self._names),
            pyarrow.csv.ParseOptions(
                delimiter=self._file.separator,
                newlines_in_values=b'"' in block,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(self._names, pa.string())),
        )

    def _table(self, rows: list[list[str]]) -> Any:
        columns = ([row[p] if p < len(row) else "" for row in rows] for p in range(len(self._names)))
        return pa.table([pa.array(column, pa.string()) for column in columns], self._names)

    def _piece(self, parts: list[_Rows], first: int, cut_off: bool) -> Table:
        file, header = self._file, self._header
        start = max(first, header.body + 1)
        body = pa.concat_tables([part.cells for part in parts]).slice(start - first)
        every = [_unwrapped(ArrowColumn("", column)) for column in body.columns]
        marks = file.spacing.name if file.spacing else SEPARATORS.get(file.separator, "marks")
        table = Table(
            file.path.name,
            [header.name(every[position], position) for position in header.names],
            np.arange(start, start + len(body)),
            self._conventions,
            file.separator,
            file.encoding,
            notes=[f"Read as {file.encoding} text with {marks}."],
            passed_over=titles(file.head, header),
            settled=self._settled,
        )
        unnamed = {p: c for p, c in enumerate(every) if p not in header.names and not c.blank().all()}
        table.surroundings = surroundings_of(header, {**unnamed}, start)
        ragged = {row: cells for part in parts for row, cells in part.ragged.items() if row >= start}
        self._check_quotes(table, every)
        self._check_widths(table, every, ragged, cut_off)
        if file.has_stray_bytes:
            _name_stray_bytes(table)
        table = without_non_data_rows(
            table, file.head[header.first : header.body], every[: min(header.names)]
        )
        dropped = {row.row for row in table.passed_over}
        if short := sum(len(cells) < self._named and row not in dropped for row, cells in ragged.items()):
            table.notes.append(
                f"The cells missing at the end of {counted(short, 'short row')} are read as blank."
            )
        if first > 1:
            table.passed_over[:] = [row for row in table.passed_over if row.row >= start]
        return table

    def _check_quotes(self, table: Table, every: list[ArrowColumn]) -> None:
        """Refuse a file with a quote that is never closed.

        Such a quote takes in whole rows. It shows as a cell of several lines that holds a row's figures.
        """
        separator = self._file.separator
        for column in every:
            rows = column.containing("\n", "\r")
            marks = pc.count_substring(column.take(rows).texts(), separator).to_numpy()
            for index in rows[marks >= self._named - 1].tolist():
                if any(
                    map(
                        _BARE_FIGURE.fullmatch,
                        re.split(f"[{re.escape(separator)}\r\n]", str(column.cell(index)))[1:],
                    )
                ):
                    raise InputError(
                        f'{table.source}, row {table.rows[index]}: a quote (") is opened and not closed, '
                        "so the rows after it would be lost. Remove or close it."
                    )

    def _check_widths(
        self, table: Table, every: list[ArrowColumn], ragged: dict[int, list[str]], cut_off: bool
    ) -> None:
        """Report the rows that have too many or too few cells, because their numbers may be under the wrong header."""
        long = {row for row, cells in ragged.items() if self._overflows(cells)}
        for column in every[self._header_width :]:
            long.update(table.rows[~column.blank()].tolist())
        message = (
            f'it has more cells than the header. Put quotes around a value with a "{self._file.separator}".'
        )
        short = [row for row, cells in ragged.items() if len(cells) < self._named and len(cells) > 0]
        if (spacing := self._file.spacing) and not spacing.aligned:
            long.update(short)
            message = "it has more or fewer values than the header. Fill in its blanks, and put quotes around names."
        table.problems += [Problem(table.source, row, "", message) for row in sorted(long)]
        if cut_off and len(table) and short == [table.rows[-1]]:
            message = "the last row is shorter than the others, so the file may be cut off. Export it again."
            table.problems.append(Problem(table.source, short[0], "", message))

    def _overflows(self, cells: list[str]) -> bool:
        """Tell whether a row has more cells than the header.

        If 1,200 has no quotes, its extra cell may push only a blank past the last column. That counts too.
        """
        if any(map(tidy, cells[self._named :])):
            return True
        pairs = (",".join(pair) for pair in pairwise(cells))
        split = self._file.separator == "," and len(cells) > len(self._names)
        return split and any(re.fullmatch(r"\D*[1-9]\d{0,2},\d{3}(\.\d+)?\D*", pair) for pair in pairs)


def _name_stray_bytes(table: Table) -> None:
    rows = np.unique(np.concatenate([column.containing(STRAY) for column in table.columns]))
    if rows.size or STRAY in "".join(table.names):
        where = f"row {listed(table.rows[rows])}" if rows.size else "the header"
        message = f"A byte in {where} is no letter, and is read as {STRAY}. Check the text there, and export it again."
        table.warn(Doubt(message))


def _unwrapped(column: ArrowColumn) -> ArrowColumn:
    """Return the column with ="00123" read as 00123. Exports write it so that Excel keeps the zeros."""
    if not column.containing('="').size:
        return column
    return ArrowColumn("", pc.replace_substring_regex(column.texts(), '^="([^"]*)"$', r"\1"))
