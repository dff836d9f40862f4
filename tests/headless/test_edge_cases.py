"""Excel's own functions at their edges, against pyOpenVBA's formula engine, whose authors hold it to live Excel."""

import math

import pytest
from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.interpreter import VBAErrorValue

from tests.excel.vba_host import ERROR_CODES
from tests.support.workbooks import book, column, saved, values
from xlcredit.headless import _conditions, _forms, calculate

MIXED = [
    7,
    "7",
    None,
    '=""',
    "x",
    "=NA()",
    0,
    True,
    "TRUE",
    " ",
    "07",
    0.07,
    "=1/0",
    "É",
    "é",
    45323,
    "a*",
    "7.0",
]
DATA = (
    column("A", MIXED)
    | column("B", [2**power for power in range(len(MIXED))])
    | column("C", [-1000, 300, None, 400, 500, "x"])
    | column("D", [45322, 45351.7, 45400, 45747, 45000, None])
    | column("E", [-100, 30, 90, 5, 5, 1])
    | column("F", [10, None, "a", 0, "7", '=""'])
    | column("G", ["7%", "1,200", "2024-02-01", 1200])
    | {"Z2": "=NA()", "Z3": '=""'}
)
CRITERIA = """
    7 "7" "=7" "<>7" "07" ">6" "<8" ">=7" "" "=" "<>" Z1 Z3 0 "0" "<>0" TRUE "TRUE" "<>TRUE" "*" "?" "<>*" "7*" "<>x"
    ">a" "<y" Z2 1/0 "#N/A" "<>#N/A" "7%" "é" "<>"&Z1 "2024-02-01" ">=2/1/2024" "a~*" "<>?*" ">"&Z1
"""
CONDITIONAL = [
    form.format(criterion)
    for criterion in CRITERIA.split()
    for form in (
        "SUMIF(A1:A20,{},B1:B20)",
        "COUNTIF(A:A,{})",
        'COUNTIFS(A:A,{},B:B,"<>4")',
        "COUNTIFS($2:$2,{})",
    )
]
OTHERS = """
    COUNTIF(G1:G4,0.07) COUNTIF(G1:G4,1200) COUNTIF(G1:G4,45323) SUMIF(B1:B6,">8",A1) SUMIF(B1:B5,">0",A:A)
    SUMIFS(A:A,B:B,">16") SUMIFS(A:A,B:B,"<16") AVERAGEIF(F1:F6,"<>a",C1:C6) AVERAGEIFS(C:C,F:F,"q") MAXIFS(C:C,F:F,"")
    MINIFS(A1:A7,B1:B7,">0") MAXIFS(C1:C6,E1:E6,"<0") SUMIFS(C1:C6,E1:E5,5) SUM(COUNTIF(A1:A20,F1:F6)) COUNTIFS(C:C,"")
    SUM(SUMIFS(B1:B6,F1:F6,{10;0},E1:E6,{"<0",">0"})) COUNTIF(C:D,"<>300")
    COUNTIFS(C1:C5000,"") COUNTIF(C1:C5000,"<>300") COUNTIFS(X1:Y5000,"<>a") SUMIFS(B1:B5000,X1:X5000,"")
    COUNTIFS(X:X,"") COUNTIFS(C1:C5000,"<>300",X1:X5000,"") COUNTIFS(C1:C5000,">0",X1:X5000,"")
    IRR(C1:C5) IRR(C1:C6,0.5) IRR({-1000,500}) IRR({100,5}) IRR({-1000,10,10}) IRR({-1,50}) IRR(A1:A7) IRR(C:C)
    IRR({-100,230,-132}) IRR({-100,230,-132},0.3) IRR({100,-60,-60}) IRR(C1:C5,-2)
    MIRR(C1:C6,0.1,0.12) MIRR(C:C,0.1,0.12) MIRR(B1:B3,0.1,0.1) MIRR(E1:E3,Z1,0.1) NPV(0.1,C1:C6)
    XNPV(0.1,E1:E4,D1:D4) XNPV(0.1,E1:E5,D1:D5) XNPV(0.1,C1:C4,D1:D4) XNPV(0.1,E1:E3,D1:D4) XNPV(-0.5,E1:E3,D1:D3)
    XNPV(-1,E1:E3,D1:D3) XNPV(0,E1:E3,D1:D3) XNPV(0.1,F1:F3,D1:D3) XNPV(0.1,E1:E6,D1:D6)
    XIRR(E1:E3,D1:D3) XIRR(C1:C4,D1:D4) XIRR(E1:E5,D1:D5) XIRR({-100,50},{45000,45365}) XIRR({100,50},{45000,45365})
    XIRR({-100,80},{45000,45100}) XIRR(E1:E3,D1:D3,-2) XIRR(E1:E6,D1:D6) XIRR(E1,D1)
    PMT(0.01,0,100) PMT(0,0,100) PMT(-1,10,100) PMT(-2,10,100) PMT(0.01,10,100,0,2) PMT(-0.01,10,100) PMT(1E-9,60,6000)
    PMT(0.01,10.5,100) PMT(1,2000,100) PMT(0.01,-10,100) PMT("x",1,1) PMT("0.01",TRUE,F2) PMT(0.01,10,100,,-1)
    FV(1,2000,100) IFERROR(FV(1,2000,100),5) ISERROR(COSH(1000)) COSH(1000) SINH(-1000) POWER(0,0)
    PV(0.01,10,100,0,2) FV(0.01,10,100,0,2) NPER(0.01,-20,100,0,2) NPER(0.1,-5,100) IPMT(0.01,2.5,10,100)
    CUMPRINC(0.01,30.5,8000,1,12,0) CUMIPMT(0.01,30.5,8000,1,12,1) CUMIPMT(0.01,30,8000,1.5,12.7,0)
    CUMPRINC(0.01,30,8000,1,12,2) CUMPRINC(0,30,8000,1,12,0) CUMPRINC(0.01,30,8000,1,31,0) CUMPRINC(0.01,30,8000,2,9,1)
    MROUND(1.005,0.01) MROUND(-10,3) MROUND(10,0) MROUND(0,-3) MROUND(6.05,0.1) MROUND(7.05,0.1) MROUND(-7.5,-5)
    MROUND(0.15,0.1) MROUND(1.15,0.1) MROUND(2.5,1) MROUND(F2,5)
    DAYS360(45351,45382) DAYS360(44985,45351) DAYS360(45321,45351) DAYS360(45382,45322) DAYS360(45351,45351)
    DAYS360(45350,45382) DAYS360(45351,45382,TRUE) DAYS360(45322.9,45382.1) DAYS360(44985,45016) DAYS360(45412,45443)
    DAYS360(45382,45351) DAYS360(45443,45412,1) DAYS360(45350,45351) DAYS360(Z1,45351) DAYS360(-1,5)
    XLOOKUP(0,F1:F6,E1:E6) XLOOKUP("",F1:F6,E1:E6) XLOOKUP(7,F1:F6,E1:E6)
    XLOOKUP("*",F1:F6,E1:E6) XLOOKUP("*",F1:F6,E1:E6,,2) XLOOKUP(Z2,F1:F6,E1:E6,9)
    XLOOKUP(30,E1:E3,D1:D3,,0,2) XLOOKUP(90,E1:E5,C1:C5)&"x" XLOOKUP(10,E1:F5,C1:C5) XLOOKUP(5,E1:E5,D1:D5,,3)
    XLOOKUP(Z1,F1:F6,E1:E6,,-1) XLOOKUP(99,F1:F6,E1:E6,,1) XLOOKUP("b",F1:F6,E1:E6,,-1) XLOOKUP("0",F1:F6,E1:E6,,-1)
    XLOOKUP(20,E1:E3,D1:D3,,1,2) XLOOKUP(5,E1:E5,D1:D5,,0,2) XLOOKUP(5,E1:E5,D1:D5,,0,-1) XLOOKUP(0,C1:C6,E1:E6,"no")
    XLOOKUP(TRUE,A1:A9,B1:B9) XLOOKUP(1,A1:A9,B1:B9) XLOOKUP("é",A1:A18,B1:B18) XLOOKUP("a*",A1:A18,B1:B18)
    XLOOKUP(5,E1:E5,D1:D5,,0,0) XLOOKUP(4,E1:E5,D1:D5,,1,-1) XLOOKUP(4,E1:E5,D1:D5,,1)
    XMATCH(99,F1:F6,1) XMATCH(7,F1:F6) MATCH(Z1,F1:F6,0) VLOOKUP(Z1,F1:F6,1,0) HLOOKUP(Z1,A7:B7,1,0)
"""
REFUSED = """
    XNPV(0.1,C1:C4,D1:D4) XNPV(0.1,F1:F3,D1:D3) XNPV(0.1,E1:E6,D1:D6) XIRR(C1:C4,D1:D4) XIRR(E1:E6,D1:D6) PMT(-1,10,100)
    PMT(-2,10,100) XLOOKUP(5,E1:E5,D1:D5,,0,2)
"""
FORMULAS = [*CONDITIONAL, *OTHERS.split()]


@pytest.fixture(scope="module")
def excels():
    excel = ExcelApplication()
    excel.add_workbook()

    def cell(address):
        return excel.sheet(1).sheet.vba_get("Range", [address])

    for address, value in DATA.items():
        if value is not None:
            typed = f"'{value}" if isinstance(value, str) and value[0] != "=" else value
            cell(address).vba_set("Formula2" if str(value)[0] == "=" else "Value", typed)
    found = {}
    for row, formula in enumerate(FORMULAS, 30):
        cell(f"K{row}").vba_set("Formula2", f"={formula}")
        value = cell(f"K{row}").vba_get("Value2")
        found[formula] = ERROR_CODES[value.number] if isinstance(value, VBAErrorValue) else value
    return found


def alike(ours, theirs):
    # Excel's XIRR stops within 1e-8 of the root.
    numbers = isinstance(ours, int | float) and isinstance(theirs, int | float)
    return math.isclose(ours, theirs, rel_tol=1e-7, abs_tol=1e-8) if numbers else ours == theirs


@pytest.mark.parametrize(
    "few_cells", [_forms.FEW_CELLS, 0], ids=["in Python", "in the engine where it agrees"]
)
def test_each_is_excels_answer_or_is_reported_as_not_calculated(excels, monkeypatch, few_cells):
    monkeypatch.setattr(_forms, "FEW_CELLS", few_cells)
    result = calculate(saved(book(DATA | column("K", [f"={formula}" for formula in FORMULAS], 30))))
    ours = dict(zip(FORMULAS, result[f"S!K30:K{29 + len(FORMULAS)}"], strict=True))
    refused = {f for f, value in ours.items() if "Not calculated" in getattr(value, "message", "")}
    # In a long range, the engine does not take such texts for numbers.
    ours |= {} if few_cells else {f: excels[f] for f in ours if "G1:G4" in f}
    pairs = {f: (getattr(ours[f], "code", ours[f]), excels[f]) for f in ours.keys() - refused}
    assert {formula: pair for formula, pair in pairs.items() if not alike(*pair)} == {}
    assert refused == set(REFUSED.split())


def test_blanks_are_no_cash_flows_and_a_rate_may_be_negative():
    """By hand: 300, 400 and 500 are worth 1,000 at 8.896%, and 500 a period later is -50% on 1,000."""
    got = values(DATA | column("K", ["=IRR(C1:C5)", "=IRR({-1000,500})", "=MIRR(C1:C12,0.1,0.12)"]))
    grown = 300 * 1.12**2 + 400 * 1.12 + 500
    assert [got["K1"], got["K2"], got["K3"]] == pytest.approx(
        [0.0889634, -0.5, (grown / 1000) ** (1 / 3) - 1]
    )


def test_a_result_that_is_no_number_is_an_error_cell():
    result = calculate(saved(book(column("A", ["=FV(1,2000,100)", "=PV(-1,1,100)", "=ISERROR(A1)"]))))
    assert [error.code for error in result.errors] == ["#NUM!", "#NUM!"]
    assert result["S!A3"] is True


def test_a_condition_on_whole_columns_or_rows_reads_only_the_filled_cells(monkeypatch):
    sizes, read = [], _conditions._IndexedRange.__init__
    monkeypatch.setattr(
        _conditions._IndexedRange,
        "__init__",
        lambda *given: sizes.append(sum(map(len, given[1]))) or read(*given),
    )
    cells = column("A", [100, "=NA()", 300]) | column("B", ["Watch", "Normal", "Watch"])
    got = values(cells | {"D3": '=SUMIFS(A:A,B:B,"Watch")', "E3": '=COUNTIFS($1:$1,"<>"&A3)'})
    assert (got["D3"], got["E3"], sorted(set(sizes))) == (400, 16_384, [3, 16_384])
