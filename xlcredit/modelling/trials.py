"""Tests of a method on loans that its fit did not see: a random hold-out, cross-validation and later loans."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from xlcredit import _limits
from xlcredit._arrays import Bools, Floats, Ints, sums_by
from xlcredit._progress import progress
from xlcredit._text import key
from xlcredit.errors import InputError
from xlcredit.loaders.applicants import ScoringModel, pds_of, total_score
from xlcredit.loaders.training import PastLoans
from xlcredit.scoring.columns import Values, rows_of
from xlcredit.scoring.logit import LogitFit
from xlcredit.scoring.points.fitting import ScorecardFit
from xlcredit.scoring.stability import population_stability
from xlcredit.scoring.validation import Validation, validate

_TOO_FEW = "There are too few good or bad loans to hold some back."


@dataclass(frozen=True)
class TrialPlan:
    seed: int = 1
    holdout: float = 0.3
    folds: int = 0
    split_date: float | None = None
    """The day or period from which loans count as later. By default the latest `holdout` of them do."""


@dataclass(frozen=True)
class LoanRows:
    """Past loans with a row for each loan, so that a split draws loans and not whole groups."""

    rows: Ints
    predictors: Mapping[str, Values]
    defaulted: Floats
    weights: Floats | None = None
    """Only for weights that are not whole numbers of loans."""
    loan_ids: Ints | None = None
    dates: Floats | None = None

    @classmethod
    def of(cls, past: PastLoans) -> "LoanRows":
        training = past.training
        loans = cls(training.rows, training.predictors, past.defaulted, None, past.loan_ids, past.dates)
        if past.weights is None:
            return loans
        if (past.weights % 1).any():
            return replace(loans, weights=past.weights)
        _limits.check_limit(past.weights.sum(), _limits.ROWS, "loans in the groups", "Use LOGIT_FIT.")
        bad = np.rint(past.weights * past.defaulted)
        counts = np.column_stack([past.weights - bad, bad]).astype(int).ravel()
        cells = np.repeat(np.arange(len(counts)), counts)
        return replace(loans[cells // 2], defaulted=(cells % 2).astype(float))

    def __getitem__(self, which: Ints | Bools) -> "LoanRows":
        return LoanRows(
            self.rows[which],
            rows_of(self.predictors, which),
            self.defaulted[which],
            None if self.weights is None else self.weights[which],
            None if self.loan_ids is None else self.loan_ids[which],
            None if self.dates is None else self.dates[which],
        )

    @property
    def test_weights(self) -> Floats | None:
        """Weights with a mean of 1. A row is one piece of evidence, however many loans it stands for."""
        return None if self.weights is None else self.weights / self.weights.mean()

    def column(self, name: str) -> Values:
        return next(values for own, values in self.predictors.items() if key(own) == key(name))

    def scores(self, model: ScoringModel) -> Floats:
        """Return each loan's points or log-odds, or NaN if the model cannot score it."""
        parts = [predictor.contributions(self.column(predictor.name)) for predictor in model.predictors]
        return total_score(model, parts, len(self.rows))

    def pds(self, model: ScoringModel) -> Floats:
        return pds_of(model, self.scores(model))

    def validated(self, pds: Floats) -> Validation:
        return validate(pds, self.defaulted, weights=self.test_weights)


Refit = Callable[[LoanRows], LogitFit | ScorecardFit]


@dataclass(frozen=True)
class Trial:
    """Some loans, scored by a refit to the rest."""

    tested: LoanRows
    """With no predictors."""
    pd: Floats
    validation: Validation
    psi: float
    """Of their PDs against those of the rest."""
    refit: LogitFit | ScorecardFit
    unscored: int
    """Loans with a level or a blank that the refit never saw."""


def trial(loans: LoanRows, held: Bools, refit: Refit) -> Trial:
    """Repeat the whole fit without the `held` loans, and test it on them."""
    rest, tested = loans[~held], loans[held]
    fit = refit(rest)
    pds = tested.pds(fit.model)
    scored = ~np.isnan(pds)
    tested, pds = replace(tested, predictors={})[scored], pds[scored]
    psi = population_stability(rest.pds(fit.model), pds).psi
    return Trial(tested, pds, tested.validated(pds), psi, fit, int((~scored).sum()))


def random_split(loans: LoanRows, plan: TrialPlan) -> Bools:
    """Mark the same share of the good and of the bad loans, drawn at random."""
    units, shuffled = _shuffled(loans, plan.seed)
    held = np.zeros(units.max() + 1, bool)
    for drawn in shuffled:
        count = round(plan.holdout * len(drawn))
        if not 2 <= count <= len(drawn) - 2:
            raise InputError(_TOO_FEW)
        held[drawn[:count]] = True
    return held[units]


def cross_validated(loans: LoanRows, plan: TrialPlan, refit: Refit) -> tuple[Validation, ...]:
    """Return the test of each fold, by a refit to the other folds."""
    units, shuffled = _shuffled(loans, plan.seed)
    folds = np.zeros(units.max() + 1, int)
    for drawn in shuffled:
        if len(drawn) < 2 * plan.folds:
            raise InputError(f"There are too few good or bad loans for {plan.folds} folds.")
        folds[drawn] = np.arange(len(drawn)) % plan.folds
    tests = []
    for fold in range(plan.folds):
        progress("Cross-validating", fold / plan.folds)
        tests.append(trial(loans, folds[units] == fold, refit).validation)
    return tuple(tests)


def first_later_date(dates: Floats, plan: TrialPlan) -> float:
    """Return the date from which loans count as later. Loans of one date are never split."""
    distinct, counts = np.unique(dates, return_counts=True)
    if plan.split_date is not None:
        if not distinct[0] < plan.split_date <= distinct[-1]:
            raise InputError("--split-date must leave some loans before it, and some on or after it.")
        return float(distinct[np.searchsorted(distinct, plan.split_date)])
    if len(distinct) < 2:
        raise InputError("Every loan has the same date, so there are no later loans. Check --date.")
    later = 1 - np.cumsum(counts)[:-1] / len(dates)
    return float(distinct[1 + np.abs(later - plan.holdout).argmin()])


def _shuffled(loans: LoanRows, seed: int) -> tuple[Ints, list[Ints]]:
    """Return each row's unit, and the good and the bad units in random order. A loan's rows are one unit."""
    units = (
        np.arange(len(loans.rows))
        if loans.loan_ids is None
        else np.unique(loans.loan_ids, return_inverse=True)[1]
    )
    bad = sums_by(units, loans.defaulted, 0) > 0
    # NumPy promises that RandomState, unlike its newer generators, draws alike in every release.
    random = np.random.RandomState(seed)
    return units, [random.permutation(np.flatnonzero(bad == outcome)) for outcome in (False, True)]
