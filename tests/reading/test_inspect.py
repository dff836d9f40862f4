"""`xlcredit inspect`, its draft of settings, and the flags of an unattended run."""

import json
import tomllib

import pytest

from tests.reading.exports import HEADER, LOANS, TOTALS, beside, load
from tests.reading.forms import save, save_csv
from tests.support import ROOT, public_data, xlcredit
from tests.support.workbooks import shown
from xlcredit.capital.regimes import regime_text
from xlcredit.errors import InputError
from xlcredit.loaders.draft import draft_settings
from xlcredit.loaders.inspection import inspect_book
from xlcredit.loaders.settings import read_settings, settings_from_mapping
from xlcredit.loaders.sources import Request
from xlcredit.report.inspection import inspection_lines


def inspected(path, settings=None):
    found = inspect_book(Request(path, settings=settings))
    return "\n".join(inspection_lines(found)), tomllib.loads(draft_settings(found))


def test_the_draft_of_a_clean_file_passes_a_strict_run(tmp_path):
    rows = [["Example Bank"], *beside("Name", *"VWXYZ"), ["Total", 1_710_000]]
    save_csv(tmp_path / "a.csv", rows)
    seen = xlcredit("inspect", "a.csv", "-o", "s.toml", cwd=tmp_path)
    assert all(words in seen.stdout for words in ("not read", "as total: row 8", "1,710,000.00", "no doubt"))
    strict = "report", "a.csv", "--settings", "s.toml", "--strict", "--json", "--control-total"
    assert xlcredit(*strict, "1,710,001", cwd=tmp_path).returncode == 2
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.csv", "s.toml"]
    assert json.loads(xlcredit(*strict, "1,710,000", cwd=tmp_path).stdout)["exposure"] == TOTALS[0]

    assert xlcredit("inspect", "a.csv", "-o", "s.toml", cwd=tmp_path).returncode == 0
    mine = "lgd = 0.3\n" + (tmp_path / "s.toml").read_text("utf-8")
    (tmp_path / "s.toml").write_text(mine, "utf-8")
    assert "settings of your own" in xlcredit("inspect", "a.csv", "-o", "s.toml", cwd=tmp_path).stderr
    assert (tmp_path / "s.toml").read_text("utf-8") == mine


def test_next_months_export_cannot_drift_from_the_draft(tmp_path):
    path = save_csv(tmp_path / "a.csv", [["Loan No", "Principal balance", "DPD"], *LOANS])
    draft = inspected(path)[1]
    rows = beside("Outstanding balance", *[1] * 5)
    rows[0][1] = "Principal balance"
    rows = [[*row, 0.9] for row in rows]
    rows[0][-1] = "LGD"
    found = load(save_csv(path, rows), **draft)
    assert (found.totals, found.book.loans.lgd) == (TOTALS, None)
    assert '"LGD" is not among the known_columns' in found.warnings
    with pytest.raises(InputError, match='no column "Principal balance"'):
        load(save_csv(path, [HEADER, *LOANS]), **draft)


@pytest.mark.parametrize(
    "rows",
    [
        beside("Ledger balance", 1, 2, 3, 4, 5),
        beside("Status", *"AAAAW"),
        beside("Maturity date", *["2030-01-31"] * 5),
    ],
)
def test_the_draft_settles_no_doubt_by_itself(tmp_path, rows):
    path = save_csv(tmp_path / "a.csv", rows)
    with pytest.raises(InputError, match="The run is strict"):
        load(path, **inspected(path)[1], strict=True)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (beside("CCY", *["KES"] * 4, "USD"), "exchange_rates.USD"),
        ([["Loan No", 'Owed "net"\\', "DPD"], *LOANS], "--map balance=COLUMN"),
        ([HEADER, *LOANS, ["A06", "plenty", 0]], "row 7"),
    ],
)
def test_a_file_that_the_report_refuses_is_still_shown(tmp_path, rows, cause):
    text, draft = inspected(save_csv(tmp_path / "a.csv", rows))
    assert "The report would stop" in text and cause in text and "days_past_due" in text
    assert (draft["known_columns"], draft["columns"]["loan_id"]) == (rows[0], "Loan No")


def test_each_of_several_sheets_is_shown(tmp_path):
    sheets = {"North": [HEADER, *LOANS[:2]], "South": [HEADER, *LOANS[2:]], "Notes": [["Checked"]]}
    text, draft = inspected(save(tmp_path, "xlsx", sheets=sheets))
    assert all(
        words in text for words in ("340,000.00", "1,370,000.00", "sheet Notes: not read", "set sheets =")
    )
    assert not {"sheet", "sheets"} & draft.keys()


def test_the_draft_keeps_the_settings_that_were_given(tmp_path):
    given = {
        "bank": 'A "B"',
        "as_of": "2025-12-31",
        "lgd": 0.3,
        "exchange_rates": {"USD": 130},
        "scenarios": {"base case": {"weight": 0.5, "severity": 0}, "bad": {"weight": 0.5, "gdp": [1, -2]}},
        "segments": {"Cars": {"lgd": 0.2, "haircuts": {"other": 0.5}}},
    }
    draft = inspected(save_csv(tmp_path / "a.csv", beside("Product", *["Cars"] * 5)), given)[1]
    before, after = settings_from_mapping(given), settings_from_mapping(draft)
    assert [getattr(after, name) for name in given] == [getattr(before, name) for name in given]


def test_doubts_currencies_and_write_offs_reach_the_summary_and_the_json(tmp_path):
    rows = [
        [*row, word]
        for row, word in zip(
            beside("CCY", *["KES"] * 4, "USD"),
            ["Status", "Written off", "Closed", *["Active"] * 3],
            strict=True,
        )
    ]
    save_csv(tmp_path / "a.csv", rows[:3])
    save_csv(tmp_path / "b.csv", rows[:1] + rows[3:])
    (tmp_path / "s.toml").write_text("exchange_rates.USD = 10")
    figures = json.loads(
        xlcredit("report", "a.csv", "b.csv", "--settings", "s.toml", "--json", cwd=tmp_path).stdout
    )
    assert (figures["written_off"], figures["currencies"]) == (110_000, {"KES": 1_010_000, "USD": 5_900_000})
    summary = list(shown((tmp_path / "a-report.xlsx").read_bytes(), "Summary").values())
    assert "230,000.00" in figures["warnings"][0]
    assert all(cell in summary for cell in (figures["warnings"][0], 110_000, 5_900_000, 590_000, "All agree"))
    assert xlcredit("verify", "a-report.xlsx", cwd=tmp_path).returncode == 0


PUBLIC = {
    "german_credit.csv": {"columns": {"balance": "amount"}},
    "GermanCredit.xls": {"columns": {"balance": "AMOUNT"}},
    "hmeq.csv": {"columns": {"balance": "LOAN"}},
    "lendingclub_2500.csv": {"columns": {"balance": "Amount.Funded.By.Investors", "loan_id": "none"}},
    "workout_lgd.csv": {"columns": {"balance": "LTV"}},
    "ologit_ucla.csv": {"columns": {"balance": "gpa"}},
    "ching_sales.csv": {"columns": {"balance": "A"}},
    "us_mortgage_panel.csv.zip": {"columns": {"balance": "balance_time"}, "ignore_columns": ["status_time"]},
}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_data_set_gives_no_false_doubt(name):
    assert load(public_data(name), **PUBLIC[name], pd=0.02, strict=True).totals[0] > 0


def test_the_taiwanese_cards_give_no_false_doubt():
    found = inspect_book(
        Request(public_data("taiwan_credit_card.csv"), settings=ROOT / "docs/examples/taiwan.toml")
    )
    assert (found.refusal, [table.table.doubts for table in found.tables]) == ("", [[]])


def test_the_loan_book_template_gives_no_doubt(tmp_path):
    found = inspect_book(Request(ROOT / "workbooks" / "loan-book.xlsx"))
    (tmp_path / "s.toml").write_text(draft_settings(found), "utf-8")
    assert (found.refusal, found.warnings, read_settings(tmp_path / "s.toml").sheet) == ("", [], "Loans")


def test_a_draft_moves_to_another_folder_with_the_files_that_it_names(tmp_path):
    old = tmp_path / "old"
    for folder in ("rules", "drafts"):
        (old / folder).mkdir(parents=True)
    save_csv(old / "a.csv", [HEADER, *LOANS])
    (old / "rules" / "ours.toml").write_text(regime_text("kenya"), "utf-8")
    xlcredit("inspect", "a.csv", "--regime", "rules/ours.toml", "-o", "drafts/s.toml", cwd=old)
    new = old.rename(tmp_path / "new")
    assert read_settings(new / "drafts" / "s.toml").regime == "../rules/ours.toml"
    assert not inspect_book(Request(new / "a.csv", settings=new / "drafts" / "s.toml", strict=True)).refusal
