"""Checks that a history suits the report's date, and warns if it may be hiding defaults."""

import datetime as dt
from collections.abc import Iterator

import numpy as np

from xlcredit._arrays import Bools, Floats, share
from xlcredit._text import listed
from xlcredit.capital import Regime
from xlcredit.capital.provisions import days_of_grade
from xlcredit.loaders.history.reader import ReadHistory
from xlcredit.migration.grades import DEFAULT_AFTER_DAYS

_LEAST_VANISHED, _VANISHED_SHARE, _VANISHED_RATIO = 5, 0.05, 2


def history_warnings(
    read: ReadHistory, as_of: str, moves: Floats, default: Bools, regime: Regime
) -> Iterator[str]:
    """Yield the warnings that the history calls for. `moves` are the counts from each grade to each."""
    end, grades = read.dates[-1], read.history.grades
    if read.months is None:
        yield "The history has no dates, so its periods are assumed to be months. Set period."
    if (
        as_of
        and isinstance(end, dt.date)
        and (dt.date.fromisoformat(as_of) - end).days > 31 * (read.months or 1)
    ):
        yield f"The history ends on {end}, but the report is as of {as_of}. Add its later dates, or correct as_of."

    withdrawn, repaid, unseen = read.history.departures().T
    vanished = withdrawn + unseen
    rate = share(vanished, vanished + repaid + moves.sum(axis=1))
    many = (vanished >= _LEAST_VANISHED) & (rate > max(_VANISHED_SHARE, _VANISHED_RATIO * rate[0])) & ~default
    if many.any():
        rates = listed(f"{rate[g]:.0%} from {grades[g]}" for g in np.flatnonzero(many))
        yield (
            f"Loans leave the history with no reason given: each period {rates}, against {rate[0]:.0%} from "
            f"{grades[0]}. If they were written off, every PD is too low. Give each such loan a last row, as "
            "Written off or Repaid."
        )
    for grade in np.array(grades)[~default].tolist():
        if (last := (days_of_grade(grade, regime) or (0, 0))[1]) > DEFAULT_AFTER_DAYS:
            yield (
                f"The grade {grade} runs on to {last:.0f} days, so the PDs miss defaults that never pass that. Give "
                "the history in days past due, or list the grade in default_grades."
            )
