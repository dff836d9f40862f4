"""How a result shows itself: as a table, in one line, in a notebook and as a chart."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from html import escape
from typing import TYPE_CHECKING, Any

from xlcredit.errors import InputError, XlcreditError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_MOST_ROWS = 60


class Summarised(ABC):
    """A result that people read. A subclass defines `summary`, and may define `_headline`.

    Its `repr` is one line. `print` and a notebook show the summary table under that line.
    """

    def __init_subclass__(cls) -> None:
        # A dataclass writes its own repr, with every array in it, unless the class itself has one.
        if "__repr__" not in vars(cls):
            cls.__repr__ = Summarised.__repr__  # type: ignore[method-assign]

    @abstractmethod
    def summary(self) -> "DataFrame":
        """Return the figures as a DataFrame."""

    def _headline(self) -> str:
        """Return the few figures that belong in the repr."""
        return "summary() gives the figures"

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._headline()}>"

    def __str__(self) -> str:
        return f"{self!r}\n{self.summary().to_string(max_rows=_MOST_ROWS, float_format=_figure, na_rep='')}"

    def _repr_html_(self) -> str:
        table = self.summary().to_html(max_rows=_MOST_ROWS, float_format=_figure, na_rep="")
        return f"<p><b>{type(self).__name__}</b>: {escape(self._headline())}</p>\n{table}"


def frame(columns: Mapping[str, Any], index: Any = None, name: str | None = None) -> "DataFrame":
    """Return a DataFrame of `columns`, with an `index` that is headed `name`. Only this call imports pandas."""
    from pandas import DataFrame, Index

    return DataFrame(dict(columns), index=None if index is None else Index(list(index), name=name))


def figures(values: Mapping[str, float | None]) -> "DataFrame":
    """Return a DataFrame with a row for each named figure, and the one column `value`."""
    return frame({"value": list(values.values())}, values).astype(float)


def axes(given: "Axes | None", title: str, x_label: str, y_label: str) -> "Axes":
    """Return the Matplotlib axes to draw on, with their titles: the `given` ones, or those of a new figure."""
    try:
        from matplotlib import pyplot
        from matplotlib.axes import Axes
    except ImportError:
        raise XlcreditError(
            "plot() needs Matplotlib, which is not installed. Install it with: pip install matplotlib"
        ) from None
    if not isinstance(given, Axes | None):
        raise InputError(f"ax must be Matplotlib axes, but it is of type {type(given).__name__}.")
    drawn = pyplot.subplots(layout="constrained")[1] if given is None else given
    drawn.set(title=plain(title), xlabel=plain(x_label), ylabel=plain(y_label))
    return drawn


def plain(text: str) -> str:
    """Return `text` so that Matplotlib does not take the part between two dollar signs for a formula."""
    return text.replace("$", r"\$")


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e18 else f"{value:.4g}"
