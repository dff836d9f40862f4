"""The warnings about a limit_id that may not stand for one shared limit."""

from collections.abc import Iterator

import numpy as np

from xlcredit._arrays import Floats, Ints
from xlcredit._text import counted
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.exposure import shared_limits


def limit_warnings(book: LoanBook) -> Iterator[str]:
    ids, group = book.loans.groups("limit_id"), shared_limits(book)
    limit = book.loans.numbers("limit", 0)
    if ids is None or group is None or not (stated := (ids >= 0) & (limit > 0)).any():
        return
    ids, group, limit = ids[stated], group[stated], limit[stated]
    largest = _largest(limit, group)
    if (differs := np.isin(group, group[limit < largest[group]])).any():
        yield (
            f"Different limits stand under one limit_id for {counted(differs.sum(), 'loan')}. They add up to "
            f"{limit[differs].sum():,.0f}, but only the largest under each id counts: "
            f"{largest[np.unique(group[differs])].sum():,.0f} in all. If these loans do not share a limit, the "
            "exposure at default is too low. Clear their ids, or add --map limit_id=none."
        )
    if (split := np.isin(ids, ids[group < _largest(group, ids)[ids]])).any():
        yield (
            f"Several borrowers have the same limit_id, on {counted(split.sum(), 'loan')}. Each borrower is taken to "
            f"have a limit of its own: {largest[np.unique(group[split])].sum():,.0f} in all."
        )


def _largest(values: Floats | Ints, group: Ints) -> Floats:
    largest = np.zeros(group.max() + 1)
    np.maximum.at(largest, group, values)
    return largest
