"""Standardised risk weights, the output floor, and capital ratios against a regime's minima."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from xlcredit._arguments import typed
from xlcredit._arrays import Bools, Floats, Ints, checked, share
from xlcredit._display import Summarised, figures
from xlcredit.capital.basel import ASSET_CLASSES, MORTGAGE, OTHER_RETAIL
from xlcredit.capital.regimes import TIERS, Regime, regime_of
from xlcredit.errors import InputError, RangeError

if TYPE_CHECKING:
    from pandas import DataFrame

# Basel III's figures, taken from secondary sources.
OUTPUT_FLOOR = 0.725
BASEL_WEIGHTS = {"other_retail": 0.75, "qrre": 0.75, "qrre_transactor": 0.45, "corporate": 1.0, "sme": 1.0}
LTV_EDGES = (0.5, 0.6, 0.8, 0.9, 1.0)
LTV_WEIGHTS = (0.20, 0.25, 0.30, 0.40, 0.50, 0.70)
DEFAULTED_WEIGHTS = (1.5, 1.0)
"""For a default whose specific provision is under `WELL_PROVIDED` of its exposure, and for any other."""
WELL_PROVIDED = 0.2
EDGE_DECIMALS = 10
"""A ratio is rounded to this before it meets an edge, so that 0.3 / 0.5 is not above 60%."""
MET, IN_BUFFER, BELOW = "Met", "In the buffer", "Below the minimum"


def class_weights(regime: Regime) -> list[float | None]:
    """Return the standardised weight of each asset class; None for mortgages weighted by loan to value."""
    return [regime.risk_weights.get(name, BASEL_WEIGHTS.get(name)) for name in ASSET_CLASSES]


def ltv_weights(exposure: Floats, security: Floats) -> Floats:
    """Return Basel's weight for each mortgage, by its loan to value."""
    loan_to_value = share(exposure, security, otherwise=2).round(EDGE_DECIMALS)
    return np.take(LTV_WEIGHTS, np.searchsorted(LTV_EDGES, loan_to_value))


def standardised_rwa(
    classes: Ints,
    ead: Floats,
    exposure: Floats,
    security: Floats,
    default: Bools,
    specific: Floats,
    regime: Regime,
) -> Floats:
    """Return each loan's risk-weighted assets, net of its `specific` provision. NaN is a security of unknown value."""
    by_class = np.array(class_weights(regime), float)
    weights, mortgages = by_class[classes], np.flatnonzero(classes == MORTGAGE)
    owed, value = exposure[mortgages], security[mortgages]
    if "mortgage" in regime.risk_weights:
        # The mortgage weight is only for the part that the property covers.
        covered = np.where(np.isnan(value), 1, np.minimum(share(value, owed, 1), 1))
        secured = by_class[OTHER_RETAIL] + covered * (by_class[MORTGAGE] - by_class[OTHER_RETAIL])
    else:
        secured = ltv_weights(owed, np.nan_to_num(value))
    weights[mortgages] = np.where(value == 0, by_class[OTHER_RETAIL], secured)
    # Basel gives the lower weight to a defaulted mortgage too.
    lower = (share(specific, ead).round(EDGE_DECIMALS) >= WELL_PROVIDED) | (
        (classes == MORTGAGE) & (security != 0)
    )
    rwa: Floats = np.maximum(ead - specific, 0) * np.where(
        default, np.take(DEFAULTED_WEIGHTS, lower * 1), weights
    )
    return rwa


@dataclass(frozen=True)
class CapitalRatio(Summarised):
    """One tier of capital against one of a regime's minima. `capital_ratios` returns a list of them.

    Attributes:
        tier: cet1, tier1 or total. It ends in _to_deposits for a ratio to deposits, and in _amount for a least amount.
        ratio: The bank's ratio or, against a least amount, its capital.
        minimum: The regime's minimum.
        with_buffer: The minimum and the buffer together.
        surplus: The capital above that. It is below zero for a shortfall.

    Example:
        >>> capital_ratios({"tier1": 110}, 1000, "kenya")[0]
        <CapitalRatio: tier1, Met>
    """

    tier: str
    ratio: float
    minimum: float
    with_buffer: float
    surplus: float

    @property
    def verdict(self) -> str:
        """Met, In the buffer, or Below the minimum."""
        ratio = round(self.ratio, EDGE_DECIMALS)
        if ratio >= round(self.with_buffer, EDGE_DECIMALS):
            return MET
        return IN_BUFFER if ratio >= self.minimum else BELOW

    @property
    def title(self) -> str:
        tier, _, against = self.tier.partition("_")
        return TIERS[tier] + {"": "", "to_deposits": " to deposits", "amount": ", amount"}[against]

    def summary(self) -> "DataFrame":
        """Return the ratio, the minima and the surplus."""
        return figures({name: value for name, value in vars(self).items() if name != "tier"})

    def _headline(self) -> str:
        return f"{self.tier}, {self.verdict}"


def check_tiers(capital: Mapping[str, float]) -> None:
    """Refuse a tier of capital that is smaller than the one before, which it includes."""
    amounts = [capital[tier] for tier in TIERS if tier in capital]
    if amounts != sorted(amounts) or len(amounts) < len(capital):
        raise RangeError("Capital must be given as cet1, tier1 and total, each including the one before it.")


@typed
def capital_ratios(
    capital: Mapping[str, float],
    rwa: float,
    regime: Regime | str,
    *,
    deposits: float | None = None,
    as_of: str | dt.date | None = None,
) -> tuple[CapitalRatio, ...]:
    """Compare a bank's capital with a regime's minima.

    Args:
        capital: The amount of each tier: cet1, tier1 or total. Each includes the one before it.
        rwa: The bank's risk-weighted assets, for all risks.
        regime: A regime, or the name of a built-in one.
        deposits: The bank's total deposits, for the regime's ratio to them.
        as_of: The reporting date, for the regime's least amount of capital in its own currency.

    Returns:
        A ratio for each tier that is given and has a minimum.

    Example:
        >>> [ratio.verdict for ratio in capital_ratios({"tier1": 4e8}, 3e9, "kenya", as_of="2025-12-31")]
        ['Met', 'Below the minimum']
    """
    regime = regime_of(regime)
    checked(list(capital.values()), "capital")
    checked(rwa, "rwa", 1e-9)
    check_tiers(capital)
    ratios = _against(capital, rwa, regime.minima, regime.buffer, "")
    return (*ratios, *other_minima(capital, regime, deposits, None if as_of is None else _iso_date(as_of)))


def other_minima(
    capital: Mapping[str, float], regime: Regime, deposits: float | None, as_of: str | None
) -> list[CapitalRatio]:
    """Compare capital with the minima that do not depend on risk-weighted assets."""
    checked(deposits or 0, "deposits", 0)
    ratios = _against(capital, deposits, regime.deposit_minima, 0, "_to_deposits") if deposits else []
    return ratios + ([] if as_of is None else _against(capital, 1, regime.amounts_on(as_of), 0, "_amount"))


def _against(
    capital: Mapping[str, float], base: float, minima: Mapping[str, float], buffer: float, suffix: str
) -> list[CapitalRatio]:
    return [
        CapitalRatio(
            tier + suffix,
            capital[tier] / base,
            least,
            least + buffer,
            capital[tier] - (least + buffer) * base,
        )
        for tier, least in minima.items()
        if tier in capital
    ]


def _iso_date(day: object) -> str:
    try:
        return dt.date.fromisoformat(str(day)[:10]).isoformat()
    except ValueError:
        raise InputError("as_of must be a date, such as 2025-12-31.") from None
