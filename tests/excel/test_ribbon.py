"""The ribbon's buttons: their VBA in the interpreter, and the real commands in a process of their own."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import pytest
from openpyxl.worksheet.formula import ArrayFormula
from pyopenvba.interpreter import VBARuntimeError

from tests.excel.conftest import FOLDER
from tests.excel.vba_host import Thing, extend
from tests.support import ROOT
from tests.support.workbooks import book, saved, shown
from xlcredit.errors import CellError
from xlcredit.excel.jobs import Job

VB_YES, VB_NO = 6, 7
LOANS = {
    "Loans!A1": "loan_id",
    "Loans!B1": "balance",
    "Loans!C1": "days_past_due",
    "Loans!A2": "L1",
    "Loans!C2": 0,
}


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The temporary folder, in which no copy of a workbook may be left."""
    folder = tmp_path / "temp"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    yield folder
    assert list(folder.iterdir()) == []


@pytest.fixture
def click(excel, scratch, tmp_path):
    """Clicks a button over a workbook of these cells, and returns the workbooks that Excel then opens."""

    def click_over(button, cells, wait=True):
        workbook, opened = book(cells), []
        if len(workbook.worksheets) > 1:
            del workbook["S"]
        excel.save_as = excel.save_as or str(tmp_path / "نتيجة 1.xlsx")
        extend(
            excel.workbook,
            Name="-loans.xlsx",
            SaveCopyAs=lambda path: Path(path).write_bytes(saved(workbook)),
        )
        extend(excel.application, Workbooks=Thing(Open=opened.append))
        excel.click(button)
        while wait and excel.timers:
            assert excel.evaluate("Application.StatusBar").startswith("xlcredit: ")
            time.sleep(0.1)
            excel.run_timer()
        return opened

    return click_over


def said(excel):
    return "\n".join(dialog[1] for dialog in excel.dialogs)


def test_the_regulators_copy_has_values_for_our_functions_alone(click, excel):
    opened = click("XlcreditSaveFrozen", {"A1": "=BASEL_CAPITAL(0.01,0.45,1250)", "A2": "=A1*2"})
    assert (opened, said(excel), excel.evaluate("Application.StatusBar")) == ([excel.save_as], "", False)
    # Basel II, Annex 5: 45.77%.
    assert shown(Path(excel.save_as).read_bytes(), formulas=True) == {
        "A1": pytest.approx(45.77, abs=0.01),
        "A2": "=A1*2",
    }


def test_error_cells_in_the_copy_are_told(click, excel):
    assert click("XlcreditSaveFrozen", {"A1": "=BASEL_CAPITAL(2.5,0.45,1)"}) == [excel.save_as]
    assert "2.5" in said(excel)


def test_a_result_that_the_copy_cuts_short_is_told(click, excel):
    cut_short = ArrayFormula("B1:B2", "=BASEL_CAPITAL(A1:A3,0.45,1)")
    assert click("XlcreditSaveFrozen", {"A1": 0.01, "A2": 0.02, "A3": 0.03, "B1": cut_short}) == [
        excel.save_as
    ]
    assert "shows 2 x 1 cells" in said(excel)


@pytest.mark.parametrize(("name", "extension"), [("Book1", ".xlsx"), ("Loans.XLSM", ".xlsm")])
def test_the_copy_is_offered_as_the_kind_of_workbook_it_will_be(excel, name, extension):
    offers = []
    extend(excel.workbook, Name=name)
    extend(excel.application, GetSaveAsFilename=lambda *offer: offers.append(offer) or False)
    excel.click("XlcreditSaveFrozen")
    assert offers == [(f"{name[:5]} for the regulator{extension}", f"Excel workbook, *{extension}")]


def test_a_report_is_built_from_the_workbook(click, excel):
    assert click("XlcreditBuildReport", {**LOANS, "Loans!B2": 123_456}) == [excel.save_as]
    assert 123_456 in shown(Path(excel.save_as).read_bytes(), "Summary").values()


def test_inspect_opens_its_findings_though_the_report_would_stop(click, excel):
    assert click("XlcreditInspect", {**LOANS, "Loans!B2": "plenty"}) == [excel.save_as]
    found = " ".join(map(str, shown(Path(excel.save_as).read_bytes(), "Inspection").values()))
    assert all(words in found for words in ("The report would stop", "plenty", "days_past_due"))


def test_the_previous_report_that_the_user_chooses_is_passed_on(click, excel, monkeypatch, tmp_path):
    commands, start = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda command, **given: commands.append(command) or start(command, **given)
    )
    for chosen in (False, str(tmp_path / "may.xlsx")):
        extend(excel.application, GetOpenFilename=lambda *_, chosen=chosen: chosen)
        click("XlcreditBuildNextReport", {**LOANS, "Loans!B2": 1}, wait=False)
        excel.click("XlcreditStop")
    (command,) = commands
    assert command[command.index("--previous") - 1 :][:3] == ["report", "--previous", chosen]


def test_a_bad_row_is_told_and_an_earlier_report_is_neither_lost_nor_opened(click, excel, tmp_path):
    excel.save_as = str(tmp_path / "report.xlsx")
    Path(excel.save_as).write_text("last month")
    excel.answer_dialogs(VB_YES)
    assert click("XlcreditBuildReport", {**LOANS, "Loans!B2": "plenty"}) == []
    assert Path(excel.save_as).read_text() == "last month"
    assert all(words in said(excel) for words in ("Replace it?", "-loans.xlsx", "row 2", "plenty"))
    assert "progress" not in said(excel)


def test_a_file_is_not_replaced_unless_the_user_agrees(click, excel, windows):
    excel.save_as = __file__
    excel.answer_dialogs(VB_NO)
    click("XlcreditBuildReport", LOANS)
    assert [name for name, _ in windows.calls] == ["file_exists"]


def test_excel_is_free_during_a_job_and_stop_ends_it(click, excel):
    click("XlcreditBuildReport", {**LOANS, "Loans!B2": 1}, wait=False)
    assert excel.call("BASEL_CAPITAL", 0.01, 0.45, 1250.0) == [[pytest.approx(45.77, abs=0.01)]]
    excel.click("XlcreditSaveFrozen")
    assert "still working" in said(excel)
    excel.click("XlcreditStop")
    assert (excel.timers, excel.evaluate("Application.StatusBar")) == ([], False)


def refuse(*_, **__):
    raise VBARuntimeError(1004, "This is not available in Protected View.")


@pytest.mark.parametrize("button", ["OpenCopy", "Inspect", "BuildReport", "SaveFrozen", "Explain"])
def test_in_protected_view_a_button_gives_advice_and_no_vba_error(excel, button):
    extend(excel.application, ActiveWorkbook=refuse, Selection=refuse, Workbooks=Thing(Add=refuse))
    excel.click(f"Xlcredit{button}")
    assert "Enable Editing" in said(excel)


def test_in_protected_view_a_long_message_is_still_shown(excel):
    extend(excel.application, Workbooks=Thing(Add=refuse))
    excel.run("Tell", "row 2 is bad\n" * 100, 0)
    assert said(excel).startswith("row 2 is bad")


def test_a_job_whose_timer_protected_view_refused_is_resumed(click, excel):
    opened = click("XlcreditSaveFrozen", {"A1": "=1+1"}, wait=False)
    extend(excel.application, OnTime=refuse)
    excel.run_timer()
    assert (excel.timers, opened, said(excel)) == ([], [], "")
    extend(excel.application, OnTime=excel._on_time)
    for _ in range(2):
        excel.run("host_SheetSelectionChange", excel.sheet(1).sheet, excel.range("A1"))
    assert len(excel.timers) == 1
    while excel.timers:
        time.sleep(0.1)
        excel.run_timer()
    assert opened == [excel.save_as]


def test_a_job_shows_the_steps_of_its_work(scratch, tmp_path):
    job = Job("Book1")
    workbook = book({**LOANS, "Loans!B2": 1})
    del workbook["S"]
    job.copy.write_bytes(saved(workbook))
    job.start("report", tmp_path / "report.xlsx")
    steps = set()
    while (status := job.status())[0] == "running":
        steps.add(status[1])
        time.sleep(0.001)
    assert status[0] == "done"
    assert steps - {"Starting"}


def test_a_copy_that_a_crash_left_is_removed_by_the_next_job(scratch):
    left = Job("loans.xlsx")
    left.copy.write_text("borrowers")
    os.utime(left.copy.parent, (0, 0))
    Job("loans.xlsx").stop()
    assert not left.copy.exists()


def test_a_long_message_goes_into_a_workbook_as_text(excel):
    lines = [f"=row {row} is bad" for row in range(100)]
    excel.run("Tell", "\n".join(lines), 0)
    assert (len(excel.workbooks()), said(excel)) == (2, "")
    assert excel.sheet(1).rows() == [[line] for line in lines]


def test_a_template_opens_as_a_new_bound_copy(excel):
    added = []
    extend(excel.workbook, IsAddin=lambda: added.append("bound") or True)
    extend(excel.application, Workbooks=Thing(Add=lambda path: added.append(path) or excel.workbook))
    excel.click("XlcreditOpenCopy", "templates\\kenya-pd.xlsx")
    assert added == [f"{FOLDER}\\templates\\kenya-pd.xlsx", "bound"]


def test_explain_says_why_the_selected_cell_fails(excel):
    excel.click("XlcreditExplain")
    excel.call("BASEL_CAPITAL", 2.5, 0.45, 1.0, cell="A1")
    excel.show("A1", CellError("#NUM!"))
    excel.click("XlcreditExplain")
    first, second = said(excel).splitlines()
    assert ("no error" in first, "2.5" in second) == (True, True)
