"""The capital plan: today's loans, at today's exposures, followed through the grades year by year."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from xlcredit._arrays import Bools, Floats, Ints, share, sums_by
from xlcredit.capital import classify, irb_capital
from xlcredit.capital.ecl import probit_shift
from xlcredit.capital.provisions import DEFAULT_AFTER_DAYS
from xlcredit.capital.reserves import outlook
from xlcredit.loaders.loans import DAYS_PER_MONTH
from xlcredit.migration import SemiMarkov
from xlcredit.migration.grades import means_no_grade
from xlcredit.report.assessment import SAFEST_SALES, Classified, Risk, maturity, model_states
from xlcredit.report.curves import Curves
from xlcredit.report.evidence import Evidence
from xlcredit.report.grading import binding_classes, grade_classes

_PD_EDGES = np.geomspace(0.0005, 0.5, 15)
_MOST_BANDS = 59


@dataclass(frozen=True)
class Plan:
    """One scenario, with a row for each year-end from 1."""

    exposure: Floats
    """`[year, class]`"""
    capital: Floats
    """`[year, reserve]`, as is `provision`. Reserve 1 is the forecast itself."""
    provision: Floats
    first_year_pd: float


@dataclass(frozen=True)
class Forecast:
    base: Plan
    stressed: Plan
    banded: bool
    """There was no migration model, so a loan either keeps its PD or defaults."""


def forecast(evidence: Evidence, book: Classified, risk: Risk, curves: Curves | None) -> Forecast:
    settings, banded = evidence.settings, curves is None
    if curves is None:
        curves, state, classes = _from_pds(evidence, book, risk)
    else:
        curves = _long_enough(curves, evidence)
        state, classes = model_states(evidence.loans, book, curves), None
    grade = state // (curves.model.ages + 1)
    classes = _classes(evidence, book, curves, grade) if classes is None else classes
    # Arrears tell how long a default has lasted, and so when it will sink to the next class.
    lasted = (evidence.loans.numbers("days_past_due", 0) - DEFAULT_AFTER_DAYS - 1) // _period_days(curves)
    state = np.where(lasted >= 0, curves.state(grade, np.fmax(lasted, 0)), state)
    holdings = _Holdings(evidence, book, risk, curves, state, classes)

    live = book.ead * ~book.default
    moved = ndtr(ndtri(risk.pd) + probit_shift(risk.irb.correlation, settings.stress))
    worsening = float(share(live @ moved, live @ risk.pd, 1))
    stressed = _stressed(holdings, worsening, settings.stress_years * curves.per_year)
    return Forecast(holdings.plan(curves.model), holdings.plan(stressed), banded)


class _Holdings:
    """The book as sums by starting grade and age, with what a loan would need at every grade and age."""

    def __init__(
        self, evidence: Evidence, book: Classified, risk: Risk, curves: Curves, state: Ints, classes: Ints
    ) -> None:
        self.curves, self._regime, settings = curves, evidence.regime, evidence.settings
        self._times = [year * curves.per_year for year in range(1, settings.forecast_years + 1)]
        states = np.flatnonzero(np.bincount(state))
        self._mass = curves.placed(states)

        def total(values: Floats) -> Floats:
            return sums_by(state, values, states[-1] + 1)[states]

        self._exposure, self._unsecured = (
            total(book.exposure),
            total(np.maximum(book.exposure - book.security, 0)),
        )
        self._live = total(book.ead * ~book.default)
        self._today = np.array([total(risk.irb.capital), total(book.provision)])

        # Defaults fall evenly through a period, so those of one age lie on each of its days, in equal shares.
        span = _period_days(curves)
        days = DEFAULT_AFTER_DAYS + 1 + np.arange(curves.model.ages * span).reshape(-1, span)
        by_day = np.maximum(
            classes[:, None, None], curves.default[:, None, None] * classify(days, self._regime)
        )
        self._in_class = np.stack(
            [(by_day == c).mean(axis=2) for c in range(len(self._regime.classes))], axis=2
        )
        self._in_class[_repaid(curves)] = 0
        self._capital = np.zeros_like(self._mass)
        years, sales = maturity(evidence.loans), evidence.loans.numbers("sales", SAFEST_SALES)
        for asset_class in np.flatnonzero(np.bincount(book.asset_class)):
            loss = book.ead * risk.irb.lgd * (book.asset_class == asset_class)
            typical = {
                name: share(loss @ values, loss.sum(), 5)
                for name, values in (("maturity", years), ("sales", sales))
            }
            unit = irb_capital(
                curves.one_year_pd[:, :-1], 1, 1, asset_class, rules=settings.rules, **typical
            ).k
            self._capital += total(loss)[:, None, None] * unit
        self._capital[:, _repaid(curves)] = 0

    def first_year_pd(self, model: SemiMarkov) -> float:
        defaulted = model.first_entry(self._mass, self.curves.default, self.curves.per_year)[:, -1]
        return float(share(self._live @ defaulted, self._live.sum()))

    def plan(self, model: SemiMarkov) -> Plan:
        found = outlook(model, self._mass, self._times)
        # A loan that cannot keep its grade for one period has no reserve 3 of its own.
        settled = np.where(np.isnan(found.settled), found.anywhere, found.settled)
        rates, nets = np.array([(c.provision, c.net_of_security) for c in self._regime.classes]).T
        provided = rates * np.where(nets, self._unsecured[:, None], self._exposure[:, None])
        in_class = [np.tensordot(where, self._in_class, 2) for where in (found.anywhere, settled)]
        capital = [np.einsum("stga,sga->t", where, self._capital) for where in (found.anywhere, settled)]
        provision = [np.einsum("stc,sc->t", chance, provided) for chance in in_class]
        capital_2, provision_2 = self._today @ found.staying
        return Plan(
            np.einsum("stc,s->tc", in_class[0], self._exposure),
            np.column_stack([capital[0], capital_2, capital[1]]),
            np.column_stack([provision[0], provision_2, provision[1]]),
            self.first_year_pd(model),
        )


def _stressed(holdings: _Holdings, worsening: float, periods: int) -> SemiMarkov:
    """Tilt every move towards worse grades, just enough to multiply the first year's PD by `worsening`."""
    model = holdings.curves.model
    target, low, high = worsening * holdings.first_year_pd(model), 0.0, 5.0
    for _ in range(40):
        middle = (low + high) / 2
        enough = holdings.first_year_pd(_tilted(holdings.curves, middle)) >= target
        low, high = (low, middle) if enough else (middle, high)
    hazard = _tilted(holdings.curves, low).hazard
    later = range(periods, max(periods + 1, model.periods))
    early = hazard[np.minimum(np.arange(periods), model.periods - 1)]
    return SemiMarkov(
        model.grades, np.concatenate([early, model.hazard[np.minimum(later, model.periods - 1)]])
    )


def _tilted(curves: Curves, shift: float) -> SemiMarkov:
    """Add `shift` to the probit of the chance of ending in each grade or a worse one."""
    model = curves.model
    own = np.eye(len(model.grades))[None, :, None, :]
    worst_first = np.argsort(curves.default.astype(int) - _repaid(curves), kind="stable")[::-1]
    moves = model.hazard + own * model.staying[..., None]
    reached = moves[..., worst_first].cumsum(axis=3).clip(0, 1)
    reached[reached > 1 - 1e-12] = 1
    tilted = np.empty_like(moves)
    tilted[..., worst_first] = np.diff(ndtr(ndtri(reached) + shift), axis=3, prepend=0).clip(0)
    # Of the loans that keep their grade, the same share as before is reviewed.
    return SemiMarkov(model.grades, tilted * np.where(own, share(model.hazard, moves), 1))


def _repaid(curves: Curves) -> Bools:
    """A given matrix may have a grade for loans that have left the book."""
    return np.array([means_no_grade(g) and g not in curves.default_grades for g in curves.model.grades])


def _period_days(curves: Curves) -> int:
    return DAYS_PER_MONTH * curves.period_months


def _long_enough(curves: Curves, evidence: Evidence) -> Curves:
    """The same model, with enough ages to follow a default down to the worst class."""
    days = min(evidence.regime.classes[-1].from_days, 1830) - DEFAULT_AFTER_DAYS - 1
    more = max(0, int(np.ceil(days / _period_days(curves))) + 1 - curves.model.ages)
    hazard = np.pad(curves.model.hazard, ((0, 0), (0, 0), (0, more), (0, 0)), mode="edge")
    return replace(curves, model=SemiMarkov(curves.model.grades, hazard))


def _classes(evidence: Evidence, book: Classified, curves: Curves, grade: Ints) -> Ints:
    """A performing grade takes the class that most of its exposure is in today, or if it has none, the regime's."""
    count, grades = len(evidence.regime.classes), curves.model.grades
    today = sums_by(grade * count + book.loan_class, book.exposure, len(grades) * count).reshape(-1, count)
    listed = grade_classes(grades, evidence.regime, evidence.settings)
    classes = np.where(today.any(axis=1), today.argmax(axis=1), listed)
    classes = np.where(
        classes < 0, np.maximum.accumulate(np.where(curves.default, 0, classes).clip(0)), classes
    )
    # A default's class comes from its age, unless its grade binds it to a worse one.
    deciding = evidence.loans.days_past_due is None and evidence.loans.loan_class is None
    bound = binding_classes(grades, evidence.regime, evidence.settings, deciding=deciding)
    return np.where(curves.default, bound.clip(0), classes)


def _from_pds(evidence: Evidence, book: Classified, risk: Risk) -> tuple[Curves, Ints, Ints]:
    """A monthly model whose grades are a class and a narrow band of PD, with no move but to default."""
    live, count = ~book.default, len(evidence.regime.classes)
    for step in (1, 2, 4, 8, 16):
        kinds, band = np.unique(
            np.searchsorted(_PD_EDGES[::step], risk.pd[live]) * count + book.loan_class[live],
            return_inverse=True,
        )
        if len(kinds) <= _MOST_BANDS:
            break
    weight, size = book.ead[live] + 1e-9, len(kinds)
    pds = sums_by(band, weight * risk.pd[live], size) / sums_by(band, weight, size)
    hazard = np.zeros((1, size + 1, 1, size + 1))
    hazard[0, :-1, 0, -1] = 1 - (1 - pds.clip(max=1)) ** (1 / 12)
    curves = _long_enough(Curves(SemiMarkov((*map(str, range(size)), "D"), hazard), 1, ("D",)), evidence)
    grade = np.full(len(live), size)
    grade[live] = band
    # A default known only by its class is as old as that class's first day.
    first_days = np.array([loan_class.from_days for loan_class in evidence.regime.classes])[book.loan_class]
    age = book.default * np.ceil(np.maximum(first_days - DEFAULT_AFTER_DAYS - 1, 0) / _period_days(curves))
    return curves, curves.state(grade, age), np.append(kinds % count, 0)
