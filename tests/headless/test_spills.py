"""Results of many cells. Expected values are arithmetic, or the function called from Python."""

import io

import openpyxl
import pytest
import xlsxwriter
from openpyxl.worksheet.formula import ArrayFormula
from openpyxl.worksheet.table import Table

from tests.support.workbooks import as_excel_saves, book, column, parts, reasons, saved, shown, values
from xlcredit.headless import calculate
from xlcredit.udfs import BASEL_CAPITAL

PDS = [0.01, 0.02, 0.05]
CAPITAL = [BASEL_CAPITAL(pd, 0.45, 1000) for pd in PDS]
SHEET = "xl/worksheets/sheet1.xml"


def test_a_plain_formula_spills_and_is_saved_as_a_dynamic_array():
    cells = column("A", PDS) | {"C1": "=BASEL_CAPITAL(A1:A3,0.45,1000)", "E1": "=SUM(C1#)", "E2": "=C3*2"}
    content = calculate(saved(book(cells))).content
    got = shown(content)
    assert [got["C1"], got["C2"], got["C3"]] == CAPITAL
    assert (got["E1"], got["E2"]) == pytest.approx((sum(CAPITAL), 2 * CAPITAL[2]))
    assert b'<c r="C1" cm="1"><f t="array" ref="C1:C3">' in parts(content)[SHEET]
    assert shown(content, formulas=True)["E1"] == "=SUM(_xlfn.ANCHORARRAY(C1))"
    assert b'fDynamic="1"' in parts(content)["xl/metadata.xml"]


def test_our_own_output_grows_shrinks_and_settles():
    cells = {"A1": 3, "C1": "=BASEL_CAPITAL(0.01,0.45,SEQUENCE(A1))", "D1": "=C1#*2", "F1": "=COUNT(D:D)"}
    content = saved(book(cells, {"Loans": "S!$A$1"}))
    for loans in (3, 6, 1, 4):
        content = calculate(content, {"Loans": loans}).content
        got = shown(content)
        assert got["F1"] == loans
        assert len(got) == 2 * loans + 2
        assert got[f"D{loans}"] == pytest.approx(2 * BASEL_CAPITAL(0.01, 0.45, loans))
    assert calculate(content).content == content


def test_a_spill_past_the_engines_own_limit():
    got = values({"A1": "=BASEL_CAPITAL(0.01,0.45,SEQUENCE(12000))", "C1": "=SUM(A1#)", "C2": "=A12000"})
    each = BASEL_CAPITAL(0.01, 0.45, 1)
    assert (got["C1"], got["C2"]) == pytest.approx((each * 12000 * 12001 / 2, each * 12000))


def test_a_long_chain_of_spills_settles():
    cells = {"A1": "=SEQUENCE(2)"} | {f"A{row}": f"=A{row - 2}#+1" for row in range(3, 61, 2)}
    assert values(cells)["A60"] == 31


def test_a_blocked_spill_overwrites_nothing_and_recovers():
    cells = {"A1": "=SEQUENCE(3)", "A3": "mine", "C1": "=SUM(A1#)", "C2": "=XLCREDIT_WHY(A1)"}
    blocked = calculate(saved(book(cells)))
    got = shown(blocked.content)
    assert (got["A1"], got.get("A2"), got["A3"], got["C1"]) == ("#VALUE!", None, "mine", "#VALUE!")
    assert [error.code for error in blocked.errors] == ["#SPILL!"] * 2
    assert "A3 is in the way" in reasons(blocked)["S!A1"]
    assert "A3 is in the way" in got["C2"]
    assert shown(calculate(blocked.content, {"S!A3": ""}).content)["C1"] == 6


def test_what_else_blocks_a_spill():
    cells = {
        "A1": "=SEQUENCE(2)",
        "C1": "x",
        "C2": "=SEQUENCE(2)",
        "F1": "=SEQUENCE(3)",
        "E2": "=SEQUENCE(1,3)",
    }
    workbook = book(cells | {"A1048576": "=SEQUENCE(2)"})
    workbook["S"].merge_cells("A2:B2")
    workbook["S"].add_table(Table(displayName="Loans", ref="C1:C3"))
    why = reasons(calculate(saved(workbook)))
    assert len(why) == 4
    assert "merged" in why["S!A1"]
    assert "table Loans" in why["S!C2"]
    assert "F2 is in the way" in why["S!E2"]
    assert "the sheet ends" in why["S!A1048576"]


def test_a_spill_that_feeds_itself_is_named():
    result = calculate(saved(book({"A1": "=SEQUENCE(2)+A2", "C1": "=SEQUENCE(2)"})))
    assert "circular" in reasons(result)["S!A1"]
    assert shown(result.content)["C2"] == 2


def test_an_array_formula_keeps_its_size():
    cells = {
        "A1": ArrayFormula("A1:A2", "=SEQUENCE(3)"),
        "B1": ArrayFormula("B1:B3", "=SEQUENCE(2)"),
        "C1": ArrayFormula("C1:D2", "=SEQUENCE(2)"),
        "C2": 99,
    }
    result = calculate(saved(book(cells)))
    expected = {"A1": 1, "A2": 2, "B1": 1, "B2": 2, "B3": "#N/A", "C1": 1, "D1": 1, "C2": 2, "D2": 2}
    assert shown(result.content) == expected
    assert "shows 2 x 1 cells of a result that has 3 x 1" in result.notes[0]


def test_an_ordinary_formula_saved_by_excel_takes_its_own_row():
    cells = column("A", [1, 2, 3]) | {"B2": "=Price*10", "C2": "=SUM(Price*2)", "D2": "=SUMPRODUCT(Price*2)"}
    cells |= {"E2": "=BASEL_CAPITAL(0.01,0.45,Price)", "B9": "=Price", "F3": "=ABS(A:A)"}
    got = shown(calculate(as_excel_saves(saved(book(cells, {"Price": "S!$A$1:$A$3"})))).content)
    assert [got[cell] for cell in ("B2", "C2", "D2", "B9", "F3")] == [20, 4, 12, "#VALUE!", 3]
    assert got["E2"] == BASEL_CAPITAL(0.01, 0.45, 1)
    assert not {"B3", "E3"} & got.keys()


def test_array_arithmetic_is_saved_so_that_excel_will_agree():
    content = calculate(
        saved(book(column("A", [1, 2, 3]) | {"C2": "=SUM(A1:A3*2)", "D2": "=SUM(A1:A3)"}))
    ).content
    assert shown(content)["C2"] == 12
    assert b'<f t="array" ref="C2">' in parts(content)[SHEET]
    assert b"<f>SUM(A1:A3)</f>" in parts(content)[SHEET]


def test_a_dynamic_array_from_xlsxwriter_loses_its_old_cells():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as workbook:
        sheet = workbook.add_worksheet("S")
        sheet.write_dynamic_array_formula("A1:A5", "=SEQUENCE(2)")
        sheet.write_formula("C1", "=A1:A2*3")
    result = calculate(content.getvalue()).content
    assert shown(result) == {"A1": 1, "A2": 2, "C1": 3, "C2": 6}
    assert parts(result)["xl/metadata.xml"] == parts(content.getvalue())["xl/metadata.xml"]


def test_spilled_cells_are_in_order_and_take_their_columns_format():
    workbook = book({"B1": "=SEQUENCE(4,2)", "A2": "left", "E2": "right", "A9": "below"})
    workbook["S"].column_dimensions["C"].number_format = "0.0%"
    content = calculate(saved(workbook)).content
    rows = list(openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)["S"].values)
    assert rows[1] == ("left", 3, 4, None, "right")
    assert rows[3][:3] == (None, 7, 8)
    assert openpyxl.load_workbook(io.BytesIO(content))["S"]["C3"].number_format == "0.0%"


def test_whole_columns():
    cells = column("A", PDS) | column("B", [1000, 1000]) | {"D2": "=BASEL_CAPITAL(A:A,0.45,B:B)"}
    cells |= {"F1": "=SUMPRODUCT(A:A,B:B)", "F2": '=SUMPRODUCT(--(A:A=""))', "F3": "=INDEX(A:A,500)"}
    got = values(cells | {"F4": "=SUM(BASEL_CAPITAL(A2:A1048576,0.45,1000))"})
    assert [got["D2"], got["D3"], got["D4"], got.get("D5")] == [*CAPITAL[:2], "#N/A", None]
    assert [got[f"F{row}"] for row in (1, 2, 3, 4)] == pytest.approx([30, 1_048_573, 0, sum(CAPITAL[1:])])


def test_the_blank_rows_of_a_whole_column_count_inside_a_longer_formula():
    formulas = ['=SUMPRODUCT(--(A:A=""))>100', '=LET(x,A:A="",MIN(50,2+SUM(--x)>9))', "=SUM(A:A*2)>100"]
    got = values(column("A", [1, 2]) | column("C", formulas) | {"D1": "=IFERROR(MEDIAN(A:A/0),7)"})
    assert [got["C1"], got["C2"], got["C3"], got["D1"]] == [True, 1, False, 7]


def test_a_median_sees_the_zeros_that_arithmetic_makes_of_blank_rows():
    got = values(column("A", [5] * 6) | {"C1": "=MEDIAN(A:A*1)", "C2": "=MEDIAN(IF(A:A>0,A:A))"})
    assert [got["C1"], got["C2"]] == [0, 5]
