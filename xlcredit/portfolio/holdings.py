"""A group of loans as the forecast follows it: sums by starting grade and age."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlcredit._arrays import Floats, Ints, share, sums_by
from xlcredit.capital import basel, classify, irb_capital
from xlcredit.capital.curves import Curves, numbered
from xlcredit.migration import SemiMarkov
from xlcredit.migration.grades import DEFAULT_AFTER_DAYS
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.classification import Classified
from xlcredit.portfolio.grades import binding_classes, default_grades, grade_classes
from xlcredit.portfolio.loans import DAYS_PER_MONTH
from xlcredit.portfolio.models import PdModel
from xlcredit.portfolio.risk import Risk, maturity
from xlcredit.portfolio.settings import Settings

_PD_EDGES = np.geomspace(0.0005, 0.5, 15)
_MOST_BANDS = 59
_LONGEST_DAYS = 1830
_FIRST_DAY = DEFAULT_AFTER_DAYS + 1


@dataclass(frozen=True)
class Holdings:
    """Loans that share a migration model and the forecast's settings."""

    book: LoanBook
    classified: Classified
    risk: Risk
    settings: Settings
    curves: Curves
    loans: Ints
    state: Ints
    classes: Ints
    """The least class of each grade."""

    @cached_property
    def _numbering(self) -> tuple[Ints, Ints]:
        return numbered(self.state)

    @cached_property
    def mass(self) -> Floats:
        """`[start, grade, age]`: where the loans of each different state begin."""
        return self.curves.placed(self.state[self._numbering[1]])

    @property
    def start(self) -> Ints:
        """Each loan's row in `mass`."""
        return self._numbering[0]

    def total(self, values: Floats) -> Floats:
        """Sum a column of the whole book by starting state."""
        return sums_by(self.start, values[self.loans], len(self.mass))

    @cached_property
    def exposure(self) -> Floats:
        return self.total(self.classified.exposure)

    @cached_property
    def live(self) -> Floats:
        """The exposure at default of the loans that are not in default."""
        return self.total(self.classified.ead * ~self.classified.default)

    @cached_property
    def provided(self) -> Floats:
        """`[start, class]`: the provision that the loans would need in each class."""
        rates, nets = np.array([(c.provision, c.net_of_security) for c in self.book.regime.classes]).T
        owed = self.classified.exposure - self.classified.suspended
        unsecured = self.total(np.maximum(owed - self.classified.security, 0))
        provided: Floats = rates * np.where(nets, unsecured[:, None], self.total(owed)[:, None])
        return provided

    @cached_property
    def days_in_default(self) -> Ints:
        """`[age, day]`: defaults fall evenly through a period, so those of one age lie on each of its days."""
        span = _period_days(self.curves)
        return _FIRST_DAY + np.arange(self.curves.model.ages * span).reshape(-1, span)

    @cached_property
    def in_class(self) -> Floats:
        """`[grade, age, class]`: the share of such loans that is in each class."""
        regime = self.book.regime
        by_age = self.curves.default[:, None, None] * classify(self.days_in_default, regime)
        by_day = np.maximum(self.classes[:, None, None], by_age)
        shares = np.stack([(by_day == c).mean(axis=2) for c in range(len(regime.classes))], axis=2)
        shares[self.curves.closed] = 0
        return shares

    @cached_property
    def capital(self) -> Floats:
        """`[start, grade, age]`: the IRB capital that the loans would need there."""
        loans, asset_class = self.book.loans, self.classified.contracts.asset_class[self.loans]
        loss = self.classified.ead[self.loans] * self.risk.irb.lgd[self.loans]
        capital = np.zeros_like(self.mass)
        for own in np.flatnonzero(np.bincount(asset_class)):
            mine, typical = loss * (asset_class == own), {}
            if own >= basel.CORPORATE:
                columns = {"maturity": maturity(loans), "sales": loans.numbers("sales", basel.SME_SALES[1])}
                typical = {
                    name: share(mine @ values[self.loans], mine.sum(), 5) for name, values in columns.items()
                }
            unit = irb_capital(
                self.curves.one_year_pd[:, :-1], 1, 1, own, rules=self.settings.rules, **typical
            ).k
            capital += sums_by(self.start, mine, len(capital))[:, None, None] * unit
        capital[:, self.curves.closed] = 0
        return capital

    def first_year_pd(self, model: SemiMarkov) -> float:
        defaulted = model.first_entry(self.mass, self.curves.default, self.curves.per_year)[:, -1]
        return float(share(self.live @ defaulted, self.live.sum()))


def holdings_of(book: LoanBook, classified: Classified, risk: Risk) -> Iterator[Holdings]:
    """Yield the book in groups. Loans with no migration model are put in narrow bands of PD."""
    keys = [(s.growth, s.write_off_days, s.pd_basis) for s in book.segment_settings]
    days = book.loans.numbers("days_past_due", 0)
    for own in dict.fromkeys(keys):
        settings = book.segment_settings[keys.index(own)]
        waiting = np.array([other == own for other in keys])[book.segment.codes]
        groups = []
        for model in risk.models:
            if (mine := waiting[model.loans]).any():
                waiting[model.loans] = False
                groups.append(
                    _modelled(
                        book,
                        classified,
                        replace(model, loans=model.loans[mine], state=model.state[mine]),
                        settings,
                    )
                )
        if waiting.any():
            groups.append(_banded(book, classified, risk, np.flatnonzero(waiting), settings))
        for curves, loans, state, classes in groups:
            # Arrears tell how long a default has lasted, and so when it will sink to the next class.
            lasted = (days[loans] - _FIRST_DAY) // _period_days(curves)
            aged = np.where(
                lasted >= 0, curves.state(state // (curves.model.ages + 1), np.fmax(lasted, 0)), state
            )
            yield Holdings(book, classified, risk, settings, curves, loans, aged, classes)


def _modelled(
    book: LoanBook, classified: Classified, model: PdModel, settings: Settings
) -> tuple[Curves, Ints, Ints, Ints]:
    curves, (grade, index) = (
        _long_enough(model.curves, settings),
        np.divmod(model.state, model.curves.model.ages + 1),
    )
    age = np.where(index == model.curves.model.ages, np.nan, index)
    if book.loans.state:
        # The longer model tells apart the ages of a default that the fitted one pools.
        graded = np.append(default_grades(book.loans.state.labels, book), False)[
            book.loans.state.codes[model.loans]
        ]
        age = np.where(graded, book.loans.numbers("age")[model.loans], age)
    count, grades = len(book.regime.classes), curves.model.grades
    # A performing grade takes the class that most of its exposure is in today, or if it has none, the regime's.
    cells = grade * count + classified.loan_class[model.loans]
    today = sums_by(cells, classified.exposure[model.loans], len(grades) * count).reshape(-1, count)
    classes = np.where(today.any(axis=1), today.argmax(axis=1), grade_classes(grades, book))
    classes = np.where(
        classes < 0, np.maximum.accumulate(np.where(curves.default, 0, classes).clip(0)), classes
    )
    # A default's class comes from its age, unless its grade binds it to a worse one.
    bound = binding_classes(
        grades, book, deciding=book.loans.days_past_due is None and book.loans.loan_class is None
    )
    return curves, model.loans, curves.state(grade, age), np.where(curves.default, bound.clip(0), classes)


def _banded(
    book: LoanBook, classified: Classified, risk: Risk, loans: Ints, settings: Settings
) -> tuple[Curves, Ints, Ints, Ints]:
    """Make a monthly model whose grades are a class and a narrow band of PD, with no move but to default."""
    default, loan_class, count = (
        classified.default[loans],
        classified.loan_class[loans],
        len(book.regime.classes),
    )
    live = loans[~default]
    for step in (1, 2, 4, 8, 16):
        bands = np.searchsorted(_PD_EDGES[::step], risk.pd[live]) * count + loan_class[~default]
        band, member = numbered(bands)
        if len(member) <= _MOST_BANDS:
            break
    weight, size = classified.ead[live] + 1e-9, len(member)
    pds = sums_by(band, weight * risk.pd[live], size) / sums_by(band, weight, size)
    hazard = np.zeros((1, size + 1, 1, size + 1))
    hazard[0, :-1, 0, -1] = 1 - (1 - pds.clip(max=1)) ** (1 / 12)
    model = SemiMarkov((*(f"band {number}" for number in range(size)), "D"), hazard)
    curves = _long_enough(Curves(model, 1, ("D",), book.regime), settings)
    grade = np.full(len(loans), size)
    grade[~default] = band
    # A default known only by its class is as old as that class's first day.
    first_days = np.array([c.from_days for c in book.regime.classes])[loan_class]
    age = default * np.ceil(np.maximum(first_days - _FIRST_DAY, 0) / _period_days(curves))
    return curves, loans, curves.state(grade, age), np.append(bands[member] % count, 0)


def _period_days(curves: Curves) -> int:
    return DAYS_PER_MONTH * curves.period_months


def _long_enough(curves: Curves, settings: Settings) -> Curves:
    """Return the same model, with enough ages to follow a default to the worst class and to its write-off."""
    last = min(curves.regime.classes[-1].from_days, _LONGEST_DAYS)
    days = max(last, settings.write_off_days + 1) if settings.forecast_basis == "run_off" else last
    more = max(0, int(np.ceil((days - _FIRST_DAY) / _period_days(curves))) + 1 - curves.model.ages)
    hazard = np.pad(curves.model.hazard, ((0, 0), (0, 0), (0, more), (0, 0)), mode="edge")
    return replace(curves, model=SemiMarkov(curves.model.grades, hazard))
