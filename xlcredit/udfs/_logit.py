"""Fitting a logit or a discriminant model, in cells."""

from xlcredit._measures import CONFIDENCE
from xlcredit.loaders.scoring_models import ODDS_RATIO, WILKS_LAMBDA
from xlcredit.loaders.training import PastLoans
from xlcredit.scoring.discriminant import fit_discriminant
from xlcredit.scoring.logit import LogitFit, fit_logit
from xlcredit.scoring.model import UNIT
from xlcredit.scoring.sample import BLANK_POLICIES
from xlcredit.tables.cells import Cell
from xlcredit.udfs._caches import remembered
from xlcredit.udfs._declare import Example, Result, worksheet_function
from xlcredit.udfs._fitting import SELECTING, TIMING, known, past_loans, with_horizon, with_remarks
from xlcredit.udfs._options import Options
from xlcredit.udfs._ranges import OMITTED, Range

_USUAL_LEVEL = 0.05
_CODING = (*SELECTING, *TIMING, "blanks", "reference")
_EXAMPLE = [["x", "bad"], [0, 0], [0, 0], [0, 1], [1, 0], [1, 1], [1, 1]]


@worksheet_function(
    "Scoring",
    Example((_EXAMPLE, "bad"), 1.3862943611, "The odds are 1/2 and 2, so the slope is ln 4", at=(2, 1)),
)
def LOGIT_FIT(
    data: Range,
    outcome: Range,
    bad_value: Range = OMITTED,
    predictors: Range = OMITTED,
    options: Range = OMITTED,
) -> Result:
    """Fits a logit model of default to past loans. The table that it spills is a model for PD_LOGIT.

    Each term has a Wald test, and an odds ratio with a 95% interval. A text column becomes a category, and its most
    common level is the reference. The last column states the bad value, and the columns and rows that were left out.

    The option `trials=column` is for rows that are groups, whose outcome is a count of bad loans. `categories=a|b`
    names columns whose numbers are codes. `special=-7|-9` lists numbers that mean "none" or "unknown". `horizon=24`
    gives the months that the outcome covers. `panel=id|date` says that each row is one period of one loan. `backward`
    alone means 0.05.

    Args:
        data: Past loans, under a header row.
        outcome: The header of the column that says whether each loan went bad.
        bad_value: The outcome that means bad. You need not give it for 1/0, Yes/No or Good/Bad.
        predictors: The headers of the columns to use. By default, all the others except ids and dates.
        options: Text such as "firth, backward=0.05". Also blanks=drop, weights=column, trials=column, exclude=a|b,
            categories=a|b, reference=column:level, special=-7, horizon=24 and skip_bad_rows.
    """
    loans, fit = _logit(data, outcome, bad_value, predictors, options)
    rows: list[list[Cell]] = [
        [
            term.name,
            *map(known, (term.coefficient, term.std_error, term.z, term.p_value, *term.odds_ratios)),
            loans.training.units.get(term.name) or None,
            term.note or None,
        ]
        for term in fit.terms
    ]
    tests = ("term", "coefficient", "std_error", "z", "p_value")
    header = (*tests, ODDS_RATIO, "odds_ratio_low", "odds_ratio_high", UNIT, "note")
    method = ["Fitted by Firth's method."] * fit.firth
    return with_horizon(with_remarks(header, rows, [loans.statement, *method, *_remarks(loans, fit)]), loans)


@worksheet_function(
    "Scoring",
    Example(
        (_EXAMPLE, "bad"), 8.3177661667, "Half of six loans are bad, so the null deviance is 12 ln 2", (5, 1)
    ),
)
def LOGIT_STATS(
    data: Range,
    outcome: Range,
    bad_value: Range = OMITTED,
    predictors: Range = OMITTED,
    options: Range = OMITTED,
) -> Result:
    """Returns the statistics of the model that LOGIT_FIT fits: counts, deviances, AIC and the likelihood-ratio test.

    Args:
        data: Past loans, under a header row.
        outcome: The header of the column that says whether each loan went bad.
        bad_value: The outcome that means bad. You need not give it for 1/0, Yes/No or Good/Bad.
        predictors: The headers of the columns to use. By default, all the others except ids and dates.
        options: As in LOGIT_FIT, such as "firth, backward=0.05".
    """
    loans, fit = _logit(data, outcome, bad_value, predictors, options)
    return [
        ["Observations", fit.observations],
        ["Bad loans", fit.defaults],
        ["Bad value", loans.bad],
        ["Rows left out", int((~loans.training.used).sum()) + fit.rows_dropped],
        ["Rows with blanks", fit.rows_with_blanks],
        ["Null deviance", fit.null_deviance],
        ["Residual deviance", fit.residual_deviance],
        ["AIC", fit.aic],
        ["BIC", fit.bic],
        ["Likelihood-ratio statistic", fit.likelihood_ratio],
        ["Likelihood-ratio degrees of freedom", fit.parameters - 1],
        ["Likelihood-ratio p-value", fit.likelihood_ratio_p],
        ["McFadden R-squared", fit.mcfadden_r2],
        ["Method", "Firth's penalised likelihood" if fit.firth else "Maximum likelihood"],
        *([f"Note {number}", remark] for number, remark in enumerate(_remarks(loans, fit), 1)),
    ]


@worksheet_function(
    "Scoring",
    Example(
        ([["x", "bad"], [1, 1], [2, 1], [3, 1], [3, 0], [4, 0], [5, 0]], "bad"),
        2,
        "The means are 4 and 2 and the pooled variance is 1, so the slope is (4 - 2) / 1",
        at=(2, 1),
    ),
)
def MDA_FIT(
    data: Range,
    outcome: Range,
    bad_value: Range = OMITTED,
    predictors: Range = OMITTED,
    options: Range = OMITTED,
) -> Result:
    """Fits a linear discriminant model to past loans. The table that it spills is a model for PD_MDA.

    The coefficients give CR, the log-odds of being good. They are rescaled from the regression in `ols_coefficient`.
    `wilks_lambda` has the whole model's lambda beside the intercept, and each term's partial lambda below it.

    Args:
        data: Past loans, under a header row.
        outcome: The header of the column that says whether each loan went bad.
        bad_value: The outcome that means bad. You need not give it for 1/0, Yes/No or Good/Bad.
        predictors: The headers of the columns to use. By default, all the others except ids and dates.
        options: Text with any of blanks=drop, exclude=a|b, categories=a|b, reference=column:level and skip_bad_rows.
    """
    given = Options(options, _CODING)
    loans = past_loans(data, outcome, bad_value, predictors, given)
    training = loans.training
    fit = fit_discriminant(
        training.predictors, loans.defaulted, blanks=_blanks(given), references=training.references
    )
    rows: list[list[Cell]] = [
        [
            term.name,
            *map(known, (term.coefficient, term.std_error, term.z, fit.p_value(term))),
            fit.wilks_lambda if term is fit.terms[0] else known(fit.partial_lambda(term)),
            ols.coefficient,
            training.units.get(term.name) or None,
            "Wilks' lambda is the whole model's." if term is fit.terms[0] else term.note or None,
        ]
        for term, ols in zip(fit.terms, fit.ols_terms, strict=True)
    ]
    header = (
        "term",
        "coefficient",
        "std_error",
        "t",
        "p_value",
        WILKS_LAMBDA,
        "ols_coefficient",
        UNIT,
        "note",
    )
    remarks = [
        f"{loans.statement} The score is the log-odds of being good.",
        f"{fit.observations:,} loans; F = {fit.f_statistic:.6g}, p = {fit.f_p_value:.3g}.",
        *loans.doubts,
        *training.remarks(fit.left_out, fit.rows_with_blanks, fit.rows_dropped),
    ]
    return with_horizon(with_remarks(header, rows, remarks), loans)


@remembered
def _logit(
    data: Range, outcome: Range, bad_value: Range, predictors: Range, options: Range
) -> tuple[PastLoans, LogitFit]:
    given = Options(options, ("firth", "backward", "weights", "trials", "special", *_CODING))
    loans = past_loans(data, outcome, bad_value, predictors, given)
    fit = fit_logit(
        loans.training.predictors,
        loans.defaulted,
        weights=loans.weights,
        firth=given.flag("firth"),
        backward=_backward(given),
        blanks=_blanks(given),
        references=loans.training.references,
        special=loans.training.special,
    )
    return loans, fit


def _backward(options: Options) -> float | None:
    if options["backward"].text("").isalpha() or options["backward"].omitted:
        return _USUAL_LEVEL if options.flag("backward") else None
    return options["backward"].number(CONFIDENCE)


def _blanks(options: Options) -> str:
    return options["blanks"].word(BLANK_POLICIES, "policy for blanks", "term")


def _remarks(loans: PastLoans, fit: LogitFit) -> list[str]:
    about_data = loans.training.remarks(fit.left_out, fit.rows_with_blanks, fit.rows_dropped)
    return [*loans.doubts, *about_data, *fit.warnings]
