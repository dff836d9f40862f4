"""How security lowers a loan's loss given default."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from xlcredit._arrays import Floats, Ints, share

COLLATERAL = ("unsecured", "financial", "receivables", "property", "other")
UNSECURED, FINANCIAL, RECEIVABLES, PROPERTY, OTHER = range(len(COLLATERAL))
# The foundation approach of CRE32, taken from secondary sources.
_BASEL_HAIRCUTS = (1.0, 0.0, 0.4, 0.4, 0.4)
_BASEL_SECURED_LGDS = (0.0, 0.0, 0.2, 0.2, 0.25)


@dataclass(frozen=True)
class Haircuts:
    """Each column has an entry for each kind of security in `COLLATERAL`."""

    haircut: tuple[float, ...] = _BASEL_HAIRCUTS
    cost: tuple[float, ...] = (0.0,) * len(COLLATERAL)
    months: tuple[float, ...] = (0.0,) * len(COLLATERAL)
    secured_lgd: tuple[float, ...] = _BASEL_SECURED_LGDS

    @classmethod
    def of(cls, own: Mapping[str, Mapping[str, float]], least: Mapping[str, float]) -> "Haircuts":
        """Return Basel's figures, but the bank's `own` where it gives them, and no haircut below the `least`.

        The bank's figures describe the whole sale, so what they leave is recovered in full.
        """
        rows = []
        for kind, haircut, lgd in zip(COLLATERAL, _BASEL_HAIRCUTS, _BASEL_SECURED_LGDS, strict=True):
            given = own.get(kind, {})
            haircut = max(given.get("haircut", haircut), least.get(kind, 0))
            rows.append(
                (haircut, given.get("cost", 0), given.get("months", 0), 0 if "haircut" in given else lgd)
            )
        return cls(*zip(*rows, strict=True))

    def cover(
        self, exposure: Floats, kind: Ints, value: Floats, interest_rate: Floats | float = 0.0
    ) -> Floats:
        """Return the share of each exposure that the proceeds of its security cover today."""
        proceeds = value * ((1 - np.array(self.haircut)) * (1 - np.array(self.cost)))[kind]
        if any(self.months):
            proceeds = proceeds / (1 + interest_rate / 12) ** np.take(self.months, kind)
        return np.minimum(share(proceeds, exposure), 1)

    def lgd(self, unsecured_lgd: Floats, cover: Floats, kind: Ints) -> Floats:
        """Return the mean of the two parts' LGDs. Security never raises a loss."""
        lgd: Floats = unsecured_lgd - cover * np.maximum(unsecured_lgd - np.take(self.secured_lgd, kind), 0)
        return lgd


BASEL_HAIRCUTS = Haircuts()
