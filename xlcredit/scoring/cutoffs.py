"""The approval rate and the bad rate at each cut-off."""

from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from xlcredit._arrays import Floats, checked, share
from xlcredit._display import Summarised, axes, frame
from xlcredit._text import counted
from xlcredit.scoring.tally import quantile_ends, tally_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


@dataclass(frozen=True)
class Cutoffs(Summarised):
    """What follows from approving every loan whose PD is at most each cut-off. `cutoff_table` returns it.

    Attributes:
        cutoff: The cut-offs.
        approved: The number of loans approved.
        approval_rate: Their share of all loans.
        bad_rate: The default rate among them. It is NaN where none is approved.
        defaults_avoided: The share of all defaults that is declined. It is NaN if there are no defaults.

    Example:
        >>> from xlcredit.scoring import cutoff_table
        >>> cutoff_table([0.1, 0.2, 0.2, 0.6], [0, 0, 1, 1], [0.2]).defaults_avoided
        array([0.5])
    """

    cutoff: Floats
    approved: Floats
    approval_rate: Floats
    bad_rate: Floats
    defaults_avoided: Floats

    def rows(self) -> list[tuple[float, ...]]:
        """Return a row for each cut-off, with the fields in their order."""
        return list(zip(*astuple(self), strict=True))

    def summary(self) -> "DataFrame":
        """Return a row for each cut-off."""
        return frame(vars(self))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the bad rate against the approval rate, on `ax` or on a new figure, and return the axes."""
        ax = axes(ax, "Cut-offs", "Approval rate", "Bad rate among the approved")
        ax.plot(self.approval_rate, self.bad_rate, "o-")
        return ax

    def _headline(self) -> str:
        return counted(len(self.cutoff), "cut-off")


def cutoff_table(
    pd: ArrayLike, defaulted: ArrayLike, cutoffs: ArrayLike | None = None, *, weights: ArrayLike | None = None
) -> Cutoffs:
    """Set the approval rate against the bad rate, for several cut-offs.

    Args:
        pd: Each loan's probability of default.
        defaulted: 1 for a loan that defaulted and 0 for one that did not.
        cutoffs: The highest PDs to approve. By default, those that approve 5%, 10% and so on of the loans.
        weights: The number of loans that each row stands for.

    Returns:
        The figures at each cut-off.

    Example:
        >>> from xlcredit.scoring import cutoff_table
        >>> cutoff_table([0.1, 0.2, 0.2, 0.6], [0, 0, 1, 1], [0.1, 0.2]).approval_rate
        array([0.25, 0.75])
    """
    tally = tally_of(pd, defaulted, weights)
    limits = (
        tally.pd[quantile_ends(tally.loans, 20)] if cutoffs is None else checked(cutoffs, "cutoffs", 0, 1)
    )
    reached = np.searchsorted(tally.pd, limits.ravel(), side="right")
    approved, bad = (np.append(0, np.cumsum(counts))[reached] for counts in (tally.loans, tally.defaults))
    return Cutoffs(
        limits.ravel(),
        approved,
        approved / tally.loans.sum(),
        share(bad, approved, np.nan),
        1 - share(bad, tally.defaults.sum(), np.nan),
    )
