"""Checks the headings and totals that were passed over for what they say about the loans beside them."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from xlcredit._arrays import Bools, Ints
from xlcredit._measures import AMOUNT
from xlcredit._text import listed, plain_words, quoted
from xlcredit.capital import Regime, classify
from xlcredit.capital.provisions import class_named, class_of_grade
from xlcredit.loaders.export.content import rows_with
from xlcredit.loaders.export.headers import Hint
from xlcredit.loaders.export.reading import Reading
from xlcredit.loaders.export.stages import means_restructured, stage_named, stages_read
from xlcredit.loaders.export.statuses import CLOSED, TROUBLED, UNDRAWN, WRITTEN_OFF, meaning_of
from xlcredit.migration.grades import DEFAULT_AFTER_DAYS, band_days
from xlcredit.portfolio.loans import Loans
from xlcredit.tables.cell_kinds import is_number
from xlcredit.tables.cells import label
from xlcredit.tables.reading import Words, header_scale
from xlcredit.tables.table import PassedOver, Table
from xlcredit.tables.units import is_unit, scale_in_titles, strange_unit

_FILE_ROW = -1
_LEFT_OUT = Hint("excl*, except, without, net of, less, before, after, باستثناء")
_SIGNATURE = Hint("by, on, at, date, page, report, limit*, amount*")
_FILLERS = {"loan", "loans", "accounts", "facilities", "status", "section", "total", "subtotal", "sub", "of"}
_HEADING_WORDS = _FILLERS | {
    *("sub-total", "totals", "for", "class", "classification", "classified", "category", "grade", "as"),
    *("advances", "assets", "account", "portfolio", "listing", "overdue", "arrears", "in", "past", "due"),
}
_COUNT_OR_RATE = re.compile(r"\([^)]*\)|[\d.]+ ?%|^\W*(?:[a-z]|\d)[.)] ")
_ONE_STAGE = re.compile(r"(?:ifrs ?9? )?stage ?(?:[123]|i{1,3})\b(?! ?(?:and|or|to|-)? ?(?:stage|\d))")
_LOAN_LOSS = Hint("loan loss")
_NO_LOANS = re.compile(
    r"credit balances?|overpaid|overpayments?|(?:customer |fixed )?deposits|savings|guarantees|letters credit"
    r"|contingent liabilities|off[ -]balance[ -]sheet(?: \w+)?"
)


@dataclass(frozen=True)
class Line:
    """Holds the words of a row that is not a loan. The name of the sheet is row 0, and that of the file is -1."""

    row: int
    text: str
    is_total: bool = False
    is_title: bool = False
    """Whether it stands above the header."""

    @property
    def place(self) -> str:
        where = {_FILE_ROW: "the name of the file", 0: "the name of the sheet"}.get(
            self.row, f"row {self.row}"
        )
        return f"{where} ({quoted(self.text[:60])})"


@dataclass(frozen=True)
class Sections:
    """Holds what the lines say of each loan, and which line says it."""

    said: Words
    lines: list[Line]

    @property
    def numbers(self) -> Ints:
        """Return what is said of each loan as a whole number, or 0 if nothing is said."""
        numbers: Ints = np.array([*(int(said or 0) for said in self.said.labels), 0])[self.said.codes]
        return numbers

    def places(self, rows: Bools) -> str:
        return listed([self.lines[code].place for code in np.unique(self.said.codes[rows]).tolist()], 3)


def lines_of(table: Table) -> list[Line]:
    """Return the titles, headings, notes and totals, from the top down."""
    passed = [row for row in table.passed_over if row.kind in ("title", "note", "total")]
    body = min([int(table.rows[0]), *(row.row for row in table.passed_over if row.kind != "title")])
    lines = [Line(0, table.sheet, is_title=True)] if table.sheet else []
    if table.file_title:
        lines.insert(0, Line(_FILE_ROW, table.file_title.replace("_", " "), is_title=True))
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
    """Return what the lines say of each loan.

    A heading applies until the next one that says something. A total applies to the loans that it adds up.
    """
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


def judge_sections(reading: Reading, loans: Loans, regime: Regime) -> None:
    """Add a doubt for the loans to which a heading or a total gives something that was not read."""
    if lines := lines_of(reading.table):
        _check_statuses(reading, loans, lines)
        _check_other_business(reading, loans, lines)
        _check_classes(reading, loans, lines, regime)
        _check_stages(reading, loans, lines)
        _check_units(reading, lines)


def _gist(line: Line) -> str:
    """Return a line without the words that any heading may have: "doubtful" for "Total: Doubtful loans"."""
    text = _COUNT_OR_RATE.sub(" ", line.text.casefold())
    return " ".join(word for word in re.findall(r"[\w+>-]*[\w+]", text) if word not in _HEADING_WORDS)


def _check_other_business(reading: Reading, loans: Loans, lines: list[Line]) -> None:
    """Add a doubt for balances under a heading such as "Credit balances" or "Guarantees"."""
    if not reading.lacks("debit_credit"):
        return

    def says(line: Line) -> str:
        return "other" if _NO_LOANS.fullmatch(_gist(line)) else "" if line.is_total else "loans"

    # Under Deposits, a loan may be one that deposits secure, so a title or a sheet's name does not count.
    found = sections(reading.table, [line for line in lines if not line.is_title], says)
    if (rows := rows_with(found.said, lambda said: said == "other") & (loans.balance > 0)).any():
        reading.doubt(
            f"By {found.places(rows)}, some rows may not be loans, but they stay in the exposure. At stake: "
            f"{reading.stake(rows)}. Remove those rows or, if they are loans, add --map debit_credit=none.",
            'columns.debit_credit = "none"',
        )


def _check_classes(reading: Reading, loans: Loans, lines: list[Line], regime: Regime) -> None:
    """Add a doubt for the loans under a heading such as "Doubtful" that were read with a better class."""
    if "loan_class" in reading.chosen and "loan_class" not in reading.mapping:
        return
    own = reading.settings.grade_classes

    @cache
    def named(gist: str) -> str:
        band = band_days(gist) if re.search("days|dpd", gist) else None
        found = int(classify(band[0], regime)) if band else class_named(gist, regime)
        return "" if found is None else str(found)

    def says(line: Line) -> str:
        # A heading such as "Non-performing" is judged as a status.
        is_status = not line.is_title and meaning_of(line.text, {}) == TROUBLED
        return "" if is_status or _LOAN_LOSS(line.text) else named(_gist(line))

    found = sections(reading.table, lines, says)
    if not any(found.said.labels):
        return
    read = classify(loans.numbers("days_past_due", 0), regime)
    class_of = class_of_grade if loans.days_past_due is None else class_named
    for grades in filter(None, (loans.grade, loans.loan_class)):
        classes = [class_of(grade, regime, own) or 0 for grade in grades.labels]
        read = np.maximum(read, np.array([*classes, 0])[grades.codes])
    if (rows := (found.numbers > read) & (loans.balance > 0)).any():
        reading.doubt(
            f"By {found.places(rows)}, some loans have a worse class than their own rows show. At stake: "
            f"{reading.stake(rows)}. Give each loan its class in a column Classification or, if the row does not "
            "matter, add --map loan_class=none.",
            'columns.loan_class = "none"',
        )


def _check_stages(reading: Reading, loans: Loans, lines: list[Line]) -> None:
    """Add a doubt for the loans under a heading such as "Stage 3" that were read with a better stage."""
    if "stage" in reading.chosen and "stage" not in reading.mapping:
        return

    def named(line: Line) -> str:
        stage = _ONE_STAGE.match(_gist(line))
        return str(stage_named(stage[0])) if stage else ""

    def restructured(line: Line) -> str:
        gist = _gist(line)
        if " " not in gist and means_restructured(gist):
            return "2"
        return "" if line.is_total or line.is_title else "1"

    found = sections(reading.table, lines, named if any(map(named, lines)) else restructured)
    if set(found.said.labels) <= {"", "1"}:
        return
    if (rows := (found.numbers > stages_read(loans, reading.settings)) & (loans.balance > 0)).any():
        reading.doubt(
            f"By {found.places(rows)}, some loans are in a worse IFRS 9 stage than their own rows show. At stake: "
            f"{reading.stake(rows)}. Give each loan its stage in a column Stage or, if the row does not matter, "
            "add --map stage=none.",
            'columns.stage = "none"',
        )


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
    """Add a doubt for the loans under a heading that gives them a unit of their own.

    The titles above the header were judged when the balance was read.
    """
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
