"""The number formats and the blocks that every kind of model workbook has."""

import math
from importlib.metadata import version

from xlcredit import __version__
from xlcredit._text import time_now
from xlcredit.sheets import COUNT, TEXT, Book, Fact, Page, Style, Styled
from xlcredit.sheets.pages import Content

ESTIMATE = Style("0.000000", align="right")
STATISTIC = Style("0.000", align="right")
P_VALUE = Style('[<0.0001]"< 0.0001";0.0000', align="right")
_SCIENTIFIC = Style("0.000E+00", align="right")


def loan_counts(observations: float, defaults: float) -> list[Fact]:
    """Return the first two facts of a scoring model's summary."""
    return [
        Fact("Observations", observations, COUNT, "Observations", "The Data sheet accounts for every row."),
        Fact("Bad loans", defaults, COUNT),
    ]


def sign_off(page: Page) -> None:
    """Add the cells in which the developer and the validator sign."""
    page.heading("Sign-off")
    for label in ("Developed by", "Validated by", "Date", "Decision and conditions"):
        page.put(page.row, 0, label, TEXT)
        page.put(page.row - 1, 1, None, TEXT.input, span=0)


def versions(book: Book, *libraries: str) -> dict[str, str]:
    """Return the Audit sheet's lines on when, and with which software, the workbook was written."""
    return {
        "Written": time_now(),
        "xlcredit": __version__,
        "Model format": str(book.version),
        **{library: version(library) for library in ("numpy", "scipy", *libraries)},
    }


def legible(number: float, style: Style) -> Content:
    """Return a number in its style, or with an exponent if the style would hide its digits."""
    if not math.isfinite(number):
        return None
    return Styled(number, style if number == 0 or 1e-3 <= abs(number) < 1e6 else _SCIENTIFIC)
