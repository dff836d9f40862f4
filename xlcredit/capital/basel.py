"""The Basel risk-weight functions: the internal ratings-based approach of CRE31 and CRE32."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from xlcredit._arrays import Floats, Ints, checked
from xlcredit._text import bare_key, choose
from xlcredit.errors import MissingError, RangeError

ASSET_CLASSES = ("other_retail", "mortgage", "qrre", "qrre_transactor", "corporate", "sme")
COLLATERAL = ("unsecured", "financial", "receivables", "property", "other")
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
class IrbCapital:
    """Capital for each loan, with its working. `pd` and `lgd` are after their floors."""

    pd: Floats
    lgd: Floats
    correlation: Floats
    k: Floats
    capital: Floats

    @property
    def rwa(self) -> Floats:
        return RWA_PER_CAPITAL * self.capital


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
) -> IrbCapital:
    """K x EAD for each loan. NaN stands for an optional figure that is not given; a PD of 1 is a default.

    `asset_class` and `collateral` are names, or positions in `ASSET_CLASSES` and `COLLATERAL`. Where the
    paper's bare maturity adjustment has no meaning, at a PD of about 0.0003%, the result is NaN.
    """
    rules = rules_named(rules)
    classes = positions(asset_class, ASSET_CLASSES, "asset class")
    security = positions(collateral, COLLATERAL, "kind of collateral")
    given_lgd = checked(lgd, "lgd", 0, 1)
    floored_pd = np.maximum(checked(pd, "pd", 0, 1), np.take(RULES[rules].pd_floors, classes))
    floored_lgd = np.maximum(given_lgd, lgd_floors(RULES[rules])[classes, security])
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
    return IrbCapital(*np.broadcast_arrays(floored_pd, floored_lgd, rho, k, k * checked(ead, "ead", 0)))


def rules_named(word: str) -> str:
    """Return the key in `RULES` that a word such as "Basel III" names."""
    names = {bare_key(spelling): name for spelling, name in RULE_SPELLINGS.items()}
    return names.get(bare_key(str(word))) or choose(str(word), RULES, "set of rules")


def conditional_pd(pd: Floats, correlation: Floats, confidence: float = CONFIDENCE) -> Floats:
    """The default rate when the economy is worse than in all but 1 - `confidence` of years."""
    shifted: Floats = ndtr((ndtri(pd) + np.sqrt(correlation) * ndtri(confidence)) / np.sqrt(1 - correlation))
    return shifted


def asset_correlation(pd: Floats, classes: Ints, sales: ArrayLike = np.nan) -> Floats:
    """Each class has a correlation for the safest and for the riskiest loans, and a pace between them."""
    safest, riskiest, pace = np.array(CORRELATIONS).T[:, classes]
    weight = np.expm1(-pace * pd) / np.expm1(-pace)
    least, most = SME_SALES
    relief = np.where(
        classes == SME, SME_RELIEF * (1 - (np.clip(sales, least, most) - least) / (most - least)), 0
    )
    correlation: Floats = safest + (riskiest - safest) * weight - relief
    return correlation


def correlation_or_retail(given: Floats, pd: Floats) -> Floats:
    """The correlation of other retail stands in wherever `given` is NaN."""
    return np.where(np.isnan(given), asset_correlation(pd, np.array(OTHER_RETAIL)), given)


def maturity_adjustment(pd: Floats, years: Floats) -> Floats:
    slope = (MATURITY_SLOPE[0] - MATURITY_SLOPE[1] * np.log(np.maximum(pd, 1e-300))) ** 2
    above, below = 1 + (years - USUAL_MATURITY) * slope, 1 - 1.5 * slope
    return np.where((above > 0) & (below > 0), above / np.where(below > 0, below, 1), np.nan)


def lgd_floors(rules: Rules) -> Floats:
    """By asset class and kind of collateral. Mortgages and revolving credit have one floor whatever secures them."""
    floors = np.array([(unsecured, *rules.secured_lgd_floors) for unsecured in rules.unsecured_lgd_floors])
    fixed = [MORTGAGE, QRRE, QRRE_TRANSACTOR]
    floors[fixed] = floors[fixed, :1]
    return floors


def positions(names: ArrayLike, known: tuple[str, ...], what: str) -> Ints:
    """Where each of `names` stands in `known`. Whole numbers are taken as positions already."""
    array = np.asarray(names)
    if array.dtype.kind in "iu":
        if array.size and not 0 <= array.min() <= array.max() < len(known):
            raise RangeError(f"Each {what} must be a name, or a position from 0 to {len(known) - 1}.")
        return array
    different, codes = np.unique(array.astype(str), return_inverse=True)
    found: Ints = np.array([known.index(choose(str(name), known, what)) for name in different], int)[codes]
    return found.reshape(array.shape)
