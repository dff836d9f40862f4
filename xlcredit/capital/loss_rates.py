"""The expected credit loss for each unit of exposure times LGD, summed month by month."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri

from xlcredit._arrays import Bools, Floats, Ints, share
from xlcredit._progress import progress
from xlcredit.capital.arrears import SpellParts
from xlcredit.capital.economy import Economy, Scenario, moved_probit, path_of
from xlcredit.capital.repayment import Terms

_CERTAIN = 40.0
"""A hazard whose survival is 4e-18. It stands for a certain default, as infinity cannot be scaled."""
_CELLS_AT_ONCE = 250_000

Hazards = Callable[[Ints, int], Floats]
"""Given some curves and a number of months, returns -ln(the chance of surviving each month), a row per curve."""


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
    """Each array has a row for each scenario and a column for each loan."""

    twelve_months: Floats
    lifetime: Floats
    lifetime_pd: Floats
    weights: Floats

    @classmethod
    def joined(
        cls, parts: Iterable[tuple[Ints | Bools, "LossRates"]], loans: int, weights: Floats
    ) -> "LossRates":
        """Put the rates of groups of loans together. A loan in no group gets 0."""
        twelve_months, lifetime, lifetime_pd = np.zeros((3, len(weights), loans))
        for which, part in parts:
            twelve_months[:, which], lifetime[:, which] = part.twelve_months, part.lifetime
            lifetime_pd[:, which] = part.lifetime_pd
        return cls(twelve_months, lifetime, lifetime_pd, weights)

    def by_scenario(self, stage: Ints | Floats | int) -> Floats:
        return np.where(
            np.equal(stage, 3), 1.0, np.where(np.equal(stage, 2), self.lifetime, self.twelve_months)
        )

    def weighted(self, stage: Ints | Floats | int) -> Floats:
        return np.where(
            np.equal(stage, 3), 1.0, (self.weights[:, None] * self.by_scenario(stage)).sum(axis=0)
        )


def loss_rates(paths: Paths, curve: Ints, terms: Terms, economy: Economy) -> LossRates:
    """Sum, over each loan's months, the chance of a first default times the discounted balance then owed."""
    first_year, lifetime, chance = np.empty((3, len(economy.scenarios), len(curve)))
    followed = terms.matures & (paths.slips is not None)
    for loans, defaults, at_risk, possible in _batches(paths, curve, terms, economy, followed):
        for row, first in enumerate(defaults):
            first_year[row, loans] = np.einsum("ij,ij->i", first[:, :12], at_risk[:, :12])
            lifetime[row, loans] = np.einsum("ij,ij->i", first, at_risk)
            chance[row, loans] = (
                first.sum(axis=1) if possible is None else np.einsum("ij,ij->i", first, possible)
            )
    return LossRates(first_year, lifetime, chance, economy.weights)


def weighted_defaults(paths: Paths, months: int, economy: Economy) -> Floats:
    """Return `[curve, month]`: the chance of a first default, weighted over the scenarios."""
    by_scenario = _defaults(paths, np.arange(len(paths.correlation)), months, economy)
    return np.tensordot(economy.weights, np.array(by_scenario), 1)


def level_hazards(pd: Floats) -> Hazards:
    """Return a curve for each one-year PD, which is the same in every month."""
    monthly = _hazard(1 - pd) / 12
    return lambda curves, months: np.repeat(monthly[curves, None], months, axis=1)


def model_hazards(survival: Floats, period_months: int) -> Hazards:
    """Return a curve for each row of `survival`, which starts at time 0. The hazard is level within a period."""
    steps = _hazard(share(survival[:, 1:], survival[:, :-1]))
    monthly = np.repeat(steps / period_months, period_months, axis=1)
    return lambda curves, months: monthly[curves, :months]


def _batches(
    paths: Paths, curve: Ints, terms: Terms, economy: Economy, followed: Bools
) -> Iterator[tuple[Ints, Iterable[Floats], Floats, Floats | None]]:
    """Yield some loans, and three things by loan and month.

    They are the chance of a first default in each scenario, the discounted share of the balance that it would
    lose, and for loans that are followed past maturity, the chance that they were still on the book.
    """
    done, defaults_of = 0, _defaults_by_loan(paths, int(terms.months.max(initial=1)) + paths.overrun, economy)
    for term, members in _groups(terms.months, np.flatnonzero(~followed)):
        for loans in np.array_split(members, 1 + len(members) * term // _CELLS_AT_ONCE):
            progress("Expected credit loss", (done := done + len(loans)) / len(curve))
            some = terms.take(loans)
            yield loans, defaults_of(curve[loans], term), some.owed(term) * some.discount(term), None
    by_term = np.flatnonzero(followed)
    by_term = by_term[np.argsort(terms.months[by_term].astype(np.int16), kind="stable")]
    for own_curve, members in _groups(curve if paths.slips_of is None else paths.slips_of[curve], by_term):
        assert paths.slips
        longest = int(terms.months[members[-1]])
        slips = paths.slips(own_curve, longest)
        shared = paths.slips_of is None
        defaults = list(defaults_of(np.array([own_curve]), slips.shape[1])) if shared else []
        on_book = slips.cumsum(axis=0)
        for loans in np.array_split(
            members, min(len(members), 1 + len(members) * slips.shape[1] // _CELLS_AT_ONCE)
        ):
            progress("Expected credit loss", (done := done + len(loans)) / len(curve))
            some = terms.take(loans)
            term = int(some.months[-1])
            # Arrears stop repayment, so a default loses what was owed in the month in which the loan fell behind.
            owed = some.owed(term) @ slips[:term, : term + paths.overrun]
            width = owed.shape[1]
            chances = (np.broadcast_to(first[:, :width], owed.shape) for first in defaults)
            yield (
                loans,
                chances if shared else defaults_of(curve[loans], width),
                owed * some.discount(width),
                on_book[some.months - 1, :width],
            )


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
    if not (severities.any() or long_run):
        return hazards
    by_year = hazards.reshape(len(hazards), -1, 12).copy()
    severities = severities[: by_year.shape[1]]
    yearly = by_year[:, : len(severities)].sum(axis=2)
    probit = moved_probit(-ndtri(np.exp(-yearly)), correlation[:, None], severities, long_run=long_run)
    moved = np.minimum(-log_ndtr(-probit), np.maximum(yearly, _CERTAIN))
    by_year[:, : len(severities)] *= share(moved, yearly)[:, :, None]
    return by_year.reshape(hazards.shape)


def _hazard(survival: Floats) -> Floats:
    hazard: Floats = -np.log(np.clip(survival, np.exp(-_CERTAIN), 1))
    return hazard


def _first_defaults(hazards: Floats) -> Floats:
    chances: Floats = np.exp(hazards - hazards.cumsum(axis=1)) * -np.expm1(-hazards)
    return chances
