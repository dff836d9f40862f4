"""Each loan's default, class, provision, exposure at default and standardised weight. None of them needs a PD."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints, compact
from xlcredit.capital import basel, classify, provision
from xlcredit.capital.adequacy import standardised_rwa
from xlcredit.capital.provisions import borrowers_worst, worst_performing
from xlcredit.capital.staging import REASONS, given_reasons
from xlcredit.migration.grades import DEFAULT_AFTER_DAYS
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.exposure import Contracts, asset_classes, contracts_of
from xlcredit.portfolio.grades import class_by_grade, defaulted_by_grade, past_default_days
from xlcredit.portfolio.instalments import class_by_instalments


@dataclass(frozen=True)
class Classified:
    contracts: Contracts
    exposure: Floats
    suspended: Floats
    """The part of the exposure that is suspended interest."""
    security: Floats
    """The realisable value that the regulatory provision may count."""
    reasons: Mapping[str, Bools]
    """The loans for which each reason for a stage holds, of those that need no PD."""
    default: Bools
    least_class: Ints
    """The class that a grade, or the borrower's other loans, impose whatever the arrears."""
    loan_class: Ints
    non_performing: Bools
    tainted: Bools
    """Performing loans whose borrower has a non-performing one."""
    provision: Floats
    ead: Floats
    standardised_rwa: Floats


def classify_loans(book: LoanBook) -> Classified:
    loans, regime = book.loans, book.regime
    exposure, days = np.maximum(loans.balance, 0), loans.numbers("days_past_due", 0)
    reasons, defaulted = _stage_reasons(book), classify(DEFAULT_AFTER_DAYS + 1, regime)
    default = _in_default(reasons)
    by_row = np.maximum(classify(days, regime), default * defaulted)
    by_row = np.maximum(by_row, class_by_instalments(book))
    least, tainted = with_contagion(book, class_by_grade(book).clip(0), by_row)
    loan_class = np.maximum(least, by_row)
    non_performing = np.take([c.non_performing for c in regime.classes], loan_class)

    contracts = contracts_of(book, default)
    suspended = np.minimum(np.abs(loans.numbers("suspended_interest", 0)), exposure)
    security = loans.numbers("collateral_value", 0) * book.assumed("realisable_share")
    provided = provision(exposure, loan_class, regime, security, suspended_interest=suspended)
    undrawn = np.maximum(contracts.limit - exposure, 0) * (contracts.revolving & ~default)
    ead = (
        exposure
        - suspended
        + np.maximum(loans.numbers("accrued_interest", 0), 0)
        + book.assumed("ccf") * undrawn
    )
    rwa = standardised_rwa(
        contracts.asset_class,
        ead,
        exposure,
        loans.numbers("collateral_value"),
        default,
        provided * non_performing,
        regime,
    )
    return Classified(
        contracts=contracts,
        exposure=exposure,
        suspended=compact(suspended),
        security=compact(security),
        reasons={**reasons, "arrears": days > book.assumed("stage2_days"), "class": least > 0},
        default=default,
        least_class=least,
        loan_class=loan_class,
        non_performing=non_performing,
        tainted=tainted,
        provision=provided,
        ead=ead,
        standardised_rwa=rwa,
    )


def in_default(book: LoanBook) -> Bools:
    """Return which loans are in default. Such a loan needs no PD."""
    return _in_default(_stage_reasons(book))


def with_contagion(book: LoanBook, least: Ints, by_row: Ints) -> tuple[Ints, Bools]:
    """Return `least` raised as the setting contagion says, and the performing loans of non-performing borrowers."""
    regime = book.regime
    if book.borrower is None:
        return least, np.zeros(len(least), bool)
    own = np.maximum(least, by_row)
    # An old account on which nothing is owed says nothing against its borrower.
    worst = borrowers_worst(own * (book.loans.balance > 0), book.borrower, regime)
    troubled = np.array([loan_class.non_performing for loan_class in regime.classes])
    reach = {"none": 0, "watch": worst_performing(regime), "worst": len(regime.classes)}[
        book.settings.contagion
    ]
    return np.maximum(least, np.minimum(worst, reach) * (worst > own)), troubled[worst] & ~troubled[own]


def _stage_reasons(book: LoanBook) -> dict[str, Bools]:
    loans = book.loans
    stage, cured, *flags = map(loans.numbers, ("stage", "months_cured", "restructured", "watchlist"))
    reasons = {
        "default_days": past_default_days(loans),
        "default_grade": defaulted_by_grade(book),
        **given_reasons(stage, cured, book.assumed("cure_months"), *flags),
    }
    if (borrower := book.borrower) is not None:
        # Only a retail loan defaults by itself.
        own = _in_default(reasons)
        failed = np.zeros(borrower.max() + 2, bool)
        failed[borrower[own & (loans.balance > 0) & (borrower >= 0)]] = True
        reasons["borrower"] = failed[borrower] & ~own & (asset_classes(book) >= basel.CORPORATE)
    return reasons


def _in_default(reasons: Mapping[str, Bools]) -> Bools:
    default: Bools = np.logical_or.reduce([holds for name, holds in reasons.items() if REASONS[name][0] == 3])
    return default
