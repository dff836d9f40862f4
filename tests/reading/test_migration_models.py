"""Matrices and tables of hazards as people lay them out, in cells and in files."""

import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.migration.simulated import HAZARD, as_table
from tests.support import public_data
from xlcredit.errors import CellError
from xlcredit.loaders.migration_models import read_model
from xlcredit.udfs import SEMIMARKOV_PHI

MATRIX = [[0.9, 0.08, 0.02], [0.1, 0.7, 0.2], [0, 0, 1]]
TOP, A, B, D = ["from", "A", "B", "D"], ["A", *MATRIX[0]], ["B", *MATRIX[1]], ["D", *MATRIX[2]]
HAZARDS = ["from", "to", "duration", "hazard"]
LAYOUTS = {
    "bare": MATRIX,
    "bare with no default row": MATRIX[:2],
    "labelled": [TOP, A, B, D],
    "blank corner": [[None, *TOP[1:]], A, B, D],
    "labels on top": [TOP[1:], *MATRIX],
    "labels at the side": [A, B, D],
    "numbered grades": [[None, 1, 2, 3], *([n, *row] for n, row in enumerate(MATRIX, 1))],
    "no default row": [TOP, A, B],
    "from in the margin": [[None, None, *TOP[1:]], ["From", *A], [None, *B]],
    "percent": [TOP, ["A", 90, 8, 2], ["B", 10, 70, 20]],
    "percent signs and dashes": [
        TOP,
        ["a ", "90%", "8 %", "2%"],
        ["B", "10%", "70%", "20%"],
        ["D", "-", "-", "100%"],
    ],
    "decimal commas": [TOP, ["A", "90,000", "8,000", "2,000"], ["B", "10,000", "70,000", "20,000"]],
    "columns in another order": [["to", "D", "A", "B"], *([r[0], r[3], r[1], r[2]] for r in (A, B, D))],
    "withdrawals": [[*TOP, "N.R."], ["A", 45, 4, 1, 50], ["B", 9, 63, 18, 10], ["NR", 0, 0, 0, 100]],
    "totals": [[*TOP, "Total"], [*A, 1], [*B, 1], [*D, 1], ["Total", 1, 0.78, 1.22, 3]],
    "titles and notes": [
        ["One-year matrix"],
        [],
        *([None, *row] for row in (TOP, A, B, D)),
        ["Source: our book"],
    ],
}


@pytest.mark.parametrize("rows", LAYOUTS.values(), ids=LAYOUTS)
def test_each_layout_gives_the_same_matrix_from_cells_csv_and_xlsx(rows, tmp_path):
    with (tmp_path / "m.csv").open("w", newline="", encoding="utf-16") as file:
        csv.writer(file, delimiter=";").writerows(rows)
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "m.xlsx")
    found = [SEMIMARKOV_PHI(rows, 1), *(read_model(tmp_path / n).model.phi(1) for n in ("m.csv", "m.xlsx"))]
    assert np.array(found) == pytest.approx(np.array([MATRIX] * 3))


@pytest.mark.parametrize("kind", ["csv", "parquet", "excel"])
def test_a_table_of_hazards_from_a_file(kind, tmp_path):
    header, *rows = as_table(HAZARD)
    path = tmp_path / f"model.{kind.replace('excel', 'xlsx')}"
    getattr(pd.DataFrame(rows, columns=[name.upper() for name in header]), f"to_{kind}")(path, index=False)
    assert read_model(path).model.hazard[0] == pytest.approx(HAZARD)


def test_the_s_and_p_matrix_as_published():
    read = read_model(public_data("sp_1981_2016_one_year_with_nr.csv"))
    assert read.model.grades == ("AAA", "AA", "A", "BBB", "BB", "B", "CCC", "D")
    assert read.model.phi(1)[6:, 7] == pytest.approx([26.78 / (100 - 15.39), 1])
    assert all(words in " ".join(read.notes) for words in ("percent", "Withdrawn", "Row D was added"))


def test_rounded_rows_are_rescaled():
    assert np.array(SEMIMARKOV_PHI([[0.333] * 3] * 3, 1)) == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("rows", "code", "words"),
    [
        ([TOP, A, ["B", 0.5, 0.667, 0.5], D], "#NUM!", "row B sums to 1.667"),
        ([[0.8, 0.1], [0, 1]], "#NUM!", "row 1 sums to 0.9"),
        ([TOP, ["A", 900, 80, 20], ["B", 1, 7, 2]], "#NUM!", "looks like counts"),
        (np.transpose(MATRIX), "#NUM!", "looks transposed"),
        ([TOP, ["A", 1.1, -0.1, 0], B], "#NUM!", "row A, column B"),
        ([TOP, ["A", 0.9, None, 0.1], B], "#N/A", "row A, column B is blank"),
        ([TOP, ["A", 0.9, "few", 0.1], B], "#VALUE!", "row A, column B"),
        ([TOP, ["A", 0.9, CellError("#DIV/0!"), 0.1], B], "#DIV/0!", "row A, column B"),
        ([TOP, A, D], "#N/A", "no row for B"),
        ([TOP, A, ["C", *MATRIX[1]], D], "#N/A", "no column for C"),
        ([TOP, A, A, B], "#VALUE!", "more than once"),
        ([[0.5, 0.5]] * 3, "#VALUE!", "square"),
        (np.eye(70), "#NUM!", "limit"),
        ([HAZARDS, ["A", "D", 0, 0.1]], "#NUM!", 'row 2, "duration"'),
        (
            [HAZARDS, ["A", "D", 1, 0.1], ["a", "d", 1, 0.2]],
            "#VALUE!",
            "row 3: it gives the same move as row 2",
        ),
        ([HAZARDS, ["A", "D", 1, 0.6], ["A", "B", 1, 0.6]], "#NUM!", "from A at duration 1 sum to 1.2"),
        ([HAZARDS, ["A", "D", 999_999, 0.1]], "#NUM!", "limit"),
        ([[*HAZARDS, "period"], ["A", "D", 1, 0.1, 2]], "#N/A", "no row for period 1"),
        (
            [[*HAZARDS[:3], "probability"], ["A", "D", 1, 0.6], ["A", "D", 2, 0.6]],
            "#NUM!",
            "from A sum to 1.2",
        ),
        ([["from", "to", "hazard"], ["A", "D", 0.1]], "#N/A", '"duration"'),
    ],
)
def test_a_faulty_model_is_refused_with_the_place_and_the_cause(rows, code, words):
    error = SEMIMARKOV_PHI(rows, 1)
    assert (error.code, words in error.message) == (code, True), error
