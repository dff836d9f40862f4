"""The workbook of an LGD model."""

import numpy as np

from xlcredit._text import counted
from xlcredit.capital.lgd import LgdFit
from xlcredit.capital.workouts import OPEN, STATUSES, Workouts
from xlcredit.loaders.lifetime.models import lgd_table
from xlcredit.loaders.lifetime.recoveries import FittedDefaults
from xlcredit.modelling.blocks import ESTIMATE, P_VALUE, STATISTIC, sign_off
from xlcredit.modelling.lifetime.pages import Provenance, audit_page, begin, model_page
from xlcredit.sheets import (
    COUNT,
    GENERAL,
    PERCENT,
    TEXT,
    Book,
    Chart,
    Fact,
    LongColumn,
    Page,
    Series,
    decimals,
)

_LISTED = 200_000
_TESTS = {
    "defaults": ("Defaults", COUNT, "Every third row. The model was fitted again without them."),
    "mean_predicted": ("Mean predicted LGD", PERCENT, ""),
    "mean_actual": ("Mean actual LGD", PERCENT, ""),
    "rmse": ("Root mean squared error", PERCENT, ""),
    "mean_absolute_error": ("Mean absolute error", PERCENT, ""),
    "r_squared": ("R-squared", STATISTIC, "Against giving every loan the mean LGD."),
    "spearman": ("Rank correlation", STATISTIC, "Spearman's. Chance is 0."),
}


def lgd_book(fitted: FittedDefaults, origin: Provenance) -> Book:
    fit = fitted.fit
    book, page = begin("lgd", "Loss given default: a fractional logit", origin, fit.warnings)
    page.heading("The model, fitted to all defaults")
    rule = (
        "They are moved to 0 and to 100%." if fit.capped else "They count as they are, so the mean is kept."
    )
    page.facts(
        [
            Fact("Defaults", fit.observations, COUNT),
            Fact(
                "Mean LGD",
                fit.mean_lgd,
                PERCENT.result,
                "Mean_LGD",
                "Each default counts once, whatever its size.",
            ),
            Fact("Downturn LGD", fit.downturn_lgd, PERCENT.result, "Downturn_LGD", downturn_rule(fit)),
            Fact("LGDs outside 0 to 100%", fit.below_zero + fit.above_one, COUNT, note=rule),
            Fact("Predictors", len(fit.model.log_odds.predictors), COUNT),
        ]
    )
    if fitted.workouts:
        _by_status(page, fitted.workouts)
    page.heading("On defaults that the fit did not see")
    if not fit.held_out:
        page.text("There are too few defaults to hold some out.")
    page.facts(
        Fact(_TESTS[n][0], value, _TESTS[n][1], note=_TESTS[n][2]) for n, value in fit.held_out.items()
    )
    about = "The log-odds of the LGD are the intercept plus each term. LGD_PREDICT takes this table."
    table = lgd_table(fit, fitted.predictors, fitted.units)
    model_page(book, "lgd", about, table, (TEXT, ESTIMATE, ESTIMATE, decimals(2), P_VALUE, GENERAL))
    if charts := _validation_page(book, fit):
        page.chart(*charts, rows=18)
    sign_off(page)
    if fitted.workouts:
        _workouts_page(book, fitted.workouts)
    audit_page(book, origin, fitted.notes)
    return book


def downturn_rule(fit: LgdFit) -> str:
    if fit.model.downturn_shift is None:
        return "8% + 92% of the LGD†, as no downturn can be told from dates of default."
    return "As in the year whose LGDs were furthest above the model."


def _by_status(page: Page, workouts: Workouts) -> None:
    page.heading("Workouts")
    status = np.array(workouts.status)
    groups = [(name, status == name) for name in STATUSES if name in workouts.status]
    rows = [
        [name.capitalize(), own.sum(), workouts.lgd[own].mean(), workouts.projected[own].mean()]
        for name, own in groups
    ]
    page.table(("Status", "Defaults", "Mean LGD", "Still to come"), rows, (TEXT, COUNT, PERCENT))
    if OPEN in workouts.status:
        page.text(
            f"Without the {counted(workouts.status.count(OPEN), 'open workout')}, the mean LGD would be "
            f"{workouts.lgd[status != OPEN].mean():.2%}.",
            "note",
        )


def _validation_page(book: Book, fit: LgdFit) -> list[Chart]:
    page = book.page("Validation", "Predicted and actual LGD", widths=(18, 14, 14, 14), one_page=True)
    page.heading("By band of predicted LGD" + ", on the held-out defaults" * bool(fit.held_out))
    headers, styles, charts = ("Defaults", "Predicted", "Actual"), (TEXT, COUNT, PERCENT), []
    body = page.table(("Band", *headers), [[n, *band] for n, band in enumerate(fit.bands, 1)], styles)
    if len(fit.bands):
        bars = [Series(body.cell(-1, n), body.column(0), body.column(n)) for n in (2, 3)]
        charts.append(
            Chart("column", "LGD by band of the prediction", bars, y_format="0%", y_range=(0, None))
        )
    if len(fit.years):
        page.heading("By year of default")
        body = page.table(("Year", *headers), fit.years.tolist(), styles)
        lines = [Series(body.cell(-1, n), body.column(0), body.column(n)) for n in (2, 3)]
        charts.append(Chart("line", "LGD by year of default", lines, y_format="0%", y_range=(0, None)))
    if fit.model.downturn_shift is None:
        page.gap()
        page.text(
            "† The formula is from the US agencies' proposed rule of 2006. We have not read its text.", "note"
        )
    return charts


def _workouts_page(book: Book, workouts: Workouts) -> None:
    about = "Shares of the exposure, discounted to the date of default. Still to come is net of costs."
    page = book.page("Workouts", "The LGD of each default", about, widths=[14] * 7)
    if len(workouts.status) > _LISTED:
        page.text(f"Only the first {_LISTED:,} are listed.", "note")
    shares = {"Recovered": workouts.recovered, "Costs": workouts.costs, "Still to come": workouts.projected}
    page.long_table(
        [
            LongColumn("Loan", workouts.loan_id[:_LISTED], TEXT),
            LongColumn("Status", workouts.status[:_LISTED], TEXT),
            LongColumn("Exposure", workouts.exposure[:_LISTED].tolist(), decimals(2)),
            *(LongColumn(name, values[:_LISTED].tolist(), PERCENT) for name, values in shares.items()),
            LongColumn("LGD", workouts.lgd[:_LISTED].tolist(), PERCENT, "=1-D{r}+E{r}-F{r}"),
        ],
        printed=100,
    )
