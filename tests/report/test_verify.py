import json
import zipfile

import pytest
from openpyxl.formula.translate import Translator

from tests.support import xlcredit
from tests.support.libreoffice import converted, recalculated
from tests.support.reports import edited, grid, loan_cell, reported, table, varied_loans
from xlcredit.errors import InputError
from xlcredit.report import seal
from xlcredit.report.verify import verify

HISTORY = [["loan_id", "2025-01", "2025-02", "2025-03"], ["00001", "A", "A", "D"], ["00002", "A", "A", "A"]]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    loans = varied_loans(60)
    loans[0]["borrower_id"], loans[1]["borrower_id"] = "bell\x07", "<r>x</r>"
    return reported(
        tmp_path_factory.mktemp("report"), loans, "tier1_capital = 5e5\nother_rwa = 0", HISTORY
    ).report


def differences(path):
    return [str(difference) for difference in verify(path).differences]


def test_a_report_that_was_only_opened_and_saved_passes(report, tmp_path):
    assert differences(report) == []
    assert differences(edited(report, lambda book: None)) == []
    assert differences(converted(report, "xlsx", tmp_path)) == []
    assert differences(recalculated(report, tmp_path)) == []


def test_one_changed_balance_is_named_first_and_fails_the_command(report, tmp_path):
    def change(book):
        loan_cell(book, "Balance", 3).value += 0.01

    changed = recalculated(edited(report, change), tmp_path)
    done = xlcredit("verify", changed)
    assert done.returncode == 1
    assert done.stdout.startswith('Loans!H8 "Balance": changed from')
    assert 'Summary!B6 "Exposure": it shows' in done.stdout
    assert xlcredit("verify", report).returncode == 0


def rearranged(order):
    """As a spreadsheet sorts or deletes rows: each formula goes on reading its own row."""

    def change(book):
        sheet, top = book["Loans"], loan_cell(book, "Balance").row
        rows = [
            [(cell.value, cell.data_type, cell.coordinate) for cell in row] for row in sheet.iter_rows(top)
        ]
        sheet.delete_rows(top, len(rows))
        for number, row in enumerate(order(rows), top):
            for column, (value, kind, origin) in enumerate(row, 1):
                cell = sheet.cell(number, column)
                cell.value = (
                    Translator(value, origin).translate_formula(cell.coordinate) if kind == "f" else value
                )
                cell.data_type = kind

    return change


def test_sorted_loans_pass_and_a_deleted_one_is_named(report):
    assert differences(edited(report, rearranged(reversed))) == []
    (found,) = differences(edited(report, rearranged(lambda rows: rows[:5] + rows[6:])))
    assert found.startswith('Loans: loan "00005" from row 7 of the file is missing.')


def overwrite(name, value):
    def change(book):
        ((sheet, cells),) = book.defined_names[name].destinations
        book[sheet][cells.replace("$", "").partition(":")[0]] = value

    return change


def repoint(book):
    book.defined_names["Class_Rate"].attr_text = book.defined_names["Class_Net"].attr_text


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (overwrite("Class_Rate", 0.005), "changed from 0.01 to 0.005"),
        (overwrite("Provision", 1), "the formula was =SUM(Class_Provision); it is now 1."),
        (overwrite("Loan_ECL", "=0"), "it is now =0"),
        (overwrite("Tail_VaR", 1), "it shows 1, but the report's own inputs give"),
        (overwrite("Moves_Seen", 9), "it shows 9"),
        (overwrite("Loan_Balance", None), "to blank"),
        (lambda book: book["Loans"].append(["extra"]), 'changed from blank to "extra"'),
        (lambda book: book["Summary"].delete_rows(book["Summary"].max_row), "to blank"),
        (lambda book: book.remove(book["Loss"]), "Loss: the sheet is missing"),
        (repoint, "Name Class_Rate"),
        (lambda book: book.create_sheet("Summary (final)", 0), "Summary (final): the sheet is not part"),
    ],
)
def test_each_kind_of_edit_is_named(report, change, words):
    (found, *_) = differences(edited(report, change))
    assert words in found


def test_a_cached_result_that_was_tampered_with_is_named(report, tmp_path):
    value = repr(grid(report, "Summary")[5][1])[:6].encode()
    with zipfile.ZipFile(report) as source, zipfile.ZipFile(tmp_path / "forged.xlsx", "w") as copy:
        for name in source.namelist():
            content = source.read(name)
            copy.writestr(
                name,
                content.replace(b"<v>" + value, b"<v>1" + value) if name.endswith("/sheet1.xml") else content,
            )
    assert differences(tmp_path / "forged.xlsx")[0].startswith('Summary!B6 "Exposure": it shows')


def test_a_figure_forged_before_sealing_is_caught_by_computing_it_again(tmp_path, monkeypatch):
    def forging(report):
        at = report.workbook.names["Tail_ES"]
        report.sheet(at.sheet).cells[at.top, at.left].content = 7.0
        seal.seal(report)

    monkeypatch.setattr("xlcredit.report.job.seal", forging)
    (found,) = differences(reported(tmp_path, varied_loans(20)).report)
    assert "it shows 7," in found


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda book: book.remove(book["Seal"]), "not an xlcredit report"),
        (lambda book: book["Seal"].cell(3, 2, "AAAA"), "damaged"),
        (lambda book: book["Seal"].cell(2, 2, 99), "later xlcredit"),
    ],
)
def test_a_report_without_a_usable_seal_is_refused(report, change, message):
    with pytest.raises(InputError, match=message):
        verify(edited(report, change))


def test_the_annex_is_checked_row_by_row(tmp_path):
    written = reported(tmp_path, varied_loans(60), "detail_limit = 10")
    assert differences(written.report) == []
    lines = written.annex.read_text(encoding="utf-8").splitlines()
    assert len(lines) == 61
    balance = str(varied_loans(60)[4]["balance"])
    written.annex.write_text("\n".join(lines).replace(f",{balance},", ",1,", 1), encoding="utf-8")
    found = differences(written.report)
    assert "its hash is not the report's" in found[0]
    assert 'row 6, "Exposure"' in found[1]
    written.annex.write_text("nothing,here")
    assert "no longer be read" in differences(written.report)[1]
    written.annex.unlink()
    with pytest.raises(InputError, match="Put that file in the same folder"):
        verify(written.report)


def test_a_new_report_replaces_its_own_annex_and_no_other(tmp_path):
    first = reported(tmp_path, varied_loans(30), "detail_limit = 10")
    bystander = table(tmp_path / "report-annex-000000000000.csv", [["kept"]])
    second = reported(tmp_path, varied_loans(31), "detail_limit = 10")
    assert set(tmp_path.glob("*annex*")) == {bystander, second.annex} != {bystander, first.annex}


def test_the_same_inputs_give_the_same_figures_in_any_order(tmp_path):
    runs = []
    for loans in (varied_loans(), varied_loans(), varied_loans()[::-1]):
        done = xlcredit("report", table(tmp_path / "loans.csv", loans), "--json", cwd=tmp_path)
        assert (done.returncode, done.stderr) == (0, "")
        runs.append(json.loads(done.stdout))
    assert runs[0] == runs[1]
    for key in ("exposure", "provision", "irb_capital", "ecl", "var", "es"):
        assert runs[2][key] == pytest.approx(runs[0][key], rel=1e-12)
