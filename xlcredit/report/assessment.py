"""Each loan's class, provision, capital and expected credit loss. The Loans sheet repeats it in formulas."""

from dataclasses import dataclass

import numpy as np

from xlcredit import _limits
from xlcredit._arrays import Bools, Floats, Ints, sums_by
from xlcredit.capital import IrbCapital, basel, classify, ecl, irb_capital, provision
from xlcredit.capital.adequacy import standardised_weights
from xlcredit.capital.provisions import DEFAULT_AFTER_DAYS, borrowers_worst, worst_performing
from xlcredit.loaders.loans import Loans
from xlcredit.report.borrowers import borrowers
from xlcredit.report.curves import Curves
from xlcredit.report.evidence import Evidence
from xlcredit.report.grading import class_by_grade, defaulted_by_grade
from xlcredit.tables.reading import Words

SAFEST_SALES = 50
UNWEIGHTED = (*ecl.NO_VIEW, ecl.Scenario("Upside", 0.0, -1.28), ecl.Scenario("Downside", 0.0, 1.28))
"""The weights are the bank's judgement, so without them the other scenarios are only shown."""


@dataclass(frozen=True)
class Classified:
    """What needs no PD."""

    segment: Words
    borrower: Ints | None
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


@dataclass(frozen=True)
class Risk:
    pd: Floats
    """For one year, as given or fitted; 1 in default."""
    lgd: Floats
    irb: IrbCapital
    scheduled: Bools
    """Loans that amortise over a known term."""
    months: Ints
    stage: Ints
    scenarios: tuple[ecl.Scenario, ...]
    rates: ecl.LossRates
    ecl: Floats


def classified(evidence: Evidence) -> Classified:
    loans, settings, regime = evidence.loans, evidence.settings, evidence.regime
    exposure, days = np.maximum(loans.balance, 0), loans.numbers("days_past_due", 0)
    flagged = defaulted_by_grade(loans, regime, settings)
    default = flagged | (days > DEFAULT_AFTER_DAYS)
    least = np.maximum(
        class_by_grade(loans, regime, settings), flagged * classify(DEFAULT_AFTER_DAYS + 1, regime)
    )
    by_days = classify(days, regime)
    troubled = np.array([loan_class.non_performing for loan_class in regime.classes])
    tainted = np.zeros(len(loans), bool)
    if (borrower := borrowers(loans)) is not None:
        own = np.maximum(least, by_days)
        # An old account on which nothing is owed says nothing against its borrower.
        worst = borrowers_worst(own * (exposure > 0), borrower, regime)
        tainted = troubled[worst] & ~troubled[own]
        reach = {"none": 0, "watch": worst_performing(regime), "worst": len(regime.classes)}[
            settings.contagion
        ]
        least = np.maximum(least, np.minimum(worst, reach) * (worst > own))
    loan_class = np.maximum(least, by_days)

    stated = loans.numbers("collateral_value", 0)
    security = stated * settings.realisable_share
    asset_class = loans.codes("asset_class", basel.ASSET_CLASSES.index(settings.asset_class))
    limit = loans.numbers("limit", 0)
    is_qrre = (asset_class == basel.QRRE) | (asset_class == basel.QRRE_TRANSACTOR)
    revolving = is_qrre | ((limit > 0) & np.isnan(loans.numbers("remaining_months")))
    ead = exposure + settings.ccf * np.maximum(limit - exposure, 0) * (revolving & ~default)
    return Classified(
        segment=_segments(loans, exposure),
        borrower=borrower,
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


def risk(evidence: Evidence, book: Classified, curves: Curves | None) -> Risk:
    """PDs come from `curves` if there are any, and otherwise are the loans' own."""
    loans, settings = evidence.loans, evidence.settings
    term = loans.numbers("remaining_months", 0)
    scheduled = (term > 0) & ~book.revolving
    months = np.where(scheduled, np.ceil(term), settings.life_months).astype(np.int16)
    curve: Ints
    if curves:
        state = model_states(loans, book, curves)
        pd = np.where(book.default, 1.0, curves.one_year_pd.ravel()[state])
        kinds, curve = _numbered(state * len(basel.ASSET_CLASSES) + book.asset_class)
        states, classes = np.divmod(kinds, len(basel.ASSET_CLASSES))
        hazards, curve_pd = curves.hazards(states, int(months.max())), curves.one_year_pd.ravel()[states]
    else:
        pd = np.where(book.default, 1.0, loans.numbers("pd"))
        hazards, curve, curve_pd, classes = ecl.level_hazards(pd), np.arange(len(pd)), pd, book.asset_class

    lgd = loans.numbers("lgd", settings.lgd)
    irb = irb_capital(
        pd,
        lgd,
        book.ead,
        book.asset_class,
        maturity=maturity(loans),
        rules=settings.rules,
        sales=loans.numbers("sales"),
        collateral=loans.codes("collateral", basel.COLLATERAL.index(settings.collateral)),
    )
    thresholds = {
        "days": settings.stage2_days,
        "multiple": settings.stage2_multiple,
        "rise": settings.stage2_rise,
    }
    stage = ecl.ifrs9_stage(
        loans.numbers("days_past_due", 0), pd, loans.numbers("origination_pd"), **thresholds
    )
    stage = np.where(book.default, 3, np.where(book.least_class > 0, 2, np.minimum(stage, 2)))
    scenarios = settings.scenarios or UNWEIGHTED
    rates = ecl.loss_rates(
        hazards,
        curve,
        basel.asset_correlation(curve_pd, classes, SAFEST_SALES),
        months,
        loans.numbers("interest_rate", settings.interest_rate),
        scheduled,
        scenarios,
        settings.scenario_years,
    )
    return Risk(
        pd, lgd, irb, scheduled, months, stage, scenarios, rates, book.ead * lgd * rates.weighted(stage)
    )


def maturity(loans: Loans) -> Floats:
    """In years, as Basel's formula takes it."""
    term = loans.numbers("remaining_months", 0)
    return np.where(term > 0, np.clip(term / 12, 1, 5), basel.USUAL_MATURITY)


def model_states(loans: Loans, book: Classified, curves: Curves) -> Ints:
    """A loan in default is in a default grade, whatever grade it was given."""
    grade = loans.codes("state", 0)
    misplaced = book.default & ~curves.default[grade]
    return curves.state(
        np.where(misplaced, curves.default.argmax(), grade), np.where(misplaced, 0, loans.numbers("age"))
    )


def _numbered(small: Ints) -> tuple[Ints, Ints]:
    """As `np.unique` with its inverse, but without a sort."""
    present = np.bincount(small) > 0
    return np.flatnonzero(present), (present.cumsum() - 1)[small]


def _segments(loans: Loans, exposure: Floats) -> Words:
    """Largest first. Past the limit, the smallest are taken together."""
    if loans.segment is None:
        return Words(np.zeros(len(loans), np.int16), ["All loans"])
    labels = [*loans.segment.labels, "(none)"]
    codes = loans.codes("segment", len(labels) - 1)
    sizes = sums_by(codes, exposure, len(labels)).round(3).tolist()
    order = sorted(_numbered(codes)[0].tolist(), key=lambda code: (-sizes[code], labels[code]))
    rank = np.zeros(len(labels), np.int16)
    rank[order] = np.minimum(np.arange(len(order)), _limits.LEVELS)
    names = [labels[code] for code in order[: _limits.LEVELS]]
    return Words(rank[codes], names + ["(all others)"] * (len(order) > _limits.LEVELS))
