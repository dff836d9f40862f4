"""The capital plan: today's loans followed through the grades year by year, in a base and a stressed case."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from xlcredit._arrays import Floats, share
from xlcredit.capital.economy import moved_probit
from xlcredit.capital.reserves import reserve_weights
from xlcredit.migration import SemiMarkov
from xlcredit.migration.stress import stressed
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.classification import Classified
from xlcredit.portfolio.holdings import Holdings, holdings_of
from xlcredit.portfolio.risk import Risk
from xlcredit.portfolio.run_off import FLOWS, RunOff


@dataclass(frozen=True)
class Plan:
    """One case, with a row for each year-end from 1."""

    exposure: Floats
    """The exposure, as `[year, class]`."""
    capital: Floats
    """The capital as `[year, reserve]`, like `provision`. Reserve 1 is the forecast, and the only one in run-off."""
    provision: Floats
    flows: Floats
    """`[year, flow]`: each year's `FLOWS`, in run-off."""
    first_year_pd: float


@dataclass(frozen=True)
class Forecast:
    base: Plan
    stressed: Plan


def forecast(book: LoanBook, classified: Classified, risk: Risk) -> Forecast:
    base, tilted, weights = list[Plan](), list[Plan](), list[float]()
    for holdings in holdings_of(book, classified, risk):
        run_off = RunOff(holdings) if book.settings.forecast_basis == "run_off" else None
        for plans, model in ((base, holdings.curves.model), (tilted, _stressed(holdings))):
            figures = run_off.follow(model) if run_off else _static(holdings, model)
            plans.append(Plan(*figures, holdings.first_year_pd(model)))
        weights.append(float(holdings.live.sum()))
    return Forecast(_together(base, weights), _together(tilted, weights))


def _static(holdings: Holdings, model: SemiMarkov) -> tuple[Floats, Floats, Floats, Floats]:
    """Follow the loans at today's exposures."""
    years = range(1, holdings.settings.forecast_years + 1)
    found = reserve_weights(model, holdings.mass, [year * holdings.curves.per_year for year in years])
    # A loan that cannot keep its grade for one period has no reserve 3 of its own.
    settled = np.where(np.isnan(found.settled), found.anywhere, found.settled)
    in_class = [np.tensordot(where, holdings.in_class, 2) for where in (found.anywhere, settled)]
    capital = [np.einsum("stga,sga->t", where, holdings.capital) for where in (found.anywhere, settled)]
    provision = [np.einsum("stc,sc->t", chance, holdings.provided) for chance in in_class]
    today = holdings.total(holdings.risk.irb.capital), holdings.total(holdings.classified.provision)
    capital_2, provision_2 = np.array(today) @ found.staying
    return (
        np.einsum("stc,s->tc", in_class[0], holdings.exposure),
        np.column_stack([capital[0], capital_2, capital[1]]),
        np.column_stack([provision[0], provision_2, provision[1]]),
        np.zeros((len(years), len(FLOWS))),
    )


def _stressed(holdings: Holdings) -> SemiMarkov:
    """Return the model with the first year's mean PD raised as the one-factor model raises it."""
    settings, curves, risk, loans = holdings.settings, holdings.curves, holdings.risk, holdings.loans
    live, pd = (holdings.classified.ead * ~holdings.classified.default)[loans], risk.pd[loans]
    long_run = settings.pd_basis == "long_run"
    moved = ndtr(moved_probit(ndtri(pd), risk.irb.correlation[loans], settings.stress, long_run=long_run))
    worst_first = np.argsort(curves.default.astype(int) - curves.closed, kind="stable")[::-1]
    worsening, periods = float(share(live @ moved, live @ pd, 1)), settings.stress_years * curves.per_year
    return stressed(curves.model, worst_first, holdings.first_year_pd, worsening, periods)


def _together(plans: Sequence[Plan], weights: Sequence[float]) -> Plan:
    totals = [
        np.sum([getattr(plan, name) for plan in plans], axis=0)
        for name in ("exposure", "capital", "provision", "flows")
    ]
    pd = share(np.dot(weights, [plan.first_year_pd for plan in plans]), sum(weights))
    return Plan(totals[0], totals[1], totals[2], totals[3], float(pd))
