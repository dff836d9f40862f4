"""Defines what a user may say about a history, and recognises its columns."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from xlcredit._text import bare_key, choose, key, listed, quoted
from xlcredit.errors import CellError, InputError, MissingError
from xlcredit.loaders.export import headers
from xlcredit.portfolio.loans import HEADERS
from xlcredit.tables.cells import Cell, label
from xlcredit.tables.columns import Column
from xlcredit.tables.dates import read_dates
from xlcredit.tables.period_headers import MONTH_NAME, newest_first, one_series, with_year
from xlcredit.tables.table import Table, header_key

PERIOD_MONTHS = {"month": 1, "quarter": 3, "half-year": 6, "year": 12}
PERIOD_NAMES = {months: name for name, months in PERIOD_MONTHS.items()}
_PERIOD_WORDS = {"monthly": "month", "quarterly": "quarter", "yearly": "year", "annual": "year"}
_SPELLINGS = {
    "loan_id": "loan_id, loan no, loan number, loan ref, loan, account_id, account no, account number, account, "
    "acct no, facility_id, facility no, contract no, id, borrower_id, customer_id, borrower, customer, obligor, "
    "issuer, company, country, name",
    "date": "date, as of date, as of, as at, reporting date, report date, snapshot date, rating date, month end, "
    "period end, period, month, quarter, year, snapshot, time, t",
    "grade": "grade, rating, risk grade, risk rating, credit rating, internal rating, classification, class, "
    "bucket, state, status",
    "days_past_due": "days_past_due, dpd, days in arrears, arrears days, days overdue, overdue days, days late",
}
FIELDS = {name: tuple(spellings.split(", ")) for name, spellings in _SPELLINGS.items()}
FACTS = {
    "segment": HEADERS["segment"],
    "remaining_months": HEADERS["remaining_months"],
    "maturity_date": ("maturity_date", "maturity", "date of maturity", "expiry date", "final payment date"),
}
"""The further columns that a history may have."""
_EARLIER = headers.Hint("previous, prev, prior, سابق")
_IN_MONTHS = headers.Hint("months, mths, أشهر")
# Beside a column of days past due, these may well mean something other than a grade.
_VAGUE = ("class", "state", "status")


@dataclass(frozen=True)
class Bands:
    """Defines grades by days past due. `edges` are the last day of each grade but the worst."""

    edges: tuple[float, ...] = (0, 30, 60, 90)
    labels: tuple[str, ...] = ("Current", "1-30 days", "31-60 days", "61-90 days", "Default")

    def __post_init__(self) -> None:
        if len(self.labels) != len(self.edges) + 1 or list(self.edges) != sorted(set(self.edges)):
            raise InputError("The bands of days past due must rise, and each must have a name.")


@dataclass(frozen=True)
class HistorySpec:
    """Says how to read a history. Whatever is left empty is inferred, and the notes say how."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """Headers by field: loan_id, date, grade or days_past_due."""
    wide_columns: tuple[str, ...] = ()
    """The columns of a wide history, oldest first."""
    unit: str = ""
    """`days` or `months` where the figures are arrears and not grades. A month is 30 days."""
    bands: Bands = field(default_factory=Bands)
    grades: tuple[str, ...] = ()
    """Best first."""
    merged: Mapping[str, str] = field(default_factory=dict)
    """The grade that each name in the history is counted as."""
    default_grades: tuple[str, ...] = ()
    period: str = ""
    layout: str = ""
    """`panel` or `actions`."""
    end: Cell = None
    """The date up to which dated actions were watched."""
    until: dt.date | None = None
    """Dates after its month are left out."""
    duplicates: str = ""
    """`last` or `worst`. Otherwise conflicting rows are refused."""
    skip_bad_rows: bool = False
    statuses: Mapping[str, str] = field(default_factory=dict)
    """What the bank's own words in a column of statuses mean."""
    ignore_sheets: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        words = {"unit": ("days", "months"), "layout": ("panel", "actions"), "duplicates": ("last", "worst")}
        for name, choices in words.items():
            if word := getattr(self, name):
                object.__setattr__(self, name, choose(word, choices, f"choice for {name}"))
        if self.period:
            object.__setattr__(self, "period", period_named(self.period))
        fields = {
            choose(name, [*FIELDS, *FACTS, "status"], "field of a history"): header
            for name, header in self.columns.items()
        }
        object.__setattr__(self, "columns", fields)

    @property
    def headers(self) -> list[str]:
        """Return the headers by which the header row may be recognised."""
        usual = (spelling for spellings in FIELDS.values() for spelling in spellings)
        return [*self.columns.values(), *self.wide_columns, *usual]


@dataclass(frozen=True)
class HistoryColumns:
    """Holds the columns of a history.

    A long history has one column of `values`, and `dates` beside it. A wide one has many, and `headings`.
    """

    ids: Column | None
    values: list[Column]
    unit: str
    note: str
    dates: Column | None = None
    headings: tuple[Cell, ...] = ()
    segment: Column | None = None
    remaining_months: Column | None = None
    maturity_date: Column | None = None


def period_named(word: str) -> str:
    word = _PERIOD_WORDS.get(bare_key(word), word)
    return choose(word.strip().lower().removesuffix("s"), PERIOD_MONTHS, "period")


def find_columns(table: Table, spec: HistorySpec, file_date: str = "") -> HistoryColumns:
    """Return the history's columns. `file_date` stands in for a date column in one of a folder's files."""
    chosen = {*spec.wide_columns, *(header for name, header in spec.columns.items() if name in FIELDS)}
    taken = [column for header in chosen for column in table.matches(header)]
    facts = {
        name: column
        for name in FACTS
        if (column := _fact(table, spec, name)) is not None and column not in taken
    }
    rest = replace(table, columns=[column for column in table.columns if column not in facts.values()])
    return replace(_grade_columns(rest, spec, file_date), **facts)  # type: ignore[arg-type]


def _fact(table: Table, spec: HistorySpec, name: str) -> Column | None:
    if name in spec.columns:
        return None if bare_key(spec.columns[name]) == "none" else table.column(spec.columns[name])
    return next((found[0] for spelling in FACTS[name] if len(found := table.matches(spelling)) == 1), None)


def _grade_columns(table: Table, spec: HistorySpec, file_date: str) -> HistoryColumns:
    def find(name: str) -> Column | None:
        return table.column(spec.columns[name]) if name in spec.columns else table.find(*FIELDS[name])

    ids = find("loan_id")
    if spec.wide_columns:
        values = [table.column(name) for name in spec.wide_columns]
        return _wide(ids, values, tuple(range(1, len(values) + 1)), spec, "oldest first")
    grades, days, dates = find("grade"), find("days_past_due"), find("date")
    if days is None and (grades is None or header_key(grades.name) in _VAGUE) and "grade" not in spec.columns:
        days, spec = _other_arrears(table, spec)
    prefers_days = spec.unit or "days_past_due" in spec.columns
    if days is not None and grades is not None and "grade" not in spec.columns:
        grades = None if prefers_days or header_key(grades.name) in _VAGUE else grades
    value = days if grades is None else grades
    if dates is None and not (file_date and value is not None):
        return _infer_wide(table, ids, value, spec)
    others = [column for column in table.columns if column not in (ids, dates, value)]
    if ids is None and len(others) == 1:
        ids = others[0]
    if ids is None or value is None:
        lacking = "loan_id" if ids is None else "grade or days_past_due"
        raise MissingError(
            f"{table.source} has no column for {lacking}. It has: {listed(table.names, 30)}. "
            "Give the right column that header."
        )
    if dates is not None and "date" not in spec.columns:
        dates = with_year(table, dates)
    when = "the file's name" if dates is None else quoted(dates.name)
    what = "grade" if value is grades and not spec.unit else f"{spec.unit or 'days'} past due"
    note = f"Long history: loan_id is {quoted(ids.name)}, date is {when}, {what} is {quoted(value.name)}."
    unit = spec.unit or ("days" if value is days else "")
    return HistoryColumns(ids, [value], unit, note, dates, (file_date,) if dates is None else ())


def _other_arrears(table: Table, spec: HistorySpec) -> tuple[Column | None, HistorySpec]:
    """Return the one column of arrears under a header that is not a usual one, and the spec with its unit."""
    named = [
        c
        for c in table.columns
        if headers.ARREARS(c) and not (headers.OTHER_TIME(c) or _names_period(c.name))
    ]
    found = [(c, "days") for c in named if headers.DAYS(c)] or [(c, "months") for c in named if _IN_MONTHS(c)]
    return (found[0][0], replace(spec, unit=spec.unit or found[0][1])) if len(found) == 1 else (None, spec)


def date_in_name(stem: str) -> str:
    """Return the date in a file's name, such as loans_2025-01 or "arrears Jan 2025", or "" if there is none."""
    for start in re.finditer(r"[^\W\d_]+|\d+", stem):
        text = stem[start.start() :].replace("_", "-")
        if re.search(r"\d{4}", text) and not isinstance(read_dates([text], "dmy").values[0], CellError):
            return text
    return ""


def _infer_wide(table: Table, ids: Column | None, value: Column | None, spec: HistorySpec) -> HistoryColumns:
    if _has_no_header(table):
        raise MissingError(
            f"{table.source} needs a header row: loan_id, then a date or a name for each period."
        )
    first = table.columns[0]
    if ids is None and not _names_period(first.name) and not _shares_values(first, table.columns[1:]):
        ids = first
    others = [column for column in table.columns if column is not ids]
    named = [column for column in others if _names_period(column.name)]
    grades = () if spec.unit else FIELDS["grade"]
    wanted = sorted(grades + FIELDS["days_past_due"], key=_VAGUE.__contains__)
    values = one_series(named, wanted, table.source) if len(named) > 1 else others
    then_and_now = len(values) == 2 and any(map(_EARLIER, values))
    if len(values) < 2 or (value in values and not then_and_now):
        raise MissingError(
            f"{table.source} has no date column, nor a column for each of two periods or more. A history is long "
            f"(loan_id, date, grade) or wide (an id, then its grades). It has: {listed(table.names, 30)}."
        )
    names = [column.name for column in values]
    # The words that all headers begin with, as in "Grade Jan 2025", are no part of their dates.
    stem = max((s for s in _stems(names[0]) if all(name.startswith(s) for name in names)), key=len)
    for headings in (names, [name[len(stem) :] for name in names]):
        dates = read_dates(list(headings), "dmy").values, read_dates(list(headings), "mdy").values
        read = [
            not isinstance(a, CellError) or not isinstance(b, CellError) for a, b in zip(*dates, strict=True)
        ]
        if all(read) and not (headings is not names and isinstance(dates[0][0], int)):
            return _wide(ids, values, tuple(headings), spec, "in the order of their headers' dates")
        if headings is names and 2 * sum(read) > len(read):
            odd = quoted(names[read.index(False)])
            raise InputError(
                f"{table.source}: the header {odd} is not a date, as others are. Mend or remove it."
            )
    numbers = tuple(range(1, len(values) + 1))
    if newest_first(names, table.source):
        return _wide(ids, values[::-1], numbers, spec, "oldest first, as their headers show")
    return _wide(ids, values, numbers, spec, "read from left to right as oldest first")


def _wide(
    ids: Column | None, values: list[Column], headings: tuple[Cell, ...], spec: HistorySpec, order: str
) -> HistoryColumns:
    words = [bare_key(spelling) for spelling in FIELDS["days_past_due"]]
    in_days = all(any(word in bare_key(column.name) for word in words) for column in values)
    unit = spec.unit or ("days" if in_days else "")
    loans = "a row for each loan" if ids is None else f"loan_id is {quoted(ids.name)}"
    what, names = f"{unit} past due" if unit else "grades", listed(quoted(column.name) for column in values)
    return HistoryColumns(
        ids, values, unit, f"Wide history: {loans}; {what} in {names}, {order}.", None, headings
    )


def _stems(header: str) -> list[str]:
    """Return each run of whole words with which `header` begins, up to its first digit."""
    words = re.split(r"\d", header)[0]
    return ["", *(words[: gap.end()] for gap in re.finditer(r"[\W_]+", words))]


def _names_period(header: str) -> bool:
    return bool(re.search(r"\d", header) or re.search(f"{MONTH_NAME.pattern}$", header, re.IGNORECASE))


def _words(columns: list[Column]) -> set[str]:
    return {key(label(cell)) for column in columns for cell in column.sample()}


def _shares_values(column: Column, others: list[Column]) -> bool:
    """Tell whether a column holds grades: it repeats itself, and holds nothing that later columns do not."""
    return len(_words([column])) < len(column.sample()) and _words([column]) <= _words(others)


def _has_no_header(table: Table) -> bool:
    """Tell whether the first loan was taken for the header: its cells repeat, or are words that are found below."""
    names = [key(name) for name in table.names[1:]]
    words = [name for name in names if not name.isdigit()]
    return len(set(names)) < len(names) or (bool(words) and set(words) <= _words(table.columns[1:]))
