"""A book of five loans whose totals are known, and a way to load any export."""

from dataclasses import dataclass

import numpy as np

from tests.reading.forms import save_csv
from xlcredit.loaders.book import load_book
from xlcredit.loaders.sources import Request, locate
from xlcredit.portfolio.classification import classify_loans

HEADER = ["Loan No", "Balance", "DPD"]
LOANS = [
    ["A01", 110_000, 0],
    ["A02", 230_000, 45],
    ["A03", 370_000, 95],
    ["A04", 410_000, 200],
    ["A05", 590_000, 400],
]
# By hand, at Kenya's rates of 1%, 3%, 20%, 100% and 100%: 1,100 + 6,900 + 74,000 + 410,000 + 590,000.
TOTALS = (1_710_000, 1_082_000)


@dataclass
class Loaded:
    book: object
    record: object

    @property
    def totals(self):
        classified = classify_loans(self.book)
        return tuple(np.round([classified.exposure.sum(), classified.provision.sum()], 4).tolist())

    @property
    def warnings(self):
        return " ".join(self.record.warnings)


def load(path, *more, history=None, skip_bad_rows=False, **settings):
    request = Request(path, history, settings, skip_bad_rows=skip_bad_rows, more_loans=more)
    loaded = load_book(locate(request))
    return Loaded(loaded.book, loaded.record)


def load_rows(folder, rows, **settings):
    return load(save_csv(folder / "loans.csv", rows), **settings)


def beside(header, *cells):
    """The five loans, with one more column."""
    return [[*HEADER, header], *([*loan, cell] for loan, cell in zip(LOANS, cells, strict=True))]


def with_column(position, header, *cells):
    """The five loans, with another column in place of one."""
    rows = [list(row) for row in (HEADER, *LOANS)]
    for row, cell in zip(rows, (header, *cells), strict=True):
        row[position] = cell
    return rows
