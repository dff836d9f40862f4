"""Headings and totals that were passed over, but name a status, a currency or a unit for the loans beside them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from xlcredit._arrays import Bools
from xlcredit._measures import AMOUNT
from xlcredit._text import listed, plain_words, quoted
from xlcredit.loaders.export.headers import Hint
from xlcredit.loaders.export.reading import Reading
from xlcredit.loaders.export.statuses import CLOSED, TROUBLED, UNDRAWN, WRITTEN_OFF, meaning_of
from xlcredit.migration.grades import DEFAULT_AFTER_DAYS
from xlcredit.portfolio.loans import Loans
from xlcredit.tables.cell_kinds import is_number
from xlcredit.tables.cells import label
from xlcredit.tables.reading import Words, header_scale
from xlcredit.tables.table import PassedOver, Table
from xlcredit.tables.units import is_unit, scale_in_titles, strange_unit

_LEFT_OUT = Hint("excl*, except, without, net of, less, before, after, باستثناء")
_SIGNATURE = Hint("by, on, at, date, page, report, limit*, amount*")
_FILLERS = {"loan", "loans", "accounts", "facilities", "status", "section", "total", "subtotal", "sub", "of"}


@dataclass(frozen=True)
class Line:
    """The words of a row that is not a loan. The name of the sheet is row 0."""

    row: int
    text: str
    is_total: bool = False
    is_title: bool = False
    """Whether it stands above the header."""

    @property
    def place(self) -> str:
        return f"{f'row {self.row}' if self.row else 'the name of the sheet'} ({quoted(self.text[:60])})"


@dataclass(frozen=True)
class Sections:
    """What the lines say of each loan, and which line says it."""

    said: Words
    lines: list[Line]

    def places(self, rows: Bools) -> str:
        return listed([self.lines[code].place for code in np.unique(self.said.codes[rows]).tolist()], 3)


def lines_of(table: Table) -> list[Line]:
    """Return the titles, headings, notes and totals, from the top down."""
    passed = [row for row in table.passed_over if row.kind in ("title", "note", "total")]
    body = min([int(table.rows[0]), *(row.row for row in table.passed_over if row.kind != "title")])
    lines = [Line(0, table.sheet, is_title=True)] if table.sheet else []
    first, *others = table.columns
    # A first heading that is only "USD" was taken for a row of units under the header.
    if first.aliases and is_unit(first.aliases[0]) and not any(column.aliases for column in others):
        passed.append(PassedOver(body - 1, "title", (first.aliases[0],)))
    for row in sorted(passed, key=lambda row: row.row):
        cells = (cell for cell in row.cells if row.kind != "total" or not is_number(cell))
        text = " ".join(filter(None, map(label, cells)))
        lines.append(Line(row.row, text, row.kind == "total", row.row < body))
    return lines


def sections(table: Table, lines: list[Line], says: Callable[[Line], str]) -> Sections:
    """A heading holds until the next one that says something. A total holds for the loans that it closes."""
    codes = np.full(len(table), -1, np.int32)
    starts = np.searchsorted(table.rows, [line.row for line in lines]).tolist()
    said = [says(line) for line in lines]
    headings = [at for at, line in enumerate(lines) if said[at] and not line.is_total]
    for at, end in zip(headings, [*(starts[at] for at in headings[1:]), len(table)], strict=False):
        codes[starts[at] : end] = at
    totals = [at for at, line in enumerate(lines) if line.is_total]
    edges = [0, *(starts[at] for at in totals), len(table)]
    # A pivot table puts each total above its loans.
    above = edges[1] == 0
    open_to_total = np.array([*(line.is_title for line in lines), True])
    for number, at in enumerate(totals):
        if said[at]:
            own = codes[edges[number + above] : edges[number + above + 1]]
            own[open_to_total[own]] = at
    return Sections(Words(codes, said), lines)


def judge_sections(reading: Reading, loans: Loans) -> None:
    """Add a doubt for the loans that a heading or a total gives a status or a unit that was not read."""
    lines = lines_of(reading.table)
    _check_statuses(reading, loans, lines)
    _check_units(reading, lines)


def _check_statuses(reading: Reading, loans: Loans, lines: list[Line]) -> None:
    column = reading.mapping.get("status")
    if column is None and "status" in reading.chosen:
        return

    @cache
    def meaning(text: str, is_title: bool) -> str:
        found = "" if _LEFT_OUT(text) else meaning_of(text, reading.settings.statuses)
        # Words such as "approved" and "legal" have other uses, so they count only in a short heading.
        short = len(set(plain_words(text).split()) - _FILLERS) <= 3 and not _SIGNATURE(text)
        return found if found == WRITTEN_OFF or (short and not is_title) else ""

    found = sections(reading.table, lines, lambda line: meaning(line.text, line.is_title))
    owing = (loans.balance > 0) & (True if column is None else column.blank())
    for status, among, words in _at_odds(loans, owing):
        if (
            rows := among & np.array([*(s == status for s in found.said.labels), False])[found.said.codes]
        ).any():
            reading.doubt(
                f"By {found.places(rows)}, some loans {words}. At stake: {reading.stake(rows)}. Give each loan its "
                "status in a column Status or, if the row does not matter, add --map status=none.",
                'columns.status = "none"',
            )


def _at_odds(loans: Loans, owing: Bools) -> Iterator[tuple[str, Bools, str]]:
    yield WRITTEN_OFF, owing, "are written off, but they stay in the exposure"
    yield CLOSED, owing, "are closed, but they stay in the exposure"
    yield UNDRAWN, owing, "may not be on the book, but they stay in the exposure"
    if loans.days_past_due is not None:
        performing = (loans.days_past_due < DEFAULT_AFTER_DAYS) & (loans.numbers("stage") != 3)
        yield TROUBLED, owing & performing, "may be in default, though their arrears do not show it"


def _check_units(reading: Reading, lines: list[Line]) -> None:
    """The titles above the header were judged when the balance was read."""
    if reading.settings.amount_unit is not None:
        return
    scale = header_scale(reading.mapping["balance"], AMOUNT, reading.table.conventions)
    titles = {line.text for line in lines if line.is_title}

    @cache
    def unit(text: str) -> str:
        if (stated := scale_in_titles([text])) != 1:
            return "same" if stated == scale else "other"
        return "other" if text not in titles and strange_unit(text) else ""

    inside = [line for line in lines if not line.is_title and not line.is_total]
    found = sections(reading.table, inside, lambda line: unit(line.text))
    if (rows := np.array([*(s == "other" for s in found.said.labels), False])[found.said.codes]).any():
        reading.doubt(
            f"By {found.places(rows)}, some amounts may have a unit of their own, which is not applied. At stake: "
            f"{reading.stake(rows)}. Give the whole table one unit, and state it with the setting amount_unit.",
            f"amount_unit = {scale:.10g}",
            of_total=True,
        )
