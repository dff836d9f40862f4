"""Reads a loan-by-period file whose dates are period numbers, and whose grades are codes."""

from dataclasses import replace

import numpy as np

from xlcredit._arrays import Floats
from xlcredit._text import key, quoted
from xlcredit.errors import MissingError
from xlcredit.loaders.export.reading import Reading
from xlcredit.loaders.history.from_settings import merged_grades
from xlcredit.loaders.history.spec import PERIOD_MONTHS
from xlcredit.loaders.lifetime.times import read_times
from xlcredit.migration.grades import means_no_grade, means_withdrawn
from xlcredit.scoring.columns import Categories

_MONTHS_FROM = {"maturity_date": ("remaining_months", 1), "origination_date": ("months_on_book", -1)}


def without_repaid(reading: Reading) -> None:
    """Leave out the rows whose code the setting grades calls Repaid: such a row is a loan's last."""
    codes, column = _names_of_codes(reading), reading.mapping.get("grade")
    if not codes or column is None:
        return
    words = replace(reading.table, problems=[]).words(column)
    names = (codes.get(key(label), "") for label in words.labels)
    repaid = np.array([*(means_no_grade(name) and not means_withdrawn(name) for name in names), False])[
        words.codes
    ]
    if repaid.any() and not repaid.all():
        reading.table.notes.append(
            f"Not in the book, being repaid by {quoted(column.name)}: {reading.stake(repaid)}."
        )
        reading.keep(np.flatnonzero(~repaid))


def named_grades(reading: Reading, grades: Categories) -> Categories:
    """Return the grades with each code under the name that the setting grades gives it."""
    codes = _names_of_codes(reading)
    names = [codes.get(key(label), label) for label in grades.labels]
    labels = tuple(dict.fromkeys(names))
    return Categories(np.array([*map(labels.index, names), -1])[grades.codes], labels) if codes else grades


def months_from_periods(reading: Reading) -> dict[str, tuple[str, Floats]]:
    """Return, for each date field that holds period numbers, the field that counts its months and their values."""
    table, today = reading.table, reading.mapping.get("reporting_date")
    trial = replace(table, problems=[])
    if today is None or (now := read_times(trial, today)).dated:
        return {}
    found = {}
    for name, (months, sign) in _MONTHS_FROM.items():
        if (column := reading.mapping.get(name)) is not None and not read_times(trial, column).dated:
            if not reading.settings.period:
                raise MissingError(
                    f'{quoted(column.name)} holds period numbers. Set period, such as period = "month".'
                )
            periods = sign * (read_times(table, column).slots - now.slots)
            found[name] = months, np.clip(periods * PERIOD_MONTHS[reading.settings.period], -1_200, 1_200)
    return found


def _names_of_codes(reading: Reading) -> dict[str, str]:
    return {key(code): name for code, name in merged_grades(reading.settings.grades).items()}
