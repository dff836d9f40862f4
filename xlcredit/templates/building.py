"""From a template's builder to a workbook in which every formula has its value."""

import datetime as dt
import importlib
from dataclasses import replace

from xlcredit.headless import calculate
from xlcredit.sheets import Book, to_bytes
from xlcredit.templates import FUNCTIONS_WORKBOOK, Template

FORMAT_VERSION = 1
# A fixed date, so that building again changes a file only if its content has changed.
_CREATED = dt.datetime(2026, 1, 1)


def laid_out(template: Template) -> Book:
    """Return the template in memory. Its builder is the module with its name, and serves both editions."""
    book = Book(template.title, "template", FORMAT_VERSION, needs_add_in=not template.standalone)
    builder = importlib.import_module(f"xlcredit.templates.{template.name.replace('-', '_')}")
    builder.lay_out(book, template.summary)
    if template.standalone:
        for placed in (placed for page in book.pages for placed in page.cells.values()):
            if placed.style.role == "engine":
                placed.style = replace(placed.style, role="plain")
    return book


def build(template: Template) -> bytes:
    """Return the finished file. In a standalone edition, the engine's fits and simulations become values."""
    content = to_bytes(laid_out(template), _CREATED)
    if template is FUNCTIONS_WORKBOOK:
        # calc knows no LAMBDA, so the builder gives each formula its value.
        return content
    calculation = calculate(content, freeze=template.standalone)
    if calculation.errors:
        raise ArithmeticError("\n".join(map(str, calculation.errors[:20])))
    return calculation.content
