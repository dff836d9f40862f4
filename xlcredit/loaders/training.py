"""A table of past loans, read for a fit: the outcome, the predictors, and what was left out and why."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints
from xlcredit._measures import COUNT, Measure
from xlcredit._text import counted, key, left_out_notes, listed, quoted
from xlcredit.errors import OUT_OF_RANGE, InputError, MissingError
from xlcredit.loaders.applicants import exported_words
from xlcredit.loaders.outcomes import Outcome, outcome_levels, read_outcome
from xlcredit.loaders.panels import LoanPanel, dates_in, find_panel, follow_loans
from xlcredit.loaders.predictors import read_predictors
from xlcredit.scoring.coding import FEWEST_BLANKS
from xlcredit.scoring.columns import Values, rows_of
from xlcredit.tables.columns import Column
from xlcredit.tables.table import Table

_WEIGHT = Measure(0, 1e12)


@dataclass(frozen=True)
class Selection:
    """Which columns a fit is to use, and how. By default the predictors are all the other columns."""

    predictors: Sequence[str] = ()
    exclude: Sequence[str] = ()
    categories: Sequence[str] = ()
    """Columns whose numbers are codes."""
    references: Mapping[str, str] = field(default_factory=dict)
    skip_bad_rows: bool = False
    special: Sequence[str] = ()
    """Numbers that are codes, each written like -7 for all columns or like months:-7 for one."""


@dataclass(frozen=True)
class TimeOptions:
    """What the user has said about time in a table of past loans."""

    horizon_months: float | None = None
    """The time that each row's outcome covers."""
    panel: str = ""
    """The columns of the id and of the date, where each row is one period of one loan."""
    date: str = ""
    """The column by which to test the model on later loans."""


@dataclass(frozen=True)
class Training:
    table: Table
    used: Bools
    predictors: dict[str, Values]
    """Of the used rows alone."""
    units: Mapping[str, str]
    references: Mapping[str, str]
    left_out: Mapping[str, str]
    faulty_rows: int
    special: Mapping[str, Sequence[float]] = field(default_factory=dict)
    panel_rows: int = 0
    """Rows of a panel that do not open a loan's year, and so are no observations of their own."""

    @property
    def rows(self) -> Ints:
        return self.table.rows[self.used]

    @property
    def rows_without_outcome(self) -> int:
        return int((~self.used).sum()) - self.faulty_rows - self.panel_rows

    def remarks(self, left_out: Mapping[str, str], rows_with_blanks: int, rows_dropped: int) -> list[str]:
        """What a reader of the result must know about the data, given what the fit itself left out."""
        remarks = left_out_notes({**self.left_out, **left_out})
        totals = sum(row.kind == "total" for row in self.table.passed_over)
        for count, why in (
            (self.rows_without_outcome, "with no outcome"),
            (self.faulty_rows, "with a faulty cell"),
            (rows_dropped, "with a blank predictor"),
            (totals, "of totals"),
        ):
            remarks += [f"Left out: {counted(count, 'row')} {why}."] if count else []
        if rows_with_blanks > rows_dropped:
            remarks.append(
                f"Kept: {counted(rows_with_blanks, 'row')} with a blank predictor. A column's blanks get a term "
                f"of their own, or count as its typical value if under {FEWEST_BLANKS} or all good."
            )
        return remarks


@dataclass(frozen=True)
class PastLoans:
    """Training data whose outcome is good or bad."""

    training: Training
    outcome: str
    bad: str
    good: str
    defaulted: Floats
    weights: Floats | None
    bad_was_assumed: bool
    horizon_months: float | None = None
    """The time that the outcome covers, where it was given or follows from the table."""
    loan_ids: Ints | None = None
    """Where a loan has several rows, a number that they share."""
    dates: Floats | None = None
    dates_are_days: bool = True
    """Otherwise `dates` are period numbers."""
    panel_warning: str = ""

    @property
    def statement(self) -> str:
        return f"In {quoted(self.outcome)}, bad is {self.bad} and good is {self.good}."

    @property
    def doubts(self) -> list[str]:
        doubts = [self.panel_warning] * bool(self.panel_warning)
        rate = np.average(self.defaulted, weights=self.weights)
        if self.bad_was_assumed and rate > 0.5:
            advice = f"If {self.bad} means good, give {self.good} as the bad value."
            doubts.append(f"{rate:.0%} of the loans count as bad. {advice}")
        return doubts


def reference_levels(pairs: Iterable[str]) -> dict[str, str]:
    """Levels by column, from texts such as "job:Other"."""
    references = {}
    for pair in pairs:
        name, _, level = (part.strip() for part in pair.partition(":"))
        if not name or not level:
            raise InputError(f"Write the reference {quoted(pair)} as column:level, such as job:Other.")
        references[name] = level
    return references


def read_past_loans(
    table: Table,
    outcome: str,
    bad_values: Sequence[str],
    selection: Selection,
    *,
    how: str,
    weights: str = "",
    trials: str = "",
    time: TimeOptions | None = None,
) -> PastLoans:
    """With `trials`, each row is a group of that many loans, and the outcome counts its bad ones.

    `how` is the user's way to state the bad value, for messages.
    """
    if weights and trials:
        raise InputError("Give weights or trials, not both.")
    if trials and bad_values:
        raise InputError(f"With trials the outcome is a count of bad loans, so leave out {how}.")
    column = table.column(outcome)
    sizes_from = [table.column(name) for name in (weights, trials) if name]
    sizes = table.numbers(sizes_from[0], COUNT if trials else _WEIGHT, required=True) if sizes_from else None
    if trials and sizes is not None:
        found = _grouped(table, column, sizes)
    else:
        levels = outcome_levels(exported_words(table, column))
        if len(levels.labels) < 2:
            table.raise_problems()
        found = read_outcome(column.name, levels, table.rows, bad_values, how)
    time = time or TimeOptions()
    panel = _panel(table, column, time, bool(sizes_from))
    followed = None
    if panel and time.horizon_months is None:
        prefix = "--" if how.startswith("--") else ""
        followed = follow_loans(table, panel, found.defaulted, certain=bool(time.panel), how=prefix)
    defaulted = followed.defaulted if followed else found.defaulted
    dated = [table.column(time.date)] if time.date else []
    dates, days = dates_in(table, dated[0]) if dated else (None, True)
    roles = dict.fromkeys(dated, "it dates the loans")
    if panel:
        roles |= {panel.id_column: "it is an identifier", panel.date_column: "it dates the rows of each loan"}
    roles = {c: why for c, why in roles.items() if c not in columns_named(table, selection.predictors)}
    known = ~np.isnan(defaulted) if sizes is None else ~np.isnan(defaulted) & (sizes > 0)
    training = read_training(table, [column, *sizes_from, *roles], known, selection)
    training = replace(
        training,
        left_out={**{c.name: why for c, why in roles.items()}, **training.left_out},
        panel_rows=int((np.isnan(defaulted) & ~np.isnan(found.defaulted) & table.sound()).sum()),
    )
    used = training.used
    return PastLoans(
        training,
        column.name,
        found.bad,
        found.good,
        defaulted[used],
        None if sizes is None else sizes[used],
        bad_was_assumed=not bad_values and not trials,
        horizon_months=followed.horizon_months if followed else time.horizon_months,
        loan_ids=panel.loans[used] if panel else None,
        dates=None if dates is None else dates[used],
        dates_are_days=days,
        panel_warning=followed.warning if followed else "",
    )


def _panel(table: Table, outcome: Column, time: TimeOptions, weighted: bool) -> LoanPanel | None:
    named = columns_named(table, [time.panel] if time.panel else [])
    if time.panel and (len(named) != 2 or weighted or time.horizon_months is not None):
        raise InputError(
            "The option panel takes two columns, the id and then the date. It cannot go with weights, trials "
            "or a horizon."
        )
    return None if weighted else find_panel(table, [outcome], named)


def read_training(table: Table, outcomes: Sequence[Column], known: Bools, selection: Selection) -> Training:
    """The predictors of the rows whose outcome is `known`. Faulty rows stop the fit, unless they are to be skipped."""
    excluded = columns_named(table, selection.exclude)
    named = columns_named(table, selection.predictors)
    for column in set(named) & set(outcomes):
        raise InputError(f"{quoted(column.name)} is part of the outcome, so it cannot be a predictor too.")
    columns = [column for column in named or table.columns if column not in (*outcomes, *excluded)]
    columns, repeated = _without_repeats(table, columns)
    references = {table.column(name).name: level for name, level in selection.references.items()}
    categories = columns_named(table, (*selection.categories, *references))
    found = read_predictors(table, columns, categories, chosen=bool(named))
    if not selection.skip_bad_rows:
        table.raise_problems("Fix these rows, or leave them out with the option skip-bad-rows.")
    if not found.values:
        why = listed(f"{quoted(name)}: {reason}" for name, reason in found.left_out.items())
        raise MissingError(f"{table.source} has no predictor{f' ({why})' if why else ''}. Add a column.")
    sound = table.sound()
    used = known & sound
    if not used.any():
        table.raise_problems()
        raise MissingError(f"{table.source} has no row with an outcome.")
    values = found.values if used.all() else rows_of(found.values, used)
    special = _special_codes(table, selection.special, values)
    left_out = repeated | found.left_out
    return Training(table, used, values, found.units, references, left_out, int((~sound).sum()), special)


def _special_codes(table: Table, texts: Sequence[str], predictors: Iterable[str]) -> dict[str, list[float]]:
    special: dict[str, list[float]] = {name: [] for name in predictors}
    for text in texts:
        for part in text.split("|"):
            name, _, words = part.rpartition(":")
            try:
                codes = [float(word) for word in re.split(r"[,; ]+", words.strip().replace("−", "-"))]
            except ValueError:
                codes = [np.nan]
            if not np.isfinite(codes).all():
                raise InputError(f"Write the special code {quoted(part)} as a number, like -7 or months:-7.")
            for own in [special.get(table.column(name).name, [])] if name else special.values():
                own += codes
    return special


def split_names(text: str) -> list[str]:
    """The names in one text, between bars if it has any and otherwise between commas."""
    return [name.strip() for name in re.split(r"\|" if "|" in text else "[,;]", text) if name.strip()]


def names_in(table: Table, texts: Sequence[str]) -> list[str]:
    """Return the headers that the texts name. A text that is itself a header is not split."""
    return [name for text in texts for name in ([text] if table.matches(text) else split_names(text))]


def columns_named(table: Table, texts: Sequence[str]) -> list[Column]:
    """Return each column that the texts name, once."""
    return list(dict.fromkeys(map(table.column, names_in(table, texts))))


def _without_repeats(table: Table, columns: list[Column]) -> tuple[list[Column], dict[str, str]]:
    """A column that appears twice is used once. Two different columns cannot share a header."""
    first: dict[str, Column] = {}
    repeated = {}
    for column in columns:
        if (earlier := first.setdefault(key(column.name), column)) is not column:
            if not earlier.texts().equals(column.texts()):
                raise InputError(f"{table.source} has two columns headed {quoted(column.name)}. Rename one.")
            repeated[f"{column.name} (again)"] = "it repeats an earlier column"
    return list(first.values()), repeated


def _grouped(table: Table, column: Column, sizes: Floats) -> Outcome:
    bad = table.numbers(column, COUNT)
    message = "the group has more bad loans than loans. Check both counts."
    table.complain(np.flatnonzero(bad > sizes), column, message, OUT_OF_RANGE)
    return Outcome(bad / np.where(sizes > 0, sizes, np.nan), "the count given", "the rest of each group")
