"""Finds the words in a history that are not grades: marks for "not observed", and misspellings."""

import re
from collections.abc import Callable, Collection

from xlcredit._text import key, plain_words
from xlcredit.migration.grades import REPAID_WORDS, WRITTEN_OFF_WORDS, means_no_grade

_UNOBSERVED = re.compile(r"x+|-+|unk|unknown|missing|nodata|notavailable|notreported")
_USUAL = {
    word: word.capitalize()
    for word in (
        *("current", "performing", "normal", "standard", "watch", "substandard", "doubtful"),
        *("default", "defaulted", "delinquent", "withdrawn", *REPAID_WORDS, *WRITTEN_OFF_WORDS),
    )
}
_SHORTEST = 5
_RARER = 10


def means_unobserved(name: str, others: Collection[str] = ()) -> bool:
    """Tell whether a word means that the loan was not observed.

    Credit bureaus write X or XX for a month with no report. Beside W or Y, the letter X is a grade.
    """
    lettered = key(name) == "x" and any(key(other) in ("w", "y") for other in others)
    return bool(_UNOBSERVED.fullmatch(key(name))) and not lettered


def misspellings(names: Collection[str], count: Callable[[str], int]) -> dict[str, str]:
    """Return the likely spelling of each name that is one slip from a usual grade, or from a much commoner name."""
    letters = {name: _letters(name) for name in names if len(_letters(name)) >= _SHORTEST - 1}
    found = {}
    for name, word in letters.items():
        if word in _USUAL or means_no_grade(name):
            continue
        for other, usual in letters.items():
            if _one_slip(word, usual) and (usual in _USUAL or count(other) >= _RARER * count(name)):
                found[name] = other
        if name not in found and len(word) > _SHORTEST and _USUAL.keys() & set(letters.values()):
            found[name] = next((shown for usual, shown in _USUAL.items() if _one_slip(word, usual)), "")
    return {name: likely for name, likely in found.items() if likely}


def _letters(name: str) -> str:
    """Return a name as it is compared for misspellings, or "" if it is one of a series.

    A name with a number, a sign or a lone letter is one of a series, such as Watch 2, Good+ or Class B.
    """
    words = plain_words(name).split()
    in_series = re.search(r"\d|[-+]$", name) or any(len(word) < 3 or set(word) <= set("iv") for word in words)
    return "" if in_series else "".join(words)


def _one_slip(word: str, usual: str) -> bool:
    """Tell whether one letter is added, left out or changed, or two are swapped."""
    if word == usual or len(usual) < _SHORTEST:
        return False
    at = next(
        (i for i, (a, b) in enumerate(zip(word, usual, strict=False)) if a != b), min(len(word), len(usual))
    )
    left, right = word[at:], usual[at:]
    return left[1:] in (right, right[1:]) or left == right[1:] or left[1::-1] + left[2:] == right
