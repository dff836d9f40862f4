"""The opening of a period: what an earlier report said, and which of its loans are gone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from xlcredit._arrays import Floats, Ints

ARREARS_EDGES = (0, 30, 60, 90)
ARREARS_BANDS = ("Current", "1 to 30 days", "31 to 60 days", "61 to 90 days", "Over 90 days")
PD_EDGES = (0.001, 0.01, 0.05, 0.2)
PD_BANDS = ("Up to 0.1%", "0.1% to 1%", "1% to 5%", "5% to 20%", "Over 20%")
MOVERS = 10


class Gone(NamedTuple):
    """Loans that have left the book since the earlier report, summed over those that were alike."""

    written_off: int
    stage: int
    """Their opening stage, or 0 if the earlier report had no stages."""
    loan_class: int
    arrears_band: int
    pd_band: int
    """A band is -1 if the arrears or the PD were unknown. The PD band is also -1 for a loan in default."""
    loans: float
    exposure: float
    ecl: float
    pd: float
    amount_written_off: float


class Mover(NamedTuple):
    loan_id: str
    opening_stage: int
    closing: str
    """Its stage now, or how it left."""
    opening_ecl: float
    closing_ecl: float


@dataclass(frozen=True)
class Opening:
    """Holds what the earlier report said beyond the loans' opening columns, as plain values that a report can store."""

    name: str
    date: str
    months: int
    """The months from that date to this report's, or 0 if either is unknown."""
    figures: Mapping[str, Any]
    """The earlier report's totals, by their keys in the JSON."""
    classes: Sequence[str]
    changes: Sequence[Sequence[str]]
    """Each assumption that has changed, as it was and as it is."""
    gone: Sequence[Gone]
    largest_gone: Sequence[Mover]
    doubts: Sequence[str]
    """Reasons to think that the two books do not match, as warnings."""

    @classmethod
    def from_plain(cls, kept: Mapping[str, Any]) -> "Opening":
        rows = {
            "gone": [Gone(*row) for row in kept["gone"]],
            "largest_gone": [Mover(*m) for m in kept["largest_gone"]],
        }
        return cls(**{**kept, **rows})

    def of_gone(self, name: str) -> Any:
        """Return a column of `gone`."""
        return np.array([getattr(row, name) for row in self.gone], Gone.__annotations__[name])


def band_of(values: Floats, edges: Sequence[float]) -> Ints:
    """Return each value's band, or -1 for NaN. An edge belongs to the band below it."""
    return np.where(np.isnan(values), -1, np.searchsorted(edges, values))
