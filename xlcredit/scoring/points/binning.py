"""One variable cut into bins, with the good and the bad loans of each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from xlcredit._arrays import Floats, Ints, share, sums_by
from xlcredit._display import Summarised, axes, frame, plain
from xlcredit._text import counted, quoted
from xlcredit.errors import MissingError
from xlcredit.scoring.coding import FEWEST_BLANKS
from xlcredit.scoring.columns import Values, as_categories, as_values
from xlcredit.scoring.points import woe
from xlcredit.scoring.points.rules import FROM, LEVEL, Rules, described, matching, numeric, renumbered

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_LONGEST_LABEL = 40


@dataclass(frozen=True, eq=False)
class Binning(Summarised):
    """One variable's bins and their weights of evidence, as `woe_bins` returns them.

    Attributes:
        name: The variable's name.

    Private attributes, which may change in any release:
        rules: Each range, level, special code and the blanks, with the number of its bin.
        good: The good loans that each rule takes.
        bad: The bad loans that each rule takes.
        classes: The number of classes that the search could merge. It is 0 where the bins were given.
        prudent: Whether a bin of under 10 blanks or special codes has a weight of at most 0, as on a scorecard.

    Example:
        >>> from xlcredit.scoring import woe_bins
        >>> bins = woe_bins([21, 24, 28, 33, 37, 45], [1, 1, 0, 1, 0, 0], edges=[30], name="age")
        >>> bins.labels, bins.woe.round(3).tolist()
        (['under 30', '30 or more'], [-0.693, 0.693])
    """

    name: str
    rules: Rules
    good: Floats
    bad: Floats
    classes: int = 0
    prudent: bool = False

    @cached_property
    def bin_of_rule(self) -> Ints:
        """The position of each rule's bin, or -1 if it has none."""
        return np.array([(rule.bin or 0) - 1 for rule in self.rules], np.int16)

    @cached_property
    def by_bin(self) -> tuple[Floats, Floats]:
        """The good and the bad loans of each bin."""
        good, bad = (sums_by(self.bin_of_rule + 1, loans, 0)[1:] for loans in (self.good, self.bad))
        return good, bad

    @property
    def loans(self) -> Floats:
        """The loans of each bin."""
        return self.by_bin[0] + self.by_bin[1]

    @property
    def labels(self) -> list[str]:
        """What each bin holds, in words."""
        words = np.array(described(self.rules), object)
        return ["; ".join(words[self.bin_of_rule == place]) for place in range(len(self.by_bin[0]))]

    @cached_property
    def woe(self) -> Floats:
        """Each bin's weight of evidence. It is above 0 where the bin is safer than the book."""
        weights = woe.weight_of_evidence(*self.by_bin, self._totals)
        ordinary = self.bin_of_rule[[rule.kind in (FROM, LEVEL) for rule in self.rules]]
        thin = (self.loans < FEWEST_BLANKS) & ~np.isin(np.arange(len(weights)), ordinary)
        return np.where(thin & self.prudent, np.minimum(weights, 0), weights)

    @property
    def information_value(self) -> float:
        """How well the bins tell good loans from bad."""
        return float(self.figures["iv"].sum())

    @property
    def figures(self) -> dict[str, Floats]:
        """The columns of the summary."""
        good, bad = self.by_bin
        return {
            "loans": good + bad,
            "share": (good + bad) / sum(self._totals),
            "bad_loans": bad,
            "bad_rate": share(bad, good + bad, np.nan),
            "woe": self.woe,
            "iv": woe.information(good, bad, self._totals),
        }

    def transform(self, values: Any) -> Floats:
        """Return the weight of evidence of each value. A value that has no bin raises an error that names it.

        Args:
            values: One column of this variable.
        """
        column = as_values(values, self.name)
        bins = self.bin_of_rule[matching(self.rules, column, self.name)]
        for row in np.flatnonzero(bins < 0)[:1]:
            raise MissingError(f"{self.name}[{row}]: {shown(column, row)} was not seen, so it has no bin.")
        return self.woe[bins]

    def summary(self) -> "DataFrame":
        """Return a row for each bin."""
        return frame(self.figures, self.labels, self.name)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each bin's weight of evidence, on `ax` or on a new figure, and return the axes."""
        ax = axes(ax, self._headline(), "Weight of evidence (higher is safer)", "")
        ax.barh(range(len(self.woe)), self.woe)
        ax.set_yticks(range(len(self.woe)), [plain(label) for label in shortened(self.labels)])
        ax.invert_yaxis()
        return ax

    def _headline(self) -> str:
        return (
            f"{self.name[:_LONGEST_LABEL]}, {counted(len(self.woe), 'bin')}, IV {self.information_value:.3f}"
        )

    @property
    def _totals(self) -> tuple[float, float]:
        return float(self.good.sum()), float(self.bad.sum())


def counted_into(name: str, rules: Rules, values: Values, good: Floats, bad: Floats) -> Binning:
    """Return given rules with their loans. A rule that takes loans, but names no bin, gets a bin of its own."""
    places = matching(rules, values, name)
    goods, bads = (sums_by(places, loans, len(rules)) for loans in (good, bad))
    other = len(rules) - 2
    if not numeric(rules) and rules[other].bin is None and goods[other] + bads[other]:
        level = shown(values, int(np.argmax(places == other)))
        raise MissingError(
            f"The loans have the level {level} of {quoted(name)}, which the bins do not list. "
            'Add it to the bins, or give the rule "other" a bin.'
        )
    return with_own_bins(Binning(name, rules, goods, bads))


def with_own_bins(binning: Binning) -> Binning:
    """Give a bin of its own to each rule that has none, unless it is a rule for odd values and takes no loan."""
    spare = max(rule.bin or 0 for rule in binning.rules) + 1
    rules = [
        rule._replace(bin=spare + place)
        if rule.bin is None and (loans or rule.kind in (FROM, LEVEL))
        else rule
        for place, (rule, loans) in enumerate(zip(binning.rules, binning.good + binning.bad, strict=True))
    ]
    return replace(binning, rules=renumbered(rules))


def shown(values: Values, row: int) -> str:
    """Return one row's value, for a message."""
    found = as_categories(values[np.array([row])])
    return "a blank" if found.codes[0] < 0 else quoted(found.labels[found.codes[0]])


def shortened(labels: Sequence[str]) -> list[str]:
    """Return labels that fit beside a chart."""
    return [text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 3]}..." for text in labels]
