"""Each loan's PD, LGD, stage, expected credit loss and IRB capital."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints, compact
from xlcredit.capital import IrbCapital, Scenario, basel, irb_capital, staging
from xlcredit.capital.loss_rates import LossRates
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.classification import Classified
from xlcredit.portfolio.loans import Loans
from xlcredit.portfolio.loss_rates import (
    book_loss_rates,
    economy_of,
    expected_lifetime_pds,
    implied_pds,
    matrix_rates,
    one_year_pds,
    pds_without_scenarios,
)
from xlcredit.portfolio.models import PdModel, has_own_pd, pd_models
from xlcredit.portfolio.security import Security, security_of


@dataclass(frozen=True)
class Risk:
    models: list[PdModel]
    pd: Floats
    """The one-year PD, as given or fitted. It is 1 in default."""
    security: Security
    ead: Floats
    irb: IrbCapital
    reason: Ints
    """Why the loan is in its stage: a position in `staging.REASONS`."""
    expected_lifetime_pd: Floats
    """The `lifetime_pd` that was expected at origination, or NaN."""
    scenarios: tuple[Scenario, ...]
    rates: LossRates
    matrix_rate: Floats
    """The loss rate of a provision matrix, or NaN."""

    @property
    def lgd(self) -> Floats:
        return self.security.lgd

    @property
    def lifetime_pd(self) -> Floats:
        """The PD over the remaining life, weighted over the scenarios. It is 1 in default."""
        return np.where(self.stage == 3, 1.0, self.rates.lifetime_pd)

    @cached_property
    def stage(self) -> Ints:
        return staging.STAGE_OF_REASON[self.reason]

    @cached_property
    def ecl(self) -> Floats:
        return self._loss(self.rates.weighted(self.stage))

    @property
    def basel_expected_loss(self) -> Floats:
        """PD x LGD x EAD on the figures for capital. For a loan in default, it is the best estimate of the loss."""
        return np.where(
            self.irb.pd == 1, self._loss(np.ones(len(self.pd))), self.irb.pd * self.irb.lgd * self.ead
        )

    def ecl_by_scenario(self, stage: Ints) -> Floats:
        """Return the book's ECL in each scenario, if the loans were in these stages."""
        by_matrix, rates = ~np.isnan(self.matrix_rate), self.rates
        in_full = np.where(by_matrix, 0, self.ead * self.lgd)
        fixed = self.ead[by_matrix] @ self.matrix_rate[by_matrix] + in_full @ (stage == 3)
        modelled = rates.twelve_months @ (in_full * (stage == 1)) + rates.lifetime @ (in_full * (stage == 2))
        totals: Floats = fixed + modelled
        return totals

    def _loss(self, rate: Floats) -> Floats:
        return self.ead * np.where(np.isnan(self.matrix_rate), self.lgd * rate, self.matrix_rate)


def has_pds(book: LoanBook, classified: Classified) -> bool:
    """Tell whether the book has a source of PDs, or needs none because every loan is in default."""
    given = book.loans.pd is not None or book.loans.state is not None
    return given or bool(has_own_pd(book).any() or classified.default.all())


def risk_of(book: LoanBook, classified: Classified) -> Risk:
    loans, models = book.loans, pd_models(book, classified)
    security, matrix_rate = security_of(book, classified), compact(matrix_rates(book, classified.default))
    pd = one_year_pds(book, classified, models, implied_pds(matrix_rate, security.lgd))
    rates = book_loss_rates(book, classified, models, pd)
    expected = compact(expected_lifetime_pds(book, classified, models))
    reasons = {**classified.reasons, **_rises(book, slice(None), pd, rates.lifetime_pd, expected)}
    irb = irb_capital(
        np.where(classified.default, 1.0, loans.numbers("irb_pd", pd)),
        loans.numbers("irb_lgd", security.lgd),
        classified.ead,
        classified.contracts.asset_class,
        maturity=maturity(loans),
        rules=book.settings.rules,
        sales=loans.numbers("sales"),
        collateral=security.kind,
        # The downturn LGD of a loan in default needs capital for what it adds to the loss that is provided for.
        best_el=np.where(loans.given("irb_lgd"), security.lgd, np.nan),
        collateral_value=loans.numbers("collateral_value"),
    )
    return Risk(
        models=models,
        pd=pd,
        security=security,
        ead=classified.ead,
        irb=irb,
        reason=staging.first_reason(reasons),
        expected_lifetime_pd=expected,
        scenarios=tuple(economy_of(book).scenarios),
        rates=rates,
        matrix_rate=matrix_rate,
    )


def staged_by_scenarios(book: LoanBook, classified: Classified, risk: Risk) -> Ints:
    """Return the loans in stage 2 that would be in stage 1 if the settings had no scenarios."""
    found = [np.zeros(0, np.intp)]
    for model in risk.models if book.settings.scenarios else ():
        # Scenarios change the one-year PD only in a model that has economic series of its own.
        names = ("one_year_pd", "lifetime_pd") if model.pooled else ("lifetime_pd",)
        mine = np.isin(risk.reason[model.loans], [list(staging.REASONS).index(name) for name in names])
        if (loans := model.loans[mine]).size:
            pds = pds_without_scenarios(book, classified, model, mine)
            rises = _rises(book, loans, *pds, risk.expected_lifetime_pd[loans])
            found.append(loans[~np.any(list(rises.values()), axis=0)])
    return np.concatenate(found)


def _rises(
    book: LoanBook, loans: Ints | slice, pd: Floats, lifetime_pd: Floats, expected: Floats
) -> dict[str, Bools]:
    """Return the two reasons for stage 2 that compare these loans' PDs with those at origination."""
    thresholds = book.assumed("stage2_multiple")[loans], book.assumed("stage2_rise")[loans]
    first = book.loans.numbers("origination_pd")[loans]
    return {
        "one_year_pd": staging.one_year_pd_has_risen(pd, first, *thresholds),
        "lifetime_pd": staging.lifetime_pd_has_risen(lifetime_pd, expected, *thresholds),
    }


def maturity(loans: Loans) -> Floats:
    """Return each loan's maturity in years, as Basel's formula takes it."""
    term = loans.numbers("remaining_months", 0)
    return np.where(term > 0, np.clip(term / 12, *basel.MATURITY_LIMITS), basel.USUAL_MATURITY)
