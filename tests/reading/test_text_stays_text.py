"""Names that look like formulas, criteria, errors or markup come out of each command as the text they were."""

import csv
import random

import openpyxl
import pytest

from tests.support.libreoffice import recalculated
from tests.support.reports import grid, loan_rows, named, reported, table
from xlcredit.report.verify import verify

NAMES = [
    "=7+7",
    "@SUM(7)",
    "+7+7",
    "-7+7",
    "{=7+7}",
    "*",
    "?",
    "a*",
    "ab",
    "~*",
    ">7",
    "<>",
    "007",
    "7",
    "TRUE",
]
NAMES += ["'a'!A7", "[7]a:b/c", '"', "&B&", "<r>a</r>", "_x0041_", "mailto:a", "=7+7" + "x" * 300]


def assert_no_formula_holds_a_name(path):
    book = openpyxl.load_workbook(path)
    for sheet in book:
        assert not any(cell.hyperlink for row in sheet.iter_rows() for cell in row)
        formulas = [cell.value for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]
        assert not [
            f for f in formulas if "7+7" in getattr(f, "text", f) or "SUM(7)" in getattr(f, "text", f)
        ]
    assert not set(book.sheetnames) & set(NAMES)


def guarded(path):
    """The cells of a CSV file, of which none may open as Excel's formulas do."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert not [cell for cell in cells if cell.startswith(("=", "@", "+", "-"))]
    return {cell.removeprefix("'") for cell in cells}


def awkward_book():
    """Balances are powers of three, so any loan summed under another's name shows."""
    header = ["loan_id", "borrower_id", "segment", "grade", "=7+7", "dpd", "pd", "defaulted"]
    return [header, *([name] * 4 + [3**n, 100 * (n % 2), 0.02, n % 2] for n, name in enumerate(NAMES))]


SETTINGS = """
bank = "=7+7 &B"
contagion = "worst"
columns.balance = "=7+7"
scenarios."=7+7" = {weight = 0.5, severity = 0}
scenarios."*" = {weight = 0.5, severity = 1}
"""


def test_the_report_sums_each_name_by_itself(tmp_path):
    written = reported(tmp_path, awkward_book(), SETTINGS)
    assert_no_formula_holds_a_name(written.report)
    assert not verify(written.report).differences
    fresh = recalculated(written.report, tmp_path)
    for path in (written.report, fresh):
        assert [list(row.values()).count(name) for row, name in zip(loan_rows(path), NAMES, strict=True)] == [
            4
        ] * len(NAMES)
        lines = {row[0]: row for row in reversed(grid(path, "Classification"))}
        assert [name for n, name in enumerate(NAMES) if 3**n not in lines[name][2:]] == []
    assert named(fresh, "Reconciled", "Provision") == [
        "All agree",
        pytest.approx(written.figures["provision"]),
    ]


def test_the_annex(tmp_path):
    written = reported(tmp_path, awkward_book(), "detail_limit = 1" + SETTINGS)
    assert guarded(written.annex) >= set(NAMES)
    assert not verify(written.report).differences


def test_the_grades_of_a_history(tmp_path):
    history = [["id", 2023, 2024, 2025]]
    history += [[f"L{n}{end}", name, name, end] for n, name in enumerate(NAMES) for end in ("D", "ab")]
    loans = [["id", "balance", "dpd", "grade"], *([f"L{n}ab", 3**n, 0, name] for n, name in enumerate(NAMES))]
    written = reported(tmp_path, loans, history=history)
    assert_no_formula_holds_a_name(written.report)
    assert {row[0] for row in grid(written.report, "Migration")} >= set(NAMES)
    assert not verify(written.report).differences


def test_fit_and_score(tmp_path, run):
    draw = random.Random(1)
    rows = [[name, draw.random(), int(n % 3 == 0)] for name in NAMES for n in range(6)]
    data, model = table(tmp_path / "past.csv", [["=7+7", "@SUM(7)", "+bad"], *rows]), tmp_path / "model.xlsx"
    assert run("fit", data, "--outcome", "+bad", "-o", model)[0] == 0
    for name in ("scores.csv", "scores.xlsx"):
        code, _, message = run("score", data, "--model", model, "-o", tmp_path / name)
        assert code == 0, message
    assert guarded(tmp_path / "scores.csv") >= {*NAMES, "+bad"}
    assert [row[0] for row in grid(tmp_path / "scores.xlsx", "Scores")][-len(rows) :] == [r[0] for r in rows]
    assert_no_formula_holds_a_name(model)
    assert_no_formula_holds_a_name(tmp_path / "scores.xlsx")
