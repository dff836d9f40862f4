"""Economic series, and the paths that scenarios give them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from xlcredit._arrays import Floats, checked
from xlcredit._text import bare_key, listed, quoted
from xlcredit.errors import InputError, MissingError

REVERSION_YEARS = 3
FULL_CYCLE_YEARS = 10
SPARE_DATES = 4
"""A fit needs this many more dates than it has economic series."""
SERIES_FIGURES = ("mean", "latest", "lowest", "highest")
"""The fields of an `EconomicSeries` after its name, as the table of a model heads them."""
EconomicPath: TypeAlias = Mapping[str, Any]
"""By the name of a series, its figure in each coming year."""

_RAISES_DEFAULTS = re.compile(
    r"unemp|jobless|\buer\b|inflation|\bcpi\b|interest|(lending|policy|bank) rate|spread"
)
_LOWERS_DEFAULTS = re.compile(r"gdp|gnp|\bhpi\b|(house|home|property) price|income|wage|employment|^growth$")


@dataclass(frozen=True)
class EconomicSeries:
    """What a model remembers of a series that it was fitted on."""

    name: str
    mean: float
    latest: float
    lowest: float
    highest: float

    @classmethod
    def of(cls, name: str, values: Floats) -> "EconomicSeries":
        known = values[~np.isnan(values)]
        return cls(name, float(known.mean()), float(known[-1]), float(known.min()), float(known.max()))


def yearly_path(
    series: Sequence[EconomicSeries], path: EconomicPath, years: int, reversion_years: int = REVERSION_YEARS
) -> Floats:
    """Return `[year, series]`. After its last given year, a series goes in a straight line to its long-run mean.

    It arrives there in the last of the `reversion_years`. A series with no path keeps its latest value for a year.
    """
    given = _matched(series, path)
    found = np.empty((years, len(series)))
    for place, one in enumerate(series):
        figures = given.get(one.name, np.array([one.latest]))
        gone = np.minimum(np.arange(1, years + 1) / max(reversion_years, 1), 1)
        found[:, place] = np.append(figures, figures[-1] + (one.mean - figures[-1]) * gone)[:years]
    return found


def known_part(series: Sequence[EconomicSeries], path: EconomicPath) -> dict[str, Any]:
    """Return the path without the series that this model lacks."""
    names = {bare_key(one.name) for one in series}
    return {name: figures for name, figures in path.items() if bare_key(name) in names}


def path_warnings(series: Sequence[EconomicSeries], path: EconomicPath, scenario: str) -> Iterator[str]:
    """Name each series that the path leaves out, or takes outside the values that the model has seen."""
    given = _matched(series, path)
    for one in series:
        figures, name = given.get(one.name), quoted(one.name)
        if figures is None:
            yield (
                f"{scenario} gives no path for {name}. It keeps its latest value, {one.latest:.4g}, for a year, "
                "and then returns to its mean."
            )
        elif (beyond := np.maximum(one.lowest - figures, figures - one.highest)).max() > 0:
            yield (
                f"{scenario} takes {name} to {figures[beyond.argmax()]:.4g}, outside the range that the model has "
                f"seen ({one.lowest:.4g} to {one.highest:.4g}). Check the unit. The effect there is extrapolated."
            )


def sign_warning(name: str, effect: float) -> str:
    """Return a warning if the `effect` of a series on defaults is against what its name suggests, or else ""."""
    words = " ".join(re.findall(r"[a-z]+", name.casefold()))
    expected = 1 if _RAISES_DEFAULTS.search(words) else -1 if _LOWERS_DEFAULTS.search(words) else 0
    if expected * effect >= 0:
        return ""
    return (
        f"{quoted(name)} has the wrong sign: in this model a higher value gives {'more' if effect > 0 else 'fewer'} "
        "defaults. A scenario that moves it will move the loss the wrong way. Leave it out, or add history."
    )


def length_warning(years: float) -> str:
    """Return a warning if so many years are too few to hold an economic cycle, or else ""."""
    if years >= FULL_CYCLE_YEARS:
        return ""
    return (
        f"The economic series are short: they cover {years:.3g} years, and a cycle takes about {FULL_CYCLE_YEARS}. "
        "Their effects and their long-run means are uncertain."
    )


def _matched(series: Sequence[EconomicSeries], path: EconomicPath) -> dict[str, Floats]:
    names = {bare_key(one.name): one.name for one in series}
    given = {}
    for name, figures in path.items():
        if bare_key(str(name)) not in names:
            has = f"Its series are: {listed(names.values())}." if names else "It was fitted with none."
            raise MissingError(f"The model has no economic series {quoted(name)}. {has}")
        values = np.atleast_1d(checked(figures, str(name), -1e15, 1e15))
        if values.ndim != 1 or not values.size:
            raise InputError(f"The path of {quoted(name)} must be a list with a figure for each year.")
        given[names[bare_key(str(name))]] = values
    return given
