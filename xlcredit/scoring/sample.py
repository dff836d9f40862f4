"""The rows that a fit of good against bad loans uses, checked."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xlcredit._arrays import Bools, Floats, checked
from xlcredit._text import choose, key, unknown
from xlcredit.errors import InputError, MissingError, RangeError
from xlcredit.scoring.columns import Data, Values, as_columns, blanks_in, rows_of

BLANK_POLICIES = ("term", "drop")


@dataclass(frozen=True)
class Sample:
    columns: Mapping[str, Values]
    defaulted: Floats
    weights: Floats
    rows_with_blanks: int
    rows_dropped: int

    @property
    def outcomes(self) -> list[Bools]:
        """The rows that hold good loans, and those that hold bad ones. A group may hold both."""
        return [self.defaulted < 1, self.defaulted > 0]


def sample_of(data: Data, defaulted: ArrayLike, weights: ArrayLike | None, blanks: str) -> Sample:
    shares = checked(defaulted, "defaulted", 0, 1).ravel()
    counts = np.ones(len(shares)) if weights is None else checked(weights, "weights", 0, 1e15).ravel()
    columns = columns_beside(data, len(shares))
    if len(counts) != len(shares):
        raise InputError(f"There are {len(shares):,} outcomes but {len(counts):,} weights.")
    gaps = rows_with_blanks(columns, len(shares)) & (counts > 0)
    dropped = gaps & (choose(blanks, BLANK_POLICIES, "policy for blanks") == "drop")
    used = (counts > 0) & ~dropped
    if not used.all():
        columns, shares, counts = rows_of(columns, used), shares[used], counts[used]
    if not (shares > 0).any() or not (shares < 1).any():
        after = " once the rows with blanks are dropped" if dropped.any() else ""
        raise RangeError(f"A fit needs both good and bad loans, and the data does not have both{after}.")
    return Sample(columns, shares, counts, int(gaps.sum()), int(dropped.sum()))


def columns_beside(data: Data, outcomes: int) -> dict[str, Values]:
    """Return the predictors, which must have a row for each outcome."""
    columns = as_columns(data)
    for name, values in columns.items():
        if len(values) != outcomes:
            raise InputError(f"There are {outcomes:,} outcomes but {name} has {len(values):,} rows.")
    return columns


def rows_with_blanks(columns: Mapping[str, Values], size: int) -> Bools:
    """Mark the rows that have a blank predictor.

    A column that is blank throughout does not count, because it is left out.
    """
    gaps = np.zeros(size, bool)
    for blank in map(blanks_in, columns.values()):
        if not blank.all():
            gaps |= blank
    return gaps


def special_codes(special: Any, names: Collection[str]) -> dict[str, list[float]]:
    """Return each column's special codes, given one list for all columns or a dictionary of lists."""

    def numbers(given: Any) -> list[float]:
        return sorted(set(checked(() if given is None else given, "special").ravel().tolist()))

    if not isinstance(special, Mapping):
        return dict.fromkeys(names, numbers(special))
    given = {key(str(name)): codes for name, codes in special.items()}
    for name in (name for name in special if key(str(name)) not in map(key, names)):
        raise MissingError(f"In the special codes, {unknown(str(name), names, 'predictor')}")
    return {name: numbers(given.get(key(name))) for name in names}
