"""Each loan's one-year PD and its loss rates, from its own PD, its migration model or a provision matrix."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints, share
from xlcredit.capital import basel
from xlcredit.capital.curves import numbered
from xlcredit.capital.economy import NO_VIEW, Economy, Scenario
from xlcredit.capital.loss_rates import LossRates, level_loss_rates, loss_rates
from xlcredit.capital.repayment import Terms
from xlcredit.migration.grades import DEFAULT_AFTER_DAYS
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.classification import Classified
from xlcredit.portfolio.models import PdModel
from xlcredit.portfolio.placement import positions_among
from xlcredit.portfolio.settings import Settings

UNWEIGHTED = (*NO_VIEW, Scenario("Upside", 0.0, -1.28), Scenario("Downside", 0.0, 1.28))
"""The scenarios for settings that give none. Only the base has weight, because weights are the bank's judgement."""
_HIGHEST_IMPLIED_PD = 0.999


def matrix_rates(book: LoanBook, default: Bools) -> Floats:
    """Return each loan's loss rate from its provision matrix, or NaN if it has none.

    A loan in `default` takes at least the rate of the first day of default, whatever its arrears.
    """
    rates, days = np.full(len(book.loans), np.nan), book.loans.numbers("days_past_due", 0)
    for code, settings in enumerate(book.segment_settings):
        if bands := provision_bands(settings):
            (firsts, band_rates), mine = np.transpose(bands), book.segment.codes == code
            by_days, in_default = (
                band_rates[np.searchsorted(firsts, day, side="right") - 1]
                for day in (days[mine], DEFAULT_AFTER_DAYS + 1)
            )
            rates[mine] = np.maximum(by_days, default[mine] * in_default)
    return rates


def provision_bands(settings: Settings) -> list[tuple[int, float]]:
    """Return the first day and the loss rate of each band of the provision matrix, in order."""
    return sorted((int(first), rate) for first, rate in settings.provision_matrix.items())


def one_year_pds(
    book: LoanBook, classified: Classified, models: Sequence[PdModel], implied: Floats
) -> Floats:
    """Return each loan's PD, and 1 in default. `implied` is the loss rate over the LGD, for a loan with no other."""
    pd = book.loans.numbers("pd", book.assumed("pd")).copy()
    for model in models:
        pd[model.loans] = _model_pds(book, model, economy_of(book))
    return np.where(
        classified.default, 1.0, np.where(np.isnan(pd), np.minimum(implied, _HIGHEST_IMPLIED_PD), pd)
    )


def implied_pds(matrix_rate: Floats, lgd: Floats) -> Floats:
    return share(matrix_rate, lgd, 1)


def pools_of(book: LoanBook, loans: Ints, field: str = "pool") -> Ints:
    pools: Ints = getattr(book.loans, field)[loans].astype(np.intp)
    return pools


def economy_of(book: LoanBook, segment: Settings | None = None) -> Economy:
    """Return the scenarios of the book or of one segment, with the settings that apply to them.

    With no scenarios, a long-run PD is left as it is, because it is already the mean over the economy.
    """
    settings = segment or book.settings
    long_run = settings.pd_basis == "long_run" and bool(settings.scenarios)
    return Economy(
        settings.scenarios or UNWEIGHTED,
        settings.scenario_years,
        long_run,
        settings.reversion_years,
        book.cycle,
    )


def correlation_of(pd: Floats, asset_class: Ints) -> Floats:
    """Return the correlation through which scenarios act. An SME gets no relief here."""
    return basel.asset_correlation(pd, asset_class, basel.SME_SALES[1])


def terms_under(model: PdModel, classified: Classified) -> Terms:
    """Return the terms of all loans. A model of arrears itself follows a matured loan, so that has one month."""
    terms = classified.contracts.terms
    owed_now = classified.contracts.matured & model.curves.late.any()
    return replace(terms, months=np.where(owed_now, 1, terms.months)) if owed_now.any() else terms


def book_loss_rates(
    book: LoanBook, classified: Classified, models: Sequence[PdModel], pd: Floats
) -> LossRates:
    """Return the loss rates of the performing loans, after the regime's floors on PD and life."""
    floors, performing = book.regime.ecl_floors, np.flatnonzero(~classified.default)
    least_pd, least_life = floors.get("pd", 0), int(floors.get("life_months", 0))
    rates = _rates(book, classified, models, pd, performing)
    if (low := performing[pd[performing] < least_pd]).size:
        level = _rates(book, classified, (), np.maximum(pd, least_pd), low)
        rates = replace(
            rates,
            twelve_months=np.maximum(rates.twelve_months, level.twelve_months),
            lifetime=np.maximum(rates.lifetime, level.lifetime),
        )
    contracts = classified.contracts
    if (short := performing[contracts.terms.months[performing] < least_life]).size:
        terms = replace(contracts.terms, months=np.maximum(contracts.terms.months, least_life))
        longer = replace(classified, contracts=replace(contracts, terms=terms))
        lifetime = _rates(book, longer, models, np.maximum(pd, least_pd), short).lifetime
        rates = replace(rates, lifetime=np.maximum(rates.lifetime, lifetime))
    return rates


def expected_lifetime_pds(book: LoanBook, classified: Classified, models: Sequence[PdModel]) -> Floats:
    """Return the PD that was expected at origination for each loan's remaining life, or NaN if that is not known.

    A loan with no time on book has none: it was made under today's outlook, so its risk cannot have risen.
    """
    expected, first, months = (
        np.full(len(book.loans), np.nan),
        book.loans.origination_grade,
        book.loans.months_on_book,
    )
    for model in models if first and months is not None else ():
        assert first and months is not None
        curves = model.curves
        grade = positions_among(first.labels, curves.model.grades, book.regime)[first.codes[model.loans]]
        known = (
            (grade >= 0)
            & ~curves.default[grade]
            & (months[model.loans] > 0)
            & ~classified.default[model.loans]
        )
        if (loans := model.loans[known]).size and model.pooled:
            terms, pools = terms_under(model, classified).take(loans), pools_of(book, loans, "first_pool")
            expected[loans] = model.pooled.expected_lifetime_pd(
                pools, months[loans], terms, arrears=bool(curves.late.any())
            )
        elif loans.size:
            elapsed = np.rint(months[loans] / curves.period_months).astype(np.intp)
            expected[loans] = curves.expected_lifetime_pd(
                grade[known], elapsed, terms_under(model, classified).take(loans)
            )
    return expected


def pds_without_scenarios(
    book: LoanBook, classified: Classified, model: PdModel, mine: Bools
) -> tuple[Floats, Floats]:
    """Return the one-year and lifetime PDs that some of a model's loans would have if the settings had no scenarios."""
    loans, economy = model.loans[mine], Economy(reversion_years=book.settings.reversion_years)
    terms, start = (
        terms_under(model, classified),
        pools_of(book, loans) if model.pooled else model.state[mine],
    )
    months = terms.months[loans]
    # A PD depends on neither the amount nor the rate, so one loan stands for all with its curve and term.
    kind, first = numbered((start * (int(months.max()) + 1) + months) * 2 + terms.matures[loans])
    rates = _model_rates(book, classified, model, np.flatnonzero(mine)[first], np.zeros(len(first)), economy)
    return _model_pds(book, model, economy)[mine], rates.lifetime_pd[kind]


def _model_pds(book: LoanBook, model: PdModel, economy: Economy) -> Floats:
    if model.pooled:
        return model.pooled.one_year_pd(economy)[pools_of(book, model.loans)]
    return model.curves.one_year_pd.ravel()[model.state]


def _rates(
    book: LoanBook, classified: Classified, models: Sequence[PdModel], pd: Floats, wanted: Ints
) -> LossRates:
    correlation = correlation_of(pd, classified.contracts.asset_class)
    economies = [economy_of(book, settings) for settings in book.segment_settings]

    def parts() -> Iterator[tuple[Ints, LossRates]]:
        for economy in dict.fromkeys(economies):
            waiting = np.zeros(len(pd), bool)
            waiting[wanted] = np.array([own == economy for own in economies])[book.segment.codes[wanted]]
            for model in models:
                if (mine := waiting[model.loans]).any():
                    loans = model.loans[mine]
                    waiting[loans] = False
                    yield loans, _model_rates(book, classified, model, mine, correlation[loans], economy)
            loans = np.flatnonzero(waiting)
            terms = classified.contracts.terms.take(loans)
            yield loans, level_loss_rates(pd[loans], correlation[loans], terms, economy)

    return LossRates.joined(parts(), len(pd), economies[0].weights)


def _model_rates(
    book: LoanBook,
    classified: Classified,
    model: PdModel,
    mine: Bools | Ints,
    correlation: Floats,
    economy: Economy,
) -> LossRates:
    """Return the loss rates of those of the model's loans that `mine` selects."""
    loans = model.loans[mine]
    terms = terms_under(model, classified).take(loans)
    if not model.pooled:
        return model.curves.loss_rates(model.state[mine], correlation, terms, economy)
    pools, longest = pools_of(book, loans), int(terms.months.max())
    return loss_rates(*model.pooled.paths(model.curves, pools, correlation, longest, economy), terms, economy)
