"""Each loan's class, provision, exposure at default and standardised weight. None of them needs a PD."""

from dataclasses import dataclass

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints
from xlcredit.capital import basel, classify, provision
from xlcredit.capital.adequacy import standardised_weights
from xlcredit.capital.provisions import borrowers_worst, worst_performing
from xlcredit.migration.grades import DEFAULT_AFTER_DAYS
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.grades import class_by_grade, defaulted_by_grade
from xlcredit.portfolio.segments import ranked_segments
from xlcredit.scoring.columns import Categories


@dataclass(frozen=True)
class Classified:
    """What needs no PD."""

    segment: Categories
    exposure: Floats
    security: Floats
    least_class: Ints
    """The class that a grade, or the borrower's other loans, impose whatever the arrears."""
    loan_class: Ints
    non_performing: Bools
    provision: Floats
    flagged_default: Bools
    default: Bools
    tainted: Bools
    """Performing loans whose borrower has a non-performing one."""
    asset_class: Ints
    revolving: Bools
    ead: Floats
    standardised_rwa: Floats


def classify_loans(book: LoanBook) -> Classified:
    loans, settings, regime = book.loans, book.settings, book.regime
    exposure, days = np.maximum(loans.balance, 0), loans.numbers("days_past_due", 0)
    flagged = defaulted_by_grade(book)
    default = flagged | (days > DEFAULT_AFTER_DAYS)
    least = np.maximum(class_by_grade(book), flagged * classify(DEFAULT_AFTER_DAYS + 1, regime))
    by_days = classify(days, regime)
    troubled = np.array([loan_class.non_performing for loan_class in regime.classes])
    least, tainted = with_contagion(book, least, by_days)
    loan_class = np.maximum(least, by_days)

    stated = loans.numbers("collateral_value", 0)
    security = stated * settings.realisable_share
    asset_class = loans.codes("asset_class", basel.ASSET_CLASSES.index(settings.asset_class))
    limit = loans.numbers("limit", 0)
    is_qrre = (asset_class == basel.QRRE) | (asset_class == basel.QRRE_TRANSACTOR)
    revolving = is_qrre | ((limit > 0) & np.isnan(loans.numbers("remaining_months")))
    ead = exposure + settings.ccf * np.maximum(limit - exposure, 0) * (revolving & ~default)
    return Classified(
        segment=ranked_segments(loans),
        exposure=exposure,
        security=security,
        least_class=least,
        loan_class=loan_class,
        non_performing=troubled[loan_class],
        provision=provision(exposure, loan_class, regime, security),
        flagged_default=flagged,
        default=default,
        tainted=tainted,
        asset_class=asset_class,
        revolving=revolving,
        ead=ead,
        standardised_rwa=ead * standardised_weights(asset_class, exposure, stated, default, regime),
    )


def with_contagion(book: LoanBook, least: Ints, by_days: Ints) -> tuple[Ints, Bools]:
    """Return `least` raised as the setting contagion says, and which loans have a non-performing neighbour."""
    loans, regime = book.loans, book.regime
    if (borrower := book.borrower) is None:
        return least, np.zeros(len(loans), bool)
    own = np.maximum(least, by_days)
    # An old account on which nothing is owed says nothing against its borrower.
    worst = borrowers_worst(own * (loans.balance > 0), borrower, regime)
    troubled = np.array([loan_class.non_performing for loan_class in regime.classes])
    reach = {"none": 0, "watch": worst_performing(regime), "worst": len(regime.classes)}[
        book.settings.contagion
    ]
    return np.maximum(least, np.minimum(worst, reach) * (worst > own)), troubled[worst] & ~troubled[own]
