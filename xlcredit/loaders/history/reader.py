"""Reads a history of grades or arrears from cells, a file or a folder. It may be long or wide, periodic or dated."""

import calendar
import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from xlcredit._arrays import Bools
from xlcredit._progress import progress
from xlcredit._text import counted, key, listed, quoted
from xlcredit.errors import InputError, MissingError, Problem, RowsError
from xlcredit.loaders.history.loan_facts import LoanFacts
from xlcredit.loaders.history.panel import PlacedRecords, place, slot_of
from xlcredit.loaders.history.records import BLANK, Records
from xlcredit.loaders.history.spec import PERIOD_MONTHS, PERIOD_NAMES, HistorySpec, date_in_name
from xlcredit.loaders.history.unread import other_sheets
from xlcredit.migration.default_grades import named_default
from xlcredit.migration.grades import UNSEEN
from xlcredit.migration.history import History, Panel, check_size
from xlcredit.tables.cells import label
from xlcredit.tables.dates import read_dates
from xlcredit.tables.files import files_in, is_workbook, left_in, opened, read_pieces
from xlcredit.tables.reading import Conventions
from xlcredit.tables.table import PassedOver, Table
from xlcredit.tables.workbooks import Workbook

_PIECE_ROWS = 1_000_000


@dataclass(frozen=True)
class ReadHistory:
    history: History
    """At the period asked for."""
    finest: History
    """At the spacing of the data, or by month for dated actions. `history` is every `step`-th date of it."""
    step: int
    ids: Any
    """An Arrow array of text: the id of each loan of the history."""
    dates: tuple[dt.date | int, ...]
    """The end of each month of `history`, or its period numbers."""
    months: int | None
    """The length of a period. None where the dates are only numbers or names and no period was given."""
    rows: int
    notes: tuple[str, ...]
    passed_over: tuple[tuple[str, PassedOver], ...]
    """With the file that each is in."""
    skipped_rows: int
    problems: tuple[Problem, ...]
    """Why rows were skipped. Only the first 10,000 are kept."""
    facts: LoanFacts
    doubts: tuple[str, ...] = ()
    """What may have been misread or left out."""


def read_history(
    path: Path, spec: HistorySpec | None = None, conventions: Conventions | None = None
) -> ReadHistory:
    """Read the history in a file, on a workbook's History sheet, or in all the files of a folder."""
    records = Records(spec or HistorySpec())
    given = files_in(path)
    if left := left_in(path):
        records.doubts[
            f"{path.name}: these were not read, but may hold more of the history: {listed(left)}. Put all its files "
            "in this one folder as CSV, and move anything else away."
        ] = None
    for number, each in enumerate(given):
        progress(f"Reading {each.name}", number / len(given))
        with opened(each) as (files, _):
            for file in files:
                file_date = date_in_name(file.stem) if path.is_dir() or len(files) > 1 else ""
                for piece in _pieces(file, records.spec, conventions or Conventions()):
                    records.add(piece, file_date)
    progress("Putting the history together")
    return _assemble(records, path.name)


def _pieces(file: Path, spec: HistorySpec, conventions: Conventions) -> Iterable[Table]:
    if not is_workbook(file):
        return read_pieces(file, spec.headers, conventions, "History", _PIECE_ROWS)
    workbook = Workbook(file)
    table = workbook.table("History", spec.headers, conventions)
    table.doubts += other_sheets(workbook, table, spec.headers, spec.ignore_sheets)
    return [table]


def history_from_table(table: Table, spec: HistorySpec) -> ReadHistory:
    records = Records(spec)
    records.add(table)
    return _assemble(records, table.source)


def _assemble(records: Records, source: str) -> ReadHistory:
    spec = records.spec
    facts = records.finish()
    if not any((batch.grade >= 0).any() for batch in records.batches):
        _raise_problems(records)
        raise MissingError(f"{source} has no grades under its header.")
    named = _default_grades(records, source)
    default = named_default(records.grades, named)
    placed = place(records, default)
    if not spec.skip_bad_rows:
        _raise_problems(records)
    rows = sum(len(batch.loan) for batch in records.batches)
    records.batches.clear()
    notes = list(records.notes)

    dated = any(isinstance(when, dt.date) for when in records.dates)
    slots = {slot_of(when) - placed.first for when in records.dates if when is not None}
    kept = slot_of(spec.until) - placed.first + 1 if spec.until and dated else len(placed.panel)
    if kept < 1:
        raise MissingError(f"{source} begins after the report's date, {spec.until}. Check the setting as_of.")
    if cut := kept < len(placed.panel):
        placed, slots = replace(placed, panel=placed.panel[:kept]), {slot for slot in slots if slot < kept}
        notes.append(f"Dates after the month of {spec.until} are left out.")
    spacing = max(m for m in PERIOD_NAMES if m == 1 or (dated and not any(slot % m for slot in slots)))
    if (spec.layout or _layout(records, placed.panel[::spacing], dated)) == "actions":
        if dated and not spec.period:
            raise MissingError(
                f"{source} looks like dated rating actions, so its period cannot be told. Give the period: month, "
                "quarter or year. If it is a periodic history with many gaps, set layout to panel."
            )
        panel, spacing = _held(placed.panel, _watched_to(records, placed)), 1
        notes.append("Read as dated actions: a grade holds until the loan's next row, or the history's end.")
    elif spec.end is not None:
        raise InputError(f"{source} is a periodic history, and end applies only to dated actions. Remove it.")
    else:
        panel = placed.panel
        notes.append("Read as a periodic history: no move is counted across a missing date.")
    _carry_defaults(panel, placed, default)
    panel = panel[::spacing]
    panel[panel == BLANK] = UNSEEN

    months = PERIOD_MONTHS.get(spec.period, spacing if dated else None)
    step, remainder = divmod(months, spacing) if months and dated else (1, 0)
    if remainder:
        raise InputError(
            f"{source} has a date every {PERIOD_NAMES[spacing]}, so it cannot show moves by {spec.period}. Leave "
            "the period out, and shorten the matrix with CONVERT_MATRIX."
        )
    finest = History(records.grades, panel, named)
    history = finest.coarsened(step)
    if (step > 1 or cut) and not spec.grades and history.panel.max() >= 0:
        history = history.without_unseen_grades()
        if passing := [grade for grade in finest.grades if grade not in history.grades]:
            notes.append(f"Left out, because no loan has them at the end of a period: {listed(passing)}.")
    ends = range(placed.first, placed.first + len(panel) * spacing, spacing)[::-step][::-1]
    dates = tuple(_month_end(slot) if dated else slot for slot in ends)
    notes += _describe(history, dates, months)
    passed_over, problems = tuple(records.passed_over), tuple(records.problems)
    return ReadHistory(
        history,
        finest,
        step,
        records.ids,
        dates,
        months,
        rows,
        tuple(notes),
        passed_over,
        records.bad_rows,
        problems,
        facts,
        tuple(records.doubts),
    )


def _default_grades(records: Records, source: str) -> tuple[str, ...]:
    """Return the default grades that the user named and the history has.

    Any other name is an error, unless the history holds arrears: the name may then be a grade of another file.
    """
    wanted = records.spec.default_grades
    named = tuple(grade for grade in wanted if key(grade) in map(key, records.grades))
    if named != wanted and not set(records.grades) <= set(records.spec.bands.labels):
        absent = listed(quoted(grade) for grade in wanted if grade not in named)
        raise MissingError(
            f"{source} has no grade {absent}, which is named as default. Its grades are {listed(records.grades, 60)}. "
            "Check the spelling, or leave it out."
        )
    return named


def _raise_problems(records: Records) -> None:
    if records.problems:
        more = records.bad_rows > len(records.problems)
        raise RowsError(records.problems, f"In all, {records.bad_rows:,} rows are at fault." if more else "")


def _layout(records: Records, panel: Panel, dated: bool) -> str:
    """Return "panel" for periodic snapshots, or "actions" for dated changes of grade.

    Snapshots follow each other period by period, and mostly repeat the grade. Actions do not.
    """
    if records.wide or not dated:
        return "panel"
    there = np.zeros(panel.shape[1], bool)
    successive = unchanged = filled = 0
    for before, after in pairwise([np.full_like(panel[0], UNSEEN), *panel]):
        present = after != UNSEEN
        both = present & (before != UNSEEN)
        successive += int(np.count_nonzero(both))
        unchanged += int(np.count_nonzero(both & (before == after)))
        filled += int(np.count_nonzero(present))
        there |= present
    pairs = filled - np.count_nonzero(there)
    days = {when for when in records.dates if isinstance(when, dt.date)}
    in_month = {day.day for day in days}
    regular = len(days) == len(set(map(slot_of, days))) and (
        len(in_month) == 1 or min(in_month) >= 25 or max(in_month) <= 5
    )
    only_changes = pairs >= 20 and pairs > successive and not unchanged
    snapshots = not only_changes if regular else 2 * unchanged >= successive > 0
    return "panel" if snapshots and 2 * successive >= pairs else "actions"


def _watched_to(records: Records, placed: PlacedRecords) -> int:
    """Return how many slots the dated actions cover."""
    if records.spec.end is None:
        return len(placed.panel)
    end = read_dates([records.spec.end]).values[0]
    if not isinstance(end, dt.date | int) or slot_of(end) <= placed.first:
        raise InputError(
            f"end is {quoted(label(records.spec.end))}. Give a date after the first, as 2025-12-31."
        )
    return slot_of(end) - placed.first + 1


def _held(actions: Panel, slots: int) -> Panel:
    check_size(slots, actions.shape[1])
    panel = np.full((slots, actions.shape[1]), UNSEEN, np.int8)
    panel[: len(actions)] = actions[:slots]
    for before, after in pairwise(panel):
        np.copyto(after, before, where=after == UNSEEN)
    return panel


def _carry_defaults(panel: Panel, placed: PlacedRecords, default: Bools) -> None:
    """Write into the panel each default that began and ended within one month, so that it shows at that month's end."""
    cells, codes = placed.passing
    slot, loan = np.divmod(cells[cells < panel.size], panel.shape[1])
    fell = (slot > 0) & ~np.isin(panel[slot - 1, loan], np.flatnonzero(default))
    panel[slot[fell], loan[fell]] = codes[cells < panel.size][fell]


def _month_end(slot: int) -> dt.date:
    year, month = divmod(slot, 12)
    return dt.date(year, month + 1, calendar.monthrange(year, month + 1)[1])


def _describe(history: History, dates: tuple[dt.date | int, ...], months: int | None) -> Iterable[str]:
    period = PERIOD_NAMES[months] if months else "period"
    yield (
        f"{counted(history.loans, 'loan')} at {counted(len(dates), 'date')}, a {period} apart, from {dates[0]} to "
        f"{dates[-1]}. Grades, best first: {listed(history.grades, 60)}."
    )
    if empty := [date for date, row in zip(dates, history.panel, strict=True) if row.max() < 0]:
        yield f"No loan has a grade at {listed(empty)}."
    kinds = ("Withdrawals", "Repayments", "Gaps, and loans that stop with no reason given")
    departures = history.departures()
    # A loan whose records stop after its default has a reason.
    departures[named_default(history.grades, history.default_grades), -1] = 0
    for kind, number in zip(kinds, departures.sum(axis=0), strict=True):
        if number:
            yield f"{kind}: {number:,.0f}. Each such loan counts for as long as it has a grade."
