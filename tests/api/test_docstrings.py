"""Every public function and class says what it does, takes and returns, and its example gives what it says."""

import doctest
import inspect
import re
import sys

import pytest

from tests.api.public import fields, listed, members, only_returned, things

PUBLIC = {path: thing for path, thing in things().items() if callable(thing)}
# A result whose example is that of the function that returns it.
SHOWN_BY = {"xlcredit.Calculation": "xlcredit.calculate"}


def section(thing, title):
    found = re.search(rf"^{title}:\n((?:(?:    .*)?(?:\n|$))+)", inspect.getdoc(thing), re.MULTILINE)
    return found[1] if found else ""


def unexplained(names, text):
    explained = re.findall(r"\w+", " ".join(re.findall(r"^    ([\w, *]+):", text, re.MULTILINE)))
    return [name for name in names if name not in ("self", *explained) and not name.startswith("_")]


@pytest.mark.parametrize("path", PUBLIC)
def test_the_docstring_says_what_it_takes_and_returns(path):
    thing = PUBLIC[path]
    if inspect.isfunction(thing):
        assert unexplained(inspect.signature(thing).parameters, section(thing, "Args")) == []
        assert section(thing, "Returns") or inspect.getdoc(thing).startswith("Return")
        return
    supported = [name for name in fields(thing) if not only_returned(thing) or name in listed(thing.__name__)]
    explanation = section(thing, "Attributes") + section(thing, "Args")
    assert unexplained(fields(thing), explanation) == [
        name for name in fields(thing) if name not in supported and not name.startswith("_")
    ]
    for name, member in members(thing).items():
        assert inspect.getdoc(member), name
        if callable(member):
            words = re.findall(r"\w+", inspect.getdoc(member))
            assert [p for p in inspect.signature(member).parameters if p not in ("self", *words)] == [], name


@pytest.mark.parametrize("path", PUBLIC)
def test_the_example_gives_what_it_says(path):
    thing = PUBLIC[SHOWN_BY.get(path, path)]
    names = vars(sys.modules[thing.__module__])
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(thing, path, globs=names):
        runner.run(example)
    assert any(example.want for example in doctest.DocTestParser().get_examples(thing.__doc__))
    assert runner.failures == 0
