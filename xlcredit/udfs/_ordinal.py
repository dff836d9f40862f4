"""The cumulative logit, in cells."""

import numpy as np

from xlcredit._arrays import Floats
from xlcredit._measures import NUMBER
from xlcredit._text import bare_key, key, listed, unknown
from xlcredit.errors import MISSING, InputError
from xlcredit.loaders.applicants import as_levels, column_for, measure_of
from xlcredit.loaders.outcomes import level_order, outcome_levels
from xlcredit.loaders.scoring_models import TermRow, model_of, read_entries
from xlcredit.loaders.training import Training, read_training, split_names
from xlcredit.scoring.columns import Categories, Values
from xlcredit.scoring.model import INTERCEPT, UNIT, LogitModel, Predictor
from xlcredit.scoring.ordinal import fit_ordinal, fit_transitions, ordinal_probabilities
from xlcredit.tables.cells import Cell, label
from xlcredit.udfs._applicants import Applicants
from xlcredit.udfs._caches import remembered
from xlcredit.udfs._declare import Example, Result, worksheet_function
from xlcredit.udfs._fitting import SELECTING, header_in, known, selection_in, with_remarks
from xlcredit.udfs._loan_arguments import LoanArguments
from xlcredit.udfs._options import Options
from xlcredit.udfs._ranges import OMITTED, Range

_THRESHOLD = "threshold"
_MOVES = [[0, "A"], [0, "A"], [0, "D"], [1, "A"], [1, "D"], [1, "D"]]


@worksheet_function(
    "Scoring",
    Example(
        ([["x", "grade"], *_MOVES], "grade"),
        1.3862943611,
        "The odds of the later grade are 1/2 and 2, so the slope is ln 4",
        at=(1, 1),
    ),
)
def ORDINAL_FIT(
    data: Range,
    outcome: Range,
    levels: Range = OMITTED,
    predictors: Range = OMITTED,
    options: Range = OMITTED,
) -> Result:
    """Fits a cumulative logit, logit P(grade <= b) = threshold b - score, to an ordered outcome such as a grade.

    The table lists the terms, and then the thresholds, with names such as `A|B`. It is a model for ORDINAL_PROBS.

    Args:
        data: Past loans, under a header row.
        outcome: The header of the column of grades.
        levels: The grades in order. Needed unless they are numbers, letter grades or loan classes.
        predictors: The headers of the columns to use. By default, all the others except ids and dates.
        options: Text with any of exclude=a|b, categories=a|b and skip_bad_rows.
    """
    training, (grades,), order = _graded(data, [outcome], levels, predictors, options)
    fit = fit_ordinal(training.predictors, grades, order)
    rows: list[list[Cell]] = [
        [
            term.name,
            *map(known, (term.coefficient, term.std_error, term.z, term.p_value)),
            kind,
            training.units.get(term.name) or None,
            term.note or None,
        ]
        for kind, terms in (("predictor", fit.terms), (_THRESHOLD, fit.thresholds))
        for term in terms
    ]
    remarks = [
        f"The order is {listed(fit.levels, len(fit.levels))}; a higher score means a later level.",
        f"{fit.observations:,} rows; null deviance {fit.null_deviance:.2f}, residual {fit.residual_deviance:.2f}.",
        *training.remarks(fit.left_out, fit.rows_with_blanks, 0),
    ]
    header = ("term", "coefficient", "std_error", "z", "p_value", "kind", UNIT, "note")
    return with_remarks(header, rows, remarks)


@worksheet_function(
    "Scoring",
    Example(([[-0.089, 1.478, 3.0007]], -0.51), 0.604, "Kurui, section 3.4, the first row", tolerance=5e-4),
)
def ORDINAL_PROBS(thresholds: Range, score: Range, headers: Range = OMITTED) -> Result:
    """Returns the probability of each grade under a cumulative logit, with a row for each score.

    To get one borrower's transition matrix, give a row of thresholds for each starting grade, and a column with the
    borrower's score in each.

    Args:
        thresholds: A rising list, or a row of thresholds for each score, or the table from ORDINAL_FIT.
        score: The sum of each coefficient times its value. With the table from ORDINAL_FIT, you may give a table of
            borrowers instead.
        headers: The borrowers' header row, given separately so that the formula can be filled down.
    """
    cuts, model = _thresholds(thresholds)
    if model and (not headers.omitted or _names_a_predictor(score, model)):
        borrowers = Applicants(score, headers, model)
        return borrowers.spill(ordinal_probabilities(cuts, np.nan_to_num(borrowers.scores)))
    if len(cuts) > 1 and score.single:
        return ordinal_probabilities(cuts, score.number(NUMBER))
    loans = LoanArguments(score)
    return loans.spill(ordinal_probabilities(cuts, loans.numbers(score, NUMBER)))


@worksheet_function(
    "Scoring",
    Example(
        ([["x", "next", "now"], *([*move, "A"] for move in _MOVES)], "now", "next", [["x"], [1]]),
        2 / 3,
        "Two of the three loans with x = 1 went from A to D",
        at=(1, 2),
    ),
)
def ORDINAL_MATRIX(
    data: Range,
    from_grade: Range,
    to_grade: Range,
    borrower: Range,
    levels: Range = OMITTED,
    predictors: Range = OMITTED,
    options: Range = OMITTED,
) -> Result:
    """Returns one borrower's own transition matrix, from a cumulative logit that is fitted for each starting grade.

    The matrix has labels, and is a model for SEMIMARKOV_PHI and RELIABILITY. A move that no loan made has probability
    0.

    Args:
        data: A row for each loan and period, under a header row.
        from_grade: The header of the column of grades at the start of the period.
        to_grade: The header of the column of grades at its end.
        borrower: A header row, and under it the borrower's own values.
        levels: The grades from best to worst. Needed unless they are numbers, letter grades or loan classes.
        predictors: The headers of the columns to use. By default, all the others except ids and dates.
        options: Text with any of exclude=a|b, categories=a|b and skip_bad_rows.
    """
    training, (start, end), order = _graded(data, [from_grade, to_grade], levels, predictors, options)
    fits = fit_transitions(training.predictors, start, end, order)
    matrix = fits.matrix(_one_borrower(borrower, training)).tolist()
    return [["from", *fits.grades], *([grade, *row] for grade, row in zip(fits.grades, matrix, strict=True))]


def _graded(
    data: Range, outcomes: list[Range], levels: Range, predictors: Range, options: Range
) -> tuple[Training, list[Categories], list[str]]:
    """The training data, its columns of grades, and the grades in order."""
    names = [header_in(outcome) for outcome in outcomes]
    table = data.table(names)
    columns = [table.column(name) for name in names]
    grades = [outcome_levels(table.words(column)) for column in columns]
    seen = {key(text): text for found in grades for text in found.labels}
    stated = levels.labels()
    order = level_order(list(seen.values()), split_names(stated[0]) if len(stated) == 1 else stated)
    listed_keys = set(map(key, order))
    for column, found in zip(columns, grades, strict=True):
        strangers = [code for code, text in enumerate(found.labels) if key(text) not in listed_keys]
        for row in np.flatnonzero(np.isin(found.codes, strangers)).tolist():
            table.complain([row], column, unknown(found.labels[found.codes[row]], order, "level"), MISSING)
    graded = np.logical_and.reduce([found.codes >= 0 for found in grades])
    selection = selection_in(predictors, Options(options, SELECTING))
    training = read_training(table, columns, graded, selection)
    return training, [found[training.used] for found in grades], order


def _one_borrower(borrower: Range, training: Training) -> dict[str, Values]:
    table = borrower.table(training.predictors)
    if len(table) != 1:
        raise InputError(
            f"borrower must be a header row and one row under it, but it has {len(table):,} rows."
        )
    values: dict[str, Values] = {}
    for name, trained in training.predictors.items():
        predictor = Predictor(name, unit=training.units.get(name, ""))
        if column := column_for(predictor, table):
            is_category = isinstance(trained, Categories)
            values[name] = (
                as_levels(table.words(column))
                if is_category
                else table.numbers(column, measure_of(predictor))
            )
    table.raise_problems()
    return values


@remembered
def _thresholds(thresholds: Range) -> tuple[Floats, LogitModel | None]:
    """Rows of thresholds, and the model of the score if they come in a table of terms."""
    if 1 in (thresholds.require().height, thresholds.width):
        return thresholds.numbers(NUMBER)[None], None
    grid = thresholds.grid()
    if "coefficient" not in [bare_key(label(cell)) for cell in grid[0]]:
        rows = [Range(f"thresholds, row {n}", [row]).numbers(NUMBER) for n, row in enumerate(grid, 1)]
        if len(set(map(len, rows))) > 1:
            raise InputError("Each row of thresholds must have as many as the others.")
        return np.array(rows), None
    entries = read_entries(dict(enumerate(grid, 1)), thresholds.name)
    cuts = [entry.coefficient for entry in entries if _is_threshold(entry)]
    if not cuts:
        raise InputError("The table has no threshold, such as A|B. Give the table from ORDINAL_FIT.")
    slopes = (entry for entry in entries if not _is_threshold(entry))
    return np.array([cuts]), model_of([TermRow(INTERCEPT, 0.0, {}), *slopes])


def _is_threshold(entry: TermRow) -> bool:
    return entry["kind"] == _THRESHOLD if entry.has("kind") else "|" in entry.term and "=" not in entry.term


def _names_a_predictor(score: Range, model: LogitModel) -> bool:
    names = {bare_key(predictor.name) for predictor in model.predictors}
    return score.width > 1 < score.height or any(bare_key(str(cell)) in names for cell in score.rows[0])
