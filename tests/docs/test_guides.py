"""The manual's commands run as they are written, and all that a guide prints in bold is what the product gives."""

import csv
import re
import shlex
import shutil

import openpyxl
import pytest

from docs.examples.simulate import simulate
from tests.support import ROOT, xlcredit
from tests.support.libreoffice import all_recalculated
from tests.support.reports import grid, named


def guide(name):
    return (ROOT / "docs" / "guides" / f"{name}.md").read_text(encoding="utf-8")


def commands(page):
    return re.findall(r"^xlcredit (.*)$", page, re.MULTILINE)


def bold(page):
    return re.findall(r"\*\*(.*?)\*\*", page)


def rows(path, sheet):
    """Return a sheet's rows by their first cells."""
    return {row[0]: row[1:] for row in grid(path, sheet)}


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    assert xlcredit("demo", cwd=folder).returncode == 0
    return folder / "xlcredit-demo"


@pytest.fixture
def printed(tmp_path, monkeypatch, run):
    """Run a command in a folder that has a clone's examples, and return all that it prints."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "docs" / "examples", "docs/examples")

    def printed(command):
        code, output, complaint = run(*shlex.split(command))
        assert code == 0, (command, complaint)
        return output + complaint

    return printed


def test_the_first_ten_minutes(tmp_path):
    page, paths = guide("first-ten-minutes"), []
    typed = [("Loan_amount", 10000), ("Loan_amount", 15000), ("Days_late", 45), ("Days_late", -45)]
    for name, value in typed:
        assert f"`{value}`" in page
        book = openpyxl.load_workbook(ROOT / "workbooks" / "standalone" / "kuwait-scorecard.xlsx")
        ((sheet, cell),) = book.defined_names[name].destinations
        book[sheet][cell.replace("$", "")] = value
        paths.append(tmp_path / f"{value}.xlsx")
        book.save(paths[-1])
    first, larger, late, mistyped = all_recalculated(paths, tmp_path)
    share, largest = named(larger, "Share_of_income", "Largest_loan")
    assert bold(page) == [
        f"{named(first, 'Score')[0]:.3f}",
        *named(first, "Decision"),
        *named(larger, "Decision", "Affordability"),
        f"{share:.1%}",
        f"{largest:,.3f}",
        f"{named(late, 'Score')[0]:.3f}",
        *named(mistyped, "Application_fault"),
    ]


def test_the_first_month_end(demo, printed, tmp_path):
    page = guide("first-month-end")
    shutil.copytree(demo, demo.name)
    assert commands(page)[0] == "demo"
    inspected, november, december, verified = map(printed, commands(page)[1:])
    assert re.search(r"```text\n(.*?)```", page, re.DOTALL)[1] in inspected
    movement = {}
    for line, *amounts in grid(tmp_path / "december.xlsx", "Movement"):
        movement.setdefault(line, amounts)  # The ECL comes before the exposure.
    assert bold(page) == [
        re.search(r"Expected credit loss +(\S+)", november)[1],
        re.search(r"Expected credit loss +(\S+)", december)[1],
        re.search(r"Allowance to book +(\S+)", december)[1],
        f"{movement['New loans'][3] / 1e6:.1f}",
        f"{-movement['Repaid'][3] / 1e6:.1f}",
        f"{-movement['Written off'][3] / 1e6:.1f}",
        f"{movement['Remeasured'][3] / 1e6:.1f}",
        verified.partition(":")[0],
    ]
    assert movement["Remeasured"][1] > movement["Remeasured"][3], "The guide says that the rise is in stage 2"


def test_building_a_scorecard(printed, tmp_path):
    page, card = guide("first-scorecard"), tmp_path / "card.xlsx"
    first, second, refit, score = commands(page)
    leaky, sound = printed(first), printed(second)
    points, cut_offs = rows(card, "Points"), rows(card, "Cut-offs")

    book = openpyxl.load_workbook(card)
    for variable, rule, value, number in book["Model"].iter_rows(max_col=4):
        if variable.value == "age" and value.value in (58, 65):
            number.value = 4
        if rule.value == "cut-off":
            value.value = 548
    book.save(card)
    printed(refit)
    printed(score)
    refitted = grid(tmp_path / "card-refitted.xlsx", "Model")
    (merged,) = {row[4] for row in refitted if row[0] == "age" and row[2] in (56, 58, 65)}
    teacher, trader = csv.DictReader((tmp_path / "scored.csv").read_text("utf-8-sig").splitlines())

    assert simulate(3000)["age"].max() == 65
    assert (teacher["decision"], trader["decision"]) == ("Accept", "Decline")
    assert bold(page) == [
        re.search(r"AUC out of sample +(\S+)", leaky)[1],
        re.search(r'"\w+" may leak the outcome', leaky)[0],
        re.search(r'special codes: (.*?")\.', leaky)[1],
        *re.findall(r"AUC out of \w+ +(\S+)", sound),
        f"{points['58 to under 65'][0]:g}",
        *(f"{figure:g}" for figure in points["65 or more"][:2]),
        re.search(r"Cut-off +(\d+)", sound)[1],
        *(f"{share:.2%}" for share in cut_offs[548][2:4]),
        f"{merged:g}",
        teacher["points"],
        trader["points"],
    ]


def test_the_past_loans_are_the_simulated_ones():
    stored = (ROOT / "docs" / "examples" / "past-loans.csv").read_text(encoding="utf-8")
    assert stored == simulate(3000).to_csv(index=False, lineterminator="\n")


def test_the_other_pages_commands_on_the_files_of_a_clone(demo, printed):
    shutil.copytree(demo, demo.name)
    manual = "".join(page.read_text(encoding="utf-8") for page in sorted(ROOT.glob("docs/*.md")))
    found = [
        c for c in commands(manual) if re.match(r"\w+ (xlcredit-demo/|docs/examples/|applicant\.xlsx)", c)
    ]
    assert {command.split()[0] for command in found} == {"calc", "fill", "fit", "report", "score"}
    for command in found:
        printed(command)
