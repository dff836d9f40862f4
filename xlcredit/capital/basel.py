"""The Basel risk-weight functions: the internal ratings-based approach of CRE31 and CRE32."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from xlcredit._arguments import typed
from xlcredit._arrays import Floats, Ints, checked, same_length, shape_of
from xlcredit._display import Summarised, frame
from xlcredit._text import bare_key, choose, counted
from xlcredit.capital.security import BASEL_HAIRCUTS
from xlcredit.capital.security import COLLATERAL as COLLATERAL
from xlcredit.errors import MissingError, RangeError

if TYPE_CHECKING:
    from pandas import DataFrame

ASSET_CLASSES = ("other_retail", "mortgage", "qrre", "qrre_transactor", "corporate", "sme")
OTHER_RETAIL, MORTGAGE, QRRE, QRRE_TRANSACTOR, CORPORATE, SME = range(len(ASSET_CLASSES))
CORRELATIONS = (
    (0.16, 0.03, 35),
    (0.15, 0.15, 35),
    (0.04, 0.04, 35),
    (0.04, 0.04, 35),
    (0.24, 0.12, 50),
    (0.24, 0.12, 50),
)
CONFIDENCE = 0.999
USUAL_MATURITY = 2.5
MATURITY_LIMITS = (1, 5)
MATURITY_SLOPE = (0.11852, 0.05478)
SME_RELIEF = 0.04
SME_SALES = (5, 50)
"""The sales, in EUR millions, at which an SME has all of the relief and none of it."""
RWA_PER_CAPITAL = 12.5
NO_SALES = "An sme needs its sales, in EUR millions. Give them, or use the class corporate."


@dataclass(frozen=True)
class Rules:
    """What a version of the accord adds to the bare formula. Floors are by asset class."""

    pd_floors: tuple[float, ...]
    unsecured_lgd_floors: tuple[float, ...]
    secured_lgd_floors: tuple[float, ...]
    """By kind of collateral, for the classes whose floor depends on it."""
    scaling: float = 1.0


RULES: Mapping[str, Rules] = {
    "basel3": Rules(
        pd_floors=(0.0005, 0.0005, 0.001, 0.0005, 0.0005, 0.0005),
        unsecured_lgd_floors=(0.30, 0.05, 0.50, 0.50, 0.25, 0.25),
        secured_lgd_floors=(0.0, 0.10, 0.10, 0.15),
    ),
    # Paragraphs 285 and 331 (PD), 266 (residential mortgages) and 44 (scaling) of the 2006 text.
    "basel2": Rules((0.0003,) * 6, (0.0, 0.10, 0.0, 0.0, 0.0, 0.0), (0.0,) * 4, scaling=1.06),
    "paper": Rules((0.0,) * 6, (0.0,) * 6, (0.0,) * 4),
}
RULE_SPELLINGS = {name: name for name in RULES} | {"basel iii": "basel3", "basel ii": "basel2"}


@dataclass(frozen=True)
class IrbCapital(Summarised):
    """The IRB capital of each loan, with its working. `irb_capital` returns it.

    Attributes:
        pd: The PD, after its floor.
        lgd: The LGD, after its floor.
        correlation: The asset correlation.
        k: The capital for each unit of exposure.
        capital: K times the exposure at default.

    Example:
        >>> irb_capital(0.01, 0.45, 100_000)
        <IrbCapital: 1 loan, capital 3,662>
    """

    pd: Floats
    lgd: Floats
    correlation: Floats
    k: Floats
    capital: Floats

    @property
    def rwa(self) -> Floats:
        """The risk-weighted assets of each loan."""
        return RWA_PER_CAPITAL * self.capital

    def summary(self) -> "DataFrame":
        """Return the working, with a row for each loan."""
        return frame({name: np.ravel(column) for name, column in {**vars(self), "rwa": self.rwa}.items()})

    def _headline(self) -> str:
        return f"{counted(self.capital.size, 'loan')}, capital {self.capital.sum():,.0f}"


@typed
def irb_capital(
    pd: ArrayLike,
    lgd: ArrayLike,
    ead: ArrayLike,
    asset_class: ArrayLike = "other_retail",
    *,
    maturity: ArrayLike = np.nan,
    rules: str = "basel3",
    correlation: ArrayLike = np.nan,
    sales: ArrayLike = np.nan,
    collateral: ArrayLike = "unsecured",
    best_el: ArrayLike = np.nan,
    collateral_value: ArrayLike = np.nan,
) -> IrbCapital:
    """Return each loan's capital under Basel's IRB approach. NaN stands for a figure that is not given.

    Args:
        pd: The one-year PD. A PD of 1 is a loan in default.
        lgd: The loss given default.
        ead: The exposure at default.
        asset_class: A name from `ASSET_CLASSES`, or its position there.
        maturity: In years, 2.5 by default. Basel uses it only for corporate and sme.
        rules: basel3, basel2 or paper. The paper's bare maturity adjustment gives NaN at a PD near 0.0003%.
        correlation: It replaces the asset correlation of the class.
        sales: An SME's yearly turnover, in EUR millions.
        collateral: The kind of security, for the LGD floor: a name from `COLLATERAL`, or its position there.
        best_el: For a loan in default, the best estimate of its loss as a share of exposure.
        collateral_value: The value of the security. Only the part that it covers takes the lower LGD floor.
            Without it, the security is taken to cover the whole loan.

    Returns:
        The capital, with its working.

    Example:
        >>> irb_capital([0.01, 0.05], 0.45, 100_000).capital.round()
        array([3662., 5313.])
    """
    rules = rules_named(rules)
    classes = positions(asset_class, ASSET_CLASSES, "asset class")
    security = positions(collateral, COLLATERAL, "kind of collateral")
    owed, value = checked(ead, "ead", 0), checked(collateral_value, "collateral_value", 0, blanks=True)
    given_pd, given_lgd = checked(pd, "pd", 0, 1), checked(lgd, "lgd", 0, 1)
    same_length(given_pd, given_lgd, owed, classes, security, value)
    floored_pd = np.maximum(given_pd, np.take(RULES[rules].pd_floors, classes))
    floors = lgd_floors(RULES[rules])
    floor = floors[classes, security]
    if not np.isnan(value).all():
        cover = np.where(np.isnan(value), 1, BASEL_HAIRCUTS.cover(owed, security, np.nan_to_num(value)))
        floor = floor + (1 - cover) * (floors[classes, 0] - floor)
    floored_lgd = np.maximum(given_lgd, floor)
    rho = checked(correlation, "correlation", 0, 1 - 1e-12, blanks=True)
    if np.isnan(rho).any():
        turnover = checked(sales, "sales", 0, blanks=True)
        if ((classes == SME) & np.isnan(turnover) & np.isnan(rho)).any():
            raise MissingError(NO_SALES)
        rho = np.where(np.isnan(rho), asset_correlation(floored_pd, classes, turnover), rho)

    k = floored_lgd * np.maximum(conditional_pd(floored_pd, rho) - floored_pd, 0)
    years = checked(maturity, "maturity", 0, 100, blanks=True)
    adjusted = (classes >= CORPORATE) | (~np.isnan(years) & (rules == "paper"))
    if adjusted.any():
        years = np.nan_to_num(years, nan=USUAL_MATURITY)
        years = years if rules == "paper" else np.clip(years, *MATURITY_LIMITS)
        k = np.where(adjusted & (k > 0), k * maturity_adjustment(floored_pd, years), k)
    estimate = checked(best_el, "best_el", 0, 1, blanks=True)
    k = np.where(floored_pd == 1, np.fmax(floored_lgd - estimate, 0), k) * RULES[rules].scaling
    return IrbCapital(*np.broadcast_arrays(floored_pd, floored_lgd, rho, k, k * owed))


def rules_named(word: str) -> str:
    """Return the key in `RULES` that a word such as "Basel III" names."""
    names = {bare_key(spelling): name for spelling, name in RULE_SPELLINGS.items()}
    return names.get(bare_key(str(word))) or choose(str(word), RULES, "set of rules")


def conditional_pd(pd: Floats, correlation: Floats) -> Floats:
    """Return the default rate in the worst year in a thousand, which is Basel's `CONFIDENCE`."""
    shifted: Floats = ndtr((ndtri(pd) + np.sqrt(correlation) * ndtri(CONFIDENCE)) / np.sqrt(1 - correlation))
    return shifted


def asset_correlation(pd: Floats, classes: Ints, sales: ArrayLike = np.nan) -> Floats:
    """Return each loan's asset correlation.

    Each class has a correlation for the safest and for the riskiest loans, and a pace between them.
    """
    safest, riskiest, pace = np.array(CORRELATIONS).T[:, classes]
    weight = np.expm1(-pace * pd) / np.expm1(-pace)
    least, most = SME_SALES
    relief = np.where(
        classes == SME, SME_RELIEF * (1 - (np.clip(sales, least, most) - least) / (most - least)), 0
    )
    correlation: Floats = safest + (riskiest - safest) * weight - relief
    return correlation


def correlation_or_retail(given: Floats, pd: Floats) -> Floats:
    """Return the `given` correlations, with that of other retail wherever one is NaN."""
    return np.where(np.isnan(given), asset_correlation(pd, np.array(OTHER_RETAIL)), given)


def maturity_adjustment(pd: Floats, years: Floats) -> Floats:
    slope = (MATURITY_SLOPE[0] - MATURITY_SLOPE[1] * np.log(np.maximum(pd, 1e-300))) ** 2
    above, below = 1 + (years - USUAL_MATURITY) * slope, 1 - 1.5 * slope
    return np.where((above > 0) & (below > 0), above / np.where(below > 0, below, 1), np.nan)


def lgd_floors(rules: Rules) -> Floats:
    """Return the floors by asset class and kind of collateral.

    Mortgages and revolving credit have one floor, whatever secures them.
    """
    floors = np.array([(unsecured, *rules.secured_lgd_floors) for unsecured in rules.unsecured_lgd_floors])
    fixed = [MORTGAGE, QRRE, QRRE_TRANSACTOR]
    floors[fixed] = floors[fixed, :1]
    return floors


def positions(names: ArrayLike, known: tuple[str, ...], what: str) -> Ints:
    """Return where each of `names` stands in `known`. Whole numbers are taken as positions already."""
    shape_of(names, what)
    array = np.asarray(names)
    if array.dtype.kind in "iu":
        if array.size and not 0 <= array.min() <= array.max() < len(known):
            raise RangeError(f"Each {what} must be a name, or a position from 0 to {len(known) - 1}.")
        return array
    different, codes = np.unique(array.astype(str), return_inverse=True)
    found: Ints = np.array([known.index(choose(str(name), known, what)) for name in different], int)[codes]
    return found.reshape(array.shape)
