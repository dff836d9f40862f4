"""Standardised risk weights, the output floor, and capital ratios against a regime's minima."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints, checked, share
from xlcredit.capital.basel import ASSET_CLASSES, MORTGAGE
from xlcredit.capital.regimes import TIERS, Regime
from xlcredit.errors import RangeError

# Basel III's figures, taken from secondary sources.
OUTPUT_FLOOR = 0.725
BASEL_WEIGHTS = {"other_retail": 0.75, "qrre": 0.75, "qrre_transactor": 0.45, "corporate": 1.0, "sme": 1.0}
LTV_EDGES = (0.5, 0.6, 0.8, 0.9, 1.0)
LTV_WEIGHTS = (0.20, 0.25, 0.30, 0.40, 0.50, 0.70)
DEFAULTED_WEIGHT = 1.0
EDGE_DECIMALS = 10
"""A ratio is rounded to this before it meets an edge, so that 0.3 / 0.5 is not above 60%."""
MET, IN_BUFFER, BELOW = "Met", "In the buffer", "Below the minimum"


def class_weights(regime: Regime) -> list[float | None]:
    """The standardised weight of each asset class; None for mortgages weighted by loan to value."""
    return [regime.risk_weights.get(name, BASEL_WEIGHTS.get(name)) for name in ASSET_CLASSES]


def ltv_weights(exposure: Floats, security: Floats) -> Floats:
    """Return Basel's weight for each mortgage, by its loan to value."""
    loan_to_value = share(exposure, security, otherwise=2).round(EDGE_DECIMALS)
    return np.take(LTV_WEIGHTS, np.searchsorted(LTV_EDGES, loan_to_value))


def standardised_weights(
    classes: Ints, exposure: Floats, security: Floats, default: Bools, regime: Regime
) -> Floats:
    """A mortgage with no stated security takes the weight of the highest loan to value."""
    weights = np.array(class_weights(regime), float)[classes]
    if "mortgage" not in regime.risk_weights:
        weights = np.where(classes == MORTGAGE, ltv_weights(exposure, security), weights)
    return np.where(default, DEFAULTED_WEIGHT, weights)


@dataclass(frozen=True)
class CapitalRatio:
    tier: str
    ratio: float
    minimum: float
    with_buffer: float
    surplus: float
    """Capital above the minimum and the buffer; negative for a shortfall."""

    @property
    def verdict(self) -> str:
        ratio = round(self.ratio, EDGE_DECIMALS)
        if ratio >= round(self.with_buffer, EDGE_DECIMALS):
            return MET
        return IN_BUFFER if ratio >= self.minimum else BELOW


def check_tiers(capital: Mapping[str, float]) -> None:
    """Each tier includes the one before, so it cannot be smaller."""
    amounts = [capital[tier] for tier in TIERS if tier in capital]
    if amounts != sorted(amounts) or len(amounts) < len(capital):
        raise RangeError("Capital must be given as cet1, tier1 and total, each including the one before it.")


def capital_ratios(capital: Mapping[str, float], rwa: float, regime: Regime) -> tuple[CapitalRatio, ...]:
    """The ratio of each tier (`cet1`, `tier1`, `total`) that is in `capital` and has a minimum in `regime`."""
    checked(list(capital.values()), "capital")
    checked(rwa, "rwa", 1e-9)
    check_tiers(capital)
    ratios = []
    for tier, minimum in regime.minima.items():
        if tier in capital:
            needed = minimum + regime.buffer
            ratios.append(
                CapitalRatio(tier, capital[tier] / rwa, minimum, needed, capital[tier] - needed * rwa)
            )
    return tuple(ratios)
