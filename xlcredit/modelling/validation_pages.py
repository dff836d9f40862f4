"""The model workbook's evidence: the tests, the points behind the charts, and the loans that were held back."""

import math
from collections.abc import Callable

import numpy as np

from xlcredit._arrays import share
from xlcredit.modelling.blocks import P_VALUE, STATISTIC
from xlcredit.modelling.study import ModelTests, Study
from xlcredit.modelling.trials import Trial
from xlcredit.scoring.calibration_tests import Calibration
from xlcredit.scoring.cutoffs import cutoff_table
from xlcredit.scoring.validation import Validation
from xlcredit.sheets import COUNT, PERCENT, TEXT, Area, Book, Chart, LongColumn, Page, Series, Style, Styled
from xlcredit.sheets.pages import Content

_IN_SAMPLE = "In sample"
_LOANS_LISTED = 50_000
_MEASURES: dict[str, tuple[Callable[[Validation], float], Style]] = {
    "Loans": (lambda found: found.observations, COUNT),
    "Default rate": (lambda found: found.default_rate, PERCENT),
    "Mean PD": (lambda found: found.mean_pd, PERCENT),
    "AUC": (lambda found: found.auc, STATISTIC),
    "AUC, lower 95% limit": (lambda found: found.auc_low, STATISTIC),
    "AUC, upper 95% limit": (lambda found: found.auc_high, STATISTIC),
    "Gini": (lambda found: found.gini, STATISTIC),
    "KS": (lambda found: found.ks, STATISTIC),
    "Brier score": (lambda found: found.brier, STATISTIC),
    "Hosmer-Lemeshow statistic": (lambda found: found.deciles.hosmer_lemeshow, STATISTIC),
}


def validation_pages(book: Book, study: Study) -> Area:
    """Add the sheets Validation and Stability, and return the table of deciles."""
    samples, tests = _samples(study), study.tests
    subtitle = (
        "In sample is the model on its own loans. Each other test is a refit, on loans that it did not see."
    )
    if tests.later:
        subtitle += f" Out of time, those are the loans from {tests.later_from} on."
    page = book.page(
        "Validation", "Discrimination and calibration", subtitle, widths=(28, *[14] * 6), one_page=True
    )
    _measures(page, samples, [own.psi for own in (tests.holdout, tests.later) if own])
    if tests.folds:
        _folds(page, tests.folds)
    name, chief = next(iter(samples.items()))
    deciles = _deciles(page, name, chief.deciles)
    if tests.holdout:
        _cutoffs(page, tests.holdout)
    if tests.shifts:
        _stability_page(book, tests)
    return deciles


def chart_pages(book: Book, study: Study, deciles: Area) -> list[Chart]:
    """Add the sheets ROC and Holdout. Return the ROC and calibration charts, for the summary."""
    samples = _samples(study)
    name, chief = next(iter(samples.items()))
    curves, diagonal = _roc_page(book, samples)
    if (holdout := study.tests.holdout) and len(holdout.pd) <= _LOANS_LISTED:
        _holdout_page(book, holdout)
    highest = min(1, math.ceil(10.5 * max(*chief.deciles.mean_pd, *chief.deciles.default_rate)) / 10)
    chance = Series("Chance", diagonal, diagonal, colour=5, dashed=True)
    predicted = deciles.column(3)
    observed = Series("Observed", predicted, deciles.column(4), dots=True)
    perfect = Series("Equal to the PD", predicted, predicted, colour=5, dashed=True)
    return [
        _chart("ROC curve", [*curves, chance], "Good loans declined", "Bad loans declined", 1),
        _chart(f"Calibration, {name.lower()}", [observed, perfect], "Mean PD", "Default rate", highest),
    ]


def _samples(study: Study) -> dict[str, Validation]:
    """Return each test by its name, with the better evidence first."""
    trials = {"Out of sample": study.tests.holdout, "Out of time": study.tests.later}
    return {name: own.validation for name, own in trials.items() if own} | {_IN_SAMPLE: study.tests.in_sample}


def _chart(title: str, series: list[Series], x_title: str, y_title: str, highest: float) -> Chart:
    return Chart("curve", title, series, x_title, y_title, "0%", "0%", (0, highest), (0, highest))


def _measures(page: Page, samples: dict[str, Validation], psis: list[float]) -> None:
    rows: list[list[Content]] = [
        [label, *(Styled(v if math.isfinite(v) else None, style) for v in map(measure, samples.values()))]
        for label, (measure, style) in _MEASURES.items()
    ]
    p_values = (found.deciles.hosmer_lemeshow_p(fitted=name == _IN_SAMPLE) for name, found in samples.items())
    rows.append(["Hosmer-Lemeshow p-value", *(Styled(p, P_VALUE) for p in p_values)])
    if psis:
        rows.append(["PSI against the refit's loans", *psis])
    page.gap()
    page.table(("Measure", *samples), rows, (TEXT, STATISTIC))


def _folds(page: Page, folds: tuple[Validation, ...]) -> None:
    page.heading("Cross-validation")
    figures = np.array([[fold.observations, fold.auc, fold.gini, fold.ks, fold.brier] for fold in folds])
    page.table(
        ("Fold", "Loans", "AUC", "Gini", "KS", "Brier score"),
        ([f"Fold {number}", *row] for number, row in enumerate(figures, 1)),
        (TEXT, COUNT, STATISTIC),
        total=("Mean", *figures.mean(axis=0)),
    )


def _stability_page(book: Book, tests: ModelTests) -> None:
    first, second = ("earlier", "later") if tests.later_from else ("the rest", "held back")
    subtitle = (
        f"The loans from {tests.later_from} on, against the earlier ones."
        if tests.later_from
        else "The loans held back at random, against the rest. To see how they change over time, fit with --date."
    )
    page = book.page("Stability", "Stability by variable", subtitle, widths=(38, *[14] * 4))
    binned = bool(tests.shifts[0].bins)
    page.gap()
    body = page.table(
        ("Variable", "PSI", "Verdict", *[f"Information value, {part}" for part in (first, second) if binned]),
        ([s.name, s.stability.psi, s.stability.verdict, *s.information_values] for s in tests.shifts),
        (TEXT, STATISTIC, TEXT, STATISTIC)[: 3 + binned],
    )
    page.mark(body.column(2), f'={body.cell(0, 2).here}<>"stable"', "doubt")
    for shift in tests.shifts:
        if shift.loans is not None and shift.bad is not None:
            page.heading(shift.name)
            shares, rates = (
                share(shift.loans, shift.loans.sum(axis=1)[:, None]),
                share(shift.bad, shift.loans, np.nan),
            )
            headers = [f"{what}, {part}" for what in ("Share", "Bad rate") for part in (first, second)]
            page.table(("Bin", *headers), zip(shift.bins, *shares, *rates, strict=True), (TEXT, PERCENT))


def _deciles(page: Page, name: str, found: Calibration) -> Area:
    page.heading(f"Calibration by tenth of PD, {name.lower()}")
    page.text("A p-value under 0.05 is marked: the group defaulted more than its PD allows for.", "note")
    body = page.table(
        ("PD", "Loans", "Defaults", "Mean PD", "Default rate", "Binomial p", "Jeffreys p"),
        found.rows(),
        (TEXT, COUNT, COUNT, PERCENT, PERCENT, P_VALUE),
    )
    page.mark(body.column(5, 2), f"={body.cell(0, 5).here}<0.05", "doubt")
    return body


def _cutoffs(page: Page, holdout: Trial) -> None:
    found = cutoff_table(holdout.pd, holdout.tested.defaulted, weights=holdout.tested.test_weights)
    page.heading("Cut-offs, out of sample")
    page.table(
        ("Approve if the PD is at most", "Approved", "Approval rate", "Bad rate", "Defaults avoided"),
        found.rows(),
        (PERCENT, COUNT, PERCENT),
    )


def _roc_page(book: Book, samples: dict[str, Validation]) -> tuple[list[Series], Area]:
    page = book.page("ROC", "The points of the ROC curves", widths=[17] * (2 * len(samples) + 1))
    top = page.row + 1
    curves = []
    for position, (name, found) in enumerate(samples.items()):
        points = zip(found.false_positive_rate, found.true_positive_rate, strict=True)
        headers = (f"{name}: good loans declined", f"{name}: bad loans declined")
        body = page.table(headers, points, (PERCENT,), at=(top, 2 * position))
        curves.append(Series(name, body.column(0), body.column(1)))
    page.frozen = (top + 1, 0)
    return curves, page.table(("Chance",), ([0], [1]), (PERCENT,), at=(top, 2 * len(samples)))


def _holdout_page(book: Book, holdout: Trial) -> None:
    subtitle = "Each loan's row in the data, with the refit's PD. The out-of-sample tests use these figures."
    page = book.page("Holdout", "The loans held back", subtitle, widths=[30] * 3)
    weights = holdout.tested.weights
    page.long_table(
        [
            LongColumn("Row", holdout.tested.rows.tolist(), Style("0", align="right")),
            LongColumn("PD", holdout.pd.tolist(), PERCENT),
            LongColumn("Defaulted", holdout.tested.defaulted.tolist(), COUNT),
            *([] if weights is None else [LongColumn("Weight", weights.tolist())]),
        ],
        printed=40,
    )
