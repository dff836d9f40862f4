"""Turns the settings into the instructions for reading a history."""

import datetime as dt
from collections.abc import Sequence
from itertools import pairwise

from xlcredit._text import quoted
from xlcredit.errors import InputError
from xlcredit.loaders.history.spec import Bands, HistorySpec
from xlcredit.migration.grades import DEFAULT_AFTER_DAYS
from xlcredit.portfolio.settings import Settings


def history_spec(settings: Settings, skip_bad_rows: bool = False) -> HistorySpec:
    merged = merged_grades(settings.grades)
    return HistorySpec(
        columns=settings.history_fields,
        wide_columns=settings.history_columns,
        unit="" if settings.history_unit == "grades" else settings.history_unit,
        bands=_bands(settings.bands),
        grades=() if merged else settings.grades,
        merged=merged,
        default_grades=settings.default_grades,
        period=settings.period,
        layout=settings.layout,
        duplicates=settings.duplicates,
        until=dt.date.fromisoformat(settings.as_of) if settings.as_of else None,
        skip_bad_rows=skip_bad_rows,
        statuses=settings.statuses,
        ignore_sheets=(*settings.ignore_sheets, settings.sheet, *settings.sheets),
    )


def merged_grades(grades: Sequence[str]) -> dict[str, str]:
    """Return the grade that each code stands for, if the grades are written like "0=Performing"."""
    pairs = [[word.strip() for word in grade.split("=")] for grade in grades]
    # ">=90" is the name of a grade, and no code.
    coded = [len(pair) == 2 and not pair[0].endswith(("<", ">")) for pair in pairs]
    for grade, pair, is_coded in zip(grades, pairs, coded, strict=True):
        if is_coded and not all(pair):
            raise InputError(f"Write the grade {quoted(grade)} as code=name, such as 0=Performing.")
    written = (
        pair if is_coded else [grade] * 2 for grade, pair, is_coded in zip(grades, pairs, coded, strict=True)
    )
    return {pair[0]: pair[1] for pair in written} if any(coded) else {}


def _bands(edges: tuple[float, ...]) -> Bands:
    if max(edges) > DEFAULT_AFTER_DAYS or any(edge % 1 for edge in edges):
        raise InputError(
            f"The setting bands must hold whole days up to {DEFAULT_AFTER_DAYS}, such as [0, 30, 60, 90]."
        )
    labels = [f"{low + 1:.0f}-{high:.0f} days" if high else "Current" for low, high in pairwise((-1, *edges))]
    return Bands(edges, (*labels, "Default"))
