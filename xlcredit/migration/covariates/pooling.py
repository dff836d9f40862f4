"""Lets a few thousand loans stand for a large book, so that only their curves need to be computed."""

from typing import NamedTuple

import numpy as np

from xlcredit._arrays import Floats, Ints, share, sums_by
from xlcredit.migration.covariates.model import CovariateModel
from xlcredit.migration.covariates.states import LOAN_AGE, LoanStates
from xlcredit.scoring.columns import Categories

_SAMPLE = 1000
_FIRST_STEP = 0.01
_COARSER = np.array([1.0, 2.0, 8.0])
"""The steps of the three scores: the one-year PD, what the lifetime PD adds to it, and early repayment."""
_CELLS = 1 << 22


class Pooled(NamedTuple):
    pool: Ints
    """The pool of each loan."""
    members: Ints
    """The loan that stands for each pool."""


def pool_loans(model: CovariateModel, loans: LoanStates, periods: int, most: int) -> Pooled:
    """Return about `most` pools at most, each of loans of one grade whose PDs and repayment are nearly the same.

    Exact curves for a sample show how those depend on the log-odds of the moves. That gives every loan three
    scores, which are rounded. The loan nearest to a pool's mean stands for it.
    """
    if len(loans) <= most:
        return Pooled(np.arange(len(loans)), np.arange(len(loans)))
    pool = np.zeros(len(loans), np.intp)
    members: list[int] = []
    own: Ints
    chosen: Ints
    sizes = np.bincount(loans.grade, minlength=len(model.grades))
    weights = np.sqrt(sizes) * ~model.default
    for grade in np.flatnonzero(sizes):
        rows = np.flatnonzero(loans.grade == grade)
        allowed = max(int(most * share(weights[grade], weights.sum())), 1)
        if model.default[grade]:
            own, chosen = np.zeros(len(rows), np.intp), np.zeros(1, np.intp)
        elif len(rows) <= allowed:
            own = chosen = np.arange(len(rows))
        else:
            own, chosen = _rounded(_scores(model, loans.take(rows), periods), allowed)
        pool[rows] = own + len(members)
        members += rows[chosen].tolist()
    return Pooled(pool, np.array(members))


def pooling_errors(
    model: CovariateModel, loans: LoanStates, pooled: Pooled, periods: int
) -> tuple[float, float]:
    """Return the mean size of the relative error in a loan's PD over `periods`, and the relative error of their sum.

    They are measured on a sample that the scores were not fitted to.
    """
    performing = np.flatnonzero(~model.default[loans.grade])
    if len(pooled.members) == len(loans) or not performing.size:
        return 0.0, 0.0
    drawn, economy = np.random.RandomState(2).choice(performing, _SAMPLE), model.economy({}, periods)
    exact, used = (
        model.pds(loans.take(rows), economy) for rows in (drawn, pooled.members[pooled.pool[drawn]])
    )
    return float(np.abs(share(used, exact, 1) - 1).mean()), float(share(used.sum(), exact.sum(), 1) - 1)


def _scores(model: CovariateModel, loans: LoanStates, periods: int) -> Floats:
    """Return `[score, loan]`."""
    drawn = np.random.RandomState(1).randint(len(loans), size=_SAMPLE)
    exits = model.exits(loans.take(drawn), model.economy({}, max(periods, model.per_year)))
    chances = [exits.default[:, : model.per_year], exits.default, exits.repaid[:, : 3 * model.per_year]]
    targets = np.log(np.array([chance.sum(axis=1) for chance in chances]).clip(1e-12))
    columns = model.within_range(loans.columns(model.grades))
    scores = np.zeros((3, len(loans)))
    # Each variable has a few features: its effects on the moves. Their weights then make one table or slope.
    effects = [
        effect
        for equation in model.equations
        for effect in equation.effects
        if effect.variable in columns and not model.default[equation.grade]
        if equation.grade == loans.grade[0]
        or effect.variable in loans.predictors
        or effect.variable == LOAN_AGE
    ]
    if not effects:
        return scores
    features = np.hstack([effect.of(columns[effect.variable][drawn]) for effect in effects])
    features -= features.mean(axis=0)
    # A light ridge keeps the weights sound for classes that the sample hardly holds.
    gram = features.T @ features + 1e-3 * np.eye(features.shape[1])
    weights = np.linalg.solve(gram, features.T @ (targets.T - targets.mean(axis=1)))
    fitted = features @ weights
    if fitted[:, 0].any():
        weights[:, 1:] -= np.outer(
            weights[:, 0], fitted[:, 0] @ fitted[:, 1:] / (fitted[:, 0] @ fitted[:, 0])
        )
    first = 0
    slopes: dict[str, Floats] = {}
    for effect in effects:
        table = (effect.coefficients @ weights[first : first + effect.coefficients.shape[1]]).T
        first += effect.coefficients.shape[1]
        if effect.is_slope:
            table[:, 1] += table[:, 0] * effect.centre
            slopes[effect.variable] = slopes.get(effect.variable, 0) + table
        else:
            scores += table.take(effect.classes(columns[effect.variable]), axis=1)
    for name, table in slopes.items():
        values = columns[name]
        if not isinstance(values, Categories):
            scores += np.where(np.isnan(values), table[:, 1:], table[:, :1] * values)
    return scores


def _rounded(scores: Floats, most: int) -> tuple[Ints, Ints]:
    """Return each loan's cell in the finest grid that has at most `most` cells in use, and each cell's middle loan."""
    scaled = (scores - scores.min(axis=1, keepdims=True)) / _COARSER[:, None]
    spans, step = scaled.max(axis=1), _FIRST_STEP
    trial = scaled[:, :: max(scaled.shape[1] // 50_000, 1)]

    def cells(values: Floats) -> Ints:
        sizes = (spans / step).astype(np.intp) + 1
        first, second, third = (values / step).astype(np.intp)
        numbered: Ints = (first * sizes[1] + second) * sizes[2] + third
        return numbered

    while np.prod(spans / step + 1) > _CELLS or len(np.unique(cells(trial))) > most:
        step *= 1.15
    cell = cells(scaled)
    pool = ((np.bincount(cell) > 0).cumsum() - 1)[cell]
    counts = np.bincount(pool)
    distance = sum((row - (sums_by(pool, row, len(counts)) / counts)[pool]) ** 2 for row in scaled)
    nearest = np.full(len(counts), np.inf)
    np.minimum.at(nearest, pool, distance)
    middle = np.flatnonzero(distance == nearest[pool])
    return pool, middle[np.unique(pool[middle], return_index=True)[1]]
