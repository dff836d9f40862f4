"""The self-test workbook can show PASS only where the functions really answer, and the help lists them all."""

import dataclasses
import io

import openpyxl
import pytest

from tests.support import xlcredit
from tests.support.libreoffice import converted
from tests.support.workbooks import shown
from xlcredit.excel.help_book import build_help
from xlcredit.headless import calculate
from xlcredit.udfs._declare import FUNCTIONS


@pytest.fixture(scope="module")
def self_test(tmp_path_factory):
    path = tmp_path_factory.mktemp("self-test") / "self-test.xlsx"
    assert xlcredit("addin", "self-test", "-o", path).returncode == 0
    return path.read_bytes()


def verdicts(content):
    """PASS or FAIL, by the name of each check. The whole is named Result."""
    sheet = openpyxl.load_workbook(io.BytesIO(content), data_only=True)["Self-test"]
    return {row[0]: row[1] for row in sheet.values if row[1] in ("PASS", "FAIL")}


def test_as_shipped_it_shows_fail_for_every_function(self_test):
    assert set(verdicts(self_test)) > {"Result", "XLCREDIT_WHY", "A result of 70,000 rows", *FUNCTIONS}
    assert set(verdicts(self_test).values()) == {"FAIL"}


def test_once_calculated_it_shows_pass(self_test):
    assert verdicts(calculate(self_test).content) == dict.fromkeys(verdicts(self_test), "PASS")


def test_one_wrong_answer_fails_its_row_and_the_whole(self_test, monkeypatch):
    function = FUNCTIONS["PD_LOGIT"]
    monkeypatch.setitem(FUNCTIONS, "PD_LOGIT", dataclasses.replace(function, call=lambda *_: 0.987))
    failed = {name for name, verdict in verdicts(calculate(self_test).content).items() if verdict == "FAIL"}
    assert failed == {"Result", "PD_LOGIT"}


def test_a_saved_pass_does_not_survive_opening_without_the_addin(self_test, tmp_path):
    (tmp_path / "passed.xlsx").write_bytes(calculate(self_test).content)
    reopened = converted(tmp_path / "passed.xlsx", "xlsx", tmp_path / "reopened").read_bytes()
    assert verdicts(reopened) == dict.fromkeys(verdicts(self_test), "FAIL")
    assert "The add-in is not loaded. Run xlcredit doctor." in shown(reopened, "Self-test").values()


def test_the_help_has_every_function_and_argument():
    texts = set(shown(build_help(), "Arguments").values())
    for function in FUNCTIONS.values():
        assert {f"={function.syntax}", *(argument.help for argument in function.arguments)} <= texts
