"""Weighted outcomes of a book's year under the one-factor model: listed for a few loans, else simulated.

Both kinds hold `losses` and `weights` with a row for each batch. Every batch estimates the whole
distribution, so the spread between batches measures the numerical error.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from xlcredit._arrays import Floats, Ints, sums_by
from xlcredit.capital._pool import TINY, Pool, default_rate

BATCHES = 32
MOST_LISTED = 10
_SINGLES = 256
_STRATA = 2048
_FORCED_SHARE = 0.5
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class Listed:
    """Every pattern of defaults, with its probability integrated over the factor on a grid for each batch."""

    def __init__(self, pd: Floats, loss: Floats, loading: Floats) -> None:
        downturn = np.linspace(-9, 9, 256 * BATCHES)
        rates = default_rate(ndtri(pd)[:, None], loading[:, None], downturn)
        chances = np.exp(-(downturn**2) / 2)[None, :]
        for rate in rates:
            chances = np.vstack([chances * (1 - rate), chances * rate])
        weights = chances.reshape(len(chances), -1, BATCHES).sum(axis=1).T
        defaulted = np.arange(len(chances))[:, None] >> np.arange(len(loss)) & 1
        self._by_loan: Floats = defaulted * loss
        self.weights: Floats = weights / weights.sum(axis=1, keepdims=True)
        self.losses: Floats = np.tile(self._by_loan.sum(axis=1), (BATCHES, 1))

    def by_loan(self, weights: Floats) -> Floats:
        """Return each loan's loss, summed over the outcomes with these `weights`."""
        losses: Floats = weights.sum(axis=0) @ self._by_loan
        return losses


class Simulated:
    """The factor is stratified with most draws in bad years. The largest loans default singly; the rest pool."""

    def __init__(self, pd: Floats, loss: Floats, loading: Floats, seed: int) -> None:
        # NumPy promises never to change the streams of RandomState, which it does not promise of Generator.
        random = np.random.RandomState(np.random.PCG64(seed))
        # Loans tied at the cut all go to the pool, so the order of the loans cannot matter.
        cut = np.partition(loss, -_SINGLES - 1)[-_SINGLES - 1] if len(loss) > _SINGLES else 0
        self._pooled = loss <= cut
        large = np.flatnonzero(~self._pooled)
        self._large = large[np.lexsort((loading[large], pd[large], loss[large]))]
        self._loss = loss[self._large]
        self._pool = Pool(pd[self._pooled], loss[self._pooled], loading[self._pooled])

        edges = 1.2 + 1.7 * ndtri(np.linspace(0, 1, _STRATA + 1))
        beyond = ndtr(-edges)
        strata = beyond[:-1] - beyond[1:]
        downturn = -ndtri(beyond[1:] + strata * random.random_sample((BATCHES, _STRATA)))
        self._downturn = np.clip(downturn, -9, 9).ravel()
        prominence = (self._loss / loss.max()) ** 2 / ((loss / loss.max()) ** 2).sum()
        singles = _Singles(
            pd[self._large], loading[self._large], _FORCED_SHARE * prominence, np.minimum(edges[1:], 9)
        )
        years, loans, ratios = zip(
            *(singles.draw(batch, random) for batch in self._downturn.reshape(BATCHES, -1)), strict=True
        )
        self._years = np.concatenate([year + batch * _STRATA for batch, year in enumerate(years)])
        self._loans = np.concatenate(loans)
        self._pool_losses = self._pool.draw(self._downturn, random)
        single_losses = sums_by(self._years, self._loss[self._loans], len(self._downturn))
        self.losses: Floats = (single_losses + self._pool_losses.sum(axis=0)).reshape(BATCHES, -1)
        self.weights: Floats = strata * np.array(ratios)

    def by_loan(self, weights: Floats) -> Floats:
        """Return each loan's loss, summed over the outcomes with these `weights`."""
        flat = weights.ravel()
        losses = np.zeros(len(self._pooled))
        losses[self._large] = self._loss * sums_by(self._loans, flat[self._years], len(self._loss))
        losses[self._pooled] = self._pool.allocate(self._pool_losses * flat, self._downturn)
        return losses


class _Singles:
    """A large loan with a tiny PD would seldom be seen to default, so in `forced` of the years it is made to."""

    def __init__(self, pd: Floats, loading: Floats, forced: Floats, worst_of_strata: Floats) -> None:
        self._threshold, self._loading, self._forced = ndtri(pd), loading, forced
        self._ceiling = default_rate(self._threshold, loading, worst_of_strata[:, None])

    def draw(self, downturn: Floats, random: np.random.RandomState) -> tuple[Ints, Ints, Floats]:
        """Return the year and the loan of each default, and the likelihood ratio that undoes each year's forcing."""
        luck = random.random_sample(self._ceiling.shape)
        evenly_spread = (random.random_sample() + _GOLDEN_RATIO * np.arange(len(downturn))) % 1
        victims = np.searchsorted(np.cumsum(self._forced), evenly_spread)
        forcing = np.flatnonzero(victims < len(self._forced))
        luck[forcing, victims[forcing]] = -1
        # The exact rate is slow, so it is calculated only for draws below the highest rate of their stratum.
        suspects = np.flatnonzero(luck < self._ceiling)
        years, loans = np.divmod(suspects, max(len(self._forced), 1))
        rates = default_rate(self._threshold[loans], self._loading[loans], downturn[years])
        defaulted = luck.ravel()[suspects] < rates
        years, loans, rates = years[defaulted], loans[defaulted], np.maximum(rates[defaulted], TINY)
        ratios = 1 / (1 - self._forced.sum() + sums_by(years, self._forced[loans] / rates, len(downturn)))
        return years, loans, ratios
