"""A points scorecard fitted to all past loans, and tested."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlcredit._arrays import Floats, sums_by
from xlcredit._text import listed, quoted
from xlcredit.loaders.scorecards import fit_to
from xlcredit.loaders.training import PastLoans
from xlcredit.modelling.stability import shift_of_bins
from xlcredit.modelling.study import Study, run_tests
from xlcredit.modelling.trials import LoanRows, TrialPlan
from xlcredit.scoring.points.fitting import ScorecardFit, fit_scorecard
from xlcredit.scoring.points.rules import FROM, LEVEL
from xlcredit.scoring.points.search import RARE_LEVEL
from xlcredit.scoring.points.table import HEADER, rows_of_card

FOLDS = 5


@dataclass(frozen=True)
class ScorecardStudy(Study):
    fit: ScorecardFit
    options: Mapping[str, Any]
    """Those of `fit_scorecard` that the user gave."""
    totals: Floats
    """The different total points of the loans, rising. `counts` and `bad` give the loans at each."""
    counts: Floats
    bad: Floats

    @property
    def left_out(self) -> Mapping[str, str]:
        return self.fit.left_out

    @property
    def remarks(self) -> list[str]:
        remarks = self.loans.training.remarks(self.fit.left_out, 0, 0)
        for name in self.fit.coefficients:
            found = self.fit.binnings[name]
            loans = zip(found.rules, found.good + found.bad, strict=True)
            rare = [quoted(rule.value) for rule, own in loans if rule.kind == LEVEL and own < RARE_LEVEL]
            if rare and found.classes:
                remarks.append(f"Rare levels of {quoted(name)} are grouped with others: {listed(rare, 6)}.")
            ranges = [rule.bin for rule in found.rules if rule.kind == FROM]
            if len(set(ranges)) < len(ranges):
                remarks.append(
                    f"Some ranges of {quoted(name)} have the same bin number, so they share their points."
                )
        if "bins" in self.options:
            remarks.append(
                "The bins are those that you gave, in the tests too. If they were chosen on these same loans, the "
                "tests flatter the scorecard a little."
            )
        if self.fit.model.long_run_rate:
            remarks.append(
                "The scorecard is calibrated to the long-run rate, so in sample its PDs differ from the defaults on "
                "purpose. The refits in the tests use the default rate of their own loans."
            )
        return remarks

    def _model_warnings(self) -> Iterator[str]:
        yield from self.fit.warnings

    def _model_figures(self) -> dict[str, object]:
        fit, card = self.fit, self.fit.model
        return {
            "kind": "scorecard",
            "mean_pd": fit.mean_pd,
            "base_score": card.scale.base_score,
            "base_odds": card.scale.base_odds,
            "pdo": card.scale.pdo,
            "cutoff": card.cutoff,
            "information_values": {name: binning.information_value for name, binning in fit.binnings.items()},
            "coefficients": dict(fit.coefficients),
            "scorecard": [dict(zip(HEADER, row, strict=True)) for row in rows_of_card(card)],
        }


def study_scorecard(past: PastLoans, options: Mapping[str, Any], plan: TrialPlan) -> ScorecardStudy:
    fit, loans = fit_to(past, options), LoanRows.of(past)
    # Every held-back loan is scored, and against PDs that are meant to match its own book.
    testing: dict[str, Any] = {**options, "unseen": "worst", "long_run_rate": None}
    if "bins" in options:
        testing["bins"] = replace(options["bins"], long_run_rate=None)

    def refit(rest: LoanRows) -> ScorecardFit:
        special = past.training.special
        return fit_scorecard(
            rest.predictors, rest.defaulted, weights=rest.weights, special=special, **testing
        )

    points = loans.scores(fit.model)
    tests = run_tests(
        past,
        loans,
        loans.validated(fit.model.scale.pd(points)),
        plan,
        refit,
        lambda second: tuple(shift_of_bins(fit.binnings[name], loans, second) for name in fit.coefficients),
    )
    totals, places = np.unique(points, return_inverse=True)
    weights = np.ones(len(points)) if loans.weights is None else loans.weights
    counts, bad = (sums_by(places, own, len(totals)) for own in (weights, weights * loans.defaulted))
    return ScorecardStudy(past, tests, fit, options, totals, counts, bad)
