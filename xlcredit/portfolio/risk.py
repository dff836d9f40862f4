"""Each loan's PD, LGD, stage, expected credit loss and IRB capital."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlcredit._arrays import Floats, Ints, compact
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
)
from xlcredit.portfolio.models import PdModel, has_own_pd, pd_models
from xlcredit.portfolio.security import Security, security_of


@dataclass(frozen=True)
class Risk:
    models: list[PdModel]
    pd: Floats
    """For one year, as given or fitted. It is 1 in default."""
    security: Security
    ead: Floats
    irb: IrbCapital
    reason: Ints
    """Why the loan is in its stage: a position in `staging.REASONS`."""
    expected_lifetime_pd: Floats
    """What was expected at origination of `lifetime_pd`, or NaN."""
    scenarios: tuple[Scenario, ...]
    rates: LossRates
    matrix_rate: Floats
    """The loss rate of a provision matrix, or NaN."""

    @property
    def lgd(self) -> Floats:
        return self.security.lgd

    @property
    def lifetime_pd(self) -> Floats:
        """Over the remaining life, weighted over the scenarios. It is 1 in default."""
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
    lifetime_pd, expected = rates.lifetime_pd, compact(expected_lifetime_pds(book, classified, models))
    thresholds = book.assumed("stage2_multiple"), book.assumed("stage2_rise")
    reasons = {
        **classified.reasons,
        "one_year_pd": staging.one_year_pd_has_risen(pd, loans.numbers("origination_pd"), *thresholds),
        "lifetime_pd": staging.lifetime_pd_has_risen(lifetime_pd, expected, *thresholds),
    }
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


def maturity(loans: Loans) -> Floats:
    """Return each loan's maturity in years, as Basel's formula takes it."""
    term = loans.numbers("remaining_months", 0)
    return np.where(term > 0, np.clip(term / 12, *basel.MATURITY_LIMITS), basel.USUAL_MATURITY)
