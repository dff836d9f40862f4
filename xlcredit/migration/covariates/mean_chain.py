"""The one Markov chain that moves a whole book through the grades as its loans' own models do together."""

from dataclasses import replace

import numpy as np

from xlcredit._arrays import Floats, share
from xlcredit.migration.covariates.model import CovariateModel
from xlcredit.migration.covariates.states import LoanStates
from xlcredit.migration.semimarkov import SemiMarkov


def mean_chain(model: CovariateModel, loans: LoanStates, weights: Floats, economy: Floats) -> SemiMarkov:
    """Return a matrix for each period of `economy`, from the moves that the weighted loans are expected to make.

    A default grade, and one that no loan is in, takes the mean of the moves that the loans would make from there.
    Early repayment is a last grade, if the model has it.
    """
    size, weights = len(model.outcomes), weights + 1e-9
    moves = np.zeros((len(economy), size, size))
    moves[:, :-1] = model.projection(loans, economy).moves(weights)
    series = {
        one.name: np.full(len(loans), value) for one, value in zip(model.series, economy[0], strict=True)
    }
    for grade in range(size - 1):
        if (empty := moves[:, grade].sum(axis=1) < 1e-200).any():
            ones = np.ones(len(loans), int)
            there = replace(loans, grade=grade * ones, previous=-ones, watched=ones, known=ones > 0)
            moves[empty, grade] = weights @ model.probabilities(
                there.grade, there.columns(model.grades) | series
            )
    hazard = share(moves, moves.sum(axis=2, keepdims=True)) * (1 - np.eye(size))
    kept = size if any(size - 1 in equation.to for equation in model.equations) else size - 1
    return SemiMarkov(model.outcomes[:kept], hazard[:, :kept, None, :kept])
