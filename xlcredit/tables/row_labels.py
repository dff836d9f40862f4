"""Recognises the words that mark a row as a total, a summary or a note."""

import re
from enum import IntEnum

from xlcredit.tables.cell_kinds import is_word
from xlcredit.tables.cells import Cell

TOTAL_STEMS = ("total", "جمالي", "مجموع", "jumla")
_TOTAL = (
    r"(?:(?:grand|sub)[- ]?)?(?:totals?|jumla(?: kuu)?|(?:ال)?(?:[إا]جمالي|مجموع)(?: ال(?:كلي|عام|فرعي))?)"
)
_TOTALLED = "for|of|loans?|portfolio|balances?|outstanding|exposure|amounts?|branch|all|accounts|book"
NOTE = (
    r"^(?:[*†#]|\(?[0-9a-z]\) |(?:notes?|source|n\.?b)\b[ .0-9]*[:-]|page [0-9]|end of |\(?[0-9,]+ (?:rows?|records?)\b"
    r"|(?:printed|generated|prepared|exported|checked|approved|run)(?: (?:by|on|at|date)\b|:)|[-=_+| ]{3,}$)|:(?: |$)"
)
CARRIED = r"(?:balance |totals? )?(?:(?:carried|brought) (?:forward|fwd|down)|[bc]/f(?:wd)?)\W*"
SUMMARY = (
    r"(?:(?:weighted |overall )?(?:average|avg|mean)|median|min(?:imum)?|max(?:imum)?|(?:(?:record|row|loan) )?count"
    r"|(?:no\.?|number) of \w+|trailer|trl|footer|eof|(?:ال)?متوسط)\W*"
)
PROSE = r"^[^0-9]+$|[a-z]{4}.* |[^\x00-\x7f] "


class Wording(IntEnum):
    """Says how surely a cell's words mark a total."""

    NONE = 0
    LOOSE = 1
    """Total Nairobi, but also Total Kenya Ltd."""
    LIKELY = 2
    """Nairobi Total, or Total for Nairobi."""
    PLAIN = 3
    """Total, or Subtotal Nairobi."""


_WORDINGS = {
    Wording.PLAIN: rf"\W*{_TOTAL}\W*|\W*(?:grand|sub)[- ]?totals?\b.*|.*\b(?:grand|sub)[- ]?totals?\W*",
    Wording.LIKELY: rf"\W*{_TOTAL}(?: ?[-:(=].*| (?:{_TOTALLED})\b.*)|.*[ -]{_TOTAL}\W*|(?:sum|all|overall)\W*",
    Wording.LOOSE: rf".*\b{_TOTAL}\b.*",
}


def total_wording(cell: Cell) -> Wording:
    text = " ".join(cell.split()) if isinstance(cell, str) and len(cell) < 200 and is_word(cell) else ""
    found = (wording for wording, pattern in _WORDINGS.items() if re.fullmatch(pattern, text, re.IGNORECASE))
    return next(found, Wording.NONE) if text else Wording.NONE
