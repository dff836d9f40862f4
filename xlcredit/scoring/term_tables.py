"""The terms of a fit as a DataFrame and as a chart."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtri

from xlcredit._display import axes, frame, plain
from xlcredit.scoring.design import Term

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


def term_table(terms: Sequence[Term]) -> "DataFrame":
    """Return a row for each term, with its Wald test."""
    names = ("coefficient", "std_error", "z", "p_value")
    columns = {name: [getattr(term, name) for term in terms] for name in names}
    return frame(columns, (term.name for term in terms), "term")


def plot_terms(terms: Sequence[Term], ax: "Axes | None", scale: str) -> "Axes":
    """Draw each coefficient with its 95% interval. `scale` says what the coefficients add to."""
    ax = axes(ax, "Coefficients and 95% intervals", scale, "")
    margins = ndtri(0.975) * np.nan_to_num([term.std_error for term in terms])
    ax.errorbar([term.coefficient for term in terms], range(len(terms)), xerr=margins, fmt="o")
    ax.axvline(0, color="grey", linestyle="--")
    ax.set_yticks(range(len(terms)), [plain(term.name) for term in terms])
    ax.invert_yaxis()
    return ax
