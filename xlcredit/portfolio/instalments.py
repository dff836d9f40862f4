"""The class that missed instalments give a loan, under a regime that counts them."""

import numpy as np

from xlcredit._arrays import Ints
from xlcredit.portfolio.book import LoanBook


def class_by_instalments(book: LoanBook) -> Ints:
    """Return each loan's class by its missed instalments, or -1. Part of an instalment counts as a whole one."""
    loans, classes = book.loans, np.full(len(book.loans), -1, np.int8)
    if loans.missed_instalments is not None:
        missed = np.ceil(loans.missed_instalments)
        for position, loan_class in enumerate(book.regime.classes):
            if loan_class.from_instalments:
                classes[missed >= loan_class.from_instalments] = position
    return classes
