"""The round numbers at which a numeric variable may be cut, and the order of bands."""

import math
import re
from collections.abc import Sequence

import numpy as np

from xlcredit._arrays import Floats

_CLASSES = 100
_MOST_DIGITS = 15
_NUMBER = r"[0-9]{1,3}(?:,[0-9]{3})+|[0-9]+(?:\.[0-9]+)?"
_BAND = re.compile(
    rf"(?:(?P<below><=?|≤|under|below|less than|up to)|(?P<above>>=?|≥|over|above|more than))? *(?P<low>{_NUMBER})"
    rf"(?: *(?:-|–|to) *(?P<high>{_NUMBER}))? *(?P<plus>\+)? *(?P<unit>[a-z%]*?)s?(?P<more> or more)?"
)


def candidate_edges(values: Floats, loans: Floats) -> Floats:
    """Return round numbers that cut a variable into about 100 parts of equal size.

    `values` are its different values in rising order, and `loans` counts each. A class runs from its edge up to,
    but without, the next. With no more values than classes, every value is a class of its own.
    """
    if len(values) <= _CLASSES:
        after = np.arange(len(values) - 1)
        windows = np.column_stack([after, after + 1, after + 1])
    else:
        so_far = np.cumsum(loans)
        marks = np.searchsorted(so_far, so_far[-1] * np.arange(1, 2 * _CLASSES) / (2 * _CLASSES))
        windows = np.column_stack([marks[:-2:2], marks[1::2], marks[2::2]])
        # A value that many loans share, such as 0, is cut off on both sides.
        common = np.flatnonzero(loans >= so_far[-1] / _CLASSES)
        after = np.concatenate([common[common > 0] - 1, common[common < len(values) - 1]])
        holds_common = ((windows[:, :1] <= common) & (common <= windows[:, 2:])).any(axis=1)
        windows = np.vstack([windows[~holds_common], np.column_stack([after, after + 1, after + 1])])
    edges = np.unique(
        [roundest(*window) for window in values[windows[windows[:, 0] < windows[:, 2]]].tolist()]
    )
    places, first = np.unique(np.searchsorted(values, edges), return_index=True)
    cutting: Floats = edges[first][(places > 0) & (places < len(values))]
    return cutting


def roundest(low: float, aim: float, high: float) -> float:
    """Return the roundest number above `low` and up to `high`. Of several, the one nearest to `aim`."""
    if low < 0 <= high:
        return 0.0
    top = math.floor(math.log10(max(abs(low), abs(high))))
    for power in range(top, max(top - _MOST_DIGITS, -300), -1):
        for unit in (5, 1):
            nearest = round(aim / (unit * 10.0**power))
            # Read from its digits, the number is exactly the one that a sheet or a database reads.
            near = (float(f"{(nearest + step) * unit}e{power}") for step in (0, -1, 1))
            if (edge := next((edge for edge in near if low < edge <= high), None)) is not None:
                return edge
    return float(f"{high:.{_MOST_DIGITS}g}")


def band_order(labels: Sequence[str]) -> list[int] | None:
    """Return the positions of labels such as "< 1 year", "1-4 years" and "5+ years", lowest first.

    The result is None unless all are bands in one unit. Plain numbers may be codes, so they have no order.
    """
    bands = [found for label in labels if (found := _BAND.fullmatch(label.strip().lower()))]
    ranged = any(band[part] for band in bands for part in ("below", "above", "high", "plus", "more"))
    if len(bands) < max(len(labels), 3) or not ranged or len({band["unit"] for band in bands} - {""}) > 1:
        return None
    keys = [
        (float(band["low"].replace(",", "")), bool(band["above"]) - bool(band["below"])) for band in bands
    ]
    return sorted(range(len(keys)), key=keys.__getitem__) if len(set(keys)) == len(keys) else None
