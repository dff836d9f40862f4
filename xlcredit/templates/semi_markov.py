"""Wagacha and Othieno's migration model: its tables live, its simulation, and the capital that follows."""

from xlcredit.migration import PAPER_GRADES, PAPER_MATRIX
from xlcredit.sheets import (
    COUNT,
    Area,
    Book,
    Chart,
    Page,
    Series,
    decimals,
)
from xlcredit.templates import _migration_formulas as figures
from xlcredit.templates._entries import (
    entry,
    form,
    guard,
    probabilities,
    within,
)
from xlcredit.templates._history_fit import history_fit
from xlcredit.templates._paper_check import PAPER_CHECK
from xlcredit.templates._parts import (
    either,
    explain,
    grid,
    put_sheets_in_order,
    start_page,
)
from xlcredit.templates._reserves import ASSET_CLASSES, capital
from xlcredit.templates._simulation import simulate
from xlcredit.templates._sources import GRADES, WAGACHA_OTHIENO
from xlcredit.templates._standalone import grade_names, hazards, table_one
from xlcredit.templates._standalone.pasted_results import (
    PASTED_RESULTS,
    pasted_results,
)
from xlcredit.templates._wagacha_checks import check_against_the_paper

_SHEETS = {
    "Table I": "The one-year transition matrix. Edit it, and the next three sheets follow.",
    "Migration": "Tables II, III and V: where loans will be after some years. Type the years.",
    "Reliability": "Nothing to type. Tables VI and VII: the chances of never defaulting and of keeping a grade.",
    "Capital": "Type each loan's grade and exposure, for its class, Basel capital and the three reserves.",
    "Simulation": "Type the drift, volatility and thresholds, for a simulated transition matrix.",
    "Fit": "Choose a grade, for its default curve and reserve as fitted to Past grades.",
    "Past grades": "Paste your own history: an id and a column for each period, or loan_id, date and grade.",
    "Models": "Nothing to type. The fitted hazards, the tests and the matrices that other sheets read.",
    **PAPER_CHECK,
    "As printed": "Nothing to type. The paper's tables, and our difference from each cell.",
}
_STANDALONE_SHEETS = {
    "Simulation": "A simulated transition matrix, as pasted, and the parameters for getting a new one.",
    "Fit": "Choose a grade, for its default curve and reserve under the hazards pasted on Models.",
    "Past grades": "Paste your own history here to have the hazards fitted, as Pasted results says.",
    "Models": "Paste a table of hazards here, with its tests and its Markov matrix.",
    **PASTED_RESULTS,
    **table_one.SHEETS,
    **hazards.SHEETS,
}
_CAUTION = (
    "Table I comes from the paper's own simulation, not from any bank's loans. The paper only ever "
    "computes powers of it, "
    "in which time spent in a grade plays no part. The Fit sheet is where that time counts."
)
_FIVE = decimals(5)
_WIDTHS = (16, *[10] * 9)
_YEARS = range(1, 13)
_TABLES = {"II": 3, "III": 7, "V": 5}
_PERFORMING = len(PAPER_GRADES) - 1


def lay_out(book: Book, summary: str) -> None:
    sheets = _SHEETS if book.needs_add_in else _SHEETS | _STANDALONE_SHEETS
    start_page(book, summary, sheets, WAGACHA_OTHIENO, _CAUTION)
    table_i = book.page(
        "Table I", "Table I: one-year transitions", "As published.", widths=_WIDTHS, one_page=True
    )
    note = "The probability of each grade (columns) after some years, from each grade now (rows)."
    _migration(book.page("Migration", "Migration", note, widths=_WIDTHS[:-1], one_page=True))
    reliability = book.page(
        "Reliability", "Reliability", "By grade now.", widths=(12, *[13] * 8), one_page=True
    )
    _table_i(table_i, _reliability(reliability))
    note = "From Table I. The paper prints no exposures, so these are examples. Amounts are in KES."
    capital(
        book.page("Capital", "Classes, capital and reserves", note, widths=(22, *[15] * 6), one_page=True)
    )
    note = "The paper prints no parameters, so Table I cannot be made again. These are ours."
    note += either(book, "", " The results are pasted: the sheet Pasted results says how to get new ones.")
    simulation = book.page("Simulation", "Merton simulation", note, widths=(24, *[10] * 8), one_page=True)
    models, fitted = history_fit(book)
    simulated = simulate(simulation, models)
    check_against_the_paper(book)
    if not book.needs_add_in:
        pasted_results(book, [*fitted, *simulated])
        grade_names.lookups(book, ASSET_CLASSES)
        table_one.working(book, [*(f"Years_{table}" for table in _TABLES), "Horizon"])
        hazards.working(book)
    put_sheets_in_order(book, sheets)


def _table_i(page: Page, reader: Area) -> None:
    page.gap()
    body = probabilities(page, "From", PAPER_GRADES, PAPER_MATRIX, _FIVE)
    page.book.define("Matrix", body.with_header.column(-1, body.width + 1))
    page.book.define("Grades", body.column(-1))
    page.text(
        "A row within 0.5% of 1 is rescaled, and any other is refused. The last grade is default.", "note"
    )
    explain(page, reader, standalone=[table_one.FAULT])
    performing = body.row(0, _PERFORMING)
    series = Series("Default", performing.column(-1), performing.column(_PERFORMING))
    page.chart(Chart("column", "One-year probability of default", [series], y_format="0%"))


def _migration(page: Page) -> None:
    for table, years in _TABLES.items():
        name = f"Years_{table}"
        form(
            page,
            f"Table {table}",
            [entry("Years ahead", name, years, COUNT, within(0, 1200, COUNT, whole=True))],
        )
        text = figures.phi(page.book, name, "{down}", "{across}")
        page.heat_maps.append(grid(page, "From", GRADES, GRADES, text, _FIVE.engine))
    guard(page, "Migration_fault")
    corners = (block.cell(0).here for block in page.heat_maps)
    explain(page, *corners, guards=["Migration_fault"], standalone=[table_one.FAULT])


def _reliability(page: Page) -> Area:
    """Add the sheet Reliability. Return a cell that reads the matrix and nothing else."""
    blocks, book, labels = [], page.book, ("{down}", "{across}")
    for heading, text in (
        ("Table VI: the probability of never having defaulted", figures.reliability(book, *labels)),
        ("The probability of keeping the grade throughout", figures.stay(book, *labels)),
        (
            "Table VII: the paper's figure for that, which is too low",
            figures.stay(book, *labels, as_printed=True),
        ),
    ):
        page.heading(heading)
        blocks.append(grid(page, "Years", GRADES, _YEARS, text, _FIVE.engine))
    never, kept, printed = blocks
    years = never.column(-1)
    curves = [Series(never.cell(-1, grade), years, never.column(grade)) for grade in range(_PERFORMING)]
    stays = [
        Series("Exact", years, kept.column(0)),
        Series("Table VII", years, printed.column(0), 3, dashed=True),
    ]
    page.chart(
        Chart("line", "Never having defaulted", curves, "Years", y_format="0%", y_range=(None, 1)),
        Chart("line", "Keeping the best grade", stays, "Years", y_format="0%", y_range=(0, 1)),
        rows=18,
    )
    return never.cell(0)
