"""The capital minima that apply to a book's bank, other than the ratios to risk-weighted assets."""

from xlcredit.capital.adequacy import CapitalRatio, other_minima
from xlcredit.portfolio.book import LoanBook


def other_minima_of(book: LoanBook) -> list[CapitalRatio]:
    """A least amount is in the regime's currency, so it applies only to a book in that currency."""
    date = book.date if book.currency == book.regime.currency else None
    return other_minima(book.settings.capital, book.regime, book.settings.deposits, date)
