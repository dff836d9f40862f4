"""The block in which officers sign a sheet."""

from collections.abc import Sequence

from xlcredit.report.layout.context import Report
from xlcredit.sheets import TEXT, Area, Page, Style

_POINTS_TO_SIGN = 22


def add_signatures(report: Report, page: Page, roles: Sequence[str], name: str) -> None:
    """Add a row for each role. To fill these cells in is no edit to the report."""
    top = page.row
    for column, (header, span) in {
        0: ("Role", 1),
        1: ("Name", 2),
        3: ("Date", 1),
        4: ("Signature", 0),
    }.items():
        page.put(top, column, header, Style(role="header", align="left"), span)
        for row, role in enumerate(roles, top + 1):
            page.put(row, column, None if column else role, TEXT.input if column else TEXT, span)
            page.heights[row] = _POINTS_TO_SIGN
    report.leave_free(name, Area(page.name, top + 1, 1, len(roles), 4))
