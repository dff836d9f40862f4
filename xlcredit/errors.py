"""What can go wrong, as exceptions for programs and as values for cells."""

from collections.abc import Iterable
from dataclasses import dataclass

__all__ = [
    "CellError",
    "InputError",
    "MissingError",
    "OutputError",
    "Problem",
    "RangeError",
    "RowsError",
    "XlcreditError",
]

WRONG_KIND = "#VALUE!"
OUT_OF_RANGE = "#NUM!"
MISSING = "#N/A"
_PROBLEMS_SHOWN = 200


@dataclass(frozen=True)
class CellError:
    """An Excel error such as `#NUM!`, with the reason that `XLCREDIT_WHY` shows."""

    code: str
    message: str = ""

    def __str__(self) -> str:
        return f"{self.code} {self.message}".strip()


class XlcreditError(Exception):
    """The root of every exception raised on purpose. Its message is fit to show to a user."""


class OutputError(XlcreditError):
    """A result could not be written. Any earlier file is intact."""


class InputError(XlcreditError, ValueError):
    """Input of the wrong kind. `code` is the error that a cell shows for it."""

    code = WRONG_KIND

    def as_cell(self) -> CellError:
        return CellError(self.code, str(self))


class RangeError(InputError):
    """A number that is out of range, or data that cannot support the estimate asked for."""

    code = OUT_OF_RANGE


class MissingError(InputError):
    """Something required is absent, or a name is unknown."""

    code = MISSING


@dataclass(frozen=True)
class Problem:
    """A fault in one row of a table, located as the user sees it."""

    source: str
    row: int
    column: str
    message: str
    code: str = WRONG_KIND

    def __str__(self) -> str:
        column = f', "{self.column}"' if self.column else ""
        return f"{self.source}, row {self.row}{column}: {self.message}"


class RowsError(InputError):
    """The faults of a table, listed together."""

    def __init__(self, problems: Iterable[Problem], advice: str = "") -> None:
        self.problems = tuple(sorted(problems, key=lambda problem: (problem.source, problem.row)))
        self.code = self.problems[0].code
        lines = [str(problem) for problem in self.problems[:_PROBLEMS_SHOWN]]
        if len(self.problems) > _PROBLEMS_SHOWN:
            lines.append(f"... and {len(self.problems) - _PROBLEMS_SHOWN:,} more.")
        super().__init__("\n".join([*lines, advice]).strip())


def exception_for(error: CellError, where: str = "") -> InputError:
    """Return the exception that shows in a cell as `error` does, its message led by `where`."""
    kind = {OUT_OF_RANGE: RangeError, MISSING: MissingError}.get(error.code, InputError)
    exception = kind(f"{where}: {error.message}" if where else error.message)
    exception.code = error.code
    return exception
