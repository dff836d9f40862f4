"""Management overlays: adjustments that the bank adds to the model's ECL, each with a scope and a reason."""

from dataclasses import dataclass

import numpy as np

from xlcredit._text import key, quoted, unknown
from xlcredit.errors import MissingError, RangeError
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.risk import Risk


@dataclass(frozen=True)
class Overlay:
    name: str
    reason: str
    scope: str
    model_ecl: float
    """Of the loans in its scope."""
    amount: float


def overlays_of(book: LoanBook, risk: Risk | None) -> list[Overlay]:
    """Return the overlays in the settings. One that fits no loan is refused, so that it cannot linger unseen."""
    if risk is None:
        if book.settings.overlays:
            raise MissingError(
                "The settings have overlays, but there is no ECL to adjust. Give a source of PDs."
            )
        return []
    overlays = []
    for name, given in book.settings.overlays.items():
        which, scope = np.ones(len(book.loans), bool), []
        for field, words in (("segment", book.segment), ("sector", book.loans.sector)):
            if field in given:
                labels = words.labels if words else ()
                code = next((at for at, label in enumerate(labels) if key(label) == key(given[field])), None)
                if words is None or code is None:
                    raise MissingError(f"Overlay {quoted(name)}: {unknown(given[field], labels, field)}")
                which &= words.codes == code
                scope.append(labels[code])
        if "stage" in given:
            which &= risk.stage == given["stage"]
            scope.append(f"stage {given['stage']}")
        if not which.any():
            raise MissingError(
                f"Overlay {quoted(name)}: no loan is in its scope. Change the scope, or remove it."
            )
        ecl = float(risk.ecl[which].sum())
        amount = given["amount"] if "amount" in given else given["rate"] * ecl
        if not 0 <= ecl + amount <= risk.ead[which].sum():
            raise RangeError(
                f"Overlay {quoted(name)}: it takes the ECL of its loans to {ecl + amount:,.2f}, which is below zero "
                "or above their exposure. Check its amount."
            )
        overlays.append(Overlay(name, given["reason"], ", ".join(scope) or "All loans", ecl, amount))
    return overlays
