"""A score that is linear in a borrower's data, and the table of terms that stores it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
from scipy.special import expit

from xlcredit._arrays import Floats, checked
from xlcredit._display import Summarised, frame
from xlcredit._measures import HORIZON_MONTHS
from xlcredit._text import bare_key, counted, key, listed, quoted, unknown
from xlcredit.errors import InputError, MissingError
from xlcredit.scoring.columns import (
    Categories,
    Data,
    Values,
    as_categories,
    as_columns,
    blanks_in,
    check_data,
)

if TYPE_CHECKING:
    from pandas import DataFrame

INTERCEPT = "Intercept"
BLANK = "(blank)"
YEAR = 12.0
"""In months. It is the time that a PD covers, unless its model says otherwise."""
REASONS = 3
"""How many reasons are given for a score, unless the user asks for another number."""
# Columns of a model's table that say what the data was like.
UNIT, LOWEST, HIGHEST = "fitted_unit", "fitted_lowest", "fitted_highest"
UNITS = ("days", "months", "years", "rate", "points")
_CODE = re.compile(r"\(code(-?[0-9]+(?:\.[0-9]+)?(?:e[-+][0-9]+)?)\)")


def code_level(number: float) -> str:
    """Return how a term names a special code, as in `months=(code -7)`."""
    return f"(code {number:.15g})"


def checked_horizon(months: float, name: str) -> float:
    """Return the months that a PD covers. `name` is what an error calls them."""
    return float(checked(months, name, HORIZON_MONTHS.low, HORIZON_MONTHS.high))


def one_year_pd(pds: Floats, horizon_months: float) -> Floats:
    """Return the PDs for one year, if the same risk holds in every month. `pds` cover `horizon_months`."""
    if horizon_months == YEAR:
        return pds
    with np.errstate(divide="ignore"):
        return np.asarray(-np.expm1(np.log1p(-pds) * YEAR / horizon_months), float)


def term_for(name: str, level: str | None = None) -> str:
    """Return the name of a term, such as `age` or `occupation=Finance`.

    A "=" within a name becomes the full-width sign, which matches the same header.
    """
    safe = name[:1] + name[1:].replace("=", "＝")
    return safe if level is None else f"{safe}={level}"


@dataclass(frozen=True)
class Predictor:
    """What one column adds to the score: `slope` times a number, or the coefficient of one of its `levels`."""

    name: str
    slope: float = 0.0
    levels: Mapping[str, float] = field(default_factory=dict)
    blank: float | None = None
    """What a blank adds. None if a blank cannot be scored."""
    unit: str = ""
    """`days`, `months`, `years`, `rate` (a fraction) or `points` (of percentage), where it is known."""
    limits: tuple[float, float] = (-1e100, 1e100)
    fitted_range: tuple[float, float] = (-np.inf, np.inf)
    other_names: tuple[str, ...] = ()
    spellings: Mapping[str, str] = field(default_factory=dict)
    """Other ways to write a level, such as F for Female."""
    special: Mapping[float, float] = field(default_factory=dict)
    """What each special code adds, in place of the slope times the code."""

    @property
    def categorical(self) -> bool:
        return bool(self.levels)

    def contributions(self, values: Values) -> Floats:
        """Return what each row adds. NaN for a level that the model lacks, and for a blank that it cannot score."""
        blank = np.nan if self.blank is None else self.blank
        if self.levels:
            found = as_categories(values)
            known = [self._by_spelling.get(key(label), np.nan) for label in found.labels]
            return np.array([*known, blank])[found.codes]
        if isinstance(values, Categories):
            if values.labels:
                raise InputError(f"{self.name} must hold numbers, but it holds {quoted(values.labels[0])}.")
            return np.full(len(values), blank)
        added = np.where(np.isnan(values), blank, self.slope * values)
        for number, coefficient in self.special.items():
            added[values == number] = coefficient
        return added

    def as_fitted(self, unit: object, lowest: object, highest: object) -> Self:
        """Return the predictor with the unit and range that its table states. A cell that is not valid is skipped."""
        known = replace(self, unit=str(unit)) if unit in UNITS else self
        if isinstance(lowest, int | float) and isinstance(highest, int | float):
            return replace(known, fitted_range=(lowest, highest))
        return known

    def knows(self, level: str) -> bool:
        return key(level) in self._by_spelling

    def why_unscored(self, level: str = "") -> str:
        """Return the reason why a level, or a blank, cannot be scored."""
        if level:
            return unknown(level, self.levels, f"level of {self.name} in the model")
        return "the cell is blank, and the model has no term for a blank here. Fill it in."

    @cached_property
    def _by_spelling(self) -> dict[str, float]:
        others = {key(spelling): self.levels[level] for spelling, level in self.spellings.items()}
        return others | {key(level): coefficient for level, coefficient in self.levels.items()}


@dataclass(frozen=True)
class LogitModel(Summarised):
    """A model in which the log-odds of default are an intercept plus what each predictor adds.

    Attributes:
        intercept: The log-odds where every predictor adds 0.
        predictors: How each column adds to the log-odds.
        horizon_months: The time that the PD covers.

    Example:
        >>> from xlcredit.scoring import LogitModel
        >>> model = LogitModel.from_terms({"Intercept": -2, "age": 0.05, "job=Clerk": 0, "job=Farmer": 1})
        >>> model.log_odds({"age": 20, "job": ["Clerk", "Farmer"]})
        array([-1.,  0.])
    """

    intercept: float
    predictors: tuple[Predictor, ...]
    horizon_months: float = YEAR

    @classmethod
    def from_terms(cls, terms: Mapping[str, float] | Iterable[tuple[str, float]]) -> "LogitModel":
        """Return the model that has these terms.

        Args:
            terms: Coefficients by name, such as `Intercept`, `age`, `job=Farmer` and `income=(blank)`.
        """
        try:
            pairs = [
                (str(term).strip(), float(checked(value, f"The coefficient of {quoted(term)}")))
                for term, value in (terms.items() if hasattr(terms, "items") else terms)
            ]
        except InputError:
            raise
        except (TypeError, ValueError):
            raise InputError("terms must be a dictionary with one coefficient for each term.") from None
        seen: set[str] = set()
        for term, _ in pairs:
            if key(term) in seen:
                raise InputError(f"The term {quoted(term)} is listed twice. Keep one.")
            seen.add(key(term))
        words = [key(term).strip("()") for term, _ in pairs]
        word = next((word for word in ("intercept", "const", "constant") if word in words), None)
        if word is None:
            raise MissingError(f"The model has no {INTERCEPT} term. Add it, with 0 if the model has none.")
        _, intercept = pairs.pop(words.index(word))
        return cls(intercept, _predictors(pairs))

    @property
    def terms(self) -> dict[str, float]:
        """The coefficient of each term, as `from_terms` takes them."""
        terms = {INTERCEPT: self.intercept}
        for predictor in self.predictors:
            own = {term_for(predictor.name, level): value for level, value in predictor.levels.items()}
            terms |= own or {term_for(predictor.name): predictor.slope}
            terms |= {term_for(predictor.name, code_level(c)): own for c, own in predictor.special.items()}
            if predictor.blank is not None:
                terms[term_for(predictor.name, BLANK)] = predictor.blank
        return terms

    def log_odds(self, applicants: Data) -> Floats:
        """Return each applicant's log-odds of default. A row that cannot be scored raises an error that names it.

        Args:
            applicants: A DataFrame, or a dictionary of columns in which a single value repeats.
        """
        parts = contributions_of(self.predictors, applicants)
        size = 1 if parts or isinstance(applicants, Mapping) else len(applicants)
        return np.asarray(sum(parts, np.full(size, self.intercept)), float)

    def pd(self, applicants: Data) -> Floats:
        """Return each applicant's probability of default.

        Args:
            applicants: A DataFrame, or a dictionary of columns in which a single value repeats.
        """
        probabilities: Floats = expit(self.log_odds(applicants))
        return probabilities

    def negated(self) -> "LogitModel":
        """Return the model of the opposite outcome: the log-odds of repaying become those of default."""
        return LogitModel(
            -self.intercept,
            tuple(
                replace(
                    predictor,
                    slope=-predictor.slope,
                    levels={level: 0 - value for level, value in predictor.levels.items()},
                    blank=None if predictor.blank is None else 0 - predictor.blank,
                    special={number: 0 - value for number, value in predictor.special.items()},
                )
                for predictor in self.predictors
            ),
            self.horizon_months,
        )

    def summary(self) -> "DataFrame":
        """Return the coefficient of each term."""
        return frame({"coefficient": list(self.terms.values())}, self.terms, "term")

    def _headline(self) -> str:
        return counted(len(self.predictors), "predictor")


def contributions_of(predictors: Sequence[Predictor], applicants: Data) -> list[Floats]:
    """Return what each predictor adds for each applicant. A row that cannot be scored is an error."""
    check_data(applicants)
    given = {matching(str(n)): values for matching in (bare_key, key) for n, values in applicants.items()}
    wanted = {}
    for predictor in predictors:
        spellings = [key(predictor.name), *map(bare_key, (predictor.name, *predictor.other_names))]
        header = next((spelling for spelling in spellings if spelling in given), None)
        if header is None:
            raise MissingError(f"There is no column {quoted(predictor.name)} in {listed(applicants)}.")
        # True and False are numbers to NumPy, but a file's TRUE and FALSE were read as levels.
        worded = predictor.knows("true")
        wanted[predictor.name] = as_categories(given[header]) if worded else given[header]
    columns = as_columns(wanted)
    return [_sound_contributions(predictor, columns[predictor.name]) for predictor in predictors]


def _sound_contributions(predictor: Predictor, values: Values) -> Floats:
    if not predictor.categorical and not isinstance(values, Categories):
        checked(values, predictor.name, *predictor.limits, blanks=True)
    contributions = predictor.contributions(values)
    for row in np.flatnonzero(np.isnan(contributions))[:1]:
        found = as_categories(values)
        level = "" if blanks_in(found)[row] else found.labels[found.codes[row]]
        raise MissingError(f"{predictor.name}[{row}]: {predictor.why_unscored(level)}")
    return contributions


def _predictors(pairs: list[tuple[str, float]]) -> tuple[Predictor, ...]:
    names: dict[str, str] = {}
    entries: dict[str, dict[str | None, float]] = {}
    for term, coefficient in pairs:
        rest, sign, level = term[1:].partition("=")
        name, level = (term[:1] + rest).strip(), level.strip()
        if not name or (sign and not level):
            raise InputError(f"The term {quoted(term)} is incomplete. Write it like age or sector=Finance.")
        entry = (BLANK if key(level) == BLANK else level) if sign else None
        entries.setdefault(names.setdefault(key(name), name), {})[entry] = coefficient
    predictors = []
    for name, entry_coefficients in entries.items():
        blank, slope = entry_coefficients.pop(BLANK, None), entry_coefficients.pop(None, None)
        levels = {str(level): value for level, value in entry_coefficients.items()}
        codes = (
            {}
            if slope is None
            else {level: found for level in levels if (found := _CODE.fullmatch(key(level)))}
        )
        special = {float(found[1]): levels.pop(level) for level, found in codes.items()}
        if (slope is None) != bool(levels):
            raise InputError(
                f"The model must give {quoted(name)} either one coefficient, or one for each of its levels."
            )
        predictors.append(Predictor(name, slope or 0.0, levels, blank, special=special))
    return tuple(predictors)
