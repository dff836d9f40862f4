"""A chart keeps a copy of its points, which previews show. It must not contradict the cells."""

from xlcredit.errors import CellError
from xlcredit.headless._addresses import A1
from xlcredit.headless._evaluation import Evaluation
from xlcredit.headless._package import Element, append, kind_of, parent_of, remove
from xlcredit.headless._scope import Scope
from xlcredit.headless._sheet import escaped
from xlcredit.headless._syntax import Call, Name, NotCalculated, Reference, parse
from xlcredit.tables.cells import Cell, label


def refresh_charts(evaluation: Evaluation) -> None:
    package = evaluation.book.package
    for part in package.parts:
        if "/charts/" in part and package.content_type(part).endswith("drawingml.chart+xml"):
            for copy in list(package.read(part).iter("{*}numCache", "{*}strCache", "{*}multiLvlStrCache")):
                if _refresh(copy, _cells(evaluation, parent_of(copy).findtext("{*}f") or "")):
                    package.edit(part)


def _cells(evaluation: Evaluation, formula: str) -> list[Cell] | None:
    """The cells of a series, or None unless it is one row or column, or a name for one or for a spill."""
    book = evaluation.book
    try:
        nodes = parse(formula, A1)
        if len(nodes) == 1 and isinstance(nodes[0], Name):
            nodes = Scope(book).meaning(nodes[0], A1)
    except NotCalculated:
        return None
    match nodes:
        case [Reference(open_ended=False) as reference]:
            area = book.area_of(reference)
        case [Call("ANCHORARRAY", [[Reference() as anchor]])]:
            area = evaluation.spill_of(anchor.area(A1).corner)
        case _:
            area = None
    if not area or min(area.height, area.width) > 1:
        return None
    return [evaluation.engine.value(at) for at in area.places()]


def _refresh(copy: Element, cells: list[Cell] | None) -> bool:
    """A copy that we cannot bring up to date is dropped, and Excel reads the cells. True if anything changed."""
    if cells is None or kind_of(copy) == "multiLvlStrCache":
        remove(copy)
        return True
    numeric = kind_of(copy) == "numCache"
    wanted = {
        index: repr(cell).removesuffix(".0") if isinstance(cell, float) else escaped(label(cell))
        for index, cell in enumerate(cells)
        if isinstance(cell, float | CellError) or (cell is not None and not numeric)
    }
    points = copy.findall("{*}pt")
    if wanted == {int(point.get("idx", 0)): point.findtext("{*}v") for point in points}:
        return False
    for old in [*points, *copy.findall("{*}ptCount"), *copy.findall("{*}extLst")]:
        remove(old)
    append(copy, "ptCount", val=str(len(cells)))
    for index, text in wanted.items():
        append(append(copy, "pt", idx=str(index)), "v").text = text
    return True
