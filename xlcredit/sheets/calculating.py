"""Calculates a workbook's native formulas, so that it reads properly in a preview and can be checked."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from xlcredit.sheets.pages import Book, Formula, Page

_TEXT_OR_NAME = re.compile(r""""[^"]*"|'[^']*'|(?<![\w$!.])[A-Za-z_]\w*(?![\w(!.])""")


def calculate(book: Book) -> None:
    """Give every formula its result. Those of long tables must be known already, and only named ones are read."""
    engine, formulas = _engine(book), []
    for page in book.pages:
        for area, column in page.long:
            if column.name:
                _set_column(engine, page, area.top, area.left, column.values)
        for (row, left), placed in () if page.hidden else page.cells.items():
            if isinstance(placed.content, Formula):
                formulas.append((page.name, row + 1, left + 1, placed, placed.content))
            elif placed.content is not None:
                engine.set_value(page.name, row + 1, left + 1, placed.content)
    for sheet, row, left, _, formula in formulas:
        engine.set_formula(sheet, row, left, _without_names(formula.text, book))
    engine.evaluate_all()
    for sheet, row, left, placed, formula in formulas:
        value = engine.get_value(sheet, row, left)
        if isinstance(value, dict):
            raise ArithmeticError(f"{sheet}, row {row}: {formula.text} gives the error {value['kind']}")
        placed.content = replace(formula, value=value)


def recalculate_rows(book: Book, page: Page, rows: Sequence[int]) -> list[list[Any]]:
    """Calculate some rows of a page's long table from their formulas alone.

    Returns the results of each column, or an empty list for a column that has no formula. Formulas may read their
    own row and any cell of another page.
    """
    engine = _engine(book)
    texts = [_without_names(column.formula, book) for _, column in page.long]
    for other in book.pages:
        if other is not page and any(other.name in text for text in texts):
            for (row, left), placed in other.cells.items():
                if placed.value is not None:
                    engine.set_value(other.name, row + 1, left + 1, placed.value)
    numbers = range(1, len(rows) + 1)
    for (area, column), text in zip(page.long, texts, strict=True):
        if not text:
            _set_column(engine, page, 0, area.left, [column.values[row] for row in rows])
    for (area, _), text in zip(page.long, texts, strict=True):
        for number in numbers if text else ():
            engine.set_formula(page.name, number, area.left + 1, text.replace("{r}", str(number)))
    engine.evaluate_all()
    return [
        [engine.get_value(page.name, number, area.left + 1) for number in numbers] if column.formula else []
        for area, column in page.long
    ]


def _engine(book: Book) -> Any:
    import formualizer

    engine: Any = formualizer.Workbook()
    engine.set_changelog_enabled(False)
    for page in book.pages:
        engine.add_sheet(page.name)
    return engine


def _set_column(engine: Any, page: Page, top: int, left: int, values: Sequence[Any]) -> None:
    engine.set_values_batch(
        page.name, top + 1, left + 1, [[None if value != value else value] for value in values]
    )


def _without_names(formula: str, book: Book) -> str:
    """Replace each defined name by its range, because the engine cannot be given names."""
    return _TEXT_OR_NAME.sub(lambda found: str(book.names.get(found[0], found[0])), formula)
