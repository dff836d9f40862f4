"""How well PDs match the defaults, grade by grade."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, chdtrc

from xlcredit import _limits
from xlcredit._arguments import typed
from xlcredit._arrays import Floats, checked_count, share, sums_by
from xlcredit._display import Summarised, axes, frame
from xlcredit._text import counted
from xlcredit.errors import InputError, MissingError
from xlcredit.scoring.columns import as_categories
from xlcredit.scoring.tally import Tally, paired, quantile_ends, tally_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


@dataclass(frozen=True)
class Calibration(Summarised):
    """Defaults against PDs, from the grade with the lowest mean PD to the highest. `calibration` returns it.

    Attributes:
        grades: The name of each grade or group.
        loans: Its number of loans.
        defaults: Its number of defaults.
        mean_pd: Its mean PD.

    Example:
        >>> from xlcredit.scoring import calibration
        >>> calibration([0.1, 0.1], [1, 0], ["A", "A"]).binomial_p.round(2)
        array([0.19])
    """

    grades: tuple[str, ...]
    loans: Floats
    defaults: Floats
    mean_pd: Floats

    @property
    def default_rate(self) -> Floats:
        """The share of each grade's loans that defaulted."""
        return self.defaults / self.loans

    @property
    def binomial_p(self) -> Floats:
        """The chance of this many defaults or more if the PD is right. A small value says the PD is too low."""
        tail = betainc(np.maximum(self.defaults, 1), self.loans - self.defaults + 1, self.mean_pd)
        return np.where(self.defaults > 0, tail, 1.0)

    @property
    def jeffreys_p(self) -> Floats:
        """The posterior chance, from Jeffreys' prior, that the true rate is at most the PD."""
        return np.asarray(betainc(self.defaults + 0.5, self.loans - self.defaults + 0.5, self.mean_pd), float)

    @property
    def hosmer_lemeshow(self) -> float:
        """The Hosmer-Lemeshow statistic. It is infinite if a PD of exactly 0 or 1 proved wrong."""
        expected = self.loans * self.mean_pd
        gap, variance = (self.defaults - expected) ** 2, expected * (1 - self.mean_pd)
        with np.errstate(over="ignore"):
            return float(share(gap, variance, np.inf)[gap > 0].sum())

    def rows(self) -> list[tuple[Any, ...]]:
        """Return each grade, then its loans, defaults, mean PD, default rate, and binomial and Jeffreys p-values."""
        rates = self.mean_pd, self.default_rate, self.binomial_p, self.jeffreys_p
        return list(zip(self.grades, self.loans, self.defaults, *rates, strict=True))

    @typed
    def hosmer_lemeshow_p(self, *, fitted: bool = False) -> float:
        """Return the p-value of the Hosmer-Lemeshow test, or NaN if no degree of freedom is left.

        Args:
            fitted: Whether the PDs were fitted to these same loans, which costs two degrees of freedom.
        """
        freedom = len(self.grades) - 2 * fitted
        return float(chdtrc(freedom, self.hosmer_lemeshow)) if freedom > 0 else np.nan

    def summary(self) -> "DataFrame":
        """Return a row for each grade, with its binomial and Jeffreys tests."""
        names = ("loans", "defaults", "mean_pd", "default_rate", "binomial_p", "jeffreys_p")
        return frame({name: getattr(self, name) for name in names}, self.grades, "grade")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw default rates against mean PDs, on `ax` or on a new figure, and return the axes."""
        ax = axes(ax, "Calibration", "Mean PD", "Default rate")
        ax.plot(self.mean_pd, self.default_rate, "o")
        ax.axline((0, 0), slope=1, color="grey", linestyle="--")
        return ax

    def _headline(self) -> str:
        return f"{counted(self.loans.sum(), 'loan')} in {counted(len(self.grades), 'grade')}"


@typed
def calibration(pd: ArrayLike, defaulted: ArrayLike, grades: Any = None, groups: int = 10) -> Calibration:
    """Compare defaults with PDs, grade by grade.

    Args:
        pd: Each loan's probability of default.
        defaulted: 1 for a loan that defaulted and 0 for one that did not.
        grades: Each loan's grade. Without it, loans are grouped by PD.
        groups: How many groups of about equal size to form.

    Returns:
        The counts and tests of each grade.

    Example:
        >>> from xlcredit.scoring import calibration
        >>> calibration([0.1, 0.1, 0.5, 0.5], [0, 0, 1, 0], list("AABB")).default_rate
        array([0. , 0.5])
    """
    if grades is None:
        return by_quantile(tally_of(pd, defaulted), checked_count(groups, "groups", 1, _limits.LEVELS))
    pds, outcomes = paired(pd, defaulted)
    found = as_categories(grades)
    if len(found) != len(pds):
        raise InputError(f"There are {len(pds):,} PDs but {len(found):,} grades.")
    if (found.codes < 0).any():
        raise MissingError(f"grades[{int(found.codes.argmin())}] is blank.")
    _limits.check_limit(
        len(found.labels), _limits.LEVELS, "grades", "Check that this is the column of grades."
    )
    loans, defaults, total = (sums_by(found.codes, v, len(found.labels)) for v in (None, outcomes, pds))
    mean_pd = share(total, loans)
    order = [grade for grade in np.argsort(mean_pd, kind="stable") if loans[grade]]
    return Calibration(tuple(found.labels[g] for g in order), loans[order], defaults[order], mean_pd[order])


def by_quantile(tally: Tally, groups: int) -> Calibration:
    ends = quantile_ends(tally.loans, groups)
    starts = np.append(0, ends[:-1] + 1)
    loans, defaults, total = (
        np.add.reduceat(values, starts) for values in (tally.loans, tally.defaults, tally.loans * tally.pd)
    )
    names = (f"{tally.pd[start]:.2%} to {tally.pd[end]:.2%}" for start, end in zip(starts, ends, strict=True))
    return Calibration(tuple(names), loans, defaults, total / loans)
