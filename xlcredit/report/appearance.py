"""Finds changes to how a report looks: formats, and what is hidden, covered or drawn.

The right value in a cell is worth little if the reader sees another. A program that only opens and saves the file
may write these things in its own way, so each is compared by its meaning.
"""

import posixpath
import re
import zipfile
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

from lxml import etree
from openpyxl.utils import range_boundaries

from xlcredit._text import counted
from xlcredit.sheets import Area, Page
from xlcredit.sheets.areas import letters
from xlcredit.sheets.styles import VERDICTS

Change = tuple[str, str]
"""A place, and what is wrong there."""
_PARSER = etree.XMLParser(resolve_entities=False, no_network=True, huge_tree=True)
_PLOTS = {
    "column": "barChart",
    "stacked": "barChart",
    "bar": "barChart",
    "line": "lineChart",
    "curve": "scatterChart",
}
_HOUSE_FORMATS = re.compile(r"general|#,##0(\.0+)?|0(\.0+)?%|0\.0000##")
_ROW = re.compile(rb"<(?:\w+:)?row [^>]*>")
_DATA = re.compile(rb"<((?:\w+:)?sheetData)[ >].*</\1>", re.DOTALL)
_LOWEST_ROW, _NARROWEST_COLUMN, _SMALLEST_TYPE, _LEAST_CONTRAST = 6, 3, 6, 0.25


class SealedChart(NamedTuple):
    title: str
    plot: str
    references: list[str]
    """The ranges of each series' categories and values, in order."""
    limits: list[float]
    """The fixed ends of its axes, in rising order."""


def sealed_charts(page: Page) -> list[SealedChart]:
    return [
        SealedChart(
            chart.title,
            _PLOTS[chart.kind],
            [_reference(str(area)) for series in chart.series for area in (series.x, series.y)],
            sorted(float(limit) for limit in (*chart.x_range, *chart.y_range) if limit is not None),
        )
        for _, charts in page.charts
        for chart in charts
    ]


def format_change(shown: str, sealed: str | None, *, is_text: bool) -> str:
    """Say how a cell's number format differs, or return "". Format 1 sealed none, so any of the house's will do."""
    plain = re.sub(r"\\|\[\$-\w+\]", "", shown).lower()
    # Only a format with a section for text can change how text shows.
    harmless = is_text and (plain == "@" or not re.search("[;@]", plain))
    if harmless or (_HOUSE_FORMATS.fullmatch(plain) if sealed is None else plain == sealed.lower()):
        return ""
    return f"its number format is now {shown}" + ("." if sealed is None else f"; it was {sealed}.")


def is_illegible(cell: Any) -> bool:
    """Tell whether a cell's type is too small to read, or too close in colour to its background."""
    ground = _brightness(cell.fill.fgColor, 1) if getattr(cell.fill, "fill_type", None) else 1
    return bool(
        (cell.font.sz or 10) < _SMALLEST_TYPE
        or abs(_brightness(cell.font.color, 0) - ground) < _LEAST_CONTRAST
    )


class DrawnParts:
    """The parts of a workbook that hold no cells."""

    def __init__(self, file: zipfile.ZipFile) -> None:
        self._file = file
        (main,) = (part for part, kind in self._related("").values() if kind == "officeDocument")
        related = self._related(main)
        self._sheets = {
            sheet.get("name"): (related[_relation(sheet)][0], sheet.get("state", "visible"))
            for sheet in self._xml(main).iter("{*}sheet")
        }
        styles = self._xml(next(part for part, kind in related.values() if kind == "styles"))
        self._looks = styles.findall("{*}dxfs/{*}dxf")

    def changes(
        self, sheet: str, filled: Collection[tuple[int, int]], charts: list[SealedChart] | None
    ) -> Iterator[Change]:
        """Yield what hides, covers or adds to the `filled` cells of a sheet. `charts` are None if none were sealed."""
        part, state = self._sheets[sheet]
        if state != "visible":
            yield sheet, "the sheet is hidden."
        content = self._file.read(part)
        root = etree.fromstring(_DATA.sub(b"", content), _PARSER)
        yield from _hidden(sheet, content, root, filled)
        for merged in root.iter("{*}mergeCell"):
            left, top, right, bottom = (
                int(edge or 1) - 1 for edge in range_boundaries(merged.get("ref", ""))
            )
            if covered := _covered(filled, top, left, bottom, right, spare_corner=True):
                yield _place(sheet, covered), "it is covered by merged cells."
        for rules in root.iter("{*}conditionalFormatting"):
            if not all(map(self._is_ours, rules.iter("{*}cfRule"))):
                yield (
                    f"{sheet}!{rules.get('sqref', '')}",
                    "a conditional format that is not the report's changes its look.",
                )
        found: list[tuple[str, SealedChart]] = []
        for drawing, kind in self._related(part).values():
            if kind == "drawing":
                yield from self._drawn(sheet, drawing, filled, found)
            elif kind in ("comments", "image", "ctrlProp", "oleObject", "control"):
                yield sheet, "a note, a picture or a control has been added."
        if charts is not None:
            yield from _chart_changes(sheet, found, charts)

    def _drawn(
        self, sheet: str, part: str, filled: Collection[tuple[int, int]], found: list[tuple[str, SealedChart]]
    ) -> Iterator[Change]:
        related = self._related(part)
        for anchor in self._xml(part):
            start, end = (_corner(anchor, name) for name in ("from", "to"))
            corner = start or (0, 0)
            covered = _covered(filled, *corner, *(end or corner))
            charts = list(anchor.iter("{*}chart"))
            if not charts or anchor.find(".//{*}sp") is not None:
                yield (
                    _place(sheet, covered or corner),
                    "a text box, a shape or a picture has been put over the sheet here.",
                )
            elif covered:
                yield _place(sheet, covered), "a chart has been moved over it."
            for chart in charts:
                found.append((_place(sheet, corner), _chart(self._xml(related[_relation(chart)][0]))))

    def _is_ours(self, rule: Any) -> bool:
        if rule.get("type") == "colorScale":
            return all(_brightness_of(colour.get("rgb", "000000")) > 0.5 for colour in rule.iter("{*}color"))
        if rule.get("type") != "expression" or rule.get("dxfId") is None:
            return False
        look = self._looks[int(rule.get("dxfId"))]
        colours = {f"#{e.get('rgb', '')[-6:].upper()}" for e in look.iter("{*}color", "{*}bgColor")}
        formats = (e.get("formatCode", "").lower() for e in look.iter("{*}numFmt"))
        return colours in [set(verdict.values()) for verdict in VERDICTS.values()] and {*formats} <= {
            "general"
        }

    def _xml(self, part: str) -> Any:
        return etree.fromstring(self._file.read(part), _PARSER)

    def _related(self, part: str) -> Mapping[str, tuple[str, str]]:
        """Return the parts that one refers to, by id, each with its kind."""
        folder, name = posixpath.split(part)
        rels = posixpath.join(folder, "_rels", f"{name}.rels")
        return {
            link.get("Id"): (
                posixpath.normpath(posixpath.join("/", folder, link.get("Target"))).lstrip("/"),
                link.get("Type").rpartition("/")[2],
            )
            for link in (self._xml(rels) if rels in self._file.namelist() else ())
        }


def _hidden(sheet: str, content: bytes, root: Any, filled: Collection[tuple[int, int]]) -> Iterator[Change]:
    rows, columns = {row + 1 for row, _ in filled}, {column + 1 for _, column in filled}
    hidden = []
    for tag in _ROW.findall(content):
        if b"hidden" in tag or b"ht=" in tag:
            given = {name.decode(): value.decode() for name, value in re.findall(rb'(\w+)="([^"]*)"', tag)}
            if int(given.get("r", 0)) in rows and _is_hidden(given, "ht", _LOWEST_ROW):
                hidden.append(int(given["r"]))
    if filtered := _filtered(root, hidden):
        yield (
            sheet,
            f"a filter hides {counted(len(filtered), 'row')}. To clear it in Excel, choose Data > Clear on that "
            "sheet, and save the report.",
        )
    for first, last in _runs([row for row in hidden if row not in filtered]):
        yield f"{sheet}!{first}:{last}", "the row is hidden." if first == last else "the rows are hidden."
    for defaults in root.iter("{*}sheetFormatPr"):
        if (
            defaults.get("zeroHeight") in ("1", "true")
            or float(defaults.get("defaultRowHeight", 15)) < _LOWEST_ROW
        ):
            yield sheet, "its rows are hidden by default."
    for column in root.iter("{*}col"):
        numbers = sorted(n for n in columns if int(column.get("min")) <= n <= int(column.get("max")))
        if numbers and _is_hidden(column.attrib, "width", _NARROWEST_COLUMN):
            yield f"{sheet}!{letters(numbers[0] - 1)}:{letters(numbers[-1] - 1)}", "the column is hidden."


def _filtered(root: Any, hidden: list[int]) -> set[int]:
    """Return those of the hidden rows that lie under a filter which is in use."""
    found = root.find("{*}autoFilter")
    if found is None or found.find("{*}filterColumn/*") is None:
        return set()
    _, header, _, last = range_boundaries(found.get("ref", ""))
    return {row for row in hidden if (header or 1) < row <= (last or row)}


def _is_hidden(given: Mapping[str, str], size: str, least: float) -> bool:
    return given.get("hidden") in ("1", "true") or float(given.get(size, least)) < least


def _runs(numbers: list[int]) -> Iterator[tuple[int, int]]:
    present = set(numbers)
    starts, ends = ([n for n in numbers if n + step not in present] for step in (-1, 1))
    return zip(starts, ends, strict=True)


def _covered(
    filled: Collection[tuple[int, int]],
    top: int,
    left: int,
    bottom: int,
    right: int,
    *,
    spare_corner: bool = False,
) -> tuple[int, int] | None:
    if (bottom - top + 1) * (right - left + 1) > len(filled):
        inside = sorted(at for at in filled if top <= at[0] <= bottom and left <= at[1] <= right)
    else:
        inside = [(r, c) for r in range(top, bottom + 1) for c in range(left, right + 1) if (r, c) in filled]
    return next((at for at in inside if not (spare_corner and at == (top, left))), None)


def _corner(anchor: Any, name: str) -> tuple[int, int] | None:
    row, column = (anchor.findtext(f"{{*}}{name}/{{*}}{part}") for part in ("row", "col"))
    if row is None or column is None:
        return None
    # Programs round a drawing's lower edge in their own ways, so its last row does not count.
    return int(row) - (name == "to"), int(column)


def _chart(root: Any) -> SealedChart:
    title = "".join(text.text or "" for text in root.findall("{*}chart/{*}title//{*}t"))
    plots = [
        etree.QName(plot).localname for plot in root.find(".//{*}plotArea") if str(plot.tag).endswith("Chart")
    ]
    parts = root.iter("{*}cat", "{*}val", "{*}xVal", "{*}yVal")
    references = [_reference(part.findtext(".//{*}f") or "typed values") for part in parts]
    limits = sorted(float(limit.get("val")) for limit in root.iter("{*}min", "{*}max"))
    bent = root.find(".//{*}logBase") is not None or any(
        o.get("val") == "maxMin" for o in root.iter("{*}orientation")
    )
    drawn_on = root.find("{*}userShapes") is not None
    return SealedChart(title, " ".join(plots) + " altered" * (bent or drawn_on), references, limits)


def _chart_changes(
    sheet: str, found: list[tuple[str, SealedChart]], sealed: list[SealedChart]
) -> Iterator[Change]:
    missing = [chart for chart in sealed if chart not in [now for _, now in found]]
    words = {"title": "title", "plot": "kind or scale", "references": "data", "limits": "axis"}
    for place, chart in found:
        if chart in sealed:
            continue
        if not missing:
            yield place, "a chart has been added."
            continue
        twin = next((old for old in missing if old.title == chart.title), missing[0])
        missing.remove(twin)
        changed = " and ".join(
            word for name, word in words.items() if getattr(chart, name) != getattr(twin, name)
        )
        yield place, f'the chart "{twin.title}" has a changed {changed}.'
    yield from ((sheet, f'the chart "{chart.title}" is missing.') for chart in missing)


def _relation(element: Any) -> str:
    return str(next(value for name, value in element.attrib.items() if name.endswith("}id")))


def _reference(text: str) -> str:
    return re.sub(r"[$']", "", text)


def _place(sheet: str, at: tuple[int, int]) -> str:
    return f"{sheet}!{Area(sheet, *at).here}"


def _brightness(colour: Any, otherwise: float) -> float:
    if colour is None:
        return otherwise
    if colour.type == "rgb":
        return _brightness_of(colour.rgb)
    # Of the themes' and the palette's colours, only the whites and the blacks are the same everywhere.
    known = {"theme": {0: 1.0, 1: 0.0, 2: 0.9}, "indexed": {0: 0.0, 1: 1.0, 8: 0.0, 9: 1.0}}
    base = known.get(colour.type, {}).get(colour.value, otherwise)
    return float(base + colour.tint * (1 - base if colour.tint > 0 else base))


def _brightness_of(rgb: str) -> float:
    red, green, blue = (int(rgb[-6:][at : at + 2], 16) / 255 for at in (0, 2, 4))
    return 0.3 * red + 0.59 * green + 0.11 * blue
