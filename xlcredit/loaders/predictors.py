"""Telling what each column of past loans is: a number, a category, or no predictor at all."""

import datetime as dt
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from xlcredit import _limits
from xlcredit._arrays import Floats, sums_by
from xlcredit._text import counted, quoted
from xlcredit.errors import CellError
from xlcredit.loaders.applicants import as_levels, exported_words, measure_of, real_faults
from xlcredit.scoring.columns import Values
from xlcredit.scoring.model import Predictor
from xlcredit.tables.cell_kinds import is_number
from xlcredit.tables.cells import Cell, error_in, label, means_blank
from xlcredit.tables.columns import Column
from xlcredit.tables.numbers import spell
from xlcredit.tables.table import Table

_WORDS = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|#|[^\W\d_]+")
NAMES_A_ROW = {"id", "no", "num", "number", "nr", "#", "ref", "reference", "key", "code", "serial", "sn"}
NAMES_A_ROW |= {
    "index",
    "obs",
    "row",
    "unnamed",
    "account",
    "acct",
    "customer",
    "client",
    "member",
    "applicant",
}
NAMES_A_ROW |= {"phone", "mobile", "loanid", "customerid", "custid", "accountno", "loanno", "cif"}
_BAND = re.compile(
    r"[<>≤≥]=? ?\d.*|\d+ ?\+.*|\d[\d.,]* ?(-|–|to) ?\d.*|(under|over|above|below|less than|more than) .*\d.*"
    r"|\d.* (or|and) (more|less|over|above|under)",
    re.IGNORECASE,
)
_DATE = re.compile(
    r"(\d{1,4}[-/.](\d\d?|[a-z]{3})[-/.]\d{1,4}|\d\d? [a-z]{3,9} \d{4})([ t].*)?", re.IGNORECASE
)
_NAMES_A_DATE = {"date", "dt", "dob", "born", "opened", "closed", "issued", "disbursed", "maturity", "period"}
# Excel's serial days from 1927 to 2091, and numbers such as 202501 and 20250131.
_DATE_NUMBERS = ((10_000, 70_000), (1950_01, 2099_12), (1900_01_01, 2099_12_31))
_DATES = "it holds dates; give an age or a number of months instead"
_FEWEST_TO_JUDGE = 10
_FEWEST_IN_A_COUNTER = 50
_LOOKED_AT = 2_000
_LONGER_THAN_ANY_AMOUNT = 1e15


@dataclass
class Predictors:
    values: dict[str, Values] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)


def read_predictors(
    table: Table, columns: Sequence[Column], categories: Collection[Column] = (), *, chosen: bool = False
) -> Predictors:
    """Faults join the table's problems. If the user has `chosen` the columns, no number is dropped on a hunch."""
    found = Predictors()
    for column in columns:
        if column in categories:
            found.values[column.name] = as_levels(exported_words(table, column))
        elif reason := _read(table, column, found, chosen or len(columns) == 1):
            found.left_out[column.name] = reason
    return found


def header_words(header: str) -> list[str]:
    """Return the words of a header in small letters, also where it is written like LoanNo."""
    return [word.lower() for word in _WORDS.findall(header)]


def _read(table: Table, column: Column, found: Predictors, chosen: bool) -> str:
    """Add a column to `found`, or say why it is no predictor."""
    cells, counts = ([], np.zeros(0)) if column.plain() is not None else _filled(column)
    words = header_words(column.name)
    if counts[[is_date(cell) for cell in cells]].sum() > counts.sum() / 2:
        return _DATES
    if _holds_numbers(cells, counts):
        unit = _unit(cells)
        numbers = table.try_numbers(column, measure_of(Predictor(column.name, unit=unit)))
        if not chosen and _are_dates(numbers.values, words):
            return _DATES
        if _is_identifier(numbers.values, words, chosen):
            return _as_identifier(table, column)
        if not chosen and _could_be_serials(numbers.values):
            table.notes.append(
                f"{quoted(column.name)} is a predictor, but looks like dates. If so, exclude it."
            )
        if not unit and "%" in column.name and (np.abs(numbers.values) > 1).any():
            unit = "points"
        table.notes += [f"{quoted(column.name)}: {note}." for note in numbers.notes]
        table.record(column, {row: _with_advice(fault) for row, fault in real_faults(numbers.faults).items()})
        found.values[column.name], found.units[column.name] = numbers.values, unit
        return ""
    mostly_different = counts.sum() >= _FEWEST_TO_JUDGE and len(cells) > max(counts.sum() / 2, 6)
    if len(cells) == len(table) > 2 and (mostly_different or NAMES_A_ROW & set(words[-1:])):
        return _as_identifier(table, column)
    if len(cells) > 2 * _limits.LEVELS or (mostly_different and not chosen):
        return "it has too many different words for a category"
    levels = as_levels(exported_words(table, column))
    if len(levels.labels) > _limits.LEVELS:
        return f"it has {len(levels.labels)} levels, and the limit is {_limits.LEVELS}"
    if words[-1:] == ["id"] and len(levels.labels) > 2 and not chosen:
        return _as_identifier(table, column)
    found.values[column.name] = levels
    return ""


def _as_identifier(table: Table, column: Column) -> str:
    """A repeated id may be a loan that was exported twice, which would count twice in the fit."""
    codes, _ = column.distinct()
    repeats = ~column.blank()
    repeats[np.unique(codes, return_index=True)[1]] = False
    if not repeats.any():
        return "it is an identifier"
    first = table.rows[repeats.argmax()]
    return f"it is an identifier, with an earlier row's value in {counted(repeats.sum(), 'row')} from row {first}"


def _filled(column: Column) -> tuple[list[Cell], Floats]:
    """The different cells that are neither blanks nor errors, and how often each occurs."""
    codes, cells = column.distinct()
    kept = [code for code, cell in enumerate(cells) if not means_blank(cell) and not error_in(cell)]
    return [cells[code] for code in kept], sums_by(codes, None, len(cells))[kept]


def is_date(cell: Cell) -> bool:
    return isinstance(cell, dt.date) or (isinstance(cell, str) and bool(_DATE.fullmatch(cell)))


def _are_dates(values: Floats, words: list[str]) -> bool:
    """Dates that have lost their format, under a header that speaks of a date and not of money."""
    if not _NAMES_A_DATE & set(words) or {"amount", "amt", "balance", "to"} & set(words):
        return False
    known = values[~np.isnan(values)]
    return any(len(known) and low <= known.min() and known.max() <= high for low, high in _DATE_NUMBERS)


def _could_be_serials(values: Floats) -> bool:
    """Whole numbers that Excel would show as days from 2000 to 2039, and that are not round as amounts are."""
    known = values[:_LOOKED_AT][~np.isnan(values[:_LOOKED_AT])]
    days = (known >= 36_526) & (known <= 51_135) & (known % 1 == 0)
    return bool(len(known) >= _FEWEST_TO_JUDGE and days.all() and (known % 10 > 0).mean() > 0.5)


def _holds_numbers(cells: list[Cell], counts: Floats) -> bool:
    """A few words among numbers are slips to report, unless they are bands such as "10+ years"."""
    numeric = np.array([is_number(cell) and not isinstance(cell, bool) for cell in cells], bool)
    if numeric.all():
        return True
    others = (label(cell) for cell, number in zip(cells, numeric, strict=True) if not number)
    if numeric.sum() <= 2 * _FEWEST_TO_JUDGE and all(map(_BAND.fullmatch, others)):
        return False
    return bool(counts[numeric].sum() > counts.sum() / 2 or numeric.sum() > max(2, 2 * (~numeric).sum()))


def _unit(cells: list[Cell]) -> str:
    """The unit that the numbers are written with, so that applicants can be held to it."""
    spellings = (spell(cell) for cell in cells[:_LOOKED_AT] if isinstance(cell, str))
    units = {"rate" if spelling.percent else spelling.unit for spelling in spellings if spelling}
    return next((unit for unit in ("rate", "months", "years", "days") if unit in units), "")


def _is_identifier(values: Floats, words: list[str], chosen: bool) -> bool:
    if (values[:_LOOKED_AT] > np.floor(values[:_LOOKED_AT])).any():
        return False
    known = values[~np.isnan(values)]
    different = np.unique(known)
    if len(known) and different[0] >= _LONGER_THAN_ANY_AMOUNT:
        return True
    if len(different) < 3:
        return False
    if words[-1:] == ["id"]:
        return True
    unique = len(different) > 0.9 * len(known)
    if chosen or not unique:
        return False
    counter = len(different) == different[-1] - different[0] + 1
    long_digits = different[0] >= 1e8 and len(f"{different[0]:.0f}") == len(f"{different[-1]:.0f}")
    if NAMES_A_ROW & set(words[-1:]) or words[:1] == ["id"]:
        return bool(counter or len(different) >= _FEWEST_TO_JUDGE)
    return bool(len(different) >= _FEWEST_IN_A_COUNTER and (counter or long_digits))


def _with_advice(fault: CellError) -> CellError:
    if "is not a number" not in fault.message:
        return fault
    return CellError(
        fault.code, f"{fault.message} If the column is a category, name it in the option categories."
    )
