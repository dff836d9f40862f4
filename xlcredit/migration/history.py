"""The grade of each loan at evenly spaced dates."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xlcredit import _limits
from xlcredit._arguments import typed
from xlcredit._arrays import Bools, Floats, Ints, checked_count, shape_of, sums_by
from xlcredit._display import Summarised, frame
from xlcredit._text import counted
from xlcredit.errors import InputError
from xlcredit.migration.counts import OLDEST, MoveCounts
from xlcredit.migration.default_grades import named_default
from xlcredit.migration.grades import REPAID, UNSEEN, WITHDRAWN, GradeScale, checked_grades
from xlcredit.migration.periods import period_numbers
from xlcredit.migration.semimarkov import UNKNOWN_AGE

if TYPE_CHECKING:
    from pandas import DataFrame

Panel = NDArray[np.int8]
_MOST_RESAMPLED_MOVES = 2_000_000_000


@typed
@dataclass(frozen=True, eq=False)
class History(Summarised):
    """The grade of each loan at evenly spaced dates. Make one with `from_long` or `from_wide`.

    A move is counted only between two successive dates that both have a grade.

    Attributes:
        grades: The names of the grades, best first.
        panel: A row for each date and a column for each loan. It holds positions in `grades`, or -1 (not
            seen), -2 (withdrawn) or -3 (repaid).
        default_grades: The default grades, where they are not called D, Default or Loss.

    Example:
        >>> from xlcredit.migration import History
        >>> History.from_long([7, 7, 7], ["2025-03-31", "2025-06-30", "2025-12-31"], ["A", "B", "D"])
        <History: 1 loan, 4 dates, 3 grades>
    """

    grades: tuple[str, ...]
    panel: Panel
    default_grades: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        _limits.check_limit(len(self.grades), _limits.GRADES, "grades")
        object.__setattr__(self, "grades", checked_grades(self.grades))
        named_default(self.grades, self.default_grades)
        dimensions = len(shape_of(self.panel, "panel"))
        panel = np.asarray(self.panel)
        if dimensions != 2 or panel.dtype.kind not in "iu" or not panel.size:
            raise InputError(
                "panel must hold whole numbers, with a row for each date and a column for each loan."
            )
        if panel.min() < REPAID or panel.max() >= len(self.grades):
            raise InputError("panel must hold positions in grades, or -1, -2 or -3 where there is no grade.")
        check_size(*panel.shape)
        object.__setattr__(self, "panel", np.ascontiguousarray(panel, np.int8))

    @classmethod
    @typed
    def from_wide(cls, table: ArrayLike, grades: Sequence[str] = ()) -> "History":
        """Return the history in a table that has a row for each loan and a column for each date.

        Args:
            table: The names of grades, with the oldest date first.
            grades: The grades, best first. By default, those in the table.
        """
        names = np.asarray(table, dtype=object)
        if names.ndim != 2:
            raise InputError("table must have a row for each loan and a column for each date.")
        found, codes = _coded(names.T.ravel(), grades)
        return cls(found, codes.reshape(names.T.shape))

    @classmethod
    @typed
    def from_long(
        cls, loan_id: ArrayLike, period: ArrayLike, grade: ArrayLike, grades: Sequence[str] = ()
    ) -> "History":
        """Return the history in three columns, whose rows may come in any order.

        Args:
            loan_id: The loan of each row.
            period: Evenly spaced dates, such as month ends. Or whole numbers, in which successive dates
                differ by 1.
            grade: The loan's grade at that date.
            grades: The grades, best first. By default, those that occur.
        """
        loans, ids = _factorised(loan_id)
        found, codes = _coded(grade, grades)
        if loans.shape != codes.shape or not loans.size:
            raise InputError("loan_id, period and grade must be columns of one length.")
        if loans.min() < 0:
            raise InputError(f"loan_id[{loans.argmin()}] is blank. Fill it in, or leave the row out.")
        slots = period_numbers(period, loans)
        check_size(int(slots.max()) + 1, len(ids))
        panel = np.full((slots.max() + 1, len(ids)), UNSEEN, np.int8)
        panel[slots, loans] = codes
        for row in np.flatnonzero(panel[slots, loans] != codes):
            when = np.asarray(period, dtype=object)[row]
            raise InputError(f"Loan {ids[loans[row]]} has two grades in period {when}. Keep one.")
        return cls(found, panel)

    @property
    def loans(self) -> int:
        """The number of loans."""
        return int(self.panel.shape[1])

    def take(self, loans: Bools | Ints) -> "History":
        """Return the history of some of the loans.

        Args:
            loans: Their positions, or True or False for each loan.
        """
        try:
            return replace(
                self, panel=self.panel[:, loans if isinstance(loans, slice) else np.asarray(loans)]
            )
        except (IndexError, ValueError):
            raise InputError(
                f"loans must pick one or more of the {self.loans:,} loans: by position, or with True or False for each."
            ) from None

    def coarsened(self, step: int) -> "History":
        """Return the history with longer periods. A default between two dates is carried to the later one.

        Args:
            step: Keep one date in this many, counting back from the last.
        """
        step = checked_count(step, "step", 1)
        if step == 1:
            return self
        first = (len(self.panel) - 1) % step
        coarse = self.panel[first::step].copy()
        # The three codes for "no grade" index the padding from its end.
        default = np.pad(named_default(self.grades, self.default_grades), (0, 3))
        for date in range(first + 1, len(self.panel)):
            end = coarse[(date - first + step - 1) // step]
            fell = default[self.panel[date]] & ~default[self.panel[date - 1]] & ~default[end]
            end[fell] = self.panel[date, fell]
        return replace(self, panel=coarse)

    def without_unseen_grades(self) -> "History":
        """Without the grades that no loan has at any date. Default is kept."""
        kept = named_default(self.grades, self.default_grades)
        for codes in self.panel:
            kept[codes[codes >= 0]] = True
        recoded = np.array([*(kept.cumsum() - 1), REPAID, WITHDRAWN, UNSEEN], np.int8)
        return replace(self, grades=tuple(compress(self.grades, kept)), panel=recoded[self.panel])

    def latest(self, tail: Ints | None = None) -> tuple[Panel, Ints]:
        """Each loan's code at the last date, and its age in that grade or UNKNOWN_AGE.

        A stay that began out of sight has an unknown age. But once it has been watched for as long as a fit's
        `tail`, its exact age makes no difference, and the time watched is given.
        """
        last = self.panel[-1]
        watched, known = deque(self._clocks(len(self.panel)), maxlen=1)[0]
        if tail is not None:
            known = known | (watched >= tail[np.maximum(last, 0)])
        return last, np.where(known & (last >= 0), watched, UNKNOWN_AGE)

    def departures(self) -> Floats:
        """`[grade, kind]`: how many loans were next withdrawn, repaid, or not seen. All three are censored."""
        size = len(self.grades)
        found = np.zeros((size, -REPAID))
        for before, after in zip(self.panel, self.panel[1:], strict=False):
            left = np.flatnonzero((before >= 0) & (after < 0))
            cells = before[left].astype(np.intp) * -REPAID + after[left] - REPAID
            found += sums_by(cells, None, found.size).reshape(found.shape)
        return found[:, [code - REPAID for code in (WITHDRAWN, REPAID, UNSEEN)]]

    def counts(self) -> MoveCounts:
        """Return the counts of moves, from which every estimate is made."""
        kinds, counts = [np.zeros(0, np.intp)], [np.zeros(0, np.intp)]
        for period, (_, moves) in enumerate(self._moves()):
            tally = np.bincount(moves)
            seen = np.flatnonzero(tally)
            kinds.append(seen + period * np.prod(self._kinds))
            counts.append(tally[seen])
        return self._counted(np.concatenate(kinds), np.concatenate(counts).astype(float))

    def resampled(self, samples: int, seed: int) -> Iterator[MoveCounts]:
        """The counts of bootstrap samples of the loans. Loans with the same path are drawn together."""
        paths = np.ascontiguousarray(self.panel.T).view(f"V{len(self.panel)}").ravel()
        _, first, copies = np.unique(paths, return_index=True, return_counts=True)
        work = samples * len(first) * len(self.panel)
        _limits.check_limit(work, _MOST_RESAMPLED_MOVES, "moves to resample", "Ask for fewer samples.")
        walked = list(self.take(first)._moves())
        path = np.concatenate([np.flatnonzero(moved) for moved, _ in walked])
        every = [moves + period * int(np.prod(self._kinds)) for period, (_, moves) in enumerate(walked)]
        kinds, kind = np.unique(np.concatenate(every), return_inverse=True)
        random = np.random.default_rng(seed)
        for _ in range(samples):
            drawn = random.multinomial(self.loans, copies / self.loans)
            yield self._counted(kinds, sums_by(kind, drawn[path], len(kinds)))

    @property
    def _kinds(self) -> tuple[int, int, int, int]:
        """The shape by which a move is numbered: grade, age, whether the age is known, and next grade."""
        return len(self.grades), OLDEST + 1, 2, len(self.grades)

    def _counted(self, kinds: Ints, count: Floats) -> MoveCounts:
        period, grade, age, known, to = np.unravel_index(kinds, (len(self.panel), *self._kinds))
        return MoveCounts(self.grades, period, grade, age, known, to, count, self.default_grades)

    def _moves(self) -> Iterator[tuple[Bools, Ints]]:
        """For each period, which loans have a grade at both ends, and the number of each one's move."""
        clocks = self._clocks(len(self.panel) - 1)
        for (watched, known), before, after in zip(clocks, self.panel, self.panel[1:], strict=False):
            moved = (before >= 0) & (after >= 0)
            state = (before.astype(np.int16) * (OLDEST + 1) + np.minimum(watched, OLDEST)) * 2 + known
            yield moved, (state.astype(np.int32) * len(self.grades) + after)[moved]

    def _clocks(self, dates: int) -> Iterator[tuple[Ints, Bools]]:
        """At each date, how long each stay has been watched, and whether that is from its beginning."""
        watched, known = np.zeros(self.loans, np.int16), np.zeros(self.loans, bool)
        new = np.ones(self.loans, bool)
        yield watched, known
        for before, now in zip(self.panel, self.panel[1:dates], strict=False):
            new &= before == UNSEEN
            same = now == before
            watched = (watched + 1) * same
            known = (known & same) | (~same & (new | (before != UNSEEN)))
            yield watched, known

    def summary(self) -> "DataFrame":
        """Return the number of loans in each grade (column) at each date (row)."""
        loans = np.array([np.bincount(codes[codes >= 0], minlength=len(self.grades)) for codes in self.panel])
        return frame(dict(zip(self.grades, loans.T, strict=True)), range(len(loans)), "date")

    def _headline(self) -> str:
        sizes = (self.loans, "loan"), (len(self.panel), "date"), (len(self.grades), "grade")
        return ", ".join(counted(*size) for size in sizes)


def counts_of(source: MoveCounts | History) -> MoveCounts:
    """Return the counts of moves, whether they or their history were given."""
    return source.counts() if isinstance(source, History) else source


def check_size(dates: int, loans: int) -> None:
    advice = "Look for a mistyped date, or leave out the oldest."
    _limits.check_limit(dates - 1, _limits.HORIZON, "periods in the history", advice)
    _limits.check_limit(dates * loans, _limits.HISTORY_CELLS, "loans times dates in the history", advice)


def _factorised(values: Any) -> tuple[Ints, Any]:
    import pandas as pd

    if len(shape_of(values, "loan_id and grade")) != 1:
        raise InputError("loan_id and grade must each be one column.")
    codes, distinct = pd.factorize(values if hasattr(values, "dtype") else np.array(values, dtype=object))
    return codes, distinct


def _coded(names: Any, grades: Sequence[str]) -> tuple[tuple[str, ...], Panel]:
    codes, distinct = _factorised(names)
    scale = GradeScale.of(list(map(str, distinct)), grades)
    return scale.grades, np.array([*(scale.code(str(name)) for name in distinct), UNSEEN], np.int8)[codes]
