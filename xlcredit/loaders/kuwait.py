"""Reads the inputs of the Kuwaiti scorecard: applicants, and a bank's own table of bands."""

from collections.abc import Iterable

import numpy as np

from xlcredit._arrays import Floats
from xlcredit._measures import COUNT, DAYS, FRACTION, INCOME, LARGEST, MONEY, YEARS, Measure
from xlcredit._text import key, listed, quoted
from xlcredit.errors import MISSING, InputError, MissingError
from xlcredit.scoring import kuwait_bands
from xlcredit.scoring.kuwait import SALARY_CAP
from xlcredit.scoring.kuwait_bands import Band, Category, Scorecard
from xlcredit.tables.cells import Grid
from xlcredit.tables.table import Table

CAP = Measure(0, 1, "rate", above_low=True)
APPLICANT_FIELDS = {
    "income": INCOME,
    "instalments": MONEY,
    "amount_due": MONEY,
    "amount_paid": MONEY,
    "days_late": DAYS,
    "history_years": YEARS,
    "loan_types": COUNT,
    "lawsuits": COUNT,
    "overdue": MONEY,
    "inquiries": COUNT,
    "other_obligations": MONEY,
}
_OTHER_SPELLINGS = {
    "income": ("monthly income", "salary", "net salary"),
    "instalments": ("installments", "monthly instalments", "monthly installments"),
    "days_late": ("days past due", "dpd"),
    "history_years": ("years of history",),
    "inquiries": ("enquiries",),
}
APPLICANT_HEADERS = (*APPLICANT_FIELDS, "cap", *(name for more in _OTHER_SPELLINGS.values() for name in more))

BAND_COLUMNS = ("category", "points", "measure", "test", "limit", "weight")
OTHERWISE = "otherwise"
_SIGNS = dict(zip(("<", "<=", ">=", ">"), kuwait_bands.TESTS, strict=True))
_TESTS = {test: test for test in (*kuwait_bands.TESTS, OTHERWISE)} | _SIGNS | {"else": OTHERWISE}
_POINTS = Measure(0, kuwait_bands.FULL_MARKS, "count")
_COUNT_LIMIT = Measure(0, LARGEST, "count")
_RATIO_LIMIT = Measure(0, 10, "rate")


def read_applicants(table: Table) -> dict[str, Floats]:
    """Return the arguments of `kuwait_score`, by name. A faulty or blank cell is NaN and joins `table.problems`."""
    if missing := [n for n in APPLICANT_FIELDS if table.find(n, *_OTHER_SPELLINGS.get(n, ())) is None]:
        raise MissingError(
            f"{table.source} has no column for {listed(missing)}. Its columns are: {listed(table.names, 40)}."
        )
    figures = {
        name: table.numbers(table.column(name, *_OTHER_SPELLINGS.get(name, ())), measure, required=True)
        for name, measure in APPLICANT_FIELDS.items()
    }
    cap = table.find("cap")
    caps = np.full(len(table), np.nan) if cap is None else table.numbers(cap, CAP)
    return figures | {"cap": np.where(np.isnan(caps), SALARY_CAP, caps)}


def scorecard_rows(scorecard: Scorecard) -> Grid:
    """Return the table that `read_bands` reads, header first."""
    rows: Grid = [list(BAND_COLUMNS)]
    for category in scorecard.categories:
        tests: Grid = [[band.measure, band.test, band.limit, band.weight] for band in category.bands]
        tests.append([None, OTHERWISE, None, category.otherwise])
        rows += [[category.name, None if at else category.points, *test] for at, test in enumerate(tests)]
    return rows


def read_bands(table: Table) -> Scorecard:
    """Read a scorecard from a table with a row for each band.

    A category states its points once, and the test of its last row is "otherwise".
    """
    category, points, measure, test, limit, weight = map(table.column, BAND_COLUMNS)
    names = table.words(category, required=True)
    marks = table.numbers(points, _POINTS)
    measures = table.choices(measure, {name: name for name in kuwait_bands.MEASURES}, "measure")
    tests = table.choices(test, _TESTS, "test", key)
    table.record(test, {}, tests.blank)
    weights = table.numbers(weight, FRACTION, required=True)
    last = tests.codes == tests.labels.index(OTHERWISE)
    table.record(measure, {}, measures.blank & ~last)
    ratio = np.isin(measures.codes, [measures.labels.index(name) for name in kuwait_bands.RATIOS])
    limits = np.zeros(len(table))
    for rows, kind in ((ratio, _RATIO_LIMIT), (~ratio, _COUNT_LIMIT)):
        part = table.take(np.flatnonzero(rows & ~last))
        limits[rows & ~last] = part.numbers(part.column(limit.name), kind, required=True)
    table.raise_problems()

    def bands(rows: Iterable[int]) -> tuple[Band, ...]:
        return tuple(
            Band(measures.labels[measures.codes[i]], tests.labels[tests.codes[i]], limits[i], weights[i])
            for i in rows
        )

    categories = []
    for code, name in enumerate(names.labels):
        own = np.flatnonzero(names.codes == code)
        stated = np.unique(marks[own][~np.isnan(marks[own])])
        if len(stated) != 1:
            table.complain(own[:1], points, f"give {quoted(name)} one number of points, in its first row.")
        elif np.flatnonzero(last[own]).tolist() != [len(own) - 1]:
            advice = f'the last row of {quoted(name)}, and no other, must have the test "{OTHERWISE}".'
            table.complain(own[-1:], test, advice, MISSING)
        else:
            try:
                categories.append(Category(name, float(stated[0]), bands(own[:-1]), float(weights[own[-1]])))
            except InputError as error:
                table.complain(own[:1], None, str(error), error.code)
    table.raise_problems()
    return Scorecard(tuple(categories))
