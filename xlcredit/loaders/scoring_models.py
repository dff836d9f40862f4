"""A scoring model from cells or from a file: a table of term and coefficient, or a built-in name."""

import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from xlcredit._measures import NUMBER
from xlcredit._text import bare_key, key, listed, quoted
from xlcredit.errors import CellError, InputError, MissingError, exception_for
from xlcredit.scoring.kenya_logit import PUBLISHED_MODELS, published_model
from xlcredit.scoring.model import LogitModel, Predictor, term_for
from xlcredit.tables.cells import Cell, error_in, label
from xlcredit.tables.files import read_table
from xlcredit.tables.numbers import read_number, spell
from xlcredit.tables.reading import Conventions
from xlcredit.tables.table import Table
from xlcredit.tables.workbooks import refusing_damage

MODEL_SHEET, MODEL_KIND, FORMAT_VERSION = "Model", "model", 1
UNIT, LOWEST, HIGHEST = "fitted_unit", "fitted_lowest", "fitted_highest"
ODDS_RATIO, WILKS_LAMBDA = "odds_ratio", "wilks_lambda"
_UNITS = ("days", "months", "years", "rate", "points")
_TERM = ("term", "variable", "predictor", "name")
_COEFFICIENT = ("coefficient", "coefficients", "coef", "estimate", "beta")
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
    decimal = decimal or _decimal_mark([row[value] for row in grid[start:]])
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
    return LogitModel(model.intercept, tuple(predictors))


def is_built_in(name: str) -> bool:
    return bare_key(name) in map(bare_key, PUBLISHED_MODELS)


def load_model(name: str, folder: Path = Path(), conventions: Conventions | None = None) -> LogitModel:
    """A built-in model, or the one in a file: a workbook from `xlcredit fit`, or any table of terms.

    A relative path starts from `folder`. A table from `MDA_FIT` is turned into the log-odds of default.
    """
    if is_built_in(name):
        return published_model(name)
    path = folder / name
    if not path.exists():
        raise MissingError(
            f"There is no model {quoted(name, 200)}. Give a file, or one of: {listed(PUBLISHED_MODELS)}."
        )
    _check_format(path)
    table = read_table(path, (*_TERM, *_COEFFICIENT), conventions, MODEL_SHEET)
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


def _every_row(table: Table) -> dict[int, Sequence[Cell]]:
    """A term such as "loan total" looks like a total row, and a model must not lose one in silence."""
    if len(table) > _MOST_ROWS:
        raise InputError(f"{table.source} is too long to be a model. Give a table of term and coefficient.")
    rows: dict[int, Sequence[Cell]] = {
        number: [column.cell(index) for column in table.columns]
        for index, number in enumerate(table.rows.tolist())
    }
    rows |= {row.row: row.cells for row in table.passed_over if row.kind in ("note", "total")}
    return {min(rows, default=2) - 1: table.names} | dict(sorted(rows.items()))


def _decimal_mark(cells: list[Cell]) -> str:
    marks = {spelling.mark for cell in cells if isinstance(cell, str) and (spelling := spell(cell))} - {""}
    return marks.pop() if len(marks) == 1 else ""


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
    if entry is None:
        return predictor
    low, high = entry[LOWEST], entry[HIGHEST]
    if isinstance(low, int | float) and isinstance(high, int | float):
        predictor = replace(predictor, fitted_range=(low, high))
    return replace(predictor, unit=str(entry[UNIT])) if entry[UNIT] in _UNITS else predictor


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
        if stamp.get("xlcredit kind") == MODEL_KIND and float(stamp["xlcredit format"]) > FORMAT_VERSION:
            raise InputError(f"{path.name} was written by a newer xlcredit. Upgrade xlcredit to use it.")
