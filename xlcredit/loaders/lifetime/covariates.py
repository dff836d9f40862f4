"""Reads a history with its predictors and the economy, and fits a migration model to them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlcredit._arrays import Bools
from xlcredit._text import bare_key, counted, left_out_notes, listed, quoted
from xlcredit.capital.provisions import regulatory_default
from xlcredit.capital.regimes import Regime
from xlcredit.errors import InputError, MissingError
from xlcredit.loaders.history.from_settings import history_spec
from xlcredit.loaders.history.reader import ReadHistory, history_from_table
from xlcredit.loaders.history.spec import HistorySpec, find_columns
from xlcredit.loaders.lifetime.economy import DATE, read_series
from xlcredit.loaders.lifetime.grid import HistoryGrid, column_span, ratio_parts
from xlcredit.loaders.training import names_in
from xlcredit.migration.covariates.states import (
    LOAN_AGE,
    PREVIOUS_GRADE,
    TIME_IN_GRADE,
    CovariateHistory,
)
from xlcredit.migration.covariates.study import MigrationFit, study_migration
from xlcredit.migration.default_grades import check_default_is_plain, in_default
from xlcredit.migration.grades import means_no_grade
from xlcredit.portfolio.settings import Settings
from xlcredit.tables.columns import Column
from xlcredit.tables.table import Table

TERM_FIELDS = {
    LOAN_AGE: (LOAN_AGE, "months on book", "mob", "age months", "loan age months", "seasoning"),
    "origination_date": (
        "origination_date",
        "disbursement date",
        "date disbursed",
        "start date",
        "orig_time",
    ),
    "remaining_months": ("remaining_months", "remaining term", "months to maturity"),
    "maturity_date": ("maturity_date", "maturity", "end date", "mat_time"),
}
"""The columns that tell where a loan is in its term, with their usual headers."""


@dataclass(frozen=True)
class MigrationRequest:
    """What the user says about a fit. The settings say how to read the history, as they do for a report."""

    settings: Settings
    regime: Regime
    predictors: Sequence[str] = ()
    categories: Sequence[str] = ()
    series: Sequence[str] = ()
    horizon: float | None = None
    """In months."""
    split: str = ""
    skip_bad_rows: bool = False


@dataclass(frozen=True)
class FittedHistory:
    fit: MigrationFit
    loans: int
    held_out: str
    """Which loans were held out, in words."""
    notes: tuple[str, ...]


def migration_fit(table: Table, macro: Table | None, request: MigrationRequest) -> FittedHistory:
    settings = request.settings
    spec = history_spec(replace(settings, history_fields=_fields(settings, own=False)), request.skip_bad_rows)
    spec = replace(spec, grades=tuple(grade for grade in spec.grades if not means_no_grade(grade)))
    names = names_in(table, request.predictors)
    terms = _term_columns(table, _fields(settings, own=True))
    names = [
        n for n in dict.fromkeys(names) if bare_key(n) not in map(bare_key, (TIME_IN_GRADE, PREVIOUS_GRADE))
    ]
    names = [n for n in names if LOAN_AGE not in terms or terms[LOAN_AGE] not in table.matches(n)]
    read, grid = _read(table, spec, names, list(terms.values()))
    months, warnings = _period(read)
    predictors, units, refused = grid.predictors(names, request.categories)
    age = grid.months(terms.get(LOAN_AGE), terms.get("origination_date"), months, 1)
    left = grid.months(terms.get("remaining_months"), terms.get("maturity_date"), months, -1)
    if not request.skip_bad_rows:
        table.raise_problems("Fix these rows, or leave them out with the option skip-bad-rows.")
    economy, notes = {}, [note for note in (*read.notes, *table.notes) if not note.startswith("Repayments:")]
    if macro is not None:
        series = read_series(macro, request.series)
        economy, notes = series.known_at(grid.slots, grid.dated), [*notes, *series.notes]
        if gaps := int(np.isnan([*economy.values()])[:, :-1].any(axis=0).sum()):
            warnings.append(
                f"{macro.source} does not cover {counted(gaps, 'date')}. The moves from there are left out."
            )
        predictors = {name: values for name, values in predictors.items() if name not in economy}
    default = _default(read.history.grades, request, warnings)
    dates = tuple(map(str, read.dates))
    data = CovariateHistory(read.history, default, dates, months, predictors, units, economy, age, left)
    held, which = _held_out(read)
    if request.horizon is not None and (request.horizon % months or request.horizon < months):
        raise InputError(
            f"The horizon is {request.horizon:g} months. It must be whole periods of {months} months."
        )
    horizon = None if request.horizon is None else int(request.horizon // months)
    fit = study_migration(data, held, horizon, grid.position(request.split) if request.split else None)
    headers = {name: column.name for name, column in terms.items()}
    if grid.columns.dates is not None:
        headers["date"] = grid.columns.dates.name
        headers |= {} if grid.columns.unit else {"grade": grid.columns.values[0].name}
    model = replace(fit.model, headers=tuple(headers.items()), merged=tuple(spec.merged.items()))
    warnings += left_out_notes(refused)
    if bad := len({problem.row for problem in table.problems}) or read.skipped_rows:
        warnings.append(f"{counted(bad, 'row')} had a faulty cell, which was read as a blank.")
    fit = replace(fit, model=model, left_out=refused | fit.left_out, warnings=(*warnings, *fit.warnings))
    notes += [f"{name} is {quoted(column.name)}." for name, column in terms.items()]
    return FittedHistory(fit, read.history.loans, which, tuple(dict.fromkeys(notes)))


def _fields(settings: Settings, *, own: bool) -> dict[str, str]:
    """Return the mapped headers of the `TERM_FIELDS`, or else those of the fields that every history has."""
    known = {bare_key(name): name for name in TERM_FIELDS}
    mapped = settings.history_fields.items()
    return {
        known.get(bare_key(name), name): header for name, header in mapped if (bare_key(name) in known) == own
    }


def _term_columns(table: Table, mapped: dict[str, str]) -> dict[str, Column]:
    found = {
        name: table.column(mapped[name]) if name in mapped else table.find(*spellings)
        for name, spellings in TERM_FIELDS.items()
        if mapped.get(name, "").lower() != "none"
    }
    return {name: column for name, column in found.items() if column is not None}


def _read(
    table: Table, spec: HistorySpec, names: list[str], terms: list[Column]
) -> tuple[ReadHistory, HistoryGrid]:
    """Read the history, and place the table's rows in it.

    The other columns of a wide history are set aside first, or they would be taken for its dates.
    """
    own = replace(table, problems=[], notes=[])
    if not spec.wide_columns and "date" not in spec.columns and table.find(*DATE) is None:
        parts = [part for name in names for part in ratio_parts(table, name)]
        aside = [*terms, *(column for part in parts for column in column_span(table, part))]
        own.columns = [column for column in table.columns if column not in aside]
    read = history_from_table(own, spec)
    return read, HistoryGrid(table, find_columns(own, spec), read)


def _period(read: ReadHistory) -> tuple[int, list[str]]:
    if read.months:
        return read.months, []
    return 1, [
        "The history's periods are numbers, and each is assumed to be a month. If it is not, give the period."
    ]


def _default(grades: tuple[str, ...], request: MigrationRequest, warnings: list[str]) -> Bools:
    settings = request.settings
    if not settings.default_grades:
        check_default_is_plain(grades, "Name the default grades, such as D,E.")
    default = regulatory_default(request.regime, settings.default_grades, settings.grade_classes).of(grades)
    if default.any():
        return default
    if len(grades) < 2 or set(grades) == {"0", "1", "2"}:
        raise MissingError(
            f"No grade of the history ({listed(grades)}) is known to be default. Name the default grades, or say "
            "what each code means, as in grades 0=Performing,1=Default,2=Repaid."
        )
    warnings.append(
        f"The last grade, {grades[-1]}, is taken as default. If it is not, name the default grades."
    )
    return in_default(grades)


def _held_out(read: ReadHistory) -> tuple[Bools, str]:
    """Choose a third of the loans by their ids, so that the order of the rows does not matter."""
    import pyarrow as pa
    import pyarrow.compute as pc

    digits = pc.replace_substring_regex(read.ids, r"\D", "")
    numbers = pc.utf8_slice_codeunits(pc.utf8_lpad(digits, 18, "0"), -18).cast(pa.int64()).to_numpy()
    if 0.25 <= (held := numbers % 3 == 0).mean() <= 0.42:
        return held, "the loans whose id is a number that 3 divides"
    held = np.zeros(len(numbers), bool)
    held[pc.sort_indices(read.ids).to_numpy()[2::3]] = True
    return held, "every third loan, in the order of the ids"
