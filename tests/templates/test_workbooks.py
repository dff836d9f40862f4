"""What holds for every template in workbooks/."""

import io
import re
import zipfile
from functools import cache

import openpyxl
import pytest

from tests.support import ROOT
from tests.support.libreoffice import recalculated
from tests.templates.reading import cells, named
from xlcredit.headless import calculate
from xlcredit.sheets.fitting import fit
from xlcredit.templates import FUNCTIONS_WORKBOOK, STANDALONE, TEMPLATES
from xlcredit.templates.building import FORMAT_VERSION, build, laid_out
from xlcredit.udfs._declare import FUNCTIONS

every_template = pytest.mark.parametrize("template", TEMPLATES.values(), ids=TEMPLATES)
EDITIONS = TEMPLATES | {f"{name}, standalone": template for name, template in STANDALONE.items()}
every_edition = pytest.mark.parametrize("template", EDITIONS.values(), ids=EDITIONS)
STALE = "workbooks/ is out of date. Run: python -m xlcredit.templates"
# An optimiser stops a little elsewhere with another processor or version of SciPy.
ACROSS_MACHINES = 1e-6
# Some versions of XlsxWriter round heights to whole pixels.
POINTS_PER_PIXEL = 0.75
# Every one is in Excel 2007 and in LibreOffice 7.4.
OLD_FUNCTIONS = """
    ABS AND COLUMN COLUMNS COUNT COUNTA COUNTIF COUNTIFS EXP HLOOKUP HYPERLINK IF IFERROR INDEX INT ISERROR ISNUMBER
    LN MATCH MAX MIN NA NORMSDIST NORMSINV OR PRODUCT ROUND ROW ROWS SMALL SUM SUMIF SUMIFS SUMPRODUCT VLOOKUP
    ISBLANK ISNA ISTEXT FIND LEFT LEN MID MMULT MOD N NOT PMT PV SQRT SUBSTITUTE TRIM
"""


@cache
def shipped(template):
    return openpyxl.load_workbook(io.BytesIO(template.content()))


def design(book, content):
    """All that a user sees but the values, in terms that do not depend on how a library spells its XML."""
    found = {"names": {name: defined.attr_text for name, defined in book.defined_names.items()}}
    for sheet in book:
        styles = {}
        for cell in sheet._cells.values():
            if cell.style_id not in styles:
                styles[cell.style_id] = cell.number_format, cell.fill.fgColor.rgb, cell.font.b, cell.font.sz
            text = getattr(cell.value, "text", cell.value) if cell.data_type == "f" else None
            found[sheet.title, cell.coordinate] = text, styles[cell.style_id]
        found[sheet.title] = (
            [
                (str(rule.sqref), rule.formula1, rule.formula2)
                for rule in sheet.data_validations.dataValidation
            ],
            {str(area.sqref): [rule.formula for rule in area.rules] for area in sheet.conditional_formatting},
            {letter: int(column.width) for letter, column in sheet.column_dimensions.items()},
            {
                number: round((row.height or 0) / POINTS_PER_PIXEL)
                for number, row in sheet.row_dimensions.items()
            },
            sorted(map(str, sheet.merged_cells.ranges)),
            (sheet.freeze_panes, sheet.print_area, sheet.page_setup.orientation),
        )
    with zipfile.ZipFile(io.BytesIO(content)) as package:
        for part in package.namelist():
            if part.startswith("xl/charts/chart"):
                found[part] = re.findall(r"<(?:c:f|a:t)>([^<]*)|<c:(\w+Chart)>", package.read(part).decode())
    return found


def assert_same_values(found, expected, message="", tolerance=1e-8):
    assert found.keys() == expected.keys(), message
    for at, value in expected.items():
        if found[at] != value:
            assert found[at] == pytest.approx(value, rel=100 * tolerance, abs=tolerance), f"{at} {message}"


def test_the_folder_holds_the_templates_and_nothing_else():
    assert set((ROOT / "workbooks").rglob("*.*")) == {
        t.path for t in (*EDITIONS.values(), FUNCTIONS_WORKBOOK)
    }


@pytest.mark.parametrize("template", [*EDITIONS.values(), FUNCTIONS_WORKBOOK], ids=[*EDITIONS, "functions"])
def test_it_is_not_stale(template):
    fresh = build(template)
    expected = design(openpyxl.load_workbook(io.BytesIO(fresh)), fresh)
    found = design(shipped(template), template.content())
    assert not [at for at in found.keys() | expected.keys() if found.get(at) != expected.get(at)], STALE
    assert_same_values(cells(template.content()), cells(fresh), STALE, ACROSS_MACHINES)


@every_template
def test_it_calculates_to_its_cached_values_and_frozen_libreoffice_agrees(template, tmp_path):
    frozen = calculate(template.content(), freeze=True)
    assert (frozen.errors, frozen.notes) == ((), ())
    assert 0 < frozen.frozen < frozen.formulas
    cached = cells(template.content())
    assert_same_values(cells(frozen.content), cached, STALE, ACROSS_MACHINES)
    path = tmp_path / template.file_name
    path.write_bytes(frozen.content)
    assert_same_values(cells(recalculated(path, tmp_path).read_bytes()), cells(frozen.content))


@every_edition
def test_native_formulas_need_no_recent_excel(template):
    formulas = [
        getattr(cell.value, "text", cell.value)
        for sheet in shipped(template)
        for cell in sheet._cells.values()
        if cell.data_type == "f"
    ] + [defined.attr_text for defined in shipped(template).defined_names.values()]
    called = set(re.findall(r"([A-Z][\w.]*)\(", re.sub(r'"[^"]*"', "", " ".join(formulas))))
    assert called - (set() if template.standalone else {*FUNCTIONS, "XLCREDIT_WHY"}) <= set(
        OLD_FUNCTIONS.split()
    )


@every_edition
def test_it_states_its_format_and_opens_on_a_guide_to_every_sheet(template):
    book = shipped(template)
    assert book.custom_doc_props["xlcredit format"].value == FORMAT_VERSION
    with zipfile.ZipFile(io.BytesIO(template.content())) as package:
        # Without the add-in, a recalculation on opening would replace the saved values with #NAME?.
        assert b"fullCalcOnLoad" not in package.read("xl/workbook.xml")
    guide = [cell.value for cell in book["Start"]["A"] if str(cell.value).startswith("=HYPERLINK")]
    assert [link.split('"')[3] for link in guide] == book.sheetnames[1:]


@every_edition
def test_every_calculated_value_fits_its_cell(template):
    values = cells(template.content())
    for page in laid_out(template).pages:
        room = fit(page)
        for (row, column), placed in page.cells.items():
            value = values.get((page.name, row + 1, column + 1))
            width = sum(room.widths[column : room.last_column(column, placed) + 1])
            if isinstance(value, int | float):
                assert len(placed.style.shown(value)) <= width, (page.name, row, column)
            elif isinstance(value, str) and value != placed.value:
                lines = room.heights.get(row, 15) // 13 if placed.style.wrap else 1
                assert len(value) <= 1.2 * width * lines, (page.name, row, column, value)


@pytest.mark.parametrize(
    ("name", "errata"),
    [
        ("kenya-pd", 1),
        ("kuwait-scorecard", 2),
        ("kenya-score-sheet", 3),
        ("semi-markov", 2),
        ("multivariate-chain", 10),
    ],
)
@pytest.mark.parametrize("edition", [TEMPLATES, STANDALONE], ids=["add-in", "standalone"])
def test_every_printed_figure_agrees_or_is_explained(edition, name, errata):
    shown = named(edition[name].content())
    assert shown["Checks_agreeing"] > 10
    assert (shown["Checks_paper_errs"], shown["Checks_differing"]) == (errata, 0)
