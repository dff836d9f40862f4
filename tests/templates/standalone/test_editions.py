"""What holds for every standalone edition, beside its add-in edition."""

import io
import re
from itertools import pairwise

import openpyxl
import pytest

from tests.support.workbooks import parts
from tests.templates.reading import cells
from tests.templates.standalone.trials import Shown, close, layout, tried
from xlcredit.headless import calculate
from xlcredit.sheets import Formula
from xlcredit.templates import STANDALONE, TEMPLATES
from xlcredit.templates.building import laid_out
from xlcredit.udfs._declare import FUNCTIONS

every_template = pytest.mark.parametrize("name", STANDALONE)
CALLS_THE_ENGINE = re.compile(rf"\b({'|'.join(FUNCTIONS)})\(")


@every_template
def test_libreoffice_alone_calculates_the_saved_values_with_no_error(name, tmp_path):
    shown = tried(name, {"as shipped": {}}, tmp_path)["as shipped"]
    saved = cells(STANDALONE[name].content())
    assert shown.errors() == {}
    assert shown.cells == {at: close(value) for at, value in saved.items()}


@every_template
def test_it_has_the_names_of_the_add_in_edition_with_the_same_values(name):
    with_add_in, shown = Shown(name, TEMPLATES[name].content()), Shown(name, STANDALONE[name].content())
    names = laid_out(TEMPLATES[name]).names
    assert names.keys() <= shown.names.keys()
    # The standalone edition lists the grades of the hazards, and not those of the Markov matrix.
    for defined in names.keys() - {"History_grades"}:
        theirs, ours = (
            [cell for row in edition.rows(area.row(0, min(area.height, 45))) for cell in row]
            for edition, area in ((with_add_in, names[defined]), (shown, shown.names[defined]))
        )
        assert ours == close(theirs), defined


@every_template
def test_it_needs_no_macro_and_no_array_formula(name):
    package = parts(STANDALONE[name].content())
    assert [part for part, content in package.items() if "vba" in part or b' t="array"' in content] == []


@every_template
def test_only_a_table_to_paste_over_is_frozen(name):
    for page in layout(name).pages:
        for at, placed in page.cells.items():
            if isinstance(placed.content, Formula) and CALLS_THE_ENGINE.search(placed.content.text):
                assert placed.content.spills or placed.style.role == "input", (page.name, at)


@pytest.mark.parametrize("name", sorted(set(STANDALONE) - {"kenya-score-sheet"}))
def test_each_formula_that_the_guide_gives_returns_the_table_that_is_pasted(name):
    book = openpyxl.load_workbook(io.BytesIO(STANDALONE[name].content()))
    rows = list(book["Pasted results"].iter_rows(max_col=2))
    places = {}
    for (_, place), (call, _) in pairwise(rows):
        if found := re.fullmatch(r"Paste at (.*), cell (\w+)", str(place.value)):
            assert call.data_type == "s"
            sheet = book.create_sheet(f"New{len(places)}")
            sheet["A1"] = call.value
            places[sheet.title] = book[found[1]][found[2]]
    book.save(content := io.BytesIO())
    result = calculate(content.getvalue())
    assert places
    for sheet, corner in places.items():
        figures = [
            (value, corner.offset(down, across).value)
            for down, row in enumerate(result[f"{sheet}!A1:K45"])
            for across, value in enumerate(row)
            if isinstance(value, int | float) and (across or not down)
        ]
        assert len(figures) > 2
        assert [new for new, _ in figures] == pytest.approx([old for _, old in figures], rel=1e-5, abs=1e-6)
