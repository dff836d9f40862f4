"""The workbook of a logit model: what a validator needs in order to sign, and the table that `xlcredit score` reads."""

import numpy as np

from xlcredit._text import counted
from xlcredit.loaders.scoring_models import (
    FORMAT_VERSION,
    HORIZON,
    MODEL_KIND,
    MODEL_SHEET,
    ODDS_RATIO,
)
from xlcredit.modelling.blocks import ESTIMATE, P_VALUE, STATISTIC, legible, loan_counts
from xlcredit.modelling.common_pages import FitCommand, audit_page, data_page, finish_summary, open_summary
from xlcredit.modelling.logit_study import LogitStudy
from xlcredit.modelling.validation_pages import chart_pages, validation_pages
from xlcredit.scoring.columns import Categories
from xlcredit.scoring.design import Term
from xlcredit.scoring.model import HIGHEST, LOWEST, UNIT, YEAR, term_for
from xlcredit.sheets import COUNT, GENERAL, PERCENT, TEXT, Book, Fact, Page, Styled, decimals
from xlcredit.sheets.pages import Content
from xlcredit.sheets.styles import NOTE


def logit_book(study: LogitStudy, command: FitCommand) -> Book:
    # Release 1.0.0 reads format 1, and would read every PD as one-year and every special code as a level.
    plain = study.horizon_months == YEAR and not any(p.special for p in study.fit.model.predictors)
    book = Book(f"PD model from {command.source.name}", MODEL_KIND, 1 if plain else FORMAT_VERSION)
    summary = open_summary(book, study, "Probability of default: a logit model")
    _model_page(book, study)
    data_page(book, study)
    deciles = validation_pages(book, study)
    method = study.method
    described = {
        "Method": "Firth's penalised likelihood" if method.firth else "Maximum likelihood",
        "Backward elimination": "No" if method.backward is None else f"Wald tests at {method.backward:g}",
        "Blanks": "Rows dropped" if method.blanks == "drop" else "Kept, as the (blank) terms say",
    }
    audit_page(book, study, command, described)
    _summary(summary, study)
    finish_summary(summary, study, chart_pages(book, study, deciles))
    return book


def _summary(page: Page, study: LogitStudy) -> None:
    fit = study.fit
    page.heading("The model, fitted on all usable loans")
    test = f"On {counted(fit.parameters - 1, 'degree')} of freedom, against the intercept alone."
    page.facts(
        [
            *loan_counts(fit.observations, fit.defaults),
            Fact(
                "Default rate",
                study.tests.in_sample.default_rate,
                PERCENT,
                note=f"The PDs take their level from it, and cover {study.horizon_months:g} months.",
            ),
            Fact("Predictors", len(fit.model.predictors), COUNT, note="The Model sheet lists their terms."),
            Fact("Null deviance", fit.null_deviance, decimals(2)),
            Fact("Residual deviance", fit.residual_deviance, decimals(2), "Residual_Deviance"),
            Fact("AIC", fit.aic, decimals(2)),
            Fact("Likelihood-ratio statistic", fit.likelihood_ratio, decimals(2), note=test),
            Fact("Likelihood-ratio p-value", fit.likelihood_ratio_p, P_VALUE),
            Fact("McFadden R-squared", fit.mcfadden_r2, STATISTIC),
        ]
    )


def _model_page(book: Book, study: LogitStudy) -> None:
    subtitle = "The log-odds of default are the intercept plus each term. The table is a model for PD_LOGIT."
    page = book.page(MODEL_SHEET, "Coefficients", subtitle, landscape=True)
    page.gap()
    training = study.loans.training
    numbers = {term_for(n): (n, v) for n, v in training.predictors.items() if not isinstance(v, Categories)}

    def row(term: Term) -> list[Content]:
        fitted: list[Content] = [None] * 3
        if term.name in numbers:
            name, values = numbers[term.name]
            values = values[~np.isin(values, training.special.get(name, ()))]
            ends = float(np.nanmin(values)), float(np.nanmax(values))
            fitted = [training.units.get(name), *(Styled(end, decimals(2 if end % 1 else 0)) for end in ends)]
        horizon = study.horizon_months if term is study.fit.terms[0] else None
        estimates = (legible(number, ESTIMATE) for number in (term.coefficient, term.std_error))
        ratios = (legible(number, decimals(4)) for number in term.odds_ratios)
        return [term.name, *estimates, term.z, term.p_value, *ratios, *fitted, horizon, term.note]

    tests = ("term", "coefficient", "std_error", "z", "p_value")
    headers = (
        *tests,
        ODDS_RATIO,
        "odds_ratio_low",
        "odds_ratio_high",
        UNIT,
        LOWEST,
        HIGHEST,
        HORIZON,
        "note",
    )
    styles = (TEXT, ESTIMATE, ESTIMATE, decimals(2), P_VALUE, *[GENERAL] * 7, NOTE)
    page.widths = (*[9] * 12, 40)
    body = page.table(headers, map(row, study.fit.terms), styles)
    page.frozen = (body.top, 1)
    book.define("PD_Model", body.with_header)
