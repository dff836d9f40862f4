"""Turning our functions into values, so that a workbook needs no add-in."""

from functools import cache

from xlcredit.headless._addresses import CellRange, Place
from xlcredit.headless._book import OpenWorkbook, Source
from xlcredit.headless._evaluation import Evaluation
from xlcredit.headless._package import link_id, parent_of, remove
from xlcredit.headless._results import write_out, write_value
from xlcredit.headless._rewriting import with_spills_replaced
from xlcredit.headless._syntax import calls_in, names_in
from xlcredit.headless._translate import OURS

_RULE_FORMULAS = ("{*}formula", "{*}formula1", "{*}formula2", "{*}f")


def freeze(evaluation: Evaluation) -> int:
    """Freeze each formula that calls us, and return how many there were."""
    book = evaluation.book
    links: set[str] = set()

    def calls_us(text: str, sheet: str, seen: frozenset[str] = frozenset()) -> bool:
        ours = [link for name, link in calls_in(text) if name in OURS]
        links.update(ours)
        meanings = (book.definition(name, sheet) for name in names_in(text))
        texts = {meaning.text or "" for meaning in meanings if meaning is not None} - seen
        return bool(ours) or any(calls_us(meaning, sheet, seen | texts) for meaning in texts)

    @cache
    def is_ours(source: Source) -> bool:
        return calls_us(source.text(source.at), source.at.sheet)

    frozen = {at: formula for at, formula in book.formulas.items() if is_ours(formula.source)}
    write_out(book, list(frozen.values()))
    for at in frozen:
        sheet = book.sheets[at.sheet]
        for place in evaluation.spills.areas.get(at, CellRange.starting(at)).places():
            sheet.clear(place)
            value = evaluation.values[at] if place == at else evaluation.spills.cells.get(place)
            write_value(evaluation, place, sheet.cell(place.row, place.column), value, calculated=False)
    _repoint_spill_references(evaluation, set(frozen))
    for table in book.tables:
        for rule in list(
            book.package.read(table.part).iter("{*}calculatedColumnFormula", "{*}totalsRowFormula")
        ):
            if calls_us(rule.text or "", table.area.sheet):
                book.package.edit(table.part)
                parent_of(rule).attrib.pop("totalsRowFunction", "")
                remove(rule)
    # Excel keeps a hidden name for each function that it could not find.
    for name in [
        name
        for (sheet, word), name in book.names.items()
        if calls_us(name.text or "", sheet)
        or (word.removeprefix("_xludf.").upper() in OURS and word.startswith("_xludf."))
    ]:
        book.package.edit(book.part)
        remove(name)
    _drop_add_in_links(book, links)
    for section in book.root.findall("{*}definedNames") + book.root.findall("{*}externalReferences"):
        if not len(section):
            remove(section)
    return len(frozen)


def _repoint_spill_references(evaluation: Evaluation, frozen: set[Place]) -> None:
    """Replace D1# by the range that was filled, because it means nothing once D1 is a value."""
    book = evaluation.book

    def frozen_area(anchor: Place) -> CellRange | None:
        area = evaluation.spill_of(anchor)
        return area if area and area.corner in frozen else None

    readers = [
        formula
        for at, formula in book.formulas.items()
        if at not in frozen and evaluation.translations[formula.source].reads_spills
    ]
    write_out(book, readers)
    texts = [(book.part, "", name) for name in book.names.values()]
    for sheet in book.sheets.values():
        texts += [(sheet.part, sheet.name, element) for element in sheet.root.iter(*_RULE_FORMULAS)]
    for part, sheet_name, element in texts:
        text = element.text or ""
        if (repointed := with_spills_replaced(text, Place(sheet_name, 1, 1), frozen_area)) != text:
            book.package.edit(part)
            element.text = repointed


def _drop_add_in_links(book: OpenWorkbook, used_by_us: set[str]) -> None:
    """Remove links to the add-in from the end of the list. Formulas know the other links by their numbers."""
    parts = book.package.links(book.part, "externalLink")
    for number, link in reversed(list(enumerate(book.root.findall("{*}externalReferences/*"), 1))):
        part = parts.get(link_id(link), "")
        targets = " ".join(book.package.links(part, "externalLinkPath").values()).lower()
        if f"[{number}]!" not in used_by_us and "xlcredit.xlam" not in targets:
            return
        book.package.edit(book.part)
        remove(link)
        book.package.drop(book.part, part)
