"""Tables that users paste over, with more or fewer rows than the sample has."""

from collections.abc import Sequence
from dataclasses import dataclass

from xlcredit.sheets import COUNT, TEXT, Area, Page, Style
from xlcredit.sheets.pages import Validation, Value
from xlcredit.sheets.styles import NOTE
from xlcredit.templates._entries import restrict
from xlcredit.templates._parts import formula, grow

ROWS = 100_000
_COLUMNS = 250


@dataclass(frozen=True)
class Field:
    header: str
    style: Style
    valid: Validation | None = None


@dataclass(frozen=True)
class Pasted:
    """References that reach as far as the table is filled. INDEX, unlike OFFSET, is not recalculated at every edit."""

    name: str
    sample: Area

    @property
    def table(self) -> str:
        return f"INDEX({self.name},1,1):INDEX({self.name},{self.name}_rows+1,{self.name}_columns)"

    def column(self, number: int | str) -> str:
        """Return the body of a column, counted from 1. `number` may be a formula."""
        return f"INDEX({self.name},2,{number}):INDEX({self.name},{self.name}_rows+1,{number})"


def pasted(page: Page, name: str, fields: Sequence[Field], rows: Sequence[Sequence[Value]]) -> str:
    """Add the page's last block, under its size. Returns the name of the table as far as it is filled.

    The name keeps a call short: VBA cannot enter an array formula of more than 255 characters.
    """
    top = page.row
    page.row += 3
    page.book.define_formula(f"{name}_table", measured(page, top, name, fill_in(page, fields, rows)).table)
    return f"{name}_table"


def measured(page: Page, top: int, name: str, sample: Area, *, own_columns: bool = True) -> Pasted:
    """Name the room under `sample`, and show from row `top` of `page` how much of it is filled.

    With `own_columns`, users may paste other columns than the sample's.
    """
    room = sample.row(-1, ROWS + 2).column(0, _COLUMNS if own_columns else sample.width)
    page.book.define(name, room)
    # The first two columns give the length. Anything below that is an error, so that no row is left out in silence.
    lead, header = room.row(0, ROWS + 1).column(0, 2), room.row(0)
    last = f'MAX(1,SUMPRODUCT(MAX(({lead}<>"")*ROW({lead})))-ROW({room.cell(0)}))'
    below = f"COUNTA(INDEX({name},{last}+2,1):INDEX({name},ROWS({name}),{sample.width}))"
    advice = f"Clear the sample and paste values, up to {ROWS:,} rows. The last row needs its first cells."
    sizes = [("Rows", f"IF({below}>0,NA(),{last})", advice)]
    if own_columns:
        widest = f'MAX(1,SUMPRODUCT(MAX(({header}<>"")*COLUMN({header}))))'
        sizes.append(
            ("Columns", f"IF({widest}<{_COLUMNS},{widest},NA())", "You may paste your own header row too.")
        )
    for row, (label, text, note) in enumerate(sizes, top):
        page.put(row, 0, label, TEXT)
        page.book.define(f"{name}_{label.lower()}", page.put(row, 1, formula(text), COUNT))
        page.put(row, 2, note, NOTE, span=0)
    return Pasted(name, sample)


def fill_in(page: Page, fields: Sequence[Field], rows: Sequence[Sequence[Value]]) -> Area:
    """Add sample rows under a frozen header, with formats and validation for many more."""
    sample = page.table([field.header for field in fields], rows, [field.style.input for field in fields])
    page.frozen = (sample.top, 1)
    grow(page, 0, *(field.style for field in fields))
    for column, field in enumerate(fields):
        if field.valid:
            restrict(page, sample.row(0, ROWS).column(column), field.valid)
    return sample
