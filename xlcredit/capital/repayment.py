"""How a loan's balance runs down under its contract."""

from dataclasses import dataclass, fields

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints

REPAYMENTS = ("bullet", "annuity", "equal_principal", "revolving")
BULLET, ANNUITY, EQUAL_PRINCIPAL, REVOLVING = range(len(REPAYMENTS))
_OTHER_NAMES = {
    "bullet": "balloon, interest only, lump sum, single payment, at maturity, bullet payment, bullet repayment",
    "annuity": "amortising, amortizing, amortised, amortized, equal instalments, equal installments, emi, "
    "instalment, installment, instalments, installments, equated, level payment, reducing balance",
    "equal_principal": "straight line, linear, constant principal, equal capital, fixed principal",
    "revolving": "level, revolver, overdraft, credit card, card, line of credit, on demand",
}
REPAYMENT_SPELLINGS = {name: name for name in REPAYMENTS} | {
    spelling: name for name, others in _OTHER_NAMES.items() for spelling in others.split(", ")
}


@dataclass(frozen=True)
class Terms:
    """The terms of some loans, with an entry for each loan in every column."""

    months: Ints
    """The months for which the loan runs, at least 1."""
    interest_rate: Floats
    repayment: Ints
    """A position in `REPAYMENTS`."""
    matures: Bools
    """Whether `months` ends at a contractual maturity. Otherwise it is an assumed life, at a level balance."""

    def take(self, loans: Ints | Bools | slice) -> "Terms":
        return Terms(*(getattr(self, column.name)[loans] for column in fields(self)))

    @property
    def growth(self) -> Floats:
        """A column with the logarithm of one month's interest."""
        return np.log1p(self.interest_rate / 12)[:, None]

    def owed(self, months: int) -> Floats:
        """Return `[loan, month]`: the share of today's balance that is owed as each month starts."""
        term, growth = self.months[:, None], self.growth
        left = np.maximum(term - np.arange(months, dtype=float), 0)
        kind = np.where(self.matures, self.repayment, BULLET)
        # Equal instalments leave the value of an annuity. With no interest, that is a straight line.
        curved = (kind == ANNUITY) & (growth[:, 0] > 1e-14)
        owed: Floats = np.expm1(-growth * left) / np.where(curved[:, None], np.expm1(-growth * term), 1)
        if not curved.all():
            falling = np.isin(kind[~curved], (ANNUITY, EQUAL_PRINCIPAL))[:, None]
            owed[~curved] = np.where(falling, left[~curved] / term[~curved], left[~curved] > 0)
        return owed

    def discount(self, months: int) -> Floats:
        """Return `[loan, month]`: today's value of 1 at the end of each month."""
        return np.exp(-self.growth * np.arange(1, months + 1))
