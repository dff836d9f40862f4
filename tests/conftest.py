import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support import NO_DATA_FOLDER

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI a skip is a failure, unless the machine has no folder of public data sets at all."""
    report = yield
    if report.skipped and os.environ.get("CI") and NO_DATA_FOLDER not in str(report.longrepr):
        report.outcome = "failed"
        report.longrepr = f"Nothing may skip in CI: {report.longrepr}"
    return report


@pytest.fixture
def run(monkeypatch, capsys):
    """The command line in this process, which spares each test the imports."""
    from xlcredit.cli import main

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["xlcredit", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run
