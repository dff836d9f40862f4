"""How well PDs rank loans and match what happened. Loans with equal PDs are never split."""

from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, chdtrc, ndtri

from xlcredit import _limits
from xlcredit._arguments import typed
from xlcredit._arrays import Floats, Ints, checked, checked_count, share, sums_by
from xlcredit._display import Summarised, axes, figures, frame
from xlcredit._text import counted
from xlcredit.errors import InputError, MissingError, RangeError
from xlcredit.scoring.columns import as_categories

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_ROC_POINTS = 200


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
        """Each grade, then its loans, defaults, mean PD, default rate, and binomial and Jeffreys p-values."""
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


@dataclass(frozen=True)
class Validation(Summarised):
    """How well PDs predicted defaults, as `validate` returns it.

    Attributes:
        observations: The number of loans.
        defaults: The number of defaults.
        mean_pd: The mean PD.
        auc: The chance that a bad loan has a higher PD than a good one.
        auc_std_error: By DeLong's method. It and the interval are NaN without two loans of each outcome.
        auc_low: The lower end of the AUC's interval.
        auc_high: The upper end.
        ks: The Kolmogorov-Smirnov statistic.
        brier: The mean squared difference between PD and outcome.
        deciles: The calibration of each tenth of the loans.
        false_positive_rate: The ROC curve's x values, about 200 at most, from 0 to 1.
        true_positive_rate: Its y values.

    Example:
        >>> from xlcredit.scoring import validate
        >>> validate([0.1, 0.2, 0.2, 0.6], [0, 0, 1, 1])
        <Validation: 4 loans, AUC 0.875>
    """

    observations: int
    defaults: int
    mean_pd: float
    auc: float
    auc_std_error: float
    auc_low: float
    auc_high: float
    ks: float
    brier: float
    deciles: Calibration
    false_positive_rate: Floats
    true_positive_rate: Floats

    @property
    def gini(self) -> float:
        """The Gini coefficient, which is twice the AUC less 1."""
        return 2 * self.auc - 1

    @property
    def default_rate(self) -> float:
        """The share of the loans that defaulted."""
        return self.defaults / self.observations

    def summary(self) -> "DataFrame":
        """Return a row for each measure."""
        names = ("observations", "defaults", "default_rate", "mean_pd", "auc", "auc_low", "auc_high")
        return figures({name: getattr(self, name) for name in (*names, "gini", "ks", "brier")})

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the ROC curve, on `ax` or on a new figure, and return the axes."""
        ax = axes(ax, f"ROC curve, AUC {self.auc:.3f}", "Good loans declined", "Bad loans declined")
        ax.plot(self.false_positive_rate, self.true_positive_rate)
        ax.plot([0, 1], [0, 1], color="grey", linestyle="--")
        return ax

    def _headline(self) -> str:
        return f"{counted(self.observations, 'loan')}, AUC {self.auc:.3f}"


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
        """A row for each cut-off, with the fields in their order."""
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


class _Tally(NamedTuple):
    """Each different PD, in rising order, with its count of loans and of defaults."""

    pd: Floats
    loans: Floats
    defaults: Floats


@typed
def validate(
    pd: ArrayLike, defaulted: ArrayLike, confidence: float = 0.95, *, weights: ArrayLike | None = None
) -> Validation:
    """Measure how well PDs ranked loans, and how well they matched the defaults.

    Args:
        pd: Each loan's probability of default.
        defaulted: 1 for a loan that defaulted and 0 for one that did not. Both must occur.
        confidence: The level of the AUC's interval.
        weights: The number of loans that each row stands for.

    Returns:
        The AUC, Gini, KS, Brier score, ROC curve and calibration.

    Example:
        >>> from xlcredit.scoring import validate
        >>> validate([0.1, 0.2, 0.2, 0.6], [0, 0, 1, 1]).gini
        0.75
    """
    tally = _tally(pd, defaulted, weights)
    bad, good = tally.defaults, tally.loans - tally.defaults
    bads, goods = bad.sum(), good.sum()
    if not bads or not goods:
        raise RangeError(
            f"{'Every' if bads else 'No'} loan defaulted, so there is nothing to rank. Give loans of both outcomes."
        )
    bad_so_far, good_so_far = np.cumsum(bad) / bads, np.cumsum(good) / goods
    # DeLong's placements: the share of the other outcome that a loan outranks, a tie counting half.
    of_bad, of_good = good_so_far - good / goods / 2, 1 - bad_so_far + bad / bads / 2
    auc = float(bad @ of_bad / bads)
    variance = share(bad @ (of_bad - auc) ** 2, bads * (bads - 1), np.nan) + share(
        good @ (of_good - auc) ** 2, goods * (goods - 1), np.nan
    )
    error = float(np.sqrt(variance))
    margin = error * ndtri((1 + float(checked(confidence, "confidence", 0, 1 - 1e-12))) / 2)
    false_rate, true_rate = (np.append(1 - so_far[::-1], 1.0) for so_far in (good_so_far, bad_so_far))
    drawn = np.unique(np.searchsorted(false_rate + true_rate, np.linspace(0, 2, _ROC_POINTS + 1)))
    drawn = drawn if len(false_rate) > _ROC_POINTS else np.arange(len(false_rate))
    return Validation(
        observations=round(bads + goods),
        defaults=round(bads),
        mean_pd=float(tally.loans @ tally.pd / (bads + goods)),
        auc=auc,
        auc_std_error=error,
        auc_low=float(np.clip(auc - margin, 0, 1)),
        auc_high=float(np.clip(auc + margin, 0, 1)),
        ks=float(np.abs(good_so_far - bad_so_far).max()),
        brier=float((bad @ (1 - tally.pd) ** 2 + good @ tally.pd**2) / (bads + goods)),
        deciles=_by_quantile(tally, 10),
        false_positive_rate=false_rate[drawn],
        true_positive_rate=true_rate[drawn],
    )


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
        return _by_quantile(_tally(pd, defaulted), checked_count(groups, "groups", 1, _limits.LEVELS))
    pds, outcomes = _paired(pd, defaulted)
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
    tally = _tally(pd, defaulted, weights)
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


def ranks_of_risk(scores: Floats, higher_is_better: bool) -> Floats:
    """Return figures from 0 to 1 that rank loans as their scores do, for the measures that need only a ranking."""
    distinct, places = np.unique(-scores if higher_is_better else scores, return_inverse=True)
    return np.asarray((places + 0.5) / len(distinct), float)


def quantile_ends(counts: Floats, groups: int) -> Ints:
    """Where each group ends among values in rising order. Ties can leave fewer groups than were asked for."""
    so_far = np.cumsum(counts)
    return np.unique(
        np.searchsorted(so_far * groups, so_far[-1] * np.arange(1, groups + 1)).clip(max=len(counts) - 1)
    )


def _by_quantile(tally: _Tally, groups: int) -> Calibration:
    ends = quantile_ends(tally.loans, groups)
    starts = np.append(0, ends[:-1] + 1)
    loans, defaults, total = (
        np.add.reduceat(values, starts) for values in (tally.loans, tally.defaults, tally.loans * tally.pd)
    )
    names = (f"{tally.pd[start]:.2%} to {tally.pd[end]:.2%}" for start, end in zip(starts, ends, strict=True))
    return Calibration(tuple(names), loans, defaults, total / loans)


def _tally(pd: ArrayLike, defaulted: ArrayLike, weights: ArrayLike | None = None) -> _Tally:
    pds, outcomes = _paired(pd, defaulted)
    if weights is not None:
        counts = checked(weights, "weights", 0, 1e15).ravel()
        if len(counts) != len(pds) or not counts.any():
            raise InputError(f"weights must hold a number for each of the {len(pds):,} PDs, and not only 0.")
        values, places = np.unique(pds[counts > 0], return_inverse=True)
        loans, bad = (sums_by(places, n[counts > 0], len(values)) for n in (counts, counts * outcomes))
        return _Tally(values, loans, bad)
    # Two plain sorts are several times quicker than one that also returns where each loan went.
    values, rows = np.unique(pds, return_counts=True)
    defaults = sums_by(np.searchsorted(values, np.sort(pds[outcomes == 1])), None, len(values))
    return _Tally(values, rows.astype(float), defaults)


def _paired(pd: ArrayLike, defaulted: ArrayLike) -> tuple[Floats, Floats]:
    pds, outcomes = checked(pd, "pd", 0, 1).ravel(), checked(defaulted, "defaulted", 0, 1).ravel()
    if len(pds) != len(outcomes):
        raise InputError(f"There are {len(pds):,} PDs but {len(outcomes):,} outcomes.")
    if not len(pds):
        raise MissingError("There are no loans to validate.")
    if (outcomes % 1).any():
        raise RangeError("defaulted must be 1 for a loan that defaulted and 0 for one that did not.")
    return pds, outcomes
