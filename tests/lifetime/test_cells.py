"""The cells fit and apply the migration model as Python does."""

import numpy as np
import pytest

from tests.lifetime import world
from xlcredit.lifetime import fit_migration
from xlcredit.migration.covariates.table import HEADERS, table_of
from xlcredit.udfs import MIGRATION_FIT, MIGRATION_PD


def test_a_fit_in_cells_gives_the_pds_of_a_fit_in_python():
    history, macro = world.history(600)
    table = MIGRATION_FIT(history.rename(columns={"date": "when"}), ["score", "job"], macro, "date=when")
    fit, loans = fit_migration(history, ["score", "job"], macro=macro), world.table(world.book(5))
    found = MIGRATION_PD(loans, table, [[0.5, 3]], [["year", "Unemployment"], [2026, 8], [2027, 7]], 1)
    expected = fit.model.default_curves(loans, 3, {"unemployment": [8, 7]}, 1)[:, [2, 12]]
    assert np.array(found) == pytest.approx(expected)
    assert ["note", None, None, "log_loss", None, fit.log_loss, None] in table


def test_each_faulty_loan_gets_its_own_error(fitted):
    table = [HEADERS, *table_of(fitted[0].model)]
    loans = [["grade", "score", "job", "loan_age"], ["Good", 0, "Clerk", 12], ["Fine", 0, "Clerk", 12]]
    loans += [
        [None] * 4,
        ["Good", None, "Clerk", 12],
        ["Good", 0, "Pilot", 12],
        ["Default", None, None, None],
    ]
    good, grade, blank, score, job, default = (row[0] for row in MIGRATION_PD(loans, table))
    assert (0.03 < good < 0.2, blank, default) == (True, None, 1)
    assert ["Fine" in grade.message, "blank" in score.message, "Pilot" in job.message] == [True] * 3
    assert "its last rows" in MIGRATION_PD(loans, table[:-5]).message
    assert 'no column "score"' in MIGRATION_PD([["grade", "loan_age"], ["Good", 1]], table).message
    table[1] = ["model", None, None, "format", None, 2, None]
    assert "later xlcredit" in MIGRATION_PD(loans, table).message
