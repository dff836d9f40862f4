"""The built add-in as a file: its package, its ribbon, and its VBA as two checkers and oletools read it."""

import dataclasses
import re
import subprocess
import sys
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
import pyvbaanalysis
from lxml import etree
from oletools.olevba import VBA_Parser
from pyopenvba.interpreter import Interpreter, parse_module
from pyvbaanalysis.lexer.keyword_table import RESERVED_IDENTIFIERS

from tests.support import xlcredit
from xlcredit.excel import layout, modules
from xlcredit.excel.install import write_addin_folder
from xlcredit.excel.xlam import build_xlam, read_modules
from xlcredit.templates import TEMPLATES
from xlcredit.udfs._declare import FUNCTIONS, Argument


def complaints(path, bits=64):
    environment = pyvbaanalysis.ConditionalCompilationEnvironment(compiler_constants={"Win64": bits == 64})
    found = pyvbaanalysis.analyze_workbook(path, conditional_compilation=environment)
    return [(module, fault.message) for module, faults in found.items() for fault in faults]


@pytest.mark.parametrize("bits", [32, 64])
def test_the_vba_passes_pyvbaanalysis(xlam, bits):
    assert complaints(xlam, bits) == []


def test_the_vba_passes_the_interpreters_compiler_and_fits_the_editor(xlam):
    for name, source in read_modules(xlam).items():
        # WithEvents is the one word of ours that this compiler lacks.
        parse_module(re.sub(r"^Attribute .*\n|WithEvents ", "", source, flags=re.MULTILINE), name=name)
        assert "Option Explicit" in source or name == "Sheet1"
        assert max(map(len, source.splitlines())) <= 1023


def test_no_message_goes_through_vbas_own_box_which_loses_arabic(xlam):
    assert [name for name, source in read_modules(xlam).items() if "MsgBox" in source] == []


def test_an_argument_may_have_a_name_that_vba_reserves(tmp_path, monkeypatch):
    words = sorted(word for word in RESERVED_IDENTIFIERS if not word.startswith("vb_"))
    for start in range(0, len(words), 20):
        name = f"TRY_{start}"
        arguments = tuple(
            Argument(word, "Help.", False) for word in [*words[start : start + 20], name.lower()]
        )
        function = dataclasses.replace(FUNCTIONS["BASEL_CAPITAL"], name=name, arguments=arguments)
        monkeypatch.setitem(FUNCTIONS, name, function)
    (tmp_path / "try.xlam").write_bytes(build_xlam())
    assert complaints(tmp_path / "try.xlam") == []


def test_an_independent_reader_finds_a_wrapper_for_every_function(xlam):
    source = "".join(code for *_, code in VBA_Parser(str(xlam)).extract_macros())
    assert set(re.findall(r"^Public Function ([A-Z0-9_]+)\(", source, re.MULTILINE)) == {
        *FUNCTIONS,
        "XLCREDIT_WHY",
    }


def test_the_dll_is_that_of_the_pinned_xlwings(xlam):
    assert metadata.version("xlwings") == layout.XLWINGS_VERSION
    assert set(re.findall(r"xlwings\d+-[\d.]+dll", read_modules(xlam)["WindowsCalls"])) == set(
        layout.DLLS.values()
    )


def test_each_ribbon_button_has_its_macro_and_its_workbook(tmp_path):
    write_addin_folder(tmp_path, layout.BUNDLED)
    with zipfile.ZipFile(tmp_path / layout.ADDIN) as package:
        (part,) = etree.fromstring(package.read("_rels/.rels")).xpath(
            "*[contains(@Type, 'ui/extensibility')]/@Target"
        )
        ribbon = etree.fromstring(package.read(part))
    source = read_modules(tmp_path / layout.ADDIN)["RibbonButtons"]
    assert set(ribbon.xpath("//@onAction")) == set(
        re.findall(r"Public Sub (Xlcredit\w+)\(ByVal button", source)
    )
    assert len(ribbon.xpath("//@id")) == len(set(ribbon.xpath("//@id")))
    workbooks = {tmp_path / tag.replace("\\", "/") for tag in ribbon.xpath("//@tag")}
    assert workbooks == set(tmp_path.rglob("*.xlsx"))
    assert len(workbooks) == len(TEMPLATES) + 2


def test_a_python_in_any_folder_is_spelt_exactly(tmp_path):
    folder = tmp_path / 'نور "علي" 𝒙' / ("long" * 100)
    vba = Interpreter()
    vba.add_module(
        modules.vba_modules(layout.Interpreter(folder, tmp_path))["Installation"], name="Installation"
    )
    assert Path(vba.run("PythonFolder").encode("utf-16", "surrogatepass").decode("utf-16")) == folder


def test_the_command_writes_the_addin(xlam, tmp_path):
    assert xlcredit("addin", "build", "-o", tmp_path / "xlcredit.xlam").returncode == 0
    assert read_modules(tmp_path / "xlcredit.xlam") == read_modules(xlam)


def test_the_command_refuses_a_name_that_excel_would(tmp_path):
    done = xlcredit("addin", "build", "-o", tmp_path / "addin.xlsx")
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert ".xlam" in done.stderr


@pytest.mark.parametrize("flags", [layout.BUNDLED.flags, "-E -P"])
def test_the_engines_flags_ignore_code_planted_in_a_folder(tmp_path, flags):
    (tmp_path / "json.py").write_text("raise SystemExit('planted')")
    command = [sys.executable, *flags.split(), "-m", "json.tool", "--help"]
    assert (
        subprocess.run(
            command, cwd=tmp_path, env={"PYTHONPATH": str(tmp_path)}, capture_output=True
        ).returncode
        == 0
    )
