"""Steps of a Markov chain in plain formulas: a row for each period, and a column for each grade."""

from collections.abc import Callable, Sequence

from xlcredit.migration.semimarkov import ROW_TOLERANCE
from xlcredit.sheets import TEXT, Area, Page, decimals
from xlcredit.sheets.pages import Content
from xlcredit.templates._parts import Rows, formula
from xlcredit.templates._standalone.steps import number

PERIODS = 12
ROW_GAP = number(ROW_TOLERANCE)


def across(column: Area) -> list[Content]:
    """Return a column's cells as a row, such as a header."""
    return [formula(column.cell(row).fixed) for row in range(column.height)]


def default_curves(page: Page, moves: Area, grades: Area, default: Area) -> Area:
    """Add the probability of having defaulted within 0 to `PERIODS` periods. `default` is 1 or 0 for each grade."""
    return _steps(
        page,
        grades,
        across(default),
        lambda grade, step: f"IF({default.cell(grade).fixed}=1,1,{step})",
        moves,
    )


def expected(page: Page, moves: Area, grades: Area, values: Area) -> Area:
    """Add the expected value after 0 to `PERIODS` periods of a figure that depends on the grade."""
    return _steps(page, grades, across(values), lambda _, step: step, moves)


def _steps(
    page: Page, grades: Area, first: Sequence[Content], finish: Callable[[int, str], str], moves: Area
) -> Area:
    body = Area(page.name, page.row + 1, 1, PERIODS + 1, grades.height)
    rows: Rows = [[0, *first]]
    for t in range(1, PERIODS + 1):
        steps = (f"SUMPRODUCT({moves.row(g).fixed},{body.row(t - 1).here})" for g in range(grades.height))
        rows.append([t, *(formula(finish(grade, step)) for grade, step in enumerate(steps))])
    page.table(["Periods", *across(grades)], rows, [TEXT, decimals(5)])
    return body
