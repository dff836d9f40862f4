"""The Migration sheet shows the transition matrix, the PD by grade and age, and whether time in a grade matters."""

import numpy as np

from xlcredit._arrays import sums_by
from xlcredit._text import counted
from xlcredit.capital.curves import Curves
from xlcredit.loaders.history.spec import PERIOD_NAMES
from xlcredit.migration import MoveCounts, age_test, period_test
from xlcredit.migration.evidence import segment_test
from xlcredit.migration.segments import kept
from xlcredit.portfolio.book import Migration
from xlcredit.portfolio.models import PdModel, whole_book_curves
from xlcredit.report.layout import lifetime
from xlcredit.report.layout.context import SHADED, Report, Rows, ratio
from xlcredit.sheets import (
    COUNT,
    GENERAL,
    PERCENT,
    TEXT,
    Area,
    Chart,
    Formula,
    Page,
    Series,
    decimals,
    percent,
)
from xlcredit.sheets.areas import letters

_AGES_SHOWN = (0, 1, 2, 3, 4, 6, 9, 12, 24, 36)
_YEARS = 5
_MOST_LINES = 8
_MOST_MODELS = 12


def lay_out(report: Report) -> None:
    book, outlook = report.book, report.assessment.outlook
    models = outlook.risk.models if outlook else []
    migration = book.matrix or book.history or next(iter(book.segment_matrices.values()), None)
    if migration is None:
        return
    page = report.page("Migration", "Migration between grades", SHADED, widths=[24])
    if not models:
        page.text(
            f"This sheet is for information: the report's PDs come from {report.record.pd_source}.", "warning"
        )
        nobody = np.zeros(0, np.intp)
        models = [PdModel("All loans", whole_book_curves(migration, book), nobody, nobody)]
    period = PERIOD_NAMES[migration.period_months]
    if isinstance(migration.moves, MoveCounts):
        _counted(page, migration.moves, period)
        _segments(page, models)
    else:
        grades = migration.moves.grades
        if migration.bounded is not None:
            lifetime.bounds(report, page, migration, period)
        moves = f"Moves in one {period}, for a loan new to its grade, as the matrix gives them"
        page.heading(
            f"The book's mean moves in the next {period}, weighted by balance" if book.pooled else moves
        )
        rows = [[grade, *row] for grade, row in zip(grades, migration.moves.phi(1), strict=True)]
        _heat(page, page.table(["From \\ to", *grades], rows, [TEXT, PERCENT.engine]), len(grades))
    if book.pooled and outlook:
        lifetime.pooled_model(report, page)
        if not (models := [model for model in models if not model.pooled]):
            return
    for number, model in enumerate(models[:_MOST_MODELS]):
        _by_age(
            report,
            page,
            model,
            f"{model.name}: one" if len(models) > 1 else "One",
            f"_{number}" * bool(number),
        )
    page.text(
        "This is the chance of a first default within a year, whether the loan then cures or not. The semi-Markov "
        "model gives each grade and age its own moves. A loan of unknown age takes the Markov model, which ignores "
        "age, or where the model is given, the mix of ages in a steady book.",
        "note",
    )
    _curves(page, models[0].curves, f"{models[0].name}, " * (len(models) > 1))
    if isinstance(migration.moves, MoveCounts):
        _tests(page, migration)


def _segments(page: Page, models: list[PdModel]) -> None:
    """Show what each fitted model rests on, if there are several or if loans close."""
    rows: Rows = []
    for model in models:
        if model.counts and model.curves.closed.any():
            moves, default = model.counts.pooled()[~model.curves.default], model.curves.default
            own = (
                1
                if model.credibility is None
                else float(model.credibility[np.bincount(model.grade).argmax()])
            )
            seen = moves.sum(), moves[:, default].sum(), moves[:, model.curves.closed].sum()
            rows.append([model.name, len(model.loans), *seen, ratio("D{r}", "C{r}"), own])
    if len(rows) > 1 or any(row[4] for row in rows):
        page.heading("The models in use")
        headers = [
            "Model",
            "Loans now",
            "Moves seen",
            "Defaults",
            "Closures",
            "Defaults a period",
            "Weight of its own moves",
        ]
        page.table(headers, rows, [TEXT, *[COUNT.engine] * 4, percent(3), percent(0).engine])
        page.text(
            "A segment with few moves from a grade is blended with the whole book; the weight shown is that of its "
            "commonest grade. A closure competes with default. A loan repaid on schedule counts as one that survived "
            "the period, because its term allows for that repayment.",
            "note",
        )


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
        "These are the whole book's moves, for loans with a grade at both ends of a period. A default grade that no "
        "loan is seen to leave is never left.",
        "note",
    )


def _heat(page: Page, body: Area, size: int) -> None:
    page.book.define("Transition_Chances", body.column(1, size))
    page.heat_maps.append(body.column(1, size))


def _by_age(report: Report, page: Page, used: PdModel, lead: str, suffix: str) -> None:
    curves, model = used.curves, used.curves.model
    ages = [*(age for age in _AGES_SHOWN if age < model.ages - 1), model.ages - 1]
    headers = [
        "Grade",
        *map(str, ages[:-1]),
        f"{ages[-1]} or more",
        "Unknown (Markov)" if curves.markov else "Unknown",
    ]
    columns = [curves.one_year_pd[:, index] for index in (*ages, -1)]
    styles = [TEXT, *[PERCENT.engine] * len(columns)]
    if used.loans.size:
        performing = sums_by(
            used.grade[~report.assessment.classified.default[used.loans]], None, len(model.grades)
        )
        headers, columns, styles = [*headers, "Loans now"], [*columns, performing], [*styles, COUNT.engine]
    page.heading(f"{lead}-year PD, by the {PERIOD_NAMES[curves.period_months]}s already spent in the grade")
    rows = [
        [model.grades[g], *(column[g] for column in columns)]
        for g in np.flatnonzero(~curves.default & ~curves.closed)
    ]
    page.book.define(f"PD_By_Age{suffix}", page.table(headers, rows, styles).column(1, len(columns)))


def _curves(page: Page, curves: Curves, whose: str) -> None:
    shown, markov = np.flatnonzero(~curves.default & ~curves.closed), curves.markov
    names = [curves.model.grades[g] for g in shown]
    steps = np.arange(0, _YEARS * curves.per_year + 1, max(1, curves.per_year // 2))
    charts = []
    # Both charts have one scale, so that the eye can compare them.
    top = max(float(model.cumulative(_YEARS)[shown, 0].max()) for model in (curves, markov) if model)
    for model, name in ((curves, "Semi-Markov" if markov else "Given"), (markov, "Markov")):
        if model:
            page.heading(
                f"{whose}{name} model: the chance of default by each year, for a loan new to its grade"
            )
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


def _tests(page: Page, migration: Migration) -> None:
    counts = migration.moves
    assert isinstance(counts, MoveCounts)
    page.heading("Likelihood-ratio tests")
    rows: Rows = []
    tests = {"Age does not matter": age_test(counts), "All periods are alike": period_test(counts)}
    if len(migration.segments) > 1:
        # Repayment differs by product in any case, so it is left out of the test.
        parts = [kept(own, own.to < len(counts.grades)) for own in migration.segments.values()]
        tests["All segments are alike"] = segment_test(parts)
    for claim, test in tests.items():
        verdict = "No test" if test.p_value is None else "Rejected" if test.p_value < 0.05 else "Stands"
        rows.append([claim, test.statistic, test.degrees_of_freedom, test.p_value, verdict])
    styles = [TEXT, decimals(1).engine, COUNT.engine, decimals(4).engine, GENERAL.engine]
    page.book.define(
        "Migration_Tests",
        page.table(["Claim", "Statistic", "Degrees of freedom", "p-value", "At 5%"], rows, styles),
    )
