"""A book's exposure by the currency that it was lent in."""

from dataclasses import dataclass

import numpy as np

from xlcredit._arrays import sums_by
from xlcredit.portfolio.book import LoanBook


@dataclass(frozen=True)
class CurrencyExposure:
    currency: str
    loans: int
    exposure: float
    """The exposure, in the currency of the report."""
    rate: float | None
    """The units of the report's currency for one of this. It is None where the file came converted."""


def exposure_by_currency(book: LoanBook) -> list[CurrencyExposure]:
    """Return a line for each currency. A book that names no other is wholly in the report's own."""
    loans, rates = book.loans, {**book.settings.exchange_rates, book.currency: 1.0}
    labels = (book.currency,) if loans.currency is None else loans.currency.labels
    codes = loans.codes("currency", 0)
    counts, sums = (sums_by(codes, values, len(labels)) for values in (None, np.maximum(loans.balance, 0)))
    return [
        CurrencyExposure(label, int(count), float(exposure), rates.get(label))
        for label, count, exposure in zip(labels, counts, sums, strict=True)
        if count
    ]
