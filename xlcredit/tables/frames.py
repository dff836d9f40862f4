"""Turns a pandas DataFrame into a table."""

import hashlib
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from xlcredit import _limits
from xlcredit.tables.arrow import ArrowColumn
from xlcredit.tables.columns import CellColumn, Column
from xlcredit.tables.non_data_rows import without_non_data_rows
from xlcredit.tables.reading import Conventions
from xlcredit.tables.table import Table

if TYPE_CHECKING:
    from pandas import DataFrame


def table_from_frame(frame: "DataFrame", source: str, conventions: Conventions) -> Table:
    """Return the frame's columns, and any named levels of its index. Rows are numbered from 1, by position."""
    _limits.check_limit(len(frame), _limits.ROWS, f"rows in {source}")
    _limits.check_limit(len(frame.columns), _limits.COLUMNS, f"columns in {source}")
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    named = [*((name, frame.index.get_level_values(name)) for name in levels), *frame.items()]  # type: ignore[arg-type]
    columns = [_column(_header(name), values) for name, values in named]
    return without_non_data_rows(Table(source, columns, np.arange(1, len(frame) + 1), conventions), [])


def frame_digest(frame: "DataFrame") -> str:
    """Return a SHA-256 of the frame's headers and of pandas' own hashes of its rows."""
    from pandas.util import hash_pandas_object

    try:
        rows = hash_pandas_object(frame)
    except TypeError:
        rows = hash_pandas_object(frame.astype(str))
    return hashlib.sha256(repr(list(frame.columns)).encode() + rows.to_numpy().tobytes()).hexdigest()


def _header(name: object) -> str:
    return (
        " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name).removesuffix(" 00:00:00")
    )


def _column(name: str, values: Any) -> Column:
    try:
        array = pa.array(values, from_pandas=True)
        if not isinstance(array.type, pa.ExtensionType):
            return ArrowColumn(name, array)
        return CellColumn(
            name, [None if blank else str(v) for v, blank in zip(values, values.isna(), strict=True)]
        )
    except (pa.ArrowException, OverflowError):
        # Arrow has no column of mixed types, such as numbers with a few words among them.
        return CellColumn(
            name, [None if blank else v for v, blank in zip(values, values.isna(), strict=True)]
        )
