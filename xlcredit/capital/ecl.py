"""IFRS 9: stages, and expected credit loss month by month under economic scenarios."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri

from xlcredit import _limits
from xlcredit._arrays import Bools, Floats, Ints, checked, share
from xlcredit._progress import progress
from xlcredit.capital.adequacy import EDGE_DECIMALS
from xlcredit.capital.basel import correlation_or_retail
from xlcredit.errors import MissingError, RangeError
from xlcredit.migration.grades import DEFAULT_AFTER_DAYS

STAGE_2_DAYS = 30
STAGE_2_MULTIPLE = 2.0
STAGE_2_RISE = 0.005
USUAL_LIFE = 36
SCENARIO_YEARS = 3
PD_BASIS_SPELLINGS = {
    "normal_year": "normal_year",
    "normal": "normal_year",
    "long_run": "long_run",
    "ttc": "long_run",
}
NO_TERM = "remaining_months is blank or has run out. Give the months for which the loan is expected to run."
_SURE_PD = 1 - 1e-15
_CERTAIN = 40.0
"""A hazard whose survival is 4e-18: it stands for a certain default, as infinity cannot be scaled."""
_CELLS_AT_ONCE = 250_000

Hazards = Callable[[Ints, int], Floats]
"""Given some curves and a number of months, -ln(the chance of getting through each month), a row per curve."""


@dataclass(frozen=True)
class Scenario:
    name: str
    weight: float
    severity: float
    """Standard deviations of the economy below normal: 1.28 is the worst year in ten, and -1.28 the best."""


NO_VIEW = (Scenario("Base", 1.0, 0.0),)


def check_scenarios(scenarios: Sequence[Scenario]) -> None:
    checked([scenario.severity for scenario in scenarios], "severity", -5, 5)
    total = checked([scenario.weight for scenario in scenarios], "weight", 0, 1).sum()
    if abs(total - 1) > 1e-6 or len(scenarios) > 12:
        raise RangeError(
            f"Give up to 12 scenarios whose weights add up to 100%. These add up to {total:.2%}."
        )


def ifrs9_stage(
    days_past_due: ArrayLike,
    pd: ArrayLike = np.nan,
    origination_pd: ArrayLike = np.nan,
    *,
    days: ArrayLike = STAGE_2_DAYS,
    multiple: ArrayLike = STAGE_2_MULTIPLE,
    rise: ArrayLike = STAGE_2_RISE,
) -> Ints:
    """3 in default. 2 past `days`, or where the PD is `multiple` times and `rise` above its first value. Else 1."""
    late = checked(days_past_due, "days_past_due", 0)
    now, first = (
        checked(pd, "pd", 0, 1, blanks=True),
        checked(origination_pd, "origination_pd", 0, 1, blanks=True),
    )
    threshold = np.maximum(first * checked(multiple, "multiple", 1), first + checked(rise, "rise", 0, 1))
    worse = (late > checked(days, "days", 0)) | (np.round(now - threshold, EDGE_DECIMALS) >= 0)
    return np.where((late > DEFAULT_AFTER_DAYS) | (now == 1), 3, 1 + worse)


def ifrs9_ecl(
    pd: ArrayLike,
    lgd: ArrayLike,
    ead: ArrayLike,
    stage: ArrayLike = 1,
    *,
    remaining_months: ArrayLike = np.nan,
    interest_rate: ArrayLike = 0.0,
    amortising: ArrayLike = True,
    scenarios: Sequence[Scenario] = NO_VIEW,
    correlation: ArrayLike = np.nan,
) -> Floats:
    """Each loan's ECL where its one-year `pd` holds in every year. NaN stands for a figure that is not given.

    Stage 2 needs `remaining_months`; in stage 1 a loan without them keeps its balance for the year. Scenarios
    act through `correlation`, which is Basel's for other retail by default.
    """
    columns = np.broadcast_arrays(
        checked(pd, "pd", 0, 1),
        checked(lgd, "lgd", 0, 1) * checked(ead, "ead", 0),
        checked(stage, "stage", 1, 3),
        checked(remaining_months, "remaining_months", -_limits.HORIZON, _limits.HORIZON, blanks=True),
        checked(interest_rate, "interest_rate", 0, 10),
        np.asarray(amortising, bool),
        checked(correlation, "correlation", 0, 1 - 1e-12, blanks=True),
    )
    pds, loss, stages, term, rates, falling, rho = (column.ravel() for column in columns)
    if (stages % 1).any():
        raise RangeError("stage must be 1, 2 or 3.")
    if lacks_term(stages, term, pds).any():
        raise MissingError(NO_TERM)
    shares = loss_share(level_hazards(pds), pds, stages, term, rates, falling, scenarios, rho)
    ecl: Floats = (loss * shares).reshape(columns[0].shape)
    return ecl


def lacks_term(stage: Floats | Ints, term: Floats, pd: Floats) -> Bools:
    """The loans whose ECL cannot be told from their remaining months. One in default needs none."""
    lacking: Bools = ((term <= 0) | (np.isnan(term) & (stage == 2))) & (stage < 3) & (pd < _SURE_PD)
    return lacking


def months_to_follow(term: Floats) -> Ints:
    """Part of a month counts as a month, and a loan with no term is followed for a year."""
    return np.ceil(np.where(term > 0, term, 12)).astype(int)


def loss_share(
    hazards: Hazards,
    pd: Floats,
    stage: Floats | Ints,
    term: Floats,
    interest_rate: Floats,
    amortising: Bools,
    scenarios: Sequence[Scenario],
    correlation: Floats,
) -> Floats:
    """ECL as a share of LGD x EAD, for loans that each have their own curve in `hazards` and one-year `pd`."""
    rho = correlation_or_retail(correlation, pd)
    months, falling = months_to_follow(term), amortising & (term > 0)
    rates = loss_rates(hazards, np.arange(len(pd)), rho, months, interest_rate, falling, scenarios)
    return rates.weighted(np.where(pd >= _SURE_PD, 3, stage))


@dataclass(frozen=True)
class LossRates:
    """ECL for each unit of exposure times LGD, with a row per scenario and a column per loan."""

    twelve_months: Floats
    lifetime: Floats
    weights: Floats

    def by_scenario(self, stage: ArrayLike) -> Floats:
        return np.where(
            np.equal(stage, 3), 1.0, np.where(np.equal(stage, 2), self.lifetime, self.twelve_months)
        )

    def weighted(self, stage: ArrayLike) -> Floats:
        return np.where(
            np.equal(stage, 3), 1.0, (self.weights[:, None] * self.by_scenario(stage)).sum(axis=0)
        )


def loss_rates(
    hazards: Hazards,
    curve: Ints,
    correlation: Floats,
    months: Ints,
    interest_rate: Floats,
    amortising: Bools,
    scenarios: Sequence[Scenario],
    scenario_years: int = SCENARIO_YEARS,
) -> LossRates:
    """Sum, over each loan's months, the chance of a first default times the discounted balance.

    Loans with the same `curve` share their hazards and their entry in `correlation`.
    """
    check_scenarios(scenarios)
    first_year, lifetime = np.empty((2, len(scenarios), len(curve)))
    order = np.argsort(months.astype(np.int16), kind="stable")
    terms, starts = np.unique(months[order], return_index=True)
    for term, start, end in zip(terms.tolist(), starts, [*starts[1:], len(order)], strict=False):
        progress("Expected credit loss", start / len(order))
        for loans in np.array_split(order[start:end], 1 + (end - start) * term // _CELLS_AT_ONCE):
            curves, own = np.unique(curve[loans], return_inverse=True)
            # A scenario shifts a year's PD, so the last year is needed whole.
            usual = hazards(curves, 12 * -(-term // 12))
            at_risk = discounted_balance(term, interest_rate[loans], amortising[loans])
            for row, scenario in enumerate(scenarios):
                shift = probit_shift(correlation[curves], scenario.severity)
                defaults = _first_defaults(_shifted(usual, shift, scenario_years)[:, :term])[own]
                first_year[row, loans] = np.einsum("ij,ij->i", defaults[:, :12], at_risk[:, :12])
                lifetime[row, loans] = np.einsum("ij,ij->i", defaults, at_risk)
    return LossRates(first_year, lifetime, np.array([scenario.weight for scenario in scenarios]))


def probit_shift(correlation: Floats, severity: float) -> Floats:
    """How far a scenario moves the probit of a PD in the one-factor model, from its value in a normal year."""
    shift: Floats = severity * np.sqrt(correlation / (1 - correlation))
    return shift


def discounted_balance(term: int, interest_rate: Floats, amortising: Bools) -> Floats:
    """The share of today's balance owed as each month starts, discounted from the month's end."""
    growth, month = np.log1p(interest_rate / 12)[:, None], np.arange(1, term + 1)
    left = term - month + 1
    # Equal instalments leave the value of an annuity; with no interest, that is a straight line.
    annuity = np.expm1(-growth * left) / np.where(growth > 1e-14, np.expm1(-growth * term), 1)
    owed = np.where(amortising[:, None], np.where(growth > 1e-14, annuity, left / term), 1.0)
    discounted: Floats = owed * np.exp(-growth * month)
    return discounted


def level_hazards(pd: Floats) -> Hazards:
    """One curve for each one-year PD, the same in every month."""
    monthly = _hazard(1 - pd) / 12
    return lambda curves, months: np.repeat(monthly[curves, None], months, axis=1)


def model_hazards(survival: Floats, period_months: int) -> Hazards:
    """One curve for each row of `survival`, which starts at time 0. The hazard is level within a period."""
    steps = _hazard(share(survival[:, 1:], survival[:, :-1]))
    monthly = np.repeat(steps / period_months, period_months, axis=1)
    return lambda curves, months: monthly[curves, :months]


def _hazard(survival: Floats) -> Floats:
    hazard: Floats = -np.log(np.clip(survival, np.exp(-_CERTAIN), 1))
    return hazard


def _shifted(hazards: Floats, shift: Floats, years: int) -> Floats:
    """Move each early year's PD, keeping the shape of the hazard within the year."""
    if not shift.any():
        return hazards
    by_year = hazards.reshape(len(hazards), -1, 12).copy()
    yearly = by_year[:, :years].sum(axis=2)
    moved = np.minimum(-log_ndtr(ndtri(np.exp(-yearly)) - shift[:, None]), np.maximum(yearly, _CERTAIN))
    by_year[:, :years] *= share(moved, yearly)[:, :, None]
    return by_year.reshape(hazards.shape)


def _first_defaults(hazards: Floats) -> Floats:
    chances: Floats = np.exp(hazards - hazards.cumsum(axis=1)) * -np.expm1(-hazards)
    return chances
