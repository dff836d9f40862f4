"""A scoring model from cells or from a file: a table of term and coefficient, or a built-in name."""

import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from xlcredit._arguments import typed
from xlcredit._measures import HORIZON_MONTHS, NUMBER
from xlcredit._text import bare_key, from_later_release, key, listed, quoted
from xlcredit.errors import CellError, InputError, MissingError, exception_for
from xlcredit.loaders.applicants import ScoringModel
from xlcredit.loaders.scorecards import decimal_mark, read_scorecard
from xlcredit.scoring.kenya_logit import CAUTION, PUBLISHED_MODELS, published_model
from xlcredit.scoring.model import HIGHEST, LOWEST, UNIT, YEAR, LogitModel, Predictor, term_for
from xlcredit.scoring.points.card import PointsScorecard
from xlcredit.scoring.points.table import NEEDED, is_header
from xlcredit.tables.cells import Cell, error_in, label, tidy
from xlcredit.tables.files import is_workbook, read_head, read_table
from xlcredit.tables.numbers import read_number, spell
from xlcredit.tables.table import Table
from xlcredit.tables.workbooks import Workbook, refusing_damage

MODEL_SHEET, MODEL_KIND, FORMAT_VERSION = "Model", "model", 2
HORIZON = "horizon_months"
ODDS_RATIO, WILKS_LAMBDA = "odds_ratio", "wilks_lambda"
_TERM = ("term", "variable", "predictor", "name")
_COEFFICIENT = ("coefficient", "coefficients", "coef", "estimate", "beta")
_OTHER_MODELS = {
    "migration model": "a migration model, for a report's setting model or for MIGRATION_PD",
    "lgd model": "an LGD model, for a report's setting lgd_model or for LGD_PREDICT",
    "cycle model": "a cycle model, for a report's setting cycle_model or for CYCLE_FORECAST",
}
_TITLE_ROWS = 20
_MOST_ROWS = 20_000


@dataclass(frozen=True)
class TermRow:
    """A row of a model's table. A fit's further columns say what the data was like."""

    term: str
    coefficient: float
    cells: Mapping[str, Cell]

    def __getitem__(self, header: str) -> Cell:
        return self.cells.get(bare_key(header))

    def has(self, header: str) -> bool:
        return bare_key(header) in self.cells


def read_entries(rows: Mapping[int, Sequence[Cell]], source: str, decimal: str = "") -> list[TermRow]:
    """The terms in rows of cells, given by row number, with or without a header row."""
    numbers, grid = list(rows), list(rows.values())
    if len(grid[0]) < 2:
        raise InputError(f"{source} needs two columns: each term, and its coefficient.")
    keys = [[bare_key(label(cell)) for cell in row] for row in grid[:_TITLE_ROWS]]
    top = next((i for i, row in enumerate(keys) if set(row[1:]) & set(_COEFFICIENT)), None)
    if top is None and keys[0][0] in _TERM and isinstance(grid[0][1], str) and not spell(grid[0][1]):
        top = 0
    headers, start = ([], 0) if top is None else (keys[top], top + 1)
    term = next((headers.index(word) for word in _TERM if word in headers), 0)
    value = next((headers.index(word) for word in _COEFFICIENT if word in headers), 1)
    decimal = decimal or decimal_mark(row[value] for row in grid[start:])
    entries = [
        TermRow(
            *_pair(row[term], row[value], decimal, f"{source}, row {number}"),
            dict(zip(headers, row, strict=False)),
        )
        for number, row in zip(numbers[start:], grid[start:], strict=True)
        if row[term] is not None or row[value] is not None
    ]
    if not entries:
        raise MissingError(f"{source} has no terms under its header.")
    return entries


def model_of(entries: Sequence[TermRow]) -> LogitModel:
    model = LogitModel.from_terms((entry.term, entry.coefficient) for entry in entries)
    by_term = {key(entry.term): entry for entry in entries}
    predictors = (_as_fitted(p, by_term.get(key(term_for(p.name)))) for p in model.predictors)
    stated = next((entry[HORIZON] for entry in entries if entry[HORIZON] is not None), YEAR)
    horizon = read_number(stated, HORIZON_MONTHS)
    if isinstance(horizon, CellError):
        raise exception_for(horizon, HORIZON)
    return LogitModel(model.intercept, tuple(predictors), horizon)


def is_built_in(name: str) -> bool:
    return bare_key(name) in map(bare_key, PUBLISHED_MODELS)


def model_cautions(model: ScoringModel) -> list[str]:
    """Return what the reader of a report must be told about the model that gave its one-year PDs."""
    cautions = [CAUTION] * any(model is published for published in PUBLISHED_MODELS.values())
    if model.horizon_months != YEAR:
        cautions.append(
            f"The scoring model's PDs cover {model.horizon_months:g} months. They were converted to one year, on "
            "the assumption that the same risk holds in every month."
        )
    return cautions


@typed
def load_model(name: str | Path) -> ScoringModel:
    """Load a scoring model: a built-in one, a workbook from `xlcredit fit`, or a table of terms or points.

    Args:
        name: A file, or `kenya-2007` or `kenya-2007-full`.

    Returns:
        A `LogitModel` or a `PointsScorecard`. A table from `MDA_FIT` becomes the log-odds of default.

    Example:
        >>> load_model("kenya-2007")
        <LogitModel: 5 predictors>
    """
    if isinstance(name, str) and is_built_in(name):
        return published_model(name)
    path = Path(name)
    if not path.exists():
        raise MissingError(
            f"There is no model {quoted(name, 200)}. Give a file, or one of: {listed(PUBLISHED_MODELS)}."
        )
    return _scorecard_in(path) or _logit_in(path)


def load_bins(path: Path) -> PointsScorecard:
    """Return the scorecard in a file, as the bins for a refit. Rules that were added to it may lack points."""
    card = _scorecard_in(path, for_refit=True)
    if card is None:
        raise InputError(
            f"{path.name} holds no scorecard. Give the workbook that fit --kind scorecard wrote."
        )
    return card


def _scorecard_in(path: Path, *, for_refit: bool = False) -> PointsScorecard | None:
    workbook = is_workbook(path)
    _check_format(path)
    if workbook:
        # The sheet is read as it stands, because a variable such as "Total income" looks like a row of totals.
        sheet, grid = Workbook(path).choose(MODEL_SHEET, NEEDED)
        rows = {number: [tidy(cell) for cell in row] for number, row in enumerate(grid, 1)}
        found = any(map(is_header, grid[:_TITLE_ROWS]))
        return read_scorecard(rows, f"{path.name}, sheet {sheet}", for_refit=for_refit) if found else None
    if not any(map(is_header, read_head(path)[:_TITLE_ROWS])):
        return None
    table = read_table(path, NEEDED)
    return read_scorecard(_every_row(table, ("note", "total", "summary")), table.source, for_refit=for_refit)


def _logit_in(path: Path) -> LogitModel:
    table = read_table(path, (*_TERM, *_COEFFICIENT), None, MODEL_SHEET)
    table.raise_problems()
    first, second = [*table.names, ""][:2]
    if len(table.names) > 2 and not (table.find(*_COEFFICIENT) or bare_key(first) in _TERM or spell(second)):
        raise InputError(
            f"{table.source} is not a model: it has no columns term and coefficient. Give the workbook that "
            "xlcredit fit wrote."
        )
    entries = read_entries(_every_row(table), table.source, table.conventions.decimal)
    try:
        model = model_of(entries)
    except InputError as error:
        raise exception_for(error.as_cell(), table.source) from None
    return model.negated() if entries[0].has(WILKS_LAMBDA) else model


def _every_row(table: Table, kinds: tuple[str, ...] = ("note", "total")) -> dict[int, Sequence[Cell]]:
    """A term such as "loan total" looks like a total row, and a model must not lose one in silence."""
    if len(table) > _MOST_ROWS:
        raise InputError(f"{table.source} is too long to be a model. Give a table of term and coefficient.")
    rows: dict[int, Sequence[Cell]] = {
        number: [column.cell(index) for column in table.columns]
        for index, number in enumerate(table.rows.tolist())
    }
    rows |= {row.row: row.cells for row in table.passed_over if row.kind in kinds}
    return {min(rows, default=2) - 1: table.names} | dict(sorted(rows.items()))


def _pair(term: Cell, coefficient: Cell, decimal: str, where: str) -> tuple[str, float]:
    if error := error_in(term):
        raise exception_for(error, where)
    if term is None or coefficient is None:
        raise MissingError(f"{where}: the {'term' if term is None else 'coefficient'} is blank. Fill it in.")
    spelling = spell(coefficient) if isinstance(coefficient, str) and "," in coefficient else None
    if spelling and spelling.two_ways and not decimal:
        raise InputError(f"{where}: {quoted(coefficient)} could be read two ways. Write it with no comma.")
    value = read_number(coefficient, NUMBER, decimal or ".")
    if isinstance(value, CellError):
        raise exception_for(value, where)
    return label(term), value


def _as_fitted(predictor: Predictor, entry: TermRow | None) -> Predictor:
    return predictor if entry is None else predictor.as_fitted(entry[UNIT], entry[LOWEST], entry[HIGHEST])


def _check_format(path: Path) -> None:
    if not zipfile.is_zipfile(path):
        return
    from lxml import etree

    with refusing_damage(path), zipfile.ZipFile(path) as package:
        if "docProps/custom.xml" not in package.namelist():
            return
        with package.open("docProps/custom.xml") as part:
            root = etree.fromstring(part.read(1_000_000), etree.XMLParser(resolve_entities=False))
        stamp = {item.get("name"): item.findtext("*") or "" for item in root}
        if (kind := stamp.get("xlcredit kind", "")) in _OTHER_MODELS:
            raise InputError(f"{path.name} is no scoring model. It is {_OTHER_MODELS[kind]}.")
        if kind == MODEL_KIND and float(stamp["xlcredit format"]) > FORMAT_VERSION:
            raise InputError(from_later_release(path.name))
