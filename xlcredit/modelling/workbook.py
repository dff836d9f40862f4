"""The model workbook: what a validator needs in order to sign, and the table that `xlcredit score` reads."""

import datetime as dt
from importlib.metadata import version
from pathlib import Path

import numpy as np

from xlcredit import __version__
from xlcredit._files import sha256
from xlcredit._text import counted, listed
from xlcredit.loaders.scoring_models import (
    FORMAT_VERSION,
    HIGHEST,
    LOWEST,
    MODEL_KIND,
    MODEL_SHEET,
    ODDS_RATIO,
    UNIT,
)
from xlcredit.modelling.study import Study
from xlcredit.modelling.validation_pages import P_VALUE, STATISTIC, chart_pages, validation_page
from xlcredit.scoring.columns import Categories, Values, blanks_in
from xlcredit.scoring.design import Term
from xlcredit.scoring.model import term_for
from xlcredit.sheets import COUNT, GENERAL, PERCENT, TEXT, Book, Chart, Fact, Page, Style, Styled, decimals
from xlcredit.sheets.pages import Content
from xlcredit.sheets.styles import NOTE

_ESTIMATE = Style("0.000000", align="right")
_SCIENTIFIC = Style("0.000E+00", align="right")
_ROWS_LISTED = 200


def model_book(study: Study, source: Path, flags: str) -> Book:
    """`flags` are those of `xlcredit fit` that shaped the model."""
    book = Book(f"PD model from {source.name}", MODEL_KIND, FORMAT_VERSION)
    summary = book.page(
        "Summary", "Probability of default: a logit model", widths=(30, 14, 60), one_page=True
    )
    _model_page(book, study)
    _data_page(book, study)
    deciles = validation_page(book, study)
    _audit_page(book, study, source, flags)
    _summary(summary, study, chart_pages(book, study, deciles))
    return book


def _summary(page: Page, study: Study, charts: list[Chart]) -> None:
    fit = study.fit
    page.text(f"Fitted to {study.loans.training.table.source}. {study.loans.statement}", "note")
    for warning in study.warnings:
        page.text(warning, "warning")
    page.heading("The model, fitted on all usable loans")
    test = f"On {counted(fit.parameters - 1, 'degree')} of freedom, against the intercept alone."
    page.facts(
        [
            Fact(
                "Observations",
                fit.observations,
                COUNT,
                "Observations",
                "The Data sheet accounts for every row.",
            ),
            Fact("Bad loans", fit.defaults, COUNT),
            Fact(
                "Default rate",
                study.in_sample.default_rate,
                PERCENT,
                note="The PDs take their level from it.",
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
    if holdout := study.holdout:
        found = holdout.validation
        page.heading("Out of sample")
        page.text(
            f"The same method was refitted on {counted(holdout.refit.observations, 'loan')} and tested on "
            f"{found.observations:,} others, drawn at random with seed {study.method.seed}. These figures are "
            "the refit's: the model itself has seen every loan.",
            "note",
        )
        interval = f"95% interval {found.auc_low:.3f} to {found.auc_high:.3f} (DeLong). Chance is 0.5."
        page.facts(
            [
                Fact("AUC", found.auc, STATISTIC.result, "AUC", interval if found.auc_low >= 0 else ""),
                Fact("Gini", found.gini, STATISTIC),
                Fact("KS", found.ks, STATISTIC),
                Fact("Brier score", found.brier, STATISTIC),
                Fact("Hosmer-Lemeshow p-value", found.deciles.hosmer_lemeshow_p(), P_VALUE),
            ]
        )
    page.chart(*charts, rows=20)
    page.heading("Sign-off")
    for label in ("Developed by", "Validated by", "Date", "Decision and conditions"):
        page.put(page.row, 0, label, TEXT)
        page.put(page.row - 1, 1, None, TEXT.input, span=0)


def _model_page(book: Book, study: Study) -> None:
    subtitle = "The log-odds of default are the intercept plus each term. The table is a model for PD_LOGIT."
    page = book.page(MODEL_SHEET, "Coefficients", subtitle, landscape=True)
    page.gap()
    training = study.loans.training
    numbers = {term_for(n): (n, v) for n, v in training.predictors.items() if not isinstance(v, Categories)}

    def row(term: Term) -> list[Content]:
        fitted: list[Content] = [None] * 3
        if term.name in numbers:
            name, values = numbers[term.name]
            ends = float(np.nanmin(values)), float(np.nanmax(values))
            fitted = [training.units.get(name), *(Styled(end, decimals(2 if end % 1 else 0)) for end in ends)]
        estimates = (_legible(number, _ESTIMATE) for number in (term.coefficient, term.std_error))
        ratios = (_legible(number, decimals(4)) for number in term.odds_ratios)
        return [term.name, *estimates, term.z, term.p_value, *ratios, *fitted, term.note]

    tests = ("term", "coefficient", "std_error", "z", "p_value")
    headers = (*tests, ODDS_RATIO, "odds_ratio_low", "odds_ratio_high", UNIT, LOWEST, HIGHEST, "note")
    styles = (TEXT, _ESTIMATE, _ESTIMATE, decimals(2), P_VALUE, *[GENERAL] * 6, NOTE)
    page.widths = (*[9] * 11, 40)
    body = page.table(headers, map(row, study.fit.terms), styles)
    page.frozen = (body.top, 1)
    book.define("PD_Model", body.with_header)


def _legible(number: float, style: Style) -> Content:
    if not np.isfinite(number):
        return None
    return Styled(number, style if number == 0 or 1e-3 <= abs(number) < 1e6 else _SCIENTIFIC)


def _data_page(book: Book, study: Study) -> None:
    training, fit = study.loans.training, study.fit
    table = training.table
    page = book.page("Data", "Data used and left out", study.loans.statement, widths=(34, 12, 12, 44))
    page.heading("Rows")
    page.facts(
        [
            Fact("Rows read", len(table), COUNT),
            Fact("Less: no outcome", training.rows_without_outcome, COUNT),
            Fact("Less: a faulty cell", training.faulty_rows, COUNT),
            Fact("Less: a blank predictor", fit.rows_dropped, COUNT),
            Fact("Rows used", int(training.used.sum()) - fit.rows_dropped, COUNT.total),
        ]
    )
    page.heading("Columns")
    rows = [
        [name, *_kind(values), _use(fit.left_out.get(name))] for name, values in training.predictors.items()
    ]
    rows += [[name, None, None, _use(why)] for name, why in training.left_out.items()]
    accounted = {study.loans.outcome, *training.predictors, *training.left_out}
    rows += [
        [name, None, None, _use("not chosen as a predictor")] for name in table.names if name not in accounted
    ]
    page.table(("Column", "Read as", "Blanks", "Use"), rows, (TEXT, TEXT, COUNT, NOTE))
    page.heading("What was done")
    passed: dict[str, list[int]] = {}
    for row in table.passed_over:
        passed.setdefault(row.kind, []).append(row.row)
    skipped = [f"Passed over ({kind}): row {listed(numbers)}." for kind, numbers in passed.items()]
    for note in dict.fromkeys((*study.remarks, *table.notes, *skipped)):
        page.text(note)
    if table.problems:
        page.heading("Faulty cells")
        for problem in sorted(table.problems, key=lambda problem: problem.row)[:_ROWS_LISTED]:
            page.text(str(problem))
        if len(table.problems) > _ROWS_LISTED:
            page.text(f"... and {len(table.problems) - _ROWS_LISTED:,} more.")


def _kind(values: Values) -> tuple[Content, Content]:
    kind = counted(len(values.labels), "level") if isinstance(values, Categories) else "number"
    return kind, int(blanks_in(values).sum())


def _use(why_left_out: str | None) -> Content:
    return f"Left out: {why_left_out}." if why_left_out else "In the model."


def _audit_page(book: Book, study: Study, source: Path, flags: str) -> None:
    method, loans = study.method, study.loans
    page = book.page("Audit", "How to make this model again", widths=(26, 70))
    page.gap()
    entries = {
        "Data": source.name,
        "SHA-256 of the data": sha256(source),
        "Outcome": loans.outcome,
        "Bad value": loans.bad,
        "Method": "Firth's penalised likelihood" if method.firth else "Maximum likelihood",
        "Backward elimination": "No" if method.backward is None else f"Wald tests at {method.backward:g}",
        "Blanks": "Rows dropped" if method.blanks == "drop" else "Kept, as the (blank) terms say",
        "Held back": f"{method.holdout:.0%} of the good loans and of the bad",
        "Seed": str(method.seed),
        "Written": dt.datetime.now(dt.UTC).strftime("%Y-%m-%d %H:%M UTC"),
        "xlcredit": __version__,
        "Model format": str(FORMAT_VERSION),
        **{library: version(library) for library in ("numpy", "scipy")},
    }
    page.facts(Fact(label, value, TEXT) for label, value in entries.items())
    page.heading("Command")
    page.text(f'xlcredit fit "{source.name}" {flags} -o model.xlsx')
