"""LibreOffice as a calculator that shares no code with us."""

import re
import subprocess
import zipfile

from tests.support import program


def converted(path, kind, folder):
    """`path` opened in LibreOffice and saved into `folder` as `kind`, such as "xlsx" or "pdf"."""
    return _all_converted([path], kind, folder)[0]


def recalculated(path, folder):
    """A copy whose every formula LibreOffice has calculated: the cached values are removed first."""
    return all_recalculated([path], folder)[0]


def all_recalculated(paths, folder):
    """As `recalculated`, with one start of LibreOffice for all the files."""
    (folder / "stripped").mkdir(exist_ok=True)
    stripped = [folder / "stripped" / path.name for path in paths]
    for path, target in zip(paths, stripped, strict=True):
        with zipfile.ZipFile(path) as source, zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as copy:
            for name in source.namelist():
                content = source.read(name)
                if name.startswith("xl/worksheets/"):
                    content = re.sub(rb"(</f>|<f [^>]*/>)(<v[^>/]*>[^<]*</v>|<v/>)", rb"\1", content)
                copy.writestr(name, content)
    return _all_converted(stripped, "xlsx", folder / "recalculated")


def _all_converted(paths, kind, folder):
    profile = f"-env:UserInstallation={(folder / 'profile').resolve().as_uri()}"
    command = [program("soffice"), profile, "--headless", "--convert-to", kind, "--outdir", folder, *paths]
    subprocess.run(command, check=True, capture_output=True, timeout=900)
    return [folder / f"{path.stem}.{kind}" for path in paths]
