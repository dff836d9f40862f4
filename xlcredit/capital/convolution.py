"""The distribution of the total loss of independent assets, each of which ends in one of several grades."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from xlcredit import _limits
from xlcredit._arrays import Floats, Ints, checked, sums_by
from xlcredit._display import Summarised, axes, frame
from xlcredit._text import counted
from xlcredit.capital.tail import rescaled
from xlcredit.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_DIGITS = 13
_MOST_ATOMS = 100_000
_MOST_MERGING = 3_000_000
_MOST_ASSETS = 200_000
_FEWEST_POINTS, _POINTS_PER_ASSET, _MOST_POINTS = 2**14, 128, 2**20
_FFT_NOISE = 1e-15


@dataclass(frozen=True)
class LossDistribution(Summarised):
    """The distribution of a total loss, as `loss_distribution` returns it.

    Attributes:
        losses: The possible totals, in rising order.
        probabilities: The probability of each.
        grid_error: The standard deviation of what rounding to a grid adds to the total. It is 0 if the result
            is exact.

    Example:
        >>> from xlcredit.capital import loss_distribution
        >>> loss_distribution([0.9, 0.1], [0, 100])
        <LossDistribution: 2 outcomes, expected loss 10.00>
    """

    losses: Floats
    probabilities: Floats
    grid_error: float

    def summary(self) -> "DataFrame":
        """Return a row for each possible total."""
        cumulative = self.probabilities.cumsum()
        return frame({"loss": self.losses, "probability": self.probabilities, "cumulative": cumulative})

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the cumulative distribution, on `ax` or on a new figure, and return the axes."""
        ax = axes(ax, "Loss distribution", "Loss", "Probability of this loss or less")
        ax.step(self.losses, self.probabilities.cumsum(), where="post")
        return ax

    def _headline(self) -> str:
        return (
            f"{counted(len(self.losses), 'outcome')}, expected loss {self.losses @ self.probabilities:,.2f}"
        )


def loss_distribution(probabilities: ArrayLike, losses: ArrayLike) -> LossDistribution:
    """Calculate the distribution of the total loss of independent assets, each of which ends in one of several
    grades.

    The result is exact while the different totals are few enough to list. Otherwise each loss is split between
    its two neighbours on a grid, in the shares that keep its mean.

    Args:
        probabilities: A row for each asset and a column for each grade. A single row serves every asset.
        losses: The loss in each grade, laid out in the same way.

    Returns:
        Each possible total and its probability.

    Example:
        >>> from xlcredit.capital import loss_distribution
        >>> loss_distribution([0.9, 0.1], [[0, 100], [0, 100]]).probabilities
        array([0.81, 0.18, 0.01])
    """
    chances, amounts = _assets(probabilities, losses)
    # Whole numbers of a decimal unit add up exactly, so that 0.1 + 0.2 and 0.3 are one total.
    reach = np.abs(amounts).max(axis=1).sum()
    decimals = _DIGITS - int(np.log10(max(reach, 1e-100)) // 1)
    ticks = np.rint(amounts * 10.0**decimals).astype(np.int64)
    least = ticks.min(axis=1)
    ticks -= least[:, None]
    exact = _merged(chances, ticks)
    totals, masses, error = (*exact, 0.0) if exact else _on_grid(chances, ticks)
    in_money = np.append(totals + least.sum(), error) / 10.0 ** max(decimals, 0) * 10.0 ** max(-decimals, 0)
    return LossDistribution(in_money[:-1], masses / masses.sum(), float(in_money[-1]))


def _assets(probabilities: ArrayLike, losses: ArrayLike) -> tuple[Floats, Floats]:
    chances = np.atleast_2d(checked(probabilities, "probabilities", 0, 1))
    amounts = np.atleast_2d(checked(losses, "losses", -1e100, 1e100))
    same_rows = len({len(chances), len(amounts)} - {1}) <= 1
    if not (chances.size and amounts.size and same_rows and chances.shape[1:] == amounts.shape[1:2]):
        raise InputError(
            f"probabilities is {' x '.join(map(str, chances.shape))} and losses is "
            f"{' x '.join(map(str, amounts.shape))}. Give each a row per asset and a column per grade."
        )
    _limits.check_limit(max(len(chances), len(amounts)), _MOST_ASSETS, "assets", "Use the one-factor model.")
    chances, amounts = np.broadcast_arrays(rescaled(chances), amounts)
    # A grade that cannot be reached must not stretch the grid.
    likeliest = np.take_along_axis(amounts, chances.argmax(axis=1)[:, None], axis=1)
    return chances, np.where(chances > 0, amounts, likeliest)


def _merged(chances: Floats, ticks: Ints) -> tuple[Ints, Floats] | None:
    """Add one asset at a time and merge equal totals, or give up once that is too much work."""
    totals, masses, work = np.zeros(1, np.int64), np.ones(1), 0
    for chance, tick in zip(chances, ticks, strict=True):
        work += len(tick) * len(totals) + 500
        if work > _MOST_MERGING:
            return None
        totals, codes = np.unique(np.add.outer(tick, totals).ravel(), return_inverse=True)
        masses = sums_by(codes, np.outer(chance, masses).ravel(), len(totals))
        if len(totals) > _MOST_ATOMS:
            return None
    return totals[masses > 0], masses[masses > 0]


def _on_grid(chances: Floats, ticks: Ints) -> tuple[Ints, Floats, float]:
    step = _step(ticks)
    below, rest = np.divmod(ticks, step)
    upward = rest / step
    points = np.hstack([below, below + (rest > 0)])
    masses = _convolved(points, np.hstack([chances * (1 - upward), chances * upward]))
    kept = np.flatnonzero(masses > _FFT_NOISE)
    return kept * step, masses[kept], step * float(np.sqrt((chances * upward * (1 - upward)).sum()))


def _step(ticks: Ints) -> int:
    """Return the losses' common divisor if the grid can be that fine, else a round number."""
    span = int(ticks.max(axis=1).sum())
    divisor = max(int(np.gcd.reduce(ticks, axis=None)), 1)
    if span <= divisor * _MOST_POINTS:
        return divisor
    finest = span / min(max(_POINTS_PER_ASSET * len(ticks), _FEWEST_POINTS), _MOST_POINTS)
    power: int = 10 ** int(np.log10(finest))
    return next(digit * power for digit in (1, 2, 5, 10) if digit * power >= finest)


def _convolved(points: Ints, masses: Floats) -> Floats:
    """Convolve the assets' losses in pairs, round after round.

    Each asset joins in the round that is just wide enough for it.
    """
    rounds = np.ceil(np.log2(points.max(axis=1) + 1)).astype(int)
    rows, level = np.zeros((0, 1)), 0
    while True:
        width, joining = 2**level, np.flatnonzero(rounds == level)
        places = points[joining] + width * np.arange(len(joining))[:, None]
        new = sums_by(places.ravel(), masses[joining].ravel(), width * len(joining))
        rows = np.vstack([rows, new.reshape(-1, width)])
        if len(rows) == 1 and level >= rounds.max():
            total: Floats = rows[0]
            return total
        paired = len(rows) // 2 * 2
        spectra = np.fft.rfft(rows[:paired], 2 * width)
        products = np.fft.irfft(spectra[::2] * spectra[1::2], 2 * width)
        rows, level = np.vstack([products, np.pad(rows[paired:], ((0, 0), (0, width)))]), level + 1
