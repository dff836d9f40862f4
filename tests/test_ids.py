"""The quick ways to match ids agree with Python's own lists and sets."""

import random

import pyarrow as pa
import pytest

from xlcredit._ids import all_different, positions_of

STYLES = {
    "serial": "LN{:05}".format,
    "digits of any length": str,
    "leading zeros that matter": lambda n: "0" * (n % 3) + str(n // 3),
    "far apart": lambda n: f"A{n * 1_000_003}",
    "too long for a number": lambda n: f"{n:025}",
    "two prefixes": lambda n: f"{'LN' if n % 7 else 'OD'}{n:04}",
    "a branch at the end": "{:04}/MSA".format,
    "Arabic": lambda n: f"قرض{n:04}",
    "blanks": lambda n: str(n) if n % 9 else "",
}


@pytest.mark.parametrize("style", STYLES)
def test_positions_and_repeats(style):
    draws = random.Random(style)
    for _ in range(60):
        known = draws.choices(range(100, 160), k=draws.choice([0, 1, 40]))
        known = draws.choice([known, sorted(known), sorted(set(known)), list(set(known))[::-1]])
        wanted = draws.choice([known, draws.choices(range(80, 190), k=draws.choice([0, 30]))])
        among, ids = ([STYLES[style](n) for n in numbers] for numbers in (known, wanted))
        found = positions_of(pa.array(ids, pa.string()), pa.array(among, pa.string()))
        assert found.tolist() == [among.index(one) if one in among else -1 for one in ids]
        assert all_different(pa.array(among, pa.string())) == (len(set(among)) == len(among))
