"""Draw the guides' pictures again: python -m docs.pictures. It needs LibreOffice and poppler-utils."""

import re
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from contextlib import chdir
from pathlib import Path

import openpyxl
from PIL import Image, ImageChops, ImageOps

DOCS = Path(__file__).resolve().parent
_PIXELS_PER_POINT = 2
_LINE = re.compile(r'<line [^>]*yMin="([\d.]+)".*?</line>', re.DOTALL)


def run(*command: object) -> str:
    return subprocess.check_output(list(map(str, command)), text=True)


def xlcredit(arguments: str, *paths: Path) -> None:
    run(sys.executable, "-m", "xlcredit", *arguments.split(), *paths)


def typed(workbook: Path | str, sheet: str, cells: Mapping[str, float | str]) -> str:
    """Return the name of a copy of the workbook, with these cells filled in."""
    book = openpyxl.load_workbook(workbook)
    for address, value in cells.items():
        book[sheet][address] = value
    book.save("typed.xlsx")
    return "typed.xlsx"


def printed(workbook: Path | str) -> str:
    run(
        "soffice",
        f"-env:UserInstallation={Path.cwd().as_uri()}/profile",
        "--headless",
        "--convert-to",
        "pdf",
        workbook,
    )
    return f"{Path(workbook).stem}.pdf"


def crop(name: str, pdf: str, first: str, stop: str, skip: int = 0) -> None:
    """Save the part of a page from the line `first` down to the line that starts with `stop`.

    The first `skip` pages are not searched.
    """
    pages = run("pdftotext", "-bbox-layout", pdf, "-").split("<page ")[1:]
    for number, page in enumerate(pages[skip:], skip + 1):
        lines = [(float(m[1]), " ".join(re.findall(r">(.*)</word>", m[0]))) for m in _LINE.finditer(page)]
        if top := min((y for y, text in lines if text == first), default=0):
            bottom = min(y for y, text in lines if y > top and text.startswith(stop))
            run("pdftoppm", "-r", 72 * _PIXELS_PER_POINT, "-f", number, "-singlefile", "-png", pdf, "page")
            whole = Image.open("page.png")
            part = whole.crop(
                (0, (top - 1) * _PIXELS_PER_POINT, whole.width, (bottom - 12) * _PIXELS_PER_POINT)
            )
            part = ImageOps.expand(part.crop(ImageChops.invert(part).getbbox()), 12, "white")
            part.quantize(128).save(DOCS / "images" / f"{name}.png", optimize=True)
            return
    raise LookupError(f"{pdf} has no line {first!r}")


def draw() -> None:
    form = DOCS.parent / "workbooks" / "standalone" / "kuwait-scorecard.xlsx"
    crop("application", printed(form), "Loan application", "Chief reasons")
    late = printed(typed(form, "Application", {"B9": 45}))
    crop("application-reasons", late, "Chief reasons for points lost", "Points by category")

    xlcredit("demo")
    report = printed("xlcredit-demo/report.xlsx")
    crop("summary", report, "Credit risk report: simulated book", "By class")
    crop("movement", report, "Expected credit loss (IFRS 7.35H)", "Exposure (IFRS")

    loans, fit = DOCS / "examples" / "past-loans.csv", "fit --outcome status --date granted"
    xlcredit(f"{fit} --kind scorecard --exclude reminders_sent --special -7 -o card.xlsx", loans)
    card = printed("card.xlsx")
    crop("scorecard-points", card, "age", "Scorecard from", skip=3)
    crop("scorecard-cut-offs", card, "If every total of at least the cut-off is accepted", "Bad rate among")
    edited = typed("card.xlsx", "Model", {"C11": 548, "D54": 4, "D55": 4})
    xlcredit(f"{fit} --bins {edited} -o refitted.xlsx", loans)
    trader: dict[str, float | str] = {"B13": 6, "B14": 0.4, "B15": "Trader", "B16": 26, "B17": "Rents"}
    crop(
        "scorecard-form",
        printed(typed("refitted.xlsx", "Form", trader)),
        "Application form",
        "Scorecard from",
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        draw()
