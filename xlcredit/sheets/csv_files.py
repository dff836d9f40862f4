"""CSV that Excel opens with its letters intact, and without running anyone's text as a formula."""

import codecs
import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from xlcredit._progress import progress
from xlcredit._threads import side_by_side

_STARTS_A_FORMULA = r"^([=+\-@\t\r'])"
_PIECE_ROWS = 50_000
_LARGEST_PLAIN = 1e10
"""Arrow writes a larger number with an exponent."""


def write_csv(path: Path, headers: Sequence[str], columns: Sequence[Any]) -> str:
    """Write Arrow arrays, NumPy arrays or lists, and return the file's SHA-256. NaN and None are blanks.

    Text that Excel would take for a formula gains a leading apostrophe. So does text that has one, so that
    `as_written` can undo it.
    """
    arrays = [
        c if isinstance(c, pa.Array | pa.ChunkedArray) else pa.array(c, from_pandas=True) for c in columns
    ]
    names = _guarded(pa.array(headers)).to_pylist()

    def encoded(start: int) -> Any:
        piece = [_whole(_guarded(array[start : start + _PIECE_ROWS])) for array in arrays]
        sink = pa.BufferOutputStream()
        options = pyarrow.csv.WriteOptions(include_header=start == 0, batch_size=8192)
        pyarrow.csv.write_csv(pa.Table.from_arrays(piece, names), sink, options)
        return sink.getvalue()

    starts, digest = range(0, max(len(arrays[0]), 1), _PIECE_ROWS), hashlib.sha256(codecs.BOM_UTF8)
    with path.open("wb") as file:
        file.write(codecs.BOM_UTF8)
        for number, content in enumerate(side_by_side(encoded, starts)):
            progress("Writing the CSV file", number / len(starts))
            file.write(content)
            digest.update(content)
    return digest.hexdigest()


def as_written(texts: Any) -> Any:
    """A column of text read back from such a file, without the apostrophes that guarded it."""
    return (
        pc.replace_substring_regex(texts, "^'", "") if pc.any(pc.starts_with(texts, "'")).as_py() else texts
    )


def _guarded(array: Any) -> Any:
    if isinstance(array, pa.DictionaryArray):
        return _guarded(array.dictionary).take(array.indices)
    is_text = pa.types.is_string(array.type) or pa.types.is_large_string(array.type)
    if is_text and pc.any(pc.match_substring_regex(array, _STARTS_A_FORMULA)).as_py():
        return pc.replace_substring_regex(array, _STARTS_A_FORMULA, r"'\1")
    return array


def _whole(array: Any) -> Any:
    """Return whole numbers as integers, which are written as the same text five times as fast."""
    if not pa.types.is_float64(array.type):
        return array
    values = array.drop_null().to_numpy()
    plain = (values == np.floor(values)) & (values < _LARGEST_PLAIN) & ~np.signbit(values)
    return array.cast(pa.int64()) if plain.all() else array
