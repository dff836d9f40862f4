"""Records what was read and how, for the report's Data quality and Audit sheets."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from xlcredit._text import counted, listed
from xlcredit.loaders.history.reader import ReadHistory
from xlcredit.loaders.loans import LoansRead
from xlcredit.tables.table import PassedOver, Table

_MOST_FAULTS_KEPT = 10_000


@dataclass(frozen=True)
class Remarks:
    """Holds the warnings and notes of one step of the loading."""

    warnings: Sequence[str] = ()
    """For the Summary."""
    notes: Sequence[tuple[str, str]] = ()
    """For Data quality: a source, and something that was inferred or repaired in it."""
    on_method: Sequence[str] = ()
    """Those warnings that are about a method that the user chose. They do not stop a strict run."""

    def __add__(self, other: "Remarks") -> "Remarks":
        return Remarks(
            [*self.warnings, *other.warnings],
            [*self.notes, *other.notes],
            [*self.on_method, *other.on_method],
        )


@dataclass(frozen=True)
class Record:
    """Records how a book was read, in plain values only.

    Stored reports hold its field names, so none may change.
    """

    made: str = ""
    versions: dict[str, str] = field(default_factory=dict)
    files: list[tuple[str, str, str]] = field(default_factory=list)
    """The role, name and SHA-256 of each input."""
    mapping: list[tuple[str, str]] = field(default_factory=list)
    unused_columns: list[str] = field(default_factory=list)
    notes: list[tuple[str, str]] = field(default_factory=list)
    passed_over: list[tuple[str, str, str]] = field(default_factory=list)
    """A source, a kind of row that is not data, and the numbers of such rows."""
    faults: list[tuple[str, int, str, str]] = field(default_factory=list)
    """The source, row, column and message of each fault that was skipped."""
    rows_read: int = 0
    rows_passed_over: int = 0
    rows_skipped: int = 0
    balance_read: float = 0.0
    balance_skipped: float = 0.0
    pd_source: str = ""
    warnings: list[str] = field(default_factory=list)
    rows_written_off: int = 0
    """These and the rows of other dates are among `rows_passed_over`."""
    balance_written_off: float = 0.0
    rows_of_other_dates: int = 0
    unread: list[tuple[str, str]] = field(default_factory=list)
    """Each column and sheet that was not read, and why it is or is not harmless."""


def record_of(
    read: LoansRead, parts: Sequence[LoansRead], history: ReadHistory | None, remarks: Remarks, decimals: int
) -> Record:
    """Return the record of a book and its history, once every check has run. `read` is all of its `parts`."""
    table, sources = read.table, [part.table.source for part in parts]
    problems = [*table.problems, *(history.problems if history else ())]
    problems.sort(key=lambda problem: (problem.source not in sources, problem.source, problem.row))
    skipped = ~table.sound()
    balance_skipped = float(np.nansum(read.loans.balance[skipped]))
    short = (
        f"Every total is short of {counted(skipped.sum(), 'bad row')}, skipped with at least "
        f"{balance_skipped:,.{decimals}f} of balance. Correct the rows that Data quality lists."
    )
    remarks = sum(map(_of_a_part, parts), Remarks([short] * bool(skipped.any()))) + remarks
    if len(problems) > _MOST_FAULTS_KEPT:
        note = f"Only the first {_MOST_FAULTS_KEPT:,} of {len(problems):,} faults are listed."
        remarks += Remarks(notes=[(table.source, note)])
    passed_over = [(part.table.source, row) for part in parts for row in part.table.passed_over]
    if history:
        left_out = (
            f"The fit leaves out {counted(history.skipped_rows, 'bad row')} of the history. "
            "Correct the rows that Data quality lists."
        )
        remarks += Remarks([left_out] * bool(history.skipped_rows), [("History", n) for n in history.notes])
        passed_over += history.passed_over
    other_dates = sum(part.rows_of_other_dates for part in parts)
    no_loans = other_dates + sum(_rows_passed_over(part.table) for part in parts)
    unread = [(part, column.name) for part in parts for column in part.unread]
    return Record(
        mapping=list(dict.fromkeys(pair for part in parts for pair in part.headers.items())),
        unused_columns=list(dict.fromkeys(name for _, name in unread)),
        notes=list(remarks.notes),
        passed_over=rows_by_kind(passed_over),
        faults=[(p.source, p.row, p.column, p.message) for p in problems[:_MOST_FAULTS_KEPT]],
        rows_read=len(table) + no_loans,
        rows_passed_over=no_loans,
        rows_skipped=int(skipped.sum()),
        balance_read=float(np.nansum(read.loans.balance)),
        balance_skipped=balance_skipped,
        warnings=list(remarks.warnings),
        rows_written_off=0 if read.written_off is None else len(read.written_off),
        balance_written_off=0.0
        if read.written_off is None
        else float(np.maximum(read.written_off.balance, 0).sum()),
        rows_of_other_dates=other_dates,
        unread=list(dict.fromkeys((name, part.verdict(name)) for part, name in unread)),
    )


def _rows_passed_over(table: Table) -> int:
    """Count the rows under the header that were passed over. A title counts only where a later page repeats it."""
    top = min(
        [*table.rows[:1].tolist(), *(row.row for row in table.passed_over if row.kind != "title")], default=0
    )
    return sum(row.kind != "title" or row.row > top for row in table.passed_over)


def _of_a_part(part: LoansRead) -> Remarks:
    table = part.table
    notes = [
        *table.notes,
        *(f"The total in row {row} agrees with its loans." for row, _ in part.stated_totals[-3:]),
    ]
    totals = {row.row for row in table.passed_over if row.kind == "total"}
    disagreeing = [problem.row for problem in table.problems if problem.row in totals]
    warning = (
        f"The file's own total disagrees with its loans, in row {listed(disagreeing)}. "
        "Look for missing rows, or delete the total."
    )
    return Remarks([warning] * bool(disagreeing), [(table.source, note) for note in dict.fromkeys(notes)])


def rows_by_kind(rows: Iterable[tuple[str, PassedOver]]) -> list[tuple[str, str, str]]:
    """Return a source, a kind of row that was passed over, and the numbers of such rows."""
    numbers = defaultdict(list)
    for source, row in rows:
        numbers[source, row.kind].append(row.row)
    return [(source, kind, listed(sorted(found), 40)) for (source, kind), found in numbers.items()]
