"""The summary's warnings: wherever a figure rests on little, the gravest first."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from xlcredit._arrays import Bools, share, sums_by
from xlcredit._text import counted, listed
from xlcredit.migration import MoveCounts
from xlcredit.portfolio.assessment import Assessment, Outlook
from xlcredit.portfolio.book import Migration

NO_PD = (
    "There is no PD, so no IRB capital, ECL, forecast or loss distribution. Add a pd column, give a History sheet "
    "or --history, or name a scoring model or a matrix in the settings."
)
_THIN_MOVES, _FEW_DEFAULTS = 100, 30
_STRETCH = 2
_MANY_LOANS = 50
_HIGH_PD = 0.25
_MODEL_GAP = 1.25
_UNLIKE_P, _UNLIKE_SHARE = 0.001, 0.03
_MISCALIBRATED_P = 0.001


def warnings_of(assessment: Assessment) -> list[str]:
    outlook, book = assessment.outlook, assessment.book
    found = list(_of_the_book(assessment))
    if outlook is None:
        found.append(NO_PD)
    else:
        if outlook.curves and book.history and not book.matrix:
            found += _of_the_history(assessment, outlook, book.history)
        found += _of_the_assumptions(assessment, outlook)
    if marked := len(book.regime.caveats):
        found.append(
            f"{marked} of the regime's figures were not checked against the regulator's own text. "
            "Each is marked † on the Assumptions sheet."
        )
    return found


def _of_the_book(assessment: Assessment) -> Iterator[str]:
    book, classified = assessment.book, assessment.classified
    loans = book.loans
    if loans.days_past_due is None and not loans.grade and not loans.state:
        yield f"The file has neither days past due nor grades, so loans are assumed {book.regime.names[0]}."
    if negative := int((loans.balance < 0).sum()):
        amount = f"{np.minimum(loans.balance, 0).sum():,.{book.decimals}f}"
        yield f"A balance below zero counts as no exposure: {counted(negative, 'loan')}, with {amount} in all."
    netted = np.take([c.net_of_security for c in book.regime.classes], classified.loan_class) & (
        classified.security > 0
    )
    if netted.any() and "realisable_share" not in book.settings.given:
        yield (
            f"Security is assumed to realise its whole stated value, which lowers the provision of "
            f"{counted(netted.sum(), 'loan')}. The setting realisable_share discounts it."
        )
    if (
        book.borrower is not None
        and (most := np.bincount(book.borrower + 1)[1:].max(initial=0)) >= _MANY_LOANS
    ):
        yield f"One borrower has {most:,} loans, which are taken to default together. Check that its id is a real one."
    if book.settings.capital and book.settings.other_rwa is None:
        yield "There are no capital ratios, because the setting other_rwa is missing. Give 0 if there is none."
    if classified.tainted.any() and book.settings.contagion == "none":
        yield (
            f"To review: {counted(classified.tainted.sum(), 'performing loan')} of borrowers who also have a "
            "non-performing one. The setting contagion moves them to a worse class."
        )


def _of_the_history(assessment: Assessment, outlook: Outlook, migration: Migration) -> Iterator[str]:
    counts, classified, risk = migration.moves, assessment.classified, outlook.risk
    assert isinstance(counts, MoveCounts) and outlook.curves
    watched = counts.periods * migration.period_months
    life = float(share(classified.ead @ risk.months, classified.ead.sum()))
    plan = assessment.book.settings.forecast_years
    uses = {
        "a one-year PD": 12 * _STRETCH,
        f"a mean life of {counted(life, 'month')}": life,
        f"a {plan}-year plan": 12 * plan,
    }
    if stretched := [use for use, months in uses.items() if months > _STRETCH * watched]:
        over = " and ".join(filter(None, (listed(stretched[:-1]), stretched[-1])))
        yield f"The history shows only {counted(watched, 'month')} of moves, stretched here over {over}."
    moves, default = counts.pooled(), outlook.curves.default
    held = sums_by(assessment.book.loans.codes("state", 0)[~classified.default], None, len(default)) > 0
    seen = moves.sum(axis=1)
    if thin := [f"{counts.grades[g]} ({seen[g]:.0f})" for g in np.flatnonzero(held & (seen < _THIN_MOVES))]:
        yield f"Thin grades, with fewer than {_THIN_MOVES} moves seen: {listed(thin)}. Their PDs are uncertain."
    never = held & ~default & (outlook.curves.cumulative(5)[:, -1, -1] == 0)
    if never.any():
        grades = listed(np.array(counts.grades)[never])
        yield f"No path to default was seen from {grades}: the PD there is 0 for want of data, before Basel's floor."
    pds = np.where(default, np.nan, outlook.curves.one_year_pd[:, -1])
    better = np.fmax.accumulate(pds)
    if (upturned := held & (pds < better / 2) & (pds < better - 0.01)).any():
        grades = listed(np.array(counts.grades)[upturned])
        yield f"The PD of {grades} is under half that of a better grade. Check the history and its order of grades."
    live = classified.ead * ~classified.default
    aged, ageless = (
        float(share(live @ pd, live.sum()))
        for pd in (risk.pd, outlook.curves.one_year_pd[assessment.book.loans.codes("state", 0), -1])
    )
    if max(aged, ageless) > _MODEL_GAP * min(aged, ageless):
        yield (
            f"The choice of model matters: the mean PD is {aged:.2%} with time in grade, as used here, and "
            f"{ageless:.2%} without it. See Migration."
        )
    if (defaults := moves[~default][:, default].sum()) < _FEW_DEFAULTS:
        yield f"All PDs rest on {counted(defaults, 'default')} in the history."
    if unlike := _last_period_unlike(counts):
        yield (
            f"The history's last period is unlike the rest: {unlike:.1%} of loans ended it in another grade than "
            "earlier periods would suggest. The fit pools all periods."
        )


def _last_period_unlike(counts: MoveCounts) -> float:
    """The share of the last period's moves that are out of place, if that is both significant and material."""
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


def _of_the_assumptions(assessment: Assessment, outlook: Outlook) -> Iterator[str]:
    loans, settings, classified = assessment.book.loans, assessment.book.settings, assessment.classified

    def some(which: Bools) -> str:
        return "all loans" if which.all() else counted(which.sum(), "loan")

    given = loans.numbers("pd")[~classified.default]
    if loans.pd is not None and not settings.model and given.size and np.median(given) > _HIGH_PD:
        yield (
            f"Half the performing loans have a PD of {np.median(given):.0%} or more. If the column is in percent, "
            "name it in the setting percent_columns."
        )
    if assessment.back_test and assessment.back_test.calibration.binomial_p.min() < _MISCALIBRATED_P:
        yield "Some groups of loans defaulted far more often than their PDs allow. See Validation."
    if (lacking := np.isnan(loans.numbers("lgd"))).any():
        lgd = _percent(settings.lgd)
        yield f"LGD is assumed to be {lgd} for {some(lacking)}. Capital, ECL and losses all move with it."
    assumed = []
    if (lacking := loans.codes("asset_class", -1) < 0).any() and "asset_class" not in settings.given:
        assumed.append(f"the asset class {settings.asset_class} for {some(lacking)}")
    if (lacking := ~outlook.risk.scheduled).any():
        assumed.append(f"a level balance for {settings.life_months} months for {some(lacking)}")
    if (lacking := np.isnan(loans.numbers("interest_rate"))).any():
        assumed.append(f"a discount rate of {_percent(settings.interest_rate)} for {some(lacking)}")
    if (drawing := classified.ead > classified.exposure).any():
        assumed.append(
            f"that {_percent(settings.ccf)} of the undrawn limit is drawn by default, for {some(drawing)}"
        )
    if (
        termed := ~classified.revolving & ~classified.default & (loans.numbers("limit") > classified.exposure)
    ).any():
        assumed.append(f"that a loan with a term draws no more of its limit, for {some(termed)}")
    if assumed:
        yield f"Also assumed: {'; '.join(assumed)}."
    if not settings.scenarios:
        yield "ECL is not forward-looking: the settings give no scenarios, so it assumes a normal economy."


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.6g}%"
