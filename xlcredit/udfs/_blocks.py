"""A rectangle of numbers that belong together, with or without names above and beside it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlcredit._arrays import Floats
from xlcredit._measures import Measure
from xlcredit._text import bare_key, key
from xlcredit.errors import MissingError, exception_for
from xlcredit.tables.cells import Cell, error_in, label
from xlcredit.tables.columns import CellColumn
from xlcredit.tables.numbers import spell
from xlcredit.tables.reading import numbers_alone
from xlcredit.udfs._ranges import Range

# A corner like these shows that the first row and column are names, even if they are numbers such as 1, 2, 3.
_CORNERS = frozenset({"", "asset", "from", "fromto", "grade", "id", "loan", "loanid", "name", "series"})


@dataclass(frozen=True)
class Block:
    values: Floats
    row_names: Sequence[str]
    column_names: Sequence[str]

    def arranged(self, row_names: Sequence[str], column_names: Sequence[str]) -> Floats:
        """The values with their rows and columns in the order of these names, where the block has the same."""
        return self.values[_order(self.row_names, row_names)][:, _order(self.column_names, column_names)]


def read_block(argument: Range, measure: Measure) -> Block:
    """Any fault or gap fails the whole block."""
    rows = argument.grid()
    corner = rows[0][0]
    framed = min(len(rows), len(rows[0])) > 1 and bare_key(label(corner)) in _CORNERS
    if corner is None:
        framed = framed and any(map(_is_name, [*rows[0], *(row[0] for row in rows)]))
    top = int(framed or (len(rows) > 1 and all(map(_is_name, rows[0]))))
    left = int(len(rows[0]) > 1 and (framed or all(_is_name(row[0]) for row in rows[top:])))
    width = len(rows[0]) - left
    numbers = numbers_alone(CellColumn(argument.name, [c for row in rows[top:] for c in row[left:]]), measure)
    for index in np.flatnonzero(np.isnan(numbers.values)).tolist():
        where = f"{argument.name}, row {index // width + top + 1}, column {index % width + left + 1}"
        if index in numbers.faults:
            raise exception_for(numbers.faults[index], where)
        raise MissingError(f"{where} is blank. Fill it in, with 0 if need be.")
    return Block(
        numbers.values.reshape(-1, width),
        [label(row[0]) for row in rows[top:]] if left else [],
        list(map(label, rows[0][left:])) if top else [],
    )


def read_line(argument: Range, measure: Measure) -> Floats:
    """One row or column of numbers, with or without a name in its first cell."""
    argument.line()
    return read_block(argument, measure).values.ravel()


def _is_name(cell: Cell) -> bool:
    return isinstance(cell, str) and not error_in(cell) and spell(cell) is None


def _order(names: Sequence[str], wanted: Sequence[str]) -> list[int] | slice:
    places = {key(name): place for place, name in enumerate(names)}
    if names and len(places) == len(names) and sorted(places) == sorted(map(key, wanted)):
        return [places[key(name)] for name in wanted]
    return slice(None)
