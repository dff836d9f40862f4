"""The workbook of a regression of the credit cycle on the economy."""

from xlcredit.loaders.lifetime.models import cycle_table
from xlcredit.migration.cycle import CycleFit
from xlcredit.modelling.blocks import ESTIMATE, P_VALUE, STATISTIC, sign_off
from xlcredit.modelling.lifetime.pages import Provenance, audit_page, begin, model_page
from xlcredit.sheets import COUNT, PERCENT, TEXT, Book, Chart, Fact, Series, decimals

_TESTS = {
    "r_squared": ("R-squared", STATISTIC.result, ""),
    "adjusted_r_squared": ("Adjusted R-squared", STATISTIC, ""),
    "leave_one_out_r_squared": (
        "R-squared, each date left out",
        STATISTIC,
        "Each date is predicted from the others.",
    ),
    "f_test_p": ("F test, p-value", P_VALUE, "Below 0.05, the economy explains the cycle."),
    "durbin_watson": ("Durbin-Watson", STATISTIC, "Near 2, the residuals do not follow each other."),
    "breusch_godfrey_p": ("Breusch-Godfrey test, p-value", P_VALUE, "Below 0.05, they do."),
    "jarque_bera_p": ("Jarque-Bera test, p-value", P_VALUE, "Below 0.05, they are not normal."),
    "largest_vif": ("Largest VIF", STATISTIC, "Above 10, the series move together."),
}


def cycle_book(fit: CycleFit, origin: Provenance, notes: list[str]) -> Book:
    model = fit.model
    book, page = begin("cycle", "The credit cycle and the economy", origin, fit.warnings)
    page.heading("The default rates")
    page.facts(
        [
            Fact("Dates", len(fit.dates), COUNT, note=f"From {fit.dates[0]} to {fit.dates[-1]}."),
            Fact("Long-run PD", model.long_run_pd, PERCENT, note="The mean of the default rates."),
            Fact("Asset correlation", model.correlation, PERCENT, note="It gives the index a variance of 1."),
        ]
    )
    page.heading("The regression")
    page.facts(
        Fact(_TESTS[n][0], value, _TESTS[n][1], note=_TESTS[n][2]) for n, value in fit.diagnostics.items()
    )
    about = "The index is the intercept plus each term, and below 0 is a bad year. CYCLE_FORECAST takes this table."
    model_page(book, "cycle", about, cycle_table(fit), (TEXT, ESTIMATE, ESTIMATE, P_VALUE, decimals(3)))
    dates = book.page("Dates", "The index at each date", widths=[16] * 5)
    dates.gap()
    rows = zip(fit.dates, fit.default_rates, model.rate_at(fit.fitted), fit.index, fit.fitted, strict=True)
    headers = ("Date", "Default rate", "Fitted rate", "Index", "Fitted index")
    body = dates.table(headers, rows, (TEXT, PERCENT, PERCENT, STATISTIC))
    lines = [Series(body.cell(-1, n), body.column(0), body.column(n), dashed=n == 2) for n in (1, 2)]
    page.chart(Chart("line", "Default rate", lines, y_format="0.0%", y_range=(0, None)))
    sign_off(page)
    audit_page(book, origin, notes)
    return book
