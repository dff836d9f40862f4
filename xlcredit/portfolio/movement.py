"""The movement from an earlier report to this one: by stage as IFRS 7.35H and 35I ask, and between classes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from xlcredit._arrays import Floats, Ints, sums_by
from xlcredit.portfolio.allowance import Allowance
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.classification import Classified
from xlcredit.portfolio.opening import MOVERS, Mover, Opening
from xlcredit.portfolio.risk import Risk

LINES = {
    "opening": "Opening",
    "new": "New loans",
    "repaid": "Repaid",
    "written_off": "Written off",
    "to_stage_1": "Transfers to stage 1",
    "to_stage_2": "Transfers to stage 2",
    "to_stage_3": "Transfers to stage 3",
    "remeasured": "Remeasured",
    "closing": "Closing",
}
Lines = Mapping[str, Floats]
"""Three amounts for each of `LINES`. They are signed, so that the lines above the closing add up to it."""


@dataclass(frozen=True)
class Movement:
    ecl: Lines
    exposure: Lines
    written_off: float
    """The balances that were written off."""
    charge: float
    """What goes through income: the rise in the allowance, and the write-offs."""
    movers: list[Mover]


def movement_of(book: LoanBook, classified: Classified, risk: Risk, allowance: Allowance) -> Movement | None:
    """Return the movement, or None if there is no earlier report or it had no ECL."""
    loans, opening = book.loans, book.opening
    if opening is None or opening.figures["ecl"] is None:
        return None
    before = loans.numbers("opening_stage", 0).astype(np.intp)
    ecl = _lines("ecl", opening, before, risk.stage, loans.numbers("opening_ecl", 0), risk.ecl)
    exposure = _lines(
        "exposure", opening, before, risk.stage, loans.numbers("opening_exposure", 0), classified.exposure
    )
    written_off = float(opening.of_gone("amount_written_off").sum())
    charge = allowance.booked - opening.figures["allowance"] + written_off
    return Movement(ecl, exposure, written_off, charge, _movers(book, opening, before, risk))


def cross_table(start: Ints, end: Ints, amounts: Floats | None, shape: tuple[int, int]) -> Floats:
    """Sum the amounts by where they started and ended. Those that started at -1 are left out."""
    cells = sums_by((start.astype(np.intp) + 1) * shape[1] + end, amounts, (shape[0] + 1) * shape[1])
    return cells.reshape(-1, shape[1])[1:]


def moves_of_exposure(book: LoanBook, start: Ints, end: Ints, gone: str, shape: tuple[int, int]) -> Floats:
    """Return the opening exposure by its `start` and its `end`, with two more columns: repaid, and written off.

    `gone` names the column that gives the start of the loans that are gone.
    """
    opening = book.opening
    assert opening
    left = cross_table(
        opening.of_gone(gone), opening.of_gone("written_off"), opening.of_gone("exposure"), (shape[0], 2)
    )
    return np.hstack([cross_table(start, end, book.loans.numbers("opening_exposure", 0), shape), left])


def _lines(amount: str, opening: Opening, before: Ints, now: Ints, was: Floats, closing: Floats) -> Lines:
    at_opening, at_closing = (cross_table(before, now - 1, values, (4, 3)) for values in (was, closing))
    gone = cross_table(
        opening.of_gone("written_off"), opening.of_gone("stage") - 1, opening.of_gone(amount), (2, 3)
    )
    moved = at_opening[1:] * (1 - np.eye(3))
    lines = {
        "opening": np.array([stage[amount] for stage in opening.figures["stages"].values()]),
        "new": at_closing[0],
        "repaid": -gone[0],
        "written_off": -gone[1],
        **{f"to_stage_{to + 1}": np.eye(3)[to] * moved[:, to].sum() - moved[:, to] for to in range(3)},
        "remeasured": (at_closing - at_opening)[1:].sum(axis=0),
        "closing": sums_by(now - 1, closing, 3),
    }
    return {name: amounts + 0.0 for name, amounts in lines.items()}


def _movers(book: LoanBook, opening: Opening, before: Ints, risk: Risk) -> list[Mover]:
    was = book.loans.numbers("opening_ecl", 0)
    size = np.abs(risk.ecl - was)
    largest = np.sort(np.argpartition(-size, min(MOVERS, len(size) - 1))[:MOVERS])
    movers = [
        Mover(
            book.loans.loan_id[loan].as_py(),
            int(before[loan]),
            f"Stage {risk.stage[loan]}",
            was[loan],
            risk.ecl[loan],
        )
        for loan in largest[size[largest] > 0].tolist()
    ]
    ranked = sorted(
        [*movers, *opening.largest_gone], key=lambda mover: -abs(mover.closing_ecl - mover.opening_ecl)
    )
    return ranked[:MOVERS]
