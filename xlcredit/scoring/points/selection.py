"""Choosing a scorecard's variables: by their own strength, by correlation, and by their signs beside the others."""

from collections.abc import Mapping

import numpy as np

from xlcredit import _limits
from xlcredit._arrays import Floats, checked
from xlcredit._text import listed, quoted
from xlcredit.errors import RangeError
from xlcredit.scoring.columns import Values
from xlcredit.scoring.points import regression, screening
from xlcredit.scoring.points.binning import Binning
from xlcredit.scoring.points.rules import Rules, matching
from xlcredit.scoring.points.search import Outcomes

_MOST_BINS = 2_000
_LEAST_EFFECT = 0.05
"""A variable whose best and worst bins differ by less than this in log-odds is not worth asking for."""


def select_variables(
    binnings: Mapping[str, Binning],
    columns: Mapping[str, Values],
    outcomes: Outcomes,
    given: Mapping[str, Rules],
    min_iv: float,
    max_correlation: float,
) -> tuple[regression.BinnedRows, list[Binning], Floats, dict[str, str]]:
    """Return the variables to use, their coefficients, and why each other is left out.

    Given variables stay. If all are weak, the strongest stays.
    """
    checked(min_iv, "min_iv", 0, 10)
    checked(max_correlation, "max_correlation", 0, 1)
    left_out = {
        n: why for n, b in binnings.items() if n not in given and (why := screening.why_weak(b, min_iv))
    }
    if len(left_out) == len(binnings):
        usable = next(
            (name for name, binning in binnings.items() if np.count_nonzero(binning.loans) > 1), None
        )
        if usable is None:
            why = listed((f"{quoted(name)}: {reason}" for name, reason in left_out.items()), 4)
            raise RangeError(
                f"No variable is left for a scorecard ({why or 'there is no column'}). Add a column."
            )
        del left_out[usable]
    kept = [binning for name, binning in binnings.items() if name not in left_out]
    sizes = [len(binning.woe) for binning in kept]
    _limits.check_limit(
        sum(sizes), _MOST_BINS, "bins", "Use fewer predictors, or raise the least information value."
    )
    bins = [b.bin_of_rule[matching(b.rules, columns[b.name], b.name)] for b in kept]
    rows = regression.BinnedRows(bins, sizes, outcomes.loans, outcomes.bad)
    dropped = screening.repeats(kept, regression.correlations(rows, kept), max_correlation, given)
    while True:
        left_out |= dropped
        places = [place for place, binning in enumerate(kept) if binning.name not in dropped]
        rows, kept = rows.only(places), [kept[place] for place in places]
        coefficients = regression.woe_coefficients(rows, kept)
        effects = {b.name: slope * np.ptp(b.woe) for b, slope in zip(kept, coefficients[1:], strict=True)}
        dropped = {
            name: "it adds almost nothing to the others"
            if effect > 0
            else "beside the others its sign is wrong: its safer bins would get fewer points"
            for name, effect in effects.items()
            if effect < _LEAST_EFFECT and effect < max(effects.values()) and name not in given
        }
        if not dropped:
            return rows, kept, coefficients, left_out
