"""The scorecard as a scikit-learn classifier. Only this module needs scikit-learn."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlcredit._arrays import Floats, shape_of
from xlcredit.errors import InputError, RangeError
from xlcredit.scoring.points.fitting import fit_scorecard
from xlcredit.scoring.points.screening import MAX_CORRELATION, MIN_IV

try:
    from sklearn.base import BaseEstimator, ClassifierMixin
    from sklearn.utils.validation import check_is_fitted
except ImportError:
    raise ImportError(
        "ScorecardClassifier needs scikit-learn. Install it with: pip install scikit-learn"
    ) from None


class ScorecardClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """`fit_scorecard` for scikit-learn's pipelines and searches. The arguments are those of `fit_scorecard`.

    Of the two classes, the one that sorts last is bad: 1 in 0 and 1, or True.

    Attributes:
        fit_: The `ScorecardFit`.
        scorecard_: Its `PointsScorecard`.
        classes_: The good class, and then the bad one.

    Example:
        >>> from xlcredit.scoring import ScorecardClassifier
        >>> ages, bad = [[25]] * 1000 + [[45]] * 1000, [1] * 400 + [0] * 600 + [1] * 100 + [0] * 900
        >>> ScorecardClassifier().fit(ages, bad).predict_proba([[25]]).round(2)
        array([[0.6, 0.4]])
    """

    def __init__(
        self,
        *,
        special: Any = (),
        bins: Any = None,
        max_bins: int | None = None,
        min_share: float | None = None,
        trend: str = "auto",
        min_iv: float = MIN_IV,
        max_correlation: float = MAX_CORRELATION,
        refine: bool = True,
        base_score: float | None = None,
        base_odds: float | None = None,
        pdo: float | None = None,
        long_run_rate: float | None = None,
        unseen: str = "error",
    ) -> None:
        self.special, self.bins, self.unseen = special, bins, unseen
        self.max_bins, self.min_share, self.trend = max_bins, min_share, trend
        self.min_iv, self.max_correlation, self.refine = min_iv, max_correlation, refine
        self.base_score, self.base_odds, self.pdo, self.long_run_rate = (
            base_score,
            base_odds,
            pdo,
            long_run_rate,
        )

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> "ScorecardClassifier":
        """Fit the scorecard to the loans `X` and their outcomes `y`, and return this classifier."""
        from pandas import factorize

        shape_of(y, "y")
        outcomes, classes = factorize(np.ravel(y), sort=True)
        if len(classes) != 2 or outcomes.min() < 0:
            raise RangeError(f"y must hold two classes and no blank, but it holds {len(classes):,} classes.")
        table = _table(X)
        self.fit_ = fit_scorecard(table, outcomes, weights=sample_weight, **self.get_params(deep=False))
        self.scorecard_, self.classes_, self.n_features_in_ = self.fit_.model, classes, table.shape[1]
        self.__dict__.pop("feature_names_in_", None)
        if hasattr(X, "columns"):
            self.feature_names_in_ = np.array([str(name) for name in table.columns], object)
        return self

    def points(self, X: Any) -> Floats:
        """Return the total points of each row of `X`."""
        check_is_fitted(self)
        named = hasattr(X, "columns") and hasattr(self, "feature_names_in_")
        table = _table(X if named or not hasattr(X, "columns") else X.to_numpy())
        if not named and table.shape[1] != self.n_features_in_:
            raise InputError(f"X has {table.shape[1]} columns, but the fit had {self.n_features_in_}.")
        names = table.columns if named else getattr(self, "feature_names_in_", table.columns)
        return self.scorecard_.points(table.set_axis(names, axis=1))

    def predict_proba(self, X: Any) -> Floats:
        """Return a row for each row of `X`: the probability of being good, and the PD."""
        points = self.points(X)
        pds = self.scorecard_.scale.pd(points)
        return np.column_stack([1 - pds, pds])

    def predict(self, X: Any) -> NDArray[Any]:
        """Return the likelier class of each row of `X`. For a lending decision, use `scorecard_.score`."""
        likelier = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[likelier])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        tags.input_tags.allow_nan = tags.input_tags.string = True
        return tags


def _table(X: Any) -> Any:
    """Return `X` as a DataFrame. The columns of an array are named x0, x1 and so on."""
    from pandas import DataFrame

    if isinstance(X, DataFrame):
        return X
    if len(shape_of(X, "X")) != 2:
        raise InputError("X must be a DataFrame, or an array with a row for each loan.")
    return DataFrame(X).infer_objects().add_prefix("x")
