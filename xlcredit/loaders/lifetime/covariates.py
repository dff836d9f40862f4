"""A history with its predictors, its loans' ages and the economy, each as it was known at each date."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints
from xlcredit._measures import MONTHS
from xlcredit._text import bare_key, counted, listed, quoted
from xlcredit.capital.provisions import regulatory_default
from xlcredit.capital.regimes import Regime
from xlcredit.errors import InputError, MissingError
from xlcredit.loaders.history.from_settings import history_spec
from xlcredit.loaders.history.panel import slot_of
from xlcredit.loaders.history.reader import ReadHistory, history_from_table
from xlcredit.loaders.history.spec import HistoryColumns, HistorySpec, find_columns
from xlcredit.loaders.lifetime.economy import DATE, read_series
from xlcredit.loaders.lifetime.times import Times, read_times
from xlcredit.loaders.predictors import read_predictors
from xlcredit.loaders.training import split_names
from xlcredit.migration.covariates.states import (
    LOAN_AGE,
    PREVIOUS_GRADE,
    TIME_IN_GRADE,
    CovariateHistory,
    column_or_ratio,
)
from xlcredit.migration.covariates.study import MigrationFit, study_migration
from xlcredit.migration.default_grades import check_default_is_plain, in_default
from xlcredit.migration.grades import means_no_grade
from xlcredit.portfolio.settings import Settings
from xlcredit.scoring.columns import Categories, Values
from xlcredit.tables.columns import CellColumn, Column
from xlcredit.tables.period_headers import MONTH_NAME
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
    names = [n for text in request.predictors for n in ([text] if table.matches(text) else split_names(text))]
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
    warnings += [f"{quoted(name)} is left out: {why}." for name, why in refused.items()]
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
) -> tuple[ReadHistory, "_Grid"]:
    """The other columns of a wide history are set aside first, or they would be taken for its dates."""
    own = replace(table, problems=[], notes=[])
    if not spec.wide_columns and "date" not in spec.columns and table.find(*DATE) is None:
        parts = [part for name in names for part in _parts(table, name)]
        aside = [*terms, *(column for part in parts for column in _span(table, part))]
        own.columns = [column for column in table.columns if column not in aside]
    read = history_from_table(own, spec)
    return read, _Grid(table, find_columns(own, spec), read)


def _parts(table: Table, name: str) -> list[str]:
    return (
        [name] if table.matches(name) or name.count("/") != 1 else [part.strip() for part in name.split("/")]
    )


def _span(table: Table, name: str) -> list[Column]:
    """Return one column, or for FIRST:LAST all the columns from one to the other."""
    if table.matches(name) or name.count(":") != 1:
        return [table.column(name)]
    first, last = (table.columns.index(table.column(end.strip())) for end in name.split(":"))
    return table.columns[first : last + 1] if first <= last else table.columns[last : first + 1][::-1]


@dataclass
class _Grid:
    """Puts the rows of the table at their dates and loans. A value holds until the loan's next row."""

    table: Table
    columns: HistoryColumns
    read: ReadHistory
    dated: bool = field(init=False)
    slots: Floats = field(init=False)
    _cell: Ints = field(init=False)
    """`[date, loan]`: the place of its value among the table's rows, or in a wide table's columns end to end."""

    def __post_init__(self) -> None:
        import pyarrow as pa
        import pyarrow.compute as pc

        table, ids = replace(self.table, problems=[]), self.columns.ids
        self.dated = isinstance(self.read.dates[0], dt.date)
        self.slots = np.array([slot_of(when) for when in self.read.dates], float)
        texts = pa.array(table.rows).cast(pa.string()) if ids is None else ids.texts()
        loan = pc.fill_null(pc.index_in(texts, value_set=self.read.ids), -1).to_numpy()
        if self.columns.dates is None:
            heads = CellColumn("", self.columns.headings)
            times = read_times(replace(table, rows=np.arange(len(heads))), heads)
            times = Times(np.repeat(times.slots, len(table)), np.repeat(times.days, len(table)), times.dated)
            loan = np.tile(loan, len(heads))
        else:
            times = read_times(table, self.columns.dates)
        date = np.searchsorted(self.slots, times.slots)
        rows = np.flatnonzero((loan >= 0) & (date < len(self.slots)))
        rows = rows[np.argsort((times.days if times.dated else times.slots)[rows], kind="stable")]
        self._cell = np.full(self.read.history.panel.shape, -1, np.int32)
        self._cell[date[rows], loan[rows]] = rows
        for before, now in zip(self._cell, self._cell[1:], strict=False):
            np.copyto(now, before, where=now < 0)

    def position(self, date: str) -> int:
        asked = Table("split", [CellColumn("split", [date])], np.ones(1, int), self.table.conventions)
        times = read_times(asked, asked.columns[0])
        if times.dated != self.dated or not self.slots[0] < times.slots[0] < self.slots[-1]:
            first, last = self.read.dates[0], self.read.dates[-1]
            raise InputError(f"The split is {quoted(date)}. Give a date between {first} and {last}.")
        return int(np.searchsorted(self.slots, times.slots[0], "right")) - 1

    def placed(self, values: Floats) -> Floats:
        """`values` has one for each row, or for each row of each column of a wide series."""
        place = self._cell if len(values) > len(self.table) else self._cell % len(self.table)
        return np.where(self._cell < 0, np.nan, values[place])

    def predictors(
        self, names: list[str], categories: Sequence[str]
    ) -> tuple[dict[str, Values], dict[str, str], dict[str, str]]:
        """Return the values and the units by name, and why the others are no predictors."""
        table = self.table
        coded = [
            table.column(n)
            for text in categories
            for n in ([text] if table.matches(text) else split_names(text))
        ]
        values: dict[str, Values] = {}
        units, refused = {}, {}
        for name in names:
            spans = [self._checked(_span(table, part)) for part in _parts(table, name)]
            found = read_predictors(table, [c for span in spans for c in span], coded, chosen=True)
            if found.left_out:
                refused[name] = next(iter(found.left_out.values()))
                continue
            parts = {
                span[-1].name: self._joined([found.values[c.name] for c in span], name) for span in spans
            }
            known_as = "/".join(span[-1].name for span in spans)
            if (joined := column_or_ratio(known_as, parts.get)) is not None:
                values[known_as], units[known_as] = joined, found.units.get(known_as, "")
        return values, units, refused

    def months(
        self, count: Column | None, date: Column | None, period_months: int, sign: int
    ) -> Floats | None:
        """Return the months since a date (`sign` 1) or until it (-1), from a column that counts them or gives it."""
        elapsed = self.slots[:, None] * (1 if self.dated else period_months)
        if count is not None:
            months = self.placed(self.table.numbers(count, replace(MONTHS, low=-MONTHS.high)))
            # A wide history has one figure for each loan, which is that of its last date.
            return months if self.columns.dates is not None else months + sign * (elapsed - elapsed[-1])
        if date is None:
            return None
        times = read_times(self.table, date)
        if np.isnan(times.slots).all():
            return None
        if times.dated != self.dated:
            raise InputError(
                f"{self.table.source}: {quoted(date.name)} and the history's dates must both be dates, or both be "
                'period numbers. To leave the column out, map its field to "none".'
            )
        return sign * (elapsed - self.placed(times.slots) * (1 if self.dated else period_months))

    def _checked(self, span: list[Column]) -> list[Column]:
        """Refuse the columns of a wide history that would let a move see a later date."""
        dates, name = self.columns.values, quoted(span[0].name)
        if self.columns.dates is not None:
            if len(span) > 1:
                raise InputError(
                    f"The history has a row for each date, so name single columns, not a range from {name}."
                )
            return span
        stem = _stem(span[0].name)
        series = [column for column in self.table.columns if _stem(column.name) == stem]
        if len(span) == 1 and (span[0] in dates or len(series) >= len(dates)):
            raise InputError(
                f"{name} is one date of a series, so it reveals the outcome of earlier moves. Give the whole series "
                f"as FIRST:LAST, oldest first. Its columns are {listed(column.name for column in series)}."
            )
        if len(span) not in (1, len(dates)):
            raise InputError(
                f"The range from {name} has {len(span)} columns, but the history has {len(dates)} dates."
            )
        numbers = [[_number_in(column.name) for column in (ends[0], ends[-1])] for ends in (span, dates)]
        if len(span) > 1 and (numbers[0][1] - numbers[0][0]) * (numbers[1][1] - numbers[1][0]) < 0:
            raise InputError(
                f"The range from {name} runs the other way from the history's columns, so it would reveal the "
                f"outcome. Give it oldest first: {span[-1].name}:{span[0].name}."
            )
        return span

    def _joined(self, columns: list[Values], name: str) -> Values:
        first = columns[0]
        if len(columns) == 1 and isinstance(first, Categories):
            return Categories(
                np.nan_to_num(self.placed(first.codes.astype(float)), nan=-1).astype(np.int16), first.labels
            )
        numbers = [values for values in columns if not isinstance(values, Categories)]
        if len(numbers) < len(columns):
            raise InputError(f"The columns of {quoted(name)} must hold numbers.")
        return self.placed(np.concatenate(numbers))


def _stem(header: str) -> str:
    return re.sub(r"\d", "", bare_key(MONTH_NAME.sub("", header)))


def _number_in(header: str) -> float:
    """Return the number that ends a header such as BILL_AMT6, or NaN if it has none or may be a date."""
    numbers = re.findall(r"\d+", header)
    return float(numbers[0]) if len(numbers) == 1 and len(numbers[0]) < 3 else np.nan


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
