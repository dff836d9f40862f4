"""Warns if no loans leave a history, if too many leave at once, or if they leave too soon to be seen."""

import datetime as dt
from collections.abc import Iterator

import numpy as np

from xlcredit._arrays import Bools, Ints, share, sums_by
from xlcredit._text import counted, listed
from xlcredit.loaders.history.reader import ReadHistory
from xlcredit.migration.grades import UNSEEN
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.classification import in_default
from xlcredit.portfolio.models import has_own_pd

_MANY_LOANS = 20
_QUARTER = 3
_SAMPLE_LOANS = 20_000


def left_together(read: ReadHistory, last: Ints, default: Bools) -> Bools:
    """Return the loans that stop with no reason in a period in which most loans do, and far more than usual.

    `last` is each loan's last date, and `default` tells which grades are default.
    """
    panel, together = read.history.panel, np.zeros(len(last), bool)
    left = np.flatnonzero((last >= 0) & (last < len(panel) - 1) & ~read.facts.repaid)
    left = left[(panel[last[left] + 1, left] == UNSEEN) & ~default[panel[last[left], left]]]
    # The three codes for "no grade" index the padding from its end.
    performing = np.pad(~default, (0, 3))
    present = np.array([np.count_nonzero(performing[codes]) for codes in panel])
    gone = sums_by(last[left], None, len(panel) - 1)
    rate, watched = share(gone, present[:-1]), (present[:-1] > 0) & (panel[1:].max(axis=1) >= 0)
    # The last loans of a book that runs off also end together, but they are few.
    for period in np.flatnonzero(watched & (rate > 0.5) & (gone >= max(_MANY_LOANS, present.max() / 4))):
        others = np.delete(rate, period)[np.delete(watched, period)]
        if others.size and rate[period] > 2 * np.median(others):
            together[left[last[left] == period]] = True
    return together


def departure_warnings(
    book: LoanBook, read: ReadHistory, found: Ints | None, last: Ints, together: Bools
) -> Iterator[str]:
    """Yield the warnings about a history that gives the book's PDs.

    `found` is each loan's position in the history, and `together` is from `left_together`.
    """
    period, end = read.months or 1, len(read.history.panel) - 1
    modelled = ~has_own_pd(book) & ~in_default(book) & (book.loans.balance > 0)
    term = book.loans.numbers("remaining_months")
    ending = modelled & (term > 0) & (term <= end * period)
    filled = _filled_before_start(book, read, found)
    if (
        np.count_nonzero(ending) >= _MANY_LOANS
        and (last[last >= 0] == end).all()
        and (filled or _has_new_loans(read, found, last))
    ):
        yield (
            f"No loan ever leaves the history in its {counted(end * period, 'month')}, though the book has "
            f"{counted(ending.sum(), 'loan')} that will mature within as long. If it holds only today's loans, it "
            "lacks those that were repaid or written off, and the PDs may be far out. Export every loan of each date."
        )
    if filled:
        yield (
            f"The history shows {counted(filled, 'loan')} as {read.history.grades[0]} at {read.dates[0]}, before "
            "they were made. Such months count as months without a default, so the PDs are too low. Leave them blank."
        )
    if together.any():
        done = (
            "They count as repaid, as the setting departures says."
            if book.settings.departures == "repaid"
            else 'They do not count as repaid, unless you set departures = "repaid".'
        )
        dates = listed(read.dates[date] for date in np.unique(last[together]))
        yield (
            f"Most loans vanish from the history at once after {dates}: "
            f"{counted(together.sum(), 'loan')}. {done} If their ids changed, give each loan one id at all dates."
        )
    if period >= _QUARTER and (names := _mostly_short(book, modelled, (term > 0) & (term <= period))):
        yield (
            f"The history's period is {counted(period, 'month')}, and most of the exposure in {listed(names, 6)} "
            "matures within one period. Such loans can end or default between two dates, so their ECL may be far "
            "too high or too low. Give a monthly history. Until then, the setting departures says whether a loan "
            "that leaves was repaid."
        )


def _has_new_loans(read: ReadHistory, found: Ints | None, last: Ints) -> bool:
    """Tell whether loans began during the history, so that it does not follow one group from its first date."""
    panel = read.history.panel
    if ((panel[0] == UNSEEN) & (last >= 0)).any():
        return True
    if found is None or np.count_nonzero(found >= 0) < read.history.loans:
        return False
    # Zeros before a loan began hide its start. They show as early months in which too few loans leave the best grade.
    best = panel[:, :: max(1, panel.shape[1] // _SAMPLE_LOANS)] == 0
    there, left, third = best[:-1].sum(axis=1), (best[:-1] & ~best[1:]).sum(axis=1), len(panel) // 3
    if not third or not there[-third:].any():
        return False
    early, expected = left[:third].sum(), there[:third].sum() * left[-third:].sum() / there[-third:].sum()
    return bool(early < 0.75 * expected and expected - early > 3 * np.sqrt(expected + early))


def _filled_before_start(book: LoanBook, read: ReadHistory, found: Ints | None) -> int:
    """Return how many loans have the best grade at the first date, though made later. Return 0 if they are few."""
    first, made = read.dates[0], book.loans.origination_date
    if found is None or made is None or not isinstance(first, dt.date):
        return 0
    codes = read.history.panel[0, found[(made > np.datetime64(first, "D").astype(int)) & (found >= 0)]]
    best = int(np.count_nonzero(codes == 0))
    # A loan that was topped up keeps its id and gets a new date. Some such loans were once in arrears.
    return best if best >= max(_MANY_LOANS, len(codes) / 2) and not (codes > 0).any() else 0


def _mostly_short(book: LoanBook, modelled: Bools, short: Bools) -> list[str]:
    """Return the segments in which the `short` loans are most of what the `modelled` ones owe."""
    owed, segment = book.loans.balance * modelled, book.segment
    part, whole = (sums_by(segment.codes, amounts, len(segment.labels)) for amounts in (owed * short, owed))
    return [segment.labels[code] for code in np.flatnonzero(2 * part > whole)]
