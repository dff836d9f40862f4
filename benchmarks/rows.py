"""A line of the table: two timings, their ratio, and whether it meets its target."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from benchmarks.harness import Failure, Timing

LINEAR = 12
"""Ten times the work counts as linear in up to so many times as long, which leaves a fifth for noise."""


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
