"""The defined names that a workbook of ours may have."""

import re
from collections.abc import Iterable

_WELL_FORMED = re.compile(r"[^\W\d][\w.]{0,254}")
_LIKE_A_CELL = re.compile(r"[A-Z]{1,3}\d+|R\d*(C\d*)?|C\d*|TRUE|FALSE")


def check_names(names: Iterable[str]) -> None:
    """Raise ValueError for a name that Excel would refuse, or that would hide a worksheet function.

    Excel ignores case, so a range named Loan_Class stands in the way of =LOAN_CLASS().
    """
    from xlcredit import udfs

    functions = {*udfs.__all__, "XLCREDIT_WHY"}
    seen: set[str] = set()
    for name in names:
        word = name.upper()
        if word in functions:
            raise ValueError(f"The name {name} would hide the worksheet function {word}. Choose another.")
        if not _WELL_FORMED.fullmatch(name) or _LIKE_A_CELL.fullmatch(word):
            raise ValueError(f"Excel does not allow the name {name}.")
        if word in seen:
            raise ValueError(f"{name} is defined twice, for Excel ignores case.")
        seen.add(word)
