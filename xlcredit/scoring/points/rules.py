"""The rules that sort a variable's values into bins."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlcredit._arrays import Ints
from xlcredit._text import key, quoted, range_names
from xlcredit.errors import InputError
from xlcredit.scoring.columns import Categories, Values, as_categories

FROM, LEVEL, SPECIAL, OTHER, BLANK = KINDS = ("from", "level", "special", "other", "blank")
LOWEST = -np.inf
_FEW_EDGES = 24


class Rule(NamedTuple):
    """Sends some of a variable's values to a bin. Rules with the same `bin` share their weight of evidence.

    `from` takes the numbers from `value` up to, but without, the next rule's. `level` takes one category, and
    `special` one number that is a code. `other` takes the categories that no rule lists, and `blank` the blanks.
    """

    kind: str
    value: float | str | None = None
    bin: int | None = None
    """Counts from 1. It is None where the rule's values have no bin, and so cannot be scored."""


Rules = tuple[Rule, ...]
"""A variable's rules, in the order of KINDS and with rising edges. The last is always `blank`."""


def numeric(rules: Rules) -> bool:
    return rules[0].kind == FROM


def numbers_of(rules: Rules, kind: str) -> list[float]:
    """Return the edges, or the special codes."""
    return [rule.value for rule in rules if rule.kind == kind and isinstance(rule.value, float)]


def matching(rules: Rules, values: Values, name: str) -> Ints:
    """Return the position of the rule that takes each value."""
    blank = len(rules) - 1
    if not numeric(rules):
        found = as_categories(values)
        levels = {key(str(rule.value)): place for place, rule in enumerate(rules) if rule.kind == LEVEL}
        places = [levels.get(key(label), blank - 1) for label in found.labels]
        return np.array([*places, blank], np.int16)[found.codes]
    if isinstance(values, Categories):
        if values.labels:
            raise InputError(f"{name} must hold numbers, but it holds {quoted(values.labels[0])}.")
        return np.full(len(values), blank, np.int16)
    edges = numbers_of(rules, FROM)[1:]
    if len(edges) > _FEW_EDGES:
        matched = np.searchsorted(edges, values, side="right").astype(np.int16)
    else:
        # A few comparisons are several times as quick as a search.
        counted = np.zeros(len(values), np.int8)
        for edge in edges:
            counted += (values >= edge).view(np.int8)
        matched = counted.astype(np.int16)
    for place, code in enumerate(numbers_of(rules, SPECIAL), len(edges) + 1):
        matched[values == code] = place
    matched[np.isnan(values)] = blank
    return matched


def renumbered(rules: Sequence[Rule]) -> Rules:
    """Return the rules with their bins numbered 1, 2, 3 in order of appearance."""
    numbers = {
        old: new for new, old in enumerate(dict.fromkeys(r.bin for r in rules if r.bin is not None), 1)
    }
    return tuple(rule if rule.bin is None else rule._replace(bin=numbers[rule.bin]) for rule in rules)


def described(rules: Rules, percent: bool = False) -> list[str]:
    """Return what each rule takes, in words. With `percent`, the edges are fractions to show as percentages."""
    edges = [f"{edge * 100:.13g}%" if percent else written(edge) for edge in numbers_of(rules, FROM)[1:]]
    ranges = range_names(edges) if edges else ["any number"] * numeric(rules)
    return ranges + [_described(rule) for rule in rules[len(ranges) :]]


def written(number: float) -> str:
    """Return a number with every digit that it needs, and no exponent unless it is extreme."""
    plain = number == 0 or 1e-9 < abs(number) < 1e18
    return np.format_float_positional(number, trim="-") if plain else repr(float(number))


def _described(rule: Rule) -> str:
    if rule.kind == SPECIAL and isinstance(rule.value, float):
        return f"code {written(rule.value)}"
    return {OTHER: "(any other)", BLANK: "(blank)"}.get(rule.kind, str(rule.value))
