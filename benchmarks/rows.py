"""What is measured, against what, and the target for each."""

import json
import math
import shutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from benchmarks.harness import Bench, Failure, Timing

LINEAR = 12
"""Ten times the work counts as linear in up to so many times as long, which leaves a fifth for noise."""
_LAYOUTS = {"file": "one CSV file", "csv": "monthly CSV files", "parquet": "monthly Parquet files"}


@dataclass(frozen=True)
class Line:
    work: str
    ours: Timing
    baseline: str
    theirs: Timing
    ratio: str
    target: str
    met: bool


def at_most(
    times: float, work: str, ours: Timing, baseline: str, theirs: Timing, gib: float | None = None
) -> Line:
    ratio = ours.seconds / theirs.seconds
    fits = gib is None or (ours.peak_gib is not None and ours.peak_gib <= gib)
    target = f"at most {times:g}" + ("" if gib is None else f", in {gib:g} GiB")
    return Line(work, ours, baseline, theirs, f"{ratio:.2f} times as long", target, ratio <= times and fits)


def faster_by(times: float, work: str, ours: Timing, baseline: str, theirs: Timing) -> Line:
    ratio = theirs.seconds / ours.seconds
    return Line(
        work, ours, baseline, theirs, f"{ratio:.2f} times as fast", f"at least {times:g}", ratio >= times
    )


def agree(what: str, ours: Sequence[object], theirs: Sequence[float], tolerance: float = 1e-9) -> None:
    if len(ours) != len(theirs) or not all(
        isinstance(a, int | float) and math.isclose(a, b, rel_tol=tolerance, abs_tol=tolerance)
        for a, b in zip(ours, theirs, strict=True)
    ):
        raise Failure(f"{what} differs: {ours} against {theirs}.")


def report(bench: Bench) -> Iterator[Line]:
    loans = bench.size(1_000_000)
    works = {
        "file": f"`xlcredit report`, {loans:,} loans and {12 * loans:,} history rows",
        "scattered": "The same, with ids that are no serial numbers and each month's rows shuffled",
    }
    for layout, work in works.items():
        ours, folder = _report(bench, loans, layout)
        agree("The ECL", [ours.answer["ecl"]], [_report(bench, loans, "file")[0].answer["ecl"]])
        reading = bench.task("pyarrow_read", folder / "loans.csv", folder / "history.csv")
        yield at_most(15, work, ours, "pyarrow reading the two files", reading, gib=2)


def tenth(bench: Bench) -> Iterator[Line]:
    loans = bench.size(100_000)
    small, large = _report(bench, loans, "file")[0], _report(bench, 10 * loans, "file")[0]
    yield at_most(LINEAR, f"`xlcredit report`, {10 * loans:,} loans", large, f"{loans:,} loans", small)


def tenfold(bench: Bench) -> Iterator[Line]:
    loans = bench.size(1_000_000)
    small, losses = _report(bench, loans, "file")[0], []
    for layout, described in _LAYOUTS.items():
        large, folder = _report(bench, 10 * loans, layout)
        shutil.rmtree(folder)
        losses.append(large.answer["ecl"])
        agree(f"The ECL from {described}", losses[-1:], losses[:1])
        work = f"`xlcredit report`, {10 * loans:,} loans, history in {described}"
        yield at_most(LINEAR, work, large, f"{loans:,} loans", small, gib=8)


def live(bench: Bench) -> Iterator[Line]:
    loans = bench.size(30_000)
    ours, folder = _report(bench, loans, "file")
    theirs = bench.task("to_excel", folder / "report.xlsx", folder / "values.xlsx")
    baseline = "`to_excel` with openpyxl, on the {:,} x {} values of its Loans sheet".format(*theirs.answer)
    yield faster_by(1, f"`xlcredit report`, {loans:,} loans, live formulas", ours, baseline, theirs)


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


@cache
def _report(bench: Bench, loans: int, layout: str) -> tuple[Timing, Path]:
    folder = bench.folder / f"book-{loans}-{layout}"
    shutil.rmtree(folder, ignore_errors=True)
    bench.prepare("book", folder, loans, layout)
    history = folder / ("history" if layout in ("csv", "parquet") else "history.csv")
    arguments = folder / "loans.csv", "--history", history, "-o", folder / "report.xlsx", "--json"
    timing = bench.process("-m", "xlcredit", "report", *arguments)
    figures = json.loads(timing.answer)
    if figures["loans"] != loans or None in (figures["ecl"], figures["var"]):
        raise Failure(f"The report on {loans:,} loans is not whole: {figures}")
    return replace(timing, answer=figures), folder


ROWS: dict[str, Callable[[Bench], Iterator[Line]]] = {
    row.__name__.replace("_", "-"): row
    for row in (
        report,
        tenth,
        live,
        basel,
        transitions,
        logit,
        first_call,
        tenfold,
    )
}
