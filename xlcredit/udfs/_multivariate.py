"""The multivariate Markov chain in cells."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from xlcredit._measures import COUNT, FRACTION, NUMBER
from xlcredit._text import key, listed
from xlcredit.errors import InputError
from xlcredit.loaders import multivariate_chains
from xlcredit.migration.credibility import credibility_weights
from xlcredit.migration.multivariate import MultivariateChain
from xlcredit.migration.multivariate_fit import (
    HOLDOUT,
    METHODS,
    Priors,
    compare_multivariate_chains,
    fit_multivariate_chain,
)
from xlcredit.tables.cells import label
from xlcredit.udfs._blocks import read_block, read_line
from xlcredit.udfs._caches import remembered
from xlcredit.udfs._declare import Example, Result, worksheet_function
from xlcredit.udfs._options import Options
from xlcredit.udfs._ranges import OMITTED, Range

if TYPE_CHECKING:
    import pandas as pd

_TOPIC = "Migration"
_KURUI = [
    [0, 0.4505, 0, 0.468167],
    [0.451389, 0.3825, 0.564815, 0.364167],
    [0.548611, 0.125, 0.435185, 0.119444],
    [0, 0.042, 0, 0.048222],
]
_CARD = [["card"], ["Good"], ["Good"], ["Good"], ["Good"], ["Late"], ["Good"]]
_CARD_MODEL = [
    [*multivariate_chains.MODEL_HEADER, "Good", "Late"],
    ["card", "card", 1, "empirical", 1, "Good", 0.75, 0.25],
    ["card", "card", 1, "empirical", 1, "Late", 1, 0],
]


@worksheet_function(
    _TOPIC,
    Example(
        (_KURUI, [[0], [0.5], [0.5], [0]]),
        4 / 7,
        "Kurui's constraints, which 4/7 of the first column and 3/7 of the third meet exactly",
        tolerance=1e-5,
    ),
)
def CREDIBILITY_WEIGHTS(candidates: Range, target: Range) -> Result:
    """Returns the minimax weights for several forecasts: the blend whose largest gap from the target is smallest.

    There is one weight for each column of `candidates`, and they spill down. They are not negative, and add up to 1.
    If several blends are equally good, the earlier columns are preferred.

    Args:
        candidates: A column for each forecast and a row for each grade.
        target: The column or row to match, such as the share of time spent in each grade.
    """
    return credibility_weights(read_block(candidates, NUMBER).values, read_line(target, NUMBER)).weights


@worksheet_function(_TOPIC, Example((_CARD,), 0.25, "One of four moves from Good is to Late", at=(1, 7)))
def MMC_FIT(
    series: Range,
    order: Range = OMITTED,
    method: Range = OMITTED,
    priors: Range = OMITTED,
    grades: Range = OMITTED,
    options: Range = OMITTED,
) -> Result:
    """Fits a multivariate Markov chain, in which the next grade of each series depends on the earlier grades of all
    the series.

    The result is the model for `MMC_PREDICT`. For each `series`, `source` and `lag`, it has a `matrix` (empirical or
    prior) and its `weight`. Each matrix has a row for each grade in `from`. The row is blank if that grade was never
    seen.

    Args:
        series: A header row, then a column of grades for each series and a row for each period, oldest first. A date
            column puts the rows in order. A loan_id column pools several borrowers.
        order: How many periods back to look, 1 by default.
        method: How the weights are found: likelihood (default), or minimax, which is also called paper.
        priors: One matrix for all pairs of series, such as ORDINAL_PROBS gives. Or a table with the headers series,
            source, from and the grades, with a matrix for some pairs.
        grades: The grades in order. By default they come from the priors, or else from the series.
        options: weights (shows only the weight of each matrix); compare (both methods' log-loss on the last rows);
            holdout=0.3 (the share of rows held out for that).
    """
    chosen = Options(options, ("weights", "compare", "holdout"))
    history = multivariate_chains.read_series(series.table())
    filled = history.grades.dropna(axis="columns", how="all")
    scale, matrices = _priors(priors, None if grades.omitted else list(map(label, grades.cells())))
    lags = int(order.number(COUNT, 1))
    way = method.word((*METHODS, "paper"), "method", "likelihood").replace("paper", "minimax")
    if chosen.flag("compare") or "holdout" in chosen:
        held = chosen["holdout"].number(FRACTION, HOLDOUT)
        return _by_series(
            compare_multivariate_chains(
                filled, scale, order=lags, priors=matrices, runs=history.runs, holdout=held
            )
        )
    chain = fit_multivariate_chain(filled, scale, order=lags, method=way, priors=matrices, runs=history.runs)
    header, *rows = multivariate_chains.chain_table(chain)
    if chosen.flag("weights"):
        return [row[: header.index("from")] for row in (header, *rows[:: len(chain.grades)])]
    return [header, *rows]


@worksheet_function(
    _TOPIC, Example((_CARD_MODEL, _CARD, 2), 0.1875, "From Good to Late in two steps: 0.75 x 0.25", at=(1, 2))
)
def MMC_PREDICT(model: Range, recent: Range, steps: Range = OMITTED) -> Result:
    """Returns the probability of each grade in the next period, with a row for each series. You can pass it directly
    to LOSS_DISTRIBUTION.

    Args:
        model: The result of MMC_FIT, with its header.
        recent: One borrower's latest grades, laid out as in MMC_FIT. It needs at least as many periods as the
            model's order. You may give the whole history.
        steps: How many periods ahead, 1 by default.
    """
    chain = _chain(model)
    history = multivariate_chains.read_series(recent.table(chain.series))
    if history.borrowers > 1:
        raise InputError(f"recent holds {history.borrowers:,} borrowers. Give the rows of one.")
    latest = history.grades[history.runs == history.runs[-1]]
    return _by_series(chain.predict(latest, int(steps.number(COUNT, 1))))


@remembered
def _chain(model: Range) -> MultivariateChain:
    return multivariate_chains.read_chain(model.require_table().grid(), model.name)


def _priors(priors: Range, grades: Sequence[str] | None) -> tuple[Sequence[str] | None, Priors]:
    """The grades of the chain, and the prior matrices in their order."""
    if grades is not None and not all(grades):
        raise InputError("grades has a blank cell. List the grades without gaps.")
    if priors.omitted:
        return grades, None
    if multivariate_chains.is_headed(priors.grid(), multivariate_chains.PRIORS_HEADER[:2]):
        named, by_pair = multivariate_chains.read_priors(priors.grid(), priors.name)
        return _agreed(named, grades), by_pair
    block = read_block(priors, FRACTION)
    if not (block.row_names or block.column_names):
        return grades, block.values
    scale = _agreed(block.column_names or block.row_names, grades)
    if block.row_names and sorted(map(key, block.row_names)) != sorted(map(key, scale)):
        raise InputError("priors must name the same grades beside its rows as above its columns.")
    return scale, block.arranged(scale, scale)


def _agreed(named: Sequence[str], grades: Sequence[str] | None) -> Sequence[str]:
    if grades is not None and list(map(key, grades)) != list(map(key, named)):
        raise InputError(
            f"priors has the grades {listed(named)}. List the same in grades, or leave grades out."
        )
    return named


def _by_series(frame: "pd.DataFrame") -> Result:
    return [["series", *frame.columns], *frame.itertuples(name=None)]
