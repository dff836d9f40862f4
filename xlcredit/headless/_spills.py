"""Where results of many cells go. A spill never overwrites anything."""

from collections.abc import Mapping

from xlcredit import _limits
from xlcredit.errors import CellError
from xlcredit.headless._addresses import LAST_COLUMN, LAST_ROW, CellRange, Place, letters
from xlcredit.headless._book import SET_SIZE, OpenWorkbook
from xlcredit.headless._grids import fitted
from xlcredit.headless._metadata import BEYOND_THE_EDGE, IN_A_TABLE, MERGED, OBSTRUCTED
from xlcredit.tables.cells import Cell, Grid


class Spills:
    """The layout of some results. Where two would meet, the one further up or on the left wins."""

    def __init__(self, book: OpenWorkbook, results: Mapping[Place, Grid]) -> None:
        self.areas: dict[Place, CellRange] = {}
        self.cells: dict[Place, Cell] = {}
        """What stands in each cell of an area but its first, which holds the formula."""
        self.blocked: dict[Place, CellError] = {}
        self.causes: dict[Place, int] = {}
        """For each that is blocked, Excel's number for the reason."""
        self._book = book
        self._last_rows: dict[tuple[str, int], int] = {}
        fixed = {at for at in results if book.formulas[at].source.entry in SET_SIZE}
        for at in fixed:
            area = book.formulas[at].saved_area or CellRange.starting(at)
            self._lay(area, fitted(results[at], area.height, area.width))
        for at in sorted(results.keys() - fixed):
            area = CellRange.starting(at, len(results[at]), len(results[at][0]))
            cause, obstacle = self._obstacle(area)
            if obstacle:
                self.causes[at] = cause
                reason = f"The result needs {area.height:,} x {area.width:,} cells, but {obstacle}"
                self.blocked[at] = CellError("#SPILL!", reason)
            else:
                self._lay(area, results[at])

    def last_row(self, columns: CellRange) -> int:
        """The last row with anything in it, spilled or not, in the columns of an area."""
        spilled = (
            row
            for (sheet, column), row in self._last_rows.items()
            if sheet == columns.sheet and columns.left <= column <= columns.right
        )
        return max([self._book.sheets[columns.sheet].last_filled(columns.left, columns.right), *spilled])

    def _lay(self, area: CellRange, rows: Grid) -> None:
        _limits.check_limit(
            len(self.cells) + area.size, _limits.RESULT_CELLS, "spilled cells in one workbook"
        )
        self.areas[area.corner] = area
        cells = zip(area.places(), (cell for row in rows for cell in row), strict=True)
        self.cells.update((at, cell) for at, cell in cells if at not in self._book.formulas)
        for column in range(area.left, area.right + 1):
            self._last_rows[area.sheet, column] = max(
                area.bottom, self._last_rows.get((area.sheet, column), 0)
            )

    def _obstacle(self, area: CellRange) -> tuple[int, str]:
        sheet = self._book.sheets[area.sheet]
        if area.bottom > LAST_ROW or area.right > LAST_COLUMN:
            return BEYOND_THE_EDGE, "the sheet ends before that. Move the formula, or give it fewer rows."
        for table in self._book.tables:
            if table.area.overlaps(area):
                return IN_A_TABLE, f"nothing can spill in the table {table.name}. Move the formula out of it."
        for merged in sheet.merged:
            if merged.overlaps(area):
                return MERGED, f"{merged.address()} is merged. Unmerge it, or move the formula."
        taken = [at for at in sheet.filled_in(area) if at != area.corner]
        if at := next(iter(taken or filter(self.cells.__contains__, area.places())), None):
            return OBSTRUCTED, f"{letters(at.column)}{at.row} is in the way. Clear it, or move the formula."
        return 0, ""
