"""Number formats, and the look of each role that a cell can have."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

NAVY, GREY, RULE = "#1F3864", "#595959", "#D9DEE7"
PALETTE = (NAVY, "#2A9D8F", "#E9A23B", "#C8452F", "#7A6FB0", "#8C8C8C", "#5B9BD5", "#8A5A2B")
FONT = {"font_name": "Calibri", "font_size": 10}
VERDICTS = {
    "good": {"font_color": "#17603A", "bg_color": "#DFF2E5"},
    "doubt": {"font_color": "#7F5200", "bg_color": "#FFEFD0"},
    "bad": {"font_color": "#9C1C0B", "bg_color": "#FBE0DB"},
}
# No number format hides an error, so the text is made white on white.
HIDDEN = {"font_color": "#FFFFFF", "bg_color": "#FFFFFF"}
_LINED = {"bottom": 1, "bottom_color": RULE}
_ROLES: dict[str, dict[str, object]] = {
    "plain": _LINED,
    "input": {
        "font_color": "#0000FF",
        "bg_color": "#FFF9E0",
        "border": 1,
        "border_color": RULE,
        "locked": False,
    },
    "engine": {**_LINED, "bg_color": "#EBE3F7"},
    "total": {"bold": True, "top": 1, "top_color": NAVY},
    "result": {**_LINED, "bold": True, "font_color": NAVY, "bg_color": "#E6EEF9"},
    "header": {"bold": True, "font_color": "#FFFFFF", "bg_color": NAVY, "valign": "bottom"},
    "title": {"bold": True, "font_size": 16, "font_color": NAVY},
    "heading": {"bold": True, "font_size": 12, "font_color": NAVY, "valign": "bottom"},
    "prose": {"valign": "top"},
    "note": {"font_color": GREY, "font_size": 9},
    "warning": {**VERDICTS["doubt"], "bottom": 1, "bottom_color": "#FFFFFF"},
}


@dataclass(frozen=True)
class Style:
    format: str = "General"
    role: str = "plain"
    align: str = ""
    """By default text is at the left and numbers at the right."""
    wrap: bool = False
    indent: bool = False

    @property
    def input(self) -> "Style":
        """A cell for the user to change."""
        return replace(self, role="input")

    @property
    def engine(self) -> "Style":
        """A value that xlcredit computed and the sheet cannot."""
        return replace(self, role="engine")

    @property
    def total(self) -> "Style":
        return replace(self, role="total")

    @property
    def result(self) -> "Style":
        """The figure that the sheet is for."""
        return replace(self, role="result")

    @property
    def properties(self) -> dict[str, object]:
        """As XlsxWriter names them."""
        look = {**FONT, "valign": "vcenter", **_ROLES[self.role], "num_format": self.format}
        indent = {"indent": 1} if self.indent else {}
        return {**look, "text_wrap": self.wrap, **({"align": self.align} if self.align else {}), **indent}

    def shown(self, number: float) -> str:
        """Return roughly what the cell shows, so that its column can be sized."""
        if self.format == "General":
            return f"{number:.8g}"
        places = re.search(r"\.([0#]+)", self.format)
        scale, sign = (100, "%") if "%" in self.format else (1, "")
        return f"{number * scale:,.{len(places[1]) if places else 0}f}{sign}"


def spaced(styles: Sequence[Style]) -> list[Style]:
    """Return the styles of columns side by side, with text indented where it would touch the number before it."""
    before = ["", *(style.align for style in styles)]
    return [
        replace(style, indent=True) if (left, style.align) == ("right", "left") else style
        for left, style in zip(before, styles, strict=False)
    ]


def decimals(places: int) -> Style:
    """Return the style of an amount or another number, with a thousands mark."""
    return Style("#,##0" + ("." + "0" * places if places else ""), align="right")


def percent(places: int) -> Style:
    return Style("0" + ("." + "0" * places if places else "") + "%", align="right")


TEXT = Style(align="left")
GENERAL = Style(align="right")
COUNT = decimals(0)
PERCENT = percent(2)
DATE = Style("yyyy-mm-dd", align="right")
NOTE = Style(role="note", align="left", wrap=True, indent=True)
WRAPPED = Style(align="left", wrap=True)
CENTRED = Style(align="center")
HEADING = Style(role="heading")
