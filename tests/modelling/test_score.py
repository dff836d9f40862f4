import csv
import datetime as dt
import math

import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest

from tests.support.reports import reported
from xlcredit.udfs import BASEL_CAPITAL, FICO_KW, LOGIT_FIT, MDA_FIT, PD_LOGIT, PD_MDA

KENYAN = "name,age,gender,occupation,marital_status,term\n"


def rows_of(path):
    if path.suffix == ".xlsx":
        return [list(row) for row in openpyxl.load_workbook(path)["Scores"].values]
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.reader(file))


@pytest.fixture
def score(run, tmp_path):
    def score(text, model, *flags, suffix=".csv"):
        (tmp_path / "in.csv").write_text(text, encoding="utf-8")
        output = tmp_path / f"out{suffix}"
        code, _, err = run("score", tmp_path / "in.csv", "--model", model, "-o", output, *flags)
        return code, rows_of(output) if output.exists() else None, err

    return score


@pytest.fixture
def model(run, past_loans, tmp_path):
    assert run("fit", past_loans, "--outcome", "status", "-o", tmp_path / "model.xlsx")[0] == 0
    return tmp_path / "model.xlsx"


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_the_commands_and_the_cells_give_the_same_pds(score, model, past_loans, suffix):
    code, rows, _ = score(past_loans.read_text(), model, suffix=suffix)
    cells = rows_of(past_loans)
    assert code == 0
    wanted = [pd for (pd,) in PD_LOGIT(cells, LOGIT_FIT(cells, "status"))]
    assert [float(row[-1]) for row in rows[1:]] == pytest.approx(wanted, rel=1e-12)
    assert rows[1][0] == "00000"


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_row_that_cannot_be_scored_has_no_number(score, suffix):
    text = KENYAN + "Ann,30,F,Pilot,Single,36\nBen,30,M,Finance,Single,36\nCy,,M,Finance,Single,36\n"
    code, rows, err = score(text, "kenya-2007", suffix=suffix)
    assert code == 1
    assert (rows[1][-2], round(float(rows[2][-2]), 3), rows[3][-2]) == ("#N/A", 0.228, "#N/A")
    assert "Pilot" in rows[1][-1]
    assert 'row 4, "age"' in err
    assert "gender and marital status" in err


def test_nothing_is_written_if_no_row_can_be_scored(score):
    assert score(KENYAN + "Ann,30,F,Pilot,Single,36\n", "kenya-2007")[:2] == (2, None)
    assert score("age,term\n30,36\n", "kenya-2007")[:2] == (2, None)
    assert "kuwait" in score(KENYAN, "absent.xlsx")[2]


def test_the_applicants_own_columns_stay_as_they_were(score, tmp_path):
    text = f"id,change,pd,{KENYAN}123456789012345678,-2,0.5,=1+1,30,F,Finance,Single,36\n"
    header, row = score(text, "kenya-2007")[1]
    assert (row[:4], header[-1]) == (["123456789012345678", "-2", "0.5", "'=1+1"], "new pd")
    assert score(text, "kenya-2007", suffix=".xlsx")[1][1][:4] == ["123456789012345678", -2, 0.5, "=1+1"]
    assert openpyxl.load_workbook(tmp_path / "out.xlsx")["Scores"]["D2"].data_type == "s"


@pytest.mark.parametrize(
    "text",
    [
        "term,coefficient\nIntercept,-1.5\nloan total,1.125\n",
        "Variable;Estimate\nIntercept;-1,5\nloan total;1,125\n",
        "Intercept,-1.5\nloan total,1.125\n",
    ],
)
def test_a_model_in_a_csv_file(score, tmp_path, text):
    (tmp_path / "model.csv").write_text(text)
    _, rows, _ = score("id,Loan Total\nA1,2\n", tmp_path / "model.csv")
    assert float(rows[1][-1]) == pytest.approx(1 / (1 + math.exp(-0.75)))


def test_a_term_without_its_coefficient_is_not_taken_for_a_footnote(score, tmp_path):
    (tmp_path / "model.csv").write_text("term,coefficient\nIntercept,-1\nx,1\nyears in job,\n")
    code, _, err = score("id,x\nA1,2\n", tmp_path / "model.csv")
    assert code == 2
    assert "row 4" in err


def test_a_discriminants_table_gives_the_pd_and_not_its_complement(score, past_loans, tmp_path):
    cells = rows_of(past_loans)
    table = MDA_FIT(cells, "status")
    with (tmp_path / "mda.csv").open("w", newline="") as file:
        csv.writer(file).writerows(table)
    _, rows, _ = score(past_loans.read_text(), tmp_path / "mda.csv")
    assert [float(row[-1]) for row in rows[1:]] == pytest.approx([pd for (pd,) in PD_MDA(cells, table)])


def test_values_beyond_the_fitted_range_are_pointed_out(score, model):
    assert '"income total": 1 row outside' in score("id,income total,@job\nA1,25,clerk\n", model)[2]


def test_a_workbook_of_a_later_format_is_refused(score, model):
    book = openpyxl.load_workbook(model)
    book.custom_doc_props["xlcredit format"].value = 3
    book.save(model)
    assert "later xlcredit" in score("id,income total,@job\nA1,25000,clerk\n", model)[2]


def test_the_model_is_not_overwritten(run, model, past_loans):
    before = model.read_bytes()
    assert run("score", past_loans, "--model", model, "-o", model)[0] == 2
    assert model.read_bytes() == before


def test_the_kuwaiti_card_scores_as_its_function_does(score):
    header = "income,instalments,amount_due,amount_paid,days_late,history_years,loan_types,lawsuits,overdue,"
    text = (
        header + "inquiries,other_obligations\n1250.500,300,300,300,0,8,2,0,0,1,100\n0,1,1,1,0,1,1,0,0,0,0\n"
    )
    code, (names, sound, faulty), _ = score(text, "kuwait")
    at = names.index("score")
    assert float(sound[at]) == FICO_KW(1250.5, 300, 300, 300, 0, 8, 2, 0, 0, 1, 100)
    assert float(sound[at]) == pytest.approx(sum(map(float, sound[at + 1 : at + 11])))
    assert (code, faulty[at], faulty[at + 1]) == (1, "#N/A", "")


def test_the_report_takes_its_pds_from_the_model_workbook(model, tmp_path):
    loans = [["income total", "@job", "balance", "dpd"], [15_000, "clerk", 100, 0], ["", "Farmer", 200, 0]]
    table = [list(row) for row in openpyxl.load_workbook(model)["Model"].values if row[1] is not None]
    expected = BASEL_CAPITAL(PD_LOGIT(loans, table), 0.45, [100, 200])
    figures = reported(tmp_path, loans, f'model = "{model.name}"').figures
    assert figures["irb_capital"] == pytest.approx(sum(capital for (capital,) in expected))


def test_the_wrong_file_is_told_from_a_fault_in_the_right_one(tmp_path, run):
    (tmp_path / "a.csv").write_text("age,term,income\n30,36,900\n")
    score = ("score", tmp_path / "a.csv", "-o", tmp_path / "out.csv", "--model")
    assert "no column for instalments, amount_due, amount_paid" in run(*score, "kuwait")[2]
    assert "a.csv is not a model" in run(*score, tmp_path / "a.csv")[2]


def test_a_parquet_files_own_columns_come_back_with_every_digit(run, tmp_path):
    columns = {
        "x": [0.1 + 0.2, -2.0],
        "balance": [123456789012.34567, None],
        "account": [123456789012345.0, 7.0],
        "id": [2**62 + 1, 7],
        "ratio": [math.inf, 0.5],
        "granted": [dt.datetime.fromisoformat("1969-12-31 23:59"), None],
    }
    pyarrow.parquet.write_table(pa.table(columns), tmp_path / "in.parquet")
    (tmp_path / "m.csv").write_text("term,coefficient\nIntercept,-1\nx,1\n")
    assert (
        run("score", tmp_path / "in.parquet", "--model", tmp_path / "m.csv", "-o", tmp_path / "o.csv")[0] == 0
    )
    _, first, second = rows_of(tmp_path / "o.csv")
    assert [float(text) for text in first[:2]] == [0.1 + 0.2, 123456789012.34567]
    assert first[2:6] == ["123456789012345", str(2**62 + 1), "inf", "1969-12-31"]
    assert second[:6] == ["-2", "", "7", "7", "0.5", ""]
