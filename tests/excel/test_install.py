"""`addin install`, `addin remove` and `doctor`, over a dictionary in the registry's place. Wine has the real one."""

import dataclasses
import sys
from collections import defaultdict
from pathlib import PureWindowsPath
from types import SimpleNamespace

import pytest

from tests.support import xlcredit
from xlcredit.errors import OutputError
from xlcredit.excel import doctor, install, layout, policies, windows
from xlcredit.excel.registration import OPTIONS_KEY, changes_to_add, changes_to_remove
from xlcredit.excel.xlam import read_modules
from xlcredit.udfs._declare import FUNCTIONS

OURS = PureWindowsPath(r"C:\نور علي\xlcredit.xlam")
SOLVER, OTHER = '/R "SOLVER.XLAM"', r'"C:\Add-ins\not-xlcredit.xlam"'
SECURITY = r"Software\Microsoft\Office\16.0\Excel\Security"
POLICY = r"Software\Policies\Microsoft\Office\16.0"
DEFENDER = r"Software\Policies\Microsoft\Windows Defender\Windows Defender Exploit Guard\ASR\Rules"


@pytest.mark.parametrize(
    ("options", "slot"),
    [
        ({}, "OPEN"),
        ({"OPEN": SOLVER, "OPEN1": OTHER, "OPENDIR": "C:\\"}, "OPEN2"),
        ({"OPEN": SOLVER, "OPEN2": OTHER}, "OPEN1"),
        ({"OPEN": SOLVER, "OPEN1": r'/R "D:\old\XLCREDIT.XLAM"', "OPEN2": OTHER}, "OPEN1"),
    ],
)
def test_the_addin_takes_its_own_place_or_the_first_free_one(options, slot):
    assert changes_to_add(options, OURS) == {slot: f'"{OURS}"'}


def test_removal_closes_the_gap_and_spares_another_copy():
    options = {"OPEN": f'"{OURS}"', "OPEN1": SOLVER, "OPEN2": OTHER}
    assert changes_to_remove(options, OURS) == {"OPEN": SOLVER, "OPEN1": OTHER, "OPEN2": None}
    assert changes_to_remove(options, PureWindowsPath(r"D:\xlcredit.xlam")) == {}


@pytest.fixture
def registry(monkeypatch, tmp_path):
    keys = defaultdict(dict, {OPTIONS_KEY: {"OPEN": SOLVER}})

    def change(key, changes):
        keys[key] = {name: value for name, value in (keys[key] | changes).items() if value is not None}

    monkeypatch.setattr(windows, "read_key", lambda _, key: keys[key])
    monkeypatch.setattr(windows, "change_user_key", change)
    monkeypatch.setattr(windows, "excel_is_open", lambda: False)
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path))
    for module in (install, doctor):
        monkeypatch.setattr(module, "sys", SimpleNamespace(**{**vars(sys), "platform": "win32"}))
    return keys


def faults():
    return {
        finding.link: f"{finding.text} {finding.advice}" for finding in doctor.examine() if finding.advice
    }


def test_install_uses_this_python_and_remove_takes_only_what_it_put_there(registry, tmp_path):
    addin = install.install()
    assert install.install() == addin == tmp_path / "xlcredit" / "xlcredit.xlam"
    assert registry[OPTIONS_KEY] == {"OPEN": SOLVER, "OPEN1": f'"{addin}"'}
    assert str(layout.this_interpreter().folder) in read_modules(addin)["Installation"]
    (mine := addin.with_name("my loans.xlsx")).touch()
    assert (install.remove(), install.remove()) == (True, False)
    assert (registry[OPTIONS_KEY], list(addin.parent.iterdir())) == ({"OPEN": SOLVER}, [mine])


def test_nothing_is_installed_while_excel_is_open(registry, monkeypatch, tmp_path):
    monkeypatch.setattr(windows, "excel_is_open", lambda: True)
    with pytest.raises(OutputError, match="Close Excel"):
        install.install()
    assert (registry[OPTIONS_KEY], list(tmp_path.iterdir())) == ({"OPEN": SOLVER}, [])


def test_the_doctor_names_each_broken_link_with_its_cure(registry, monkeypatch):
    found = faults()
    assert "xlcredit addin install" in found["Add-in file"]
    assert "not set to load" in found["Registration"]
    assert "no desktop Excel" in found["Excel"]

    addin = install.install()
    assert not {"Add-in file", "Registration", "Functions", "Libraries", "Policy"} & set(faults())

    addin.with_name(f"{addin.name}:Zone.Identifier").touch()
    wrong = dataclasses.replace(FUNCTIONS["BASEL_CAPITAL"], name="NEW_ONE", call=lambda *_: 1.0)
    monkeypatch.setitem(FUNCTIONS, "NEW_ONE", wrong)
    monkeypatch.setitem(sys.modules, "formualizer", None)
    registry[OPTIONS_KEY]["OPEN1"] = r'"D:\old\xlcredit.xlam"'
    found = faults()
    assert "another version" in found["Add-in file"]
    assert "Unblock" in found["Origin"]
    assert "NEW_ONE gives 1.0" in found["Functions"]
    assert "formualizer does not load" in found["Libraries"]
    assert "another copy" in found["Registration"]


@pytest.mark.parametrize(
    ("key", "values", "signed", "words"),
    [
        (SECURITY, {"VBAWARNINGS": 2}, False, None),
        (SECURITY, {"VBAWARNINGS": 3}, False, "only signed code"),
        (SECURITY, {"VBAWARNINGS": 3}, True, None),
        (rf"{POLICY}\Excel\Security", {"REQUIREADDINSIG": 1}, False, "only signed code"),
        (rf"{POLICY}\Excel\Security", {"VBAWARNINGS": 4}, True, "disable all macros"),
        (SECURITY, {"DISABLEALLADDINS": 1}, True, "disable all add-ins"),
        (rf"{POLICY}\Common", {"VBAOFF": 1}, True, "VBA is turned off"),
        (DEFENDER, {"D4F940AB-401B-4EFC-AADC-AD5F3C50688A": "1"}, True, "child processes"),
        (DEFENDER, {"92E97FA1-2EDF-4476-BDD6-9DD0B4DDDC7B": "2"}, True, None),
        (
            SECURITY.replace("Security", r"Resiliency\DisabledItems"),
            {"1A": str(OURS).encode("utf-16")},
            True,
            "crash",
        ),
    ],
)
def test_a_policy_is_named_only_if_it_blocks(key, values, signed, words):
    found = [text for text, _ in policies.blocks(lambda _, asked: values if asked == key else {}, signed)]
    assert [words in text for text in found] == ([True] if words else [])


@pytest.mark.skipif(sys.platform == "win32", reason="this is what other systems are told")
def test_off_windows_the_commands_say_what_works_there():
    done = xlcredit("doctor")
    assert (done.returncode, f"{len(FUNCTIONS)} functions give" in done.stdout) == (0, True)
    assert "needs Excel for Windows" in done.stdout
    for command in ("install", "remove"):
        done = xlcredit("addin", command)
        assert (done.returncode, "xlcredit calc" in done.stderr) == (2, True)
