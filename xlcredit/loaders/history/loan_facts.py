"""Gathers what a history says of each loan besides its grades: its segment, and whether it was repaid early."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints
from xlcredit._measures import SIGNED_MONTHS
from xlcredit._text import bare_key, key
from xlcredit.loaders.history.spec import HistoryColumns
from xlcredit.loaders.loan_words import read_days
from xlcredit.migration.grades import EARLY_WORDS, REPAID_WORDS
from xlcredit.scoring.columns import Categories
from xlcredit.tables.table import Table

_MONTHS_TO_1970 = 1970 * 12


@dataclass(frozen=True)
class LoanFacts:
    """Holds the further facts of a history. Each column has an entry for each of its loans."""

    segment: Categories | None
    repaid: Bools
    """A word such as Repaid or Closed is in the loan's rows."""
    said_early: Bools
    maturity: Floats | None
    """The month in which the loan matures, counted from the year 0, or NaN."""


class FactRows:
    """Gathers the facts piece by piece. A loan's last row counts."""

    def __init__(self) -> None:
        self._labels: dict[str, tuple[int, str]] = {}
        self._pieces: list[tuple[Ints | None, Floats | None, Ints | None]] = []

    def read(self, table: Table, columns: HistoryColumns) -> tuple[Ints | None, Floats | None]:
        """Return a piece's segments, and its months to maturity or the months of its maturity dates."""
        segment: Ints | None = None
        maturity: Floats | None = None
        if columns.segment is not None:
            words = table.words(columns.segment)
            codes = [
                self._labels.setdefault(key(name), (len(self._labels), name))[0] for name in words.labels
            ]
            segment = np.array([*codes, -1], np.int32)[words.codes]
        # A term that cannot be read only leaves an early repayment untold, so it is no fault.
        if columns.remaining_months is not None:
            maturity = np.ceil(
                table.try_numbers(columns.remaining_months, SIGNED_MONTHS).values, dtype=np.float32
            )
        elif columns.maturity_date is not None:
            days = read_days(Table(table.source, [], table.rows, table.conventions), columns.maturity_date)
            months = np.nan_to_num(days).astype("M8[D]").astype("M8[M]").astype(np.float32) + _MONTHS_TO_1970
            maturity = np.where(np.isnan(days), np.nan, months)
        return segment, maturity

    def add(self, segment: Ints | None, maturity: Floats | None, dates: Ints | None) -> None:
        """Keep what `read` gave. `dates` are the codes of the dates from which `maturity` counts, if it does."""
        self._pieces.append((segment, maturity, dates))

    def facts(
        self, loans: Sequence[Ints], size: int, months: Floats, exits: Sequence[tuple[str, Ints]]
    ) -> LoanFacts:
        """Return the facts by loan.

        `loans` numbers the rows of each piece, and `months` is the month of each date's code. `exits` pairs each
        word for repayment with the loans that have it.
        """
        segments, maturities = np.full(size, -1, np.int32), np.full(size, np.nan)
        for rows, (segment, maturity, dates) in zip(loans, self._pieces, strict=True):
            if segment is not None:
                segments[rows[segment >= 0]] = segment[segment >= 0]
            if maturity is not None:
                month = maturity if dates is None else maturity + months[dates]
                # After maturity the months left stay at 0, so the earliest figure is the true one.
                np.fmin.at(maturities, rows, month)
        repaid, early = np.zeros((2, size), bool)
        # Where the history has a word for maturity, its other words mean an early end.
        tells_maturity = any(bare_key(word) == "matured" for word, _ in exits)
        for word, rows in exits:
            repaid[rows] = True
            early[rows] |= bare_key(word) in (REPAID_WORDS - {"matured"} if tells_maturity else EARLY_WORDS)
        labels = tuple(name for _, name in self._labels.values())
        known = not np.isnan(maturities).all()
        return LoanFacts(
            Categories(segments, labels) if labels else None, repaid, early, maturities if known else None
        )
