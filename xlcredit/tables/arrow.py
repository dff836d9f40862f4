"""Keeps the columns of CSV and Parquet files in Arrow, so that no Python loop runs over loans."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from xlcredit._arrays import Bools, Floats, Ints
from xlcredit._text import DIGITS
from xlcredit.tables.cells import PADDING, Cell, tidy
from xlcredit.tables.columns import CellColumn, Column, Patterns

_EXACT_DIGITS = 15
_GLANCE = 1_000
_ZERO, _NINE = b"09"
_COULD_BE_THOUSANDS = r"^[-+]?[1-9][0-9]{0,2}\.[0-9]{3}$"


class ArrowColumn(Column):
    def __init__(self, name: str, array: Any) -> None:
        self.name = name
        if pa.types.is_dictionary(array.type):
            array = array.cast(array.type.value_type)
        if isinstance(array, pa.ChunkedArray):
            array = array.combine_chunks()
        self._is_text = str(array.type).removeprefix("large_") in ("string", "string_view", "binary")
        if self._is_text:
            array = array.cast(pa.string())
            array = pc.fill_null(array, "") if array.null_count else array
        elif pa.types.is_float32(array.type):
            # By way of text, 0.1 in single precision stays 0.1.
            array = array.cast(pa.string()).cast(pa.float64())
        self._raw = array

    @cached_property
    def _span(self) -> tuple[int, int]:
        """Return the lowest and highest byte of the text, which quickly rule out most searches."""
        letters = _buffers(self._raw)[1] if self._is_text else ()
        return (int(np.min(letters)), int(np.max(letters))) if len(letters) else (255, 0)

    @cached_property
    def _array(self) -> Any:
        if self._span[0] > ord(" ") and self._span[1] <= ord("~"):
            return self._raw
        offsets, letters = _buffers(self._raw)
        ends = letters.take(offsets[:-1], mode="clip"), letters.take(offsets[1:] - 1, mode="clip")
        padded = any(end.min() <= ord(" ") or end.max() > ord("~") for end in ends)
        return pc.utf8_trim(self._raw, PADDING) if padded else self._raw

    def __len__(self) -> int:
        return len(self._raw)

    def cell(self, index: int) -> Cell:
        return tidy(self._raw[int(index)].as_py())

    def distinct(self) -> tuple[Ints, list[Cell]]:
        if pa.types.is_nested(self._raw.type) or pa.types.is_null(self._raw.type):
            return CellColumn(self.name, self._raw.to_pylist()).distinct()
        encoded = pc.dictionary_encode(self._raw, null_encoding="encode")
        return encoded.indices.to_numpy(), [tidy(value) for value in encoded.dictionary.to_pylist()]

    def plain(self) -> Floats | None:
        kind = self._raw.type
        if pa.types.is_integer(kind) or pa.types.is_float64(kind):
            return _floats(self._raw)
        if pa.types.is_decimal(kind):
            return _floats(self._raw.cast(pa.string()))
        if not self._is_text:
            return None
        blank = self.blank()
        filled = pc.if_else(blank, None, self._array) if blank.any() else self._array
        try:
            _floats(filled[:_GLANCE])  # Arrow is slow to fail on a whole column.
            values = _floats(filled)
        except pa.ArrowInvalid:
            return None
        return values if (np.isfinite(values) | blank).all() and self._point_is_decimal() else None

    def _point_is_decimal(self) -> bool:
        """Tell whether some point in the column cannot be a thousands mark. The first rows usually settle it."""
        if not self._present(["."]):
            return True
        for array in (self._array[:_GLANCE], self._array):
            dotted = array.filter(pc.match_substring(array, "."))
            if not _bools(pc.match_substring_regex(dotted, _COULD_BE_THOUSANDS)).all():
                return True
        return False

    def patterns(self) -> Patterns | None:
        if not self._is_text:
            return None
        array = self._array
        for foreign in self._present(map(chr, DIGITS)):
            array = pc.replace_substring(array, foreign, foreign.translate(DIGITS))
        offsets, letters = _buffers(array)
        is_digit = (letters >= _ZERO) & (letters <= _NINE)
        # A zero that opens a run of digits is kept, because 0,125 cannot be read as 1,125 can.
        inside = np.concatenate([[False], is_digit])
        inside[offsets] = False
        masked = np.where(is_digit & (inside[:-1] | (letters != _ZERO)), np.uint8(_NINE), letters)
        codes, patterns = encode(_strings(offsets, masked))
        counts = pc.count_substring_regex(patterns, "[09]").to_numpy()[codes]
        digits = _strings(np.concatenate([[0], np.cumsum(counts)]), letters[is_digit])
        exact = pc.if_else((counts > 0) & (counts <= _EXACT_DIGITS), digits, None)
        return Patterns(codes, [text or None for text in patterns.to_pylist()], _floats(exact))

    def blank(self) -> Bools:
        if not self._is_text:
            return _bools(pc.is_null(self._raw, nan_is_null=True))
        offsets = _buffers(self._array)[0]
        blank: Bools = offsets[1:] == offsets[:-1]
        return blank

    def texts(self) -> Any:
        if self._is_text:
            return self._array
        kind = self._raw.type
        if pa.types.is_integer(kind) or (pa.types.is_decimal(kind) and kind.scale == 0):
            return pc.fill_null(self._raw.cast(pa.string()), "")
        if pa.types.is_timestamp(kind) and kind.tz is None:
            return pc.fill_null(self._raw.cast(pa.date32()).cast(pa.string()), "")
        codes, cells = self.distinct()
        return CellColumn(self.name, cells).texts().take(codes)

    def matching(self, pattern: str) -> Bools:
        if not self._is_text:
            return np.zeros(len(self), bool)
        return _bools(pc.match_substring_regex(self._array, pattern, ignore_case=True)) & ~self.blank()

    def containing(self, *words: str) -> Ints:
        found = self._present({case(word) for word in words for case in (str.lower, str.upper, str.title)})
        return super().containing(*found) if found else np.zeros(0, np.intp)

    def equal_to(self, text: str) -> Ints:
        return np.flatnonzero(_bools(pc.equal(self._array, text)) if self._present([text]) else [])

    def wordy(self) -> Bools:
        if self._span[1] <= _NINE:
            return np.zeros(len(self), bool)
        offsets, letters = _buffers(self._array)
        wordy = ~self.blank()
        for end in (offsets[1:] - 1, offsets[:-1]):
            if wordy.any():
                letter = letters.take(end, mode="clip")
                wordy &= (letter < _ZERO) | (letter > _NINE)
        return wordy

    def _present(self, texts: Iterable[str]) -> list[str]:
        """Return those of `texts` that the raw bytes hold. This is many times quicker than a match in each cell."""
        low, high = self._span
        possible = [text for text in texts if low <= min(text.encode()) and max(text.encode()) <= high]
        letters = _buffers(self._raw)[1].tobytes() if possible else b""
        return [t for t in possible if all(byte in letters for byte in t.encode()) and t.encode() in letters]

    def _subset(self, indices: Ints) -> Column:
        run = len(indices) and indices[-1] - indices[0] == len(indices) - 1 and (np.diff(indices) == 1).all()
        return ArrowColumn(
            self.name, self._raw[indices[0] : indices[-1] + 1] if run else self._raw.take(indices)
        )


def _buffers(array: Any) -> tuple[Ints, Any]:
    """Return where each cell of a text array starts, and all their bytes."""
    if not len(array):
        return np.zeros(1, np.int32), np.zeros(0, np.uint8)
    _, starts, letters = array.buffers()
    offsets = np.frombuffer(starts, np.int32, len(array) + 1, 4 * array.offset)
    content = np.frombuffer(letters or b"", np.uint8)[offsets[0] : offsets[-1]]
    return offsets - offsets[0] if offsets[0] else offsets, content


def _strings(offsets: Ints, letters: Any) -> Any:
    starts = pa.py_buffer(offsets.astype(np.int32, copy=False))
    return pa.StringArray.from_buffers(len(offsets) - 1, starts, pa.py_buffer(letters))


def _floats(array: Any) -> Floats:
    values: Floats = array.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return values


def _bools(array: Any) -> Bools:
    values: Bools = array.to_numpy(zero_copy_only=False)
    return values


def encode(texts: Any) -> tuple[Ints, Any]:
    """Return codes for an Arrow array of text, and its different values in order of first appearance."""
    encoded = pc.dictionary_encode(texts)
    if isinstance(encoded, pa.ChunkedArray):
        if not encoded.num_chunks:
            return np.zeros(0, np.int32), pa.array([], pa.string())
        codes = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks])
        return codes, encoded.chunks[-1].dictionary
    return encoded.indices.to_numpy(), encoded.dictionary
