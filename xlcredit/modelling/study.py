"""A logit model fitted to all past loans, and tested on loans that a refit did not see."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from xlcredit import _limits
from xlcredit._arrays import Bools, Floats, Ints
from xlcredit._progress import progress
from xlcredit._text import counted, listed, quoted
from xlcredit.errors import InputError
from xlcredit.loaders.training import PastLoans
from xlcredit.scoring.columns import Categories, Values, rows_of
from xlcredit.scoring.logit import LogitFit, fit_logit
from xlcredit.scoring.model import LogitModel, Predictor, term_for
from xlcredit.scoring.newton import SeparationError
from xlcredit.scoring.sample import rows_with_blanks
from xlcredit.scoring.stability import population_stability
from xlcredit.scoring.validation import Validation, validate

_SIGNIFICANT = 0.05
_SUSPICIOUS_AUC = 0.98
_FEW_CODES = 12
_PROTECTED = re.compile(
    r"(?<![a-z])(sex|gender|male|female|marital|marriage|married|race|ethnic\w*|tribe|religion|nationality)(?![a-z])",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Method:
    firth: bool = False
    backward: float | None = None
    blanks: str = "term"
    seed: int = 1
    holdout: float = 0.3


@dataclass(frozen=True)
class Holdout:
    """The loans that were held back, scored by a refit to the rest."""

    rows: Ints
    pd: Floats
    defaulted: Floats
    validation: Validation
    psi: float
    """Of their PDs against those of the rest."""
    refit: LogitFit
    unscored: int
    """Loans with a level or a blank that the refit never saw."""


@dataclass(frozen=True)
class Study:
    loans: PastLoans
    method: Method
    fit: LogitFit
    in_sample: Validation
    holdout: Holdout | None
    why_no_holdout: str = ""

    @property
    def warnings(self) -> list[str]:
        warnings = [*self.loans.doubts, *self.fit.warnings]
        if self.in_sample.auc > _SUSPICIOUS_AUC:
            warnings.append(
                "The model ranks loans almost perfectly. Check that no predictor reveals the outcome."
            )
        if protected := [quoted(p.name) for p in self.fit.model.predictors if _is_protected(p)]:
            warnings.append(
                f"The model uses {listed(protected)}. Many jurisdictions bar sex, marital status, race or religion "
                "from lending decisions. Check yours, or leave the column out with --exclude."
            )
        if self.holdout is None:
            return [*warnings, f"The model was not tested out of sample. {self.why_no_holdout}"]
        if not self.holdout.validation.auc_low > 0.5:
            warnings.append("Out of sample, the model is not shown to rank loans better than chance.")
        if self.holdout.validation.deciles.hosmer_lemeshow_p() < _SIGNIFICANT:
            warnings.append(
                "Out of sample, default rates differ from the PDs by more than chance (Hosmer-Lemeshow test)."
            )
        return warnings

    @property
    def remarks(self) -> list[str]:
        fit, holdout = self.fit, self.holdout
        remarks = self.loans.training.remarks(fit.left_out, fit.rows_with_blanks, fit.rows_dropped)
        predictors = self.loans.training.predictors.items()
        if codes := [quoted(n) for n, values in predictors if n not in fit.left_out and _like_codes(values)]:
            remarks.append(
                f"Read as quantities, but with few different values: {listed(codes)}. Name any that are codes "
                "with --categories."
            )
        if holdout and holdout.refit.firth and not fit.firth:
            remarks.append("The refit used Firth's method, because its share of the loans showed separation.")
        if holdout and holdout.unscored:
            remarks.append(
                f"Not tested: {counted(holdout.unscored, 'held-back loan')} with a level or a blank that the "
                "refit never saw."
            )
        return remarks

    @property
    def figures(self) -> dict[str, object]:
        """For JSON. The AUC, Gini, KS and Brier score are out of sample, and None if there was no such test."""
        fit, tested = self.fit, self.holdout and self.holdout.validation
        out_of_sample = {
            name: getattr(tested, name, np.nan)
            for name in ("auc", "auc_low", "auc_high", "gini", "ks", "brier")
        }
        return {
            "observations": round(fit.observations),
            "defaults": round(fit.defaults),
            "bad_value": self.loans.bad,
            "rows_left_out": int((~self.loans.training.used).sum()) + fit.rows_dropped,
            "rows_with_blanks": fit.rows_with_blanks,
            "columns_left_out": {**self.loans.training.left_out, **fit.left_out},
            "null_deviance": fit.null_deviance,
            "residual_deviance": fit.residual_deviance,
            "aic": fit.aic,
            **{name: None if np.isnan(value) else value for name, value in out_of_sample.items()},
            "auc_in_sample": self.in_sample.auc,
            "seed": self.method.seed,
            "coefficients": fit.model.terms,
            "warnings": self.warnings,
        }


@dataclass(frozen=True)
class _Loans:
    """One row for each loan."""

    rows: Ints
    predictors: Mapping[str, Values]
    defaulted: Floats

    def __getitem__(self, which: Ints | Bools) -> "_Loans":
        return _Loans(self.rows[which], rows_of(self.predictors, which), self.defaulted[which])

    def pds(self, model: LogitModel) -> Floats:
        """NaN for a loan that the model cannot score."""
        parts = (predictor.contributions(self.predictors[predictor.name]) for predictor in model.predictors)
        pds: Floats = expit(sum(parts, np.full(len(self.rows), model.intercept)))
        return pds


def study(past: PastLoans, method: Method) -> Study:
    training = past.training
    fit = fit_logit(
        training.predictors,
        past.defaulted,
        weights=past.weights,
        firth=method.firth,
        backward=method.backward,
        blanks=method.blanks,
        references=training.references,
    )
    loans = _loan_by_loan(past)
    if fit.rows_dropped:
        loans = loans[~rows_with_blanks(loans.predictors, len(loans.rows))]
    in_sample = validate(loans.pds(fit.model), loans.defaulted)
    progress("Testing the model", 0.5)
    try:
        return Study(past, method, fit, in_sample, _holdout(loans, method))
    except InputError as error:
        return Study(past, method, fit, in_sample, None, str(error))


def _is_protected(predictor: Predictor) -> bool:
    return any(map(_PROTECTED.search, (predictor.name, *predictor.levels)))


def _like_codes(values: Values) -> bool:
    """Two values fit alike as a quantity and as a category, so only three or more matter."""
    if isinstance(values, Categories):
        return False
    known = values[~np.isnan(values)]
    return not (known % 1).any() and 2 < len(np.unique(known)) <= _FEW_CODES


def _loan_by_loan(past: PastLoans) -> _Loans:
    """Groups are taken apart, so that the split draws loans and not whole groups."""
    terms = {term_for(name): values for name, values in past.training.predictors.items()}
    loans = _Loans(past.training.rows, terms, past.defaulted)
    if past.weights is None:
        return loans
    if (past.weights % 1).any():
        raise InputError("The weights must be whole numbers of loans here. LOGIT_FIT takes any weights.")
    _limits.check_limit(past.weights.sum(), _limits.ROWS, "loans in the groups", "Use LOGIT_FIT.")
    bad = np.rint(past.weights * past.defaulted)
    counts = np.column_stack([past.weights - bad, bad]).astype(int).ravel()
    cells = np.repeat(np.arange(len(counts)), counts)
    return replace(loans[cells // 2], defaulted=(cells % 2).astype(float))


def _holdout(loans: _Loans, method: Method) -> Holdout:
    held = _split(loans.defaulted, method)
    rest, tested = loans[~held], loans[held]

    def refitted(firth: bool) -> LogitFit:
        return fit_logit(rest.predictors, rest.defaulted, firth=firth, backward=method.backward)

    try:
        refit = refitted(method.firth)
    except SeparationError:
        refit = refitted(True)
    pds = tested.pds(refit.model)
    scored = ~np.isnan(pds)
    tested, pds = tested[scored], pds[scored]
    validation = validate(pds, tested.defaulted)
    psi = population_stability(rest.pds(refit.model), pds).psi
    return Holdout(tested.rows, pds, tested.defaulted, validation, psi, refit, int((~scored).sum()))


def _split(defaulted: Floats, method: Method) -> Bools:
    """The same share of the good and of the bad loans, drawn at random."""
    # NumPy promises that RandomState, unlike its newer generators, draws alike in every release.
    random = np.random.RandomState(method.seed)
    held = np.zeros(len(defaulted), bool)
    for outcome in (0, 1):
        rows = np.flatnonzero(defaulted == outcome)
        count = round(method.holdout * len(rows))
        if not 2 <= count <= len(rows) - 2:
            raise InputError("There are too few good or bad loans to hold some back.")
        held[random.permutation(rows)[:count]] = True
    return held
