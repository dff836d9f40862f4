"""The ribbon's help, as a workbook: it needs no browser and no network, and opens when the engine is broken."""

from itertools import groupby

import xlcredit.udfs  # noqa: F401 - importing it fills FUNCTIONS
from xlcredit import __version__
from xlcredit.excel.modules import WHY, WHY_SUMMARY
from xlcredit.sheets import TEXT, Book, Page, to_bytes
from xlcredit.sheets.styles import WRAPPED
from xlcredit.udfs._declare import FUNCTIONS, Function

_COLUMNS = (TEXT, WRAPPED)
_WIDTHS = (24, 84)
_USING = (
    "Type = and a function's name, then press the fx button for help on each argument. Arguments in [brackets] "
    "may be left out.",
    "Give a whole column in place of a cell, and the results fill the cells below. That is far quicker than "
    "filling a formula down. In Excel 2016 and 2019, select the cells first and enter with Ctrl+Shift+Enter.",
    "The examples have commas between arguments. With some regional formats, such as Arabic (Kuwait), Excel wants "
    "semicolons: =BASEL_CAPITAL(1%; 45%; 100000).",
    "To send a workbook to someone without the add-in, click Copy for regulator.",
)
_ERRORS = (
    (WHY, f"={WHY}(cell). {WHY_SUMMARY} The button Explain this error says the same."),
    ("#VALUE!", "A value is of the wrong kind, such as text for a number, or the engine is not running."),
    ("#NUM!", "A number is out of range, or the data cannot support the estimate."),
    ("#N/A", "Something required is blank, or a name is unknown."),
    ("#NAME?", "The add-in is not loaded. Open xlcredit doctor from the Start menu."),
    ("#SPILL!", "The result needs more room. Clear the cells below and to the right."),
)


def build_help() -> bytes:
    book = Book("xlcredit help", "help", 1)
    start = book.page("Start", book.title, f"Version {__version__}", widths=_WIDTHS)
    details = book.page("Arguments", "Functions and their arguments", widths=_WIDTHS)
    for paragraph in _USING:
        start.text(paragraph)
    start.heading("Errors")
    start.table(["Shown", "Meaning"], _ERRORS, _COLUMNS)
    functions = sorted(FUNCTIONS.values(), key=lambda function: (function.topic, function.name))
    for topic, group in groupby(functions, lambda function: function.topic):
        start.heading(topic)
        start.table(["Function", "Returns"], [(f.name, f.summary) for f in group], _COLUMNS)
    for function in functions:
        _describe(details, function)
    return to_bytes(book)


def _describe(page: Page, function: Function) -> None:
    page.heading(function.name)
    for paragraph in (f"={function.syntax}", function.summary, *function.details.split("\n\n")):
        if paragraph.strip():
            page.text(" ".join(paragraph.replace("`", "").split()))
    page.table(["Argument", "Meaning"], [(a.name, a.help) for a in function.arguments], _COLUMNS)
