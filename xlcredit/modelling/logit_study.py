"""A logit model fitted to all past loans, and tested."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from xlcredit._text import key, listed, quoted
from xlcredit.loaders.training import PastLoans
from xlcredit.modelling.stability import shift_of_values
from xlcredit.modelling.study import Study, run_tests
from xlcredit.modelling.trials import LoanRows, TrialPlan
from xlcredit.scoring.cautions import protected_warnings
from xlcredit.scoring.columns import Categories, Values
from xlcredit.scoring.logit import LogitFit, fit_logit
from xlcredit.scoring.newton import SeparationError
from xlcredit.scoring.sample import rows_with_blanks

_FEW_CODES = 12


@dataclass(frozen=True)
class LogitMethod:
    firth: bool = False
    backward: float | None = None
    blanks: str = "term"


@dataclass(frozen=True)
class LogitStudy(Study):
    method: LogitMethod
    fit: LogitFit

    @property
    def left_out(self) -> Mapping[str, str]:
        return self.fit.left_out

    @property
    def rows_dropped(self) -> int:
        return self.fit.rows_dropped

    @property
    def remarks(self) -> list[str]:
        fit, holdout = self.fit, self.tests.holdout
        remarks = self.loans.training.remarks(fit.left_out, fit.rows_with_blanks, fit.rows_dropped)
        predictors = self.loans.training.predictors.items()
        if codes := [quoted(n) for n, values in predictors if n not in fit.left_out and _like_codes(values)]:
            remarks.append(
                f"Read as quantities, but with few different values: {listed(codes)}. Name any that are codes "
                "with --categories."
            )
        if holdout and isinstance(holdout.refit, LogitFit) and holdout.refit.firth and not fit.firth:
            remarks.append("The refit used Firth's method, because its share of the loans showed separation.")
        return remarks + self._untested()

    def _model_warnings(self) -> Iterator[str]:
        yield from self.fit.warnings
        yield from protected_warnings(self.fit.model.predictors)

    def _model_figures(self) -> dict[str, object]:
        fit = self.fit
        return {
            "kind": "logit",
            "observations": round(fit.observations),
            "defaults": round(fit.defaults),
            "rows_with_blanks": fit.rows_with_blanks,
            "null_deviance": fit.null_deviance,
            "residual_deviance": fit.residual_deviance,
            "aic": fit.aic,
            "coefficients": fit.model.terms,
        }


def study_logit(past: PastLoans, method: LogitMethod, plan: TrialPlan) -> LogitStudy:
    training = past.training
    fit = fit_logit(
        training.predictors,
        past.defaulted,
        weights=past.weights,
        firth=method.firth,
        backward=method.backward,
        blanks=method.blanks,
        references=training.references,
        special=training.special,
    )
    loans = LoanRows.of(past)
    if fit.rows_dropped:
        loans = loans[~rows_with_blanks(loans.predictors, len(loans.rows))]

    def refit(rest: LoanRows, firth: bool = method.firth) -> LogitFit:
        try:
            return fit_logit(
                rest.predictors,
                rest.defaulted,
                weights=rest.weights,
                firth=firth,
                backward=method.backward,
                special=training.special,
            )
        except SeparationError:
            if firth:
                raise
            return refit(rest, True)

    used = {key(predictor.name) for predictor in fit.model.predictors}
    columns = {name: values for name, values in loans.predictors.items() if key(name) in used}
    tests = run_tests(
        past,
        loans,
        loans.validated(loans.pds(fit.model)),
        plan,
        refit,
        lambda second: tuple(shift_of_values(*column, second) for column in columns.items()),
    )
    return LogitStudy(past, tests, method, fit)


def _like_codes(values: Values) -> bool:
    """Tell whether a column of numbers looks like codes.

    Two values fit alike as a quantity and as a category, so only three or more matter.
    """
    if isinstance(values, Categories):
        return False
    known = values[~np.isnan(values)]
    return not (known % 1).any() and 2 < len(np.unique(known)) <= _FEW_CODES
