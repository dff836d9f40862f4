"""The matrix that a fit works on, and the way back from its estimates to a table of terms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from xlcredit import _limits
from xlcredit._arrays import Bools, Floats
from xlcredit._text import counted, key, listed, quoted
from xlcredit.errors import InputError, MissingError, RangeError
from xlcredit.scoring.coding import Coding, Marker, code
from xlcredit.scoring.columns import Values
from xlcredit.scoring.model import BLANK, INTERCEPT, term_for

MOST_TERMS = 500
MOST_CELLS = 300_000_000
# A column that the earlier ones explain to within this share of its sum of squares adds nothing.
_COLLINEAR = 1e-10
_BLOCK_CELLS = 100_000


@dataclass(frozen=True)
class Term:
    """One row of a fitted model's table.

    Attributes:
        name: Such as `Intercept`, `age` or `job=Farmer`.
        coefficient: What the term adds to the score, for each unit if it is a number.
        std_error: The standard error. It is NaN for a term that was set and not estimated.
        note: What a reader should know about the term.

    Example:
        >>> from xlcredit.scoring import Term
        >>> term = Term("age", -0.04, std_error=0.02)
        >>> term.z, round(term.p_value, 4)
        (-2.0, 0.0455)
    """

    name: str
    coefficient: float
    std_error: float = np.nan
    note: str = ""

    @property
    def z(self) -> float:
        """The coefficient divided by its standard error."""
        return self.coefficient / self.std_error

    @property
    def p_value(self) -> float:
        """The p-value of the two-sided Wald test."""
        return float(2 * ndtr(-abs(self.z)))

    @property
    def odds_ratios(self) -> tuple[float, float, float]:
        """The odds ratio, and the ends of its 95% Wald interval."""
        with np.errstate(over="ignore"):
            margin = ndtri(0.975) * self.std_error
            ratio, low, high = np.exp(
                [self.coefficient, self.coefficient - margin, self.coefficient + margin]
            )
        return float(ratio), float(low), float(high)


@dataclass(frozen=True)
class Design:
    matrix: Floats
    """A column of ones, and then one for each of `features`."""
    features: tuple[tuple[str, str | None], ...]
    codings: tuple[Coding, ...]
    left_out: Mapping[str, str]
    """Why each predictor that has no column has none."""

    def positions(self, name: str) -> list[int]:
        return [position for position, (owner, _) in enumerate(self.features, 1) if owner == name]

    def without(self, name: str, reason: str) -> "Design":
        kept = [owner != name for owner, _ in self.features]
        return self.keeping(kept, {name: reason})

    def keeping(self, kept: list[bool], reasons: Mapping[str, str]) -> "Design":
        features = tuple(feature for feature, keep in zip(self.features, kept, strict=True) if keep)
        owners = {owner for owner, _ in features}
        return Design(
            self.matrix if all(kept) else self.matrix[:, [True, *kept]],
            features,
            tuple(coding for coding in self.codings if coding.name in owners),
            {**self.left_out, **{name: reason for name, reason in reasons.items() if name not in owners}},
        )

    def origin(self) -> Floats:
        """Return the row of the matrix for a borrower with 0 for every number and the reference of every category."""
        row = self._unit(None)
        for coding in self.codings:
            row -= coding.centre * self._slope(coding)
        return row

    def terms(self, estimates: Floats, covariance: Floats) -> tuple[Term, ...]:
        """Return the intercept and every term in the data's own units, reference levels included."""

        def term(name: str, combination: Floats, note: str = "") -> Term:
            if not combination.any():
                return Term(name, 0.0, note=note or "Set to 0: other terms already carry it.")
            error = float(np.sqrt(combination @ covariance @ combination))
            return Term(name, float(combination @ estimates), error, note)

        terms = [term(INTERCEPT, self.origin())]
        for coding in self.codings:
            name = coding.name
            for level in coding.levels:
                note = "Reference level." if level == coding.levels[0] else ""
                terms.append(term(term_for(name, level), self._unit((name, level)), note))
            for level, host in coding.grouped.items():
                note = f"Too rare for a term of its own, so it shares that of {quoted(host)}."
                terms.append(term(term_for(name, level), self._unit((name, host)), note))
            if not coding.levels:
                terms.append(term(term_for(name), self._slope(coding)))
            for marker in coding.markers:
                odd = term(term_for(name, marker.level), *self._marked(coding, marker))
                terms.append(odd if (name, marker.level) in self.features else replace(odd, std_error=np.nan))
        return tuple(terms)

    def _marked(self, coding: Coding, marker: Marker) -> tuple[Floats, str]:
        as_mean, own = coding.mean * self._slope(coding), (coding.name, marker.level)
        count = counted(marker.loans, "blank" if marker.level == BLANK else "loan")
        if own in self.features:
            against = "" if coding.levels else ", which compares them with the value 0"
            return as_mean + self._unit(own), f"{count}, with a term of their own{against}."
        if marker.own_term:
            return as_mean, f"{count}, whose effect other terms already carry."
        typical = quoted(coding.commonest) if coding.levels else f"the mean, {coding.mean:.6g}"
        note = f"{count}: too few, or with no bad loan, for a term of their own. Counted as {typical}."
        return self._unit((coding.name, coding.commonest)) if coding.levels else as_mean, note

    def _slope(self, coding: Coding) -> Floats:
        return self._unit((coding.name, None)) / (coding.reach or 1)

    def _unit(self, feature: tuple[str, str | None] | None) -> Floats:
        """Return a row with 1 in a feature's column, or in the intercept's for None.

        The row is all 0 for a feature that has no column.
        """
        return np.array([feature == other for other in (None, *self.features)], float)


def design_for(
    columns: Mapping[str, Values],
    weights: Floats,
    outcomes: list[Bools],
    references: Mapping[str, str] | None = None,
    special: Mapping[str, Sequence[float]] | None = None,
    group_rare: bool = False,
) -> Design:
    """Return the design matrix of the predictors.

    Constant and collinear ones are left out. Of two that say the same, the first stays.
    """
    wanted = {key(str(name)): str(level) for name, level in (references or {}).items()}
    for name in wanted.keys() - set(map(key, columns)):
        raise MissingError(f"{quoted(name)} has a reference level but is not a predictor.")
    for name in columns:
        if key(name).strip("()") in ("", key(INTERCEPT)):
            raise InputError(f"A predictor cannot be named {quoted(name)}. Rename the column.")
    codings = [
        code(n, values, weights, outcomes, wanted.get(key(n), ""), (special or {}).get(n, ()), group_rare)
        for n, values in columns.items()
    ]
    features = tuple((coding.name, level) for coding in codings for level in coding.features)
    _check_size(codings, len(features) + 1, weights)
    matrix = np.ones((len(weights), len(features) + 1), order="F")
    for position, column in enumerate((column for coding in codings for column in coding.columns()), 1):
        matrix[:, position] = column
    reasons = {coding.name: coding.why_unused for coding in codings if not coding.features}
    repeats = _collinear(gram(matrix))
    for position, others in repeats.items():
        owners = dict.fromkeys(quoted(features[other - 1][0]) for other in others if other)
        reasons[features[position - 1][0]] = f"it is collinear with {listed(owners, 4) or 'the intercept'}"
    kept = [position not in repeats for position in range(1, len(features) + 1)]
    design = Design(matrix, features, tuple(codings), {}).keeping(kept, reasons)
    if columns and not design.features:
        why = listed(f"{quoted(name)}: {reason}" for name, reason in design.left_out.items())
        raise RangeError(f"No predictor is left ({why}). Add a column that differs between loans.")
    return design


def gram(matrix: Floats, weights: Floats | None = None) -> Floats:
    """Return X'WX. It is summed in blocks that fit in the processor's cache."""
    total = np.zeros((matrix.shape[1], matrix.shape[1]))
    roots = None if weights is None else np.sqrt(weights)[:, None]
    height = max(1_000, _BLOCK_CELLS // max(1, matrix.shape[1]))
    for top in range(0, len(matrix), height):
        block = matrix[top : top + height]
        block = block if roots is None else block * roots[top : top + height]
        total += block.T @ block
    return total


def _check_size(codings: list[Coding], terms: int, weights: Floats) -> None:
    widest = max(codings, key=lambda coding: len(coding.levels), default=None)
    advice = "Use fewer predictors."
    if widest and len(widest.levels) > 2:
        advice = f"Use fewer predictors, or group the {len(widest.levels)} levels of {quoted(widest.name)}."
    _limits.check_limit(terms, MOST_TERMS, "terms", advice)
    _limits.check_limit(terms * len(weights), MOST_CELLS, "rows times terms", "Fit on a sample of the rows.")
    if max(len(weights), weights.sum()) < terms:
        raise RangeError(f"{counted(len(weights), 'row')} cannot support {terms} terms. {advice}")


def _collinear(products: Floats) -> dict[int, list[int]]:
    """Return each column that is a combination of earlier ones, with those columns.

    This is Gauss-Jordan elimination.
    """
    size = np.sqrt(np.diag(products))
    swept = products / np.outer(size, size)
    repeats: dict[int, list[int]] = {}
    for position in range(len(swept)):
        if swept[position, position] < _COLLINEAR:
            used = np.flatnonzero(np.abs(swept[:position, position]) > 1e-6).tolist()
            repeats[position] = [other for other in used if other not in repeats]
        else:
            pivot = swept[position] / swept[position, position]
            swept -= np.outer(swept[:, position], pivot)
            swept[position] = pivot
    return repeats
