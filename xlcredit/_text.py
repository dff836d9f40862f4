"""How users' words are compared, and how things are put in words."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from functools import lru_cache
from itertools import pairwise
from typing import SupportsFloat

from xlcredit.errors import MissingError

LONGEST_TEXT = 32_767
"""The most characters that Excel holds in one cell."""
# Direction marks and zero-width characters come along unseen with pasted Arabic text.
INVISIBLE = "\u200b\u200c\u200d\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u061c\ufeff"
DIGITS = {start + digit: str(digit) for start in (0x660, 0x6F0, 0xFF10) for digit in range(10)}
_SPACING = re.compile(f"[\\s_{INVISIBLE}]+")
_PUNCTUATION = re.compile(r"\W+")
_DASHES = dict.fromkeys(map(ord, "−–‐‑"), "-")
# Arabic is typed with or without the hamza, the dots of a last letter, the vowel marks and the stretching line.
_ARABIC = str.maketrans("أإآٱةىیک", "ااااهييك", "".join(map(chr, (0x640, *range(0x64B, 0x653)))))
_PLAIN_LETTERS = DIGITS | _DASHES | _ARABIC


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """Return `text` without case or spacing. Signs are kept, because A+ is not A-."""
    return _SPACING.sub("", unicodedata.normalize("NFKC", text).translate(_PLAIN_LETTERS)).casefold()


def plain_words(text: str) -> str:
    """Return `text` as lower-case words with single spaces: "ArrearsDays" and "ARREARS_DAYS" are "arrears days"."""
    letters = unicodedata.normalize("NFKC", text).translate(_PLAIN_LETTERS)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)", " ", letters)
    return " ".join(re.sub(r"[\W_]+", " ", spaced).casefold().split())


def bare_key(text: str) -> str:
    """Return `text` without case, spacing or punctuation: for headers and option words."""
    return _PUNCTUATION.sub("", key(text))


def quoted(text: object, most: int = 60) -> str:
    """Return `text` in quotes, on one line, and short enough for a message."""
    line = " ".join(str(text).split())
    return f'"{line}"' if len(line) <= most else f'"{line[: most - 3]}..."'


def listed(words: Iterable[object], most: int = 12) -> str:
    """Return the first few of `words`, with commas."""
    items = [str(word) for word in words]
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def counted(number: SupportsFloat, noun: str) -> str:
    """Return a number with its noun, such as "1 loan" or "2,500 loans"."""
    return f"{float(number):,.0f} {noun}{'' if float(number) == 1 else 's'}"


def as_text(value: object) -> str:
    """Return a value as text. A number has the 15 digits that a spreadsheet shows, so 3.0 is "3"."""
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def time_now() -> str:
    """Return the present time, as an Audit sheet shows it."""
    return dt.datetime.now(dt.UTC).strftime("%Y-%m-%d %H:%M UTC")


def range_names(edges: Sequence[str]) -> list[str]:
    """Return the names of the ranges that one or more rising `edges` make, such as "30 to under 50"."""
    between = (f"{low} to under {high}" for low, high in pairwise(edges))
    return [f"under {edges[0]}", *between, f"{edges[-1]} or more"]


def left_out_notes(reasons: Mapping[str, str]) -> list[str]:
    """Return a sentence for each column that a fit left out, given the reasons by column."""
    return [f"{quoted(name)} is left out: {why}." for name, why in reasons.items()]


def unknown(word: str, choices: Iterable[str], what: str) -> str:
    """Return the message for a `word` that is not among `choices`."""
    options = list(choices)
    keys, wanted = {key(option): option for option in options}, key(word)
    near = get_close_matches(wanted, keys, 1, 0.75) if len(options) > 12 else []
    within = [option for known, option in keys.items() if len(options) > 12 and wanted and wanted in known]
    guesses = [keys[match] for match in near] or within
    advice = f"Did you mean {' or '.join(guesses[:3])}?" if guesses else f"Use one of: {listed(options)}."
    return f"{quoted(word)} is not a known {what}. {advice}"


def from_later_release(source: str) -> str:
    """Return the message for a stored file or table whose format is newer than this release knows."""
    return f"{source} was written for a later xlcredit. Install the latest release."


def choose(word: str, choices: Iterable[str], what: str) -> str:
    """Return the one of `choices` that `word` names, whatever its case, spacing or hyphens."""
    options = list(choices)
    for option in options:
        if bare_key(option) == bare_key(word):
            return option
    raise MissingError(unknown(word, options, what))
