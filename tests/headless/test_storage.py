"""What calc stores beside the values, so that Excel reads the file as one of its own."""

import re

import pytest
from pyopenvba.apps.excel import ExcelApplication

from tests.support.workbooks import book, parts, patched, saved, shown
from xlcredit.headless import calculate

SHEET = "xl/worksheets/sheet1.xml"
NEW_ERRORS = {
    "A1": "=SEQUENCE(3,2)",
    "B2": "in the way",
    "D1": "=FILTER({1;2},{0;0})",
    "E1": "=D1",
    "F1": "=1/0",
}


def flagged(formulas):
    content = saved(book(formulas))
    return patched(content, (SHEET, "<f>", '<f ca="1">'))


def test_once_all_is_calculated_excel_is_not_asked_to_do_it_again():
    package = parts(calculate(flagged({"A1": "=BASEL_CAPITAL(0.01,0.45,1)", "A2": "=TODAY()"})).content)
    assert re.search(rb"<calcPr[^>]*>", package["xl/workbook.xml"])[0] == b'<calcPr calcId="191029"/>'
    assert re.findall(rb'<f ca="1">(\w+)', package[SHEET]) == [b"TODAY"]


def test_a_workbook_with_no_settings_is_still_asked_to_calculate_what_we_cannot():
    bare = patched(saved(book({"A1": '=CELL("row")'})), ("xl/workbook.xml", "<calcPr ", "<fileRecoveryPr "))
    assert b'<calcPr fullCalcOnLoad="1"/><fileRecoveryPr' in parts(calculate(bare).content)["xl/workbook.xml"]


@pytest.mark.parametrize(
    ("typed", "stored"),
    [
        ('=xlookup(1,{1},{2})&"IFS("', '=_xlfn.XLOOKUP(1,{1},{2})&"IFS("'),
        ("=SUM(SORT({2;1}))+NORM.S.INV(0.5)", "=SUM(_xlfn._xlws.SORT({2;1}))+_xlfn.NORM.S.INV(0.5)"),
        ("=LET(x,Rate,x*2)", "=_xlfn.LET(_xlpm.x,Rate,_xlpm.x*2)"),
        ("=_xlfn.LET(_xlpm.x,1,_xlpm.x)+ERROR.TYPE(NA())", None),
    ],
)
def test_a_new_function_is_stored_with_its_prefix_and_calculates_again(typed, stored):
    once = calculate(saved(book({"A1": typed}, {"Rate": "IFNA(3,1)"}))).content
    assert shown(once, formulas=True)["A1"] == (stored or typed)
    assert b"_xlfn.IFNA(3,1)" in parts(once)["xl/workbook.xml"]
    assert shown(calculate(once).content) == shown(once)


def test_spill_and_calc_errors_are_stored_as_value_errors_with_a_record_of_which(tmp_path):
    result = calculate(saved(book(NEW_ERRORS)))
    assert [error.code for error in result.errors] == ["#SPILL!", "#CALC!", "#CALC!", "#DIV/0!"]
    assert [shown(result.content)[cell] for cell in ("A1", "D1", "E1")] == ["#VALUE!"] * 3
    again, once = parts(calculate(result.content).content), parts(result.content)
    assert [part for part in again if again[part] != once[part]] in ([], [SHEET]), (
        "the records must not pile up"
    )
    # pyOpenVBA's reader was written from files that Excel saved.
    (tmp_path / "errors.xlsx").write_bytes(result.content)
    excel = ExcelApplication()
    excel.open_workbook(tmp_path / "errors.xlsx")
    assert [excel.evaluate(f'Range("{cell}").Text') for cell in ("A1", "D1")] == ["#SPILL!", "#CALC!"]
