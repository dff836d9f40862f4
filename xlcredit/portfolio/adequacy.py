"""The capital minima that apply to a book's bank, other than the ratios to risk-weighted assets."""

from xlcredit.capital.adequacy import CapitalRatio, other_minima
from xlcredit.portfolio.book import LoanBook


def other_minima_of(book: LoanBook) -> list[CapitalRatio]:
    """Compare capital with deposits and, for a book in the regime's currency, with the minimum amount."""
    date = book.date if book.currency == book.regime.currency else None
    return other_minima(book.settings.capital, book.regime, book.settings.deposits, date)
