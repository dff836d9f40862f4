"""Calling our functions. Where one is filled down, its loans are put off and then taken as whole columns."""

from collections import Counter, defaultdict
from collections.abc import Hashable
from typing import Any, TypeAlias

from xlcredit.errors import MISSING, CellError
from xlcredit.headless._addresses import Place
from xlcredit.headless._grids import Value
from xlcredit.udfs._declare import FUNCTIONS

# These give one number or word for each loan, and the same one alone as among others.
PER_LOAN = frozenset({"BASEL_CAPITAL", "FICO_KW", "IFRS9_ECL", "IFRS9_STAGE", "LOAN_CLASS", "LOAN_PROVISION"})
_FEW = 100
# A formula that reads the call above it would need a round for each row.
_MOST_BATCHES = 3
NOT_YET = CellError(MISSING)
"""What a call gives while it is put off."""

_Call: TypeAlias = tuple[str, tuple[Any, ...], tuple[type, ...]]
"""A function, its arguments, and their types, which tell TRUE from 1."""


class Calls:
    def __init__(self) -> None:
        self.waiting: set[Place] = set()
        """The cells whose result is not known until `catch_up` has run."""
        self._made: Counter[str] = Counter()
        self._batches = 0
        self._answers: dict[_Call, Value] = {}
        self._put_off: dict[_Call, None] = {}

    def call(self, name: str, at: Place, arguments: tuple[Any, ...]) -> Value:
        """Return the result of a call from the cell `at`, or `NOT_YET`."""
        self._made[name] += 1
        types = tuple(map(type, arguments))
        if CellError in types:
            if self._put_off and NOT_YET in arguments:
                self.waiting.add(at)
                return NOT_YET
        elif name in PER_LOAN and list not in types:
            call = name, arguments, types
            if (answer := self._answers.get(call, NOT_YET)) is not NOT_YET:
                return answer
            if self._made[name] > _FEW and self._batches < _MOST_BATCHES:
                self._put_off[call] = None
                self.waiting.add(at)
                return NOT_YET
        result: Value = FUNCTIONS[name].call(*arguments)
        return result

    def catch_up(self) -> set[Place]:
        """Answer the calls that were put off, and return the cells that must now be calculated again."""
        alike: defaultdict[Hashable, list[_Call]] = defaultdict(list)
        for call in self._put_off:
            name, arguments, _ = call
            # Calls go together if they differ in their numbers alone.
            alike[name, *[float if type(cell) is float else cell for cell in arguments]].append(call)
        for calls in alike.values():
            answers = _together(calls[0][0], [arguments for _, arguments, _ in calls])
            self._answers.update(zip(calls, answers, strict=True))
        waiting, self.waiting, self._put_off = self.waiting, set(), {}
        self._batches += bool(waiting)
        return waiting


def _together(name: str, calls: list[tuple[Any, ...]]) -> list[Value]:
    function = FUNCTIONS[name].call
    rows = function(*(list(cells) if len(set(cells)) > 1 else cells[0] for cells in zip(*calls, strict=True)))
    if not isinstance(rows, list) or (len(rows), len(rows[0])) != (len(calls), 1):
        return [function(*arguments) for arguments in calls]
    # A loan that fails is taken alone, or its message would give its row in our column.
    return [
        function(*arguments) if isinstance(answer, CellError) else answer
        for (answer,), arguments in zip(rows, calls, strict=True)
    ]
