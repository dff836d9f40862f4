"""Installed by pip into a new environment, with only the dependencies that it declares, the project works."""

import os
import shutil
import subprocess
import sys
import venv
import zipfile

import pytest

from tests.support import ROOT, program

pytestmark = pytest.mark.xdist_group("package")


def run(*command, folder):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=1200)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built from the source distribution, so that one is whole too."""
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT, folder=folder)
    (built,) = folder.glob("*.whl")
    return built


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("environment")
    venv.create(folder)
    yield folder / ("Scripts" if os.name == "nt" else "bin")
    shutil.rmtree(folder)


def test_the_wheel_holds_every_file_of_the_package_and_the_templates(wheel):
    tracked = run(program("git"), "ls-files", "xlcredit", folder=ROOT).splitlines()
    workbooks = [
        f"xlcredit/templates/{path}"
        for path in run(program("git"), "ls-files", "workbooks", folder=ROOT).split()
    ]
    with zipfile.ZipFile(wheel) as archive:
        assert {*tracked, *workbooks} - set(archive.namelist()) == set()


@pytest.mark.parametrize("source", ["wheel", "git URL"])
def test_once_installed_it_runs_the_demo(source, wheel, programs, tmp_path):
    pip = [sys.executable, "-m", "pip", "--python", programs.parent, "--quiet"]
    run(*pip, "uninstall", "--yes", "xlcredit", folder=tmp_path)
    run(
        *pip,
        "install",
        "--no-compile",
        wheel if source == "wheel" else f"git+{ROOT.as_uri()}",
        folder=tmp_path,
    )
    for command in (["demo"], ["template", "kenya-pd", "--standalone"], ["addin", "build"]):
        run(programs / "xlcredit", *command, folder=tmp_path)
    report = tmp_path / "xlcredit-demo" / "report.xlsx"
    run(programs / "xlcredit", "verify", report, folder=tmp_path)
    assert {"kenya-pd.xlsx", "xlcredit.xlam"} < {path.name for path in tmp_path.iterdir()}
