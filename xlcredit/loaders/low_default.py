"""Gives PDs to a book whose history has few defaults or none, by Pluto and Tasche's bounds."""

import numpy as np

from xlcredit._arrays import Bools
from xlcredit._text import counted, listed
from xlcredit.loaders.history.reader import ReadHistory
from xlcredit.loaders.record import Remarks
from xlcredit.migration import MoveCounts, SemiMarkov
from xlcredit.migration.grades import means_no_grade
from xlcredit.migration.low_default import prudent_matrix
from xlcredit.portfolio.book import LoanBook, Migration

_DEFAULT = "Default"
_HARDLY_LEFT = 0.05


def bounded(
    book: LoanBook, history: ReadHistory, counts: MoveCounts, default: Bools
) -> tuple[Migration, Remarks] | None:
    """Return the matrix of the bounds, or None if the history has defaults enough or cannot give bounds."""
    settings, moves, names = book.settings, counts.pooled(), np.array(counts.grades)
    closed = np.array(list(map(means_no_grade, counts.grades)))
    # A loan that was repaid came through the period without a default.
    moves = (moves + np.diag(moves[:, closed].sum(axis=1)))[~closed][:, ~closed]
    names, default = names[~closed], default[~closed]
    defaults, seen = moves[~default][:, default].sum(), moves.sum(axis=1)[~default]
    if defaults >= settings.low_default_below or not seen.size or not seen[-1]:
        return None
    if not default.any():
        entered, left = (moves * (1 - np.eye(len(moves)))).sum(axis=0), moves.sum(axis=1) - np.diag(moves)
        # A grade that loans enter and do not leave may be default by another name.
        if entered[-1] and left[-1] <= _HARDLY_LEFT * entered[-1]:
            return None
        moves, names, default = np.pad(moves, (0, 1)), np.append(names, _DEFAULT), np.append(default, True)
    confidence = settings.low_default_confidence
    model = SemiMarkov.from_matrix(prudent_matrix(moves, default, confidence), names.tolist())
    evidence = np.column_stack([seen, moves[~default][:, default].sum(axis=1)])
    migration = Migration(model, history.months or 1, tuple(names[default].tolist()), bounded=evidence)
    warning = (
        f"The history has {counted(defaults, 'default') if defaults else 'no defaults'}, so the PDs are Pluto and "
        f"Tasche's upper bounds at {100 * confidence:g}% confidence. They are prudent, and no best estimate. They "
        f"rest on this order of the grades, best first: {listed(names[~default], 60)}. If one of those is default, "
        "name it in the setting default_grades. To use PDs of your own, give a column pd or a matrix."
    )
    # An export that leaves out its defaulted loans looks like this too, unless the user asked for the bounds.
    if settings.low_default_below > 1:
        return migration, Remarks([warning], on_method=[warning])
    return migration, Remarks([f"{warning} If the book truly has no defaults, set low_default_below = 2."])
