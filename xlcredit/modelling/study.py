"""A model fitted to all past loans, with the tests of its method. This is what every kind of model shares."""

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from xlcredit._arrays import Bools
from xlcredit._progress import progress
from xlcredit._text import counted, listed, quoted
from xlcredit.errors import InputError
from xlcredit.loaders.training import PastLoans
from xlcredit.modelling.stability import VariableShift
from xlcredit.modelling.trials import (
    LoanRows,
    Refit,
    Trial,
    TrialPlan,
    cross_validated,
    first_later_date,
    random_split,
    trial,
)
from xlcredit.scoring.model import YEAR
from xlcredit.scoring.validation import Validation

_SIGNIFICANT = 0.05
_SUSPICIOUS_AUC = 0.98
_LARGE_SHIFT = 0.25
_MEASURES = ("auc", "auc_low", "auc_high", "gini", "ks", "brier")
T = TypeVar("T")


@dataclass
class ModelTests:
    """The evidence for a model. A test that the loans could not support is absent, and `gaps` says why."""

    plan: TrialPlan
    in_sample: Validation
    holdout: Trial | None = None
    folds: tuple[Validation, ...] = ()
    later: Trial | None = None
    later_from: str = ""
    """The first date of the later loans, where the loans have dates."""
    shifts: tuple[VariableShift, ...] = ()
    """Later loans against earlier ones if there are dates, and otherwise the hold-out against the rest."""
    gaps: list[str] = field(default_factory=list)

    @property
    def fold_aucs(self) -> list[float]:
        return [fold.auc for fold in self.folds]


def run_tests(
    past: PastLoans,
    loans: LoanRows,
    in_sample: Validation,
    plan: TrialPlan,
    refit: Refit,
    shifts: Callable[[Bools], tuple[VariableShift, ...]],
) -> ModelTests:
    """Test the method `refit`. `shifts` compares the variables of some marked loans with those of the others."""
    tests = ModelTests(plan, in_sample)

    def attempt(gap: str, test: Callable[[], T]) -> T | None:
        try:
            return test()
        except InputError as error:
            tests.gaps.append(f"{gap} {error}")
            return None

    progress("Testing the model", 0.5)
    untested = "The model was not tested out of sample."
    held = attempt(untested, lambda: random_split(loans, plan))
    second = held
    if held is not None:
        tests.holdout = attempt(untested, lambda: trial(loans, held, refit))
    if plan.folds:
        tests.folds = (
            attempt("There is no cross-validation.", lambda: cross_validated(loans, plan, refit)) or ()
        )
    if loans.dates is not None:
        first = first_later_date(loans.dates, plan)
        second = later = loans.dates >= first
        tests.later_from = (
            str(dt.date.fromordinal(int(first))) if past.dates_are_days else f"period {first:.0f}"
        )
        tests.later = attempt("The model was not tested out of time.", lambda: trial(loans, later, refit))
    if (compared := second) is not None:
        tests.shifts = attempt("Stability was not measured.", lambda: shifts(compared)) or ()
    return tests


@dataclass(frozen=True)
class Study(ABC):
    loans: PastLoans
    tests: ModelTests

    @property
    @abstractmethod
    def left_out(self) -> Mapping[str, str]:
        """Each predictor that the fit itself left out, and the reason."""

    @property
    @abstractmethod
    def remarks(self) -> list[str]:
        """What was done with the data."""

    @abstractmethod
    def _model_warnings(self) -> Iterator[str]: ...

    @abstractmethod
    def _model_figures(self) -> dict[str, object]: ...

    @property
    def rows_dropped(self) -> int:
        """The rows that were left out for a blank predictor."""
        return 0

    @property
    def horizon_months(self) -> float:
        return self.loans.horizon_months or YEAR

    @property
    def warnings(self) -> list[str]:
        return [*self.loans.doubts, *self._model_warnings(), *self._test_warnings(), *self.tests.gaps]

    @property
    def figures(self) -> dict[str, object]:
        """For JSON. The AUC, Gini, KS and Brier score are out of sample, and None if there was no such test."""
        tests, loans = self.tests, self.loans
        weights = np.ones(len(loans.defaulted)) if loans.weights is None else loans.weights
        aucs = tests.fold_aucs
        return {
            "observations": round(weights.sum()),
            "defaults": round(float(weights @ loans.defaulted)),
            "bad_value": loans.bad,
            "horizon_months": self.horizon_months,
            "rows_left_out": int((~loans.training.used).sum()) + self.rows_dropped,
            "columns_left_out": {**loans.training.left_out, **self.left_out},
            **_measures(tests.holdout),
            "auc_in_sample": tests.in_sample.auc,
            "cross_validation": {"auc": float(np.mean(aucs)), "folds": aucs} if aucs else None,
            "out_of_time": tests.later
            and {"from": tests.later_from, **_measures(tests.later), "psi": tests.later.psi},
            "stability": {shift.name: shift.stability.psi for shift in tests.shifts},
            "seed": tests.plan.seed,
            **self._model_figures(),
            "warnings": self.warnings,
        }

    def _untested(self) -> list[str]:
        trials = {"held-back loan": self.tests.holdout, "later loan": self.tests.later}
        return [
            f"Not tested: {counted(own.unscored, noun)} with a level or a blank that the refit never saw."
            for noun, own in trials.items()
            if own and own.unscored
        ]

    def _test_warnings(self) -> Iterator[str]:
        tests = self.tests
        if tests.in_sample.auc > _SUSPICIOUS_AUC:
            yield "The model ranks loans almost perfectly. Check that no predictor reveals the outcome."
        for name, own in (("Out of sample", tests.holdout), ("Out of time", tests.later)):
            if own and not own.validation.auc_low > 0.5:
                yield f"{name}, the model is not shown to rank loans better than chance."
            if own and own.validation.deciles.hosmer_lemeshow_p() < _SIGNIFICANT:
                yield f"{name}, default rates differ from the PDs by more than chance (Hosmer-Lemeshow test)."
        if (
            tests.holdout
            and tests.later
            and tests.later.validation.auc_high < tests.holdout.validation.auc_low
        ):
            yield "The model ranks later loans clearly worse than loans drawn at random, so it may age quickly."
        moved = [quoted(shift.name) for shift in tests.shifts if shift.stability.psi >= _LARGE_SHIFT]
        if moved and tests.later_from:
            yield f"Later loans differ much from earlier ones in {listed(moved)} (a PSI of {_LARGE_SHIFT} or more)."


def _measures(own: Trial | None) -> dict[str, float | None]:
    values = {name: getattr(own and own.validation, name, np.nan) for name in _MEASURES}
    return {name: None if np.isnan(value) else value for name, value in values.items()}
