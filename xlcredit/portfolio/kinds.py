"""The kinds of value that a loan field or a setting can hold. The loaders have one reader for each kind."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import TypeAlias

from xlcredit._measures import Measure


class Plain(Enum):
    """The kinds that need no further detail."""

    TEXT = auto()
    ID = auto()
    """Text that names one thing, such as a loan. 00123 is not 123."""
    WORD = auto()
    """One of a few names that the bank chooses, such as a grade or a product."""
    FLAG = auto()
    """Yes or no."""
    OUTCOME = auto()
    """Whether a loan later defaulted."""
    STAGE = auto()
    """An IFRS 9 stage: 1, 2 or 3."""
    DATE = auto()
    CURRENCY = auto()
    DECIMAL_MARK = auto()


@dataclass(frozen=True)
class Choice:
    """One word from a fixed list."""

    what: str
    """What messages call it, such as "asset class"."""
    spellings: Mapping[str, str]
    """Each accepted spelling, and the choice that it stands for."""
    strict: bool = True
    """If false, an unknown word is read as a blank, with a note."""

    @classmethod
    def of(cls, what: str, names: Iterable[str]) -> "Choice":
        return cls(what, {name: name for name in names})

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.spellings.values()))


@dataclass(frozen=True)
class ListOf:
    item: "Kind"


Kind: TypeAlias = Plain | Measure | Choice | ListOf
YES_OR_NO = {"no": "no", "false": "no", "yes": "yes", "true": "yes"}
FLAG_SPELLINGS = dict.fromkeys(("no", "n", "false", "f", "0", "0.0", "لا"), "no") | dict.fromkeys(
    ("yes", "y", "true", "t", "1", "1.0", "نعم"), "yes"
)
STAGE_SPELLINGS = {f"{word}{stage}": str(stage) for stage in (1, 2, 3) for word in ("", "stage", "s")} | {
    "poci": "3"
}
