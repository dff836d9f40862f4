"""Gives a report's loans their LGDs from an LGD model."""

from dataclasses import replace

import numpy as np

from xlcredit._arrays import at_rows
from xlcredit._text import counted, quoted
from xlcredit.capital.lgd import LgdModel
from xlcredit.loaders.applicants import column_for, measure_of, table_contributions, total_score
from xlcredit.loaders.record import Remarks
from xlcredit.portfolio.book import LoanBook
from xlcredit.tables.table import Table

_ROWS_LOOKED_AT = 5000


def with_lgds(book: LoanBook, table: Table, model: LgdModel) -> tuple[LoanBook, Remarks]:
    """Give the model's LGD to each loan that has none, unless its segment has an LGD or a provision matrix."""
    loans, name = book.loans, book.settings.lgd_model
    own = np.array(["lgd" in book.settings.segments.get(segment, ()) for segment in book.segment_names])
    rows = np.flatnonzero(
        ~loans.given("lgd") & ~own[book.segment.codes] & ~book.where(lambda s: s.provision_matrix)
    )
    if not rows.size:
        return book, Remarks(
            [f"The LGD model {name} is not used: every loan has an LGD or a loss rate of its own."]
        )
    some = table if len(rows) == len(table) else table.take(rows)
    parts = table_contributions(model.log_odds, some, called=f"the LGD model {name}")
    log_odds = total_score(model.log_odds, parts, len(rows))
    warnings = _far_outside(model, some)
    usual, downturn = (
        at_rows(model.of_log_odds(log_odds, stress), rows, len(loans)) for stress in (False, True)
    )
    loans = replace(loans, lgd=loans.numbers("lgd", usual), irb_lgd=loans.numbers("irb_lgd", downturn))
    return replace(book, loans=loans), Remarks(
        warnings, [(name, f"It gives the LGD of {counted(len(rows), 'loan')}.")]
    )


def _far_outside(model: LgdModel, table: Table) -> list[str]:
    """Warn of a predictor that is mostly outside the range that the model has seen, as one in another unit is."""
    warnings, some = [], replace(table.take(np.arange(min(len(table), _ROWS_LOOKED_AT))), notes=[])
    for predictor in model.log_odds.predictors:
        if not predictor.levels and (column := column_for(predictor, some)):
            values, (low, high) = (
                some.try_numbers(column, measure_of(predictor)).values,
                predictor.fitted_range,
            )
            if ((values < low) | (values > high)).mean() > 0.5:
                warnings.append(
                    f"Most loans have {quoted(column.name)} outside {low:,.6g} to {high:,.6g}, the range that the "
                    "LGD model was fitted on. Check the unit."
                )
    return warnings
