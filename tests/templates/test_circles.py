"""Excel warns of a circular reference even in a branch that is not taken, where LibreOffice and calc do not."""

import re
from functools import cache
from graphlib import TopologicalSorter

import pytest
from openpyxl.utils import range_boundaries

from xlcredit.sheets import Formula
from xlcredit.templates import STANDALONE, TEMPLATES
from xlcredit.templates.building import laid_out

MENTION = re.compile(
    r"""("[^"]*")|(?:('[^']+'|\w+)!)?(\$?[A-Z]{1,2}\$?\d+(?::\$?[A-Z]{1,2}\$?\d+)?)\b|(\w+)\b(?!\()"""
)
# These take only the place of a range, and not its values.
MEASURED = re.compile(r"\b(ROWS|ROW|COLUMN)\([\w$!:' ]+\)")


def readers(book):
    """For each formula and each range that a formula mentions, what it reads."""
    formulas = {
        page.name: {
            at: placed.content.text
            for at, placed in page.cells.items()
            if isinstance(placed.content, Formula)
        }
        for page in book.pages
    }
    meanings = {**book.names, **book.named_formulas}
    graph = {}

    @cache
    def area(sheet, address):
        left, top, right, bottom = range_boundaries(address)
        if (left, top) == (right, bottom):
            return sheet, top - 1, left - 1
        inside = [
            (sheet, r, c) for r, c in formulas[sheet] if top <= r + 1 <= bottom and left <= c + 1 <= right
        ]
        graph[sheet, address] = inside
        return sheet, address

    def mentions(text, own):
        for _, sheet, address, name in MENTION.findall(MEASURED.sub("", text)):
            if address:
                yield area(sheet.strip("'") or own, address.replace("$", ""))
            elif name in meanings:
                yield from mentions(str(meanings[name]), own)

    for sheet, texts in formulas.items():
        for at, text in texts.items():
            graph[sheet, *at] = list(mentions(text, sheet))
    return graph


@pytest.mark.parametrize("edition", [TEMPLATES, STANDALONE], ids=["add-in", "standalone"])
@pytest.mark.parametrize("name", STANDALONE)
def test_no_formula_reads_itself_by_any_path(edition, name):
    graph = readers(laid_out(edition[name]))
    assert len(list(TopologicalSorter(graph).static_order())) > 100
