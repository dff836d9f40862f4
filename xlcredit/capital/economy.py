"""Economic scenarios, and how they move a PD in the one-factor model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlcredit._arguments import typed
from xlcredit._arrays import Floats, checked
from xlcredit.errors import RangeError
from xlcredit.migration.cycle import CycleModel
from xlcredit.migration.economy import REVERSION_YEARS, known_part

SCENARIO_YEARS = 3
PD_BASIS_SPELLINGS = {
    "normal_year": "normal_year",
    "normal": "normal_year",
    "long_run": "long_run",
    "ttc": "long_run",
}


@typed
@dataclass(frozen=True)
class Scenario:
    """One state of the economy, for `ifrs9_ecl`.

    Attributes:
        name: Its name.
        weight: Its probability. The weights of all scenarios add up to 1.
        severity: How many standard deviations the economy is below normal. 1.28 is the worst year in ten, and
            -1.28 is the best.

    Example:
        >>> Scenario("Downturn", weight=0.3, severity=1.28).severity
        1.28
    """

    name: str
    weight: float
    severity: float


@dataclass(frozen=True)
class PathScenario(Scenario):
    """A scenario that gives economic series by year. Its severity is 0."""

    path: tuple[tuple[str, tuple[float, ...]], ...] = ()


def path_of(scenario: Scenario) -> dict[str, tuple[float, ...]]:
    return dict(scenario.path) if isinstance(scenario, PathScenario) else {}


NO_VIEW = (Scenario("Base", 1.0, 0.0),)


@dataclass(frozen=True)
class Economy:
    """The scenarios, and what they start from."""

    scenarios: Sequence[Scenario] = NO_VIEW
    years: int = SCENARIO_YEARS
    long_run: bool = False
    """Whether a PD is the mean over good and bad years. Otherwise it is that of a normal year."""
    reversion_years: int = REVERSION_YEARS
    cycle: CycleModel | None = None
    """It turns a scenario's path into a severity for each year."""

    def __post_init__(self) -> None:
        check_scenarios(self.scenarios)

    @property
    def weights(self) -> Floats:
        return np.array([scenario.weight for scenario in self.scenarios])

    def by_year(self, scenario: Scenario, correlation: Floats) -> tuple[Floats, Floats]:
        """Return the severity of each year that a scenario moves, and the correlation through which it acts."""
        if not (path := path_of(scenario)):
            return np.full(self.years, scenario.severity), correlation
        if self.cycle is None:
            return np.zeros(0), correlation
        # The index was measured with the cycle's own correlation, so only that gives back the rates that were seen.
        years = max(map(len, path.values())) + self.reversion_years
        severities = self.cycle.severities(known_part(self.cycle.series, path), years, self.reversion_years)
        return severities, np.full(len(correlation), self.cycle.correlation)


def check_scenarios(scenarios: Sequence[Scenario]) -> None:
    checked([scenario.severity for scenario in scenarios], "severity", -5, 5)
    total = checked([scenario.weight for scenario in scenarios], "weight", 0, 1).sum()
    if abs(total - 1) > 1e-6 or len(scenarios) > 12:
        raise RangeError(
            f"Give up to 12 scenarios whose weights add up to 100%. These add up to {total:.2%}."
        )


def moved_probit(probit: Floats, correlation: Floats, severity: float | Floats, *, long_run: bool) -> Floats:
    """Return the probit of a PD in a year of this severity."""
    start = probit / np.sqrt(1 - correlation) if long_run else probit
    moved: Floats = start + severity * np.sqrt(correlation / (1 - correlation))
    return moved
