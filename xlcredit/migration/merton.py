"""Rating histories simulated from behavioural values, after Wagacha and Othieno's equations (v) and (vi)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from xlcredit import _limits
from xlcredit._arguments import typed
from xlcredit._arrays import Floats, Ints, checked, checked_count
from xlcredit._display import Summarised
from xlcredit._text import choose, counted
from xlcredit.errors import InputError, RangeError
from xlcredit.migration.grades import checked_grades
from xlcredit.migration.history import History
from xlcredit.migration.published import PAPER_GRADES

if TYPE_CHECKING:
    from pandas import DataFrame

# The paper prints no thresholds, drift or volatility. These are ours, on its scale of 0 to 200, and they
# grade its three consumers as it does: 182 is AA, 166 is BBB and 152 is BB.
THRESHOLDS = (190.0, 180.0, 170.0, 160.0, 150.0, 130.0, 120.0)
USUAL_VOLATILITY = {"geometric": 0.05, "arithmetic": 8.0}


@dataclass(frozen=True)
class MertonPaths(Summarised):
    """Simulated consumers, as `simulate_merton` returns them.

    Attributes:
        values: A row for each consumer, with a column for the start and then for the end of each period.
        codes: The position in `grades` of each value.
        grades: The names of the grades.

    Example:
        >>> from xlcredit.migration import History, simulate_merton
        >>> paths = simulate_merton(consumers=100, periods=5)
        >>> History(paths.grades, paths.codes.T)
        <History: 100 loans, 6 dates, 8 grades>
    """

    values: Floats
    codes: Ints
    grades: tuple[str, ...]

    def summary(self) -> "DataFrame":
        """Return the number of consumers in each grade (column) at each date (row)."""
        return History(self.grades, self.codes.T.astype(np.int8)).summary()

    def _headline(self) -> str:
        return f"{counted(len(self.values), 'consumer')}, {counted(self.values.shape[1] - 1, 'period')}"


@typed
def simulate_merton(
    consumers: int = 1000,
    periods: int = 5,
    *,
    period_years: float = 1.0,
    motion: str = "geometric",
    drift: ArrayLike = 0.0,
    volatility: ArrayLike | None = None,
    start: ArrayLike | None = None,
    grades: Sequence[str] = PAPER_GRADES,
    thresholds: ArrayLike = THRESHOLDS,
    cures: bool = False,
    seed: int = 1,
) -> MertonPaths:
    """Simulate each consumer's behavioural value, and grade it at the end of each period.

    Consumers are independent. `drift`, `volatility` and `start` are one number, or one for each consumer.

    Args:
        consumers: The number of consumers.
        periods: The number of periods.
        period_years: The length of a period.
        motion: "geometric" or "arithmetic" Brownian motion.
        drift: The yearly drift: a rate under geometric motion, and points of value under arithmetic motion.
        volatility: The yearly volatility, in the same unit.
        start: The first value. By default the consumers are spread evenly over the performing grades.
        grades: The grades, best first. The last is default.
        thresholds: The lowest value of each grade but the last.
        cures: Whether a consumer can leave default.
        seed: Seeds the simulation.

    Returns:
        The values and the grades.

    Example:
        >>> from xlcredit.migration import simulate_merton
        >>> simulate_merton(1, 2, motion="arithmetic", drift=-10, volatility=0, start=185).values
        array([[185., 175., 165.]])
    """
    consumers = checked_count(consumers, "consumers", 1)
    periods = checked_count(periods, "periods", 1, _limits.HORIZON)
    _limits.check_limit(consumers * (periods + 1), _limits.SIMULATION, "simulated values")
    motion = choose(motion, USUAL_VOLATILITY, "motion")
    grades = checked_grades(grades)
    floors = _floors(grades, thresholds)
    years = float(checked(period_years, "period_years", 0, 100))
    trend = _by_consumer(drift, "drift", consumers)
    sigma = _by_consumer(
        USUAL_VOLATILITY[motion] if volatility is None else volatility, "volatility", consumers, 0
    )
    first = _by_consumer(_spread(floors, consumers) if start is None else start, "start", consumers)

    # RandomState's stream is the same in every NumPy. Drawing by period lets a longer run extend a shorter one.
    random = np.random.RandomState(np.random.PCG64(checked_count(seed, "seed")))
    shocks = np.vstack([np.zeros(consumers), random.standard_normal((periods, consumers))])
    brownian, time = np.sqrt(years) * np.cumsum(shocks, axis=0).T, years * np.arange(periods + 1)
    if motion == "arithmetic":
        values = first + trend * time + sigma * brownian
    elif (first <= 0).any():
        raise RangeError(
            "Geometric motion needs starting values above 0. Raise them, or use arithmetic motion."
        )
    else:
        with np.errstate(over="ignore"):
            values = first * np.exp((trend - sigma**2 / 2) * time + sigma * brownian)
    if not np.isfinite(values).all():
        raise RangeError("The values grow past any number. Under geometric motion a drift of 5% is 0.05.")

    codes = np.searchsorted(-floors, -values)
    if not cures:
        codes[np.logical_or.accumulate(codes == len(floors), axis=1)] = len(floors)
    return MertonPaths(values, codes, grades)


def _floors(grades: Sequence[str], thresholds: ArrayLike) -> Floats:
    floors = checked(thresholds, "thresholds", -1e100, 1e100).ravel()
    _limits.check_limit(len(grades), _limits.GRADES, "grades")
    if len(grades) < 2 or len(floors) != len(grades) - 1:
        raise InputError(
            "Give two grades or more, and the lowest value of each but the last, which is default."
        )
    for at in np.flatnonzero(np.diff(floors) >= 0).tolist():
        raise RangeError(
            f"Thresholds must fall from the best grade to the worst, but {grades[at]} starts at "
            f"{floors[at]:g} and {grades[at + 1]} at {floors[at + 1]:g}."
        )
    return floors


def _spread(floors: Floats, consumers: int) -> Floats:
    """Return starting values that are spread over the grades.

    The best grade has no ceiling, so it is taken to be as wide as the next.
    """
    top = floors[0] + (floors[0] - floors[1] if len(floors) > 1 else abs(floors[0]) / 4 or 1)
    spread: Floats = top - (top - floors[-1]) * (np.arange(consumers) + 0.5) / consumers
    return spread


def _by_consumer(values: ArrayLike, name: str, consumers: int, low: float = -1e100) -> Floats:
    column = checked(values, name, low, 1e100).reshape(-1, 1)
    if len(column) not in (1, consumers):
        raise InputError(
            f"{name} has {len(column):,} values. Give one, or one for each of {consumers:,} consumers."
        )
    return column
