import subprocess
import sys

import pytest

from tests.support import ROOT, xlcredit
from xlcredit.errors import MissingError, OutputError
from xlcredit.templates import FUNCTIONS_WORKBOOK, STANDALONE, TEMPLATES, write_template


def test_with_no_name_it_lists_them():
    assert [line.split()[0] for line in xlcredit("template").stdout.splitlines()] == [*TEMPLATES, "functions"]


def test_it_writes_one_and_keeps_a_filled_copy_unless_told_to_replace_it(tmp_path):
    path = tmp_path / "kenya-pd.xlsx"
    assert xlcredit("template", "Kenya PD model", cwd=tmp_path).returncode == 0
    assert path.read_bytes() == TEMPLATES["kenya-pd"].content()
    path.write_bytes(b"filled in")
    refused = xlcredit("template", "kenya-pd", cwd=tmp_path)
    assert (refused.returncode, path.read_bytes()) == (2, b"filled in")
    assert xlcredit("template", "kenya-pd", "-o", path).returncode == 0
    assert path.read_bytes() == TEMPLATES["kenya-pd"].content()


def test_it_writes_the_workbooks_that_need_no_add_in(tmp_path, monkeypatch, run):
    monkeypatch.chdir(tmp_path)
    assert run("template", "semi-markov", "--standalone")[0] == run("template", "functions")[0] == 0
    assert (tmp_path / "semi-markov.xlsx").read_bytes() == STANDALONE["semi-markov"].content()
    assert (tmp_path / "functions.xlsx").read_bytes() == FUNCTIONS_WORKBOOK.content()
    code, _, complaint = run("template", "loan-book", "--standalone")
    assert (code, "has no standalone edition" in complaint) == (2, True)


def test_bad_names_are_refused_and_nothing_is_written(tmp_path):
    with pytest.raises(MissingError, match="Use one of: kenya-pd"):
        write_template("uganda", tmp_path / "a.xlsx")
    with pytest.raises(OutputError, match=r"Name it a\.xlsx"):
        write_template("loan-book", tmp_path / "a.csv")
    assert not list(tmp_path.iterdir())


def test_giving_a_template_needs_no_calculation():
    code = "import sys, xlcredit.templates as t; t.TEMPLATES['loan-book'].content(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT).split()
    assert "xlcredit.templates" in loaded
    assert not {"formualizer", "numpy", "xlsxwriter"} & set(loaded)
