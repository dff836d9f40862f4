"""A standalone workbook with changed inputs, calculated by LibreOffice alone."""

from functools import cache
from pathlib import Path

import pytest

from tests.support.libreoffice import all_recalculated
from tests.templates.reading import cells
from xlcredit.headless._book import OpenWorkbook
from xlcredit.headless._inputs import fill
from xlcredit.templates import STANDALONE
from xlcredit.templates.building import laid_out

layout = cache(lambda name: laid_out(STANDALONE[name]))


def close(expected):
    """Numbers to 1e-9, and anything else exactly."""
    if isinstance(expected, list):
        return [close(item) for item in expected]
    return (
        expected if isinstance(expected, str | bool | None) else pytest.approx(expected, rel=1e-9, abs=1e-9)
    )


def block(area, rows, cleared=(0, 0)):
    """The inputs that paste `rows` at the corner of `area`, after clearing so many rows and columns."""
    blanks = {str(area.cell(row, column)): None for row in range(cleared[0]) for column in range(cleared[1])}
    return blanks | {
        str(area.cell(row, column)): f"'{value}" if isinstance(value, str) else value
        for row, values in enumerate(rows)
        for column, value in enumerate(values)
    }


class Shown:
    """What a calculated workbook shows. An empty cell is None."""

    def __init__(self, name, content):
        self.names, self.cells = layout(name).names, cells(content)

    def __getitem__(self, name):
        return self.rows(self.names[name].cell(0))[0][0]

    def rows(self, area):
        area = self.names[area] if isinstance(area, str) else area
        return [
            [self.cells.get((area.sheet, area.top + row + 1, area.left + at + 1)) for at in range(area.width)]
            for row in range(area.height)
        ]

    def errors(self):
        return {at: value for at, value in self.cells.items() if str(value).startswith(("#", "Err:"))}

    def says(self, sheet, words):
        return any(at[0] == sheet and words in str(value) for at, value in self.cells.items())


def tried(name, trials, folder):
    """By label, what LibreOffice shows for each dict of inputs in `trials`. The cached values are removed first."""
    paths = [folder / f"{number}.xlsx" for number in range(len(trials))]
    for path, inputs in zip(paths, trials.values(), strict=True):
        book = OpenWorkbook(Path(name), STANDALONE[name].content())
        fill(book, inputs)
        book.put_in_order()
        path.write_bytes(book.package.content())
    results = all_recalculated(paths, folder)
    return {label: Shown(name, path.read_bytes()) for label, path in zip(trials, results, strict=True)}


def assert_refused(shown, results, sheet, words):
    assert [str(shown[name])[0] for name in results] == ["#"] * len(results)
    assert shown.says(sheet, words)
