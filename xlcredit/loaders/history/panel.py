"""Records placed on a grid of months or period numbers, with repeats and conflicts settled."""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from xlcredit._arrays import Bools, Ints
from xlcredit._text import counted, quoted
from xlcredit.errors import Problem
from xlcredit.loaders.history.records import BLANK, Batch, Elapsed, Records, When
from xlcredit.migration.grades import UNSEEN
from xlcredit.migration.history import Panel, check_size
from xlcredit.tables.cells import label


@dataclass(frozen=True)
class PlacedRecords:
    panel: Panel
    """The last record of each loan in each slot: a code, BLANK or UNSEEN."""
    first: int
    """The slot of the panel's first row."""
    passing: tuple[Ints, Panel]
    """Defaults that a later record in the same slot replaced: their flat positions in the panel, and codes."""


def slot_of(when: When) -> int:
    return when.year * 12 + when.month - 1 if isinstance(when, dt.date) else when


def place(records: Records, default: Bools) -> PlacedRecords:
    known = [when for when in records.dates if when is not None]
    first, last, loans = min(map(slot_of, known)), max(map(slot_of, known)), len(records.ids)
    check_size(last - first + 1, loans)
    offsets = np.array([0 if when is None else (slot_of(when) - first) * loans for when in records.dates])
    panel = np.full((last - first + 1, loans), UNSEEN, np.int8)
    flat = panel.reshape(-1)

    def cells_of(batch: Batch) -> Ints:
        cells: Ints = offsets.take(batch.date) + batch.loan
        return cells

    for batch in records.batches:
        flat[cells_of(batch)] = batch.grade
    repeats = sum(len(batch.loan) for batch in records.batches) - int(np.count_nonzero(flat != UNSEEN))
    passing: tuple[Ints, Panel] = np.zeros(0, np.intp), np.zeros(0, np.int8)
    if repeats:
        contested = np.zeros(flat.size, bool)
        for batch in records.batches:
            cells = cells_of(batch)
            contested[cells[flat[cells] != batch.grade]] = True
        rivals = _gather(records, contested, cells_of)
        flat[contested] = BLANK
        passing = _settle(records, rivals, flat, default)
        note = f"{counted(repeats, 'row')} repeated a loan within one month or period; each loan counts once in it."
        records.notes[note] = None
    return PlacedRecords(panel, first, passing)


def _gather(records: Records, contested: Bools, cells_of: Callable[[Batch], Ints]) -> Ints:
    """Return the graded records that share a cell with a different one.

    Each is a row of cell, day, code, batch and index. They are sorted by cell and day, and then so that the record to
    keep comes last.
    """
    days = np.array(list(map(_moment, records.dates)))
    found = []
    for number, batch in enumerate(records.batches):
        cells = cells_of(batch)
        index = np.flatnonzero(contested[cells] & (batch.grade != BLANK))
        columns = (
            cells[index],
            days[batch.date[index]],
            batch.grade[index],
            np.full(len(index), number),
            index,
        )
        found.append(np.column_stack(columns))
    rivals = np.concatenate(found)
    cell, day, code = rivals.T[:3]
    ordered: Ints = rivals[
        np.lexsort((code, day, cell) if records.spec.duplicates == "worst" else (day, cell))
    ]
    return ordered


def _moment(when: When | None) -> int:
    """Return a number that orders the records within one slot."""
    if isinstance(when, Elapsed):
        return round(when.time * 1e6)
    return when.toordinal() if isinstance(when, dt.date) else 0


def _settle(records: Records, rivals: Ints, flat: Panel, default: Bools) -> tuple[Ints, Panel]:
    """Write the last record of each cell into the panel, and return the defaults that it replaces."""
    new_day = np.diff(rivals[:, :2], axis=0, prepend=-1).any(axis=1)
    group, code = new_day.cumsum() - 1, rivals[:, 2]
    conflicts = np.isin(group, group[code != code[new_day][group]])
    kept = np.roll(new_day, -1)
    if records.spec.duplicates and conflicts.any():
        dates, rule = counted((conflicts & kept).sum(), "date"), records.spec.duplicates
        records.notes[f"A loan had conflicting rows at {dates}; the {rule} was kept."] = None
    elif conflicts.any():
        records.complain(_conflicts(records, rivals[conflicts], group[conflicts]), int(conflicts.sum()))
        kept &= ~conflicts
    cell, code = rivals[kept, 0], code[kept].astype(np.int8)
    last = np.diff(cell, append=-1) != 0
    flat[cell[last]] = code[last]
    passing = ~last & np.isin(code, np.flatnonzero(default))
    return cell[passing], code[passing]


def _conflicts(records: Records, rivals: Ints, group: Ints) -> Iterator[Problem]:
    for position, (_, _, code, number, index) in enumerate(rivals):
        peers = rivals[slice(*np.searchsorted(group, [group[position], group[position] + 1]))]
        other_number, other_index = peers[np.argmax(peers[:, 2] != code), 3:]
        batch, other = records.batches[number], records.batches[other_number]
        where = "" if other.source == batch.source else f" of {other.source}"
        loan, when = records.ids[int(batch.loan[index])].as_py(), label(records.dates[batch.date[index]])
        message = (
            f"loan {quoted(loan)} has another grade at {when} in row {other.rows[other_index]}{where}. "
            "Keep one row, or set duplicates to last or worst."
        )
        yield Problem(batch.source, int(batch.rows[index]), batch.headers[1], message)
