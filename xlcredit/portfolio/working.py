"""The curves from which a spreadsheet can work out any one loan's ECL, month by month."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlcredit._arrays import Floats, Ints
from xlcredit.capital.arrears import SpellParts
from xlcredit.capital.curves import numbered
from xlcredit.capital.economy import Economy
from xlcredit.capital.loss_rates import Paths, weighted_defaults
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.classification import Classified
from xlcredit.portfolio.loss_rates import correlation_of, economy_of, pools_of, terms_under
from xlcredit.portfolio.models import PdModel
from xlcredit.portfolio.risk import Risk

OWN_PD, NOT_SHOWN = 0, -1
_LONGEST_MONTHS, _MOST_ROWS, _MOST_LATE_GRADES = 480, 40_000, 6


@dataclass(frozen=True)
class Curve:
    defaults: Floats
    """The chance of a first default in each month, weighted over the scenarios."""
    period_months: int
    spells: SpellParts | None
    """The spells of arrears, for loans that are followed past maturity."""


@dataclass(frozen=True)
class Working:
    curve: Ints
    """For each loan asked about: its curve's number from 1, `OWN_PD` if it needs none, or `NOT_SHOWN`."""
    months: Ints
    curves: Sequence[Curve]
    economy: Economy
    """The scenarios of the loans that have their own PD."""


def working_of(book: LoanBook, classified: Classified, risk: Risk, loans: Ints) -> Working:
    """Return the working of some loans. One under a regime's floor, or past the limits of size, is not shown."""
    economy, floors, contracts = economy_of(book), book.regime.ecl_floors, classified.contracts
    months = contracts.terms.months.astype(int)
    waiting = np.zeros(len(months), bool)
    waiting[loans] = True
    needs_none = classified.default | ~np.isnan(risk.matrix_rate)
    usual = book.where(lambda settings: economy_of(book, settings) == economy) & (months <= _LONGEST_MONTHS)
    usual &= (risk.pd >= floors.get("pd", 0)) & (months >= floors.get("life_months", 0))
    number, waiting = np.where(needs_none | usual, OWN_PD, NOT_SHOWN), waiting & usual & ~needs_none
    curves: list[Curve] = []
    rows = 0
    for model in risk.models:
        mine = waiting[model.loans]
        months[model.loans] = terms_under(model, classified).months[model.loans]
        some = replace(model, loans=model.loans[mine], state=model.state[mine])
        for members, curve in _curves(book, some, classified, risk, months, economy) if mine.any() else ():
            fits = (
                curve and len(curve.defaults) <= _LONGEST_MONTHS and rows + len(curve.defaults) <= _MOST_ROWS
            )
            if curve and fits:
                curves.append(curve)
                rows += len(curve.defaults)
            number[members] = len(curves) if fits else NOT_SHOWN
    return Working(number[loans], months[loans], curves, economy)


def _curves(
    book: LoanBook, model: PdModel, classified: Classified, risk: Risk, months: Ints, economy: Economy
) -> Iterator[tuple[Ints, Curve | None]]:
    correlation = correlation_of(risk.pd[model.loans], classified.contracts.asset_class[model.loans])
    longest, everyone = int(months[model.loans].max()), np.arange(len(model.loans))
    groups: list[tuple[Ints, Paths, Ints]]
    if model.pooled:
        pools = pools_of(book, model.loans)
        groups = [(everyone, *model.pooled.paths(model.curves, pools, correlation, longest, economy))]
    else:
        groups = list(model.curves.paths(model.state, correlation, longest))
    for some, paths, curve in groups:
        loans, defaults = model.loans[some], weighted_defaults(paths, longest + paths.overrun, economy)
        followed = classified.contracts.terms.matures[loans] & (paths.spell_parts is not None)
        spell = np.arange(len(defaults)) if paths.slips_of is None else paths.slips_of
        kind, member = numbered(curve * 2 + followed)
        for number, first in enumerate(member.tolist()):
            members = loans[kind == number]
            length = int(months[members].max()) + paths.overrun * bool(followed[first])
            parts = (
                paths.spell_parts(int(spell[curve[first]]), length)
                if paths.spell_parts and followed[first]
                else None
            )
            if followed[first] and (parts is None or len(parts.entries) > _MOST_LATE_GRADES):
                yield members, None
            else:
                yield members, Curve(defaults[curve[first], :length], model.curves.period_months, parts)
