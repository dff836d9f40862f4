"""Default curves, drawn with Matplotlib."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from xlcredit._arrays import Floats
from xlcredit._display import axes, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_default_curves(
    grades: Sequence[str], curves: Floats, ax: "Axes | None", bounds: tuple[Floats, Floats] | None = None
) -> "Axes":
    """Draw the curve of each grade that is not default. `curves` has a row for each grade."""
    ax, times = axes(ax, "Default curves", "Periods", "Cumulative PD"), np.arange(curves.shape[1])
    for row in np.flatnonzero(curves[:, 0] < 1).tolist():
        (line,) = ax.plot(times, curves[row], label=plain(grades[row]) if grades else f"Grade {row + 1}")
        if bounds:
            ax.fill_between(times, bounds[0][row], bounds[1][row], color=line.get_color(), alpha=0.2)
    ax.legend()
    return ax
