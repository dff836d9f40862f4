"""Holds the state and the helpers that are shared by the steps that read one table of loans."""

from dataclasses import dataclass, field

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints
from xlcredit._text import counted, key, quoted
from xlcredit.portfolio.settings import Settings
from xlcredit.tables.columns import Column
from xlcredit.tables.table import Doubt, Table

SAMPLE_ROWS = 1_000


@dataclass
class Reading:
    """Holds a table of loans, and records which of its columns is which field."""

    table: Table
    settings: Settings
    mapping: dict[str, Column] = field(default_factory=dict)
    chosen: frozenset[str] = frozenset()
    """The fields whose column the user named, or left out with "none"."""
    guessed: set[str] = field(default_factory=set)
    """The fields that were found by their content, under a header that is not a usual one."""
    added: list[Column] = field(default_factory=list)
    """The further columns that are added to the balance."""
    balance: Floats = field(default_factory=lambda: np.zeros(0))
    """As far as it has been read. It gives the amount at stake in a doubt."""
    statuses: list[str] = field(default_factory=list)
    """The different words in the column of statuses, once it has been read."""

    @property
    def unread(self) -> list[Column]:
        """Return the columns that nothing reads, and that the user has not set aside."""
        taken = [*self.mapping.values(), *self.added]
        aside = set(map(key, (*self.settings.ignore_columns, *self.settings.history_columns)))
        return [
            column for column in self.table.columns if column not in taken and key(column.name) not in aside
        ]

    @property
    def unnamed(self) -> list[Column]:
        """Return the columns that have no header, and that the user has not set aside."""
        aside = set(map(key, self.settings.ignore_columns))
        return [column for column in self.table.unnamed_columns() if key(column.name) not in aside]

    def lacks(self, *fields: str) -> bool:
        """Tell whether none of these fields is read, though the user left none out."""
        return not any(name in self.mapping or name in self.chosen for name in fields)

    def keep(self, rows: Ints) -> None:
        """Go on with some of the rows. The faults of the others no longer count."""
        before, self.table, self.balance = self.table, self.table.take(rows), self.balance[rows]
        same = dict(zip(before.columns, self.table.columns, strict=True))
        self.mapping = {name: same[column] for name, column in self.mapping.items()}
        self.added = [same[column] for column in self.added]
        if before.problems:
            dropped = set(np.delete(before.rows, rows).tolist())
            before.problems[:] = [problem for problem in before.problems if problem.row not in dropped]

    def stake(self, loans: Bools | Ints) -> str:
        return stake(self.balance[loans])

    def doubt(
        self, message: str, fix: str = "", column: Column | None = None, *, of_total: bool = False
    ) -> None:
        self.table.doubts.append(Doubt(message, fix, "" if column is None else column.name, of_total))


def stake(balance: Floats) -> str:
    """Return words such as "3 loans with a balance of 1,200.00"."""
    return f"{counted(len(balance), 'loan')} with a balance of {money(np.nansum(balance))}"


def money(amount: float) -> str:
    return f"{amount:,.2f}"


def spread_rows(length: int) -> Ints:
    """Return some rows from all parts of a table, whose top alone may be one branch or one product."""
    return np.unique(np.linspace(0, length - 1, min(length, SAMPLE_ROWS)).astype(int))


def sampled(column: Column) -> Column:
    return column if len(column) <= SAMPLE_ROWS else column.take(spread_rows(len(column)))


def map_or_ignore(name: str, column: Column) -> str:
    """Return the advice that ends a doubt about an unread column."""
    return f"To read it, add --map {name}={quoted(column.name)}. If it does not matter, list it in ignore_columns."


def mapped(name: str, column: Column) -> str:
    """Return the setting that reads a column as a field."""
    return f"columns.{name} = {toml_text(column.name)}"


def toml_text(text: str) -> str:
    escaped = (f"\\u{ord(c):04x}" if c < " " or c == "\x7f" else f"\\{c}" if c in '"\\' else c for c in text)
    return f'"{"".join(escaped)}"'
