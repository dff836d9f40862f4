"""The blocks of the Migration and ECL sheets for a model that sees the borrower, economic paths and bounded PDs."""

import numpy as np

from xlcredit._arrays import share, sums_by
from xlcredit._text import counted, listed
from xlcredit.capital.economy import path_of
from xlcredit.migration.economy import known_part, yearly_path
from xlcredit.portfolio.book import Migration
from xlcredit.portfolio.loss_rates import economy_of
from xlcredit.report.layout.context import Report, Rows
from xlcredit.sheets import COUNT, PERCENT, TEXT, Chart, Page, Series, Style, decimals, percent

_YEARS, _MOST_YEARS = 5, 10
_MOST_EFFECTS = 400


def pooled_model(report: Report, page: Page) -> None:
    """Show the PDs by grade, the book's default curve in each scenario, the pooling and the coefficients."""
    book, outlook = report.book, report.assessment.outlook
    assert book.pooled and outlook
    pooled, model, economy = book.pooled, book.pooled.model, economy_of(book)
    live = np.flatnonzero(book.loans.given("pool") & ~report.assessment.classified.default)
    pool, ead = book.loans.numbers("pool")[live].astype(np.intp), outlook.risk.ead[live]
    grade, rows = pooled.today.grade[pool], Rows()
    for one in np.unique(grade):
        pd = outlook.risk.pd[live[grade == one]]
        rows.append([model.grades[one], len(pd), pd.mean(), *np.quantile(pd, [0.1, 0.5, 0.9])])
    page.heading("One-year PD of the performing loans")
    headers = ["Grade", "Loans now", "Mean", "10th percentile", "Median", "90th percentile"]
    page.table(headers, rows, [TEXT, COUNT.engine, PERCENT.engine])
    used = [variable.name for variable in model.variables] + [one.name for one in model.series]
    page.text(
        f"Each loan has its own curve, from its grade and its past in the grades{', and from: ' * bool(used)}"
        f"{listed(used, 30)}. The predictors keep today's values, and early repayment competes with default.",
        "note",
    )
    scenarios = [s for s in economy.scenarios if path_of(s)] if model.series else []
    weights, years = share(sums_by(pool, ead, len(pooled.today)), ead.sum()), range(_YEARS + 1)
    curves = [
        weights @ pooled.defaulted(pooled.economy(s, economy.reversion_years, _YEARS * model.per_year))
        for s in scenarios or economy.scenarios[:1]
    ]
    page.heading("The chance of default by each year, weighted by exposure, for a loan that does not mature")
    names = [s.name for s in scenarios] or ["All loans"]
    rows = [[name, *curve[:: model.per_year]] for name, curve in zip(names, curves, strict=True)]
    body = page.table(["Scenario \\ years", *years], rows, [TEXT, PERCENT.engine])
    figures = body.column(1, len(years))
    page.book.define("Default_Curves_Book", figures)
    lines = [Series(body.cell(row), figures.row(-1), figures.row(row)) for row in range(len(rows))]
    page.chart(
        Chart("curve", "Default curves of the book", lines, "Years", y_format="0%", x_range=(0, _YEARS))
    )
    if len(pooled.today) < book.loans.given("pool").sum():
        page.heading("Pooling")
        each, total = pooled.errors
        page.text(
            f"Loans of one grade with nearly the same curve share that of one of them: there are "
            f"{counted(len(pooled.today), 'pool')}. Balances, terms, rates and LGDs stay each loan's own. On a sample "
            f"of loans, this moved a loan's lifetime PD by {each:.2%} of itself on average, and the "
            f"sum by {total:+.2%}."
        )
    effects = model.effect_rows()
    page.heading("Coefficients: the change in the log-odds of a move, against staying")
    if len(effects) > _MOST_EFFECTS:
        page.text(
            f"The model's own workbook, {book.settings.model}, lists its {len(effects):,} coefficients."
        )
        return
    top = page.row
    rows = [
        [f"{start} to {to}", name, None, own, None, *figures] for start, to, name, own, *figures in effects
    ]
    estimate = Style("0.0000##", align="right").engine
    page.table(
        ["Move", "Variable", None, "Class", None, "Coefficient", "Std error"], rows, [*[TEXT] * 5, estimate]
    )
    for row in range(top, page.row):
        for column in (1, 3):
            page.cells[row, column].span = 2
            del page.cells[row, column + 1]


def bounds(report: Report, page: Page, migration: Migration, period: str) -> None:
    """Show what Pluto and Tasche's bounds rest on."""
    assert migration.bounded is not None
    model, confidence = migration.moves, report.book.settings.low_default_confidence
    default = np.isin(model.grades, migration.default_grades)
    pds = model.phi(1)[~default][:, default].sum(axis=1)  # type: ignore[union-attr]
    together = migration.bounded[::-1].cumsum(axis=0)[::-1]
    page.heading(f"Pluto and Tasche's bounds on the PD for one {period}, at {100 * confidence:g}% confidence")
    rows = zip(np.array(model.grades)[~default], *migration.bounded.T, *together.T, pds, strict=True)
    headers = [
        "Grade",
        "Moves seen",
        "Defaults",
        "Moves, with worse grades",
        "Defaults, with worse grades",
        "PD",
    ]
    page.table(headers, rows, [TEXT, *[COUNT.engine] * 4, percent(4).engine])
    page.text(
        "A grade is no riskier than those below it, so its bound pools it with them. With n such moves and k "
        "defaults, the bound is BETA.INV(confidence, k + 1, n − k), and never below that of a better grade. Defaults "
        "are taken to be independent.",
        "note",
    )


def economic_paths(report: Report, page: Page) -> None:
    """Show each scenario's economy by year, with its return to the mean."""
    book, economy = report.book, economy_of(report.book)
    own = book.pooled.model.series if book.pooled else ()
    scenarios = [s for s in economy.scenarios if path_of(s)]
    if not scenarios and not own:
        return
    longest = max((len(figures) for s in scenarios for figures in path_of(s).values()), default=1)
    years, back = min(longest + economy.reversion_years, max(longest, _MOST_YEARS)), economy.reversion_years
    paths = {s.name: path_of(s) for s in scenarios}
    if own and len(scenarios) < len(economy.scenarios):
        paths["With no path"] = {}
    cycle = book.cycle if scenarios else None
    series = [*own, *(one for one in (cycle.series if cycle else ()) if not known_part(own, {one.name: 0}))]
    rows = Rows()
    for one in series:
        rows += [
            [f"{one.name}: {name}", *yearly_path([one], known_part([one], path), years, back)[:, 0], one.mean]
            for name, path in paths.items()
        ]
    for name, path in paths.items():
        if cycle and path:
            rows.append(
                [f"Severity: {name}", *cycle.severities(known_part(cycle.series, path), years, back), 0]
            )
    page.heading("The economy in each scenario")
    page.table(["Series \\ year", *range(1, years + 1), "Long-run mean"], rows, [TEXT, decimals(2).engine])
    said = (
        "A year's figure holds for the whole of that year. After its path ends, a series returns in a straight line "
        f"to its long-run mean, in {counted(max(back, 1), 'year')}."
    )
    if own:
        said += (
            " The migration model takes these series. The PD for capital is the one at the long-run means."
        )
    if cycle:
        said += f" {book.settings.cycle_model} turns them into severities, which act with R = {cycle.correlation:.2%}."
    page.text(said, "note")
