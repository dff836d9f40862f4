"""Tables of working, in which each column is one step of a calculation."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from xlcredit.sheets import GENERAL, Area, Book, Formula, Page, Style
from xlcredit.sheets.areas import letters
from xlcredit.sheets.pages import Content
from xlcredit.templates._parts import formula

NOTHING_TO_TYPE = "Nothing to type here. Other sheets read these figures."
_MENTION = re.compile(r"\[(\w+)(?::(\w+)|([*^+]))?\]")


@dataclass(frozen=True)
class Step:
    """A column. Its `cells` are one formula for every row, or the content of each row.

    A formula mentions other columns by their keys: `[a]` is the cell in its own row, `[a:b]` the cells of that row
    from a to b, `[a+]` the cell below, `[a^]` the header and the cells above, and `[a*]` the whole column.
    """

    header: Content
    cells: str | Sequence[Content]
    style: Style = GENERAL
    name: str = ""


def working_page(book: Book, name: str, title: str, widths: Sequence[float] = ()) -> Page:
    return book.page(name, title, NOTHING_TO_TYPE, widths=widths, landscape=True)


def steps_table(
    page: Page, steps: Mapping[str, Step], height: int, at: tuple[int, int] | None = None
) -> dict[str, Area]:
    """Add a table with a column for each step, and return the body of each column by its key."""
    top, left = at or (page.row, 0)
    columns = {key: Area(page.name, top + 1, place, height) for place, key in enumerate(steps, left)}

    def cell(step: Step, row: int) -> Content:
        def address(found: re.Match[str]) -> str:
            column, number = letters(columns[found[1]].left), top + 2 + row
            if found[2]:
                return f"${column}{number}:${letters(columns[found[2]].left)}{number}"
            return {
                "*": f"${column}${top + 2}:${column}${top + 1 + height}",
                "^": f"${column}${top + 1}:${column}{number - 1}",
                "+": f"${column}{number + 1}",
            }.get(found[3], f"${column}{number}")

        content = formula(step.cells) if isinstance(step.cells, str) else step.cells[row]
        return Formula(_MENTION.sub(address, content.text)) if isinstance(content, Formula) else content

    page.table(
        [step.header for step in steps.values()],
        ([cell(step, row) for step in steps.values()] for row in range(height)),
        [step.style for step in steps.values()],
        names=[step.name for step in steps.values()],
        at=(top, left),
    )
    return columns


def first_message(column: Area) -> str:
    """Return a formula for the first cell of `column` that is not blank."""
    return f'IFERROR(INDEX({column},MATCH("?*",{column},0)),"")'


def number(value: float) -> str:
    """Return a constant as a formula writes it."""
    return f"{value:.15g}".upper()
