"""Finds what a history cannot support, and the columns that a move may not use."""

from dataclasses import replace

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints, share, sums_by
from xlcredit._text import counted, listed, quoted
from xlcredit.errors import MissingError, RangeError
from xlcredit.migration.covariates.states import CovariateHistory
from xlcredit.migration.economy import SPARE_DATES
from xlcredit.scoring.columns import Categories, Values, blanks_in

FEWEST_DEFAULTS = 10
REVEALS = "it reveals the outcome"
_TOO_GOOD_AUC, _SUSPICIOUS_AUC = 0.98, 0.85
_NEARLY_ALL, _ENOUGH_TO_SUSPECT = 0.9, 20
_ROWS_LOOKED_AT = 400_000
_CLASSES = 200


def check_support(data: CovariateHistory) -> None:
    """Raise an error that says what is lacking, if the history cannot give a model."""
    moves, names = data.moves, np.array(data.grades)
    grade = data.history.panel[moves.date, moves.loan]
    if not len(grade):
        also = " at which the economic series are known" * bool(data.economy)
        raise MissingError(f"No loan has a grade at two successive dates{also}. Check the dates and the ids.")
    defaults = int((np.append(data.default, False)[moves.to] & ~data.default[grade]).sum())
    if defaults < FEWEST_DEFAULTS:
        raise RangeError(
            f"The history has {counted(defaults, 'default')}, and this model needs at least {FEWEST_DEFAULTS}. "
            f"Its grades are {listed(names)}, and default is {listed(names[data.default])}. Add history. With few "
            "defaults, give the history to the report, or use PLUTO_TASCHE."
        )
    unseen = (np.bincount(grade, minlength=len(names)) == 0) & ~data.default
    if unseen.any():
        raise MissingError(
            f"No loan is seen in {listed(names[unseen])} and again a period later. Add history, or merge grades."
        )
    dates = len(np.unique(moves.date))
    if data.economy and dates < (needed := len(data.economy) + SPARE_DATES):
        raise RangeError(
            f"Moves begin at only {counted(dates, 'date')}, and the effects of {listed(map(quoted, data.economy))} "
            f"need at least {needed}. Add history, or use fewer economic series."
        )


def screened(data: CovariateHistory) -> tuple[CovariateHistory, dict[str, str], list[str]]:
    """Return the history without the columns that may not be used, the reason for each, and warnings of others.

    A predictor that is the same for all loans at each date becomes an economic series.
    """
    left_out, economy = {}, dict(data.economy)
    present = data.history.panel >= 0
    for name, values in data.predictors.items():
        numbers = (
            np.where(values.codes < 0, np.nan, values.codes) if isinstance(values, Categories) else values
        )
        if (by_date := _by_date(numbers, present)) is not None:
            economy[name] = by_date
            if isinstance(values, Categories):
                left_out[name] = "it only tells the date, and later dates have no such level"
    moved = {name: "" for name in economy if name in data.predictors}
    data = replace(data.without(moved), economy=economy)
    for name, series in economy.items():
        steps = np.diff(series[~np.isnan(series)])
        if not steps.any():
            left_out[name] = "it never changes"
        elif len(steps) > 1 and (np.ptp(steps) <= 0.11 * np.abs(steps).min() or _counts_dates(series)):
            left_out[name] = "it only tells the date"
    data = data.without(left_out)
    unusable, suspect = _leaks(data)
    warnings = [
        f"{quoted(name)} may leak the outcome: {sign}. Check that each value was known at its row's date, and "
        "leave the column out if it was not."
        for name, sign in suspect.items()
    ]
    return data.without(unusable), left_out | unusable, warnings


def _counts_dates(series: Floats) -> bool:
    """Tell a month's number, which goes up by 1 and begins again, and a date written as 202501."""
    known = series[~np.isnan(series)]
    return bool((known % 1 == 0).all() and (np.diff(known) == 1).mean() >= 0.75)


def _by_date(values: Floats, present: Bools) -> Floats | None:
    """Return the one value of each date, or None if the loans of some date differ."""
    found = np.full(len(values), np.nan)
    compared = False
    for date, (row, there) in enumerate(zip(values, present, strict=True)):
        known = row[there & ~np.isnan(row)]
        if len(known) and (np.ptp(known) or 2 * len(known) < there.sum()):
            return None
        compared |= len(known) > 1
        found[date] = known[0] if len(known) else found[date - 1]
    return found if compared else None


def _leaks(data: CovariateHistory) -> tuple[dict[str, str], dict[str, str]]:
    """Return the predictors that cannot be used, and those that are only suspect. Each has its reason."""
    panel, default = data.history.panel, np.append(data.default, [False] * 3)
    moves = data.moves.take(~default[panel[data.moves.date, data.moves.loan]])
    if len(moves.to) > _ROWS_LOOKED_AT:
        moves = moves.take(np.random.RandomState(1).randint(len(moves.to), size=_ROWS_LOOKED_AT))
    states, in_default = data.states(moves.date, moves.loan), default[panel]
    last_default = np.where(in_default.any(axis=0), len(panel) - 1 - in_default[::-1].argmax(axis=0), -1)
    later_default = last_default[moves.loan] > moves.date
    outcomes = {
        "which loans default in the next period": default[moves.to],
        "which loans default later": later_default,
        "which loans are repaid in the next period": moves.to == len(data.grades),
        "which loans leave their grade in the next period": moves.to != states.grade,
    }
    found, suspect = {}, {}
    for name, values in states.predictors.items():
        classes = _classes(values)
        if not len(classes) or not np.ptp(classes):
            whole = data.predictors[name]
            ended = (whole.codes if isinstance(whole, Categories) else whole)[in_default | (panel < -1)]
            first = values.codes[:1] if isinstance(values, Categories) else values[:1]
            later = ((ended != first) & ~np.isnan(ended) & (ended != -1)).any() if len(first) else False
            found[name] = (
                f"{REVEALS}: it changes only when the loan defaults or ends"
                if later
                else "it is blank throughout"
                if blanks_in(values).all()
                else "it never changes"
            )
            continue
        half = moves.loan % 2 == 0
        aucs = {what: _auc_within(states.grade, classes, outcome, half) for what, outcome in outcomes.items()}
        what = max(aucs, key=aucs.__getitem__)
        tells = f"by itself it tells {what} (AUC {aucs[what]:.3f})"
        if aucs[what] > _TOO_GOOD_AUC:
            found[name] = f"{REVEALS}: {tells}"
        elif aucs[what] > _SUSPICIOUS_AUC:
            suspect[name] = tells
        elif _marks_defaults(states.grade, classes, later_default, moves.loan):
            suspect[name] = "at some of its values, nearly every loan defaults later"
    return found, suspect


def _marks_defaults(grade: Ints, classes: Ints, defaults: Bools, loan: Ints) -> bool:
    """Tell whether nearly all the loans of some class default, in a grade where most loans do not.

    A column that marks only a part of the defaults has a low AUC.
    """
    for own in (grade == one for one in np.unique(grade)):
        if defaults[own].mean() < 0.5:
            rates = share(sums_by(classes[own], defaults[own], 0), sums_by(classes[own], None, 0))
            for marked in np.flatnonzero(rates >= _NEARLY_ALL):
                if len(np.unique(loan[own & (classes == marked)])) >= _ENOUGH_TO_SUSPECT:
                    return True
    return False


def _classes(values: Values) -> Ints:
    if isinstance(values, Categories):
        return values.codes + 1
    known = values[~np.isnan(values)]
    different = np.unique(known)
    cuts = (
        np.unique(np.quantile(known, np.linspace(0, 1, _CLASSES))) if len(different) > _CLASSES else different
    )
    return np.where(np.isnan(values), 0, 1 + np.searchsorted(cuts, values))


def _auc_within(grade: Ints, classes: Ints, outcome: Bools, half: Bools) -> float:
    """Return the AUC of the classes among loans of one grade. One `half` of the loans ranks them for the other."""
    right = pairs = 0.0
    size = int(classes.max()) + 1
    if min(outcome.sum(), (~outcome).sum()) < 2 * FEWEST_DEFAULTS:
        return 0.5
    for own in (grade == one for one in np.unique(grade)):
        counts = [
            [sums_by(classes[own & side & kind], None, size) for kind in (outcome, ~outcome)]
            for side in (half, ~half)
        ]
        for (bad, good), (tested_bad, tested_good) in (counts, counts[::-1]):
            ranks = np.unique(share(bad, bad + good), return_inverse=True)[1]
            bads, goods = sums_by(ranks, tested_bad, size), sums_by(ranks, tested_good, size)
            right += bads @ (goods.cumsum() - goods / 2)
            pairs += bads.sum() * goods.sum()
    return float(share(right, pairs, 0.5))
