"""Scoring the rows of a table. A row that cannot be scored gets NaN, and its fault joins the table's problems."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from scipy.special import expit

from xlcredit._arrays import Floats
from xlcredit._measures import Measure
from xlcredit._text import bare_key, counted, key, listed, quoted
from xlcredit.errors import MISSING, InputError, MissingError
from xlcredit.scoring.columns import Categories, Values, as_categories, blanks_in
from xlcredit.scoring.model import BLANK, LogitModel, Predictor, one_year_pd
from xlcredit.scoring.points.card import PointsScorecard, total_of
from xlcredit.tables.cells import means_blank
from xlcredit.tables.columns import Column
from xlcredit.tables.numbers import currency_named
from xlcredit.tables.reading import Faults, Numbers, Words, header_scale, numbers_alone, read_words
from xlcredit.tables.table import Table
from xlcredit.tables.units import is_unit, stated_scale

ScoringModel: TypeAlias = LogitModel | PointsScorecard
_EXPORTED_BLANK = "#NULL!"
_WORD = re.compile(r"%|[^\W_]+")


def expected_headers(model: ScoringModel) -> list[str]:
    """Return the headers that help a reader to find the table of applicants."""
    return [name for predictor in model.predictors for name in (predictor.name, *predictor.other_names)]


def table_pds(model: ScoringModel, table: Table) -> Floats:
    """Return each row's probability of default within one year. A column that the table lacks is an error."""
    scores = total_score(model, table_contributions(model, table), len(table))
    return one_year_pd(pds_of(model, scores), model.horizon_months)


def total_score(model: ScoringModel, parts: Sequence[Floats], rows: int) -> Floats:
    """Return each row's points under a scorecard, or its log-odds under a logit, given what each predictor adds."""
    if isinstance(model, PointsScorecard):
        return total_of(parts)
    return np.asarray(sum(parts, np.full(rows, model.intercept)), float)


def pds_of(model: ScoringModel, scores: Floats) -> Floats:
    """Return the PDs of some total scores, over the model's own horizon."""
    return model.scale.pd(scores) if isinstance(model, PointsScorecard) else expit(scores)


def table_contributions(
    model: ScoringModel, table: Table, *, alone: bool = False, called: str = "the model"
) -> list[Floats]:
    """Return what each predictor adds to each row. With `alone`, each cell is read by itself, as in a formula."""
    found = [(predictor, column_for(predictor, table)) for predictor in model.predictors]
    # Headers match loosely, so x1 and x-1 may both find one column. It belongs to the exact name alone.
    readers = Counter(column for _, column in found)
    if missing := [
        quoted(predictor.name)
        for predictor, column in found
        if column is None or (readers[column] > 1 and key(column.name) != key(predictor.name))
    ]:
        raise MissingError(
            f"{table.source} has no column {listed(missing)}, which {called} needs. "
            f"It has: {listed(table.names, 30)}."
        )
    return [
        _contributions(predictor, column, table, alone) for predictor, column in found if column is not None
    ]


def column_for(predictor: Predictor, table: Table) -> Column | None:
    """The column that a predictor reads. One whose header gives another unit is refused."""
    column = table.find(predictor.name, *predictor.other_names)
    if column is None or predictor.categorical or key(column.name) == key(predictor.name):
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


def real_faults(faults: Faults) -> Faults:
    """Return the faults other than #NULL!, which is how statistics packages export a missing value."""
    return {row: fault for row, fault in faults.items() if fault.code != _EXPORTED_BLANK}


def exported_words(table: Table, column: Column) -> Words:
    """Return a column's words, with #NULL! as a blank. Other faults join the table's problems."""
    words = read_words(column)
    table.record(column, real_faults(words.faults))
    return words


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
    if predictor.categorical:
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
    if faults := faults if alone else real_faults(faults):
        table.record(column, faults)
        unscored[list(faults)], contributions[list(faults)] = False, np.nan
    if unscored.any():
        table.complain(
            np.flatnonzero(unscored & blanks_in(values)), column, predictor.why_unscored(), MISSING
        )
        rows = np.flatnonzero(unscored & ~blanks_in(values))
        found = as_categories(values[rows]) if len(rows) else Categories(rows, ())
        order = np.argsort(found.codes, kind="stable")
        codes, starts = np.unique(found.codes[order], return_index=True)
        for code, alike in zip(codes, np.split(rows[order], starts[1:]), strict=False):
            table.complain(alike, column, predictor.why_unscored(found.labels[code]), MISSING)
    return contributions


def _extrapolation(predictor: Predictor, column: Column, values: Floats) -> list[str]:
    # A workbook rounds the last digit of the range, which must not put its own ends outside it.
    low, high = np.array(predictor.fitted_range) + np.abs(predictor.fitted_range) * [-1e-14, 1e-14]
    outside = int((((values < low) | (values > high)) & ~np.isin(values, list(predictor.special))).sum())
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
