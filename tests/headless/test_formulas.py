"""What a formula may say, and what becomes of one that we cannot calculate."""

import datetime as dt

import pytest
from openpyxl.utils.cell import get_column_letter
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.formula import DataTableFormula
from openpyxl.worksheet.table import Table

from tests.support import public_data
from tests.support.workbooks import book, column, parts, patched, reasons, saved, shown, values
from xlcredit.headless import calculate
from xlcredit.udfs import BASEL_CAPITAL
from xlcredit.udfs._declare import FUNCTIONS

ONE_LOAN = BASEL_CAPITAL(0.01, 0.45, 1000)
SHEET = "xl/worksheets/sheet1.xml"


@pytest.mark.parametrize("name", sorted(FUNCTIONS))
def test_every_function_gives_its_known_answer(name):
    example, cells, ranges = FUNCTIONS[name].example, {}, []
    for number, argument in enumerate(example.arguments):
        rows = argument if isinstance(argument, list | tuple) else [argument]
        rows = [row if isinstance(row, list | tuple) else [row] for row in rows]
        for i, row in enumerate(rows, 1):
            cells |= {f"In{number}!{get_column_letter(j)}{i}": cell for j, cell in enumerate(row, 1)}
        ranges.append(f"'In{number}'!A1:{get_column_letter(max(map(len, rows)))}{len(rows)}")
    got = values(cells | {"A1": f"={name}({','.join(ranges)})"})
    row, across = example.at
    assert got[f"{get_column_letter(across + 1)}{row + 1}"] == pytest.approx(
        example.expected, abs=example.tolerance
    )


@pytest.mark.parametrize("link", ["", "[1]!", "_xludf.", "'C:\\Add ins\\xlcredit.xlam'!", "xlcredit.xlam!"])
def test_calls_as_excel_saves_them(link):
    assert values({"A1": f"={link}basel_capital( 1%, 0.45, 1000 )"})["A1"] == ONE_LOAN


def test_a_skipped_argument_is_not_zero():
    got = values(
        {"A1": '=BASEL_CAPITAL(0.01,0.45,1000,"corporate",,"basel2")', "A2": "=BASEL_CAPITAL(0.01,,9)"}
    )
    assert got == {"A1": BASEL_CAPITAL(0.01, 0.45, 1000, "corporate", None, "basel2"), "A2": "#N/A"}


def test_a_blank_row_stays_blank_and_a_bad_row_fails_alone():
    cells = column("A", [0.01, None, 2.5, "=1/0"]) | {"C1": "=BASEL_CAPITAL(A1:A4,0.45,1000)"}
    cells |= {
        "D1": "=XLCREDIT_WHY(C1)",
        "D3": "=XLCREDIT_WHY(C3)",
        "E1": "=XLCREDIT_WHY(C1#)",
        "F1": "=COUNT(C1#)",
    }
    cells |= {"Other!A1": "=XLCREDIT_WHY(INDEX(S!C1#,3))", "G1": "=IF(TRUE,2*BASEL_CAPITAL(0.01,45,1))"}
    result = calculate(saved(book(cells)))
    got, why = shown(result.content), reasons(result)
    assert [got.get(f"C{row}") for row in (1, 2, 3, 4)] == [ONE_LOAN, None, "#NUM!", "#DIV/0!"]
    assert (got["F1"], got.get("D1")) == (1, None)
    assert "2.5 is above 100%" in got["D3"]
    assert (
        got["D3"] == got["E3"] == shown(result.content, "Other")["A1"] == why["S!C3"].removeprefix("#NUM! ")
    )
    assert "45 is above 100%" in why["S!G1"]
    assert list(why) == ["S!G1", "S!C3", "S!A4", "S!C4"]


def test_index_into_a_failed_call_keeps_the_reason():
    result = calculate(saved(book({"A1": "=INDEX(BASEL_CAPITAL(2.5,0.45,1000),6,4)"})))
    assert reasons(result)["S!A1"].startswith("#NUM! pd: 2.5 is above 100%")


def test_why_around_the_call_itself():
    assert "2.5 is above 100%" in values({"A1": "=XLCREDIT_WHY(BASEL_CAPITAL(2.5,0.45,1))"})["A1"]


def test_a_matrix_is_fit_for_mmult_and_a_forecast_can_be_filled_down():
    cells = {
        "A1": 0.9,
        "B1": 0.1,
        "A2": 0,
        "B2": 1,
        "D1": 1,
        "E1": 0,
        "G1": "=MMULT(D1:E1,SEMIMARKOV_PHI(A1:B2,24))",
    }
    got = values(cells | {f"D{row + 1}": f"=MMULT(D{row}:E{row},$A$1:$B$2)" for row in range(1, 25)})
    assert [got["G1"], got["H1"], got["D25"], got["E25"]] == pytest.approx([0.9**24, 1 - 0.9**24] * 2)


def test_names_of_every_kind():
    names = {
        "Rate": "0.5",
        "Loans": "S!$A$1:$A$3",
        "Capital": "BASEL_CAPITAL(0.01,0.45,1000)",
        "Beside": "S!$A1",
        "First": "OFFSET(Loans,0,0,2,1)",
        "Mine": "1",
    }
    formulas = [
        "=rate*2",
        "=Beside",
        "=Capital",
        "=SUM(First)",
        "=Mine",
        '=SUM(INDIRECT("Loans"))',
        "=LET(Rate,7,Rate)",
    ]
    workbook = book(column("A", [1, 2, 3]) | column("C", formulas), names)
    workbook["S"].defined_names["Mine"] = DefinedName("Mine", attr_text="2")
    got = shown(calculate(saved(workbook)).content)
    assert [got[f"C{row}"] for row in range(1, 8)] == [1, 2, ONE_LOAN, 3, 2, 6, 7]


def test_tables():
    cells = column("A", ["Loan [PD]", 0.01, 0.02]) | column("B", ["Balance", 1000, 500])
    cells |= column("C", ["K", "=BASEL_CAPITAL(Loans[[#This Row],[Loan '[PD']]],0.45,[@Balance])", 0])
    totals = ["=SUM(Loans[balance])", "=ROWS(Loans[#All])", "=COLUMNS(Loans[[Balance]:[K]])", "=ROWS(Loans)"]
    workbook = book(cells | column("E", totals))
    workbook["S"].add_table(Table(displayName="Loans", ref="A1:C3"))
    got = shown(calculate(saved(workbook)).content)
    assert [got[cell] for cell in ("C2", "E1", "E2", "E3", "E4")] == [ONE_LOAN, 1500, 3, 2, 2]


def test_shared_formulas_move_with_their_cell():
    content = patched(
        saved(book({"A1": 1, "A2": 2, "B1": '=A1+$A$1&"A1{}"', "B2": "=0", "C2": "=0"})),
        (SHEET, "<f>A1", '<f t="shared" ref="B1:C2" si="0">A1'),
        (SHEET, "<f>0</f>", '<f t="shared" si="0"/>'),
    )
    got = shown(calculate(content).content)
    assert (got["B1"], got["B2"], got["C2"]) == ("2A1{}", "3A1{}", "#VALUE!")


def test_cells_and_rows_without_addresses():
    content = saved(book({"A1": 2, "B1": "=A1*2"}))
    bare = patched(content, (SHEET, ' r="A1"', ""), (SHEET, ' r="B1"', ""), (SHEET, ' r="1"', ""))
    assert shown(calculate(bare).content) == {"A1": 2, "B1": 4}


def test_the_1904_date_system():
    workbook = book({"A1": dt.date(2024, 2, 29), "B1": "=YEAR(A1)", "B2": "=DATE(1904,1,2)", "B3": "=A2-A1"})
    workbook.epoch = CALENDAR_MAC_1904
    got = shown(calculate(saved(workbook), {"S!A2": "2024-03-02"}).content)
    assert (got["B1"], got["B2"], got["B3"]) == (2024, 1, 2)


@pytest.mark.parametrize(
    ("formula", "named"),
    [
        ("=IFERROR(BLOOMBERG(1),0)", "BLOOMBERG"),
        ("=IFERROR(Nowhere,0)", "Nowhere"),
        ("=IFERROR([1]Rates!A1,0)", "another workbook"),
        ("='C:\\Rates\\[rates.xlsx]Rates'!A1", "another workbook"),
        ('=WEBSERVICE("x")', "WEBSERVICE"),
        ("=IFERROR(Gone!A1,0)", "no sheet"),
        ("=IFERROR(SUM(C1:C3 C2:D2),0)", "intersection"),
        ("=IFERROR(SUM((C1,C2)),0)", "joins ranges"),
        (f"=BASEL_CAPITAL({'1,' * 40}1)", "too many arguments"),
        ("=XLCREDIT_WHY()", "address of a cell"),
        ("=SUM(1;2)", "semicolons"),
        ("=SUM(1", "bracket"),
        ("=1+*", "cannot be read"),
        ("=Loop", "by way of itself"),
        ("=IFERROR(A1+1,0)", "circular"),
        (DataTableFormula("A1:A2", r1="C1"), "data table"),
    ],
)
def test_what_cannot_be_calculated_is_named_and_the_rest_goes_on(formula, named):
    result = calculate(saved(book({"A1": formula, "B1": "=1+1"}, {"Loop": "Loop+1"})))
    assert named in reasons(result)["S!A1"]
    assert not result.errors[0].calculated
    got = shown(result.content)
    assert got["A1"].startswith("#")
    assert got["B1"] == 2


def test_a_stale_value_never_survives():
    stale = patched(saved(book({"A1": "=BLOOMBERG(1)", "B1": "=A1+1"})), (SHEET, "<v></v>", "<v>7</v>"))
    content = calculate(patched(stale, ("xl/workbook.xml", ' fullCalcOnLoad="1"', ""))).content
    assert shown(content) == {"A1": "#NAME?", "B1": "#NAME?"}
    assert b'fullCalcOnLoad="1"' in parts(content)["xl/workbook.xml"]


def test_a_real_workbook_gives_the_values_that_excel_saved():
    path = public_data("sovereign_ratings.xlsx")
    result = calculate(path)
    assert result.formulas == 36_493
    ours = shown(result.content, "Information")
    excels = shown(path.read_bytes(), "Information")
    assert ours.keys() == excels.keys()
    assert [
        cell for cell in ours if ours[cell] != excels[cell] and ours[cell] != pytest.approx(excels[cell])
    ] == []
