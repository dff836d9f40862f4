import pytest

from tests.lifetime import world
from xlcredit.lifetime import fit_migration


@pytest.fixture(scope="session")
def fitted(tmp_path_factory):
    """The fit to 20,000 simulated loans, and its workbook."""
    history, macro = world.history(20_000)
    path = tmp_path_factory.mktemp("lifetime") / "model.xlsx"
    return fit_migration(history, ["score", "job"], macro=macro, output=path), path
