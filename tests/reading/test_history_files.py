"""One simulated history, written in each form that a bank might export."""

import datetime as dt
from unittest import mock

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.migration.simulated import GRADES, HAZARD, paths
from tests.support import public_data
from xlcredit.errors import RowsError
from xlcredit.loaders.history import ids as history_ids
from xlcredit.loaders.history import reader as histories
from xlcredit.loaders.history.ids import LoanIds
from xlcredit.loaders.history.reader import read_history
from xlcredit.loaders.history.spec import Bands, HistorySpec

PANEL = paths(HAZARD[None], [0, 1] * 20, [0] * 40, 3, np.random.default_rng(4))
IDS = [f"{n:05}" for n in range(40)]
DATES = (dt.date(2024, 11, 30), dt.date(2024, 12, 31), dt.date(2025, 1, 31), dt.date(2025, 2, 28))
LONG = pd.DataFrame(
    [(IDS[loan], DATES[date], GRADES[code]) for (date, loan), code in np.ndenumerate(PANEL)],
    columns=["Loan No", "As at", "Risk Grade"],
)


def assert_is_the_history(read):
    assert (read.history.grades, read.dates, read.months) == (GRADES, DATES, 1)
    assert dict(zip(read.ids.to_pylist(), read.history.panel.T.tolist(), strict=True)) == dict(
        zip(IDS, PANEL.T.tolist(), strict=True)
    )


@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%y", "%Y%m", "%b %Y"])
@pytest.mark.parametrize(("encoding", "separator"), [("utf-8-sig", ","), ("utf-16", "\t"), ("cp1252", ";")])
def test_csv_in_any_order_with_any_spelling_of_dates(spelling, encoding, separator, tmp_path):
    rows = LONG.assign(**{"As at": [day.strftime(spelling) for day in LONG["As at"]]})
    rows.sample(frac=1, random_state=1).to_csv(
        tmp_path / "h.csv", sep=separator, encoding=encoding, index=False
    )
    assert_is_the_history(read_history(tmp_path / "h.csv"))


def test_a_workbooks_history_sheet_long_or_wide(tmp_path):
    for table in (LONG, LONG.pivot(index="Loan No", columns="As at", values="Risk Grade").reset_index()):
        with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
            LONG.head(3).to_excel(book, sheet_name="Loans", index=False)
            table.to_excel(book, sheet_name="History", index=False, startrow=2, startcol=1)
        assert_is_the_history(read_history(tmp_path / "book.xlsx"))


def test_a_wide_file_with_nothing_above_its_ids(tmp_path):
    (tmp_path / "h.csv").write_text(",Jan 2025,Feb 2025\nx,A,A\ny,A,D\nz,A,A\n")
    assert read_history(tmp_path / "h.csv").history.counts().pooled()[0].tolist() == [2, 1]


@pytest.mark.parametrize("order", ["Loan No", "As at"])
def test_pieces_add_up_to_the_whole(order, tmp_path, monkeypatch):
    monkeypatch.setattr(histories, "_PIECE_ROWS", 7)
    LONG.sort_values(order).to_parquet(tmp_path / "h.parquet", index=False)
    assert_is_the_history(read_history(tmp_path / "h.parquet"))


@pytest.mark.parametrize("name", ["", "loans_%Y-%m", "arrears %b %Y", "%Y%m%d"])
def test_a_folder_of_monthly_files_dated_inside_or_by_name(name, tmp_path):
    for number, (day, rows) in enumerate(LONG.groupby("As at")):
        path = tmp_path / (day.strftime(name) or f"part{number}")
        write, suffix = (pd.DataFrame.to_csv, ".csv") if number % 2 else (pd.DataFrame.to_parquet, ".parquet")
        write(rows.drop(columns="As at") if name else rows, path.with_suffix(suffix), index=False)
    assert_is_the_history(read_history(tmp_path))


def test_a_missing_month_is_a_gap_and_is_noted(tmp_path):
    LONG[LONG["As at"] != DATES[1]].to_csv(tmp_path / "h.csv", index=False)
    read = read_history(tmp_path / "h.csv")
    assert read.history.counts().count.sum() == 40
    assert "No loan has a grade at 2024-12-31." in read.notes


def test_bad_rows_are_listed_together_or_skipped(tmp_path):
    lines = [
        "Arrears report",
        "acct,when,late",
        "1,1,0",
        "1,2,95",
        "2,1,0",
        "2,2,0",
        ",2,0",
        "3,x,0",
        "3,1,lots",
    ]
    (tmp_path / "h.csv").write_text("\n".join([*lines, "4,1,0", "4,2,0", "4,2,40", "Total,,135"]))
    settings = {
        "columns": {"loan_id": "acct", "date": "when", "days_past_due": "late"},
        "bands": Bands((30, 90), ("Normal", "Watch", "Substandard")),
        "default_grades": ("Substandard",),
    }
    with pytest.raises(RowsError) as caught:
        read_history(tmp_path / "h.csv", HistorySpec(**settings))
    assert [problem.row for problem in caught.value.problems] == [7, 8, 9, 11, 12]
    read = read_history(tmp_path / "h.csv", HistorySpec(**settings, skip_bad_rows=True))
    assert read.skipped_rows == 5
    assert read.history.counts().pooled()[0, [0, -1]].tolist() == [1, 1]
    assert [row.kind for _, row in read.passed_over] == ["title", "total"]


def test_the_taiwan_accounts_as_they_are():
    path, columns = (
        public_data("taiwan_credit_card.csv"),
        ("PAY_6", "PAY_5", "PAY_4", "PAY_3", "PAY_2", "PAY_0"),
    )
    read = read_history(path, HistorySpec(wide_columns=columns, unit="months"))
    expected = pd.read_csv(path, index_col="ID").loc[list(map(int, read.ids.to_pylist())), list(columns)]
    assert np.array_equal(read.history.panel.T, expected.clip(0, 4))


serials = st.sampled_from(["1", "01", "001", "2", "10", "9" * 18, "9" * 17 + "8", "9" * 19, "", "-1", "٣"])


@pytest.mark.parametrize("hashed_at_once", [1, 5, 100])
@given(st.sampled_from(["", "LN-", "قرض"]), st.lists(st.lists(serials, max_size=6), min_size=1, max_size=6))
def test_ids_come_back_whole_and_distinct(hashed_at_once, prefix, pieces):
    pieces, ids = [[prefix + serial for serial in piece] for piece in pieces], LoanIds()
    with mock.patch.multiple(history_ids, _FEWEST_HASHED=hashed_at_once, _ROWS_PER_REHASH=1):
        for piece in pieces:
            ids.add(pa.array(piece, pa.string()))
    codes, distinct = ids.numbered()
    assert [distinct.take(own).to_pylist() for own in codes] == pieces
    assert len(distinct) == len({loan for piece in pieces for loan in piece})
