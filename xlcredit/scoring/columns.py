"""Borrowers' data as the models take it: named columns of numbers or of categories."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints, checked, shape_of
from xlcredit._text import as_text, key, listed
from xlcredit.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Categories:
    """`codes` index `labels`, and are -1 for a blank."""

    codes: Ints
    labels: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Ints | Bools) -> "Categories":
        return Categories(self.codes[rows], self.labels)


Values: TypeAlias = Floats | Categories
"""One column. A blank number is NaN."""
Data: TypeAlias = "DataFrame | Mapping[str, Any]"


def blanks_in(values: Values) -> Bools:
    return values.codes < 0 if isinstance(values, Categories) else np.isnan(values)


def rows_of(columns: Mapping[str, Values], rows: Ints | Bools) -> dict[str, Values]:
    return {name: values[rows] for name, values in columns.items()}


def check_data(data: object) -> None:
    if not (isinstance(data, Mapping) or hasattr(data, "columns")) or not hasattr(data, "items"):
        raise InputError("The data must be a DataFrame, or a dictionary of columns by name.")


def as_columns(data: Data) -> dict[str, Values]:
    """Return the columns of a DataFrame, or of a dictionary in which a single value repeats for every row."""
    check_data(data)
    named = [(str(name), as_values(values, str(name))) for name, values in data.items()]
    if len({key(name) for name, _ in named}) < len(named):
        raise InputError(f"Two columns have the same name: {listed(name for name, _ in named)}. Rename one.")
    lengths = {len(values) for _, values in named}
    if len(lengths - {1}) > 1:
        raise InputError(f"The columns differ in length: {listed(sorted(lengths))}.")
    size = max(lengths - {1}, default=1)
    return {name: values if len(values) == size else values[np.zeros(size, int)] for name, values in named}


def as_values(values: Any, name: str) -> Values:
    """Return one column as the models take it.

    Numbers stay numbers. Text, and a pandas Categorical, become categories.
    """
    if isinstance(values, Categories):
        return values
    from pandas import Series
    from pandas.api.types import infer_dtype

    shape = shape_of(values, name)
    if len(shape) > 1:
        raise InputError(f"{name} must be one column.")
    series = Series(values if shape else [values], copy=False)
    kind = infer_dtype(series)
    if kind in ("floating", "integer", "mixed-integer-float", "decimal", "boolean", "empty"):
        numbers = series if series.dtype == np.float64 else series.to_numpy(np.float64, na_value=np.nan)
        return checked(np.ascontiguousarray(numbers), name, -1e100, 1e100, blanks=True)
    if kind not in ("string", "categorical"):
        raise InputError(f"{name} must hold numbers alone or text alone.")
    return as_categories(series)


def as_categories(values: Any) -> Categories:
    """Return any column as categories. Spellings that differ only in case or spacing are one category."""
    if isinstance(values, Categories):
        return values
    from pandas import Series, factorize

    try:
        codes, found = factorize(Series(values))
    except (TypeError, ValueError):
        raise InputError("Grades and levels must be given as one column of names.") from None
    texts = [as_text(value).strip() for value in found]
    labels: dict[str, str] = {}
    for text in filter(None, texts):
        labels.setdefault(key(text), text)
    positions = {spelling: position for position, spelling in enumerate(labels)}
    recoded = np.array([positions[key(text)] if text else -1 for text in texts] + [-1])
    return Categories(recoded[codes], tuple(labels.values()))
