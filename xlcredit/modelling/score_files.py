"""Scores written beside the applicants' own columns, as CSV or as a workbook."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from xlcredit import __version__, _limits
from xlcredit._files import draft_for, publish, write_whole
from xlcredit._text import key
from xlcredit.errors import MISSING
from xlcredit.modelling.scores import Scores
from xlcredit.sheets import GENERAL, PERCENT, TEXT, Book, Fact, LongColumn, to_bytes
from xlcredit.sheets.csv_files import write_csv
from xlcredit.tables.columns import Column

SUFFIXES = (".csv", ".xlsx")
_FORMAT_VERSION = 1
_SHEET_ROWS = 1_048_575
# No leading zero, and no more digits than Excel keeps: anything else may be an id.
_LIKE_AN_ID = 1e11
_ORDINARY_NUMBER = r"^(-?(0|[1-9][0-9]{0,10})(\.[0-9]+)?(e-[0-9]+)?|-?[1-9](\.[0-9]+)?e\+0[0-9])?$"


def write_scores(scores: Scores, path: Path) -> list[str]:
    """Write the applicants with their scores, and return the headers of the columns that were added."""
    added = {_unused(name, scores): _for_all_rows(values, scores) for name, values in scores.results.items()}
    if not scores.sound.all():
        added[_unused("problem", scores)] = _problems(scores)
    headers = [*scores.table.names, *added]
    columns = [*map(_as_given, scores.table.columns), *added.values()]
    if path.suffix.lower() == ".xlsx":
        write_whole(path, to_bytes(_book(scores, headers, columns)))
        return list(added)
    if not scores.sound.all():
        for place in _chief_columns(scores):
            columns[place] = pc.fill_null(columns[place].cast(pa.string()), MISSING)
    with draft_for(path) as draft:
        write_csv(draft, headers, columns)
        publish(draft, path)
    return list(added)


def _chief_columns(scores: Scores) -> list[int]:
    """Return the positions of the results that show #N/A in a row that cannot be scored."""
    names = enumerate(scores.results, len(scores.table.columns))
    return [place for place, name in names if name in ("score", "points", "pd", "pd_one_year")]


def _unused(name: str, scores: Scores) -> str:
    taken = set(map(key, scores.table.names))
    while key(name) in taken:
        name = f"new {name}"
    return name


def _for_all_rows(values: Any, scores: Scores) -> Any:
    return pa.array(values, pa.string() if values.dtype == object else None).take(
        pa.array(np.cumsum(scores.sound) - 1, mask=~scores.sound)
    )


def _problems(scores: Scores) -> Any:
    texts: dict[int, list[str]] = {}
    for problem in scores.table.problems:
        texts.setdefault(problem.row, []).append(f"{problem.column or 'Row'}: {problem.message}")
    column = np.full(len(scores.table), None)
    column[~scores.sound] = [" ".join(texts[row]) for row in scores.table.rows[~scores.sound].tolist()]
    return pa.array(column, pa.string())


def _as_given(column: Column) -> Any:
    """Return a column as numbers where nothing is lost by that, and otherwise as the text that was read."""
    numbers = column.plain()
    if numbers is None or np.isinf(numbers).any():
        return column.texts()
    array, whole = pa.array(numbers, from_pandas=True), not (np.floor(numbers) < numbers).any()
    if isinstance(column.cell(int(np.isnan(numbers).argmin())), str):
        texts = column.texts()
        if not pc.all(pc.match_substring_regex(texts, _ORDINARY_NUMBER)).as_py():
            return texts
    elif whole and (np.abs(numbers) >= _LIKE_AN_ID).any():
        return column.texts()
    return array.cast(pa.int64()) if whole else array


def _book(scores: Scores, headers: list[str], columns: list[Any]) -> Book:
    advice = "Write a .csv file instead."
    _limits.check_limit(len(scores.table), _SHEET_ROWS, "rows in a sheet", advice)
    _limits.check_limit(len(scores.table) * len(columns), _limits.RESULT_CELLS, "cells in a sheet", advice)
    styles = [TEXT if pa.types.is_string(column.type) else GENERAL for column in columns]
    cells = [column.to_pylist() for column in columns]
    for place, name in enumerate(scores.results, len(scores.table.columns)):
        styles[place] = PERCENT if name in ("pd", "pd_one_year") else styles[place]
    for place in _chief_columns(scores):
        styles[place] = styles[place].result
        cells[place] = [MISSING if value is None else value for value in cells[place]]
    book = Book(f"Scores for {scores.table.source}", "scores", _FORMAT_VERSION)
    book.page("Scores", landscape=True).long_table(list(map(LongColumn, headers, cells, styles)))
    about = book.page("About", "How these applicants were scored", widths=(18, 70))
    about.gap()
    entries = {
        "Applicants": scores.table.source,
        "Model": scores.model,
        "Scored": f"{scores.sound.sum():,} of {len(scores.table):,}",
        "xlcredit": __version__,
    }
    about.facts(Fact(label, value, TEXT) for label, value in entries.items())
    about.gap()
    for note in scores.notes:
        about.text(note)
    return book
