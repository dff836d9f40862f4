"""Excel's own functions and operators, against LibreOffice and against answers worked out from Excel's rules."""

import math
import re
from pathlib import Path

import pytest
from openpyxl.worksheet.filters import FilterColumn, Filters

from tests.support.libreoffice import recalculated
from tests.support.workbooks import book, column, reasons, saved, shown, values
from xlcredit.headless import calculate
from xlcredit.headless._natives import ONE_VALUE, SIGNATURES, expectations

LINES = Path(__file__).with_name("natives.txt").read_text(encoding="utf-8").splitlines()[1:]
FORMULAS = [formula for line in LINES if line for formula in line.split(" | ")]
DATA = (
    column("A", [10, 20, 20, 30, 45, 60])
    | column("B", ["Normal", "Watch", "watch", "Loss", "A*", "Watch"])
    | column("C", [3, "7", None, '=""', "x"])
    | column("D", [1, 2, 3.5, 5, 8, 13])
    | column("E", ["=NA()", 4])
    | column("F", [1, None, 4, 3, 9, 7])
    | column("G", [2, 5, 3, None, 8, 1])
    | column("H", [45322, 45351, 45747])
    | column("I", [-100, 30, 90])
)
NEWER = re.compile(
    r"\b(?!ERROR|TYPE)([A-Z]+\.[A-Z0-9.]+|CONCAT|TEXTJOIN|IFS|IFNA|SWITCH|XOR|M..IFS|DAYS|ISOWEEKNUM|UNICHAR|UNICODE"
    r"|NUMBERVALUE|RRI|GAMMA)\("
)
# LibreOffice 7.4 lacks these functions, or departs from Excel on them. Rows are separated by ";".
BY_EXCELS_RULES = {
    "POWER(-8,1/3)": "#NUM!",
    "SQRT(-1)": "#NUM!",
    "NORMSINV(0)": "#NUM!",
    "LARGE(A1:A6,9)": "#NUM!",
    "MODE(D1:D6)": "#N/A",
    'VLOOKUP("20",A1:B6,2,FALSE)': "#N/A",
    '""&TRUE&1E+25': "TRUE1E+25",
    'SUM("3",TRUE)': "4",
    "PERCENTRANK(D1:D6,4)": "0.466",
    "SUMPRODUCT(A1:A6>15,D1:D6)": "0",
    'COUNTIF(A1:B6,"*")': "6",
    "MATCH(99,C1:C2)": "1",
    "SEQUENCE(2,2,5,10)": "5,15;25,35",
    "SEQUENCE(,2)": "1,2",
    "FILTER(A1:B4,A1:A4>15)": "20,Watch;20,watch;30,Loss",
    "FILTER({1,2,3},{1,0,1})": "1,3",
    "FILTER(A1:A2,A1:A2>99)": "#CALC!",
    'FILTER(A1:A2,A1:A2>99,"none")': "none",
    "FILTER(A1:A2,E1:E2)": "#N/A",
    'FILTER(A:A,B:B="loss")': "30",
    "UNIQUE(B1:B4)": "Normal;Watch;Loss",
    "UNIQUE(A1:A4,,TRUE)": "10;30",
    "SORT(F3:F6,,-1)": "9;7;4;3",
    "SORT(A3:B4,2)": "30,Loss;20,watch",
    "SORTBY(A1:A3,G1:G3)": "10;20;20",
    "TAKE(A1:B6,-1)": "60,Watch",
    "TAKE(A1:B2,,1)": "10;20",
    "DROP(A1:B2,1,1)": "Watch",
    "CHOOSECOLS(A1:D1,1,-1)": "10,1",
    "CHOOSEROWS(A1:B4,2)": "20,Watch",
    "HSTACK(A1:A2,D1:D2)": "10,1;20,2",
    "VSTACK(A1:B1,A4:B4)": "10,Normal;30,Loss",
    "TOCOL({1,2;3,4})": "1;2;3;4",
    "TOROW({1,2;3,4})": "1,2,3,4",
    'TEXTAFTER("a=b=c","=")': "b=c",
    'TEXTBEFORE("a=b=c","=",-1)': "a=b",
    'XLOOKUP("loss",B:B,A:A)': "30",
    'XLOOKUP(25,A1:A6,B1:B6,"none")': "none",
    "XLOOKUP(25,A1:A6,B1:B6)": "#N/A",
    "XLOOKUP(8,F1:F6,A1:A6,,-1)": "60",
    "XLOOKUP(8,F1:F6,A1:B6,,1)": "45,A*",
    "XLOOKUP(20,A1:A6,D1:D6,,0,-1)": "3.5",
    "XLOOKUP({10;30},A1:A6,D1:D6)": "1;5",
    "XLOOKUP({10;31},A1:A6,D1:D6,0)": "1;0",
    "XMATCH(3.5,F1:F6,1)": "3",
    "XMATCH(20,A1:A6)": "2",
    "LET(x,A1:A2,y,x*2,ROUND(y/3,0)+SUM(x))": "37;43",
    "CHOOSE({1,2},A1:A2,B1:B2)": "10,Normal;20,Watch",
    'IFS(A1:A2>15,"high",TRUE,"low")': "low;high",
    "SUMIF(B:B,UNIQUE(B1:B4),A:A)": "10;100;30",
    "INDEX(B1:B6,{4;1})": "Loss;Normal",
    "ROUND(BASEL_CAPITAL(0.01,0.45,{100000;200000}),-2)": "3700;7300",
    "ROUND(BASEL_CAPITAL(0.01,0.45,INDEX(A1:A6,1):INDEX(A1:A6,2)),1)": "0.4;0.7",
    "INDEX(A1:B6,IFRS9_STAGE(45),0)": "20,Watch",
    "INDEX(SEQUENCE(1,3,7),2)": "8",
    'MAX((A:A<>"")*ROW(A:A))': "6",
    'SUM(IF(B:B="loss",A:A))': "30",
    "SUM(IFS(A:A>45,D:D,TRUE,0))": "13",
    'VLOOKUP("loss",IF({1,0},B:B,A:A),2,FALSE)': "30",
    "TRUE>5": "True",
    'COUNTIF(C1:C5,"?*")': "2",
    "VLOOKUP(20,A1:B6,3,FALSE)": "#REF!",
    "INDEX(A1:A6,7)": "#REF!",
    "INDEX(SEQUENCE(2),3)": "#REF!",
    "INDEX(FILTER(A1:B2,A1:A2>99),2,2)": "#CALC!",
    "INDEX(BASEL_CAPITAL(0.01,0.45,E1:E2),0,1)*0": "#N/A;0",
    "SUM(A1:A2*ROW(A1:A2))": "50",
}


def alike(one, other):
    numbers = isinstance(one, int | float) and isinstance(other, int | float)
    return math.isclose(one, other, rel_tol=1e-10) if numbers else one == other


@pytest.fixture(scope="module")
def ours():
    got = values(DATA | column("K", [f"={formula}" for formula in FORMULAS]))
    return {formula: got.get(f"K{row}") for row, formula in enumerate(FORMULAS, 1)}


def test_libreoffice_agrees(ours, tmp_path):
    path = tmp_path / "natives.xlsx"
    book(DATA | column("K", ["=" + NEWER.sub(r"_xlfn.\1(", formula) for formula in FORMULAS])).save(path)
    theirs = shown(recalculated(path, tmp_path).read_bytes())
    pairs = {formula: (ours[formula], theirs.get(f"K{row}")) for row, formula in enumerate(FORMULAS, 1)}
    assert {formula: pair for formula, pair in pairs.items() if not alike(*pair)} == {}


@pytest.mark.parametrize(("formula", "expected"), BY_EXCELS_RULES.items())
def test_by_excels_rules(formula, expected):
    result = calculate(saved(book(DATA | {"K1": f"={formula}"})))
    got = shown(result.content) | {error.cell.removeprefix("S!"): error.code for error in result.errors}
    rows = [[str(got[cell]) for cell in (f"{c}{row}" for c in "KLMNO") if cell in got] for row in range(1, 9)]
    assert ";".join(",".join(row) for row in rows if row) == expected


def test_every_function_that_we_list_is_tried():
    tried = set(re.findall(r"([A-Z0-9.]+)\(", " ".join([*FORMULAS, *BY_EXCELS_RULES])))
    assert SIGNATURES.keys() - tried == set()


def test_a_function_given_an_array_works_on_each_cell(ours):
    calls = {}
    for formula in FORMULAS:
        found = re.fullmatch(r'([A-Z0-9.]+)\(((?:[^(){},"]|"[^"]*")+)(,[^(){}]*)?\)', formula)
        if (
            found
            and found[1] not in ("INDIRECT", "SUBTOTAL", "RANDBETWEEN")
            and expectations(found[1], 1) in ONE_VALUE
        ):
            calls[formula] = f"={found[1]}(IF({{1,1}},{found[2]}){found[3] or ''})"
    got = values(DATA | column("K", calls.values()))
    assert len(calls) > 200
    assert {formula: got.get(f"L{row}") for row, formula in enumerate(calls, 1)} == {
        f: ours[f] for f in calls
    }


def test_a_run_of_sheets():
    cells = {"Jan!A1": 1, "Feb!A1": 2, "Mar!A1": 4, "Apr!A1": 8, "A1": "=SUM(Jan:Mar!A1)"}
    assert values(cells) == {"A1": 7}


@pytest.mark.parametrize(("filtered", "expected"), [(False, [15, 13]), (True, [13, 13])])
def test_subtotal_leaves_out_hidden_rows_and_other_subtotals(filtered, expected):
    cells = column("A", ["Balance", 1, 2, 4, "=SUBTOTAL(9,A2:A4)", 8])
    workbook = book(cells | {"C1": "=SUBTOTAL(9,A2:A6)", "D1": "=SUBTOTAL(109,A:A)"})
    workbook["S"].row_dimensions[3].hidden = True
    if filtered:
        workbook["S"].auto_filter.ref = "A1:A6"
        workbook["S"].auto_filter.filterColumn.append(
            FilterColumn(0, filters=Filters(filter=["1", "4", "8"]))
        )
    got = shown(calculate(saved(workbook)).content)
    assert [got["C1"], got["D1"]] == expected


@pytest.mark.parametrize(
    "formula",
    [
        'TEXT(1,"0.00E+00")',
        "TEXT(1,B1)",
        "INDEX(A1:B6,2)",
        'INDIRECT("R2C1",FALSE)',
        "IRR({-100,230,-132},0.15)",
        "XNPV(0.1,F1:F3,H1:H3)",
        "OFFSET(A1,{1,2},0)",
    ],
)
def test_forms_that_the_engine_gets_wrong_are_refused(formula):
    result = calculate(saved(book(DATA | {"K1": f"=IFERROR({formula},0)"})))
    assert "Not calculated" in reasons(result)["S!K1"]
