"""What a number stands for: its unit, and the values that make sense for it."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Measure:
    """What a number stands for, and so which values and spellings make sense."""

    low: float = -math.inf
    high: float = math.inf
    kind: str = "any"
    """`money`, `rate`, `days`, `months`, `years`, `count` (no unit at all) or `any`."""
    whole: bool = False
    above_low: bool = False


LARGEST = 1e18
NUMBER = Measure(-1e100, 1e100)
AMOUNT = Measure(-LARGEST, LARGEST, "money")
MONEY = Measure(0, LARGEST, "money")
INCOME = Measure(0, LARGEST, "money", above_low=True)
FRACTION = Measure(0, 1, "rate")
CONFIDENCE = Measure(0, 1 - 1e-12, "rate", above_low=True)
INTEREST = Measure(0, 10, "rate")
COUNT = Measure(0, 1e9, "count", whole=True)
DAYS = Measure(0, 36_500, "days")
MONTHS = Measure(0, 1_200, "months")
SIGNED_MONTHS = Measure(-1_200, 1_200, "months")
HORIZON_MONTHS = Measure(0.01, 1_200, "months")
YEARS = Measure(0, 100, "years")

DAYS_A_YEAR = 365.25
THREE_DECIMALS = frozenset({"KWD", "BHD", "OMR", "JOD"})
