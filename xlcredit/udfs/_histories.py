"""From a history in cells to a transition matrix, a semi-Markov model, and the evidence for it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xlcredit._arrays import Floats
from xlcredit._measures import CONFIDENCE, COUNT
from xlcredit._text import choose, listed
from xlcredit.errors import MISSING, CellError, InputError, MissingError, RangeError
from xlcredit.loaders.history.reader import ReadHistory
from xlcredit.loaders.matrices import matrix_from_grid
from xlcredit.migration import History, MoveCounts, evidence, fitting, markov
from xlcredit.migration.default_grades import check_default_is_plain, in_default
from xlcredit.migration.segments import shrunk
from xlcredit.udfs._declare import Example, Result, worksheet_function
from xlcredit.udfs._history_range import READING, SMOOTHING, read_range, read_smoothing
from xlcredit.udfs._options import Options
from xlcredit.udfs._ranges import OMITTED, Range
from xlcredit.udfs._semimarkov import TOPIC
from xlcredit.udfs._solved import PERIODS, months_in

Rows = list[list[object]]
_METHODS = ("cohort", "aalen-johansen")
_VIEWS = ("counts", "intervals", "notes")
_BOOTSTRAP = ("confidence", "samples", "seed")
_SAMPLES = replace(COUNT, low=20, high=2_000)
_TOO_THIN = CellError(MISSING, "The history has too few moves at different ages or periods to compare them.")
_FOUR_LOANS = [
    ["loan_id", 2023, 2024],
    ["L1", "A", "A"],
    ["L2", "A", "A"],
    ["L3", "A", "A"],
    ["L4", "A", "D"],
]


@worksheet_function(TOPIC, Example((_FOUR_LOANS,), 0.25, "One of four loans defaults", at=(1, 2)))
def TRANSITION_MATRIX(
    history: Range, grades: Range = OMITTED, period: Range = OMITTED, options: Range = OMITTED
) -> Result:
    """Returns a history's transition matrix for one period, with its labels.

    Withdrawn and repaid loans count for as long as they have a grade. If no move is seen from a grade, its row is
    #N/A. The exception is default, which no loan then leaves.

    These options say how to read the history, here and in the other functions that take one: `duplicates=last` or
    `worst`; `layout=panel` or `actions`; `end=DATE`, the last date observed; `unit=days` or `months`, for arrears;
    `default=A|B`; `date_order=dmy` or `mdy`; and `strict`. To name a column, give its header after `loan_id=`,
    `date=`, `grade=`, `days_past_due=` or `status=`.

    Args:
        history: A table with loan_id, date, and grade or days_past_due. Or an id, and then a column for each period.
        grades: The grades, best first. Or two columns: each name in the history, and the grade that it counts as. For
            arrears, give each band's first day and its name.
        period: month, quarter, half-year or year. By default it is the spacing of the dates. For numbered periods, it
            only says how long they are.
        options: Such as "counts", "intervals", "notes" (how the history was read), "method=aalen-johansen",
            "confidence=0.9" or "duplicates=worst".
    """
    given = Options(options, (*READING, *_VIEWS, *_BOOTSTRAP, "method", "aalen-johansen"))
    views = [view for view in _VIEWS if given.flag(view)]
    by_product = (
        given.flag("aalen-johansen") or given["method"].word(_METHODS, "method", "cohort") != "cohort"
    )
    if len(views) > 1:
        raise InputError("Ask for one of counts, intervals and notes in each formula.")
    read = read_range(history, grades, period, given)
    if views == ["notes"]:
        return [[note] for note in read.notes]
    source = read.finest if by_product else read.history
    names, counts = source.grades, source.counts()
    if views == ["counts"]:
        figures = np.hstack([counts.pooled(), source.departures()])
        return _labelled(names, figures, (*names, "withdrawn", "repaid", "not seen"))
    if not counts.count.size:
        raise MissingError(fitting.NO_MOVES)
    estimate = _aalen_johansen(read, counts) if by_product else markov.transition_matrix(counts).probabilities
    if not views:
        return _labelled(names, estimate, names)
    confidence = given["confidence"].number(CONFIDENCE, 0.95)
    bounds = (
        _resampled_bounds(read, confidence, given)
        if by_product
        else markov.wilson_intervals(counts, confidence)
    )
    table = np.stack([estimate, *bounds], axis=2)
    rows = [[a, b, *_or_missing(a, table[i, j])] for i, a in enumerate(names) for j, b in enumerate(names)]
    return [["from", "to", "estimate", "lower", "upper"], *rows]


@worksheet_function(TOPIC, Example((_FOUR_LOANS,), 0.25, "One of four loans defaults", at=(1, 3)))
def SEMIMARKOV_FIT(
    history: Range, grades: Range = OMITTED, period: Range = OMITTED, options: Range = OMITTED
) -> Result:
    """Fits a semi-Markov model to a history. It spills the hazards by grade and time in grade, which are a model for
    SEMIMARKOV_PHI and RELIABILITY.

    The columns are from, to, duration and hazard. A grade's last duration applies to all later ones. An age has its
    own hazards only if min_count loans (50) were seen at it. It is blended with the grade's overall row, at the
    weight of shrink loans (10).

    Args:
        history: A table with loan_id, date, and grade or days_past_due. Or an id, and then a column for each period.
        grades: The grades, best first, or two columns, as in TRANSITION_MATRIX.
        period: month, quarter, half-year or year. By default it is the spacing of the dates. For numbered periods, it
            only says how long they are.
        options: Such as "by_period" (adds a period column), "max_age=12", "min_count=100", "shrink=0", "notes" or
            "segment=NAME" (fits one segment). The reading options of TRANSITION_MATRIX also apply.
    """
    given = Options(options, (*READING, *SMOOTHING, "by_period", "notes", "segment"))
    by_period, smoothing = given.flag("by_period"), read_smoothing(given)
    read = read_range(history, grades, period, given)
    counts = read.history.counts()
    if "segment" in given:
        counts = shrunk(_segment(read, given["segment"].text()).counts(), counts)
    fit = fitting.fit_semi_markov(counts, smoothing, by_period=by_period)
    if given.flag("notes"):
        tails = (f"{grade} from {tail + 1}" for grade, tail in zip(fit.model.grades, fit.tail, strict=True))
        pooling = f"Durations are pooled, and hold for ever after: {', '.join(tails)}."
        named = listed(read.history.default_grades)
        reminder = [
            f"The table does not mark default. Give {named} as default_grades where it is used."
        ] * bool(named)
        return [[note] for note in (*read.notes, pooling, *reminder, *fit.cautions)]
    hazard, names = fit.model.hazard, fit.model.grades
    # An absorbing grade gets a row of zero, so that the table keeps the order of the grades.
    leads = hazard.max(axis=(0, 2)) > 0
    leads |= np.diag(~leads.any(axis=1))
    ages = np.arange(fit.model.ages) <= (fit.tail * hazard.any(axis=(0, 2, 3)))[:, None]
    shown = np.broadcast_to(ages[:, :, None] & leads[:, None, :], hazard.shape)
    rows: Rows = [["from", "to", "duration", "hazard", "period"]]
    rows += [
        [names[grade], names[to], age + 1, hazard[time, grade, age, to], time + 1]
        for time, grade, age, to in np.argwhere(shown).tolist()
    ]
    return rows if by_period else [row[:4] for row in rows]


@worksheet_function(TOPIC, Example((_FOUR_LOANS,), 4, "Four loans, each seen at two dates", at=(1, 1)))
def SEMIMARKOV_TEST(
    history: Range, grades: Range = OMITTED, period: Range = OMITTED, options: Range = OMITTED
) -> Result:
    """Tests whether time in a grade matters, whether the periods are alike, and which model predicts better.

    Each row has a label and a value. A small p-value means that the ages, or the periods, differ. The log-loss is
    measured on every third loan by id, which is left out of the fit. Lower is better.

    Args:
        history: A table with loan_id, date, and grade or days_past_due. Or an id, and then a column for each period.
        grades: The grades, best first, or two columns, as in TRANSITION_MATRIX.
        period: month, quarter, half-year or year. By default it is the spacing of the dates. For numbered periods, it
            only says how long they are.
        options: As in SEMIMARKOV_FIT, except by_period, segment and notes.
    """
    given = Options(options, (*READING, *SMOOTHING))
    smoothing, read = read_smoothing(given), read_range(history, grades, period, given)
    counts = read.history.counts()
    if not counts.count.size:
        raise MissingError(fitting.NO_MOVES)
    rows: Rows = [["loans", read.history.loans], ["moves", counts.count.sum()]]
    for name, test in (("age", evidence.age_test), ("period", evidence.period_test)):
        result = test(counts, smoothing)
        rows += [
            [f"{name} test statistic", result.statistic],
            [f"{name} test degrees of freedom", result.degrees_of_freedom],
            [f"{name} test p-value", _TOO_THIN if result.p_value is None else result.p_value],
        ]
    figures: Sequence[object] = [CellError(MISSING, "There are too few loans to hold some out.")] * 4
    if trial := evidence.held_out_trial(read.history, evidence.every_third_loan(read.ids), smoothing):
        figures = (trial.moves, trial.markov, trial.semi_markov, trial.improvement)
    labels = ("held-out moves", "log-loss, Markov", "log-loss, semi-Markov", "improvement")
    return rows + [list(pair) for pair in zip(labels, figures, strict=True)]


@worksheet_function(TOPIC, Example((_FOUR_LOANS, 2), 0.4375, "1 - 0.75 x 0.75", at=(2, 2)))
def DEFAULT_CURVES(
    history: Range, horizon: Range, grades: Range = OMITTED, period: Range = OMITTED, options: Range = OMITTED
) -> Result:
    """Returns each grade's cumulative PD from a semi-Markov fit, with intervals from resampling the loans.

    The columns are grade, t, pd, lower and upper. The intervals show only sampling error. They have no width for a
    grade from which no default was ever reached.

    Args:
        history: A table with loan_id, date, and grade or days_past_due. Or an id, and then a column for each period.
        horizon: The last period of the curves.
        grades: The grades, best first, or two columns, as in TRANSITION_MATRIX.
        period: month, quarter, half-year or year. By default it is the spacing of the dates. For numbered periods, it
            only says how long they are.
        options: "confidence=0.95", "samples=200", "seed=1" and "age=0" show the defaults. The options of
            SEMIMARKOV_TEST also apply.
    """
    given = Options(options, (*READING, *SMOOTHING, *_BOOTSTRAP, "age"))
    last = int(horizon.number(replace(PERIODS, low=1)))
    loans = read_range(history, grades, period, given).history
    if not loans.default_grades:
        check_default_is_plain(loans.grades, "Name it with the option default.")
    bands = fitting.default_bands(
        loans,
        last,
        read_smoothing(given),
        age=int(given["age"].number(COUNT, 0)),
        samples=int(given["samples"].number(_SAMPLES, 200)),
        confidence=given["confidence"].number(CONFIDENCE, 0.95),
        seed=int(given["seed"].number(COUNT, 1)),
    )
    table = np.stack([bands.estimate, bands.lower, bands.upper], axis=2)
    performing = np.flatnonzero(~in_default(loans.grades, loans.default_grades)).tolist()
    rows = [[loans.grades[grade], t, *table[grade, t]] for grade in performing for t in range(1, last + 1)]
    return [["grade", "t", "pd", "lower", "upper"], *rows]


@worksheet_function(
    TOPIC,
    Example(([[0.6561, 0.3439], [0, 1]], "year", "quarter"), 0.1, "0.9 to the power 4 is 0.6561", at=(0, 1)),
)
def CONVERT_MATRIX(matrix: Range, from_period: Range, to_period: Range, options: Range = OMITTED) -> Result:
    """Converts a transition matrix to another length of period, such as from yearly to monthly.

    A shorter period needs a root of the matrix. If no root is a valid transition matrix, the result is #NUM!, unless
    you give the option nearest.

    Args:
        matrix: A transition matrix, with or without labels.
        from_period: The period of the matrix: month, quarter, half-year or year.
        to_period: The period that you want.
        options: "nearest" accepts the closest valid matrix. The result then has labels, and its corner gives the
            largest error in a cell.
    """
    accept_nearest = Options(options, ("nearest",)).flag("nearest")
    old, new = months_in(from_period), months_in(to_period)
    read = matrix_from_grid(matrix.grid(), matrix.name)
    converted = markov.convert_matrix(read.probabilities, old, new, read.grades)
    if converted.exact:
        figures = converted.probabilities
        return _labelled(read.grades, figures, read.grades) if read.labelled else figures
    if not accept_nearest:
        raise RangeError(
            f"No exact root was found: the nearest matrix, compounded back to the period given, is out by "
            f'{converted.error:.2g} in one cell. To accept it, give the option "nearest".'
        )
    corner = f"not exact: out by {converted.error:.2g}"
    return _labelled(read.grades, converted.probabilities, read.grades, corner)


def _segment(read: ReadHistory, name: str) -> History:
    if not (segment := read.facts.segment):
        raise MissingError("The history has no column segment. Add one, or leave out the option segment.")
    return read.history.take(segment.codes == segment.labels.index(choose(name, segment.labels, "segment")))


def _labelled(grades: Sequence[str], figures: Floats, columns: Sequence[str], corner: str = "from") -> Rows:
    rows = [[grade, *_or_missing(grade, row)] for grade, row in zip(grades, figures, strict=True)]
    return [[corner, *columns], *rows]


def _or_missing(grade: str, figures: Floats) -> list[object]:
    return [CellError(MISSING, markov.no_row(grade)) if np.isnan(x) else x for x in figures.tolist()]


def _aalen_johansen(read: ReadHistory, counts: MoveCounts) -> Floats:
    return markov.aalen_johansen(counts, read.step, len(read.finest.panel) - 1).probabilities


def _resampled_bounds(read: ReadHistory, confidence: float, given: Options) -> tuple[Floats, Floats]:
    samples, seed = int(given["samples"].number(_SAMPLES, 200)), int(given["seed"].number(COUNT, 1))
    return markov.aalen_johansen_intervals(read.finest, read.step, confidence, samples, seed)
