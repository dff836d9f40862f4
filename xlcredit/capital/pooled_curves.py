"""A migration model that sees the borrower, in use on a book: a default curve for each pool of loans."""

from dataclasses import dataclass, field

import numpy as np

from xlcredit._arrays import Floats, Ints, share
from xlcredit.capital.arrears import MONTHS_TO_DEFAULT
from xlcredit.capital.curves import Curves, numbered
from xlcredit.capital.economy import Economy, Scenario, path_of
from xlcredit.capital.loss_rates import Hazards, Paths, model_hazards
from xlcredit.capital.repayment import Terms
from xlcredit.migration.covariates.model import CovariateModel
from xlcredit.migration.covariates.states import LoanStates
from xlcredit.migration.economy import known_part


@dataclass(frozen=True, eq=False)
class PooledModel:
    """In a small book each loan is a pool."""

    model: CovariateModel
    today: LoanStates
    """The loan that stands for each pool."""
    when_made: LoanStates | None = None
    """The same for the loans as they were at origination."""
    errors: tuple[float, float] = (0.0, 0.0)
    """What `pooling_errors` found."""
    _followed: dict[bytes, Floats] = field(default_factory=dict, init=False)

    def economy(self, scenario: Scenario, reversion_years: int, periods: int) -> Floats:
        return self.model.economy(known_part(self.model.series, path_of(scenario)), periods, reversion_years)

    def usual_economy(self, periods: int) -> Floats:
        """Return `[period, series]`, with each series at its long-run mean."""
        return np.tile([one.mean for one in self.model.series], (periods, 1))

    def defaulted(self, economy: Floats) -> Floats:
        """Return `[pool, period]`: the chance of a first default by each period's end, from 0 for today."""
        name = repr(economy.shape).encode() + economy.tobytes()
        if name not in self._followed:
            self._followed[name] = _cumulative(self.model.exits(self.today, economy).default)
        return self._followed[name]

    def one_year_pd(self, economy: Economy) -> Floats:
        """Return each pool's PD, weighted over the scenarios' paths. As elsewhere, a severity leaves it as it is."""
        years = (self.economy(s, economy.reversion_years, self.model.per_year) for s in economy.scenarios)
        pd: Floats = economy.weights @ np.array([self.defaulted(year)[:, -1] for year in years])
        return np.minimum(pd, 1 - 1e-12)

    def paths(
        self, chain: Curves, pool: Ints, correlation: Floats, months: int, economy: Economy
    ) -> tuple[Paths, Ints]:
        """Return the loans' paths to default, and each one's curve. `chain` tells how long arrears last."""
        curve, member = numbered(pool)
        if (correlation != correlation[member][curve]).any():
            curve, member = numbered(curve + len(member) * np.unique(correlation, return_inverse=True)[1])
        pools, grades = pool[member], np.arange(len(chain.default))
        zeros = np.zeros(len(grades))
        _, by_grade, order = next(chain.paths(chain.state(grades, zeros), zeros, months))
        periods = -(-(months + by_grade.overrun) // 12) * self.model.per_year

        def hazards_in(scenario: Scenario) -> Hazards:
            defaulted = self.defaulted(self.economy(scenario, economy.reversion_years, periods))
            return model_hazards(1 - defaulted[pools], self.model.period_months)

        found = Paths(
            by_grade.hazards,
            correlation[member],
            by_grade.slips,
            by_grade.overrun,
            hazards_in,
            bool(self.model.series),
            order[self.today.grade[pools]],
            by_grade.spell_parts,
        )
        return found, curve

    def expected_lifetime_pd(
        self, pool: Ints, months_on_book: Floats, terms: Terms, *, arrears: bool
    ) -> Floats:
        """Return the remaining-life PD that was expected at origination, in a usual economy, for a loan still there.

        Where grades are `arrears`, a last instalment that is missed becomes a default some months after maturity.
        """
        assert self.when_made
        months = self.model.period_months
        ends = months_on_book + terms.months + MONTHS_TO_DEFAULT * (arrears & terms.matures)
        exits = self.model.exits(self.when_made, self.usual_economy(int(ends.max()) // months + 1))
        defaulted, repaid = map(_cumulative, exits)

        def by(month: Floats, chances: Floats) -> Floats:
            whole, part = np.divmod(month / months, 1)
            before, after = (chances[pool, whole.astype(np.intp) + step] for step in (0, 1))
            between: Floats = before + part * (after - before)
            return between

        start = by(months_on_book, defaulted)
        return share(by(ends, defaulted) - start, 1 - start - by(months_on_book, repaid), 1).clip(0, 1)


def _cumulative(chances: Floats) -> Floats:
    return np.column_stack([np.zeros(len(chances)), chances.cumsum(axis=1)]).clip(max=1)
