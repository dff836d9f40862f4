"""A model validator's tests, in cells."""

import numpy as np

from xlcredit._arrays import Bools, Floats
from xlcredit._measures import COUNT, FRACTION, NUMBER, Measure
from xlcredit._text import key, quoted
from xlcredit.errors import OUT_OF_RANGE, CellError, InputError, MissingError, RangeError, exception_for
from xlcredit.loaders.applicants import as_levels, real_faults
from xlcredit.loaders.outcomes import default_flags
from xlcredit.scoring.calibration_tests import calibration
from xlcredit.scoring.columns import Categories, Values, blanks_in
from xlcredit.scoring.cutoffs import cutoff_table
from xlcredit.scoring.stability import Stability, population_stability
from xlcredit.scoring.validation import Validation, ranks_of_risk, validate
from xlcredit.tables.cells import Cell, means_blank
from xlcredit.tables.columns import CellColumn
from xlcredit.tables.numbers import spell
from xlcredit.tables.reading import Faults, numbers_alone, read_words
from xlcredit.udfs._declare import Example, Result, worksheet_function
from xlcredit.udfs._fitting import known
from xlcredit.udfs._ranges import OMITTED, Range, filled_length

_PDS, _OUTCOMES = [0.1, 0.2, 0.2, 0.6], [0, 0, 1, 1]
_SMALL_SAMPLE, _ROUNDED_SHARES = 30, 0.005
_NEED_PDS = ("Mean PD", "Brier", "Hosmer")
_FEW_VALUES = ", on very few values. If these are counts by band, give them as shares."
_NO_INTERVAL = CellError("#N/A", "An interval needs at least two good and two bad loans.")
_TOO_FEW_GROUPS = CellError("#N/A", "The test needs at least three different PDs.")
_IMPOSSIBLE = CellError(OUT_OF_RANGE, "Loans with a PD of 0 defaulted, or loans with a PD of 1 did not.")


@worksheet_function(
    "Validation",
    Example(
        (_PDS, _OUTCOMES), 0.875, "Of the four pairs, three are ranked rightly and one is tied", at=(4, 1)
    ),
)
def MODEL_VALIDATION(pd: Range, defaulted: Range, higher_is: Range = OMITTED) -> Result:
    """Measures how well PDs predicted defaults. It returns the AUC with DeLong's 95% interval, Gini, KS, Brier and
    Hosmer-Lemeshow.

    Use the first Hosmer-Lemeshow p-value for the loans that the model was fitted on, and the second for other loans.

    If most numbers are above 1, they are read as scores, and higher is better. A score only ranks loans, so the rows
    that need a PD are then blank. A last row says how the scores were read.

    Args:
        pd: Each loan's probability of default, from 0 to 100%. Or each loan's score, such as 640.
        defaulted: Each loan's outcome: 1 or 0, TRUE or FALSE, Yes or No, Bad or Good.
        higher_is: "better" or "worse". It says that the first argument holds scores, and what a higher score means.
    """
    if not higher_is.omitted or _holds_scores(pd):
        return _of_scores(pd, defaulted, higher_is)
    pds, outcomes, _ = _backtest(pd, defaulted)
    return _measures(validate(pds, outcomes))


def _holds_scores(argument: Range) -> bool:
    numbers = numbers_alone(argument.column(), NUMBER).values
    return bool((numbers > 1).sum() > np.isfinite(numbers).sum() / 2)


def _of_scores(scores: Range, defaulted: Range, higher_is: Range) -> list[list[Cell]]:
    way = higher_is.word(("better", "worse"), "direction", "better")
    values, outcomes, _ = _backtest(scores, defaulted, NUMBER)
    found = validate(ranks_of_risk(values, way == "better"), outcomes)
    if higher_is.omitted and found.auc < 0.5 and values.max() <= 100:
        raise RangeError(
            "These numbers are above 1, and higher ones defaulted more. If they are PDs in percent, divide them by "
            '100. If they are scores, give "worse" or "better" as higher_is.'
        )
    rows = [[name, None if str(name).startswith(_NEED_PDS) else value] for name, value in _measures(found)]
    return [*rows, ["Read as", f"Scores, in which higher is {way}"]]


def _measures(found: Validation) -> list[list[Cell]]:
    deciles = found.deciles

    def either(number: float, error: CellError) -> Cell:
        return number if np.isfinite(number) else error

    return [
        ["Observations", found.observations],
        ["Defaults", found.defaults],
        ["Default rate", found.default_rate],
        ["Mean PD", found.mean_pd],
        ["AUC", found.auc],
        ["AUC lower 95%", either(found.auc_low, _NO_INTERVAL)],
        ["AUC upper 95%", either(found.auc_high, _NO_INTERVAL)],
        ["AUC standard error", either(found.auc_std_error, _NO_INTERVAL)],
        ["Gini", found.gini],
        ["KS", found.ks],
        ["Brier", found.brier],
        ["Hosmer-Lemeshow", either(deciles.hosmer_lemeshow, _IMPOSSIBLE)],
        ["Hosmer-Lemeshow groups", len(deciles.grades)],
        ["Hosmer-Lemeshow p-value", either(deciles.hosmer_lemeshow_p(fitted=True), _TOO_FEW_GROUPS)],
        ["Hosmer-Lemeshow p-value, new data", deciles.hosmer_lemeshow_p()],
    ]


@worksheet_function(
    "Validation",
    Example(
        ([0.1, 0.1], [1, 0], "A"),
        0.19,
        "The chance of at least one default in two is 1 - 0.9 x 0.9",
        at=(1, 5),
    ),
)
def MODEL_CALIBRATION(pd: Range, defaulted: Range, grade: Range = OMITTED, groups: Range = OMITTED) -> Result:
    """Compares the defaults with the PDs in each grade, by binomial and Jeffreys tests. A small p-value means that
    the PD is too low.

    Both tests assume that defaults are independent, so they give false alarms in a bad year.

    Args:
        pd: Each loan's probability of default, from 0 to 100%.
        defaulted: Each loan's outcome: 1 or 0, TRUE or FALSE, Yes or No, Bad or Good.
        grade: Each loan's grade. Without it, loans are grouped by PD.
        groups: How many groups of about equal size to form, 10 by default.
    """
    pds, outcomes, used = _backtest(pd, defaulted)
    grades = None
    if not grade.omitted:
        words = read_words(_column(grade, len(used), pd))
        _refuse(grade, words.faults, words.blank & used)
        grades = np.array([*words.labels, ""], object)[words.codes[used]]
    found = calibration(pds, outcomes, grades, int(groups.number(COUNT, 10)))
    header = ["grade", "loans", "defaults", "mean_pd", "default_rate", "binomial_p", "jeffreys_p"]
    return [header, *found.rows()]


@worksheet_function(
    "Validation",
    Example((_PDS, _OUTCOMES, 0.2), 1 / 3, "Three loans are approved, and one of them defaulted", at=(1, 3)),
)
def MODEL_CUTOFFS(pd: Range, defaulted: Range, cutoffs: Range = OMITTED) -> Result:
    """Returns the approval rate and the bad rate at each cut-off. A loan is approved if its PD is at most the
    cut-off.

    Args:
        pd: Each loan's probability of default, from 0 to 100%.
        defaulted: Each loan's outcome: 1 or 0, TRUE or FALSE, Yes or No, Bad or Good.
        cutoffs: The PDs to try. By default those that approve 5%, 10% and so on.
    """
    pds, outcomes, _ = _backtest(pd, defaulted)
    found = cutoff_table(pds, outcomes, None if cutoffs.omitted else cutoffs.numbers(FRACTION))
    header = ["cutoff", "approved", "approval_rate", "bad_rate", "defaults_avoided"]
    return [header, *(list(map(known, row)) for row in found.rows())]


@worksheet_function(
    "Validation",
    Example(
        (["A", "A", "B", "B"], ["A", "B", "B", "B"]),
        0.2746530722,
        "(0.25 - 0.5) ln 0.5 + (0.75 - 0.5) ln 1.5",
        at=(0, 1),
    ),
)
def MODEL_PSI(expected: Range, actual: Range, bands: Range = OMITTED) -> Result:
    """Returns the population stability index between two samples of scores, PDs or grades, with each band's part of
    it.

    As a rule of thumb, under 0.10 is stable, and 0.25 or more is a large shift. Two short lists that each add up to
    100% are read as the shares of the bands.

    Blanks form their own band, but blanks at the end of a range are ignored. Write NULL there for a loan with no
    value.

    Args:
        expected: A value for each loan that the model was built on.
        actual: A value for each of today's loans. The two samples may differ in length.
        bands: For numbers: how many bands of equal size to cut expected into (10 by default), or a list of upper
            edges.
    """
    edges = bands.number(COUNT, 10) if bands.single or bands.omitted else bands.numbers(NUMBER)
    before, after = _without_headers(_sample(expected), _sample(actual))
    shares = _as_shares(before, after) if bands.omitted else None
    found = shares or population_stability(before, after, edges)
    # Counts by band look just like a tiny sample, and would give a number that means nothing.
    doubt = "" if shares or min(len(before), len(after)) >= _SMALL_SAMPLE else _FEW_VALUES
    return [
        ["PSI", found.psi],
        ["Verdict", found.verdict + doubt],
        ["band", "expected_share", "actual_share", "contribution"],
        *zip(found.bands, found.expected, found.actual, found.contributions, strict=True),
    ]


def _without_headers(expected: Values, actual: Values) -> tuple[Values, Values]:
    """Drop the first cell of two long columns of grades, if its word occurs nowhere below."""
    if not (isinstance(expected, Categories) and isinstance(actual, Categories)):
        return expected, actual
    if min(len(expected), len(actual)) <= _SMALL_SAMPLE:
        return expected, actual
    samples = expected, actual
    below = {
        key(sample.labels[code]) for sample in samples for code in np.unique(sample.codes[1:]) if code >= 0
    }
    if any(sample.codes[0] < 0 or key(sample.labels[sample.codes[0]]) in below for sample in samples):
        return samples
    return expected[np.arange(1, len(expected))], actual[np.arange(1, len(actual))]


def _as_shares(expected: Values, actual: Values) -> Stability | None:
    """Return the index from two lists that each add up to 100%, and so are shares by band. Otherwise None."""
    if isinstance(expected, Categories) or isinstance(actual, Categories):
        return None
    expected, actual = (sample[~blanks_in(sample)] for sample in (expected, actual))
    if len(expected) != len(actual):
        return None
    shares = np.array([expected, actual])
    if not 1 < len(expected) <= _SMALL_SAMPLE or (np.abs(shares.sum(axis=1) - 1) > _ROUNDED_SHARES).any():
        return None
    if (shares <= 0).any():
        raise RangeError("A band has no share, so the index is infinite. Merge it with its neighbour.")
    return Stability(tuple(f"band {n}" for n in range(1, len(expected) + 1)), expected, actual)


def _backtest(pd: Range, defaulted: Range, measure: Measure = FRACTION) -> tuple[Floats, Floats, Bools]:
    """Return the PDs, the outcomes, and which rows hold them.

    Any faulty cell fails the whole call, because a test on fewer loans would mislead.
    """
    size = max(filled_length(argument.require().line()) for argument in (pd, defaulted))
    if pd.single != defaulted.single:
        raise InputError("pd and defaulted must each have a cell for every loan.")
    numbers, words = numbers_alone(_column(pd, size, pd), measure), read_words(_column(defaulted, size, pd))
    flags = default_flags(words)
    used = ~(numbers.blank & words.blank)
    # Words above both columns are their headers. "Bad" is a header only if no loan below has that word.
    alone = _is_word(defaulted.rows[0][0]) and (words.codes == words.codes[0]).sum() == 1
    worded = size > 1 and 0 in numbers.faults and _is_word(pd.rows[0][0]) and words.codes[0] >= 0
    if worded and (alone or np.isnan(flags[0])):
        used[0] = False
        del numbers.faults[0]
    _refuse(pd, numbers.faults, numbers.blank & used)
    _refuse(defaulted, words.faults, words.blank & used)
    for row in np.flatnonzero(np.isnan(flags) & used)[:1]:
        word = quoted(words.labels[words.codes[row]])
        raise InputError(
            f"defaulted, row {row + 1}: {word} is not an outcome. Write 1 for a default and 0 for none."
        )
    return numbers.values[used], flags[used], used


def _is_word(cell: object) -> bool:
    return isinstance(cell, str) and spell(cell) is None and not cell.startswith("#")


def _column(argument: Range, size: int, beside: Range) -> CellColumn:
    line = argument.line()
    if argument.single:
        return CellColumn(argument.name, [line[0]] * size)
    if len(line) != len(beside.line()):
        raise InputError(
            f"{beside.name} has {len(beside.line()):,} cells but {argument.name} has {len(line):,}. "
            "Give both the same rows."
        )
    return CellColumn(argument.name, line[:size])


def _refuse(argument: Range, faults: Faults, missing: Bools) -> None:
    if faults:
        raise exception_for(faults[min(faults)], f"{argument.name}, row {min(faults) + 1}")
    if missing.any():
        raise MissingError(
            f"{argument.name}, row {int(missing.argmax()) + 1} is blank. Fill it in, or clear the row."
        )


def _sample(argument: Range) -> Values:
    """Numbers if most cells are numbers, and otherwise grades. A blank is a loan, unless only blanks follow it."""
    column = argument.column()
    numbers = numbers_alone(column, NUMBER)
    values: Values = numbers.values
    faults = {
        row: fault for row, fault in real_faults(numbers.faults).items() if not means_blank(column.cell(row))
    }
    headed = False
    if len(faults) >= np.isfinite(numbers.values).sum():
        words = read_words(column)
        values, faults = as_levels(words), real_faults(words.faults)
    elif _is_word(argument.rows[0][0]):
        headed = faults.pop(0, None) is not None
    _refuse(argument, faults, np.zeros(0, bool))
    return values[np.arange(int(headed), len(values))]
