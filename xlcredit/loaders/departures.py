"""Whether the loans that leave a history can be believed: none may leave, or too many, or too soon to be seen."""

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


def departure_warnings(book: LoanBook, read: ReadHistory, last: Ints, together: Bools) -> Iterator[str]:
    """Yield the warnings about a history that gives the book's PDs. `together` is from `left_together`."""
    period, end = read.months or 1, len(read.history.panel) - 1
    modelled = ~has_own_pd(book) & ~in_default(book) & (book.loans.balance > 0)
    term = book.loans.numbers("remaining_months")
    ending = np.count_nonzero(modelled & (term > 0) & (term <= end * period))
    # Where every loan is there from the first date, none is known to be shorter than the history.
    joined = (read.history.panel[0] == UNSEEN) & (last >= 0)
    if ending >= _MANY_LOANS and joined.any() and (last[last >= 0] == end).all():
        yield (
            f"No loan ever leaves the history in its {counted(end * period, 'month')}, though the book has "
            f"{counted(ending, 'loan')} that will mature within as long. If it holds only today's loans, it lacks "
            "those that were repaid or written off, and the PDs may be far out. Export every loan of each date."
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


def _mostly_short(book: LoanBook, modelled: Bools, short: Bools) -> list[str]:
    """Return the segments in which the `short` loans are most of what the `modelled` ones owe."""
    owed, segment = book.loans.balance * modelled, book.segment
    part, whole = (sums_by(segment.codes, amounts, len(segment.labels)) for amounts in (owed * short, owed))
    return [segment.labels[code] for code in np.flatnonzero(2 * part > whole)]
