"""Simulated rating histories in cells."""

from typing import Any

import numpy as np

from xlcredit import _limits
from xlcredit._arrays import checked_count
from xlcredit._measures import COUNT, NUMBER, YEARS, Measure
from xlcredit.errors import InputError
from xlcredit.loaders.history.spec import PERIOD_MONTHS, period_named
from xlcredit.migration import merton
from xlcredit.tables.cells import label
from xlcredit.tables.numbers import read_number
from xlcredit.udfs._declare import Example, Result, Spill, worksheet_function
from xlcredit.udfs._options import Options
from xlcredit.udfs._ranges import OMITTED, Range

_DRIFT = {"geometric": Measure(-1, 1, "rate"), "arithmetic": Measure(-1e18, 1e18, "count")}
_VOLATILITY = {"geometric": Measure(0, 10, "rate"), "arithmetic": Measure(0, 1e18, "count")}


@worksheet_function(
    "Migration",
    Example(
        (1, 2, -10, 0, "arithmetic", None, 166),
        "B",
        "With no volatility, 166 falls by 10 a year to 146, between the thresholds of B (130) and BB (150)",
        at=(3, 2),
    ),
)
def MERTON_SIMULATE(
    consumers: Range = OMITTED,
    years: Range = OMITTED,
    drift: Range = OMITTED,
    volatility: Range = OMITTED,
    motion: Range = OMITTED,
    thresholds: Range = OMITTED,
    start: Range = OMITTED,
    seed: Range = OMITTED,
    options: Range = OMITTED,
) -> Result:
    """Simulates a rating history. Each consumer has a behavioural value that moves at random, and thresholds turn it
    into a grade.

    The columns are `loan_id`, `date` (a period number from 0) and `grade`. You can pass the result directly to
    `TRANSITION_MATRIX`. Wagacha and Othieno print no parameters, so the defaults are ours.

    Args:
        consumers: How many to simulate: 1,000 by default, or as many as there are starting values.
        years: How long to follow them, 5 by default.
        drift: The yearly trend, 0 by default. It is a rate for geometric motion, and points for arithmetic. Give one
            cell, or one for each consumer.
        volatility: The yearly volatility. By default it is 5% for geometric motion, and 8 points for arithmetic. Give
            one cell, or one for each consumer.
        motion: geometric (default) or arithmetic.
        thresholds: Two columns: each grade, best first, and its lowest value. The last grade is default and needs
            none. By default AAA 190, AA 180, A 170, BBB 160, BB 150, B 130, CCC 120, D.
        start: The starting value: one cell, or one for each consumer. By default the values are spread evenly over
            the performing grades.
        seed: A whole number, 1 by default. The same seed gives the same history.
        options: period=quarter or month (a year by default); wide (a column for each period); values (values in place
            of grades); cures (a consumer can leave default).
    """
    chosen = Options(options, ("period", "wide", "values", "cures"))
    period = period_named(chosen["period"].text("year"))
    a_year = 12 // PERIOD_MONTHS[period]
    kind = motion.word(merton.USUAL_VOLATILITY, "motion", "geometric")
    measures = (drift, _DRIFT[kind]), (volatility, _VOLATILITY[kind]), (start, NUMBER)
    given: dict[str, Any] = {r.name: r.numbers(measure) for r, measure in measures if not r.omitted}
    longest = max(map(len, given.values()), default=1)
    count = int(consumers.number(COUNT, longest if longest > 1 else 1000))
    steps = round(years.number(YEARS, 5) * a_year, 6)
    periods = checked_count(steps, f"The number of {period}s", 1)
    _limits.check_limit(3 * count * (periods + 1), _limits.RESULT_CELLS, "cells in the result")
    paths = merton.simulate_merton(
        count,
        periods,
        period_years=1 / a_year,
        motion=kind,
        cures=chosen.flag("cures"),
        seed=int(seed.number(COUNT, 1)),
        **given,
        **({} if thresholds.omitted else _scale(thresholds)),
    )
    shown = paths.values if chosen.flag("values") else np.array(paths.grades, object)[paths.codes]
    ids = np.arange(1, count + 1).astype(object)
    if chosen.flag("wide"):
        header = ["loan_id", *(f"{period} {number}" for number in range(periods + 1))]
        return Spill([[*header], *np.column_stack([ids, shown]).tolist()])
    columns = ids.repeat(periods + 1), np.tile(np.arange(periods + 1), count), shown.ravel()
    header = ["loan_id", "date", "value" if chosen.flag("values") else "grade"]
    return Spill([[*header], *np.column_stack(columns).tolist()])


def _scale(thresholds: Range) -> dict[str, Any]:
    rows = thresholds.grid()
    if len(rows[0]) != 2:
        raise InputError("thresholds must have two columns: each grade, best first, and its lowest value.")
    if isinstance(rows[0][1], str) and not isinstance(read_number(rows[0][1], NUMBER), float):
        rows = rows[1:]
    grades = Range("thresholds", [row[0] for row in rows]).cells()
    if len(grades) < max(len(rows), 2) or None in grades:
        raise InputError("thresholds must name two grades or more, one in every row. The last is default.")
    floors = Range("thresholds", [row[1] for row in rows[:-1]]).numbers(NUMBER)
    return {"grades": list(map(label, grades)), "thresholds": floors}
