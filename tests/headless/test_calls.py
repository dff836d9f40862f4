"""A function filled down gives what each call gives alone, though its loans are taken together."""

import gc
import random
from dataclasses import replace

import pytest

from tests.support.workbooks import book, column, reasons, saved, shown, values
from xlcredit.errors import CellError, InputError
from xlcredit.headless import calculate
from xlcredit.headless._addresses import letters
from xlcredit.headless._calls import PER_LOAN, _together
from xlcredit.headless._engine import Engine
from xlcredit.udfs import BASEL_CAPITAL, LOAN_CLASS
from xlcredit.udfs._declare import FUNCTIONS

ROWS = range(1, 301)
# For each argument, the largest number or else the values to choose from.
COLUMNS = {
    "BASEL_CAPITAL": (0.3, 1, 1e6, ["mortgage", "corporate", None], 7, ["basel2", "basel3", "paper"]),
    "FICO_KW": (3000, 900, [330], 330, [0, 40], 12, [1, 3], [0, 1], [0], [0, 2], 300),
    "IFRS9_ECL": (0.3, 1, 1e6, [1, 2, 3], list(range(1, 240)), 0.3, ["annuity", "bullet", "revolving"]),
    "IFRS9_STAGE": (list(range(120)), 0.2, 0.1),
    "LOAN_CLASS": (list(range(400)), ["kenya", "kuwait"]),
    "LOAN_PROVISION": (1e6, list(range(400)), ["kenya", "kuwait"], 1e5),
}


def test_filled_down():
    loans = [(row / 1000, 0.45, 1000.0, "mortgage" if row % 3 else None) for row in ROWS]
    loans[250] = (2.5, 0.45, 1000.0, None)
    cells = column("A", [loan[0] for loan in loans]) | column("B", [loan[3] for loan in loans])
    cells |= column("C", [f"=BASEL_CAPITAL(A{row},0.45,1000,B{row})" for row in ROWS])
    result = calculate(saved(book(cells | {"E1": "=COUNT(C:C)"})))
    got, alone = shown(result.content), [BASEL_CAPITAL(*loan) for loan in loans]
    assert [got[f"C{row}"] for row in ROWS] == pytest.approx([getattr(a, "code", a) for a in alone])
    assert reasons(result) == {"S!C251": str(alone[250])}
    assert got["E1"] == 299


def test_each_call_reads_the_one_above():
    got = values({"A1": 1000} | {f"A{row + 1}": f"=A{row}+BASEL_CAPITAL(0.01,0.45,A{row})" for row in ROWS})
    assert got["A301"] == pytest.approx(1000 * (1 + BASEL_CAPITAL(0.01, 0.45, 1)) ** 300)


def test_a_failed_loan_is_left_to_be_called_alone():
    calls = [(0.01, 0.45, 1000.0), (2.5, 0.45, 1000.0), (0.02, 0.45, 1000.0)]
    assert _together("BASEL_CAPITAL", calls) == [BASEL_CAPITAL(*calls[0]), None, BASEL_CAPITAL(*calls[2])]


def mixed_loans(name):
    """Loans of which about a third have one cell that is blank, out of range or of another kind."""
    chance, loans = random.Random(name), []
    for _ in ROWS:
        loan = [
            chance.choice(kind) if isinstance(kind, list) else round(chance.uniform(0, kind), 4)
            for kind in COLUMNS[name]
        ]
        if chance.random() < 0.35:
            loan[chance.randrange(len(loan))] = chance.choice([None, True, 1, "1", "x", "45%", -1, 0, 1e30])
        loans.append([float(cell) if type(cell) is int else cell for cell in loan])
    return loans


@pytest.mark.parametrize("inputs", ["typed in", "calculated"])
@pytest.mark.parametrize("name", sorted(PER_LOAN))
def test_each_cell_is_exactly_what_its_call_gives_alone(name, inputs):
    loans, cells = mixed_loans(name), {}
    columns = "ABCDEFGHIJK"[: len(loans[0])]
    for row, loan in zip(ROWS, loans, strict=True):
        for letter, cell in zip(columns, loan, strict=True):
            calculated = inputs == "calculated" and type(cell) is float
            cells[f"{letter}{row}"] = f"={cell!r}" if calculated else cell
        cells[f"Y{row}"] = f"={name}({','.join(f'{letter}{row}' for letter in columns)})"
        cells[f"Z{row}"] = f"=XLCREDIT_WHY(Y{row})"
    result = calculate(saved(book(cells)))
    alone = [FUNCTIONS[name].call(*loan) for loan in loans]
    assert 10 < sum(isinstance(answer, CellError) for answer in alone) < 150
    assert result["S!Y1:Y300"] == alone
    assert [why or "" for why in result["S!Z1:Z300"]] == [getattr(answer, "message", "") for answer in alone]


def test_a_column_of_inputs_takes_one_call_and_one_round(monkeypatch):
    calls, rounds, calculate_round = [], [], Engine.calculate
    counted = replace(
        FUNCTIONS["BASEL_CAPITAL"], call=lambda *loans: calls.append(1) or BASEL_CAPITAL(*loans)
    )
    monkeypatch.setitem(FUNCTIONS, "BASEL_CAPITAL", counted)
    monkeypatch.setattr(Engine, "calculate", lambda engine: rounds.append(1) or calculate_round(engine))
    cells = column("In!A", [row / 1000 for row in ROWS]) | {"In!B1": 0.45}
    cells |= column("C", [f'=12.5*BASEL_CAPITAL(In!A{row},Loss,1000,"mortgage",,"basel2")' for row in ROWS])
    got = values(cells, {"Loss": "In!$B$1"})
    assert got["C300"] == 12.5 * BASEL_CAPITAL(0.3, 0.45, 1000, "mortgage", None, "basel2")
    assert (len(calls), len(rounds)) == (1, 1)


def test_an_input_that_is_not_there_before_the_calculation_is_read_afterwards():
    cells = {"A1": "=SEQUENCE(300)/1000"} | column("B", [1000 + row for row in ROWS])
    cells |= {"B7": "=B6*2", "B9": "=B10", "B10": "=B9"}
    cells |= column("C", [f"=BASEL_CAPITAL(A{row},0.45,B{row})" for row in ROWS])
    result = calculate(saved(book(cells)))
    assert result["S!C7"] == BASEL_CAPITAL(0.007, 0.45, 2012)
    assert result["S!C300"] == BASEL_CAPITAL(0.3, 0.45, 1300)
    assert [error.cell for error in result.errors] == ["S!B9", "S!C9", "S!B10", "S!C10"]


def test_calls_filled_across_or_reading_past_the_last_row_are_right():
    across = {f"{letters(n)}1": n for n in ROWS}
    across |= {f"{letters(n)}2": f"=LOAN_CLASS({letters(n)}1)" for n in ROWS}
    assert calculate(saved(book(across)))["S!2:2"] == [LOAN_CLASS(n) for n in ROWS]
    # Seen from A1, this name is the cell above. In row 1 it wraps round to the sheet's last row.
    cells = column("A", ROWS) | column("B", ["=LOAN_CLASS(Above)"] * 300)
    result = calculate(saved(book(cells, {"Above": "S!$A1048576"})))
    assert result["S!B2:B300"] == [LOAN_CLASS(n) for n in ROWS[:-1]]


def test_the_collector_is_left_as_it_was():
    before = gc.get_threshold()
    with pytest.raises(InputError):
        calculate(b"no workbook")
    assert gc.get_threshold() == before
