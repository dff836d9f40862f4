"""How one predictor becomes columns of numbers, and what is done about its blanks, codes and rare levels."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from xlcredit import _limits
from xlcredit._arrays import Bools, Floats, sums_by
from xlcredit._text import key, quoted, unknown
from xlcredit.errors import MissingError
from xlcredit.scoring.columns import Categories, Values, blanks_in
from xlcredit.scoring.model import BLANK, code_level

FEWEST_BLANKS = 10
"""Fewer blanks than this cannot support a term of their own. The same holds for a special code."""
RARE_SHARE = 0.05
_SAMPLE = 1_001


class Marker(NamedTuple):
    """Rows that hold no ordinary value: the blanks, or one special code."""

    level: str
    rows: Bools
    loans: float
    own_term: bool
    """Without a term of their own, these rows count as the mean or as the commonest level."""


@dataclass(frozen=True)
class Coding:
    """A number is centred and scaled into -1 to 1. A category has a column for each level but the first."""

    name: str
    values: Values
    """A special code is blank here, and a grouped level has the code of the level that it joined."""
    markers: tuple[Marker, ...]
    levels: tuple[str, ...] = ()
    commonest: str = ""
    grouped: Mapping[str, str] = field(default_factory=dict)
    """For each rare level that shares a term, the level whose term it is."""
    mean: float = 0.0
    centre: float = 0.0
    lowest: float = 0.0
    highest: float = 0.0
    why_unused: str = "it is constant"

    @property
    def reach(self) -> float:
        return max(self.highest - self.centre, self.centre - self.lowest)

    @property
    def features(self) -> list[str | None]:
        """The level that each column marks, or None for the number itself."""
        own: list[str | None] = [None] if self.reach else [*self.levels[1:]]
        return own + [marker.level for marker in self.markers if marker.own_term]

    def columns(self) -> Iterator[Floats | Bools]:
        if isinstance(self.values, Categories):
            codes, labels = self.values.codes, self.values.labels
            if self.levels and any(not marker.own_term for marker in self.markers):
                codes = np.where(codes < 0, labels.index(self.commonest), codes)
            yield from (codes == labels.index(level) for level in self.levels[1:])
        elif self.reach:
            filled = np.where(np.isnan(self.values), self.mean, self.values) if self.markers else self.values
            yield (filled - self.centre) / self.reach
        yield from (marker.rows for marker in self.markers if marker.own_term)


def code(
    name: str,
    values: Values,
    weights: Floats,
    outcomes: list[Bools],
    reference: str = "",
    special: Sequence[float] = (),
    group_rare: bool = False,
) -> Coding:
    """Return how one predictor becomes columns of numbers.

    `outcomes` marks the rows of each outcome, in order. With `group_rare` they are the good and the bad.
    """
    blank = blanks_in(values)
    if blank.all():
        return Coding(name, values, (), why_unused="it is blank throughout")
    odd = {BLANK: blank}
    if special and not isinstance(values, Categories):
        odd |= {code_level(number): values == number for number in special}
        values = np.where(np.isin(values, special), np.nan, values)
    markers = tuple(_marker(level, rows, weights, outcomes) for level, rows in odd.items() if rows.any())
    if isinstance(values, Categories):
        return _of_levels(name, values, markers, weights, outcomes if group_rare else None, reference)
    if reference:
        raise MissingError(f"{quoted(name)} holds numbers, so it has no reference level.")
    known = ~np.isnan(values) if markers else slice(None)
    numbers, loans = values[known], weights[known]
    if not len(numbers):
        return Coding(name, values, (), why_unused="it holds only special codes")
    # Unlike the mean, the median keeps the digits of ordinary values beside an outlier.
    centre = float(np.median(numbers[:: max(1, len(numbers) // _SAMPLE)]))
    lowest, highest = float(numbers.min()), float(numbers.max())
    if group_rare and lowest < highest and centre in (lowest, highest) and not markers:
        unusual = values != centre
        if _rare_and_pure(
            weights @ unusual, *(bool(rows[unusual].any()) for rows in outcomes), total=loans.sum()
        ):
            why = f"it differs from {centre:g} only in a few loans, which all have one outcome"
            return Coding(name, values, (), why_unused=why)
    mean = float(numbers @ loans / loans.sum())
    return Coding(name, values, markers, mean=mean, centre=centre, lowest=lowest, highest=highest)


def _marker(level: str, rows: Bools, weights: Floats, outcomes: list[Bools]) -> Marker:
    loans = float(weights[rows].sum())
    # Blanks that are all good would have an infinite coefficient, and counting them as typical is prudent.
    # It is not prudent for blanks that are all bad, so those are left to show up as separation.
    return Marker(level, rows, loans, loans >= FEWEST_BLANKS and any(own[rows].any() for own in outcomes[1:]))


def _rare_and_pure(loans: float, *seen: bool, total: float) -> bool:
    """Tell whether a level's loans all have one outcome, and are so few that it may be chance.

    Many loans that are all bad are a sign of leakage.
    """
    good, bad = seen
    return bool(good != bad and loans < RARE_SHARE * total and (good or loans < FEWEST_BLANKS))


def _of_levels(
    name: str,
    values: Categories,
    markers: tuple[Marker, ...],
    weights: Floats,
    outcomes: list[Bools] | None,
    reference: str,
) -> Coding:
    """Return the coding of a column of categories.

    The reference level comes first, and the rest follow in order of name.
    """

    def by_level(loans: Floats) -> dict[str, float]:
        counts = sums_by(values.codes + 1, loans, len(values.labels) + 1)[1:]
        return dict(zip(values.labels, counts.tolist(), strict=True))

    seen = {label: count for label, count in by_level(weights).items() if count}
    _limits.check_limit(
        len(seen), _limits.LEVELS, f"levels of {quoted(name)}", "Group them, or leave it out."
    )
    ordered = sorted(seen, key=key)
    commonest = max(ordered, key=seen.__getitem__)
    first = next((level for level in ordered if key(level) == key(reference or commonest)), None)
    if first is None:
        raise MissingError(unknown(reference, ordered, f"level of {name}"))
    grouped = (
        _rare_groups(ordered, seen, *(by_level(weights * rows) for rows in outcomes)) if outcomes else {}
    )
    if grouped:
        codes = [values.labels.index(grouped.get(label, label)) for label in values.labels]
        values = Categories(np.array([*codes, -1])[values.codes], values.labels)
    first, commonest = (grouped.get(level, level) for level in (first, commonest))
    levels = (first, *(level for level in ordered if level != first and level not in grouped))
    why = "its other levels are too rare to estimate" if grouped else "it is constant"
    return Coding(name, values, markers, levels, commonest, grouped, why_unused=why)


def _rare_groups(
    levels: list[str], loans: Mapping[str, float], *outcomes: Mapping[str, float]
) -> dict[str, str]:
    """Pool the rare levels whose loans all have one outcome, because their coefficients would be infinite.

    A pool that is all good joins the commonest level, and one that is all bad the riskiest.
    """
    good, bad = outcomes
    total = sum(loans.values())
    rare = [n for n in levels if _rare_and_pure(loans[n], good[n] > 0, bad[n] > 0, total=total)]
    mixed = [level for level in levels if good[level] and bad[level]]
    has_good, has_bad = (any(counts[level] for level in rare) for counts in outcomes)
    if has_good and has_bad:
        return dict.fromkeys(rare[1:], rare[0])
    host = max(mixed, key=lambda level: bad[level] / loans[level] if has_bad else loans[level], default=None)
    return {} if host is None else dict.fromkeys(rare, host)
