"""The scorecard workbook as its users meet it: fit, score, the form, the batch, an edit and a refit."""

import json
import shlex
import sqlite3

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.scoring.simulated import book
from tests.support import xlcredit
from tests.support.libreoffice import converted
from xlcredit import udfs
from xlcredit.loaders.scoring_models import load_model

RESULTS = ["points", "pd", "grade", "decision", "reason 1", "reason 2", "reason 3"]
JOB = '"job"'


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Loans whose later incomes have doubled, and the scorecard fitted to them."""
    folder = tmp_path_factory.mktemp("scorecard")
    loans, bad = book(2400)
    loans.loc[1800:, "Total income"] *= 2
    granted = pd.date_range("2022-01-01", periods=24, freq="MS").repeat(100).strftime("%d %b %Y")
    loans.assign(id=range(2400), granted=granted, bad=bad).to_csv(folder / "loans.csv", index=False)
    flags = "--outcome bad --kind scorecard --special -7 --date granted --split-date 2023-07-01 --json"
    done = xlcredit("fit", "loans.csv", *flags.split(), "-o", "card.xlsx", cwd=folder)
    (folder / "card.json").write_text(done.stdout, encoding="utf-8")
    return folder


def applicants(card):
    """Ordinary applicants, one on each side of each edge, other spellings, and four that cannot be scored."""
    people = book(30, seed=9)[0].astype(object)
    changes = [
        {variable.name: rule.value - step}
        for variable in card.predictors
        for rule in variable.rules[1:]
        for step in (0, 0.001)
        if rule.kind == "from"
    ]
    changes += [{JOB: " CLERK "}, {"Total income": "NULL"}, {"Total income": 0}, {"months since arrears": -7}]
    changes += [{JOB: "Pilot"}, {JOB: "Cl*"}, {"age": None}, {"age": "old"}]
    people = pd.concat([people, *(people[:1].assign(**change) for change in changes)], ignore_index=True)
    return people[people.columns[::-1]].astype(object).where(people.notna(), None)


def scored_by_engine(run, people, model, folder):
    people.to_csv(folder / "people.csv", index=False)
    code, _, said = run("score", folder / "people.csv", "--model", model, "-o", folder / "scored.csv")
    assert code in (0, 1), said
    scored = pd.read_csv(folder / "scored.csv")
    return scored[RESULTS].fillna(dict.fromkeys(RESULTS[2:], ""))


def put(cell, value):
    cell.value = value
    if isinstance(value, str):
        cell.data_type = "s"


def scored_by_libreoffice(people, model, folder):
    """Return the batch's results, and the form's for the first applicant."""
    workbook = openpyxl.load_workbook(model)
    batch, form = workbook["Batch"], workbook["Form"]
    top = next(cell.row for cell in batch["A"] if cell.value == "Points")
    for row, values in enumerate([people.columns, *people.to_numpy()], top):
        for column, value in enumerate(values, 8):
            put(batch.cell(row, column), value)
    for cell in form["A"]:
        if cell.value in people.columns:
            put(cell.offset(0, 1), people[cell.value][0])
    workbook.save(folder / "filled.xlsx")
    done = openpyxl.load_workbook(converted(folder / "filled.xlsx", "xlsx", folder / "out"), data_only=True)
    rows = list(done["Batch"].iter_rows(top + 1, top + len(people) + 1, 1, 7, values_only=True))
    assert not any(rows.pop())
    on_form = {row[0].lower(): row[1] or "" for row in done["Form"].values if row[0]}
    return pd.DataFrame(rows, columns=RESULTS).fillna(""), [on_form[name] for name in RESULTS], done


def rows_of(sheet, variable):
    return [row for row in sheet.iter_rows() if row[0].value == variable]


def test_libreoffice_sqlite_the_cells_and_the_engine_give_the_same_points(run, folder, tmp_path):
    model = folder / "card.xlsx"
    people = applicants(load_model(model))
    engine = scored_by_engine(run, people, model, tmp_path)
    assert engine["points"].isna().tolist() == [False] * (len(people) - 4) + [True] * 4
    good = engine[:-4]

    batch, form, done = scored_by_libreoffice(people, model, tmp_path)
    assert batch[:-4].drop(columns="pd").to_numpy().tolist() == good.drop(columns="pd").to_numpy().tolist()
    assert batch["pd"][:-4].tolist() == pytest.approx(good["pd"].tolist(), rel=1e-12)
    refused = batch[-4:][["points", "decision", "reason 1"]].to_numpy().tolist()
    assert refused == [["#N/A", "Not scored", f"Check {name}"] for name in (JOB, JOB, "age", "age")]
    assert form == batch.loc[0].tolist()
    assert not any("edited" in str(cell) for row in done["Summary"].values for cell in row)

    assert run("sql", model, "-o", tmp_path / "card.sql")[0] == 0
    database = sqlite3.connect(":memory:")
    people.to_sql("applicants", database)
    in_sql = pd.read_sql((tmp_path / "card.sql").read_text(encoding="utf-8"), database)
    assert in_sql["scorecard_points"].equals(engine["points"])

    table = [list(row) for row in openpyxl.load_workbook(model)["Model"].values][6:]
    cells = udfs.SCORECARD_POINTS(people, table, None, "result")
    assert [[cell or "" for cell in row] for row in cells[:-4]] == [
        pytest.approx(row) for row in good.to_numpy().tolist()
    ]
    assert [row[0].code for row in udfs.PD_SCORECARD(people, table)[-4:]] == ["#N/A"] * 3 + ["#VALUE!"]


def test_the_form_follows_edited_points_as_the_engine_does_and_says_that_it_was_edited(run, folder, tmp_path):
    workbook = openpyxl.load_workbook(folder / "card.xlsx")
    sheet = workbook["Model"]
    rows_of(sheet, "age")[1][4].value = -12.5
    rows_of(sheet, "age")[2][2].value += 0.5
    rows_of(sheet, JOB)[-2][4].value = 3
    rows_of(sheet, "(scale)")[3][2].value = 480
    workbook.save(tmp_path / "edited.xlsx")
    people = applicants(load_model(tmp_path / "edited.xlsx"))[:-2]
    engine = scored_by_engine(run, people, tmp_path / "edited.xlsx", tmp_path).drop(columns="pd")
    batch, _, done = scored_by_libreoffice(people, tmp_path / "edited.xlsx", tmp_path)
    assert engine["points"].notna().all()
    assert batch.drop(columns="pd").to_numpy().tolist() == engine.to_numpy().tolist()
    assert any("have been edited" in str(row[0]) for row in done["Summary"].values)


def test_the_workbook_needs_no_add_in_and_has_charts_for_each_variable(folder):
    workbook = openpyxl.load_workbook(folder / "card.xlsx")
    formulas = {
        cell.value
        for sheet in workbook
        for row in sheet.iter_rows(max_row=40)
        for cell in row
        if cell.data_type == "f"
    }
    assert not [text for text in formulas for name in (*udfs.__all__, "_xl") if name in text]
    assert len(workbook["Points"]._charts) == 2 * 4


def test_the_cut_off_table_counts_the_loans(run, folder, tmp_path):
    loans = pd.read_csv(folder / "loans.csv", dtype={JOB: str})
    points = load_model(folder / "card.xlsx").points(loans)
    rows = [
        row
        for row in openpyxl.load_workbook(folder / "card.xlsx")["Cut-offs"].values
        if isinstance(row[0], int)
    ]
    assert len(rows) > 15
    for cutoff, _, accepted, _, bad_rate, *_ in rows:
        assert (accepted, bad_rate) == pytest.approx(
            ((points >= cutoff).sum(), loans["bad"][points >= cutoff].mean())
        )


def test_validation_finds_the_variable_that_moved(folder):
    found = json.loads((folder / "card.json").read_text(encoding="utf-8"))
    assert [name for name, psi in found["stability"].items() if psi > 0.1] == ["Total income"]
    assert found["out_of_time"]["from"] == "2023-07-01"
    assert len(found["cross_validation"]["folds"]) == 5
    assert found["cross_validation"]["auc"] < found["auc_in_sample"]
    assert any(
        'Later loans differ much from earlier ones in "Total income"' in text for text in found["warnings"]
    )
    assert set(found["columns_left_out"]) == {"granted", "id", "noise"}


def test_the_later_loans_are_scored_by_a_fit_that_never_saw_them(folder):
    from sklearn.metrics import roc_auc_score

    from xlcredit.scoring import fit_scorecard

    loans = pd.read_csv(folder / "loans.csv", dtype={JOB: str}).drop(columns=["id", "granted"])
    bad = loans.pop("bad")
    earlier = fit_scorecard(loans[:1800], bad[:1800], special=[-7]).model
    found = json.loads((folder / "card.json").read_text(encoding="utf-8"))
    assert found["out_of_time"]["auc"] == pytest.approx(roc_auc_score(bad[1800:], earlier.pd(loans[1800:])))


def test_edited_bins_are_refitted_exactly_by_the_command_on_the_sheet(run, folder, tmp_path, monkeypatch):
    workbook = openpyxl.load_workbook(folder / "card.xlsx")
    sheet = workbook["Model"]
    for row in [*rows_of(sheet, "age"), *rows_of(sheet, "Total income")]:
        for cell in row:
            cell.value = None
    for rule in (["from", "lowest"], ["from", 27.5], ["from", 33, 9], ["from", 61], ["blank", None, 9]):
        sheet.append(["Age", *rule])
    sheet.append(["noise", "auto"])
    for row in rows_of(sheet, JOB)[:-1]:
        row[3].value = 1 if row[2].value in ("007", "=1+1") else 2
    rows_of(sheet, "(scale)")[3][2].value = 515
    workbook.save(tmp_path / "card.xlsx")
    (tmp_path / "loans.csv").write_bytes((folder / "loans.csv").read_bytes())
    monkeypatch.chdir(tmp_path)
    assert "Fit the scorecard again" in run("score", "loans.csv", "--model", "card.xlsx", "-o", "no.csv")[2]

    assert "in this workbook's folder" in sheet["A2"].value
    command = next(row[0] for row in sheet.values if str(row[0]).startswith("xlcredit fit"))
    code, _, said = run(*shlex.split(command)[1:], "--folds", "0")
    assert code == 0, said
    card = load_model(tmp_path / "card-refitted.xlsx")
    table = card.summary().set_index("variable")
    assert {variable.name for variable in card.predictors} == {"age", JOB, "months since arrears", "noise"}
    ages, given = table.loc["age"], pd.read_csv("loans.csv")["age"]
    assert ages["value"].tolist()[:4] == ["lowest", 27.5, 33, 61]
    assert ages["points"].iloc[4] == ages["points"].iloc[2]
    jobs = table.loc[JOB].set_index("value")["points"]
    assert jobs["007"] == jobs["=1+1"]
    assert jobs.nunique() == 2
    assert card.cutoff == 515
    assert -7 in table.loc["months since arrears", "value"].tolist()
    counts = [
        row[6] for row in openpyxl.load_workbook("card-refitted.xlsx")["Model"].values if row[0] == "age"
    ]
    assert counts[:4] == np.histogram(given, [0, 27.5, 33, 61, 99])[0].tolist()


def test_a_refit_of_an_untouched_workbook_changes_nothing(run, folder, tmp_path):
    flags = "--outcome", "bad", "--bins", folder / "card.xlsx", "--folds", "0", "-o", tmp_path / "again.xlsx"
    assert run("fit", folder / "loans.csv", *flags)[0] == 0
    assert load_model(tmp_path / "again.xlsx") == load_model(folder / "card.xlsx")


def test_the_cells_fit_the_commands_scorecard(folder):
    loans = pd.read_csv(folder / "loans.csv", dtype={JOB: str})
    table = udfs.SCORECARD_FIT(loans, "bad", None, None, "special=-7")
    assert [row[0] for row in udfs.SCORECARD_POINTS(loans, table)] == load_model(folder / "card.xlsx").points(
        loans
    ).tolist()
    assert [row[:5] for row in udfs.SCORECARD_FIT(loans, "bad", None, None, None, table)] == [
        row[:5] for row in table
    ]
    assert "PD_SCORECARD" in udfs.PD_LOGIT(loans, table).message


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--kind scorecard --firth", "--firth is for --kind logit"),
        ("--pdo 40", "--pdo is for --kind scorecard"),
        ("--kind scorcard", "not a known kind"),
        ("--kind scorecard --special none", "like -7"),
        ("--kind scorecard --special agee:-7", 'no column "agee"'),
        ("--kind scorecard --long-run-rate 4", "--long-run-rate"),
        ("--kind scorecard --split-date 2023-01-01", "needs --date"),
        ("--date granted --split-date 2030-01-01", "must leave some loans"),
        ("--kind scorecard --date noise", "is not a date"),
        ("--bins loans.csv", "holds no scorecard"),
    ],
)
def test_bad_options_leave_no_workbook(run, folder, tmp_path, monkeypatch, flags, words):
    monkeypatch.chdir(folder)
    code, _, said = run("fit", "loans.csv", "--outcome", "bad", *flags.split(), "-o", tmp_path / "no.xlsx")
    assert (code, list(tmp_path.iterdir())) == (2, [])
    assert words in " ".join(said.split())
