"""Sizes past which we refuse at once instead of hanging. docs/limits.md lists them for users."""

from xlcredit.errors import RangeError

ROWS = 20_000_000
HISTORY_CELLS = 1_000_000_000
COLUMNS = 2_000
GRADES = 60
HORIZON = 1_200
HAZARDS = 2_000_000
LEVELS = 200
SIMULATION = 20_000_000
RESULT_CELLS = 10_000_000
UNPACKED_BYTES = 1_000_000_000
ARCHIVE_FILES = 2_000
SHEET_CELLS = 40_000_000


def check_limit(size: float, limit: int, what: str, advice: str = "") -> None:
    """Refuse `size` if it is past `limit`. `what` is a plural noun, such as "grades"."""
    if size > limit:
        raise RangeError(f"{size:,.0f} {what} is past the limit of {limit:,}. {advice}".strip())
