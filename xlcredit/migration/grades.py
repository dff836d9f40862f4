"""What the names of grades mean, and their order. `default_grades` decides which are default."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from xlcredit import _limits
from xlcredit._text import bare_key, key, listed, unknown
from xlcredit.errors import InputError, MissingError

UNSEEN, WITHDRAWN, REPAID = -1, -2, -3
"""The codes of a loan that has no grade."""

DEFAULT_AFTER_DAYS = 90
Days = tuple[float, float]
"""The first and the last day past due of a grade."""

_BAND = re.compile(r"(\d{1,5})(?:(?:-|to)(\d{1,5})|\+)")
_ABOVE = re.compile(r"(?:>|over|above|morethan)(\d{1,5})")
DEFAULT_WORDS = frozenset({"d", "default", "defaulted", "loss"})
WITHDRAWN_WORDS = frozenset({"nr", "wr", "wd", "withdrawn", "notrated", "unrated"})
EARLY_WORDS = frozenset(
    {"prepaid", "prepayment", "paidearly", "repaidearly", "settledearly", "earlyrepayment", "earlysettlement"}
)
REPAID_WORDS = EARLY_WORDS | {"repaid", "paid", "paidoff", "fullypaid", "closed", "matured", "settled"}
AGENCY_DEFAULTS = frozenset({"sd", "rd", "dd", "ddd"})


def _notched(letters: str, notches: Sequence[str] = ("",)) -> list[str]:
    return [grade + notch for grade in letters.split() for notch in notches]


_SCALES = (
    [*_notched("aaa aa a bbb bb b ccc cc c", ("+", "", "-")), "ccc/c"],
    _notched("aaa aa a baa ba b caa ca c", ("1", "", "2", "3")),
    _notched("current performing normal pass standard good early watch specialmention late arrears")
    + _notched("delinquent substandard doubtful nonperforming npl bad"),
)
WRITTEN_OFF_WORDS = ("writtenoff", "writeoff", "chargedoff", "chargeoff")


@dataclass(frozen=True)
class GradeScale:
    """The grades of a history, best first, and the code of each name that may be written in it."""

    grades: tuple[str, ...]
    merged: Mapping[str, str]
    """By the key of a name, the grade that it is counted as."""

    @classmethod
    def of(
        cls, names: Iterable[str], grades: Sequence[str] = (), merged: Mapping[str, str] | None = None
    ) -> "GradeScale":
        """Return the scale of the listed `grades`, else of those that `merged` leads to, else of the `names` seen."""
        merged = {key(_plain(name)): grade for name, grade in (merged or {}).items()}
        found: dict[str, str] = {}
        for name in list(merged.values()) or sorted(usual_name(_plain(name)) for name in names):
            if name and not means_no_grade(name):
                found.setdefault(key(name), name)
        advice = "Merge grades with a two-column mapping. If the figures are days past due, say unit=days."
        _limits.check_limit(len(grades or found), _limits.GRADES, "different grades", advice)
        order = grades or (found.values() if merged else best_first(found.values()))
        return cls(checked_grades(order), merged)

    def code(self, name: str) -> int:
        """Return the code of a name. A listed grade is a grade, whatever else its name could mean."""
        if name and key(name) in map(key, self.grades) and key(_plain(name)) not in self.merged:
            return position(self.grades, name)
        name = _plain(name)
        name = self.merged.get(key(name), self.merged.get(key(usual_name(name)), name))
        if key(name) not in map(key, self.grades):
            if not name:
                return UNSEEN
            if means_no_grade(name):
                listed_too = [at for at, grade in enumerate(self.grades) if means_repaid(grade)]
                return WITHDRAWN if means_withdrawn(name) else next(iter(listed_too), REPAID)
            name = usual_name(name)
        return position(self.grades, name)


def _plain(name: str) -> str:
    """Return a grade without a needless ending: "3.0" is 3, and "Normal." is Normal.

    Some programs write 3.0 for 3 in a column that has blanks.
    """
    return re.sub(r"^(-?[0-9]+)[.,]0+$|(?<=[^\W\d])\.$", r"\1", name.strip())


def means_withdrawn(name: str) -> bool:
    return bare_key(name) in WITHDRAWN_WORDS


def means_repaid(name: str) -> bool:
    return bare_key(name) in REPAID_WORDS


def means_no_grade(name: str) -> bool:
    """Tell whether a word marks a loan as withdrawn or repaid."""
    return bare_key(name) in WITHDRAWN_WORDS | REPAID_WORDS


def means_default(name: str) -> bool:
    """Tell whether a grade's name means default.

    A write-off is a default, even if the loan was never seen in a grade of that name.
    """
    return key(name) in DEFAULT_WORDS or means_written_off(name)


def means_written_off(name: str) -> bool:
    return bare_key(name) in WRITTEN_OFF_WORDS


def means_non_performing(name: str) -> bool:
    return bare_key(name) in ("npl", "nonperforming")


def band_days(name: str) -> Days | None:
    """Return the days past due of a grade that is a band, such as 31-60, 91+ or Current."""
    words = re.sub("days|dpd", "", key(name))
    if band := _BAND.fullmatch(words):
        return int(band[1]), int(band[2]) if band[2] else np.inf
    if band := _ABOVE.fullmatch(words):
        return int(band[1]) + 1, np.inf
    return (0, 0) if key(name) == "current" else None


def usual_name(name: str) -> str:
    """Return D for the agencies' selective, restricted and older grades of default, and any other name as it is."""
    return "D" if key(name) in AGENCY_DEFAULTS else name


def checked_grades(grades: Iterable[object]) -> tuple[str, ...]:
    names = tuple(map(str, grades))
    keys = list(map(key, names))
    if repeated := [name for name in names if keys.count(key(name)) > 1]:
        raise InputError(f"A grade is named more than once: {listed(repeated)}. Keep one of each.")
    return names


def position(grades: Sequence[str], name: object) -> int:
    """Return where `name` stands among `grades`, whatever its case or spacing."""
    keys = list(map(key, grades))
    if key(str(name)) not in keys:
        raise MissingError(unknown(str(name), grades, "grade"))
    return keys.index(key(str(name)))


def best_first(names: Iterable[str]) -> list[str]:
    """Sort grades by a known scale, or else by number and alphabet, with default last.

    The order of the rows never counts.
    """
    names = list(names)
    others = [name for name in names if not means_default(name)]
    last = sorted(set(names) - set(others), key=lambda name: (means_written_off(name), key(name)))
    for scale in _SCALES:
        ranks = {name: scale.index(word) for name in others if (word := _scale_key(name)) in scale}
        if len(ranks) == len(others):
            return sorted(others, key=ranks.__getitem__) + last
    ordered = sorted(others, key=_natural)
    # In the scale A, B, C, D, E the letter D is not the worst grade.
    if any(len(name) == 1 and key(name) > "d" for name in others):
        return sorted(names, key=_natural)
    return ordered + last


def _scale_key(name: str) -> str:
    """Return a grade's key, without the hyphen of sub-standard but with the minus of BB-."""
    return re.sub(r"-(?=.)", "", key(name))


def _natural(name: str) -> tuple[bool, list[tuple[int, float, str]]]:
    """Return a key that sorts Current before 1-30, 2 before 10, and A+ before A before A-."""
    text = key(name)
    notch = {"+": -1, "-": 1}.get(text[-1:], 0)
    parts = re.findall(r"((?:^-)?[0-9]+(?:\.[0-9]+)?)|([^\W0-9]+)", text)
    words = [(1, float(number), "") if number else (2, 0.0, word) for number, word in parts]
    return text != "current", [*words, (0, notch, text)]
