import csv
import io

import numpy as np
import openpyxl
import pyarrow as pa
import pytest
from python_calamine import CalamineWorkbook

from xlcredit.sheets import COUNT, TEXT, Area, Book, Chart, Fact, Formula, LongColumn, Series, to_bytes
from xlcredit.sheets.calculating import calculate
from xlcredit.sheets.csv_files import as_written, write_csv

AWKWARD = [
    "=1+1",
    "@SUM(A1)",
    "+254 700",
    "-x",
    "'quoted",
    "{=A1}",
    "<r><t>x</t></r>",
    "mailto:a",
    "00123",
    "قرض",
]


def opened(book, **options):
    return openpyxl.load_workbook(io.BytesIO(to_bytes(book)), **options)


def test_references():
    area = Area("Data quality", 4, 26, 3, 2)
    assert str(area) == "'Data quality'!$AA$5:$AB$7"
    assert area.cell(1, 1).here == "AB6"
    assert area.with_header.here == "AA4:AB7"


def test_text_stays_text_in_a_sheet():
    book = Book("Test", "report", 1)
    book.page("Short").table(["Name"], [[text] for text in AWKWARD], [TEXT])
    book.page("Long").long_table([LongColumn("Name", AWKWARD, TEXT)])
    for sheet in opened(book):
        assert [(cell.value, cell.data_type) for cell in sheet["A"][1:]] == [(text, "s") for text in AWKWARD]


def test_a_long_table_holds_what_a_short_one_does(monkeypatch):
    """The short one is XlsxWriter's own work, and calamine reads both."""
    monkeypatch.setattr("xlcredit.sheets.long_tables._PIECE_ROWS", 4)
    values = [
        " a & <b> ",
        "_x0041_",
        "bell\x07\x00",
        "two\nlines",
        "\ud800",
        0.1,
        7,
        None,
        np.nan,
        np.float64(1e-30),
        "z",
    ]
    book = Book("Test", "report", 1)
    rows = [[value, Formula('=IF(A{r}<1,"&",A{r})', "&")] for value in values]
    book.page("Short").table(["Value", "Test"], rows, [TEXT])
    book.page("Long").long_table(
        [
            LongColumn("Value", values, TEXT),
            LongColumn("Test", ["&"] * len(values), TEXT, '=IF(A{r}<1,"&",A{r})'),
        ]
    )
    read = CalamineWorkbook.from_filelike(io.BytesIO(to_bytes(book)))
    assert read.get_sheet_by_name("Long").to_python() == read.get_sheet_by_name("Short").to_python()
    short, long = opened(book)
    assert long.dimensions == short.dimensions
    assert [(c.value, c.style_id) for c in long["B"]] == [(c.value, c.style_id) for c in short["B"]]


def test_text_stays_text_in_a_csv_file(tmp_path):
    write_csv(tmp_path / "a.csv", ["=Name", "Amount"], [AWKWARD, np.array([-1.5, np.nan] * 5)])
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        names, amounts = zip(*csv.reader(file), strict=True)
    assert not any(name[0] in "=+-@" for name in names)
    assert as_written(pa.array(names)).to_pylist() == ["=Name", *AWKWARD]
    assert amounts[1:3] == ("-1.5", "")


def test_formulas_are_cached_and_columns_fit_their_results():
    book = Book("Test", "report", 3)
    page = book.page("Totals", "Totals")
    page.facts([Fact("Rate", 0.5, name="Rate"), Fact("Label", Formula('="Rate"&SUM(Amounts)'), name="Label")])
    rows = [["a", Formula("=Rate*SUM(Amounts)*1E12")], ["b", 2]]
    body = page.table(["Item", "Value"], rows, [TEXT, COUNT], total=["Total", Formula("=SUM({column})")])
    page.chart(Chart("column", "Values", [Series("Value", body.column(0), body.column(1))]))
    book.page("Detail").long_table([LongColumn("Amount", [4.0, 6.0], name="Amounts")])
    calculate(book)
    written = opened(book, data_only=True)
    sheet = written["Totals"]
    assert (sheet["B3"].value, sheet["B7"].value) == ("Rate10", 5e12 + 2)
    assert sheet.column_dimensions["B"].width > len("5,000,000,000,002")
    assert written.custom_doc_props["xlcredit format"].value == 3


def test_a_formula_that_fails_is_never_cached():
    book = Book("Test", "report", 1)
    book.page("Totals").facts([Fact("Ratio", Formula("=1/0"))])
    with pytest.raises(ArithmeticError, match="1/0"):
        calculate(book)


@pytest.mark.parametrize(
    "names",
    [["Loan_Class"], ["default_curves"], ["Xlcredit_why"], ["PD1"], ["r2c3"], ["2nd"], ["LGD", "lgd"]],
)
def test_a_name_that_hides_a_function_or_that_excel_refuses_is_not_written(names):
    book = Book("Names", "report", 1)
    cell = book.page("Sheet").put(0, 0, 1)
    for name in names:
        book.define(name, cell)
    with pytest.raises(ValueError, match=names[-1]):
        to_bytes(book)
