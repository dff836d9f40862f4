"""Scoring the rows of a table. A row that cannot be scored gets NaN, and its fault joins the table's problems."""

import re
from collections import Counter

import numpy as np
from scipy.special import expit

from xlcredit._arrays import Floats
from xlcredit._measures import Measure
from xlcredit._text import bare_key, counted, key, listed, quoted
from xlcredit.errors import MISSING, InputError, MissingError
from xlcredit.scoring.columns import Categories, Values, blanks_in
from xlcredit.scoring.model import BLANK, LogitModel, Predictor
from xlcredit.tables.cells import means_blank
from xlcredit.tables.columns import Column
from xlcredit.tables.numbers import currency_named
from xlcredit.tables.reading import Numbers, Words, header_scale, numbers_alone, read_words
from xlcredit.tables.table import Table
from xlcredit.tables.units import is_unit, stated_scale

_WORD = re.compile(r"%|[^\W_]+")


def expected_headers(model: LogitModel) -> list[str]:
    """The headers that help a reader to find the table of applicants."""
    return [name for predictor in model.predictors for name in (predictor.name, *predictor.other_names)]


def table_pds(model: LogitModel, table: Table) -> Floats:
    """Each row's probability of default. A column that the table lacks is an error at once."""
    pds: Floats = expit(table_log_odds(model, table))
    return pds


def table_log_odds(model: LogitModel, table: Table, *, alone: bool = False) -> Floats:
    """With `alone`, each cell is read by itself, as worksheet functions must."""
    found = [(predictor, column_for(predictor, table)) for predictor in model.predictors]
    # Headers match loosely, so x1 and x-1 may both find one column. It belongs to the exact name alone.
    readers = Counter(column for _, column in found)
    if missing := [
        quoted(predictor.name)
        for predictor, column in found
        if column is None or (readers[column] > 1 and key(column.name) != key(predictor.name))
    ]:
        raise MissingError(
            f"{table.source} has no column {listed(missing)}, which the model needs. "
            f"It has: {listed(table.names, 30)}."
        )
    total = np.full(len(table), model.intercept)
    for predictor, column in found:
        if column is not None:
            total += _contributions(predictor, column, table, alone)
    return total


def column_for(predictor: Predictor, table: Table) -> Column | None:
    """The column that a predictor reads. One whose header gives another unit is refused."""
    column = table.find(predictor.name, *predictor.other_names)
    if column is None or predictor.levels or key(column.name) == key(predictor.name):
        return column
    # The upper half of a header is not the whole story where the lower half says '000 or %.
    scaled = any(stated_scale(column.name, kind) != 1 for kind in ("money", "rate"))
    headers = (column.name, *(() if scaled and any(map(is_unit, column.aliases)) else column.aliases))
    names = (predictor.name, *predictor.other_names)
    if any(_same_measure(header, name, predictor.unit) for header in headers for name in names):
        return column
    raise InputError(
        f"{table.source} has the column {quoted(column.name)}, but the model reads {quoted(predictor.name)}, "
        "which may be in another unit. Convert the figures if it is, and give the column the model's name."
    )


def measure_of(predictor: Predictor) -> Measure:
    """A model fitted on 8.9 under "Rate %" takes plain numbers alone, because 8.9% would read as 0.089."""
    return Measure(*predictor.limits, kind={"": "any", "points": "count"}.get(predictor.unit, predictor.unit))


def as_levels(words: Words, predictor: Predictor | None = None) -> Categories:
    """Words as categories. NULL, N/A and a pivot table's (blank) are blanks, unless the model lists them."""
    blank = [
        (means_blank(text) or key(text) == BLANK) and not (predictor and predictor.knows(text))
        for text in words.labels
    ]
    kept = np.flatnonzero(~np.array(blank, bool))
    recoded = np.full(len(blank) + 1, -1)
    recoded[kept] = np.arange(len(kept))
    return Categories(recoded[words.codes], tuple(words.labels[code] for code in kept))


def _same_measure(header: str, name: str, unit: str) -> bool:
    harmless = {"rate": ("%", "pct", "percent", "in")}.get(unit, (unit, "in"))

    def meaning(text: str) -> str:
        words = _WORD.findall(key(text) if bare_key(header) == bare_key(name) else text.casefold())
        kept = [word for word in words if word not in harmless and not currency_named(word)]
        return "".join(word for word in kept if word != "%") + "%" * ("%" in kept)

    currencies = {currency_named(word) for word in _WORD.findall(f"{header} {name}")} - {""}
    return meaning(header) == meaning(name) and len(currencies) < 2


def _contributions(predictor: Predictor, column: Column, table: Table, alone: bool) -> Floats:
    values: Values
    if predictor.levels:
        words = read_words(column)
        values, faults = as_levels(words, predictor), words.faults
    else:
        measure = measure_of(predictor)
        numbers = _cell_by_cell(column, measure, table) if alone else table.try_numbers(column, measure)
        table.notes += [f"{quoted(column.name)}: {note}." for note in numbers.notes]
        values, faults = numbers.values, numbers.faults
        table.notes += _extrapolation(predictor, column, values)
    contributions = predictor.contributions(values)
    unscored = np.isnan(contributions)
    if faults:
        table.record(column, faults)
        unscored[list(faults)], contributions[list(faults)] = False, np.nan
    if unscored.any():
        table.complain(
            np.flatnonzero(unscored & blanks_in(values)), column, predictor.why_unscored(), MISSING
        )
        if isinstance(values, Categories):
            rows = np.flatnonzero(unscored & ~blanks_in(values))
            rows = rows[np.argsort(values.codes[rows], kind="stable")]
            codes, starts = np.unique(values.codes[rows], return_index=True)
            for code, alike in zip(codes, np.split(rows, starts[1:]), strict=False):
                table.complain(alike, column, predictor.why_unscored(values.labels[code]), MISSING)
    return contributions


def _extrapolation(predictor: Predictor, column: Column, values: Floats) -> list[str]:
    low, high = predictor.fitted_range
    outside = int(((values < low) | (values > high)).sum())
    note = (
        f"{quoted(column.name)}: {counted(outside, 'row')} outside {low:,.6g} to {high:,.6g}, the range that "
        "the model was fitted on. If that is most rows, check the unit."
    )
    return [note] if outside else []


def _cell_by_cell(column: Column, measure: Measure, table: Table) -> Numbers:
    numbers = numbers_alone(column, measure, header_scale(column, measure, table.conventions))
    # The fit read NULL and N/A as blanks, so scoring must too.
    faults = {row: fault for row, fault in numbers.faults.items() if not means_blank(column.cell(row))}
    return Numbers(numbers.values, faults)
