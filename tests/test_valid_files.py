"""Every kind of Excel file that we write passes an Open XML validator, and keeps within Excel's own limits."""

import pytest
from openxml_audit import FileFormat, OpenXmlValidator

from tests.lifetime import world
from tests.support import xlcredit
from tests.support.excel_limits import broken_limits
from tests.support.reports import reported, varied_loans
from tests.support.workbooks import patched
from xlcredit.excel.help_book import build_help
from xlcredit.excel.self_test import build_self_test
from xlcredit.excel.xlam import build_xlam
from xlcredit.headless import calculate
from xlcredit.sheets import Book, Formula, to_bytes
from xlcredit.templates import FUNCTIONS_WORKBOOK, STANDALONE, TEMPLATES

SHEET = "xl/worksheets/sheet1.xml"


def small(*formulas):
    book = Book("Small", "report", 1)
    page = book.page("S")
    for row, text in enumerate(formulas):
        page.put(4 * row, 0, Formula(text, 0))
    return to_bytes(book)


def by_command(command, source, *options):
    """`source` is a template's name, or a function that gives the text of a CSV file."""

    def write(folder):
        path = folder / "in.csv" if callable(source) else TEMPLATES[source].path
        if callable(source):
            path.write_text(source())
        done = xlcredit(command, path, *options, "-o", folder / "out.xlsx")
        assert done.returncode == 0, done.stderr
        return (folder / "out.xlsx").read_bytes()

    return write


def history():
    return world.history(300)[0].to_csv(index=False)


def workouts():
    return "loan_id,ltv,lgd\n" + "".join(f"L{n},{n % 9 / 9},{n % 7 / 7}\n" for n in range(60))


def default_rates():
    return "year,default rate,gdp\n2020,5%,-1\n2021,3%,2\n2022,2%,3\n2023,4%,1\n2024,1%,5\n"


def second_month(folder):
    first = reported(folder, varied_loans(40), 'regime = "kenya-sacco"').report.rename(folder / "first.xlsx")
    return reported(folder, varied_loans(50, 2), 'regime = "kenya-sacco"', previous=first).report.read_bytes()


PAST_LOANS = "kenya-pd", "--sheet", "Past loans", "--outcome", "Defaulted"
NEW_FORMS = small("=SEQUENCE(9)", "=FILTER({1},{0})", "=LET(x,BASEL_CAPITAL({0.1;2},1,1),x)", "=FV(1,2000,9)")
KINDS = {
    **{
        f"{template.edition} {template.name}".strip(): lambda _, template=template: template.content()
        for template in (*TEMPLATES.values(), *STANDALONE.values(), FUNCTIONS_WORKBOOK)
    },
    "add-in": lambda _: build_xlam(),
    "self-test": lambda _: build_self_test(),
    "help": lambda _: build_help(),
    "report": by_command("report", "loan-book"),
    "report with a movement and Form 4": second_month,
    "inspection": by_command("inspect", "loan-book"),
    "model": by_command("fit", *PAST_LOANS),
    "scorecard": by_command("fit", *PAST_LOANS, "--kind", "scorecard"),
    "migration model": by_command("fit", history, "--kind", "migration", "--predictors", "score,job"),
    "LGD model": by_command("fit", workouts, "--kind", "lgd"),
    "cycle model": by_command("fit", default_rates, "--kind", "cycle"),
    "scores": by_command("score", "kuwait-scorecard", "--sheet", "Batch", "--model", "kuwait"),
    "calculated": lambda _: calculate(NEW_FORMS).content,
    "frozen": lambda _: calculate(NEW_FORMS, freeze=True).content,
    "frozen template": lambda _: calculate(TEMPLATES["multivariate-chain"].content(), freeze=True).content,
}


def schema_faults(path):
    result = OpenXmlValidator(FileFormat.MICROSOFT_365).validate(path)
    return [f"{error.part_uri}: {error.description}" for error in result.errors]


@pytest.mark.parametrize("kind", KINDS)
def test_it_is_valid(kind, tmp_path):
    path = tmp_path / ("xlcredit.xlam" if kind == "add-in" else "book.xlsx")
    path.write_bytes(KINDS[kind](tmp_path))
    assert broken_limits(path.read_bytes()) == []
    assert schema_faults(path) == []


def test_the_validator_finds_a_planted_fault(tmp_path):
    (tmp_path / "bad.xlsx").write_bytes(patched(small("=1"), (SHEET, "<sheetData>", "<odd/><sheetData>")))
    assert schema_faults(tmp_path / "bad.xlsx")


@pytest.mark.parametrize(
    ("part", "old", "new", "words"),
    [
        (SHEET, "<f>1", '<f t="array" ref="A1">FICO_KW(1)' + "+1" * 125, "cannot enter"),
        (SHEET, "<f>1", f'<f>"{"x" * 256}"&amp;1', "a text in a formula"),
        (SHEET, "<f>1", "<f>1" + "+1" * 4096, "8,192"),
        (SHEET, "<f>1", "<f>" + "N(" * 65 + "1" + ")" * 65 + "+1", "64 levels"),
        (SHEET, "<f>1", "<f>NORM.S.INV(0.1)+1", "lacks its prefix"),
        (SHEET, "<v>0", "<v>nan", "the number nan"),
        ("xl/workbook.xml", "_xlnm.Print_Area", "Loan_Class", "hides a function"),
        ("xl/workbook.xml", "_xlnm.Print_Area", "PD12", "not allowed"),
    ],
)
def test_each_limit_finds_a_planted_fault(part, old, new, words):
    (fault,) = broken_limits(patched(small("=1"), (part, old, new)))
    assert words in fault
