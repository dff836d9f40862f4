"""Books that could give a wrong figure that looks right. Expected values are arithmetic on the Kenyan rates."""

import pytest

from tests.support.libreoffice import recalculated
from tests.support.reports import edited, loan_cell, loan_rows, named, reported, table
from xlcredit.errors import InputError

MATRIX = [["from", 1, 2, 3], [1, 0.9, 0.08, 0.02], [2, 0.1, 0.7, 0.2], [3, 0, 0, 1]]


def warnings(written):
    return " ".join(written.figures["warnings"])


def shown(written, *headers):
    return [tuple(row[header] for header in headers) for row in loan_rows(written.report)]


@pytest.mark.parametrize("header", ["Classification", "Loan Classification", "CBK Classification"])
@pytest.mark.parametrize("rating", [(), ("Rating",)])
def test_the_banks_own_classification_binds_beside_days_past_due(tmp_path, header, rating):
    classes = ["Performing", "Special Mention", "4 - Doubtful", "Written off", "Normal", "Odd"]
    days = [0, 0, 0, 0, 100, 0]
    loans = [
        [1000, late, 0.02, name, *["CCC"] * len(rating)] for late, name in zip(days, classes, strict=True)
    ]
    written = reported(tmp_path, [["Balance", "DPD", "PD", header, *rating], *loans])
    assert shown(written, "Provision", "Stage") == [(10, 1), (30, 2), (1000, 3), (1000, 3), (200, 3), (10, 1)]
    assert 'no class "Odd", so it is ignored for 1 loan' in warnings(written)


def test_a_classification_outranks_a_rating_and_the_rating_gives_the_pd(tmp_path):
    table(tmp_path / "matrix.csv", MATRIX)
    loans = [["Balance", "Rating", "Classification"], [1000, 1, "Watch"], [1000, 2, "Normal"]]
    written = reported(tmp_path, loans, 'matrix = "matrix.csv"')
    assert shown(written, "Class", "PD for capital") == [
        ("Watch", pytest.approx(0.02)),
        ("Normal", pytest.approx(0.2)),
    ]


def test_a_classification_with_no_class_of_the_regime_is_warned_of(tmp_path):
    loans = [["Balance", "DPD", "Classification"], [1, 0, "Watch"], [1, 0, "B"]]
    assert "so it is ignored for 2 loans" in warnings(reported(tmp_path, loans, 'regime = "kuwait"'))


def test_a_column_of_classes_that_was_not_read_is_named(tmp_path):
    loans = [["Balance", "DPD", "Status", "Town"], [1, 0, "Normal", "Nakuru"], [1, 0, "Doubtful", "Thika"]]
    found = warnings(reported(tmp_path, loans))
    assert '--map loan_class="Status"' in found
    assert "Town" not in found


@pytest.mark.parametrize(
    ("grade", "settings"),
    [
        (3, 'grade_classes = {3 = "Loss"}'),
        ("Loss", 'default_grades = ["Gone"]'),
        (3, 'matrix = "matrix.csv"'),
    ],
)
def test_a_grade_that_means_default_is_in_stage_3_and_needs_no_pd(tmp_path, grade, settings):
    table(tmp_path / "matrix.csv", MATRIX)
    loans = [
        ["balance", "dpd", "grade", "pd"],
        [1000, 0, grade, ""],
        [0, 0, 1, "" if "matrix" in settings else 0.1],
    ]
    figures = reported(tmp_path, loans, settings).figures
    assert (figures["npl_ratio"], figures["ecl"]) == (1, pytest.approx(450))


def test_a_history_is_cut_at_the_reports_date(tmp_path):
    history = [["id", "2022-12-31", "2023-12-31", "2024-12-31"], ["a", "A", "A", "D"], ["b", "A", "D", "D"]]
    loans = [["id", "balance", "dpd"], ["a", 1000, 0]]
    assert shown(reported(tmp_path, loans, "as_of = 2023-12-31", history), "Class", "PD for capital") == [
        ("Normal", 0.5)
    ]
    assert "though not past 90 days: 1 loan" in warnings(reported(tmp_path, loans, "", history))
    with pytest.raises(InputError, match="begins after the report's date"):
        reported(tmp_path, loans, "as_of = 2020-12-31", history)


def test_later_actions_change_nothing(tmp_path):
    history = [["id", "date", "grade"], *([loan, "2020-01-15", "A"] for loan in "XYZ")]
    history += [["X", "2023-10-15", "D"], ["Y", "2021-03-10", "D"], ["Z", "2023-12-01", "A"]]
    settings, loans = (
        'period = "year"\nlayout = "actions"\nas_of = 2023-12-31',
        [["id", "balance"], ["X", 100], ["Z", 100]],
    )
    figures = reported(tmp_path, loans, settings, history).figures
    assert figures["provision"] == 100 + 1
    assert reported(tmp_path, loans, settings, [*history, ["W", "2024-06-10", "BB"]]).figures == figures


def steps(*grades):
    """A matrix in which a tenth of each grade but the last moves to the next."""
    rows = [
        [0.9 * (to == at) + 0.1 * (to == at + 1) for to in range(len(grades))]
        for at in range(len(grades) - 1)
    ]
    return [["from", *grades], *([grade, *row] for grade, row in zip(grades, rows, strict=False))]


@pytest.mark.parametrize(
    ("grades", "column", "cells", "expected"),
    [
        (("0", "1-30", "30-90", "90+"), "dpd", [0, 30, 90, 91], ["0", "1-30", "30-90", "90+"]),
        (("Pass", "Special mention", "Substandard"), "dpd", [0, 75], ["Pass", "Special mention"]),
        (("Performing", "NPL", "Written off"), "dpd", [75, 100], ["Performing", "NPL"]),
        (
            ("Normal", "Watch", "Default"),
            "classification",
            ["Pass", "2 - Watch", "Loss"],
            ["Normal", "Watch", ""],
        ),
    ],
)
def test_loans_find_their_grade_in_a_matrix(tmp_path, grades, column, cells, expected):
    table(tmp_path / "matrix.csv", steps(*grades))
    written = reported(
        tmp_path, [["balance", column], *([100, cell] for cell in cells)], 'matrix = "matrix.csv"'
    )
    assert [grade for (grade,) in shown(written, "Model grade")] == expected
    # The worst performing grade is one step from default.
    assert max(pd for (pd,) in shown(written, "PD for capital") if pd < 1) == pytest.approx(0.1)


def test_the_letter_d_beside_arrears_and_pds(tmp_path):
    loans = [["balance", "grade", "pd", "dpd"], [100, "A", 0.01, 0], [100, "D", 0.08, 0]]
    written = reported(tmp_path, loans)
    assert (written.figures["provision"], "for having grade D" in warnings(written)) == (21, True)
    assert reported(tmp_path, loans, 'grade_classes.D = "Watch"').figures["provision"] == 1 + 3
    written = reported(tmp_path, [*loans, [100, "F", 0.1, 0]])
    assert (written.figures["provision"], "go on past D" in warnings(written)) == (3, True)
    assert '"Z" that default_grades names' in warnings(reported(tmp_path, loans, 'default_grades = ["Z"]'))


def test_a_file_with_pds_is_not_refused_for_its_grades(tmp_path):
    written = reported(tmp_path, [["balance", "grade", "pd"], [100, 1, 0.01], [100, "", 0.03]])
    assert "Normal is assumed for 2 loans" in warnings(written)


def test_repaid_loans_leave_the_forecast(tmp_path):
    table(
        tmp_path / "matrix.csv",
        [
            ["from", "A", "B", "D", "Repaid"],
            ["A", 0.7, 0.08, 0.02, 0.2],
            ["B", 0, 1, 0, 0],
            ["D", 0, 0, 1, 0],
            ["Repaid", 0, 0, 0, 1],
        ],
    )
    written = reported(tmp_path, [["balance", "grade"], [100, "A"]], 'matrix = "matrix.csv"')
    assert written._findings.assessment.outlook.forecast.base.exposure[0] == pytest.approx([70, 0, 8, 0, 2])


def test_loans_that_vanish_from_arrears_are_warned_of(tmp_path):
    paths = (
        [("Normal", "Normal")] * 18
        + [("Normal", "Loss")] * 2
        + [("Watch", "Normal")] * 4
        + [("Watch", "")] * 6
    )
    history = [["id", "2023-12-31", "2024-12-31"], *([number, *path] for number, path in enumerate(paths))]
    loans = [["id", "balance", "dpd"], [0, 1000, 0], [1, 1000, 40]]
    found = warnings(reported(tmp_path, loans, "", history))
    assert "each period 60% from Watch, against 0% from Normal" in found
    assert "The PD of Watch is under half that of a better grade" in found


def test_a_class_that_straddles_90_days_is_warned_of(tmp_path):
    paths = [("Normal", "Substandard"), ("Substandard", "Doubtful")]
    history = [["id", "2025-01", "2025-02"], *([number, *path] for number, path in enumerate(paths))]
    written = reported(tmp_path, [["id", "balance", "dpd"], [0, 1000, 40]], 'regime = "kenya-sacco"', history)
    assert "The grade Substandard runs on to 180 days" in warnings(written)


def test_what_lowers_a_figure_by_assumption_is_said(tmp_path):
    header = ["balance", "dpd", "pd", "collateral_value", "limit", "remaining_months"]
    loans = [header, [1000, 400, 1, 1000, "", ""], [100, 0, 0.01, "", 900, 9], [-70, 0, 0.01, "", "", ""]]
    found = warnings(reported(tmp_path, loans))
    assert "assumed to realise its whole stated value" in found
    assert "draws no more of its limit, for 1 loan" in found
    assert "1 loan, with -70.00 in all" in found
    assert "whole stated value" not in warnings(reported(tmp_path, loans, "realisable_share = 1"))


def test_pds_in_percent_are_pointed_to_their_setting(tmp_path):
    loans = [["balance", "PD"], [100, 0.5], [100, 0.8], [100, 0.3]]
    assert "a PD of 50% or more" in warnings(reported(tmp_path, loans))
    assert "or more" not in warnings(reported(tmp_path, loans, 'percent_columns = ["PD"]'))
    with pytest.raises(InputError, match=r'row 5.*set percent_columns = \["PD"\]'):
        reported(tmp_path, [*loans, [100, 2.5]])


@pytest.mark.parametrize("section", ["grade_classes", "columns", "scenarios.Base"])
def test_a_setting_typed_under_a_table_is_not_lost(tmp_path, section):
    with pytest.raises(InputError, match="move it above the first"):
        reported(tmp_path, [["balance", "dpd"], [1, 0]], f"[{section}]\nrealisable_share = 0.5")


def test_a_years_defaults_are_spread_over_the_classes(tmp_path):
    """Of 360 days on which a default may fall, 90 leave it Substandard at the year's end and 180 Doubtful."""
    table(tmp_path / "matrix.csv", [["from", "A", "D"], ["A", 0.9, 0.1], ["D", 0, 1]])
    written = reported(tmp_path, [["balance", "dpd", "grade"], [1000, 0, "A"]], 'matrix = "matrix.csv"')
    assert written._findings.assessment.outlook.forecast.base.exposure[0] == pytest.approx(
        [900, 0, 25, 50, 25]
    )


def test_a_borrowers_loans_default_together(tmp_path):
    """At a PD of 2%, one borrower's default is within the worst year in a thousand, and loses 45% of it all."""
    loans = [["borrower_id", "balance", "pd"], *(["B1", 1000, 0.02] for _ in range(100))]
    written = reported(tmp_path, loans)
    figures = written.figures
    assert (figures["var"], figures["expected_loss"]) == pytest.approx((45_000, 900))
    assert "One borrower has 100 loans" in warnings(written)


def test_an_account_on_which_nothing_is_owed_taints_no_other(tmp_path):
    loans = [["borrower_id", "balance", "dpd"], ["B1", 0, 400], ["B1", 1000, 0]]
    assert reported(tmp_path, loans, 'contagion = "worst"').figures["provision"] == 10


@pytest.mark.parametrize(
    "name", ["Capital_tier1", "Other_RWA", "Minimum_total", "Class_Non_Performing", "Output_Floor"]
)
def test_a_flattering_assumption_breaks_the_reconciliation(tmp_path, name):
    loans = [["balance", "dpd", "pd"], [1000, 0, 0.001], [100, 400, 1]]
    written = reported(tmp_path, loans, "tier1_capital = 100\ntotal_capital = 200\nother_rwa = 500")

    def change(book):
        ((sheet, cells),) = book.defined_names[name].destinations
        book[sheet][cells.replace("$", "").rpartition(":")[2]] = 0

    assert "differ" in named(recalculated(edited(written.report, change), tmp_path), "Reconciled")[0]


def test_a_loan_cured_on_the_sheet_leaves_the_non_performing(tmp_path):
    history = [["id", "date", "dpd"], ["a", 2024, 0], ["a", 2025, 0], ["b", 2024, 0], ["b", 2025, 200]]
    written = reported(tmp_path, [["id", "balance", "dpd"], ["b", 1000, 200], ["a", 1000, 0]], "", history)

    def change(book):
        loan_cell(book, "Days past due").value = 0

    found = named(recalculated(edited(written.report, change), tmp_path), "NPL", "Provision", "IRB_Capital")
    assert found == pytest.approx([0, 20, written.figures["irb_capital"]])
