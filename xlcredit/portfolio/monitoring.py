"""What a bank watches from month to month: arrears, roll rates, concentration, and last period's PDs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, bdtrc

from xlcredit._arrays import Floats, share, sums_by
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.classification import Classified
from xlcredit.portfolio.movement import moves_of_exposure
from xlcredit.portfolio.opening import ARREARS_BANDS, ARREARS_EDGES, PD_BANDS, PD_EDGES, band_of

PAR_DAYS = {"1": 0, "30": 30, "60": 60, "90": 90}
"""For each measure of the portfolio at risk, the days past due above which a loan counts."""
LARGEST_BORROWERS = 10


class Borrower(NamedTuple):
    name: str
    loans: int
    exposure: float


@dataclass(frozen=True)
class PdTest:
    """The loans that were performing at the opening, in the `PD_BANDS` of their chance of default within the period."""

    loans: Floats
    expected: Floats
    defaults: Floats

    @property
    def p_too_low(self) -> Floats:
        """The chance of so many defaults or more, if the PDs were right and defaults independent."""
        return np.where(
            self.defaults > 0, bdtrc(np.maximum(self.defaults - 1, 0), self.loans.astype(int), self._pd), 1
        )

    @property
    def p_too_high(self) -> Floats:
        return np.asarray(bdtr(self.defaults, self.loans.astype(int), self._pd), float)

    @property
    def _pd(self) -> Floats:
        return np.minimum(share(self.expected, self.loans), 1)


def portfolio_at_risk(book: LoanBook, classified: Classified) -> dict[str, float] | None:
    """Return the share of the exposure that is late, or None if the loans have no days past due."""
    if (days := book.loans.days_past_due) is None:
        return None
    exposure = classified.exposure
    return {name: float(share(exposure @ (days > most), exposure.sum())) for name, most in PAR_DAYS.items()}


def roll_rates(book: LoanBook) -> Floats | None:
    """Return the opening exposure by its band of arrears then and now, or None if either is unknown."""
    loans = book.loans
    if book.opening is None or loans.days_past_due is None or loans.opening_days is None:
        return None
    start, end = (band_of(days, ARREARS_EDGES) for days in (loans.opening_days, loans.days_past_due))
    return moves_of_exposure(book, start, end, "arrears_band", (len(ARREARS_BANDS),) * 2)


def pd_test(book: LoanBook, classified: Classified) -> PdTest | None:
    """Test last period's PDs against the defaults since. A write-off counts as a default, and a repayment does not."""
    opening, pd = book.opening, book.loans.numbers("opening_pd")
    if opening is None:
        return None
    count, bands = (
        opening.of_gone("loans"),
        np.concatenate([band_of(pd, PD_EDGES), opening.of_gone("pd_band")]) + 1,
    )
    columns = (
        (np.ones(len(pd)), count),
        (np.nan_to_num(pd), opening.of_gone("pd")),
        (classified.default, count * opening.of_gone("written_off")),
    )
    test = PdTest(*(sums_by(bands, np.concatenate(parts), len(PD_BANDS) + 1)[1:] for parts in columns))
    return test if test.loans.any() else None


def borrower_limit(book: LoanBook) -> float | None:
    """Return the most that one borrower may owe, if the regime has a limit and the settings the capital."""
    capital = book.settings.tier1_capital
    return (
        book.regime.borrower_limit * capital if book.regime.borrower_limit and capital is not None else None
    )


def largest_borrowers(book: LoanBook, classified: Classified) -> tuple[list[Borrower], int]:
    """Return the largest borrowers, and how many are over the limit. A loan with no borrower's id stands alone."""
    loans, size = book.loans, len(book.loans)
    known = np.full(size, -1) if book.borrower is None else book.borrower
    group = np.where(known >= 0, known, known.max() + 1 + np.arange(size))
    owed, limit = np.bincount(group, classified.exposure), borrower_limit(book)
    largest = np.argpartition(-owed, min(LARGEST_BORROWERS, len(owed) - 1))[:LARGEST_BORROWERS]
    borrowers = []
    for number in largest[owed[largest] > 0]:
        members = np.flatnonzero(group == number)
        first = int(members[0])
        ids = loans.borrower_id if known[first] >= 0 else loans.loan_id
        name = (ids is not None and ids[first].as_py()) or f"Row {loans.row[first]}"
        borrowers.append(Borrower(name, len(members), float(owed[number])))
    over = 0 if limit is None else int((owed > max(limit, 0)).sum())
    return sorted(borrowers, key=lambda borrower: (-borrower.exposure, borrower.name)), over
