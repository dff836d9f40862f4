"""Results show themselves as a table, in one line, in a notebook and as a chart."""

import inspect
import subprocess
import sys

import pandas as pd
import pytest
from matplotlib.figure import Figure

from tests.api.public import example_calls, things
from tests.support import ROOT
from xlcredit import InputError, XlcreditError, migration, scoring

# What a user fills in, and single rows of a result, keep the repr of a dataclass.
PARTS = {
    "Account",
    "Band",
    "Category",
    "ChainTerm",
    "Delinquency",
    "LoanClass",
    "Scenario",
    "RatingStep",
    "Smoothing",
    "Term",
}
RESULTS = {p: kind for p, kind in things().items() if inspect.isclass(kind) and kind.__name__ not in PARTS}
DRAWN = [p for p in RESULTS if p.endswith(("Fit", "Validation", "Calibration", "DefaultBands", "SemiMarkov"))]


@pytest.mark.parametrize("path", RESULTS)
def test_a_result_has_a_summary_a_short_repr_and_html(path):
    result = example_calls()[1][RESULTS[path]]
    assert isinstance(result.summary(), pd.DataFrame)
    assert len(result.summary())
    assert len(repr(result)) < 120
    assert str(result).startswith(f"{result!r}\n")
    assert "<table" in result._repr_html_()


@pytest.mark.parametrize("path", sorted({*DRAWN, *(p for p in RESULTS if hasattr(RESULTS[p], "plot"))}))
def test_a_plot_draws_on_the_axes_given(path):
    result, ax = example_calls()[1][RESULTS[path]], Figure().subplots()
    assert result.plot(ax=ax) is ax
    assert ax.has_data()
    ax.figure.draw_without_rendering()
    with pytest.raises(InputError, match="Matplotlib axes"):
        result.plot(ax="left")


def test_default_curves_are_drawn_for_the_performing_grades():
    model = migration.SemiMarkov.from_matrix([[0.9, 0.1], [0, 1]], ["$A_$", "D"])
    ax = model.plot(2, Figure().subplots())
    ax.figure.draw_without_rendering()
    assert [line.get_ydata().tolist() for line in ax.lines] == [pytest.approx([0, 0.1, 1 - 0.9**2])]


def test_without_matplotlib_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(XlcreditError, match="pip install matplotlib"):
        scoring.validate([0.1, 0.2], [0, 1]).plot()


def test_a_name_from_the_data_stays_text_in_html():
    html = scoring.calibration([0.1, 0.2], [0, 1], ["<b>A", "B"])._repr_html_()
    assert "&lt;b&gt;A" in html


def test_the_engine_imports_no_heavy_library_until_it_is_used():
    heavy = {"pandas", "matplotlib", "sklearn"}
    code = f"import sys, xlcredit.scoring, xlcredit.migration; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT) == "set()\n"
