"""Wagacha and Othieno's printed tables, cell by cell, and the checks of them."""

import tomllib
from collections.abc import Sequence
from importlib.resources import files

from xlcredit.migration import PAPER_GRADES
from xlcredit.sheets import GENERAL, TEXT, Area, Book, Page, Style, decimals
from xlcredit.templates import _migration_formulas as figures
from xlcredit.templates._paper_check import Check, paper_check
from xlcredit.templates._parts import formula

_FIVE = decimals(5)
# Table I is printed to five places and its rows miss 1 by up to 0.00002, which twelve years compound.
_TOLERANCE = 1e-4
_NOTE = (
    "Ours come from the sheet Table I as it now stands. Table I itself cannot be checked, because the paper prints no "
    "parameters for its simulation. Nor can the reserves of Appendix II (KES 283,143, 144,532 and 186,378), because it "
    "prints no exposures."
)


def check_against_the_paper(book: Book) -> None:
    printed = tomllib.loads(files(__package__).joinpath("wagacha_othieno.toml").read_text("utf-8"))
    note = "On the left the paper's figure, and on the right ours less that."
    page = book.page(
        "As printed", "The paper's tables", note, widths=(8, *[9] * 8, 3, *[9] * 8), landscape=True
    )
    sections: dict[str, list[Check]] = {}
    cell = "{down}", "{across}"
    formulas = {
        **{table: figures.phi(book, years, *cell) for table, years in (("II", 3), ("III", 7), ("V", 5))},
        "VI": figures.reliability(book, *cell),
        "VII": figures.stay(book, *cell, as_printed=True),
    }
    for table, text in formulas.items():
        rows = printed[table]
        by_year = table in ("VI", "VII")
        labels: Sequence[int | str] = range(1, len(rows) + 1) if by_year else PAPER_GRADES[: len(rows)]
        if table == "VI":
            page.new_page()
        gaps = _beside_ours(page, table, labels, rows, text)
        cells = [(-1, at) for at in range(7)] if by_year else [(at, -1) for at in range(min(len(rows), 7))]
        title = f"Table {table}: " + ("after 12 years" if by_year else "the probability of default")
        sections[title] = [
            Check(
                f"From {PAPER_GRADES[max(row, column)]}",
                rows[row][column],
                text.format(
                    down=labels[row] if by_year else f'"{labels[row]}"', across=f'"{PAPER_GRADES[column]}"'
                ),
                _FIVE,
                _TOLERANCE,
            )
            for row, column in cells
        ]
        largest = f"MAX(MAX({gaps}),-MIN({gaps}))"
        sections[title].append(
            Check(
                f"Largest difference in all {gaps.height * gaps.width} cells", 0, largest, _FIVE, _TOLERANCE
            )
        )
    sections["What the figures mean"] = [
        Check(
            "The chance of keeping AAA for 12 years",
            printed["VII"][-1][0],
            figures.stay(book, "12", '"AAA"'),
            _FIVE,
            5e-4,
            "Table VII multiplies the diagonals of the first t powers of Table I, where the chance "
            "is 0.93129 to the power t.",
            0.93129**12,
        ),
        Check("The class of grade BBB", "Watch", figures.loan_class(book, '"BBB"'), GENERAL),
        Check(
            "The class of grade B",
            "Watch",
            figures.loan_class(book, '"B"'),
            GENERAL,
            error="B is listed under both Watch and Substandard, and BB under neither, so the first is a slip for BB.",
            correct="Substandard",
        ),
    ]
    paper_check(book, sections, _NOTE)


def _beside_ours(
    page: Page, table: str, labels: Sequence[int | str], rows: Sequence[Sequence[float]], text: str
) -> Area:
    """Add a printed table beside ours, and return the differences."""
    page.heading(f"Table {table}")
    body = page.table(
        ["", *PAPER_GRADES], [[label, *row] for label, row in zip(labels, rows, strict=True)], [TEXT, _FIVE]
    )

    def gap(row: int, column: int) -> str:
        ours = text.format(down=body.cell(row).here, across=body.cell(-1, column).here)
        return f"ROUND({ours}-{body.cell(row, column).here},9)"

    cells = [[formula(gap(row, column)) for column in range(1, body.width)] for row in range(body.height)]
    return page.table(
        PAPER_GRADES, cells, [Style("0.00000", "engine", "right")], at=(body.top - 1, body.width + 1)
    )
