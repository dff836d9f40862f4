"""A scorecard as a query in standard SQL."""

import re
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

import numpy as np

from xlcredit.errors import InputError
from xlcredit.scoring.points.characteristic import Characteristic
from xlcredit.scoring.points.rules import FROM, LEVEL, SPECIAL, numbers_of, written
from xlcredit.scoring.points.scaling import ACCEPT, DECIMALS, DECLINE

if TYPE_CHECKING:
    from xlcredit.scoring.points.card import PointsScorecard

_TOTAL = "scorecard_points"
_BOOLEANS = {"true": ("1",), "false": ("0",)}
_INDENT = "\n      "


def query(card: "PointsScorecard", table: str, blank_words: Collection[str] = ()) -> str:
    """Return the query. Where a row cannot be scored, its results are NULL. `blank_words` count as blanks."""
    if not all(part.strip() for part in table.split(".")):
        raise InputError("The name of the table is blank.")
    source = ".".join(
        part if re.fullmatch(r"[A-Za-z_]\w*", part) else _name(part) for part in table.split(".")
    )
    columns = [_name(f"scorecard {variable.name}") for variable in card.predictors]
    cases = (
        f"{_points(variable, blank_words)} AS {column}"
        for variable, column in zip(card.predictors, columns, strict=True)
    )
    total = " + ".join(columns)
    if any(points % 1 > 0 for variable in card.predictors for points in variable.points):
        total = f"ROUND({total}, {DECIMALS})"
    scale = card.scale
    odds = (
        f"{written(scale.base_odds)} * EXP(({_TOTAL} - ({written(scale.base_score)})) / {scale.factor!r}E0)"
    )
    results = [f"1 / (1 + {odds}) AS scorecard_pd"]
    if card.grades:
        steps = [(f"{_TOTAL} >= {written(lowest)}", _text(name)) for name, lowest in card.grades[:0:-1]]
        results.append(
            f"{_case([*steps, (f'{_TOTAL} IS NOT NULL', _text(card.grades[0][0]))])} AS scorecard_grade"
        )
    if card.cutoff is not None:
        sides = zip((">=", "<"), (ACCEPT, DECLINE), strict=True)
        choices = [(f"{_TOTAL} {sign} {written(card.cutoff)}", _text(word)) for sign, word in sides]
        results.append(f"{_case(choices)} AS scorecard_decision")
    return (
        "-- A points scorecard from xlcredit. More points are safer. NULL means that the row cannot be scored.\n"
        f"-- The PD covers {written(card.horizon_months)} months. Give percentages as they are in the scorecard.\n"
        "SELECT totalled.*,\n    " + ",\n    ".join(results) + "\nFROM (\n"
        f"  SELECT binned.*, {total} AS {_TOTAL}\n  FROM (\n"
        "    SELECT applicant.*,\n    " + ",\n    ".join(cases) + f"\n    FROM {source} applicant\n"
        "  ) binned\n) totalled;\n"
    )


def _points(variable: Characteristic, blank_words: Collection[str]) -> str:
    # With its table named, a column that does not exist is an error. SQLite would take the bare name for text.
    column = f"applicant.{_name(variable.name)}"
    word = f"LOWER(REPLACE(REPLACE(CAST({column} AS VARCHAR(255)), ' ', ''), '_', ''))"
    points = ["NULL" if np.isnan(own) else written(own) for own in variable.points]
    blank = f"{column} IS NULL OR {word} IN ({', '.join(map(_text, ['', *sorted(blank_words)]))})", points[-1]
    if variable.categorical:
        groups: dict[str, list[str]] = {}
        for rule, own in zip(variable.rules, points, strict=True):
            if rule.kind == LEVEL:
                groups.setdefault(own, []).extend(_spellings(str(rule.value)))
        listed = [(f"{word} IN ({', '.join(map(_text, levels))})", own) for own, levels in groups.items()]
        return _case([*listed, blank], points[-2])
    number, edges = f"CAST({column} AS DOUBLE PRECISION)", numbers_of(variable.rules, FROM)[1:]
    codes = zip(numbers_of(variable.rules, SPECIAL), points[len(edges) + 1 :], strict=False)
    return _case(
        [
            blank,
            # Some databases keep text in any column, and would cast a word to 0.
            (f"{number} <> {column}", "NULL"),
            *((f"{number} = {written(code)}", own) for code, own in codes),
            *((f"{number} < {written(edge)}", own) for edge, own in zip(edges, points, strict=False)),
        ],
        points[len(edges)],
    )


def _spellings(level: str) -> list[str]:
    """Return the ways in which a database may hold a level.

    Some change only the letters A to Z to lower case, and some write the code 3 as 3.0, or TRUE as 1.
    """
    bare = level.replace(" ", "").replace("_", "")
    spellings = [
        bare.lower(),
        *(text.encode().lower().decode() for text in (bare, bare.upper(), bare.title())),
    ]
    spellings += _BOOLEANS.get(bare.lower(), ())
    return list(dict.fromkeys([*spellings, *([f"{bare}.0"] if re.fullmatch(r"-?[0-9]+", bare) else [])]))


def _case(choices: Sequence[tuple[str, str]], otherwise: str = "NULL") -> str:
    lines = [*(f"WHEN {condition} THEN {result}" for condition, result in choices), f"ELSE {otherwise}"]
    return f"CASE{_INDENT}{_INDENT.join(lines)}\n    END"


def _name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _text(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
