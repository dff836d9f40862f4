"""Management overlays: adjustments that the bank adds to the model's ECL, each with a scope and a reason."""

from dataclasses import dataclass

import numpy as np

from xlcredit._text import key, listed, quoted, unknown
from xlcredit.errors import MissingError, RangeError
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.risk import Risk


@dataclass(frozen=True)
class Overlay:
    name: str
    reason: str
    scope: str
    model_ecl: float
    """The model's ECL of the loans in its scope."""
    amount: float


def overlays_of(book: LoanBook, risk: Risk | None) -> list[Overlay]:
    """Return the overlays in the settings. One that fits no loan is refused, so that it cannot linger unseen."""
    if risk is None:
        if book.settings.overlays:
            raise MissingError(
                "The settings have overlays, but there is no ECL to adjust. Give a source of PDs."
            )
        return []
    overlays, scopes = [], []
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
        overlays.append(Overlay(name, given["reason"], ", ".join(scope) or "All loans", ecl, amount))
        scopes.append(which)
    for which in (*scopes, np.ones(len(book.loans), bool)):
        within = [overlay for overlay, own in zip(overlays, scopes, strict=True) if not (own & ~which).any()]
        total = risk.ecl[which].sum() + sum(overlay.amount for overlay in within)
        if within and not -1e-6 <= total <= risk.ead[which].sum():
            raise RangeError(
                f"With the overlay {listed(quoted(overlay.name) for overlay in within)}, the ECL of those loans is "
                f"{total:,.2f}, which is below zero or above their exposure. Check each amount and rate."
            )
    return overlays
