"""Probabilities of default from a scoring model, in cells."""

from scipy.special import expit

from xlcredit._measures import NUMBER
from xlcredit.errors import InputError
from xlcredit.loaders.scoring_models import ODDS_RATIO, WILKS_LAMBDA, model_of, read_entries
from xlcredit.scoring.kenya_logit import published_model
from xlcredit.scoring.model import LogitModel, Predictor
from xlcredit.scoring.points.table import is_header
from xlcredit.tables.cells import error_in
from xlcredit.tables.numbers import spell
from xlcredit.udfs._applicants import Applicants
from xlcredit.udfs._caches import remembered
from xlcredit.udfs._declare import Example, Result, worksheet_function
from xlcredit.udfs._ranges import OMITTED, Range


@worksheet_function(
    "Scoring",
    Example(
        (
            [
                ["age", "gender", "occupation", "marital_status", "term"],
                [30, "Female", "Finance", "Single", 36],
            ],
            "kenya-2007",
        ),
        0.134,
        "Adem, Gichuhi and Otieno, Table 2",
        tolerance=5e-4,
    ),
)
def PD_LOGIT(applicants: Range, model: Range, headers: Range = OMITTED) -> Result:
    """Returns each applicant's probability of default, using a logit model.

    A model's terms are written `Intercept`, `age` or `occupation=Finance`. A level that is not in the model gives
    `#N/A`. So does a blank, unless the model has a term such as `income=(blank)`.

    `"kenya-2007"` reads age, gender, occupation, marital_status and term (in months). `"kenya-2007-full"` also reads
    amount and salary. Both come from one bank's loans of 2007. Both use gender and marital status, which many
    countries forbid in lending decisions.

    Args:
        applicants: A row for each applicant, under a header row unless headers is given.
        model: A table of term and coefficient, such as LOGIT_FIT returns. Or a list of coefficients, intercept first.
            Or "kenya-2007" or "kenya-2007-full", which use gender and marital status.
        headers: The header row, given separately so that the formula can be filled down.
    """
    logit, bare = _logit_model(model)
    rows = Applicants(applicants, headers, logit, bare=bare)
    return rows.spill(expit(rows.scores))


@worksheet_function(
    "Scoring",
    Example(
        ([["income"], [4]], [["term", "coefficient"], ["Intercept", 1], ["income", 0.5]]),
        0.0474258732,
        "AlAli and AlFadhli, equation 12, with CR = 1 + 0.5 x 4: 1 - e^3 / (1 + e^3)",
    ),
)
def PD_MDA(applicants: Range, model: Range, headers: Range = OMITTED) -> Result:
    """Returns each applicant's probability of default, using a discriminant model.

    The model's score, CR, is the log-odds of being good, and the PD is 1 - e^CR / (1 + e^CR). The Kuwaiti score of 0
    to 100 is not such a score.

    Args:
        applicants: A row for each applicant, under a header row unless headers is given.
        model: A table of term and coefficient, such as MDA_FIT returns, or a list of coefficients, intercept first.
        headers: The header row, given separately so that the formula can be filled down.
    """
    discriminant, bare = _discriminant_model(model)
    rows = Applicants(applicants, headers, discriminant, bare=bare)
    return rows.spill(expit(-rows.scores))


@remembered
def _logit_model(model: Range) -> tuple[LogitModel, bool]:
    if model.require().single:
        return published_model(model.text()), False
    return _model(model, WILKS_LAMBDA, "This table is from MDA_FIT. Use PD_MDA with it.")


@remembered
def _discriminant_model(model: Range) -> tuple[LogitModel, bool]:
    if model.require().single:
        raise InputError(f"model must be a table of term and coefficient, not {model.text()}. Use MDA_FIT's.")
    return _model(model, ODDS_RATIO, "This table is from LOGIT_FIT. Use PD_LOGIT with it.")


def _model(model: Range, foreign_header: str, advice: str) -> tuple[LogitModel, bool]:
    """The model, and whether it is a bare list. The other fit's table would give 1 - PD, so it is refused."""
    grid = model.grid()
    if any(map(is_header, grid[:20])):
        raise InputError("This table is a scorecard. Use PD_SCORECARD with it.")
    first = grid[0][0]
    named = isinstance(first, str) and not spell(first) and not error_in(first)
    if 1 in (model.height, model.width) and not named:
        intercept, *slopes = model.numbers(NUMBER).tolist()
        if not slopes:
            raise InputError("model needs an intercept and at least one more coefficient.")
        predictors = (Predictor(f"column {number}", slope) for number, slope in enumerate(slopes, 1))
        return LogitModel(intercept, tuple(predictors)), True
    entries = read_entries(dict(enumerate(grid, 1)), model.name)
    if entries[0].has(foreign_header):
        raise InputError(advice)
    return model_of(entries), False
