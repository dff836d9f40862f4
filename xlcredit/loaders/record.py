"""What was read and how, for the report's Data quality and Audit sheets."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from xlcredit._text import counted, listed
from xlcredit.errors import Problem
from xlcredit.loaders.history.reader import ReadHistory
from xlcredit.loaders.loans import LoansRead
from xlcredit.tables.table import PassedOver, Table

_MOST_FAULTS_KEPT = 10_000


@dataclass(frozen=True)
class Remarks:
    """What one step of the loading has to say."""

    warnings: Sequence[str] = ()
    """For the Summary."""
    notes: Sequence[tuple[str, str]] = ()
    """For Data quality: a source, and something that was inferred or repaired in it."""

    def __add__(self, other: "Remarks") -> "Remarks":
        return Remarks([*self.warnings, *other.warnings], [*self.notes, *other.notes])


@dataclass(frozen=True)
class Record:
    """It holds plain values only. Stored reports hold its field names, so none may change."""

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


def record_of(
    table: Table, read: LoansRead, history: ReadHistory | None, remarks: Remarks, decimals: int
) -> Record:
    """Return the record of a loans table and its history, once every check has run."""
    problems = [*table.problems, *(history.problems if history else ())]
    problems.sort(key=lambda problem: (problem.source != table.source, problem.source, problem.row))
    skipped = ~table.sound()
    balance_skipped = float(np.nansum(read.loans.balance[skipped]))
    short = (
        f"Every total is short of {counted(skipped.sum(), 'bad row')}, skipped with at least "
        f"{balance_skipped:,.{decimals}f} of balance. See Data quality."
    )
    remarks = Remarks([short] * bool(skipped.any())) + _of_the_table(table, read, problems) + remarks
    passed_over = [(table.source, row) for row in table.passed_over]
    if history:
        left_out = f"The fit leaves out {counted(history.skipped_rows, 'bad row')} of the history."
        remarks += Remarks([left_out] * bool(history.skipped_rows), [("History", n) for n in history.notes])
        passed_over += history.passed_over
    not_data = sum(row.kind != "title" or row.row > int(table.rows[0]) for row in table.passed_over)
    return Record(
        mapping=[(name, column.name) for name, column in read.mapping.items()],
        unused_columns=[column.name for column in table.columns if column not in read.mapping.values()],
        notes=list(remarks.notes),
        passed_over=_by_kind(passed_over),
        faults=[(p.source, p.row, p.column, p.message) for p in problems[:_MOST_FAULTS_KEPT]],
        rows_read=len(table) + not_data,
        rows_passed_over=not_data,
        rows_skipped=int(skipped.sum()),
        balance_read=float(np.nansum(read.loans.balance)),
        balance_skipped=balance_skipped,
        warnings=list(remarks.warnings),
    )


def _of_the_table(table: Table, read: LoansRead, problems: Sequence[Problem]) -> Remarks:
    notes = [
        *table.notes,
        *(f"The total in row {row} agrees with its loans." for row, _ in read.stated_totals[-3:]),
    ]
    if len(problems) > _MOST_FAULTS_KEPT:
        notes.append(f"Only the first {_MOST_FAULTS_KEPT:,} of {len(problems):,} faults are listed.")
    totals = {row.row for row in table.passed_over if row.kind == "total"}
    disagreeing = [problem.row for problem in table.problems if problem.row in totals]
    warning = f"The file's own total disagrees with its loans, in row {listed(disagreeing)}."
    return Remarks([warning] * bool(disagreeing), [(table.source, note) for note in dict.fromkeys(notes)])


def _by_kind(rows: Iterable[tuple[str, PassedOver]]) -> list[tuple[str, str, str]]:
    numbers = defaultdict(list)
    for source, row in rows:
        numbers[source, row.kind].append(row.row)
    return [(source, kind, listed(sorted(found), 40)) for (source, kind), found in numbers.items()]
