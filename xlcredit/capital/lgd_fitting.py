"""Fits a fractional logit to past LGDs, tests it, and finds the downturn."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from xlcredit._arrays import Bools, Floats, share
from xlcredit._text import counted, quoted
from xlcredit.capital.lgd import LgdFit, LgdModel
from xlcredit.capital.lgd_screening import FEWEST_TO_TEST, rank_correlation, revealing_columns
from xlcredit.errors import RangeError
from xlcredit.scoring.columns import Values, as_categories, rows_of
from xlcredit.scoring.design import Term
from xlcredit.scoring.logit import fit_logit
from xlcredit.scoring.model import INTERCEPT, LogitModel
from xlcredit.scoring.newton import Likelihood, inverse, maximise
from xlcredit.scoring.tally import means_by_band, means_by_group

FEWEST_LGDS = 8
_FEWEST_IN_A_YEAR, _FEWEST_YEARS, _FEW_PER_TERM = 20, 3, 20
_MOST_BANDS = 10


def study_lgd(
    predictors: Mapping[str, Values], observed: Floats, year: Floats | None, *, cap: bool, chosen: bool
) -> LgdFit:
    """Screen the predictors, fit the model, and test it.

    `year` is that of each default, or NaN. A `chosen` predictor that reveals the outcome is named, but kept.
    """
    if len(observed) < FEWEST_LGDS:
        raise RangeError(
            f"There are {counted(len(observed), 'LGD')}, and a model needs at least {FEWEST_LGDS}."
        )
    lgd = observed.clip(0, 1) if cap else observed
    if not 0 < lgd.mean() < 1:
        raise RangeError(f"The mean LGD is {lgd.mean():.1%}. A model needs one that is between 0 and 100%.")
    suspects = dict(revealing_columns(predictors, observed)) if len(lgd) >= FEWEST_TO_TEST else {}
    left_out = {} if chosen else suspects
    columns = {name: values for name, values in predictors.items() if name not in left_out}
    terms, unused = _fractional_logit(columns, lgd)
    log_odds = LogitModel.from_terms((term.name, term.coefficient) for term in terms)
    fitted = _scored(log_odds, columns, len(lgd))
    years, shift = _by_year(fitted, lgd, year)
    model, bands = LgdModel(log_odds, shift), _bands(expit(fitted), lgd)
    tests: dict[str, float] = {}
    if len(lgd) >= FEWEST_TO_TEST:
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
    """Return the terms by Papke and Wooldridge's quasi-likelihood, and the columns that are left out.

    The method keeps the mean even where LGDs lie outside 0 to 1.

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
    # Without this slight pull toward 0, a level whose LGDs are all 0 would have no finite coefficient.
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
        "spearman": rank_correlation(predicted, actual),
    }
    return {name: float(value) for name, value in tests.items()}, _bands(predicted, actual)


def _bands(predicted: Floats, actual: Floats) -> Floats:
    return means_by_band(predicted, actual, min(_MOST_BANDS, max(len(actual) // 3, 1)))


def _by_year(log_odds: Floats, lgd: Floats, year: Floats | None) -> tuple[Floats, float | None]:
    """Return the table of years, and the shift at which the model gives the LGD of the year that it missed most."""
    from scipy.optimize import brentq

    if year is None or np.isnan(year).all():
        return np.zeros((0, 4)), None
    dated = ~np.isnan(year)
    years, group = np.unique(year[dated], return_inverse=True)
    table = np.column_stack([years, means_by_group(group, expit(log_odds[dated]), lgd[dated])])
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
