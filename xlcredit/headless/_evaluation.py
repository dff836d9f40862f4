"""Calculating a workbook, in rounds.

The engine's own spills stop at 10,000 cells and lose the reasons for errors. So each formula hands its whole
result to us, and the engine keeps only the first cell. After a round we lay the results out, put the spilled
cells into the engine as values, and calculate again what they change, until nothing does.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from itertools import product
from typing import Any

from xlcredit import _limits
from xlcredit._progress import progress
from xlcredit.errors import MISSING, CellError
from xlcredit.headless._addresses import LAST_ROW, CellRange, Place
from xlcredit.headless._book import SET_SIZE, EntryMode, FormulaCell, OpenWorkbook, Source
from xlcredit.headless._calls import FEW, NOT_YET, Calls
from xlcredit.headless._code import Surroundings
from xlcredit.headless._engine import CIRCULAR, Engine, calling_place, readable
from xlcredit.headless._grids import rows_of
from xlcredit.headless._reasons import explained, reason_for
from xlcredit.headless._scope import Scope
from xlcredit.headless._spills import Spills
from xlcredit.headless._syntax import NotCalculated
from xlcredit.headless._translate import WHY, WHY_HERE, Translation, translate
from xlcredit.tables.cells import Cell, Grid
from xlcredit.udfs._declare import FUNCTIONS

_MOST_ROUNDS = 2 * _limits.HORIZON
_KEEP = "XLCREDIT_KEEP"
_UNREADABLE = NotCalculated("the formula cannot be read. Enter it again in Excel.", "#NAME?").error


class Evaluation:
    """The calculation of one workbook. After `run`, it holds each formula's result and where that spills."""

    def __init__(self, book: OpenWorkbook) -> None:
        self.book = book
        self.values: dict[Place, Cell] = {}
        """What each formula's own cell shows."""
        self.arrays: dict[Place, Grid] = {}
        """Results of more than one cell, and those of array formulas of a set size."""
        self.spills = Spills(book, {})
        self.translations: dict[Source, Translation] = {}
        self._sheets = list(book.sheets)
        self._calls = Calls()
        self._scope = Scope(book)
        self._failed_calls: dict[Place, list[Grid]] = {}
        self._count_blank_rows: set[Place] = set()
        self._restless: set[Place] = set()
        self._kept = 0
        self._texts = {at: self._text(formula) for at, formula in book.formulas.items()}
        located: dict[str, Callable[..., Any]] = {name: partial(self._call, name) for name in FUNCTIONS}
        located |= {_KEEP: self._keep, WHY_HERE: self._why_here}
        self.engine = Engine(book, self._texts, {WHY: self._why}, located)

    def run(self) -> None:
        """Calculate in rounds, until no spill changes."""
        self._look_ahead()
        anchors: set[Place] = set()
        rounds = 0
        while True:
            self.engine.calculate()
            while callers := self._calls.catch_up():
                self._enter_again(callers)
                self.engine.calculate()
            self._note_engine_errors()
            before, self.spills = self.spills, Spills(self.book, self.arrays)
            changed = self._update_engine(before)
            if not changed:
                return
            # Each round settles at least one spill, unless spills feed on themselves.
            anchors |= self.arrays.keys()
            rounds += 1
            if rounds > min(2 * len(anchors) + 2, _MOST_ROUNDS):
                self._give_up_on(before)
                rounds = 0

    def spill_of(self, anchor: Place) -> CellRange | None:
        """Return the cells that the formula in `anchor` fills. That is what D1# means."""
        anchor = anchor._replace(sheet=self.book.sheet_named(anchor.sheet) or "")
        if anchor not in self.book.formulas:
            return None
        return self.spills.areas.get(anchor, CellRange.starting(anchor))

    def _translation(self, source: Source) -> Translation:
        if source not in self.translations:
            translation = translate(source, self._scope)
            sample = translation.code.text(Surroundings(source.at, 1, 1, self.spill_of))
            if not translation.refusal and not readable(sample):
                translation = Translation(refusal=_UNREADABLE)
            self.translations[source] = translation
        return self.translations[source]

    def _text(self, formula: FormulaCell) -> str:
        """The formula for the engine, given the spills as they now lie."""
        at, translation = formula.at, self._translation(formula.source)
        place = calling_place(self._sheets.index(at.sheet))
        if translation.refusal or at in self._restless:
            return f"{_KEEP}({place},0)"
        if not translation.whole_columns and not translation.probes:
            return f"{_KEEP}({place},{translation.code.text(Surroundings(at, 0, 0, self.spill_of))})"
        last_row = max((self.spills.last_row(r.area(at)) for r in translation.whole_columns), default=0)
        # A whole column's million blank rows are slow, and seldom matter. So each probe is calculated with one
        # blank row and with two. If the results differ, `_keep` asks for them all in the next round.
        if at in self._count_blank_rows:
            trials = [(translation.code, LAST_ROW)]
        else:
            trials = [(translation.code, int(bool(translation.probes))), *product(translation.probes, (1, 2))]
        texts = [code.text(Surroundings(at, last_row, blanks, self.spill_of)) for code, blanks in trials]
        return f"{_KEEP}({place},{','.join(texts)})"

    def _look_ahead(self) -> None:
        """Answer the calls of each filled-down formula ahead, where its arguments are known already."""
        filled: defaultdict[Source, list[Place]] = defaultdict(list)
        for at, formula in self.book.formulas.items():
            filled[formula.source].append(at)
        for source, places in filled.items():
            for call in self.translations[source].simple_calls if len(places) > FEW else ():
                self._calls.expect(call.name, call.made_from(places, self.book, self.engine))

    def _enter_again(self, places: Iterable[Place]) -> None:
        self.engine.set_formulas({at: self._texts[at] for at in places})

    def _call(self, name: str, at: Place, *arguments: Any) -> Any:
        """Call a worksheet function for the engine, and keep the messages of its errors."""
        result = self._calls.call(name, at, arguments)
        if result is NOT_YET or isinstance(result, float):
            return result
        rows = rows_of(result)
        if any(isinstance(cell, CellError) for line in rows for cell in line):
            self._failed_calls.setdefault(at, []).append(rows)
        # A blank from one of our functions must not become 0.
        shown = [["" if cell is None else cell for cell in line] for line in rows]
        return shown if isinstance(result, list) else shown[0][0]

    def _keep(self, at: Place, result: Any, *trials: Any) -> Cell:
        """Record a formula's result, and return its first cell to the engine."""
        refusal, failed_calls = self.engine.take_refusal(), self._failed_calls.pop(at, [])
        if at in self._calls.waiting:
            return NOT_YET
        if trials and trials[::2] != trials[1::2]:
            self._count_blank_rows.add(at)
            result = CellError(MISSING)
        self._kept += 1
        if not self._kept % 1000:
            progress("Calculating", self._kept / len(self._texts))
        source = self.book.formulas[at].source
        refusal = refusal or (CIRCULAR if at in self._restless else self.translations[source].refusal)
        self._record(at, source.entry, explained(rows_of(refusal or result), failed_calls))
        return self.values[at]

    def _record(self, at: Place, entry: EntryMode, rows: Grid) -> None:
        many = len(rows) > 1 or len(rows[0]) > 1
        if entry in SET_SIZE or (many and entry is not EntryMode.PLAIN):
            self.arrays[at] = rows
        else:
            self.arrays.pop(at, None)
        self.values[at] = self.spills.blocked.get(at, rows[0][0])

    def _why(self, sheet: float, row: Any, column: Any, cells: Any) -> Cell | Grid:
        """Calculate XLCREDIT_WHY for a range, whose first cell is given."""
        if not isinstance(row, float) or not isinstance(column, float):
            return CellError("#REF!")

        def reason(cell: Cell, down: int, across: int) -> Cell:
            if not isinstance(cell, CellError):
                return ""
            at = Place(self._sheets[int(sheet)], int(row) + down, int(column) + across)
            known = self.values.get(at, self.spills.cells.get(at))
            return reason_for(known if isinstance(known, CellError) else cell)

        return [[reason(cell, i, j) for j, cell in enumerate(line)] for i, line in enumerate(rows_of(cells))]

    def _why_here(self, at: Place, cells: Any) -> Grid:
        """Calculate XLCREDIT_WHY for a value that was calculated in the cell itself."""
        rows = explained(rows_of(cells), self._failed_calls.get(at, []))
        return [[reason_for(cell) if isinstance(cell, CellError) else "" for cell in line] for line in rows]

    def _note_engine_errors(self) -> None:
        """Record the errors that the engine sets without finishing a formula, such as a circular reference."""
        for at in self._texts:
            if isinstance(shown := self.engine.value(at), CellError):
                kept = self.values.get(at)
                if shown is CIRCULAR or not isinstance(kept, CellError) or kept.code != shown.code:
                    self._record(at, self.book.formulas[at].source.entry, [[shown]])

    def _update_engine(self, before: Spills) -> bool:
        """Tell the engine how the spills have changed. False if they have not."""
        cells = _differences(before.cells, self.spills.cells)
        self.engine.set_values({at: self.spills.cells.get(at) for at in cells})
        formulas = set(_differences(before.blocked, self.spills.blocked))
        for at, formula in self.book.formulas.items():
            translation = self.translations[formula.source]
            if translation.reads_spills or translation.whole_columns:
                text = self._text(formula)
                if text != self._texts[at]:
                    self._texts[at] = text
                    formulas.add(at)
        self._enter_again(formulas)
        return bool(cells or formulas)

    def _give_up_on(self, before: Spills) -> None:
        """Mark the spills that keep changing as circular references, so that the rounds come to an end."""
        changed = set(_differences(before.cells, self.spills.cells))
        restless = {
            at
            for spills in (before, self.spills)
            for at, area in spills.areas.items()
            if changed & set(area.places())
        }
        for at in restless - self._restless or self._texts.keys() - self._restless:
            self._restless.add(at)
            self._texts[at] = self._text(self.book.formulas[at])
            self._enter_again([at])


def _differences(old: dict[Place, Any], new: dict[Place, Any]) -> list[Place]:
    """Types count, because True equals 1."""
    gone = [at for at in old if at not in new]
    return gone + [
        at for at, cell in new.items() if cell != old.get(at) or type(cell) is not type(old.get(at))
    ]
