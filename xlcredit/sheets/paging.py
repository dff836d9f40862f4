"""Page breaks that fall between sections, never through a chart or just under a heading."""

from itertools import accumulate, pairwise

from xlcredit.sheets.fitting import ROW_POINTS, fit
from xlcredit.sheets.pages import Page

# A4 inside our margins, in points: across, and down with a little to spare for other printers' rounding.
_UPRIGHT, _SIDEWAYS = (523, 715), (770, 478)
_POINTS_PER_PIXEL = 0.75
_SMALLEST_SCALE = 0.62


def paginate(page: Page) -> None:
    """Turn the page sideways if its type would be too small upright, and add the breaks."""
    sizes = fit(page)
    width = sizes.pixels * _POINTS_PER_PIXEL
    page.landscape = _UPRIGHT[0] / width < _SMALLEST_SCALE
    across, down = _SIDEWAYS if page.landscape else _UPRIGHT
    room = down / min(1, across / width)
    tops = [0, *accumulate(sizes.heights.get(row, ROW_POINTS) for row in range(page.row))]
    starts = {row for (row, _), placed in page.cells.items() if placed.style.role == "heading"}
    starts |= {area.top for area, _ in page.charts}
    first = 0
    for start, end in pairwise([*sorted(starts), page.row]):
        # A section longer than a page is split wherever it starts, so it gets no page break of its own.
        if tops[end] - tops[first] > room and (
            first or tops[end] - tops[start] <= room or tops[start] > room / 2
        ):
            page.breaks.append(first := start)
