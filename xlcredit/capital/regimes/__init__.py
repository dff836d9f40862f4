"""A regulator's loan classes, provision rates and capital minima, read from TOML that a user can edit."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from itertools import pairwise
from typing import Any

from xlcredit._text import choose, key, quoted, unknown
from xlcredit.capital.basel import ASSET_CLASSES
from xlcredit.errors import InputError, MissingError, RangeError

REGIMES = tuple(
    sorted(
        file.name.removesuffix(".toml")
        for file in files(__package__).iterdir()
        if file.name.endswith(".toml")
    )
)
"""The built-in regimes. To add one, put its file in this folder."""
TIERS = {"cet1": "Common equity Tier 1", "tier1": "Core (Tier 1) capital", "total": "Total capital"}
_FORMAT = 1
_MOST_CLASSES = 20


@dataclass(frozen=True)
class LoanClass:
    name: str
    from_days: int
    provision: float
    net_of_security: bool = False
    non_performing: bool = False
    grades: tuple[str, ...] = ()


@dataclass(frozen=True)
class Regime:
    title: str
    classes: tuple[LoanClass, ...]
    """From best to worst."""
    currency: str = ""
    minima: Mapping[str, float] = field(default_factory=dict)
    """By tier (`cet1`, `tier1`, `total`), before the buffer."""
    buffer: float = 0.0
    risk_weights: Mapping[str, float] = field(default_factory=dict)
    """The asset classes whose standardised weight is not Basel's."""
    caveats: Mapping[str, str] = field(default_factory=dict)
    """By figure, such as `Watch.provision` or `risk_weights.qrre`."""

    def __post_init__(self) -> None:
        classes = self.classes
        if not 0 < len(classes) <= _MOST_CLASSES or classes[0].from_days != 0:
            raise RangeError(f"{self.title}: list up to {_MOST_CLASSES} classes, the first from 0 days.")
        if len({key(c.name) for c in classes} - {""}) < len(classes):
            raise InputError(f"{self.title}: give each class a name of its own.")
        for better, worse in pairwise(classes):
            if worse.from_days <= better.from_days or better.non_performing > worse.non_performing:
                raise RangeError(
                    f"{self.title}: {worse.name} cannot follow {better.name}. List the best first."
                )
        grades = [key(grade) for loan_class in classes for grade in loan_class.grades]
        if len(set(grades)) < len(grades):
            raise InputError(f"{self.title}: a grade is listed twice. Put each in one class.")

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(loan_class.name for loan_class in self.classes)


def regime_text(name: str) -> str:
    """The TOML of a built-in regime."""
    return (files(__package__) / f"{choose(name, REGIMES, 'regime')}.toml").read_text(encoding="utf-8")


@cache
def regime_named(name: str) -> Regime:
    """`kenya`, `kenya-sacco` or `kuwait`."""
    return parse_regime(regime_text(name), name)


def parse_regime(text: str, source: str = "regime") -> Regime:
    """A regime from the text of a TOML file. Messages call the file `source`."""
    try:
        entries = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source} is not valid TOML: {error}.") from None
    caveats: dict[str, str] = {}
    top = _Section(entries, source, "", caveats)
    if top.number("format", 1e9, _FORMAT) > _FORMAT:
        raise InputError(f"{source} was written for a later xlcredit. Install the latest release.")
    classes = []
    for position, table in enumerate(top.value("classes", list), 1):
        section = _Section(table, source, f"class {position}", caveats)
        section.name = section.value("name", str).strip()
        figures = int(section.number("from_days", 36_500, whole=True)), section.number("provision", 1)
        flags = section.value("net_of_security", bool, False), section.value("non_performing", bool, False)
        classes.append(
            LoanClass(section.name, *figures, *flags, tuple(map(str, section.value("grades", list, []))))
        )
        section.finish()
    regime = Regime(
        top.value("title", str, source),
        tuple(classes),
        top.value("currency", str, "").upper(),
        top.figures("minima", tuple(TIERS), 1),
        top.number("buffer", 1, 0),
        top.figures("risk_weights", ASSET_CLASSES, 12.5),
        caveats,
    )
    top.finish()
    return regime


class _Section:
    """A TOML table whose every key must be asked for, so that a misspelt one cannot pass unseen."""

    def __init__(self, entries: object, source: str, name: str, caveats: dict[str, str]) -> None:
        if not isinstance(entries, dict):
            raise InputError(f"{source}: {name} must be a table of names and values.")
        self._entries, self._source, self.name, self._caveats = entries, source, name, caveats
        self._asked: list[str] = []

    def value(self, name: str, kind: type, default: Any = None) -> Any:
        self._asked.append(name)
        value = self._entries.get(name, default)
        if isinstance(value, dict) and "value" in value:
            if value.get("caveat"):
                self._caveats[self._path(name)] = str(value["caveat"])
            value = value["value"]
        if value is None:
            raise MissingError(f"{self._source}: {self._path(name)} is missing. Add it.")
        if type(value) is not kind and (kind, type(value)) != (float, int):
            wanted = {float: "a number", bool: "true or false", str: "text in quotes", list: "a list"}
            raise InputError(f"{self._source}: {self._path(name)} must be {wanted.get(kind, 'a table')}.")
        return value

    def number(self, name: str, most: float, default: float | None = None, *, whole: bool = False) -> float:
        number = self.value(name, float, default)
        if not 0 <= number <= most or (whole and number % 1):
            cure = "a whole number of days" if whole else f"from 0 to {most:g}; write 20% as 0.2"
            raise RangeError(f"{self._source}: {self._path(name)} is {quoted(number)}. It must be {cure}.")
        return float(number)

    def figures(self, name: str, known: tuple[str, ...], most: float) -> dict[str, float]:
        section = _Section(self.value(name, dict, {}), self._source, name, self._caveats)
        figures = {word: section.number(word, most) for word in known if word in section._entries}
        section._asked += known
        section.finish()
        return figures

    def finish(self) -> None:
        for name in self._entries:
            if name not in self._asked:
                raise MissingError(f"{self._source}: {unknown(name, dict.fromkeys(self._asked), 'entry')}")

    def _path(self, name: str) -> str:
        return f"{self.name}.{name}" if self.name else name
