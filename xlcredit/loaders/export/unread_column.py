"""Describes one column that no field reads, for the checks that judge it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from xlcredit._arrays import Bools, Floats
from xlcredit._text import quoted
from xlcredit.loaders.export import headers
from xlcredit.loaders.export.content import few_words, figures, holds_dates
from xlcredit.loaders.export.reading import (
    Reading,
    map_or_ignore,
    mapped,
    sampled,
)
from xlcredit.portfolio.loans import Loans
from xlcredit.tables.arrow import ArrowColumn
from xlcredit.tables.columns import Column
from xlcredit.tables.reading import Words
from xlcredit.tables.table import Doubt

_NO = r"^(n|no|not .*|false|f|nil|none|null|n/a|[-0., ]+|لا|performing|pl)$"


@dataclass
class UnreadColumn:
    reading: Reading
    loans: Loans
    currency: str
    column: Column
    advice: str = ""
    """What every doubt about it advises, if the usual advice cannot be followed."""

    @cached_property
    def words(self) -> Words | None:
        return few_words(self.column)

    @cached_property
    def sample(self) -> Floats | None:
        """Return its figures in the sampled rows, or None if it holds no figures."""
        return figures(self.reading.table, sampled(self.column))

    @cached_property
    def days(self) -> Floats:
        return self.loans.numbers("days_past_due", 0)

    @property
    def kind(self) -> str:
        if not self.column.sample(1) and self.column.blank().all():
            return "nothing"
        if holds_dates(self.reading.table, self.column):
            return "dates that are not needed"
        if self.sample is not None and "balance" in self.reading.chosen:
            return "figures, but the settings choose the balance, and it shows no further arrears"
        if self.sample is not None:
            return "figures that show no other balance and no further arrears"
        return "text that shows no other currency, status or stage"

    def doubt(self, holds: str, rows: Bools, name: str, advice: str = "") -> Iterator[Doubt]:
        """Yield a doubt, if some loan that owes something is affected and the user has not left the field out."""
        advice = self.advice or advice
        left_out = name in self.reading.chosen and name not in self.reading.mapping
        if not left_out and (rows := rows & (self.loans.balance > 0)).any():
            yield Doubt(
                f"The column {quoted(self.column.name)} was not read, but seems to hold {holds}. At stake: "
                f"{self.reading.stake(rows)}. {advice or map_or_ignore(name, self.column)}",
                "" if advice else mapped(name, self.column),
                self.column.name,
            )

    @property
    def marked(self) -> Bools:
        """Return the rows that have anything but a blank, a zero or a no."""
        texts = ArrowColumn("", self.column.texts())
        return ~texts.blank() & ~texts.matching(_NO)

    @property
    def names_other_figure(self) -> bool:
        return headers.OTHER_FIGURE(self.column) and not headers.ARREARS(self.column)
