"""Counts a history's moves by segment, with the loans that left it."""

import datetime as dt

import numpy as np

from xlcredit import _limits
from xlcredit._arrays import Bools, Ints
from xlcredit._text import counted, key, listed
from xlcredit.capital.provisions import grade_spans
from xlcredit.loaders.departures import departure_warnings, left_together
from xlcredit.loaders.history.panel import slot_of
from xlcredit.loaders.history.reader import ReadHistory
from xlcredit.loaders.record import Remarks
from xlcredit.migration import History, MoveCounts
from xlcredit.migration.exits import EXITS, last_dates, with_exits
from xlcredit.migration.grades import DEFAULT_AFTER_DAYS
from xlcredit.migration.segments import shared_out
from xlcredit.portfolio.book import WHOLE_BOOK, LoanBook
from xlcredit.portfolio.loans import DAYS_PER_MONTH

_MOST_UNKNOWN = 0.1
_ADVICE = "Add a column segment to the history, so that it covers the loans that have left the book."


def counts_by_segment(
    book: LoanBook, read: ReadHistory, counts: MoveCounts, found: Ints | None
) -> tuple[dict[str, MoveCounts], Remarks]:
    """Return the counts for `Migration.segments`. `found` is each loan's position in the history."""
    if len(counts.grades) + len(EXITS) > _limits.GRADES:
        return {}, Remarks()
    last = last_dates(read.history)
    together = left_together(read, last, counts.default)
    history = _with_exits(book, read, counts, found, last, together)
    parts, remarks = _by_segment(book, read, history, counts, found)
    return parts, Remarks(list(departure_warnings(book, read, found, last, together))) + remarks


def _by_segment(
    book: LoanBook, read: ReadHistory, history: History, counts: MoveCounts, found: Ints | None
) -> tuple[dict[str, MoveCounts], Remarks]:
    names, segment = _segments(book, read, found)
    several = len(book.segment.labels) > 1 or (book.loans.segment is not None and len(names) > 1)
    if book.settings.pool_segments or not several:
        return {WHOLE_BOOK: history.counts()}, Remarks()
    parts = {
        name: history.take(segment == code).counts()
        for code, name in enumerate(names)
        if (segment == code).any()
    }
    unknown = history.take(segment < 0).counts() if (segment < 0).any() else None
    if unknown is None or not unknown.count.sum():
        return parts, Remarks()

    def defaults(some: MoveCounts) -> float:
        return float(some.pooled()[~some.default][:, some.default].sum())

    loans, failures = counted((segment < 0).sum(), "loan"), counted(defaults(unknown), "default")
    lacking = f"The segment of {loans} in the history, with {failures}, is unknown."
    if (
        defaults(unknown) > _MOST_UNKNOWN * defaults(counts)
        or unknown.count.sum() > _MOST_UNKNOWN * counts.count.sum()
    ):
        warning = f"{lacking} So one model serves all segments ({listed(book.segment.labels, 6)}). {_ADVICE}"
        return {WHOLE_BOOK: history.counts()}, Remarks([warning])
    shared = dict(zip(parts, shared_out(unknown, list(parts.values())), strict=True))
    return shared, Remarks([f"{lacking} Their moves are shared among the segments. {_ADVICE}"])


def _segments(book: LoanBook, read: ReadHistory, found: Ints | None) -> tuple[list[str], Ints]:
    """Return the names of the segments, and that of each loan of the history, or -1. The history's own comes first."""
    names, segment = list(book.segment.labels), np.full(read.history.loans, -1, np.int16)
    if found is not None:
        segment[found[found >= 0]] = book.segment.codes[found >= 0]
    if own := read.facts.segment:
        known = {key(name): code for code, name in enumerate(names)}
        # A history that has its own names for the products is matched to the book by its loans alone.
        if not any(key(name) in known for name in own.labels) and book.loans.segment is not None:
            return names, segment
        codes = np.array([*(known.get(key(name), len(names)) for name in own.labels), -1])[own.codes]
        segment = np.where(codes >= 0, codes, segment)
        names += ["(not in the book)"] * bool((segment == len(names)).any())
    return names, segment


def _with_exits(
    book: LoanBook, read: ReadHistory, counts: MoveCounts, found: Ints | None, last: Ints, together: Bools
) -> History:
    facts, history, early = read.facts, read.history, read.facts.said_early
    last = np.where(together & (book.settings.departures != "repaid"), -1, last)
    if facts.maturity is not None and isinstance(read.dates[0], dt.date):
        # A loan that is gone at a date before its maturity was repaid early.
        early = early | (facts.maturity > np.array([*map(slot_of, read.dates), np.inf])[last + 1])
    if found is not None:
        last[found[found >= 0][~facts.repaid[found[found >= 0]]]] = -1
    return with_exits(history, last, facts.repaid, early, _vanishing_is_repayment(book, read, counts))


def _vanishing_is_repayment(book: LoanBook, read: ReadHistory, counts: MoveCounts) -> Bools:
    """Return the grades from which a loan that stops with no reason given is taken to have been repaid."""
    spans, months = grade_spans(counts.grades, counts.default, book.regime), read.months or 1
    if book.settings.departures or spans is None:
        return np.full(len(counts.grades), book.settings.departures == "repaid")
    last_day = np.array([spans.get(grade, (0, np.inf))[1] for grade in counts.grades])
    # A loan that could not have reached default by the next date cannot be hiding one.
    harmless: Bools = last_day + DAYS_PER_MONTH * months <= DEFAULT_AFTER_DAYS
    if months == 1:
        # Nor is it likely to, where the history shows more defaults from its grade than loans that stop.
        harmless |= counts.pooled()[:, counts.default].sum(axis=1) > read.history.departures()[:, 2]
    return harmless
