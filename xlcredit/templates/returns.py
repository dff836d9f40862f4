"""Fills a regulator's own blank workbook with a report's figures."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from xlcredit._files import check_output
from xlcredit._measures import Measure
from xlcredit._text import key, unknown
from xlcredit.errors import MISSING, InputError, MissingError
from xlcredit.headless import Calculation, calculate
from xlcredit.report.previous import figures_of
from xlcredit.report.stored import StoredReport
from xlcredit.tables.cells import Cell, label
from xlcredit.tables.files import read_table

_DIVISOR = Measure(0, 1e12, "count", above_low=True)


def report_figures(report: Path) -> dict[str, Any]:
    """Return each figure of a report by its dotted name. The report must be as it was made."""
    stored = StoredReport(report)
    if differences := stored.differences():
        raise InputError(
            f"{report.name} has been edited. The first change is {differences[0]} Use the copy that was filed."
        )
    settings = stored.book.settings
    own = {
        "bank": settings.bank,
        "as_of": stored.book.date,
        "as_of_date": stored.book.date,
        "other_rwa": settings.other_rwa,
        "deposits": settings.deposits,
    }
    capital = {f"{tier}_capital": amount for tier, amount in settings.capital.items()}
    return {
        name: value
        for name, value in _flat(own | capital | figures_of(stored), "")
        if value not in (None, "")
    }


def fill_return(report: Path, blank: Path, cells: Path, output: Path) -> tuple[int, Calculation]:
    """Write a filled copy of `blank`. Return the number of cells filled, and the calculation of its formulas.

    `cells` is a table with the columns cell and figure, and perhaps divide_by.
    """
    check_output(output, [report, blank, cells])
    figures = report_figures(report)
    known = {key(name): value for name, value in figures.items()}
    table = read_table(cells, ("cell", "figure", "divide_by"))
    places, names = table.column("cell"), table.column("figure")
    divisors = (
        table.numbers(column, _DIVISOR).tolist() if (column := table.find("divide_by")) is not None else None
    )
    inputs: dict[str, Cell] = {}
    for row in range(len(table)):
        place, wanted = (
            label(places.cell(row)),
            [label(part).strip() for part in _parts(label(names.cell(row)), known)],
        )
        if not place or place in inputs:
            table.complain(
                [row], places, "it is blank, or is given twice. Name each cell once, as in Sheet1!B5."
            )
        elif lacking := [name for name in wanted if key(name) not in known]:
            advice = "xlcredit fill REPORT --list shows them all."
            table.complain(
                [row], names, f"{unknown(lacking[0], figures, 'figure of this report')} {advice}", MISSING
            )
        else:
            values, divisor = [known[key(name)] for name in wanted], divisors[row] if divisors else 1
            if not any(isinstance(value, str) for value in values):
                inputs[place] = sum(values) / (divisor if divisor == divisor else 1)
            elif len(values) > 1:
                table.complain([row], names, "text cannot be added up. Name one figure.")
            else:
                # The apostrophe keeps a name as text, whatever it looks like. Only as_of_date is read as a date.
                inputs[place] = values[0] if key(wanted[0]) == key("as_of_date") else f"'{values[0]}"
    table.raise_problems()
    if not inputs:
        raise MissingError(f"{cells.name} has no rows under its header. List each cell with its figure.")
    return len(inputs), calculate(blank, inputs, output)


def _parts(text: str, known: Mapping[str, Any]) -> list[str]:
    """Return the names of the figures in one row.

    A row may add figures up with +, unless the whole text is the name of one.
    """
    return [text] if key(text) in known else text.split("+")


def _flat(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping | list):
        for part, inner in value.items() if isinstance(value, Mapping) else enumerate(value, 1):
            yield from _flat(inner, f"{name}.{part}" if name else str(part))
    else:
        yield name, value
