"""A model of LGD: a fractional logit, with its tests and a downturn figure."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import permutations
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import expit, logit

from xlcredit._arguments import typed
from xlcredit._arrays import Bools, Floats, Ints, share, sums_by
from xlcredit._display import Summarised, axes, figures
from xlcredit._text import counted, quoted
from xlcredit.errors import RangeError
from xlcredit.scoring.columns import Categories, Data, Values, as_categories, rows_of
from xlcredit.scoring.design import Term
from xlcredit.scoring.logit import fit_logit
from xlcredit.scoring.model import INTERCEPT, LogitModel
from xlcredit.scoring.newton import Likelihood, inverse, maximise
from xlcredit.scoring.term_tables import term_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

FEWEST_LGDS = 8
DOWNTURN_FLOOR = 0.08
"""Without dates, the downturn LGD is this plus the rest times the LGD, as the US agencies proposed in 2006."""
_FEWEST_TO_TEST, _FEWEST_IN_A_YEAR, _FEWEST_YEARS, _FEW_PER_TERM = 30, 20, 3, 20
_TOO_CLOSE, _SAME = 0.98, 1e-4
_ROWS_LOOKED_AT, _MOST_IN_PAIRS = 5000, 40
_BANDS = 10


@dataclass(frozen=True)
class LgdModel(Summarised):
    """A model in which the log-odds of the LGD are a straight line in the predictors.

    Private attributes, which may change in any release:
        log_odds: The intercept, and what each predictor adds.
        downturn_shift: What the worst year added to the log-odds. Where it is None, the downturn LGD is
            8% + 92% of the LGD.

    Example:
        >>> from xlcredit.lifetime import fit_lgd
        >>> model = fit_lgd({"secured": [0, 1] * 4, "lgd": [0.9, 0.1, 0.7, 0, 0.2, 0.5, 0.6, 0.2]}).model
        >>> model.lgd({"secured": 1}).round(3), model.lgd({"secured": 1}, downturn=True).round(3)
        (array([0.2]), array([0.264]))
    """

    log_odds: LogitModel
    downturn_shift: float | None = None

    @typed
    def lgd(self, loans: Data, downturn: bool = False) -> Floats:
        """Return the expected LGD of each of the `loans`, or its `downturn` LGD."""
        return self.of_log_odds(self.log_odds.log_odds(loans), downturn)

    def of_log_odds(self, log_odds: Floats, downturn: bool = False) -> Floats:
        usual: Floats = expit(log_odds + (self.downturn_shift or 0.0) * downturn)
        return (
            DOWNTURN_FLOOR + (1 - DOWNTURN_FLOOR) * usual
            if downturn and self.downturn_shift is None
            else usual
        )

    def summary(self) -> "DataFrame":
        """Return the coefficient of each term."""
        return self.log_odds.summary()

    def _headline(self) -> str:
        return counted(len(self.log_odds.predictors), "predictor")


@dataclass(frozen=True, eq=False)
class LgdFit(Summarised):
    """An LGD model with its tests, as `fit_lgd` returns it.

    Attributes:
        model: The model, fitted to all defaults.
        observations: The number of defaults.
        mean_lgd: Their mean LGD.
        downturn_lgd: Their mean downturn LGD under the model.
        left_out: The columns that the model does not use, each with the reason.
        warnings: What a validator should know.

    Private attributes, which may change in any release:
        terms: Each coefficient with its robust standard error.
        below_zero, above_one: How many LGDs were outside 0 to 100%.
        capped: Whether those were moved to 0 and to 100%.
        held_out: The tests of a refit on every third default, by name. It is empty with under 30 defaults.
        bands: `[band, figure]`: for each tenth by predicted LGD, the defaults, the predicted and the actual LGD.
            They are the held-out defaults, if there are any.
        years: `[year, figure]`: the year, its defaults, the predicted and the actual LGD. It is empty without dates.

    Example:
        >>> from xlcredit.lifetime import fit_lgd
        >>> fit = fit_lgd({"secured": [0, 1] * 4, "lgd": [0.9, 0.1, 0.7, 0, 0.2, 0.5, 0.6, 0.2]})
        >>> fit.model.lgd({"secured": [0, 1]}).round(3)
        array([0.6, 0.2])
    """

    model: LgdModel
    terms: tuple[Term, ...]
    observations: int
    mean_lgd: float
    downturn_lgd: float
    below_zero: int
    above_one: int
    capped: bool
    held_out: dict[str, float]
    bands: Floats
    years: Floats
    left_out: dict[str, str]
    warnings: tuple[str, ...]

    def summary(self) -> "DataFrame":
        """Return a row for each term, with its Wald test."""
        return term_table(self.terms)

    def validation(self) -> "DataFrame":
        """Return the tests on the held-out defaults."""
        return figures(self.held_out)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the actual against the predicted LGD, on `ax` or on a new figure, and return the axes."""
        ax = axes(ax, "Calibration", "Predicted LGD", "Actual LGD")
        ax.plot(self.bands[:, 1], self.bands[:, 2], "o", self.bands[:, 1], self.bands[:, 1], "--")
        return ax

    def _headline(self) -> str:
        return f"{counted(self.observations, 'default')}, mean LGD {self.mean_lgd:.1%}"


def study_lgd(
    predictors: Mapping[str, Values], observed: Floats, year: Floats | None, *, cap: bool, chosen: bool
) -> LgdFit:
    """`year` is that of each default, or NaN. A `chosen` predictor that reveals the outcome is named, but kept."""
    if len(observed) < FEWEST_LGDS:
        raise RangeError(
            f"There are {counted(len(observed), 'LGD')}, and a model needs at least {FEWEST_LGDS}."
        )
    lgd = observed.clip(0, 1) if cap else observed
    if not 0 < lgd.mean() < 1:
        raise RangeError(f"The mean LGD is {lgd.mean():.1%}. A model needs one that is between 0 and 100%.")
    suspects = dict(_revealing(predictors, observed)) if len(lgd) >= _FEWEST_TO_TEST else {}
    left_out = {} if chosen else suspects
    columns = {name: values for name, values in predictors.items() if name not in left_out}
    terms, unused = _fractional_logit(columns, lgd)
    log_odds = LogitModel.from_terms((term.name, term.coefficient) for term in terms)
    fitted = _scored(log_odds, columns, len(lgd))
    years, shift = _by_year(fitted, lgd, year)
    model, bands = LgdModel(log_odds, shift), _bands(expit(fitted), lgd)
    tests: dict[str, float] = {}
    if len(lgd) >= _FEWEST_TO_TEST:
        tests, bands = _held_out(columns, lgd, np.arange(len(lgd)) % 3 == 2)
    below, above = int((observed < 0).sum()), int((observed > 1).sum())
    warnings = [
        f"{quoted(n)} is {'kept, but' if chosen else 'left out:'} {why}." for n, why in suspects.items()
    ]
    if len(lgd) < _FEW_PER_TERM * len(terms):
        warnings.append(
            f"{counted(len(lgd), 'default')} are few for {counted(len(terms), 'term')}. The model is uncertain."
        )
    if tests.get("r_squared", 0) < -1e-9:
        warnings.append(
            "On the held-out defaults the model does worse than the mean LGD. Use fewer predictors."
        )
    if year is not None and shift is None:
        warnings.append(
            f"Fewer than {_FEWEST_YEARS} years have {_FEWEST_IN_A_YEAR} defaults each, so the dates give no downturn."
        )
    means = float(lgd.mean()), float(model.of_log_odds(fitted, True).mean())
    return LgdFit(
        model,
        terms,
        len(lgd),
        *means,
        below,
        above,
        cap,
        tests,
        bands,
        years,
        {**left_out, **unused},
        tuple(warnings),
    )


def _fractional_logit(
    columns: Mapping[str, Values], lgd: Floats
) -> tuple[tuple[Term, ...], Mapping[str, str]]:
    """Papke and Wooldridge's quasi-likelihood, which keeps the mean even where LGDs lie outside 0 to 1.

    A logit on LGDs that are moved inside that range chooses the terms, and is the start.
    """
    start: tuple[Term, ...] = (Term(INTERCEPT, float(logit(lgd.mean())), 1.0),)
    left_out: Mapping[str, str] = {}
    if not any(len(as_categories(values).labels) > 1 for values in columns.values()):
        left_out = dict.fromkeys(columns, "it is constant")
    else:
        pilot = fit_logit(columns, lgd.clip(0.001, 0.999))
        start, left_out = pilot.terms, pilot.left_out
    values = np.array([term.coefficient for term in start])
    free = np.flatnonzero([term.std_error > 0 for term in start])

    def scored(coefficients: Floats) -> Floats:
        model = LogitModel.from_terms(zip((term.name for term in start), coefficients, strict=True))
        return _scored(model, columns, len(lgd))

    design = np.column_stack([scored(unit) for unit in np.eye(len(start))[free]])
    offset = scored(values) - design @ values[free]
    size = np.abs(design).max(axis=0)
    design /= size
    # Without this slight pull, a level whose LGDs are all 0 would have no finite coefficient.
    pull = 1e-7

    def evaluate(coefficients: Floats) -> Likelihood:
        log_odds = design @ coefficients + offset
        mean = expit(log_odds)
        value = lgd @ log_odds - np.logaddexp(0, log_odds).sum() - pull * coefficients @ coefficients / 2
        information = (design.T * mean * (1 - mean)) @ design + pull * np.eye(len(free))
        return Likelihood(float(value), design.T @ (lgd - mean) - pull * coefficients, information)

    found = maximise(evaluate, values[free] * size)
    if np.abs(found.estimates).max() > 1e4:
        name = start[free[np.abs(found.estimates).argmax()]].name
        raise RangeError(
            f"The LGDs that {quoted(name)} picks out have a mean outside 0 to 100%, which the model cannot give. "
            "Use the option cap, or leave that column out."
        )
    residuals = lgd - expit(design @ found.estimates + offset)
    spread = inverse(found.likelihood.information) @ (design.T * residuals)
    errors = np.full(len(start), np.nan)
    values[free], errors[free] = found.estimates / size, np.sqrt((spread**2).sum(axis=1)) / size
    made = zip(start, values.tolist(), errors.tolist(), strict=True)
    return tuple(replace(term, coefficient=value, std_error=error) for term, value, error in made), left_out


def _scored(model: LogitModel, columns: Mapping[str, Values], size: int) -> Floats:
    """Return the log-odds. A level or a blank that the fit never saw adds nothing."""
    added = (np.nan_to_num(p.contributions(columns[p.name])) for p in model.predictors)
    return sum(added, np.full(size, model.intercept))


def _held_out(columns: Mapping[str, Values], lgd: Floats, held: Bools) -> tuple[dict[str, float], Floats]:
    try:
        if not 0 < lgd[~held].mean() < 1:
            raise RangeError
        terms, _ = _fractional_logit(rows_of(columns, ~held), lgd[~held])
    except RangeError:
        return {}, np.zeros((0, 3))
    refit = LogitModel.from_terms((term.name, term.coefficient) for term in terms)
    predicted, actual = expit(_scored(refit, rows_of(columns, held), int(held.sum()))), lgd[held]
    errors, plain = actual - predicted, actual - lgd[~held].mean()
    tests = {
        "defaults": len(actual),
        "mean_predicted": predicted.mean(),
        "mean_actual": actual.mean(),
        "rmse": np.sqrt(np.mean(errors**2)),
        "mean_absolute_error": np.abs(errors).mean(),
        "r_squared": 1 - share(errors @ errors, plain @ plain, 1.0),
        "spearman": _correlation(_ranks(predicted), _ranks(actual)),
    }
    return {name: float(value) for name, value in tests.items()}, _bands(predicted, actual)


def _bands(predicted: Floats, actual: Floats) -> Floats:
    bands = min(_BANDS, max(len(actual) // 3, 1))
    return _means(
        np.searchsorted(np.quantile(predicted, np.arange(1, bands) / bands), predicted), predicted, actual
    )


def _means(group: Ints, predicted: Floats, actual: Floats) -> Floats:
    count, expected, found = (sums_by(group, values, 0) for values in (None, predicted, actual))
    return np.column_stack([count, share(expected, count), share(found, count)])[count > 0]


def _by_year(log_odds: Floats, lgd: Floats, year: Floats | None) -> tuple[Floats, float | None]:
    """Return the table of years, and the shift at which the model gives the LGD of the year that it missed most."""
    from scipy.optimize import brentq

    if year is None or np.isnan(year).all():
        return np.zeros((0, 4)), None
    dated = ~np.isnan(year)
    years, group = np.unique(year[dated], return_inverse=True)
    table = np.column_stack([years, _means(group, expit(log_odds[dated]), lgd[dated])])
    full = table[table[:, 1] >= _FEWEST_IN_A_YEAR]
    if len(full) < _FEWEST_YEARS:
        return table, None
    shifts = [
        brentq(
            lambda shift, own, target: expit(own + shift).mean() - target,
            -200,
            200,
            (log_odds[year == y], mean),
        )
        for y, mean in zip(full[:, 0], full[:, 3].clip(1e-3, 0.999), strict=True)
    ]
    return table, max(0.0, *shifts)


def _revealing(predictors: Mapping[str, Values], whole: Floats) -> Iterator[tuple[str, str]]:
    """Name each column that restates the LGD: alone, as a ratio to another column, or by marking the LGDs of 0."""
    rows = np.arange(0, len(whole), max(len(whole) // _ROWS_LOOKED_AT, 1))
    lgd, numbers = whole[rows], {}
    for name, values in rows_of(predictors, rows).items():
        if not isinstance(values, Categories):
            if (near := _rank_correlation(values, lgd)) > _TOO_CLOSE:
                yield name, f"it reveals the outcome: its rank correlation with the LGD is {near:.3f}"
                continue
            numbers[name] = values
        found = as_categories(values)
        for code in range(len(found.labels) if len(found.labels) <= _BANDS else 0):
            own, others = lgd[found.codes == code], lgd[found.codes != code]
            alike = np.abs(others - own.mean()) < _SAME if len(own) >= _FEWEST_IN_A_YEAR else np.ones(1)
            if len(others) and alike.mean() < 0.05 and np.ptp(own) < _SAME:
                yield (
                    name,
                    f"it reveals the outcome: {quoted(found.labels[code])} marks the LGDs of {own[0]:.0%}",
                )
                break
    pairs = permutations(numbers, 2) if len(numbers) <= _MOST_IN_PAIRS else iter(())
    told: set[str] = set()
    for top, bottom in pairs:
        ratio = numbers[top] / np.where(numbers[bottom] == 0, np.nan, numbers[bottom])
        # A loss or a recovery is the smaller part of an exposure.
        if top not in told and _rank_correlation(ratio, lgd) > _TOO_CLOSE and np.nanmean(np.abs(ratio)) < 1:
            told.add(top)
            yield top, f"it reveals the outcome: as a share of {quoted(bottom)} it restates the LGD"


def _rank_correlation(values: Floats, lgd: Floats) -> float:
    known = ~np.isnan(values)
    return (
        abs(_correlation(_ranks(values[known]), _ranks(lgd[known])))
        if known.sum() >= _FEWEST_TO_TEST
        else 0.0
    )


def _ranks(values: Floats) -> Floats:
    _, place, counts = np.unique(values.round(9), return_inverse=True, return_counts=True)
    ranks: Floats = (counts.cumsum() - counts / 2)[place]
    return ranks


def _correlation(first: Floats, second: Floats) -> float:
    first, second = first - first.mean(), second - second.mean()
    return float(share(first @ second, np.sqrt((first @ first) * (second @ second))))
