"""Calling our functions. Where one is filled down, its loans are taken together, as whole columns."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from typing import Any, TypeAlias

from xlcredit.errors import MISSING, CellError
from xlcredit.headless._addresses import Place
from xlcredit.headless._grids import Value
from xlcredit.udfs._declare import FUNCTIONS

# These give one number or word for each loan, and the same one alone as among others.
PER_LOAN = frozenset({"BASEL_CAPITAL", "FICO_KW", "IFRS9_ECL", "IFRS9_STAGE", "LOAN_CLASS", "LOAN_PROVISION"})
FEW = 100
"""So many calls are made one by one."""
_ONE_LOAN = frozenset({float, str, bool, type(None)})
# A formula that reads the call above it would need a round for each row.
_MOST_BATCHES = 3
NOT_YET = CellError(MISSING)
"""What a call gives while it is put off."""

_Call: TypeAlias = tuple[str, tuple[Any, ...], tuple[type, ...]]
"""A function, its arguments, and their types, which tell TRUE from 1."""


class Calls:
    """Makes the calls of worksheet functions for one workbook.

    A call costs about as much for one loan as for a thousand. So after the first few, a call is put off, and
    its cell is calculated again once `catch_up` has answered all such calls together.
    """

    def __init__(self) -> None:
        self.waiting: set[Place] = set()
        """The cells whose result is not known until `catch_up` has run."""
        self._made: Counter[str] = Counter()
        self._batches = 0
        self._answers: dict[_Call, Value] = {}
        """None stands for a call that could not be answered among others, and must be made alone."""
        self._put_off: list[_Call] = []

    def call(self, name: str, at: Place, arguments: tuple[Any, ...]) -> Value:
        """Return the result of a call from the cell `at`, or `NOT_YET`."""
        types = tuple(map(type, arguments))
        if name in PER_LOAN and _ONE_LOAN.issuperset(types):
            call = name, arguments, types
            if (answer := self._answers.get(call)) is not None:
                return answer
            self._made[name] += 1
            if call not in self._answers and self._made[name] > FEW and self._batches < _MOST_BATCHES:
                self._put_off.append(call)
                self.waiting.add(at)
                return NOT_YET
        elif self._put_off and NOT_YET in arguments:
            self.waiting.add(at)
            return NOT_YET
        result: Value = FUNCTIONS[name].call(*arguments)
        return result

    def expect(self, name: str, calls: Iterable[tuple[Any, ...]]) -> None:
        """Work out the answers to calls that are likely to come."""
        if name in PER_LOAN:
            typed = ((name, arguments, tuple(map(type, arguments))) for arguments in calls)
            self._answer(call for call in typed if _ONE_LOAN.issuperset(call[2]))

    def catch_up(self) -> set[Place]:
        """Answer the calls that were put off, and return the cells that must now be calculated again."""
        self._answer(self._put_off)
        waiting, self.waiting, self._put_off = self.waiting, set(), []
        self._batches += bool(waiting)
        return waiting

    def _answer(self, calls: Iterable[_Call]) -> None:
        alike: defaultdict[Hashable, list[_Call]] = defaultdict(list)
        for call in dict.fromkeys(calls):
            name, arguments, _ = call
            # Calls go together if they differ in their numbers alone.
            alike[name, *[float if type(cell) is float else cell for cell in arguments]].append(call)
        for group in alike.values():
            answers = _together(group[0][0], [arguments for _, arguments, _ in group])
            self._answers.update(zip(group, answers, strict=True))


def _together(name: str, calls: list[tuple[Any, ...]]) -> list[Value]:
    """Return each call's answer, from one call on whole columns. None means that it must be made alone."""
    columns = [list(cells) if len(set(cells)) > 1 else cells[0] for cells in zip(*calls, strict=True)]
    rows = FUNCTIONS[name].call(*columns) if len(calls) > 1 else None
    if not isinstance(rows, list) or (len(rows), len(rows[0])) != (len(calls), 1):
        return [None] * len(calls)
    # The message of an error would give the loan's row in our column.
    return [None if isinstance(answer, CellError) else answer for (answer,) in rows]
