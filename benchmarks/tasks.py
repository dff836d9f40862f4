"""Work timed in xlcredit's environment. Imports and the making of inputs are outside the clock.

Some tasks also run against release 1.0.0, so this module imports only what that release has.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pyarrow import csv
from python_calamine import CalamineWorkbook
from scipy.special import expit, ndtr, ndtri

from benchmarks.stopwatch import Timed, serve, timed
from xlcredit import migration, udfs
from xlcredit._arrays import Floats
from xlcredit.migration import PAPER_GRADES, PAPER_MATRIX
from xlcredit.scoring import fit_logit

_PREDICTORS = 20


def pyarrow_read(*paths: str) -> Timed:
    return timed(lambda: [csv.read_csv(path) for path in paths])


def to_excel(report: str, path: str) -> Timed:
    rows = CalamineWorkbook.from_path(report).get_sheet_by_name("Loans").to_python()
    top = next(number for number, row in enumerate(rows) if "Balance" in row)
    values = pd.DataFrame(rows[top + 1 :], columns=list(map(str, rows[top])))
    values.head(1).to_excel(path, engine="openpyxl")
    return timed(lambda: values.to_excel(path, engine="openpyxl", index=False), lambda _: values.shape)


def basel(path: str) -> Timed:
    columns = json.loads(Path(path).read_text())
    return timed(lambda: udfs.BASEL_CAPITAL(*columns), _sum_of_rows)


def basel_in_numpy(path: str) -> Timed:
    columns = json.loads(Path(path).read_text())

    def capital() -> Any:
        p, lgd, ead = map(np.array, columns)
        weight = np.expm1(-35 * p) / np.expm1(-35)
        rho = 0.03 * weight + 0.16 * (1 - weight)
        return (ead * lgd * (ndtr((ndtri(p) + np.sqrt(rho) * ndtri(0.999)) / np.sqrt(1 - rho)) - p)).tolist()

    return timed(capital, _sum_of_rows)


def transition_matrix(path: str) -> Timed:
    """As the peer has it: a DataFrame of whole numbers in; a matrix and its intervals out."""
    history = pd.read_csv(path)

    def estimate() -> Floats:
        counts = migration.History.from_long(history["loan_id"], history["date"], history["code"]).counts()
        migration.wilson_intervals(counts)
        return migration.transition_matrix(counts).probabilities

    return timed(estimate, lambda matrix: matrix[0].tolist())


def transition_matrix_in_cells(path: str) -> Timed:
    history = pd.read_csv(path).drop(columns="code")
    rows = [list(history.columns), *history.to_numpy(object).tolist()]
    udfs.TRANSITION_MATRIX(rows[:100])
    return timed(lambda: udfs.TRANSITION_MATRIX(rows), lambda matrix: matrix[1][1:])


def logit(rows: str) -> Timed:
    predictors, defaulted = _applicants(int(rows))
    fit_logit(predictors[:2000], defaulted[:2000])
    return timed(
        lambda: fit_logit(predictors, defaulted), lambda fit: [term.coefficient for term in fit.terms]
    )


def logit_in_statsmodels(rows: str) -> Timed:
    from statsmodels.api import Logit, add_constant

    predictors, defaulted = _applicants(int(rows))
    design = add_constant(predictors.to_numpy())
    return timed(lambda: Logit(defaulted, design).fit(disp=False), lambda fit: list(fit.params))


def reliability(cells: str, horizons: str) -> Timed:
    """A formula filled down over one model. Each cell gets its own copy of the range, as it does from Excel."""
    performing = PAPER_GRADES[:-1]
    calls = []
    for cell in range(int(cells)):
        rows = [[g, *row] for g, row in zip(PAPER_GRADES, np.array(PAPER_MATRIX).tolist(), strict=True)]
        turn, grade = divmod(cell, len(performing))
        t = 12 if horizons == "1" else 1 + turn % int(horizons)
        calls.append(([["from", *PAPER_GRADES], *rows], t, performing[grade]))
    return timed(lambda: [udfs.RELIABILITY(*call) for call in calls], lambda results: results)


def _sum_of_rows(rows: list[list[float]]) -> float:
    return sum(cell for [cell] in rows)


def _applicants(rows: int) -> tuple[pd.DataFrame, Floats]:
    random = np.random.default_rng(3)
    values = random.standard_normal((rows, _PREDICTORS))
    defaulted = random.random(rows) < expit(values @ np.linspace(-0.4, 0.4, _PREDICTORS) - 2)
    return pd.DataFrame(values).add_prefix("x"), defaulted.astype(float)


if __name__ == "__main__":
    serve(globals())
