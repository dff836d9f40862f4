"""The whole fit: screens the columns, fits the model, and tests it on other loans and on later dates."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from xlcredit._arrays import Bools, Floats
from xlcredit._display import Summarised, axes, plain
from xlcredit._text import counted, left_out_notes, listed
from xlcredit.errors import RangeError
from xlcredit.migration.covariates.back_tests import DefaultRates, default_rates, log_loss
from xlcredit.migration.covariates.fitting import fit_model
from xlcredit.migration.covariates.model import CovariateModel
from xlcredit.migration.covariates.screening import FEWEST_DEFAULTS, check_support, screened
from xlcredit.migration.covariates.states import CovariateHistory, LoanStates, Moves
from xlcredit.migration.economy import length_warning, sign_warning

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_TYPICAL_SAMPLE = 3000
_DEFAULTS_PER_VARIABLE = 10
_CLEARLY_WORSE, _MANY_VANISH = 1.1, 0.05


@dataclass(frozen=True, eq=False)
class MigrationFit(Summarised):
    """A migration model with its tests, as `fit_migration` returns it.

    Attributes:
        model: The model, fitted to all loans.
        log_loss: The mean of -ln(the chance given to each move) on the held-out loans, from a fit to the others.
        markov_log_loss: The same for a Markov chain. Lower is better.
        left_out: The columns that the model does not use, each with the reason.
        warnings: What a validator should know.

    Private attributes, which may change in any release:
        held_out: The predicted and the actual default rates of the held-out loans, by date.
        later: The same for later dates, from a fit to the moves up to `split`. It is None if too few came before.
        split: The last date of that fit.
        counts: `[grade, outcome]`: the number of moves. The last outcome is early repayment.
        sample: Some of the history's performing loans, as they last stood.

    Example:
        >>> from xlcredit.lifetime import fit_migration
        >>> grades = ["A", "A"] * 270 + ["A", "D"] * 30
        >>> history = {"loan_id": sorted([*range(300)] * 2), "date": [1, 2] * 300, "grade": grades}
        >>> fit_migration(history, period="year")
        <MigrationFit: 300 moves, held-out log-loss 0.325 (Markov 0.325)>
    """

    model: CovariateModel
    log_loss: float
    markov_log_loss: float
    held_out: DefaultRates | None
    later: DefaultRates | None
    split: str
    counts: Floats
    sample: LoanStates
    left_out: dict[str, str]
    warnings: tuple[str, ...]

    def summary(self) -> "DataFrame":
        """Return each coefficient: the change in the log-odds of a move, against staying in the grade."""
        return self.model.summary()

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the default curves of typical loans, on `ax` or on a new figure, and return the axes."""
        ax = axes(ax, "Typical loans", "Years", "Chance of default")
        names, loans = self.typical_loans()
        curves = self.model.exits(loans, self.model.economy({}, 5 * self.model.per_year)).default.cumsum(
            axis=1
        )
        for name, curve in zip(names, curves, strict=True):
            ax.plot(np.arange(len(curve) + 1) / self.model.per_year, [0, *curve], label=plain(name))
        ax.legend()
        return ax

    def typical_loans(self) -> tuple[list[str], LoanStates]:
        """Return each grade's loan of median PD, and in the commonest grade a safe and a risky one too."""
        model, grade = self.model, self.sample.grade
        order = np.argsort(model.pds(self.sample, model.economy({}, model.per_year)), kind="stable")
        names, rows = [], []
        for one in np.unique(grade):
            own = order[grade[order] == one]
            ends = (
                {"safe": 0.1, "risky": 0.9} if one == np.bincount(grade).argmax() and model.variables else {}
            )
            for word, place in sorted({"median": 0.5, **ends}.items(), key=lambda pair: pair[1]):
                names.append(f"{model.grades[one]}, {word}")
                rows.append(own[int(place * len(own))])
        return names, self.sample.take(np.array(rows))

    def _headline(self) -> str:
        losses = f"held-out log-loss {self.log_loss:.3f} (Markov {self.markov_log_loss:.3f})"
        return f"{counted(self.counts.sum(), 'move')}, {losses}"


def study_migration(
    whole: CovariateHistory, held_out: Bools, horizon: int | None = None, split: int | None = None
) -> MigrationFit:
    """Screen the columns, fit the model, and test it.

    `horizon` is the back-tests' number of periods. `split` is the position of the early fit's last date.
    """
    data, left_out, suspicions = screened(whole)
    check_support(data)
    moves, periods = data.moves, len(data.dates) - 1
    if horizon is None:
        horizon = min(12 // data.period_months, periods - periods // 2)
    elif horizon > periods:
        raise RangeError(f"The horizon is {horizon} periods, but the history has only {periods}.")
    grade = data.history.panel[moves.date, moves.loan]
    counts = np.zeros((len(data.grades), len(data.grades) + 1))
    np.add.at(counts, (grade, moves.to), 1)
    # A default that no loan ever leaves needs no prediction, and would only make both losses look small.
    stuck = data.default & (counts.sum(axis=1) == np.diag(counts))
    counts[stuck] = 0
    trained, tested = moves.take(~held_out[moves.loan]), moves.take(held_out[moves.loan] & ~stuck[grade])
    if not len(trained.to) or not len(tested.to):
        raise RangeError("The history has too few loans to hold some out for a test. Add loans.")
    pair = _both(data, trained)
    losses = [log_loss(model, data, tested, 0.5 / len(trained.to)) for model in pair]
    rates = default_rates(pair, data, held_out, 0, horizon)

    cut = periods - horizon * max(periods // 3 // horizon, 1) if split is None else split
    early, later = moves.take(moves.date < cut), None
    falls = np.append(data.default, False)[moves.to] & ~data.default[grade]
    if falls[moves.date < cut].sum() >= FEWEST_DEFAULTS and cut > len(data.economy):
        later = default_rates(_both(data, early), data, np.ones_like(held_out), cut, horizon)
    if split is not None and later is None:
        raise RangeError(
            f"A split at {data.dates[split]} needs {FEWEST_DEFAULTS} defaults before it, and "
            f"{counted(horizon, 'period')} after it. Choose another date."
        )
    model, sample = fit_model(data, moves), _latest(data, moves.take(~data.default[grade]))
    warnings = left_out_notes(left_out) + suspicions
    warnings += _warnings(data, model, sample, counts, int(falls.sum()))
    if losses[0] > losses[1] + 1e-4:
        warnings.append(
            "On the held-out loans the model does worse than a Markov chain. Use fewer predictors."
        )
    if later and later.mean_error > _CLEARLY_WORSE * later.markov_mean_error:
        warnings.append(
            f"Fitted up to {data.dates[cut]}, the model misses the later default rates by {100 * later.mean_error:.1f} "
            f"points, and a Markov chain by only {100 * later.markov_mean_error:.1f}. See the back-tests."
        )
    last = data.dates[cut] if later else ""
    return MigrationFit(
        model, losses[0], losses[1], rates, later, last, counts, sample, left_out, tuple(warnings)
    )


def _both(data: CovariateHistory, moves: Moves) -> tuple[CovariateModel, CovariateModel]:
    return fit_model(data, moves), fit_model(data, moves, markov=True)


def _latest(data: CovariateHistory, moves: Moves) -> LoanStates:
    """Return, for each grade, loans from the latest dates at which it was seen."""
    grade = data.history.panel[moves.date, moves.loan]
    rows = []
    for one in np.unique(grade):
        own = np.flatnonzero(grade == one)
        recent = own[moves.date[own] >= moves.date[own[-min(len(own), 200)]]]
        wanted = max(_TYPICAL_SAMPLE * len(own) // len(grade), 50)
        rows.append(recent[:: max(len(recent) // wanted, 1)])
    chosen = moves.take(np.concatenate(rows))
    return data.states(chosen.date, chosen.loan)


def economic_effects(model: CovariateModel, loans: LoanStates) -> Floats:
    """Return `[series, 2]`: the mean one-year PD with one series at its lowest and at its highest."""
    found = np.zeros((len(model.series), 2))
    for place, one in enumerate(model.series):
        for side, value in enumerate((one.lowest, one.highest)):
            path = {other.name: [other.mean] for other in model.series} | {one.name: [value]}
            found[place, side] = model.pds(loans, model.economy(path, model.per_year)).mean()
    return found


def economic_warnings(model: CovariateModel, loans: LoanStates) -> list[str]:
    """Warn of series that are short, or that move the PD of these loans the wrong way."""
    effects = zip(model.series, economic_effects(model, loans), strict=True)
    found = [
        length_warning(model.years),
        *(sign_warning(one.name, high - low) for one, (low, high) in effects),
    ]
    return list(filter(None, found)) if model.series else []


def _warnings(
    data: CovariateHistory, model: CovariateModel, sample: LoanStates, counts: Floats, defaults: int
) -> Iterator[str]:
    yield from economic_warnings(model, sample)
    if defaults < _DEFAULTS_PER_VARIABLE * (size := len(model.variables) + len(model.series)):
        yield f"{counted(defaults, 'default')} are few for {counted(size, 'variable')}. The effects are uncertain."
    if counts[:, -1].any() and data.months_left is None:
        yield (
            "The history has no maturity_date or remaining_months, so every repayment counts as early. If loans in "
            "it reach the end of their term, add that column, or lifetime PDs will be too low."
        )
    vanished = data.history.departures()[~data.default, -1].sum()
    if not counts[:, -1].any() and vanished > _MANY_VANISH * data.history.loans:
        yield (
            f"Performing loans go out of sight {vanished:,.0f} times, and none is marked as repaid. "
            "If they were repaid early, give each a last row with the grade Repaid, or lifetime PDs will be too high."
        )
    never = (counts.sum(axis=1) == np.diag(counts)) & ~data.default
    if never.any():
        yield f"No loan ever leaves {listed(np.array(data.grades)[never])}, so its PD is 0. Merge it with a neighbour."
