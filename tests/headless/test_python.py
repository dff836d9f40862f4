"""`calculate` as a notebook user calls it. Expected values are plain arithmetic."""

import datetime as dt
import doctest

import numpy as np
import pandas as pd
import pytest

from tests.support.workbooks import book, saved, shown
from xlcredit.errors import CellError, InputError, OutputError
from xlcredit.headless import _calculate, calculate

CELLS = {"A1": 2, "B1": "=A1*3", "C1": "=SEQUENCE(2,2,A1)", "My data!A2": "=1/(S!A1-2)", "My data!A3": "<b>"}
NAMES = {
    "Rate": "S!$A$1",
    "Triple": "S!$B$1",
    "Block": "_xlfn.ANCHORARRAY(S!$C$1)",
    "Ratio": "'My data'!$A$2",
    "Note": "'My data'!$A$3",
    "Constant": "5",
}
WORKBOOK = saved(book(CELLS, NAMES))


def test_the_docstrings_example():
    failed, attempted = doctest.testmod(_calculate)
    assert (failed, attempted > 0) == (0, True)


def test_results_are_read_by_name_and_by_address():
    result = calculate(WORKBOOK, {"Rate": np.int64(4)})
    assert result.values == {"Rate": 4, "Triple": 12, "Block": [[4, 5], [6, 7]], "Ratio": 0.5, "Note": "<b>"}
    assert (result["triple"], result["s!A1:B1"], result["S!Z99"]) == (12, [4, 12], None)
    assert result["my data!A:A"] == [None, 0.5, "<b>"]
    assert ("RATE" in result, "Other" in result) == (True, False)


def test_a_failed_cell_is_an_error_with_its_reason():
    result = calculate(WORKBOOK)
    assert result["Ratio"] == CellError("#DIV/0!", result.errors[0].reason)
    assert repr(result) == "<Calculation: 3 formulas, 1 error, 0 notes>"


def test_the_summary_lists_the_single_cells_in_order():
    result = calculate(WORKBOOK, pd.Series({"Rate": 4}))
    assert result.summary().to_dict("split") == {
        "index": ["Rate", "Triple", "Ratio", "Note"],
        "columns": ["value", "cell"],
        "data": [[4, "S!A1"], [12, "S!B1"], [0.5, "'My data'!A2"], ["<b>", "'My data'!A3"]],
    }
    assert "&lt;b&gt;" in result._repr_html_()


def test_a_file_is_written_only_when_asked(tmp_path):
    source = tmp_path / "in.xlsx"
    source.write_bytes(WORKBOOK)
    calculate(str(source), {"Rate": dt.date(1900, 3, 1)})
    assert list(tmp_path.iterdir()) == [source]
    calculate(source, {"Rate": 5}, str(tmp_path / "out.xlsx"))
    assert shown((tmp_path / "out.xlsx").read_bytes())["B1"] == 15
    with pytest.raises(OutputError, match="also an input"):
        calculate(str(source), output=source)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: calculate(pd.DataFrame()), "workbook must be the path"),
        (lambda: calculate(WORKBOOK, "out.xlsx"), "use output="),
        (lambda: calculate(WORKBOOK, {1: 2}), "named by text"),
        (lambda: calculate(WORKBOOK, {"Rate": [1, 2]}), "one cell at a time"),
        (lambda: calculate(WORKBOOK, output=3), "output must be the path"),
        (lambda: calculate(WORKBOOK)["Tripel"], "Triple"),
        (lambda: calculate(WORKBOOK)["T!A1"], "sheet"),
        (lambda: calculate(WORKBOOK)["S!1+"], "neither a name nor an address"),
        (lambda: calculate(WORKBOOK)[0], "Ask for a name"),
    ],
)
def test_a_wrong_argument_is_an_input_error(call, words):
    with pytest.raises(InputError, match=words):
        call()
