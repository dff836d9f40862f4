"""Reads a whole column as numbers or as words, and gives the fault of each cell that cannot be read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints
from xlcredit._measures import Measure
from xlcredit._text import key, unknown
from xlcredit.errors import MISSING, CellError
from xlcredit.tables.cells import error_in, label
from xlcredit.tables.columns import Column, Patterns
from xlcredit.tables.number_style import NumberStyle, UsualMark
from xlcredit.tables.numbers import in_range, read_number
from xlcredit.tables.units import stated_scale

Faults = dict[int, CellError]


@dataclass(frozen=True)
class Conventions:
    """Holds what the user has said about a file, to settle what the file leaves open."""

    decimal: str = ""
    date_order: str = ""
    encoding: str = ""
    sheet: str = ""
    currency: str = ""
    percent_columns: tuple[str, ...] = ()
    fraction_columns: tuple[str, ...] = ()


@dataclass
class Numbers:
    """Holds a column read as numbers. `values` is NaN for a blank and for a fault."""

    values: Floats
    faults: Faults = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    currency: str = ""
    decimal: str = ""
    """The decimal mark that the column was read with, if it needed one."""

    @property
    def blank(self) -> Bools:
        blank = np.isnan(self.values)
        blank[list(self.faults)] = False
        return blank


@dataclass
class Words:
    """Holds a column read as words. `codes` index `labels`, and are -1 for a blank and for a fault."""

    codes: Ints
    labels: list[str]
    faults: Faults = field(default_factory=dict)

    @property
    def blank(self) -> Bools:
        blank = self.codes < 0
        blank[list(self.faults)] = False
        return blank


def header_scale(column: Column, measure: Measure, conventions: Conventions) -> float:
    """Return what the header says a bare number is worth: "LGD %" is in percent, "Balance '000" in thousands."""
    names = set(map(key, (column.name, *column.aliases)))
    if measure.kind == "rate" and names & set(map(key, conventions.fraction_columns)):
        return 1.0
    if measure.kind == "rate" and names & set(map(key, conventions.percent_columns)):
        return 0.01
    scale = stated_scale(column.name, measure.kind)
    return column.title_scale if measure.kind == "money" and scale == 1 else scale


def numbers_alone(column: Column, measure: Measure, scale: float = 1.0) -> Numbers:
    """Read each cell by itself, as worksheet functions must: a loan's result cannot depend on its neighbours."""
    if (plain := column.plain()) is not None:
        return _checked(plain, measure, scale)
    codes, cells = column.distinct()
    return _spread(
        codes, [None if cell is None else read_number(cell, measure, ".", scale) for cell in cells]
    )


def numbers_together(
    column: Column, measure: Measure, conventions: Conventions, usual_mark: UsualMark
) -> Numbers:
    """Read a column as a whole, its clear cells settling those that could be read two ways."""
    scale = header_scale(column, measure, conventions)
    if conventions.decimal != "," and (plain := column.plain()) is not None:
        numbers = _checked(plain, measure, scale)
        numbers.decimal = "." if (plain > np.floor(plain)).any() else ""
    else:
        patterns = column.patterns()
        codes, cells = (patterns.codes, patterns.cells) if patterns else column.distinct()
        style = NumberStyle(cells, measure, scale, conventions.decimal, usual_mark)
        if patterns:
            numbers = _by_pattern(column, patterns, style, measure)
        else:
            numbers = _spread(codes, list(map(style.read, cells)))
        numbers.notes, numbers.currency, numbers.decimal = style.notes, style.currency, style.decimal
    if scale != 1:
        note = f"multiplied by {scale:,.10g}, as its header or title says"
        numbers.notes.insert(0, "in percent" if (measure.kind, scale) == ("rate", 0.01) else note)
    elif measure.kind == "any" and column.title_scale != 1:
        numbers.notes.insert(0, "read as written, though the title gives amounts a unit")
    return numbers


def _by_pattern(column: Column, patterns: Patterns, style: NumberStyle, measure: Measure) -> Numbers:
    """Read a column's numbers by their patterns.

    A million amounts share a few patterns. Only the cells that no pattern settles are read one by one.
    """
    times, over = np.array([style.last_digit(cell) for cell in patterns.cells]).reshape(-1, 2).T
    values = patterns.digits * times[patterns.codes] / over[patterns.codes]
    rows = np.flatnonzero(np.isnan(values) | _suspect(values, measure, 1.0))
    codes, cells = column.take(rows).distinct()
    rest = _spread(codes, list(map(style.read, cells)))
    values[rows] = rest.values
    return Numbers(values, dict(zip(rows[list(rest.faults)].tolist(), rest.faults.values(), strict=True)))


def read_words(column: Column) -> Words:
    """Read names such as grades or segments. Spellings that differ only in case or spacing are one name."""
    codes, cells = column.distinct()
    labels: list[str] = []
    known: dict[str, int] = {}
    recoded: list[int] = []
    errors: Faults = {}
    for code, cell in enumerate(cells):
        if error := error_in(cell):
            errors[code] = error
        text = "" if error else label(cell)
        if text and known.setdefault(key(text), len(labels)) == len(labels):
            labels.append(text)
        recoded.append(known[key(text)] if text else -1)
    return Words(np.array(recoded, np.int32)[codes], labels, _by_row(codes, errors))


def read_choices(
    column: Column, choices: Mapping[str, str], what: str, matching: Callable[[str], str] = key
) -> Words:
    """Read words from a fixed list. `choices` maps each accepted spelling to the name that it stands for."""
    words = read_words(column)
    names = list(dict.fromkeys(choices.values()))
    accepted = {matching(spelling): names.index(name) for spelling, name in choices.items()}
    recoded = np.array([accepted.get(matching(text), -1) for text in words.labels] + [-1], np.int32)
    errors = {
        code: CellError(MISSING, unknown(text, names, what))
        for code, text in enumerate(words.labels)
        if recoded[code] < 0
    }
    return Words(recoded[words.codes], names, words.faults | _by_row(words.codes, errors))


def _suspect(values: Floats, measure: Measure, scale: float) -> Bools:
    high = min(measure.high, 1 if measure.kind == "rate" and scale == 1 else np.finfo(float).max)
    suspect = (values <= measure.low if measure.above_low else values < measure.low) | (values > high)
    return suspect | (values > np.floor(values)) if measure.whole else suspect


def _checked(values: Floats, measure: Measure, scale: float) -> Numbers:
    if scale != 1:
        with np.errstate(over="ignore"):
            values = np.round(values * scale, 15) if measure.kind == "rate" else values * scale
    suspect = _suspect(values, measure, scale)
    if not suspect.any():
        return Numbers(values)
    rows = np.flatnonzero(suspect)
    odd, codes = np.unique(values[rows], return_inverse=True)
    verdicts = [in_range(value, measure, scale != 1) for value in odd.tolist()]
    faults = {
        row: verdict
        for row, code in zip(rows.tolist(), codes.tolist(), strict=True)
        if isinstance(verdict := verdicts[code], CellError)
    }
    return Numbers(np.where(suspect, np.nan, values), faults)


def _spread(codes: Ints, readings: list[float | CellError | None]) -> Numbers:
    values = np.array([value if isinstance(value, float) else np.nan for value in readings], np.float64)
    errors = {code: value for code, value in enumerate(readings) if isinstance(value, CellError)}
    return Numbers(values[codes], _by_row(codes, errors))


def _by_row(codes: Ints, errors: Faults) -> Faults:
    rows = np.flatnonzero(np.isin(codes, list(errors), kind="table")) if errors else np.zeros(0, int)
    return {row: errors[code] for row, code in zip(rows.tolist(), codes[rows].tolist(), strict=True)}
