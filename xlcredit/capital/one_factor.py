"""A whole book's loss over one year, when defaults move together with one economy (Vasicek's model)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from xlcredit import _limits
from xlcredit._arguments import typed
from xlcredit._arrays import Floats, Ints, checked, checked_count, sums_by
from xlcredit._display import Summarised, axes, figures, frame
from xlcredit.capital._scenarios import BATCHES, MOST_LISTED, Listed, Simulated
from xlcredit.capital.tail import Tail, checked_confidence
from xlcredit.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

CONFIDENCES = (0.95, 0.99, 0.999)
HIGHEST_CONFIDENCE = 0.99999
HIGHEST_CORRELATION = 0.95
_CHART_POINTS = 61
_CHART_TAIL = 1e-4
_TAIL_FIGURES = ("confidence", "var", "var_error", "es", "es_error")


@dataclass(frozen=True)
class TailRisk(Summarised):
    """A book's losses at one confidence. They include the expected loss.

    Attributes:
        confidence: The confidence, such as 0.999.
        var: The value at risk.
        var_error: Its numerical standard error.
        es: The expected shortfall.
        es_error: Its numerical standard error.
        es_by_segment: Each segment's part of the expected shortfall. The parts add up to `es`.

    Example:
        >>> from xlcredit.capital import portfolio_loss
        >>> portfolio_loss(0.02, [100], 0.1, confidences=[0.99]).tails[0]
        <TailRisk: at 99%, VaR 100.00 and ES 100.00>
    """

    confidence: float
    var: float
    var_error: float
    es: float
    es_error: float
    es_by_segment: Floats

    def summary(self) -> "DataFrame":
        """Return the value at risk and the expected shortfall, each with its standard error."""
        return figures({name: getattr(self, name) for name in _TAIL_FIGURES})

    def _headline(self) -> str:
        return f"at {self.confidence * 100:g}%, VaR {self.var:,.2f} and ES {self.es:,.2f}"


@dataclass(frozen=True)
class PortfolioLoss(Summarised):
    """A book's loss over one year, as `portfolio_loss` returns it.

    Attributes:
        expected_loss: The sum of PD times loss. It has no numerical error.
        expected_loss_by_segment: Each segment's part of it.
        tails: The value at risk and expected shortfall at each confidence, in the order asked for.
        losses: Evenly spaced points for a chart. There is only one if the loss is certain.
        exceedance: The probability of losing more than each of `losses`.

    Example:
        >>> from xlcredit.capital import portfolio_loss
        >>> portfolio_loss(0.02, [100], 0.1).summary()["var"].to_dict()
        {0.95: 0.0, 0.99: 100.0, 0.999: 100.0}
    """

    expected_loss: float
    expected_loss_by_segment: Floats
    tails: tuple[TailRisk, ...]
    losses: Floats
    exceedance: Floats

    @property
    def probabilities(self) -> Floats:
        """The probability of a loss up to each of `losses` and above the one before."""
        return np.abs(np.diff(self.exceedance, prepend=1.0))

    def summary(self) -> "DataFrame":
        """Return a row for each confidence."""
        columns = {name: [getattr(tail, name) for tail in self.tails] for name in _TAIL_FIGURES}
        return frame(columns).assign(expected_loss=self.expected_loss).set_index("confidence")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the probability of passing each loss, on `ax` or on a new figure, and return the axes."""
        ax = axes(ax, "Loss over one year", "Loss", "Probability of a greater loss")
        ax.plot(self.losses, self.exceedance)
        ax.set_yscale("symlog", linthresh=_CHART_TAIL)
        return ax

    def _headline(self) -> str:
        return f"expected loss {self.expected_loss:,.2f}"


@typed
def portfolio_loss(
    pd: ArrayLike,
    loss: ArrayLike,
    correlation: ArrayLike,
    segment: ArrayLike = 0,
    *,
    confidences: Sequence[float] = CONFIDENCES,
    seed: int = 1,
) -> PortfolioLoss:
    """Calculate a book's loss over one year, when defaults move together with one economy (Vasicek's model).

    Ten uncertain loans or fewer are integrated exactly, and more are simulated.

    Args:
        pd: Each loan's probability of default. A PD of 1 is a certain loss.
        loss: The amount that each loan loses if it defaults.
        correlation: The asset correlation, as in Basel's formula.
        segment: Each loan's segment, as a whole number from 0.
        confidences: The levels of the value at risk and the expected shortfall.
        seed: Seeds the simulation.

    Returns:
        The expected loss, the tail at each confidence, and the points of a chart.

    Example:
        >>> from xlcredit.capital import portfolio_loss
        >>> round(portfolio_loss(0.02, [45] * 1000, correlation=0.1).expected_loss)
        900
    """
    levels = [checked_confidence(confidence, HIGHEST_CONFIDENCE) for confidence in confidences]
    seed = checked_count(seed, "seed")
    pds, amounts, loadings, segments = _book(pd, loss, correlation, segment)
    size = int(segments.max(initial=0)) + 1
    certain = sums_by(segments, amounts * (pds == 1), size)
    uncertain = (pds > 0) & (pds < 1) & (amounts > 0)
    at_risk = pds[uncertain], amounts[uncertain], loadings[uncertain]
    outcomes = Listed(*at_risk) if uncertain.sum() <= MOST_LISTED else Simulated(*at_risk, seed)

    losses = outcomes.losses + certain.sum()
    whole = Tail(losses.ravel(), outcomes.weights.ravel() / BATCHES)
    batches = list(map(Tail, losses, outcomes.weights))

    def tail_risk(level: float) -> TailRisk:
        by_loan = outcomes.by_loan(whole.shortfall_weights(level).reshape(losses.shape))
        return TailRisk(
            level,
            whole.value_at_risk(level),
            _standard_error([batch.value_at_risk(level) for batch in batches]),
            whole.expected_shortfall(level),
            _standard_error([batch.expected_shortfall(level) for batch in batches]),
            certain + sums_by(segments[uncertain], by_loan, size),
        )

    expected = sums_by(segments, pds * amounts, size)
    tails = tuple(map(tail_risk, levels))
    low = whole.value_at_risk(_CHART_TAIL)
    high = max([whole.value_at_risk(1 - _CHART_TAIL), *(tail.es for tail in tails)])
    points = np.unique(np.linspace(low, high, _CHART_POINTS))
    return PortfolioLoss(
        float(expected.sum()), expected, tails, points, np.minimum(whole.exceedance(points), 1)
    )


def _book(
    pd: ArrayLike, loss: ArrayLike, correlation: ArrayLike, segment: ArrayLike
) -> tuple[Floats, Floats, Floats, Ints]:
    columns = (
        checked(pd, "pd", 0, 1),
        checked(loss, "loss", 0, 1e100),
        np.sqrt(checked(correlation, "correlation", 0, HIGHEST_CORRELATION)),
        checked(segment, "segment", 0, _limits.ROWS),
    )
    if len({column.shape for column in columns} - {(), (1,)}) > 1 or any(c.ndim > 1 for c in columns):
        raise InputError("pd, loss, correlation and segment must each be one value, or one for each loan.")
    if (columns[-1] != np.floor(columns[-1])).any():
        raise InputError("Each segment must be a whole number, counted from 0.")
    pds, amounts, loadings, segments = np.broadcast_arrays(*map(np.atleast_1d, columns))
    return pds, amounts, loadings, segments.astype(np.intp)


def _standard_error(estimates: list[float]) -> float:
    return float(np.std(np.subtract(estimates, estimates[0]), ddof=1) / np.sqrt(len(estimates)))
