"""What the functions that fit a model share: their arguments, and the table that they spill."""

import math
from collections.abc import Sequence
from dataclasses import replace

from xlcredit._measures import MONTHS
from xlcredit.errors import InputError
from xlcredit.loaders.scoring_models import HORIZON
from xlcredit.loaders.training import (
    PastLoans,
    Selection,
    TimeOptions,
    read_past_loans,
    reference_levels,
    split_names,
)
from xlcredit.scoring.model import YEAR
from xlcredit.tables.cells import Cell, label
from xlcredit.udfs._options import Options
from xlcredit.udfs._ranges import Range

SELECTING = ("exclude", "categories", "skip_bad_rows")
TIMING = ("horizon", "panel")
_HORIZON = replace(MONTHS, low=0.01)


def names_in(argument: Range) -> list[str]:
    """Return the names in a line of cells, or in one text between bars or commas."""
    if argument.omitted:
        return []
    return split_names(argument.text()) if argument.single else argument.labels()


def header_in(argument: Range) -> str:
    if not argument.require().single:
        raise InputError(f'{argument.name} must be the header of a column of data, such as "default".')
    return argument.text()


def selection_in(predictors: Range, options: Options) -> Selection:
    return Selection(
        predictors.labels(),
        options["exclude"].labels(),
        options["categories"].labels(),
        reference_levels(options["reference"].text().split("|") if "reference" in options else ()),
        options.flag("skip_bad_rows"),
        [options["special"].text()] if "special" in options else (),
    )


def past_loans(
    data: Range, outcome: Range, bad_value: Range, predictors: Range | Selection, options: Options
) -> PastLoans:
    header = header_in(outcome)
    table = data.table([header])
    bad_values = [
        part.strip() for cell in bad_value.cells() for part in label(cell).split("|") if part.strip()
    ]
    return read_past_loans(
        table,
        header,
        bad_values,
        predictors if isinstance(predictors, Selection) else selection_in(predictors, options),
        how="bad_value",
        weights=options["weights"].text() if "weights" in options else "",
        trials=options["trials"].text() if "trials" in options else "",
        time=TimeOptions(
            options["horizon"].number(_HORIZON) if "horizon" in options else None,
            options["panel"].text() if "panel" in options else "",
        ),
    )


def with_horizon(table: list[list[Cell]], loans: PastLoans) -> list[list[Cell]]:
    """Return a model's table with a column that records its horizon, unless that is one year."""
    if loans.horizon_months in (None, YEAR):
        return table
    added: list[Cell] = [HORIZON, loans.horizon_months, *[None] * (len(table) - 2)]
    return [[*row[:-1], cell, row[-1]] for row, cell in zip(table, added, strict=True)]


def known(number: float) -> float | None:
    """A blank for a statistic that does not apply, such as the standard error of a reference level."""
    return number if math.isfinite(number) else None


def with_remarks(
    header: Sequence[str], rows: Sequence[Sequence[Cell]], remarks: Sequence[str]
) -> list[list[Cell]]:
    """The table with a last column of remarks, so that every row stays a term of the model."""
    each = -(-len(remarks) // len(rows))
    texts = [" ".join(remarks[start * each : (start + 1) * each]) for start in range(len(rows))]
    return [
        [*header, "about_the_fit"],
        *([*row, text or None] for row, text in zip(rows, texts, strict=True)),
    ]
