"""Single functions, called from Python and with lists as cells call them."""

from collections.abc import Iterator

from benchmarks.harness import Bench
from benchmarks.rows import Line, agree, at_most, faster_by


def basel(bench: Bench) -> Iterator[Line]:
    rows, path = bench.size(100_000), bench.folder / "exposures.json"
    bench.prepare("exposures", path, rows)
    ours, bare, peer = (
        bench.task("basel", path),
        bench.task("basel_in_numpy", path),
        bench.task("basel", path, peer=True),
    )
    agree("Basel capital", [ours.answer] * 2, [bare.answer, peer.answer])
    work = f"`BASEL_CAPITAL`, {rows:,} rows, lists in and out"
    yield at_most(2, work, ours, "bare NumPy on the same lists", bare)
    yield faster_by(200, work, ours, "creditriskengine's loop", peer)


def transitions(bench: Bench) -> Iterator[Line]:
    rows, path = bench.size(100_000), bench.folder / "ratings.csv"
    path.unlink(missing_ok=True)
    bench.prepare("ratings", path, rows)
    peer = bench.task("transition_matrix", path, peer=True)
    baseline = "transitionMatrix's cohort estimator"
    frame, cells = bench.task("transition_matrix", path), bench.task("transition_matrix_in_cells", path)
    agree("The matrix's first row", cells.answer, frame.answer)
    yield faster_by(100, f"`transition_matrix`, {rows:,} observations in a DataFrame", frame, baseline, peer)
    yield faster_by(
        100, f"`TRANSITION_MATRIX`, {rows:,} observations, lists in and out", cells, baseline, peer
    )


def logit(bench: Bench) -> Iterator[Line]:
    rows = max(bench.size(1_000_000), 2000)
    ours, theirs = bench.task("logit", rows), bench.task("logit_in_statsmodels", rows)
    agree("A coefficient", ours.answer, theirs.answer, 1e-7)
    yield faster_by(1.5, f"`fit_logit`, {rows:,} x 20", ours, "`statsmodels.Logit(...).fit()`", theirs)


def first_call(bench: Bench) -> Iterator[Line]:
    imports = "import pandas, scipy.special"
    ours = bench.process("-c", "from xlcredit.udfs import BASEL_CAPITAL; BASEL_CAPITAL(0.01, 0.45, 1000) + 0")
    yield at_most(
        1.5, "First function call in a new process", ours, f"`{imports}`", bench.process("-c", imports)
    )


ROWS = {"basel": basel, "transitions": transitions, "logit": logit, "first-call": first_call}
