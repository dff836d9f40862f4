"""Gives a book its PDs. They come from a column, a scoring model, a matrix or a history, in that order."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from xlcredit._text import listed, quoted
from xlcredit.errors import MISSING, InputError, MissingError
from xlcredit.loaders.applicants import table_pds
from xlcredit.loaders.book_history import positions_in
from xlcredit.loaders.history.checks import history_warnings
from xlcredit.loaders.history.reader import ReadHistory
from xlcredit.loaders.history.spec import PERIOD_MONTHS
from xlcredit.loaders.loans import LoansRead
from xlcredit.loaders.migration_models import read_model
from xlcredit.loaders.model_grades import with_model_grades
from xlcredit.loaders.record import Remarks
from xlcredit.loaders.scoring_models import is_built_in
from xlcredit.loaders.settings import conventions_of
from xlcredit.migration.default_grades import in_default
from xlcredit.portfolio.book import LoanBook, Migration
from xlcredit.portfolio.grades import check_defaults_known, default_grades, own_default
from xlcredit.scoring.kenya_logit import CAUTION
from xlcredit.tables.table import Table

Step = tuple[LoanBook, str, Remarks]
"""The book, the source of its PDs if this step gave them, and what there is to say."""


def with_own_pds(book: LoanBook, read: LoansRead, table: Table, model: Any) -> Step:
    """Take the PDs from their column, or else from the scoring model. A loan in default needs neither."""
    settings, performing = book.settings, ~own_default(book)
    if column := read.mapping.get("pd"):
        blank = ~book.loans.given("pd") & performing & table.sound()
        table.complain(np.flatnonzero(blank), column, "the cell is blank. Fill it in.", MISSING)
        source, warnings, unused = f"the column {quoted(column.name)}", [], ["model", "matrix"]
    elif model:
        pds = np.full(len(table), np.nan)
        pds[performing] = table_pds(model, table.take(np.flatnonzero(performing))) if performing.any() else 0
        book, source = replace(book, loans=replace(book.loans, pd=pds)), f"the scoring model {settings.model}"
        warnings, unused = [CAUTION] * is_built_in(settings.model), ["matrix"]
    else:
        return book, "", Remarks()
    warnings += [
        f"The {name} {getattr(settings, name)} gives no PD here: {source} comes first."
        for name in unused
        if getattr(settings, name)
    ]
    return book, source, Remarks(warnings)


def with_migration(
    book: LoanBook, read: LoansRead, table: Table, history: ReadHistory | None, paths: Mapping[str, Path]
) -> Step:
    """Add the history's counts and the given matrix. If the loans have no PDs yet, give them the model's grades."""
    remarks, found = Remarks(), None
    if history:
        needed = book.loans.pd is None and "Matrix" not in paths
        found = positions_in(history, book) if book.loans.pd is None else None
        on_sheet = "History" in paths and paths["History"] == paths.get("Loans")
        if needed and on_sheet and found is not None and (found < 0).all():
            raise InputError(
                "No loan on the Loans sheet is on the History sheet. Clear that sheet if it is the template's "
                "sample, or write the ids alike. To fit PDs to other loans, save their history as a file of its own."
            )
        book, remarks = _with_counts(book, history, needed=needed)
    if "Matrix" in paths:
        book, of_matrix = _with_matrix(book, paths["Matrix"])
        remarks += of_matrix
    migration = book.matrix or book.history
    if book.loans.pd is not None or migration is None:
        return book, "", remarks
    book, of_grades = with_model_grades(book, read, table, migration, history, found)
    source = f"the model in {book.settings.matrix}" if book.matrix else "a semi-Markov fit to the history"
    return book, source, remarks + of_grades


def _with_counts(book: LoanBook, history: ReadHistory, *, needed: bool) -> tuple[LoanBook, Remarks]:
    """If the counts cannot support a model, that is an error only where the PDs need one."""
    counts = history.history.counts()
    check_defaults_known(counts.grades, book.settings)
    default, moves, names = default_grades(counts.grades, book), counts.pooled(), np.array(counts.grades)
    unseen = names[(moves.sum(axis=1) == 0) & ~default & ~counts.absorbing]
    if not moves.any():
        lack = "no loan has a grade at two successive dates. Check its dates, its ids and the setting as_of"
    elif not moves[~default][:, default].any():
        lack = (
            f"no loan in it ever defaults. Add history, or say which of its grades ({listed(names)}) are "
            "default with the setting default_grades"
        )
    elif unseen.size:
        lack = f"no loan is seen in {listed(unseen)} and again a period later. Add history, or merge grades or bands"
    else:
        defaults = tuple(names[default].tolist())
        migration = Migration(replace(counts, default_grades=defaults), history.months or 1, defaults)
        warnings = history_warnings(history, book.settings.as_of, moves, default, book.regime)
        return replace(book, history=migration), Remarks(list(warnings))
    if needed:
        raise MissingError(f"The history cannot give PDs: {lack}.")
    return book, Remarks([f"The history gives no migration model: {lack}."])


def _with_matrix(book: LoanBook, path: Path) -> tuple[LoanBook, Remarks]:
    settings = book.settings
    found = read_model(path, replace(conventions_of(settings), sheet=""))
    if found.form != "matrix" and not settings.period:
        raise MissingError(
            f'{path.name} does not say how long its period is. Set period, such as period = "month".'
        )
    warnings = []
    if not settings.period:
        warnings.append(f"The matrix in {path.name} is assumed to be for one year. If it is not, set period.")
    grades, names = found.model.grades, np.array(found.model.grades)
    check_defaults_known(grades, settings)
    defaults = tuple(names[default_grades(grades, book)].tolist())
    if not defaults:
        defaults = tuple(names[in_default(grades, settings.default_grades)].tolist())
        warnings.append(f"The last grade in {path.name}, {defaults[0]}, is taken as default.")
        settings = replace(settings, default_grades=defaults)
    matrix = Migration(found.model, PERIOD_MONTHS[settings.period or "year"], defaults)
    notes = [(path.name, note) for note in found.notes]
    return replace(book, settings=settings, matrix=matrix), Remarks(warnings, notes)
