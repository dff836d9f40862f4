"""The workbook of a migration model: its effects, curves for typical loans, and its back-tests."""

from dataclasses import replace

import numpy as np

from xlcredit._arrays import Floats
from xlcredit._text import counted, listed
from xlcredit.loaders.lifetime.covariates import FittedHistory
from xlcredit.migration.covariates.back_tests import DefaultRates
from xlcredit.migration.covariates.effects import Equation
from xlcredit.migration.covariates.model import CovariateModel
from xlcredit.migration.covariates.states import LOAN_AGE, LoanStates
from xlcredit.migration.covariates.study import MigrationFit, economic_effects
from xlcredit.migration.covariates.table import HEADERS, table_of
from xlcredit.migration.economy import REVERSION_YEARS
from xlcredit.modelling.blocks import ESTIMATE, STATISTIC, sign_off
from xlcredit.modelling.lifetime.pages import Provenance, audit_page, begin, model_page
from xlcredit.scoring.columns import Categories, Values
from xlcredit.sheets import (
    COUNT,
    GENERAL,
    PERCENT,
    TEXT,
    Book,
    Chart,
    Fact,
    Formula,
    Page,
    Series,
    Style,
    Styled,
)
from xlcredit.sheets.pages import Content

_YEARS, _CURVES_DRAWN, _GRADES_SIDE_BY_SIDE = 10, 8, 5
_FIGURE = Style("#,##0.###", align="right")
_PERIODS = {1: "month", 3: "quarter", 6: "half-year", 12: "year"}


def migration_book(fitted: FittedHistory, origin: Provenance) -> Book:
    fit = fitted.fit
    book, summary = begin("migration", "Lifetime PD: a migration model", origin, fit.warnings)
    _effects_page(book, fit)
    curves = _curves_page(book, fit)
    tests = _tests_page(book, fitted)
    about = "The report takes this workbook as its model, and MIGRATION_PD takes this table. Effects shows it in words."
    table = [HEADERS, *table_of(fit.model)]
    model_page(book, "migration", about, table, (*[TEXT] * 4, GENERAL, GENERAL, ESTIMATE))
    audit_page(book, origin, fitted.notes)
    _summary(summary, fitted)
    summary.chart(curves, *tests[:1], rows=18)
    sign_off(summary)
    return book


def _summary(page: Page, fitted: FittedHistory) -> None:
    fit, model = fitted.fit, fitted.fit.model
    names = [variable.name for variable in model.variables]
    defaults = fit.counts[~model.default][:, :-1][:, model.default].sum()
    page.heading("The model, fitted to all loans")
    page.facts(
        [
            Fact("Loans", fitted.loans, COUNT),
            Fact("Moves", fit.counts.sum(), COUNT, note=f"Each takes one {_PERIODS[model.period_months]}."),
            Fact("Defaults", defaults, COUNT, note=f"Default is: {listed(model.default_grades)}."),
            Fact(
                "Early repayments",
                fit.counts[:, -1].sum(),
                COUNT,
                note="A loan that is repaid cannot default.",
            ),
            Fact("Predictors", len(names), COUNT, note=listed(names)),
            Fact("Economic series", len(model.series), COUNT, note=listed(one.name for one in model.series)),
        ]
    )
    page.heading("On loans and dates that the fit did not see")
    page.text(f"Held out were {fitted.held_out}. The whole method was run again on the others.", "note")
    rows: list[list[Content]] = [
        ["Log-loss of one move", Styled(fit.log_loss, STATISTIC.result), fit.markov_log_loss]
    ]
    for name, rates in (("Held-out loans", fit.held_out), ("Later dates", fit.later)):
        if rates:
            errors = (Styled(error, PERCENT) for error in (rates.mean_error, rates.markov_mean_error))
            rows += [
                [f"{name}: error in the default rate", *errors],
                [f"{name}: AUC", rates.auc, rates.markov_auc],
            ]
    body = page.table(("", "This model", "Markov chain"), rows, (TEXT, STATISTIC))
    page.book.define("Log_Loss", body.cell(0, 1))
    page.book.define("Markov_Log_Loss", body.cell(0, 2))
    if fit.held_out:
        span = counted(fit.held_out.horizon, _PERIODS[model.period_months])
        page.text(
            f"A default rate is that of the next {span}. A lower log-loss or error is better, and a higher AUC.",
            "note",
        )


def _effects_page(book: Book, fit: MigrationFit) -> None:
    model = fit.model
    page = book.page("Effects", "What moves the PD", widths=(26, 24, *[12] * 4))
    if rows := _sensitivities(model, fit.sample):
        page.text(
            "The mean one-year PD of recent loans, with one variable set low and high for all of them. A predictor "
            "goes from its 10th to its 90th percentile, and a series from the lowest to the highest value seen.",
            "note",
        )
        page.table(
            ("Variable", "Low", "High", "PD at low", "PD at high"), rows, (TEXT, _FIGURE, _FIGURE, PERCENT)
        )
    page.heading("Moves counted")
    counts = [[grade, *row] for grade, row in zip(model.grades, fit.counts, strict=True) if row.any()]
    page.table(("From", *model.outcomes), counts, (TEXT, COUNT))
    page.gap()
    page.text(
        "Below, each figure is the change in the log-odds of a move, against staying in the grade. Time in grade is "
        "in periods, and loan age in months. A class with no figure is the reference, or has under 20 moves. The "
        "standard errors of the economic series are too small, because all loans of one date share its economy.",
        "note",
    )
    for equation in model.equations:
        for first in range(0, len(equation.to), _GRADES_SIDE_BY_SIDE):
            _equation(page, model, equation, slice(first, first + _GRADES_SIDE_BY_SIDE))


def _equation(page: Page, model: CovariateModel, equation: Equation, shown: slice) -> None:
    def pairs(values: Floats, errors: Floats) -> list[Content]:
        both = zip(values[shown].tolist(), errors[shown].tolist(), strict=True)
        return [_legible(figure) if error > 0 else None for value, error in both for figure in (value, error)]

    page.heading(f"From {model.grades[equation.grade]}")
    rows: list[list[Content]] = [["Intercept", None, *pairs(equation.constants, equation.std_errors)]]
    for effect in equation.effects:
        figures = zip(effect.labels, effect.coefficients, effect.std_errors, strict=True)
        own = [
            (text, values, errors)
            for text, values, errors in figures
            if errors[0] > 0 or text != effect.labels[-1]
        ]
        if effect.is_slope and own[0][2][0] > 0:
            own[0] = (f"each unit above {effect.centre:,.6g}", *own[0][1:])
        rows += [[None if n else effect.variable, text, *pairs(*both)] for n, (text, *both) in enumerate(own)]
    headers = [text for to in equation.to[shown] for text in (f"To {model.outcomes[to]}", "Std error")]
    page.table(("Variable", "Class", *headers), rows, (TEXT, TEXT, GENERAL))


def _legible(number: float) -> Content:
    return Styled(number, Style("0.0000" if abs(number) >= 5e-4 or not number else "0.0E+00", align="right"))


def _sensitivities(model: CovariateModel, loans: LoanStates) -> list[list[Content]]:
    economy = model.economy({one.name: [one.mean] for one in model.series}, model.per_year)

    def mean_pd(name: str, values: Values) -> float:
        if name == LOAN_AGE and not isinstance(values, Categories):
            changed = replace(loans, age=values)
        else:
            changed = replace(loans, predictors={**loans.predictors, name: values})
        return float(model.pds(changed, economy).mean())

    rows: list[list[Content]] = []
    for variable in model.variables:
        name, values = variable.name, loans.predictors.get(variable.name, loans.age)
        if isinstance(values, Categories):
            common = np.argsort(-np.bincount(values.codes + 1)[1:], kind="stable")[:10]
            pds = {
                values.labels[c]: mean_pd(name, Categories(np.full(len(loans), c), values.labels))
                for c in common
            }
            ends = sorted(pds, key=pds.__getitem__)
            rows += [[name, ends[0], ends[-1], pds[ends[0]], pds[ends[-1]]]] if ends else []
        elif not np.isnan(values).all():
            low, high = np.nanquantile(values, [0.1, 0.9])
            rows.append(
                [
                    name,
                    *map(_rounded, (low, high)),
                    *(mean_pd(name, np.full(len(loans), v)) for v in (low, high)),
                ]
            )
    effects = zip(model.series, economic_effects(model, loans), strict=True)
    return rows + [[one.name, _rounded(one.lowest), _rounded(one.highest), *pds] for one, pds in effects]


def _rounded(number: float) -> Content:
    return Styled(number, Style("#,##0" if abs(number) >= 100 or number % 1 == 0 else "0.00", align="right"))


def _curves_page(book: Book, fit: MigrationFit) -> Chart:
    model = fit.model
    about = "Loans from the end of the history. Safe and risky are the 10th and 90th percentiles of the PD."
    if model.series:
        about += f" The economy stays as it last was for a year, and reaches its mean {REVERSION_YEARS} years later."
    page = book.page("Curves", "Curves for typical loans", about, widths=(24, *[13] * 6), one_page=True)
    names, loans = fit.typical_loans()
    exits = model.exits(loans, model.economy({}, _YEARS * model.per_year))
    yearly = [chance.cumsum(axis=1)[:, model.per_year - 1 :: model.per_year] for chance in exits]
    page.heading("Chance of default by the end of each year")
    rows = [[0, *[0.0] * len(names)], *([year, *row] for year, row in enumerate(yearly[0].T, 1))]
    body = page.table(("Year", *names), rows, (TEXT, PERCENT))
    facts: list[list[Content]] = []
    if yearly[1].any():
        facts.append(
            [f"Repaid early in {_YEARS} years", *(Styled(chance, PERCENT) for chance in yearly[1][:, -1])]
        )
    for variable in model.variables:
        values = loans.predictors.get(variable.name, loans.age)
        if isinstance(values, Categories):
            facts.append([variable.name, *((*values.labels, None)[code] for code in values.codes)])
        else:
            facts.append([variable.name, *map(_rounded, values)])
    if facts:
        page.heading("The loans")
        page.table(("", *names), facts, (TEXT, GENERAL))
    drawn = np.unique(np.linspace(1, len(names), _CURVES_DRAWN).round().astype(int)).tolist()
    series = [Series(body.cell(-1, n), body.column(0), body.column(n)) for n in drawn]
    chart = Chart(
        "curve", "Chance of default, typical loans", series, "Years", y_format="0%", x_range=(0, _YEARS)
    )
    page.chart(chart)
    return chart


def _tests_page(book: Book, fitted: FittedHistory) -> list[Chart]:
    fit = fitted.fit
    about = (
        "At each date, the loans that are performing are followed. Their predictors stay as they were at that date, "
        "and the economy takes the path that it really took."
    )
    page = book.page("Back-tests", "Predicted and actual default rates", about, widths=(18, *[15] * 5))
    charts = []
    period = _PERIODS[fit.model.period_months]
    if fit.held_out:
        charts.append(_rates(page, "Held-out loans", fit.held_out, period))
    if fit.later:
        page.new_page()
        charts.append(_rates(page, f"Later dates, from a fit up to {fit.split}", fit.later, period))
    else:
        page.heading("Later dates")
        page.text(
            "The history is too short, or has too few early defaults, to fit its start and test on its end."
        )
    return charts


def _rates(page: Page, title: str, rates: DefaultRates, period: str) -> Chart:
    page.heading(f"{title}: default within {counted(rates.horizon, period)}")
    columns = zip(rates.dates, rates.loans, rates.actual, rates.predicted, rates.markov, strict=True)
    rows = [[*row, Formula("=D{r}-C{r}", float(row[3] - row[2]))] for row in columns]
    body = page.table(
        ("Start", "Loans", "Actual", "Predicted", "Markov chain", "Error"), rows, (TEXT, COUNT, PERCENT)
    )
    loans, errors = body.column(1).here, body.column(5).here
    page.put(page.row, 0, "Mean size of the error, weighted by loans", TEXT.total, span=5)
    mean = Formula(f"=SUMPRODUCT({loans},ABS({errors}))/SUM({loans})", rates.mean_error)
    page.put(page.row - 1, 5, mean, PERCENT.total)
    lines = [Series(body.cell(-1, n), body.column(0), body.column(n), dashed=n == 4) for n in (2, 3, 4)]
    kind = "line" if len(rows) > 2 else "column"
    chart = Chart(
        kind, f"Default rate: {title.partition(',')[0].lower()}", lines, y_format="0%", y_range=(0, None)
    )
    page.gap()
    bands = [[number, *band] for number, band in enumerate(rates.bands, 1)]
    page.table(("Band of PD", "Loans", "Predicted", "Actual"), bands, (TEXT, COUNT, PERCENT))
    page.chart(chart, rows=14)
    return chart
