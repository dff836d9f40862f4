"""The expected credit loss for each unit of exposure times LGD, summed month by month."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from operator import call

import numpy as np
from scipy.special import log_ndtr, ndtri

from xlcredit._arrays import Bools, Floats, Ints, share
from xlcredit._progress import progress
from xlcredit._threads import side_by_side
from xlcredit.capital.arrears import SpellParts
from xlcredit.capital.economy import Economy, Scenario, moved_probit, path_of
from xlcredit.capital.repayment import Terms

_CERTAIN = 40.0
"""A hazard whose survival is 4e-18. It stands for a certain default, as infinity cannot be scaled."""
_CELLS_AT_ONCE = 250_000

Hazards = Callable[[Ints, int], Floats]
"""Given some curves and a number of months, returns -ln(the chance of surviving each month), a row per curve."""
_Batch = Callable[[], tuple[Ints, Floats]]
"""Returns some loans, and `[sum, scenario, loan]`: their 12-month and lifetime loss rates, and lifetime PDs."""


@dataclass(frozen=True)
class Paths:
    """How loans come to default. Loans with the same curve share their hazards and their correlation."""

    hazards: Hazards
    correlation: Floats
    """For each curve."""
    slips: Callable[[int, int], Floats] | None = None
    """Where grades are arrears: given a curve and a number of months, returns `[month, month of default]`.

    That is the chance, for a default in the second month, that the loan fell behind in the first.
    """
    overrun: int = 0
    """The months past maturity within which a loan in arrears has either cured or defaulted."""
    in_scenario: Callable[[Scenario], Hazards] | None = None
    """For pools of loans: their hazards in a scenario, which replace `hazards`."""
    follows_paths: bool = False
    """Whether those hazards allow for a scenario's economic path already."""
    slips_of: Ints | None = None
    """For pools of loans: the curve that `slips` takes for each."""
    spell_parts: Callable[[int, int], SpellParts | None] | None = None
    """It takes what `slips` takes."""


@dataclass(frozen=True)
class LossRates:
    """The two rates have a row for each scenario and a column for each loan."""

    twelve_months: Floats
    lifetime: Floats
    lifetime_pd: Floats
    """For each loan, weighted over the scenarios."""
    weights: Floats

    @classmethod
    def joined(
        cls, parts: Iterable[tuple[Ints | Bools, "LossRates"]], loans: int, weights: Floats
    ) -> "LossRates":
        """Put the rates of groups of loans together. A loan in no group gets 0."""
        (twelve_months, lifetime), lifetime_pd = np.zeros((2, len(weights), loans)), np.zeros(loans)
        for which, part in parts:
            twelve_months[:, which], lifetime[:, which] = part.twelve_months, part.lifetime
            lifetime_pd[which] = part.lifetime_pd
        return cls(twelve_months, lifetime, lifetime_pd, weights)

    def weighted(self, stage: Ints | Floats | int) -> Floats:
        twelve_months, lifetime = (
            sum(weight * row for weight, row in zip(self.weights, rates, strict=True))
            for rates in (self.twelve_months, self.lifetime)
        )
        return np.where(np.equal(stage, 3), 1.0, np.where(np.equal(stage, 2), lifetime, twelve_months))


def loss_rates(paths: Paths, curve: Ints, terms: Terms, economy: Economy) -> LossRates:
    """Sum, over each loan's months, the chance of a first default times the discounted balance then owed."""
    return _from_batches(_batches(paths, curve, terms, economy), len(curve), economy)


def level_loss_rates(pd: Floats, correlation: Floats, terms: Terms, economy: Economy) -> LossRates:
    """Return `loss_rates` for loans whose hazard is that of their one-year PD in every month."""

    def summed(loans: Ints, term: int) -> tuple[Ints, Floats]:
        some, yearly = terms.take(loans), _hazard(1 - pd[loans])[:, None]
        by_scenario = [
            _moved_years(yearly, severities[: -(-term // 12)], own, economy.long_run)
            for severities, own in (economy.by_year(s, correlation[loans]) for s in economy.scenarios)
        ]
        return loans, _level_sums(yearly[:, 0], by_scenario, some.owed(term) * some.discount(term))

    batches = (partial(summed, *batch) for batch in _by_term(terms, np.arange(len(pd))))
    return _from_batches(batches, len(pd), economy)


def weighted_defaults(paths: Paths, months: int, economy: Economy) -> Floats:
    """Return `[curve, month]`: the chance of a first default, weighted over the scenarios."""
    by_scenario = _defaults(paths, np.arange(len(paths.correlation)), months, economy)
    return np.tensordot(economy.weights, np.array(by_scenario), 1)


def model_hazards(survival: Floats, period_months: int) -> Hazards:
    """Return a curve for each row of `survival`, which starts at time 0. The hazard is level within a period."""
    steps = _hazard(share(survival[:, 1:], survival[:, :-1]))
    monthly = np.repeat(steps / period_months, period_months, axis=1)
    return lambda curves, months: monthly[curves, :months]


def _from_batches(batches: Iterable[_Batch], loans: int, economy: Economy) -> LossRates:
    rates, chance, done = np.empty((2, len(economy.scenarios), loans)), np.empty(loans), 0
    for some, sums in side_by_side(call, batches):
        rates[:, :, some], chance[some] = sums[:2], economy.weights @ sums[2]
        progress("Expected credit loss", (done := done + len(some)) / loans)
    return LossRates(rates[0], rates[1], chance, economy.weights)


def _batches(paths: Paths, curve: Ints, terms: Terms, economy: Economy) -> Iterator[_Batch]:
    defaults_of = _defaults_by_loan(paths, int(terms.months.max(initial=1)) + paths.overrun, economy)

    def to_maturity(loans: Ints, term: int) -> tuple[Ints, Floats]:
        some = terms.take(loans)
        return loans, _sums(defaults_of(curve[loans], term), some.owed(term) * some.discount(term))

    def past_maturity(loans: Ints, slips: Floats, shared: Floats | None) -> tuple[Ints, Floats]:
        some = terms.take(loans)
        term = int(some.months[-1])
        slips = slips[:term, : term + paths.overrun]
        width, on_book = slips.shape[1], slips.cumsum(axis=0)
        # Arrears stop repayment, so a default loses what was owed in the month in which the loan fell behind.
        at_risk = (some.owed(term) @ slips) * some.discount(width)
        if shared is None:
            return loans, _sums(defaults_of(curve[loans], width), at_risk, on_book[some.months - 1])
        first = shared[:, :width]
        chances = (first @ on_book.T)[:, some.months - 1]
        return loans, np.array([first[:, :12] @ at_risk[:, :12].T, first @ at_risk.T, chances])

    followed = terms.matures & (paths.slips is not None)
    for batch in _by_term(terms, np.flatnonzero(~followed)):
        yield partial(to_maturity, *batch)
    by_term = np.flatnonzero(followed)
    by_term = by_term[np.argsort(terms.months[by_term].astype(np.int16), kind="stable")]
    for own, members in _groups(curve if paths.slips_of is None else paths.slips_of[curve], by_term):
        assert paths.slips
        slips = paths.slips(own, int(terms.months[members[-1]]))
        width = slips.shape[1]
        shared = np.concatenate(list(defaults_of(np.array([own]), width))) if paths.slips_of is None else None
        for loans in _split(members, width):
            yield partial(past_maturity, loans, slips, shared)


def _sums(defaults: Iterable[Floats], at_risk: Floats, on_book: Floats | None = None) -> Floats:
    """Return a batch's sums from three things by loan and month.

    They are the chance of a first default in each scenario, the discounted share of the balance that it would
    lose, and for loans that are followed past maturity, the chance that they were still on the book.
    """
    by_scenario = [
        (
            _row_products(first[:, :12], at_risk[:, :12]),
            _row_products(first, at_risk),
            first.sum(axis=1) if on_book is None else _row_products(first, on_book),
        )
        for first in defaults
    ]
    return np.array(by_scenario).swapaxes(0, 1)


def _level_sums(usual: Floats, by_scenario: Sequence[Floats], at_risk: Floats) -> Floats:
    """Return `_sums` from each loan's `usual` hazard for a year, and each scenario's `[loan, year]` for early years.

    The sums run backward from maturity, so the scenarios share the months that none of them moves.
    """
    at_risk, term = np.ascontiguousarray(at_risk.T), at_risk.shape[1]
    years = min(max(1, *(moved.shape[1] for moved in by_scenario)), -(-term // 12))
    later, sums = _level_loss(usual, at_risk[12 * years :]), np.empty((3, len(by_scenario), len(usual)))
    for row, moved in enumerate(by_scenario):
        loss, total = later, usual * len(at_risk[12 * years :]) / 12
        for year in reversed(range(years)):
            hazard, months = moved[:, year] if year < moved.shape[1] else usual, at_risk[12 * year :][:12]
            within = _level_loss(hazard, months)
            loss, total = within + np.exp(-hazard) * loss, total + hazard * len(months) / 12
        sums[:, row] = within, loss, -np.expm1(-total)
    return sums


def _level_loss(yearly: Floats, at_risk: Floats) -> Floats:
    """Return the expected loss over `at_risk[month, loan]`, for loans that perform as those months start."""
    surviving, loss = np.exp(-yearly / 12), np.zeros(len(yearly))
    for month in at_risk[::-1]:
        loss *= surviving
        loss += month
    loss *= -np.expm1(-yearly / 12)
    return loss


def _row_products(left: Floats, right: Floats) -> Floats:
    products: Floats = np.einsum("ij,ij->i", left, right)
    return products


def _by_term(terms: Terms, loans: Ints) -> Iterator[tuple[Ints, int]]:
    """Yield these loans in batches that share a term, each with that term."""
    return ((some, term) for term, members in _groups(terms.months, loans) for some in _split(members, term))


def _split(loans: Ints, months: int) -> list[Ints]:
    return np.array_split(loans, min(len(loans), 1 + len(loans) * months // _CELLS_AT_ONCE))


def _groups(key: Ints, loans: Ints) -> Iterator[tuple[int, Ints]]:
    """Yield each value of `key`, with those of `loans` that have it, in their order."""
    keys = key[loans]
    order = np.argsort(keys.astype(np.min_scalar_type(keys.max(initial=0))), kind="stable")
    for members in np.split(loans[order], np.flatnonzero(np.diff(keys[order])) + 1) if len(loans) else ():
        yield int(key[members[0]]), members


def _defaults_by_loan(
    paths: Paths, longest: int, economy: Economy
) -> Callable[[Ints, int], Iterable[Floats]]:
    """Return a function that gives some loans' `_defaults` from their curves. Those of pools are computed once."""
    if paths.in_scenario:
        every = _defaults(paths, np.arange(len(paths.correlation)), longest, economy)
        return lambda curve, months: (first[curve, :months] for first in every)

    def of(curve: Ints, months: int) -> Iterable[Floats]:
        curves, own = np.unique(curve, return_inverse=True)
        return (first[own] for first in _defaults(paths, curves, months, economy))

    return of


def _defaults(paths: Paths, curves: Ints, months: int, economy: Economy) -> list[Floats]:
    """Return, for each scenario, the chance of a first default by curve and month."""
    # A scenario moves a year's PD, so the last year is needed whole.
    whole, found = 12 * -(-months // 12), []
    usual = None if paths.in_scenario else paths.hazards(curves, whole)
    for scenario in economy.scenarios:
        hazards = paths.in_scenario(scenario)(curves, whole) if paths.in_scenario else usual
        assert hazards is not None
        if not (paths.follows_paths and path_of(scenario)):
            hazards = _moved(hazards, *economy.by_year(scenario, paths.correlation[curves]), economy.long_run)
        found.append(_first_defaults(hazards[:, :months]))
    return found


def _moved(hazards: Floats, severities: Floats, correlation: Floats, long_run: bool) -> Floats:
    """Move each early year's PD, and keep the shape of the hazard within the year."""
    by_year = hazards.reshape(len(hazards), -1, 12).copy()
    severities = severities[: by_year.shape[1]]
    yearly = by_year[:, : len(severities)].sum(axis=2)
    moved = _moved_years(yearly, severities, correlation, long_run)
    by_year[:, : moved.shape[1]] *= share(moved, yearly[:, : moved.shape[1]])[:, :, None]
    return by_year.reshape(hazards.shape)


def _moved_years(yearly: Floats, severities: Floats, correlation: Floats, long_run: bool) -> Floats:
    """Return `[curve, year]`: each year's hazard, moved by that year's severity. It has no year if nothing moves."""
    if not (severities.any() or long_run):
        return yearly[:, :0]
    probit = moved_probit(-ndtri(np.exp(-yearly)), correlation[:, None], severities, long_run=long_run)
    return np.where(yearly > 0, np.minimum(-log_ndtr(-probit), np.maximum(yearly, _CERTAIN)), 0)


def _hazard(survival: Floats) -> Floats:
    hazard: Floats = -np.log(np.clip(survival, np.exp(-_CERTAIN), 1))
    return hazard


def _first_defaults(hazards: Floats) -> Floats:
    chances: Floats = np.exp(hazards - hazards.cumsum(axis=1)) * -np.expm1(-hazards)
    return chances
