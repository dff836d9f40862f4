"""Binning, fitting and applying a points scorecard, in cells."""

from dataclasses import replace
from typing import Any

import numpy as np

from xlcredit._measures import COUNT, FRACTION, NUMBER
from xlcredit.errors import InputError
from xlcredit.loaders.outcomes import default_flags
from xlcredit.loaders.scorecards import fit_to, for_bins, read_scorecard
from xlcredit.loaders.training import read_past_loans
from xlcredit.scoring.model import REASONS
from xlcredit.scoring.points.card import PointsScorecard
from xlcredit.scoring.points.search import woe_bins
from xlcredit.scoring.points.table import HEADER, rows_of_card
from xlcredit.scoring.points.woe import strength
from xlcredit.tables.cells import Cell
from xlcredit.tables.columns import CellColumn, Column
from xlcredit.tables.reading import read_words
from xlcredit.tables.table import Table
from xlcredit.udfs._applicants import Applicants
from xlcredit.udfs._caches import remembered
from xlcredit.udfs._declare import Example, Result, worksheet_function
from xlcredit.udfs._fitting import SELECTING, TIMING, known, past_loans, selection_in, with_remarks
from xlcredit.udfs._options import Options
from xlcredit.udfs._ranges import OMITTED, Range, filled_length

_BINNING = {"max_bins": COUNT, "min_share": FRACTION}
_FITTING = _BINNING | {
    "min_iv": NUMBER,
    "max_correlation": FRACTION,
    "base_score": NUMBER,
    "base_odds": NUMBER,
    "pdo": NUMBER,
    "long_run_rate": FRACTION,
    "grades": COUNT,
    "cutoff": NUMBER,
}
_VIEWS = ("total", "result", "variables")
_GROUPS = [["job", "bad", "loans"], ["clerk", 100, 1000], ["trader", 400, 1000]]
_CARD = [
    ["variable", "rule", "value", "points"],
    ["(scale)", "base score", 600, ""],
    ["(scale)", "base odds", 50, ""],
    ["(scale)", "points to double the odds", 20, ""],
    ["age", "from", "lowest", 580],
    ["age", "from", 30, 620],
]


@worksheet_function(
    "Scoring",
    Example(
        ([21, 24, 28, 33, 37, 45], [1, 1, 0, 1, 0, 0], 30),
        -0.6931471806,
        "Under 30 are one of the three good loans and two of the three bad ones: ln(1 / 2)",
        at=(1, 5),
    ),
)
def WOE_BINS(values: Range, defaulted: Range, edges: Range = OMITTED, options: Range = OMITTED) -> Result:
    """Cuts one variable into the bins that best separate good loans from bad, and returns their weights of evidence.

    The columns are bin, loans, share, bad_loans, bad_rate, woe and iv. The last row holds the totals and the
    information value. Numbers are cut at round edges, text is grouped, and blanks get a bin of their own.

    Args:
        values: Each loan's value, with or without a header.
        defaulted: Each loan's outcome: 1 or 0, Yes or No, Bad or Good. Rows with none are left out.
        edges: Your own edges, in rising order. A bin includes its lower edge, but not its upper edge.
        options: Such as "special=-7|-9", "max_bins=5", "min_share=5%", "trend=monotone" (or rising, falling, peak,
            valley), "bad=2", or "category" for numbers that are codes.
    """
    given = Options(options, (*_BINNING, "trend", "special", "bad", "category"))
    table = _two_columns(values, defaulted)
    selection = replace(
        selection_in(OMITTED, given),
        predictors=[values.name],
        categories=[values.name] * given.flag("category"),
    )
    bad = [word.strip() for word in given["bad"].text("").split("|") if word.strip()]
    loans = read_past_loans(table, defaulted.name, bad, selection, how="the option bad")
    found = woe_bins(
        loans.training.predictors[values.name],
        loans.defaulted,
        special=loans.training.special[values.name],
        edges=None if edges.omitted else edges.numbers(NUMBER).tolist(),
        trend=given["trend"].text("auto"),
        name=values.name,
        **_numbers(given),
    )
    figures, value = found.figures, found.information_value
    rows = [[name, *map(known, row)] for name, *row in zip(found.labels, *figures.values(), strict=True)]
    count, bads = figures["loans"].sum(), figures["bad_loans"].sum()
    return [["bin", *figures], *rows, [f"All: {strength(value)}", count, 1, bads, bads / count, None, value]]


@worksheet_function(
    "Scoring",
    Example(
        (_GROUPS, "bad", None, None, "trials=loans"),
        1.0986122887,
        "Clerks are 900 of the 1,500 good loans and 100 of the 500 bad ones: ln 3",
        at=(9, 8),
    ),
)
def SCORECARD_FIT(
    data: Range,
    outcome: Range,
    bad_value: Range = OMITTED,
    predictors: Range = OMITTED,
    options: Range = OMITTED,
    bins: Range = OMITTED,
) -> Result:
    """Fits a points scorecard to past loans. The table that it spills is a model for SCORECARD_POINTS and
    PD_SCORECARD.

    The table has the scale, the grades and a row for each rule. Read its last column. It states the bad value, the
    columns that were left out, and any sign of leakage or of a protected attribute.

    The options are `special=-7|-9`; `base_score=600`, `base_odds=50` and `pdo=20`; `long_run_rate=4%`; `grades=7`;
    `cutoff=560`; `unseen=worst`; `max_bins=10`, `min_share=5%` and `trend=monotone`; `min_iv=0.02` and
    `max_correlation=0.8`; `refine=no`; and `weights`, `trials`, `exclude`, `categories`, `horizon`, `panel` and
    `skip_bad_rows`, as in LOGIT_FIT.

    Args:
        data: Past loans, under a header row.
        outcome: The header of the column that says whether each loan went bad.
        bad_value: The outcome that means bad. You need not give it for 1/0, Yes/No or Good/Bad.
        predictors: The headers of the columns to try. By default, all the others except ids and dates.
        options: Text such as "special=-7, pdo=40, long_run_rate=4%". Also base_score, base_odds, grades, cutoff,
            unseen=worst, max_bins, min_share, trend, min_iv, max_correlation, exclude, categories and horizon.
        bins: A copy of an earlier result, with your edits. Its variables and bins are used exactly as they are.
    """
    words = ("trend", "unseen")
    given = Options(
        options, (*_FITTING, *words, "refine", "special", "weights", "trials", *SELECTING, *TIMING)
    )
    chosen = _numbers(given) | {name: given[name].text() for name in words if name in given}
    chosen["refine"] = given.flag("refine") or "refine" not in given
    selection = selection_in(predictors, given)
    if not bins.omitted:
        earlier = read_scorecard(dict(enumerate(bins.grid(), 1)), bins.name, for_refit=True)
        selection, chosen["bins"] = for_bins(selection, earlier)
    loans = past_loans(data, outcome, bad_value, selection, given)
    fit = fit_to(loans, chosen)
    remarks = [loans.statement, *loans.doubts, *fit.warnings, *loans.training.remarks(fit.left_out, 0, 0)]
    return with_remarks(HEADER, rows_of_card(fit.model), remarks)


@worksheet_function(
    "Scoring", Example(([["age"], [30]], _CARD), 620, "An edge belongs to the bin that starts at it")
)
def SCORECARD_POINTS(
    applicants: Range, model: Range, headers: Range = OMITTED, show: Range = OMITTED
) -> Result:
    """Returns each applicant's total points on a scorecard. More points mean less risk.

    If the scorecard has no points for a level, a special code or a blank, that row is `#N/A`.

    Args:
        applicants: A row for each applicant, under a header row unless headers is given.
        model: The table from SCORECARD_FIT, or the range Scorecard of a workbook from xlcredit fit.
        headers: The header row, given separately so that the formula can be filled down.
        show: "total" (default). "result" gives the points, PD, grade, decision and three main reasons. "variables"
            gives the points of each variable, in the scorecard's order.
    """
    view, card = show.word(_VIEWS, "view", "total"), _card(model)
    rows = Applicants(applicants, headers, card)
    if view != "result":
        return rows.spill(rows.scores if view == "total" else np.column_stack(rows.parts))
    results = card.results([np.nan_to_num(part) for part in rows.parts])
    names = ("points", "pd", "grade", "decision", *(f"reason {rank + 1}" for rank in range(REASONS)))
    table = np.column_stack(
        [results.get(name, np.full(len(rows.scores), "")).astype(object) for name in names]
    )
    return rows.spill(np.where(table == "", None, table))  # type: ignore[call-overload]


@worksheet_function(
    "Scoring",
    Example(
        ([["age"], [30]], _CARD), 0.0099009901, "20 points above the base doubles the odds to 100: 1 / 101"
    ),
)
def PD_SCORECARD(applicants: Range, model: Range, headers: Range = OMITTED) -> Result:
    """Returns each applicant's probability of default, from the total points on a scorecard.

    It covers the scorecard's horizon, which is one year unless the table says otherwise.

    Args:
        applicants: A row for each applicant, under a header row unless headers is given.
        model: The table from SCORECARD_FIT, or the range Scorecard of a workbook from xlcredit fit.
        headers: The header row, given separately so that the formula can be filled down.
    """
    card = _card(model)
    rows = Applicants(applicants, headers, card)
    return rows.spill(card.scale.pd(rows.scores))


@remembered
def _card(model: Range) -> PointsScorecard:
    return read_scorecard(dict(enumerate(model.require_table().grid(), 1)), model.name)


def _numbers(options: Options) -> dict[str, Any]:
    return {name: options[name].number(measure) for name, measure in _FITTING.items() if name in options}


def _two_columns(values: Range, defaulted: Range) -> Table:
    """Return the two arguments as a table. A first outcome that is a word found nowhere below is a header."""
    lines = [argument.require().line() for argument in (values, defaulted)]
    if len(lines[0]) != len(lines[1]):
        raise InputError(
            f"values has {len(lines[0]):,} cells but defaulted has {len(lines[1]):,}. Give both the same rows."
        )
    size = max(map(filled_length, lines))
    outcomes = CellColumn(defaulted.name, lines[1][:size])
    top: Cell = outcomes.cell(0)
    words = read_words(outcomes)
    alone = isinstance(top, str) and (words.codes == words.codes[0]).sum() == 1
    headed = int(size > 1 and alone and (len(words.labels) > 2 or np.isnan(default_flags(words)[0])))
    columns: list[Column] = [
        CellColumn(a.name, line[headed:size]) for a, line in zip((values, defaulted), lines, strict=True)
    ]
    return Table("The loans", columns, np.arange(headed, size) + 1)
