"""A loan book: everything that its figures are computed from. A report carries it, so anyone can compute them again."""

from dataclasses import dataclass
from functools import cached_property

from xlcredit._arrays import Ints
from xlcredit._measures import THREE_DECIMALS
from xlcredit.capital import Regime, parse_regime
from xlcredit.capital.curves import Curves
from xlcredit.migration import MoveCounts, SemiMarkov, fit_semi_markov
from xlcredit.portfolio.loans import Loans
from xlcredit.portfolio.settings import Settings


@dataclass(frozen=True)
class Migration:
    """How loans move between grades: the counts of a history, or a model that the settings name."""

    moves: MoveCounts | SemiMarkov
    period_months: int
    default_grades: tuple[str, ...]

    @cached_property
    def curves(self) -> Curves:
        """The model's default curves. Counts are fitted here, once."""
        if isinstance(self.moves, SemiMarkov):
            return Curves(self.moves, self.period_months, self.default_grades)
        fit = fit_semi_markov(self.moves)
        return Curves(fit.model, self.period_months, self.default_grades, fit.markov)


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

    @cached_property
    def regime(self) -> Regime:
        return parse_regime(self.regime_text)

    @cached_property
    def borrower(self) -> Ints | None:
        """A number for each loan's borrower, or -1 where the id is blank."""
        return self.loans.groups("borrower_id")

    @property
    def decimals(self) -> int:
        """The decimal places of the currency."""
        return 3 if self.currency in THREE_DECIMALS else 2
