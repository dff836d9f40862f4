"""Recognises words that give a loan an IFRS 9 stage, and finds the stage that the columns read already give it."""

import re

import numpy as np

from xlcredit._arrays import Floats
from xlcredit._text import bare_key
from xlcredit.loaders.export.headers import Hint
from xlcredit.migration.grades import DEFAULT_AFTER_DAYS
from xlcredit.portfolio.loans import Loans
from xlcredit.portfolio.settings import Settings

RESTRUCTURED_ADVICE = "Mark them with yes in a column Restructured, or add --map restructured=none."
_STAGE = re.compile(r"(?:ifrs9?|ecl)?(?:(?:stage|stg|st|s|المرحله|مرحله)0?([123])|(stage)(i{1,3}))")
_RESTRUCTURED = Hint("restructured, rescheduled, forborne, renegotiated")
_NOT = Hint("not, non, never, no, excl*")


def stage_named(word: str) -> int:
    """Return the stage that words such as "Stage 3" name, or 0."""
    found = _STAGE.fullmatch(bare_key(word))
    return 0 if found is None else int(found[1]) if found[1] else len(found[3])


def means_restructured(word: str) -> bool:
    return _RESTRUCTURED(word) and not _NOT(word)


def stages_read(loans: Loans, settings: Settings) -> Floats:
    """Return the stage that each loan has by its arrears, its own stage and its flags."""
    days = loans.numbers("days_past_due", 0)
    flagged = (loans.numbers("restructured", 0) > 0) | (loans.numbers("watchlist", 0) > 0)
    least = 1 + ((days > settings.stage2_days) | flagged) + (days > DEFAULT_AFTER_DAYS)
    stages: Floats = np.maximum(least, loans.numbers("stage", 1))
    return stages
