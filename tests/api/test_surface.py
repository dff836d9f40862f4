"""Workbooks and programs depend on the names in surface.txt. Add to it; never change or remove a line's start."""

import dataclasses
import inspect
from pathlib import Path

import xlcredit
from tests.api.public import PAGE, SUPPORTED, fields, listed, only_returned
from xlcredit import capital, errors, lifetime, migration, scoring, udfs
from xlcredit.udfs._declare import FUNCTIONS

MODULES = scoring, migration, capital, lifetime, errors
TOP_LEVEL = [name for name in xlcredit.__all__ if name not in (*errors.__all__, "__version__")]


def arguments(function):
    """Names in order, with `=` after an optional one and `*` before those that must be named."""
    bare = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else ...)
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    ]
    return str(inspect.Signature(bare)).replace("Ellipsis", "")


def described(name, thing):
    takes_arguments = inspect.isroutine(thing) or dataclasses.is_dataclass(thing)
    return name + arguments(thing) if takes_arguments and callable(thing) else name


def lines_for(module, name):
    thing, path = getattr(module, name), f"{module.__name__}.{name}".removeprefix("xlcredit.")
    yield path if only_returned(thing) else described(path, thing)
    for member in listed(name):
        yield described(f"{path}.{member}", None if member in fields(thing) else getattr(thing, member))


def surface():
    yield from (f"udfs.{FUNCTIONS[name].syntax}" for name in sorted(FUNCTIONS))
    for module in MODULES:
        for name in sorted(module.__all__):
            yield from lines_for(module, name)
    for name in TOP_LEVEL:
        yield from lines_for(xlcredit, name)
    yield "scoring.ScorecardClassifier" + arguments(scoring.ScorecardClassifier)


def test_the_public_names_and_their_arguments_are_as_released():
    assert list(surface()) == Path(__file__).with_name("surface.txt").read_text(encoding="utf-8").splitlines()
    assert sorted(udfs.__all__) == sorted([*FUNCTIONS, "CellError"])


def test_every_public_name_is_in_the_docs():
    names = [*TOP_LEVEL, *(name for module in MODULES if module is not errors for name in module.__all__)]
    assert [name for name in names if f"`{name}`" not in SUPPORTED] == []
    assert [name for name in errors.__all__ if f"`{name}`" not in PAGE] == []
