"""A model as one flat table, which a workbook, a range of cells and a report's Seal can all hold."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from xlcredit import _limits
from xlcredit._text import as_text, choose, from_later_release, listed, quoted
from xlcredit.errors import InputError, MissingError
from xlcredit.migration.covariates.effects import BIN, BLANK, LEVEL, SLOPE, Effect, Equation
from xlcredit.migration.covariates.model import CovariateModel, Variable
from xlcredit.migration.covariates.states import PREVIOUS_GRADE, TIME_IN_GRADE
from xlcredit.migration.economy import SERIES_FIGURES, EconomicSeries
from xlcredit.migration.grades import checked_grades, position

FORMAT = 1
HEADERS = ("part", "from", "to", "variable", "class", "value", "std_error")
_CONSTANT = "constant"
_EFFECTS = (_CONSTANT, SLOPE, BIN, LEVEL, BLANK)
_PARTS = ("model", "grade", "code", "header", "predictor", "series", "note", *_EFFECTS)
_WHOLE = "Give the whole table, as the fit wrote it."

Row = list[Any]


def table_of(model: CovariateModel) -> list[Row]:
    """Return the rows under `HEADERS`."""
    return [[*row, *[None] * (len(HEADERS) - len(row))] for row in _rows(model)]


def _rows(model: CovariateModel) -> Iterator[Row]:
    yield ["model", None, None, "format", None, FORMAT]
    yield ["model", None, None, "period_months", None, model.period_months]
    yield from [["model", None, None, "years", None, model.years]] * bool(np.isfinite(model.years))
    for grade, default in zip(model.grades, model.default, strict=True):
        yield ["grade", grade, None, None, "default" if default else "performing"]
    yield from (["code", written, grade] for written, grade in model.merged)
    yield from (["header", None, None, name, header] for name, header in model.headers)
    for v in model.variables:
        facts: list[tuple[str, Any]] = [(LEVEL, level) for level in v.levels]
        facts = facts or [("lowest", v.lowest), ("highest", v.highest)]
        facts += [("unit", v.unit)] * bool(v.unit) + [("blanks", 1)] * v.blanks
        yield from (["predictor", None, None, v.name, *fact] for fact in facts)
    for one in model.series:
        yield from (["series", None, None, one.name, fact, getattr(one, fact)] for fact in SERIES_FIGURES)
    for equation in model.equations:
        for move, to in enumerate(equation.to):
            ends = model.grades[equation.grade], model.outcomes[to]
            yield [
                _CONSTANT,
                *ends,
                None,
                None,
                float(equation.constants[move]),
                float(equation.std_errors[move]),
            ]
            for effect in equation.effects:
                figures = zip(
                    effect.coefficients[:, move].tolist(), effect.std_errors[:, move].tolist(), strict=True
                )
                for (part, where), (value, error) in zip(effect.rows, figures, strict=True):
                    if value or part != BLANK:
                        yield [part, *ends, effect.variable, where, value, error if error > 0 else None]
    # A range that stops short would lose effects in silence, so the last row is a mark.
    yield ["model", None, None, "end"]


def model_from(rows: Mapping[int, Sequence[Any]], source: str) -> CovariateModel:
    """Return the model in the `rows` under `HEADERS`, which are given by their numbers."""
    reader = _CovariateReader()
    for number, row in rows.items():
        try:
            if any(cell is not None for cell in row):
                reader.add(*[*row, *[None] * len(HEADERS)][: len(HEADERS)])
        except InputError as error:
            raise type(error)(f"{source}, row {number}: {error}") from None
    try:
        return reader.model()
    except InputError as error:
        raise type(error)(f"{source}: {error}") from None


class _CovariateReader:
    def __init__(self) -> None:
        self._facts: dict[str, float] = {}
        self._grades: list[tuple[str, bool]] = []
        self._merged: list[tuple[str, str]] = []
        self._headers: list[tuple[str, str]] = []
        self._variables: dict[str, Variable] = {}
        self._series: dict[str, dict[str, float]] = {}
        self._figures: dict[str, dict[str, dict[tuple[str, Any], dict[str, tuple[float, float]]]]] = {}
        """By the starting grade, the variable, the row of its effect and the next grade."""

    def add(self, word: Any, start: Any, to: Any, variable: Any, where: Any, value: Any, error: Any) -> None:
        part, name = choose(_text(word), _PARTS, "part of a model"), _text(variable)
        if part == "model":
            self._facts[name] = 0 if name == "end" else _number(value)
            if self._facts.get("format", 0) > FORMAT:
                raise InputError(from_later_release("the model"))
        elif part == "grade":
            self._grades.append(
                (_text(start), choose(_text(where), ("performing", "default"), "kind") == "default")
            )
        elif part == "code":
            self._merged.append((_text(start), _text(to)))
        elif part == "header":
            self._headers.append((name, _text(where)))
        elif part == "predictor":
            self._variables[name] = _with_fact(self._variables.get(name, Variable(name)), _text(where), value)
        elif part == "series":
            self._series.setdefault(name, {})[choose(_text(where), SERIES_FIGURES, "figure")] = _number(value)
        elif part in _EFFECTS:
            numeric = part == SLOPE or (part == BIN and where is not None)
            row = part, _number(where) if numeric else _text(where) if part == LEVEL else None
            moves = self._figures.setdefault(_text(start), {}).setdefault(name, {}).setdefault(row, {})
            if _text(to) in moves:
                raise InputError("this effect is given twice. Keep one.")
            moves[_text(to)] = _number(value), error if isinstance(error, int | float) else np.nan

    def model(self) -> CovariateModel:
        months = self._facts.get("period_months")
        if months not in (1, 3, 6, 12) or "end" not in self._facts:
            raise MissingError(
                f"the model needs its first and its last rows, and a period of 1, 3, 6 or 12 months. {_WHOLE}"
            )
        _limits.check_limit(len(self._grades), _limits.GRADES, "grades")
        grades = checked_grades(name for name, _ in self._grades)
        defaults = tuple(name for name, default in self._grades if default)
        if not 0 < len(defaults) < len(grades) or any(
            len(s) < len(SERIES_FIGURES) for s in self._series.values()
        ):
            raise MissingError(f"the model lacks a grade, or a figure of a series. {_WHOLE}")
        model = CovariateModel(
            grades,
            defaults,
            int(months),
            (),
            tuple(self._variables.values()),
            tuple(EconomicSeries(name, **figures) for name, figures in self._series.items()),
            tuple(self._headers),
            tuple(self._merged),
            self._facts.get("years", np.inf),
        )
        return replace(model, equations=tuple(self._equation(model, start) for start in self._figures))

    def _equation(self, model: CovariateModel, start: str) -> Equation:
        variables = dict(self._figures[start])
        constants = variables.pop("", {}).get((_CONSTANT, None), {})
        ends = list(constants)
        effects = []
        for name, rows in variables.items():
            if name not in (TIME_IN_GRADE, PREVIOUS_GRADE, *self._variables, *self._series):
                raise MissingError(
                    f"{quoted(name)} has an effect, but no rows as a predictor or a series. {_WHOLE}"
                )
            if odd := {end for moves in rows.values() for end in moves} - set(ends):
                raise MissingError(f"the move from {start} to {listed(odd)} has no constant. {_WHOLE}")
            effect = Effect(
                name,
                next((where for part, where in rows if part == SLOPE), 0.0),
                tuple(sorted(where for part, where in rows if part == BIN and where is not None)),
                tuple(where for part, where in rows if part == LEVEL),
            )
            by_level = name == PREVIOUS_GRADE or bool(self._variables.get(name, Variable(name)).levels)
            timeless = name == TIME_IN_GRADE and not 0 < max(effect.edges, default=0) <= _limits.HORIZON
            if set(rows) - set(effect.rows) or by_level != bool(effect.levels) or timeless:
                raise InputError(f"the rows of {quoted(name)} from {start} do not fit together. {_WHOLE}")
            figures = np.array(
                [[rows.get(row, {}).get(end, (0, np.nan)) for end in ends] for row in effect.rows]
            )
            effects.append(replace(effect, coefficients=figures[..., 0], std_errors=figures[..., 1]))
        grade, to = position(model.grades, start), tuple(position(model.outcomes, end) for end in ends)
        if grade in to or not to:
            raise InputError(f"the constants of {start} must be those of moves to other grades. {_WHOLE}")
        values, errors = np.array(list(constants.values())).T
        return Equation(grade, to, values, errors, tuple(effects))


def _with_fact(variable: Variable, word: str, value: Any) -> Variable:
    fact = choose(word, (LEVEL, "unit", "blanks", "lowest", "highest"), "fact of a predictor")
    if fact == LEVEL:
        return replace(variable, levels=(*variable.levels, _text(value)))
    read: Any = _text(value) if fact == "unit" else bool(value) if fact == "blanks" else _number(value)
    return replace(variable, **{fact: read})


def _text(cell: Any) -> str:
    return "" if cell is None else as_text(cell)


def _number(cell: Any) -> float:
    try:
        if abs(number := float(cell)) < 1e100:
            return number
    except (TypeError, ValueError):
        pass
    raise InputError(f"{quoted(_text(cell))} is not a number. {_WHOLE}")
