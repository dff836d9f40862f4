"""Awkward cells give the right figures when `calc` hands them to the worksheet functions."""

import pytest

from tests.support.workbooks import book, column, shown


def test_a_pasted_export_and_a_link_to_another_workbook(tmp_path, run):
    book({"A1": 777}).save(tmp_path / "other.xlsx")
    history = ["Grades by month", None, "Loan No", "00123", "123", "Loan No", "123", "00123"]
    cells = column("A", history) | column("B", ["Date", "31/01/2025", "31-Jan-25", "Date", 45716, 202502], 3)
    cells |= column("C", ["Grade", "A", "a ", "Grade", "D", "A"], 3)
    cells |= column("E", ["KSh 1,200.50", "١٢٠٠", "(1,200)"]) | column("F", ["400 days", "-", 0])
    cells |= {"H1": "=TRANSITION_MATRIX(A:C)", "L1": "=LOAN_PROVISION(E:E,F:F)", "N1": "=[other.xlsx]S!A1"}
    book(cells).save(tmp_path / "in.xlsx")
    code, _, message = run("calc", tmp_path / "in.xlsx", "-o", tmp_path / "out.xlsx")
    found = shown((tmp_path / "out.xlsx").read_bytes())
    assert [found[cell] for cell in ("H2", "I2", "J2")] == ["A", 0.5, 0.5]
    # Kenya provides 100% past 360 days and 1% when current; a credit balance is no exposure.
    assert [found[cell] for cell in ("L1", "L2", "L3")] == pytest.approx([1200.5, 12, 0])
    assert (code, "S!N1" in message, found["N1"][0]) == (1, True, "#")
