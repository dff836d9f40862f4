"""The mortgage guide's commands run as they are written, and give its figures."""

import re
import shlex
import shutil

import pandas as pd

from benchmarks import mortgage_study
from tests.support import ROOT, public_data
from tests.support.reports import grid

GUIDE = (ROOT / "docs" / "mortgage-guide.md").read_text(encoding="utf-8")
PANEL = "us_mortgage_panel.csv.zip"


def test_from_the_file_as_it_is_to_a_report_with_three_scenarios(tmp_path, monkeypatch, run):
    shutil.copy(public_data(PANEL), tmp_path)
    shutil.copy(ROOT / "docs" / "examples" / "mortgages.toml", tmp_path)
    monkeypatch.chdir(tmp_path)
    for command in re.findall(r"^xlcredit (.*)$", GUIDE, re.MULTILINE):
        code, _, complaint = run(*shlex.split(command))
        assert code == 0, (command, complaint)
    found = {row[0]: row[3] for row in grid(tmp_path / "mortgages.xlsx", "ECL")}
    for name in ("Base", "Upside", "Downside", "Weighted"):
        assert re.search(rf"^\| {name} \|.* {found[name] / 1e6:.2f} \|$", GUIDE, re.MULTILINE), name


def test_the_losses_of_later_years_are_as_published():
    rows = list(mortgage_study.markdown(pd.read_csv(public_data(PANEL)).drop_duplicates()))
    assert "\n".join(rows) in GUIDE
