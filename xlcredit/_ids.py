"""Looks up loans by their ids, which are Arrow text. Most are serial numbers, which need no hashing."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from xlcredit._arrays import Ints

_MOST_DIGITS = 18
_MOST_SPREAD = 4
"""Serial numbers index a table directly if it needs no more than so many places for each."""


def positions_of(ids: Any, among: Any) -> Ints:
    """Return the first position of each id in `among`, or -1."""
    if len(ids) == len(among) and ids.equals(among) and _ascend(ids):
        return np.arange(len(ids), dtype=np.int32)
    prefix = prefix_of(among)
    known = as_serials(among, prefix) if len(ids) > len(among) // 10 > 0 else None
    if known is not None and _are_close(known) and (wanted := as_serials(ids, prefix)) is not None:
        before = known.min() - 1
        table = np.full(known.max() - before + 2, -1, np.int32)
        table[known[::-1] - before] = np.arange(len(known))[::-1]
        found: Ints = table.take(wanted - before, mode="clip")
    else:
        found = pc.fill_null(pc.index_in(ids, value_set=among), -1).to_numpy()
    return found


def all_different(ids: Any) -> bool:
    """Tell whether no id is repeated."""
    if _ascend(ids):
        return True
    if (serials := as_serials(ids, prefix_of(ids))) is None:
        return len(pc.unique(ids)) == len(ids)
    return bool(np.diff(np.sort(serials)).all())


def prefix_of(ids: Any) -> str:
    """Return what stands before the last digits of the first id."""
    return str(ids[0].as_py()).rstrip("0123456789") if len(ids) else ""


def as_serials(ids: Any, prefix: str) -> Ints | None:
    """Return ids such as LN00042 as numbers, if all are `prefix` and then digits. A leading 1 keeps the zeros."""
    if ids.null_count or (prefix and not pc.all(pc.starts_with(ids, prefix), min_count=0).as_py()):
        return None
    digits = pc.binary_replace_slice(ids, 0, len(prefix.encode()), "1")
    longest = pc.max(pc.binary_length(digits)).as_py() or 0
    if longest > 1 + _MOST_DIGITS or not pc.all(pc.ascii_is_decimal(digits), min_count=0).as_py():
        return None
    serials: Ints = digits.cast(pa.int64()).to_numpy()
    return serials


def _are_close(serials: Ints) -> bool:
    return bool(serials.max() - serials.min() < _MOST_SPREAD * len(serials))


def _ascend(ids: Any) -> bool:
    return bool(pc.all(pc.less(ids[:-1], ids[1:]), min_count=0).as_py())
