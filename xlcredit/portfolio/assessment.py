"""All the figures of a loan book. The same book always gives the same figures."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlcredit._progress import progress
from xlcredit._threads import in_background
from xlcredit.capital import PortfolioLoss, TailRisk, portfolio_loss
from xlcredit.capital.one_factor import CONFIDENCES
from xlcredit.portfolio.allowance import Allowance
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.borrowers import by_borrower
from xlcredit.portfolio.classification import Classified, classify_loans
from xlcredit.portfolio.forecast import Forecast, forecast
from xlcredit.portfolio.movement import Movement, movement_of
from xlcredit.portfolio.overlays import Overlay, overlays_of
from xlcredit.portfolio.risk import Risk, has_pds, risk_of
from xlcredit.scoring import Calibration, Validation, calibration, validate

METHOD = 2
"""The version of the method, by which `verify` tells an old report from an edited one.

Raise it whenever a release changes a figure or a sheet.
"""


@dataclass(frozen=True)
class Outlook:
    """Holds the figures that need a PD."""

    risk: Risk
    allowance: Allowance
    forecast: Forecast
    loss: PortfolioLoss
    tail: TailRisk
    """The VaR and ES at the confidence in the settings. They include `loss_in_default`."""
    loss_in_default: float
    """The loss on loans that are in default already, which is certain."""


@dataclass(frozen=True)
class BackTest:
    discrimination: Validation
    calibration: Calibration
    by_grade: bool
    """Whether the calibration's groups are grades. If a loan has no grade, all are grouped by PD."""


@dataclass(frozen=True)
class Assessment:
    book: LoanBook
    classified: Classified
    outlook: Outlook | None
    back_test: BackTest | None
    overlays: Sequence[Overlay] = ()
    movement: Movement | None = None


def assess(book: LoanBook) -> Assessment:
    progress("Classifying")
    classified, settings = classify_loans(book), book.settings
    if not has_pds(book, classified):
        return Assessment(book, classified, None, None, overlays_of(book, None))
    found = risk_of(book, classified)
    provided, expected = float(classified.provision.sum()), float(found.basel_expected_loss.sum())
    overlays = overlays_of(book, found)
    allowance = Allowance(
        float(found.ecl.sum()),
        sum(overlay.amount for overlay in overlays) + 0.0,
        provided,
        expected,
        book.regime,
    )
    levels = sorted({*CONFIDENCES, settings.confidence})
    amounts = found.pd, classified.ead * found.lgd, found.irb.correlation, book.segment.codes
    with in_background(lambda: forecast(book, classified, found)) as planned:
        progress("Simulating losses")
        loss = portfolio_loss(*by_borrower(*amounts, book.borrower), confidences=levels, seed=settings.seed)
        progress("Forecasting")
        plan = planned()
    certain = float(amounts[1] @ classified.default)
    outlook = Outlook(found, allowance, plan, loss, loss.tails[levels.index(settings.confidence)], certain)
    return Assessment(
        book,
        classified,
        outlook,
        _back_test(book, classified, found),
        overlays,
        movement_of(book, classified, found, allowance),
    )


def _back_test(book: LoanBook, classified: Classified, found: Risk) -> BackTest | None:
    """Test the PDs against the later outcomes. Loans that are already in default are left out."""
    loans = book.loans
    tested = ~np.isnan(loans.numbers("defaulted")) & ~classified.default
    pds, outcomes = found.pd[tested], loans.numbers("defaulted")[tested]
    if not 0 < outcomes.sum() < len(outcomes):
        return None
    grades = loans.state[tested] if loans.state else None
    if grades and (grades.codes < 0).any():
        grades = None
    return BackTest(validate(pds, outcomes), calibration(pds, outcomes, grades), grades is not None)
