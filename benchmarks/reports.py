"""The month-end report, as a whole process."""

import json
import shutil
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

from benchmarks.harness import Bench, Failure, Timing
from benchmarks.rows import LINEAR, Line, agree, at_most, faster_by

_LAYOUTS = {"file": "one CSV file", "csv": "monthly CSV files", "parquet": "monthly Parquet files"}
_RELEASED_GIB = 4.74
"""The least memory that release 1.0.0 needed for ten million loans."""
_MORE_READS = 4


def report(bench: Bench) -> Iterator[Line]:
    loans, baseline = bench.size(1_000_000), "pyarrow reading the two files"
    plain, scattered = (_report(bench, loans, layout)[0] for layout in ("file", "scattered"))
    agree("The ECL", [scattered.answer["ecl"]], [plain.answer["ecl"]])
    work, reading = (
        f"`xlcredit report`, {loans:,} loans and {12 * loans:,} history rows",
        _read(bench, loans, "file"),
    )
    yield at_most(8, work, plain, baseline, reading, gib=1)
    work = "The same, with ids that are no serial numbers and each month's rows shuffled"
    yield at_most(10, work, scattered, baseline, _read(bench, loans, "scattered"), gib=1)
    work = "The same loans with a `pd` column, terms of up to 240 months and no history"
    yield at_most(8, work, _report(bench, loans, "pds")[0], "the first row's reading", reading)
    work = "The first row with five segments, security, three scenarios and `--previous`"
    yield at_most(
        14, work, _report(bench, loans, "varied")[0], baseline, _read(bench, loans, "varied"), gib=1.5
    )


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
        yield at_most(LINEAR, work, large, f"{loans:,} loans", small, gib=_RELEASED_GIB)


def live(bench: Bench) -> Iterator[Line]:
    loans = bench.size(30_000)
    ours, folder = _report(bench, loans, "file")
    theirs = bench.task("to_excel", folder / "report.xlsx", folder / "values.xlsx")
    baseline = "`to_excel` with openpyxl, on the {:,} x {} values of its Loans sheet".format(*theirs.answer)
    yield faster_by(1, f"`xlcredit report`, {loans:,} loans, live formulas", ours, baseline, theirs)


def reading_of(bench: Bench, folder: Path) -> Timing:
    """Time pyarrow on a book's two files. Its time varies widely, and a slow one would flatter the report."""
    patient = replace(bench, repeats=_MORE_READS * bench.repeats)
    return patient.task("pyarrow_read", folder / "loans.csv", folder / "history.csv")


def _read(bench: Bench, loans: int, layout: str) -> Timing:
    return reading_of(bench, _report(bench, loans, layout)[1])


@cache
def _report(bench: Bench, loans: int, layout: str) -> tuple[Timing, Path]:
    folder = bench.folder / f"book-{loans}-{layout}"
    shutil.rmtree(folder, ignore_errors=True)
    bench.prepare("book", folder, loans, layout)
    history = folder / ("history" if layout in ("csv", "parquet") else "history.csv")
    options: list[object] = [] if layout == "pds" else ["--history", history]
    if layout == "varied":
        earlier = folder / "earlier.xlsx"
        arguments = folder / "earlier.csv", *options, "--settings", folder / "earlier.toml", "-o", earlier
        replace(bench, repeats=1).process("-m", "xlcredit", "report", *arguments)
        options += ["--settings", folder / "settings.toml", "--previous", earlier]
    timing = bench.process(
        "-m", "xlcredit", "report", folder / "loans.csv", *options, "-o", folder / "report.xlsx", "--json"
    )
    figures = json.loads(timing.answer)
    if figures["loans"] != loans or None in (figures["ecl"], figures["var"]):
        raise Failure(f"The report on {loans:,} loans is not whole: {figures}")
    if layout == "varied" and not figures["movement"]:
        raise Failure("The report with --previous has no movement.")
    return replace(timing, answer=figures), folder


ROWS = {"report": report, "tenth": tenth, "live": live, "tenfold": tenfold}
