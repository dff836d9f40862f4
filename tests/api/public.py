"""The public functions and classes, and a good call of each, taken from the examples in the docs."""

import dataclasses
import doctest
import functools
import inspect
import re
import sys

import xlcredit
from tests.support import ROOT
from xlcredit import capital, lifetime, migration, scoring

PAGE = (ROOT / "docs/python.md").read_text(encoding="utf-8")
SUPPORTED = PAGE.partition("## Supported names")[2]
_SECOND_TABLE = SUPPORTED.partition("| Results and models |")[2]
_BRACKETS = {name: re.findall(r"\w+", text) for name, text in re.findall(r"`(\w+)` \(([\w, ]+)\)", SUPPORTED)}
MODULES = xlcredit, scoring, migration, capital, lifetime


def things():
    """Each public name's object, by its path. Exceptions are described in the manual's table of errors."""
    found = {
        f"{module.__name__}.{name}": getattr(module, name) for module in MODULES for name in module.__all__
    }
    return {
        path: thing
        for path, thing in found.items()
        if getattr(thing, "__module__", "").rpartition(".")[2] not in ("errors",)
    }


def only_returned(thing):
    """Tell whether this is a class whose constructor and unlisted fields are private."""
    return inspect.isclass(thing) and f"`{thing.__name__}`" in _SECOND_TABLE


def listed(name):
    """The members that the manual lists for the class of this name."""
    return _BRACKETS.get(name, [])


def fields(kind):
    return [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []


def members(kind):
    """The supported methods and properties of a class."""
    names = [*listed(kind.__name__), *(name for name in ("summary", "plot") if hasattr(kind, name))]
    return {name: getattr(kind, name) for name in names if name not in fields(kind)}


@functools.cache
def example_calls():
    """Run every example. Return the first call that it made of each public function, and each result."""
    public = [thing for thing in things().values() if inspect.isfunction(thing) or inspect.isclass(thing)]
    classes = tuple(filter(inspect.isclass, public))
    watched = {inspect.unwrap(f).__code__: f for f in public if inspect.isfunction(f)}
    calls, results = {}, {}

    def watch(frame, event, value):
        if event == "call" and (function := watched.get(frame.f_code)):
            names = inspect.signature(function).parameters
            calls.setdefault(function, {name: frame.f_locals[name] for name in names})
        elif event == "return":
            made = frame.f_locals.get("self") if frame.f_code.co_name == "__init__" else value
            if isinstance(made, classes):
                results[type(made)] = made

    for thing in public:
        names = dict(vars(sys.modules[thing.__module__]))
        for example in doctest.DocTestParser().get_examples(thing.__doc__):
            if not example.exc_msg:
                code = compile(example.source, thing.__name__, "exec")
                sys.setprofile(watch)
                try:
                    exec(code, names)
                finally:
                    sys.setprofile(None)
    return calls, results
