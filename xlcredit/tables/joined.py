"""Puts the tables of several sheets or files under each other. A fault is still reported in its own sheet and row."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from xlcredit._arrays import Bools, Ints
from xlcredit._text import key, listed
from xlcredit.errors import Problem
from xlcredit.tables.arrow import ArrowColumn
from xlcredit.tables.columns import Column
from xlcredit.tables.table import Table


@dataclass
class JoinedTable(Table):
    """Holds several tables as one. Its `rows` continue from one part to the next, so that each is different."""

    starts: dict[str, int] = field(default_factory=dict)
    """What is added to the row numbers of each part, by its source."""

    def places(self, rows: Ints) -> tuple[Ints, Ints]:
        """Return the part that each row is in, and its number there."""
        starts = np.array(list(self.starts.values()))
        parts = np.searchsorted(starts, rows, "left") - 1
        return parts, rows - starts[parts]

    def complain(
        self, indices: Iterable[int], column: Column | None, message: str, code: str = "#VALUE!"
    ) -> None:
        sources, name = list(self.starts), "" if column is None else column.name
        parts, rows = self.places(self.rows[np.fromiter(indices, int)])
        self.problems.extend(
            Problem(sources[part], row, name, message, code)
            for part, row in zip(parts.tolist(), rows.tolist(), strict=True)
        )

    def sound(self) -> Bools:
        bad = [self.starts[problem.source] + problem.row for problem in self.problems]
        return ~np.isin(self.rows, np.array(bad, int), kind="table")


def join_tables(tables: Sequence[Table]) -> JoinedTable:
    """Return one table, whose columns are matched by their headers. The tables must have different sources."""
    ends = [max([t.rows.max(initial=0), *(p.row for p in t.problems)]) for t in tables]
    starts = dict(zip((t.source for t in tables), np.cumsum([0, *ends]).tolist(), strict=False))
    names = {key(name): name for table in tables for name in table.names}
    by_name = [{key(column.name): column for column in table.columns} for table in tables]
    return JoinedTable(
        listed(starts, 3),
        [join_columns(name, [own.get(k) for own in by_name], tables) for k, name in names.items()],
        np.concatenate([table.rows + starts[table.source] for table in tables]),
        tables[0].conventions,
        tables[0].separator,
        system_1904=tables[0].system_1904,
        problems=[problem for table in tables for problem in table.problems],
        starts=starts,
    )


def join_columns(name: str, columns: Sequence[Column | None], tables: Sequence[Table]) -> Column:
    """Return the columns as one of text, which is blank for a table that lacks it."""
    texts = [pa.repeat("", len(t)) if c is None else c.texts() for c, t in zip(columns, tables, strict=True)]
    return ArrowColumn(name, pa.concat_arrays(texts))
