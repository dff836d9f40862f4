"""What is kept between calls, so that a formula that is filled down does its work once.

Each cache is bounded, and is keyed by `Range.key`. That key holds no reference to a caller's lists.
"""

from collections.abc import Callable, Hashable
from functools import lru_cache, wraps
from typing import Any, TypeVar

from xlcredit.tables.cells import Cell, Grid
from xlcredit.udfs._ranges import Range

T = TypeVar("T")
_MOST_MODELS = 16
_MOST_ANSWERS = 4096
_LARGEST_QUESTION = 5000
"""Cells in one argument. More are a whole column of loans, which is seldom asked about twice."""
_LARGEST_ANSWER = 32


def remembered(read: Callable[..., T]) -> Callable[..., T]:
    """Keep what `read` makes of some ranges, such as a parsed model. All its callers share that one object.

    Any other argument must have a `key`, as a range has.
    """
    slot_for = _slots(_MOST_MODELS)

    @wraps(read)
    def recall(*ranges: Any) -> T:
        keys = [argument.key for argument in ranges]
        if None in keys:
            return read(*ranges)
        slot: list[T] = slot_for(tuple(keys))
        if not slot:
            slot.append(read(*ranges))
        return slot[0]

    return recall


def remembered_answers(answer: Callable[[list[Range]], Cell | Grid]) -> Callable[[list[Range]], Cell | Grid]:
    """Keep a worksheet function's small results. Each caller gets rows of its own, which it may alter."""
    slot_for = _slots(_MOST_ANSWERS)

    def recall(ranges: list[Range]) -> Cell | Grid:
        keys = [r.key if r.height * r.width <= _LARGEST_QUESTION else None for r in ranges]
        if None in keys:
            return answer(ranges)
        slot: list[Cell | Grid] = slot_for(tuple(keys))
        if not slot:
            result = answer(ranges)
            if isinstance(result, list) and len(result) * len(result[0]) > _LARGEST_ANSWER:
                return result
            slot.append(result)
        kept = slot[0]
        return [row.copy() for row in kept] if isinstance(kept, list) else kept

    return recall


def _slots(size: int) -> Callable[[Hashable], list[Any]]:
    """Return a function that gives each of the last `size` keys a list, empty at first, to keep a value in."""
    return lru_cache(maxsize=size)(lambda _: [])
