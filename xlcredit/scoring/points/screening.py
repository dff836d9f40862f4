"""Which variables are worth a place on a scorecard, and which a validator should look at twice."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from xlcredit._arrays import Floats
from xlcredit._text import quoted
from xlcredit.scoring.points.binning import Binning
from xlcredit.scoring.points.rules import numeric

MIN_IV, MAX_CORRELATION = 0.005, 0.8
_USUAL_MIN_IV, _STRICTER = 0.02, 4 / 3
_SUSPICIOUS_IV = 1.0
_NEARLY_ALL_BAD, _ENOUGH_TO_SUSPECT = 0.97, 20
_AFTER_THE_OUTCOME = re.compile(
    r"recover|writ(e|ten)[\W_]*off|charged?[\W_]*off|provision|impair|default[\W_]*(date|flag|amount)|"
    r"(?<![a-z])(npl|lgd)(?![a-z])|loan[\W_]*status|foreclos|reposs",
    re.IGNORECASE,
)


def why_weak(binning: Binning, min_iv: float) -> str:
    """Return why a variable says too little about default, or "" if it says enough."""
    value = binning.information_value
    if np.count_nonzero(binning.loans) < 2:
        return "its values make only one bin"
    if value < min_iv:
        return f"its information value, {value:.4f}, is under {min_iv:g}"
    # Under the usual limit, a variable must be clearly more than noise.
    if min_iv and value < chance_information(binning) * (_STRICTER if value < _USUAL_MIN_IV else 1):
        return f"its information value, {value:.3f}, could be chance with this number of loans"
    return ""


def chance_information(binning: Binning) -> float:
    """Return the information value that the search finds in pure noise about one time in ten.

    The form for numbers was fitted to simulated books, and a test holds it to new ones.
    """
    extra = sum(rule.bin is not None for rule in binning.rules if rule.kind in ("special", "blank"))
    classes = binning.classes - 1
    freedom = 1.8 + 1.25 * np.log(classes) if numeric(binning.rules) and classes > 0 else max(classes, 0)
    return float(1.5 * (freedom + extra) * (1 / binning.good.sum() + 1 / binning.bad.sum()))


def repeats(
    binnings: Sequence[Binning], correlations: Floats, limit: float, kept: Collection[str]
) -> dict[str, str]:
    """Return the variables that say nearly the same as an earlier one, with the reason. Those in `kept` stay."""
    reasons: dict[str, str] = {}
    for place, binning in enumerate(binnings):
        rivals = [other for other in range(place) if binnings[other].name not in reasons]
        closest = max(rivals, key=lambda other: abs(correlations[place, other]), default=None)
        if (
            closest is not None
            and binning.name not in kept
            and round(abs(correlations[place, closest]), 9) > limit
        ):
            rival = quoted(binnings[closest].name)
            reasons[binning.name] = f"its correlation with {rival} is {correlations[place, closest]:.2f}"
    return reasons


def leakage_warning(binning: Binning) -> str:
    """Return a warning if the variable looks as if it was recorded after the loan went bad, or else ""."""
    good, bad = binning.by_bin
    certain = np.flatnonzero((bad >= _NEARLY_ALL_BAD * (good + bad)) & (bad >= _ENOUGH_TO_SUSPECT))
    if binning.information_value - chance_information(binning) > _SUSPICIOUS_IV:
        sign = f"its information value is {binning.information_value:.2f}"
    elif len(certain):
        sign = f"nearly every loan in the bin {quoted(binning.labels[certain[0]])} is bad"
    elif _AFTER_THE_OUTCOME.search(binning.name):
        sign = "its name suggests so"
    else:
        return ""
    return (
        f"{quoted(binning.name)} may leak the outcome: {sign}. Check that it was known when the loan was granted, "
        "and exclude it if it was not."
    )
