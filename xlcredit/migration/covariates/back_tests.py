"""Tests a model on loans or dates that it has not seen, beside a Markov chain that was fitted to the same moves."""

from dataclasses import dataclass

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints
from xlcredit.migration.covariates.model import CovariateModel
from xlcredit.migration.covariates.states import CovariateHistory, Moves
from xlcredit.scoring.tally import means_by_band
from xlcredit.scoring.validation import validate

_MOVES_AT_ONCE = 200_000


@dataclass(frozen=True)
class DefaultRates:
    """The share of the loans performing at each date that default within `horizon` periods."""

    horizon: int
    dates: tuple[str, ...]
    loans: Floats
    actual: Floats
    predicted: Floats
    markov: Floats
    auc: float
    markov_auc: float
    bands: Floats
    """`[band, figure]`: for each tenth of the loans by PD, their number, their mean PD and their default rate."""

    @property
    def mean_error(self) -> float:
        """The mean gap between the predicted and the actual rate, weighted by loans."""
        return float(np.average(np.abs(self.predicted - self.actual), weights=self.loans))

    @property
    def markov_mean_error(self) -> float:
        return float(np.average(np.abs(self.markov - self.actual), weights=self.loans))


def log_loss(model: CovariateModel, data: CovariateHistory, moves: Moves, floor: float) -> float:
    """Return the mean of -ln(the chance given to each move). A move that the fit never saw has the chance `floor`."""
    total = 0.0
    for first in range(0, len(moves.to), _MOVES_AT_ONCE):
        part = moves.take(np.arange(first, min(first + _MOVES_AT_ONCE, len(moves.to))))
        chances = model.probabilities(data.history.panel[part.date, part.loan], data.columns(part))
        given = chances[np.arange(len(chances)), part.to]
        total -= np.log(np.where(given > 0, given, floor)).sum()
    return float(total / len(moves.to))


def default_rates(
    models: tuple[CovariateModel, CovariateModel],
    data: CovariateHistory,
    loans: Bools,
    first: int,
    horizon: int,
) -> DefaultRates | None:
    """Test the model and its Markov chain from every `horizon`-th date since `first`, counting back from the last.

    The predictors stay as they were at that date, and the economy takes the path that it really took.
    """
    panel = data.history.panel
    ends = np.full(panel.shape, -1, np.int8)
    ends[data.moves.date, data.moves.loan] = data.moves.to
    economy = np.array([*data.economy.values()]).reshape(-1, len(panel)).T
    dates, figures, tested = [], [], []
    for date in range(len(panel) - 1 - horizon, first - 1, -horizon)[::-1]:
        alive = np.flatnonzero(loans & (ends[date] >= 0) & ~np.append(data.default, [True] * 3)[panel[date]])
        if not alive.size or np.isnan(economy[date : date + horizon]).any():
            continue
        states, path = data.states(np.full(len(alive), date), alive), economy[date : date + horizon]
        pds = [m.pds(states, path[:, : len(m.series)]) for m in models]
        rate, defaulted, followed = _incidence(ends[date : date + horizon, alive], data.default)
        dates.append(data.dates[date])
        figures.append((len(alive), rate, pds[0].mean(), pds[1].mean()))
        tested.append(np.array([*pds, defaulted])[:, followed])
    if not dates:
        return None
    pd, markov, outcome = np.hstack(tested).clip(0, 1)
    aucs = [validate(p, outcome).auc if 0 < outcome.sum() < len(outcome) else np.nan for p in (pd, markov)]
    count, actual, predicted, plain = np.array(figures).T
    return DefaultRates(
        horizon, tuple(dates), count, actual, predicted, plain, aucs[0], aucs[1], means_by_band(pd, outcome)
    )


def _incidence(ends: Ints, default: Bools) -> tuple[float, Bools, Bools]:
    """Return the default rate by Aalen and Johansen, who defaulted, and who was followed to the end."""
    watched, defaulted = np.ones(ends.shape[1], bool), np.zeros(ends.shape[1], bool)
    lost, rate, alive = defaulted.copy(), 0.0, 1.0
    for end in ends:
        lost |= watched & (end < 0)
        watched &= end >= 0
        fell, repaid = watched & np.append(default, [False, False])[end], watched & (end == len(default))
        at_risk = max(int(watched.sum()), 1)
        rate += alive * fell.sum() / at_risk
        alive *= 1 - (fell | repaid).sum() / at_risk
        defaulted |= fell
        watched &= ~fell & ~repaid
    return rate, defaulted, ~lost
