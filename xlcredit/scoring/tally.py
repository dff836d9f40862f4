"""PDs and outcomes, checked and counted by PD, for the measures that validate a model."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from xlcredit._arrays import Floats, Ints, checked, share, sums_by
from xlcredit.errors import InputError, MissingError, RangeError


class Tally(NamedTuple):
    """Each different PD, in rising order, with its count of loans and of defaults."""

    pd: Floats
    loans: Floats
    defaults: Floats


def quantile_ends(counts: Floats, groups: int) -> Ints:
    """Return where each group ends among values in rising order. Ties can leave fewer groups than were asked for."""
    so_far = np.cumsum(counts)
    return np.unique(
        np.searchsorted(so_far * groups, so_far[-1] * np.arange(1, groups + 1)).clip(max=len(counts) - 1)
    )


def tally_of(pd: ArrayLike, defaulted: ArrayLike, weights: ArrayLike | None = None) -> Tally:
    pds, outcomes = paired(pd, defaulted)
    if weights is not None:
        counts = checked(weights, "weights", 0, 1e15).ravel()
        if len(counts) != len(pds) or not counts.any():
            raise InputError(f"weights must hold a number for each of the {len(pds):,} PDs, and not only 0.")
        values, places = np.unique(pds[counts > 0], return_inverse=True)
        loans, bad = (sums_by(places, n[counts > 0], len(values)) for n in (counts, counts * outcomes))
        return Tally(values, loans, bad)
    # Two plain sorts are several times quicker than one that also returns where each loan went.
    values, rows = np.unique(pds, return_counts=True)
    defaults = sums_by(np.searchsorted(values, np.sort(pds[outcomes == 1])), None, len(values))
    return Tally(values, rows.astype(float), defaults)


def paired(pd: ArrayLike, defaulted: ArrayLike) -> tuple[Floats, Floats]:
    pds, outcomes = checked(pd, "pd", 0, 1).ravel(), checked(defaulted, "defaulted", 0, 1).ravel()
    if len(pds) != len(outcomes):
        raise InputError(f"There are {len(pds):,} PDs but {len(outcomes):,} outcomes.")
    if not len(pds):
        raise MissingError("There are no loans to validate.")
    if (outcomes % 1).any():
        raise RangeError("defaulted must be 1 for a loan that defaulted and 0 for one that did not.")
    return pds, outcomes


def means_by_group(group: Ints, predicted: Floats, actual: Floats) -> Floats:
    """Return a row for each group that has loans: their number, their mean prediction and their mean outcome."""
    loans, expected, found = (sums_by(group, values, 0) for values in (None, predicted, actual))
    return np.column_stack([loans, share(expected, loans), share(found, loans)])[loans > 0]


def means_by_band(predicted: Floats, actual: Floats, bands: int = 10) -> Floats:
    """Return `means_by_group` for bands of about equal size, from the lowest predictions to the highest."""
    if not len(predicted):
        return np.zeros((0, 3))
    edges = np.quantile(predicted, np.arange(1, bands) / bands)
    return means_by_group(np.searchsorted(edges, predicted), predicted, actual)
