"""Fits the equation of each grade, and chooses the form of each variable from the same moves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlcredit._arrays import Floats, Ints
from xlcredit._progress import progress
from xlcredit.migration.covariates.effects import Effect, Equation
from xlcredit.migration.covariates.model import CovariateModel, Variable
from xlcredit.migration.covariates.multinomial import fit_multinomial
from xlcredit.migration.covariates.states import (
    LOAN_AGE,
    PREVIOUS_GRADE,
    TIME_IN_GRADE,
    CovariateHistory,
    Moves,
)
from xlcredit.migration.economy import EconomicSeries
from xlcredit.scoring.columns import Categories, Values

_TIME_EDGES = (1, 2, 3, 4, 6, 9, 12)
_ROWS_TO_CHOOSE, _ROWS_TO_FIT = 15_000, 250_000
"""The most rows of each outcome. To sample by outcome changes only the constants, and by a known amount."""
_FEWEST_IN_A_CLASS = 20
_MOVES_PER_BIN, _MOST_BINS = 60, 12
_WIDEST_PRIOR, _MOVES_FOR_A_PRIOR_OF_1 = 2.5, 25

_Column = tuple[str, bool, object]


def fit_model(data: CovariateHistory, moves: Moves, *, markov: bool = False) -> CovariateModel:
    """Return the model of these `moves`. A `markov` model has constants alone."""
    grade, equations = data.history.panel[moves.date, moves.loan], []
    dates = np.unique(moves.date)
    for start in range(len(data.grades)):
        progress("Fitting the moves", start / len(data.grades))
        own = moves.take(grade == start)
        counts = np.bincount(own.to, minlength=len(data.grades) + 1).astype(float)
        to = tuple(int(end) for end in np.flatnonzero(counts) if end != start)
        if not to:
            continue
        if markov:
            # A grade in which no loan ever stays still needs odds against staying.
            stayed, moved = max(counts[start], 0.01), counts[list(to)]
            equations.append(Equation(start, to, np.log(moved / stayed), np.sqrt(1 / moved + 1 / stayed)))
            continue
        chooser = _GradeMoves.of(data, own, start, to, _ROWS_TO_CHOOSE)
        # With loan age in the model, the time in a grade that no loan enters from another says nothing new.
        timed = data.age is None or bool(((moves.to == start) & (grade != start)).any())
        effects = _chosen(chooser, data, len(dates) // 2 if timed else 0)
        whole = _GradeMoves.of(data, own, start, to, _ROWS_TO_FIT)
        equations.append(replace(whole, starts=chooser.starts).fitted(effects, 1e-8)[0])
    used = data.states(moves.date, moves.loan)
    numbers = {**used.predictors, **({} if data.age is None else {LOAN_AGE: used.age})}
    known = slice(dates[0], dates[-1] + 2)
    return CovariateModel(
        data.grades,
        tuple(np.array(data.grades)[data.default].tolist()),
        data.period_months,
        tuple(equations),
        tuple(Variable.of(name, v, data.units.get(name, "")) for name, v in numbers.items() if not markov),
        tuple(EconomicSeries.of(name, v[known]) for name, v in data.economy.items() if not markov),
        years=len(dates) * data.period_months / 12,
    )


@dataclass(frozen=True)
class _GradeMoves:
    """The moves from one grade."""

    grade: int
    to: tuple[int, ...]
    outcome: Ints
    columns: Mapping[str, Values]
    offsets: Floats
    """What the sampling adds to each constant."""
    starts: dict[_Column, Floats]
    """The latest estimate of each column, from which the next fit starts."""

    @classmethod
    def of(
        cls, data: CovariateHistory, moves: Moves, grade: int, to: tuple[int, ...], most: int
    ) -> "_GradeMoves":
        counts = np.bincount(moves.to, minlength=len(data.grades) + 1)
        rates = np.minimum(most / np.maximum(counts, 1), 1)
        kept = moves.take(np.random.RandomState(1).random_sample(len(moves.to)) < rates[moves.to])
        outcome = np.where(kept.to == grade, -1, np.searchsorted(to, kept.to))
        return cls(grade, to, outcome, data.columns(kept), np.log(rates[list(to)] / rates[grade]), {})

    @property
    def moved(self) -> Ints:
        return np.bincount(self.outcome + 1, minlength=len(self.to) + 1)[1:]

    def fitted(self, effects: Sequence[Effect], gain: float = 0.05) -> tuple[Equation, float, int]:
        """Return the equation with these effects, its log-likelihood and its number of coefficients."""
        parts = [_design(effect, self.columns[effect.variable]) for effect in effects]
        design = np.vstack([np.ones((1, len(self.outcome))), *(columns for _, _, columns in parts)])
        names: list[_Column] = [("", False, None)]
        names += [
            (e.variable, e.is_slope, e.rows[r]) for e, p in zip(effects, parts, strict=True) for r in p[0]
        ]
        start = np.array([self.starts.get(name, np.zeros(len(self.to))) for name in names])
        stayed = max(int((self.outcome < 0).sum()), 1)
        start[0] = start[0] + self.offsets if self.starts else np.log(np.maximum(self.moved, 1) / stayed)
        # A move that was seen only a few times cannot tell much about its causes, so its prior is narrow.
        spread = np.minimum(np.sqrt(np.maximum(self.moved, 1) / _MOVES_FOR_A_PRIOR_OF_1), _WIDEST_PRIOR)
        precision = np.vstack([np.full(len(self.to), 1e-4), np.tile(spread**-2, (len(design) - 1, 1))])
        values, errors, likelihood = fit_multinomial(design, self.outcome, precision, start, gain)
        values[0] -= self.offsets
        self.starts.update(zip(names, values, strict=True))
        found, first = [], 1
        for effect, (rows, scales, _) in zip(effects, parts, strict=True):
            shape, own = (len(effect.rows), len(self.to)), slice(first, first + len(rows))
            coefficients, std_errors = np.zeros(shape), np.full(shape, np.nan)
            coefficients[rows], std_errors[rows] = (
                values[own] / scales[:, None],
                errors[own] / scales[:, None],
            )
            found += [replace(effect, coefficients=coefficients, std_errors=std_errors)] * bool(len(rows))
            first += len(rows)
        return Equation(self.grade, self.to, values[0], errors[0], tuple(found)), likelihood, values.size


def _design(effect: Effect, values: Values) -> tuple[Ints, Floats, Floats]:
    """Return the rows of the effect that can be estimated, the scale of each, and `[row, loan]`."""
    if effect.is_slope and not isinstance(values, Categories):
        blank, centred = np.isnan(values), np.nan_to_num(values - effect.centre)
        scales = np.array([centred.std(), 1.0])
        rows = np.flatnonzero([scales[0] > 0, _FEWEST_IN_A_CLASS <= blank.sum() < len(blank)])
        return rows, scales[rows], np.array([centred, blank])[rows] / scales[rows, None]
    classes = effect.classes(values)
    counts = np.bincount(classes, minlength=len(effect.rows))
    counts[counts.argmax()] = 0
    rows = np.flatnonzero(counts >= _FEWEST_IN_A_CLASS)
    return rows, np.ones(len(rows)), (classes == rows[:, None]).astype(float)


def _chosen(sample: _GradeMoves, data: CovariateHistory, longest_time: int) -> list[Effect]:
    """Return the form of each variable.

    Bins must improve the BIC. The time in grade and the previous grade must improve the AIC.

    The time is capped at `longest_time`, half of the history. A longer time is seen only at the last dates, so its
    effect could not be told from theirs.
    """
    own = [*data.predictors, *[LOAN_AGE] * (data.age is not None)]
    forms = {name: _unbinned(name, sample.columns[name]) for name in (PREVIOUS_GRADE, *own, *data.economy)}
    edges = tuple(float(edge) for edge in _TIME_EDGES if edge <= longest_time)
    forms = ({TIME_IN_GRADE: Effect(TIME_IN_GRADE, edges=edges)} if edges else {}) | forms
    _, likelihood, size = sample.fitted(list(forms.values()))

    def improves(name: str, form: Effect | None, cost: float) -> None:
        nonlocal forms, likelihood, size
        trial = {n: f for n, f in {**forms, name: form}.items() if f is not None}
        starts = dict(sample.starts)
        _, reached, needed = sample.fitted(list(trial.values()))
        if reached - cost * needed >= likelihood - cost * size:
            forms, likelihood, size = trial, reached, needed
        else:
            sample.starts.update(starts)

    moved = int(sample.moved.sum())
    for name in own:
        values = sample.columns[name]
        if not isinstance(values, Categories) and (cuts := _edges(values, moved // _MOVES_PER_BIN)):
            improves(name, Effect(name, edges=cuts), np.log(moved) / 2)
    improves(PREVIOUS_GRADE, None, 1)
    for kept in reversed(range(len(edges))):
        improves(TIME_IN_GRADE, Effect(TIME_IN_GRADE, edges=edges[:kept]) if kept else None, 1)
    return list(forms.values())


def _unbinned(name: str, values: Values) -> Effect:
    if isinstance(values, Categories):
        return Effect(name, levels=values.labels)
    known = values[~np.isnan(values)]
    if not len(known) or not np.ptp(known):
        return Effect(name, float(known[0]) if len(known) else 0.0)
    places = 2 - int(np.floor(np.log10(known.std())))
    return Effect(name, round(float(known.mean()), places))


def _edges(values: Floats, bins: int) -> tuple[float, ...]:
    """Return round edges of bins of about equal size. A value that many loans share, such as 0, gets its own bin."""
    known, bins = np.sort(values[~np.isnan(values)]), min(bins, _MOST_BINS)
    different, counts = np.unique(known, return_counts=True)
    if bins < 3 or len(different) < 3:
        return ()
    common = np.flatnonzero(counts[:-1] >= len(known) / bins)
    spread = float(np.subtract(*np.quantile(known, [0.75, 0.25])))

    def rounded(value: float) -> float:
        finer = int(np.clip(np.log10(abs(value) / spread), 0, 9)) if spread and value else 0
        return float(f"{value:.{3 + finer}g}")

    edges = {rounded(value) for value in known[np.arange(1, bins) * len(known) // bins]}
    edges |= {float(value) for place in common for value in different[place : place + 2]}
    ordered = np.array(sorted(edges))
    below = np.searchsorted(known, ordered)
    return tuple(ordered[np.diff(below, prepend=0) > 0][np.unique(below[below > 0]) < len(known)].tolist())
