"""A scorecard fitted to a simulated book, by xlcredit and by optbinning. Each side runs in its own process."""

import json
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from benchmarks.harness import Bench, Failure, Timing, peers_python
from benchmarks.rows import Line, agree, faster_by
from benchmarks.stopwatch import Timed, serve, timed
from run import ROOT

VARIABLES = 20
_TESTED = 100_000
_PEER = "optbinning==1.0.0"
_TIMES, _GIB = 10, 2


def _book(loans: int, seed: int) -> tuple[Any, Any]:
    """Return 17 numeric variables, some skewed and some with blanks, 3 categories, and the outcomes."""
    import numpy as np
    import pandas as pd

    random = np.random.RandomState(seed)
    columns: dict[str, Any] = {}
    log_odds = np.full(loans, -2.6)
    for number in range(VARIABLES):
        values = random.standard_normal(loans)
        log_odds += (0.15 + 0.015 * number) * (np.abs(values) - 0.8 if number % 7 == 3 else values)
        if number >= VARIABLES - 3:
            columns[f"x{number}"] = pd.Categorical.from_codes(
                np.digitize(values, np.linspace(-1.5, 1.5, 7)), pd.Index(list("HCFADGBE"))
            )
            continue
        values = np.exp(10 + values).round() if number % 2 else values
        values[random.random_sample(loans) < (0.05 if number % 4 == 0 else 0)] = np.nan
        columns[f"x{number}"] = values
    return pd.DataFrame(columns), (random.logistic(size=loans) < log_odds).astype(int)


def _auc(pds: Any, defaulted: Any) -> float:
    from scipy.stats import mannwhitneyu

    bad, good = pds[defaulted == 1], pds[defaulted == 0]
    return float(mannwhitneyu(bad, good).statistic / len(bad) / len(good))


def ours(loans: str) -> Timed:
    import scipy.linalg
    import scipy.optimize  # noqa: F401 - imports are outside the clock

    from xlcredit.scoring import fit_scorecard

    book, (others, defaulted) = _book(int(loans), 1), _book(_TESTED, 2)
    return timed(lambda: fit_scorecard(*book), lambda fit: _auc(fit.model.pd(others), defaulted))


def theirs(loans: str) -> Timed:
    from optbinning import BinningProcess, Scorecard
    from sklearn.linear_model import LogisticRegression

    book, (others, defaulted) = _book(int(loans), 1), _book(_TESTED, 2)
    names = list(book[0])
    card = Scorecard(
        BinningProcess(names, categorical_variables=names[-3:]),
        LogisticRegression(),
        scaling_method="pdo_odds",
        scaling_method_params={"pdo": 20, "odds": 50, "scorecard_points": 600},
    )
    return timed(lambda: card.fit(*book), lambda fit: _auc(fit.predict_proba(others)[:, 1], defaulted))


def scorecard(bench: Bench) -> Iterator[Line]:
    loans, python = bench.size(1_000_000), str(peers_python())
    if subprocess.call([python, "-m", "pip", "install", "--quiet", _PEER], stdout=sys.stderr):
        raise Failure("optbinning could not be installed. Check that pip can reach your package index.")
    own = bench.process("-m", "benchmarks.scorecard", "ours", loans)
    command = [python, "-m", "benchmarks.scorecard", "theirs", str(loans)]
    outputs = own.answer, subprocess.check_output(command, cwd=ROOT, text=True)
    first, second = (
        Timing(cpu if bench.cpu else elapsed, auc)
        for elapsed, cpu, auc in (json.loads(output.splitlines()[-1]) for output in outputs)
    )
    agree("The AUC on other loans", [first.answer], [second.answer], 0.005 if bench.scale >= 1 else 0.1)
    work = f"`fit_scorecard`, {loans:,} loans and {VARIABLES} variables (AUC {first.answer:.3f})"
    peer = f"optbinning (AUC {second.answer:.3f})"
    line = faster_by(_TIMES, work, replace(first, peak_gib=own.peak_gib), peer, second)
    fits = own.peak_gib is not None and own.peak_gib <= _GIB
    yield replace(line, target=f"{line.target}, in {_GIB} GiB", met=line.met and fits)


if __name__ == "__main__":
    serve(globals())
