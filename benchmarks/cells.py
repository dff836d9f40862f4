"""The rows on formulas that are filled down a column, called directly or by `xlcredit calc`."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

from benchmarks.harness import Bench, Failure, Timing
from benchmarks.rows import LINEAR, Line, agree, at_most, faster_by

_RELEASE = "release 1.0.0"


def reliability(bench: Bench) -> Iterator[Line]:
    cells = bench.size(10_000)
    for horizons, times, asked in ((1, 5, "7 grades"), (1200, 2, "7 grades at 1,200 horizons")):
        ours = bench.task("reliability", cells, horizons)
        released = bench.task("reliability", cells, horizons, release=True)
        agree("Reliability", ours.answer, released.answer, 1e-12)
        yield faster_by(
            times, f"{cells:,} `RELIABILITY` cells on one model, for {asked}", ours, _RELEASE, released
        )


def calc(bench: Bench) -> Iterator[Line]:
    rows = bench.size(10_000)
    totals = {}
    kinds = {
        "native": "rows of Excel's formulas",
        "filled": "rows of `BASEL_CAPITAL`",
        "spill": "rows in one spill",
    }
    for kind, described in kinds.items():
        small, large = _calc(bench, rows, kind), _calc(bench, 10 * rows, kind)
        totals[kind] = large.answer
        yield at_most(LINEAR, f"`xlcredit calc`, {10 * rows:,} {described}", large, f"{rows:,} rows", small)
    agree("The spill's total", [totals["spill"]], [totals["filled"]])


def calc_release(bench: Bench) -> Iterator[Line]:
    rows = bench.size(100_000)
    ours, released = _calc(bench, rows, "filled"), _calc(bench, rows, "filled", release=True)
    agree("The workbook's total", [ours.answer], [released.answer], 1e-12)
    yield faster_by(2, f"`xlcredit calc`, {rows:,} rows of `BASEL_CAPITAL`", ours, _RELEASE, released)


def calc_peer(bench: Bench) -> Iterator[Line]:
    rows = bench.size(10_000)
    ours = _calc(bench, rows, "native")
    peer = bench.task("calculate", _workbook(bench, rows, "native"), bench.folder / "formulas", peer=True)
    agree("The workbook's total", [ours.answer], [peer.answer])
    work = f"`xlcredit calc`, whole process, {rows:,} rows of Excel's formulas"
    yield faster_by(20, work, ours, "the `formulas` package", peer)


@cache
def _workbook(bench: Bench, rows: int, kind: str) -> Path:
    path = bench.folder / f"{kind}-{rows}.xlsx"
    bench.prepare("workbook", path, rows, kind)
    return path


@cache
def _calc(bench: Bench, rows: int, kind: str, release: bool = False) -> Timing:
    """Time `xlcredit calc`. The answer is the workbook's total."""
    path, result = _workbook(bench, rows, kind), bench.folder / "calculated.xlsx"
    result.unlink(missing_ok=True)
    timing = bench.process("-m", "xlcredit", "calc", path, "-o", result, release=release)
    if not (total := bench.prepare("total", result)):
        raise Failure(f"{path.name} was not calculated.")
    return replace(timing, answer=total)


ROWS = {row.__name__.replace("_", "-"): row for row in (reliability, calc, calc_release, calc_peer)}
