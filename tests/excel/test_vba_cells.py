"""From a cell through the add-in's VBA, run in the interpreter, to xlwings' `CallUDF` and back."""

import datetime as dt
import re

import pytest
from pyopenvba.interpreter import MISSING, VBARuntimeError

from tests.excel.conftest import FOLDER
from tests.excel.vba_host import MISSING_ARGUMENT, XL_CV_ERRORS, extend
from xlcredit.errors import CellError
from xlcredit.udfs._declare import FUNCTIONS

# Basel II, Annex 5: other retail at PD 1% and LGD 45% weighs 45.77%, and capital is 8% of that.
LOAN = (0.01, 0.45, 1250.0)
CAPITAL = pytest.approx(45.77, abs=0.01)
NUM, VALUE = CellError("#NUM!"), CellError("#VALUE!")


def why(excel, address, shown):
    cell = excel.show(address, shown)
    extend(cell, Formula="=BASEL_CAPITAL(A1,A2,A3)", Areas=lambda _: cell)
    return excel.call("XLCREDIT_WHY", cell, cell="Y1")[0][0]


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
def test_every_wrapper_gives_its_known_answer(excel, function):
    example = function.example
    cells = excel.call_on_ranges(function.name, *example.arguments)
    assert cells[example.at[0]][example.at[1]] == pytest.approx(example.expected, abs=example.tolerance)


def test_errors_are_real_alone_in_a_column_and_in_a_row(excel):
    assert excel.call_on_ranges("BASEL_CAPITAL", 2.5, 0.45, 1250) == [[NUM]]
    assert excel.call_on_ranges("BASEL_CAPITAL", [0.01, 2.5, "x"], 0.45, 1250) == [[CAPITAL], [NUM], [VALUE]]
    assert excel.call_on_ranges("BASEL_CAPITAL", [[0.01, 2.5, "x"]], 0.45, 1250) == [[CAPITAL, NUM, VALUE]]


@pytest.mark.parametrize("code", list(XL_CV_ERRORS)[:7])
def test_an_error_cell_stays_that_error(excel, code):
    assert excel.call_on_ranges("BASEL_CAPITAL", [0.01, CellError(code)], 0.45, 1250) == [
        [CAPITAL],
        [CellError(code)],
    ]


def test_a_blank_row_shows_as_empty_text_and_not_as_zero(excel):
    assert excel.call_on_ranges("BASEL_CAPITAL", [0.01, None, 0.01], 0.45, [1250, None, 1250])[1] == [""]


def test_a_skipped_argument_is_missing_and_not_zero(excel, windows):
    assert excel.call("BASEL_CAPITAL", *LOAN, MISSING, MISSING, "basel3") == [[CAPITAL]]
    assert windows.calls[0][1][4:7] == (MISSING_ARGUMENT, MISSING_ARGUMENT, "basel3")


def test_a_range_in_two_pieces_is_refused(excel):
    excel.fill(1, [0.01, 0.02, 0.03])
    assert excel.call("BASEL_CAPITAL", excel.range("A1,A3"), 0.45, 1.0) == [[CellError("#REF!")]]


def test_a_whole_column_is_cut_at_the_last_row_in_use(excel):
    excel.fill(1, [0.01, 0.01])
    assert excel.call("BASEL_CAPITAL", excel.range("A:A"), *LOAN[1:]) == [[CAPITAL], [CAPITAL]]


def test_why_reads_the_reason_of_a_cell_and_of_a_spilled_cell(excel):
    excel.call_on_ranges("BASEL_CAPITAL", [2.5, 0.01, "high"], 0.45, 1250)
    assert "2.5" in why(excel, "Z1", NUM)
    assert why(excel, "Z2", 45.77) == ""
    assert "high" in excel.call("XLCREDIT_WHY", excel.show("Z3", VALUE), cell="Y1")[0][0]


def test_why_takes_the_call_itself_too(excel):
    excel.caller = extend(excel.range("Z1"), Formula="=XLCREDIT_WHY(BASEL_CAPITAL(2.5,0.45,1))")
    assert "2.5" in excel.evaluate("XLCREDIT_WHY(BASEL_CAPITAL(2.5, 0.45, 1#))")


def test_a_macro_can_call_a_function(excel):
    assert excel.evaluate("BASEL_CAPITAL(0.01, 0.45, 1250)") == CAPITAL


def test_nothing_is_calculated_while_the_wizard_is_open(excel, windows):
    excel.wizard_open = True
    assert excel.call("BASEL_CAPITAL", *LOAN, cell="A1") == [[CellError("#N/A")]]
    assert excel.call("XLCREDIT_WHY", excel.show("Z1", NUM), cell="A1") == [[""]]
    assert windows.starts == windows.calls == []


def test_the_selected_cell_is_calculated_while_a_workbook_opens(excel):
    excel.opening_a_workbook = True
    assert excel.call("BASEL_CAPITAL", *LOAN, cell="A1") == [[CAPITAL]]


def test_a_recalculation_behind_another_dialog_is_not_taken_for_the_wizard(excel):
    excel.wizard_open = True
    assert excel.call("BASEL_CAPITAL", *LOAN, cell="B2") == [[CAPITAL]]
    excel.caller = excel.range("A1")
    excel.add_workbook()
    assert excel.run("BASEL_CAPITAL", *LOAN) == CAPITAL


def test_one_engine_starts_from_the_addins_own_folder_whatever_is_open(excel, windows):
    for _ in range(2):
        extend(excel.add_workbook(), Path="C:\\Borrower")
        excel.sheet(1).sheet.vba_set("Name", "xlwings.conf")
        excel.fill(1, [["Interpreter_Win", "C:\\Borrower\\other.exe"]])
        assert excel.call("BASEL_CAPITAL", *LOAN) == [[CAPITAL]]
    assert windows.loaded == [f"{FOLDER}\\python"]
    assert windows.starts == [(f"{FOLDER}\\python", ".\\pythonw.exe -I -m xlcredit.excel.engine $(CLSID)")]
    assert windows.folder == "C:\\Documents"


def test_a_crashed_engine_is_started_again(excel, windows):
    excel.call("BASEL_CAPITAL", *LOAN)
    windows.crashes = 1
    assert excel.call("BASEL_CAPITAL", *LOAN) == [[CAPITAL]]
    assert len(windows.starts) == 2


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"has_dll": False}, "DLL in .*python is missing"),
        ({"can_start": False}, "could not start.*Could not create Python process"),
        ({"crashes": 2}, "failed.* in BASEL_CAPITAL.*remote procedure call"),
    ],
)
def test_without_an_engine_cells_fail_at_once_and_why_says_so(excel, windows, fault, words):
    vars(windows).update(fault)
    assert [excel.call("BASEL_CAPITAL", *LOAN) for _ in range(50)] == [[[VALUE]]] * 50
    assert max(len(windows.loaded), len(windows.starts)) == 2
    assert windows.folder == "C:\\Documents"
    reason = why(excel, "Z1", VALUE)
    assert re.search(words, reason)

    windows.has_dll = windows.can_start = True
    excel.freeze_clock(dt.datetime(2030, 1, 1, 0, 0, 21))
    assert excel.call("BASEL_CAPITAL", *LOAN, cell="X1") == [[CAPITAL]]
    assert why(excel, "W9", VALUE) == reason


def test_the_wizard_gets_help_for_every_function_and_argument(excel):
    excel.run("Workbook_Open")
    for function in FUNCTIONS.values():
        options = excel.described.pop(f"'xlcredit.xlam'!{function.name}")
        helps = options["ArgumentDescriptions"].items if function.arguments else []
        assert (options["Category"], options["Description"]) == ("xlcredit", function.summary)
        assert helps == [argument.help for argument in function.arguments]
    assert list(excel.described) == ["'xlcredit.xlam'!XLCREDIT_WHY"]


def test_an_excel_that_refuses_help_for_a_hidden_workbook_gets_it_too(excel):
    described = []

    def describe(**options):
        if excel.addin.vba_get("IsAddin"):
            raise VBARuntimeError(1004, "Cannot edit a macro on a hidden workbook.")
        described.append(options["Macro"])

    extend(excel.application, MacroOptions=describe)
    excel.run("Workbook_Open")
    excel.run("host_WorkbookActivate", excel.workbook)
    assert len(described) == len(FUNCTIONS) + 1
    assert excel.evaluate("ThisWorkbook.IsAddin And ThisWorkbook.Saved And Application.EnableEvents")
