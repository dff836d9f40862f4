"""The many small loans of a book under the one-factor model, drawn a band of sizes at a time.

Given the factor, a band's loss is a binomial count of defaults times a typical loss, with the band's own mean
and variance. That is exact for identical loans, and unlike a normal draw it stays right when defaults are rare.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from xlcredit._arrays import Floats, Ints, share, sums_by

_BANDS = 6
_BAND_RATIO = 4.0
_THRESHOLD_STEP = 0.025
_LOADING_STEP = 0.01
_NODES = np.linspace(-6, 8, 561)
TINY = 1e-140


def default_rate(threshold: Floats, loading: Floats, downturn: Floats) -> Floats:
    """Return the PD in a year `downturn` standard deviations worse than usual. `loading` squared is the correlation."""
    rate: Floats = ndtr((threshold + loading * downturn) / np.sqrt(1 - loading**2))
    return rate


class Pool:
    """Loans of nearly equal PD and correlation share a class, so that little work is done for each loan."""

    def __init__(self, pd: Floats, loss: Floats, loading: Floats) -> None:
        self._loss = loss
        self._largest = loss.max(initial=0)
        size = np.maximum(loss / self._largest, TINY)
        classes = _classes(pd, loading)
        count = int(classes.max(initial=-1)) + 1
        bands = np.minimum(-np.log(size) / np.log(_BAND_RATIO) + 1e-9, _BANDS - 1).astype(np.intp)
        self._cells = bands * count + classes

        # A class takes the loss-weighted mean PD of its loans, which keeps the expected loss.
        weight = sums_by(classes, size, count)
        class_pd: Floats = np.minimum(sums_by(classes, size * pd, count) / weight, 1)
        class_loading: Floats = sums_by(classes, size * loading, count) / weight
        self._rates = np.maximum(default_rate(ndtri(class_pd)[:, None], class_loading[:, None], _NODES), TINY)
        sizes = sums_by(self._cells, size, _BANDS * count).reshape(_BANDS, count)
        squares = sums_by(self._cells, size**2, _BANDS * count).reshape(_BANDS, count)
        self._totals = sizes.sum(axis=1)
        self._means = sizes @ self._rates
        self._typical = share(squares @ self._rates, self._means)
        self._trials = share(self._means**2, squares @ self._rates**2, otherwise=1.0)

    def draw(self, downturn: Floats, random: np.random.RandomState) -> Floats:
        """Return the loss of each band (row) in each year (column)."""
        losses = np.zeros((_BANDS, len(downturn)))
        for band in np.flatnonzero(self._typical.min(axis=1) > 0):
            mean = np.exp(np.interp(downturn, _NODES, np.log(self._means[band])))
            typical = np.interp(downturn, _NODES, self._typical[band])
            defaults = mean / typical
            trials = np.rint(np.interp(downturn, _NODES, self._trials[band]))
            trials = np.maximum(trials, np.maximum(np.ceil(defaults - 1e-6), 1))
            drawn = random.binomial(trials.astype(np.int32), np.minimum(defaults / trials, 1))
            losses[band] = np.minimum(drawn * typical, self._totals[band]) * self._largest
        return losses

    def allocate(self, losses: Floats, downturn: Floats) -> Floats:
        """Share what `draw` gave among the loans, in proportion to their expected losses in those years."""
        nodes = np.rint(np.interp(downturn, _NODES, np.arange(len(_NODES)))).astype(np.intp)
        by_node = np.array([sums_by(nodes, band, len(_NODES)) for band in losses])
        rates = share(by_node, self._means * self._largest) @ self._rates.T
        allocated: Floats = self._loss * rates.ravel()[self._cells]
        return allocated


def _classes(pd: Floats, loading: Floats) -> Ints:
    """Return each loan's class: its square in a fine grid of default thresholds and loadings."""
    rows = np.rint((np.clip(ndtri(pd), -6, 6) + 6) / _THRESHOLD_STEP)
    squares = (rows * (round(1 / _LOADING_STEP) + 1) + np.rint(loading / _LOADING_STEP)).astype(np.intp)
    classes: Ints = (np.cumsum(np.bincount(squares) > 0) - 1)[squares]
    return classes
