"""Inputs that refuse bad typing, and the checks for what gets past that by pasting or `calc --set`."""

from collections.abc import Iterable, Sequence

from xlcredit.sheets import TEXT, Area, Fact, Page, Style, between, one_of
from xlcredit.sheets.areas import letters
from xlcredit.sheets.pages import Validation, Value
from xlcredit.sheets.styles import HEADING, NOTE
from xlcredit.templates._parts import Rows, alert, formula

_LARGEST_AMOUNT, _NO_LIMIT = 1e12, 1e9


def within(low: float, high: float, style: Style, *, whole: bool = False) -> Validation:
    """Return a validation whose message states the range as the cell would show it."""
    ends = [f"{100 * end:g}%" if "%" in style.format else f"{end:,.12g}" for end in (low, high)]
    span = f"{ends[0]} or more" if high >= _NO_LIMIT else f"from {ends[0]} to {ends[1]}"
    return between(low, high, f"Enter a {'whole ' if whole else ''}number, {span}.", whole=whole)


def amounts(low: float = 0) -> Validation:
    return within(low, _LARGEST_AMOUNT, Style())


def listed_in(name: str) -> Validation:
    """Return a drop-down list of a named range. A colouring rule cannot refer to another sheet in any other way."""
    return {**one_of(()), "source": f"={name}"}


def entry(
    label: str, name: str, value: Value, style: Style, valid: Validation | None, note: str = ""
) -> Fact:
    """Return a named input."""
    return Fact(label, value, style.input, name, note, valid)


def choice(label: str, name: str, options: Sequence[str], value: str, note: str = "") -> Fact:
    """Return a named input with a drop-down list."""
    return entry(label, name, value, Style(align="right"), one_of(options), note)


def restrict(page: Page, area: Area, valid: Validation) -> None:
    """Refuse bad typing in `area`, and colour whatever gets past that."""
    page.validations.append((area, valid))
    corner = area.cell(0).here
    page.mark(area, f'=IF({corner}="",FALSE,NOT({is_valid(corner, valid)}))', "bad")


def form(
    page: Page, heading: str, facts: Iterable[Fact], at: tuple[int, int] | None = None, span: int = 1
) -> int:
    """Add labels with values `span` columns wide, under the last block or `at` a place. Return the next free row."""
    row, left = at or (page.row + 1, 0)
    page.put(row, left, heading, HEADING, span + 1)
    for fact in facts:
        row += 1
        page.put(row, left, fact.label, TEXT)
        cell = page.put(row, left + 1, fact.content, fact.style, span)
        if fact.note:
            page.put(row, left + 1 + span, fact.note, NOTE, span=0)
        if fact.name:
            page.book.define(fact.name, cell)
        if fact.valid:
            restrict(page, cell, fact.valid)
    return row + 1


def guard(page: Page, name: str, standalone: Iterable[tuple[str, str]] = ()) -> None:
    """Add, under the subtitle, a line that names the page's first faulty input. Call it once every input is placed.

    A single cell may not be blank. A table's may: the function that reads the table knows which it needs. The
    standalone edition has no such function, so it also makes the checks `standalone`, as `first_failure` takes them.
    """
    checks = []
    for area, valid in page.validations:
        if area.height * area.width == 1:
            label, sound = page.cells[area.top, area.left - 1].value, is_valid(area.here, valid)
        else:
            label, sound = _caption(page, area), _all_valid(area.here, valid)
        checks.append((sound, f"{label}: {valid['error_message']}"))
    checks += [] if page.book.needs_add_in else standalone
    page.book.define(name, alert(page, first_failure(checks), row=2))


def first_failure(checks: Iterable[tuple[str, str]], otherwise: str = '""') -> str:
    """Return a formula for the message of the first check that fails. A check is a condition and a message."""
    for condition, message in reversed(list(checks)):
        otherwise = f'IF({condition},{otherwise},"{message}")'
    return otherwise


def guarded(name: str, text: str) -> str:
    """Return the formula `text`, or #N/A while the guard `name` reports a fault. `A&B` names two guards."""
    return f'IF({name}="",{text},NA())'


def whole_rows(body: Area) -> str:
    """Return the condition that each row of a table is either filled in or empty."""
    filled = "+".join(f'({body.column(column).here}<>"")' for column in range(body.width))
    return f"SUMPRODUCT(({filled}>0)*({filled}<{body.width}))=0"


def _caption(page: Page, area: Area) -> Value:
    """Return a column's header, or a block's heading."""
    return page.cells[(area.top - 1, area.left) if area.width == 1 else (area.top - 2, 0)].value


def is_valid(cell: str, valid: Validation) -> str:
    """Return the condition that `cell` passes a validation."""
    if valid["validate"] == "list":
        source = valid["source"]
        if isinstance(source, str):
            # A grade chosen from a list of texts such as "2" arrives as a number.
            return f'OR(ISNUMBER(MATCH({cell},{source[1:]},0)),ISNUMBER(MATCH({cell}&"",{source[1:]},0)))'
        return "OR(" + ",".join(f'{cell}="{option}"' for option in source) + ")"
    whole = f",{cell}=INT({cell})" if valid["validate"] == "integer" else ""
    return (
        f"IF(ISNUMBER({cell}),AND({cell}>={valid['minimum']},{cell}<={valid['maximum']:.15g}{whole}),FALSE)"
    )


def _all_valid(cells: str, valid: Validation) -> str:
    if valid["validate"] == "list":
        source = valid["source"]
        if isinstance(source, str):
            return f"SUMPRODUCT(--ISNUMBER(MATCH({cells},{source[1:]},0)))=COUNTA({cells})"
        # MATCH would take the * in a cell for a wildcard.
        options = '{"' + '","'.join(source) + '"}'
        return f"SUMPRODUCT(--({cells}={options}))=COUNTA({cells})"
    in_range = f'COUNTIFS({cells},">={valid["minimum"]}",{cells},"<={valid["maximum"]:.15g}")=COUNTA({cells})'
    if valid["validate"] == "integer":
        return f"IF({in_range},SUMPRODUCT({cells}-INT({cells}))=0,FALSE)"
    return in_range


def probabilities(
    page: Page, corner: str, grades: Sequence[str], rows: Sequence[Sequence[float]], style: Style
) -> Area:
    """Add a matrix to edit, with each row's sum beside it. Return the probabilities."""
    total = formula(f"SUM(B{{r}}:{letters(len(grades))}{{r}})")
    cells: Rows = [[label, *row, total] for label, row in zip(grades, rows, strict=True)]
    body = page.table([corner, *grades, "Sum"], cells, [TEXT, *[style.input] * len(grades), style])
    sums = body.column(len(grades) + 1)
    restrict(page, body.column(1, len(grades)), within(0, 1, style))
    page.mark(sums, f"=ABS({sums.cell(0).here}-1)>0.005", "bad")
    return body.column(1, len(grades))
