"""A scorecard as one table, with a row for each rule. Cells, the workbook and Python all hold this table."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from xlcredit import _limits
from xlcredit._text import as_text, bare_key, choose, key, quoted
from xlcredit.errors import InputError, MissingError, exception_for
from xlcredit.scoring.model import HIGHEST, LOWEST, UNIT, YEAR, checked_horizon
from xlcredit.scoring.points import rules as kinds
from xlcredit.scoring.points.characteristic import Characteristic
from xlcredit.scoring.points.rules import Rule, described, written
from xlcredit.scoring.points.scaling import PointScale

if TYPE_CHECKING:
    from xlcredit.scoring.points.card import PointsScorecard

NEEDED = ("variable", "rule", "value", "bin", "points")
HEADER = (*NEEDED, "fitted_as", "loans", "bad_loans", "woe", UNIT, LOWEST, HIGHEST)
SCALE, GRADE = "(scale)", "(grade)"
BOTTOM, AUTOMATIC = "lowest", "auto"
SETTINGS = (
    "base score",
    "base odds",
    "points to double the odds",
    "cut-off",
    "horizon in months",
    "long-run rate",
)
_MEANINGS = (
    "the points at the base odds",
    "good loans for each bad one",
    None,
    "the lowest total that is accepted",
    "the time that the PD covers",
    "the mean PD to calibrate to, if any",
)
_MOST_RULES = 20_000
_TITLE_ROWS = 30


def rows_of_card(card: "PointsScorecard") -> list[list[Any]]:
    """Return the rows under HEADER: the scale, the grades, and then each variable's rules."""
    scale = card.scale
    values = (
        scale.base_score,
        scale.base_odds,
        scale.pdo,
        card.cutoff,
        card.horizon_months,
        card.long_run_rate,
    )
    rows: list[list[Any]] = [
        [SCALE, name, value, None, None, meaning]
        for name, value, meaning in zip(SETTINGS, values, _MEANINGS, strict=True)
    ]
    rows += [[GRADE, kinds.FROM, _cell(lowest), name] for name, lowest in card.grades]
    for variable in card.predictors:
        first, figures = len(rows), variable.figures or [()] * len(variable.rules)
        for rule, points, words, known in zip(
            variable.rules,
            variable.points,
            described(variable.rules, variable.unit == "rate"),
            figures,
            strict=True,
        ):
            rows.append([variable.name, rule.kind, _cell(rule.value), rule.bin, _cell(points), words])
            rows[-1] += [_cell(figure) for figure in known] or [None] * 3
        rows[first] += [
            variable.unit or None,
            *(end if math.isfinite(end) else None for end in variable.fitted_range),
        ]
    return [row + [None] * (len(HEADER) - len(row)) for row in rows]


def is_header(row: Sequence[Any]) -> bool:
    """Return whether `row` is the header of a scorecard's table."""
    return set(NEEDED[:3]) <= {bare_key(cell) for cell in row if isinstance(cell, str)}


def read_rows(
    table: Any,
    source: str = "The scorecard",
    *,
    for_refit: bool = False,
    number: Callable[[str], Any] = float,
) -> dict[str, Any]:
    """Return the fields of the scorecard in a DataFrame, a list of rows, or rows by their number.

    Only a table that is read `for_refit` may lack points. `number` reads a number that is written as text.
    """
    blocks: dict[str, list[_Row]] = {}
    for row in _rows(table, source, number):
        blocks.setdefault(key(row.text("variable")), []).append(row)
    settings = _settings(blocks.pop(SCALE, []), source, for_refit)
    grades = _grades(blocks.pop(GRADE, []))
    if not blocks:
        raise MissingError(f"{source} has no variable under its header.")
    predictors = tuple(_characteristic(rows, for_refit) for rows in blocks.values())
    return {"predictors": predictors, "grades": grades, **settings}


class _Row(NamedTuple):
    where: str
    cells: Mapping[str, Any]
    parse: Callable[[str], Any]

    def cell(self, header: str) -> Any:
        cell = self.cells.get(bare_key(header))
        if hasattr(cell, "code"):
            raise exception_for(cell, self.where)  # type: ignore[arg-type]
        return None if _is_blank(cell) else cell

    def text(self, header: str) -> str:
        cell = self.cell(header)
        if cell is None:
            raise MissingError(f"{self.where}: the {header} is blank. Fill it in, or delete the row.")
        return as_text(cell).strip()

    def number(self, header: str) -> float | None:
        cell = self.cell(header)
        try:
            value = self.parse(cell) if isinstance(cell, str) else cell
        except ValueError:
            value = cell
        if cell is not None and (
            isinstance(value, bool) or not isinstance(value, Real) or not abs(float(value)) < 1e100
        ):
            raise InputError(f"{self.where}: the {header} must be a number, but it is {quoted(cell)}.")
        return None if cell is None else float(value)

    def word(self, header: str, choices: Sequence[str]) -> str:
        text = self.text(header)
        try:
            return choose(text, choices, header)
        except InputError as error:
            raise exception_for(error.as_cell(), self.where) from None

    def edge(self) -> float:
        cell = self.cell("value")
        lowest = cell is None or (isinstance(cell, str) and bare_key(cell) == BOTTOM)
        return kinds.LOWEST if lowest else float(self.number("value") or 0)


def _rows(table: Any, source: str, number: Callable[[str], Any]) -> list[_Row]:
    if hasattr(table, "columns") and hasattr(table, "to_numpy"):
        table = [list(table.columns), *table.to_numpy(dtype=object).tolist()]
    numbered = dict(enumerate(table, 1)) if isinstance(table, list | tuple) else table
    if not isinstance(numbered, Mapping) or not all(
        isinstance(row, list | tuple) for row in numbered.values()
    ):
        raise InputError(f"{source} must be a DataFrame, or a list of rows under their header.")
    top = next((n for n in list(numbered)[:_TITLE_ROWS] if is_header(numbered[n])), None)
    if top is None:
        raise MissingError(f"{source} is not a scorecard: it has no header row with {', '.join(NEEDED)}.")
    _limits.check_limit(len(numbered), _MOST_RULES, f"rows in {source}")
    headers = [bare_key(str(cell)) for cell in numbered[top]]
    rows = (
        _Row(f"{source}, row {n}", dict(zip(headers, cells, strict=False)), number)
        for n, cells in numbered.items()
        if n > top
    )
    return [row for row in rows if any(row.cell(header) is not None for header in NEEDED)]


def _settings(rows: list[_Row], source: str, for_refit: bool) -> dict[str, Any]:
    given: dict[str, float | None] = {}
    for row in rows:
        name = row.word("rule", SETTINGS)
        if name in given:
            raise InputError(f"{row.where}: the {name} is given twice. Keep one.")
        given[name] = row.number("value")
    *scale, cutoff, horizon, rate = map(given.get, SETTINGS)
    if None in scale and not for_refit:
        raise MissingError(f"{source} has no {SETTINGS[scale.index(None)]}. Add it in a row for {SCALE}.")
    try:
        named = zip(("base_score", "base_odds", "pdo"), scale, strict=True)
        return {
            "scale": PointScale(**{name: value for name, value in named if value is not None}),
            "cutoff": cutoff,
            "horizon_months": YEAR if horizon is None else checked_horizon(horizon, "The horizon"),
            "long_run_rate": rate,
        }
    except InputError as error:
        raise exception_for(error.as_cell(), source) from None


def _grades(rows: list[_Row]) -> tuple[tuple[str, float], ...]:
    return tuple(zip((row.text("bin") for row in rows), _rising_edges(rows), strict=True))


def _rising_edges(rows: list[_Row]) -> list[float]:
    edges = [row.edge() for row in rows]
    if rows and edges[0] != kinds.LOWEST:
        raise InputError(
            f'{rows[0].where}: the first range must take all lower numbers. Write "{BOTTOM}" as its value.'
        )
    for row, (before, edge) in zip(rows[1:], pairwise(edges), strict=True):
        if edge <= before:
            least = "a number" if before == kinds.LOWEST else f"above {written(before)}"
            raise InputError(f"{row.where}: the edges must rise, so this value must be {least}.")
    return edges


def _characteristic(rows: list[_Row], for_refit: bool) -> Characteristic:
    name = rows[0].text("variable")
    by_kind: dict[str, list[_Row]] = {kind: [] for kind in (*kinds.KINDS, AUTOMATIC)}
    for row in rows:
        by_kind[row.word("rule", list(by_kind))].append(row)
    for row in by_kind.pop(AUTOMATIC):
        if not for_refit or len(rows) > 1:
            advice = (
                "Delete its other rows."
                if for_refit
                else "Fit the scorecard again, with this table as its bins."
            )
            raise InputError(
                f"{row.where}: the bins of {quoted(name)} are left for a refit to find. {advice}"
            )
        return Characteristic(name)
    numeric = bool(by_kind[kinds.FROM])
    strays = [
        row for kind in ((kinds.LEVEL, kinds.OTHER) if numeric else (kinds.SPECIAL,)) for row in by_kind[kind]
    ]
    if strays or not (numeric or by_kind[kinds.LEVEL]):
        raise InputError(
            f"{(strays or rows)[0].where}: {quoted(name)} must have either rules from, with any special, or "
            "rules level, with any other."
        )
    edges, seen = iter(_rising_edges(by_kind[kinds.FROM])), set()
    entries = []
    for kind, own in by_kind.items():
        for row in own:
            value = next(edges) if kind == kinds.FROM else _value(row, kind)
            if (kind, key(str(value))) in seen:
                raise InputError(
                    f"{row.where}: an earlier row of {quoted(name)} has the same rule. Keep one."
                )
            seen.add((kind, key(str(value))))
            entries.append((Rule(kind, value, _bin(row)), _points(row, kind, for_refit)))
        if not own and (kind == kinds.BLANK or (kind == kinds.OTHER and not numeric)):
            entries.append((Rule(kind), np.nan))
    rules, points = zip(*entries, strict=True)
    return _as_fitted(Characteristic(name, rules=rules, points=points), rows)


def _value(row: _Row, kind: str) -> float | str | None:
    if kind not in (kinds.LEVEL, kinds.SPECIAL):
        return None
    text = row.text("value")
    return text if kind == kinds.LEVEL else row.number("value")


def _bin(row: _Row) -> int | None:
    number = row.number("bin")
    if number is not None and (number < 1 or number % 1):
        raise InputError(
            f"{row.where}: the bin must be a whole number from 1, or blank for a bin of its own."
        )
    return None if number is None else int(number)


def _points(row: _Row, kind: str, for_refit: bool) -> float:
    points = row.number("points")
    if points is None and kind in (kinds.FROM, kinds.LEVEL) and not for_refit:
        raise MissingError(
            f"{row.where}: this rule has no points. Fit the scorecard again, with this table as its bins."
        )
    return np.nan if points is None else points


def _as_fitted(variable: Characteristic, rows: list[_Row]) -> Characteristic:
    """Add the unit and the range of the data, which stand beside any one of the variable's rules."""
    unit, low, high = (
        next((c for row in rows if (c := row.cell(h)) is not None), None) for h in (UNIT, LOWEST, HIGHEST)
    )
    return variable.as_fitted(unit, low, high)


def _is_blank(cell: Any) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or type(cell).__name__ == "NAType" or (isinstance(cell, float) and math.isnan(cell))


def _cell(value: float | str | None) -> float | str | None:
    return BOTTOM if value == kinds.LOWEST else None if _is_blank(value) else value
