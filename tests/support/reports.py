"""Small books for the report's tests, and ways to read what it wrote."""

import csv
import random

import openpyxl
from python_calamine import CalamineWorkbook

from xlcredit.capital import ASSET_CLASSES, COLLATERAL
from xlcredit.capital.repayment import REPAYMENTS
from xlcredit.loaders.sources import Request
from xlcredit.report.job import make_report

HEADLINES = {"Exposure": "exposure", "Provision": "provision", "IRB_Capital": "irb_capital", "ECL": "ecl"}


def table(path, rows):
    """Write rows, which are dicts or else lists under a header, as CSV."""
    if isinstance(rows[0], dict):
        rows = [list(rows[0]), *(row.values() for row in rows)]
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return path


def reported(folder, loans, settings="", history=None, **options):
    (folder / "settings.toml").write_text(settings, encoding="utf-8")
    history = history and table(folder / "history.csv", history)
    request = Request(table(folder / "loans.csv", loans), history, folder / "settings.toml", **options)
    return make_report(request, folder / "report.xlsx")


def varied_loans(count=150, seed=1):
    """A simulated book that uses every field, with blanks wherever they are allowed."""
    draw = random.Random(seed)

    def maybe(value):
        return value if draw.random() < 0.7 else ""

    return [
        {
            "loan_id": f"{number:05}",
            "borrower_id": maybe(f"B{draw.randrange(count // 2)}"),
            "segment": draw.choice(["*", ">5", "=1+1", "a?", "Retail", "", "قروض"]),
            "grade": draw.choice(["A"] * 12 + ["BB", "Watch", "Doubtful", "D"]),
            "days_past_due": draw.choice([0] * 12 + [1, 30, 31, 90, 91, 180, 181, 360, 361, 365, 366]),
            "balance": round(draw.uniform(-500, 90_000), 2),
            "limit": maybe(100_000),
            "collateral_value": maybe(draw.randrange(0, 150_000, 1000)),
            "collateral": maybe(draw.choice(COLLATERAL)),
            "asset_class": maybe(draw.choice(ASSET_CLASSES)),
            "sales": draw.choice([1, 20, 80]),
            "remaining_months": maybe(draw.choice([0, 1, 7, 12, 40, 240])),
            "interest_rate": maybe(draw.choice([0, 0.135, 0.3])),
            "lgd": maybe(round(draw.random(), 2)),
            "pd": draw.choice([0, 0.0002, 0.01, 0.02, 0.07, 0.3, 0.3, 0.02, 1]),
            "origination_pd": maybe(0.01),
            "repayment": maybe(draw.choice(REPAYMENTS)),
            "limit_id": draw.choice(["", "", "", "F1", "F2"]),
            "accrued_interest": maybe(draw.choice([0, -5, 700])),
            "suspended_interest": maybe(draw.choice([0, 0, -900, 50_000])),
            "stage": maybe(draw.choice([1] * 12 + [2, 3])),
            "restructured": maybe(draw.choice("NNNNNNY")),
            "watchlist": maybe(draw.choice("NNNNNNY")),
            "months_cured": draw.choice([""] * 20 + [0, 5, 6]),
            "irb_pd": maybe(draw.choice([0, 0.04])),
            "irb_lgd": maybe(0.6),
            "origination_date": maybe(f"202{draw.randrange(5)}-03-15"),
            "sector": maybe(draw.choice(["Trade", "=Farms"])),
            "defaulted": maybe(int(draw.random() < 0.2)),
        }
        for number in range(count)
    ]


def named(path, *names):
    """The saved values of defined names."""
    places = openpyxl.load_workbook(path, read_only=True).defined_names
    found = []
    for name in names:
        ((sheet, cell),) = places[name].destinations
        row, column = openpyxl.utils.cell.coordinate_to_tuple(cell.replace("$", ""))
        found.append(grid(path, sheet)[row - 1][column - 1])
    return found


def grid(path, sheet):
    return CalamineWorkbook.from_path(str(path)).get_sheet_by_name(sheet).to_python(skip_empty_area=False)


def shown_sheets(path):
    return [name for name in CalamineWorkbook.from_path(str(path)).sheet_names if name != "Seal"]


def loan_rows(path):
    """The Loans sheet as a dict for each row."""
    rows = grid(path, "Loans")
    top = next(number for number, row in enumerate(rows) if "Balance" in row)
    return [dict(zip(rows[top], row, strict=True)) for row in rows[top + 1 :]]


def edited(path, change, name="edited.xlsx"):
    """A copy that `change` has altered in openpyxl, which saves no cached values."""
    book = openpyxl.load_workbook(path)
    change(book)
    book.save(path.with_name(name))
    return path.with_name(name)


def loan_cell(book, header, index=0):
    top = next(
        row for row in book["Loans"].iter_rows(max_row=10) if "Balance" in [cell.value for cell in row]
    )
    return next(cell for cell in top if cell.value == header).offset(index + 1, 0)
