"""The cumulative logit and the tail of a loss distribution, as text for formulas.

A distribution is four named ranges that begin with its `table`: `_losses` and `_chances` in any order, and `_rising`
and `_cumulative` in the order of the losses.
"""

from collections.abc import Sequence
from itertools import pairwise


def ordinal_probability(thresholds: Sequence[str], score: str, grade: int) -> str:
    """Return the probability of a grade, counted from 1, or #N/A unless the thresholds rise."""
    up_to = ["0", *(f"1/(1+EXP(MIN({score}-({threshold}),700)))" for threshold in thresholds), "1"]
    rising = ",".join(f"{low}<{high}" for low, high in pairwise(thresholds))
    return f"IF(AND({rising}),{up_to[grade]}-{up_to[grade - 1]},NA())"


def value_at_risk(table: str, confidence: str) -> str:
    """Return the formula for the value at risk.

    As in the engine, the probabilities are rescaled to add up to 1, and 0.9 + 0.05 reaches 0.95.
    """
    worse = f"1-{table}_cumulative/SUM({table}_chances)"
    return f"INDEX({table}_rising,1+SUMPRODUCT(--({worse}>(1-{confidence})*(1+1E-9))))"


def expected_shortfall(table: str, confidence: str, value_at_risk: str) -> str:
    beyond = f"({table}_losses>{value_at_risk})*({table}_losses-{value_at_risk})"
    return f"{value_at_risk}+SUMPRODUCT({table}_chances*{beyond})/SUM({table}_chances)/(1-{confidence})"
