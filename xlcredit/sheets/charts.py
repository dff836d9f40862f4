"""Native Excel charts in the house style."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from xlcredit.sheets.areas import Area
from xlcredit.sheets.styles import GREY, NAVY, PALETTE, RULE

_KINDS = {
    "column": {"type": "column"},
    "stacked": {"type": "column", "subtype": "stacked"},
    "bar": {"type": "bar"},
    "line": {"type": "line"},
    "curve": {"type": "scatter", "subtype": "straight"},
}
_SMALL = {"name": "Calibri", "size": 9, "color": GREY, "bold": False}


@dataclass(frozen=True)
class Series:
    name: str | Area
    """A user's own word must come as a cell, because Excel reads some names as references."""
    x: Area
    y: Area
    colour: int | None = None
    """A position in the palette; by default the series' own."""
    dashed: bool = False
    dots: bool = False
    """Markers with no line, on a `curve` chart."""


@dataclass(frozen=True)
class Chart:
    kind: str
    """`column`, `stacked`, `bar`, `line`, or `curve` for lines over a numeric x axis."""
    title: str
    series: Sequence[Series]
    x_title: str = ""
    y_title: str = ""
    x_format: str = "General"
    y_format: str = "General"
    x_range: tuple[float | None, float | None] = (None, None)
    y_range: tuple[float | None, float | None] = (None, None)
    y_log: bool = False


def draw(workbook: Any, chart: Chart) -> Any:
    """Return the XlsxWriter chart."""
    drawn = workbook.add_chart(dict(_KINDS[chart.kind]))
    for position, series in enumerate(chart.series):
        colour = PALETTE[(position if series.colour is None else series.colour) % len(PALETTE)]
        look: dict[str, Any] = {"fill": {"color": colour}, "gap": 60}
        if series.dots:
            dot = {"type": "circle", "size": 6, "fill": {"color": colour}, "border": {"color": colour}}
            look = {"line": {"none": True}, "marker": dot}
        elif chart.kind in ("line", "curve"):
            look = {
                "line": {"color": colour, "width": 1.75, "dash_type": "dash" if series.dashed else "solid"}
            }
        name = f"={series.name}" if isinstance(series.name, Area) else series.name
        drawn.add_series({"name": name, "categories": f"={series.x}", "values": f"={series.y}", **look})
    categories = _axis(chart.x_title, chart.x_format, chart.x_range, grid=False)
    values = _axis(chart.y_title, chart.y_format, chart.y_range, grid=True)
    if chart.y_log:
        values |= {"log_base": 10, "crossing": "min"}
    # XlsxWriter names a bar chart's axes by how they lie, and Excel lists its bars from the bottom.
    drawn.set_x_axis(values if chart.kind == "bar" else categories)
    drawn.set_y_axis(categories | {"reverse": True, "crossing": "max"} if chart.kind == "bar" else values)
    drawn.set_title({"name": chart.title, "name_font": {**_SMALL, "size": 11, "color": NAVY, "bold": True}})
    drawn.set_legend({"position": "bottom", "font": _SMALL} if len(chart.series) > 1 else {"none": True})
    drawn.set_chartarea({"border": {"color": RULE}})
    return drawn


def _axis(title: str, form: str, limits: tuple[float | None, float | None], *, grid: bool) -> dict[str, Any]:
    return {
        **({"name": title, "name_font": _SMALL} if title else {}),
        "num_format": form,
        "num_font": _SMALL,
        "min": limits[0],
        "max": limits[1],
        "label_position": "low",
        "line": {"color": RULE},
        "major_gridlines": {"visible": grid, "line": {"color": RULE, "width": 0.5}},
    }
