"""A points scorecard from cells, and past loans fitted into one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from xlcredit._measures import NUMBER
from xlcredit._text import key
from xlcredit.errors import CellError, InputError
from xlcredit.loaders.training import PastLoans, Selection, split_names
from xlcredit.scoring.points.card import PointsScorecard
from xlcredit.scoring.points.fitting import ScorecardFit, fit_scorecard
from xlcredit.scoring.points.table import read_rows
from xlcredit.tables.cells import Cell
from xlcredit.tables.numbers import read_number, spell


def decimal_mark(cells: Iterable[Cell]) -> str:
    """Return the decimal mark of the numbers that are written as text, or "" if they show none, or both."""
    marks = {spelling.mark for cell in cells if isinstance(cell, str) and (spelling := spell(cell))} - {""}
    return marks.pop() if len(marks) == 1 else ""


def read_scorecard(
    rows: Mapping[int, Sequence[Cell]], source: str, *, for_refit: bool = False
) -> PointsScorecard:
    """Return the scorecard in rows of cells, given by row number. Only one read `for_refit` may lack points."""
    decimal = decimal_mark(cell for row in rows.values() for cell in row)

    def number(text: str) -> Any:
        spelling = spell(text)
        if spelling and spelling.two_ways and "," in text and not decimal:
            return text
        value = read_number(text, NUMBER, decimal or ".")
        return text if isinstance(value, CellError) else value

    return PointsScorecard(**read_rows(rows, source, for_refit=for_refit, number=number))


def for_bins(selection: Selection, bins: PointsScorecard) -> tuple[Selection, PointsScorecard]:
    """Return the selection that reads the variables of an earlier scorecard, and that scorecard less any excluded."""
    if selection.predictors:
        raise InputError("The bins name the predictors. To change those, add or delete rows of the bins.")
    excluded = {key(name) for text in selection.exclude for name in (text, *split_names(text))}
    kept = tuple(variable for variable in bins.predictors if key(variable.name) not in excluded)
    if not kept:
        raise InputError("Every variable of the bins is excluded. Keep at least one.")
    categories = [*selection.categories, *(variable.name for variable in kept if variable.categorical)]
    return replace(selection, predictors=[v.name for v in kept], categories=categories), replace(
        bins, predictors=kept
    )


def fit_to(loans: PastLoans, options: Mapping[str, Any]) -> ScorecardFit:
    """Fit a scorecard with the `options` of `fit_scorecard`. It keeps the units that the table wrote."""
    training = loans.training
    fit = fit_scorecard(
        training.predictors,
        loans.defaulted,
        weights=loans.weights,
        special=training.special,
        horizon_months=loans.horizon_months,
        **options,
    )
    variables = tuple(replace(v, unit=training.units.get(v.name, "")) for v in fit.model.predictors)
    return replace(fit, model=replace(fit.model, predictors=variables))
