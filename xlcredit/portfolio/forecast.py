"""The capital plan: today's loans, at today's exposures, followed through the grades year by year."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from xlcredit._arrays import Bools, Floats, Ints, share, sums_by
from xlcredit.capital import classify, irb_capital
from xlcredit.capital.curves import Curves
from xlcredit.capital.ecl import probit_shift
from xlcredit.capital.reserves import reserve_weights
from xlcredit.migration import SemiMarkov
from xlcredit.migration.grades import DEFAULT_AFTER_DAYS, means_no_grade
from xlcredit.migration.stress import stressed
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.classification import Classified
from xlcredit.portfolio.grades import binding_classes, grade_classes
from xlcredit.portfolio.loans import DAYS_PER_MONTH
from xlcredit.portfolio.risk import SAFEST_SALES, Risk, maturity, model_states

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


def forecast(book: LoanBook, classified: Classified, risk: Risk, curves: Curves | None) -> Forecast:
    settings, banded = book.settings, curves is None
    if curves is None:
        curves, state, classes = _from_pds(book, classified, risk)
    else:
        curves = _long_enough(curves, book)
        state, classes = model_states(book.loans, classified, curves), None
    grade = state // (curves.model.ages + 1)
    classes = _classes(book, classified, curves, grade) if classes is None else classes
    # Arrears tell how long a default has lasted, and so when it will sink to the next class.
    lasted = (book.loans.numbers("days_past_due", 0) - DEFAULT_AFTER_DAYS - 1) // _period_days(curves)
    state = np.where(lasted >= 0, curves.state(grade, np.fmax(lasted, 0)), state)
    holdings = _Holdings(book, classified, risk, curves, state, classes)

    live = classified.ead * ~classified.default
    moved = ndtr(ndtri(risk.pd) + probit_shift(risk.irb.correlation, settings.stress))
    worsening = float(share(live @ moved, live @ risk.pd, 1))
    worst_first = np.argsort(curves.default.astype(int) - _repaid(curves), kind="stable")[::-1]
    periods = settings.stress_years * curves.per_year
    tilted = stressed(curves.model, worst_first, holdings.first_year_pd, worsening, periods)
    return Forecast(holdings.plan(curves.model), holdings.plan(tilted), banded)


class _Holdings:
    """The book as sums by starting grade and age, with what a loan would need at every grade and age."""

    def __init__(
        self, book: LoanBook, classified: Classified, risk: Risk, curves: Curves, state: Ints, classes: Ints
    ) -> None:
        self.curves, self._regime, settings = curves, book.regime, book.settings
        self._times = [year * curves.per_year for year in range(1, settings.forecast_years + 1)]
        states = np.flatnonzero(np.bincount(state))
        self._mass = curves.placed(states)

        def total(values: Floats) -> Floats:
            return sums_by(state, values, states[-1] + 1)[states]

        self._exposure, self._unsecured = (
            total(classified.exposure),
            total(np.maximum(classified.exposure - classified.security, 0)),
        )
        self._live = total(classified.ead * ~classified.default)
        self._today = np.array([total(risk.irb.capital), total(classified.provision)])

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
        years, sales = maturity(book.loans), book.loans.numbers("sales", SAFEST_SALES)
        for asset_class in np.flatnonzero(np.bincount(classified.asset_class)):
            loss = classified.ead * risk.irb.lgd * (classified.asset_class == asset_class)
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
        found = reserve_weights(model, self._mass, self._times)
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


def _repaid(curves: Curves) -> Bools:
    """A given matrix may have a grade for loans that have left the book."""
    return np.array([means_no_grade(g) and g not in curves.default_grades for g in curves.model.grades])


def _period_days(curves: Curves) -> int:
    return DAYS_PER_MONTH * curves.period_months


def _long_enough(curves: Curves, book: LoanBook) -> Curves:
    """The same model, with enough ages to follow a default down to the worst class."""
    days = min(book.regime.classes[-1].from_days, 1830) - DEFAULT_AFTER_DAYS - 1
    more = max(0, int(np.ceil(days / _period_days(curves))) + 1 - curves.model.ages)
    hazard = np.pad(curves.model.hazard, ((0, 0), (0, 0), (0, more), (0, 0)), mode="edge")
    return replace(curves, model=SemiMarkov(curves.model.grades, hazard))


def _classes(book: LoanBook, classified: Classified, curves: Curves, grade: Ints) -> Ints:
    """A performing grade takes the class that most of its exposure is in today, or if it has none, the regime's."""
    count, grades = len(book.regime.classes), curves.model.grades
    today = sums_by(grade * count + classified.loan_class, classified.exposure, len(grades) * count).reshape(
        -1, count
    )
    listed = grade_classes(grades, book)
    classes = np.where(today.any(axis=1), today.argmax(axis=1), listed)
    classes = np.where(
        classes < 0, np.maximum.accumulate(np.where(curves.default, 0, classes).clip(0)), classes
    )
    # A default's class comes from its age, unless its grade binds it to a worse one.
    deciding = book.loans.days_past_due is None and book.loans.loan_class is None
    bound = binding_classes(grades, book, deciding=deciding)
    return np.where(curves.default, bound.clip(0), classes)


def _from_pds(book: LoanBook, classified: Classified, risk: Risk) -> tuple[Curves, Ints, Ints]:
    """A monthly model whose grades are a class and a narrow band of PD, with no move but to default."""
    live, count = ~classified.default, len(book.regime.classes)
    for step in (1, 2, 4, 8, 16):
        kinds, band = np.unique(
            np.searchsorted(_PD_EDGES[::step], risk.pd[live]) * count + classified.loan_class[live],
            return_inverse=True,
        )
        if len(kinds) <= _MOST_BANDS:
            break
    weight, size = classified.ead[live] + 1e-9, len(kinds)
    pds = sums_by(band, weight * risk.pd[live], size) / sums_by(band, weight, size)
    hazard = np.zeros((1, size + 1, 1, size + 1))
    hazard[0, :-1, 0, -1] = 1 - (1 - pds.clip(max=1)) ** (1 / 12)
    curves = _long_enough(Curves(SemiMarkov((*map(str, range(size)), "D"), hazard), 1, ("D",)), book)
    grade = np.full(len(live), size)
    grade[live] = band
    # A default known only by its class is as old as that class's first day.
    first_days = np.array([loan_class.from_days for loan_class in book.regime.classes])[classified.loan_class]
    age = classified.default * np.ceil(
        np.maximum(first_days - DEFAULT_AFTER_DAYS - 1, 0) / _period_days(curves)
    )
    return curves, curves.state(grade, age), np.append(kinds % count, 0)
