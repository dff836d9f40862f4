"""What survives a calculation, and which files are refused."""

import io
import random
import re

import openpyxl
import pytest
import xlsxwriter

from tests.support.libreoffice import converted
from tests.support.workbooks import book, column, parts, patched, saved, shown
from xlcredit import _limits
from xlcredit.errors import InputError, OutputError, XlcreditError
from xlcredit.headless import _book, calculate, calculate_file
from xlcredit.udfs import BASEL_CAPITAL

SHEET, CHART = "xl/worksheets/sheet1.xml", "xl/charts/chart1.xml"
SMALL = saved(book({"A1": 2, "B1": "=A1*2"}))


@pytest.fixture
def dressed():
    """A workbook with a chart, a chart sheet, styles, validation, a rule, a comment and protection."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as workbook:
        sheet = workbook.add_worksheet("S")
        sheet.write_column("A1", [0.01, 0.02], workbook.add_format({"num_format": "0.0%", "bold": True}))
        sheet.write_column("B1", ["Normal", "Watch"])
        sheet.write_dynamic_array_formula("C1:C2", "=BASEL_CAPITAL(A1:A2,0.45,1000)")
        sheet.data_validation("A1:A2", {"validate": "decimal", "criteria": "<", "value": 1})
        sheet.conditional_format("C1:C2", {"type": "data_bar"})
        sheet.write_comment("A1", "One year")
        sheet.protect()
        charts = [workbook.add_chart({"type": "column"}) for _ in range(2)]
        charts[0].add_series({"categories": "=S!$B$1:$B$2", "values": "=S!$C$1:$C$2"})
        charts[1].add_series({"values": "=S!$A$1:$A$2"})
        sheet.insert_chart("E1", charts[0])
        workbook.add_chartsheet().set_chart(charts[1])
    return content.getvalue()


def test_all_but_the_values_is_kept(dressed):
    before, after = parts(dressed), parts(calculate(dressed).content)
    assert list(before) == list(after)
    assert {name for name in before if before[name] != after[name]} == {SHEET, CHART, "xl/workbook.xml"}
    assert before["xl/workbook.xml"].count(b"/>") == after["xl/workbook.xml"].count(b"/>")
    assert before[SHEET].partition(b"</sheetData>")[2] == after[SHEET].partition(b"</sheetData>")[2]
    assert re.findall(rb'<c r="\w+"(?: s="\d+")?', before[SHEET]) == re.findall(
        rb'<c r="\w+"(?: s="\d+")?', after[SHEET]
    )


def test_a_charts_own_points_follow_the_cells(dressed):
    content = calculate(dressed, {"S!A2": "5%", "S!B2": "Loss"}).content
    (series,) = openpyxl.load_workbook(io.BytesIO(content))["S"]._charts[0].series
    assert [float(point.v) for point in series.val.numRef.numCache.pt] == [
        BASEL_CAPITAL(pd, 0.45, 1000) for pd in (0.01, 0.05)
    ]
    assert [point.v for point in series.cat.strRef.strCache.pt] == ["Normal", "Loss"]


def test_a_chart_may_read_a_spill_by_name(dressed):
    name = '</sheets><definedNames><definedName name="Capital">_xlfn.ANCHORARRAY(S!$C$1)</definedName></definedNames>'
    named = patched(dressed, ("xl/workbook.xml", "</sheets>", name), (CHART, "S!$C$1:$C$2", "[0]!Capital"))
    assert repr(BASEL_CAPITAL(0.02, 0.45, 1000)).encode() in parts(calculate(named).content)[CHART]


def test_a_workbook_saved_by_libreoffice(tmp_path):
    cells = column("A", [0.01, 0.02]) | {"B1": "=BASEL_CAPITAL(A1,0.45,1000)", "B2": "=IF(TRUE(),B1*2)"}
    book(cells).save(tmp_path / "in.xlsx")
    got = shown(calculate(converted(tmp_path / "in.xlsx", "xlsx", tmp_path / "saved")).content)
    assert got["B2"] == 2 * BASEL_CAPITAL(0.01, 0.45, 1000)


def test_macros_are_kept_and_never_run(tmp_path):
    content = patched(
        SMALL,
        (
            "[Content_Types].xml",
            "vnd.openxmlformats-officedocument.spreadsheetml.sheet.main",
            "vnd.ms-excel.sheet.macroEnabled.main",
        ),
        (SHEET, "A1*2", "MyMacro(A1)"),
        added={"xl/vbaProject.bin": b"macros"},
    )
    (tmp_path / "in.xlsm").write_bytes(content)
    with pytest.raises(OutputError, match=r"Name it out\.xlsm"):
        calculate_file(tmp_path / "in.xlsm", tmp_path / "out.xlsx")
    result = calculate_file(tmp_path / "in.xlsm", tmp_path / "out.xlsm")
    assert parts((tmp_path / "out.xlsm").read_bytes())["xl/vbaProject.bin"] == b"macros"
    assert "MYMACRO" in result.errors[0].reason


def test_an_entity_in_the_xml_is_not_read(tmp_path):
    (tmp_path / "other.txt").write_text("not for the workbook")
    entity = f'<!DOCTYPE worksheet [<!ENTITY x SYSTEM "{(tmp_path / "other.txt").as_uri()}">]><worksheet'
    with pytest.raises(InputError, match="damaged"):
        calculate(patched(SMALL, (SHEET, "<worksheet", entity), (SHEET, "<v>2</v>", "<v>&x;</v>")))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "damaged"),
        (b"pd,lgd\n1,2\n", "not a workbook"),
        (SMALL[:-200], "damaged"),
        (patched(SMALL, (SHEET, "</sheetData>", "")), "damaged"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "has a password"),
        (b"\xd0\xcf\x11\xe0 an xls file", r"not an \.xlsx"),
        (
            patched(SMALL, ("xl/workbook.xml", "<calcPr", '<calcPr fullPrecision="0"')),
            "precision as displayed",
        ),
    ],
    ids=["empty", "csv", "cut short", "bad xml", "password", "xls", "precision"],
)
def test_files_that_are_refused(content, message, tmp_path):
    (tmp_path / "in.xlsx").write_bytes(content)
    with pytest.raises(InputError, match=rf"in\.xlsx.*{message}"):
        calculate_file(tmp_path / "in.xlsx", tmp_path / "out.xlsx")
    assert not (tmp_path / "out.xlsx").exists()


def test_a_missing_input_and_an_output_that_is_the_input(tmp_path):
    with pytest.raises(InputError, match="no file"):
        calculate_file(tmp_path / "in.xlsx", tmp_path / "out.xlsx")
    (tmp_path / "in.xlsx").write_bytes(SMALL)
    with pytest.raises(OutputError, match="also an input"):
        calculate_file(tmp_path / "in.xlsx", tmp_path / "in.xlsx")


@pytest.mark.parametrize(("module", "limit"), [(_limits, "UNPACKED_BYTES"), (_book, "MOST_CELLS")])
def test_limits(module, limit, monkeypatch):
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(InputError, match="past the limit"):
        calculate(SMALL)


def test_any_damage_to_the_xml_gives_a_result_or_a_message(dressed):
    chance = random.Random(1)
    outcomes = set()
    for _ in range(150):
        part = chance.choice(
            [SHEET, SHEET, CHART, "xl/workbook.xml", "xl/metadata.xml", "xl/_rels/workbook.xml.rels"]
        )
        old = chance.choice(re.findall(r' [\w:]+="[^"]*"|>[^<\n]+<', parts(dressed)[part].decode()))
        junk = chance.choice(["", "0", "-1", "x", "A0", "ZZZZ9", "B2:A1", "1e999"])
        new = f">{junk}<" if old.startswith(">") else chance.choice(["", f'{old.partition("=")[0]}="{junk}"'])
        try:
            outcomes.add(
                type(calculate(patched(dressed, (part, old, new)), {"S!D9": 1}, freeze=True).content)
            )
        except XlcreditError:
            outcomes.add(XlcreditError)
    assert outcomes == {bytes, XlcreditError}
