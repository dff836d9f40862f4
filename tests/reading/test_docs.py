"""The pages on input files and settings say what the readers do."""

import re

import pytest

from tests.reading.forms import save
from tests.support import ROOT
from xlcredit._measures import NUMBER
from xlcredit.loaders import loans
from xlcredit.loaders.history import spec as history_spec
from xlcredit.loaders.history.reader import read_history
from xlcredit.loaders.migration_models import read_model
from xlcredit.loaders.setting_values import reader_of
from xlcredit.loaders.settings import read_settings
from xlcredit.portfolio import settings
from xlcredit.portfolio.settings import Settings
from xlcredit.tables.dates import read_dates
from xlcredit.tables.files import read_table
from xlcredit.tables.numbers import read_number
from xlcredit.tables.table import header_key

INPUTS, SETTINGS = ((ROOT / "docs" / f"{name}.md").read_text("utf-8") for name in ("inputs", "settings"))


def section(page, heading):
    return page.split(f"\n## {heading}\n")[1].split("\n## ")[0]


def rows(text, opening="`"):
    """The rows of its tables that open with a name in code."""
    lines = (line for line in text.splitlines() if line.startswith(f"| {opening}"))
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


def codes(cell):
    return re.findall("`(.+?)`", cell)


def examples(text, kind, folder):
    for number, block in enumerate(re.findall(f"```{kind}\n(.*?)```", text, re.DOTALL)):
        path = folder / f"{number}.{kind}"
        path.write_text(block, "utf-8")
        yield path


def test_every_setting_is_listed_with_its_default():
    stated = {name.strip("` ★"): default.strip("`") for name, default, _ in rows(SETTINGS)}
    assert stated.keys() == {*settings.SETTINGS, *settings.TABLES}
    for name, setting in settings.SETTINGS.items():
        value = reader_of(setting.kind)(stated[name]) if stated[name] else None
        assert value == (None if setting.default in ("", (), None) else setting.default), name


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_the_examples_load_and_the_sheet_equals_the_toml(tmp_path, kind):
    (first,) = examples(SETTINGS, "toml", tmp_path)
    sheet = save(tmp_path, kind, rows(section(SETTINGS, "As a sheet"), ""))
    assert read_settings(sheet) == read_settings(first) != Settings()


@pytest.mark.parametrize(
    ("heading", "fields"), [("Loans", loans.HEADERS), ("History", history_spec.FIELDS | history_spec.FACTS)]
)
def test_every_field_is_listed_with_headers_that_are_recognised(heading, fields):
    stated = {row[0].strip("`"): codes(row[1]) for row in rows(section(INPUTS, heading))}
    assert stated.keys() == fields.keys()
    for name, headers in stated.items():
        assert set(map(header_key, headers)) <= set(map(header_key, fields[name]))


def test_the_example_files_load(tmp_path):
    book, long, wide, matrix = examples(INPUTS, "csv", tmp_path)
    table = read_table(book, loans.EXPECTED)
    read = loans.read_loans(table, Settings()).loans
    assert (read.balance.tolist(), read.lgd.tolist(), table.problems) == (
        [120_500, 1_800_000],
        [0.45, 0.4],
        [],
    )
    assert read_history(long).history.grades == ("Normal", "Watch")
    assert len(read_history(wide).dates) == 3
    assert read_model(matrix).model.grades == ("A", "B", "D")


def test_numbers_and_dates_are_read_as_stated():
    for written, value in rows(section(INPUTS, "Numbers")):
        assert {read_number(text, NUMBER) for text in codes(written)} == {float(value)}
    for written, day in rows(section(INPUTS, "Dates")):
        assert {str(read_dates([text]).values[0]) for text in codes(written)} == {day}
