"""The population stability index: how far today's borrowers have moved from those a model was built on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from xlcredit import _limits
from xlcredit._arrays import Floats, checked, checked_count, sums_by
from xlcredit._display import Summarised, axes, frame, plain
from xlcredit._text import key
from xlcredit.errors import InputError, MissingError
from xlcredit.scoring.columns import Categories, Values, as_values, blanks_in
from xlcredit.scoring.model import BLANK
from xlcredit.scoring.tally import quantile_ends

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_IN_AN_EMPTY_BAND = 0.5


@dataclass(frozen=True)
class Stability(Summarised):
    """Two samples compared band by band, as `population_stability` returns them.

    Attributes:
        bands: The name of each band.
        expected: Each band's share of the first sample. An empty band is given half a loan.
        actual: Its share of the second sample.

    Example:
        >>> from xlcredit.scoring import population_stability
        >>> population_stability(list("AABB"), list("ABBB")).actual
        array([0.25, 0.75])
    """

    bands: tuple[str, ...]
    expected: Floats
    actual: Floats

    @property
    def contributions(self) -> Floats:
        """What each band adds to the index."""
        terms: Floats = (self.actual - self.expected) * np.log(self.actual / self.expected)
        return terms

    @property
    def psi(self) -> float:
        """The population stability index."""
        return float(self.contributions.sum())

    @property
    def verdict(self) -> str:
        """The index in words, by the usual limits of 0.10 and 0.25."""
        return "stable" if self.psi < 0.1 else "some shift" if self.psi < 0.25 else "large shift"

    def summary(self) -> "DataFrame":
        """Return a row for each band."""
        columns = {"expected": self.expected, "actual": self.actual, "contribution": self.contributions}
        return frame(columns, self.bands, "band")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each band's two shares, on `ax` or on a new figure, and return the axes."""
        ax, places = axes(ax, self._headline(), "Share of loans", ""), np.arange(len(self.bands))
        ax.barh(places - 0.2, self.expected, 0.4, label="Expected")
        ax.barh(places + 0.2, self.actual, 0.4, label="Actual")
        ax.set_yticks(places, [plain(band) for band in self.bands])
        ax.invert_yaxis()
        ax.legend()
        return ax

    def _headline(self) -> str:
        return f"PSI {self.psi:.3f}, {self.verdict}"


def population_stability(expected: Any, actual: Any, bands: Any = 10) -> Stability:
    """Measure how far a sample of scores, PDs or grades has moved from an earlier one.

    Args:
        expected: A value for each loan that the model was built on. Blanks form a band of their own.
        actual: A value for each loan of today.
        bands: For numbers, how many quantiles of `expected` to use, or a list of the bands' upper edges.

    Returns:
        The index, and each band's part in it.

    Example:
        >>> from xlcredit.scoring import population_stability
        >>> population_stability(list("AABB"), list("ABBB"))
        <Stability: PSI 0.275, large shift>
    """
    samples = as_values(expected, "expected"), as_values(actual, "actual")
    for name, sample in zip(("expected", "actual"), samples, strict=True):
        if not len(sample) or (name == "expected" and blanks_in(sample).all()):
            raise MissingError(f"{name} is empty. Give a value for each loan.")
    known = [sample[~blanks_in(sample)] for sample in samples]
    names, counts = _counts(known[0], known[1] if len(known[1]) else known[0][np.zeros(0, int)], bands)
    blanks = [len(sample) - len(filled) for sample, filled in zip(samples, known, strict=True)]
    return stability_of([*names, BLANK], np.column_stack([counts, blanks]))


def stability_of(names: Sequence[str], counts: Floats) -> Stability:
    """Compare two samples, given as a row each of counts by band. Bands that are empty in both are left out."""
    used = np.flatnonzero(counts.sum(axis=0))
    shares = np.maximum(counts[:, used], _IN_AN_EMPTY_BAND) / counts.sum(axis=1, keepdims=True)
    # Half a loan of a small sample may be a larger share than the band in a large one, and reverse the change.
    shares = np.where(counts[:, used] > 0, shares, np.minimum(shares, shares[::-1]))
    return Stability(tuple(names[band] for band in used.tolist()), shares[0], shares[1])


def _counts(expected: Values, actual: Values, bands: Any) -> tuple[list[str], Floats]:
    if isinstance(expected, Categories) and isinstance(actual, Categories):
        labels = {key(label): label for label in (*actual.labels, *expected.labels)}
        _limits.check_limit(len(labels), _limits.LEVELS, "categories")
        order = sorted(labels)
        names = [labels[spelling] for spelling in order]
        codes = [np.array([order.index(key(text)) for text in s.labels])[s.codes] for s in (expected, actual)]
    elif isinstance(expected, Categories) or isinstance(actual, Categories):
        raise InputError("One sample holds numbers and the other text. Give the same measure in both.")
    else:
        edges = _edges(expected, bands)
        names = [f"up to {edge:.6g}" for edge in edges] + [f"above {edges[-1]:.6g}"]
        codes = [np.searchsorted(edges, sample) for sample in (expected, actual)]
    return names, np.array([sums_by(sample, None, len(names)) for sample in codes])


def _edges(expected: Floats, bands: Any) -> Floats:
    if np.ndim(bands):
        edges = np.unique(checked(bands, "bands"))
        checked_count(len(edges), "The number of edges", 1, _limits.LEVELS)
        return edges
    values, counts = np.unique(expected, return_counts=True)
    ends = quantile_ends(counts.astype(float), checked_count(bands, "bands", 2, _limits.LEVELS))
    if len(ends) > 1:
        return values[ends[:-1]]
    # Nearly all loans share the top value, so the bands are below it, at it and above it.
    return np.array([np.nextafter(values[-1], -np.inf), values[-1]])
