"""Changing the text of a formula in places, and leaving the rest as it was written."""

import re
from collections.abc import Callable

from xlcredit.headless._addresses import CellRange, Place, column_number, letters
from xlcredit.headless._syntax import EDGE, TOKEN, function_name, reference_to, sheet_of


def mover(text: str) -> Callable[[int, int], str]:
    """A function that gives `text` as it reads when copied some rows down and some columns across."""
    rows: list[int] = []
    columns: list[int] = []

    def slot(edge: re.Match[str]) -> str:
        if edge[1]:
            return edge[0]
        numbers, which = (rows, 0) if edge[2].isdigit() else (columns, 1)
        numbers.append(int(edge[2]) if edge[2].isdigit() else column_number(edge[2]))
        return f"{{{which}[{len(numbers) - 1}]}}"

    def with_slots(token: re.Match[str]) -> str:
        if not token["area"]:
            return _without_slots(token[0])
        return _without_slots(token["prefix"] or "") + EDGE.sub(slot, token["area"]) + (token["spill"] or "")

    form = TOKEN.sub(with_slots, text)
    return lambda down, across: form.format(
        [row + down for row in rows], [letters(max(1, column + across)) for column in columns]
    )


def with_spills_replaced(text: str, at: Place, area_of: Callable[[Place], CellRange | None]) -> str:
    """`text` with each D1# as the plain range that `area_of` gives, or else in the form that Excel stores."""
    if "#" not in text and "ANCHORARRAY" not in text.upper():
        return text
    tokens = list(TOKEN.finditer(text))
    written = [token[0] for token in tokens]
    for index, token in enumerate(tokens):
        if not token["area"]:
            continue
        stored = 0 < index < len(tokens) - 1 and function_name(written[index - 1]) == "ANCHORARRAY("
        if not stored and not token["spill"]:
            continue
        prefix = token["prefix"] or ""
        area = area_of(reference_to(sheet_of(token), token["area"], at).area(at).corner)
        if area:
            written[index] = prefix + area.address("$" if "$" in token["area"] else "")
        else:
            written[index] = f"_xlfn.ANCHORARRAY({prefix}{token['area']})"
        if stored:
            written[index - 1] = written[index + 1] = ""
    return "".join(written)


def _without_slots(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")


def reworded(text: str, call: Callable[[str], str], name: Callable[[str], str]) -> str:
    """Return `text` with each function's name and each other name changed, unless a sheet or a link leads it."""

    def token(found: re.Match[str]) -> str:
        if found["prefix"] or not (found["call"] or found["name"]):
            return found[0]
        return f"{call(found['call'])}(" if found["call"] else name(found["name"])

    return TOKEN.sub(token, text)
