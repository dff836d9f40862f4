"""The warnings about PDs that come from a fit to a history."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from xlcredit._arrays import Bools, Floats, share, sums_by
from xlcredit._text import counted, listed
from xlcredit.migration import MoveCounts
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.classification import Classified
from xlcredit.portfolio.models import PdModel
from xlcredit.portfolio.risk import Risk

_THIN_MOVES, _FEW_DEFAULTS = 100, 30
_BOUNDS_ADVICE = " For prudent upper bounds in their place, raise the setting low_default_below."
_STRETCH = 2
_MODEL_GAP = 1.25
_LITTLE_CREDIBILITY = 0.5
_UNLIKE_P, _UNLIKE_SHARE = 0.001, 0.03


def history_warnings(book: LoanBook, classified: Classified, risk: Risk) -> Iterator[str]:
    models = [model for model in risk.models if model.counts]
    if not models:
        return
    assert book.history and isinstance(book.history.moves, MoveCounts)
    counts = book.history.moves
    yield from _stretched(book, classified, counts.periods * book.history.period_months)
    held = {model.name: _held(model, classified) for model in models}
    anywhere = np.any([grades[: len(counts.grades)] for grades in held.values()], axis=0)
    moves, seen = counts.pooled(), counts.pooled().sum(axis=1)
    if thin := [
        f"{counts.grades[g]} ({seen[g]:.0f})" for g in np.flatnonzero(anywhere & (seen < _THIN_MOVES))
    ]:
        yield f"Thin grades, with fewer than {_THIN_MOVES} moves seen: {listed(thin)}. Their PDs are uncertain."

    def grades_where(holds: dict[str, Bools]) -> str:
        return listed(
            grade if len(models) == 1 else f"{grade} in {model.name}"
            for model in models
            for grade in np.array(model.curves.model.grades)[holds[model.name] & held[model.name]]
        )

    if grades := grades_where({model.name: model.curves.cumulative(5)[:, -1, -1] == 0 for model in models}):
        yield f"No path to default was seen from {grades}: the PD there is 0 for want of data, before Basel's floor."
    if grades := grades_where({model.name: _upturned(model) for model in models}):
        yield f"The PD of {grades} is under half that of a better grade. Check the history and its order of grades."
    if leaning := [model.name for model in models if _leans(model, classified)]:
        yield f"These segments have little history, so their PDs lean on the whole book's: {listed(leaning)}."
    if mixed := [model.name for model in models if model.unattributed]:
        yield (
            f"Closure does not lower the ECL of the revolving loans with no term left in {listed(mixed)}, because "
            "the history does not tell their closures from the maturities of the other loans there. "
            "Give them a segment of their own."
        )
    yield from _choice_of_model(classified, risk, models)
    if (defaults := moves[~counts.default][:, counts.default].sum()) < _FEW_DEFAULTS:
        yield f"All PDs rest on {counted(defaults, 'default')} in the history." + _BOUNDS_ADVICE
    if unlike := _last_period_unlike(counts):
        yield (
            f"The history's last period is unlike the rest: {unlike:.1%} of loans ended it in another grade than "
            "earlier periods would suggest. The fit pools all periods."
        )


def _stretched(book: LoanBook, classified: Classified, watched: int) -> Iterator[str]:
    life = float(share(classified.ead @ classified.contracts.terms.months, classified.ead.sum()))
    plan = book.settings.forecast_years
    uses = {
        "a one-year PD": 12 * _STRETCH,
        f"a mean life of {counted(life, 'month')}": life,
        f"a {plan}-year plan": 12 * plan,
    }
    if stretched := [use for use, months in uses.items() if months > _STRETCH * watched]:
        over = " and ".join(filter(None, (listed(stretched[:-1]), stretched[-1])))
        yield f"The history shows only {counted(watched, 'month')} of moves, stretched here over {over}."


def _held(model: PdModel, classified: Classified) -> Bools:
    """Return the grades that performing loans are in today."""
    return sums_by(model.grade[~classified.default[model.loans]], None, len(model.curves.default)) > 0


def _upturned(model: PdModel) -> Bools:
    pds = np.where(model.curves.default, np.nan, model.curves.one_year_pd[:, -1])
    better = np.fmax.accumulate(pds)
    upturned: Bools = (pds < better / 2) & (pds < better - 0.01)
    return upturned


def _leans(model: PdModel, classified: Classified) -> bool:
    if model.credibility is None:
        return False
    live = _live(classified)[model.loans]
    return bool(share(live @ model.credibility[model.grade], live.sum(), 1) < _LITTLE_CREDIBILITY)


def _live(classified: Classified) -> Floats:
    return classified.ead * ~classified.default


def _choice_of_model(classified: Classified, risk: Risk, models: list[PdModel]) -> Iterator[str]:
    live, without_age = _live(classified), risk.pd.copy()
    for model in models:
        without_age[model.loans] = model.curves.one_year_pd[model.grade, -1]
    aged, ageless = (float(share(live @ pd, live.sum())) for pd in (risk.pd, without_age))
    if max(aged, ageless) > _MODEL_GAP * min(aged, ageless):
        yield (
            f"The choice of model matters: the mean PD is {aged:.2%} with time in grade, as used here, and "
            f"{ageless:.2%} without it. See Migration."
        )


def _last_period_unlike(counts: MoveCounts) -> float:
    """Return the share of the last period's moves that are out of place, if that is both significant and material."""
    before, last = counts.table((counts.period == counts.periods - 1).astype(int), 2)
    pooled = share(before + last, (before + last).sum(axis=1, keepdims=True))
    expected = [pooled * part.sum(axis=1, keepdims=True) for part in (before, last)]
    testable = np.minimum(*expected) >= 5
    statistic = sum(
        (share((o - e) ** 2, e) * testable).sum() for o, e in zip((before, last), expected, strict=True)
    )
    freedom = max(1, np.maximum(testable.sum(axis=1) - 1, 0).sum())
    usual = share(before, before.sum(axis=1, keepdims=True)) * last.sum(axis=1, keepdims=True)
    misplaced = float(share(np.abs(last - usual)[before.any(axis=1)].sum() / 2, last.sum()))
    return misplaced if misplaced > _UNLIKE_SHARE and chdtrc(freedom, statistic) < _UNLIKE_P else 0.0
