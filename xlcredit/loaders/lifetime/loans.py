"""The rows of a table as loans to which a migration model can be applied. Faults join the table's problems."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints
from xlcredit._measures import COUNT, MONTHS, NUMBER
from xlcredit._text import counted, key, listed, quoted, unknown
from xlcredit.errors import MISSING, MissingError
from xlcredit.loaders.applicants import as_levels, column_for, measure_of
from xlcredit.loaders.lifetime.covariates import TERM_FIELDS
from xlcredit.loaders.lifetime.times import read_times
from xlcredit.migration.covariates.model import CovariateModel, Variable
from xlcredit.migration.covariates.states import (
    LOAN_AGE,
    PREVIOUS_GRADE,
    TIME_IN_GRADE,
    LoanStates,
    column_or_ratio,
)
from xlcredit.scoring.columns import Categories, Values
from xlcredit.scoring.model import Predictor
from xlcredit.tables.cells import means_blank
from xlcredit.tables.columns import Column
from xlcredit.tables.reading import read_words
from xlcredit.tables.table import Table

_MANY_OUTSIDE = 0.05


def model_headers(model: CovariateModel) -> list[str]:
    """Return the headers that the model may read."""
    parts = (part for v in model.variables for part in (v.name, *v.name.split("/")))
    return [*parts, *dict(model.headers).values(), TIME_IN_GRADE, PREVIOUS_GRADE]


def predictors_in(model: CovariateModel, table: Table, needed: Bools) -> tuple[dict[str, Values], list[str]]:
    """Return the predictors, and warnings. Only the `needed` rows can be at fault."""
    found, warnings = {}, []
    for variable in model.predictors:
        columns: list[Column] = []
        values = column_or_ratio(variable.name, partial(_values, table, variable, needed, columns))
        if values is None:
            raise MissingError(
                f"{table.source} has no column {quoted(variable.name)}, which the model needs. "
                f"It has: {listed(table.names, 30)}."
            )
        for rows, why in variable.faults(values):
            table.complain(rows[needed[rows] & table.sound()[rows]], columns[0], why, MISSING)
        if not isinstance(values, Categories):
            outside = int((((values < variable.lowest) | (values > variable.highest)) & needed).sum())
            said = (
                f"{quoted(variable.name)}: {counted(outside, 'loan')} outside {variable.lowest:,.6g} to "
                f"{variable.highest:,.6g}, the range that the model was fitted on. The nearest end is used."
            )
            if outside > _MANY_OUTSIDE * needed.sum():
                warnings.append(f"{said} Check the unit.")
            elif outside:
                table.notes.append(said)
        found[variable.name] = values
    return found, warnings


def ages_in(
    model: CovariateModel, table: Table, needed: Bools, today: float | None, otherwise: Floats | None = None
) -> Floats:
    """Return each loan's months since origination. `today` is the slot of the reporting date, if it is known.

    `otherwise` are the ages from a column that the report has read as the origination date.
    """
    variable = next((v for v in model.variables if v.name == LOAN_AGE), None)
    if variable is None or not model.uses(LOAN_AGE):
        return np.full(len(table), np.nan)
    headers = dict(model.headers)
    column, began = (_term_column(table, headers, name) for name in (LOAN_AGE, "origination_date"))
    dates = table.find(headers["date"]) if "date" in headers else None
    if column is not None:
        ages = table.numbers(column, MONTHS)
    elif began is not None:
        column, start = began, read_times(table, began)
        now = None if dates is None else read_times(table, dates)
        if (now is None or now.dated != start.dated) and (today is None or not start.dated):
            raise MissingError(
                f"The model needs each loan's age, and {quoted(began.name)} gives it only with the reporting date. "
                f"Give as_of, or a column {LOAN_AGE} in months."
            )
        until = now.slots if now is not None and now.dated == start.dated else today or 0
        ages = np.maximum((until - start.slots) * (1 if start.dated else model.period_months), 0)
    elif otherwise is not None:
        ages = otherwise
    else:
        raise MissingError(
            f"The model needs each loan's age. Give {table.source} a column {LOAN_AGE} in months, or origination_date."
        )
    for rows, why in variable.faults(ages):
        table.complain(rows[needed[rows] & table.sound()[rows]], column, why, MISSING)
    return ages


def grades_in(model: CovariateModel, table: Table, column: Column | None, needed: Bools) -> Ints:
    """Return the position of each row's grade, or -1 for a blank or a fault."""
    if column is None:
        return np.full(len(table), -1)
    words = as_levels(table.words(column))
    places = {key(grade): place for place, grade in enumerate(model.grades)}
    found = np.array([*(places.get(key(model.grade_named(text)), -1) for text in words.labels), -1])
    for code in np.flatnonzero(found[:-1] < 0):
        why = unknown(words.labels[code], model.grades, "grade of the model")
        table.complain(np.flatnonzero((words.codes == code) & needed), column, why, MISSING)
    return found[words.codes]


def states_in(model: CovariateModel, table: Table) -> LoanStates:
    """Return the loans of a table that stands alone, with no history and no settings."""
    every = np.ones(len(table), bool)
    column = table.find("grade", *filter(None, [dict(model.headers).get("grade")]), "rating")
    if column is None and (~model.default).sum() > 1:
        raise MissingError(f"{table.source} needs a column grade, with one of: {listed(model.grades)}.")
    grade = (
        np.full(len(table), model.default.argmin())
        if column is None
        else grades_in(model, table, column, every)
    )
    if column is not None:
        table.record(column, {}, column.blank())
    needed = (grade >= 0) & ~model.default[grade]
    time = table.find(TIME_IN_GRADE)
    watched = np.full(len(table), np.nan) if time is None else table.numbers(time, replace(COUNT, high=1e4))
    previous = grades_in(model, table, table.find(PREVIOUS_GRADE), needed)
    age, predictors = ages_in(model, table, needed, None), predictors_in(model, table, needed)[0]
    return LoanStates(
        np.maximum(grade, 0),
        previous,
        np.nan_to_num(watched).astype(int),
        ~np.isnan(watched),
        age,
        predictors,
    )


def _term_column(table: Table, headers: Mapping[str, str], name: str) -> Column | None:
    return table.find(*filter(None, [headers.get(name)]), *TERM_FIELDS[name])


def _values(
    table: Table, variable: Variable, needed: Bools, columns: list[Column], name: str
) -> Values | None:
    """Read one column, and add it to `columns`."""
    whole = name == variable.name
    predictor = Predictor(
        name, levels=dict.fromkeys(variable.levels, 0.0), unit=variable.unit if whole else ""
    )
    if (column := column_for(predictor, table)) is None:
        return None
    columns.append(column)
    values: Values
    if variable.levels:
        words = read_words(column)
        values, faults = as_levels(words, predictor), words.faults
    else:
        numbers = table.try_numbers(column, measure_of(predictor) if whole else NUMBER)
        values, faults = numbers.values, numbers.faults
    table.record(
        column, {row: f for row, f in faults.items() if needed[row] and not means_blank(column.cell(row))}
    )
    return values
