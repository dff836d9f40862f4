"""The manual's commands that start from the demo's files run as they are written."""

import re
import shlex

from tests.support import ROOT


def test_commands_on_the_demos_files(tmp_path, monkeypatch, run):
    monkeypatch.chdir(tmp_path)
    manual = "".join(page.read_text(encoding="utf-8") for page in sorted(ROOT.glob("docs/*.md")))
    commands = re.findall(r"^xlcredit (\w+ (?:xlcredit-demo/|applicant\.xlsx).*)$", manual, re.MULTILINE)
    assert {command.split()[0] for command in commands} == {"calc", "fit", "report", "score"}
    for command in ["demo", *commands]:
        code, _, complaint = run(*shlex.split(command))
        assert code == 0, (command, complaint)
