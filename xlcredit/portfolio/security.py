"""Each loan's LGD: the one that the bank gives, or the one that follows from its security."""

from dataclasses import dataclass

import numpy as np

from xlcredit._arrays import Floats, Ints, compact
from xlcredit.capital import basel
from xlcredit.capital.security import COLLATERAL, PROPERTY, UNSECURED, Haircuts
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.classification import Classified

NO_RELIEF = Haircuts(haircut=(1.0,) * len(COLLATERAL))
"""Haircuts that leave no cover, for a segment whose assumed LGD already allows for its security."""


@dataclass(frozen=True)
class Security:
    kind: Ints
    """A position in `COLLATERAL`."""
    haircuts: list[Haircuts]
    """The different sets of haircuts in force."""
    haircut_set: Ints
    cover: Floats
    """The share of the exposure at default that the security covers."""
    lgd: Floats


def security_of(book: LoanBook, classified: Classified) -> Security:
    loans, value = book.loans, book.loans.numbers("collateral_value", 0)
    assumed = book.by_loan(lambda settings: COLLATERAL.index(settings.collateral), np.int8)
    # A mortgage is secured on property, unless the bank says otherwise.
    house = (classified.contracts.asset_class == basel.MORTGAGE) & (value > 0) & (assumed == UNSECURED)
    kind = loans.codes("collateral", np.where(house, PROPERTY, assumed).astype(np.int8))
    by_segment = [
        Haircuts.of(settings.haircuts, book.regime.haircuts) if settings.security_lowers_lgd else NO_RELIEF
        for settings in book.segment_settings
    ]
    sets = list(dict.fromkeys(by_segment))
    own_set = np.array(list(map(sets.index, by_segment)), np.int16)[book.segment.codes]
    cover, lgd = np.zeros(len(loans)), book.assumed("lgd").copy()
    for number, haircuts in enumerate(sets):
        mine = np.flatnonzero((own_set == number) & (value > 0))
        rate = classified.contracts.terms.interest_rate[mine]
        cover[mine] = haircuts.cover(classified.ead[mine], kind[mine], value[mine], rate)
        lgd[mine] = haircuts.lgd(lgd[mine], cover[mine], kind[mine])
    lgd = np.maximum(loans.numbers("lgd", lgd), book.regime.ecl_floors.get("lgd", 0))
    return Security(kind, sets, own_set, compact(cover), compact(lgd))
