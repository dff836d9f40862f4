"""Gives a report's loans their pools in a migration model."""

import datetime as dt
from dataclasses import replace

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints, at_rows, sums_by
from xlcredit._measures import COUNT
from xlcredit.capital.pooled_curves import PooledModel
from xlcredit.loaders.history.panel import slot_of
from xlcredit.loaders.history.reader import ReadHistory
from xlcredit.loaders.lifetime.loans import ages_in, grades_in, predictors_in
from xlcredit.loaders.record import Remarks
from xlcredit.migration import SemiMarkov
from xlcredit.migration.covariates.mean_chain import mean_chain
from xlcredit.migration.covariates.model import CovariateModel
from xlcredit.migration.covariates.pooling import pool_loans, pooling_errors
from xlcredit.migration.covariates.projection import count_states
from xlcredit.migration.covariates.states import PREVIOUS_GRADE, TIME_IN_GRADE, LoanStates, stays
from xlcredit.migration.covariates.study import economic_warnings
from xlcredit.portfolio.book import WHOLE_BOOK, LoanBook, Migration
from xlcredit.portfolio.classification import in_default
from xlcredit.portfolio.grades import default_grades
from xlcredit.portfolio.loss_rates import economy_of
from xlcredit.portfolio.models import migrations_in_use
from xlcredit.portfolio.placement import positions_among
from xlcredit.tables.table import Table

_WORK, _FEWEST_POOLS, _MOST_POOLS = 2e8, 2_000, 10_000
"""A book has as many pools as keep the states times the periods times the scenarios below `_WORK`."""
_LONGEST_SCORED_MONTHS = 120
_LARGE_ERROR = 0.05
_SIGNS_FROM = 500


def with_grades_of(book: LoanBook, model: CovariateModel) -> LoanBook:
    """Return the book with a matrix that has the model's grades, by which its loans can be placed."""
    settings, size = book.settings, len(model.grades)
    if (model.default & ~default_grades(model.grades, book)).any():
        settings = replace(settings, default_grades=(*settings.default_grades, *model.default_grades))
    still = SemiMarkov(model.grades, np.zeros((1, size, 1, size)))
    return replace(
        book, settings=settings, matrix=Migration(still, model.period_months, model.default_grades)
    )


def with_pools(
    book: LoanBook, model: CovariateModel, table: Table, history: ReadHistory | None, found: Ints | None
) -> tuple[LoanBook, Remarks]:
    """Return the book with the model's pools, and with their mean chain as its matrix."""
    mine = next((loans for name, _, loans in migrations_in_use(book) if name == WHOLE_BOOK), None)
    if mine is None:
        unused = f"The model {book.settings.model} gives no PD here: the settings give every loan its own."
        return replace(book, matrix=None), Remarks([unused])
    states, warnings = _states(book, model, table, mine & ~in_default(book), history, found)
    rows = np.flatnonzero(mine & table.sound())
    if not rows.size:
        return book, Remarks(warnings)
    states, loans, economy = states.take(rows), book.loans, economy_of(book)
    months = loans.numbers("remaining_months", book.assumed("life_months"))[rows]
    periods = -(-int(np.clip(np.quantile(months, 0.75), 12, _LONGEST_SCORED_MONTHS)) // model.period_months)
    work = (
        count_states(model.equations) * (max(months.max(), 12) / model.period_months) * len(economy.scenarios)
    )
    most = int(np.clip(_WORK / max(work, 1), _FEWEST_POOLS, _MOST_POOLS))
    today = pool_loans(model, states, periods, most)
    pooled = PooledModel(
        model, states.take(today.members), None, pooling_errors(model, states, today, periods)
    )
    loans = replace(loans, pool=at_rows(today.pool, rows, len(loans)))
    if (made := _when_made(book, model, states, rows)) is not None:
        first = pool_loans(model, made[0], periods, most // 2)
        pooled = replace(pooled, when_made=made[0].take(first.members))
        loans = replace(loans, first_pool=at_rows(first.pool, made[1], len(loans)))
    if model.series:
        # Capital takes a long-run PD, so it does not follow the scenarios.
        usual = pooled.defaulted(pooled.usual_economy(model.per_year))[:, -1].clip(max=1 - 1e-12)
        usual = np.where(model.default[pooled.today.grade], np.nan, usual)
        loans = replace(loans, irb_pd=loans.numbers("irb_pd", at_rows(usual[today.pool], rows, len(loans))))
    span = book.settings.forecast_years * model.per_year
    paths = [pooled.economy(scenario, economy.reversion_years, span) for scenario in economy.scenarios]
    weights = sums_by(today.pool, np.maximum(loans.balance[rows], 0), len(today.members))
    chain = mean_chain(model, pooled.today, weights, np.tensordot(economy.weights, paths, 1))
    warnings += _model_warnings(book, pooled, rows)
    matrix = Migration(chain, model.period_months, model.default_grades)
    return replace(book, loans=loans, matrix=matrix, pooled=pooled), Remarks(warnings)


def _states(
    book: LoanBook,
    model: CovariateModel,
    table: Table,
    live: Bools,
    history: ReadHistory | None,
    found: Ints | None,
) -> tuple[LoanStates, list[str]]:
    """Return every row as the model sees it. Only the `live` ones need predictors."""
    assert book.loans.state
    placed = positions_among(book.loans.state.labels, model.grades, book.regime)[book.loans.state.codes]
    grade = np.where(live & (placed >= 0), placed, model.default.argmax())
    live = ~model.default[grade]
    today = slot_of(dt.date.fromisoformat(book.date)) if book.date else None
    months = book.loans.months_on_book if book.loans.origination_date is not None else None
    age, (predictors, warnings) = (
        ages_in(model, table, live, today, months),
        predictors_in(model, table, live),
    )
    previous, watched, known = _stays(book, model, grade, age, history, found)
    if column := table.find(TIME_IN_GRADE):
        given = table.numbers(column, replace(COUNT, high=1e4))
        watched, known = np.where(np.isnan(given), watched, given).astype(int), known | ~np.isnan(given)
    stated = grades_in(model, table, table.find(PREVIOUS_GRADE), live)
    if (
        (history is None or found is None)
        and not column
        and (model.uses(TIME_IN_GRADE) or model.uses(PREVIOUS_GRADE))
    ):
        warnings.append(
            "The model uses the time in grade or the previous grade, and these are not known. Give the history too, "
            f"or the columns {TIME_IN_GRADE} and {PREVIOUS_GRADE}."
        )
    return LoanStates(
        grade, np.where(stated < 0, previous, stated), watched, known, age, predictors
    ), warnings


def _stays(
    book: LoanBook,
    model: CovariateModel,
    grade: Ints,
    age: Floats,
    history: ReadHistory | None,
    found: Ints | None,
) -> tuple[Ints, Ints, Bools]:
    """Return each loan's previous grade, its periods in this one, and whether those are known."""
    if history is None or found is None:
        return np.full(len(grade), -1), np.zeros(len(grade), int), age <= model.period_months
    months, own = history.months or model.period_months, history.history
    if model.period_months % months == 0:
        own, months = own.coarsened(model.period_months // months), model.period_months
    places = positions_among(own.grades, model.grades, book.regime)
    previous, watched, known = (values[-1][found] for values in stays(own))
    last = np.where(found < 0, -1, places[own.panel[-1][found]])
    same = last == grade
    previous = np.where(same, places[previous], last)
    watched = np.where(same, watched.astype(int) * months // model.period_months, 0)
    new = (found < 0) & ((found < 0).mean() <= 0.5)
    # As in the fit, a first stay is seen whole only if the loan was young when it came into sight.
    young = ~(age - watched * model.period_months > model.period_months)
    return previous, watched, (previous >= 0) | (np.where(same, known, new) & young)


def _when_made(
    book: LoanBook, model: CovariateModel, states: LoanStates, rows: Ints
) -> tuple[LoanStates, Ints] | None:
    """Return the performing loans whose origination is known, as they then stood, and their rows."""
    first, months = book.loans.origination_grade, book.loans.months_on_book
    if not first or months is None:
        return None
    grade = positions_among(first.labels, model.grades, book.regime)[first.codes[rows]]
    dated = np.flatnonzero(
        (grade >= 0) & ~model.default[grade] & ~model.default[states.grade] & ~np.isnan(months[rows])
    )
    zeros = np.zeros(len(dated), int)
    made = LoanStates(
        grade[dated], zeros - 1, zeros, zeros == 0, zeros.astype(float), states.take(dated).predictors
    )
    return (made, rows[dated]) if dated.size else None


def _model_warnings(book: LoanBook, pooled: PooledModel, rows: Ints) -> list[str]:
    model, (each, _) = pooled.model, pooled.errors
    performing = np.flatnonzero(~model.default[pooled.today.grade])
    some = pooled.today.take(performing[:: max(len(performing) // _SIGNS_FROM, 1)])
    warnings = economic_warnings(model, some) if len(some) else []
    if each > _LARGE_ERROR:
        warnings.append(
            f"Pooling moves a loan's lifetime PD by {each:.0%} of itself on average. See Migration."
        )
    repays = any(len(model.grades) in equation.to for equation in model.equations)
    told = dict(model.headers).keys() & {"remaining_months", "maturity_date"}
    if repays and not told and book.loans.given("remaining_months")[rows].any():
        warnings.append(
            "The model counts every repayment as early, and the loans' terms repay them too. The ECL is too low if "
            "loans in its history reached maturity: fit it again with their maturity_date."
        )
    return warnings
