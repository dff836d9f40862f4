"""Each loan's PD, IRB capital, stage and expected credit loss."""

from dataclasses import dataclass

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints
from xlcredit.capital import IrbCapital, basel, ecl, irb_capital
from xlcredit.capital.curves import Curves
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.classification import Classified
from xlcredit.portfolio.loans import Loans

SAFEST_SALES = 50
UNWEIGHTED = (*ecl.NO_VIEW, ecl.Scenario("Upside", 0.0, -1.28), ecl.Scenario("Downside", 0.0, 1.28))
"""The weights are the bank's judgement, so without them the other scenarios are only shown."""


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


def risk(book: LoanBook, classified: Classified, curves: Curves | None) -> Risk:
    """PDs come from `curves` if there are any, and otherwise are the loans' own."""
    loans, settings = book.loans, book.settings
    term = loans.numbers("remaining_months", 0)
    scheduled = (term > 0) & ~classified.revolving
    months = np.where(scheduled, np.ceil(term), settings.life_months).astype(np.int16)
    curve: Ints
    if curves:
        state = model_states(loans, classified, curves)
        pd = np.where(classified.default, 1.0, curves.one_year_pd.ravel()[state])
        kinds, curve = _numbered(state * len(basel.ASSET_CLASSES) + classified.asset_class)
        states, classes = np.divmod(kinds, len(basel.ASSET_CLASSES))
        hazards, curve_pd = curves.hazards(states, int(months.max())), curves.one_year_pd.ravel()[states]
    else:
        pd = np.where(classified.default, 1.0, loans.numbers("pd"))
        hazards, curve, curve_pd, classes = (
            ecl.level_hazards(pd),
            np.arange(len(pd)),
            pd,
            classified.asset_class,
        )

    lgd = loans.numbers("lgd", settings.lgd)
    irb = irb_capital(
        pd,
        lgd,
        classified.ead,
        classified.asset_class,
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
    stage = np.where(classified.default, 3, np.where(classified.least_class > 0, 2, np.minimum(stage, 2)))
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
        pd, lgd, irb, scheduled, months, stage, scenarios, rates, classified.ead * lgd * rates.weighted(stage)
    )


def maturity(loans: Loans) -> Floats:
    """In years, as Basel's formula takes it."""
    term = loans.numbers("remaining_months", 0)
    return np.where(term > 0, np.clip(term / 12, 1, 5), basel.USUAL_MATURITY)


def model_states(loans: Loans, classified: Classified, curves: Curves) -> Ints:
    """A loan in default is in a default grade, whatever grade it was given."""
    return curves.state_of(loans.codes("state", 0), loans.numbers("age"), classified.default)


def _numbered(small: Ints) -> tuple[Ints, Ints]:
    """As `np.unique` with its inverse, but without a sort."""
    present = np.bincount(small) > 0
    return np.flatnonzero(present), (present.cumsum() - 1)[small]
