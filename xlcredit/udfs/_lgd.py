"""Loss given default: from recovery cash flows, and from a model."""

from xlcredit._measures import FRACTION
from xlcredit._text import counted
from xlcredit.capital.lgd import LgdModel
from xlcredit.loaders.lifetime import models
from xlcredit.loaders.lifetime.recoveries import HEADERS, WorkoutTerms, lgd_fit, read_workouts
from xlcredit.loaders.training import Selection
from xlcredit.udfs._applicants import Applicants
from xlcredit.udfs._caches import remembered
from xlcredit.udfs._declare import Example, Result, worksheet_function
from xlcredit.udfs._fitting import names_in
from xlcredit.udfs._options import Options
from xlcredit.udfs._ranges import OMITTED, Range

_DEFAULTS = [["loan_id", "default_date", "exposure", "status"], ["A", "2023-01-01", 1000, "closed"]]
_FLOWS = [["loan_id", "date", "recovery", "cost"], ["A", "2024-01-01", 660, 110]]
_PAST = [["secured", "LGD"], [0, 0.9], [0, 0.7], [0, 0.2], [0, 0.6], [1, 0.1], [1, 0], [1, 0.5], [1, 0.2]]


@worksheet_function(
    "Capital and provisions", Example((_DEFAULTS, _FLOWS, 0.1), 0.5, "1 - (660 - 110) / 1.1 / 1,000", (1, 6))
)
def WORKOUT_LGD(
    defaults: Range, cash_flows: Range, discount_rate: Range = OMITTED, as_of: Range = OMITTED
) -> Result:
    """Returns the LGD of each default, from its recoveries and costs, discounted to the date of default.

    A cured loan loses only its costs. An open workout is projected from what other workouts recovered at the same
    age. The columns are shares of the exposure.

    Args:
        defaults: A table with loan_id, default_date, exposure, and either status (open, closed or cured) or end_date.
            interest_rate is optional.
        cash_flows: A table with loan_id, date and recovery. cost is optional.
        discount_rate: The yearly rate for defaults that have no interest_rate.
        as_of: The last date on which the workouts were observed. By default it is the latest date in the data.
    """
    terms = WorkoutTerms(None if discount_rate.omitted else discount_rate.number(FRACTION), as_of.cell())
    found = read_workouts(defaults.table(HEADERS), cash_flows.table(HEADERS), terms)
    rows = [["loan_id", *found.columns], *map(list, zip(found.loan_id, *found.columns.values(), strict=True))]
    return models.with_notes(rows, found.warnings) if found.warnings else rows


@worksheet_function(
    "Capital and provisions",
    Example((_PAST,), 0.4054651081, "Unsecured loans lose 60% on average, and ln(0.6 / 0.4)", (1, 1), 1e-6),
)
def LGD_FIT(
    data: Range, outcome: Range = OMITTED, predictors: Range = OMITTED, options: Range = OMITTED
) -> Result:
    """Fits a fractional logit to past LGDs. The table that it spills is a model for LGD_PREDICT.

    LGDs outside 0 to 100% are used as they are, so that the mean stays right. The last column gives the mean and
    downturn LGD, the test on held-out defaults, and the columns that were left out. With a column default_date, the
    downturn is the worst year.

    Args:
        data: Past defaults, under a header row.
        outcome: The header of the LGDs, if it is not LGD.
        predictors: The headers of the columns to use. By default, all that do not reveal the outcome.
        options: "cap" limits LGDs to between 0 and 100%. Also exclude=a|b, categories=a|b and skip_bad_rows.
    """
    chosen = Options(options, ("cap", "exclude", "categories", "skip_bad_rows"))
    lists = names_in(predictors), names_in(chosen["exclude"]), names_in(chosen["categories"])
    selection = Selection(*lists, skip_bad_rows=chosen.flag("skip_bad_rows"))
    table = data.table([*HEADERS, outcome.text(""), *selection.predictors])
    fitted = lgd_fit(table, None, outcome.text(""), selection, WorkoutTerms(), cap=chosen.flag("cap"))
    fit = fitted.fit
    notes = [
        f"{counted(fit.observations, 'default')}: mean LGD {fit.mean_lgd:.2%}, downturn LGD {fit.downturn_lgd:.2%}."
    ]
    if fit.held_out:
        notes.append(f"Held out: {', '.join(f'{name} {value:.4g}' for name, value in fit.held_out.items())}.")
    rows = models.lgd_table(fit, fitted.predictors, fitted.units)
    return models.with_notes(rows, [*notes, *fit.warnings, *fitted.notes])


@worksheet_function(
    "Capital and provisions",
    Example(([["ltv"], [1]], [["Intercept", -2], ["ltv", 2]]), 0.5, "The log-odds are -2 + 2 x 1 = 0"),
)
def LGD_PREDICT(loans: Range, model: Range, headers: Range = OMITTED, basis: Range = OMITTED) -> Result:
    """Returns each loan's LGD, using a model from LGD_FIT or xlcredit fit.

    Args:
        loans: A row for each loan, under a header row that names the model's predictors.
        model: The model's table.
        headers: The header row, if loans does not include it.
        basis: "expected" (default) for IFRS 9, or "downturn" for IRB capital.
    """
    found, downturn = _model(model), basis.word(("expected", "downturn"), "basis", "expected") == "downturn"
    rows = Applicants(loans, headers, found.log_odds)
    return rows.spill(found.of_log_odds(rows.scores, downturn))


@remembered
def _model(model: Range) -> LgdModel:
    return models.lgd_model(model.grid(), model.name)
