import json
import re
import shutil
import zipfile
from pathlib import Path

import pytest
from openpyxl.formula.translate import Translator
from openpyxl.styles import Font

from tests.support import xlcredit
from tests.support.libreoffice import converted, recalculated
from tests.support.reports import edited, grid, loan_cell, reported, table, varied_loans
from tests.support.workbooks import patched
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
            [(cell.value, cell.data_type, cell.coordinate, cell.number_format) for cell in row]
            for row in sheet.iter_rows(top)
        ]
        sheet.delete_rows(top, len(rows))
        for number, row in enumerate(order(rows), top):
            for column, (value, kind, origin, form) in enumerate(row, 1):
                cell = sheet.cell(number, column)
                cell.value = (
                    Translator(value, origin).translate_formula(cell.coordinate) if kind == "f" else value
                )
                cell.data_type, cell.number_format = kind, form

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


def restyle(name, **style):
    def change(book):
        ((sheet, cell),) = book.defined_names[name].destinations
        for part, value in style.items():
            setattr(book[sheet][cell.replace("$", "")], part, value)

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
        (
            restyle("NPL_Ratio", number_format="0.00%,"),
            '"Non-performing share of exposure": its number format',
        ),
        (restyle("Provision", font=Font(color="FFFFFF")), "too small or too faint"),
        (
            lambda book: setattr(book["Loans"].row_dimensions[9], "hidden", True),
            "Loans!9:9: the row is hidden",
        ),
        (
            lambda book: setattr(book["Summary"].column_dimensions["B"], "hidden", True),
            "the column is hidden",
        ),
        (
            lambda book: setattr(book["Data quality"], "sheet_state", "hidden"),
            "Data quality: the sheet is hidden",
        ),
        (lambda book: book.create_sheet("Summary (final)", 0), "Summary (final): the sheet is not part"),
    ],
)
def test_each_kind_of_edit_is_named(report, change, words):
    (found, *_) = differences(edited(report, change))
    assert words in found


def test_a_filter_is_named_once_with_how_to_clear_it(report, tmp_path):
    def filter_loans(book):
        sheet, first = book["Loans"], loan_cell(book, "Balance")
        sheet.auto_filter.add_filter_column(0, [sheet.cell(first.row + 1, 1).value])
        for row in (first.row, *range(first.row + 2, first.row + 60)):
            sheet.row_dimensions[row].hidden = True

    filtered = edited(report, filter_loans)
    for path in (filtered, converted(filtered, "xlsx", tmp_path)):
        (found,) = differences(path)
        assert found.startswith("Loans: a filter hides 59 rows. To clear it in Excel, choose Data > Clear")


TEXT_BOX = (
    "<xdr:twoCellAnchor><xdr:from><xdr:col>1</xdr:col><xdr:colOff>0</xdr:colOff><xdr:row>5</xdr:row>"
    "<xdr:rowOff>0</xdr:rowOff></xdr:from><xdr:to><xdr:col>2</xdr:col><xdr:colOff>0</xdr:colOff><xdr:row>6</xdr:row>"
    "<xdr:rowOff>0</xdr:rowOff></xdr:to><xdr:sp/><xdr:clientData/></xdr:twoCellAnchor>"
)


@pytest.mark.parametrize(
    ("part", "old", "new", "words"),
    [
        ("xl/drawings/drawing1.xml", "</xdr:wsDr>", TEXT_BOX + "</xdr:wsDr>", "Summary!B6"),
        ("xl/charts/chart1.xml", "$F$", "$D$", '"Provision by class" has a changed'),
    ],
)
def test_a_text_box_and_a_changed_chart_are_named(report, tmp_path, part, old, new, words):
    with zipfile.ZipFile(report) as package:
        sources = re.findall(r"<c:f>.*?(\$[A-Z]\$)", package.read("xl/charts/chart1.xml").decode())
    (tmp_path / "changed.xlsx").write_bytes(
        patched(report.read_bytes(), (part, old.replace("$F$", sources[-1]), new))
    )
    (found,) = differences(tmp_path / "changed.xlsx")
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


def test_a_rerun_keeps_the_earlier_annex_so_that_a_saved_copy_still_verifies(tmp_path):
    first = reported(tmp_path, varied_loans(30), "detail_limit = 10")
    saved = Path(shutil.copy(first.report, tmp_path / "november.xlsx"))
    second = reported(tmp_path, varied_loans(31), "detail_limit = 10")
    assert first.annex != second.annex
    assert differences(saved) == differences(second.report) == []


def test_drafts_and_annexes_are_no_more_readable_than_the_report(tmp_path, monkeypatch):
    reported(tmp_path, varied_loans(30)).report.chmod(0o600)
    seen = set()

    def watching(report):
        seen.update(path.stat().st_mode for path in tmp_path.iterdir() if "report" in path.name)
        seal.seal(report)

    monkeypatch.setattr("xlcredit.report.job.seal", watching)
    written = reported(tmp_path, varied_loans(31), "detail_limit = 10")
    assert seen == {written.report.stat().st_mode} == {written.annex.stat().st_mode}


def test_a_report_made_again_from_changed_loans_fails_only_against_the_export(tmp_path, run):
    loans = varied_loans(30)
    export = table(tmp_path / "export.csv", loans)
    assert verify(reported(tmp_path, loans).report, [export]).differences == []
    loans[4]["days_past_due"] = 77
    forged = reported(tmp_path, loans[:-1]).report
    code, said, _ = run("verify", forged)
    assert (code, "--loans" in said) == (0, True)
    code, said, _ = run("verify", forged, "--loans", export)
    assert (code, "row 6" in said, "the report has 77" in said, '"00029"' in said) == (1, True, True, True)


def test_the_same_inputs_give_the_same_figures_in_any_order(tmp_path):
    runs = []
    for loans in (varied_loans(), varied_loans(), varied_loans()[::-1]):
        done = xlcredit("report", table(tmp_path / "loans.csv", loans), "--json", cwd=tmp_path)
        assert (done.returncode, done.stderr) == (0, "")
        runs.append(json.loads(done.stdout))
    assert runs[0] == runs[1]
    for key in ("exposure", "provision", "irb_capital", "ecl", "var", "es"):
        assert runs[2][key] == pytest.approx(runs[0][key], rel=1e-12)
