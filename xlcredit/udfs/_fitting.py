"""What the functions that fit a model share: their arguments, and the table that they spill."""

import math
from collections.abc import Sequence

from xlcredit.errors import InputError
from xlcredit.loaders.training import PastLoans, Selection, read_past_loans, reference_levels
from xlcredit.tables.cells import Cell, label
from xlcredit.udfs._options import Options
from xlcredit.udfs._ranges import Range

SELECTING = ("exclude", "categories", "skip_bad_rows")


def names_in(argument: Range) -> list[str]:
    return [label(cell) for cell in argument.cells() if cell is not None]


def header_in(argument: Range) -> str:
    if not argument.require().single:
        raise InputError(f'{argument.name} must be the header of a column of data, such as "default".')
    return argument.text()


def selection_in(predictors: Range, options: Options) -> Selection:
    return Selection(
        names_in(predictors),
        names_in(options["exclude"]),
        names_in(options["categories"]),
        reference_levels(options["reference"].text().split("|") if "reference" in options else ()),
        options.flag("skip_bad_rows"),
    )


def past_loans(
    data: Range, outcome: Range, bad_value: Range, predictors: Range, options: Options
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
        selection_in(predictors, options),
        how="bad_value",
        weights=options["weights"].text() if "weights" in options else "",
        trials=options["trials"].text() if "trials" in options else "",
    )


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
