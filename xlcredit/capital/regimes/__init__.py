"""A regulator's loan classes, provision rates and capital minima, read from TOML that a user can edit."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from xlcredit._arguments import typed
from xlcredit._display import Summarised, frame
from xlcredit._text import choose, from_later_release, key, quoted, unknown
from xlcredit.capital.basel import ASSET_CLASSES
from xlcredit.capital.security import COLLATERAL
from xlcredit.errors import InputError, MissingError, RangeError

if TYPE_CHECKING:
    from pandas import DataFrame

REGIMES = tuple(
    sorted(
        file.name.removesuffix(".toml")
        for file in files(__package__).iterdir()
        if file.name.endswith(".toml")
    )
)
"""The built-in regimes. To add one, put its file in this folder."""
TIERS = {"cet1": "Common equity Tier 1", "tier1": "Core (Tier 1) capital", "total": "Total capital"}
BOOKING_RULES = ("ecl", "ecl_and_reserve", "higher")
_FORMAT = 1
_MOST_CLASSES = 20


@typed
@dataclass(frozen=True)
class LoanClass:
    """One of a regime's classes of loan.

    Attributes:
        name: Its name.
        from_days: Its first day past due.
        provision: Its provision rate.
        net_of_security: Whether realisable security comes off the exposure first.
        non_performing: Whether its loans are non-performing.
        grades: The ratings that fall in it.
        from_instalments: The missed instalments that put a loan in it, where the regime counts them.

    Example:
        >>> regime_named("kenya").classes[1].from_days
        31
    """

    name: str
    from_days: int
    provision: float
    net_of_security: bool = False
    non_performing: bool = False
    grades: tuple[str, ...] = ()
    from_instalments: int | None = None


@typed
@dataclass(frozen=True)
class Regime(Summarised):
    """A regulator's loan classes, provision rates and capital minima.

    Attributes:
        title: The regulator's name.
        classes: The classes, from best to worst.
        currency: The currency of its amounts.
        minima: The least ratio of each tier (cet1, tier1, total) to risk-weighted assets.
        buffer: What a bank should hold above those ratios.
        risk_weights: The standardised weights that are not Basel's, by asset class.
        caveats: What is uncertain about a figure, such as `Watch.provision`.
        cure_months: The months for which a defaulted loan must pay on time before it leaves default.
        booked: What the bank books: ecl, ecl_and_reserve or higher.
        deposit_minima: The least ratio of each tier to deposits.
        minimum_amounts: The least amount of each tier, by the date from which it holds.
        ecl_floors: The least pd, lgd and life_months for the expected credit loss.
        haircuts: The least haircut on each kind of security.
        borrower_limit: The most that one borrower may owe, as a share of Tier 1 capital. 0 is no limit.
        return_form: The name of a regulatory return that the report lays out.

    Example:
        >>> regime_named("kuwait")
        <Regime: Central Bank of Kuwait, 4 classes>
    """

    title: str
    classes: tuple[LoanClass, ...]
    currency: str = ""
    minima: Mapping[str, float] = field(default_factory=dict)
    buffer: float = 0.0
    risk_weights: Mapping[str, float] = field(default_factory=dict)
    caveats: Mapping[str, str] = field(default_factory=dict)
    cure_months: int = 0
    booked: str = "ecl"
    deposit_minima: Mapping[str, float] = field(default_factory=dict)
    minimum_amounts: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    ecl_floors: Mapping[str, float] = field(default_factory=dict)
    haircuts: Mapping[str, float] = field(default_factory=dict)
    borrower_limit: float = 0.0
    return_form: str = ""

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
        """The names of the classes."""
        return tuple(loan_class.name for loan_class in self.classes)

    def amounts_on(self, date: str) -> Mapping[str, float]:
        """Return the least amount of each tier on an ISO date. The first amounts also hold before their own date."""
        dates = sorted(self.minimum_amounts)
        return self.minimum_amounts[max((d for d in dates if d <= date), default=dates[0])] if dates else {}

    def summary(self) -> "DataFrame":
        """Return a row for each class."""
        columns = ("from_days", "provision", "net_of_security", "non_performing")
        return frame(
            {name: [getattr(c, name) for c in self.classes] for name in columns}, self.names, "class"
        )

    def _headline(self) -> str:
        return f"{self.title}, {len(self.classes)} classes"


def regime_text(name: str) -> str:
    """Return the TOML of a built-in regime."""
    return (files(__package__) / f"{choose(name, REGIMES, 'regime')}.toml").read_text(encoding="utf-8")


@typed
def regime_named(name: str) -> Regime:
    """Return a built-in regime.

    Args:
        name: Its name, such as kenya, kenya-sacco or kuwait.

    Returns:
        The regime.

    Example:
        >>> regime_named("kenya").names
        ('Normal', 'Watch', 'Substandard', 'Doubtful', 'Loss')
    """
    return _built_in(name)


def regime_of(regime: Regime | str) -> Regime:
    return _built_in(regime) if isinstance(regime, str) else regime


@cache
def _built_in(name: str) -> Regime:
    return parse_regime(regime_text(name), name)


@typed
def parse_regime(text: str, source: str = "regime") -> Regime:
    """Read a regime of your own.

    Args:
        text: The text of its TOML file.
        source: What messages call the file.

    Returns:
        The regime.

    Example:
        >>> parse_regime('classes = [{name = "Good", from_days = 0, provision = 0.02}]').names
        ('Good',)
    """
    try:
        entries = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source} is not valid TOML: {error}.") from None
    caveats: dict[str, str] = {}
    top = _Section(entries, source, "", caveats)
    if top.number("format", 1e9, _FORMAT) > _FORMAT:
        raise InputError(from_later_release(source))
    classes = []
    for position, table in enumerate(top.value("classes", list), 1):
        section = _Section(table, source, f"class {position}", caveats)
        section.name = section.value("name", str).strip()
        figures = int(section.number("from_days", 36_500, whole=True)), section.number("provision", 1)
        flags = section.value("net_of_security", bool, False), section.value("non_performing", bool, False)
        grades = tuple(map(str, section.value("grades", list, [])))
        missed = (
            section.number("from_instalments", 1_200, whole=True) if "from_instalments" in table else None
        )
        classes.append(
            LoanClass(section.name, *figures, *flags, grades, None if missed is None else int(missed))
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
        int(top.number("cure_months", 120, 0, whole=True)),
        top.word("booked", BOOKING_RULES),
        top.figures("deposit_minima", tuple(TIERS), 1),
        _minimum_amounts(
            _Section(top.value("minimum_amounts", dict, {}), source, "minimum_amounts", caveats)
        ),
        top.figures("ecl_floors", ("pd", "lgd", "life_months"), 1, life_months=600),
        top.figures("haircuts", COLLATERAL, 1),
        top.number("borrower_limit", 10, 0),
        top.word("return_form", ("", "sasra-form-4")),
    )
    top.finish()
    return regime


def _minimum_amounts(section: "_Section") -> dict[str, dict[str, float]]:
    for date in section.names:
        if not re.fullmatch(r"\d{4}-\d\d-\d\d", date):
            raise InputError(
                f"{section.source}: {quoted(date)} in minimum_amounts must be a date, such as 2025-12-31."
            )
    return {date: section.figures(date, tuple(TIERS), 1e18) for date in section.names}


class _Section:
    """A TOML table whose every key must be asked for, so that a misspelt one cannot pass unseen."""

    def __init__(self, entries: object, source: str, name: str, caveats: dict[str, str]) -> None:
        if not isinstance(entries, dict):
            raise InputError(f"{source}: {name} must be a table of names and values.")
        self._entries, self.source, self.name, self._caveats = entries, source, name, caveats
        self._asked: list[str] = []

    def value(self, name: str, kind: type, default: Any = None) -> Any:
        self._asked.append(name)
        value = self._entries.get(name, default)
        if isinstance(value, dict) and "value" in value:
            if value.get("caveat"):
                self._caveats[self._path(name)] = str(value["caveat"])
            value = value["value"]
        if value is None:
            raise MissingError(f"{self.source}: {self._path(name)} is missing. Add it.")
        if type(value) is not kind and (kind, type(value)) != (float, int):
            wanted = {float: "a number", bool: "true or false", str: "text in quotes", list: "a list"}
            raise InputError(f"{self.source}: {self._path(name)} must be {wanted.get(kind, 'a table')}.")
        return value

    def number(self, name: str, most: float, default: float | None = None, *, whole: bool = False) -> float:
        number = self.value(name, float, default)
        if not 0 <= number <= most or (whole and number % 1):
            wanted = f"a whole number up to {most:,.0f}" if whole else f"from 0 to {most:g}; write 20% as 0.2"
            raise RangeError(f"{self.source}: {self._path(name)} is {quoted(number)}. It must be {wanted}.")
        return float(number)

    @property
    def names(self) -> list[str]:
        return list(self._entries)

    def word(self, name: str, choices: tuple[str, ...]) -> str:
        """Return one of `choices`. The first is the default."""
        if (word := self.value(name, str, choices[0])) not in choices:
            raise InputError(f"{self.source}: {unknown(word, filter(None, choices), f'choice for {name}')}")
        return str(word)

    def figures(self, name: str, known: tuple[str, ...], most: float, **own_most: float) -> dict[str, float]:
        section = _Section(self.value(name, dict, {}), self.source, self._path(name), self._caveats)
        figures = {
            word: section.number(word, own_most.get(word, most)) for word in known if word in section.names
        }
        section._asked += known
        section.finish()
        return figures

    def finish(self) -> None:
        for name in self._entries:
            if name not in self._asked:
                raise MissingError(f"{self.source}: {unknown(name, dict.fromkeys(self._asked), 'entry')}")

    def _path(self, name: str) -> str:
        return f"{self.name}.{name}" if self.name else name
