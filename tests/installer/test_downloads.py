"""What a release offers beside the Windows program, whose own build is tested under Wine."""

import sys
import zipfile

import pytest

from installer import __main__ as installer
from xlcredit import __version__
from xlcredit._files import sha256
from xlcredit.templates import STANDALONE


def release(monkeypatch, tag, folder):
    monkeypatch.setattr(installer, "find_makensis", lambda: "makensis")
    monkeypatch.setattr(installer, "assemble", lambda bundle, *_: bundle.mkdir())
    monkeypatch.setattr(installer, "compile_setup", lambda _, __, setup, **___: setup.write_bytes(b"MZ"))
    arguments = ["--release", tag, "--python", "python.zip", "--sha256", "0", "--output", str(folder)]
    monkeypatch.setattr(sys, "argv", ["installer", *arguments])
    installer.main()


def test_a_release_has_every_download_with_its_checksum(monkeypatch, tmp_path):
    release(monkeypatch, f"v{__version__}", tmp_path)
    sums = dict(line.split()[::-1] for line in (tmp_path / "SHA256SUMS.txt").read_text().splitlines())
    assert sums == {path.name: sha256(path) for path in tmp_path.iterdir() if path.suffix != ".txt"}
    endings = ("-setup.exe", ".zip", "-workbooks.zip", "-py3-none-any.whl")
    singles = {"xlcredit-functions.xlsx", *(f"{name}-standalone.xlsx" for name in STANDALONE)}
    assert sums.keys() == {f"xlcredit-{__version__}{ending}" for ending in endings} | singles
    with zipfile.ZipFile(tmp_path / f"xlcredit-{__version__}-workbooks.zip") as archive:
        assert archive.read("standalone/kenya-pd.xlsx") == STANDALONE["kenya-pd"].content()


def test_a_tag_that_is_not_the_version_builds_nothing(monkeypatch, tmp_path, capsys):
    with pytest.raises(SystemExit):
        release(monkeypatch, "v0.0.1", tmp_path)
    assert ("The tag is v0.0.1" in capsys.readouterr().err, list(tmp_path.iterdir())) == (True, [])
