"""Portfolio loss in cells."""

from collections.abc import Callable

import numpy as np

from xlcredit import _limits
from xlcredit._arrays import Floats
from xlcredit._measures import AMOUNT, CONFIDENCE, COUNT, FRACTION, MONEY, Measure
from xlcredit.capital import one_factor
from xlcredit.capital.basel import correlation_or_retail
from xlcredit.capital.convolution import loss_distribution
from xlcredit.capital.tail import expected_shortfall, value_at_risk
from xlcredit.errors import CellError, MissingError, exception_for
from xlcredit.udfs._blocks import read_block, read_line
from xlcredit.udfs._declare import Example, Result, worksheet_function
from xlcredit.udfs._loan_arguments import LoanArguments
from xlcredit.udfs._ranges import OMITTED, Range

_TOPIC = "Portfolio loss"
_CORRELATION = Measure(0, one_factor.HIGHEST_CORRELATION, "rate")
_THREE_OUTCOMES = ([[0], [100], [1000]], [[0.9], [0.08], [0.02]], 0.95)


@worksheet_function(
    _TOPIC,
    Example(
        ([[0.9, 0.1], [0.8, 0.2]], [[0, 100], [0, 100]]),
        0.26,
        "Just one of two loans is lost with probability 0.1 x 0.8 + 0.9 x 0.2",
        at=(2, 1),
    ),
)
def LOSS_DISTRIBUTION(probabilities: Range, losses: Range) -> Result:
    """Returns each possible total loss of a portfolio of independent assets, with its probability.

    The columns are `loss`, `probability` and `cumulative`. Give the first two to `CREDIT_VAR` and `CREDIT_ES`. The
    result is exact, unless there are too many totals to list. The losses are then put on a grid, and a fourth column,
    `grid_error`, gives the standard deviation that this adds.

    Both arguments may have labels above and beside them. If they have the same labels, they are matched by label.

    Args:
        probabilities: A row for each asset, with its probability of ending in each grade. A single row applies to
            every asset.
        losses: A row for each asset, with its loss in each grade, in the same order. A single row applies to every
            asset.
    """
    chances = read_block(probabilities, FRACTION)
    amounts = read_block(losses, AMOUNT).arranged(chances.row_names, chances.column_names)
    result = loss_distribution(chances.values, amounts)
    cumulative = np.minimum(np.cumsum(result.probabilities), 1)
    rows: list[list[object]] = [["loss", "probability", "cumulative"]]
    rows += np.column_stack([result.losses, result.probabilities, cumulative]).tolist()
    if result.grid_error:
        rows[0].append("grid_error")
        rows[1].append(result.grid_error)
    return rows


@worksheet_function(_TOPIC, Example(_THREE_OUTCOMES, 100, "The cumulative probability passes 95% at 100"))
def CREDIT_VAR(losses: Range, probabilities: Range, confidence: Range) -> Result:
    """Returns the value at risk: the smallest loss whose cumulative probability reaches the confidence.

    Args:
        losses: A column or row of possible losses, in any order.
        probabilities: The probability of each loss. They must add up to 1, to within 0.5%.
        confidence: The confidence, such as 99%. A column of them gives a column of results.
    """
    return _at_each_confidence(value_at_risk, losses, probabilities, confidence)


@worksheet_function(
    _TOPIC, Example(_THREE_OUTCOMES, 460, "The worst 5% is 2% at 1,000 and 3% at 100: (20 + 3) / 0.05")
)
def CREDIT_ES(losses: Range, probabilities: Range, confidence: Range) -> Result:
    """Returns the expected shortfall: the mean of the worst losses, beyond the confidence. It is never below the
    value at risk.

    A loss equal to the value at risk counts only for the part of its probability that is beyond the confidence.

    Args:
        losses: A column or row of possible losses, in any order.
        probabilities: The probability of each loss. They must add up to 1, to within 0.5%.
        confidence: The confidence, such as 99%. A column of them gives a column of results.
    """
    return _at_each_confidence(expected_shortfall, losses, probabilities, confidence)


@worksheet_function(
    _TOPIC,
    Example(
        (0.004, 0.5, 1400, None, 0.99),
        280,
        "The ES of one loan that loses 700 in 0.4% of years, over the worst 1%: 700 x 0.4",
        at=(1, 4),
        tolerance=1e-6,
    ),
)
def PORTFOLIO_LOSS(
    pd: Range,
    lgd: Range,
    ead: Range,
    correlation: Range = OMITTED,
    confidence: Range = OMITTED,
    segment: Range = OMITTED,
    seed: Range = OMITTED,
) -> Result:
    """Returns a whole book's expected loss, value at risk and expected shortfall over one year, with correlated
    defaults.

    It uses the model behind Basel's formula, but allows for large single loans. There is a row for each confidence,
    with `expected_loss`, `var`, `var_error`, `es` and `es_error`. The errors are standard errors. With segments, a
    further column for each one gives its part of the expected shortfall. An error in one loan makes the whole result
    an error.

    Args:
        pd: Each loan's one-year probability of default. 100% is a certain loss.
        lgd: Loss given default, from 0 to 100%.
        ead: Exposure at default.
        correlation: Asset correlation, up to 95%. By default Basel's for other retail, from 3% to 16%.
        confidence: One or more confidence levels. By default 95%, 99% and 99.9%.
        segment: Each loan's segment, such as its product or branch.
        seed: A whole number, 1 by default. The same seed gives the same result.
    """
    loans = LoanArguments(pd, lgd, ead, optional=(correlation, segment))
    pds = loans.numbers(pd, FRACTION)
    amounts = loans.numbers(lgd, FRACTION) * loans.numbers(ead, MONEY)
    rho = correlation_or_retail(loans.numbers(correlation, _CORRELATION, np.nan), pds)
    segments = loans.words(segment, required=not segment.omitted)
    for [cell] in loans.spill(pds, header=["pd"]).rows:
        if isinstance(cell, CellError):
            raise exception_for(cell)
    if not (book := loans.sound).any():
        raise MissingError("There are no loans. Fill in pd, lgd and ead.")
    _limits.check_limit(len(segments.labels), _limits.LEVELS, "segments")
    result = one_factor.portfolio_loss(
        pds[book],
        amounts[book],
        rho[book],
        np.maximum(segments.codes[book], 0),
        confidences=one_factor.CONFIDENCES if confidence.omitted else _confidences(confidence),
        seed=int(seed.number(COUNT, 1)),
    )
    names = [f"es: {name}" for name in segments.labels[: len(result.expected_loss_by_segment)]]
    return [
        ["confidence", "expected_loss", "var", "var_error", "es", "es_error", *names],
        *(
            [
                t.confidence,
                result.expected_loss,
                t.var,
                t.var_error,
                t.es,
                t.es_error,
                *t.es_by_segment[: len(names)],
            ]
            for t in result.tails
        ),
    ]


def _at_each_confidence(
    measure: Callable[[Floats, Floats, float], float], losses: Range, probabilities: Range, confidence: Range
) -> Result:
    amounts, chances = read_line(losses, AMOUNT), read_line(probabilities, FRACTION)
    results = [measure(amounts, chances, level) for level in _confidences(confidence)]
    return [results] if confidence.height == 1 else np.array(results)


def _confidences(confidence: Range) -> list[float]:
    levels: list[float] = confidence.numbers(CONFIDENCE).tolist()
    _limits.check_limit(len(levels), _limits.LEVELS, "confidences")
    return levels
