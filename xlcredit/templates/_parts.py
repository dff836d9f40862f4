"""What every template is made of: a first sheet, lines that report errors, and calls of our functions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from xlcredit.sheets import TEXT, Area, Book, Formula, Page, Style
from xlcredit.sheets.areas import letters
from xlcredit.sheets.pages import Content
from xlcredit.sheets.styles import HEADING

Rows = list[list[Content]]
P_VALUE = Style('[<0.0001]"<0.0001";0.0000', align="right")
# Excel before 2021 keeps a spilled table at its old size, and so does a file that openpyxl has saved.
CUT_SHORT = (
    "is larger than it shows. Before Excel 2021, select it with more cells, press F2, then Ctrl+Shift+Enter."
)
_WITH_ADD_IN = (
    "The figures are saved in the file, so anyone can read it. To change them you need the xlcredit add-in, or the "
    "command xlcredit calc. If a cell shows an error, a red line on its sheet or =XLCREDIT_WHY(cell) says why. "
    "For a reader who has no add-in, choose Copy for regulator on the xlcredit tab."
)
_STANDALONE = (
    "This is the standalone edition. It uses only ordinary formulas of Excel 2016, and needs no add-in and no macro. "
    "If an input is wrong, the results show #N/A and a red line on the sheet says why. Type numbers as numbers, "
    "with no currency or unit."
)
_UNEXPLAINED = "A figure cannot be calculated. Look for a red line or a red cell on the other sheets."


def start_page(book: Book, summary: str, sheets: Mapping[str, str], source: str, caution: str = "") -> None:
    page = book.page("Start", book.title, widths=(18, 84), one_page=True)
    page.text(summary)
    if caution:
        page.gap()
        page.text(caution, "warning")
    page.heading("What to type where")
    links: Rows = [[Formula(f'=HYPERLINK("#\'{name}\'!A1","{name}")'), task] for name, task in sheets.items()]
    page.table(["Sheet", "What it is for"], links, [TEXT.result, TEXT])
    page.heading("Colours")
    for style, name, meaning in (
        (TEXT.input, "Input", "Yours to change. It turns red if it is out of range."),
        *[(TEXT.engine, "xlcredit", "The result of an xlcredit function.")] * book.needs_add_in,
        (TEXT, "Formula", "An ordinary Excel formula, or a fixed figure."),
        (TEXT.result, "Answer", "What the sheet is for."),
    ):
        page.put(page.row, 0, name, style)
        page.put(page.row - 1, 1, meaning, TEXT)
    page.heading("Calculating")
    page.text(_WITH_ADD_IN if book.needs_add_in else _STANDALONE)
    page.heading("Source")
    page.text(source)
    page.gap()
    page.text(f"xlcredit template, format {book.version}.", "note")


def put_sheets_in_order(book: Book, sheets: Mapping[str, str]) -> None:
    """Order the sheets as the first one lists them."""
    book.pages.sort(key=lambda page: ["Start", *sheets].index(page.name))


def either(book: Book, with_add_in: str, standalone: str) -> str:
    """Return the formula for the edition that is being laid out."""
    return with_add_in if book.needs_add_in else standalone


def formula(text: str) -> Formula:
    return Formula(f"={text}")


def spilling(text: str) -> Formula:
    """Return a formula that spills. Use it only for a result whose size depends on the user's data.

    Excel before 2021 cannot resize one, and LibreOffice shows its saved values only if it can calculate them.
    """
    return Formula(f"={text}", spills=True)


def alert(page: Page, text: str, *, row: int | None = None, lines: int = 1) -> Area:
    """Add a line across the page that is blank, or red with the message that the formula `text` gives."""
    line = page.put(page.row if row is None else row, 0, formula(text), Style(role="note", wrap=True), span=0)
    page.heights[line.top] = 13 * lines + 2
    page.mark(line, f'={line.here}<>""', "bad")
    return line


def first_fault(*faults: str, otherwise: str = '""') -> str:
    """Return a formula for the first of the named cells `faults` that holds a message."""
    for name in reversed(faults):
        otherwise = f'IF({name}="",{otherwise},{name})'
    return otherwise


def explain(
    page: Page, *cells: str | Area, guards: Sequence[str] = (), standalone: Sequence[str] = ()
) -> None:
    """Add a line that gives the reason when one of `cells` holds an error.

    A fault that `guards` report comes first. The standalone edition has no XLCREDIT_WHY, and reads the further
    guards `standalone` in its place.
    """
    text = '""'
    if page.book.needs_add_in:
        for cell in reversed(cells):
            text = f"IF(ISERROR({cell}),XLCREDIT_WHY({cell}),{text})"
    else:
        guards = [*guards, *standalone]
        text = f'IF(OR({",".join(f"ISERROR({cell})" for cell in cells)}),"{_UNEXPLAINED}","")'
    alert(page, first_fault(*guards, otherwise=text), lines=2)


def spill(
    page: Page,
    text: str,
    height: int,
    styles: Sequence[Style],
    *,
    header: bool = True,
    at: tuple[int, int] | None = None,
) -> Area:
    """Add one call, with formats ready for its header and its `height` rows. Return all that it should fill.

    In the standalone edition the table is an input: `building` turns the call into values to paste over.
    """
    top, left = at or (page.row, 0)
    for row in range(height + header):
        for column, style in enumerate(styles):
            look = (
                replace(style, role="header", format="General")
                if header and not row
                else from_engine(page, style)
            )
            page.put(top + row, left + column, None if row or column else spilling(text), look)
    area = Area(page.name, top, left, height + header, len(styles))
    if page.book.needs_add_in:
        _hide_surplus(page, area)
    return area


def from_engine(page: Page, style: Style) -> Style:
    """Return the style of a figure that only the engine can calculate."""
    return style.engine if page.book.needs_add_in else style.input


def _hide_surplus(page: Page, table: Area) -> None:
    """Hide the cells that a smaller result leaves over.

    Excel 2016 and 2019 fill the cells beyond a smaller result with #N/A, labels and headers included.
    """
    column, row = letters(table.left), table.top + 1
    page.hide(table, f"=AND(NOT(ISERROR(${column}${row})),OR(ISNA(${column}{row}),ISNA({column}${row})))")


def statistics(page: Page, text: str, styles: Sequence[Style], at: tuple[int, int] | None = None) -> Area:
    """Add one call that gives a label and a figure in each row, with a style for each figure."""
    table = spill(page, text, len(styles), [TEXT, TEXT], header=False, at=at)
    for row, style in enumerate(styles, table.top):
        page.put(row, table.left + 1, None, from_engine(page, style))
    return table


def grid(
    page: Page, corner: str, across: Sequence[Content], down: Sequence[Content], text: str, style: Style
) -> Area:
    """Fill one formula over a block, and return the block. In it, `{down}` and `{across}` are the cell's labels."""
    top = page.row + 1
    columns = [letters(column + 1) for column in range(len(across))]
    cells = [formula(text.format(down="$A{r}", across=f"{column}${top}")) for column in columns]
    body = page.table([corner, *across], [[label, *cells] for label in down], [TEXT, style])
    return body.column(1, len(across))


def applicant_row(page: Page, headers: Sequence[str], values: Sequence[str], styles: Sequence[Style]) -> None:
    """Add the form's applicant for a fitted model, named Own_applicant, with room for the user's own columns."""
    page.heading("The applicant on the form")
    row = page.table(headers, [list(map(formula, values))], styles).with_header.column(0, 50)
    page.text(
        "If your past loans have other columns, type their headers here, over the applicant's values.", "note"
    )
    page.book.define("Own_applicant", row)


def fitted_terms(page: Page, name: str, call: str, terms: int, styles: Sequence[Style]) -> Area:
    """Add a fit's table as the page's last block, named with room for as many terms as the user's data may give.

    `styles` are for its columns of figures.
    """
    page.put(page.row, 0, "Terms", HEADING, span=0)
    anchor = Area(page.name, page.row + 1, 0).here
    cut_short = f'IF(ROWS({call})>COUNTA(INDEX({name},0,1)),"The table {CUT_SHORT}","")'
    alert(page, either(page.book, f'IF(ISERROR({anchor}),"",{cut_short})', f"{name}_leftover"))
    remark = replace(TEXT, wrap=True, indent=True)
    table = spill(page, call, terms, [TEXT, *styles, *[remark] * 3])
    # The last column's first rows describe the fit.
    page.heights |= dict.fromkeys(range(table.top + 1, table.top + 4), 28)
    page.book.define(name, table.row(0, 500))
    grow(page, 0, TEXT, *styles)
    return table


def grow(page: Page, left: int, *styles: Style) -> None:
    """Give whole columns their number formats, for rows beyond the sample."""
    page.growing |= {column: replace(style, role="prose") for column, style in enumerate(styles, left)}
