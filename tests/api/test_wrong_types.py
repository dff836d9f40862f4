"""Whatever is passed to a public function or method, it works or raises one of our own errors."""

import contextlib
import dataclasses
import datetime as dt
import inspect

import numpy as np
import pandas as pd
import pytest

from tests.api.public import example_calls, members, things
from xlcredit import XlcreditError
from xlcredit.sheets import Book, Formula, to_bytes

WRONG = [None, "word", 2.5, object(), [], ["a", "b"], [[1], [2, 3]], [object()], {"a": object()}, {1, 2}, len]
WRONG += [dt.date(2025, 1, 31), np.ones((2, 2, 2)), pd.Series(["a", None]), pd.DataFrame({"a": [1, 2]}), 1j]
FUNCTIONS = {path: thing for path, thing in things().items() if inspect.isfunction(thing)}
CLASSES = {path: thing for path, thing in things().items() if inspect.isclass(thing)}
# A good value for each required argument of a method, so that the others can be tried one at a time.
GOOD = {
    "grades": ["A", "D"],
    "matrix": [[0.9, 0.1], [0, 1]],
    "kernel": [[[0, 0.5]], [[0, 0]]],
    "rows": [[0, 0, 0, 1, 1, 1]],
    "loan_id": [1, 1],
    "period": [1, 2],
    "grade": ["A", "D"],
    "table": [["A", "D"]],
    "recent": {"shop": ["A"]},
}


def faults(function, arguments):
    found = []
    for name in inspect.signature(function).parameters:
        for wrong in WRONG:
            try:
                with contextlib.suppress(XlcreditError):
                    function(**{**arguments, name: wrong})
            except Exception as error:
                found.append(f"{function.__name__}({name}={wrong!r:.20}): {error!r:.80}")
    return found


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    """A word may be taken for the name of a file to write."""
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("path", FUNCTIONS)
def test_a_function(path):
    arguments = example_calls()[0][FUNCTIONS[path]]
    if path == "xlcredit.calculate":
        # The example's template would be calculated again for each value tried.
        book = Book("Small", "template", 1)
        book.page("S").put(0, 0, Formula("=1+1"))
        arguments = {"workbook": to_bytes(book)}
    found = faults(FUNCTIONS[path], arguments)
    assert not found, "\n".join(found)


@pytest.mark.parametrize("path", CLASSES)
def test_the_methods_of_a_class_and_the_constructor_of_one_that_users_fill_in(path):
    kind, found = CLASSES[path], []
    instance = example_calls()[1][kind]
    if hasattr(kind, "__post_init__") or hasattr(kind.__init__, "__wrapped__"):
        found += faults(kind, {f.name: getattr(instance, f.name) for f in dataclasses.fields(kind) if f.init})
    for name, member in members(kind).items():
        if callable(member) and name != "plot":
            method = getattr(instance, name)
            required = [p for p in inspect.signature(method).parameters.values() if p.default is p.empty]
            found += faults(method, {p.name: GOOD.get(p.name, 1) for p in required})
    assert not found, "\n".join(found)
