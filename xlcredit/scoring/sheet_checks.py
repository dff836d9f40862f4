"""Checks on the figures that the score sheets take."""

import numpy as np
from numpy.typing import ArrayLike

from xlcredit._arrays import Floats, checked
from xlcredit.errors import InputError, RangeError


def lined_up(**columns: ArrayLike) -> dict[str, Floats]:
    """Return figures of zero or more, as columns of one length. A single figure repeats."""
    figures = [np.ravel(checked(values, name, 0)) for name, values in columns.items()]
    try:
        return dict(zip(columns, np.broadcast_arrays(*figures), strict=True))
    except ValueError:
        raise InputError("The arguments differ in length. Give each a value per applicant, or one.") from None


def above_zero(values: ArrayLike, name: str, high: float = np.inf) -> Floats:
    figures = checked(values, name, 0, high)
    if (figures == 0).any():
        raise RangeError(f"{name} is 0; it must be above 0.")
    return figures
