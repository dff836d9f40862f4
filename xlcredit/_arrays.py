"""Array types, the checks on arrays that the public functions are given, and simple sums on them."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xlcredit.errors import InputError, RangeError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]


def checked(
    values: ArrayLike, name: str, low: float = -np.inf, high: float = np.inf, *, blanks: bool = False
) -> Floats:
    """Return `values` as finite floats from `low` to `high`. With `blanks`, NaN stands for "not given"."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must hold numbers.") from None
    sound = (array >= low) & (array <= high) & np.isfinite(array)
    if blanks:
        sound |= np.isnan(array)
    if not sound.all():
        first = int(np.argmin(sound.ravel()))
        where = f"{name}[{first}]" if array.ndim else name
        raise RangeError(f"{where} is {array.ravel()[first]:g}; it must be from {low:g} to {high:g}.")
    return array


def checked_count(value: float, name: str, low: int = 0, high: float = np.inf) -> int:
    """Return `value` as a whole number from `low` to `high`."""
    array = checked(value, name, low, high)
    if array.size != 1:
        raise InputError(f"{name} must be one whole number, but {array.size:,} values were given.")
    number = float(array.item())
    if not number.is_integer():
        raise RangeError(f"{name} is {number:g}; it must be a whole number.")
    return int(number)


def shape_of(values: Any, name: str) -> tuple[int, ...]:
    """Return the shape of a value, a list or a table. Rows of different lengths are refused."""
    try:
        return tuple(np.shape(values))
    except ValueError:
        raise InputError(f"The rows of {name} differ in length.") from None


def same_length(*columns: Any) -> tuple[Any, ...]:
    """Return the columns with one shape. A single value repeats for every loan."""
    try:
        return tuple(np.broadcast_arrays(*columns))
    except ValueError:
        raise InputError(
            "The arguments differ in length. Give each one value, or one for every loan."
        ) from None


def share(part: ArrayLike, whole: ArrayLike, otherwise: float = 0.0) -> Floats:
    """Return `part / whole`, or `otherwise` where the whole is not above zero."""
    top, bottom = np.broadcast_arrays(np.asarray(part, dtype=float), np.asarray(whole, dtype=float))
    quotient: Floats = np.divide(top, bottom, out=np.full(top.shape, otherwise, float), where=bottom > 0)
    return quotient


def compact(column: Floats) -> Floats:
    """Return a column to keep. If it holds one value throughout, it then takes no memory, and is read-only."""
    if len(column) and (np.isnan(column).all() if np.isnan(column[0]) else (column == column[0]).all()):
        return np.broadcast_to(column[0], len(column))
    return column


def sums_by(groups: Ints, values: ArrayLike | None, size: int) -> Floats:
    """Return the sum of `values` (or the count, for None) in each of `size` groups."""
    weights = None if values is None else np.asarray(values, dtype=float)
    return np.bincount(groups, weights, minlength=size).astype(float)


def at_rows(values: Floats | Ints, rows: Ints, size: int) -> Floats:
    """Return a column of `size` rows that has `values` at `rows`, and NaN elsewhere."""
    column = np.full(size, np.nan)
    column[rows] = values
    return column
