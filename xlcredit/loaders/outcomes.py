"""The outcome of past loans: which value means bad, and in which order grades run."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlcredit._arrays import Floats, Ints
from xlcredit._text import bare_key, key, listed, quoted
from xlcredit.errors import InputError, MissingError, RangeError
from xlcredit.loaders.applicants import as_levels
from xlcredit.scoring.columns import Categories
from xlcredit.tables.numbers import spell
from xlcredit.tables.reading import Words

_BAD = {"bad", "default", "defaulted", "defaulter", "chargedoff", "chargeoff", "writtenoff", "writeoff"}
_BAD |= {"nonperforming", "npl", "loss", "delinquent", "unpaid", "notpaid"}
_GOOD = {"good", "paid", "fullypaid", "paidoff", "paidinfull", "repaid", "performing", "current", "settled"}
_GOOD |= {"nondefault", "nodefault", "notdefault", "notdefaulted", "nondefaulted", "nondefaulter"}
_YES, _NO = {"1", "yes", "y", "true", "t"}, {"0", "no", "n", "false", "f"}
_GOOD_HEADER = re.compile(r"good|paid|repay|perform|approv|accept|creditab|worthy|surviv|^(no|non|not)def")
_BAD_HEADER = re.compile(r"^(not|un|non)(fully)?(paid|repaid|perform)")
_WHOLE = re.compile(r"(-?[0-9])?(?:[.,]0*)?(?:e[-+]?0+)?|(-?[0-9]+)[.,]0{1,2}")
_MOST_OUTCOMES = 12
_FEW_ROWS = 5
_RATINGS = [
    grade + notch
    for grade in ("aaa", "aa", "a", "bbb", "bb", "b", "ccc", "cc", "c")
    for notch in ("+", "", "-")
]
_SCALES = ([*_RATINGS, *"defghij", "default"], ["normal", "watch", "substandard", "doubtful", "loss"])


@dataclass(frozen=True)
class Outcome:
    defaulted: Floats
    """1 or 0, and NaN for a blank or a fault."""
    bad: str
    good: str


def outcome_levels(words: Words) -> Categories:
    """As categories in which 1, 1.0 and 1,00 are one value."""
    found = as_levels(words)
    plain = [_plain(text) for text in found.labels]
    labels = tuple(dict.fromkeys(plain))
    positions = {text: position for position, text in enumerate(labels)}
    return Categories(np.array([*map(positions.__getitem__, plain), -1])[found.codes], labels)


def read_outcome(name: str, found: Categories, rows: Ints, bad_values: Sequence[str], how: str) -> Outcome:
    """`how` is the way to state the bad value, for messages. What cannot be told is asked for."""
    labels = found.labels
    values = f"{quoted(name)} holds {listed(_located(found, rows)) or 'only blanks'}"
    if len(labels) > _MOST_OUTCOMES:
        raise InputError(f"{values}. An outcome must say good or bad: check that this is the right column.")
    if len(labels) < 2:
        raise RangeError(f"{values}. A fit needs both good and bad loans.")
    bad = _stated(labels, bad_values, values) if bad_values else _told(name, labels)
    if not bad:
        raise MissingError(f"{values}, and which is bad cannot be told. Give the bad value with {how}.")
    good = [text for text in labels if text not in bad]
    if not good:
        raise RangeError(f"{values}, and all were given as bad. A fit needs good loans too.")
    if len(labels) > 2 and (missed := [quoted(text) for text in good if bare_key(text) in _BAD]):
        raise InputError(f"{values}, so {listed(missed)} would count as good. List every bad value in {how}.")
    flags = [text for text in good if _word(text) in _NO]
    if flags and len(good) > len(flags) and {_word(text) for text in bad} <= _YES:
        strays = listed(quoted(text) for text in good if text not in flags)
        raise InputError(f"{values}, so {strays} would count as good. Fix it, blank it, or list it in {how}.")
    defaulted = np.array([text in bad for text in labels] + [np.nan])[found.codes]
    return Outcome(defaulted, ", ".join(sorted(bad)), ", ".join(sorted(good)))


def default_flags(words: Words) -> Floats:
    """1 for each word that means a default, 0 for each that means none, and NaN for any other."""
    found = outcome_levels(words)
    meanings = dict.fromkeys(_BAD | _YES, 1.0) | dict.fromkeys(_GOOD | _NO, 0.0)
    return np.array([meanings.get(_word(text), np.nan) for text in found.labels] + [np.nan])[found.codes]


def level_order(labels: Sequence[str], stated: Sequence[str]) -> list[str]:
    """The stated order; else numbers rising, or grades from the best to the worst."""
    if stated:
        return [_plain(text) for text in stated]
    spellings = [spell(text) for text in labels]
    if all(spellings):
        numbers = [spelling.value(".") for spelling in spellings if spelling]
        return [labels[position] for position in np.argsort(numbers)]
    for scale in _SCALES:
        if all(key(text) in scale for text in labels):
            return sorted(labels, key=lambda text: scale.index(key(text)))
    raise MissingError(
        f"The order of {listed(map(quoted, labels))} cannot be told. List them in order as levels."
    )


def _located(found: Categories, rows: Ints) -> list[str]:
    """The values in quotes. Of more than two, a rare one may be a slip, so its first row is given."""
    codes, firsts, counts = np.unique(found.codes, return_index=True, return_counts=True)
    rare = (counts <= _FEW_ROWS) & (len(found.labels) > 2)
    places = zip(codes.tolist(), rows[firsts].tolist(), rare.tolist(), strict=True)
    return sorted(
        quoted(found.labels[code]) + f" (row {row})" * odd for code, row, odd in places if code >= 0
    )


def _plain(text: str) -> str:
    """Return a whole number without its decimals, however it is written: .00, 1.000 or 1e+00."""
    if not spell(text) or " " in text:
        return text
    whole = _WHOLE.fullmatch(key(text))
    return str(int(whole[1] or whole[2] or 0)) if whole else key(text)


def _word(text: str) -> str:
    """Without punctuation, unless it is a number: -1 is not 1."""
    return text if spell(text) else bare_key(text)


def _stated(labels: Sequence[str], bad_values: Sequence[str], values: str) -> set[str]:
    known = {key(text): text for text in labels}
    for value in bad_values:
        if key(_plain(value)) not in known:
            raise MissingError(f"{values}, but not the bad value {quoted(value)}. Give one of those.")
    return {known[key(_plain(value))] for value in bad_values}


def _told(name: str, labels: Sequence[str]) -> set[str]:
    words = {_word(text): text for text in labels}
    if words.keys() <= _YES | _NO:
        # Under "Repaid", yes is good, though a bank may have coded it either way.
        header = bare_key(name)
        unclear = _GOOD_HEADER.search(header) and not _BAD_HEADER.search(header)
        return set() if unclear else {words[word] for word in words.keys() & _YES}
    if words.keys() <= _BAD | _GOOD or (len(words) == 2 and len(words.keys() & _BAD) == 1):
        return {words[word] for word in words.keys() & _BAD}
    return set()
