"""A multinomial logit with a weak normal prior on each slope, so that every estimate is finite."""

from typing import NamedTuple

import numpy as np

from xlcredit._arrays import Floats, Ints
from xlcredit.migration.covariates.effects import odds_of

_MOST_STEPS, _MOST_HALVINGS = 100, 30


class Estimates(NamedTuple):
    coefficients: Floats
    """`[column, move]`."""
    std_errors: Floats
    log_likelihood: float


def fit_multinomial(
    design: Floats, outcome: Ints, precision: Floats, start: Floats, gain: float
) -> Estimates:
    """Use Newton's method until a step promises less than `gain` in log-likelihood.

    `design` is `[column, loan]`. `outcome` is the position of the move, or -1 for staying. `precision` is that of
    each coefficient's prior.
    """
    columns, moves = start.shape
    observed = design @ (outcome[:, None] == np.arange(moves))

    def evaluate(coefficients: Floats) -> tuple[float, float, Floats]:
        odds = odds_of(coefficients.T @ design)
        total = 1 + odds.sum(axis=0)
        likelihood = float((observed * coefficients).sum() - np.log(total).sum())
        return likelihood - float((precision * coefficients**2).sum()) / 2, likelihood, odds / total

    found, (value, likelihood, chances) = start, evaluate(start)
    for _ in range(_MOST_STEPS):
        gradient = (observed - design @ chances.T - precision * found).T.ravel()
        information = _information(design, chances) + np.diag(precision.T.ravel())
        step = np.linalg.solve(information, gradient)
        if step @ gradient < 2 * gain:
            break
        # Far from the maximum, a whole step can leave every chance at 0 or 1.
        step /= max(1, np.abs(step).max() / 4)
        for halvings in range(_MOST_HALVINGS):
            trial = found + step.reshape(moves, columns).T / 2**halvings
            if (reached := evaluate(trial))[0] > value:
                break
        else:
            break
        found, (value, likelihood, chances) = trial, reached
    errors = np.sqrt(np.diag(np.linalg.inv(information))).reshape(moves, columns).T
    return Estimates(found, errors, likelihood)


def _information(design: Floats, chances: Floats) -> Floats:
    moves, columns = len(chances), len(design)
    blocks = np.zeros((moves * columns, moves * columns))
    for start in range(0, design.shape[1], 4096):
        part, chance = design[:, start : start + 4096], chances[:, start : start + 4096]
        weighted = (chance[:, None, :] * part).reshape(moves * columns, -1)
        blocks -= weighted @ weighted.T
        own = (weighted @ part.T).reshape(moves, columns, columns)
        for move in range(moves):
            blocks[move * columns : (move + 1) * columns, move * columns : (move + 1) * columns] += own[move]
    return blocks
