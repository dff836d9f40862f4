"""The Semi-Markov template's sheet for the Merton simulation."""

from xlcredit.migration import merton
from xlcredit.sheets import COUNT, PERCENT, TEXT, Area, Chart, Fact, Page, Series, Styled, decimals, percent
from xlcredit.sheets.styles import HEADING
from xlcredit.templates._entries import (
    amounts,
    choice,
    entry,
    form,
    guard,
    guarded,
    restrict,
    within,
)
from xlcredit.templates._history_fit import SIMULATION_AT
from xlcredit.templates._parts import Rows, either, explain, formula, from_engine, grid, spill
from xlcredit.templates._sources import CONSUMERS, GRADES
from xlcredit.templates._standalone.pasted_results import (
    PastedResult,
    named_inputs,
)

_SIZE = (
    entry("Consumers", "Consumers", 1000, COUNT, within(100, 20_000, COUNT, whole=True)),
    entry("Years", "Simulated_years", 5, COUNT, within(1, 30, COUNT, whole=True)),
)
_MOTION = choice("Motion", "Motion", ("geometric", "arithmetic"), "geometric")
_RATES = (
    entry("Geometric drift, a year", "Drift_rate", 0, percent(1), within(-1, 1, PERCENT)),
    entry("Geometric volatility", "Volatility_rate", 0.025, percent(1), within(0, 1, PERCENT)),
)
_POINTS = (
    entry("Arithmetic drift, in points", "Drift_points", 0, decimals(1), within(-200, 200, COUNT)),
    entry("Arithmetic volatility", "Volatility_points", 4, decimals(1), within(0, 200, COUNT)),
)
_SEED = entry("Seed", "Seed", 1, COUNT, within(0, 1e9, COUNT, whole=True))
_PATH_YEARS = 5
_FAULT = "Simulation_fault"


def simulate(page: Page, models: Page) -> list[PastedResult]:
    """Add the simulation as one call on the sheet `models`, which `page` then reads. Return what needs the engine."""
    in_use = [
        Fact(
            f"{name} in use",
            formula(guarded(_FAULT, f'IF(Motion="geometric",{rate.name},{points.name})')),
            decimals(3),
            name,
        )
        for name, rate, points in zip(("Drift", "Volatility"), _RATES, _POINTS, strict=True)
    ]
    form(page, "Parameters", [*_SIZE, _MOTION, *_RATES, *_POINTS, _SEED, *in_use], (3, 0))
    page.put(3, 3, "Thresholds", HEADING, span=3)
    rows: Rows = [list(row) for row in zip(GRADES[:-1], merton.THRESHOLDS, strict=True)]
    rows.append([GRADES[-1], Styled(None, TEXT)])
    thresholds = page.table(["Grade", "From"], rows, [TEXT, COUNT.input], at=(4, 3))
    page.book.define("Thresholds", thresholds)
    restrict(page, thresholds.column(1), amounts())
    guard(page, _FAULT)

    top, left = SIMULATION_AT
    history = 'MERTON_SIMULATE(Consumers,Simulated_years,Drift,Volatility,Motion,Thresholds,,Seed,"wide")'
    models.put(top, left, "Simulated matrix", HEADING, span=len(GRADES) + 1)
    styles = [TEXT, *[decimals(4)] * len(GRADES)]
    call = f"TRANSITION_MATRIX({history},Grades)"
    simulated = spill(models, call, len(GRADES), styles, at=(top + 1, left))
    page.book.define("Simulated_matrix", simulated)

    page.heading("Simulated one-year transitions")
    cell = "INDEX(Simulated_matrix,1+MATCH({down},Grades,0),1+MATCH({across},Grades,0))"
    cell = either(page.book, cell, guarded(f"{_FAULT}&Simulated_matrix_stale", cell))
    anchor = simulated.cell(0)
    page.heat_maps.append(
        grid(page, "From", GRADES, GRADES, f"IF(ISERROR({anchor}),{anchor},{cell})", decimals(4))
    )
    explain(page, anchor, guards=[_FAULT], standalone=["Simulated_matrix_stale", "Paths_stale"])
    inputs = named_inputs("Motion", "Drift", "Volatility", "Seed")
    all_inputs = inputs | named_inputs("Consumers", "Simulated_years", "Thresholds")
    return [
        PastedResult("Simulated matrix", "Simulated_matrix", simulated, call, all_inputs),
        PastedResult("Simulated paths", "Paths", *_paths(page), inputs),
    ]


def _paths(page: Page) -> tuple[Area, str]:
    """Return the table, and the call whose result has the same shape."""
    page.put(page.row, 0, "One path for each of the paper's consumers", HEADING, span=0)
    starts = ";".join(f"{200 * consumer.overall:g}" for consumer in CONSUMERS.values())
    paths = (
        f'MERTON_SIMULATE(3,{_PATH_YEARS},Drift,Volatility,Motion,Thresholds,{{{starts}}},Seed,"wide,values")'
    )
    years = range(_PATH_YEARS + 1)
    rows: Rows = [
        [f"Consumer {name}", *(formula(f"INDEX({paths},{row},{year + 2})") for year in years)]
        for row, name in enumerate(CONSUMERS, 2)
    ]
    values = page.table(
        ["Behavioural value, in year", *years], rows, [TEXT, from_engine(page, decimals(1))]
    ).column(1, len(years))
    series = [Series(values.cell(row, -1), values.row(-1), values.row(row)) for row in range(values.height)]
    page.chart(
        Chart("line", "Behavioural value", series, "Years", y_format="0", y_range=(120, None)), rows=16
    )
    return values.with_header.column(-1, values.width + 1), paths
