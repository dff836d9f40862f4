"""Makes the two checks of an unattended run: the exposure must match the ledger, and no doubt may be open."""

from collections.abc import Sequence

import numpy as np

from xlcredit._text import counted
from xlcredit.errors import InputError
from xlcredit.portfolio.book import LoanBook


def check_control_total(book: LoanBook, skipped: float) -> str:
    """Refuse an exposure that differs from the setting control_total. Return a note if it agrees."""
    settings, balance = book.settings, book.loans.balance
    if (ledger := settings.control_total) is None:
        return ""
    exposure = float(np.maximum(balance, 0).sum())
    # A ledger's figure may be rounded to a whole unit, and a sum of many floats is not exact.
    rounding = 0.5 if ledger % 1 == 0 else 0.5 * 10.0**-book.decimals
    allowed = (
        rounding if settings.control_tolerance is None else settings.control_tolerance
    ) + 1e-13 * exposure

    def shown(amount: float) -> str:
        return f"{amount:,.{book.decimals}f}"

    if abs(gap := exposure - ledger) <= allowed:
        return f"The exposure agrees with the control total, {shown(ledger)}. The difference is {shown(abs(gap))}."
    apart = {
        "balances below zero": float(-np.minimum(balance, 0).sum()),
        "loans that are written off": 0.0
        if book.written_off is None
        else float(book.written_off.balance.sum()),
        "rows that were skipped": skipped,
    }
    hints = [f" It leaves out {shown(amount)} of {what}." for what, amount in apart.items() if amount]
    raise InputError(
        f"The exposure is {shown(exposure)}, but control_total is {shown(ledger)}, which is {shown(abs(gap))} "
        f"{'less' if gap > 0 else 'more'}.{''.join(hints)} Run xlcredit inspect on the file to see how it was read. "
        "The setting control_tolerance allows a difference."
    )


def check_no_doubts(doubts: Sequence[str]) -> None:
    if doubts:
        lines = "\n".join(f"- {doubt}" for doubt in doubts)
        raise InputError(
            f"The run is strict, and has {counted(len(doubts), 'doubt')} about its input:\n{lines}"
        )
