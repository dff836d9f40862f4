"""Why a cell holds an error. The engine passes on an error's code alone, so we put the messages back."""

from xlcredit.errors import CellError
from xlcredit.tables.cells import Cell, Grid

_USUAL_CAUSES = {
    "#DIV/0!": "a division by zero",
    "#N/A": "a value that is missing, or a look-up that found nothing",
    "#NAME?": "a name that is not known",
    "#NUM!": "a number that is out of range",
    "#REF!": "a reference to cells that do not exist",
    "#VALUE!": "a value of the wrong kind, such as text in a sum",
    "#CALC!": "a result with no rows",
}


def reason_for(error: CellError) -> str:
    cause = _USUAL_CAUSES.get(error.code, "an error")
    return error.message or f"This cell, or one that it reads, has {cause}."


def explained(result: Grid, failed_calls: list[Grid]) -> Grid:
    """A formula's result as its cells show it: a blank is 0, and an error of ours has its message."""
    if not failed_calls:
        return [[0.0 if cell is None else cell for cell in row] for row in result]
    # The outermost call ends last, and is the likeliest source.
    calls = failed_calls[::-1]
    first = {
        cell.code: cell
        for rows in failed_calls
        for row in rows[::-1]
        for cell in row
        if isinstance(cell, CellError)
    }

    def shown(cell: Cell, down: int, across: int) -> Cell:
        if not isinstance(cell, CellError) or cell.message:
            return 0.0 if cell is None else cell
        for rows in calls:
            same_shape = (len(rows), len(rows[0])) == (len(result), len(result[0]))
            if same_shape and isinstance(ours := rows[down][across], CellError) and ours.code == cell.code:
                return ours
        return first.get(cell.code, cell)

    return [[shown(cell, i, j) for j, cell in enumerate(row)] for i, row in enumerate(result)]
