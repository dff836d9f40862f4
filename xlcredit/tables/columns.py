"""Defines a column of raw cells. Subclasses hold them as a Python list or as an Arrow array."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints
from xlcredit.tables.cells import Cell, label, tidy

_NUMERIC = {float, int}
_PLAIN = {float, int, type(None)}
_TEXT = {str, type(None)}
LARGEST_EXACT = 2.0**53


class Patterns(NamedTuple):
    """Holds text apart from its digits: "KSh 1,200.50" is the pattern "KSh 9,999.99" and the digits 120050."""

    codes: Ints
    cells: list[Cell]
    digits: Floats
    """NaN where there are none, or more than a float holds."""


class Column(ABC):
    """Holds the raw cells under one header, which is `name`. `aliases` are other ways to read a two-row header."""

    name: str
    aliases: tuple[str, ...] = ()
    title_scale = 1.0
    """What a title such as "Amounts in KSh '000" says that an amount is worth."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def cell(self, index: int) -> Cell: ...

    @abstractmethod
    def distinct(self) -> tuple[Ints, list[Cell]]:
        """Return codes into a list of the different cells, so that each is read only once."""

    @abstractmethod
    def plain(self) -> Floats | None:
        """Return the values, with NaN for a blank, if every cell is a plain number. Otherwise return None."""

    @abstractmethod
    def blank(self) -> Bools: ...

    @abstractmethod
    def texts(self) -> Any:
        """Return the cells as an Arrow array of text, with "" for a blank."""

    @abstractmethod
    def matching(self, pattern: str) -> Bools:
        """Return the text cells in which `pattern` is found, whatever their case. It must suit `re` and RE2 alike."""

    def containing(self, *words: str) -> Ints:
        """Return the rows in which any of `words` occurs. A long column may miss odd capitals, such as "toTal"."""
        return np.flatnonzero(self.matching("|".join(map(re.escape, words))))

    def equal_to(self, text: str) -> Ints:
        return np.flatnonzero(self.matching(f"^{re.escape(text)}$"))

    def wordy(self) -> Bools:
        """Return the text cells that neither start nor end with a digit."""
        return self.matching(r"(?s)^[^0-9](.*[^0-9])?$")

    def patterns(self) -> Patterns | None:
        """Return the column's patterns, or None unless they are quicker to read than its different cells."""
        return None

    @abstractmethod
    def _subset(self, indices: Ints) -> "Column": ...

    def take(self, indices: Ints) -> "Column":
        column = self._subset(indices)
        column.aliases, column.title_scale = self.aliases, self.title_scale
        return column

    def sample(self, size: int = 200) -> list[Cell]:
        """Return some cells that are not blank, from the top."""
        cells = (self.cell(index) for index in range(min(len(self), size)))
        return [cell for cell in cells if cell is not None]


class CellColumn(Column):
    """Holds cells from a worksheet range or a workbook."""

    def __init__(self, name: str, cells: Sequence[object]) -> None:
        self.name = name
        self._types = set(map(type, cells))
        self._cells: Sequence[Any] = cells if self._types <= _PLAIN else _tidied(cells, self._types)
        if self._cells is not cells:
            self._types = {str if issubclass(kind, str) else kind for kind in set(map(type, self._cells))}

    def __len__(self) -> int:
        return len(self._cells)

    def cell(self, index: int) -> Cell:
        return tidy(self._cells[index])

    def distinct(self) -> tuple[Ints, list[Cell]]:
        # True equals 1 as a dictionary key, so it stands in a tuple of its own.
        cells = (
            [(c,) if isinstance(c, bool) else c for c in self._cells] if bool in self._types else self._cells
        )
        seen = {cell: code for code, cell in enumerate(dict.fromkeys(cells))}
        codes = np.fromiter(map(seen.__getitem__, cells), np.int32, len(cells))
        return codes, [tidy(cell[0] if isinstance(cell, tuple) else cell) for cell in seen]

    def plain(self) -> Floats | None:
        return None if self._numbers is None else self._numbers.copy()

    @cached_property
    def _numbers(self) -> Floats | None:
        try:
            if self._types <= _NUMERIC:
                return np.fromiter(self._cells, np.float64, len(self._cells))
            return np.array(self._cells, dtype=np.float64) if self._types <= _PLAIN else None
        except OverflowError:
            return None

    def blank(self) -> Bools:
        if self._numbers is not None:
            return np.isnan(self._numbers)
        if self._types == {str}:
            return np.zeros(len(self), bool)
        return np.fromiter((cell is None or cell != cell for cell in self._cells), np.bool_, len(self))

    def texts(self) -> Any:
        import pyarrow as pa

        if self._types == {str}:
            return pa.array(self._cells, pa.string())
        numbers = self._numbers
        if numbers is not None and ((np.abs(numbers) < LARGEST_EXACT) & (numbers == numbers.round())).all():
            return pa.array(numbers.astype(np.int64)).cast(pa.string())
        return pa.array([label(tidy(cell)) for cell in self._cells], pa.string())

    def matching(self, pattern: str) -> Bools:
        if str not in self._types:
            return np.zeros(len(self), bool)
        search = re.compile(pattern, re.IGNORECASE | re.ASCII).search
        found = {cell for cell in set(self._cells) if isinstance(cell, str) and search(cell)}
        if not found:
            return np.zeros(len(self), bool)
        return np.fromiter(map(found.__contains__, self._cells), np.bool_, len(self))

    def _subset(self, indices: Ints) -> Column:
        return CellColumn(self.name, [self._cells[index] for index in indices.tolist()])


def _tidied(cells: Sequence[object], types: set[type]) -> list[Cell]:
    """Return the cells tidied. A column of grades or classes has few different texts, so each is tidied once."""
    if not types <= _TEXT:
        return list(map(tidy, cells))
    tidied = {cell: tidy(cell) for cell in set(cells)}
    return list(map(tidied.__getitem__, cells))
