"""Past defaults: their LGDs, or the cash flows from which those follow."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from xlcredit._arrays import Floats
from xlcredit._measures import AMOUNT, DAYS_A_YEAR, INCOME, INTEREST, NUMBER
from xlcredit._text import bare_key, choose, counted, left_out_notes, listed, quoted
from xlcredit.capital.lgd import LgdFit
from xlcredit.capital.lgd_fitting import study_lgd
from xlcredit.capital.workouts import CLOSED, CURED, OPEN, CashFlows, Workouts, settle
from xlcredit.errors import MISSING, OUT_OF_RANGE, InputError, MissingError
from xlcredit.loaders.history.spec import FIELDS as HISTORY_FIELDS
from xlcredit.loaders.lifetime.times import read_times
from xlcredit.loaders.predictors import read_predictors
from xlcredit.loaders.training import Selection, read_training
from xlcredit.scoring.columns import Values
from xlcredit.tables.cells import Cell, means_blank
from xlcredit.tables.columns import CellColumn, Column
from xlcredit.tables.table import Table

LGD = ("lgd", "loss given default", "lgd_time", "realised lgd", "realized lgd", "observed lgd", "loss rate")
FIELDS = {
    "loan_id": HISTORY_FIELDS["loan_id"],
    "default_date": ("default_date", "date of default", "defaulted on", "default year", "year of default"),
    "exposure": ("exposure", "ead", "exposure at default", "balance at default", "balance"),
    "status": ("status", "workout status", "outcome", "resolution"),
    "end_date": ("end_date", "resolution date", "closed date", "date closed", "closure date", "cure date"),
    "interest_rate": ("interest_rate", "effective interest rate", "eir", "discount rate", "rate"),
    "date": ("date", "payment date", "cash flow date", "value date", "transaction date"),
    "recovery": ("recovery", "recoveries", "recovered", "amount", "cash flow", "receipt", "payment"),
    "cost": ("cost", "costs", "expense", "expenses"),
}
HEADERS = (*LGD, *(spelling for spellings in FIELDS.values() for spelling in spellings))
_STATUS_WORDS = {
    OPEN: "open, ongoing, in workout, unresolved, pending, active",
    CLOSED: "closed, resolved, written off, write-off, charged off, liquidated, settled, sold, recovered, repaid",
    CURED: "cured, cure, performing",
}
_STATUSES = {word: status for status, words in _STATUS_WORDS.items() for word in words.split(", ")}
_LOWEST_LGD, _HIGHEST_LGD = -1.0, 3.0


@dataclass(frozen=True)
class WorkoutTerms:
    """What the user says about the cash flows."""

    discount_rate: float | None = None
    """The yearly rate of the defaults that have none of their own."""
    as_of: Cell = None
    columns: Mapping[str, str] = field(default_factory=dict)

    def find(self, table: Table, name: str) -> Column | None:
        mapped = {choose(word, FIELDS, "field of a workout"): header for word, header in self.columns.items()}
        if name == "loan_id" and name in mapped:
            return table.find(mapped[name], *FIELDS[name])
        return table.column(mapped[name]) if name in mapped else table.find(*FIELDS[name])

    def column(self, table: Table, name: str) -> Column:
        return self.find(table, name) or table.column(name)


@dataclass(frozen=True)
class FittedDefaults:
    fit: LgdFit
    workouts: Workouts | None
    predictors: Mapping[str, Values]
    units: Mapping[str, str]
    notes: tuple[str, ...]


def read_workouts(defaults: Table, flows: Table, terms: WorkoutTerms) -> Workouts:
    """Return the LGD of each default. `defaults` has a row for each default, and `flows` a row for each payment."""
    import pyarrow.compute as pc

    if not len(defaults):
        raise InputError(f"{defaults.source} has no rows under its header. Give one row for each default.")
    id_column = terms.column(defaults, "loan_id")
    ids, start = id_column.texts(), _days(defaults, terms.column(defaults, "default_date"))
    defaults.record(id_column, {}, id_column.blank())
    again = np.flatnonzero(pc.index_in(ids, value_set=ids).to_numpy() != np.arange(len(ids)))
    defaults.complain(again, id_column, "an earlier row has this id. Give each default an id of its own.")
    exposure = defaults.numbers(terms.column(defaults, "exposure"), INCOME, required=True)
    end_column = terms.find(defaults, "end_date")
    end = np.full(len(start), np.nan) if end_column is None else _days(defaults, end_column, required=False)
    defaults.complain(
        np.flatnonzero(end < start), end_column, "the workout ends before the default.", OUT_OF_RANGE
    )
    status, rate = _statuses(defaults, terms, end, end_column), _rates(defaults, terms)
    defaults.raise_problems()

    owner, date_column = terms.column(flows, "loan_id"), terms.column(flows, "date")
    loan, day = (
        pc.fill_null(pc.index_in(owner.texts(), value_set=ids), -1).to_numpy(),
        _days(flows, date_column),
    )
    flows.complain(
        np.flatnonzero(loan < 0), owner, f"{defaults.source} has no default with this id.", MISSING
    )
    early = np.flatnonzero((loan >= 0) & (day < start[loan]))
    flows.complain(early, date_column, "the payment is before the default. Check both dates.", OUT_OF_RANGE)
    recovery, cost = (
        np.nan_to_num(flows.numbers(terms.column(flows, "recovery"), AMOUNT)),
        np.zeros(len(flows)),
    )
    if cost_column := terms.find(flows, "cost"):
        cost = np.nan_to_num(flows.numbers(cost_column, AMOUNT))
        cost = -cost if (cost <= 0).all() else cost
    flows.raise_problems()

    today = float(np.nanmax([*start, *end, *day])) if terms.as_of is None else _as_of(terms.as_of, defaults)
    late = np.flatnonzero(start > today)
    defaults.complain(
        late, terms.column(defaults, "default_date"), "the default is after as_of.", OUT_OF_RANGE
    )
    defaults.raise_problems()
    # A cured borrower's later payments are instalments, and no part of the workout.
    kept = (day <= today) & ~((status[loan] == CURED) & (day > end[loan]))
    last = np.fmax(start, end)
    np.maximum.at(last, loan[kept], day[kept])
    unfinished = last > today
    unfinished[loan[(day > today) & np.isnan(end[loan])]] = True
    status = np.where(unfinished, OPEN, status)
    years = (np.where(status == OPEN, today, last) - start) / DAYS_A_YEAR
    if years.max() > 100:
        raise InputError(
            f"{defaults.source}, row {defaults.rows[years.argmax()]}: the workout lasts over 100 years."
        )
    # A negative recovery is a cost, as in a file with one column of signed amounts.
    amounts = np.maximum(recovery, 0)[kept], (cost + np.maximum(-recovery, 0))[kept]
    paid = CashFlows(loan[kept], ((day - start[loan]) / 365)[kept], *amounts)
    found = settle(tuple(ids.to_pylist()), tuple(status.tolist()), exposure, rate, years, paid)
    stated = terms.find(defaults, "status")
    if guessed := int(((status == CLOSED) & (True if stated is None else stated.blank())).sum()):
        warning = (
            f"Taken as closed, having an end date but no status: {counted(guessed, 'workout')}. If any were cures, "
            "give them the status cured, or their LGD is far too high."
        )
        return replace(found, warnings=(warning, *found.warnings))
    return found


def lgd_fit(
    table: Table,
    flows: Table | None,
    outcome: str,
    selection: Selection,
    terms: WorkoutTerms,
    *,
    cap: bool = False,
    period_months: int | None = None,
) -> FittedDefaults:
    """Fit to the LGDs in the column `outcome`, or to those that follow from the cash `flows`."""
    dates, workouts, warnings = terms.find(table, "default_date"), None, []
    if flows is None:
        column = table.column(outcome) if outcome else table.find(*LGD)
        if column is None:
            raise MissingError(
                f"{table.source} has no column LGD. Name the column as the outcome, or give the recovery cash "
                f"flows. It has: {listed(table.names, 30)}."
            )
        lgd, own = _lgds(table, column), [column, dates]
        if blank := int((np.isnan(lgd) & table.sound()).sum()):
            warnings.append(
                f"Left out: {counted(blank, 'row')} with no LGD. If any are open workouts, the LGD is biased: "
                "give the cash flows, and they are projected."
            )
    else:
        workouts = read_workouts(table, flows, terms)
        lgd, warnings = workouts.lgd, list(workouts.warnings)
        # The exposure and the discount rate are here to calculate the LGD, and a loan book may lack them.
        unchosen = () if selection.predictors else ("exposure", "interest_rate")
        fields = ("loan_id", "status", "end_date", *unchosen)
        own = [dates, table.find(*LGD), *(terms.find(table, name) for name in fields)]
    year = None if dates is None else _years(table, dates, period_months)
    known, rest = ~np.isnan(lgd), [column for column in own if column is not None]
    predictors: Mapping[str, Values] = {}
    units: Mapping[str, str] = {}
    notes: list[str] = []
    others = [column for column in table.columns if column not in rest]
    # With no usable column, the model is the mean LGD.
    if selection.predictors or read_predictors(replace(table, problems=[], notes=[]), others).values:
        training = read_training(table, rest, known, selection)
        known, predictors, units = training.used, training.predictors, training.units
        notes += left_out_notes(training.left_out)
    elif not selection.skip_bad_rows:
        table.raise_problems()
    if faulty := int((~table.sound()).sum()):
        warnings.append(f"Left out: {counted(faulty, 'row')} with a faulty cell.")
    years = None if year is None else year[known]
    fit = study_lgd(predictors, lgd[known], years, cap=cap, chosen=bool(selection.predictors))
    notes += left_out_notes({name: why for name, why in fit.left_out.items() if "reveals" not in why})
    fit = replace(fit, warnings=(*warnings, *fit.warnings))
    return FittedDefaults(fit, workouts, predictors, units, tuple(dict.fromkeys([*notes, *table.notes])))


def _lgds(table: Table, column: Column) -> Floats:
    """Read a column of LGDs.

    A real LGD can be above 100%, so 1.08 is not taken for a percentage. One far outside is a mistake.
    """
    numbers = table.try_numbers(column, NUMBER)
    table.record(
        column, {row: fault for row, fault in numbers.faults.items() if not means_blank(column.cell(row))}
    )
    says_percent = "%" in column.name or bare_key(column.name).endswith(("pct", "percent"))
    bare = not any("%" in str(cell) for cell in column.sample())
    lgd = numbers.values / 100 if says_percent and bare else numbers.values
    odd = np.flatnonzero((lgd < _LOWEST_LGD) | (lgd > _HIGHEST_LGD))
    advice = (
        f"An LGD must be from {_LOWEST_LGD:.0%} to {_HIGHEST_LGD:.0%}. For 45 percent, write 0.45 or 45%."
    )
    for row in odd.tolist():
        table.complain([row], column, f"{numbers.values[row]:g} is out of range. {advice}", OUT_OF_RANGE)
    return np.where((lgd < _LOWEST_LGD) | (lgd > _HIGHEST_LGD), np.nan, lgd)


def _years(table: Table, column: Column, period_months: int | None) -> Floats:
    times = read_times(table, column)
    if not times.dated and not period_months:
        raise MissingError(
            f"{quoted(column.name)} holds period numbers. Give the period: month, quarter or year."
        )
    return times.slots // 12 if times.dated else (times.slots - 1) * (period_months or 1) // 12 + 1


def _days(table: Table, column: Column, *, required: bool = True) -> Floats:
    times = read_times(table, column, required=required)
    if not times.dated and not np.isnan(times.slots).all():
        raise InputError(f"{table.source}, {quoted(column.name)}: give dates, such as 2025-01-31.")
    return times.days


def _as_of(cell: Cell, like: Table) -> float:
    asked = Table("as_of", [CellColumn("date", [cell])], np.ones(1, int), like.conventions)
    day = _days(asked, asked.columns[0])
    for problem in asked.problems:
        raise InputError(f"as_of: {problem.message}")
    return float(day[0])


def _statuses(table: Table, terms: WorkoutTerms, end: Floats, end_column: Column | None) -> NDArray[np.str_]:
    column = terms.find(table, "status")
    if column is None and end_column is None:
        raise MissingError(
            f"{table.source} does not say which workouts are still open. Add a column status (open, closed or "
            "cured), or a column end_date that is blank for open workouts."
        )
    by_date = np.where(np.isnan(end), OPEN, CLOSED)
    if column is None:
        return by_date
    words = table.choices(column, _STATUSES, "status of a workout")
    if end_column is None:
        table.record(column, {}, column.blank())
    return np.where(words.codes < 0, by_date, np.array(words.labels)[words.codes])


def _rates(table: Table, terms: WorkoutTerms) -> Floats:
    column, usual = terms.find(table, "interest_rate"), terms.discount_rate
    if column is None and usual is None:
        raise MissingError(
            f"{table.source} has no column interest_rate. Add each loan's yearly rate, or give a discount rate for all."
        )
    own = (
        np.full(len(table), np.nan)
        if column is None
        else table.numbers(column, INTEREST, required=usual is None)
    )
    return np.nan_to_num(own, nan=usual or 0.0)
