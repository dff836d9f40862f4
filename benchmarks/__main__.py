"""Measure xlcredit against its targets, and print a Markdown table. Run it from the root of a clone."""

import argparse
import os
import platform
import sys
import tempfile
from pathlib import Path

from benchmarks import cells, functions, reports
from benchmarks.harness import Bench, Failure
from benchmarks.lifetime import lifetime
from benchmarks.rows import Line
from benchmarks.scorecard import scorecard

ROWS = reports.ROWS | {"lifetime": lifetime, "scorecard": scorecard} | functions.ROWS | cells.ROWS
HEADER = (
    "| Work | xlcredit | Compared with | Ratio | Peak memory | Target | Met |\n|---|---|---|---|---|---|---|"
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(ROWS)}; all by default")
    parser.add_argument(
        "--scale", type=float, default=1, help="a share of the full sizes; 0.02 is a quick trial"
    )
    parser.add_argument("--repeats", type=int, default=3, help="take the best of so many runs of short work")
    parser.add_argument(
        "--cpu", action="store_true", help="compare CPU time, as on a busy machine, not elapsed"
    )
    options = parser.parse_args()
    if strangers := [name for name in options.rows if name not in ROWS]:
        parser.error(f"there is no row {strangers[0]}; choose from {', '.join(ROWS)}")
    if not options.scale > 0 or options.repeats < 1:
        parser.error("--scale and --repeats must be above 0")

    clock = "CPU" if options.cpu else "Elapsed"
    print(
        f"{clock} time on simulated data. {platform.platform()}, {os.cpu_count()} cores.\n\n{HEADER}",
        flush=True,
    )
    failed = False
    with tempfile.TemporaryDirectory(prefix="xlcredit-benchmarks-") as folder:
        bench = Bench(Path(folder), options.scale, options.repeats, options.cpu)
        for name in options.rows or ROWS:
            try:
                for line in ROWS[name](bench):
                    print(markdown(line, judged=options.scale == 1), flush=True)
            except Failure as failure:
                failed = True
                print(f"| {name} | failed | | | | | no |", flush=True)
                print(failure, file=sys.stderr)
    return int(failed)


def markdown(line: Line, judged: bool) -> str:
    """The targets are for the full sizes, so a run at another scale gets no verdict."""
    peak = "" if line.ours.peak_gib is None else f"{line.ours.peak_gib:.2f} GiB"
    cells = (
        line.work,
        f"{line.ours.seconds:.3g} s" if line.ours.seconds < 100 else f"{line.ours.seconds:.0f} s",
        f"{line.baseline}: {line.theirs.seconds:.3g} s",
        line.ratio,
        peak,
        line.target,
        ("yes" if line.met else "no") if judged else "",
    )
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    sys.exit(main())
