"""What a history tells of each loan's past: its probation after a default, and its origination."""

from dataclasses import dataclass

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints
from xlcredit.migration import History
from xlcredit.migration.grades import UNSEEN


@dataclass(frozen=True)
class Past:
    """Holds a history, and the place of each of a book's loans in it."""

    history: History
    position: Ints
    """Each loan's position in the history, or -1."""
    default: Bools
    late: Bools
    """The history's grades that are default, and those that are arrears."""
    step_months: int
    gap_months: int
    """The months from the history's last date to the reporting date."""

    def months_cured(self, paying_now: Bools) -> Floats:
        """Return each loan's longest run of months without arrears since its last default, or NaN if it had none."""
        # The three codes for "no grade" index the padding from its end.
        default, paying = np.pad(self.default, (0, 3)), np.pad(~self.default & ~self.late, (0, 3))
        ever = np.zeros(self.history.loans + 1, bool)
        for codes in self.history.panel:
            ever[:-1] |= default[codes]
        loans = np.flatnonzero(ever[self.position])
        run, longest = np.zeros((2, len(loans)))
        for codes in self.history.panel[:, self.position[loans]]:
            run = np.where(codes == UNSEEN, run, (run + self.step_months) * paying[codes])
            longest = np.maximum(longest, run) * ~default[codes]
        since = np.maximum(self.gap_months, run == 0)
        months = np.full(len(self.position), np.nan)
        months[loans] = np.maximum(longest, (run + since) * paying_now[loans])
        return months

    def origination(self, months_on_book: Floats) -> tuple[Ints, Floats]:
        """Return the grade in which each loan was made, or -1, and its months on book, or NaN.

        A loan was made when it first appears, if the history began before that and shows it as current. Where its
        `months_on_book` are known already, it must first appear at about that time.
        """
        panel = self.history.panel
        first = np.full(self.history.loans + 1, -1, np.int16)
        for date in reversed(range(len(panel))):
            first[:-1][panel[date] != UNSEEN] = date
        first = first[self.position]
        grade = np.where(first >= 0, panel[first, self.position], -1)
        months = (len(panel) - 1 - first.astype(float)) * self.step_months + self.gap_months
        new = np.where(np.isnan(months_on_book), first > 0, months_on_book <= months + self.step_months)
        known = new & np.pad(~self.default & ~self.late, (0, 3))[grade]
        return np.where(known, grade, -1), np.where(known & np.isnan(months_on_book), months, months_on_book)
