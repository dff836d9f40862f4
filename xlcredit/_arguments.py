"""The check that a public function was given arguments of the types that it declares."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, wraps
from numbers import Real
from os import PathLike
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, ForwardRef, TypeVar, Union, cast, get_args, get_origin

import numpy as np

from xlcredit.errors import InputError

Public = TypeVar("Public", bound=Callable[..., Any])


class _WrongTypeError(Exception):
    """The value is not of the declared type. The argument of this exception says what was wanted."""


def typed(public: Public) -> Public:
    """Make a function, or a class's constructor, raise an `InputError` for an argument of the wrong type.

    The annotations say what is right. Any list, array or Series is accepted for a `Sequence`, and arrives as a
    tuple. Text is accepted for a `Path`. `ArrayLike` and `Any` are left to the function, which uses `checked`.
    """
    if isinstance(public, type):
        public.__init__ = typed(public.__init__)  # type: ignore[misc]
        return cast(Public, public)
    signature = cache(lambda: inspect.signature(public))

    @wraps(public)
    def checking(*args: Any, **kwargs: Any) -> Any:
        parameters = signature().parameters
        if len(args) > len(parameters) or not kwargs.keys() <= parameters.keys():
            return public(*args, **kwargs)
        placed = [_argument(value, p) for value, p in zip(args, parameters.values(), strict=False)]
        return public(*placed, **{name: _argument(value, parameters[name]) for name, value in kwargs.items()})

    return cast(Public, checking)


def _argument(value: Any, parameter: inspect.Parameter) -> Any:
    if value is parameter.default:
        return value
    try:
        return _converted(value, parameter.annotation)
    except _WrongTypeError as wanted:
        found = "None" if value is None else f"of type {type(value).__name__}"
        raise InputError(f"{parameter.name} must be {wanted}, but it is {found}.") from None


def _converted(value: Any, kind: Any) -> Any:
    origin = get_origin(kind)
    if origin in (Union, UnionType):
        return _one_of(value, get_args(kind))
    if origin in (Sequence, Iterable) or (origin is tuple and get_args(kind)[-1] is ...):
        return _items(value, get_args(kind)[0])
    if origin in (Mapping, dict):
        _require(hasattr(value, "items"), "a dictionary")
        return value if isinstance(value, Mapping) else dict(value.items())
    if isinstance(kind, str | ForwardRef):
        return _table(value, str(kind))
    if kind in (int, float):
        return _number(value, kind)
    if kind is Path or PathLike in (kind, origin):
        _require(isinstance(value, str | PathLike), "a path")
        return Path(value)
    if kind is bool:
        _require(value is None or isinstance(value, Real | np.bool_), "True or False")
        return bool(value)
    if kind is str:
        _require(isinstance(value, str), "text")
    elif isinstance(kind, type) and kind.__module__.startswith("xlcredit."):
        _require(isinstance(value, kind), f"a {kind.__name__}")
    return value


def _one_of(value: Any, kinds: tuple[Any, ...]) -> Any:
    if value is None and NoneType in kinds:
        return None
    wanted = []
    for kind in kinds:
        try:
            if kind is not NoneType:
                return _converted(value, kind)
        except _WrongTypeError as error:
            wanted.append(str(error))
    raise _WrongTypeError(" or ".join(dict.fromkeys(wanted)))


def _items(value: Any, kind: Any) -> Any:
    # A single name may stand for a list of names, and a name may be a number, as a grade often is.
    if kind is str and isinstance(value, str):
        return value
    _require(np.iterable(value) and not isinstance(value, str | bytes), "a list")
    try:
        return tuple(item if kind is str else _converted(item, kind) for item in value)
    except _WrongTypeError as wanted:
        raise _WrongTypeError(f"a list in which each item is {wanted}") from None


def _table(value: Any, annotation: str) -> Any:
    """Check an argument that is a table. pandas is imported only on use, so its types are annotated in quotes."""
    if annotation.rstrip("')").endswith("DataFrame"):
        from pandas import DataFrame

        try:
            value = DataFrame(value) if isinstance(value, Mapping) else value
        except (TypeError, ValueError):
            raise _WrongTypeError("a DataFrame, or a dictionary of columns of one length") from None
        _require(isinstance(value, DataFrame), "a DataFrame")
    elif "DataFrame | Mapping" in annotation:
        _require(hasattr(value, "items"), "a DataFrame, or a dictionary of columns by name")
    return value


def _number(value: Any, kind: type) -> Any:
    if isinstance(value, int | kind):
        return value
    try:
        number = float(np.asarray(value).item())
    except (TypeError, ValueError):
        raise _WrongTypeError("one number") from None
    return int(number) if kind is int and number.is_integer() else number


def _require(holds: bool, wanted: str) -> None:
    if not holds:
        raise _WrongTypeError(wanted)
