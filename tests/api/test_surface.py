"""Workbooks and programs depend on the names in surface.txt. Add to it; never change or remove a line's start."""

import dataclasses
import inspect
import re
from pathlib import Path

import xlcredit
from tests.support import ROOT
from xlcredit import capital, errors, lifetime, migration, scoring, udfs
from xlcredit.udfs._declare import FUNCTIONS

MODULES = scoring, migration, capital, lifetime, errors
PAGE = "".join(page.read_text(encoding="utf-8") for page in sorted(ROOT.glob("docs/python*.md")))
TOP_LEVEL = "run_report", "ReportResult", "calculate", "Calculation"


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


def surface():
    members = dict(re.findall(r"`(\w+)` \(([\w, ]+)\)", PAGE))
    yield from (f"udfs.{FUNCTIONS[name].syntax}" for name in sorted(FUNCTIONS))
    for module in MODULES:
        for name in sorted(module.__all__):
            thing, path = getattr(module, name), f"{module.__name__.removeprefix('xlcredit.')}.{name}"
            yield described(path, thing)
            for member in re.findall(r"\w+", members.get(name, "")):
                yield described(f"{path}.{member}", getattr(thing, member))
    for name in TOP_LEVEL:
        # Results are returned, and never built by users, so their constructors are not public.
        thing = getattr(xlcredit, name)
        yield name if inspect.isclass(thing) else described(name, thing)
        for member in re.findall(r"\w+", members.get(name, "")):
            yield (
                described(f"{name}.{member}", getattr(thing, member))
                if member == "summary"
                else f"{name}.{member}"
            )


def test_the_public_names_and_their_arguments_are_as_released():
    assert list(surface()) == Path(__file__).with_name("surface.txt").read_text(encoding="utf-8").splitlines()
    assert sorted(udfs.__all__) == sorted([*FUNCTIONS, "CellError"])


def test_every_public_name_is_in_the_docs():
    assert [name for module in MODULES for name in module.__all__ if f"`{name}`" not in PAGE] == []
