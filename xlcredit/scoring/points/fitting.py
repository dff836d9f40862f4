"""Fitting a points scorecard to past loans."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from xlcredit._arguments import typed
from xlcredit._arrays import Floats, checked, checked_count
from xlcredit._display import Summarised, frame
from xlcredit._progress import progress
from xlcredit._text import choose, counted, key, listed, quoted, unknown
from xlcredit.errors import InputError, MissingError, RangeError
from xlcredit.scoring.cautions import code_warnings, protected_warnings
from xlcredit.scoring.columns import Categories, Data, Values
from xlcredit.scoring.model import checked_horizon
from xlcredit.scoring.points import regression, scaling, screening
from xlcredit.scoring.points.binning import Binning, counted_into
from xlcredit.scoring.points.card import PointsScorecard
from xlcredit.scoring.points.characteristic import Characteristic
from xlcredit.scoring.points.rules import SPECIAL, Rule, Rules, numbers_of, numeric
from xlcredit.scoring.points.search import MAX_BINS, BinLimits, Outcomes, best_bins, given_rules
from xlcredit.scoring.points.selection import select_variables
from xlcredit.scoring.points.table import GRADE, SCALE, read_rows
from xlcredit.scoring.points.woe import strength
from xlcredit.scoring.sample import sample_of, special_codes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

UNSEEN_RULES = ("error", "worst")
_MOST_GRADES = 25
_FEW_PER_VARIABLE, _LOANS_FOR_A_BIN = 20, 10


@dataclass(frozen=True)
class ScorecardFit(Summarised):
    """A fitted scorecard and how it was chosen, as `fit_scorecard` returns them.

    Attributes:
        model: The scorecard, which scores applicants.
        binnings: The bins of every variable that was tried, by name.
        coefficients: The coefficient of each chosen variable's weight of evidence.
        left_out: Each variable that is not on the scorecard, and the reason.
        observations: The number of loans.
        defaults: The number of bad loans.
        mean_pd: The scorecard's mean PD over these loans.
        warnings: Reasons to doubt the scorecard, such as likely leakage and protected attributes.

    Example:
        >>> from xlcredit.scoring import fit_scorecard
        >>> loans = {"job": ["clerk"] * 100 + ["trader"] * 100, "branch": ["Nairobi"] * 200}
        >>> dict(fit_scorecard(loans, [1] * 10 + [0] * 90 + [1] * 40 + [0] * 60).left_out)
        {'branch': 'its values make only one bin'}
    """

    model: PointsScorecard
    binnings: Mapping[str, Binning]
    coefficients: Mapping[str, float]
    left_out: Mapping[str, str]
    observations: float
    defaults: float
    mean_pd: float
    warnings: tuple[str, ...]

    def summary(self) -> "DataFrame":
        """Return a row for each variable that was tried, strongest first."""
        values = [binning.information_value for binning in self.binnings.values()]
        columns = {
            "bins": [len(binning.woe) for binning in self.binnings.values()],
            "iv": values,
            "strength": list(map(strength, values)),
            "coefficient": [self.coefficients.get(name, np.nan) for name in self.binnings],
            "left_out": [self.left_out.get(name, "") for name in self.binnings],
        }
        return frame(columns, self.binnings, "variable")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the range of each variable's points, on `ax` or on a new figure, and return the axes."""
        return self.model.plot(ax)

    def _headline(self) -> str:
        return f"{counted(self.observations, 'loan')}, {len(self.coefficients)} of {len(self.binnings)} variables"


@typed
def fit_scorecard(
    predictors: Data,
    defaulted: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    special: Any = (),
    bins: Any = None,
    max_bins: int | None = None,
    min_share: float | None = None,
    trend: str = "auto",
    min_iv: float = screening.MIN_IV,
    max_correlation: float = screening.MAX_CORRELATION,
    refine: bool = True,
    base_score: float | None = None,
    base_odds: float | None = None,
    pdo: float | None = None,
    long_run_rate: float | None = None,
    grades: int | None = None,
    cutoff: float | None = None,
    unseen: str = "error",
    horizon_months: float | None = None,
) -> ScorecardFit:
    """Fit a points scorecard to past loans: bin each variable, screen the variables, and scale to points.

    Args:
        predictors: A DataFrame, or a dictionary of columns. Text columns are categories.
        defaulted: 1 for a bad loan and 0 for a good one.
        weights: The number of loans that each row stands for.
        special: Numbers that are codes and not quantities: a list for all columns, or lists by column.
        bins: Bins to use as they are. Either a dictionary of edges, or of groups of levels, by column; or a
            scorecard or its edited table, whose variables alone are then used, with its scale, grades and cut-off.
        max_bins: The most bins of a variable, besides those of blanks and special codes. By default 10, or
            one for every 10 loans of the rarer outcome if that is fewer.
        min_share: The least share of the loans in a bin. By default 50 loans, but from 1% to 5%.
        trend: As for `woe_bins`.
        min_iv: The least information value of a variable. With 0, no variable is left out for being weak.
        max_correlation: Of two variables that are more correlated than this, the weaker is left out.
        refine: Fit each step between bins. If False, points are proportional to the weights of evidence.
        base_score: The points at the base odds, 600 by default.
        base_odds: The good loans for each bad one at the base score, 50 by default.
        pdo: The points that double the odds, 20 by default.
        long_run_rate: The mean PD to calibrate to. By default it is the loans' own default rate.
        grades: The most grades of the rating scale, 7 by default.
        cutoff: The lowest total to accept. By default, the one that best separates good loans from bad.
        unseen: What a level, code or blank that no loan had gets: an "error", or the variable's "worst" points.
        horizon_months: The time within which `defaulted` was observed, 12 by default.

    Returns:
        The fit. Its `model` scores applicants.

    Example:
        >>> from xlcredit.scoring import fit_scorecard
        >>> loans = {"job": ["clerk"] * 1000 + ["trader"] * 1000}
        >>> fit = fit_scorecard(loans, [1] * 100 + [0] * 900 + [1] * 400 + [0] * 600)
        >>> fit.model.pd({"job": ["clerk", "trader"]}).round(2)
        array([0.1, 0.4])
    """
    sample = sample_of(predictors, defaulted, weights, "term")
    # Weights that are shares of the book would make it look like a handful of loans.
    outcomes = Outcomes(replace(sample, weights=sample.weights / min(1, sample.weights.mean())))
    columns, codes = dict(sample.columns), special_codes(special, sample.columns)
    earlier, given = _given(bins, columns, codes)
    if earlier.predictors:
        columns = {name: columns[name] for name in given}
    chosen = {"base_score": base_score, "base_odds": base_odds, "pdo": pdo}
    scale = replace(earlier.scale, **{name: value for name, value in chosen.items() if value is not None})
    rate = earlier.long_run_rate if long_run_rate is None else long_run_rate
    target = outcomes.totals[1] / sum(outcomes.totals) if rate is None else _checked_rate(rate)
    worst = choose(unseen, UNSEEN_RULES, "rule for unseen values") == "worst"
    horizon = earlier.horizon_months if horizon_months is None else horizon_months
    checked_horizon(horizon, "horizon_months")

    if max_bins is None:
        max_bins = int(np.clip(min(outcomes.totals) // _LOANS_FOR_A_BIN, 2, MAX_BINS))
    binnings = _binnings(columns, outcomes, codes, given, BinLimits(max_bins, min_share, trend))
    progress("Fitting the points")
    rows, kept, coefficients, left_out = select_variables(
        binnings, columns, outcomes, given, min_iv, max_correlation
    )
    intercept, effects = (
        coefficients[0],
        np.concatenate([b.woe * c for b, c in zip(kept, coefficients[1:], strict=True)]),
    )
    if refine:
        intercept, effects = regression.refined_effects(rows, kept, coefficients)
    points = scaling.whole_points(rows, intercept, effects, target, scale)
    variables = (
        _characteristic(binning, own, columns[binning.name], worst)
        for binning, own in zip(kept, rows.split(points), strict=True)
    )

    totals, good, bad = outcomes.tally(rows.total(points))
    # Grades and a cut-off are points, so those of an earlier scorecard mean nothing on another scale.
    inherited = earlier if scale == earlier.scale else PointsScorecard(())
    count = checked_count(scaling.GRADES if grades is None else grades, "grades", 2, _MOST_GRADES)
    cutoff = inherited.cutoff if cutoff is None else float(checked(cutoff, "cutoff"))
    card = PointsScorecard(
        tuple(variables),
        scale,
        (inherited.grades if grades is None else ()) or scaling.rating_scale(totals, good, bad, count),
        scaling.separating_cutoff(totals, good, bad) if cutoff is None else cutoff,
        horizon,
        rate,
    )
    slopes = {binning.name: float(slope) for binning, slope in zip(kept, coefficients[1:], strict=True)}
    return ScorecardFit(
        model=card,
        binnings=binnings,
        coefficients=slopes,
        left_out=left_out,
        observations=sum(outcomes.totals),
        defaults=outcomes.totals[1],
        mean_pd=float((good + bad) @ scale.pd(totals) / sum(outcomes.totals)),
        warnings=(
            *_warnings(card, kept, given, min(outcomes.totals), grades),
            *(
                f"No variable is shown to predict default. {quoted(b.name)} is the strongest, but {why}."
                for b in kept
                if b.name not in given and (why := screening.why_weak(b, min_iv))
            ),
            *protected_warnings(card.predictors, age=True),
            *code_warnings({n: columns[n] for n in slopes if not given.get(n)}, codes),
        ),
    )


def _checked_rate(rate: float) -> float:
    if not 1e-6 <= rate < 1 - 1e-6:
        raise RangeError(
            f"The long-run rate is {rate:g}, but must be between 0 and 1. For 4 percent, write 0.04."
        )
    return rate


def _given(
    bins: Any, columns: Mapping[str, Values], codes: Mapping[str, Sequence[float]]
) -> tuple[PointsScorecard, dict[str, Rules]]:
    """Return the scorecard to refit, which may be empty, and the rules that the user has set, by column."""
    names = {key(name): name for name in columns}

    def column(name: object) -> str:
        if key(str(name)) not in names:
            raise MissingError(f"In the bins, {unknown(str(name), columns, 'predictor')}")
        return names[key(str(name))]

    if bins is None or isinstance(bins, Mapping):
        own = {column(name): parts for name, parts in (bins or {}).items()}
        return PointsScorecard(()), {
            name: given_rules(name, parts, codes[name]) for name, parts in own.items()
        }
    card = (
        bins
        if isinstance(bins, PointsScorecard)
        else PointsScorecard(**read_rows(bins, "bins", for_refit=True))
    )
    return card, {column(v.name): _with_codes(v.rules, codes[column(v.name)]) for v in card.predictors}


def _with_codes(rules: Rules, codes: Sequence[float]) -> Rules:
    """Add the special codes that an earlier scorecard's rules lack."""
    if not rules or not numeric(rules):
        return rules
    return (*rules[:-1], *(Rule(SPECIAL, c) for c in codes if c not in numbers_of(rules, SPECIAL)), rules[-1])


def _binnings(
    columns: Mapping[str, Values],
    outcomes: Outcomes,
    codes: Mapping[str, Sequence[float]],
    given: Mapping[str, Rules],
    limits: BinLimits,
) -> dict[str, Binning]:
    """Return every variable's bins, strongest first."""
    found = []
    for place, (name, values) in enumerate(columns.items()):
        progress("Finding the bins", place / len(columns))
        if key(name) in ("", SCALE, GRADE):
            raise InputError(f"A predictor cannot be named {quoted(name)}. Rename the column.")
        if given.get(name):
            found.append(counted_into(name, given[name], values, outcomes.good, outcomes.bad))
        else:
            found.append(best_bins(name, values, outcomes, codes[name], limits))
    found.sort(key=lambda binning: -round(binning.information_value, 12))
    return {binning.name: replace(binning, prudent=True) for binning in found}


def _characteristic(binning: Binning, points: Floats, values: Values, worst: bool) -> Characteristic:
    """Return one variable of the scorecard.

    A bin with no loans gives no evidence, so it gets the fewest points and never the neutral ones.
    """
    empty = binning.loans == 0
    riskiest = int(np.where(empty, np.inf, points).argmin())
    by_bin = np.append(np.where(empty, points[riskiest], points), points[riskiest] if worst else np.nan)
    weights = np.append(np.where(empty, np.nan, binning.woe), np.nan)[binning.bin_of_rule]
    ends = (-np.inf, np.inf)
    if numeric(binning.rules) and not isinstance(values, Categories):
        codes = numbers_of(binning.rules, SPECIAL)
        ordinary = values[~np.isin(values, codes)] if codes else values
        ends = (
            float(np.fmin.reduce(ordinary, initial=np.inf)),
            float(np.fmax.reduce(ordinary, initial=-np.inf)),
        )
    return Characteristic(
        binning.name,
        fitted_range=ends if ends[0] <= ends[1] else (-np.inf, np.inf),
        rules=tuple(r._replace(bin=riskiest + 1) if worst and r.bin is None else r for r in binning.rules),
        points=tuple(by_bin[binning.bin_of_rule].tolist()),
        figures=tuple(
            map(tuple, np.column_stack([binning.good + binning.bad, binning.bad, weights]).tolist())
        ),
    )


def _warnings(
    card: PointsScorecard, kept: list[Binning], given: Mapping[str, Rules], rarer: float, grades: int | None
) -> Iterator[str]:
    yield from filter(None, map(screening.leakage_warning, kept))
    for binning, variable in zip(kept, card.predictors, strict=True):
        name = quoted(binning.name)
        if empty := [quoted(label) for label, n in zip(binning.labels, binning.loans, strict=True) if not n]:
            yield f"No loan falls in {listed(empty)} of {name}, which therefore gets the variable's fewest points."
        if binning.name in given and variable.most == np.nanmin(variable.points):
            yield f"{name} is kept as you asked, but adds nothing to the others, so all its bins get equal points."
    if rarer < _FEW_PER_VARIABLE * len(kept):
        yield (
            f"The rarer outcome has only {counted(rarer, 'loan')} for {counted(len(kept), 'variable')}, so the bins "
            "tend to fit noise. Trust only the figures from loans that the fit did not see."
        )
    if grades is not None and len(card.grades) < grades:
        yield f"The rating scale has {len(card.grades)} grades: with more, their default rates would be out of order."
