"""A loan book: everything that its figures are computed from. A report carries it, so anyone can compute them again."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints
from xlcredit._measures import THREE_DECIMALS
from xlcredit._text import key
from xlcredit.capital import Regime, parse_regime
from xlcredit.capital.pooled_curves import PooledModel
from xlcredit.migration import MoveCounts, SemiMarkov
from xlcredit.migration.cycle import CycleModel
from xlcredit.portfolio.loans import Loans
from xlcredit.portfolio.opening import Opening
from xlcredit.portfolio.segments import ranked_segments
from xlcredit.portfolio.settings import Settings
from xlcredit.portfolio.vintages import Vintage
from xlcredit.scoring.columns import Categories

WHOLE_BOOK = ""


@dataclass(frozen=True)
class Migration:
    """How loans move between grades: the counts of a history, or a model that the settings name."""

    moves: MoveCounts | SemiMarkov
    period_months: int
    default_grades: tuple[str, ...]
    segments: Mapping[str, MoveCounts] = field(default_factory=dict)
    """A history's counts again, with the loans that left it: by segment, or under `WHOLE_BOOK` alone."""
    bounded: Floats | None = None
    """The moves and the defaults seen from each performing grade, if the PDs are Pluto and Tasche's bounds."""


@dataclass(frozen=True)
class LoanBook:
    loans: Loans
    settings: Settings
    regime_text: str
    currency: str
    history: Migration | None = None
    matrix: Migration | None = None
    written_off: Loans | None = None
    """The loans that the file shows as written off. They are no part of `loans`."""
    segment_matrices: Mapping[str, Migration] = field(default_factory=dict)
    """The segments' own matrices, by their names in the settings."""
    history_end: str = ""
    """The history's last date, if it has dates."""
    pooled: PooledModel | None = None
    """A migration model that sees the borrower. Then `matrix` is the mean chain of its pools."""
    cycle: CycleModel | None = None
    vintages: Sequence[Vintage] = ()
    opening: Opening | None = None
    """What the previous report said, if one is given."""

    @cached_property
    def regime(self) -> Regime:
        return parse_regime(self.regime_text)

    @property
    def date(self) -> str:
        """The reporting date, or "" if nothing tells it."""
        return self.settings.as_of or self.history_end

    @property
    def decimals(self) -> int:
        """The decimal places of the currency."""
        return 3 if self.currency in THREE_DECIMALS else 2

    @cached_property
    def borrower(self) -> Ints | None:
        """A number for each loan's borrower, or -1 where the id is blank."""
        return self.loans.groups("borrower_id")

    @cached_property
    def segment(self) -> Categories:
        """Each loan's segment, numbered from the largest."""
        return ranked_segments(self.loans)

    @cached_property
    def segment_names(self) -> list[str]:
        """For each segment, its name among the settings' segments, or "" if it has no settings of its own."""
        names = {key(name): name for name in self.settings.segments}
        return [names.get(key(label), "") for label in self.segment.labels]

    @cached_property
    def segment_settings(self) -> list[Settings]:
        """The settings in force for each segment."""
        return [self.settings.of_segment(name) for name in self.segment_names]

    def by_loan(self, read: Callable[[Settings], Any], kind: type) -> Any:
        """Return an array with what `read` finds in the settings of each loan's segment."""
        values: Any = np.array([read(settings) for settings in self.segment_settings], kind)
        return (
            np.broadcast_to(values[0], len(self.loans))
            if (values == values[0]).all()
            else values[self.segment.codes]
        )

    def assumed(self, name: str) -> Floats:
        """Return a numeric setting for each loan, with NaN where it is not set."""
        values: Floats = self.by_loan(lambda settings: self.setting(settings, name), float)
        return values

    def where(self, holds: Callable[[Settings], object]) -> Bools:
        """Return the loans whose segment's settings meet a condition."""
        which: Bools = self.by_loan(lambda settings: bool(holds(settings)), bool)
        return which

    def setting(self, settings: Settings, name: str) -> Any:
        """Return a setting. One that is not set takes the regime's figure of that name, if there is one."""
        value = getattr(settings, name)
        return getattr(self.regime, name, None) if value is None else value
