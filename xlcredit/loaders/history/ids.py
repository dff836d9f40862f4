"""Numbers for the loans of a history. Hashing every row's id would take longer than reading the file."""

from concurrent.futures import Future
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from xlcredit._arrays import Ints
from xlcredit._ids import as_serials, prefix_of
from xlcredit._threads import started
from xlcredit.tables.arrow import encode

_FEWEST_HASHED = 4_000_000
_ROWS_PER_REHASH = 4
"""Text waits until there are so many rows of it for each loan known, because the known ids are hashed again."""


class LoanIds:
    """Ids are text throughout: 00123 and 123 are two loans. That of a long history is never held whole."""

    def __init__(self) -> None:
        self._runs: list[Ints | None] = []
        self._prefix: str | None = None
        self._serials: list[Ints] = []
        self._waiting: list[Any] = []
        self._codes: list[Ints] = []
        self._known = pa.array([], pa.string())
        self._hashing: Future[tuple[list[Ints], Any]] | None = None

    def add(self, ids: Any) -> int:
        """Take one piece's ids, and return the piece's position. A file sorted by loan is kept as runs."""
        ids, runs = _as_runs(ids)
        if self._prefix is None and len(ids):
            self._prefix = prefix_of(ids)
        all_serial = len(self._serials) == len(self._runs)
        if all_serial and (serials := as_serials(ids, self._prefix or "")) is not None:
            self._serials.append(serials)
        else:
            while self._serials:
                self._add_text(self._as_text(pa.array(self._serials.pop(0))))
            self._add_text(ids)
        self._runs.append(runs)
        return len(self._runs) - 1

    def numbered(self) -> tuple[list[Ints], Any]:
        """The loan's number for each row of each piece, and the different ids. Call it once, at the end."""
        if any(map(len, self._serials)):
            codes, serials = _by_address(self._serials)
            ids = self._as_text(serials)
        else:
            self._collect()
            if self._waiting:
                self._keep(*_by_hash([self._known, *self._waiting], pa.string()))
            codes, ids = self._codes or self._serials, self._known
        self._serials, self._codes, self._waiting = [], [], []
        pairs = zip(codes, self._runs, strict=True)
        return [own if runs is None else np.repeat(own, runs) for own, runs in pairs], ids

    def _as_text(self, serials: Any) -> Any:
        return pc.binary_replace_slice(serials.cast(pa.string()), 0, 1, self._prefix or "")

    def _add_text(self, ids: Any) -> None:
        """Hash the waiting ids while the next pieces are read. The known ids go first, and so keep their numbers."""
        self._waiting.append(ids)
        if (rows := sum(map(len, self._waiting))) < _FEWEST_HASHED:
            return
        self._collect()
        if rows >= _ROWS_PER_REHASH * len(self._known):
            self._hashing = started(partial(_by_hash, [self._known, *self._waiting], pa.string()))
            self._waiting = []

    def _collect(self) -> None:
        if self._hashing:
            self._keep(*self._hashing.result())
            self._hashing = None

    def _keep(self, codes: list[Ints], known: Any) -> None:
        self._codes += codes[1:]
        self._known = known


def _as_runs(ids: Any) -> tuple[Any, Ints | None]:
    """The first id of each run and the runs' lengths, unless most runs are single rows."""
    changes = pc.not_equal(ids[1:], ids[:-1]) if len(ids) > 1 else None
    if changes is None or changes.true_count > len(changes) / 2:
        return ids, None
    starts = np.append(0, np.flatnonzero(changes.to_numpy(zero_copy_only=False)) + 1)
    return ids.take(starts), np.diff(starts, append=len(ids)).astype(np.int32)


def _by_address(serials: list[Ints]) -> tuple[list[Ints], Any]:
    """Serial numbers that lie close together index a table directly."""
    low = min(int(piece.min()) for piece in serials if piece.size)
    span = max(int(piece.max()) for piece in serials if piece.size) - low + 1
    if span > 2 * sum(map(len, serials)):
        return _by_hash(serials, pa.int64())
    used = np.zeros(span, bool)
    for piece in serials:
        used[piece - low] = True
    numbers = used.cumsum(dtype=np.int32) - 1
    return [numbers.take(piece - low) for piece in serials], pa.array(np.flatnonzero(used) + low)


def _by_hash(pieces: list[Any], kind: Any) -> tuple[list[Ints], Any]:
    codes, distinct = encode(pa.chunked_array(pieces, kind))
    return list(np.split(codes, np.cumsum([len(piece) for piece in pieces[:-1]], dtype=int))), distinct
