"""All that a report is computed from. It travels inside the report, so that anyone can compute it again."""

from dataclasses import dataclass, field
from functools import cached_property

from xlcredit._measures import THREE_DECIMALS
from xlcredit.capital import Regime, parse_regime
from xlcredit.loaders.loans import Loans
from xlcredit.loaders.settings import Settings
from xlcredit.migration import MoveCounts, SemiMarkov


@dataclass
class Record:
    """What was read and how, in plain values."""

    made: str = ""
    versions: dict[str, str] = field(default_factory=dict)
    files: list[tuple[str, str, str]] = field(default_factory=list)
    """The role, name and SHA-256 of each input."""
    mapping: list[tuple[str, str]] = field(default_factory=list)
    unused_columns: list[str] = field(default_factory=list)
    notes: list[tuple[str, str]] = field(default_factory=list)
    """A source, and something inferred or repaired in it."""
    passed_over: list[tuple[str, str, str]] = field(default_factory=list)
    """A source, a kind of row that is not data, and the numbers of such rows."""
    faults: list[tuple[str, int, str, str]] = field(default_factory=list)
    """The source, row, column and message of each fault that was skipped."""
    rows_read: int = 0
    rows_passed_over: int = 0
    rows_skipped: int = 0
    balance_read: float = 0.0
    balance_skipped: float = 0.0
    pd_source: str = ""
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Chain:
    """How grades move: counts from a history, or a model that the settings name."""

    moves: MoveCounts | SemiMarkov
    period_months: int
    default_grades: tuple[str, ...]


@dataclass(frozen=True)
class Evidence:
    loans: Loans
    settings: Settings
    regime_text: str
    currency: str
    record: Record
    history: Chain | None = None
    matrix: Chain | None = None

    @cached_property
    def regime(self) -> Regime:
        return parse_regime(self.regime_text)

    @property
    def decimals(self) -> int:
        return 3 if self.currency in THREE_DECIMALS else 2
