"""The application form and the batch sheet of a scorecard, in native formulas that need no add-in.

They look up the sheet Model as it stands, with functions that Excel 2007 had. Each value is matched to the row of
one rule, and that row gives the points.
"""

from dataclasses import dataclass, replace
from itertools import chain
from math import isfinite, isnan

from xlcredit.loaders.scoring_models import MODEL_SHEET
from xlcredit.scoring.model import REASONS
from xlcredit.scoring.points.card import PointsScorecard
from xlcredit.scoring.points.characteristic import Characteristic
from xlcredit.scoring.points.rules import BLANK, FROM, LEVEL, OTHER, SPECIAL, written
from xlcredit.scoring.points.scaling import ACCEPT, DECIMALS, DECLINE
from xlcredit.scoring.points.table import GRADE, HEADER
from xlcredit.sheets import (
    GENERAL,
    PERCENT,
    TEXT,
    Area,
    Book,
    Fact,
    Formula,
    LongColumn,
    Page,
    Style,
    Styled,
    one_of,
)
from xlcredit.sheets.areas import letters
from xlcredit.sheets.pages import Content
from xlcredit.sheets.styles import HEADING, NOTE
from xlcredit.tables.cells import MISSING_WORDS

BATCH_ROWS = 500
VARIABLES, RULES, VALUES, POINTS = "Card_Variable", "Card_Rule", "Card_Value", "Card_Points"
"""The names of the first, second, third and fifth columns of the sheet Model."""
_SPARE_COLUMNS = 5
_PRINTED_ROWS = 25
_NOT_SCORED = "Not scored"
_WORKING = Style(role="note", align="right")
_RESULTS = ("Points", "PD", "Grade", "Decision", *(f"Reason {rank + 1}" for rank in range(REASONS)))


@dataclass(frozen=True)
class _Formulas:
    """The formulas that the form and the batch share. Their arguments are references, never a user's words."""

    table: Area
    """The sheet Model from its first row, so that a row number is a position in it."""
    count: int
    """The number of variables."""

    def row(self, variable: Characteristic, name: str, value: str) -> str:
        """Return the formula for the row of the rule that takes `value`, or 0 if none does."""

        def row_of(kind: str, condition: str = "") -> str:
            return f'SUMPRODUCT(MAX(({VARIABLES}={name})*({RULES}="{kind}"){condition}*ROW({RULES})))'

        blank = f'ISNUMBER(FIND("|"&{_bare(value)}&"|","||{"|".join(sorted(MISSING_WORDS))}|"))'
        if variable.categorical:
            level = row_of(LEVEL, f"*({_bare(VALUES)}={_bare(value)})")
            return f"IFERROR(IF({level}>0,{level},IF({blank},{row_of(BLANK)},{row_of(OTHER)})),0)"
        code, within = row_of(SPECIAL, f"*({VALUES}={value})"), row_of(FROM, _at_most(value))
        return f"IF(ISNUMBER({value}),IF({code}>0,{code},{within}),IF({blank},{row_of(BLANK)},0))"

    def points(self, row: str) -> str:
        found = self.lookup("points", row)
        return f'IF({row}=0,"?",IF(ISNUMBER({found}),{found},"?"))'

    def lookup(self, header: str, row: str) -> str:
        return f"INDEX({self.table.column(HEADER.index(header))},{row})"

    def best(self, name: str) -> str:
        """Return the formula for a variable's most points.

        Points may be negative, so they are lifted above the zeros of the other variables' rows.
        """
        return f"SUMPRODUCT(MAX(({VARIABLES}={name})*ISNUMBER({POINTS})*({POINTS}+1000000)))-1000000"

    def lost(self, best: str, points: str, place: int) -> str:
        """Return the formula for the points by which a variable is below its best.

        A tiny part that grows with the variable's place gives a tie to the earlier one.
        """
        return f'IF(ISNUMBER({points}),ROUND({best}-{points},2)-{place + 1}/1000000,"")'

    def results(self, empty: str, total: str, names: str, points: str, lost: str) -> list[str]:
        """Return the formulas of the results. `total` is the cell of the first, and the rest are ranges."""
        grade = f'SUMPRODUCT(MAX(({VARIABLES}="{GRADE}"){_at_most(total)}*ROW({VARIABLES})))'
        decision = f'IF(ISNUMBER(Cut_Off),IF({total}>=Cut_Off,"{ACCEPT}","{DECLINE}"),"")'
        # A tilde makes MATCH look for a real question mark, which is otherwise a wildcard.
        advice = f'"Check "&INDEX({names},MATCH("~?",{points},0))'
        formulas = [
            f"IF(COUNT({points})={self.count},ROUND(SUM({points}),{DECIMALS}),NA())",
            f"1/(1+Base_Odds*2^(({total}-Base_Score)/Points_To_Double))",
            f'IF(ISNUMBER({total}),IF({grade}>0,{self.lookup("bin", grade)},""),"")',
            f'IF(ISNUMBER({total}),{decision},"{_NOT_SCORED}")',
        ]
        for rank in range(1, REASONS + 1):
            loss = f"LARGE({lost},{rank})"
            text = f'INDEX({names},MATCH({loss},{lost},0))&": "&ROUND({loss},2)&" below the best"'
            reason = f'IF({loss}>0,{text},"")' if rank <= self.count else '""'
            formulas.append(f"IF(ISNUMBER({total}),{reason},{advice if rank == 1 else chr(34) * 2})")
        return [f'=IF({empty},"",{formula})' for formula in formulas]


def fill_form(page: Page, card: PointsScorecard, table: Area, first_rows: list[int]) -> None:
    """Lay out the form. `table` is the body of the sheet Model, and `first_rows` says where each variable starts."""
    formulas, count = _formulas(card, table), len(card.predictors)
    page.gap()
    results_top = page.row
    page.row += len(_RESULTS) + 1
    body = Area(page.name, page.row + 1, 0, count, 7)
    empty = f"COUNTA({body.column(1)})=0"
    rows: list[list[Content]] = [
        [
            variable.name,
            Styled(None, _entry_style(variable)),
            Formula(f'=IF({empty},"",{formulas.points("F{r}")})'),
            Formula(
                f'=IF({empty},"",IF(ISNUMBER(C{{r}}),{_range_check(variable, formulas)},"No points for this."))'
            ),
            _hint(variable),
            Formula(f'=IF({empty},"",{formulas.row(variable, "A{r}", "B{r}")})'),
            Formula("=" + formulas.lost(formulas.best("A{r}"), "C{r}", place)),
        ]
        for place, variable in enumerate(card.predictors)
    ]
    headers = (
        "Variable",
        "Applicant",
        "Points",
        "Problem",
        "What to enter",
        f"Row on {MODEL_SHEET}",
        "Below the best",
    )
    page.table(
        headers, rows, (TEXT, GENERAL.input, GENERAL, NOTE, NOTE, _WORKING, replace(_WORKING, format="0"))
    )
    for place, (variable, first) in enumerate(zip(card.predictors, first_rows, strict=True)):
        if variable.categorical:
            levels = table.column(HEADER.index("value")).row(first, len(variable.levels))
            page.validations.append((body.cell(place, 1), {**one_of(levels), "error_type": "warning"}))
    page.mark(body.column(2, 2), f'=$C{body.top + 1}="?"', "bad")
    page.mark(body.column(3), f'=$D{body.top + 1}<>""', "doubt")
    page.print_area = Area(page.name, 0, 0, page.row, 5)

    end, page.row = page.row, results_top
    total = Area(page.name, results_top, 1).here
    texts = formulas.results(empty, total, *(str(body.column(column)) for column in (0, 2, 6)))
    looks = (GENERAL.result, PERCENT.result, GENERAL.result, GENERAL.result, *[GENERAL] * REASONS)
    cells = page.facts(
        Fact(label, Formula(text), look, label.replace(" ", "_"))
        for label, text, look in zip(_RESULTS, texts, looks, strict=True)
    )
    for rank in range(len(_RESULTS) - REASONS, len(_RESULTS)):
        page.put(cells.top + rank, 1, Formula(texts[rank]), TEXT, span=4)
    _mark_decisions(page, cells.row(3))
    page.row = end


def fill_batch(page: Page, card: PointsScorecard, table: Area, source_columns: int) -> None:
    """Lay out the batch: results at the left, then room for a pasted table, then the workings."""
    formulas, count = _formulas(card, table), len(card.predictors)
    names = [variable.name for variable in card.predictors]
    left, room = len(_RESULTS), max(source_columns, count + 1) + _SPARE_COLUMNS
    page.put(page.row, 0, "Scores", HEADING, span=left)
    page.put(page.row - 1, left, "Applicants", HEADING, span=room)
    top = page.row - 1
    header = top + 3
    starts = [left + room + block * count for block in range(4)]

    def across(first: int, width: int, row: str = "{r}") -> str:
        return f"${letters(first)}{row}:${letters(first + width - 1)}{row}"

    pasted, headers = across(left, room), across(left, room, f"${header + 1}")
    empty = f"COUNTA({pasted})=0"
    workings: list[list[LongColumn]] = [[], [], [], []]
    for place, variable in enumerate(card.predictors):
        value, row, points, lost = (letters(start + place) for start in starts)
        name, position, best = f"{value}${top + 2}", f"{value}${top + 3}", f"{lost}${top + 3}"
        same = f"({_bare(headers)}={_bare(name)})"
        page.put(top + 1, starts[0] + place, variable.name, _WORKING)
        find = (
            f"=IF(SUMPRODUCT({same}*1)=1,SUMPRODUCT({same}*COLUMN({headers}))-COLUMN($G${header + 1}),NA())"
        )
        page.put(top + 2, starts[0] + place, Formula(find, place + 2), _WORKING)
        page.put(top + 2, starts[3] + place, Formula("=" + formulas.best(name), variable.most), _WORKING)
        cell = f"INDEX({pasted},{position})"
        own = {
            "value": f'IF(ISBLANK({cell}),"",{cell})',
            "row": formulas.row(variable, name, f"{value}{{r}}"),
            "points": formulas.points(f"{row}{{r}}"),
            "below the best": formulas.lost(best, f"{points}{{r}}", place),
        }
        for block, (what, text) in zip(workings, own.items(), strict=True):
            look = replace(_WORKING, format="0") if block is workings[3] else _WORKING
            block.append(_column(f"{variable.name}: {what}", look, f'=IF({empty},"",{text})'))
    page.put(top, starts[0], "Workings", HEADING, span=count)
    ranges = across(starts[0], count, f"${top + 2}"), across(starts[2], count), across(starts[3], count)
    looks = (GENERAL.result, PERCENT.result, TEXT.result, TEXT.result, *[TEXT] * REASONS)
    results = map(_column, _RESULTS, looks, formulas.results(empty, "$A{r}", *ranges))
    titles = [
        "Applicant" if "applicant" not in map(str.lower, names) else "No.",
        *names,
        *[""] * (room - count - 1),
    ]
    page.row = header
    body = page.long_table([*results, *(_column(t, GENERAL.input) for t in titles), *chain(*workings)])
    below = replace(body.column(left, room), top=body.top + BATCH_ROWS)
    filled, scored = f"COUNTA({below.here})", f"COUNTA({replace(below, left=0, width=1).here})"
    overflow = f"Some applicants are below the last formula. Fill row {below.top} down, and paste again."
    warning = page.put(
        top + 1, 0, Formula(f'=IF(AND({filled}>0,{scored}=0),"{overflow}","")'), TEXT, span=left
    )
    page.mark(warning, f'={warning.here}<>""', "bad")
    _mark_decisions(page, body.column(3))
    page.widths = (8, 8, 7, 11, *[min(max(map(len, names)), 40) + 17] * REASONS, *[12] * room)
    page.filtered, page.frozen = None, (body.top, 4)
    page.print_area = Area(page.name, top, 0, header - top + 1 + _PRINTED_ROWS, left + 1)


def form_and_batch(book: Book) -> tuple[Page, Page]:
    """Add the two sheets, which are filled once the sheet Model has its place."""
    form = book.page(
        "Form",
        "Application form",
        "Fill in the yellow cells. The results follow from the sheet Model by ordinary formulas.",
        widths=(28, 26, 8, 19, 40),
        one_page=True,
    )
    batch = book.page("Batch", landscape=True)
    batch.put(0, 0, "Score many applicants", Style(role="title"), span=len(_RESULTS))
    advice = (
        f"Paste up to {BATCH_ROWS} applicants as values, with their header row, at cell H6. Columns are "
        "found by their headers, in any order. Clear the last batch first. For a larger file, use xlcredit score. "
        f"Only the first {_PRINTED_ROWS} rows are set to print."
    )
    batch.put(1, 0, advice, Style(role="note", wrap=True), span=len(_RESULTS))
    return form, batch


def _formulas(card: PointsScorecard, table: Area) -> _Formulas:
    return _Formulas(replace(table, top=0, height=table.top + table.height), len(card.predictors))


def _column(header: str, style: Style, formula: str = "") -> LongColumn:
    return LongColumn(header, [None] * BATCH_ROWS, style, formula)


def _bare(reference: str) -> str:
    """Return the formula for a text without case or spacing, as the engine compares it."""
    return f'SUBSTITUTE(SUBSTITUTE(SUBSTITUTE(LOWER({reference})," ",""),"_",""),"\u00a0","")'


def _at_most(number: str) -> str:
    """Return the factor that is 1 in each row whose edge is not above `number`. The word "lowest" is not."""
    return f"*(1-ISNUMBER({VALUES})*({VALUES}>{number}))"


def _mark_decisions(page: Page, cells: Area) -> None:
    for word, verdict in ((ACCEPT, "good"), (DECLINE, "doubt"), (_NOT_SCORED, "bad")):
        page.mark(cells, f'={cells.cell(0).here}="{word}"', verdict)


def _entry_style(variable: Characteristic) -> Style:
    """Return the style of a variable's input cell.

    Without it, Excel would turn a level such as 1-4 into a date, and would read a rate of 8.9 as 890%.
    """
    shown = "@" if variable.categorical else "0.00%" if variable.unit == "rate" else "General"
    return Style(shown, align="right").input


def _range_check(variable: Characteristic, formulas: _Formulas) -> str:
    """Return the formula that points out a number beyond those of the past loans, which may be in another unit."""
    low, high = variable.fitted_range
    if not isfinite(high - low):
        return '""'
    outside = f"OR(B{{r}}<{written(low)},B{{r}}>{written(high)})".replace("e", "E")
    return f'IF(AND({formulas.lookup("rule", "F{r}")}="{FROM}",{outside}),"Unusual. Check the unit.","")'


def _hint(variable: Characteristic) -> str:
    hint = "Choose from the list."
    if not variable.categorical:
        percent = variable.unit == "rate"
        low, high = (f"{end:.2%}" if percent else f"{round(end, 4):,.12g}" for end in variable.fitted_range)
        kind = {"": "A number", "rate": "A percentage", "points": "A number with no % sign"}.get(
            variable.unit
        )
        hint = f"{kind or f'A number of {variable.unit}'}."
        hint += f" Past loans had {low} to {high}." * isfinite(variable.fitted_range[0])
        if codes := [written(code) for code, points in variable.special.items() if not isnan(points)]:
            hint += f" Codes: {', '.join(codes)}."
    return hint + ("" if isnan(variable.points[-1]) else " It may be blank.")
