"""A formula for the engine, with gaps that are filled for each cell that it is used in."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from string import Formatter
from typing import TypeAlias

from xlcredit.headless._addresses import CellRange, Place
from xlcredit.headless._syntax import NotCalculated

_LONGEST = 1_000_000
_GAP_LENGTH = 20


@dataclass(slots=True)
class Surroundings:
    """What a formula's text may depend on besides its own words."""

    at: Place
    last_row: int
    """The last row with anything in it, in the whole columns that the formula reads."""
    blank_rows: int
    """How many of the blank rows under `last_row` the formula is shown."""
    spill_of: Callable[[Place], CellRange | None]


Piece: TypeAlias = str | Callable[[Surroundings], str]


@dataclass(frozen=True)
class Code:
    pieces: tuple[Piece, ...] = ()
    many: bool = False
    """True if the result may be more than one cell."""
    cut_short: bool = False
    """True if it reads a whole column without most of its blank rows, and they could matter."""

    def text(self, around: Surroundings) -> str:
        return "".join([piece if isinstance(piece, str) else piece(around) for piece in self.pieces])


def joined(parts: Iterable[Code | Piece], many: bool | None = None) -> Code:
    """Join parts into one code. Unless `many` says otherwise, it may be an array if any part may."""
    codes = [part if isinstance(part, Code) else Code((part,)) for part in parts]
    pieces: list[Piece] = []
    for piece in (piece for code in codes for piece in code.pieces):
        if isinstance(piece, str) and pieces and isinstance(last := pieces[-1], str):
            pieces[-1] = last + piece
        else:
            pieces.append(piece)
    if sum(len(piece) if isinstance(piece, str) else _GAP_LENGTH for piece in pieces) > _LONGEST:
        raise NotCalculated("it is too long or too deeply nested. Split it over several cells.")
    many = any(code.many for code in codes) if many is None else many
    return Code(tuple(pieces), many, any(code.cut_short for code in codes))


def filled(form: str, *arguments: Code, many: bool | None = None) -> Code:
    """A form such as "SUM({0},{1})", with its arguments put in."""
    parts = Formatter().parse(form)
    return joined(
        (part for text, slot, _, _ in parts for part in (text, arguments[int(slot)] if slot else "")), many
    )


def slots(count: int) -> str:
    """Return the gaps for so many further arguments, such as ",{0},{1}" for two."""
    return "".join(f",{{{n}}}" for n in range(count))
