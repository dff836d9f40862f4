"""The transition matrix, PD by grade and age, and whether time in a grade matters."""

import numpy as np

from xlcredit._arrays import sums_by
from xlcredit._text import counted
from xlcredit.capital.curves import Curves
from xlcredit.loaders.history.spec import PERIOD_NAMES
from xlcredit.migration import MoveCounts, age_test, period_test
from xlcredit.report.layout.context import SHADED, Report, Rows, ratio
from xlcredit.sheets import COUNT, GENERAL, PERCENT, TEXT, Area, Chart, Formula, Page, Series, decimals
from xlcredit.sheets.areas import letters

_AGES_SHOWN = (0, 1, 2, 3, 4, 6, 9, 12, 24, 36)
_YEARS = 5
_MOST_LINES = 8


def lay_out(report: Report) -> None:
    book, outlook = report.book, report.assessment.outlook
    migration = book.matrix or book.history
    page = report.page("Migration", "Migration between grades", SHADED if migration else "", widths=[18])
    if migration is None:
        page.text(
            "There is no migration model. Give a History sheet or --history, or name a matrix in the settings.",
            "warning",
        )
        return
    curves = migration.curves
    if not (outlook and outlook.curves):
        page.text(
            f"This sheet is for information: the report's PDs come from {report.record.pd_source}.",
            "warning",
        )
    grades, period = curves.model.grades, PERIOD_NAMES[migration.period_months]
    markov = curves.markov
    if isinstance(migration.moves, MoveCounts):
        _counted(page, migration.moves, period)
    else:
        page.heading(
            f"Moves in one {period}, for a loan new to its grade, as {book.settings.matrix} gives them"
        )
        rows = [[grade, *row] for grade, row in zip(grades, curves.model.phi(1), strict=True)]
        _heat(page, page.table(["From \\ to", *grades], rows, [TEXT, PERCENT.engine]), len(grades))
    _by_age(report, page, curves, markov, period)
    _curves(page, curves, markov)
    if isinstance(migration.moves, MoveCounts):
        _tests(page, migration.moves)


def _counted(page: Page, counts: MoveCounts, period: str) -> None:
    grades, size = counts.grades, len(counts.grades)
    page.heading(f"Moves seen in one {period}, over {counted(counts.periods, 'period')}")
    total = Formula(f"=SUM(B{{r}}:{letters(size)}{{r}})")
    rows = [[grade, *row, total] for grade, row in zip(grades, counts.pooled(), strict=True)]
    seen = page.table(["From \\ to", *grades, "Total"], rows, [TEXT, *[COUNT.engine] * size, COUNT])
    page.book.define("Moves_Seen", seen.column(1, size))
    page.heading("Transition matrix")
    shares: Rows = [
        [grade, *(ratio(seen.cell(row, to + 1).here, seen.cell(row, size + 1).here) for to in range(size))]
        for row, grade in enumerate(grades)
    ]
    _heat(page, page.table(["From \\ to", *grades], shares, [TEXT, PERCENT]), size)
    page.text(
        "A move is counted only where a loan has a grade at both ends of a period, so repaid and withdrawn loans "
        "count for as long as they are seen. A default grade that no loan is seen to leave is never left.",
        "note",
    )


def _heat(page: Page, body: Area, size: int) -> None:
    page.book.define("Transition_Chances", body.column(1, size))
    page.heat_maps.append(body.column(1, size))


def _by_age(report: Report, page: Page, curves: Curves, markov: Curves | None, period: str) -> None:
    loans, model = report.book.loans, curves.model
    ages = [*(age for age in _AGES_SHOWN if age < model.ages - 1), model.ages - 1]
    headers = [
        "Grade",
        *map(str, ages[:-1]),
        f"{ages[-1]} or more",
        "Unknown (Markov)" if markov else "Unknown",
    ]
    columns = [curves.one_year_pd[:, index] for index in (*ages, -1)]
    styles = [TEXT, *[PERCENT.engine] * len(columns)]
    if loans.state:
        performing = sums_by(
            loans.codes("state", 0)[~report.assessment.classified.default], None, len(model.grades)
        )
        headers, columns, styles = [*headers, "Loans now"], [*columns, performing], [*styles, COUNT.engine]
    page.heading(f"One-year PD, by the {period}s already spent in the grade")
    rows = [[model.grades[g], *(column[g] for column in columns)] for g in np.flatnonzero(~curves.default)]
    page.book.define("PD_By_Age", page.table(headers, rows, styles).column(1, len(columns)))
    page.text(
        "The chance of a first default within a year, cured or not. The semi-Markov model gives each grade and age "
        "its own moves. A loan of unknown age takes "
        + ("the Markov model, which ignores age." if markov else "the mix of ages in a steady book."),
        "note",
    )


def _curves(page: Page, curves: Curves, markov: Curves | None) -> None:
    shown = np.flatnonzero(~curves.default)
    names = [curves.model.grades[g] for g in shown]
    steps = np.arange(0, _YEARS * curves.per_year + 1, max(1, curves.per_year // 2))
    charts = []
    # Both charts have one scale, so that the eye can compare them.
    top = max(float(model.cumulative(_YEARS)[shown, 0].max()) for model in (curves, markov) if model)
    for model, name in ((curves, "Semi-Markov" if markov else "Given"), (markov, "Markov")):
        if model:
            page.heading(f"{name} model: the chance of default by each year, for a loan new to its grade")
            cumulative = model.cumulative(_YEARS)[shown, 0][:, steps[1:]]
            rows = [[grade, *row] for grade, row in zip(names, cumulative, strict=True)]
            body = page.table(
                ["Grade \\ years", *(steps[1:] / curves.per_year)], rows, [TEXT, PERCENT.engine]
            )
            figures = body.column(1, len(steps) - 1)
            page.book.define(f"Default_Curves_{name.replace('-', '_')}", figures)
            rows_drawn = np.unique(np.linspace(0, len(shown) - 1, _MOST_LINES).round().astype(int)).tolist()
            lines = [Series(body.cell(row), figures.row(-1), figures.row(row)) for row in rows_drawn]
            charts.append(
                Chart(
                    "curve",
                    f"{name} default curves",
                    lines,
                    "Years",
                    y_format="0%",
                    x_range=(0, _YEARS),
                    y_range=(0, min(1, (10 * top // 1 + 1) / 10)),
                )
            )
    page.chart(*charts, rows=20)


def _tests(page: Page, counts: MoveCounts) -> None:
    page.heading("Likelihood-ratio tests")
    rows: Rows = []
    for claim, test in (
        ("Age does not matter", age_test(counts)),
        ("All periods are alike", period_test(counts)),
    ):
        verdict = "No test" if test.p_value is None else "Rejected" if test.p_value < 0.05 else "Stands"
        rows.append([claim, test.statistic, test.degrees_of_freedom, test.p_value, verdict])
    styles = [TEXT, decimals(1).engine, COUNT.engine, decimals(4).engine, GENERAL.engine]
    page.book.define(
        "Migration_Tests",
        page.table(["Claim", "Statistic", "Degrees of freedom", "p-value", "At 5%"], rows, styles),
    )
