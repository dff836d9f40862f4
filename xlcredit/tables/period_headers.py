"""Reads what the headers of a history say about time, where they are not whole dates."""

import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from xlcredit._text import bare_key, listed, plain_words, quoted
from xlcredit.errors import InputError
from xlcredit.tables.cells import label
from xlcredit.tables.columns import Column
from xlcredit.tables.table import Table, header_key

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH_NAME = re.compile(rf"(?<![a-z])({'|'.join(_MONTHS)})[a-z]{{0,6}}(?![a-z])", re.IGNORECASE)
_COUNTED = re.compile(r"(?:.* )?(?:month|period|quarter|year) ?(\d+)", re.IGNORECASE)
_IN_TIME = [
    re.compile(rf"\b(?:{words})\b")
    for words in (
        "original|initial|origination",
        "previous|prev|prior|last (?:month|quarter|year|period)|opening|old|before|from|start|beginning|(?:ال)?سابق",
        "current|curr|present|this|latest|closing|new|after|to|end|ending|now|(?:ال)?حالي",
        "next",
    )
]
_LAGGED = re.compile(r"(?:.*[ _])?[mtq] ?- ?(\d+)|.*?(\d+) ?[a-z]+ ago", re.IGNORECASE)


def one_series(columns: list[Column], wanted: Iterable[str], source: str) -> list[Column]:
    """Return one column for each date, where each has several, such as Balance and DPD.

    The columns that are chosen have the first of the `wanted` names that any has.
    """
    groups = defaultdict(list)
    for column in columns:
        groups[re.sub(r"\d", "", bare_key(MONTH_NAME.sub("", column.name)))].append(column)
    series = {stem: group for stem, group in groups.items() if len(group) > 1}
    if len(series) < 2:
        return columns
    for word in map(bare_key, wanted):
        if word in series:
            return series[word]
    raise InputError(
        f"{source} has more than one series of columns: {listed(quoted(g[0].name) for g in series.values())}. "
        "Keep the grades or days past due alone, or list them in the setting history_columns."
    )


def newest_first(names: list[str], source: str) -> bool:
    """Tell whether headers count back in time, as in Mar, Feb, Jan, or Month 3, Month 2, or Current, Previous."""
    lags = _numbers(_LAGGED, names)
    if lags and lags == sorted(lags):
        # M-1 may be the first month, or the month before this one.
        raise InputError(
            f"{source}: {listed(map(quoted, names), 3)} may run backwards in time. Head each column with its date, "
            "or list them oldest first in the setting history_columns."
        )
    places = [
        next((p for p, words in enumerate(_IN_TIME) if words.search(plain_words(n))), None) for n in names
    ]
    # Beside Previous grade, a plain Grade is the present one.
    if places.count(None) == 1 and {0, 1} & set(places):
        places = [2 if place is None else place for place in places]
    if len(known := [place for place in places if place is not None]) == len(set(known)) == len(names):
        if known not in (sorted(known), sorted(known, reverse=True)):
            raise InputError(
                f"{source}: {listed(map(quoted, names), 3)} are not in order of time. List them oldest first in the "
                "setting history_columns."
            )
        return known[0] > known[-1]
    months = [_MONTHS.index(found[1].lower()) for name in names if (found := MONTH_NAME.search(name))]
    if len(months) == len(names):
        return all((earlier - later) % 12 in (1, 3) for earlier, later in pairwise(months))
    counts = _numbers(_COUNTED, names)
    return bool(counts) and all(earlier - later == 1 for earlier, later in pairwise(counts))


def with_year(table: Table, dates: Column) -> Column:
    """Return a column of months or quarters, joined to the column of years beside it if they have none of their own."""
    part, years = header_key(dates.name), table.find("year")
    if (
        years is None
        or years is dates
        or any(re.search(r"\d{3}|\w\W+\d", label(cell)) for cell in dates.sample())
    ):
        return dates
    if part not in ("month", "quarter"):
        raise InputError(
            f"{table.source} has a column of years beside {quoted(dates.name)}. Head that one Month or Quarter, or "
            "give one column of dates."
        )
    import pyarrow.compute as pc

    from xlcredit.tables.arrow import ArrowColumn

    within = dates.texts()
    if part == "quarter":
        within = pc.replace_substring_regex(within, "^[Qq]?", "Q", max_replacements=1)
    joined = pc.binary_join_element_wise(years.texts(), within, " ")
    return ArrowColumn(
        f"{years.name} and {dates.name}", pc.if_else(dates.blank() | years.blank(), "", joined)
    )


def _numbers(pattern: re.Pattern[str], names: list[str]) -> list[int]:
    """Return the number in each name, or none unless all names fit."""
    found = [int(match[match.lastindex or 0]) for name in names if (match := pattern.fullmatch(name))]
    return found if len(found) == len(names) else []
