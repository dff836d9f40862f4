"""The migration, cycle and LGD models as tables: in their workbooks, in cells, or saved as CSV."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from xlcredit._text import bare_key, from_later_release, quoted
from xlcredit.capital.lgd import LgdFit, LgdModel
from xlcredit.errors import InputError, MissingError, RangeError, exception_for
from xlcredit.loaders.scoring_models import model_of, read_entries
from xlcredit.migration.covariates.model import CovariateModel
from xlcredit.migration.covariates.table import HEADERS, model_from
from xlcredit.migration.cycle import CycleFit, CycleModel
from xlcredit.migration.economy import SERIES_FIGURES, EconomicSeries
from xlcredit.scoring.columns import Categories, Values
from xlcredit.scoring.model import HIGHEST, INTERCEPT, LOWEST, UNIT, term_for
from xlcredit.tables.cells import Cell, error_in, label, tidy
from xlcredit.tables.files import is_workbook, signature
from xlcredit.tables.text_files import open_text
from xlcredit.tables.workbooks import Workbook

SHEETS = {"migration": "Migration model", "lgd": "LGD model", "cycle": "Cycle model"}
MIGRATION_ROLE, LGD_ROLE, CYCLE_ROLE = SHEETS.values()
"""What a report calls each among its input files."""
FORMAT = 1
_FORMAT, _DOWNTURN = "(format)", "(downturn shift)"
_LONG_RUN, _CORRELATION, _YEARS = "(long-run PD)", "(correlation)", "(years)"
_LARGEST_TEXT = 20_000_000

Rows = Sequence[Sequence[Any]]


def kind_of(path: Path) -> str:
    """Return `migration`, `lgd` or `cycle` if the file holds such a model, and otherwise ""."""
    if not path.is_file():
        return ""
    if is_workbook(path):
        workbook = Workbook(path)
        return next((kind for kind, sheet in SHEETS.items() if workbook.sheet_named(sheet)), "")
    with path.open("rb") as file:
        start = file.read(4096)
    return "migration" if b"period_months" in start else "cycle" if _LONG_RUN.encode() in start else ""


def model_rows(path: Path, kind: str) -> Rows:
    """Return the cells of the table in a model's file."""
    signature(path)
    if (found := kind_of(path)) not in ("", kind):
        raise InputError(
            f"{path.name} is a model of the kind {found}. Give one from xlcredit fit --kind {kind}."
        )
    if not is_workbook(path):
        return open_text(
            path, "", (*HEADERS, "term", "coefficient"), min(path.stat().st_size, _LARGEST_TEXT)
        ).head
    workbook = Workbook(path)
    if not found and len(workbook.sheets) > 1:
        raise InputError(
            f"{path.name} has no sheet {quoted(SHEETS[kind])}. Give a workbook from xlcredit fit --kind {kind}."
        )
    return workbook.grid(workbook.sheet_named(SHEETS[kind]) or workbook.sheets[0])


def migration_model(cells: Rows, source: str) -> CovariateModel:
    rows = _numbered(cells, source)
    wanted = list(map(bare_key, HEADERS[:6]))
    top = next((n for n, row in rows.items() if [bare_key(label(cell)) for cell in row[:6]] == wanted), None)
    if top is None:
        raise MissingError(
            f"{source} is no migration model: it lacks the headers {', '.join(HEADERS[:6])}. Give the table from "
            "MIGRATION_FIT, or from xlcredit fit --kind migration."
        )
    return model_from({number: row for number, row in rows.items() if number > top}, source)


def lgd_table(fit: LgdFit, predictors: Mapping[str, Values], units: Mapping[str, str]) -> list[list[Any]]:
    """Return the model's table under its header."""
    numbers = {term_for(n): (n, v) for n, v in predictors.items() if not isinstance(v, Categories)}
    rows: list[list[Any]] = [["term", "coefficient", "std_error", "z", "p_value", UNIT, LOWEST, HIGHEST]]
    for term in fit.terms:
        rows.append([term.name, term.coefficient, term.std_error, term.z, term.p_value])
        if term.name in numbers:
            name, values = numbers[term.name]
            rows[-1] += [units.get(name), np.nanmin(values), np.nanmax(values)]
    rows += [[_DOWNTURN, fit.model.downturn_shift]] * (fit.model.downturn_shift is not None)
    return _padded([*rows, [_FORMAT, FORMAT]])


def lgd_model(cells: Rows, source: str) -> LgdModel:
    entries = read_entries(_numbered(cells, source), source)
    facts = {entry.term: entry.coefficient for entry in entries}
    _check_format(facts, source)
    if entries[0].has("odds_ratio") or _LONG_RUN in facts:
        raise InputError(
            f"{source} is a model of default, not of LGD. Give one from LGD_FIT or xlcredit fit --kind lgd."
        )
    try:
        model = model_of([entry for entry in entries if entry.term not in (_FORMAT, _DOWNTURN)])
    except InputError as error:
        raise exception_for(error.as_cell(), source) from None
    return LgdModel(model, facts.get(_DOWNTURN))


def cycle_table(fit: CycleFit) -> list[list[Any]]:
    """Return the model's table under its header."""
    model = fit.model
    facts = [[], *([getattr(one, fact) for fact in SERIES_FIGURES] for one in model.series)]
    terms = zip(model.terms, model.coefficients, fit.std_errors, fit.p_values, facts, strict=True)
    return _padded(
        [
            ["term", "coefficient", "std_error", "p_value", *SERIES_FIGURES],
            *([*tests, *own] for *tests, own in terms),
            [_LONG_RUN, model.long_run_pd],
            [_CORRELATION, model.correlation],
            [_YEARS, model.years],
            [_FORMAT, FORMAT],
        ]
    )


def cycle_model(cells: Rows, source: str) -> CycleModel:
    entries = {entry.term: entry for entry in read_entries(_numbered(cells, source), source)}
    facts = {
        name: entries.pop(name).coefficient
        for name in (INTERCEPT, _LONG_RUN, _CORRELATION, _YEARS, _FORMAT)
        if name in entries
    }
    _check_format(facts, source)
    try:
        series = tuple(
            EconomicSeries(n, *(float(str(e[fact])) for fact in SERIES_FIGURES)) for n, e in entries.items()
        )
        coefficients = np.array([facts[INTERCEPT], *(entry.coefficient for entry in entries.values())])
        model = CycleModel(
            series, coefficients, facts[_LONG_RUN], facts[_CORRELATION], facts.get(_YEARS, np.inf)
        )
    except (KeyError, ValueError):
        raise MissingError(
            f"{source} is no whole cycle model. Give the table from CYCLE_FIT, or from xlcredit fit --kind cycle."
        ) from None
    if not (0 < model.long_run_pd < 1 and 0 < model.correlation < 1):
        raise RangeError(f"{source}: the long-run PD and the correlation must be between 0 and 1.")
    return model


def _check_format(facts: Mapping[str, float], source: str) -> None:
    if facts.get(_FORMAT, 0) > FORMAT:
        raise InputError(from_later_release(source))


def _numbered(cells: Rows, source: str) -> dict[int, Sequence[Cell]]:
    width = max(map(len, cells), default=0)
    rows = {number: [*map(tidy, row), *[None] * (width - len(row))] for number, row in enumerate(cells, 1)}
    if not width:
        raise MissingError(f"{source} is empty. Give the model's table.")
    for number, row in rows.items():
        for error in filter(None, map(error_in, row)):
            raise exception_for(error, f"{source}, row {number}")
    return dict(rows)


def _padded(rows: list[list[Any]]) -> list[list[Any]]:
    return [[*map(tidy, row), *[None] * (len(rows[0]) - len(row))] for row in rows]


def with_notes(table: Rows, notes: Sequence[str]) -> list[list[Any]]:
    """Return the table with a last column of notes, which the readers of a model ignore."""
    rows = [*table, *[[None] * len(table[0])] * (len(notes) + 1 - len(table))]
    return [[*row, note] for row, note in zip_longest(rows, ["note", *notes])]


def read_lifetime_model(path: Path, kind: str) -> Any:
    """Return the model of this kind in a file."""
    readers = {"migration": migration_model, "lgd": lgd_model, "cycle": cycle_model}
    return readers[kind](model_rows(path, kind), path.name)
