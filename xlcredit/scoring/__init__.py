"""Scoring borrowers: fitted and published models, score sheets, and the tests of a model validator."""

from typing import Any

from xlcredit.scoring.calibration_tests import Calibration, calibration
from xlcredit.scoring.cutoffs import Cutoffs, cutoff_table
from xlcredit.scoring.design import Term
from xlcredit.scoring.discriminant import DiscriminantFit, fit_discriminant
from xlcredit.scoring.kenya_logit import published_model
from xlcredit.scoring.kenya_rating import KenyaRating, RatingStep, kenya_rating
from xlcredit.scoring.kenya_sheet import Account, Delinquency, KenyaScore, kenya_score
from xlcredit.scoring.kuwait import KuwaitScore, kuwait_score
from xlcredit.scoring.kuwait_bands import KUWAIT_SCORECARD, Band, Category, Scorecard
from xlcredit.scoring.kuwait_limits import Affordability, kuwait_affordability
from xlcredit.scoring.logit import LogitFit, fit_logit
from xlcredit.scoring.model import LogitModel
from xlcredit.scoring.ordinal import (
    OrdinalFit,
    OrdinalTransitions,
    fit_ordinal,
    fit_transitions,
    ordinal_probabilities,
)
from xlcredit.scoring.points.binning import Binning
from xlcredit.scoring.points.card import PointsScorecard
from xlcredit.scoring.points.fitting import ScorecardFit, fit_scorecard
from xlcredit.scoring.points.search import woe_bins
from xlcredit.scoring.stability import Stability, population_stability
from xlcredit.scoring.validation import Validation, validate

__all__ = [
    "KUWAIT_SCORECARD",
    "Account",
    "Affordability",
    "Band",
    "Binning",
    "Calibration",
    "Category",
    "Cutoffs",
    "Delinquency",
    "DiscriminantFit",
    "KenyaRating",
    "KenyaScore",
    "KuwaitScore",
    "LogitFit",
    "LogitModel",
    "OrdinalFit",
    "OrdinalTransitions",
    "PointsScorecard",
    "RatingStep",
    "Scorecard",
    "ScorecardFit",
    "Stability",
    "Term",
    "Validation",
    "calibration",
    "cutoff_table",
    "fit_discriminant",
    "fit_logit",
    "fit_ordinal",
    "fit_scorecard",
    "fit_transitions",
    "kenya_rating",
    "kenya_score",
    "kuwait_affordability",
    "kuwait_score",
    "ordinal_probabilities",
    "population_stability",
    "published_model",
    "validate",
    "woe_bins",
]


def __getattr__(name: str) -> Any:
    # It is not in __all__, so that `import *` works without scikit-learn.
    if name == "ScorecardClassifier":
        from xlcredit.scoring.points.estimator import ScorecardClassifier

        return ScorecardClassifier
    raise AttributeError(f"xlcredit.scoring has no name {name}")
