"""What a model's owner should be told about its predictors, whatever the kind of model."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from xlcredit._arrays import Floats
from xlcredit._text import listed, quoted
from xlcredit.scoring.columns import Categories, Values
from xlcredit.scoring.model import Predictor

_PROTECTED = re.compile(
    r"(?<![a-z])(sex|gender|male|female|marital|marriage|married|divorced|widow\w*|race|ethnic\w*|tribe|caste|"
    r"religio\w*|nationality|citizen\w*|foreign[\W_]*worker|disabilit\w*|disabled|pregnan\w*)(?![a-z])|"
    r"الجنس|الديانة|الحالة الاجتماعية|jinsia|kabila",
    re.IGNORECASE,
)
_AGE = re.compile(
    r"((applicant|borrower|customer|client|member|person)s?[\W_]*)?age([\W_]*(in[\W_]*)?(years|yrs))?\W*|العمر"
)
_NINES = [float("9" * digits + last) for digits in range(1, 9) for last in "789"]
_LOOKED_AT = 20_000
_FEWEST, _LEAST_SHARE, _MOST_CODES = 5, 0.005, 3


def protected_warnings(predictors: Sequence[Predictor], *, age: bool = False) -> Iterator[str]:
    """Warn of predictors whose names or levels speak of a protected attribute, and with `age` of that too."""
    words = {p.name: [re.sub(r"(?<=[a-z])(?=[A-Z])", " ", p.name), *p.levels] for p in predictors}
    if protected := [quoted(name) for name, own in words.items() if any(map(_PROTECTED.search, own))]:
        yield (
            f"The model uses {listed(protected)}. Many jurisdictions bar protected attributes, such as sex, marital "
            "status, race or religion, from lending decisions. Check yours, or exclude the column."
        )
    if age and (ages := [quoted(name) for name in words if _AGE.fullmatch(name.lower())]):
        yield f"The model uses {listed(ages)}. Some jurisdictions limit how a borrower's age may count. Check yours."


def code_warnings(columns: Mapping[str, Values], special: Mapping[str, Sequence[float]]) -> Iterator[str]:
    """Warn of numbers that were read as quantities, but that look like codes for "none" or "unknown"."""
    found = {
        name: codes
        for name, values in columns.items()
        if not isinstance(values, Categories) and (codes := _likely_codes(values, special.get(name, ())))
    }
    if found:
        places = "; ".join(
            f"{listed(f'{c:.0f}' for c in codes)} in {quoted(name)}" for name, codes in found.items()
        )
        example = f"{next(iter(found.values()))[0]:.0f}"
        yield (
            f"These numbers were read as quantities, but may be special codes: {places}. "
            f"If they are codes, list them in the option special, as in --special {example}."
        )


def _likely_codes(values: Floats, known: Sequence[float]) -> list[float]:
    """Find a few whole negative numbers among positive ones, and nines such as 999 far above the rest."""
    some = values[:: max(1, len(values) // _LOOKED_AT)]
    distinct, counts = np.unique(some[~np.isnan(some) & ~np.isin(some, known)], return_counts=True)
    common = (counts >= max(_FEWEST, _LEAST_SHARE * len(some))) & (distinct % 1 == 0)
    negative, nines = distinct < 0, np.isin(distinct, _NINES)
    highest = distinct[~nines].max(initial=0)
    suspect = nines & (distinct > 1.5 * highest) & (highest > 0)
    if negative.sum() <= _MOST_CODES and (~negative).sum() > 2 * negative.sum():
        suspect |= negative
    else:
        lowest = distinct[~np.isin(-distinct, _NINES)].min(initial=0)
        suspect |= np.isin(-distinct, _NINES) & (distinct < 1.5 * lowest)
    codes: list[float] = distinct[suspect & common].tolist()
    return codes
