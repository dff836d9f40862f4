"""Settings from TOML and from a sheet."""

import datetime as dt

import pytest

from tests.reading.forms import WORKBOOKS, Shown, save
from xlcredit.errors import CellError, InputError
from xlcredit.loaders.settings import read_settings

TOML = """
bank = "Société Umoja"
as_of = 2025-01-31
total_capital = "KSh 4,500,000"
LGD = "40%"
grades = ["A", "B", "D"]
blank_days_are_zero = true

[columns]
balance = "Book value"
"""


def from_toml(folder, text, encoding="utf-8"):
    (folder / "settings.toml").write_text(text, encoding)
    return read_settings(folder / "settings.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_toml_however_notepad_saved_it(tmp_path, encoding):
    settings = from_toml(tmp_path, TOML, encoding)
    assert (settings.bank, settings.as_of, settings.total_capital) == (
        "Société Umoja",
        "2025-01-31",
        4_500_000,
    )
    assert (settings.lgd, settings.grades, settings.blank_days_are_zero) == (0.4, ("A", "B", "D"), True)
    assert settings.columns == {"balance": "Book value"}
    assert "lgd" in settings.given
    assert "ccf" not in settings.given


@pytest.mark.parametrize("kind", ["csv", *WORKBOOKS])
def test_a_sheet_gives_the_same_settings(tmp_path, kind):
    rows = [
        ["Setting", "Value", "Meaning"],
        ["Bank ", "Société Umoja"],
        ["As of", dt.date(2025, 1, 31)],
        ["Total capital", 4_500_000],
        ["LGD", "40%" if kind == "csv" else Shown(0.4, "0%")],
        ["ccf", None, "left blank"],
        ["grades", "A, B, D"],
        ["blank days are zero", "Yes"],
        ["columns.balance", "Book value"],
    ]
    path = save(tmp_path, kind, [["Settings", None, "January"], [], *([None, *row] for row in rows)])
    assert read_settings(path) == from_toml(tmp_path, TOML)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lgd = 45", "write 0.45 or 45%"),
        ("regim = 'kenya'", "Did you mean regime"),
        ("lgd = 0.4\nLGD = 0.5", "given twice"),
        ("lgd = [0.4]", "is not a number"),
        ("lgd = nan", "is not a number"),
        ("as_of = '01/02/2025'", "Write it as 2025-01-31"),
        ("total_capital = '4.500'", "decimals or thousands"),
        ("format = 99", "later xlcredit"),
        ("columns = 'x'", "write it as columns.NAME"),
        ("[scenarios.bad]\nweight = 1", "needs a name, a weight and a severity"),
        ('history = "C:\\exports"', "Windows path in single quotes"),
        ("lgd = 45\nccf = 40", '(?s)"lgd".*"ccf"'),
        pytest.param("seed = " + "9" * 5000, "not valid TOML", id="a huge number"),
        pytest.param("grades = " + "[" * 5000, "not valid TOML", id="endless brackets"),
        pytest.param("#" * 2_000_000, "too large", id="a huge file"),
    ],
)
def test_a_bad_setting_is_refused_with_its_cure(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        from_toml(tmp_path, text)


def test_a_fault_on_a_sheet_is_named_by_its_row(tmp_path):
    path = save(tmp_path, "xlsx", [["Setting", "Value"], ["regime", "kenya"], ["lgd", CellError("#REF!")]])
    with pytest.raises(InputError, match=r'row 3, "lgd": the cell holds the error #REF!'):
        read_settings(path)


@pytest.mark.parametrize(
    "rows",
    [
        [["Setting", "Default", "Value"], ["lgd", 0.45, 0.6], ["ccf", 0.1, None]],
        [["Value", "Setting"], [0.6, "lgd"]],
        [["Setting", "Value"], *[["bank", None]] * 300, ["lgd", 0.6]],
    ],
)
@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_the_value_is_the_one_under_its_header(tmp_path, kind, rows):
    assert read_settings(save(tmp_path, kind, rows)) == from_toml(tmp_path, "lgd =\u00a00.6")


def test_the_sheet_is_told_by_its_header(tmp_path):
    sheets = {"Cover": [["January"]], "Inputs": [["Setting", "Value"], ["lgd", 0.6]]}
    assert read_settings(save(tmp_path, "xlsx", sheets=sheets)).lgd == 0.6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Setting,Value\ntotal_capital,1,250,000", "runs on into the next cell"),
        ("Setting,Value\ngrades,A,B,D", "runs on into the next cell"),
        ("Setting,Value (KSh '000)\ntotal_capital,500", "Write it in full"),
        ("Setting,Value,Unit\nother_rwa,500,KSh millions", "Write it in full"),
        ("lgd = 0.6", "in one cell"),
    ],
)
def test_a_value_is_never_half_read(tmp_path, text, message):
    (tmp_path / "settings.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_settings(tmp_path / "settings.csv")
