"""Expected credit loss under IFRS 9, for loans that are given as arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xlcredit import _limits
from xlcredit._arguments import typed
from xlcredit._arrays import Bools, Floats, Ints, checked, same_length
from xlcredit._text import choose
from xlcredit.capital.basel import correlation_or_retail, positions
from xlcredit.capital.curves import Curves
from xlcredit.capital.economy import NO_VIEW, PD_BASIS_SPELLINGS, Economy, Scenario
from xlcredit.capital.loss_rates import level_loss_rates
from xlcredit.capital.provisions import regulatory_default
from xlcredit.capital.regimes import regime_named
from xlcredit.capital.repayment import ANNUITY, REPAYMENTS, REVOLVING, Terms
from xlcredit.capital.security import BASEL_HAIRCUTS, COLLATERAL
from xlcredit.errors import MissingError, RangeError
from xlcredit.migration import SemiMarkov
from xlcredit.migration.default_grades import in_default
from xlcredit.migration.grades import position

USUAL_LIFE = 36
NO_TERM = "remaining_months is blank or has run out. Give the months for which the loan is expected to run."
_SURE_PD = 1 - 1e-15


@typed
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
    repayment: ArrayLike = "annuity",
    collateral: ArrayLike = "unsecured",
    collateral_value: ArrayLike = 0.0,
    pd_basis: str = "normal_year",
    model: SemiMarkov | None = None,
    period_months: int = 12,
    age: ArrayLike = 0,
) -> Floats:
    """Return each loan's expected credit loss. NaN stands for a figure that is not given.

    Args:
        pd: The one-year PD, which holds in every year. With a `model`, give each loan's grade instead.
        lgd: The loss given default of the part that security does not cover.
        ead: The exposure today.
        stage: 1 for the loss over 12 months, 2 for the loss over life, or 3 for a loan in default.
        remaining_months: The remaining life. Stage 2 needs it. Without it, the balance stays level for a year.
        interest_rate: The yearly effective rate, charged monthly.
        amortising: If false, the balance stays level.
        scenarios: States of the economy, with their weights.
        correlation: The asset correlation through which scenarios act. By default it is Basel's for other retail.
        repayment: annuity, equal_principal, bullet or revolving.
        collateral: The kind of security, from `COLLATERAL`. It lowers the LGD by Basel's foundation figures.
        collateral_value: The stated value of the security.
        pd_basis: normal_year, or long_run if the PDs are the mean over good and bad years.
        model: A migration model. If its grades are arrears, a late loan is followed until it cures or defaults.
        period_months: The length of the model's period: 1, 3, 6 or 12.
        age: The periods that each loan has spent in its grade.

    Returns:
        The expected credit losses.

    Example:
        >>> ifrs9_ecl(0.1, 0.5, 1000, [1, 2], remaining_months=24, repayment="bullet").round(2)
        array([50., 95.])
    """
    curves = _curves(model, period_months) if model else None
    columns = same_length(
        _grades(pd, curves) if curves else checked(pd, "pd", 0, 1),
        checked(lgd, "lgd", 0, 1),
        checked(ead, "ead", 0),
        checked(stage, "stage", 1, 3),
        checked(remaining_months, "remaining_months", -_limits.HORIZON, _limits.HORIZON, blanks=True),
        checked(interest_rate, "interest_rate", 0, 10),
        checked(amortising, "amortising"),
        positions(repayment, REPAYMENTS, "kind of repayment"),
        checked(correlation, "correlation", 0, 1 - 1e-12, blanks=True),
        positions(collateral, COLLATERAL, "kind of collateral"),
        checked(collateral_value, "collateral_value", 0, blanks=True),
        checked(age, "age", 0),
    )
    pds, unsecured, owed, stages, term, rates, falling, kinds, rho, security, value, ages = (
        c.ravel() for c in columns
    )
    if (stages % 1).any():
        raise RangeError("stage must be 1, 2 or 3.")
    kinds = np.where((falling == 0) & (kinds == ANNUITY), REVOLVING, kinds)
    state = curves.state(pds, ages) if curves else None
    pds = curves.one_year_pd.ravel()[state] if curves else pds
    if lacks_term(stages, term, pds, kinds, curves).any():
        raise MissingError(NO_TERM)
    economy = economy_of(scenarios, pd_basis)
    shares = loss_share(pds, stages, terms_of(term, rates, kinds), rho, economy, curves, state)
    ecl: Floats = (secured_lgd(unsecured, owed, security, value) * owed * shares).reshape(columns[0].shape)
    return ecl


def economy_of(scenarios: Sequence[Scenario], pd_basis: str) -> Economy:
    """With no scenarios, a long-run PD is already the mean over the economy, and is left as it is."""
    basis = PD_BASIS_SPELLINGS[choose(pd_basis, PD_BASIS_SPELLINGS, "basis of PDs")]
    return Economy(scenarios, long_run=basis == "long_run" and scenarios is not NO_VIEW)


def secured_lgd(unsecured: Floats, ead: Floats, kind: Ints, value: Floats) -> Floats:
    return BASEL_HAIRCUTS.lgd(unsecured, BASEL_HAIRCUTS.cover(ead, kind, np.nan_to_num(value)), kind)


def lacks_term(
    stage: Floats | Ints, term: Floats, pd: Floats, repayment: Ints, curves: Curves | None
) -> Bools:
    """Return the loans whose ECL cannot be told from their remaining months.

    A loan in default needs none. A matured loan needs a model of arrears, which says how it will end.
    """
    followed = (repayment != REVOLVING) & bool(curves and curves.late.any())
    lacking: Bools = (
        (((term <= 0) & ~followed) | (np.isnan(term) & (stage == 2))) & (stage < 3) & (pd < _SURE_PD)
    )
    return lacking


def terms_of(term: Floats, interest_rate: Floats, repayment: Ints) -> Terms:
    """Part of a month counts as a month. A matured loan is owed now, and one with no term is followed for a year."""
    months = np.ceil(np.where(np.isnan(term), 12, np.maximum(term, 1))).astype(int)
    return Terms(months, interest_rate, repayment, ~np.isnan(term) & (repayment != REVOLVING))


def loss_share(
    pd: Floats,
    stage: Floats | Ints,
    terms: Terms,
    correlation: Floats,
    economy: Economy,
    curves: Curves | None = None,
    state: Ints | None = None,
) -> Floats:
    """Return the ECL as a share of LGD x EAD. With `curves`, `pd` is the one-year PD of each loan's `state`."""
    rho = correlation_or_retail(correlation, pd)
    if curves and state is not None:
        rates = curves.loss_rates(state, rho, terms, economy)
    else:
        rates = level_loss_rates(pd, rho, terms, economy)
    return rates.weighted(np.where(pd >= _SURE_PD, 3, stage))


def _curves(model: SemiMarkov, period_months: int) -> Curves:
    if period_months not in (1, 3, 6, 12):
        raise RangeError("period_months must be 1, 3, 6 or 12.")
    regime = regime_named("kenya")
    default = regulatory_default(regime).of(model.grades)
    names = np.array(model.grades)[default if default.any() else in_default(model.grades)]
    return Curves(model, period_months, tuple(names.tolist()), regime)


def _grades(names: Any, curves: Curves) -> Ints:
    different, codes = np.unique(np.asarray(names, str), return_inverse=True)
    found: Ints = np.array([position(curves.model.grades, name) for name in different], int)[codes]
    return found.reshape(np.shape(names))
