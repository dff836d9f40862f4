"""The `options` argument: text such as "firth, backward=0.05", or a range of names and values."""

import re
from collections.abc import Iterable

from xlcredit._text import bare_key, choose, quoted
from xlcredit.errors import InputError, exception_for
from xlcredit.tables.cells import Cell, error_in, label
from xlcredit.udfs._ranges import Range

_YES, _NO = ("true", "yes", "on", "1"), ("false", "no", "off", "0")
# A comma starts a new option only before a word, so that 0,05 and 1,000 stay whole.
_BETWEEN = re.compile(r";|\n|,(?=\s*[^\d\s])")


class Options:
    """The options of one call. An unknown or repeated option is refused, so that none is silently ignored."""

    def __init__(self, argument: Range, known: Iterable[str]) -> None:
        self._given: dict[str, Cell] = {}
        names = list(known)
        for word, value in [] if argument.omitted else _pairs(argument, names):
            name = choose(word, names, "option")
            if name in self._given:
                raise InputError(f"The option {name} is given twice. Keep one.")
            self._given[name] = value

    def __contains__(self, name: str) -> bool:
        return name in self._given

    def __getitem__(self, name: str) -> Range:
        """An option's value, to read as any argument. It is omitted if the option is absent or stands alone."""
        return Range(f"option {name}", self._given.get(name))

    def flag(self, name: str) -> bool:
        word = bare_key(self[name].text("yes" if name in self else "no"))
        if word not in _YES + _NO:
            raise InputError(f"option {name}: {quoted(word)} is neither yes nor no.")
        return word in _YES


def wants_header(argument: Range) -> bool:
    """Whether a result that spills should have its header row, as it does by default."""
    return argument.word(("TRUE", "FALSE", "1", "0"), f"value for {argument.name}", "TRUE") in ("TRUE", "1")


def _pairs(argument: Range, names: list[str]) -> list[tuple[str, Cell]]:
    pairs: list[tuple[str, Cell]] = []
    known = set(map(bare_key, names))
    for row in argument.grid():
        for cell in row:
            if error := error_in(cell):
                raise exception_for(error, argument.name)
        if len(row) == 2 and bare_key(label(row[0])) in known and bare_key(label(row[1])) not in known:
            pairs.append((label(row[0]), row[1]))
        elif [bare_key(label(cell)) for cell in row] != ["option", "value"]:
            parts = (part.partition("=") for cell in row for part in _BETWEEN.split(label(cell)))
            pairs += [(word, value.strip() or None) for word, _, value in parts if word.strip(" ,")]
    return pairs
