"""Lifetime PD from the borrower and the economy, the credit cycle, and PDs from few defaults."""

from dataclasses import replace
from typing import Any

import numpy as np

from xlcredit import _limits
from xlcredit._arrays import Floats
from xlcredit._measures import CONFIDENCE, COUNT, NUMBER, Measure
from xlcredit._text import bare_key, counted
from xlcredit.capital.regimes import regime_named
from xlcredit.errors import InputError, MissingError
from xlcredit.loaders.history.spec import FIELDS, PERIOD_MONTHS, HistorySpec
from xlcredit.loaders.lifetime import economy, models
from xlcredit.loaders.lifetime.covariates import TERM_FIELDS, MigrationRequest, migration_fit
from xlcredit.loaders.lifetime.loans import model_headers, states_in
from xlcredit.migration.covariates.model import CovariateModel
from xlcredit.migration.covariates.table import HEADERS, table_of
from xlcredit.migration.economy import REVERSION_YEARS, path_warnings
from xlcredit.migration.low_default import USUAL_CONFIDENCE, pluto_tasche
from xlcredit.tables.cells import label
from xlcredit.udfs._caches import remembered
from xlcredit.udfs._declare import Example, Result, worksheet_function
from xlcredit.udfs._fitting import names_in
from xlcredit.udfs._options import Options
from xlcredit.udfs._ranges import OMITTED, Range
from xlcredit.udfs._table_rows import beside, rows_under_header

_YEARS = Measure(0, 100, "years", above_low=True)
_WHOLE_YEARS = Measure(0, 100, "years", whole=True)
_HISTORY = [["loan_id", "2024", "2025"], *([n, "A", "D" if n <= 10 else "A"] for n in range(1, 16))]
_MODEL: list[list[Any]] = [
    list(HEADERS[:6]),
    ["model", "", "", "period_months", "", 12],
    ["grade", "A", "", "", "performing", ""],
    ["grade", "D", "", "", "default", ""],
    ["constant", "A", "D", "", "", 0],
    ["constant", "A", "Repaid", "", "", 0],
    ["model", "", "", "end", "", ""],
]
_RATES = [["year", "default_rate", "gdp"], [2020, 0.05, -1], [2021, 0.03, 2], [2022, 0.02, 3]]
_RATES += [[2023, 0.04, 1], [2024, 0.01, 5]]
_CYCLE: list[list[Any]] = [
    ["term", "coefficient", "mean", "latest", "lowest", "highest"],
    ["Intercept", -1, "", "", "", ""],
    ["gdp", 0.5, 2, 3, -2, 6],
    ["(long-run PD)", 0.02, "", "", "", ""],
    ["(correlation)", 0.1, "", "", "", ""],
]


@worksheet_function(
    "Migration",
    Example(
        (_HISTORY,), 0.6931471806, "Ten of 15 loans default, so the log-odds are ln(10 / 5)", (6, 5), 1e-4
    ),
)
def MIGRATION_FIT(
    history: Range, predictors: Range = OMITTED, macro: Range = OMITTED, options: Range = OMITTED
) -> Result:
    """Fits a migration model that depends on the borrower and the economy. The table that it spills is a model for
    MIGRATION_PD.

    A move may depend on time in grade, the previous grade, loan age, the predictors and the economic series. The
    model uses their values when the move began. A loan that is repaid early cannot default. The last rows give the
    held-out log-loss and any warnings.

    The options are `period=quarter`; `grades=A|B|D`, with a code written as `0=Performing`; `default=D|E`;
    `unit=months`; `categories=a|b`; `series=a|b`; and the header of a field, such as `date=time`. The fields are
    `loan_id`, `date`, `grade`, `days_past_due`, `loan_age`, `origination_date`, `remaining_months` and
    `maturity_date`.

    Args:
        history: A row for each loan and date under a header row: loan_id, date, grade or days_past_due, and the
            predictors.
        predictors: The headers of the columns that may predict a move. "balance/limit" is the ratio of two columns.
        macro: A column of dates and a column for each economic series, under a header row.
        options: Text such as "period=quarter, grades=A|B|D". Also default, unit, categories, series, and the header
            of a field, such as date=time.
    """
    from xlcredit.loaders.settings import settings_from_mapping

    fields = (*FIELDS, *TERM_FIELDS)
    chosen = Options(options, ("period", "grades", "default", "unit", "categories", "series", *fields))
    settings = settings_from_mapping(
        {
            "period": chosen["period"].text(""),
            "history_unit": chosen["unit"].text(""),
            "grades": names_in(chosen["grades"]),
            "default_grades": names_in(chosen["default"]),
        }
    )
    settings = replace(
        settings, history_fields={name: chosen[name].text() for name in fields if name in chosen}
    )
    request = MigrationRequest(
        settings,
        regime_named(settings.regime),
        [] if predictors.omitted else predictors.labels(),
        names_in(chosen["categories"]),
        names_in(chosen["series"]),
    )
    table = history.table([*HistorySpec().headers, *settings.history_fields.values()])
    fit = migration_fit(table, None if macro.omitted else macro.table(economy.DATE), request).fit
    notes = [("log_loss", fit.log_loss), ("markov_log_loss", fit.markov_log_loss)]
    said = [
        ["note", None, None, name, None, value]
        for name, value in (*notes, *(("warning", w) for w in fit.warnings))
    ]
    return [HEADERS, *table_of(fit.model), *said]


@worksheet_function(
    "Migration",
    Example(
        ([["grade"], ["A"]], _MODEL, 2),
        4 / 9,
        "A third defaults and a third is repaid each year, so 1/3 + 1/3 x 1/3",
    ),
)
def MIGRATION_PD(
    loans: Range,
    model: Range,
    years: Range = OMITTED,
    path: Range = OMITTED,
    reversion_years: Range = OMITTED,
) -> Result:
    """Returns each loan's chance of default within some years, using a model from MIGRATION_FIT or xlcredit fit.

    The result has a column for each number of years. The predictors keep today's values.

    Args:
        loans: A table with grade, the model's predictors, and loan_age in months if the model uses it. time_in_grade
            (in periods) and previous_grade are optional.
        model: The model's table.
        years: One number of years, or a row of them. By default 1.
        path: The economy: a column for each series under its name, and a row for each coming year. By default each
            series keeps its latest value for a year.
        reversion_years: The years in which a series returns to its long-run mean after its path ends. By default 3.
    """
    found = _migration_model(model)
    horizons = np.ones(1) if years.omitted else years.numbers(_YEARS)
    table, blank = rows_under_header(loans, ["grade", *model_headers(found)])
    states, periods = states_in(found, table), int(np.ceil(horizons.max() * found.per_year - 1e-9))
    _limits.check_limit(len(table) * periods, 5 * _limits.RESULT_CELLS, "loans times periods")
    ahead = found.economy(_path(path), periods, int(reversion_years.number(_WHOLE_YEARS, REVERSION_YEARS)))
    defaulted = np.column_stack(
        [found.default[states.grade], found.exits(states, ahead).default.cumsum(axis=1)]
    )
    # Within a period, defaults are spread evenly.
    whole = np.minimum(horizons * found.per_year, periods - 1).astype(int)
    part = horizons * found.per_year - whole
    return beside(
        table, blank, np.minimum(defaulted[:, whole] * (1 - part) + defaulted[:, whole + 1] * part, 1)
    )


@worksheet_function(
    "Migration", Example((_RATES,), 0.03, "The long-run PD is the mean of the five rates", (3, 1))
)
def CYCLE_FIT(
    data: Range, outcome: Range = OMITTED, series: Range = OMITTED, options: Range = OMITTED
) -> Result:
    """Fits a model of how default rates depend on the economy. The table that it spills is a model for
    CYCLE_FORECAST.

    It regresses the credit cycle index on the series. The last column gives the diagnostics, and warns of a wrong
    sign or a short series.

    Args:
        data: A row for each date under a header row: the date or year, default_rate, and the economic series.
        outcome: The header of the default rates, if it is not default_rate.
        series: The headers of the series to use. By default, all.
        options: "period=quarter" or "period=month", if the dates are period numbers and not years.
    """
    period = Options(options, ("period",))["period"].word(PERIOD_MONTHS, "period", "year")
    table = data.table([*economy.DATE, *economy.RATE, outcome.text("")])
    fit = economy.cycle_fit(table, None, outcome.text(""), names_in(series), PERIOD_MONTHS[period])
    tests = ", ".join(f"{name} {value:.3g}" for name, value in fit.diagnostics.items())
    return models.with_notes(
        models.cycle_table(fit), [f"{counted(len(fit.dates), 'date')}: {tests}.", *fit.warnings]
    )


@worksheet_function(
    "Migration", Example((_CYCLE, [["gdp"], [-1]]), 1.5, "GDP is 3 below its mean, and 3 x 0.5 = 1.5", (1, 1))
)
def CYCLE_FORECAST(
    model: Range, path: Range, years: Range = OMITTED, reversion_years: Range = OMITTED
) -> Result:
    """Returns the severity and the default rate of each coming year on an economic path, using a model from
    CYCLE_FIT.

    A severity is the number of standard deviations by which a year is worse than a normal one.

    Args:
        model: The model's table.
        path: A column for each series under its name, and a row for each coming year.
        years: How many years to show. By default, until the economy is back at its mean.
        reversion_years: The years in which a series returns to its long-run mean after its path ends. By default 3.
    """
    found, given = models.cycle_model(model.grid(), model.name), _path(path.require())
    back = int(reversion_years.number(_WHOLE_YEARS, REVERSION_YEARS))
    count = int(years.number(replace(_WHOLE_YEARS, low=1), max(map(len, given.values())) + back))
    figures = found.severities(given, count, back) + 0.0, found.default_rates(given, count, back)
    rows: list[list[Any]] = [
        ["year", "severity", "default_rate"],
        *([n, *row] for n, row in enumerate(zip(*figures, strict=True), 1)),
    ]
    warnings = list(path_warnings(found.series, given, "The path"))
    return models.with_notes(rows, warnings) if warnings else rows


@worksheet_function(
    "Migration",
    Example(
        ([10, 40, 30, 20, 10], [0, 0, 0, 2, 1], 0.5),
        0.0333,
        "The example of the R package LDPD, with the best grade first",
        tolerance=5e-5,
    ),
)
def PLUTO_TASCHE(
    loans: Range, defaults: Range = OMITTED, confidence: Range = OMITTED, correlation: Range = OMITTED
) -> Result:
    """Returns a prudent upper bound for the PD of each grade that has few defaults or none, by Pluto and Tasche's
    method.

    A grade's bound is the upper confidence limit for the default rate of that grade and all worse grades together. So
    the order of the grades matters.

    Args:
        loans: The loans in each grade at the start of the year, with the best grade first.
        defaults: How many of them defaulted. By default none.
        confidence: The confidence of the bounds, 90% by default.
        correlation: The asset correlation, such as 12%. By default, defaults are independent.
    """
    bounds = pluto_tasche(
        loans.numbers(COUNT),
        0 if defaults.omitted else defaults.numbers(COUNT),
        confidence.number(CONFIDENCE, USUAL_CONFIDENCE),
        correlation.number(Measure(0, 0.99, "rate"), 0.0),
    )
    return bounds[None, :] if loans.height == 1 else bounds


@remembered
def _migration_model(model: Range) -> CovariateModel:
    return models.migration_model(model.grid(), model.name)


def _path(path: Range) -> dict[str, Floats]:
    if path.omitted:
        return {}
    names, *rows = path.grid()
    if not rows:
        raise InputError(
            "path needs a header row with the name of each series, and a row for each coming year."
        )
    columns = {label(name): [row[place] for row in rows] for place, name in enumerate(names)}
    found = {
        n: Range(f"path, {n}", cells).numbers(NUMBER) for n, cells in columns.items() if bare_key(n) != "year"
    }
    if not found:
        raise MissingError("path has no series. Head a column with the name of each.")
    return found
