"""Finds the rows of a report that are not data: totals, repeated headers, headings and footnotes.

A row is passed over only on evidence. One that could be a total or a loan is kept, and reported as a problem.
"""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import product

import numpy as np

from xlcredit._arrays import Bools, Ints
from xlcredit._text import key
from xlcredit.errors import InputError
from xlcredit.tables.cell_kinds import is_code, is_number, is_word
from xlcredit.tables.cells import Cell, error_in, label
from xlcredit.tables.columns import Column
from xlcredit.tables.row_labels import CARRIED, NOTE, PROSE, SUMMARY, TOTAL_STEMS, Wording, total_wording
from xlcredit.tables.row_sums import RowSums
from xlcredit.tables.table import PassedOver, Table

_DOUBT = "doubt"
_DOUBT_MESSAGE = (
    'it could be a total or a row of data. If it is a total, delete it or label it "Subtotal". '
    "If not, fill in its blanks and give it an id such as L001."
)
_SAMPLE = 100
_FOOT = 20
_MOST_UNLABELLED = 10_000
_TRUSTED_AFTER = 2


def without_non_data_rows(
    table: Table, header_rows: Sequence[Sequence[Cell]], margin: Sequence[Column] = ()
) -> Table:
    """Drop the rows that are not data, and list them in `passed_over`. `margin` are columns with no header."""
    if not len(table) or not table.columns:
        return table
    sieve = _Sieve(table, header_rows, margin)
    keep = sieve.filled > 0
    for index, kind in sieve.verdicts().items():
        if kind == _DOUBT:
            table.complain([index], None, _DOUBT_MESSAGE)
        else:
            keep[index] = False
            cells = tuple(column.cell(index) for column in table.columns)
            table.passed_over.append(PassedOver(int(table.rows[index]), kind, cells))
    if keep.all():
        return table
    kept = np.flatnonzero(keep)
    inside = np.flatnonzero(sieve.filled[: kept[-1]] == 0) if kept.size else kept
    for index in inside.tolist():
        # A heading may stand alone in the margin.
        words = tuple(cell for column in margin if is_word(cell := column.cell(index)))
        table.passed_over.append(PassedOver(int(table.rows[index]), "note" if words else "empty", words))
    dropped = set(table.rows[~keep & (sieve.filled > 0)].tolist())
    table.problems[:] = [problem for problem in table.problems if problem.row not in dropped]
    return table.take(kept)


class _Sieve:
    """Picks out odd rows by whole columns, then compares each with ordinary ones."""

    def __init__(self, table: Table, header_rows: Sequence[Sequence[Cell]], margin: Sequence[Column]) -> None:
        self._columns, self._margin = [*margin, *table.columns], len(margin)
        self._table = table
        self._blanks = [column.blank() for column in self._columns]
        self.filled: Ints = np.full(len(table), len(table.columns), np.int16)
        for blank in self._blanks[self._margin :]:
            self.filled -= blank
        titles = [row.cells for row in table.passed_over if row.kind == "title"]
        self._headers = [_keys(row) for row in header_rows]
        self._titles = [_keys(row, digits="9") for row in titles]
        self._openings = {first for row in (*header_rows, *titles) if isinstance(first := _first(row), str)}
        self._labels = [column.containing(*TOTAL_STEMS) for column in self._columns]
        self._learn_ordinary_rows()
        self._sums = RowSums([self._columns[p] for p in self._figures], table.conventions.decimal)
        self._verdicts: dict[int, str] = {}
        self._breaks = [0]
        self._after_total = False

    def _learn_ordinary_rows(self) -> None:
        rows = np.arange(0, len(self.filled), max(1, len(self.filled) // _SAMPLE))
        unlabelled = rows[
            ~np.isin(rows, np.concatenate(self._labels), kind="table") & (self.filled[rows] > 1)
        ]
        rows = unlabelled if unlabelled.size else rows
        rows = rows[self.filled[rows] >= np.median(self.filled[rows])]
        cells = [self._cells(index) for index in rows.tolist()]
        cells = [row for row in cells if _keys(row[self._margin :]) not in self._headers] or cells
        self._usual: list[int] = []
        self._words: set[int] = set()
        self._figures: list[int] = []
        self._id: int | None = None
        for position in range(self._margin, len(self._columns)):
            sample = [row[position] for row in cells if row[position] is not None]
            if sum(map(is_word, sample)) > len(sample) / 2:
                self._words.add(position)
            elif any(map(is_number, sample)):
                self._figures.append(position)
            if len(sample) > 0.9 * len(cells):
                self._usual.append(position)
                unique = len(set(sample)) > 0.9 * len(sample)
                if unique and (self._id is None or (self._id in self._words and is_code(sample[0]))):
                    self._id = position

    def verdicts(self) -> dict[int, str]:
        """Return the kind of each row that is not plainly data, by its index."""
        rows, labels = self._odd_rows()
        self._odd = rows
        borne = Counter[int]()
        for index, name in zip(rows.tolist(), labels.tolist(), strict=True):
            # A segment called "Total care" need not be weighed again for each of its loans.
            if name >= 0 and borne[name] >= _TRUSTED_AFTER:
                continue
            if kind := self._kind(index):
                self._verdicts[index] = kind
                self._breaks.append(index + 1)
            borne[name] += -len(rows) if kind else 1
        return self._verdicts

    @cached_property
    def _gaps(self) -> Ints:
        """Count, for each row, the blank cells that ordinary rows fill."""
        gaps = np.zeros(len(self.filled), np.int16)
        for position in self._usual:
            gaps += self._blanks[position]
        return gaps

    @cached_property
    def _last(self) -> int:
        """Return the last row with an id and no gaps. The table's foot follows it."""
        sound = (self._gaps == 0) & ~self._nameless
        return len(sound) - 1 - int(sound[::-1].argmax()) if sound.any() else len(sound)

    @cached_property
    def _nameless(self) -> Bools:
        """Return the rows with a blank or a word where others have an id."""
        if self._id is None:
            return np.zeros(len(self.filled), bool)
        blank = self._blanks[self._id]
        return blank if self._id in self._words else blank | self._columns[self._id].wordy()

    def _odd_rows(self) -> tuple[Ints, Ints]:
        """Return the rows that need a closer look, and a code for the label of each.

        The code is -1 unless the row has a label, an id and no gaps.
        """
        odd = np.zeros(len(self.filled), bool)
        if np.count_nonzero(nameless := self._nameless & (self.filled > 0)) <= _MOST_UNLABELLED:
            odd |= nameless
        odd[self._prose()] = True
        odd[np.flatnonzero(self.filled[-_SAMPLE * _FOOT :])[-_FOOT:] + max(0, len(odd) - _SAMPLE * _FOOT)] = (
            True
        )
        names = np.full(len(odd), -1, np.int32)
        for column, rows in zip(self._columns, self._labels, strict=True):
            if rows.size:
                names[rows] = column.take(rows).distinct()[0] + names.max() + 1
        # A subtotal must not be trusted for also having the name Total Motors in another column.
        labelled, counts = np.unique(np.concatenate(self._labels), return_counts=True)
        odd[labelled[counts > 1]], names[labelled[counts > 1]] = True, -1
        for column, text in product(self._columns[: self._margin + 3], self._openings):
            repeats = column.equal_to(text)
            odd[repeats], names[repeats] = True, -1
        rows = np.flatnonzero((odd | (names >= 0)) & (self.filled > 0))
        return rows, np.where(self._nameless[rows] | (self._gaps[rows] > 0), -1, names[rows])

    def _prose(self) -> Ints:
        """Return the rows with gaps that open as a heading or a note does."""
        rows = np.flatnonzero((self._gaps > 0) & (self.filled > 0))
        found = [rows[:0]]
        for position, column in enumerate(self._columns):
            blank = self._blanks[position][rows]
            opening, rows = rows[~blank], rows[blank]
            if opening.size:
                in_words = position in self._words
                prose = column.take(opening).matching(NOTE if in_words else f"{NOTE}|{PROSE}")
                found.append(opening[prose | (in_words & (self.filled[opening] == 1))])
        return np.concatenate(found)

    def _cells(self, index: int) -> list[Cell]:
        return [column.cell(index) for column in self._columns]

    def _kind(self, index: int) -> str:
        cells = self._cells(index)
        if self._repeats_header(index, _keys(cells[self._margin :])):
            return "repeated header"
        if self._gaps[index] and _keys(cells, digits="9") in self._titles:
            return "title"
        if kind := self._by_opening(index, cells):
            return kind
        wording, position = max((total_wording(cell), -position) for position, cell in enumerate(cells))
        figures = any(is_number(cells[p]) for p in self._figures if p != self._id) or any(
            map(error_in, cells)
        )
        kind = ""
        if wording == Wording.PLAIN or (wording and (figures or self._id in self._figures)):
            kind = self._labelled(index, cells, wording, -position)
        elif self._nameless[index]:
            kind = self._unlabelled(index, cells)
        self._after_total |= kind == "total" and index > self._last
        return kind or ("note" if self._is_note(index, cells) else "")

    def _repeats_header(self, index: int, keys: list[str]) -> bool:
        """Tell whether a row repeats the header. Refuse one that has its columns in another order.

        Exports pasted under each other may order their columns differently, and no row after that is safe.
        """
        if keys not in self._headers and sorted(keys) in map(sorted, self._headers):
            raise InputError(
                f"{self._table.source}, row {self._table.rows[index]}: the header is repeated with its columns in "
                "another order. Give all rows one order of columns."
            )
        return keys in self._headers

    def _by_opening(self, index: int, cells: list[Cell]) -> str:
        """Return the kind of a row by its first cell, or "".

        It finds a row of dashes, and "Average" or "Carried forward" where other rows have an id or a figure.
        """
        position, first = next((p, label(cell)) for p, cell in enumerate(cells) if cell is not None)
        if self._nameless[index] and not any(map(str.isalnum, "".join(map(label, cells)))):
            return "note"
        unusual = position in self._figures or self._nameless[index] or self._gaps[index]
        stray = unusual and position not in self._words
        if (stray or self._gaps[index]) and re.fullmatch(CARRIED, first, re.IGNORECASE):
            return "total"
        under_total = position == self._id and self._verdicts.get(index - 1) in ("total", "summary")
        return "summary" if (stray or under_total) and re.fullmatch(SUMMARY, first, re.IGNORECASE) else ""

    def _labelled(self, index: int, cells: list[Cell], wording: Wording, position: int) -> str:
        gaps, plain = self._gaps[index] > 0, wording == Wording.PLAIN
        if self._id is not None and is_code(cells[self._id]) and not (plain and gaps):
            return ""
        opens = all(cell is None for cell in cells[:position])
        if position not in self._words and (opens or self._nameless[index]):
            # The label stands in the margin, or among ids or figures.
            sure = gaps or wording > Wording.LOOSE or self._rows_summed(index)
            return "total" if sure else ""
        summed = self._rows_summed(index)
        alone = not any(is_word(cell) for p, cell in enumerate(cells) if p != position)
        anonymous = opens or bool(self._nameless[index])
        if gaps and anonymous:
            if summed or (plain and (alone or self._nameless[index])):
                return "total"
            return _DOUBT if wording > Wording.LOOSE else ""
        if summed > 1 and (plain or (opens and alone and wording == Wording.LIKELY)):
            return "total"
        if plain and opens and alone:
            return "total" if summed or index >= self._last else _DOUBT
        if wording == Wording.LOOSE:
            return _DOUBT if summed > 1 and opens and alone else ""
        return _DOUBT if summed > 1 or (summed and opens) else ""

    def _unlabelled(self, index: int, cells: list[Cell]) -> str:
        """Return the kind of a row with no id, or "". It is a total only if it adds up."""
        # An id such as a7f39e starts and ends as a word does.
        if self._id is not None and is_code(cells[self._id]) and not self._gaps[index]:
            return ""
        if sum(map(is_word, cells)) > 1 or not (summed := self._rows_summed(index)):
            return ""
        if self._gaps[index] > 1 or (summed > 1 and self._gaps[index] and index > self._last):
            return "total"
        named = self._id is not None and cells[self._id] is not None
        return "total" if named and self._gaps[index] else _DOUBT if summed > 1 else ""

    def _is_note(self, index: int, cells: list[Cell]) -> bool:
        position, first = next((p, cell) for p, cell in enumerate(cells) if cell is not None)
        if not isinstance(first, str) or is_number(first) or error_in(first) or len(self._usual) < 2:
            return False
        gaps, out_of_place = self._gaps[index] > 0, position not in self._words and is_word(first)
        marked = bool(re.search(NOTE, first, re.IGNORECASE)) and not is_code(first)
        if any(is_number(cell) or is_code(cell) for cell in cells[position + 1 :]):
            # Under the last total, a second table may sum up the first.
            summary = (
                self._after_total and out_of_place and (gaps or not self.filled[self._last : index].all())
            )
            labelled = marked and (out_of_place or first.endswith(":"))
            return bool(summary or (labelled and (gaps or (index > self._last and first.endswith(":")))))
        if marked or (self._after_total and out_of_place):
            return bool(gaps or index >= self._last or not any(map(str.isalnum, "".join(map(label, cells)))))
        if self.filled[index] > 1 or not gaps or not is_word(first):
            return False
        # A name alone in a column of names is a loan without figures, unless it stands apart as headings do.
        grouped = any(rows.size for rows in self._labels) and self._breaks[-1] == index
        apart = grouped or (index > 0 and not self.filled[index - 1]) or len(first.split()) > 5
        return out_of_place or apart

    def _rows_summed(self, index: int) -> int:
        """Return how many rows next to a row add up to its largest figure, or 0 if it is no such sum."""
        end = None
        if self._breaks[-1] == index or "total" in self._verdicts.values():
            # A pivot table puts each total above its rows.
            later = self._odd[np.searchsorted(self._odd, index, "right") :][: _FOOT + 1]
            end = next((row for row in later.tolist() if self._nameless[row]), len(self.filled))
        return self._sums.rows_summed(index, self._breaks, end)


def _first(cells: Sequence[Cell]) -> Cell:
    return next((cell for cell in cells if cell is not None), None)


def _keys(cells: Sequence[Cell], digits: str = r"\g<0>") -> list[str]:
    return [re.sub(r"\d+", digits, key(label(cell))) for cell in cells if cell is not None]
